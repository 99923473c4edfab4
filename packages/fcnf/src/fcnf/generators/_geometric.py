"""Geometric networks in the style of Yang et al. (2024), the source of the paper's `scale` families."""

import math

import numpy as np

from fcnf.errors import InputError
from fcnf.generators._seeds import seeded
from fcnf.generators._supplies import deliverable
from fcnf.placed import PlacedNetwork
from fcnf_core import Floats, Indices, Network

COST_RANGES = {
    "high_fixed": ((1.0, 11.0), (10.0, 110.0)),
    "even": ((1.0, 11.0), (1.0, 11.0)),
    "high_unit": ((10.0, 110.0), (1.0, 11.0)),
}
"""The ranges of the unit cost and of the fixed cost in each of Yang et al.'s three kinds of instance."""

_MOST_ARCS = 100_000_000


def geometric(nodes: int, arcs: int, seed: int = 0, costs: str = "high_fixed") -> PlacedNetwork:
    """Random points in the unit square, the closest pairs of which are linked both ways."""
    if costs not in COST_RANGES:
        raise InputError(f"there are no costs {costs!r}; choose from {', '.join(COST_RANGES)}")
    if not 2 <= nodes <= _MOST_ARCS:
        raise InputError(f"a geometric network has from 2 to {_MOST_ARCS:,} nodes")
    if not nodes <= arcs <= (most := min(nodes * (nodes - 1), _MOST_ARCS)):
        raise InputError(f"a geometric network of {nodes:,} nodes has from {nodes:,} to {most:,} arcs")
    rng = seeded(seed)
    positions = rng.random((nodes, 2))
    pairs = _closest_pairs(positions, (arcs + 1) // 2)
    linked = _largest_component(pairs[: arcs // 2], nodes)
    tail, head = pairs.ravel()[:arcs], pairs[:, ::-1].ravel()[:arcs]
    capacity = rng.integers(3, 30, arcs, dtype=np.int8).astype(np.float64)
    room = np.bincount(tail, capacity, nodes).astype(np.float64)
    supply = deliverable(_wanted(linked, room, rng), tail, head, capacity)
    unit_cost, fixed_cost = (_rounded(rng.uniform(*span, arcs)) for span in COST_RANGES[costs])
    return PlacedNetwork(Network(supply, tail, head, capacity, unit_cost, fixed_cost), positions)


def _closest_pairs(positions: Floats, count: int) -> Indices:
    """Rows of two nodes, the closest first."""
    from scipy.spatial import KDTree

    tree, nodes = KDTree(positions), len(positions)
    radius = math.sqrt(2 * count / math.pi) / nodes
    while (found := (int(tree.count_neighbors(tree, radius)) - nodes) // 2) < count:
        radius *= 1.01 * math.sqrt(count / max(found, count / 2))
    pairs = tree.query_pairs(radius * (1 + 1e-9), output_type="ndarray").astype(np.int32)
    squared_length = sum((axis[pairs[:, 0]] - axis[pairs[:, 1]]) ** 2 for axis in positions.T)
    return pairs[np.argsort(squared_length)[:count]]


def _largest_component(pairs: Indices, nodes: int) -> Indices:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(pairs), np.int8), (pairs[:, 0], pairs[:, 1])), shape=(nodes, nodes))
    _, component = connected_components(links, directed=False)
    return np.flatnonzero(component == np.bincount(component).argmax()).astype(np.int32)


def _wanted(linked: Indices, room: Floats, rng: np.random.Generator) -> Floats:
    """Pairs of a source and a sink, each pair with 5–25% of the capacity that leaves the tighter of the two."""
    count = max(len(linked) // 100, min(len(linked) // 10, 10), 1)
    sources, sinks = rng.choice(linked, (2, count), replace=False)
    amounts = np.ceil(np.minimum(room[sources], room[sinks]) * rng.uniform(0.05, 0.25, count))
    wanted = np.zeros(len(room))
    wanted[sources], wanted[sinks] = amounts, -amounts
    return wanted


def _rounded(costs: Floats) -> Floats:
    """Four decimals keep files short. Rounding in place keeps memory low."""
    return np.round(costs, 4, out=costs)
