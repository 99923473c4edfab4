"""The multiple-choice model of links whose costs are piecewise linear (Croxton, Gendron and Magnanti 2003)."""

from collections import defaultdict
from collections.abc import Iterator
from types import MappingProxyType

import numpy as np

from fcnf_core import Floats, Mask, Network
from fcnf_layers.bounds.mip.links import Link
from fcnf_layers.bounds.mip.model import FlowModel
from fcnf_layers.bounds.mip.program import Numbers
from fcnf_layers.bounds.mip.resolution import Resolution

_MOST_FEEDERS = 16  # a row over more links than this is dense, and seldom binds

_Row = tuple[list[int], list[int]]
"""A row is two lists of links, and says that the sum over the first is at most that over the second."""


class LinkModel(FlowModel):
    """Has a flow and an opening for each piece. It holds the flows without cycles, and opens only what carries flow."""

    # Strong branching would take all the time, and the root's cuts stay useful for long.
    settings = MappingProxyType(
        {
            "mip_pscost_minreliable": 0,
            "mip_lp_age_limit": 40,
            "mip_pool_age_limit": 100,
        }
    )

    def __init__(self, whole: Network, links: list[Link], resolution: Resolution) -> None:
        self._links, self._tail, self._tolerance = links, whole.tail, whole.tolerance
        self._pieces = [piece for link in links for piece in link.pieces]
        self._counts = counts = np.array([len(link.pieces) for link in links])
        tail, head, copies = np.repeat([(link.tail, link.head, link.copies) for link in links], counts, axis=0).T
        least, capacity, fixed_cost, unit_cost = np.array([piece[:4] for piece in self._pieces]).T
        super().__init__(
            Network(whole.supply, tail, head, capacity, unit_cost, fixed_cost), capacity, resolution, copies
        )

        later = np.flatnonzero(least)
        each, least = np.arange(len(later)), least[later] / self.flow_unit
        self.add_rows(np.zeros(len(each)), np.inf, (each, self.flow[later], 1.0), (each, self.opening[later], -least))
        self._compare(self.opening, [(rivals, []) for rivals in _rivals(links)], 1.0)
        feeding = list(_feeders(links, whole.supply))
        backwards = [link._replace(tail=link.head, head=link.tail) for link in links]
        paid = [row for row in [*feeding, *_feeders(backwards, -whole.supply)] if _is_paid(row, links)]
        self._compare(self.opening, paid, 0.0)
        ends = {(link.tail, link.head) for link in backwards}
        self._compare(self.flow, [row for row in feeding if links[row[0][0]][:2] in ends], 0.0)

    def start_from(self, flow: Floats) -> None:
        openings: list[float] = []
        for link in self._links:
            first_arcs = list({arc for piece in link.pieces for arc in piece.arcs if self._tail[arc] == link.tail})
            if link.copies > 1:
                openings.append(int(np.count_nonzero(flow[first_arcs])))
            else:
                amount = flow[first_arcs].sum() - self._tolerance
                openings += [piece.least < amount <= piece.capacity for piece in link.pieces]
        self.start = np.array(openings, np.float64)

    def design(self, solution: Floats, whole: Network) -> tuple[Mask, Floats]:
        is_open, flow = np.zeros(whole.arcs, np.bool_), np.zeros(whole.arcs)
        amounts, openings, limits = self.flow_in(solution), solution[self.opening].round(), self.upper[self.opening]
        for piece, amount, opening, copies in zip(self._pieces, amounts, openings, limits, strict=True):
            if opening or amount > whole.tolerance or not piece.fixed_cost:
                arcs = list(piece.arcs[: max(int(opening), 1)] if copies > 1 else piece.arcs)
                is_open[arcs] = True
                flow[arcs] += amount
        return is_open, np.minimum(flow, whole.capacity)

    def _compare(self, columns: Numbers, rows: list[_Row], most: float) -> None:
        """Adds rows in which these columns of the first links add up to at most `most` more than the second's."""
        of_link = np.split(columns, np.cumsum(self._counts))
        entries = [
            (number, column, sign)
            for number, row in enumerate(rows)
            for sign, side in zip((1, -1), row, strict=True)
            for link in side
            for column in of_link[link].tolist()
        ]
        row, column, sign = np.array(entries, np.int64).reshape(-1, 3).T
        self.add_rows(-np.inf, np.full(len(rows), most), (row, column, sign))


def _rivals(links: list[Link]) -> Iterator[list[int]]:
    """Yields sets of links among which a flow takes one piece at most: a link, and one that runs the other way."""
    unmatched: dict[tuple[int, int], list[int]] = defaultdict(list)
    for number, link in enumerate(links):
        if link.copies == 1 and not link.is_free:
            if opposite := unmatched[link.head, link.tail]:
                yield [opposite.pop(), number]
            else:
                unmatched[link.tail, link.head].append(number)
    yield from ([number] for numbers in unmatched.values() for number in numbers if len(links[number].pieces) > 1)


def _feeders(links: list[Link], supply: Floats) -> Iterator[_Row]:
    """Yields each link whose tail has no supply, with the links that can bring it flow without turning back."""
    entering = defaultdict(list)
    for number, link in enumerate(links):
        entering[link.head].append(number)
    for number, link in enumerate(links):
        if supply[link.tail] <= 0 and link.copies == 1 and len(entering[link.tail]) <= _MOST_FEEDERS:
            yield [number], [other for other in entering[link.tail] if links[other].tail != link.head]


def _is_paid(row: _Row, links: list[Link]) -> bool:
    """Says whether all its links cost something to open. Otherwise a row on their openings cuts nothing off."""
    return not any(links[link].is_free for side in row for link in side)
