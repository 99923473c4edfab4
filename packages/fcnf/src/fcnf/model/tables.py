"""The tables that a model holds, and what can be told from them."""

import threading
from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np

from fcnf.columns import SIDE_TABLES, Amounts, Arcs, Columns, Limits, Nodes, Periods, Sizes, Spec
from fcnf.diversity import DiversityLike, diversity_of
from fcnf.errors import InputError, note, suggestion
from fcnf.model.cases import cases_of, names_in, period_names, product_costs, totalled
from fcnf.model.rows import Row
from fcnf.wording import listed
from fcnf_core import Indices
from fcnf_core.problem.cases import Cases
from fcnf_core.problem.diversity import Diversity

LOCK = threading.RLock()
"""Held while any model's rows change, as they may when a column is read. A model's own would not pickle."""


class Tables:
    """New rows wait until their columns are next asked for, so that adding one takes constant time."""

    # These defaults also serve the pickles of releases that lacked them.
    sizes: Sizes = Sizes([])
    """What `add_size` has added, a column at a time."""
    limits: Limits = Limits([])
    """What `add_limit` has added."""
    periods: Periods = Periods([])
    """What `add_period` has added."""
    _amounts = Amounts([])
    _diversity: Diversity | None = None

    def __init__(self) -> None:
        self._nodes, self._arcs = Nodes([]), Arcs(np.zeros(0, np.int32), np.zeros(0, np.int32))
        self._new_nodes: list[Row] = []
        self._new_arcs: list[Row] = []

    @property
    def rule_names(self) -> list[str]:
        """The columns of rules that the model uses, and "limits" if it has any."""
        tables = (self.nodes, self.arcs)
        used = [name for table in tables for name, spec in table.specs().items() if spec.is_rule and table.uses(name)]
        return [*dict.fromkeys(used), *["limits"] * bool(self.limits)]

    @property
    def beyond_networks(self) -> list[str]:
        """The names of all that the model uses which no plain network can express."""
        has = {"diversity": self.diversity is not None, "products": len(self.product_names) > 1}
        has["periods"] = len(self.period_names) > 1
        return self.rule_names + [name for name in has if has[name]]

    @property
    def diversity(self) -> Diversity | None:
        """Set it to "thermos" or "winter", to a mapping from counts of customers to factors, or to None."""
        return self._diversity

    @diversity.setter
    def diversity(self, given: DiversityLike | None) -> None:
        self._diversity = None if given is None else diversity_of(given)

    @property
    def nodes(self) -> Nodes:
        with LOCK:
            if self._new_nodes:
                self._nodes, self._new_nodes = self._nodes.extended(self._new_nodes), []
            return self._nodes

    @property
    def arcs(self) -> Arcs:
        with LOCK:
            if self._new_arcs:
                self._arcs, self._new_arcs = self._arcs.extended(self._new_arcs), []
            return self._arcs

    @property
    def amounts(self) -> Amounts:
        """What `add_amount` has added."""
        with LOCK:
            if self._new_amounts:
                self.amounts = self._amounts.extended(self._new_amounts)
            return self._amounts

    @amounts.setter
    def amounts(self, table: Amounts) -> None:
        self._amounts, self._new_amounts = table, []

    @property
    def has_cases(self) -> bool:
        """Whether the model has amounts or periods, so that its plans have `flows`."""
        return bool(self._amounts or self._new_amounts or self.periods)

    @property
    def product_names(self) -> list[str]:
        """In the order in which the amounts first name them."""
        return names_in(self.amounts.product)

    @property
    def period_names(self) -> list[str]:
        """Those of `periods` or, without that table, those that the amounts name."""
        return period_names(self.amounts, self.periods)

    @property
    def totalled_nodes(self) -> Nodes:
        """The nodes, each with the supply and the demand of all products in the period when they are largest."""
        return totalled(self.nodes, cases_of(self.nodes, self.amounts, self.periods)) if self.has_cases else self.nodes

    def cases(self) -> Cases:
        """The products and periods by their positions among `product_names` and `period_names`."""
        link_costs, site_costs = (product_costs(table, self.product_names) for table in (self.arcs, self.nodes))
        return replace(cases_of(self.nodes, self.amounts, self.periods), link_costs=link_costs, site_costs=site_costs)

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

    def case_label(self, product: int | None, period: int | None) -> str:
        """Such as `product 'steel' in period 'winter'`. It is empty if the model names neither."""
        named = (("product", self.product_names, product), ("period", self.period_names, period))
        return " in ".join(f"{kind} {names[at]!r}" for kind, names, at in named if names and at is not None)

    @cached_property
    def _position(self) -> dict[Hashable, int]:
        return {name: node for node, name in enumerate(self._nodes.name)}

    @cached_property
    def _new_amounts(self) -> list[Row]:
        return []

    def _node_named(self, name: Hashable, place: str) -> int:
        if name not in self._position:
            hint = suggestion(str(name), map(str, self._position)) or "; add it with add_node first"
            raise InputError(f"{place}: there is no node {name!r}{hint}")
        return self._position[name]

    def _arc_between(self, tail: Hashable, head: Hashable) -> int:
        arcs, (start, end) = self.arcs, (self._position.get(name, -1) for name in (tail, head))
        is_between = ((arcs.tail == start) & (arcs.head == end)) | (
            arcs.two_way & (arcs.tail == end) & (arcs.head == start)
        )
        if len(rows := np.flatnonzero(is_between).tolist()) == 1:
            return int(rows[0])
        cause = f"there are several, at the positions {listed(rows)}; give one" if rows else "there is no such arc"
        raise InputError(f"arc {tail!r} -> {head!r}: {cause}")
