"""A program that has a copy of one network for each product, as the program of their totals."""

import math
from collections import defaultdict
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass

import numpy as np

from fcnf.formats.deadline import paced
from fcnf.formats.mip.balances import SAME, Balances, tidy
from fcnf.formats.mip.graph import OUTSIDE
from fcnf.formats.mip.links import Links, flows_of
from fcnf.formats.mip.overlay import Overlay, Part
from fcnf.formats.mip.program import Row
from fcnf.formats.mip.reduction import Reduction
from fcnf_core import Floats


@dataclass(frozen=True, eq=False)
class Products:
    totals: Reduction
    """Its first rows are the nodes. The first flow of each lane stands for the lane, and the others are fixed at 0."""
    amounts: list[dict[int, float]]
    """For each node, the supply of each product that has any. A demand is negative."""
    lanes: dict[int, list[int]]
    """The flows of each lane, by the first."""
    costs: dict[int, Floats]
    """For each lane, each product's unit cost, which is infinite if it has no flow there."""
    product: list[int]
    """For each variable, as `scale` has the flow for each unit of it."""
    scale: list[float]
    narrow: set[int]
    """The lanes with a capacity of their own, which they could not share with the opposite lane."""

    @property
    def count(self) -> int:
        return max(self.product) + 1


def products_in(program: Reduction, links: Links) -> Iterator[Products]:
    """A row that limits a supply may be one product's balance, or a capacity for all, so both readings are tried."""
    flows = [column for column in program.columns if column not in links.switches]
    if any(c in program.integers or program.lower[c] or program.cost[c] < 0 for c in flows):
        return
    rows = links.unswitched
    acted_on = [*map(flows_of, links.gates.values()), *(flows_of([link]) for link in links.capacities)]
    acted_on += [flows_of([link]) for gate in links.gates.values() for link in gate if len(link.flows) > 1]
    even = sorted((at for at, row in enumerate(rows) if row.is_even), key=lambda at: not rows[at].is_equation)
    needed = [at for at in even if any(rows[at].is_helped_by(value) for _, value in rows[at].entries)]
    for order in (even, needed)[: 1 + (needed != even)]:
        balances = Balances(rows, order, len(program.names))
        names = {rows[at].name for at in balances.taken}
        shared = dict.fromkeys([*acted_on, *(row.columns for row in rows if row.name not in names)])
        overlay = Overlay(balances, flows, list(shared))
        if overlay.fits and any(part.product for part in overlay.parts):
            pooling = _Pooling(program, links, overlay, [row for row in program.rows if row.name not in names])
            if (products := pooling.products()) is not None:
                yield products


