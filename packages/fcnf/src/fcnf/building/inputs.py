"""The three layers, and the planner's choices in their columns."""

import math
import os
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fcnf.building.attributes import Attributes, titles_like
from fcnf.building.levels import Levels
from fcnf.building.recipe import LayerLike, Recipe, file_and_layer, option
from fcnf.building.tables import entries_in_table, with_shapes
from fcnf.errors import InputError, note
from fcnf.formats.files import read_blocks
from fcnf.formats.layers.opening import LayerFile, opened
from fcnf.formats.suffixes import DELIMITED, WORKBOOKS, suffix_of
from fcnf.formats.tables.headers import folded
from fcnf_core import UNLIMITED, Floats, Indices, Mask
from fcnf_gis import Layer


class Input(Attributes):
    def __init__(self, role: str, recipe: Recipe) -> None:
        super().__init__(_layer(role, getattr(recipe, role), recipe), recipe.decimal)
        self._recipe = recipe
        self.used: set[str] = set()

    def chosen(self, keyword: str, *usual: str) -> str | None:
        """The column that this option names. Without the option, a column with a `usual` title is pointed out."""
        if (wanted := getattr(self._recipe, keyword)) is not None:
            self.used.add(title := self.title(wanted))
            return title
        named = {value for value in vars(self._recipe).values() if isinstance(value, str)}
        for title in self.layer.columns.keys() - named:
            if folded(title) in map(folded, (keyword, *usual)):
                note(
                    f"{self.layer.place}: the column {title!r} plays no part unless you give {option(keyword)} {title}"
                )
        return None

    def amounts(self, keyword: str, blank: float, *usual: str) -> Floats:
        """Zero or more. They may be unlimited only where an empty cell is."""
        if (title := self.chosen(keyword, *usual)) is None:
            return np.full(len(self.layer), blank)
        amounts = self.numbers(title, blank)
        amounts[amounts >= UNLIMITED] = math.inf
        if (broken := (amounts < 0) | (np.isinf(amounts) & (blank != math.inf))).any():
            row = int(broken.argmax())
            raise self.error(
                row, title, f"{amounts[row]:.12g} must be {'finite' if amounts[row] > 0 else 'zero or more'}"
            )
        return amounts


@dataclass(frozen=True, eq=False)
class Streets:
    """For each feature of the routes."""

    factor: Floats
    existing: Mask
    capacity: Floats
    """Of the existing pipe."""
    levels: Levels

    @classmethod
    def of(cls, routes: Input, recipe: Recipe) -> "Streets":
        capacity = routes.amounts("existing_capacity", math.inf)
        if (title := routes.chosen("existing", "built")) is not None:
            existing = routes.flags(title)
        else:
            existing = (capacity > 0) & (capacity < math.inf)
        return cls(routes.amounts("cost_factor", 1.0), existing, capacity, Levels.of(routes, recipe.level))

    @property
    def rank(self) -> Indices:
        """Where routes overlap, the largest existing pipe is kept, or else the cheapest street."""
        return np.lexsort((self.factor, -np.where(self.existing, self.capacity, -1))).argsort().astype(np.int32)


def _layer(role: str, given: LayerLike, recipe: Recipe) -> Layer:
    if not isinstance(given, str | os.PathLike):
        return Layer.of_frame(given, f"the frame of {role}")
    path, wanted = file_and_layer(given)
    with _opened(path, recipe.encoding) as file:
        name = _likeliest(file, role, recipe.demand) if wanted is None else file.named(wanted)
        if name is None:
            fault = (
                f"say which layer has the {role}, as in {path}:NAME" if wanted is None else f"no layer is {wanted!r}"
            )
            raise InputError(f"{path}: {fault}; {file.contents()}")
        return with_shapes(file.read(name), recipe.decimal)


def _opened(path: Path, encoding: str | None) -> AbstractContextManager[LayerFile]:
    is_mapinfo = suffix_of(path) == ".tab" and next(read_blocks(path), b"").lstrip().lower().startswith(b"!table")
    if suffix_of(path) in (*DELIMITED, *WORKBOOKS, ".txt") and not is_mapinfo:
        return nullcontext(LayerFile(path, entries_in_table(path, encoding)))
    return opened(path, encoding)


def _likeliest(file: LayerFile, role: str, demand: str) -> str | None:
    """The only layer that can be meant."""
    entries = [entry for entry in file.entries if entry.geometry] or file.entries
    if len(entries) > 1:
        entries = [entry for entry in entries if entry.may_hold_lines or role != "routes"]
        entries = [entry for entry in entries if entry.may_hold_sites or role == "routes"]
    if len(entries) > 1 and role != "routes":
        entries = [entry for entry in entries if bool(titles_like(demand, entry.columns)) != (role == "sources")]
    return entries[0].name if len(entries) == 1 else file.named(role)
