"""How the search and the prover share one connected network's budget."""

from dataclasses import dataclass
from functools import partial

from fcnf_core import Budget, Job
from fcnf_layers.bounds import Prover
from fcnf_layers.default.sharing import beside_search
from fcnf_layers.search import Searcher


@dataclass(frozen=True)
class _Settings:
    """A run begins with an opening: a short search, the first ascent of the duals, and a search with their help.

    The search has most of it, because a proof that aims below a poor flow is slow.
    """

    opening: float = 1.0
    """The opening lasts this many seconds."""
    opening_share: float = 0.1
    """It lasts this share of the budget, if that is longer."""
    before_duals: float = 0.08
    """The search first runs for this many seconds, to give the duals a flow to aim at."""
    duals: float = 0.12
    """Their first ascent takes this share of the opening."""
    enough: float = 5e-7
    """A small network needs no more search before the duals than these seconds, times the square of its arcs."""
    prover_alone: float = 0.6
    """When there is only one thread, the prover has this share of what is left."""
    stalled: int = 3
    """This many rounds in a row without an improvement end the opening."""
    prove_again: float = 0.2
    """A prover that has given up tries again once the search has closed this share of the gap."""


_SETTINGS = _Settings()


def search_and_prove(job: Job) -> None:
    Schedule(job).run(job.budget, job.options.threads)


class Schedule:
    """Runs the search and the prover on one job. Each further run goes on with the pool and the duals of the last."""

    def __init__(self, job: Job) -> None:
        self._job, self._searcher, self._prover = job, Searcher(job), Prover(job)
        self._proving = "bounds" not in job.options.disabled

    def run(self, budget: Budget, threads: int) -> None:
        searcher = self._searcher
        searcher.plan_for(budget)
        if self._proving:
            self._prover.plan_for(budget)
        if self._proving and searcher.hint is None:
            self._open(budget, threads)
        while not self._over(budget):
            wanted = self._prove(budget, threads) if self._proving else -float("inf")
            while not self._over(budget) and searcher.pool.cost >= wanted:
                searcher.play_round(budget, threads)

    def _open(self, budget: Budget, threads: int) -> None:
        """Runs the opening: a short search, the first duals, and a search with their help."""
        searcher, whole = self._searcher, budget.left
        second = threads if budget.repeatable else 1  # a second of every thread, in the budget's unit
        opening = min(max(_SETTINGS.opening * second, _SETTINGS.opening_share * whole), whole)
        enough = _SETTINGS.enough * self._job.network.arcs**2 * second
        with budget.portion(min(_SETTINGS.before_duals * second, enough)) as portion:
            self._search(portion, threads, _SETTINGS.stalled - 1)
        if self._over(budget):
            return
        with budget.portion(_SETTINGS.duals * opening) as portion:
            ascend = partial(self._prover.ascend, flow=searcher.pool.best)
            hint = beside_search(ascend, self._job, searcher, self._prover, portion, threads)
        if self._proved:
            return
        searcher.take_hint(hint)
        with budget.portion(max(min(budget.left - (whole - opening), 4 * enough), 0)) as portion:
            self._search(portion, threads, _SETTINGS.stalled)

    def _prove(self, budget: Budget, threads: int) -> float:
        """Runs the prover to its end. Returns the cost below which a flow is worth another try."""
        searcher, prover = self._searcher, self._prover
        with budget.portion(budget.left * (_SETTINGS.prover_alone if threads == 1 else 1)) as portion:
            if budget.repeatable and threads > 1 and prover.ascending:  # other searches take up new duals as they come
                ascend = partial(prover.ascend, flow=searcher.pool.best)
                searcher.take_hint(beside_search(ascend, self._job, searcher, prover, portion, threads))
            finish = partial(prover.finish, flow=searcher.pool.best)
            found = beside_search(finish, self._job, searcher, prover, portion, threads)
        if not self._proved:
            searcher.take_hint(prover.hint(found))
        return searcher.pool.cost - _SETTINGS.prove_again * max(searcher.pool.cost - self._job.incumbent.bound, 0)

    def _search(self, budget: Budget, threads: int, idle_rounds: int) -> None:
        """Searches until this many rounds in a row have found nothing."""
        searcher = self._searcher
        while searcher.can_afford(budget) and not self._proved and searcher.idle_rounds < idle_rounds:
            searcher.play_round(budget, threads)

    @property
    def _proved(self) -> bool:
        return self._job.incumbent.within(self._job.options.gap)

    def _over(self, budget: Budget) -> bool:
        """Says whether to stop. A remainder too short for a round counts as nothing, unless there has been no round."""
        too_short = self._searcher.rounds > 0 and not self._searcher.can_afford(budget)
        return budget.exhausted or too_short or self._proved
