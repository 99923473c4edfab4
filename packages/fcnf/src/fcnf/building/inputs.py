"""One of the three layers, and the planner's choices in its columns."""

import math
import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TypeAlias

import numpy as np

from fcnf.building.attributes import Attributes, titles_like
from fcnf.building.recipe import LayerLike, Recipe, file_and_layer, option
from fcnf.building.tables import entries_in_table, with_shapes
from fcnf.errors import InputError, note, suggestion
from fcnf.formats.files import read_blocks
from fcnf.formats.layers.opening import LayerFile, as_input_errors, opened
from fcnf.formats.suffixes import DELIMITED, WORKBOOKS, suffix_of
from fcnf.formats.tables import cells
from fcnf.formats.tables.cells import CellError
from fcnf.formats.tables.headers import folded
from fcnf_core import UNLIMITED, Floats, Mask
from fcnf_gis import Layer

Naming: TypeAlias = Callable[[str], AbstractContextManager[object]]
"""Gives the context in which the option with this keyword is read, so that a caller can add its own name to errors."""

_FORCES = {"open": "open", "forced": "open", "closed": "closed", "forbidden": "closed"}


class Input(Attributes):
    def __init__(self, role: str, recipe: Recipe, naming: Naming) -> None:
        with naming(role), as_input_errors():
            super().__init__(_layer(role, getattr(recipe, role), recipe), recipe.decimal)
        self._recipe, self.naming = recipe, naming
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

    def amounts(self, keyword: str, blank: float, *usual: str, signed: bool = False) -> Floats:
        """The numbers in the column that this option names, or `blank` for all if it names none."""
        with self.naming(keyword):
            title = self.chosen(keyword, *usual)
            return np.full(len(self.layer), blank) if title is None else self.amounts_in(title, blank, signed)

    def amounts_in(self, title: str, blank: float, signed: bool = False) -> Floats:
        """They are zero or more unless `signed`, and may be unlimited only where an empty cell is."""
        amounts = self.numbers(title, blank)
        amounts[np.abs(amounts) >= UNLIMITED] *= math.inf
        if (endless := np.isinf(amounts) & (amounts != blank)).any():
            raise self.error(row := int(endless.argmax()), title, f"{amounts[row]:.12g} must be finite")
        if not signed and (negative := amounts < 0).any():
            raise self.error(row := int(negative.argmax()), title, f"{amounts[row]:.12g} must be zero or more")
        return amounts

    def forces_in(self, title: str | None) -> tuple[Mask, Mask]:
        """Which features this column forces into the plan, and which it forbids."""
        words = np.array([""] * len(self.layer) if title is None else self.converted(title, _force_in, ""))
        return words == "open", words == "closed"


def _force_in(cell: object) -> str:
    """A yes forces the feature, and a no leaves it free."""
    if (word := cells.name_in(cell).casefold()) in _FORCES:
        return _FORCES[word]
    try:
        return "open" if cells.flag_in(cell) else ""
    except CellError:
        raise CellError(f"{word[:40]!r} must be open, closed or empty{suggestion(word, _FORCES)}") from None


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
