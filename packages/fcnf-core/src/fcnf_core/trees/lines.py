"""Lines below the steps of a street's pipe sizes, which leave a network with no capacities.

Any line through an arc's cost when full, with a slope from its unit cost up to its average cost, lies below that arc's
cost. So every choice here gives a valid bound. The best slopes are those of a curve through the steps' corners.
"""

import numpy as np

from fcnf_core.network import Floats, Network
from fcnf_core.structure import Structure

_ROUNDING = 1e-14


def lined(structure: Structure, flow: Floats | None = None, leaning: float = 1.0) -> Network:
    """Returns the network forwards, in which each pipe size has a straight line of cost below its step.

    On a street that a `flow` loads, the lines turn so that they are highest at that load. A `leaning` above 1 turns
    them further, which raises them there and lowers them at other loads.
    """
    network, key = structure.forwards, structure.street
    order = np.lexsort((network.fixed_cost, network.capacity, key))
    capacity, when_full = network.capacity[order], (network.fixed_cost + network.unit_cost * network.capacity)[order]
    has_smaller = np.diff(key[order], prepend=-1) == 0
    has_larger, wider = np.roll(has_smaller, -1), np.diff(capacity, append=0)
    upwards = np.where(has_larger, np.inf, network.unit_cost[order])
    np.divide(np.diff(when_full, append=0).clip(min=0), wider, out=upwards, where=has_larger & (wider > 0))
    while (rising := has_smaller & (upwards > np.roll(upwards, 1))).any():
        upwards[rising] = np.roll(upwards, 1)[rising]
    upwards[np.isinf(upwards)] = 0
    downwards = np.where(has_smaller, np.roll(upwards, 1), upwards)
    slope = np.sqrt(upwards * downwards)
    if flow is not None:
        street = np.cumsum(~has_smaller) - 1
        load = np.bincount(street, flow[order])[street]
        slope = np.where(load > capacity, downwards * leaning, np.where(load > 0, upwards / leaning, slope))
    price = np.zeros(network.arcs)
    price[order] = np.where(has_larger, slope, 0)
    price = (price - network.unit_cost).clip(0, network.fixed_cost / network.capacity) * structure.can_bind
    fixed_cost = (network.fixed_cost - price * network.capacity * (1 + _ROUNDING)).clip(min=0)
    return network.replace(unit_cost=network.unit_cost + price * (1 - _ROUNDING), fixed_cost=fixed_cost)
