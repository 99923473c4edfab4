"""Tasks on a cluster that can be told to stop. Dask by itself cannot end a task that has begun."""

import time
import uuid
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import TypeVar

from distributed import Client, Event, Future

from fcnf_core import Budget

T = TypeVar("T")

POLL_SECONDS = 0.02
_ASK_SECONDS = 0.15


class Tasks:
    """A group of tasks with one stop signal."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._signal = f"fcnf-stop-{uuid.uuid4().hex}"

    def submit(self, function: Callable[..., object], *arguments: object, worker: str | None = None) -> Future:
        """Calls `function(stop, *arguments)`, where `stop` is a budget that ends with the signal.

        If the worker is lost, Dask runs the task again on another.
        """
        if not _is_connected(self._client):
            raise CancelledError
        place = {} if worker is None else {"workers": [worker], "allow_other_workers": True}
        return self._client.submit(_until_stopped, self._signal, function, *arguments, pure=False, **place)

    def stop(self) -> None:
        """Asks the tasks to return what they have."""
        if _is_connected(self._client):
            with suppress(OSError):
                Event(self._signal, self._client).set()


def threads_by_worker(client: Client) -> dict[str, int]:
    """Empty if the scheduler is gone."""
    with suppress(OSError):
        if _is_connected(client):
            return dict(client.nthreads())
    return {}


def _is_connected(client: Client) -> bool:
    return client.status == "running" and client.scheduler is not None


def wait_for(futures: Iterable[Future], budget: Budget) -> bool:
    """Waits until all are done or the budget ends, and says whether they are."""
    while not (done := all(future.done() for future in futures)) and not budget.exhausted:
        time.sleep(POLL_SECONDS)
    return done


def _until_stopped(signal: str, function: Callable[..., T], *arguments: object) -> T:
    stop, event = Budget(), Event(signal)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(function, stop, *arguments)
        try:
            while not wait([running], _ASK_SECONDS).done and not event.is_set():
                pass
        finally:
            stop.stop()
        return running.result()
