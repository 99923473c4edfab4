"""The model that a mixed-integer program describes, found from its matrix and never from its names."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fcnf.columns import Amounts, Arcs, Nodes
from fcnf.formats.collector import collector_paused
from fcnf.formats.deadline import paced
from fcnf.formats.encoding import read_text
from fcnf.formats.mip.graph import OUTSIDE, Arc, Node
from fcnf.formats.mip.idioms import keep_whole, take_exclusions, take_sources
from fcnf.formats.mip.layout import Layout
from fcnf.formats.mip.leftovers import Leftovers, bound_leftovers, require_network
from fcnf.formats.mip.lp import read_lp
from fcnf.formats.mip.mps import read_mps
from fcnf.formats.mip.products import Products
from fcnf.formats.mip.readings import best_reading
from fcnf.formats.mip.reduction import Reduction
from fcnf.formats.source import Source
from fcnf.formats.suffixes import suffix_of
from fcnf.formats.tables.table import unused
from fcnf.model import Model, model_of, with_tables
from fcnf.variables import Variables

_OF_ARCS = ("min_flow", "capacity", "unit_cost", "fixed_cost", "min_if_open", "max_copies", "two_way", "option_of")
_OF_NODES = ("capacity", "fixed_cost", "min_if_open", "single_source")


@collector_paused()
def read_network(source: Source) -> Model:
    """Each balance row is a node. One more, the outside, is the far end of slacks and of variables in one row."""
    read = read_lp if suffix_of(source.path) == ".lp" else read_mps
    program = read(str(source.path), read_text(source.path, source.encoding))
    layout, products = best_reading(Reduction(program), may_reverse=not program.is_ours)
    require_network(layout)
    take_exclusions(layout)
    if products is not None:
        return _with_products(_Builder(layout, spare_supply=True).model(), products)
    bound_leftovers(layout)
    spare_supply = take_sources(layout)
    keep_whole(layout)
    return _Builder(layout, spare_supply).model()


def _with_products(totals: Model, products: Products) -> Model:
    """The model of the totals, with each product's own amounts and costs. Products are named by their numbers."""
    variables, arcs, names = totals.variables, totals.arcs, [str(product + 1) for product in range(products.count)]
    assert variables is not None
    forward, scale = variables.forward.copy(), np.array(products.scale)
    costs = np.tile(arcs.unit_cost, (products.count, 1))
    turn = np.broadcast_to(np.sign(variables.scale), len(scale))
    for lane, flows in products.lanes.items():
        forward[flows], costs[:, forward[lane]] = forward[lane], products.costs[lane]
        scale[flows] *= turn[lane]
    own = {f"unit_cost:{name}": cost for name, cost in zip(names, costs, strict=True) if (cost != arcs.unit_cost).any()}
    none = np.zeros(len(totals.nodes))
    nodes = replace(totals.nodes, supply=none, demand=none)
    model = with_tables(totals, nodes, replace(arcs, other={**arcs.other, **own}))
    rows = [(nodes.name[node], names[at], own[at]) for node, own in enumerate(products.amounts) for at in own]
    rows.sort(key=lambda row: int(row[1]))
    amounts = np.array([amount for _, _, amount in rows])
    at_nodes, of_products = [row[0] for row in rows], [row[1] for row in rows]
    model.amounts = Amounts(at_nodes, of_products, supply=amounts.clip(min=0), demand=(-amounts).clip(min=0))
    model.variables = replace(variables, forward=forward, scale=scale, product=np.array(products.product, np.int32))
    return model


