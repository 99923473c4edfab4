"""How each of `SIDE_TABLES` is read and written."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any, TypeVar

import numpy as np

from fcnf import diversity
from fcnf.columns import SIDE_TABLES, Columns, Limits, Sizes
from fcnf.errors import InputError, suggestion
from fcnf.formats.source import DecimalMark
from fcnf.formats.tables.amounts import amounts_in, fit_amounts, periods_in, vocabulary_of
from fcnf.formats.tables.asides import asides_among_arcs, asides_among_nodes
from fcnf.formats.tables.cells import evident_marks, is_blank, name_in, readings
from fcnf.formats.tables.doubts import units_in
from fcnf.formats.tables.grid import HEADER_ROWS, Grid
from fcnf.formats.tables.headers import AMOUNTS, FACTORS, LIMITS, PERIODS, SIZES, Vocabulary, folded
from fcnf.formats.tables.numbers import Numbers
from fcnf.formats.tables.table import EMPTY, Table
from fcnf.formats.tables.values import checked, require_distinct, values_in
from fcnf.limits import LimitError, key_of, limits_of, titles_in
from fcnf.model import Model, with_tables
from fcnf.wording import listed
from fcnf_core import UNLIMITED
from fcnf_core.problem.diversity import Diversity

C = TypeVar("C", bound=Columns)

FORMULA = "formula"
"""The title over the name of a formula, where that stands in place of a table of factors."""


def _sizes_in(table: Table, numbers: Numbers) -> Sizes:
    table.keep_only_data(asides_among_nodes(table, table.names("name"), range(len(table))))
    if not (names := table.names("name")):
        raise table.header_error("there are no sizes under the header")
    for title in table.other if "unit_cost_per_m" not in table else ():
        claim = SIZES.claim(title)
        if claim and claim.column == "unit_cost_per_m":
            raise table.header_error(f"{title!r} {claim.misfit}; work out the unit_cost_per_m itself")
        if folded(title).startswith(("unitcost", "variablecost")) or SIZES.misspelt_optional(title, ["catalogue"]):
            raise table.header_error(f"{title!r} is not a known column, but looks like unit_cost_per_m; rename it")
    columns = values_in(table, numbers)
    for column in columns.keys() & {"capacity", "fixed_cost_per_m", "unit_cost_per_m"}:
        columns[column] = np.where(columns[column] >= UNLIMITED, math.inf, columns[column])
    sizes = Sizes(names, **columns)
    require_distinct(table, names, "size", sizes.catalogue)
    return checked(table, sizes)


def _factors_in(table: Table, numbers: Numbers) -> Diversity:
    wordy = [row for row in range(len(table)) if not any(readings(table[column][row]) for column in table.positions)]
    table.keep_only_data(asides_among_arcs(table, wordy, lambda _: False))
    if not len(table):
        raise table.header_error("there are no factors under the header")
    columns = numbers.columns(table)
    for column, values in columns.items():
        if np.isnan(values).any():
            raise table.error(int(np.isnan(values).argmax()), column, EMPTY)
    customers, factors = columns["customers"].tolist(), columns["factor"].tolist()
    for fault in diversity.faults_in(customers, factors):
        raise table.error(*fault)
    return diversity.diversity_of(zip(customers, factors, strict=True))


def _limits_in(table: Table, numbers: Numbers) -> Limits:
    blank = np.logical_and.reduce([table[side].blank() for side in ("per", "sum", "min", "max") if side in table])
    table.keep_only_data(asides_among_arcs(table, np.flatnonzero(blank).tolist(), lambda _: False))
    for title in table.other:
        absent = [column for column in LIMITS.specs if column not in table]
        if (hint := suggestion(title, absent)) or folded(title) in (
            "value",
            "bound",
            "rhs",
            "limit",
            "filter",
            "column",
        ):
            raise table.header_error(f"{title!r} is none of the columns {listed(['name', *LIMITS.specs])}{hint}")
    limits = Limits(table.names("name"), **values_in(table, numbers))
    for column in ("name", "per"):
        for row, cell in enumerate(getattr(limits, column) or [None] * len(table)):
            if not cell:
                raise table.error(row, column, EMPTY)
    return checked(table, limits)


def titles_limited_by(sides: Mapping[str, object]) -> set[str]:
    """The `key_of` each column that the limits among these side tables name."""
    if isinstance(given := sides.get("limits"), Grid):
        table = Table(given, LIMITS)
        texts: dict[str, Any] = {column: table.names(column) for column in ("sum", "where") if column in table}
        given = Limits(table.names("name"), **texts)
    return titles_in(given) if isinstance(given, Limits) else set()


def _fit_limits(model: Model, table: Table | None, decimal: DecimalMark | None, usual: DecimalMark | None) -> None:
    """Reads the numbers in the user's columns that the limits sum, and finds what is wrong with the limits."""
    summed = titles_in(model.limits, only_numbers=True)

    def as_numbers(cells: Sequence[object]) -> list[object]:
        marks = evident_marks(cells)
        mark = decimal or (marks.pop() if len(marks) == 1 else usual) or "point"
        return [readings(cell).get(mark, cell) if isinstance(cell, str) else cell for cell in cells]

    def converted(own: C) -> C:
        return replace(
            own, other={key: as_numbers(cells) if key_of(key) in summed else cells for key, cells in own.other.items()}
        )

    model.sizes = converted(model.sizes)
    vars(model).update(vars(with_tables(model, converted(model.nodes), converted(model.arcs))))
    try:
        limits_of(model, np.arange(len(model.sizes), dtype=np.int32))
    except LimitError as error:
        raise (error if table is None else table.error(error.row, error.column, error.cause)) from None


