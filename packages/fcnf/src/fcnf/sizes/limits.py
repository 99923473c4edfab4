"""The most that some cheapest flow sends between two nodes."""

import math

import numpy as np

from fcnf.model import Model
from fcnf_core import Floats, Indices


def most_flow(model: Model, tail: Indices, head: Indices) -> Floats:
    """For links that between them stand for all the model's arcs."""
    nodes, arcs = model.nodes, model.arcs
    circulates = arcs.min_flow.any() or (arcs.unit_cost < 0).any()
    most = np.full(len(tail), math.inf if circulates else math.fsum(nodes.demand))

    # A dead end is cut off a node at a time. Its link carries no more than the supply or the demand behind it.
    ends, links = np.concatenate([tail, head]), np.tile(np.arange(len(tail)), 2)
    degree = np.bincount(ends, minlength=len(nodes)).tolist()
    link_sum = np.bincount(ends, links, len(nodes)).astype(np.int64).tolist()  # at degree 1, this is the link
    end_sum, supply, demand = (tail.astype(np.int64) + head).tolist(), nodes.supply.tolist(), nodes.demand.tolist()
    leaves = [node for node, count in enumerate(degree) if count == 1]
    for leaf in leaves:
        if degree[leaf] == 1:
            link = link_sum[leaf]
            parent = end_sum[link] - leaf
            most[link] = min(most[link], max(supply[leaf], demand[leaf]))
            supply[parent] += supply[leaf]
            demand[parent] += demand[leaf]
            link_sum[parent] -= link
            degree[leaf], degree[parent] = 0, degree[parent] - 1
            if degree[parent] == 1:
                leaves.append(parent)
    return most
