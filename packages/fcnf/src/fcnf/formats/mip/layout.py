"""Laying a program out as a network: each row gets a place in it if it can, and is otherwise left over as a limit."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence, Set
from functools import partial
from typing import NamedTuple

from fcnf.formats.deadline import paced
from fcnf.formats.mip.balances import SAME, Balance, Balances, tidy
from fcnf.formats.mip.graph import OUTSIDE, Arc, Graph, Node
from fcnf.formats.mip.links import Link, Links, Terms, flows_of
from fcnf.formats.mip.program import Row
from fcnf.formats.mip.reduction import Reduction
from fcnf.formats.mip.sums import Rank, Sum, is_better_reversed, order_of
from fcnf.formats.mip.two_way import reverses_in


class Home(NamedTuple):
    """What a switch stands for: the copies of an arc, or else the opening of a node. The other is -1."""

    arc: int = -1
    node: int = -1
    sums: Sequence[Set[int]] = ()
    """The sets of flows that add up to what passes there."""


class Layout:
    def __init__(
        self, program: Reduction, links: Links, sums: list[Sum], rank: Rank, may_reverse: bool, one_way: Set[int]
    ) -> None:
        self.program, self.links = program, links
        self.left: dict[str, Row] = {}
        """The rows that have no place in the network, by name."""
        self.homes: dict[int, Home] = {}
        """For each switch. One that only limits speak of builds a loop at the outside, which carries nothing."""
        balances = Balances([each.row for each in sums], order_of(sums, rank), len(program.names))
        self.scale = balances.scale
        self.node_rows = [sums[at] for at in sorted(balances.taken)]
        is_reversed = may_reverse and is_better_reversed(balances.nodes, self.node_rows)
        self.graph = self._graph([balance.negated() for balance in balances.nodes] if is_reversed else balances.nodes)
        rows = [each.row for at, each in enumerate(sums) if at not in balances.taken and each.row.is_limited]
        found = reverses_in(self.graph, self.scale, links, rows)
        self.reverses = {second: first for second, first in found.items() if not {first, second} & one_way}
        """For a flow that runs backwards on a two-way link, that link."""
        for second, first in self.reverses.items():
            self.graph.arcs[first].two_way = True
            del self.graph.arcs[second]
        self._place_all(rows)

    @property
    def is_whole(self) -> bool:
        """Whether, for any choice of switches, some best flow is whole."""
        loops = {key for key, arc in self.graph.arcs.items() if arc.tail == arc.head}
        return self.uses().keys() <= loops | self.homes.keys() and self.graph.has_whole_amounts()

    @property
    def could_be_better(self) -> bool:
        """Whether a row is left that is like a balance or a link."""
        switches = self.links.switches
        linked = (link.row.name for links in (*self.links.gates.values(), self.links.capacities) for link in links)
        return bool(self.left) and (
            any(row.is_even and not row.holds_any(switches) for row in self.left.values())
            or any(name in self.left for name in linked)
        )

    def place_of(self, home: Home) -> Arc | Node:
        return self.graph.nodes[home.node] if home.node >= 0 else self.graph.arcs[home.arc]

    def uses(self) -> Counter[int]:
        """For each variable, the number of rows left over that it is in."""
        return Counter(column for row in self.left.values() for column, _ in row.entries)

    def own_arc(self, column: int, name: str) -> int:
        """An arc that carries just this flow, which is never negative, and whose copies stand for nothing yet."""
        key = self.graph.gathered({column}, name) if self.graph.arcs[column].is_switched else column
        assert key is not None
        return key

    def _graph(self, balances: list[Balance]) -> Graph:
        program, upper = self.program, list(self.program.upper)
        ends = {sign: [OUTSIDE] * len(upper) for sign in (1, -1)}
        for node, balance in enumerate(balances):
            for column, sign in balance.signs:
                ends[sign][column] = node
        for link in (link for links in self.links.gates.values() for link in links if len(link.flows) == 1):
            column, weight = link.flows[0]
            upper[column] = min(upper[column], link.switches[0][1] / weight)
        arcs = {}
        for column in paced(program.columns):
            if column not in self.links.switches:
                program.require_room(column, program.lower[column], upper[column])
                scale = self.scale[column]
                least, most = _amount(program.lower[column], scale), _amount(upper[column], scale)
                arcs[column] = Arc(ends[1][column], ends[-1][column], least, most, program.cost[column] / scale)
        return Graph(list(map(self._node, balances)), arcs, len(upper))

    def _node(self, balance: Balance) -> Node:
        lower, upper = balance.lower, balance.upper
        if lower == upper:
            return Node(balance.name, lower, upper)
        signs = {sign if self.program.lower[column] >= 0 else 0 for column, sign in balance.signs}
        if signs == {1} and upper >= 0:
            lower = max(lower, 0.0)
        if signs == {-1} and lower <= 0:
            upper = min(upper, 0.0)
        return Node(balance.name, lower, upper, is_equation=False)

    def _place_all(self, rows: list[Row]) -> None:
        """Larger sums come first, since the node that gathers one can then be split for the sums inside it."""
        gates = self.links.gates
        steps: list[tuple[int, Callable[[], None]]] = [
            (len(row.entries), partial(self._place_row, row)) for row in rows
        ]
        steps += [(len(flows_of(gates[switch])), partial(self._place_gate, switch)) for switch in gates]
        steps += [(len(link.flows), partial(self._place_capacity, link)) for link in self.links.capacities]
        for _, step in paced(sorted(steps, key=lambda step: -step[0])):
            step()
        for link in self.links.minimums:
            self._place_minimum(link)
        self._leave(self.links.others)
        for switch in sorted(self.links.switches - self.homes.keys()):
            self._settle(switch, Home(key := self.graph.add(OUTSIDE, OUTSIDE)))
            self.graph.arcs[key].capacity, self.graph.arcs[key].max_copies = 0.0, self.program.upper[switch]

    def _leave(self, rows: Iterable[Row]) -> None:
        """A link takes the place of the row without its switch that was made of it."""
        for row in rows:
            if row.name not in self.left or len(row.entries) > len(self.left[row.name].entries):
                self.left[row.name] = row

    def _place_row(self, row: Row) -> None:
        """A row over flows with a common end limits the node, or the arc, that gathers them."""
        graph = self.graph
        if (factor := self._flow_per_unit(row.entries)) is not None:
            lower, upper = sorted(_amount(side, factor) for side in (row.lower, row.upper))
            if len(keys := self._keys(row.columns)) < len(row.entries) == 2 and upper >= 0:
                graph.arcs[min(keys)].capacity = min(graph.arcs[min(keys)].capacity, upper)
                return
            if lower <= 0 <= upper and (node := graph.site_for(keys, row.name)) is not None:
                graph.nodes[node].capacity = min(graph.nodes[node].capacity, upper)
                return
            if lower > 0 and (key := graph.gathered(keys, row.name)) is not None:
                graph.arcs[key].min_flow, graph.arcs[key].capacity = lower, upper
                return
        if not self._place_throughput(row):
            self._leave([row])

    def _place_throughput(self, row: Row) -> bool:
        """A variable that is in no balance, and equals a sum of flows, can be the arc that gathers them."""
        arcs = self.graph.arcs
        loose = [column for column in self._keys(row.columns) if arcs[column].tail == arcs[column].head]
        if not (row.lower == row.upper == 0 and len(loose) == 1 and len(row.entries) > 1):
            return False
        terms = [(column, -value if column in loose else value) for column, value in row.entries]
        if arcs[loose[0]].min_flow < 0 or self._flow_per_unit(terms) is None:
            return False
        return self.graph.gathered(row.columns - {loose[0]}, row.name, by=loose[0]) is not None

    def _place_gate(self, switch: int) -> None:
        """If the switch's flows meet at no node, it builds one of them, and limits tie the others to that."""
        links, name = self.links.gates[switch], self.program.names[switch]
        graph, flows = self.graph, self._keys(flows_of(links))
        if switch in self.homes:
            self._leave(link.row for link in links)
            return
        if len(flows) > 1 and (node := self._node_shut_with(flows, name)) is not None:
            graph.nodes[node].name = name
            self._settle(switch, Home(node=node, sums=[set(keys) for keys in graph.sums_through(node)]))
            return
        first = graph.arcs[column := min(flows)]
        if first.is_switched and first.min_flow < 0:
            self._leave(link.row for link in links)
            return
        self._settle(switch, Home(self.own_arc(column, name), sums=[{column}]))
        if len(flows) > 1:
            self._leave(link.row for link in links if flows_of([link]) != {column})

    def _node_shut_with(self, flows: Set[int], name: str) -> int | None:
        """A node that is idle just when all these flows are zero."""
        graph = self.graph
        for node in graph.common_ends(flows):
            if not graph.nodes[node].is_switched and any(keys <= flows for keys in graph.sums_through(node)):
                return node
        return None if graph.gathered(flows, name) is None else len(graph.nodes) - 1

    def _place_capacity(self, link: Link) -> None:
        """The flows pass parallel arcs: one for each switch, and one for the room that there is without them."""
        graph, flows, factor = self.graph, self._keys(flows_of([link])), self._flow_per_unit(link.flows)
        if factor is None or any(switch in self.homes for switch, _ in link.switches):
            self._leave([link.row])
            return
        is_alone, first = len(link.switches) == 1 and not link.room, graph.arcs[min(flows)]
        most = _amount(link.switches[0][1], factor) * self.program.upper[link.switches[0][0]]
        if is_alone and len(flows) == 1 and not first.is_switched and first.min_flow == 0 and first.capacity >= most:
            key: int | None = min(flows)
        else:
            key = graph.gathered(flows, link.row.name)
        if key is None:
            self._leave([link.row])
            return
        keys = [key, *(graph.add_beside(key) for _ in link.switches[1:])]
        for own, (switch, weight) in zip(keys, link.switches, strict=True):
            graph.arcs[own].capacity = _amount(weight, factor)
            graph.arcs[own].max_copies = self.program.upper[switch]
            self._settle(switch, Home(own, sums=[flows] * is_alone))
        if link.room:
            graph.arcs[graph.add_beside(key)].capacity = _amount(link.room, factor)

    def _place_minimum(self, link: Link) -> None:
        (switch, weight), factor = link.switches[0], self._flow_per_unit(link.flows)
        if factor is not None and switch in self.homes and flows_of([link]) in self.homes[switch].sums:
            place, least = self.place_of(self.homes[switch]), _amount(weight, factor)
            if least <= place.capacity:
                place.min_if_open = max(place.min_if_open, least)
                return
        self._leave([link.row])

    def _keys(self, flows: Set[int]) -> Set[int]:
        """The arcs of these flows."""
        return {self.reverses.get(column, column) for column in flows} if self.reverses else flows

    def _settle(self, switch: int, home: Home) -> None:
        self.homes[switch], place = home, self.place_of(home)
        place.fixed_cost, place.is_switched = self.program.cost[switch], True

    def _flow_per_unit(self, terms: Terms) -> float | None:
        """If the terms add up their flows with one weight, the flow that each unit of their sum stands for."""
        first, *others = (self.scale[column] / weight for column, weight in terms)
        return first if all(math.isclose(first, other, rel_tol=SAME) for other in others) else None


def _amount(units: float, flow_per_unit: float) -> float:
    return units if flow_per_unit == 1 else tidy(units * flow_per_unit)
