"""Each group of options as one link with a catalogue, and flows between the links and the rows."""

from dataclasses import fields, replace

import numpy as np
from numpy.typing import NDArray

from fcnf.sizes.groups import Groups
from fcnf_core import Floats, Indices
from fcnf_core.problem._loads import cheapest_sizes
from fcnf_core.problem.candidate import candidate_of
from fcnf_core.problem.problem import Catalogues, Links, Problem
from fcnf_core.problem.sharing import runs, shared, starts_of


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
        distinct, catalogue, length = shared(self._offers)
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
        self.problem = replace(by_row, links=links, catalogues=_joined(by_row.catalogues, distinct))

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


def _offers(by_row: Problem, rows: Indices, link: NDArray[np.intp]) -> tuple[Indices, Catalogues]:
    """A catalogue for each link, with a size for each of its rows or, where a row has sizes, for each of those."""
    links, sizes = by_row.links, by_row.catalogues
    if (links.catalogue[rows] < 0).all():
        columns = (links.capacity[rows], links.fixed_cost[rows], links.unit_cost[rows])
    else:
        catalogue = links.catalogue[rows]
        count = np.append(np.diff(sizes.first), 1)[catalogue]
        size, rows, link = runs(sizes.first[catalogue], count), np.repeat(rows, count), np.repeat(link, count)
        length = np.where(links.catalogue[rows] >= 0, links.length[rows], 0.0)
        columns = (
            np.minimum(links.capacity[rows], np.append(sizes.capacity, np.inf)[size]),
            links.fixed_cost[rows] + length * np.append(sizes.fixed_cost, 0.0)[size],
            links.unit_cost[rows] + length * np.append(sizes.unit_cost, 0.0)[size],
        )
    return rows, Catalogues(starts_of(np.bincount(link)), *columns)


def _joined(one: Catalogues, other: Catalogues) -> Catalogues:
    columns = (np.append(getattr(one, name), getattr(other, name)) for name in ("capacity", "fixed_cost", "unit_cost"))
    return Catalogues(np.append(one.first, one.first[-1] + other.first[1:]), *columns)
