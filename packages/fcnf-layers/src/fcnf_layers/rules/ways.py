"""The ways in which the links of a problem can be built, and the most flow that each could need to take."""

from dataclasses import dataclass

import numpy as np

from fcnf_core import Budget, Floats, Indices, Mask, Network
from fcnf_core.mincost.cycles import negative_cycle
from fcnf_core.problem._dead_ends import dead_end_limits
from fcnf_core.problem.candidate import Candidate
from fcnf_core.problem.expansion import InexactError
from fcnf_core.problem.problem import Problem
from fcnf_core.problem.rules import Rules
from fcnf_core.problem.sharing import runs
from fcnf_layers.rules.urges import urge_for

_TIGHTENING_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class Scope:
    """The links and nodes about which a program decides. The others are as in `held`, or without it, not built."""

    links: Mask
    nodes: Mask
    held: Candidate | None = None
    products: Mask | None = None
    """If it is given, flows keep to the links that they have in `held`, but these products may take any of `links`."""

    @classmethod
    def whole(cls, problem: Problem) -> "Scope":
        return cls(np.ones(len(problem.links), np.bool_), np.ones(problem.nodes, np.bool_))


@dataclass(frozen=True, eq=False)
class Steps:
    """A step is a link in one direction."""

    link: Indices
    sign: Floats
    """It is -1 where the step runs from the link's head to its tail."""
    start: Indices
    end: Indices
    room: Floats
    """Some optimal plan sends no more than this in any period. It is finite."""

    def __len__(self) -> int:
        return len(self.link)

    def merged(self, capacity: Floats) -> "Steps":
        """The first step of each link, with room for both."""
        link, first, place = np.unique(self.link, return_index=True, return_inverse=True)
        room = np.minimum(np.bincount(place, self.room, len(link)), capacity[link])
        return Steps(link, np.ones(len(link)), self.start[first], self.end[first], room)


@dataclass(frozen=True, eq=False)
class Ways(Steps):
    """A way is a step in one size. With products or periods it serves both directions, which may be in use together."""

    size: Indices
    holds: Floats
    """What one copy can carry. It is finite, as is the next."""
    most_copies: Floats


