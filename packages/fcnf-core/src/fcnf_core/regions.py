"""Nearly cheapest flows on a wide, sparse network with few sources, from the regions that are nearest to each."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from fcnf_core.budget import Budget
from fcnf_core.mincost._shortest import preorder, shortest_paths, subtree_sums
from fcnf_core.mincost.simplex import Simplex
from fcnf_core.network import Floats, Indices, Mask, Network
from fcnf_core.presolve import presolve
from fcnf_core.structure import Structure

_WORK_PER_ARC = 2.5e-7
_PRICING_ROUNDS = 3
_SLOW_RULES = frozenset({"blocks", "detours", "unprofitable"})
_NODES_PER_SOURCE, _ARCS_PER_NODE = 20, 8


def has_few_sources(network: Network) -> bool:
    sources = np.count_nonzero(network.supply > 0)
    return bool(_NODES_PER_SOURCE * sources <= network.nodes and network.arcs <= _ARCS_PER_NODE * network.nodes)


def regional_flows(network: Network, cost: Floats, budget: Budget) -> Iterator[tuple[Floats, Floats]]:
    """Yields ever cheaper flows, with potentials, for costs that are not negative. It proves nothing by yielding none.

    Each round finds the shortest paths from the sources at their present prices, and solves exactly on those paths, one
    link between each two regions, and the last flow. Presolve leaves little of that. The result gives the next prices.
    """
    linear = Structure(network.replace(unit_cost=cost, fixed_cost=0.0))
    linear.network.tolerance = network.tolerance
    price, flow = np.zeros(network.nodes), np.zeros(network.arcs)
    while not budget.exhausted:
        distance, via = shortest_paths(network.tail, network.head, cost, np.where(network.supply > 0, price, np.inf))
        distance = np.minimum(distance, distance.max(initial=0, where=np.isfinite(distance)))
        kept = _paths_and_links(linear.network, distance, via) | (flow > 0)
        kept[linear.opposite[kept & (linear.opposite >= 0)]] = True
        budget.charge(_WORK_PER_ARC * network.arcs)
        if (small := presolve(linear, budget, None, _SLOW_RULES, kept)) is None:
            return
        if (found := Simplex(small.network).solve(small.network.unit_cost, budget)) is None:
            return
        flow = small.postsolve(found)
        yield flow, distance
        price = _potentials(linear.network, kept, flow, budget)


def source_prices(network: Network, budget: Budget) -> Floats:
    """Returns potentials at which sinks that choose by unit costs alone take about what each source has."""
    potential = np.zeros(network.nodes)
    if network.unit_cost.any():
        for _, found in islice(regional_flows(network, network.unit_cost, budget), _PRICING_ROUNDS):
            potential = found
    return potential


def _paths_and_links(network: Network, distance: Floats, via: Indices) -> Mask:
    """Returns the arcs to solve on: links between the sources' regions, and shortest paths to them and the sinks.

    A link is the widest arc between two regions, and among those the one with the least reduced cost. An arc that
    cannot take all of a source's supply, such as a plant's, is a link too, and begins a region.
    """
    is_gate = network.capacity < network.supply[network.tail]
    above = np.where((via >= 0) & ~is_gate[via], network.tail[via], -1)
    order, region = preorder(above), np.empty(network.nodes, np.int64)
    region[order] = np.cumsum(above[order] < 0)
    across = np.flatnonzero(region[network.tail] != region[network.head])
    tail, head = network.tail[across], network.head[across]
    pair, reduced = (
        region[tail] * network.nodes + region[head],
        network.unit_cost[across] + distance[tail] - distance[head],
    )
    ranked = np.lexsort((reduced, -np.log2(network.capacity[across]).round(), pair))
    links = np.append(across[ranked[np.diff(pair[ranked], prepend=-1) != 0]], np.flatnonzero(is_gate))
    matters = (network.supply != 0).astype(np.float64)
    matters[network.tail[links]] = matters[network.head[links]] = 1
    kept = np.zeros(network.arcs, np.bool_)
    kept[links] = kept[via[(via >= 0) & (subtree_sums(above, matters) > 0)]] = True
    return kept


def _potentials(network: Network, arcs: Mask, flow: Floats, budget: Budget) -> Floats:
    nodes, potential = np.zeros(network.nodes, np.bool_), np.zeros(network.nodes)
    nodes[network.tail[arcs]] = nodes[network.head[arcs]] = True
    simplex = Simplex(network.part(nodes, arcs, network.supply[nodes]), flow[arcs])
    simplex.solve(network.unit_cost[arcs], budget)
    potential[nodes] = simplex.potential
    return np.asarray(potential - potential[network.supply > 0].min())
