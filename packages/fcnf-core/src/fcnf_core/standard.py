"""The standard form in which every method sees a network, and the way back from it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fcnf_core.budget import Budget
from fcnf_core.mincost.cycles import negative_cycle
from fcnf_core.network import Floats, Network, NetworkError

# The paper's absolute thresholds suit flows and arc costs in these ranges. Other data is brought to `_ORDINARY`.
_ORDINARY_FLOWS = (1.0, 2.0**14)
_ORDINARY_COSTS = (2.0**-2, 2.0**20)
_ORDINARY = 32.0
_PROHIBITIVE = 1e4
_WIDENING = 16.0


@dataclass(frozen=True, eq=False)
class StandardForm:
    """The user's flow is `forced + flow_unit * flow` on the `kept` arcs, at `offset + cost_unit * cost`.

    Prohibitive costs are lowered, so a bound for `network` is one for the user's network too.
    """

    original: Network
    network: Network
    kept: NDArray[np.intp] | slice
    forced: Floats
    offset: float
    flow_unit: float = 1.0
    cost_unit: float = 1.0

    def user_flow(self, flow: Floats) -> Floats:
        whole = self.forced.copy()
        whole[self.kept] += self.flow_unit * flow
        return np.minimum(whole, self.original.capacity, out=whole)

    def user_cost(self, cost: float) -> float:
        return self.offset + self.cost_unit * cost

    def nearest_flow(self, user_flow: Floats) -> Floats:
        """Returns a user's flow in standard form, cut to the capacities. It may not balance."""
        return np.clip((user_flow - self.forced)[self.kept] / self.flow_unit, 0, self.network.capacity)

    def conditioned(self, flow: Floats) -> "StandardForm":
        """Uses a feasible flow to lower prohibitive costs and choose units. Returns itself if all is well."""
        network, used = self.network, np.flatnonzero(flow > 0)
        spent = float((np.abs(network.unit_cost[used]) * flow[used] + network.fixed_cost[used]).sum())
        if not spent:
            return self
        negative = np.flatnonzero(network.unit_cost < 0)
        # No optimal flow spends more on one arc than this flow costs, plus all that negative costs could pay back.
        most_fixed = _PROHIBITIVE * (spent - float((network.unit_cost[negative] * network.capacity[negative]).sum()))
        # A flow may be the small difference of two large amounts, and then pays a unit cost that seemed prohibitive.
        amounts = np.concatenate([np.abs(network.supply[network.supply != 0]), flow[flow > network.tolerance]])
        most_unit = most_fixed / min(float(network.capacity.min()), float(amounts.min(initial=np.inf)))
        flow_unit = _unit(float(flow[used].mean()), _ORDINARY_FLOWS)
        cost_unit = _unit(spent / len(used), _ORDINARY_COSTS)
        tame = network.fixed_cost.max() <= 2 * most_fixed and network.unit_cost.max() <= 2 * most_unit
        if tame and flow_unit == cost_unit == 1:
            return self
        scaled = network.replace(
            supply=network.supply / flow_unit,
            capacity=network.capacity / flow_unit,
            unit_cost=np.minimum(network.unit_cost, most_unit) * (flow_unit / cost_unit),
            fixed_cost=np.minimum(network.fixed_cost, most_fixed) / cost_unit,
        )
        scaled.tolerance = network.tolerance / flow_unit
        return replace(self, network=scaled, flow_unit=self.flow_unit * flow_unit, cost_unit=self.cost_unit * cost_unit)


def standardise(network: Network, budget: Budget) -> StandardForm:
    """Takes out minimum flows, self loops and useless arcs, and limits the capacities of a bounded network."""
    loops = np.flatnonzero(network.tail == network.head)
    forced, capacity, fixed_cost = network.min_flow, network.capacity, network.fixed_cost
    if forced.any():
        capacity, fixed_cost = capacity - forced, np.where(forced > 0, 0.0, fixed_cost)
    supply = network.excess(forced)
    if len(negative := loops[network.unit_cost[loops] < 0]):
        paying = negative[network.unit_cost[negative] * capacity[negative] + fixed_cost[negative] < 0]
        forced = forced.copy()
        forced[paying] = network.capacity[paying]

    keep = (network.tail != network.head) & (capacity > 0)
    circulating = _most_circulating(network, np.where(keep, capacity, 0.0), budget)
    tolerance = min(network.tolerance, network.tolerance_at(circulating))
    if circulating:
        _require_visible(supply, network.tolerance_at(0), tolerance, circulating)
    supply[np.abs(supply) <= tolerance] = 0
    most = float(np.abs(supply).sum()) / 2 + circulating
    if capacity.max(initial=0) > most:
        capacity = np.minimum(capacity, most)
    keep &= capacity > tolerance
    kept = slice(None) if keep.all() else np.flatnonzero(keep)
    columns = (network.tail, network.head, capacity, network.unit_cost, fixed_cost)
    standard = Network(supply, *(column[kept] for column in columns))
    standard.tolerance = tolerance
    return StandardForm(network, standard, kept, forced, network.cost(forced))


def _most_circulating(network: Network, capacity: Floats, budget: Budget) -> float:
    """Returns a limit on what some optimal flow sends round cycles.

    That flow circulates only on negative cycles. Each has an arc of negative cost, and a narrow arc, so the total
    capacity of either kind is a limit. A capacity such as 1e15 often stands for no limit, so narrow means no wider than
    it takes to cut all those cycles.
    """
    narrow = 0.0
    while (cycle := negative_cycle(network, capacity > narrow, budget)) is not None:
        narrow = _WIDENING * float(capacity[cycle].min())
    limiting = capacity[(capacity <= narrow) & np.isfinite(capacity)]
    return min(float(capacity[network.unit_cost < 0].sum()), float(limiting.sum()))


def _require_visible(supply: Floats, noise: float, tolerance: float, circulating: float) -> None:
    """Refuses a circulation so large that a flow could leave out a real supply or demand and pass its check."""
    amounts = np.abs(supply)
    if (lost := (amounts > 16 * noise) & (amounts <= 16 * tolerance)).any():
        raise NetworkError(
            f"cycles of negative cost can carry about {circulating:.0e}, and beside that a supply or demand of "
            f"{amounts[lost].min():.6g} would be lost in rounding error; lower the capacities on those cycles"
        )


def _unit(typical: float, ordinary: tuple[float, float]) -> float:
    """Returns a unit that makes a typical number ordinary. It is a power of two, and so loses no bits."""
    return 1.0 if ordinary[0] <= typical <= ordinary[1] else 2.0 ** round(math.log2(typical / _ORDINARY))