class Reach:
    """What is found once about a problem, for all the programs that are made of it."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem, links = problem, problem.links
        self.rules = rules = problem.rules or Rules.none(len(links), problem.nodes)
        self.demand = demand = float(problem.customers.demand.sum())
        self.may_idle_link, self._spare_copies = urge_for(problem, "arc")
        """The links that a plan may build and leave idle, as `may_idle_node` has the nodes."""
        self.may_idle_link |= rules.links.least > 0
        self.may_idle_node = urge_for(problem, "node")[0]
        lightest = problem.weight.min(initial=1.0, where=problem.weight > 0)
        (more_flow, flow), (more_through, through) = (urge_for(problem, per) for per in ("flow", "throughput"))
        self._least_site_cost = problem.site_costs.table.min(axis=0)
        self._gains_on_link = more_flow | (problem.least_unit_cost < 0)
        self._gains_at_node = more_through | (self._least_site_cost < 0)
        self.may_go_to_and_fro = bool(more_flow.any() or self._gains_at_node.any() or rules.nodes.min_if_open.any())
        """Whether using a link in both directions at once could pay, so that it must be forbidden."""

        self._capacity = _times(problem.largest_capacity, rules.links.most)
        forward, backward = dead_end_limits(links.tail, links.head, problem.sites.supply, problem.customers.demand)
        self.circling = self._circling(np.isinf(forward) & np.isinf(backward), (flow + through) / lightest, budget)
        self._room = np.minimum(np.minimum([forward, backward], demand + self.circling), self._capacity)
        self._smaller = _smaller_and_no_worse(problem, rules)

    def count_of_ways(self, links: Mask) -> int:
        """At most this many ways, and flows of products and periods, are needed to decide about these links."""
        own, cases = self.problem.links, self.problem.cases
        sizes, steps = np.append(np.diff(self.problem.catalogues.first), 1)[own.catalogue], 1 + own.two_way
        return int((sizes * steps if cases is None else sizes * cases.periods + steps * len(cases))[links].sum())

    def steps(self, scope: Scope) -> tuple[Steps, Floats]:
        """Also returns the most throughput that each node could need."""
        own, held, is_free = self.problem.links, scope.held, self._free(scope)
        forwards, backwards = is_free.copy(), is_free & own.two_way
        if held is not None:
            runs_forwards, runs_backwards = held.directions
            forwards |= (held.copies > 0) & (runs_forwards | ~runs_backwards)
            backwards |= runs_backwards & own.two_way
        link = np.append(np.flatnonzero(forwards), np.flatnonzero(backwards))
        is_turned = np.arange(len(link)) >= np.count_nonzero(forwards)
        start, end = np.where(is_turned, [own.head[link], own.tail[link]], [own.tail[link], own.head[link]])
        room, through = self._tightened(start, end, self._room[is_turned.astype(np.intp), link])
        return Steps(link.astype(np.int32), np.where(is_turned, -1.0, 1.0), start, end, room), through

    def ways(self, scope: Scope, steps: Steps) -> Ways:
        problem, own, held, is_free = self.problem, self.problem.links, scope.held, self._free(scope)
        steps = steps if problem.cases is None else steps.merged(self._capacity)
        link, room, is_turned = steps.link, steps.room, steps.sign < 0
        catalogue, first = own.catalogue[link], problem.catalogues.first
        count = np.where(is_free[link], np.append(np.diff(first), 1)[catalogue], 1)
        lowest = np.where(catalogue < 0, -1, first[catalogue])
        size = runs(lowest if held is None else np.where(is_free[link], lowest, held.size[link]), count)
        of = np.repeat(np.arange(len(link)), count)
        sizes_hold = np.append(problem.catalogues.capacity, np.inf)
        is_outdone = (self._smaller[size] >= 0) & (sizes_hold[self._smaller[size]] >= room[of])
        is_useless = (room == 0) & (is_turned | ~self.may_idle_link[link])
        kept = ~((is_outdone | is_useless[of]) & is_free[link[of]])
        of, size = of[kept], size[kept]

        link, most = link[of], self.rules.links.most[link[of]]
        holds = np.minimum(np.minimum(own.capacity[link], sizes_hold[size]), room[of])
        room = np.minimum(room[of], _times(holds, most))
        needed = np.ceil(np.divide(room, holds, out=np.zeros(len(of)), where=holds > 0)).clip(min=1)
        most = np.minimum(most, needed + np.ceil(self._spare_copies) * self.may_idle_link[link])
        return Ways(link, steps.sign[of], steps.start[of], steps.end[of], room, size.astype(np.int32), holds, most)

    def _free(self, scope: Scope) -> Mask:
        is_forced = (self.problem.links.min_flow > 0) | (self.rules.links.least > 0)
        return (scope.links | (is_forced & (scope.held is None))) & (self.rules.links.most > 0)

    def _tightened(self, start: Indices, end: Indices, room: Floats) -> tuple[Floats, Floats]:
        problem, sites = self.problem, self.problem.sites
        through, supply = _times(sites.capacity, self.rules.nodes.most), np.minimum(sites.supply, self.demand)
        for _ in range(_TIGHTENING_ROUNDS):
            inflow, outflow = (np.bincount(ends, room, problem.nodes) for ends in (end, start))
            through = np.minimum(through, np.minimum(supply + inflow, problem.customers.demand + outflow))
            room = np.minimum(room, np.minimum(through[start], through[end]))
        return room, through

    def _circling(self, is_inner: Mask, wanted: float, budget: Budget) -> Floats:
        """For each link, the most that could have to go round cycles: to meet minimums, or because it gains."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        problem, links, rules = self.problem, self.problem.links, self.rules
        holds = problem.largest_capacity
        copies = 2 + self._spare_copies + np.divide(self.demand, holds, out=np.zeros(len(holds)), where=holds > 0)
        per_copy = rules.links.min_if_open @ np.minimum(rules.links.most, copies)
        amount = float(links.min_flow.sum() + per_copy + rules.nodes.min_if_open.sum())
        if not (amount or self._gains_on_link.any() or self._gains_at_node.any()):
            return np.zeros(len(links))

        link = np.append(np.flatnonzero(is_inner), back := np.flatnonzero(is_inner & links.two_way))
        start = np.append(links.tail[is_inner], links.head[back])
        end = np.append(links.head[is_inner], links.tail[back])
        graph = coo_array((np.ones(len(link)), (start, end)), shape=(problem.nodes, problem.nodes))
        component = connected_components(graph, connection="strong")[1]
        is_on_cycle: Mask = is_inner & (component[links.tail] == component[links.head])
        gains = (
            self._gains_on_link | self._gains_at_node[links.head] | (self._gains_at_node[links.tail] & links.two_way)
        )
        at_nodes = _times(problem.sites.capacity, rules.nodes.most)
        capacity = np.minimum(self._capacity, np.minimum(at_nodes[links.tail], at_nodes[links.head]))
        is_limited = np.isfinite(capacity)
        if is_limited[gains & is_on_cycle].all():
            return np.where(is_on_cycle, amount + capacity[gains & is_on_cycle].sum(), 0.0)
        unit_cost = problem.least_unit_cost[link] + self._least_site_cost[end]
        cycle = negative_cycle(
            Network(np.zeros(problem.nodes), start, end, unit_cost=unit_cost), ~is_limited[link], budget
        )
        if cycle is not None:
            cause = "{link}, is on a cycle that gains and has no capacity; beside rules or a skip_cost, it needs one"
            raise InexactError(cause, arc=int(link[cycle[0]]))
        return np.where(is_on_cycle, amount + wanted + capacity[is_limited & is_on_cycle].sum(), 0.0)


def _times(amount: Floats, count: Floats) -> Floats:
    """The product, in which nothing times infinity is nothing."""
    product: Floats = np.multiply(amount, count, out=np.zeros(len(amount)), where=(amount > 0) & (count > 0))
    return product


def _smaller_and_no_worse(problem: Problem, rules: Rules) -> Indices:
    """For each size, the next smaller one if that is as good for the cost and for every limit, and otherwise -1."""
    sizes = problem.catalogues
    catalogue = np.repeat(np.arange(len(sizes)), np.diff(sizes.first))
    order = np.lexsort((sizes.capacity, catalogue))
    small, large = order[:-1], order[1:]
    is_no_worse = catalogue[small] == catalogue[large]
    for cost in (sizes.fixed_cost, sizes.unit_cost):
        is_no_worse &= cost[small] <= cost[large]
    for limit in rules.limits:
        for part in limit.sums:
            for sign in np.unique(np.sign(part.weights)) if part.of_size is not None else ():
                assert part.of_size is not None
                rise = sign * (part.of_size[large] - part.of_size[small])
                is_no_worse &= ((rise >= 0) | np.isinf(limit.most)) & ((rise <= 0) | np.isinf(limit.least))
    smaller = np.full(len(catalogue) + 1, -1, np.int32)
    smaller[large[is_no_worse]] = small[is_no_worse]
    return smaller
