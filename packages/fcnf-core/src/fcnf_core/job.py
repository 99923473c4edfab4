"""What the body of a method is given."""

import threading
from dataclasses import dataclass, field
from functools import cached_property

from fcnf_core.budget import Budget
from fcnf_core.incumbent import Incumbent, ProblemIncumbent
from fcnf_core.network import Floats, Network
from fcnf_core.options import Options
from fcnf_core.problem.problem import Problem
from fcnf_core.relaxation import Relaxation
from fcnf_core.statistics import Ledger
from fcnf_core.structure import Structure


@dataclass(frozen=True, eq=False)
class Job:
    """A feasible network in standard form, and the means to report on it.

    In standard form there is at least one arc, capacities are positive and finite, there are no minimum flows or
    self loops, and flows and costs are of ordinary size. Unit costs may be negative.
    """

    network: Network
    budget: Budget
    options: Options
    incumbent: Incumbent
    """Takes the method's flows and bounds. It already holds the linear bound, and the start if there is one."""
    relaxation: Relaxation
    """The solved linear relaxation. Its flow is not in the incumbent until the method offers it."""
    start: Floats | None = None
    """The caller's start, made feasible."""
    counters: dict[str, float] = field(default_factory=dict)
    _lock: threading.Lock = field(default_factory=threading.Lock, repr=False)
    ledger: Ledger = field(default_factory=Ledger, repr=False)
    """Where each rule, move and bounder counts its calls, work and gains."""

    @cached_property
    def structure(self) -> Structure:
        return Structure(self.network)

    def count(self, **amounts: float) -> None:
        """Adds to the counters of the result, from any thread."""
        _count(self.counters, self._lock, amounts)


@dataclass(frozen=True, eq=False)
class ProblemJob:
    """A problem in the user's own units, before anything is known of its feasibility, and the means to report on it."""

    problem: Problem
    budget: Budget
    options: Options
    """Its `start` is a signed flow on the links, which may be infeasible."""
    incumbent: ProblemIncumbent
    """Takes the method's flows and bounds. It already holds the start, if that is feasible."""
    counters: dict[str, float] = field(default_factory=dict)
    ledger: Ledger = field(default_factory=Ledger, repr=False)
    _lock: threading.Lock = field(default_factory=threading.Lock, repr=False)

    def count(self, **amounts: float) -> None:
        """Adds to the counters of the result, from any thread."""
        _count(self.counters, self._lock, amounts)


def _count(counters: dict[str, float], lock: threading.Lock, amounts: dict[str, float]) -> None:
    with lock:
        for name, amount in amounts.items():
            counters[name] = counters.get(name, 0) + amount
