"""Ctrl-C as a request to stop and report."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from fcnf_core import Budget


@dataclass
class Interrupt:
    """A handler for SIGINT that works once."""

    budget: Budget
    happened: bool = False

    def __call__(self, *_: object) -> None:
        self.happened = True
        self.budget.stop()
        signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def stop_on_interrupt(budget: Budget) -> Iterator[Interrupt]:
    """The first Ctrl-C stops the budget, and a second raises `KeyboardInterrupt` as usual.

    A program that has its own handler, or that ignores the signal, keeps it so.
    """
    handler, interrupt = signal.getsignal(signal.SIGINT), Interrupt(budget)
    if threading.current_thread() is not threading.main_thread() or handler is not signal.default_int_handler:
        yield handler if isinstance(handler, Interrupt) else interrupt
        return
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield interrupt
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
