"""Networks in the user's own terms."""

import math
import threading
from collections.abc import Hashable, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from numbers import Integral
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar

import numpy as np

from fcnf.columns import SIDE_TABLES, Arcs, Columns, Limits, Nodes, Sizes, Spec
from fcnf.diversity import DiversityLike, diversity_of
from fcnf.errors import InputError, note, suggestion
from fcnf.placed import PlacedNetwork
from fcnf.wording import listed
from fcnf_core import Indices, Network
from fcnf_core.problem.diversity import Diversity
from fcnf_core.problem.rules import Per

if TYPE_CHECKING:
    from fcnf.geography import Geography
    from fcnf.variables import Variables

Force: TypeAlias = Literal["open", "closed"]
_Row: TypeAlias = dict[str, Any]
_Table = TypeVar("_Table", bound=Columns)

_LOCK = threading.RLock()
"""Held while any model's rows change, as they may when a column is read. A model's own would not pickle."""


class Model:
    """A network with named nodes. Build it with `add_node` and `add_arc`, or `read` it.

    With `spare_supply`, supplies are upper limits. Otherwise each must be used in full. Threads may share a model.
    """

    # These defaults also serve the pickles of releases that lacked them.
    other: Mapping[str, object] = MappingProxyType({})
    """The user's own facts about the whole network, such as a graph's attributes."""
    geography: "Geography | None" = None
    """The coordinate system and the shapes, if the model came from layers."""
    sizes: Sizes = Sizes([])
    """What `add_size` has added, a column at a time."""
    limits: Limits = Limits([])
    """What `add_limit` has added."""
    _diversity: Diversity | None = None
    _has_noted_idle = False

    def __init__(self, *, spare_supply: bool = False, diversity: DiversityLike | None = None) -> None:
        self.spare_supply, self.diversity = spare_supply, diversity
        self.variables: Variables | None = None
        """How the arcs stand for the variables of an MPS or LP file, if the model came from one."""
        self._nodes, self._arcs = Nodes([]), Arcs(np.zeros(0, np.int32), np.zeros(0, np.int32))
        # Rows wait here until the columns are next asked for, so that adding one takes constant time.
        self._new_nodes: list[_Row] = []
        self._new_arcs: list[_Row] = []

    def __repr__(self) -> str:
        return f"Model({len(self.nodes)} nodes, {len(self.arcs)} arcs)"

    def __copy__(self) -> "Model":
        with _LOCK:
            twin = model_of(self.nodes, self.arcs)
            own = {"_new_nodes", "_new_arcs", "_position"}
            vars(twin).update({name: value for name, value in vars(self).items() if name not in own})
        twin.other = dict(self.other)
        return twin

    def copy(self) -> "Model":
        """A model that can be changed without changing this one. It shares the columns until then."""
        return copy(self)

    def add_node(
        self,
        name: Hashable,
        *,
        supply: float = 0.0,
        demand: float = 0.0,
        capacity: float | None = None,
        fixed_cost: float = 0.0,
        unmet_cost: float | None = None,
        skip_cost: float | None = None,
        unit_cost: float = 0.0,
        built: bool = False,
        force: Force | None = None,
        min_if_open: float = 0.0,
        single_source: bool = False,
        x: float | None = None,
        y: float | None = None,
        other: Mapping[str, object] | None = None,
    ) -> None:
        """`capacity`, `fixed_cost` and `unit_cost` apply to the node's inflow plus the supply that it gives.

        A `built` node pays no fixed cost. `unmet_cost` is the price of each unit of demand left unserved. A node with
        a `skip_cost` is served in full, or gets nothing and pays that once. `other` is carried through to the results.
        `force` is "open" or "closed". An open node handles at least `min_if_open`. At most one arc brings flow to a
        `single_source`.
        """
        row = _checked_row(f"node {name!r}", Nodes, locals())
        with _LOCK:
            if name in self._position:
                raise InputError(f"there is already a node {name!r}")
            self._position[name] = len(self._position)
            self._new_nodes.append(row | {"name": name})
        for column, is_idle in Nodes.idle_penalties(row):
            if is_idle and not self._has_noted_idle:
                self._has_noted_idle = True
                note(f"node {name!r} has no demand, so its {column} plays no part in the plan; nor will any like it")

    def add_arc(
        self,
        tail: Hashable,
        head: Hashable,
        *,
        capacity: float | None = None,
        unit_cost: float = 0.0,
        fixed_cost: float = 0.0,
        min_flow: float = 0.0,
        two_way: bool = False,
        built: bool = False,
        option_of: Hashable | None = None,
        length_m: float | None = None,
        catalogue: Hashable | None = None,
        force: Force | None = None,
        min_if_open: float = 0.0,
        max_copies: float = 1,
        other: Mapping[str, object] | None = None,
    ) -> int:
        """Adds an arc between two nodes that were added before, and returns its position in a solution's `flow`.

        A `two_way` link carries flow in either direction and pays its fixed cost once. A `built` arc pays none.
        Several arcs between the same nodes are sizes, of which any may be built, or at most one of those that share
        an `option_of`. An arc with a `length_m` takes at most one of the sizes that `add_size` gave its `catalogue`.
        `force` is "open" or "closed". Each of up to `max_copies` has the capacity and the fixed cost, and carries at
        least `min_if_open`.
        """
        place = f"arc {tail!r} -> {head!r}"
        row = _checked_row(place, Arcs, locals())
        with _LOCK:
            for end in (tail, head):
                if end not in self._position:
                    hint = suggestion(str(end), map(str, self._position)) or "; add it with add_node first"
                    raise InputError(f"{place}: there is no node {end!r}{hint}")
            self._new_arcs.append(row | {"tail": self._position[tail], "head": self._position[head]})
            return len(self._arcs) + len(self._new_arcs) - 1

    def add_size(
        self,
        name: str,
        *,
        capacity: float | None = None,
        fixed_cost_per_m: float,
        unit_cost_per_m: float = 0.0,
        catalogue: Hashable | None = None,
        other: Mapping[str, object] | None = None,
    ) -> None:
        """Offers a size to the arcs that have a `length_m` and the same `catalogue`, and are not built.

        An arc that takes it pays its own costs, plus its length times these. Both capacities hold.
        """
        row = _checked_row(f"size {name!r}", Sizes, locals()) | {"name": str(name)}
        if not row["name"].strip():
            raise InputError("a size needs a name")
        with _LOCK:
            catalogues = self.sizes.catalogue or [None] * len(self.sizes)
            if (row["name"], row["catalogue"]) in zip(self.sizes.name, catalogues, strict=True):
                raise InputError(f"there is already a size {name!r}")
            if not self.sizes:
                arcs, now_heeded = self.arcs, set(filter(self.arcs.is_also_carried, Arcs.specs()))
                self._arcs = replace(arcs, other={key: arcs.other[key] for key in arcs.other if key not in now_heeded})
            self.sizes = self.sizes.extended([row])

    def add_limit(
        self,
        name: str,
        *,
        per: Per,
        sum: str | None = None,
        where: str | None = None,
        min: float | None = None,
        max: float | None = None,
        other: Mapping[str, object] | None = None,
    ) -> None:
        """Limits the sum of a column, or of 1, over the arcs or nodes that meet a condition such as "kind=depot".

        `per` says what multiplies the column: each "arc" that is built or "node" that is open, each unit of "flow" or
        "throughput", or the share of a demand that is "served". Calls with one name add up to one limit.
        """
        row = _checked_row(f"limit {name!r}", Limits, locals()) | {"name": str(name)}
        if not row["name"].strip() or row["per"] is None:
            raise InputError("a limit needs a name, and a word for `per`")
        if row["min"] > row["max"]:
            raise InputError(f"limit {name!r}: the min {row['min']:g} is above the max {row['max']:g}")
        with _LOCK:
            self.limits = self.limits.extended([row])

    def remove_limit(self, name: str) -> None:
        with _LOCK:
            if not (rows := [row for row, own in enumerate(self.limits.name) if own == name]):
                raise InputError(f"there is no limit {name!r}{suggestion(str(name), self.limits.name)}")
            self.limits = self.limits.without(rows)

    def set_limits(
        self, *, budget: float | None = None, serve_at_least: float | str | None = None, open_at_most: int | None = None
    ) -> None:
        """Sets the limits "Budget", "Served" and "Open sites", in place of any of those names.

        The budget is for all fixed costs. What is served is an amount of demand, or a share such as "80%". The sites
        are the nodes that have a fixed cost to pay or, if there are none, those that have a supply.
        """
        nodes, rows = self.nodes, list[tuple[str, dict[str, Any]]]()
        if budget is not None:
            rows += [("Budget", {"sum": "fixed_cost", "per": per, "max": budget}) for per in ("arc", "node")]
        if serve_at_least is not None:
            least = _amount_or_share(serve_at_least, float(nodes.demand.sum()))
            rows.append(("Served", {"sum": "demand", "per": "served", "min": least}))
        if open_at_most is not None:
            where = "fixed_cost>0" if nodes.fixed_cost[~nodes.built].any() else "supply>0"
            rows.append(("Open sites", {"per": "node", "where": where, "max": open_at_most}))
        twin = copy(self)  # so that a bad value changes nothing
        for name in {name for name, _ in rows} & set(self.limits.name):
            twin.remove_limit(name)
        for name, row in rows:
            twin.add_limit(name, **row)
        self.limits = twin.limits

    def change_node(self, name: Hashable, **changes: Any) -> None:
        """Sets any of the keywords of `add_node`. None empties a cell, and `other` adds to what is there."""
        with _LOCK:
            if name not in self._position:
                raise InputError(f"there is no node {name!r}{suggestion(str(name), map(str, self._position))}")
            self._nodes = _changed(f"node {name!r}", self.nodes, self._position[name], changes)
            self.variables = None

    def change_arc(self, arc: int | tuple[Hashable, Hashable], **changes: Any) -> None:
        """Sets any of the keywords of `add_arc`, for the arc at this position or the only one with these two ends."""
        with _LOCK:
            row = self._arc_between(*arc) if isinstance(arc, tuple) and len(arc) == 2 else arc
            if not (isinstance(row, Integral) and 0 <= int(row) < len(self.arcs)):
                raise InputError(f"an arc is a pair of nodes or a position below {len(self.arcs)}, not {arc!r}")
            self._arcs = _changed(f"arc {self.arc_label(int(row))}", self.arcs, int(row), changes)
            self.variables = None

    def _arc_between(self, tail: Hashable, head: Hashable) -> int:
        arcs, (start, end) = self.arcs, (self._position.get(name, -1) for name in (tail, head))
        is_between = ((arcs.tail == start) & (arcs.head == end)) | (
            arcs.two_way & (arcs.tail == end) & (arcs.head == start)
        )
        if len(rows := np.flatnonzero(is_between).tolist()) == 1:
            return int(rows[0])
        cause = f"there are several, at the positions {listed(rows)}; give one" if rows else "there is no such arc"
        raise InputError(f"arc {tail!r} -> {head!r}: {cause}")

    @property
    def rule_names(self) -> list[str]:
        """The columns of rules that the model uses, and "limits" if it has any."""
        tables = (self.nodes, self.arcs)
        used = [name for table in tables for name, spec in table.specs().items() if spec.is_rule and table.uses(name)]
        return [*dict.fromkeys(used), *["limits"] * bool(self.limits)]

    @property
    def diversity(self) -> Diversity | None:
        """Set it to "thermos" or "winter", to a mapping from counts of customers to factors, or to None."""
        return self._diversity

    @diversity.setter
    def diversity(self, given: DiversityLike | None) -> None:
        self._diversity = None if given is None else diversity_of(given)

    @property
    def nodes(self) -> Nodes:
        with _LOCK:
            if self._new_nodes:
                self._nodes, self._new_nodes = self._nodes.extended(self._new_nodes), []
            return self._nodes

    @property
    def arcs(self) -> Arcs:
        with _LOCK:
            if self._new_arcs:
                self._arcs, self._new_arcs = self._arcs.extended(self._new_arcs), []
            return self._arcs

    @property
    def named(self) -> bool:
        """False if the nodes have only numbers, as those of a `Network` do."""
        return not isinstance(self.nodes.name, range)

    @property
    def side_tables(self) -> list[str]:
        """Those of `SIDE_TABLES` that the model has."""
        return [name for name in SIDE_TABLES if getattr(self, name)]

    @property
    def version(self) -> int:
        """The first version of the file formats that can hold this model."""
        used = [
            spec.version
            for table in (self.nodes, self.arcs)
            for name, spec in table.specs().items()
            if spec.version > 1 and self.must_write(table, name)
        ]
        return max([1, *used, *(SIDE_TABLES[name].version for name in self.side_tables)])

    def heeds(self, spec: Spec) -> bool:
        """Whether such a column has an effect, which a length has only if there are sizes."""
        return spec.needs is None or spec.needs in self.side_tables

    def must_write(self, table: Columns, name: str) -> bool:
        """Whether this column holds something that the user's own columns do not."""
        return table.uses(name) and (self.heeds(table.specs()[name]) or not table.is_also_carried(name))

    def catalogues(self) -> tuple[Indices, Indices]:
        """The number of each size's catalogue, from 0, and that of each arc's, which is -1 if it takes no size."""
        of_sizes, of_arcs = self.sizes.catalogues(self.arcs)
        for arc, cause in self.sizes.faults_of(self.arcs, of_arcs):
            raise InputError(f"arc {self.arc_label(arc)}: {cause}")
        if self.sizes and not self.arcs.length_m.any():
            note("there are sizes, but no arc has a length_m, so they play no part in the plan")
        return of_sizes, of_arcs

    def arc_label(self, arc: int) -> str:
        """The arc by the names of its ends, such as `Station -> School`."""
        names, arcs = self.nodes.name, self.arcs
        return f"{names[arcs.tail[arc]]} {'<->' if arcs.two_way[arc] else '->'} {names[arcs.head[arc]]}"

    @cached_property
    def _position(self) -> dict[Hashable, int]:
        return {name: node for node, name in enumerate(self._nodes.name)}


