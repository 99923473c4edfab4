"""Cells as a file has them, and where among them a table's header is."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, zip_longest
from typing import Any, NamedTuple

import numpy as np

from fcnf.errors import InputError, suggestion
from fcnf.formats.deadline import paced
from fcnf.formats.source import DecimalMark
from fcnf.formats.stamp import Stamp
from fcnf.formats.tables.cells import is_blank, is_dash, readings
from fcnf.formats.tables.column import Column, Rows
from fcnf.formats.tables.headers import Vocabulary, folded

HEADER_ROWS = 100
"""The header must be among this many first rows."""

_NO_TITLE = re.compile(r"^[0-9.,+-]*$|[0-9]{2}$")


class Area(NamedTuple):
    rows: range
    columns: range


@dataclass(frozen=True, eq=False)
class Body:
    """The rows under a header that are not empty, by column."""

    rows: Rows
    """Their places in the grid."""
    columns: list[Column]
    widths: Rows
    """How many cells each has."""

    def without(self, rows: Rows | list[int]) -> "Body":
        if not len(rows):
            return self
        kept = np.delete(np.arange(len(self.rows)), rows)
        return Body(self.rows[kept], [column.take(kept) for column in self.columns], self.widths[kept])


@dataclass(frozen=True, eq=False)
class Grid:
    place: str
    rows: Sequence[Sequence[object]]
    sheet: str = ""
    separator: str | None = None
    """Between the cells, if the grid is a text file."""
    usual_mark: DecimalMark | None = None
    """The decimal mark that this kind of file has, if its numbers do not show it."""
    first_row: int = 1
    merged: Sequence[Area] = ()
    """Cells that are shown as one. The first holds the value."""
    hidden_rows: Sequence[int] = ()
    stamp: Stamp = field(default_factory=Stamp)
    is_only_data: bool = False
    """Whether each row under the header is a record, as in a layer, and none can be units, a total or a remark."""

    def row_name(self, row: int) -> str:
        return f"row {row + self.first_row}"

    def below(self, header: int) -> Body:
        rows = self.rows
        kept = [row for row in paced(range(header + 1, len(rows))) if not all(map(is_blank, rows[row]))]
        body = [rows[row] for row in kept]
        columns = [Column(cells[1:]) for cells in zip_longest(rows[header], *body)]
        return Body(np.array(kept, np.intp), columns, np.fromiter(map(len, body), np.intp, len(body)))


@dataclass(frozen=True, eq=False, kw_only=True)
class ColumnGrid(Grid):
    """A table that is stored by column, as a layer is. Its `rows` are only the header."""

    columns: Sequence[Sequence[object]]
    record_name: Callable[[int], str]

    @classmethod
    def of(
        cls, place: str, columns: Mapping[str, Sequence[object]], record_name: Callable[[int], str], **facts: Any
    ) -> "ColumnGrid":
        facts |= {"columns": list(columns.values()), "record_name": record_name}
        return cls(place, [list(columns)], first_row=-1, is_only_data=True, **facts)

    def row_name(self, row: int) -> str:
        return self.record_name(row - 1)

    def below(self, header: int) -> Body:
        count = len(self.columns[0])
        columns = [Column(list(cells)) for cells in self.columns]
        return Body(np.arange(1, count + 1), columns, np.full(count, len(columns)))


def grid_of_frame(place: str, frame: Any) -> Grid:
    if not hasattr(frame, "reset_index"):
        raise InputError(f"{place} must be a pandas DataFrame, not a {type(frame).__name__}")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return Grid(place, [list(map(str, frame.columns)), *rows], usual_mark="point", first_row=-1)


def find_header(rows: Sequence[Sequence[object]], vocabulary: Vocabulary) -> tuple[int, int]:
    """The number of known columns in the row that has most, and that row. No columns if a required one is missing."""
    best = (0, 0)
    for row, cells in enumerate(rows[:HEADER_ROWS]):
        words = [cell for cell in cells if isinstance(cell, str) and not _NO_TITLE.search(cell)]
        columns = set(map(vocabulary.column_of, words)) - {None} if len(words) > best[0] else set()
        if columns >= set(vocabulary.required) and len(columns) > best[0]:
            best = (len(columns), row)
    return best


def choose_grid(grids: Sequence[Grid], vocabulary: Vocabulary) -> Grid | None:
    """The sheet that is named for this kind of table, or else the one grid that has its header."""
    named = [grid for grid in grids if folded(grid.sheet) in vocabulary.sheet_names.split()]
    scores = {grid: find_header(grid.rows, vocabulary)[0] for grid in grids}
    fitting = [grid for grid in named if folded(grid.sheet) == vocabulary.kind]
    for least, among in ((1, named), (2, grids), (1, grids)):
        fitting = fitting or [grid for grid in among if scores[grid] >= least]
    if len(fitting) > 1:
        places = f"{fitting[0].place} and {fitting[1].place}"
        raise InputError(f"{places} both look like the table of {vocabulary.kind}; keep one, or name its sheet so")
    return fitting[0] if fitting else None


def no_header(grid: Grid, vocabulary: Vocabulary) -> InputError:
    rows = [row for row in grid.rows[:HEADER_ROWS] if not all(map(is_blank, row))]
    if not rows:
        return InputError(f"{grid.place}: is empty, and should be the table of {vocabulary.kind}")
    likeliest = max(rows, key=lambda row: len(set(map(vocabulary.column_of, row)) - {None}))
    missing = next(column for column in vocabulary.required if column not in map(vocabulary.column_of, likeliest))
    for title in likeliest:
        if (claim := vocabulary.claim(title)) and claim.column == missing:
            return InputError(f"{grid.place}: {title!r} {claim.misfit}; work out the {missing} itself")
    unknown = [str(cell)[:40] for cell in likeliest if not is_blank(cell) and not vocabulary.column_of(cell)]
    hint = suggestion(missing, unknown).replace("did you mean", "is it")
    if "to" in vocabulary.required and is_matrix(rows, vocabulary):
        hint += (
            ". This looks like a matrix, with a column for each destination, which does not say what its numbers are; "
            "give one row for each arc, under titles such as from, to and unit_cost"
        )
    return InputError(f"{grid.place}: a table of {vocabulary.kind} needs a column {missing!r} in its header{hint}")


def is_matrix(rows: Sequence[Sequence[object]], vocabulary: Vocabulary) -> bool:
    """Whether some row has two or more unknown titles after its first cell, with a label and numbers under them."""
    for titles, first in pairwise(row for row in rows[:HEADER_ROWS] if not all(map(is_blank, row))):
        destinations = [title for title in titles[1:] if not is_blank(title)]
        label, *numbers = (cell for cell in first if not is_blank(cell))
        is_header = not readings(titles[0]) and not any(map(vocabulary.column_of, destinations[:-1]))
        has_numbers = bool(numbers) and all(readings(cell) or is_dash(cell) for cell in numbers)
        if len(destinations) > 1 and is_header and has_numbers and not vocabulary.column_of(label):
            return True
    return False
