"""What the bound tells the search."""

from dataclasses import dataclass

import numpy as np

from fcnf_core import Floats
from fcnf_core.trees import AscentGraph, StreetMap


@dataclass(frozen=True, eq=False)
class Guide:
    """The arrays have a value for each street."""

    graph: AscentGraph | None = None
    slack: Floats | None = None
    """The share of its fixed cost that no sink pays for."""
    opening: Floats | None = None
    """How far the linear program opens it."""
    surcharge: Floats | float = 0.0
    """A share of its fixed cost: -1 for a plant that is taken as open, and prohibitive for one that stays closed."""
    supply_price: float = 0.0
    """The most that a unit of any plant's capacity is worth."""


def unpaid(street_map: StreetMap, graph: AscentGraph, slack: Floats) -> Floats:
    """For each street, the share of its fixed cost that is slack."""
    fixed_cost = graph.network.fixed_cost
    return street_map.least(np.minimum(slack, fixed_cost) / np.where(fixed_cost > 0, fixed_cost, 1.0))
