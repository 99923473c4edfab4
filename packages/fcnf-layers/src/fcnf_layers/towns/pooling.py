"""Plants that feed the same junction, pooled into one, since a tree has only one way into each node."""

from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from fcnf_core import Floats, Indices, Mask
from fcnf_core.problem._loads import cheapest_sizes
from fcnf_core.problem.problem import Catalogues, Problem


@dataclass(frozen=True, eq=False)
class _Pool:
    """Its arrays have a value for each plant, by rising price. Costs include those of the plant's feed when full."""

    plants: Indices
    feeds: Indices
    sign: Floats
    """-1 where the feed runs towards its plant."""
    supply: Floats
    fixed_cost: Floats
    unit_cost: Floats

    def teams(self) -> Mask:
        """A row for each set of plants that is worth trying: each alone, and the first few by two kinds of price."""
        count = len(self.plants)
        rank = np.argsort(np.argsort(self.unit_cost + self.fixed_cost / self.supply))
        firsts = np.arange(count)[:, None]
        return np.unique(np.vstack([np.eye(count, dtype=np.bool_), firsts >= np.arange(count), firsts >= rank]), axis=0)

    def sizes(self, most: float) -> tuple[Floats, Floats, Floats]:
        """Each team's capacity, fixed cost and mean price when full. Below that load, a team truly costs less."""
        shares = np.array([self.shares(team, most) for team in self.teams()])
        capacity = shares.sum(axis=1)
        return capacity, self.teams() @ self.fixed_cost, shares @ self.unit_cost / capacity

    def shares(self, team: Mask, load: float) -> Floats:
        """What each plant gives if the cheapest of a team go first."""
        return np.diff(np.minimum(np.cumsum(self.supply * team), load), prepend=0.0)


class Pooling:
    """In the pooled `problem`, a pool's first plant stands for all, and its feed has a size for each team of them.

    A flow costs at least as much there as in the given problem. Nothing is pooled unless `pools` is set, nor with
    diversity, which gives each tree one plant.
    """

    def __init__(self, problem: Problem, pools: bool) -> None:
        self._most = float(problem.customers.demand.sum())
        self._pools = _pools(problem, self._most) if pools and problem.diversity is None else []
        self.problem = self._pooled(problem) if self._pools else problem

    def spread(self, flow: Floats) -> Floats:
        """The flow on the given problem's links."""
        flow = flow.copy()
        for pool in self._pools:
            load, (capacity, fixed_cost, unit_cost) = flow[pool.feeds[0]], pool.sizes(self._most)
            cost = np.where(capacity * (1 + 1e-9) >= load, fixed_cost + unit_cost * load, np.inf)
            flow[pool.feeds] = pool.sign * pool.shares(pool.teams()[cost.argmin()], load)
        return flow

    def gathered(self, flow: Floats) -> Floats:
        """The flow on the pooled problem's links."""
        flow = flow.copy()
        for pool in self._pools:
            flow[pool.feeds[0]], flow[pool.feeds[1:]] = np.abs(flow[pool.feeds]).sum(), 0.0
        return flow

    def _pooled(self, problem: Problem) -> Problem:
        links, sites = deepcopy(problem.links), deepcopy(problem.sites)
        old, sizes = problem.catalogues, [pool.sizes(self._most) for pool in self._pools]
        for number, pool in enumerate(self._pools):
            plant, feed = pool.plants[0], pool.feeds[0]
            sites.supply[pool.plants] = sites.fixed_cost[pool.plants] = sites.unit_cost[pool.plants] = 0
            sites.supply[plant], sites.capacity[plant] = pool.supply.sum(), np.inf
            links.tail[feed], links.head[feed] = plant, links.tail[feed] + links.head[feed] - plant
            links.two_way[feed], links.capacity[feed], links.length[feed] = False, np.inf, 1.0
            links.fixed_cost[feed], links.unit_cost[feed], links.catalogue[feed] = 0.0, 0.0, len(old) + number
        first = np.append(old.first, old.first[-1] + np.cumsum([len(size[0]) for size in sizes])).astype(np.int32)
        columns = map(np.concatenate, zip((old.capacity, old.fixed_cost, old.unit_cost), *sizes, strict=True))
        return replace(problem, links=links, sites=sites, catalogues=Catalogues(first, *columns))


def _pools(problem: Problem, most: float) -> list[_Pool]:
    """Of the plants that have no demand and one link, which is their feed."""
    links, sites = problem.links, problem.sites
    has_one_link = np.bincount(np.append(links.tail, links.head), minlength=problem.nodes) == 1
    is_plant = has_one_link & (sites.supply > 0) & (sites.capacity > 0) & (problem.customers.demand == 0)
    is_feed = (is_plant[links.tail] | (is_plant[links.head] & links.two_way)) & (problem.largest_capacity > 0)
    feeds = np.flatnonzero(is_feed).astype(np.int32)
    is_forwards = is_plant[links.tail[feeds]]
    plants = np.where(is_forwards, links.tail[feeds], links.head[feeds])
    junction = np.where(is_forwards, links.head[feeds], links.tail[feeds])
    shared = np.flatnonzero(np.bincount(junction) > 1)
    if not (len(shared) and most):
        return []
    supply = np.minimum(np.minimum(sites.supply, sites.capacity)[plants], problem.largest_capacity[feeds]).clip(
        max=most
    )
    size, is_sized = np.full(len(links), -1, np.int32), links.catalogue[feeds] >= 0
    load = supply[is_sized]
    size[feeds[is_sized]] = cheapest_sizes(problem.catalogues, links.catalogue[feeds[is_sized]], load, load)
    fixed_cost, unit_cost = problem.costs_at(size, feeds)
    fixed_cost, unit_cost = fixed_cost + sites.fixed_cost[plants], unit_cost + sites.unit_cost[plants]
    order, sign = np.argsort(unit_cost, kind="stable"), np.where(is_forwards, 1.0, -1.0)
    members = (order[junction[order] == node] for node in shared)
    return [_Pool(plants[m], feeds[m], sign[m], supply[m], fixed_cost[m], unit_cost[m]) for m in members]
