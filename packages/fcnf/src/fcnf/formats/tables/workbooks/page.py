"""One sheet of a workbook, whatever kind of file it came from."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from fcnf.errors import InputError
from fcnf.formats.deadline import paced
from fcnf.formats.tables.cells import Uncomputed
from fcnf.formats.tables.grid import Area, Grid

MOST_CELLS = 30_000_000

_EXACT_INTEGERS = 2**53


@dataclass
class Page:
    """What a sheet holds besides plain values. A library for values shows a cell in error as an empty one."""

    name: str
    cells: dict[tuple[int, int], object] = field(default_factory=dict)
    """By row and column, what stands in place of the plain value."""
    merged: list[Area] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    height: int = 0
    width: int = 0
    """How far the cells that hold something reach, where that is known before the values are read."""

    def reach(self, row: int, column: int) -> None:
        self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)

    def require_modest_size(self, path: Path) -> None:
        """The values come as a full rectangle, so one stray cell far away could take all memory."""
        if self.height * self.width > MOST_CELLS:
            raise InputError(
                f"{path}, sheet {self.name!r}: its cells reach to row {self.height:,} and column {self.width:,}, "
                f"and the limit is {MOST_CELLS:,} cells; delete any that stand far from the table"
            )

    def grid(self, path: Path, values: list[list[object]]) -> Grid:
        """An empty cell is "" among the values."""
        rows = [[] if row.count("") == len(row) else list(map(_plain, row)) for row in paced(values)]
        for (row, column), cell in paced(self.cells.items()):
            rows.extend([] for _ in range(len(rows), row + 1))
            rows[row].extend([None] * (column + 1 - len(rows[row])))
            rows[row][column] = cell
        place = f"{path}, sheet {self.name!r}"
        return Grid(place, rows, sheet=self.name, merged=self.merged, hidden_rows=self.hidden_rows)


def uncomputed(formula: str) -> Uncomputed:
    """A formula that was filled down a column has its text in the first cell only."""
    return Uncomputed(f"={formula.removeprefix('=') or '…'}")


def padded_width(number_format: str) -> int:
    """The format 000 shows 7 as 007, which is then a name. 0 for any other kind of format."""
    return len(number_format) if re.fullmatch("00+", number_format) else 0


def _plain(value: object) -> object:
    if type(value) is float and value.is_integer() and abs(value) < _EXACT_INTEGERS:
        return int(value)
    return None if value == "" else value
