"""Work that can be put down after any short step, and taken up again by any thread."""

import time
from collections.abc import Iterator, Sequence
from functools import partial

from fcnf_core import Budget, Ledger, Tally
from fcnf_core.statistics import Kind


class Worker:
    """`steps` yields the work of each step. It is booked under the technique that was last `begun`."""

    def __init__(self, kind: Kind, ledger: Ledger) -> None:
        self._ledger, self._tally = ledger, Tally(kind, "")
        self._steps: Iterator[float] | None = None
        self.work = 0.0
        self.longest_step = 0.0
        """In seconds."""
        self.ended = False
        self.is_waiting = False
        """Whether it has nothing to do until the caller gives it something."""

    def steps(self) -> Iterator[float]:
        raise NotImplementedError

    def begun(self, name: str) -> None:
        self._book(name)
        self._tally.calls = 1

    def earned(self, gain: float) -> None:
        self._tally.gain += gain

    def advance(self, budget: Budget) -> None:
        self._steps = self._steps or self.steps()
        while not (self.ended or budget.exhausted):
            began = time.perf_counter()
            work = next(self._steps, None)
            seconds = time.perf_counter() - began
            self._tally.seconds, self.longest_step = self._tally.seconds + seconds, max(self.longest_step, seconds)
            self.ended, work = work is None, work or 0.0
            self._tally.work += work
            self.work += work
            budget.charge(work)
        self._book(self._tally.name)

    def close(self) -> None:
        """Frees what a step that is under way holds."""
        self._steps, self.ended = None, True

    def _book(self, next_name: str) -> None:
        if self._tally.name:
            self._ledger.add(self._tally)
        self._tally = Tally(self._tally.kind, next_name)


def left_for_a_thread(budget: Budget, threads: int) -> float:
    """Returns one worker's part of what is left. All share a work limit, but a clock only if they take turns."""
    return budget.left / (max(threads, 2) if budget.repeatable or threads == 1 else 1)


def advance_all(workers: Sequence[Worker], length: float, budget: Budget, threads: int) -> None:
    """Gives each worker this much work or time. On a clock, the others go on until the first one's step has ended."""
    threads = min(threads, len(workers))
    if budget.repeatable or threads == 1:
        length = min(length, budget.left / len(workers))
        budget.run_all([partial(_advance_for, worker, length) for worker in workers], threads)
        return
    shares = [budget.share() for _ in workers]

    def lead(share: Budget) -> None:
        _advance_for(workers[0], length, share)
        for other in shares:
            other.stop()

    budget.run_all([lead, *(worker.advance for worker in workers[1:])], threads, shares)


def _advance_for(worker: Worker, length: float, budget: Budget) -> None:
    with budget.portion(length) as portion:
        worker.advance(portion)
