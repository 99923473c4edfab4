"""From a model's table of limits to sums over its arcs and nodes."""

import math
import operator
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from fcnf.columns import Arcs, Columns, Limits, Nodes
from fcnf.errors import InputError, suggestion
from fcnf.model import Model
from fcnf.variables import Coefficients
from fcnf.wording import number
from fcnf_core import Floats, Indices, Mask
from fcnf_core.problem.rules import ON_LINKS, Limit, Per, Sum

_PER_METRE = "_per_m"
_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "!=": operator.ne,
    "==": operator.eq,
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
}
_CONDITION = re.compile(rf"(.+?)\s*({'|'.join(_COMPARISONS)})\s*(.*)")
_FLAGS = {"yes": "1", "true": "1", "no": "0", "false": "0"}


class LimitError(InputError):
    """A fault in one cell of the table of limits."""

    def __init__(self, name: str, row: int, column: str, cause: str) -> None:
        super().__init__(f"limit {name!r}: {cause}")
        self.row, self.column, self.cause = row, column, cause

    def __reduce__(self) -> tuple[type[InputError], tuple[object, ...]]:
        return InputError, self.args


@dataclass(frozen=True)
class Total:
    """What a limit comes to in a plan. A side that it lacks is infinite."""

    name: str
    total: float
    min: float
    max: float

    def __str__(self) -> str:
        sides = (("at least", self.min), ("at most", self.max))
        wanted = " and ".join(f"{word} {number(side)}" for word, side in sides if math.isfinite(side))
        return f"{self.name} {number(self.total)}" + (f" ({wanted})" if wanted else "")


def limits_of(model: Model, size_rows: Indices) -> tuple[Limit, ...]:
    """Rows with one name are one limit. `size_rows` puts the model's sizes in the order of the problem's."""
    table, rows_of = model.limits, dict[str, list[int]]()
    for row, name in enumerate(table.name):
        rows_of.setdefault(name, []).append(row)
    return tuple(
        Limit(name, *_sides(table, rows), tuple(part for row in rows for part in _Row(model, row).sums(size_rows)))
        for name, rows in rows_of.items()
    )


def titles_in(limits: Limits, only_numbers: bool = False) -> set[str]:
    """The `key_of` each column that the limits name, or of those that must hold numbers."""
    found = [match for text in limits.where or () for match in _conditions(text or "")]
    compared = {match[1] for match in found if match and (match[2][0] in "<>" or not only_numbers)}
    summed = {title + ending for title in limits.sum or () if title for ending in ("", _PER_METRE)}
    return set(map(key_of, compared | summed))


def key_of(title: object) -> str:
    """A limit may name a column without heed to letter case, spacing or punctuation."""
    return "".join(filter(str.isalnum, str(title).casefold()))


def _conditions(text: str) -> list[re.Match[str] | None]:
    parts = [_CONDITION.fullmatch(part.strip()) for part in re.split(r"\s+and\s+", text)] if text else []
    return parts if all(parts) else [_CONDITION.fullmatch(text.strip())]


def _sides(table: Limits, rows: list[int]) -> tuple[float, float]:
    sides = {"min": -math.inf, "max": math.inf}
    for row in rows:
        for column, side in sides.items():
            if math.isfinite(value := float(getattr(table, column)[row])):
                if math.isfinite(side) and side != value:
                    cause = f"the {column} is {number(value)}, and {number(side)} in an earlier row of that name"
                    raise LimitError(table.name[row], row, column, cause)
                sides[column] = value
        if sides["min"] > sides["max"]:
            cause = f"the min {number(sides['min'])} is above the max {number(sides['max'])}"
            raise LimitError(table.name[row], row, "min", cause)
    return sides["min"], sides["max"]


