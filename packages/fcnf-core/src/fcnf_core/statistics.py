"""What each rule, move and bound of a run cost, and what it earned."""

import copy
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from fcnf_core.budget import Budget

Kind: TypeAlias = Literal["rule", "move", "bound"]


@dataclass
class Tally:
    """A tally is the account of one technique. Threads add their seconds, so the sum may pass the run's length."""

    kind: Kind
    name: str
    calls: int = 0
    seconds: float = 0.0
    work: float = 0.0
    gain: float = 0.0
    """A rule gains the arcs that it removes, a move the fall of the cost, and a bounder the rise of the bound."""


class Ledger:
    """Keeps the tallies of a run. Threads may share it."""

    def __init__(self) -> None:
        self._tallies: dict[tuple[Kind, str], Tally] = {}
        self._lock = threading.Lock()
        self._cost_unit = 1.0

    def in_units(self, cost_unit: float) -> "Ledger":
        """Returns a view of this ledger, for those who count costs in this unit."""
        view = copy.copy(self)
        view._cost_unit *= cost_unit
        return view

    def add(self, entry: Tally) -> None:
        with self._lock:
            tally = self._tallies.setdefault((entry.kind, entry.name), Tally(entry.kind, entry.name))
            tally.calls += entry.calls
            tally.seconds += entry.seconds
            tally.work += entry.work
            tally.gain += entry.gain * (1 if entry.kind == "rule" else self._cost_unit)

    @contextmanager
    def call(self, kind: Kind, name: str, budget: Budget) -> Iterator[Tally]:
        """Counts one call, its seconds and the work that it charges to the budget. The caller sets its `gain`."""
        entry, began, work = Tally(kind, name, calls=1), time.perf_counter(), budget.work
        try:
            yield entry
        finally:
            entry.seconds, entry.work = time.perf_counter() - began, budget.work - work
            self.add(entry)

    def tallies(self) -> tuple[Tally, ...]:
        """Returns copies of the tallies, in the order of their first use."""
        with self._lock:
            return tuple(replace(tally) for tally in self._tallies.values())
