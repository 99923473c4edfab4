"""The network of a program while it is being laid out, and the ways to give a sum of its flows a place of its own."""

import math
from collections import defaultdict
from collections.abc import Set
from dataclasses import dataclass
from functools import cached_property

OUTSIDE = -1
"""The far end of slacks, and of variables that are in fewer than two balances."""


@dataclass(slots=True, eq=False)
class Arc:
    """It has the columns of a model's arc, but its `min_flow` may be negative."""

    tail: int
    head: int
    min_flow: float = 0.0
    capacity: float = math.inf
    unit_cost: float = 0.0
    fixed_cost: float = 0.0
    min_if_open: float = 0.0
    max_copies: float = 1.0
    two_way: bool = False
    option_of: str | None = None
    is_switched: bool = False
    """Whether its copies already stand for a switch."""
    load: float = 0.0
    """If it is not 0, the flow must be a whole multiple of this."""

    @property
    def may_turn(self) -> bool:
        """Whether flow could go from its head to its tail."""
        return self.two_way or self.min_flow < 0


@dataclass(slots=True, eq=False)
class Node:
    """Its outflow less its inflow lies between `lower` and `upper`. The rest are the columns of a model's node."""

    name: str
    lower: float = 0.0
    upper: float = 0.0
    is_equation: bool = True
    capacity: float = math.inf
    fixed_cost: float = 0.0
    min_if_open: float = 0.0
    single_source: bool = False
    is_switched: bool = False


class Graph:
    """The arc of a variable has the variable's position as its key. The keys of other arcs follow those."""

    def __init__(self, nodes: list[Node], arcs: dict[int, Arc], columns: int) -> None:
        self.nodes, self.arcs, self._next_key = nodes, arcs, columns

    @cached_property
    def leaving(self) -> dict[int, set[int]]:
        return self._keys_by("tail")

    @cached_property
    def entering(self) -> dict[int, set[int]]:
        return self._keys_by("head")

    def sums_through(self, node: int) -> list[set[int]]:
        """The sets of arcs whose flows add up to the node's throughput."""
        leaving, entering, own = self.leaving[node], self.entering[node], self.nodes[node]
        if any(self.arcs[key].may_turn for key in leaving | entering):
            return []
        return [keys for keys, is_all in ((leaving, own.lower >= 0), (entering, own.upper <= 0)) if keys and is_all]

    def site_for(self, keys: Set[int], name: str) -> int | None:
        """A node whose throughput is the sum of these flows. It is made if there is none."""
        for node in self.common_ends(keys):
            if keys in self.sums_through(node):
                return node
        return None if self.gathered(keys, name) is None else len(self.nodes) - 1

    def common_ends(self, keys: Set[int]) -> list[int]:
        """The nodes that all these arcs touch, in either direction."""
        arcs = [self.arcs[key] for key in keys]
        ends = sorted({arcs[0].tail, arcs[0].head} - {OUTSIDE})
        return [node for node in ends if all(node in (arc.tail, arc.head) for arc in arcs)]

    def gathered(self, keys: Set[int], name: str, by: int | None = None) -> int | None:
        """If the arcs have one tail or one head, leads them through a new node and one arc, whose key is returned.

        That arc is new too, unless `by` names a loop at the outside to take for it.
        """
        arcs, node = [self.arcs[key] for key in keys], len(self.nodes)
        tails, heads = {arc.tail for arc in arcs}, {arc.head for arc in arcs}
        if min(len(tails), len(heads)) > 1 or any(arc.may_turn if len(arcs) > 1 else arc.min_flow < 0 for arc in arcs):
            return None
        self.nodes.append(Node(name))
        at_tail = len(tails) == 1 and (len(heads) > 1 or heads == {OUTSIDE} or tails != {OUTSIDE})
        for key, arc in zip(keys, arcs, strict=True):
            self._move(key, *((node, arc.head) if at_tail else (arc.tail, node)))
        by = self.add(OUTSIDE, OUTSIDE) if by is None else by
        self._move(by, *((tails.pop(), node) if at_tail else (node, heads.pop())))
        self.arcs[by].two_way = arcs[0].two_way
        return by

    def add(self, tail: int, head: int) -> int:
        key, self._next_key = self._next_key, self._next_key + 1
        self.arcs[key] = Arc(tail, head)
        self._move(key, tail, head)
        return key

    def add_beside(self, key: int) -> int:
        arc = self.arcs[key]
        self.arcs[new := self.add(arc.tail, arc.head)].two_way = arc.two_way
        return new

    def has_whole_amounts(self) -> bool:
        amounts = {each for arc in self.arcs.values() for each in (arc.min_flow, arc.capacity, arc.min_if_open)}
        amounts |= {each for node in self.nodes for each in (node.lower, node.upper, node.capacity, node.min_if_open)}
        return all(math.isinf(amount) or amount.is_integer() for amount in amounts)

    def _move(self, key: int, tail: int, head: int) -> None:
        arc = self.arcs[key]
        self.leaving[arc.tail].discard(key)
        self.entering[arc.head].discard(key)
        arc.tail, arc.head = tail, head
        self.leaving[tail].add(key)
        self.entering[head].add(key)

    def _keys_by(self, end: str) -> dict[int, set[int]]:
        keys = defaultdict(set)
        for key, arc in self.arcs.items():
            keys[getattr(arc, end)].add(key)
        return keys
