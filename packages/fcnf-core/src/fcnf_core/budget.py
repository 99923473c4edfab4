"""What a run may spend: a deadline, a work limit and a stop request."""

import math
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TypeVar

T = TypeVar("T")
_ADDRESSES_PER_THREAD = 2**28


class Budget:
    """The only clock of a run. It starts when it is made, so make it before reading the input.

    Work is counted by the code that does it, as a very rough estimate of seconds on one core. It depends on the
    data alone, never on the clock, so a run that only the work limit ends repeats to the last bit. One thread
    charges a budget at a time: give each thread its own `share`. Any thread, or a signal handler, may `stop` it.
    """

    def __init__(self, time_limit: float | None = None, work_limit: float | None = None) -> None:
        self._began = time.perf_counter()
        self._parent: Budget | None = None
        self._stopped = False
        self.time_limit = math.inf if time_limit is None else time_limit
        self.work_limit = math.inf if work_limit is None else work_limit
        self.work = 0.0

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    @property
    def seconds_left(self) -> float:
        return max(self.time_limit - self.elapsed, 0.0)

    @property
    def work_left(self) -> float:
        return max(self.work_limit - self.work, 0.0)

    @property
    def repeatable(self) -> bool:
        """Whether a work limit is set. Decisions must then follow counted work, and never the clock."""
        return math.isfinite(self.work_limit)

    @property
    def stopped(self) -> bool:
        """Whether someone asked this budget, or one that it is a share of, to stop."""
        return self._stopped or (self._parent is not None and self._parent.stopped)

    @property
    def exhausted(self) -> bool:
        return self.work >= self.work_limit or self.elapsed >= self.time_limit or self.stopped

    @property
    def spent(self) -> float:
        """The fraction that is gone: of the work if the run must repeat, and otherwise of the time."""
        used, limit = (self.work, self.work_limit) if self.repeatable else (self.elapsed, self.time_limit)
        return min(used / limit, 1.0) if limit > 0 else 1.0

    @property
    def left(self) -> float:
        """What remains, on the same scale: work if the run must repeat, and otherwise seconds."""
        return self.work_left if self.repeatable else self.seconds_left

    def stop(self) -> None:
        self._stopped = True

    def charge(self, work: float) -> None:
        self.work += work

    def share(self, *, time: float = 1.0, work: float = 1.0) -> "Budget":
        """A budget with these fractions of the time and work that are left. Charge its `work` back afterwards."""
        part = Budget(self.seconds_left * time, self.work_left * work)
        part._parent = self
        return part

    @contextmanager
    def portion(self, amount: float) -> Iterator["Budget"]:
        """A budget for at most this much of what is `left`, whose work is charged back at the end."""
        part = self.share()
        if self.repeatable:
            part.work_limit = min(amount, part.work_limit)
        else:
            part.time_limit = min(amount, part.time_limit)
        try:
            yield part
        finally:
            self.charge(part.work)

    def run_all(
        self, tasks: Sequence[Callable[["Budget"], T]], threads: int, shares: list["Budget"] | None = None
    ) -> list[T]:
        """Runs the tasks on up to `threads` threads and lists their results. By default they share work equally."""
        shares = shares or [self.share(work=1 / len(tasks)) for _ in tasks]
        if threads == 1 or len(tasks) <= 1:
            results = [task(share) for task, share in zip(tasks, shares, strict=True)]
        else:
            results = _on_threads(tasks, shares, threads)
        self.charge(sum(share.work for share in shares))
        return results


def _room_for_threads() -> int:
    """How many threads a limit on the address space allows.

    Each reserves a stack and a heap of its own, and libraries may crash once that has taken all the addresses.
    """
    if sys.platform == "win32":
        return sys.maxsize
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return sys.maxsize if limit == resource.RLIM_INFINITY else limit // _ADDRESSES_PER_THREAD


def _on_threads(tasks: Sequence[Callable[[Budget], T]], shares: list[Budget], threads: int) -> list[T]:
    """Where the system has no room for more threads, those that have started do all the tasks, or else the caller."""
    waiting, results, errors = deque(enumerate(zip(tasks, shares, strict=True))), dict[int, T](), list[BaseException]()

    def stop_all() -> None:
        waiting.clear()
        for share in shares:
            share.stop()

    def work() -> None:
        try:
            while True:
                try:
                    index, (task, share) = waiting.popleft()
                except IndexError:
                    return
                results[index] = task(share)
        except BaseException as error:
            errors.append(error)
            stop_all()

    workers: list[threading.Thread] = []
    try:
        with suppress(RuntimeError):
            for _ in range(min(threads, len(tasks), _room_for_threads())):
                (worker := threading.Thread(target=work)).start()
                workers.append(worker)
        if not workers:
            work()
        for worker in workers:
            worker.join()
    except BaseException:
        stop_all()
        for worker in workers:
            worker.join()
        raise
    if errors:
        raise errors.pop(0)
    return [results[index] for index in range(len(tasks))]
