"""Sums and reduced costs rounded down, of which bounds are made.

Each margin follows the size of the terms and not that of the result, so it holds when the terms cancel, and whether
or not a product and a sum are rounded as one.
"""

import numpy as np

from fcnf_core.network import Floats, Network

_FEW_OPERATIONS = 4 * float(np.finfo(np.float64).eps)
_PAIRWISE_SUM = 5 * _FEW_OPERATIONS  # NumPy adds in pairs, so no term is rounded more than about forty times


def sum_down(terms: Floats) -> float:
    """At most the exact sum, even if each term is a rounded product."""
    return float(terms.sum() - _PAIRWISE_SUM * np.abs(terms).sum())


def priced_unit_cost(network: Network, potential: Floats) -> Floats:
    """At most `unit_cost + potential[tail] - potential[head]`, with room to be multiplied by a flow."""
    priced = potential[network.tail]
    priced -= potential[network.head]  # first, so that the error follows the difference and not the potentials
    margin = np.abs(priced)
    priced += network.unit_cost
    margin += np.abs(priced)
    margin *= _FEW_OPERATIONS
    priced -= margin
    return priced


def supply_value(network: Network, potential: Floats) -> float:
    """At most `-potential @ supply`, the part of a flow's cost that `priced_unit_cost` leaves out.

    Supplies may miss their balance by a rounding error, which must earn nothing at any price.
    """
    ends = np.flatnonzero(network.supply)
    prices, supply = potential[ends], network.supply[ends]
    return sum_down(-prices * supply) - abs(float(supply.sum())) * float(np.abs(prices).max(initial=0))
