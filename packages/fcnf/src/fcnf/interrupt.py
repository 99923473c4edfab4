"""Ctrl-C as a request to stop and report."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from fcnf_core import Budget


@contextmanager
def stop_on_interrupt(budget: Budget) -> Iterator[None]:
    """The first Ctrl-C stops the budget, and a second raises `KeyboardInterrupt` as usual.

    A program that has its own handler, or that ignores the signal, keeps it so.
    """
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not on_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def stop(*_: object) -> None:
        budget.stop()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
