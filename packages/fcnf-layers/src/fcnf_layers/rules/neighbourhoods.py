"""Parts of a large problem that are small enough for HiGHS."""

import numpy as np

from fcnf_core import Floats, Mask
from fcnf_core.problem.breaches import breaches_of
from fcnf_core.problem.candidate import Candidate
from fcnf_core.problem.problem import Problem
from fcnf_layers.rules.ways import Scope

_LINKS_INTO_A_NODE = 10
_MOST_CENTRES = 3
_LANES_FOR_A_NODE = 250


class Neighbourhoods:
    """Nodes are near each other if a customer of the mean size could be served cheaply from one to the other."""

    def __init__(self, problem: Problem, seed: int) -> None:
        from scipy.sparse import csr_array

        self._problem, self._random = problem, np.random.default_rng(seed)
        links, sizes, demand = problem.links, problem.catalogues, problem.customers.demand
        cheapest = np.append(np.minimum.reduceat(sizes.fixed_cost, sizes.first[:-1]), 0.0)[links.catalogue]
        amount = demand.sum() / max(np.count_nonzero(demand), 1)
        length = links.fixed_cost + links.length * cheapest + np.abs(problem.least_unit_cost) * amount
        length += 1e-3 * (length.mean() if length.any() else 1.0)
        self._by_head = np.lexsort((length, links.head))
        order = np.argsort(links.tail, kind="stable")
        first = np.searchsorted(links.tail[order], np.arange(problem.nodes + 1)).astype(np.int32)
        self._graph = csr_array((length[order], links.head[order], first), shape=(problem.nodes, problem.nodes))

    def along(self, flow: Floats, links_into_a_node: int) -> Scope:
        """Every node, the links that a flow uses, and the cheapest few into each node."""
        whole = Scope.whole(self._problem)
        return Scope((flow != 0) | self._cheapest(whole.links, links_into_a_node), whole.nodes)

    def mending(self, plan: Candidate, width: int) -> Scope | None:
        """Every node, and the links near where a plan breaks rules. None if it breaks a limit, which has no place."""
        problem, links = self._problem, self._problem.links
        if problem.rules is None or (broken := breaches_of(problem, plan, problem.slack(plan.flow))).limits.any():
            return None
        is_near = broken.nodes_below_minimum | broken.split_nodes
        at_fault = broken.links_below_minimum | broken.crowded_links | broken.closed_links
        is_near[links.tail[at_fault]] = is_near[links.head[at_fault]] = True
        for _ in range(width):
            touching = (plan.copies > 0) & (is_near[links.tail] | is_near[links.head])
            is_near[links.tail[touching]] = is_near[links.head[touching]] = True
        entering = is_near[links.head] | (is_near[links.tail] & links.two_way)
        free = (entering & (plan.copies > 0)) | self._cheapest(entering, 3 * _LINKS_INTO_A_NODE)
        return Scope(free, np.ones(problem.nodes, np.bool_), plan)

    def around(self, plan: Candidate, count: int) -> Scope:
        """About so many nodes near a few places where the plan has flow, so that one may gain what another loses."""
        from scipy.sparse.csgraph import dijkstra

        problem, links = self._problem, self._problem.links
        active = np.flatnonzero(plan.throughput) if plan.throughput.any() else np.arange(problem.nodes)
        centres = self._random.choice(active, self._random.integers(1, _MOST_CENTRES + 1))
        if len(centres) == _MOST_CENTRES:
            centres[0] = self._random.integers(problem.nodes)
        is_near = np.zeros(problem.nodes, np.bool_)
        for distance in dijkstra(self._graph, directed=False, indices=centres):
            is_near[np.argsort(distance, kind="stable")[: count // len(centres) + 1]] = True
        # A site can close only if those whom it serves can go elsewhere.
        touching = (plan.copies > 0) & (is_near[links.tail] | is_near[links.head])
        is_near[links.tail[touching]] = is_near[links.head[touching]] = True
        inside = is_near[links.tail] & is_near[links.head]
        from_outside = is_near[links.head] & (plan.throughput[links.tail] > 0)
        free = touching | self._cheapest(inside | from_outside, _LINKS_INTO_A_NODE)
        return Scope(free, is_near, plan, self._products(plan, free, is_near, count * _LANES_FOR_A_NODE))

    def _products(self, plan: Candidate, free: Mask, is_near: Mask, lanes: int) -> Mask | None:
        """The products that use these links or have amounts at these nodes, or as many as fit in so many lanes."""
        if (cases := self._problem.cases) is None or plan.split is None or cases.products == 1:
            return None
        flows, rows, chosen = plan.split.flows, cases.amounts, np.zeros(cases.products, np.bool_)
        near = np.union1d(flows.product[free[flows.link]], rows.product[is_near[rows.node]])
        chosen[self._random.permutation(near)[: 1 + lanes // (cases.periods * max(free.sum(), 1))]] = True
        return chosen

    def _cheapest(self, among: Mask, count: int) -> Mask:
        ranked = self._by_head[among[self._by_head]]
        head, chosen = self._problem.links.head[ranked], np.zeros(len(among), np.bool_)
        chosen[ranked[np.arange(len(ranked)) - np.searchsorted(head, head) < count]] = True
        return chosen
