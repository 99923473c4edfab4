"""A table in a grid of cells: which column is which, and where a fault is."""

import re
from collections.abc import Callable, Container
from dataclasses import replace
from typing import TypeVar

import numpy as np

from fcnf.errors import InputError, note
from fcnf.formats.deadline import paced
from fcnf.formats.tables.cells import CellError, Uncomputed, is_blank, name_in, readings
from fcnf.formats.tables.column import Column, Rows
from fcnf.formats.tables.grid import Grid, find_header, no_header
from fcnf.formats.tables.headers import Vocabulary, kind_of
from fcnf.formats.tables.units import Unit
from fcnf.wording import listed

T = TypeVar("T")

EMPTY = "the cell is empty"
REMARK = re.compile(
    r"(?i)\s*(?:[*†‡#¹²³⁴©]|//|[(\[]?[0-9a-z][)\]] |(?:foot)?notes?\b|n\.?b\b|remarks?\b|comments?\b|anmerkung|hinweis"
    r"|(?:data )?sources?\s*:|quelle\s*:|stand\s*:|legend\b|\([0-9]+ rows?\b)"
)
"""How a footnote begins."""


class Table:
    """The cells under a header, by column."""

    def __init__(self, grid: Grid, vocabulary: Vocabulary) -> None:
        self.grid, self.vocabulary = grid, vocabulary
        known, self._header = find_header(grid.rows, vocabulary)
        if not known:
            raise no_header(grid, vocabulary)
        self.header = ["" if cell is None else name_in(str(cell)) for cell in grid.rows[self._header]]
        self._body = grid.below(self._header)
        if grid.separator is not None:
            self._require_even_widths()
        self._claims = {at: claim for at, title in enumerate(self.header) if (claim := vocabulary.claim(title))}
        self.positions: dict[str, int] = {}
        """Where in the header each known column is."""
        self.later = {self.header[at]: c.column for at, c in self._claims.items() if vocabulary.is_later(c.column)}
        """By title, the columns that the first format lacked. They are the user's own until they are adopted."""
        for column in dict.fromkeys(claim.column for claim in self._claims.values() if not claim.misfit):
            if not vocabulary.is_later(column):
                self._choose(column)
        if not grid.is_only_data:
            self._take_units_row()
        self._fill_merged_cells()

    def __len__(self) -> int:
        return len(self._body.rows)

    def __contains__(self, column: object) -> bool:
        return column in self.positions

    def __getitem__(self, column: str) -> Column:
        return self._body.columns[self.positions[column]]

    def title(self, column: str) -> str:
        return self.header[self.positions[column]]

    def unit(self, column: str) -> str:
        return self._claims[self.positions[column]].unit

    def row(self, row: int) -> list[object]:
        return [column[row] for column in self._body.columns]

    def row_number(self, row: int) -> int:
        return int(self._body.rows[row]) + self.grid.first_row

    def row_name(self, row: int) -> str:
        return self.grid.row_name(int(self._body.rows[row]))

    def follows_gap(self, row: int) -> bool:
        return row > 0 and self.row_number(row) > self.row_number(row - 1) + 1

    @property
    def other(self) -> dict[str, Column]:
        """The user's own columns, by title."""
        other: dict[str, Column] = {}
        known = set(self.positions.values())
        for position, column in enumerate(self._body.columns):
            title = self.header[position] if position < len(self.header) else ""
            if position not in known and (title or not column.blank().all()):
                other[unused(title or f"column {position + 1}", other)] = column
        return other

    def error(self, row: int, column: str, cause: str) -> InputError:
        title = self.title(column) if column in self else column
        return InputError(f"{self.grid.place}, {self.row_name(row)}, column {title!r}: {cause}")

    def header_error(self, cause: str) -> InputError:
        place = f", row {self._header + self.grid.first_row}" if self.grid.first_row > 0 else ""
        return InputError(f"{self.grid.place}{place}: {cause}")

    def converted(self, column: str, convert: Callable[[object], T]) -> tuple[list[T], Rows]:
        """The value of each distinct cell of a column, known or the user's, and each row's place among them."""
        distinct, codes = (self[column] if column in self else self.other[column]).coded()
        values: list[T] = []
        try:
            values.extend(map(convert, paced(distinct)))
        except CellError as error:
            raise self.error(int((codes == len(values)).argmax()), column, str(error)) from None
        return values, codes

    def names(self, column: str) -> list[str]:
        """Empty where the cell is."""
        values, codes = self.converted(column, name_in)
        return [values[code] for code in codes.tolist()]

    def claimants(self, column: str) -> list[int]:
        """The positions of the titles that could be this column, with the likeliest first."""
        found = (at for at, claim in self._claims.items() if claim.column == column and not claim.misfit)
        return sorted(found, key=self.rank)

    def rank(self, position: int) -> int:
        return self._claims[position].rank

    def rivalry(self, column: str, first: int, second: int) -> InputError:
        rivals = " and ".join(repr(self.header[position]) for position in sorted((first, second)))
        return self.header_error(f"the columns {rivals} could both be {column}; rename one")

    def keep_only_data(self, asides: list[int]) -> None:
        """Leaves out these rows, and looks for what is harmless in such a row but not in one of data."""
        self._body = self._body.without(asides)
        self._require_unmerged()
        if hidden := (self._body.rows[np.isin(self._body.rows, self.grid.hidden_rows)] + 1).tolist():
            rows = f"row{'s' * (len(hidden) > 1)} {listed(hidden, str)}"
            note(f"{self.grid.place}, {rows}: hidden, but read like the rest")
        titled = max(position for position, title in enumerate(self.header) if title) + 1
        if self.grid.separator is not None and (short := self._body.widths < titled).any():
            place = f"{self.grid.place}, row {self.row_number(int(short.argmax()))}"
            note(f"{place}: has fewer cells than the header, so the last are taken as empty")

    def adopt(self, column: str) -> None:
        """Makes one of the `later` columns a known one."""
        if not self.claimants(column):
            at, claim = next((at, claim) for at, claim in self._claims.items() if claim.column == column)
            raise self.header_error(f"{self.header[at]!r} {claim.misfit}; work out the {column} itself")
        self._choose(column)
        self._require_unmerged()

    def disown(self, column: str) -> None:
        """Makes a known column the user's own again."""
        self.positions.pop(column, None)

    def _choose(self, column: str) -> None:
        """Which of several columns names the nodes is settled later, by the arcs."""
        first, *rest = self.claimants(column)
        if rest and self.rank(rest[0]) == self.rank(first) and column not in ("x", "y", "name"):
            raise self.rivalry(column, first, rest[0])
        self.positions[column] = first

    def _take_units_row(self) -> None:
        """A first row with no names and no numbers says only what the columns are measured in."""
        if len(self) < 2:
            return
        units = {column: "" if self[column][0] is None else self[column][0] for column in self.positions}
        if any(not isinstance(cell, str) or isinstance(cell, Uncomputed) or readings(cell) for cell in units.values()):
            return
        texts = {at: str(self._body.columns[at][0] or "").strip(" ()[]-") for at in self._claims}
        later = [at for at in texts if self.header[at] in self.later and kind_of(self._claims[at].column)]
        if any(str(units[key]).strip(" ()[]") not in ("", "-") for key in self.vocabulary.keys):
            measures = [Unit.of(texts[self.positions[column]]) for column in self.vocabulary.required_values]
            if len(measures) < 2 or not all(unit.amount or unit.money for unit in measures):
                return
        later = [at for at in later if texts[at] and not readings(texts[at])]
        if not later and all(is_blank(units[column]) for column in units if column not in self.vocabulary.keys):
            return
        for at in (*self.positions.values(), *later):
            self._claims[at] = claim = replace(self._claims[at], unit=texts[at] or self._claims[at].unit)
            if claim.misfit and at not in later:
                raise self.error(0, claim.column, f"{claim.unit!r} {claim.misfit}; work out the {claim.column} itself")
        self._body = self._body.without([0])

    def _fill_merged_cells(self) -> None:
        """A name, a yes or a remark that is merged down several rows holds for each. A number might be shared."""
        apart = {at for column, at in self.positions.items() if kind_of(column) or column in ("name", "x", "y")}
        columns, filled = list(self._body.columns), dict[int, list[object]]()
        for area in self.grid.merged:
            if area.rows[0] > self._header and (at := area.columns[0]) < len(columns) and at not in apart:
                rows = self._rows_in(area.rows)
                if len(rows) > 1 and self._body.rows[rows[0]] == area.rows[0]:
                    cells = filled[at] if at in filled else filled.setdefault(at, columns[at].tolist())
                    cells[rows.start : rows.stop] = [cells[rows[0]]] * len(rows)
        self._body = replace(
            self._body, columns=[Column(filled[at]) if at in filled else c for at, c in enumerate(columns)]
        )

    def _require_unmerged(self) -> None:
        rows = self.grid.rows
        for area in self.grid.merged:
            top, left = area.rows[0], area.columns[0]
            if top >= len(rows) or left >= len(rows[top]) or is_blank(rows[top][left]):
                continue
            for column in (column for column, position in self.positions.items() if position in area.columns):
                if top == self._header and kind_of(column) and self._has_cells_in(area.columns[1:]):
                    raise self.header_error(f"{self.title(column)!r} is merged over several columns; give each a title")
                is_apart = kind_of(column) or column == "name" or self.positions[column] != left
                covered = [row for row in self._rows_in(area.rows)[:2] if top > self._header and is_apart]
                for row in covered:
                    if (self._body.rows[row], self.positions[column]) != (top, left):
                        cause = f"the cell is merged with another that holds {rows[top][left]!r}"
                        raise self.error(row, column, f"{cause}, which may be for each or for all; unmerge them")

    def _rows_in(self, places: range) -> range:
        return range(*np.searchsorted(self._body.rows, [places.start, places.stop]).tolist())

    def _has_cells_in(self, positions: range) -> bool:
        return not all(column.blank().all() for column in self._body.columns[positions.start : positions.stop])

    def _require_even_widths(self) -> None:
        """In a text file, one separator too many or too few moves the later cells into the wrong columns."""
        body, width = self._body, len(self.header)
        wide = [row for row in np.flatnonzero(body.widths > width).tolist() if not self._is_prose(row)]
        overflowing = (row for row in paced(wide) if not all(map(is_blank, self.row(row)[width:])))
        row = next(overflowing, None)
        if row is None and wide and (body.widths <= width).any():
            row = max(wide, key=body.widths.__getitem__)
        if row is not None:
            raise InputError(
                f"{self.grid.place}, row {self.row_number(row)}: has {body.widths[row]} cells, and the header has "
                f"{width}; a name or a number with {self.grid.separator!r} in it must be in quotes"
            )

    def _is_prose(self, row: int) -> bool:
        first = str(self._body.columns[0][row])
        return " " in first and bool(REMARK.match(first)) and not any(map(readings, self.row(row)))


def unused(title: str, taken: Container[str]) -> str:
    """The title, with a number after it if it is taken."""
    candidate, count = title, 1
    while candidate in taken:
        candidate = f"{title} ({(count := count + 1)})"
    return candidate
