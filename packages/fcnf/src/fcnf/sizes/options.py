"""Each group of options as one link with a catalogue, and flows between the links and the rows."""

from dataclasses import fields, replace

import numpy as np
from numpy.typing import NDArray

from fcnf.sizes.groups import Groups
from fcnf_core import Floats, Indices
from fcnf_core.problem._loads import cheapest_sizes
from fcnf_core.problem.candidate import candidate_of
from fcnf_core.problem.problem import Catalogues, Links, Problem

_COMPARED_BITS = 32
_PROPORTIONAL = 2.0**-46
"""Costs that agree this far in proportion, as those that were multiplied by a length do, share a catalogue."""


class Options:
    """The rows without rivals come first among the links of `problem`.

    A group of two-way rows is one two-way link. Any other has a link for each way that it can run.
    """

    def __init__(self, by_row: Problem, groups: Groups) -> None:
        own, rows = by_row.links, groups.rows
        self._by_row, self._groups = by_row, groups
        self._alone = alone = np.delete(np.arange(len(own), dtype=np.int32), rows)
        two_way = own.two_way[rows]
        is_symmetric = np.bincount(groups.group, ~two_way) == 0
        forwards = np.flatnonzero(two_way | (groups.sign > 0))
        backwards = np.flatnonzero(~is_symmetric[groups.group] & (two_way | (groups.sign < 0)))
        turned, of_backwards = np.unique(groups.group[backwards], return_inverse=True)
        self._group = group = np.append(np.arange(len(groups)), turned)
        self._sign = np.append(np.ones(len(groups)), -np.ones(len(turned)))

        link = np.append(groups.group[forwards], len(groups) + of_backwards)
        order = np.argsort(link, kind="stable")
        self._rows, self._offers = _offers(by_row, rows[np.append(forwards, backwards)[order]], link[order])
        shared, catalogue, length = _shared(self._offers)
        nothing = np.zeros(len(group))
        merged = Links(
            tail=np.append(groups.tail, groups.head[turned]),
            head=np.append(groups.head, groups.tail[turned]),
            two_way=is_symmetric[group],
            capacity=nothing + np.inf,
            unit_cost=nothing,
            fixed_cost=nothing,
            min_flow=nothing,
            catalogue=catalogue + len(by_row.catalogues),
            length=length,
        )
        names = [column.name for column in fields(Links)]
        links = Links(*(np.append(getattr(own, name)[alone], getattr(merged, name)) for name in names))
        self.problem = replace(by_row, links=links, catalogues=_joined(by_row.catalogues, shared))

    def link_flow(self, row_flow: Floats) -> Floats:
        """The flow need not be feasible."""
        return self._on_links(row_flow[self._alone], self._groups.net_flow(row_flow))

    def row_flow(self, flow: Floats) -> Floats:
        """Each group's flow goes on its cheapest option."""
        count, groups = len(self._alone), self._groups
        flow = self._on_links(flow[:count], np.bincount(self._group, self._sign * flow[count:]).astype(np.float64))
        slack, used = self.problem.slack(flow), np.flatnonzero(flow[count:]).astype(np.int32)
        load = np.abs(flow) if self.problem.diversity is None else candidate_of(self.problem, flow, slack).design_flow
        signed = flow[count + used]
        rows = self._rows[cheapest_sizes(self._offers, used, load[count + used] - slack, np.abs(signed))]
        whole = np.zeros(len(self._by_row.links))
        whole[self._alone] = flow[:count]
        whole[rows] = signed * self._sign[used] * groups.sign[np.searchsorted(groups.rows, rows)]
        return whole

    def rows_of(self, links: Indices) -> Indices:
        """A group is stood for by its largest option."""
        is_group = links >= len(self._alone)
        chosen, rows = links[is_group] - np.int32(len(self._alone)), np.empty(len(links), np.int32)
        largest = np.maximum.reduceat(self._offers.capacity, self._offers.first[:-1])[chosen]
        rows[is_group] = self._rows[cheapest_sizes(self._offers, chosen, largest.clip(max=1e300), np.ones(len(chosen)))]
        rows[~is_group] = self._alone[links[~is_group]]
        return rows

    def _on_links(self, alone: Floats, net: Floats) -> Floats:
        signed = self._sign * net[self._group]
        return np.append(alone, np.where(self.problem.links.two_way[len(alone) :], signed, signed.clip(min=0)))


