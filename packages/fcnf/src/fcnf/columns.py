"""The tables of a named model, a column at a time. Readers, writers and `Model` all learn their columns from here."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any, ClassVar, Literal, Self, TypeAlias, get_args

import numpy as np

from fcnf.errors import suggestion
from fcnf_core import Floats, Indices, Mask
from fcnf_core.problem.diversity import FORMULAS
from fcnf_core.problem.rules import Per

Other: TypeAlias = Mapping[str, Sequence[object]]
Labels: TypeAlias = Sequence[str | None] | None
"""A column of text, with None in its empty cells. It is None itself if all are empty."""
Kind: TypeAlias = Literal["amount", "price", "charge", "length", "price per metre", "charge per metre"]
"""An amount of flow, a price for each unit of flow, a charge that is paid once, or a length."""
Check: TypeAlias = tuple[str, Callable[[Any], Any]]
"""What is wrong with a value that fails the test, and the test. NaN fails every comparison, and so every test."""

_UNKNOWN = -2

FINITE: Check = ("must be a finite number", lambda value: abs(value) < math.inf)
NOT_NEGATIVE: Check = ("must be zero or more", lambda value: value >= 0)
POSITIVE: Check = ("must be above zero", lambda value: value > 0)


@dataclass(frozen=True)
class Spec:
    """What a column holds, and how a table may spell and show it."""

    blank: float | None
    """What an empty cell means: a number, False in a column of yes or no, or None in a column of text."""
    kind: Kind | None = None
    checks: tuple[Check, ...] = ()
    synonyms: str = ""
    """Other titles, in lower case with no punctuation, and with spaces between them."""
    optional: bool = False
    """Whether a table shows it only if some row uses it. A title that only resembles such a column is never refused."""
    version: int = 1
    """The first version of the file formats that has it."""
    needs: str | None = None
    """The side table without which it has no effect."""
    words: tuple[str, ...] = ()
    """All that a column of text may hold, in lower case, if it is not free."""
    is_rule: bool = False
    """Whether a model that uses it has more to keep than balances and capacities."""

    def faults_in(self, values: Any) -> Iterator[tuple[int, str]]:
        """The first row and the cause for each check that one value, or a whole column, fails."""
        if self.words and values is not None:
            cells = [values] if isinstance(values, str) else values
            if (
                row := next((row for row, cell in enumerate(cells) if cell and cell not in self.words), None)
            ) is not None:
                yield row, f"must be {', '.join(self.words[:-1])} or {self.words[-1]}"
        for cause, test in self.checks:
            if (holds := test(values)) is not True and not np.all(holds):
                yield int(np.argmin(holds)), cause


@dataclass(frozen=True)
class Rule:
    """A condition on several columns. `holds` takes one row's values, or whole columns."""

    column: str
    cause: str
    holds: Callable[[Mapping[str, Any]], Any]


@dataclass(frozen=True)
class SideTable:
    """A table that a model may have beside its arcs and nodes."""

    purpose: str
    version: int
    """The first version of the file formats that has it."""
    formulas: tuple[str, ...] = ()
    """The names that may stand for a table."""


SIDE_TABLES = {
    "sizes": SideTable("the sizes that an arc with a length_m may take", 2),
    "diversity": SideTable("customers do not all peak at once", 2, tuple(FORMULAS)),
    "periods": SideTable("the weight of each period or scenario, such as its hours", 3),
    "amounts": SideTable("supplies and demands by product or period, or a list of shipments", 3),
    "limits": SideTable("the least and the most that sums over the plan may come to", 2),
}
"""Each name is that of an attribute of `Model`, a keyword of the readers, an option, and a sheet or a layer."""


def column(blank: float | None, kind: Kind | None = None, *checks: Check, version: int = 1, **traits: Any) -> Any:
    """Declares a column by the fields of `Spec`. A table that is made without it has it blank."""
    spec = Spec(blank, kind, checks, version=version, **{"optional": version > 1, **traits})
    return field(default=None, metadata={"spec": spec})