Problem: TypeAlias = Model | Network


def model_of(nodes: Nodes, arcs: Arcs) -> Model:
    """A model of columns that already keep the rules."""
    model = Model()
    model._nodes, model._arcs = nodes, arcs
    return model


def with_tables(model: Model, nodes: Nodes, arcs: Arcs) -> Model:
    """The same model, with other columns that keep the rules."""
    twin = copy(model)
    twin._nodes, twin._arcs = nodes, arcs
    return twin


def as_model(problem: Problem, spare_supply: bool = False) -> Model:
    """A model that shares the problem's arrays, and that later additions to the problem do not change."""
    if isinstance(problem, Model):
        model = copy(problem)
    elif isinstance(problem, Network):
        amounts: dict[str, Any] = {"supply": np.maximum(problem.supply, 0), "demand": np.maximum(-problem.supply, 0)}
        if isinstance(problem, PlacedNetwork):
            amounts |= {"x": problem.positions[:, 0], "y": problem.positions[:, 1]}
        own = {name: column for name, column in vars(problem).items() if name in Arcs.specs()}
        model = model_of(Nodes(range(1, problem.nodes + 1), **amounts), Arcs(problem.tail, problem.head, **own))
    else:
        raise InputError(
            f"expected a Model or a Network, not a {type(problem).__name__}: "
            "make one with fcnf.read, fcnf.from_frames or fcnf.from_networkx"
        )
    model.spare_supply |= bool(spare_supply)
    return model


