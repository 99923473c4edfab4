"""Where the tasks of a batch run: in processes on this machine, or on a cluster."""

import signal
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Protocol, TypeVar

from fcnf.cluster.connection import connected
from fcnf.errors import note
from fcnf.solving.settings import Settings, usable_cores
from fcnf_core import Budget

if TYPE_CHECKING:
    from distributed import Client
    from loky import ProcessPoolExecutor

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)

_IDLE_SECONDS = 30  # a process whose parent was killed ends after this long
_RECOUNT_SECONDS = 1.0


class Runnable(Protocol[T_co]):
    def run(self, budget: Budget, threads: int) -> T_co:
        """The budget has just begun, has no limit yet, and is stopped if the task is abandoned."""


class Pending(Protocol[T_co]):
    def done(self) -> bool: ...

    def result(self) -> T_co: ...


class Workers(Protocol):
    @property
    def room(self) -> int:
        """How many tasks may be out at once."""

    def submit(self, task: Runnable[T]) -> Pending[T]: ...

    def close(self) -> None:
        """Abandons the tasks that are still out."""


@contextmanager
def workers_for(cluster: "Client | str | None", settings: Settings, tasks: int) -> Iterator[Workers]:
    """Each task gets one thread unless the settings say otherwise, so a work limit gives the same flows anywhere."""
    threads = settings.threads or 1
    if cluster is not None:
        with connected(cluster) as client, closing(_Cluster(client, threads)) as workers:
            yield workers
        return
    if settings.threads is None and settings.work_limit is None:
        threads = max(usable_cores() // max(tasks, 1), 1)
    with closing(_Processes(max(usable_cores() // threads, 1), threads)) as processes:
        yield processes


class _Processes:
    """A pool of its own for each process, so that one that dies takes no other task with it."""

    def __init__(self, room: int, threads: int) -> None:
        self.room, self._threads = room, threads
        self._latest: dict[ProcessPoolExecutor, Pending[object]] = {}

    def submit(self, task: Runnable[T]) -> Pending[T]:
        from loky import BrokenProcessPool, ProcessPoolExecutor

        pool = next((pool for pool, latest in self._latest.items() if latest.done()), None)
        pool = pool or ProcessPoolExecutor(
            1, timeout=_IDLE_SECONDS, initializer=_prepare_process, env={"OPENBLAS_NUM_THREADS": "1"}
        )
        try:
            pending: Pending[T] = pool.submit(_run_here, task, self._threads)
        except BrokenProcessPool:
            del self._latest[pool]
            return self.submit(task)
        self._latest[pool] = pending
        return pending

    def close(self) -> None:
        for pool, latest in self._latest.items():
            pool.shutdown(kill_workers=not latest.done())


def _prepare_process() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a run that Ctrl-C cut short must not pass for a finished one
    warnings.formatwarning = lambda message, *_, **__: f"fcnf: note: {message}\n"


def _run_here(task: Runnable[T], threads: int) -> T:
    return task.run(Budget(), threads)


def _run_there(budget: Budget, task: Runnable[T], threads: int) -> T:
    return task.run(budget, threads)


class _Cluster:
    def __init__(self, client: "Client", threads: int) -> None:
        from fcnf.cluster.tasks import Tasks

        self._client, self._threads, self._tasks = client, threads, Tasks(client)
        self._count_slots()
        if not self._slots:
            note("the cluster has no workers yet; the batch waits for one")

    @property
    def room(self) -> int:
        """Enough to keep every worker busy while results travel, and to make an adaptive cluster grow."""
        if self._recount.exhausted:
            self._count_slots()
        return 2 * max(self._slots, 1)

    def _count_slots(self) -> None:
        from fcnf.cluster.tasks import threads_by_worker

        self._slots, self._recount = sum(threads_by_worker(self._client).values()), Budget(_RECOUNT_SECONDS)

    def submit(self, task: Runnable[T]) -> Pending[T]:
        with warnings.catch_warnings():
            # Scattered data dies with its worker. Data inside the task lets Dask run it again.
            warnings.filterwarnings("ignore", "Sending large graph")
            pending: Pending[T] = self._tasks.submit(_run_there, task, self._threads)
        return pending

    def close(self) -> None:
        self._tasks.stop()
