"""The sizes that may be built, and what a metre of each costs."""

import math
from dataclasses import dataclass

import numpy as np

from fcnf.building.recipe import Recipe
from fcnf_core import Floats


@dataclass(frozen=True, eq=False)
class Catalogue:
    """From the smallest to the largest."""

    names: list[str] | None
    """None if there is only a price, and no table."""
    capacity: Floats
    fixed_cost: Floats
    unit_cost: Floats

    def __len__(self) -> int:
        return len(self.capacity)


def catalogue_of(recipe: Recipe) -> Catalogue:
    if recipe.sizes is None:
        prices = (math.inf, recipe.fixed_cost_per_m, recipe.unit_cost_per_m or 0)
        return Catalogue(None, *(np.array([price], np.float64) for price in prices))
    from fcnf.formats.tables.sizes import read_sizes

    names, columns = read_sizes(recipe.sizes, recipe.encoding, recipe.decimal)
    order = np.argsort(columns["capacity"], kind="stable")
    prices = (columns["capacity"], columns["fixed_cost_per_m"], columns["unit_cost_per_m"])
    return Catalogue([names[size] for size in order], *(column[order] for column in prices))
