"""From a problem with products or periods to its `Freight`, and from paths back to flows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fcnf_core.network import Floats, Indices
from fcnf_core.problem.candidate import Candidate
from fcnf_core.problem.cases import Cases
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.problem import Problem
from fcnf_core.problem.rules import Choices
from fcnf_core.products.freight import CLOSED, OPEN, Arcs, Commodities, Freight, Gates, Plan, Status


@dataclass(frozen=True, eq=False)
class _Options:
    """The ways to build the links: each size of those that have a catalogue, and each other link as it is."""

    link: Indices
    capacity: Floats
    fixed_cost: Floats
    unit_cost: Floats
    """That of the size alone."""


class Lowering:
    """The problem must have some demand, no rules and no negative costs.

    The freight's optimum is no higher than the problem's. It lets a link take several sizes and go below its minimum
    flow, and lets supply go unused; where none of that can happen, the two are the same.

    A site that limits or charges its throughput becomes an arc, from the node to an exit of its own. A case that has
    several supplies gets one origin, with an arc to each.
    """

    def __init__(self, problem: Problem) -> None:
        assert problem.cases is not None
        cases, rows = problem.cases, problem.cases.amounts
        self._problem, self._cases, self._nodes = problem, cases, problem.nodes
        self._demand = cases.by_case(rows.demand)
        self._most = float(self._demand.reshape(cases.periods, -1).sum(axis=1).max())
        tariffs, tariff = np.unique([problem.link_costs.row, problem.site_costs.row], axis=1, return_inverse=True)
        self._tariffs: Indices = tariffs
        self._arcs: list[tuple[Indices, Indices, Indices, Floats]] = []
        self._gates = [(np.zeros(1), np.full((cases.periods, 1), self._most), np.zeros(1, np.int32))]

        exit_of = self._new_exits()
        self._link, self._sign = self._add_links(exit_of)
        self._site_gate = self._add_sites(exit_of)
        asking = np.flatnonzero(rows.demand > 0)
        origin = self._add_supplies(cases)[cases.of_amounts[asking]]
        tariff = tariff.ravel()[rows.product[asking]]
        order = np.lexsort((origin, tariff, rows.period[asking]))
        self._row = row = asking[order]
        ends = origin[order], exit_of[rows.node[row]]
        kinds = rows.period[row], tariff[order].astype(np.int32)
        commodities = Commodities(*ends, rows.demand[row], *kinds, self._add_bypasses())

        gates = Gates(*_joined(self._gates))
        arcs = Arcs(*_joined(self._arcs))
        self.freight = Freight(self._nodes, arcs, gates, commodities, cases.weight)
        self._arcs.clear()

    def flows_of(self, plan: Plan) -> tuple[Flows, Choices]:
        """The choices say what is unmet. A customer that is skipped in part is skipped in full, for no more cost."""
        problem, paths, rows = self._problem, plan.paths, self._cases.amounts
        row, amount = self._row[paths.commodity[paths.path_of]], paths.amount[paths.path_of]
        unmet = np.bincount(row, amount * (self.freight.arcs.tail[paths.arcs] < 0), len(rows))
        is_skipped = (problem.customers.skippable & (np.bincount(rows.node, unmet, problem.nodes) > 0))[rows.node]
        on_link = (paths.arcs < len(self._link)) & ~is_skipped[row]
        arc, row = paths.arcs[on_link], row[on_link]
        flows = Flows.of(self._link[arc], rows.product[row], rows.period[row], self._sign[arc] * amount[on_link])
        unbuilt, any_size = np.zeros(len(problem.links)), np.full(len(problem.links), -1, np.int32)
        return flows, Choices(
            unbuilt, any_size, np.zeros(problem.nodes, np.bool_), np.where(is_skipped, rows.demand, unmet)
        )

    def design_of(self, candidate: Candidate) -> Status:
        """It closes the links and sites that have a fixed cost which the candidate does not pay, and opens the rest."""
        status = np.full(len(self.freight.gates), OPEN, np.int8)
        status[self.freight.arcs.gate[np.flatnonzero(candidate.copies[self._link] == 0)]] = CLOSED
        status[self._site_gate[~candidate.is_open]] = CLOSED
        status[self.freight.gates.fixed_cost == 0] = OPEN
        return status

    def _new_exits(self) -> Indices:
        sites, exit_of = self._problem.sites, np.arange(self._nodes, dtype=np.int32)
        is_site = (sites.fixed_cost > 0) | (sites.capacity < self._most) | self._problem.site_costs.table.any(axis=0)
        exit_of[is_site] = self._new_nodes(int(is_site.sum()))
        return exit_of

    def _add_links(self, exit_of: Indices) -> tuple[Indices, Floats]:
        """Returns the link of each new arc, and the sign of its flow there."""
        links, options = self._problem.links, _options_of(self._problem)
        usable = np.flatnonzero(options.capacity > 0)
        gate = self._add_gates(options.fixed_cost, options.capacity)
        option = np.append(usable, usable[links.two_way[options.link[usable]]])
        link, is_forward = options.link[option], np.arange(len(option)) < len(usable)
        tail, head = links.tail[link], links.head[link]
        unit_cost = self._problem.link_costs.table[np.ix_(self._tariffs[0], link)] + options.unit_cost[option]
        self._add_arcs(
            exit_of[np.where(is_forward, tail, head)], np.where(is_forward, head, tail), gate[option], unit_cost
        )
        return link, np.where(is_forward, 1.0, -1.0)

    def _add_sites(self, exit_of: Indices) -> Indices:
        """Returns the gate of each node."""
        sites, gate = self._problem.sites, np.zeros(len(exit_of), np.int32)
        site = np.flatnonzero((exit_of >= len(exit_of)) & (sites.capacity > 0))
        gate[site] = self._add_gates(sites.fixed_cost[site], sites.capacity[site])
        self._add_arcs(site, exit_of[site], gate[site], self._problem.site_costs.table[np.ix_(self._tariffs[1], site)])
        return gate

    def _add_supplies(self, cases: Cases) -> Indices:
        """Returns the origin of each case. The periods of one product at one node share a gate."""
        rows, case = cases.amounts, cases.of_amounts
        is_giving, is_ample = rows.supply > 0, rows.supply >= self._demand[case]
        is_alone = is_giving & is_ample & (np.bincount(case, is_giving, len(cases))[case] == 1)
        origin = np.full(len(cases), -1, np.int32)
        origin[case[is_alone]] = rows.node[is_alone]
        needs_origin = (origin < 0) & (self._demand > 0)
        origin[needs_origin] = self._new_nodes(int(needs_origin.sum()))

        row = np.flatnonzero(is_giving & needs_origin[case])
        stocks, stock = np.unique(
            rows.node[row].astype(np.int64) * cases.products + rows.product[row], return_inverse=True
        )
        capacity = np.full((cases.periods, len(stocks)), np.inf)
        capacity[rows.period[row], stock] = np.where(is_ample[row], np.inf, rows.supply[row])
        gate = self._add_gates(np.zeros(len(stocks)), capacity, self._site_gate[stocks // cases.products])
        self._add_arcs(origin[case[row]], rows.node[row], gate[stock], 0.0)
        return origin

    def _add_bypasses(self) -> Indices:
        """Returns that of each commodity. All those of a customer with a skip cost share a gate that costs as much."""
        customers, rows = self._problem.customers, self._cases.amounts
        node, unmet_cost = rows.node[self._row], rows.unmet_cost[self._row]
        gate = self._add_gates(np.where(customers.skippable, customers.skip_cost, 0.0), np.inf)
        unit_cost = np.where(customers.skippable[node], 0.0, unmet_cost)
        is_optional, first = np.isfinite(unit_cost), sum(len(tail) for tail, *_ in self._arcs)
        nowhere = np.full(is_optional.sum(), -1)
        self._add_arcs(nowhere, nowhere, gate[node[is_optional]], unit_cost[is_optional])
        return np.where(is_optional, first + np.cumsum(is_optional) - 1, -1).astype(np.int32)

    def _new_nodes(self, count: int) -> Indices:
        self._nodes += count
        return np.arange(self._nodes - count, self._nodes, dtype=np.int32)

    def _add_arcs(self, tail: ArrayLike, head: ArrayLike, gate: Indices, unit_cost: ArrayLike) -> None:
        by_tariff = np.broadcast_to(unit_cost, (self._tariffs.shape[1], len(gate)))
        self._arcs.append((np.asarray(tail, np.int32), np.asarray(head, np.int32), gate, by_tariff))

    def _add_gates(self, fixed_cost: Floats, capacity: ArrayLike, owner: Indices | int = 0) -> Indices:
        """Returns their numbers, with 0 for those that cost nothing and are never full, or hold nothing."""
        holds = np.broadcast_to(capacity, (self._cases.periods, len(fixed_cost))).clip(max=self._most)
        is_needed = ((fixed_cost > 0) | (holds < self._most).any(axis=0)) & holds.all(axis=0)
        first = sum(len(costs) for costs, *_ in self._gates)
        gate = np.where(is_needed, first + np.cumsum(is_needed) - 1, 0).astype(np.int32)
        self._gates.append((fixed_cost[is_needed], holds[:, is_needed], np.where(owner, owner, gate)[is_needed]))
        return gate


def _joined(blocks: Sequence[tuple[NDArray[Any], ...]]) -> list[NDArray[Any]]:
    return [np.ascontiguousarray(np.concatenate(column, axis=-1)) for column in zip(*blocks, strict=True)]


def _options_of(problem: Problem) -> _Options:
    links, sizes = problem.links, problem.catalogues
    count = np.append(np.diff(sizes.first), 1)[links.catalogue]
    link = np.repeat(np.arange(len(links), dtype=np.int32), count)
    # A link without a catalogue gets a last size, which holds anything and costs nothing.
    size = sizes.first[links.catalogue[link]] + np.arange(len(link)) - np.repeat(np.cumsum(count) - count, count)
    length = np.where(links.catalogue >= 0, links.length, 0.0)[link]
    return _Options(
        link,
        np.minimum(links.capacity[link], np.append(sizes.capacity, np.inf)[size]),
        links.fixed_cost[link] + length * np.append(sizes.fixed_cost, 0.0)[size],
        length * np.append(sizes.unit_cost, 0.0)[size],
    )
