"""Finding a table in a grid of cells: its header, its columns and its rows of data."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import TypeVar

from fcnf.errors import InputError, note, suggestion
from fcnf.formats.source import DecimalMark
from fcnf.formats.tables.cells import CellError, Uncomputed, is_blank, name_in, readings
from fcnf.formats.tables.headers import Vocabulary, folded

T = TypeVar("T")

HEADER_ROWS = 100
"""The header must be among this many first rows."""

_TOTALS = ("total", "totals", "sum", "grandtotal", "summe", "gesamt")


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


def find_header(rows: Sequence[Sequence[object]], vocabulary: Vocabulary) -> tuple[int, int]:
    """The number of known columns in the row that has most, and that row. No columns if a required one is missing."""
    best = (0, 0)
    for row, cells in enumerate(rows[:HEADER_ROWS]):
        columns = set(map(vocabulary.column_of, cells)) - {None}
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


class Table:
    """The cells under a header, by column."""

    def __init__(self, grid: Grid, vocabulary: Vocabulary) -> None:
        self.grid, self.vocabulary = grid, vocabulary
        known, header = find_header(grid.rows, vocabulary)
        if not known:
            raise _no_header(grid, vocabulary)
        self._header_number = header + grid.first_row
        titles = ["" if cell is None else name_in(str(cell)) for cell in grid.rows[header]]
        numbered = enumerate(grid.rows[header + 1 :], self._header_number + 1)
        body = {number: row for number, row in numbered if not all(map(is_blank, row))}
        if grid.separator is not None:
            self._check_widths(body, titles)
        self.row_numbers = list(body)
        columns = [list(column) for column in zip_longest(titles, *body.values())]

        self.titles: dict[str, str] = {}
        self.cells: dict[str, list[object]] = {}
        self.other: dict[str, list[object]] = {}
        known_at = self._positions(titles)
        for position, (title, *cells) in enumerate(columns):
            if position in known_at:
                self.titles[known_at[position]], self.cells[known_at[position]] = str(title), cells
            elif title or not all(map(is_blank, cells)):
                self.other[unused(str(title or f"column {position + 1}"), self.other)] = cells
        self._drop_units_row()

    def __len__(self) -> int:
        return len(self.row_numbers)

    def error(self, row: int, column: str, cause: str) -> InputError:
        return InputError(f"{self.grid.place}, row {self.row_numbers[row]}, column {self.titles[column]!r}: {cause}")

    def header_error(self, cause: str) -> InputError:
        is_file = self.grid.first_row > 0
        return InputError(f"{self.grid.place}{f', row {self._header_number}' if is_file else ''}: {cause}")

    def converted(self, column: str, convert: Callable[[object], T], blank: T | None = None) -> list[T]:
        """The column's values. An empty cell is `blank`, or an error if that is None."""
        values: list[T] = []
        seen: dict[object, T] = {}
        for row, cell in enumerate(self.cells[column]):
            try:
                if type(cell) is str and cell in seen:
                    values.append(seen[cell])
                elif is_blank(cell):
                    if blank is None:
                        raise CellError("the cell is empty")
                    values.append(blank)
                elif type(cell) is str:
                    values.append(seen.setdefault(cell, convert(cell)))
                else:
                    values.append(convert(cell))
            except CellError as error:
                raise self.error(row, column, str(error)) from None
        return values

    def drop_totals_row(self, is_node: Callable[[str], bool]) -> None:
        """Leaves out a last row that is labelled as a total, unless `is_node` says that the label is a name."""
        if len(self) < 2:
            return
        keys = [self.cells[column][-1] for column in self.vocabulary.required if column != "flow"]
        labels = [cell for cell in keys if not is_blank(cell)]
        if len(labels) == len(keys) > 1:
            return
        labels = labels or [cells[-1] for cells in self.other.values() if not is_blank(cells[-1])][:1]
        if labels and folded(labels[0]) in _TOTALS and not is_node(name_in(str(labels[0]))):
            note(f"{self.grid.place}, row {self.row_numbers[-1]}: left out, as a row of totals")
            self._drop(-1)

    def _drop_units_row(self) -> None:
        """A first row with no names and no numbers says only what the columns are measured in."""
        if len(self) < 2:
            return
        for column, cells in self.cells.items():
            cell = "" if cells[0] is None else cells[0]
            if not isinstance(cell, str) or isinstance(cell, Uncomputed) or readings(cell):
                return
            if column in self.vocabulary.required and cell.strip() not in ("", "-"):
                return
        optional = (cells[0] for column, cells in self.cells.items() if column not in self.vocabulary.required)
        if not all(map(is_blank, optional)):
            self._drop(0)

    def _drop(self, row: int) -> None:
        del self.row_numbers[row]
        for column in (*self.cells.values(), *self.other.values()):
            del column[row]

    def _positions(self, titles: list[str]) -> dict[int, str]:
        """A column's own name outranks a synonym, which is then just another of the user's columns."""
        claims: dict[str, list[int]] = {}
        for position, title in enumerate(titles):
            if column := self.vocabulary.column_of(title):
                claims.setdefault(column, []).append(position)
        known_at = {}
        for column, positions in claims.items():
            positions = [position for position in positions if folded(titles[position]) == folded(column)] or positions
            if len(positions) > 1 and column not in ("x", "y"):
                rivals = f"{titles[positions[0]]!r} and {titles[positions[1]]!r}"
                raise self.header_error(f"the columns {rivals} could both be {column}; rename one")
            known_at[positions[0]] = column
        return known_at

    def _check_widths(self, body: dict[int, Sequence[object]], titles: list[str]) -> None:
        """In a text file, one separator too many or too few moves the later cells into the wrong columns."""
        for number, row in body.items():
            if len(row) > len(titles) and not all(map(is_blank, row[len(titles) :])):
                raise self._width_error(number, len(row), len(titles))
        widths = [len(row) for row in body.values()]
        if widths and min(widths) <= len(titles) < max(widths):
            raise self._width_error(list(body)[widths.index(max(widths))], max(widths), len(titles))
        titled = max(position for position, title in enumerate(titles) if title) + 1
        if short := next((number for number, row in body.items() if len(row) < titled), None):
            note(f"{self.grid.place}, row {short}: has fewer cells than the header, so the last are taken as empty")

    def _width_error(self, number: int, cells: int, titles: int) -> InputError:
        return InputError(
            f"{self.grid.place}, row {number}: has {cells} cells, and the header has {titles}; "
            f"a name or a number with {self.grid.separator!r} in it must be in quotes"
        )


def unused(title: str, taken: Iterable[str]) -> str:
    """The title, with a number after it if it is taken."""
    taken, candidate, count = set(taken), title, 1
    while candidate in taken:
        candidate = f"{title} ({(count := count + 1)})"
    return candidate


def _no_header(grid: Grid, vocabulary: Vocabulary) -> InputError:
    rows = [row for row in grid.rows[:HEADER_ROWS] if not all(map(is_blank, row))]
    if not rows:
        return InputError(f"{grid.place}: is empty, and should be the table of {vocabulary.kind}")
    likeliest = max(rows, key=lambda row: len(set(map(vocabulary.column_of, row)) - {None}))
    missing = next(column for column in vocabulary.required if column not in map(vocabulary.column_of, likeliest))
    unknown = [str(cell)[:40] for cell in likeliest if not is_blank(cell) and not vocabulary.column_of(cell)]
    hint = suggestion(missing, unknown).replace("did you mean", "is it")
    return InputError(f"{grid.place}: a table of {vocabulary.kind} needs a column {missing!r} in its header{hint}")
