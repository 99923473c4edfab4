"""Where a model's side tables come from: what the user names, or else what its own file holds."""

import os
from collections.abc import Mapping
from pathlib import Path

from fcnf.columns import Columns
from fcnf.errors import InputError, suggestion
from fcnf.formats.suffixes import WORKBOOKS, suffix_of
from fcnf.formats.tables.delimited import read_grid
from fcnf.formats.tables.grid import Grid, choose_grid, grid_of_frame
from fcnf.formats.tables.sides import SIDES


def given_sides(given: Mapping[str, object], encoding: str | None = None) -> dict[str, object]:
    """A file or a data frame becomes a grid. Any other value is for the model's attribute, and None is left out."""
    return {name: side_from(name, value, encoding) for name, value in given.items() if value is not None}


def side_from(name: str, given: object, encoding: str | None = None) -> object:
    side = SIDES[name]
    if isinstance(given, str) and given.strip().casefold() in side.formulas:
        return given
    if not isinstance(given, str | os.PathLike):
        is_value = isinstance(given, Columns) or (side.formulas and not hasattr(given, "columns"))
        return given if is_value else grid_of_frame(f"the frame of {name}", given)
    if side.formulas and not (path := Path(given)).suffix and not path.exists():
        hint = suggestion(str(given), side.formulas)
        raise InputError(f"{name} must be {', '.join(side.formulas)} or a table's file, not {str(given)!r}{hint}")
    grids = grids_in(Path(given), encoding)
    return choose_grid(grids, side.vocabulary) or grids[0]


def grids_in(path: Path, encoding: str | None) -> list[Grid]:
    """Each table in a file."""
    if suffix_of(path) in WORKBOOKS:
        from fcnf.formats.tables.workbooks.reading import read_grids

        return read_grids(path)
    return [read_grid(path, encoding)]
