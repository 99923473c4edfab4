"""How a run's time limit reaches the readers, which call `check_deadline` between blocks of work."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import chain, islice
from typing import TypeVar

from fcnf_core import Budget

T = TypeVar("T")

_ITEMS_PER_CHECK = 2**12
_BUDGET: ContextVar[Budget | None] = ContextVar("budget", default=None)


class OutOfTimeError(Exception):
    """The budget ended before the input was read."""


@contextmanager
def reading_within(budget: Budget) -> Iterator[None]:
    """Reading raises `OutOfTimeError` once the budget's time is up or it is stopped. Reading counts as no work."""
    token = _BUDGET.set(budget)
    try:
        yield
    finally:
        _BUDGET.reset(token)


def check_deadline() -> None:
    """Not for before the first block: a small file is always read, so that its faults are named under any limit."""
    if (budget := _BUDGET.get()) is not None and (budget.stopped or not budget.seconds_left):
        raise OutOfTimeError


def paced(items: Iterable[T]) -> Iterator[T]:
    """The same items, with a look at the deadline after every few thousand."""

    def blocks(rest: Iterator[T]) -> Iterator[Iterable[T]]:
        yield islice(rest, _ITEMS_PER_CHECK)
        for first in rest:
            check_deadline()
            yield chain([first], islice(rest, _ITEMS_PER_CHECK))

    return chain.from_iterable(blocks(iter(items)))
