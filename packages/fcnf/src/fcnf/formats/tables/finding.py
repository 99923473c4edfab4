"""The tables that a file holds, and the side tables that come with it."""

import os
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from fcnf.errors import note
from fcnf.formats.suffixes import WORKBOOKS, side_file_of, suffix_of
from fcnf.formats.tables.delimited import read_grid
from fcnf.formats.tables.grid import ColumnGrid, Grid
from fcnf.formats.tables.sides import FORMULA, SIDES
from fcnf.plans.case_tables import CASE_TABLES


def side_files_beside(path: Path, names: Iterable[str] = SIDES) -> dict[str, Path]:
    """The side tables that were written with this file, if its format holds only one table."""
    files = {name: side_file_of(path, name) for name in names}
    return {name: file for name, file in files.items() if os.path.isfile(file)}  # noqa: PTH113 (a name may be too long)


def retire_stale_side_files(path: Path, written: Collection[str]) -> None:
    """Those of a model that was written here before would be read as this one's. They may have been edited since."""
    for name, file in side_files_beside(path, [*SIDES, *CASE_TABLES]).items():
        if name not in written:
            file.replace(old := file.with_name(f"{file.name}.old"))
            note(f"{file}: renamed to {old.name}, since {path.name} now has no {name}")


def sides_among(facts: Mapping[Any, object], place: str) -> dict[str, Grid]:
    """The side tables that `facts_of` put among the attributes of a frame or a graph."""
    grids: dict[str, Grid] = {}
    for name, side in SIDES.items():
        sheet = facts.get(name)
        if isinstance(sheet, Mapping) and (sheet.keys() >= {*side.vocabulary.required} or sheet.keys() == {FORMULA}):
            grids[name] = ColumnGrid.of(f"the {name} of {place}", sheet, "row {}".format)
    return grids


def grids_in(path: Path, encoding: str | None) -> list[Grid]:
    """Each table in a text file or a workbook."""
    if suffix_of(path) not in WORKBOOKS:
        return [read_grid(path, encoding)]
    from fcnf.formats.tables.workbooks.reading import read_grids

    return read_grids(path)
