"""Laying the separate networks of a program over one another, so that the flows which share a row share a place."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count

from fcnf.formats.deadline import paced
from fcnf.formats.mip.balances import SAME, Balances
from fcnf.formats.mip.graph import OUTSIDE


@dataclass(eq=False)
class Part:
    """A connected network of balances, which carries one product."""

    nodes: list[int] = field(default_factory=list)
    flows: list[int] = field(default_factory=list)
    shared: dict[int, list[int]] = field(default_factory=dict)
    """Its own flows in each of the sets that it shares with other parts."""
    product: int = 0


class Overlay:
    """`shared` are the sets of flows that rows or switches tie together. If `fits` is false, the rest means nothing."""

    def __init__(self, balances: Balances, flows: Sequence[int], shared: Sequence[frozenset[int]]) -> None:
        self.nodes = list(balances.nodes)
        at = {entry: number for number, node in enumerate(self.nodes) for entry in node.signs}
        self.ends = {column: (at.get((column, 1), OUTSIDE), at.get((column, -1), OUTSIDE)) for column in flows}
        self.terminals = {n for n, node in enumerate(self.nodes) if len({sign for _, sign in node.signs}) == 1}
        """The nodes that flow only leaves, or only enters."""
        by_root = defaultdict[int, Part](Part)
        self._part_of = [by_root[root] for root in balances.roots]
        self.parts = list(by_root.values())
        self.lane_of: dict[int, int] = {}
        """For a flow, the smallest shared set that holds one arc, or one two-way link, of each of its parts."""
        self._members = {node: [node] for node in range(len(self.nodes))}
        self._place, self._slots = list(self._members), dict[Hashable, int]()
        self._links, self._sites = set[int](), set[int]()
        """The shared sets that are two-way links, and those that are no lanes."""
        self.fits = len(self.parts) > 1 and all(max(ends) > OUTSIDE for ends in self.ends.values())
        if self.fits:
            self._divide(sorted(shared, key=len))
            self.fits = all(self._lay(part) for part in paced(self.parts))
            self._name_products()

    def part_of(self, column: int) -> Part:
        return self._part_of[max(self.ends[column])]

    def place_of(self, node: int) -> int:
        """The one node that stands for all those that lie over one another."""
        return OUTSIDE if node == OUTSIDE else self._place[node]

    def _divide(self, shared: Sequence[frozenset[int]]) -> None:
        for node, part in enumerate(self._part_of):
            part.nodes.append(node)
        for column in self.ends:
            self.part_of(column).flows.append(column)
        for number, flows in enumerate(paced(shared)):
            own = defaultdict(list)
            for column in flows:
                own[self.part_of(column)].append(column)
            # Flows from the outside have a common end already.
            if len(own) < 2 or all(OUTSIDE in self.ends[column] for column in flows):
                continue
            for part, columns in own.items():
                part.shared[number] = columns
            if all(len(columns) == 1 or self.are_opposite(columns) for columns in own.values()):
                for column in flows:
                    self.lane_of.setdefault(column, number)
                if len(flows) > len(own):
                    self._links.add(number)
            else:
                self._sites.add(number)

    def are_opposite(self, columns: list[int]) -> bool:
        return len(columns) == 2 and self.ends[columns[0]] == self.ends[columns[1]][::-1]

    def _lay(self, part: Part) -> bool:
        """Reversing all its arcs gives the same program, so it is tried both ways."""
        for _ in range(2):
            if self._draws_on_supplies(part) and self._merge(part):
                return True
            for node in part.nodes:
                self.nodes[node] = self.nodes[node].negated()
            self.ends.update((column, self.ends[column][::-1]) for column in part.flows)
        return False

    def _draws_on_supplies(self, part: Part) -> bool:
        """Whether nothing is lost if supplies become upper limits, and customers get just what they must."""
        nodes, ends = [self.nodes[node] for node in part.nodes], [self.ends[column] for column in part.flows]
        if any(head == OUTSIDE for _, head in ends) or any(math.isinf(node.upper) for node in nodes):
            return False
        if all(node.lower <= 0 for node in nodes):
            return True
        is_closed = all(node.lower == node.upper for node in nodes) and all(tail != OUTSIDE for tail, _ in ends)
        return is_closed and abs(sum(node.upper for node in nodes)) <= SAME * max(node.upper for node in nodes)

    def _merge(self, part: Part) -> bool:
        """Puts each node with those that have filled the same slots, unless two of one part would then meet."""
        slots, places = dict[Hashable, int](), defaultdict[int, set[int]](set)
        for slot, node in self._slots_of(part):
            if node == OUTSIDE or slots.setdefault(slot, node) != node:
                return False
            places[node].add(self._place[self._slots.get(slot, node)])
        groups = [own | {node} for node, own in places.items()]
        if sum(map(len, groups)) > len(set().union(*groups)):
            return False
        for group in (group for group in groups if len(group) > 2):
            members = [member for place in group for member in self._members[place]]
            if len({self._part_of[member] for member in members}) < len(members):
                return False
        for group in groups:
            first, *others = sorted(group, key=lambda place: -len(self._members[place]))
            for member in (member for other in others for member in self._members.pop(other)):
                self._place[member] = first
                self._members[first].append(member)
        self._slots |= slots
        return True

    def _slots_of(self, part: Part) -> Iterator[tuple[Hashable, int]]:
        """The places that the shared sets have for nodes: a lane's ends, a site, or where two-way links meet."""
        meeting = defaultdict(set)
        for number, columns in part.shared.items():
            tails, heads = ({self.ends[column][end] for column in columns} for end in (0, 1))
            if number in self._links:
                for node in tails | heads:
                    meeting[node].add(number)
            elif number not in self._sites:
                yield (number, "tail"), tails.pop()
                yield (number, "head"), heads.pop()
            elif len(common := set.intersection(*(set(self.ends[column]) for column in columns)) - {OUTSIDE}) == 1:
                yield number, common.pop()
        yield from ((frozenset(numbers), node) for node, numbers in meeting.items())

    def _name_products(self) -> None:
        """Parts that never meet can be one product."""
        met = defaultdict[int, set[int]](set)
        for part in self.parts:
            places = [met[self._place[node]] for node in part.nodes]
            taken = set().union(*places)
            part.product = next(product for product in count() if product not in taken)
            for products in places:
                products.add(part.product)
