"""The linear relaxation: one min-cost flow that gives a first flow and a first lower bound."""

from dataclasses import dataclass, replace

import numpy as np

from fcnf_core.budget import Budget
from fcnf_core.mincost._shortest import shortest_paths, subtree_sums
from fcnf_core.mincost.scaling import scaled_flows
from fcnf_core.mincost.simplex import Simplex, UndecidedError, refit
from fcnf_core.network import Floats, Mask, Network, Selection
from fcnf_core.regions import has_few_sources, regional_flows
from fcnf_core.rounding import priced_unit_cost, sum_down, supply_value
from fcnf_core.structure import Structure

_TIGHTENING_ROUNDS = 8
_PATHS_NODES = 1_500
_SCALING_NODES = 8_000
_PATHS_WORK_PER_ARC = 1.5e-7
_SCALING_GAP = 2.5e-3
_SCALING_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class Relaxation:
    network: Network
    """This is the given network, with each capacity cut down to what can really pass."""
    flow: Floats
    potential: Floats
    bound: float

    def reduced_cost(self) -> Floats:
        """Returns each arc's reduced cost per unit of flow, at the slopes `unit_cost + fixed_cost / capacity`."""
        reduced = self.network.slopes()
        reduced += self.potential[self.network.tail]
        reduced -= self.potential[self.network.head]
        return reduced

    def component(self, nodes: Selection, arcs: Selection) -> "Relaxation":
        """Returns the relaxation of a part that no arc joins to the rest."""
        part, potential = self.network.part(nodes, arcs, self.network.supply[nodes]), self.potential[nodes]
        return Relaxation(part, self.flow[arcs], potential, _dual_bound(part, potential))


@dataclass(frozen=True, eq=False)
class Shortage:
    nodes: Mask
    """These nodes together need more than can reach them."""


def relax(
    network: Network, budget: Budget, start: Floats | None = None, *, rough: bool = False
) -> Relaxation | Shortage:
    """Solves the relaxation of a network in standard form. Raises `UndecidedError` if the budget ends first.

    On a very wide network it stops short of the optimum, and if it may be `rough` then at its first flow.
    """
    tight = tightened(network)
    slope = tight.slopes()
    if tight.nodes >= _PATHS_NODES and (relaxation := _by_shortest_paths(tight, slope, budget)):
        return relaxation
    if _suits_regions(tight, budget, rough=rough) and (relaxation := _by_regions(tight, slope, budget, rough=rough)):
        return relaxation
    if _suits_scaling(tight, budget) and tight.fixed_cost.any() and (relaxation := _by_scaling(tight, slope, budget)):
        return relaxation
    simplex = Simplex(tight, start)
    flow = simplex.solve(slope, budget)
    if flow is not None:
        potential = simplex.potential
        return Relaxation(tight, flow, potential, _dual_bound(tight, potential))
    if simplex.finished and tight is not network:  # the proof must be about the capacities that the user gave
        simplex = Simplex(network)
        simplex.solve(np.ones(network.arcs), budget)
    if not simplex.finished:
        raise UndecidedError
    return Shortage(simplex.short_nodes())


def _by_shortest_paths(network: Network, slope: Floats, budget: Budget) -> Relaxation | None:
    """Returns the tree of shortest paths from the one source, which is the optimum if it keeps the capacities."""
    if not (structure := Structure(network)).rooted:
        return None
    forwards = structure.forwards
    distance, via = shortest_paths(forwards.tail, forwards.head, slope, np.where(forwards.supply > 0, 0.0, np.inf))
    budget.charge(_PATHS_WORK_PER_ARC * network.arcs)
    reached, flow = via >= 0, np.zeros(network.arcs)
    load = subtree_sums(np.where(reached, forwards.tail[via], -1), np.maximum(-forwards.supply, 0))
    flow[via[reached]] = np.minimum(load[reached], network.capacity[via[reached]])
    if not network.is_feasible(flow):
        return None
    potential = np.minimum(distance, distance.max(initial=0, where=np.isfinite(distance)))
    potential *= -1 if structure.backwards else 1
    return Relaxation(network, flow, potential, _dual_bound(network, potential))


