"""The sizes that may be built, and what a metre of each costs."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fcnf.building.recipe import Recipe, TableLike
from fcnf.formats.frames import grid_of
from fcnf.formats.tables.files import grids_in
from fcnf.formats.tables.grid import Grid, choose_grid
from fcnf.formats.tables.headers import Vocabulary, folded
from fcnf.formats.tables.numbers import Numbers
from fcnf.formats.tables.table import Table
from fcnf.formats.tables.units import Unit
from fcnf_core import UNLIMITED, Floats

_SIZES = Vocabulary(
    "sizes",
    "sizes catalogue catalog pipes",
    ("name", "capacity", "fixed_cost_per_m"),
    {"name": "size", "capacity": "maxflow", "fixed_cost_per_m": "costperm priceperm", "unit_cost_per_m": ""},
)
_BLANKS = {"capacity": math.inf, "fixed_cost_per_m": math.nan, "unit_cost_per_m": 0.0}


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
    table = Table(_grid(recipe.sizes, recipe.encoding), _SIZES)
    table.keep_only_data([])
    names = _names(table)
    _require_plain_titles(table)
    columns = Numbers([table], recipe.decimal).columns(table, _BLANKS)
    for column, amounts in columns.items():
        is_fit, rule = amounts > 0, "above zero"
        if column != "capacity":
            is_fit, rule = (amounts >= 0) & (amounts < UNLIMITED), "finite, and zero or more"
        if not is_fit.all():
            amount = amounts[row := int(is_fit.argmin())]
            raise table.error(row, column, "the cell is empty" if math.isnan(amount) else f"{amount:g} must be {rule}")
    columns["capacity"] = np.where(columns["capacity"] < UNLIMITED, columns["capacity"], math.inf)
    order = np.argsort(columns["capacity"], kind="stable")
    return Catalogue([names[size] for size in order], *(columns[column][order] for column in _BLANKS))


def _grid(sizes: TableLike, encoding: str | None) -> Grid:
    if not isinstance(sizes, str | os.PathLike):
        return grid_of("the frame of sizes", sizes)
    grids = grids_in(Path(sizes), encoding)
    return choose_grid(grids, _SIZES) or grids[0]


def _names(table: Table) -> list[str]:
    if not (names := table.names("name")):
        raise table.header_error("there are no sizes under the header")
    for row, name in enumerate(names):
        if not name:
            raise table.error(row, "name", "the cell is empty")
        if (first := names.index(name)) < row:
            raise table.error(row, "name", f"{name!r} is already the size of row {table.row_number(first)}")
    return names


def _require_plain_titles(table: Table) -> None:
    """A price in other terms than those of its title would be off by a factor, and one that is not read by all."""
    for column in table.positions.keys() & {"fixed_cost_per_m", "unit_cost_per_m"}:
        if lengths := {"km", "ft", "foot", "mi", "mile"} & set(Unit.of(table.unit(column)).below):
            raise table.header_error(f"{table.title(column)!r} is per {lengths.pop()}; give the price of a metre")
    for title in table.other if "unit_cost_per_m" not in table else ():
        if folded(title).startswith(("unitcost", "variablecost")) or _SIZES.resembled(title, holds_numbers=False):
            raise table.header_error(f"{title!r} is not a known column, but looks like unit_cost_per_m; rename it")
