"""Finds the location problem in a problem with rules, and the flow of each of its plans."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fcnf_core import Budget, Floats
from fcnf_core.network import Indices, Mask
from fcnf_core.problem.candidate import Candidate
from fcnf_core.problem.problem import Problem
from fcnf_core.problem.rules import Choices, Rules
from fcnf_core.sites.location import LocationProblem

_MOST_PAIRS = 5_000_000
_WORK_PER_PAIR, _WORK_PER_ARC, _WORK_PER_NODE = 1.5e-7, 8e-9, 3e-7
_SOURCES_AT_ONCE = 32

_Routing = tuple[Floats, Callable[[Indices, Indices], Floats]]
"""A routing is the cost of each customer from each site, and a function from an assignment to its flow."""


@dataclass(frozen=True, eq=False)
class Siting:
    """States a problem as a location problem.

    If customers are optional, a last site stands for leaving them unserved.
    """

    problem: Problem
    location: LocationProblem
    sites: Indices
    customers: Indices
    paid: float
    """The sites that are forced open cost this much, which the location problem leaves out."""
    route: Callable[[Indices, Indices], Floats]

    def plan_of(self, candidate: Candidate) -> Indices:
        """Returns the plan in which each customer keeps its lane, or else takes the cheapest open site."""
        links, cost, count = self.problem.links, self.location.cost, len(self.sites)
        is_open = np.append(candidate.is_open[self.sites], True)[: cost.shape[1]]
        plan: Indices = np.where(is_open, cost, np.inf).argmin(axis=1).astype(np.int32)
        if self.location.is_capacitated:
            used = np.flatnonzero(candidate.flow > 0)
            site_of = np.full(self.problem.nodes, count, np.int32)
            site_of[links.head[used]] = _positions(self.sites, self.problem.nodes)[links.tail[used]]
            plan = site_of[self.customers].clip(0, cost.shape[1] - 1)
        return plan

    def flow_of(self, plan: Indices) -> tuple[Floats, Choices]:
        links, nodes = len(self.problem.links), self.problem.nodes
        served, is_open = np.flatnonzero(plan < len(self.sites)).astype(np.int32), np.zeros(nodes, np.bool_)
        is_open[self.sites] = self.location.opened(plan)[: len(self.sites)]
        choices = Choices(np.zeros(links), np.full(links, -1, np.int32), is_open, np.full(nodes, np.nan))
        return self.route(served, plan[served]), choices


def recognise_sites(problem: Problem, budget: Budget) -> Siting | None:
    """Returns the location problem, or None unless some best plan serves each customer from one site.

    The cost of that service must also depend on the customer and the site alone.
    """
    rules, nodes, demand = problem.rules, problem.sites, problem.customers.demand
    if rules is None or not _has_only_sites(problem, rules):
        return None
    sites = np.flatnonzero((nodes.supply > 0) & (rules.nodes.most > 0)).astype(np.int32)
    customers = np.flatnonzero(demand > 0).astype(np.int32)
    count = _count(rules, nodes.supply > 0)
    if count is None or not 0 < len(sites) * len(customers) <= _MOST_PAIRS:
        return None
    capacity = np.minimum(nodes.supply, nodes.capacity)[sites].clip(max=demand.sum())
    is_ample = bool(min(capacity.min(), problem.links.capacity.min()) >= demand.sum())
    routing = _by_lanes(problem, rules, sites, customers, is_ample=is_ample)
    if routing is None and is_ample:
        routing = _by_paths(problem, sites, customers, budget)
    if routing is None:
        return None
    budget.charge(_WORK_PER_PAIR * len(sites) * len(customers))
    (cost, route), (is_counted, least, most), is_forced = routing, count, rules.nodes.least[sites] > 0
    forced = int(np.count_nonzero(is_counted[sites] & is_forced))
    is_counted, fixed_cost = is_counted[sites] & ~is_forced, nodes.fixed_cost[sites] * ~is_forced
    cost += np.outer(demand[customers], nodes.unit_cost[sites])
    capacity += problem.slack(np.zeros(0))
    cost[demand[customers, None] > capacity] = np.inf
    unserved = np.minimum(
        problem.customers.skip_cost[customers], problem.customers.unmet_cost[customers] * demand[customers]
    )
    if np.isfinite(unserved).any():
        cost, capacity = np.column_stack([cost, unserved]), np.append(capacity, 2 * demand.sum())
        is_counted, fixed_cost = np.append(is_counted, False), np.append(fixed_cost, 0.0)
    if not np.isfinite(cost).any(axis=1).all() or cost.min() < 0:
        return None
    counts = max(least - forced, 0), most - forced
    location = LocationProblem(np.ascontiguousarray(cost), demand[customers], capacity, fixed_cost, is_counted, *counts)
    return Siting(problem, location, sites, customers, float(nodes.fixed_cost[sites] @ is_forced), route)


def _has_only_sites(problem: Problem, rules: Rules) -> bool:
    """Says whether only sources have capacities, opening costs and `force`, and nothing flows into them."""
    links, nodes = problem.links, problem.sites
    is_site = nodes.supply > 0
    is_special = (
        (nodes.fixed_cost != 0) | np.isfinite(nodes.capacity) | (rules.nodes.least > 0) | (rules.nodes.most < 1)
    )
    return bool(
        problem.spare_supply
        and problem.diversity is None
        and len(links)
        and set(rules.kinds) <= {"single_source", "limits", "force"}
        and not (len(problem.catalogues) or problem.has_negative_costs or links.min_flow.any())
        and not (rules.links.least.any() or (rules.links.most < 1).any())
        and not (is_special & ~is_site).any()
        and not problem.customers.demand[is_site].any()
        and not (is_site[links.head] | (is_site[links.tail] & links.two_way)).any()
    )


def _count(rules: Rules, is_site: Mask) -> tuple[Mask, int, int] | None:
    """Returns the sites that the limits count, and the least and the most to open, if all count the same sites."""
    is_counted, least, most = rules.counted("node"), 0.0, float(len(is_site))
    for limit in rules.limits:
        if len(limit.sums) != 1:
            return None
        part = limit.sums[0]
        if part.per != "node" or len(part.items) != is_counted.sum() or (part.weights != 1).any():
            return None
        least, most = max(least, limit.least), min(most, limit.most)
    if (is_counted & ~is_site).any() or not least <= most:
        return None
    return is_counted, int(np.ceil(least * (1 - 2e-9))), int(most * (1 + 2e-9))


def _positions(items: Indices, count: int) -> Indices:
    position = np.full(count, -1, np.int32)
    position[items] = np.arange(len(items))
    return position


def _cheapest(pair: NDArray[np.integer], cost: Floats) -> Indices:
    """Returns the cheapest of the entries for each pair, in the order of the pairs."""
    order = np.lexsort((cost, pair))
    return np.asarray(order[np.diff(pair[order], prepend=-1) != 0], np.int32)


def _by_lanes(problem: Problem, rules: Rules, sites: Indices, customers: Indices, *, is_ample: bool) -> _Routing | None:
    """Returns the routing if every link runs from a site to a customer.

    Unless capacities are ample, no customer may be served in parts.
    """
    links, demand = problem.links, problem.customers.demand
    is_whole = rules.single_source & np.isinf(problem.customers.unmet_cost)
    if not ((problem.sites.supply[links.tail] > 0).all() and (is_ample or is_whole[customers].all())):
        return None
    row, column = _positions(customers, problem.nodes)[links.head], _positions(sites, problem.nodes)[links.tail]
    amount = demand[links.head]
    whole = links.fixed_cost + (links.unit_cost + problem.sites.unit_cost[links.head]) * amount
    usable = np.flatnonzero((row >= 0) & (column >= 0) & (amount <= links.capacity + problem.slack(np.zeros(0))))
    usable = usable[_cheapest((row * len(sites) + column)[usable], whole[usable])]
    cost, link = np.full((len(customers), len(sites)), np.inf), np.zeros((len(customers), len(sites)), np.int32)
    cost[row[usable], column[usable]], link[row[usable], column[usable]] = whole[usable], usable

    def route(served: Indices, site: Indices) -> Floats:
        flow = np.zeros(len(links))
        flow[link[served, site]] = demand[customers[served]]
        return flow

    return cost, route


def _by_paths(problem: Problem, sites: Indices, customers: Indices, budget: Budget) -> _Routing | None:
    """Returns the routing if links have only unit costs, so that shortest paths from the open sites are best."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    links, nodes, demand = problem.links, problem.nodes, problem.customers.demand
    work = _WORK_PER_ARC * 2 * len(links) + _WORK_PER_NODE * nodes
    if links.fixed_cost.any() or work * len(sites) > budget.left / 2:
        return None
    link = np.append(np.arange(len(links)), np.flatnonzero(links.two_way))
    is_forward = np.arange(len(link)) < len(links)
    tail, head = (
        np.where(is_forward, links.tail[link], links.head[link]),
        np.where(is_forward, links.head[link], links.tail[link]),
    )
    length, pair = links.unit_cost[link] + problem.sites.unit_cost[head], tail.astype(np.int64) * nodes + head
    kept = _cheapest(pair, length)
    from_sites = length + problem.sites.unit_cost[tail] * (problem.sites.supply[tail] > 0)
    graph, priced = (csr_array((each[kept], (tail[kept], head[kept])), (nodes, nodes)) for each in (length, from_sites))
    cost = np.empty((len(customers), len(sites)))
    for first in range(0, len(sites), _SOURCES_AT_ONCE):
        some = slice(first, first + _SOURCES_AT_ONCE)
        cost[:, some] = (dijkstra(graph, indices=sites[some])[:, customers] * demand[customers]).T
        budget.charge(work * len(sites[some]))
        if budget.exhausted:
            return None

    def route(served: Indices, site: Indices) -> Floats:
        from scipy.sparse.csgraph import dijkstra

        flow, node = np.zeros(len(links)), customers[served]
        if not len(served):
            return flow
        parent = dijkstra(priced, indices=sites[np.unique(site)], min_only=True, return_predecessors=True)[1]
        arc_into = kept[np.searchsorted(pair[kept], parent.astype(np.int64) * nodes + np.arange(nodes)) % len(kept)]
        amount = demand[node]
        while len(node):
            arc = arc_into[node]
            np.add.at(flow, link[arc], np.where(is_forward[arc], amount, -amount))
            goes_on = parent[parent[node]] >= 0
            node, amount = parent[node][goes_on], amount[goes_on]
        return flow

    return cost, route
