"""What a run tells its caller: each improvement as it comes, and a verdict at the end."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from fcnf_core.budget import Budget
from fcnf_core.network import Floats
from fcnf_core.options import Listener
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.rules import Choices
from fcnf_core.result import OPTIMALITY_GAP, Progress, Result, Status

_ROUNDING = 1e-12
_MOST_OVERSHOOT = OPTIMALITY_GAP / 10
_TERMS_OF_NOTHING = 1e-3  # a flow that costs nothing gives no scale to the rounding error of its bound


@dataclass(frozen=True, eq=False)
class Found:
    """A feasible flow in the caller's terms, which is only made when it is asked for."""

    cost: float
    terms: float
    """The size of the terms that the cost is a sum of, which its rounding error follows."""
    flow: Callable[[], Floats]
    choices: Choices | None = None
    flows: Flows | None = None


def settled(bound: float, cost: float, terms: float) -> float:
    """The bound, or the cost where they differ by rounding alone. A bound that is really above a cost is a fault."""
    if bound - cost > _MOST_OVERSHOOT * (terms or _TERMS_OF_NOTHING):
        raise ArithmeticError(f"a bound of {bound!r} is above a flow that costs {cost!r}; this is a fault in fcnf")
    return cost if cost - bound <= _ROUNDING * terms else bound


def status_of(cost: float, bound: float | None) -> Status:
    return Status.OPTIMAL if bound is not None and cost - bound <= OPTIMALITY_GAP * abs(cost) else Status.FEASIBLE


class Report:
    """Holds the latest flow and the best bound in the caller's terms, keeps the history, and calls the listener."""

    def __init__(self, budget: Budget, listener: Listener | None) -> None:
        self._budget, self._listener = budget, listener
        self._history: list[Progress] = []
        self._earlier: Found | None = None
        self._back: Callable[[Floats], Floats] | None = None
        self.found: Found | None = None
        self.bound = -math.inf
        self.stopped_by_listener = False

    @property
    def has_listener(self) -> bool:
        return self._listener is not None

    def hand_over(self, back: Callable[[Floats], Floats] | None = None) -> None:
        """From now on flows count only if they beat what is held. `back` puts them in the caller's terms."""
        self._earlier, self._back = self.found, back or self._back

    def hold(self, found: Found | None, bound: float) -> None:
        if found is not None and self._earlier is not None and self._earlier.cost <= found.cost:
            self.found = self._earlier
        elif found is not None:
            back = self._back
            self.found = found if back is None else replace(found, flow=lambda: back(found.flow()))
        self.bound = max(self.bound, bound)

    def note(self, found: Found | None, bound: float) -> None:
        """Holds an improvement and tells of it."""
        self.hold(found, bound)
        progress = Progress(self._budget.elapsed, None if self.found is None else self.found.cost, self._lower_bound())
        if self._history and replace(self._history[-1], seconds=progress.seconds) == progress:
            return
        self._history.append(progress)
        if self._listener is None:
            return
        flow = None if self.found is None else self.found.flow()
        if self._listener(progress, flow) is True and not self._budget.stopped:
            self.stopped_by_listener = True
            self._budget.stop()

    def result(self, method: str) -> Result:
        found, bound, history = self.found, self._lower_bound(), tuple(self._history)
        raw_bound = None if bound is None else self.bound
        result = Result(Status.UNKNOWN, method, 0.0, lower_bound=bound, history=history, raw_bound=raw_bound)
        if found is not None:
            result = replace(result, status=status_of(found.cost, bound), objective=found.cost)
            result = replace(result, flow=found.flow(), choices=found.choices, flows=found.flows)
        return replace(result, seconds=self._budget.elapsed)

    def _lower_bound(self) -> float | None:
        if self.bound == -math.inf:
            return None
        return self.bound if self.found is None else settled(self.bound, self.found.cost, self.found.terms)
