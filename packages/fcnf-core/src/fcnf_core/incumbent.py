"""The best flow and the best lower bound of a run."""

import math
import threading
from collections.abc import Callable

import numpy as np

from fcnf_core.network import Floats, Network


class Incumbent:
    """Checks the flows that it is offered, keeps the best, and tells its listener. Threads may share it.

    What it ends up holding does not depend on the order of the offers. `offset` is the part of the user's cost
    that the network leaves out; gaps are relative to the whole.
    """

    def __init__(
        self, network: Network, listener: Callable[["Incumbent"], None] | None = None, offset: float = 0.0
    ) -> None:
        self.network = network
        self.offset = offset
        self.flow: Floats | None = None
        self.cost = math.inf
        self.bound = -math.inf
        self._listener = listener
        self._lock = threading.RLock()

    def offer(self, flow: Floats) -> bool:
        """Keeps a copy of the flow if it is feasible and the best so far, and says whether the cost fell."""
        network = self.network
        used = np.flatnonzero(flow > network.tolerance)
        flow, amounts = np.zeros(network.arcs), flow[used]
        flow[used] = np.minimum(amounts, network.capacity[used])
        cost = network.cost(flow)
        if cost > self.cost or not network.is_feasible(flow):
            return False
        with self._lock:
            improved = cost < self.cost
            if improved or (cost == self.cost and self.flow is not None and _precedes(flow, self.flow)):
                self.flow, self.cost = flow, cost
            if improved:
                self._tell()
        return improved

    def rewind(self, flow: Floats | None) -> None:
        """Goes back to a flow that it held before, so that what came since cannot matter to a run that must repeat."""
        with self._lock:
            self.flow, self.cost = flow, math.inf if flow is None else self.network.cost(flow)

    def raise_bound(self, bound: float) -> None:
        """Records a bound, which must hold for every feasible flow of the whole network."""
        with self._lock:
            if bound > self.bound:
                self.bound = bound
                self._tell()

    def within(self, gap: float) -> bool:
        """Whether the bound is within this fraction of the cost, or within rounding error of it."""
        slack = max(gap * abs(self.cost + self.offset), 1e-12 * abs(self.cost))
        return self.flow is not None and self.cost - self.bound <= slack

    def _tell(self) -> None:
        if self._listener is not None:
            self._listener(self)


def _precedes(flow: Floats, other: Floats) -> bool:
    first_difference = (flow != other).argmax() if len(flow) else slice(0)
    return bool(np.any(flow[first_difference] < other[first_difference]))
