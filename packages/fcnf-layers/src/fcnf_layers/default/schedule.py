"""How the search and the prover share one connected network's budget."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from fcnf_core import Budget, Job
from fcnf_layers.bounds import Prover
from fcnf_layers.search import Searcher

T = TypeVar("T")


@dataclass(frozen=True)
class _Settings:
    """The search has most of the opening, because a proof that aims below a poor flow is slow."""

    opening: float = 1.0
    """Seconds."""
    opening_share: float = 0.1
    """Of a longer budget."""
    before_duals: float = 0.08
    """The seconds of search that give the duals a flow to aim at."""
    duals: float = 0.12
    """The share of the opening for their first ascent."""
    enough: float = 5e-7
    """Seconds, times the square of the arcs: a small network needs no more search before the duals."""
    prover_alone: float = 0.6
    """The prover's share of what is left, when there is only one thread."""
    stalled: int = 3
    """The idle rounds that end the opening."""


_SETTINGS = _Settings()


def search_and_prove(job: Job) -> None:
    _Schedule(job).run()


class _Schedule:
    def __init__(self, job: Job) -> None:
        self._job, self._budget, self._threads = job, job.budget, job.options.threads
        self._searcher, self._prover = Searcher(job), Prover(job)

    def run(self) -> None:
        if "bounds" not in self._job.options.disabled:
            self._open_and_prove()
        while not self._over:
            self._searcher.play_round(self._budget, self._threads)

    def _open_and_prove(self) -> None:
        budget, searcher, prover, whole = self._budget, self._searcher, self._prover, self._budget.left
        second = self._threads if budget.repeatable else 1
        opening = min(max(_SETTINGS.opening * second, _SETTINGS.opening_share * whole), whole)
        enough = _SETTINGS.enough * self._job.network.arcs**2 * second
        self._search(min(_SETTINGS.before_duals * second, enough), _SETTINGS.stalled - 1)
        if self._over:
            return
        hint = self._beside_search(partial(prover.ascend, flow=searcher.pool.best), _SETTINGS.duals * opening, 1)
        if self._over:
            return
        searcher.take_hint(hint)
        self._search(min(budget.left - (whole - opening), 4 * enough), _SETTINGS.stalled)
        if self._over:
            return
        found = self._beside_search(
            partial(prover.finish, flow=searcher.pool.best), budget.left, _SETTINGS.prover_alone
        )
        if not self._over:
            searcher.take_hint(replace(hint, candidates=prover.candidates, flows=() if found is None else (found,)))

    @property
    def _proved(self) -> bool:
        return self._job.incumbent.within(self._job.options.gap)

    @property
    def _over(self) -> bool:
        """A remainder too short for a round counts as nothing, unless there has been no round at all."""
        too_short = self._searcher.rounds > 0 and not self._worth_a_round(self._budget)
        return self._budget.exhausted or too_short or self._proved

    def _search(self, amount: float, idle_rounds: int) -> None:
        """Searches for at most this amount, or until this many rounds in a row have found nothing."""
        searcher = self._searcher
        with self._budget.portion(max(amount, 0)) as portion:
            while self._worth_a_round(portion) and not self._proved and searcher.idle_rounds < idle_rounds:
                searcher.play_round(portion, self._threads)

    def _worth_a_round(self, budget: Budget) -> bool:
        return not budget.exhausted and budget.left >= self._searcher.shortest

    def _beside_search(self, prove: Callable[[Budget], T], amount: float, share_alone: float) -> T:
        """One thread proves while the others search. Whichever closes the gap stops both."""
        if self._threads == 1:
            with self._budget.portion(share_alone * amount) as portion:
                return prove(portion)
        with self._budget.portion(amount) as portion:
            return (self._deterministically if portion.repeatable else self._asynchronously)(prove, portion)

    def _asynchronously(self, prove: Callable[[Budget], T], budget: Budget) -> T:
        """Each side takes up the other's flows as they come, and the search drops the arcs that the prover deletes."""
        searcher, incumbent, answers = self._searcher, self._job.incumbent, list[T]()
        proving, searching = budget.share(), budget.share()

        def run_prover(share: Budget) -> None:
            answers.append(prove(share))
            if self._proved or share.spent < 0.1:  # the round has hardly begun, and can have this thread too
                searching.stop()

        def run_search(share: Budget) -> None:
            while self._worth_a_round(share) and not answers:
                if incumbent.flow is not None and incumbent.cost < searcher.pool.cost:
                    searcher.admit(incumbent.flow)
                if searcher.hint is not None:
                    searcher.take_hint(replace(searcher.hint, candidates=self._prover.candidates, flows=()))
                searcher.play_round(share, self._threads - 1)
                if self._proved:
                    proving.stop()
                    return

        budget.run_all([run_prover, run_search], 2, [proving, searching])
        return answers[0]

    def _deterministically(self, prove: Callable[[Budget], T], budget: Budget) -> T:
        """For a run that must repeat, where it may not matter which side gets where first.

        The search's flows are held back until both sides have ended, and dropped if the prover ended with a proof.
        """
        searcher, answers = self._searcher, list[T]()
        proving, searching = budget.share(work=1 / self._threads), budget.share(work=1 - 1 / self._threads)

        def run_prover(share: Budget) -> None:
            answers.append(prove(share))
            if self._proved:
                searching.stop()

        def run_search(share: Budget) -> None:
            while self._worth_a_round(share):
                searcher.play_round(share, self._threads - 1)

        searcher.reporting = False
        budget.run_all([run_prover, run_search], 2, [proving, searching])
        searcher.reporting = True
        if self._proved:
            budget.work = proving.work
        else:
            self._job.incumbent.offer(searcher.pool.best)
        return answers[0]
