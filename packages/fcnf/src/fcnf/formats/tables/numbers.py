"""The columns of numbers and of yes or no. Whether `1.234` has a decimal point is settled by the numbers around it."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from fcnf.errors import note
from fcnf.formats.deadline import paced
from fcnf.formats.source import DecimalMark
from fcnf.formats.tables import cells
from fcnf.formats.tables.cells import CellError
from fcnf.formats.tables.column import Plain
from fcnf.formats.tables.headers import kind_of
from fcnf.formats.tables.table import Table
from fcnf.model.cases import PRODUCT_COST
from fcnf_core import Floats


class Numbers:
    def __init__(self, tables: Sequence[Table], decimal: DecimalMark | None) -> None:
        self._tables, self._decimal = tables, decimal
        self._plain: dict[tuple[Table, str], Plain | None] = {}
        self._evidence: dict[tuple[Table, str], set[DecimalMark]] = {}
        self.currencies: dict[tuple[Table, str], str] = {}
        """Of the columns whose cells name one."""

    def column(self, table: Table, column: str) -> Any:
        """The values of a known column: numbers, yes or no, or text."""
        spec = table.vocabulary.specs[column]
        if (blank := spec.blank) is None:
            names = table.names(column)
            return ["" if cells.is_dash(name) else name.casefold() for name in names] if spec.words else names
        if isinstance(blank, bool):
            flags, codes = table.converted(column, lambda cell: not cells.is_blank(cell) and cells.flag_in(cell))
            return np.array(flags, np.bool_)[codes]
        return self._column(table, column, blank)

    def columns(self, table: Table) -> dict[str, Any]:
        return {column: self.column(table, column) for column in table.vocabulary.specs if column in table}

    def _column(self, table: Table, column: str, blank: float) -> Floats:
        if (plain := self._plain_of(table, column)) and plain.mark in (None, self._mark_of_plain(table, column, plain)):
            return np.where(np.isnan(plain.values), blank, plain.values)
        signs = cells.currencies_in(paced(table[column].coded()[0]))
        if len(signs) > 1:
            cause = f"amounts are in several currencies ({', '.join(sorted(signs))}); convert them to one"
            raise table.header_error(f"column {table.title(column)!r}: {cause}")
        if signs:
            self.currencies[table, column] = signs.pop()

        @cache
        def mark(has_comma: bool) -> DecimalMark | None:
            mark = self._mark(table, column)
            if mark is None and not self._has_evidence(table, column):
                mark, place = table.grid.usual_mark, table.grid.place
                if table.grid.is_only_data and not has_comma:  # a layer's numbers may be stored as text
                    column_place = f"{place}, column {table.title(column)!r}"
                    note(f"{column_place}: points are read as decimal; if they are not, use --decimal comma")
                    return "point"
                if mark == "point" and has_comma:
                    note(f"{place}: commas in numbers are read as thousands; if they are not, use --decimal comma")
            return mark

        def number(cell: object) -> float:
            if cells.is_blank(cell):
                return blank
            if cells.is_dash(cell):
                return _dash(table, column, str(cell), blank)
            found = cells.readings(cell)
            if len(set(found.values())) == 1:
                return next(iter(found.values()))
            return cells.number_in(cell, mark("," in str(cell)) if found else None)

        values, codes = table.converted(column, number)
        return np.array(values, np.float64)[codes]

    def _plain_of(self, table: Table, column: str) -> Plain | None:
        if (table, column) not in self._plain:
            plain = table[column].plain()
            self._plain[table, column] = None if plain is None or (plain.values == -np.inf).any() else plain
        return self._plain[table, column]

    def _mark_of_plain(self, table: Table, column: str, plain: Plain) -> DecimalMark | None:
        if plain.mark is None or self._has_evidence(table, column):
            return plain.mark and self._mark(table, column)
        return table.grid.usual_mark

    def _has_evidence(self, table: Table, column: str) -> bool:
        return bool(self._nearest_evidence(table, column))

    def _mark(self, table: Table, column: str) -> DecimalMark | None:
        marks = self._nearest_evidence(table, column)
        return next(iter(marks)) if len(marks) == 1 else None

    def _nearest_evidence(self, table: Table, column: str) -> set[DecimalMark]:
        """The user's word, or else what the column shows, its table, or the tables with the same separator."""
        if self._decimal is not None:
            return {self._decimal}
        alike = [other for other in self._tables if other.grid.separator == table.grid.separator]
        marks = self._shown(table, column)
        for among in ([table], alike):
            measures = ((other, name) for other in among for name in other.positions if _is_measure(other, name))
            marks = marks or {mark for measure in measures for mark in self._shown(*measure)}
        return marks

    def _shown(self, table: Table, column: str) -> set[DecimalMark]:
        if (table, column) not in self._evidence:
            if (plain := self._plain_of(table, column)) is None:
                self._evidence[table, column] = cells.evident_marks(paced(table[column].coded()[0]))
            else:
                self._evidence[table, column] = {plain.mark} if plain.mark and plain.is_evident else set()
        return self._evidence[table, column]


def _is_measure(table: Table, column: str) -> bool:
    """Coordinates are left out, since they often come from elsewhere."""
    return kind_of(column) is not None or column in table.vocabulary.required_values


def _dash(table: Table, column: str, cell: str, blank: float) -> float:
    """It is a zero or an empty cell, which must then be the same. Accounts pad it with spaces."""
    if np.isnan(blank) and column in table.vocabulary.required:
        raise CellError(f"{cell.strip()!r} is not a number")
    if column.startswith(PRODUCT_COST):
        raise CellError(f"{cell.strip()!r} could be free, barred or as usual; write 0 or inf, or leave the cell empty")
    if blank == np.inf:
        raise CellError(f"{cell.strip()!r} could be zero or no limit; write 0, or leave the cell empty")
    if kind_of(column) in ("price", "charge") and not cell.endswith(" "):
        note(f"{table.grid.place}, column {table.title(column)!r}: a dash is read as a cost of 0")
    return blank
