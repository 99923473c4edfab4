"""The exact recombination of two flows."""

import numpy as np

from fcnf_core import Floats, Network
from fcnf_core.moves import connected_components


def graft(network: Network, flow: Floats, other: Floats) -> Floats:
    """Returns a flow at least as good as both of two feasible flows.

    They differ by a circulation, each connected piece of which balances by itself. So each piece can come from
    whichever flow is cheaper there.
    """
    arcs = np.flatnonzero(np.abs(flow - other) > network.tolerance)
    tail, ours, theirs = network.tail[arcs], flow[arcs], other[arcs]
    piece = connected_components(network.nodes, tail, network.head[arcs])[tail]
    change = network.unit_cost[arcs] * (theirs - ours) + network.fixed_cost[arcs] * (np.sign(theirs) - np.sign(ours))
    taken = arcs[np.bincount(piece, change)[piece] < 0]
    child = flow.copy()
    child[taken] = other[taken]
    return child
