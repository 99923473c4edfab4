"""The values in a table's columns, checked as `fcnf.columns` declares."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from fcnf.columns import Columns, Spec
from fcnf.errors import InputError, note
from fcnf.formats.stamp import Stamp
from fcnf.formats.tables.cells import CellError, flag_in, is_blank, is_dash, readings
from fcnf.formats.tables.numbers import Numbers
from fcnf.formats.tables.table import EMPTY, Table
from fcnf.model.cases import PRODUCT_COST

C = TypeVar("C", bound=Columns)


def values_in(table: Table, numbers: Numbers, sides: Collection[str] = ()) -> dict[str, Any]:
    """The keywords for the table's `Columns`, with the user's own columns as `other`. `sides` names the side tables."""
    columns = numbers.columns(table)
    for column in dict.fromkeys(table.later.values()):
        if (values := _later_values(table, column, numbers, sides)) is not None:
            columns[column] = values
    other = {title: cells.tolist() for title, cells in table.other.items()}
    for column in [column for column in columns if column.startswith(PRODUCT_COST)]:
        other[column] = [None if math.isnan(cost) else cost for cost in columns.pop(column).tolist()]
    return columns | {"other": other}


def _later_values(table: Table, column: str, numbers: Numbers, sides: Collection[str]) -> Any:
    """A column that the first format lacked may be an older one of the user's, as `built` may be a year.

    It is ours if the file says that its format has it, or if it says nothing and every cell is valid.
    """
    spec, stamp = table.vocabulary.specs[column], table.grid.stamp
    is_needed, is_too_old = spec.needs in sides, stamp.predates(spec.version)
    is_idle = spec.needs is not None and not is_needed
    try:
        table.adopt(column)
        title, values = table.title(column), numbers.column(table, column)
        for row, cause in spec.faults_in(values):
            raise _fault(table, row, column, values[row], cause)
    except InputError as error:
        if is_needed or not (is_idle or is_too_old or stamp.version is None):
            raise
        _carry(table, column, None if is_idle or is_too_old else str(error))
        return None
    if is_too_old:
        message = f"{table.grid.place}, column {title!r}: {lacks(stamp, column)}"
        is_used = any(value and value != spec.blank for value in values)
        if is_needed and is_used:
            raise InputError(message)
        _carry(table, column, message if is_used and not is_idle else None)
        return None
    if is_idle:  # see `Columns.is_also_carried`
        table.disown(column)
    return None if is_idle and title != column else values


def _carry(table: Table, column: str, cause: str | None) -> None:
    table.disown(column)
    if cause is not None:
        note(f"{cause}; the column is kept, but plays no part in the plan")


def lacks(stamp: Stamp, what: str) -> str:
    return (
        f"the file says that it is format {stamp.version}, which has no {what} "
        "(tables that a spreadsheet or a GIS saves as CSV have no such limit)"
    )


def could_be(cells: Iterable[object], spec: Spec) -> bool:
    """Whether each of these cells is valid for such a column."""
    is_free = spec.blank is None and not spec.words
    for cell in (cell for cell in cells if not is_free and not is_blank(cell) and not is_dash(cell)):
        if spec.words:
            if str(cell).strip().casefold() not in spec.words:
                return False
        elif isinstance(spec.blank, bool):
            try:
                flag_in(cell)
            except CellError:
                return False
        elif all(any(spec.faults_in(number)) for number in readings(cell).values()):
            return False
    return True


def checked(table: Table, columns: C) -> C:
    for row, column, cause in columns.faults_in(vars(columns)):
        raise _fault(table, row, column, getattr(columns, column)[row], cause)
    return columns


def _fault(table: Table, row: int, column: str, value: float | str, cause: str) -> InputError:
    if isinstance(value, str):
        return table.error(row, column, f"{value!r} {cause}")
    return table.error(row, column, EMPTY if math.isnan(value) else f"{value:.12g} {cause}")


def split_signed(table: Table, columns: dict[str, Any]) -> None:
    """Where a table has only one of supply and demand, that column can hold both, told apart by sign."""
    for signed, opposite in (("supply", "demand"), ("demand", "supply")):
        if opposite not in table and signed in table:
            amounts = columns[signed]
            negative = np.isfinite(amounts) & (amounts < 0)
            columns[signed], columns[opposite] = np.where(negative, 0.0, amounts), np.where(negative, -amounts, 0.0)


def require_distinct(table: Table, names: Sequence[str], what: str, groups: Sequence[str | None] | None = None) -> None:
    """Each row needs a name of its own, within its group if there are groups."""
    (column,) = table.vocabulary.keys
    if "" in names:
        raise table.error(names.index(""), column, EMPTY)
    keys: Sequence[object] = names if groups is None else list(zip(names, groups, strict=True))
    first_row: dict[object, int] = {}
    for row, key in enumerate(keys if len(set(keys)) < len(keys) else ()):
        if (first := first_row.setdefault(key, row)) != row:
            raise table.error(row, column, f"{names[row]!r} is already the {what} of {table.row_name(first)}")