@dataclass(frozen=True, eq=False)
class Columns:
    """A table with one entry for each row in every column."""

    RULES: ClassVar[tuple[Rule, ...]] = ()

    other: Other = field(default_factory=dict, kw_only=True)
    """The user's own columns."""

    def __post_init__(self) -> None:
        own = vars(self)
        for name, spec in self.specs().items():
            if spec.blank is None:
                own[name] = [label or None for label in own[name]] if own[name] is not None and any(own[name]) else None
            elif own[name] is not None:
                own[name] = np.asarray(own[name], type(spec.blank))
            else:  # untouched zeros take no memory
                own[name] = np.full(len(self), spec.blank) if spec.blank else np.zeros(len(self), type(spec.blank))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The pickles of earlier releases lack the later columns."""
        vars(self).update(vars(type(self)(**state)))

    def __len__(self) -> int:
        raise NotImplementedError

    @classmethod
    @cache
    def specs(cls) -> dict[str, Spec]:
        return {entry.name: entry.metadata["spec"] for entry in fields(cls) if "spec" in entry.metadata}

    @classmethod
    def faults_in(cls, values: Mapping[str, Any]) -> Iterator[tuple[int, str, str]]:
        """The first row, the column and the cause for each check that one row's values, or whole columns, fail."""
        for name, spec in cls.specs().items():
            if values[name] is not spec.blank and not (type(values[name]) is float and values[name] == spec.blank):
                yield from ((row, name, cause) for row, cause in spec.faults_in(values[name]))
        for rule in cls.RULES:
            if (holds := rule.holds(values)) is not True and not np.all(holds):
                yield int(np.argmin(holds)), rule.column, rule.cause

    def without(self, rows: Sequence[int]) -> Self:
        """A table that lacks these rows."""
        kept = np.delete(np.arange(len(self)), rows).tolist()
        own = {name: cells for name, cells in vars(self).items() if isinstance(cells, np.ndarray | list | tuple)}
        other = {title: [cells[row] for row in kept] for title, cells in self.other.items()}
        columns: dict[str, Any] = {name: [cells[row] for row in kept] for name, cells in own.items()}
        return replace(self, **columns, other=other)

    def row(self, row: int) -> dict[str, Any]:
        """The value of each declared column, and the user's own as `other`."""
        values = {name: None if (cells := getattr(self, name)) is None else cells[row] for name in self.specs()}
        return values | {"other": {title: cells[row] for title, cells in self.other.items()}}

    def with_row(self, row: int, values: Mapping[str, Any]) -> Self:
        """A table in which this row has these values, which are as `row` gives them."""

        def changed(cells: Any, value: object) -> Any:
            cells = (
                cells.copy() if isinstance(cells, np.ndarray) else list([None] * len(self) if cells is None else cells)
            )
            cells[row] = value
            return cells

        old = self.row(row)
        columns = {
            name: changed(getattr(self, name), values[name]) for name in self.specs() if values[name] != old[name]
        }
        other = {title: changed(self.other.get(title), value) for title, value in values["other"].items()}
        return replace(self, **columns, other={**self.other, **other})

    def uses(self, name: str) -> bool:
        """Whether some cell of this column is not blank."""
        cells, blank = getattr(self, name), self.specs()[name].blank
        if blank is None:
            return cells is not None
        return not (np.isnan(cells) if math.isnan(blank) else cells == blank).all()

    def is_also_carried(self, name: str) -> bool:
        """A reader leaves a column among the user's own too, for as long as it lacks the side table that it needs."""
        return self.specs()[name].needs is not None and name in self.other and self.uses(name)

    def extended(self, rows: Sequence[Mapping[str, Any]]) -> Self:
        """A table with these rows added. Each maps columns to values, and `other` to the user's own."""
        columns: dict[str, Any] = {}
        blanks = {name: spec.blank for name, spec in self.specs().items()}
        for name in (name for name in vars(self) if name in blanks or (name in rows[0] and name != "other")):
            old, new = getattr(self, name), [row.get(name, blanks.get(name)) for row in rows]
            if isinstance(old, np.ndarray):
                columns[name] = np.append(old, np.array(new, old.dtype))
            else:
                columns[name] = [*(old or [None] * len(self)), *new]
        other = {
            title: [*self.other.get(title, [None] * len(self)), *(row["other"].get(title) for row in rows)]
            for title in dict.fromkeys([*self.other, *(title for row in rows for title in row["other"])])
        }
        return replace(self, **columns, other=other)


def _is_whole(value: Any) -> Any:
    """Infinity counts as whole. One row is checked without NumPy, which would slow `add_arc`."""
    return np.floor(value) == value if isinstance(value, np.ndarray) else value == math.inf or value.is_integer()


_CAPACITY = "cap maxcapacity maximumcapacity capacitymax maxflow maximumflow upperbound"
_FIXED_COST = "fixedcosts fixcost costfixed fixed fixedcharge openingcost setupcost buildcost"
_UNIT_COST = "unitcosts costunit costperunit perunitcost variablecost variablecosts costvariable varcost weight"
_UNMET_COST = "unmetdemandcost unservedcost shortagecost penalty"
_RULE: dict[str, Any] = {"version": 2, "is_rule": True}
_FORCE = ("open", "closed")
_COPIES: Check = ("must be a whole number from 1, or inf", lambda value: (value >= 1) & _is_whole(value))
_FITS = Rule("min_if_open", "exceeds the capacity", lambda row: row["min_if_open"] <= row["capacity"])
_MIN_FLOW = "minimumflow flowmin lowerbound capacitymin mincapacity"


