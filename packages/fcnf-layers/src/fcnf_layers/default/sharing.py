"""One thread proves while the others search. Whichever closes the gap stops both."""

import math
import threading
from collections.abc import Callable
from typing import TypeVar

from fcnf_core import Budget, Job
from fcnf_layers.bounds import Prover
from fcnf_layers.search import Searcher

T = TypeVar("T")

_HARDLY_BEGUN = 0.1  # of its budget: if the prover returns by then, the round beside it starts again on all threads


def beside_search(
    prove: Callable[[Budget], T], job: Job, searcher: Searcher, prover: Prover, budget: Budget, threads: int
) -> T:
    """Runs `prove` while the other threads search, and returns its result once their current round has ended."""
    if threads == 1:
        return prove(budget)
    if budget.repeatable:
        return _repeatably(prove, job, searcher, budget, threads)
    return _asynchronously(prove, job, searcher, prover, budget, threads)


def _asynchronously(
    prove: Callable[[Budget], T], job: Job, searcher: Searcher, prover: Prover, budget: Budget, threads: int
) -> T:
    """Each side takes up the other's flows as they come, and the search drops the arcs that the prover deletes."""
    incumbent, answers = job.incumbent, list[T]()
    proving, searching = budget.share(), budget.share()

    def run_prover(share: Budget) -> None:
        answers.append(prove(share))
        if incumbent.within(job.options.gap) or share.spent < _HARDLY_BEGUN:
            searching.stop()

    def run_search(share: Budget) -> None:
        while searcher.can_afford(share) and not answers:
            if incumbent.flow is not None and incumbent.cost < searcher.pool.cost:
                searcher.admit(incumbent.flow)
            if searcher.hint is not None:
                searcher.take_hint(prover.hint())
            searcher.play_round(share, threads - 1)
            if incumbent.within(job.options.gap):
                proving.stop()
                return

    budget.run_all([run_prover, run_search], 2, [proving, searching])
    return answers[0]


def _repeatably(prove: Callable[[Budget], T], job: Job, searcher: Searcher, budget: Budget, threads: int) -> T:
    """Runs both sides so that the result does not depend on which is faster.

    The rounds that count are those that begin, by counted work, before the prover ends. The search holds its flows
    back, and any round that it began too late, by running ahead of the prover, is undone and costs nothing.
    """
    answers, checkpoints, lock = list[T](), list[tuple[float, Callable[[], None]]](), threading.Lock()
    proving, searching = budget.share(work=1 / threads), budget.share(work=1 - 1 / threads)
    horizon, before = math.inf, budget.work

    def run_prover(share: Budget) -> None:
        nonlocal horizon
        answers.append(prove(share))
        with lock:
            needless = job.incumbent.within(job.options.gap) or share.spent < _HARDLY_BEGUN
            horizon = 0 if needless else share.work * (threads - 1)
            if checkpoints and checkpoints[-1][0] >= horizon:
                searching.stop()

    def run_search(share: Budget) -> None:
        while searcher.can_afford(share):
            with lock:
                if share.work >= horizon:
                    return
                checkpoints.append((share.work, searcher.checkpoint()))
            searcher.play_round(share, threads - 1)

    with searcher.holding_back():
        budget.run_all([run_prover, run_search], 2, [proving, searching])
        if late := [checkpoint for checkpoint in checkpoints if checkpoint[0] >= horizon]:
            work, restore = late[0]
            restore()
            budget.work = before + (proving.work + work)
    return answers[0]
