"""One row of a model's tables, checked as it is added or changed."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias, TypeVar

from fcnf.columns import Columns
from fcnf.errors import InputError, suggestion
from fcnf.model.cases import PRODUCT_COST

Row: TypeAlias = dict[str, Any]
_Table = TypeVar("_Table", bound=Columns)


def changed(place: str, table: _Table, row: int, changes: Mapping[str, Any]) -> _Table:
    for name in changes.keys() - {*table.specs(), "other", "product_costs"}:
        hint = suggestion(name, table.specs()) or "; a column of your own goes in `other`"
        raise InputError(f"{place}: there is no column {name!r}{hint}")
    carried = {name: value for name, value in changes.items() if name in table.specs() and table.is_also_carried(name)}
    other = {**carried, **(changes.get("other") or {})}
    return table.with_row(row, checked_row(place, type(table), table.row(row) | dict(changes) | {"other": other}))


def checked_row(place: str, table: type[Columns], given: Mapping[str, Any]) -> Row:
    """`given` has a value for each column of the table, and for `other`. None is an empty cell."""
    row: Row = {"other": dict(given["other"] or {})}
    if (costs := given.get("product_costs")) is not None:
        row["other"] |= _product_costs(place, costs)
    for column, spec in table.specs().items():
        if (value := given[column]) is None:
            row[column] = spec.blank
        elif spec.blank is None:
            row[column] = (str(value).casefold() if spec.words else str(value)) or None
        elif isinstance(spec.blank, bool):
            if value not in (True, False):
                raise InputError(f"{place}: {column} must be True or False, not {value!r}")
            row[column] = bool(value)
        else:
            row[column] = _number(place, column, value)
            if math.isnan(row[column]) and spec.checks:
                raise InputError(f"{place}: {column} must be a number, not NaN")
    for _, column, cause in table.faults_in(row):
        value = repr(row[column]) if isinstance(row[column], str) else f"{row[column]:g}"
        raise InputError(f"{place}: the {column} {value} {cause}")
    return row


def _product_costs(place: str, costs: object) -> dict[str, object]:
    """They are kept among the user's own columns, as a table has them."""
    if not isinstance(costs, Mapping):
        raise InputError(f"{place}: product_costs must map products to unit costs, and is a {type(costs).__name__}")
    titles = {f"{PRODUCT_COST}{product}": cost for product, cost in costs.items()}
    return {title: None if cost is None else _number(place, title, cost) for title, cost in titles.items()}


def _number(place: str, column: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{place}: {column} must be a number, not {value!r}") from None
