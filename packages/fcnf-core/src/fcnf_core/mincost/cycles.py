"""Cycles of negative unit cost."""

import numpy as np

from fcnf_core.budget import Budget
from fcnf_core.mincost.simplex import Simplex, UndecidedError
from fcnf_core.network import Indices, Mask, Network


def negative_cycle(network: Network, among: Mask, budget: Budget) -> Indices | None:
    """Returns the arcs, in order, of a cycle among these arcs whose unit costs sum to less than zero, if any."""
    if not (among & (network.unit_cost < 0)).any():
        return None
    arcs = np.flatnonzero(among)
    cost = network.unit_cost[arcs]
    # An arc that costs more than all negative costs pay back is on no negative cycle, and would only blur the rest.
    arcs = arcs[cost <= -cost[cost < 0].sum()]
    circulation = Network(np.zeros(network.nodes), network.tail[arcs], network.head[arcs], 1.0)
    simplex = Simplex(circulation)
    flow = simplex.solve(network.unit_cost[arcs], budget)
    if flow is None or not simplex.finished:
        raise UndecidedError
    leaving: dict[int, list[int]] = {}
    for arc in arcs[flow > 0].tolist():
        leaving.setdefault(int(network.tail[arc]), []).append(arc)
    for node in leaving:
        path: list[int] = []
        position: dict[int, int] = {}
        while leaving[node]:
            position[node] = len(path)
            path.append(leaving[node].pop())
            node = int(network.head[path[-1]])
            if node in position:
                cycle = np.array(path[position[node] :], dtype=np.int32)
                if network.unit_cost[cycle].sum() < -1e-14 * np.abs(network.unit_cost[cycle]).sum():
                    return cycle
                del path[position[node] :]
                for visited in network.tail[cycle].tolist():
                    del position[visited]
    return None
