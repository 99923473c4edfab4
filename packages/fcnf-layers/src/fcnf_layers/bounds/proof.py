"""The state of a proof: which arcs a better flow may still use, and what follows for the bound."""

import math

import numpy as np

from fcnf_core import Floats, Incumbent, Network
from fcnf_core.result import OPTIMALITY_GAP
from fcnf_layers.bounds.grid import cost_step, flow_step

_ROUNDING = 1e-9


class Proof:
    """Narrows a network down to the part that matters, and turns bounds on that part into bounds on the whole.

    The invariant: if the optimum is below `ceiling`, then it is at most `cutoff`, and an optimal flow fits within
    `capacity`. So whatever bounds those flows, capped at `ceiling`, bounds every flow.
    """

    def __init__(self, network: Network, incumbent: Incumbent, gap: float) -> None:
        self.network = network
        self.capacity = network.capacity.copy()
        """It is zero on the arcs that have been deleted."""
        self.flow_step = flow_step(network)
        self.flow: Floats | None = None
        self.cost = self.ceiling = self.cutoff = math.inf
        self.bound = -math.inf
        self._cost_step = cost_step(network, self.flow_step)
        self._incumbent, self._gap = incumbent, gap

    @property
    def arcs_left(self) -> int:
        return int(np.count_nonzero(self.capacity))

    @property
    def done(self) -> bool:
        """The proof is done once the bound is within the wanted gap of the best flow."""
        slack = self._gap * abs(self.cost + self._incumbent.offset)
        return self.flow is not None and self.bound >= min(self.ceiling, self.cost - slack)

    def aim_below(self, flow: Floats) -> bool:
        """Takes a feasible flow as the one to beat, if it is the best so far."""
        cost = self._incumbent.network.cost(flow)
        if cost >= self.cost:
            return False
        self.flow, self.cost = flow, cost
        share = 0.99 * self._gap if self._gap > OPTIMALITY_GAP else min(self._gap / 2, _ROUNDING)
        self.ceiling = self.cutoff = min(cost - share * abs(cost + self._incumbent.offset), self.ceiling)
        if self._cost_step > 100 * _ROUNDING * abs(cost):
            self.ceiling = self._rounded_up(self.ceiling)
            self.cutoff = self.ceiling - 0.98 * self._cost_step
        return True

    def offer(self, flow: Floats) -> None:
        """Passes on a flow that a bound came across, if it is feasible and the best so far."""
        flow = np.where(flow > self.network.tolerance, np.minimum(flow, self._incumbent.network.capacity), 0.0)
        if self._incumbent.network.is_feasible(flow) and self.aim_below(flow):
            self._incumbent.offer(flow)

    def raise_bound(self, bound: float) -> None:
        """Takes a bound on the flows that fit within `capacity` and cost at most `cutoff`."""
        bound = self.ceiling if bound >= self.cutoff else min(self._rounded_up(bound), self.ceiling)
        if bound > self.bound:
            self.bound = bound
            self._incumbent.raise_bound(bound)

    def cutoff_near(self, cost: float) -> float:
        """Returns a cutoff of about this cost, placed so that refuting it raises the bound as far as it can."""
        if self._cost_step > 100 * _ROUNDING * abs(cost):
            cost = (math.floor(max(cost, self.bound) / self._cost_step + 0.01) + 0.02) * self._cost_step
        return min(cost, self.cutoff)

    def _rounded_up(self, bound: float) -> float:
        if not self._cost_step or not math.isfinite(bound):
            return bound
        steps = bound / self._cost_step
        return max(math.ceil(steps - 0.01 - _ROUNDING * abs(steps)) * self._cost_step, bound)
