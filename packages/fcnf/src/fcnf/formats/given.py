"""The side tables that a user gives: a file of any format, a data frame, or the name of a formula."""

import os
from collections.abc import Mapping
from pathlib import Path

from fcnf.columns import SIDE_TABLES
from fcnf.errors import InputError, suggestion
from fcnf.formats.suffixes import LAYERS, suffix_of
from fcnf.formats.tables.finding import grids_in
from fcnf.formats.tables.grid import choose_grid, grid_of_frame
from fcnf.formats.tables.sides import SIDES
from fcnf.geography import require_gis
from fcnf.model import Model


def given_sides(given: Mapping[str, object], encoding: str | None = None) -> dict[str, object]:
    """A file or a data frame becomes a grid. Any other value is for the model's attribute, and None is left out."""
    return {name: _side_from(name, value, encoding) for name, value in given.items() if value is not None}


def _side_from(name: str, given: object, encoding: str | None) -> object:
    formulas = SIDE_TABLES[name].formulas
    if not isinstance(given, str | os.PathLike):
        is_value = not hasattr(given, "columns") if formulas else type(given) is type(getattr(Model(), name))
        return given if is_value else grid_of_frame(f"the frame of {name}", given)
    if formulas and isinstance(given, str):
        if given.strip().casefold() in formulas:
            return given
        if not (Path(given).suffix[1:].isalpha() or os.path.exists(given)):  # noqa: PTH110 (it may be no path at all)
            hint = suggestion(given, formulas)
            raise InputError(f"{name} must be {', '.join(formulas)} or a table's file, not {given!r}{hint}")
    if suffix_of(path := Path(given)) in LAYERS.read_network:
        require_gis(f"{path}: layers need")
        from fcnf.formats.layers.reading import grid_of_layer, layer_in

        return grid_of_layer(layer_in(path, name, encoding, alone=True))
    grids = grids_in(path, encoding)
    vocabulary = SIDES[name].vocabulary_for(grids[0])
    return choose_grid(grids, vocabulary) or grids[0]
