"""The values in a table's columns, checked as `fcnf.columns` declares."""

import math
from collections.abc import Collection, Sequence
from typing import Any, TypeVar

from fcnf.columns import Columns
from fcnf.errors import InputError, note
from fcnf.formats.tables.numbers import Numbers
from fcnf.formats.tables.table import EMPTY, Table

C = TypeVar("C", bound=Columns)


def values_in(table: Table, numbers: Numbers, sides: Collection[str] = ()) -> dict[str, Any]:
    """The keywords for the table's `Columns`, with the user's own columns as `other`. `sides` names the side tables."""
    columns = numbers.columns(table)
    for column in dict.fromkeys(table.later.values()):
        if (values := _later_values(table, column, numbers, sides)) is not None:
            columns[column] = values
    return columns | {"other": {title: cells.tolist() for title, cells in table.other.items()}}


def _later_values(table: Table, column: str, numbers: Numbers, sides: Collection[str]) -> Any:
    """A column that the first format lacked may be an older one of the user's, as `built` may be a year.

    It is ours if the file says that its format has it, or if it says nothing and every cell is valid.
    """
    spec, version = table.vocabulary.specs[column], table.grid.version
    is_needed, is_idle = spec.needs in sides, spec.needs is not None and spec.needs not in sides
    try:
        table.adopt(column)
        values = numbers.column(table, column)
        for row, cause in spec.faults_in(values):
            raise _fault(table, row, column, values[row], cause)
    except InputError as error:
        if is_needed or (version or 0) >= spec.version:
            raise
        if version is None and not is_idle:
            note(f"{error}, so the column is kept, but plays no part in the plan")
        table.disown(column)
        return None
    title = table.title(column)
    if version is not None and version < spec.version:
        cause = f"the file is of format {version}, which has no {column}; for it to count, convert the file to CSV"
        if is_needed:
            raise InputError(f"{table.grid.place}: the {spec.needs} need the column {title!r}, but {cause}")
        if not is_idle and not table[column].blank().all():
            note(f"{table.grid.place}: the column {title!r} is kept, but plays no part in the plan: {cause}")
        table.disown(column)
        return None
    if is_idle and version is None:
        table.disown(column)
        return values if title == column else None  # see `Columns.is_also_carried`
    return values


def checked(table: Table, columns: C) -> C:
    for row, column, cause in columns.faults_in(vars(columns)):
        raise _fault(table, row, column, getattr(columns, column)[row], cause)
    return columns


def _fault(table: Table, row: int, column: str, value: float, cause: str) -> InputError:
    return table.error(row, column, EMPTY if math.isnan(value) else f"{value:.12g} {cause}")


def require_distinct(table: Table, names: Sequence[str], what: str, groups: Sequence[str | None] | None = None) -> None:
    """Each row needs a name of its own, within its group if there are groups."""
    if "" in names:
        raise table.error(names.index(""), "name", EMPTY)
    keys: Sequence[object] = names if groups is None else list(zip(names, groups, strict=True))
    first_row: dict[object, int] = {}
    for row, key in enumerate(keys if len(set(keys)) < len(keys) else ()):
        if (first := first_row.setdefault(key, row)) != row:
            raise table.error(row, "name", f"{names[row]!r} is already the {what} of {table.row_name(first)}")