def _suits_regions(network: Network, budget: Budget, *, rough: bool) -> bool:
    if network.nodes < _SCALING_NODES or not network.fixed_cost.any() or network.unit_cost.min() < 0:
        return False
    has_many_regions = bool(np.count_nonzero(network.supply > 0) > 1)
    return has_few_sources(network) and (rough or (has_many_regions and _suits_scaling(network, budget)))


def _by_regions(network: Network, slope: Floats, budget: Budget, *, rough: bool) -> Relaxation | None:
    best, cost = None, np.inf
    for flow, potential in regional_flows(network, slope, budget):
        found = Relaxation(network, flow, potential, _dual_bound(network, potential))
        earlier, cost = cost, float(flow @ slope)
        best = found if best is None or found.bound > best.bound else replace(best, flow=flow)
        if rough or budget.spent > _SCALING_SHARE or cost - max(best.bound, 2 * cost - earlier) <= _SCALING_GAP * cost:
            break
    return best if best is not None and network.is_feasible(best.flow) else None


def _suits_scaling(network: Network, budget: Budget) -> bool:
    """Says whether to use cost scaling. On a sparse network the simplex ends sooner, but has its first flow later."""
    simplex_work = (network.nodes / 60_000) ** 1.7
    dense = network.arcs >= 12 * network.nodes
    return network.nodes >= _SCALING_NODES and (dense or simplex_work > _SCALING_SHARE * budget.left)


def _by_scaling(network: Network, slope: Floats, budget: Budget) -> Relaxation | None:
    """Runs cost scaling until it is close to the optimum, or less far if the budget is short."""
    last = None
    for flow, potential in scaled_flows(network, slope, budget):
        last = Relaxation(network, flow, potential, _dual_bound(network, potential))
        if budget.spent > _SCALING_SHARE or float(flow @ slope) - last.bound <= _SCALING_GAP * abs(last.bound):
            break
    if last is None:
        return None
    # The simplex takes out the rounding error of the pushes. It may not stop halfway, and has little to do.
    exact = refit(network, last.flow > network.tolerance, Budget(), slope, last.flow)
    if exact is None:
        return None
    # Rough potentials overshoot on many arcs, and give a better bound when they are shrunk.
    for shrunk in (0.97, 0.9, 0.7, 0.4):
        if (bound := _dual_bound(network, shrunk * last.potential)) > last.bound:
            last = replace(last, bound=bound)
        elif last.bound > 0:
            break
    return replace(last, flow=exact)


def tightened(network: Network) -> Network:
    """Limits each arc to what its tail can gather and its head can pass on. No feasible flow is lost."""
    capacity = network.capacity
    for _ in range(_TIGHTENING_ROUNDS):
        gathered = np.bincount(network.head, capacity, network.nodes) + network.supply
        passed_on = np.bincount(network.tail, capacity, network.nodes) - network.supply
        if min(gathered.min(initial=np.inf), passed_on.min(initial=np.inf)) >= capacity.max(initial=0):
            break
        limit = np.minimum(gathered[network.tail], passed_on[network.head])
        # An arc that can carry nothing keeps its capacity, which standard form needs to be positive.
        shrinks = (limit < capacity - network.tolerance) & (limit > network.tolerance)
        if not shrinks.any():
            break
        capacity = np.where(shrinks, limit, capacity)
    if capacity is network.capacity:
        return network
    tight = network.replace(capacity=capacity)
    tight.tolerance = network.tolerance
    return tight


def _dual_bound(network: Network, potential: Floats) -> float:
    """Returns the Lagrangian bound, which holds for any potentials and so does not rest on the simplex's tolerances."""
    when_full = priced_unit_cost(network, potential)
    when_full *= network.capacity
    when_full += network.fixed_cost
    priced = sum_down(np.append(when_full[when_full < 0], supply_value(network, potential)))
    negative = np.flatnonzero(network.unit_cost < 0)
    when_filled, fixed_cost = network.unit_cost[negative] * network.capacity[negative], network.fixed_cost[negative]
    paying = when_filled + fixed_cost <= 0
    return max(priced, sum_down(np.concatenate([when_filled[paying], fixed_cost[paying]])))