def _formula_in(grid: Grid) -> Diversity | None:
    if not grid.rows or [folded(cell) for cell in grid.rows[0] if cell] != [FORMULA]:
        return None
    names = [name_in(cell) for column in grid.below(0).columns for cell in column.tolist() if not is_blank(cell)]
    try:
        return diversity.diversity_of(" ".join(names))
    except InputError as error:
        raise InputError(f"{grid.place}, {grid.row_name(1)}: {error}") from None


def _sheet_of_diversity(given: Diversity) -> dict[str, Sequence[object]]:
    return {FORMULA: [given.name]} if given.name else {"customers": [*given.customers], "factor": [*given.factor]}


@dataclass(frozen=True)
class Side:
    vocabulary: Vocabulary
    read: Callable[[Table, Numbers], object]
    sheet: Callable[[Any], dict[str, Sequence[object]]] | None = None
    """For a value that is not `Columns`."""
    telling: tuple[str, ...] = ()
    """The columns that show a table to be of this kind, if they are not its required values."""

    @property
    def telling_columns(self) -> tuple[str, ...]:
        return self.telling or self.vocabulary.required_values

    def vocabulary_for(self, grid: Grid) -> Vocabulary:
        return vocabulary_of(grid) if self.vocabulary is AMOUNTS else self.vocabulary

    def is_likely_in(self, grid: Grid) -> bool:
        """Whether the grid has a title of this table's, so that what it lacks is a fault."""
        titles = [cell for row in grid.rows[:HEADER_ROWS] for cell in row]
        columns = map(self.vocabulary_for(grid).column_of, titles)
        return FORMULA in map(folded, titles) or any(column in self.telling_columns for column in columns)


SIDES = {
    "sizes": Side(SIZES, _sizes_in),
    "diversity": Side(FACTORS, _factors_in, _sheet_of_diversity),
    "periods": Side(PERIODS, periods_in, telling=("period",)),
    "amounts": Side(AMOUNTS, amounts_in, telling=("product", "period", "amount")),
    "limits": Side(LIMITS, _limits_in),
}


def add_sides(
    model: Model,
    sides: Mapping[str, object],
    decimal: DecimalMark | None,
    usual: DecimalMark | None = None,
    read: Mapping[str, Table] = MappingProxyType({}),
) -> list[tuple[str, str, str]]:
    """Gives the model each side table, from its grid or as it is. Returns the units of their columns.

    Limits and amounts need the model's arcs and nodes, whose files are likely to have the `usual` mark. `read` has
    the tables of those, to name a cell in.
    """
    units, tables = [], dict(read)
    for name, given in sides.items():
        if isinstance(given, Grid) and SIDE_TABLES[name].formulas:
            given = _formula_in(given) or given
        if isinstance(given, Grid):
            table = tables[name] = Table(given, SIDES[name].vocabulary_for(given))
            given = SIDES[name].read(table, numbers := Numbers([table], decimal))
            units += units_in(table, numbers.currencies)
        setattr(model, name, given)
    if sides.keys() & {"amounts", "periods"}:
        fit_amounts(model, tables)
    if "limits" in sides:
        _fit_limits(model, tables.get("limits"), decimal, usual)
    return units