class _Pooling:
    def __init__(self, program: Reduction, links: Links, overlay: Overlay, rows: list[Row]) -> None:
        self._program, self._links, self._overlay, self._rows = program, links, overlay, rows
        self._units = self._units_of_parts()
        self._scale, self._product = [1.0] * len(program.names), [0] * len(program.names)
        lanes: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for column, ends in overlay.ends.items():
            part = overlay.part_of(column)
            self._scale[column], self._product[column] = self._units[part], part.product
            lanes[*map(overlay.place_of, ends), overlay.lane_of.get(column, -1 - column)].append(column)
        self._lanes = {flows[0]: flows for flows in lanes.values()}
        self._lane_of = {column: flows[0] for flows in lanes.values() for column in flows}
        self._demand = {
            part: -unit * sum(min(overlay.nodes[node].upper, 0) for node in part.nodes)
            for part, unit in self._units.items()
        }
        self._capacity = dict.fromkeys(self._lanes, math.inf)

    def products(self) -> Products | None:
        """None if some row tells the products on a lane apart, or could want more flow than their demands."""
        program, overlay, totals = self._program, self._overlay, copy(self._program)
        if (rows := self._pooled_rows()) is None:
            return None
        totals.cost, totals.upper, costs = list(program.cost), list(program.upper), {}
        for lane, flows in self._lanes.items():
            if len(flows) > 1 and not all(self._is_ample(column, program.upper[column]) for column in flows):
                return None
            totals.upper[lane] = math.inf if len(flows) > 1 else program.upper[lane] * self._scale[lane]
            self._capacity[lane] = min(self._capacity[lane], totals.upper[lane])
            costs[lane] = np.full(1 + max(part.product for part in overlay.parts), np.inf)
            for column in flows:
                costs[lane][self._product[column]] = tidy(program.cost[column] / self._scale[column])
            totals.cost[lane] = float(costs[lane].min())
        totals.fixed = program.fixed | dict.fromkeys(self._lane_of.keys() - self._lanes.keys(), 0.0)
        nodes, amounts = self._nodes()
        totals.rows, demand = nodes + rows, sum(self._demand.values())
        narrow = {lane for lane, capacity in self._capacity.items() if capacity < demand}
        return Products(totals, amounts, self._lanes, costs, self._product, self._scale, narrow)

    def _units_of_parts(self) -> dict[Part, float]:
        """A part's flows may be shares of its demand, which the rows that it shares then weigh by that demand."""
        overlay, units = self._overlay, dict[Part, float]()
        for row in self._rows:
            weights = {overlay.part_of(column): abs(value) for column, value in row.entries if column in overlay.ends}
            if len(weights) > 1 and row.columns - self._links.switches <= overlay.lane_of.keys():
                factor = next((units[part] / weight for part, weight in weights.items() if part in units), 1.0)
                units = {part: tidy(weight * factor) for part, weight in weights.items()} | units
        return {part: units.get(part, 1.0) for part in overlay.parts}

    def _nodes(self) -> tuple[list[Row], list[dict[int, float]]]:
        """A row for each place, with the most that its products could take and give as its sides."""
        overlay, entries = self._overlay, defaultdict[int, list[tuple[int, float]]](list)
        amounts = defaultdict[int, dict[int, float]](dict)
        for lane, flows in self._lanes.items():
            tail, head = map(overlay.place_of, overlay.ends[lane])
            entries[tail].append((lane, 1.0))
            entries[head].append((lane, -1.0))
            if tail == OUTSIDE:
                amounts[tail].update((self._product[column], math.inf) for column in flows)
        for part, unit in self._units.items():
            for node in part.nodes:
                if (amount := overlay.nodes[node].upper) or node == part.nodes[0]:  # so that each product is named
                    amounts[overlay.place_of(node)][part.product] = tidy(amount * unit)
        rows = []
        for place in (places := sorted(entries.keys() | amounts.keys())):
            name, own = "supply" if place == OUTSIDE else overlay.nodes[place].name, amounts[place].values()
            rows.append(Row(name, sum(min(a, 0.0) for a in own), sum(max(a, 0.0) for a in own), entries[place]))
        return rows, [amounts[place] for place in places]

    def _pooled_rows(self) -> list[Row] | None:
        """A row on a part of a lane must only tie a product to a switch, and the lane's total is then tied to that."""
        program, rows, apart = self._program, [], set[str]()
        for row in paced(self._rows):
            if any(row.is_helped_by(value) for column, value in row.entries if column in self._lane_of):
                return None
            if (pooled := self._pooled(row)) is None:
                apart.add(row.name)
            else:
                rows.append(pooled)
                self._note_capacity(pooled)
        for switch, gate in self._links.gates.items():
            ties = [link for link in gate if link.row.name in apart]
            lanes, flows = sorted({self._lane_of[column] for column in flows_of(ties)}), flows_of(gate)
            if not all(flows.issuperset(self._lanes[lane]) for lane in lanes):
                return None
            for link in ties:
                if len(link.flows) > 1 and not self._overlay.are_opposite([column for column, _ in link.flows]):
                    return None
                if not all(self._is_ample(column, link.switches[0][1] / weight) for column, weight in link.flows):
                    return None
                apart.remove(link.row.name)
            for lane in lanes:
                entries = [(lane, 1.0), (switch, -max(sum(self._demand.values()), 1.0))]
                rows.append(Row(f"{program.names[switch]} for {program.names[lane]}", -math.inf, 0.0, entries))
        return None if apart else rows

    def _pooled(self, row: Row) -> Row | None:
        weights: dict[int, list[float]] = defaultdict(list)
        for column, value in row.entries:
            weights[self._lane_of.get(column, column)].append(value / self._scale[column])
        for lane, own in weights.items():
            if len(own) < len(self._lanes.get(lane, ())) or not math.isclose(min(own), max(own), rel_tol=SAME):
                return None
        return Row(row.name, row.lower, row.upper, [(lane, tidy(own[0])) for lane, own in weights.items()])

    def _note_capacity(self, row: Row) -> None:
        """Of a lane that the row limits alone."""
        lanes = [entry for entry in row.entries if entry[0] in self._lanes]
        if len(lanes) == 1:
            (lane, weight), upper = lanes[0], self._program.upper
            bought = sum(-value * upper[switch] for switch, value in row.entries if value * weight < 0)
            most = (bought + (row.upper if weight > 0 else row.lower)) / weight
            self._capacity[lane] = min(self._capacity[lane], most)

    def _is_ample(self, column: int, most: float) -> bool:
        """Whether a flow that goes round no cycle stays within this bound on its variable."""
        overlay, unit = self._overlay, self._scale[column]
        needs = [self._demand[overlay.part_of(column)], self._capacity[self._lane_of[column]]]
        needs += [abs(overlay.nodes[end].upper) * unit for end in overlay.ends[column] if end in overlay.terminals]
        return most * unit >= min(needs) * (1 - SAME)