@dataclass(frozen=True, eq=False)
class Nodes(Columns):
    """A node's capacity and costs apply to its throughput, which is its inflow plus the supply that it gives."""

    name: Sequence[Hashable]
    """A `range` from 1 if the nodes have only numbers, as in a `.fcnf` file."""
    supply: Floats = column(0.0, "amount", NOT_NEGATIVE, synonyms="supplies")
    demand: Floats = column(0.0, "amount", FINITE, NOT_NEGATIVE, synonyms="demands")
    capacity: Floats = column(math.inf, "amount", NOT_NEGATIVE, synonyms=_CAPACITY)
    fixed_cost: Floats = column(0.0, "charge", FINITE, NOT_NEGATIVE, synonyms=_FIXED_COST)
    unmet_cost: Floats = column(math.inf, "price", NOT_NEGATIVE, synonyms=_UNMET_COST)
    """Infinite where the demand must be met."""
    x: Floats = column(math.nan, synonyms="lon lng longitude easting")
    """NaN where the node has no position."""
    y: Floats = column(math.nan, synonyms="lat latitude northing")
    skip_cost: Floats = column(math.inf, "charge", NOT_NEGATIVE, optional=True)
    """Paid once if the node gets none of its demand. Infinite where that is no choice."""
    unit_cost: Floats = column(0.0, "price", FINITE, version=2)
    built: Mask = column(False, version=2)
    """The node exists, so its fixed cost counts as 0."""
    force: Labels = column(None, words=_FORCE, **_RULE)
    """An `open` node pays its fixed cost, used or not. A `closed` one carries nothing."""
    min_if_open: Floats = column(0.0, "amount", FINITE, NOT_NEGATIVE, **_RULE)
    single_source: Mask = column(False, synonyms="singlesourced singlesourcing", **_RULE)
    """At most one arc brings flow to the node."""

    RULES = (
        _FITS,
        Rule(
            "skip_cost",
            "means all or nothing, and an unmet_cost allows a part: give one of them",
            lambda row: (row["skip_cost"] == math.inf) | (row["unmet_cost"] == math.inf),
        ),
    )

    def __len__(self) -> int:
        return len(self.name)

    @staticmethod
    def idle_penalties(values: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
        """Each column that prices unserved demand, and where one row, or whole columns, give it without a demand."""
        for name in ("unmet_cost", "skip_cost"):
            yield name, (values[name] < math.inf) & (values["demand"] == 0)

    @property
    def skippable(self) -> Mask:
        return (self.demand > 0) & np.isfinite(self.skip_cost)

    @property
    def optional(self) -> Mask:
        """The nodes whose demand may go unserved, in part or whole."""
        return self.skippable | ((self.demand > 0) & np.isfinite(self.unmet_cost))


def is_forced(force: Labels | str, word: str) -> Any:
    """Whether one cell of the column `force`, or each, holds this word."""
    return force is not None and np.asarray(force, object) == word


def _one_way_if(name: str, cause: str, allowed: Callable[[Any], Any]) -> Rule:
    return Rule(name, f"{cause}: use two one-way arcs", lambda row: (row["two_way"] == 0) | allowed(row[name]))


@dataclass(frozen=True, eq=False)
class Arcs(Columns):
    """`tail` and `head` are positions among the nodes."""

    tail: Indices
    head: Indices
    capacity: Floats = column(math.inf, "amount", NOT_NEGATIVE, synonyms=_CAPACITY)
    unit_cost: Floats = column(0.0, "price", FINITE, synonyms=_UNIT_COST)
    fixed_cost: Floats = column(0.0, "charge", FINITE, NOT_NEGATIVE, synonyms=_FIXED_COST)
    min_flow: Floats = column(0.0, "amount", FINITE, NOT_NEGATIVE, synonyms=_MIN_FLOW)
    two_way: Mask = column(False, synonyms="bidirectional bidir undirected bothways bothdirections")
    built: Mask = column(False, synonyms="existing alreadybuilt")
    option_of: Labels = column(None, optional=True)
    """At most one of the arcs that share a value carries flow."""
    length_m: Floats = column(0.0, "length", FINITE, NOT_NEGATIVE, version=2, needs="sizes")
    """An arc that has a length above 0, and is not built, takes at most one of the model's sizes."""
    catalogue: Labels = column(None, synonyms="catalog", version=2, needs="sizes")
    """The arc chooses among the sizes with the same value, which may be none."""
    directions: str | None = None
    """The title among `other` that `two_way` was read from, such as `oneway`."""
    force: Labels = column(None, words=_FORCE, **_RULE)
    min_if_open: Floats = column(0.0, "amount", FINITE, NOT_NEGATIVE, **_RULE)
    """For each copy."""
    max_copies: Floats = column(1.0, None, _COPIES, **_RULE)
    """Each copy has the arc's capacity and fixed cost."""

    RULES = (
        Rule("min_flow", "exceeds the capacity", lambda row: row["min_flow"] / row["max_copies"] <= row["capacity"]),
        Rule(
            "min_flow",
            "cannot pass an arc that is closed",
            lambda row: (row["min_flow"] == 0) | (is_forced(row["force"], "closed") == 0),
        ),
        Rule(
            "max_copies",
            "is for an arc that is not built yet",
            lambda row: (row["max_copies"] == 1) | (row["built"] == 0),
        ),
        _FITS,
        _one_way_if("min_if_open", "has no direction on a two-way link", lambda amount: amount == 0),
        _one_way_if("min_flow", "has no direction on a two-way link", lambda amount: amount == 0),
        _one_way_if("unit_cost", "cannot be negative on a two-way link", lambda cost: cost >= 0),
    )

    def __len__(self) -> int:
        return len(self.tail)


@dataclass(frozen=True, eq=False)
class Sizes(Columns):
    """The sizes that an arc may take, in the user's order, and what a metre of each costs."""

    name: Sequence[str]
    capacity: Floats = column(math.inf, "amount", POSITIVE, synonyms="maxflow")
    fixed_cost_per_m: Floats = column(math.nan, "charge per metre", FINITE, NOT_NEGATIVE, synonyms="costperm priceperm")
    unit_cost_per_m: Floats = column(0.0, "price per metre", FINITE, NOT_NEGATIVE, optional=True)
    catalogue: Labels = column(None, synonyms="catalog", optional=True)

    def __len__(self) -> int:
        return len(self.name)

    def catalogues(self, arcs: Arcs) -> tuple[Indices, Indices]:
        """The number of each size's catalogue, and that of each arc's.

        An arc has -1 if it takes no size, and -2 if no size has its value of `catalogue`.
        """
        number: dict[str | None, int] = {}
        of_sizes = [number.setdefault(label, len(number)) for label in self.catalogue or [None] * len(self)]
        of_arcs = np.array([number.get(label, _UNKNOWN) for label in arcs.catalogue or [None]], np.int32)
        is_sized = (arcs.length_m > 0) & ~arcs.built & bool(number)
        return np.array(of_sizes, np.int32), np.where(is_sized, of_arcs, -1).astype(np.int32)

    def faults_of(self, arcs: Arcs, catalogues: Indices) -> Iterator[tuple[int, str]]:
        """The arcs that name no catalogue of these sizes, each with the cause."""
        known = [label for label in dict.fromkeys(self.catalogue or ()) if label is not None]
        for arc in np.flatnonzero(catalogues == _UNKNOWN).tolist():
            if (label := arcs.catalogue[arc] if arcs.catalogue else None) is None:
                yield arc, f"it has a length and no catalogue, but every size has one, such as {known[0]!r}"
            else:
                yield arc, f"no size has the catalogue {label!r}{suggestion(label, known)}"


@dataclass(frozen=True, eq=False)
class Limits(Columns):
    """Each row sums a column over some arcs or nodes, and rows with one name add up."""

    name: Sequence[str]
    sum: Labels = column(None, optional=True)
    """The title of a column. Without one, each arc or node counts 1."""
    per: Labels = column(None, words=get_args(Per))
    where: Labels = column(None, optional=True)
    """Conditions on the arcs or nodes that count, such as `kind=depot`."""
    min: Floats = column(
        -math.inf, None, ("cannot be infinite", lambda value: value < math.inf), synonyms="minimum atleast"
    )
    max: Floats = column(
        math.inf, None, ("cannot be minus infinity", lambda value: value > -math.inf), synonyms="maximum atmost"
    )

    def __len__(self) -> int:
        return len(self.name)


@dataclass(frozen=True, eq=False)
class Amounts(Columns):
    """What a node gives and asks for, of one product in one period."""

    node: Sequence[Hashable]
    product: Labels = column(None, synonyms="commodity item sku", optional=True)
    period: Labels = column(None, synonyms="scenario loadcase timestep", optional=True)
    """A row without one holds in every period."""
    supply: Floats = column(0.0, "amount", NOT_NEGATIVE, synonyms="supplies")
    demand: Floats = column(0.0, "amount", FINITE, NOT_NEGATIVE, synonyms="demands")
    unmet_cost: Floats = column(math.inf, "price", NOT_NEGATIVE, synonyms=_UNMET_COST, optional=True)
    """Infinite where the node's own holds."""

    def __len__(self) -> int:
        return len(self.node)


@dataclass(frozen=True, eq=False)
class Periods(Columns):
    """Load cases or scenarios, each of which has every capacity afresh."""

    period: Sequence[str]
    weight: Floats = column(1.0, None, FINITE, NOT_NEGATIVE, synonyms="hours probability duration")
    """It multiplies the unit costs, and the costs of unmet demand."""

    def __len__(self) -> int:
        return len(self.period)