def _amount_or_share(given: float | str, whole: float) -> float | str:
    if not (isinstance(given, str) and given.strip().endswith("%")):
        return given
    try:
        return float(given.strip()[:-1]) / 100 * whole
    except ValueError:
        return given


def _changed(place: str, table: _Table, row: int, changes: Mapping[str, Any]) -> _Table:
    for name in changes.keys() - {*table.specs(), "other"}:
        hint = suggestion(name, table.specs()) or "; a column of your own goes in `other`"
        raise InputError(f"{place}: there is no column {name!r}{hint}")
    carried = {name: value for name, value in changes.items() if name != "other" and table.is_also_carried(name)}
    other = {**carried, **(changes.get("other") or {})}
    return table.with_row(row, _checked_row(place, type(table), table.row(row) | dict(changes) | {"other": other}))


def _checked_row(place: str, table: type[Columns], given: Mapping[str, Any]) -> _Row:
    """`given` has a value for each column of the table, and for `other`. None is an empty cell."""
    row: _Row = {"other": dict(given["other"] or {})}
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
            try:
                row[column] = float(value)
            except (TypeError, ValueError, OverflowError):
                raise InputError(f"{place}: {column} must be a number, not {value!r}") from None
            if math.isnan(row[column]) and spec.checks:
                raise InputError(f"{place}: {column} must be a number, not NaN")
    for _, column, cause in table.faults_in(row):
        value = repr(row[column]) if isinstance(row[column], str) else f"{row[column]:g}"
        raise InputError(f"{place}: the {column} {value} {cause}")
    return row