class _Row:
    """One row of the limits, which sums over the arcs or over the nodes."""

    def __init__(self, model: Model, row: int) -> None:
        limits, self._model, self._row = model.limits, model, row
        self._title, per, self._where = (
            cells[row] if cells else None for cells in (limits.sum, limits.per, limits.where)
        )
        self._per = cast(Per, per)
        self._table: Arcs | Nodes = model.arcs if per in ON_LINKS else model.totalled_nodes
        self._kind = "arc" if per in ON_LINKS else "node"

    def sums(self, size_rows: Indices) -> Iterator[Sum]:
        model, per, title = self._model, self._per, self._title
        if isinstance(own := self._table.other.get(title or ""), Coefficients) and not self._where:
            counts = ~model.arcs.built[own.rows] if per == "arc" else slice(None)
            yield Sum(per, own.rows[counts], own.values[counts])
            return
        chosen = self._chosen() & ~(model.arcs.built if per == "arc" else np.False_)
        items = np.flatnonzero(chosen).astype(np.int32)
        if not title:
            yield Sum(per, items, np.ones(len(items)))
            return
        of_sizes = self._of_sizes(title) if self._kind == "arc" else []
        if (cells := self._cells(self._table, title)) is None and not of_sizes:
            raise self._unknown("sum", title)
        if cells is not None:
            weights = self._numbers(title, cells, items, self._label)
            yield Sum(per, items[weights != 0], weights[weights != 0])
        for cells, is_per_metre in of_sizes:
            sized = items[model.sizes.catalogues(model.arcs)[1][items] >= 0]
            of_size = self._numbers(title, cells, size_rows, lambda size: f"size {model.sizes.name[size]}")
            yield Sum(per, sized, model.arcs.length_m[sized] if is_per_metre else np.ones(len(sized)), of_size)

    def _of_sizes(self, title: str) -> list[tuple[Any, bool]]:
        """The columns of the sizes that add to the arcs' own, and whether each counts for every metre."""
        sizes = self._model.sizes
        if not sizes or key_of(title) == "capacity":
            return []
        titles = {title: title.casefold().replace(" ", "_").endswith(_PER_METRE), title + _PER_METRE: True}
        return [(cells, titles[name]) for name in titles if (cells := self._cells(sizes, name)) is not None]

    def _chosen(self) -> Mask:
        chosen, what = np.ones(len(self._table), np.bool_), self._kind
        if self._per == "served":
            chosen, what = cast(Nodes, self._table).demand > 0, "node with a demand"
        for condition in _conditions(self._where or ""):
            if condition is None:
                raise self._error("where", f"{self._where!r} is not a condition, such as kind=depot or fixed_cost>0")
            chosen &= self._meeting(*condition.groups())
        if not chosen.any():
            raise self._error(
                "where", f"no {what} has {self._where}{self._hint()}" if self._where else f"there is no {what}"
            )
        return chosen

    def _meeting(self, title: str, sign: str, value: str) -> Mask:
        if (cells := self._cells(self._table, title)) is None:
            raise self._unknown("where", title)
        if sign[0] in "<>":
            if math.isnan(amount := _number(value)):
                raise self._error("where", f"{value!r} is not a number, which {sign} needs")
            numbers = cells if isinstance(cells, np.ndarray) else np.array([_number(cell) for cell in cells])
            return np.asarray(_COMPARISONS[sign](numbers, amount))
        wanted = _comparable(value.strip("'\""))
        return np.array([_COMPARISONS[sign](_comparable(cell), wanted) for cell in cells], np.bool_)

    def _hint(self) -> str:
        match = _conditions(self._where or "")[-1]
        cells = None if match is None or match[2] != "=" else self._cells(self._table, match[1])
        hint = "" if match is None or cells is None else suggestion(match[3], set(map(str, cells)))
        return "" if match is not None and repr(match[3]) in hint else hint

    def _cells(self, table: Columns, title: str) -> Any:
        columns = self._columns(table)
        return columns.get(
            title, next((cells for name, cells in columns.items() if key_of(name) == key_of(title)), None)
        )

    def _columns(self, table: Columns) -> dict[str, Any]:
        own: dict[str, Any] = {name: getattr(table, name) for name in table.specs()}
        if "built" in own:
            own["fixed_cost"] = np.where(own["built"], 0.0, own["fixed_cost"])
        if isinstance(table, Arcs):
            names = np.array(list(map(str, self._model.nodes.name)), object)
            own |= {"from": list(names[table.tail]), "to": list(names[table.head])} if self._where else {}
        else:
            own["name"] = vars(table)["name"]
        # One of the user's own counts in place of a later column of ours that has its title and is not in use.
        unused = [name for name in table.specs() if name in table.other and not table.uses(name)]
        own = {
            name: [None] * len(table) if cells is None else cells for name, cells in own.items() if name not in unused
        }
        return own | {title: cells for title, cells in table.other.items() if title not in own}

    def _numbers(self, title: str, cells: Sequence[Any], items: Indices, label: Callable[[int], str]) -> Floats:
        """An empty cell counts nothing."""
        if isinstance(cells, np.ndarray):
            numbers: Floats = cells[items].astype(np.float64)
        else:
            numbers = np.array([0.0 if _is_empty(cells[item]) else _number(cells[item]) for item in items.tolist()])
        if not (is_finite := np.isfinite(numbers)).all():
            item = int(items[is_finite.argmin()])
            cell = "unlimited" if np.isinf(numbers[is_finite.argmin()]) else repr(str(cells[item]))
            raise self._error("sum", f"the {title} of {label(item)} is {cell}, and a sum needs a finite number")
        return numbers

    def _label(self, item: int) -> str:
        return f"{self._kind} {self._model.arc_label(item) if self._kind == 'arc' else self._model.nodes.name[item]}"

    def _unknown(self, column: str, title: str) -> LimitError:
        model, hint = self._model, suggestion(title, map(str, self._columns(self._table)))
        if self._cells(model.nodes if self._kind == "arc" else model.arcs, title) is not None:
            hint = f"; it is a column of the {'nodes' if self._kind == 'arc' else 'arcs'}, and per is {self._per}"
        return self._error(column, f"the {self._kind}s have no column {title!r}{hint}")

    def _error(self, column: str, cause: str) -> LimitError:
        return LimitError(self._model.limits.name[self._row], self._row, column, cause)


def _is_empty(cell: object) -> bool:
    return cell is None or (not cell.strip() if isinstance(cell, str) else isinstance(cell, float) and math.isnan(cell))


def _number(cell: Any) -> float:
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _comparable(cell: object) -> str | float:
    """Cells are equal if they are the same number, say the same yes or no, or differ only in case and spacing."""
    text = "" if _is_empty(cell) else " ".join(str(cell).split()).casefold()
    return text if math.isnan(amount := _number(_FLAGS.get(text, text))) else amount
