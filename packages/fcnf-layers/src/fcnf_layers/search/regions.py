"""Compact regions of a network that can be improved side by side."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fcnf_core import Budget, Floats, Indices, Network
from fcnf_core.moves import breadth_first_order

_WORK_PER_ARC = 4e-8


@dataclass(frozen=True, eq=False)
class Region:
    """A region is some nodes and the arcs between them. Flow across its border counts as supply and demand."""

    nodes: NDArray[np.intp]
    arcs: NDArray[np.intp]
    network: Network
    flow: Floats


def split_into_regions(
    network: Network, flow: Floats, count: int, rng: np.random.Generator, budget: Budget
) -> list[Region]:
    """Returns up to `count` regions with about as many open arcs each. Arcs between regions belong to none."""
    weight = np.bincount(network.tail[flow > 0], minlength=network.nodes) + 0.05
    regions = []
    pending = [(np.arange(network.nodes), np.arange(network.arcs), network.tail, network.head, count)]
    while pending:
        nodes, arcs, tail, head, shares = pending.pop()
        budget.charge(1e-4 + _WORK_PER_ARC * len(arcs))
        if not len(arcs):
            continue
        if shares == 1:
            supply = np.bincount(tail, flow[arcs], len(nodes)) - np.bincount(head, flow[arcs], len(nodes))
            regions.append(Region(nodes, arcs, network.part(nodes, arcs, supply.astype(np.float64)), flow[arcs]))
            continue
        order = breadth_first_order(len(nodes), tail, head, int(rng.integers(len(nodes))))
        total = np.cumsum(weight[nodes[order]])
        middle = int(np.searchsorted(total, total[-1] * (shares // 2) / shares))
        rank: Indices = np.empty(len(nodes), np.int32)
        rank[order] = np.arange(len(nodes), dtype=np.int32)
        tail, head = rank[tail], rank[head]
        near, far = np.flatnonzero(np.maximum(tail, head) < middle), np.flatnonzero(np.minimum(tail, head) >= middle)
        pending.append((nodes[order[:middle]], arcs[near], tail[near], head[near], shares // 2))
        pending.append((nodes[order[middle:]], arcs[far], tail[far] - middle, head[far] - middle, shares - shares // 2))
    return regions
