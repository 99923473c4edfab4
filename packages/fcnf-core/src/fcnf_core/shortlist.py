"""The few arcs of a dense network that a method works on."""

import numpy as np

from fcnf_core._graph import best_at_each_node
from fcnf_core.network import Floats, Mask, Network


def shortlist(network: Network, score: Floats, count: int) -> Mask:
    """Returns the arcs with the `count` lowest finite scores into each node, and out of it."""
    chosen = np.zeros(network.arcs, np.bool_)
    for end in (network.tail, network.head):
        chosen[best_at_each_node(network.nodes, end, score, count)] = True
    return chosen
