"""Networks in the user's own terms."""

import math
from collections.abc import Hashable, Mapping, Sequence
from copy import copy
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from fcnf.columns import (
    ARC_DEFAULTS,
    ARC_RULES,
    NODE_DEFAULTS,
    NODE_RULES,
    SKIP_DEFAULTS,
    SKIP_RULES,
    Arcs,
    Nodes,
    Other,
    Rule,
    options_among,
    with_defaults,
)
from fcnf.errors import InputError, suggestion
from fcnf.placed import PlacedNetwork
from fcnf_core import Network

if TYPE_CHECKING:
    from fcnf.geography import Geography
    from fcnf.variables import Variables

_Row: TypeAlias = dict[str, Any]


class Model:
    """A network with named nodes. Build it with `add_node` and `add_arc`, or `read` it.

    With `spare_supply`, supplies are upper limits. Otherwise each must be used in full.
    """

    other: Mapping[str, object] = MappingProxyType({})
    """The user's own facts about the whole network, such as a graph's attributes."""
    geography: "Geography | None" = None
    """The coordinate system and the shapes, if the model came from layers."""

    def __init__(self, *, spare_supply: bool = False) -> None:
        self.spare_supply = spare_supply
        self.variables: Variables | None = None
        """How the arcs stand for the variables of an MPS or LP file, if the model came from one."""
        self._nodes = Nodes([], **with_defaults({}, NODE_DEFAULTS, 0))
        self._arcs = Arcs(np.zeros(0, np.int32), np.zeros(0, np.int32), **with_defaults({}, ARC_DEFAULTS, 0))
        # Rows wait here until the columns are next asked for, so that adding one takes constant time.
        self._new_nodes: list[_Row] = []
        self._new_arcs: list[_Row] = []

    def __repr__(self) -> str:
        return f"Model({len(self.nodes)} nodes, {len(self.arcs)} arcs)"

    def __copy__(self) -> "Model":
        twin = model_of(self.nodes, self.arcs)
        twin.spare_supply, twin.variables = self.spare_supply, self.variables
        twin.other, twin.geography = dict(self.other), self.geography
        return twin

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
        x: float | None = None,
        y: float | None = None,
        other: Mapping[str, object] | None = None,
    ) -> None:
        """`capacity` and `fixed_cost` apply to the node's inflow plus the supply that it gives.

        `unmet_cost` is the price of each unit of demand left unserved. A node with a `skip_cost` is served in full, or
        gets nothing and pays that once. `other` is carried through to the results.
        """
        if name in self._position:
            raise InputError(f"there is already a node {name!r}")
        given = (supply, demand, capacity, fixed_cost, unmet_cost, x, y, skip_cost)
        row = _checked_row(f"node {name!r}", given, NODE_DEFAULTS | SKIP_DEFAULTS, NODE_RULES + SKIP_RULES)
        self._position[name] = len(self._position)
        self._new_nodes.append(row | {"name": name, "other": dict(other or {})})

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
        other: Mapping[str, object] | None = None,
    ) -> int:
        """Adds an arc between two nodes that were added before, and returns its position in a solution's `flow`.

        A `two_way` link carries flow in either direction and pays its fixed cost once. A `built` arc pays none.
        Several arcs between the same nodes are sizes, of which any may be built, or at most one of those that share
        an `option_of`.
        """
        place = f"arc {tail!r} -> {head!r}"
        for end in (tail, head):
            if end not in self._position:
                hint = suggestion(str(end), map(str, self._position)) or "; add it with add_node first"
                raise InputError(f"{place}: there is no node {end!r}{hint}")
        row = _checked_row(place, (capacity, unit_cost, fixed_cost, min_flow, two_way, built), ARC_DEFAULTS, ARC_RULES)
        ends = {"tail": self._position[tail], "head": self._position[head]}
        group = None if option_of is None else str(option_of)
        self._new_arcs.append(row | ends | {"option_of": group, "other": dict(other or {})})
        return len(self._arcs) + len(self._new_arcs) - 1

    @property
    def nodes(self) -> Nodes:
        if rows := self._new_nodes:
            names = [*self._nodes.name, *(row["name"] for row in rows)]
            columns = _extended(self._nodes, rows, (*NODE_DEFAULTS, *SKIP_DEFAULTS))
            self._nodes, self._new_nodes = Nodes(names, **columns), []
        return self._nodes

    @property
    def arcs(self) -> Arcs:
        if rows := self._new_arcs:
            columns = _extended(self._arcs, rows, ("tail", "head", *ARC_DEFAULTS))
            groups = [*(self._arcs.option_of or [None] * len(self._arcs)), *(row["option_of"] for row in rows)]
            self._arcs, self._new_arcs = Arcs(**columns, option_of=options_among(groups)), []
        return self._arcs

    @property
    def named(self) -> bool:
        """False if the nodes have only numbers, as those of a `Network` do."""
        return not isinstance(self.nodes.name, range)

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


def as_model(problem: Problem, spare_supply: bool = False) -> Model:
    """A model that shares the problem's arrays, and that later additions to the problem do not change."""
    if isinstance(problem, Model):
        model = copy(problem)
    elif isinstance(problem, Network):
        amounts = {"supply": np.maximum(problem.supply, 0), "demand": np.maximum(-problem.supply, 0)}
        if isinstance(problem, PlacedNetwork):
            amounts |= {"x": problem.positions[:, 0], "y": problem.positions[:, 1]}
        nodes = Nodes(range(1, problem.nodes + 1), **with_defaults(amounts, NODE_DEFAULTS, problem.nodes))
        model = model_of(
            nodes, Arcs(problem.tail, problem.head, **with_defaults(vars(problem), ARC_DEFAULTS, problem.arcs))
        )
    else:
        raise InputError(
            f"expected a Model or a Network, not a {type(problem).__name__}: "
            "make one with fcnf.read, fcnf.from_frames or fcnf.from_networkx"
        )
    model.spare_supply |= bool(spare_supply)
    return model


def _checked_row(place: str, given: Sequence[Any], defaults: Mapping[str, float], rules: Sequence[Rule]) -> _Row:
    row: _Row = {}
    for (column, default), value in zip(defaults.items(), given, strict=True):
        if isinstance(default, bool) and value not in (True, False, None):
            raise InputError(f"{place}: {column} must be True or False, not {value!r}")
        try:
            row[column] = default if value is None else type(default)(value)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{place}: {column} must be a number, not {value!r}") from None
        if math.isnan(row[column]) and not math.isnan(default):
            raise InputError(f"{place}: {column} must be a number, not NaN")
    for rule in rules:
        if not rule.holds(row):
            raise InputError(f"{place}: the {rule.column} {row[rule.column]:g} {rule.cause}")
    return row


def _extended(table: Nodes | Arcs, rows: list[_Row], names: tuple[str, ...]) -> dict[str, Any]:
    old = vars(table)
    columns = {name: np.append(old[name], np.array([row[name] for row in rows], old[name].dtype)) for name in names}
    other: Other = {
        title: [*table.other.get(title, [None] * len(table)), *(row["other"].get(title) for row in rows)]
        for title in dict.fromkeys([*table.other, *(title for row in rows for title in row["other"])])
    }
    return columns | {"other": other}
