"""Networks in the user's own terms."""

import math
import threading
from collections.abc import Hashable, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from fcnf.columns import SIDE_TABLES, Arcs, Columns, Nodes, Sizes, Spec
from fcnf.diversity import DiversityLike, diversity_of
from fcnf.errors import InputError, note, suggestion
from fcnf.placed import PlacedNetwork
from fcnf_core import Indices, Network
from fcnf_core.problem.diversity import Diversity

if TYPE_CHECKING:
    from fcnf.geography import Geography
    from fcnf.variables import Variables

_Row: TypeAlias = dict[str, Any]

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
        x: float | None = None,
        y: float | None = None,
        other: Mapping[str, object] | None = None,
    ) -> None:
        """`capacity`, `fixed_cost` and `unit_cost` apply to the node's inflow plus the supply that it gives.

        A `built` node pays no fixed cost. `unmet_cost` is the price of each unit of demand left unserved. A node with
        a `skip_cost` is served in full, or gets nothing and pays that once. `other` is carried through to the results.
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
        other: Mapping[str, object] | None = None,
    ) -> int:
        """Adds an arc between two nodes that were added before, and returns its position in a solution's `flow`.

        A `two_way` link carries flow in either direction and pays its fixed cost once. A `built` arc pays none.
        Several arcs between the same nodes are sizes, of which any may be built, or at most one of those that share
        an `option_of`. An arc with a `length_m` takes at most one of the sizes that `add_size` gave its `catalogue`.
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


def _checked_row(place: str, table: type[Columns], given: Mapping[str, Any]) -> _Row:
    """`given` has a value for each column of the table, and for `other`. None is an empty cell."""
    row: _Row = {"other": dict(given["other"] or {})}
    for column, spec in table.specs().items():
        if (value := given[column]) is None:
            row[column] = spec.blank
        elif spec.blank is None:
            row[column] = str(value) or None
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
        raise InputError(f"{place}: the {column} {row[column]:g} {cause}")
    return row
