"""The primal-dual interior-point method that takes over when Newton's method fails on a weighted QP.

In the paper's symbols `flow` is f, `room` is c − f, `potential` is y, `lower` is s and `upper` is q.
"""

from dataclasses import dataclass

import numpy as np

from fcnf_core.budget import Budget
from fcnf_core.irls.settings import Settings
from fcnf_core.laplacian import Laplacian
from fcnf_core.network import Floats, Network

_TO_BOUNDARY = 0.995
_RELATIVE_GAP = 1e-10
_RUNAWAY = 1e12  # the gap grows without end on an infeasible network
_FORCING = 1e-3
_KEPT_IMBALANCE = 0.1  # of the tolerance
_WORK_PER_ARC = 1.5e-7
_WORK_PER_STEP = 2e-4


@dataclass(frozen=True, eq=False)
class _Point:
    flow: Floats
    room: Floats
    lower: Floats
    upper: Floats
    potential: Floats

    @property
    def gap(self) -> float:
        return float((self.flow * self.lower + self.room * self.upper).sum())

    def longest_step(self, change: "_Point") -> float:
        pairs = (
            (self.flow, change.flow),
            (self.room, change.room),
            (self.lower, change.lower),
            (self.upper, change.upper),
        )
        return 1 / max(1.0, *(float((-rate / value).max()) for value, rate in pairs))

    def moved(self, change: "_Point", step: float) -> "_Point":
        return _Point(
            *(value + step * rate for value, rate in zip(vars(self).values(), vars(change).values(), strict=True))
        )


class InteriorPoint:
    """Minimises ½ fᵀWf − offset · f over the flows of a network in standard form."""

    def __init__(
        self, network: Network, laplacian: Laplacian, weights: Floats, offset: Floats | float, settings: Settings
    ) -> None:
        self._network, self._laplacian, self._settings = network, laplacian, settings
        self._weights, self._offset = weights, offset

    def solve(self, budget: Budget) -> tuple[Floats, Floats] | None:
        """Returns the flow and the potential, or None if no flow balanced within the steps or the budget."""
        network, point, answer = self._network, self._first_point(), None
        runaway = _RUNAWAY * point.gap
        for _ in range(self._settings.interior_steps):
            if not point.gap < runaway:
                break
            flow = np.minimum(point.flow, network.capacity)
            if np.abs(network.excess(flow)).max() <= self._settings.feasibility:
                answer = flow, point.potential
                if point.gap <= _RELATIVE_GAP * float((self._weights * flow * flow).sum()) + 1e-30:
                    break
            if budget.exhausted:
                return None
            budget.charge(_WORK_PER_STEP + _WORK_PER_ARC * network.arcs)
            point = self._step(point, budget)
        return answer

    def _first_point(self) -> _Point:
        """Returns a central point, with multipliers large enough to outweigh every arc's gradient."""
        half = self._network.capacity / 2
        barrier = float((np.abs(self._weights * half - self._offset) * half).mean()) or 1.0
        return _Point(half, half, barrier / half, barrier / half, np.zeros(self._network.nodes))

    def _step(self, point: _Point, budget: Budget) -> _Point:
        """Mehrotra's rule: a trial step towards a barrier of zero chooses the barrier, and corrects the real step."""
        theta = 1 / (self._weights + point.lower / point.flow + point.upper / point.room)
        self._laplacian.assemble(theta)
        at_lower, at_upper = point.flow * point.lower, point.room * point.upper
        trial = self._direction(point, theta, at_lower, at_upper, budget)
        gap = point.gap
        barrier = (point.moved(trial, point.longest_step(trial)).gap / gap) ** 3 * gap / (2 * len(theta))
        at_lower += trial.flow * trial.lower - barrier
        at_upper += trial.room * trial.upper - barrier
        change = self._direction(point, theta, at_lower, at_upper, budget)
        return point.moved(change, _TO_BOUNDARY * point.longest_step(change))

    def _direction(self, point: _Point, theta: Floats, at_lower: Floats, at_upper: Floats, budget: Budget) -> _Point:
        """Solves the paper's reduced system, for these complementarity residuals."""
        network = self._network
        gradient = self._weights * point.flow - self._offset - self._tension(point.potential)
        zeta = point.lower - point.upper - gradient - at_lower / point.flow + at_upper / point.room
        excess = network.excess(point.flow)
        error = float(np.abs(excess).max())
        tolerance = max(_FORCING * error, self._settings.feasibility / 100)
        # Where every flow leaves some arc empty or full, the potentials grow without end as the imbalance vanishes.
        kept = excess / max(error / (_KEPT_IMBALANCE * self._settings.feasibility), 1)
        potential = self._laplacian.solve(kept - network.excess(point.flow + theta * zeta), tolerance, budget).potential
        flow = theta * (zeta + self._tension(potential))
        lower = -(at_lower + point.lower * flow) / point.flow
        upper = (point.upper * flow - at_upper) / point.room
        return _Point(flow, -flow, lower, upper, potential)

    def _tension(self, potential: Floats) -> Floats:
        return potential[self._network.head] - potential[self._network.tail]
