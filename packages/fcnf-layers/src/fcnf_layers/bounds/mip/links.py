"""Merges arcs in series and in parallel into links, whose costs are piecewise linear in the flow."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from fcnf_core import Floats, Network

_FEWEST_COPIES = 3


class Piece(NamedTuple):
    """Any flow from `least` to `capacity` can pass over `arcs` at the cost of this line."""

    least: float
    capacity: float
    fixed_cost: float
    unit_cost: float
    arcs: tuple[int, ...]


class Link(NamedTuple):
    """A flow takes one piece of a link. A link with several copies has one piece, with an arc for each copy."""

    tail: int
    head: int
    pieces: list[Piece]
    copies: int = 1

    @property
    def is_free(self) -> bool:
        return len(self.pieces) == 1 and not self.pieces[0].fixed_cost


def merged_links(network: Network, capacity: Floats) -> list[Link]:
    """Returns links on which the cheapest flow without cycles costs what it does on arcs of these capacities."""
    arcs, alike = np.flatnonzero(capacity), defaultdict(list)
    room = np.minimum(capacity, network.total_supply)
    columns = network.tail, network.head, room, network.fixed_cost, network.unit_cost
    for arc, *traits in zip(arcs.tolist(), *(column[arcs].tolist() for column in columns), strict=True):
        alike[tuple(traits)].append(arc)
    links = []
    for (tail, head, most, fixed_cost, unit_cost), same in alike.items():
        groups = [same] if len(same) >= _FEWEST_COPIES else [[arc] for arc in same]
        links += [
            Link(tail, head, [Piece(0.0, most, fixed_cost, unit_cost, tuple(group))], len(group)) for group in groups
        ]
    while len(fewer := _merge_series(_merge_parallel(links, network), network)) < len(links):
        links = fewer
    return links


def _merge_parallel(links: list[Link], network: Network) -> list[Link]:
    """Merges parallel links, unless together they would have more pieces, or a piece with a negative fixed cost."""
    between: dict[tuple[int, int], list[Link]] = defaultdict(list)
    for link in links:
        beside = between[link.tail, link.head]
        if beside and beside[-1].copies == link.copies == 1:
            pieces = beside[-1].pieces + link.pieces
            both = [piece for pair in product(beside[-1].pieces, link.pieces) for piece in _side_by_side(*pair)]
            merged = _lower_envelope(pieces + both, network)
            if len(merged) <= len(pieces) + 1 and all(piece.fixed_cost >= 0 for piece in merged):
                beside[-1] = link._replace(pieces=merged)
                continue
        beside.append(link)
    return [link for beside in between.values() for link in beside]


def _merge_series(links: list[Link], network: Network) -> list[Link]:
    """Bypasses nodes that only pass flow on between two neighbours. A neighbour of one waits for the next call."""
    at_node, waiting = defaultdict(list), set[int]()
    for link in links:
        at_node[link.tail].append(link)
        at_node[link.head].append(link)
    bypassed, bypasses = set[int](), []
    for node, near in at_node.items():
        ends = {end for link in near for end in (link.tail, link.head)}
        is_simple = len({(link.tail, link.head) for link in near}) == sum(link.copies for link in near)
        if len(ends) == 3 and is_simple and not network.supply[node] and node not in waiting:
            bypassed.add(node)
            waiting |= ends
            for first, second in product(near, near):
                if first.head == node == second.tail and first.tail != second.head:
                    pieces = (_end_to_end(*pair) for pair in product(first.pieces, second.pieces))
                    bypasses.append(Link(first.tail, second.head, [p for p in pieces if p.least < p.capacity]))
    return [link for link in links if bypassed.isdisjoint((link.tail, link.head))] + bypasses


def _side_by_side(one: Piece, other: Piece) -> Iterator[Piece]:
    """Yields the cost of two parallel pieces: both carry their least, and then the cheaper fills before the other."""
    cheap, dear = (one, other) if one.unit_cost <= other.unit_cost else (other, one)
    fixed_cost, saving, arcs = (
        one.fixed_cost + other.fixed_cost,
        dear.unit_cost - cheap.unit_cost,
        one.arcs + other.arcs,
    )
    kink = cheap.capacity + dear.least
    yield Piece(cheap.least + dear.least, kink, fixed_cost + saving * dear.least, cheap.unit_cost, arcs)
    yield Piece(kink, cheap.capacity + dear.capacity, fixed_cost - saving * cheap.capacity, dear.unit_cost, arcs)


def _end_to_end(one: Piece, other: Piece) -> Piece:
    costs = one.fixed_cost + other.fixed_cost, one.unit_cost + other.unit_cost
    return Piece(max(one.least, other.least), min(one.capacity, other.capacity), *costs, one.arcs + other.arcs)


def _lower_envelope(pieces: list[Piece], network: Network) -> list[Piece]:
    """Cuts the pieces down to where each is the cheapest, up to the whole supply. Ties go to the first."""
    ends = sorted({min(end, network.total_supply) for piece in pieces for end in (piece.least, piece.capacity)})
    envelope, last = list[Piece](), None
    for start, end in pairwise(ends):
        spanning = [piece for piece in pieces if piece.least <= start and end <= piece.capacity]
        for piece, least, capacity in _cheapest_lines(spanning, start, end):
            least = envelope.pop().least if piece is last else least
            envelope.append(piece._replace(least=least, capacity=capacity))
            last = piece
    return envelope


def _cheapest_lines(lines: list[Piece], start: float, end: float) -> Iterator[tuple[Piece, float, float]]:
    """Yields each line that is the cheapest somewhere between two amounts, and from where to where."""
    line = min(lines, key=lambda piece: (piece.fixed_cost + piece.unit_cost * start, piece.unit_cost))
    while start < end:
        flatter = [piece for piece in lines if piece.unit_cost < line.unit_cost]
        crossings = [((p.fixed_cost - line.fixed_cost) / (line.unit_cost - p.unit_cost), p) for p in flatter]
        crossing, successor = min([(end, line), *crossings], key=lambda each: each[0])
        if crossing > start:
            yield line, start, crossing
        start, line = max(crossing, start), successor
