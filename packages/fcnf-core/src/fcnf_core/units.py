"""Flow counted in whole units.

Any flow is an average of flows whose amounts and supplies are rounded up or down to whole units. With the costs
here, their mean cost is at most its own.
"""

import numpy as np

from fcnf_core.network import Floats, Network
from fcnf_core.rounding import priced_unit_cost, sum_down, supply_value

_WHOLE = 1e-13


def supplies_in_units(supply: Floats, unit: float) -> tuple[Floats, Floats]:
    """Returns the supplies in units, rounded down and up. The two are equal if a supply is whole but for noise."""
    units = supply / unit
    return np.floor(units + _WHOLE * np.abs(units)), np.ceil(units - _WHOLE * np.abs(units))


def costs_in_units(
    network: Network, capacity: Floats, potential: Floats, unit: float
) -> tuple[Floats, Floats, Floats, float]:
    """Returns each arc's capacity in units, its fixed cost and its cost for a unit, and what every flow pays besides.

    The costs are reduced by these potentials.
    """
    most, usable = np.ceil(capacity / unit * (1 - _WHOLE)), np.where(capacity > 0, capacity, unit)
    slope = priced_unit_cost(network, potential)
    # A rounded flow may exceed a capacity, but not on average: a toll keeps what the linear bound gained from it.
    toll = np.where(most * unit > capacity * (1 + _WHOLE), np.maximum(-slope - network.fixed_cost / usable, 0), 0)
    constant = supply_value(network, potential) + sum_down(-toll * capacity)
    return most, network.fixed_cost * np.maximum(unit / usable, 1), (slope + toll) * unit, constant
