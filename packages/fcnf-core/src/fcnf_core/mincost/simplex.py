"""Min-cost flows by a network simplex that keeps its basis from one solve to the next."""

import numpy as np

from fcnf_core.budget import Budget
from fcnf_core.mincost._simplex import Basis
from fcnf_core.network import Floats, Mask, Network, Selection

_WORK_PER_STEP = 2e-9
_STEPS_PER_SLICE = 5_000_000


class UndecidedError(Exception):
    """The budget ended before a question that the run depends on was settled."""


class Simplex:
    """Solves min-cost flows on one network, with finite capacities and no minimum flows, as the costs change.

    A `start` gives the first basis. It need not balance the nodes.
    """

    def __init__(self, network: Network, start: Floats | None = None) -> None:
        self.network = network
        self._basis = Basis(network.supply, network.tail, network.head, network.capacity, network.tolerance)
        self._start = start
        self.finished = False
        """Whether the last solve ran to its end, so that its flow is optimal, or its None a proof."""

    def solve(self, cost: Floats, budget: Budget, closed: Mask | None = None) -> Floats | None:
        """Returns the cheapest flow at these costs per unit that leaves the `closed` arcs empty, or None.

        If the budget ends first, the result is the flow reached by then, or None if that is not yet feasible. A small
        network is solved even on a spent budget.
        """
        cost = np.ascontiguousarray(cost, dtype=np.float64)
        prohibitive = (self.network.nodes + 1) * (float(max(cost.max(initial=0), -cost.min(initial=0))) or 1.0)
        if closed is not None:
            cost = np.where(closed, prohibitive, cost)
        self._basis.set_costs(cost, prohibitive)
        if self._start is not None:
            self._basis.load(np.ascontiguousarray(self._start, dtype=np.float64))
            self._start = None
        while True:
            self.finished, steps = self._basis.advance(_STEPS_PER_SLICE)
            budget.charge(steps * _WORK_PER_STEP + 2e-5)
            if self.finished or budget.exhausted:
                break
        flow = np.zeros(self.network.arcs)
        if not self._basis.write_flow(flow) or (closed is not None and flow[closed].any()):
            return None
        return flow

    @property
    def potential(self) -> Floats:
        """Node prices: an arc's reduced cost is `cost + potential[tail] - potential[head]`."""
        potential = np.empty(self.network.nodes)
        self._basis.write_potential(potential)
        return potential

    def short_nodes(self) -> Mask:
        """Returns nodes that together need more than can reach them, after a finished solve that found no flow."""
        short = np.zeros(self.network.nodes, dtype=np.uint8)
        self._basis.mark_short(short)
        return short.view(np.bool_)


def refit(
    network: Network, arcs: Selection, budget: Budget, cost: Floats | None = None, start: Floats | None = None
) -> Floats | None:
    """Returns the cheapest flow that uses only these arcs, at `cost` per unit (by default the unit costs), or None.

    Refitting a nearly feasible flow's support gives an exactly feasible flow that costs no more.
    """
    simplex = Simplex(network.restricted(arcs), None if start is None else start[arcs])
    part = simplex.solve((network.unit_cost if cost is None else cost)[arcs], budget)
    if part is None:
        return None
    flow = np.zeros(network.arcs)
    flow[arcs] = part
    return flow


def repair(network: Network, is_open: Mask, start: Floats, budget: Budget) -> Floats | None:
    """Returns the cheapest flow on the open arcs, or else one near `start` that pays to open only what was closed."""
    if (flow := refit(network, is_open, budget)) is not None:
        return flow
    return nearest_feasible(network, start, np.where(is_open, 0.0, network.fixed_cost), budget)


def nearest_feasible(
    network: Network, wanted: Floats, opening_cost: Floats, budget: Budget, amount: float = np.inf
) -> Floats | None:
    """The simplex turns a flow that may neither balance nor fit the capacities into one that does, or into None.

    Each arc's `opening_cost` is spread over the `amount` that it is likely to take, or over its capacity if less.
    """
    slope = network.unit_cost + opening_cost / np.minimum(network.capacity, amount)
    return Simplex(network, np.minimum(wanted, network.capacity)).solve(slope, budget)
