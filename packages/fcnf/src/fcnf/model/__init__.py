"""Networks in the user's own terms."""

from collections.abc import Hashable, Mapping
from copy import copy
from dataclasses import replace
from numbers import Integral
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from fcnf.columns import Amounts, Arcs, Limits, Nodes, Periods, Sizes
from fcnf.diversity import DiversityLike
from fcnf.errors import InputError, note, suggestion
from fcnf.model.cases import shipment_name
from fcnf.model.rows import changed, checked_row
from fcnf.model.tables import LOCK, Tables
from fcnf.model.usual_limits import usual_limits
from fcnf.placed import PlacedNetwork
from fcnf_core import Network
from fcnf_core.problem.rules import Per

if TYPE_CHECKING:
    from fcnf.geography import Geography
    from fcnf.variables import Variables

Force: TypeAlias = Literal["open", "closed"]


class Model(Tables):
    """A network with named nodes. Build it with `add_node` and `add_arc`, or `read` it.

    With `spare_supply`, supplies are upper limits. Otherwise each must be used in full. Threads may share a model.
    """

    # These defaults also serve the pickles of releases that lacked them.
    other: Mapping[str, object] = MappingProxyType({})
    """The user's own facts about the whole network, such as a graph's attributes."""
    geography: "Geography | None" = None
    """The coordinate system and the shapes, if the model came from layers."""
    _has_noted_idle = False

    def __init__(self, *, spare_supply: bool = False, diversity: DiversityLike | None = None) -> None:
        super().__init__()
        self.spare_supply, self.diversity = spare_supply, diversity
        self.variables: Variables | None = None
        """How the arcs stand for the variables of an MPS or LP file, if the model came from one."""

    def __repr__(self) -> str:
        return f"Model({len(self.nodes)} nodes, {len(self.arcs)} arcs)"

    def __copy__(self) -> "Model":
        with LOCK:
            twin = model_of(self.nodes, self.arcs)
            twin.amounts, own = self.amounts, {"_new_nodes", "_new_arcs", "_new_amounts", "_position"}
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
        product_costs: Mapping[str, float] | None = None,
        other: Mapping[str, object] | None = None,
    ) -> None:
        """`capacity`, `fixed_cost` and `unit_cost` apply to the node's inflow plus the supply that it gives.

        A `built` node pays no fixed cost. `unmet_cost` is the price of each unit of demand left unserved. A node with
        a `skip_cost` is served in full, or gets nothing and pays that once. `other` is carried through to the results.
        `force` is "open" or "closed". An open node handles at least `min_if_open`. At most one arc brings flow to a
        `single_source`. `product_costs` overrides the unit cost for some products, and infinity bars one.
        """
        row = checked_row(f"node {name!r}", Nodes, locals())
        with LOCK:
            if name in self._position:
                raise InputError(f"there is already a node {name!r}")
            self._position[name] = len(self._position)
            self._new_nodes.append(row | {"name": name})
        for column, is_idle in Nodes.idle_penalties(row):
            if is_idle and not (self._has_noted_idle or self.has_cases):
                self._has_noted_idle = True
                idle = f"its {column} plays no part in the plan; nor will any like it, unless add_amount gives a demand"
                note(f"node {name!r} has no demand, so {idle}")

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
        product_costs: Mapping[str, float] | None = None,
        other: Mapping[str, object] | None = None,
    ) -> int:
        """Adds an arc between two nodes that were added before, and returns its position in a solution's `flow`.

        A `two_way` link carries flow in either direction and pays its fixed cost once. A `built` arc pays none.
        Several arcs between the same nodes are sizes, of which any may be built, or at most one of those that share
        an `option_of`. An arc with a `length_m` takes at most one of the sizes that `add_size` gave its `catalogue`.
        `force` is "open" or "closed". Each of up to `max_copies` has the capacity and the fixed cost, and carries at
        least `min_if_open`. `product_costs` overrides the unit cost for some products, and infinity bars one.
        """
        place = f"arc {tail!r} -> {head!r}"
        row = checked_row(place, Arcs, locals())
        with LOCK:
            ends = {"tail": self._node_named(tail, place), "head": self._node_named(head, place)}
            self._new_arcs.append(row | ends)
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
        row = checked_row(f"size {name!r}", Sizes, locals()) | {"name": str(name)}
        if not row["name"].strip():
            raise InputError("a size needs a name")
        with LOCK:
            catalogues = self.sizes.catalogue or [None] * len(self.sizes)
            if (row["name"], row["catalogue"]) in zip(self.sizes.name, catalogues, strict=True):
                raise InputError(f"there is already a size {name!r}")
            if not self.sizes:
                arcs, now_heeded = self.arcs, set(filter(self.arcs.is_also_carried, Arcs.specs()))
                self._arcs = replace(arcs, other={key: arcs.other[key] for key in arcs.other if key not in now_heeded})
            self.sizes = self.sizes.extended([row])

    def add_period(self, name: str, *, weight: float = 1.0, other: Mapping[str, object] | None = None) -> None:
        """Adds a load case or a scenario. Its `weight`, such as its hours or its probability, multiplies unit costs."""
        row = checked_row(f"period {name!r}", Periods, locals()) | {"period": str(name)}
        if not row["period"].strip():
            raise InputError("a period needs a name")
        with LOCK:
            if row["period"] in self.periods.period:
                raise InputError(f"there is already a period {name!r}")
            self.periods = self.periods.extended([row])

    def add_amount(
        self,
        node: Hashable,
        *,
        product: str | None = None,
        period: str | None = None,
        supply: float = 0.0,
        demand: float = 0.0,
        unmet_cost: float | None = None,
        other: Mapping[str, object] | None = None,
    ) -> None:
        """Gives a node that was added before a supply or a demand of one product, in one period or else in each.

        Without an `unmet_cost`, that of the node holds.
        """
        place = f"the amount at {node!r}"
        row = checked_row(place, Amounts, locals()) | {"node": node}
        with LOCK:
            self._node_named(node, place)
            self._new_amounts.append(row)

    def add_shipment(self, origin: Hashable, destination: Hashable, amount: float, *, period: str | None = None) -> str:
        """Adds a product that one node sends to another, and returns its name."""
        name = shipment_name(origin, destination)
        if self._node_named(origin, f"shipment {name}") == self._node_named(destination, f"shipment {name}"):
            raise InputError(f"shipment {name}: its origin is its destination")
        self.add_amount(destination, product=name, period=period, demand=amount)
        self.add_amount(origin, product=name, period=period, supply=amount)
        return name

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
        row = checked_row(f"limit {name!r}", Limits, locals()) | {"name": str(name)}
        if not row["name"].strip() or row["per"] is None:
            raise InputError("a limit needs a name, and a word for `per`")
        if row["min"] > row["max"]:
            raise InputError(f"limit {name!r}: the min {row['min']:g} is above the max {row['max']:g}")
        with LOCK:
            self.limits = self.limits.extended([row])

    def remove_limit(self, name: str) -> None:
        with LOCK:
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
        rows = usual_limits(self.totalled_nodes, budget, serve_at_least, open_at_most)
        twin = copy(self)  # so that a bad value changes nothing
        for name in {name for name, _ in rows} & set(self.limits.name):
            twin.remove_limit(name)
        for name, row in rows:
            twin.add_limit(name, **row)
        self.limits = twin.limits

    def change_node(self, name: Hashable, **changes: Any) -> None:
        """Sets any of the keywords of `add_node`. None empties a cell, and `other` adds to what is there."""
        with LOCK:
            if name not in self._position:
                raise InputError(f"there is no node {name!r}{suggestion(str(name), map(str, self._position))}")
            self._nodes = changed(f"node {name!r}", self.nodes, self._position[name], changes)
            self.variables = None

    def change_arc(self, arc: int | tuple[Hashable, Hashable], **changes: Any) -> None:
        """Sets any of the keywords of `add_arc`, for the arc at this position or the only one with these two ends."""
        with LOCK:
            row = self._arc_between(*arc) if isinstance(arc, tuple) and len(arc) == 2 else arc
            if not (isinstance(row, Integral) and 0 <= int(row) < len(self.arcs)):
                raise InputError(f"an arc is a pair of nodes or a position below {len(self.arcs)}, not {arc!r}")
            self._arcs = changed(f"arc {self.arc_label(int(row))}", self.arcs, int(row), changes)
            self.variables = None

    def change_amount(
        self, node: Hashable, product: str | None = None, period: str | None = None, **changes: Any
    ) -> None:
        """Sets the `supply`, `demand`, `unmet_cost` or `other` of the row that was added with these three."""
        with LOCK:
            table, place = self.amounts, f"the amount at {node!r}"
            keys = zip(
                table.node, *(cells or [None] * len(table) for cells in (table.product, table.period)), strict=True
            )
            wanted = (node, *(None if name is None else str(name) for name in (product, period)))
            if (row := next((row for row, key in enumerate(keys) if key == wanted), None)) is None:
                raise InputError(f"{place}: there is none with the product {product!r} and the period {period!r}")
            self.amounts = changed(place, table, row, changes)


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