def _runs(first: Indices, count: Indices) -> NDArray[np.intp]:
    """The positions of runs that start at `first`, one after another."""
    shift: NDArray[np.intp] = np.repeat(first - (np.cumsum(count) - count), count)
    return shift + np.arange(len(shift), dtype=np.intp)


def _offers(by_row: Problem, rows: Indices, link: NDArray[np.intp]) -> tuple[Indices, Catalogues]:
    """A catalogue for each link, with a size for each of its rows or, where a row has sizes, for each of those."""
    links, sizes = by_row.links, by_row.catalogues
    if (links.catalogue[rows] < 0).all():
        columns = (links.capacity[rows], links.fixed_cost[rows], links.unit_cost[rows])
    else:
        catalogue = links.catalogue[rows]
        count = np.append(np.diff(sizes.first), 1)[catalogue]
        size, rows, link = _runs(sizes.first[catalogue], count), np.repeat(rows, count), np.repeat(link, count)
        length = np.where(links.catalogue[rows] >= 0, links.length[rows], 0.0)
        columns = (
            np.minimum(links.capacity[rows], np.append(sizes.capacity, np.inf)[size]),
            links.fixed_cost[rows] + length * np.append(sizes.fixed_cost, 0.0)[size],
            links.unit_cost[rows] + length * np.append(sizes.unit_cost, 0.0)[size],
        )
    return rows, Catalogues(np.append(0, np.cumsum(np.bincount(link))).astype(np.int32), *columns)


def _shared(offers: Catalogues) -> tuple[Catalogues, Indices, Floats]:
    """The catalogues that differ by more than a factor, and for each of `offers`, which one it is and the factor."""
    first, count = offers.first[:-1], np.diff(offers.first)
    scale = np.maximum.reduceat(np.maximum(offers.fixed_cost, np.abs(offers.unit_cost)), first)
    scale[scale == 0] = 1
    spread = np.repeat(scale, count)
    fixed_cost, unit_cost = offers.fixed_cost / spread, offers.unit_cost / spread

    # A digest of the leading bits proposes a like catalogue, and a comparison decides.
    digest = (np.arange(len(spread)) - np.repeat(first, count)).astype(np.uint64)
    for column in (offers.capacity, fixed_cost, unit_cost):
        dropped = np.uint64(52 - _COMPARED_BITS)
        digest ^= (column.view(np.uint64) + (np.uint64(1) << dropped - np.uint64(1))) >> dropped
        digest *= np.uint64(0x9E3779B97F4A7C15)
        digest ^= digest >> np.uint64(29)
    _, leaders, like = np.unique(np.add.reduceat(digest, first), return_index=True, return_inverse=True)
    like = np.where(count[leaders[like]] == count, leaders[like], np.arange(len(first)))
    theirs = _runs(first[like], count)
    agrees = offers.capacity[theirs] == offers.capacity
    for column in (fixed_cost, unit_cost):
        agrees &= np.abs(column[theirs] - column) <= _PROPORTIONAL * np.abs(column)
    like = np.where(np.logical_and.reduceat(agrees, first), like, np.arange(len(first)))

    kept, catalogue = np.unique(like, return_inverse=True)
    sizes, starts = _runs(first[kept], count[kept]), np.append(0, np.cumsum(count[kept])).astype(np.int32)
    shared = Catalogues(starts, offers.capacity[sizes], offers.fixed_cost[sizes], offers.unit_cost[sizes])
    return shared, catalogue.astype(np.int32), scale / scale[like]


def _joined(one: Catalogues, other: Catalogues) -> Catalogues:
    columns = (np.append(getattr(one, name), getattr(other, name)) for name in ("capacity", "fixed_cost", "unit_cost"))
    return Catalogues(np.append(one.first, one.first[-1] + other.first[1:]), *columns)