class _Builder:
    def __init__(self, layout: Layout, spare_supply: bool) -> None:
        self._layout, self._spare_supply = layout, spare_supply
        self._arcs: list[Arc] = []
        self._labels: list[str | None] = []
        self._rows: dict[int, tuple[int, int]] = {}
        """For each key of the graph, the model's arcs for its positive and its negative part. -1 stands for none."""

    def model(self) -> Model:
        layout, names = self._layout, self._layout.program.names
        for key, arc in paced(layout.graph.arcs.items()):
            self._rows[key] = self._add_range(arc)
            if key < len(names):
                self._labels += [names[key], f"minus {names[key]}"][: len(self._arcs) - len(self._labels)]
        nodes = self._nodes()
        variables = self._variables(has_outside=len(nodes) > len(layout.graph.nodes))
        left = Leftovers.of(layout, variables, len(self._arcs), len(nodes))
        columns: dict[str, Any] = {name: [getattr(arc, name) for arc in self._arcs] for name in _OF_ARCS}
        ends = np.array([[arc.tail for arc in self._arcs], [arc.head for arc in self._arcs]], np.int32)
        tail, head = np.where(ends == OUTSIDE, np.int32(len(nodes) - 1), ends)
        labels = self._labels + [None] * (len(tail) - len(self._labels))
        arcs = Arcs(tail, head, **columns, other={"variable": labels, **left.of_arcs})
        model = model_of(replace(nodes, other=left.of_nodes), arcs)
        model.spare_supply, model.variables = self._spare_supply, variables
        if left.limits:
            model.limits = left.limits
        return model

    def _nodes(self) -> Nodes:
        """Also adds the arcs that join them to the outside."""
        nodes, constant = list(self._layout.graph.nodes), self._layout.program.constant
        supply, force = [self._supply(at, node) for at, node in enumerate(nodes)], None
        has_outside = any(OUTSIDE in (arc.tail, arc.head) for arc in self._arcs)
        has_rules = self._layout.left or any(node.single_source for node in nodes)
        if constant > 0 and self._spare_supply and has_rules and not has_outside:
            # The search for sites knows no loops, so a site with no lanes is opened at that cost.
            supply, force = [*supply, math.inf], [*[None] * len(nodes), "open"]
            nodes.append(Node("outside", fixed_cost=constant))
        elif constant:
            # A loop that must carry a power of two of ordinary size costs exactly the constant.
            amount = 2.0 ** math.frexp(max(filter(math.isfinite, map(abs, supply)), default=0))[1]
            self._arcs.append(Arc(OUTSIDE, OUTSIDE, amount, amount, constant / amount + 0.0))
            has_outside = True
        if has_outside:
            supply.append(0.0 if self._spare_supply else -math.fsum(supply))
            nodes.append(Node("outside"))
        names: dict[str, None] = {}
        for node in nodes:
            names[unused(node.name, names)] = None
        columns: dict[str, Any] = {name: [getattr(node, name) for node in nodes] for name in _OF_NODES}
        amounts = np.array(supply, np.float64)
        return Nodes(list(names), np.maximum(amounts, 0), np.maximum(-amounts, 0), **columns, force=force)

    def _supply(self, at: int, node: Node) -> float:
        """An equation's right-hand side. An inequality trades with the outside instead, unless supply may be spared."""
        if node.is_equation or self._spare_supply:
            return node.upper
        if node.upper <= 0:
            self._add_range(Arc(at, OUTSIDE, -node.upper, -node.lower))
        else:
            self._add_range(Arc(OUTSIDE, at, node.lower, node.upper))
        return 0.0

    def _add_range(self, arc: Arc) -> tuple[int, int]:
        """An arc for the positive part of an amount, and one that runs backwards if it can be negative."""
        least, most = arc.min_flow, arc.capacity
        arc.min_flow, arc.capacity = max(least, 0.0) + 0.0, max(most, 0.0) + 0.0
        forward = self._add(arc)
        if least >= 0:
            return forward, -1
        reverse = Arc(arc.head, arc.tail, max(-most, 0.0) + 0.0, -least, 0.0 - arc.unit_cost, load=arc.load)
        return forward, self._add(reverse)

    def _add(self, arc: Arc) -> int:
        if arc.load:
            copies = math.floor(arc.capacity / arc.load * (1 + 1e-9)) if math.isfinite(arc.capacity) else math.inf
            arc.max_copies = max(copies, 1.0)
            arc.capacity = arc.min_if_open = arc.load if copies else 0.0
        self._arcs.append(arc)
        return len(self._arcs) - 1

    def _variables(self, has_outside: bool) -> Variables:
        layout, program = self._layout, self._layout.program
        count = len(program.names)
        (forward, backward, opened_by, opens), constant = np.full((4, count), -1, np.int32), np.zeros(count)
        flows = [key for key in self._rows if key < count]
        forward[flows], backward[flows] = np.array([self._rows[key] for key in flows]).reshape(-1, 2).T
        constant[list(program.fixed)] = list(program.fixed.values())
        scale = np.array(layout.scale)
        for column, key in layout.reverses.items():
            forward[column], scale[column] = forward[key], -scale[column]
        for switch, home in layout.homes.items():
            if home.arc >= 0:
                opened_by[switch] = self._rows[home.arc][0]
            else:
                opens[switch] = home.node
        whole, definitions = sorted(program.integers.intersection(flows)), program.definitions
        return Variables(
            program.names, forward, backward, opened_by, constant, scale, opens, whole, definitions, has_outside
        )
