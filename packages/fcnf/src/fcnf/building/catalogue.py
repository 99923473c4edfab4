"""The sizes that may be built, and what a metre of each costs."""

import math
from dataclasses import dataclass

import numpy as np

from fcnf.building.recipe import Recipe
from fcnf.errors import InputError
from fcnf.formats.given import given_sides
from fcnf.formats.tables.sides import add_sides
from fcnf.model import Model
from fcnf_core import Floats, Indices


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

    def size_for(self, capacity: Floats) -> Indices:
        """The smallest size that is as large as each, or else the largest. An existing pipe is run as that one is."""
        return np.searchsorted(self.capacity[:-1], capacity).astype(np.int32)


def catalogue_of(recipe: Recipe) -> Catalogue:
    if recipe.sizes is None:
        prices = (math.inf, recipe.fixed_cost_per_m, recipe.unit_cost_per_m or 0)
        return Catalogue(None, *(np.array([price], np.float64) for price in prices))
    add_sides(model := Model(), given_sides({"sizes": recipe.sizes}, recipe.encoding), recipe.decimal)
    sizes = model.sizes
    if len(set(sizes.name)) < len(sizes):
        raise InputError("--sizes: some names are in several catalogues, and streets are built from one; keep one")
    order = np.argsort(sizes.capacity, kind="stable")
    columns = (sizes.capacity, sizes.fixed_cost_per_m, sizes.unit_cost_per_m)
    return Catalogue([sizes.name[size] for size in order], *(column[order] for column in columns))
