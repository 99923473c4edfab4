"""Plants that feed the same junction, pooled into one, since a tree has only one way into each node."""

from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fcnf_core import Floats, Indices, Mask
from fcnf_core.problem._loads import cheapest_sizes
from fcnf_core.problem.periods import Periods
from fcnf_core.problem.problem import Catalogues, Problem


@dataclass(frozen=True, eq=False)
class _Pool:
    """Its arrays have a value for each plant, by rising price. Costs include those of the plant's feed when full."""

    plants: Indices
    feeds: Indices
    sign: Floats
    """-1 where the feed runs towards its plant."""
    supply: Floats
    """A row for each period."""
    fixed_cost: Floats
    unit_cost: Floats

    @cached_property
    def teams(self) -> Mask:
        """A row for each set of plants that is worth trying: each alone, and the first few by two kinds of price."""
        count = len(self.plants)
        rank = np.argsort(np.argsort(self.unit_cost + self.fixed_cost / self.supply.max(axis=0)))
        firsts = np.arange(count)[:, None]
        return np.unique(np.vstack([np.eye(count, dtype=np.bool_), firsts >= np.arange(count), firsts >= rank]), axis=0)

    def sizes(self, periods: Periods) -> tuple[Floats, Floats, Floats]:
        """Each team's capacity, fixed cost and mean price when full. Below that load, a team truly costs less."""
        capacity = periods.steady(self.supply @ self.teams.T).clip(max=periods.total.max())
        shares = [self.shares(team, most * periods.level) for team, most in zip(self.teams, capacity, strict=True)]
        return (
            capacity,
            self.teams @ self.fixed_cost,
            periods.share @ shares @ self.unit_cost / capacity.clip(min=1e-300),
        )

    def dispatch(self, periods: Periods, load: Floats) -> Floats:
        """What each plant gives in each period, in the cheapest team that copes. Any overload falls to the last."""
        shares = np.array([self.shares(team, load) for team in self.teams])
        lacking = (load * (1 - 1e-9) - shares.sum(axis=2)).clip(min=0).sum(axis=1)
        cost = self.teams @ self.fixed_cost + periods.share @ shares @ self.unit_cost
        best: Floats = shares[np.lexsort((cost, lacking))[0]]
        best[:, -1] += (load - best.sum(axis=1)) * (lacking.min() > 0)
        return best

    def shares(self, team: Mask, load: Floats) -> Floats:
        """What each plant gives in each period if the cheapest of a team go first."""
        return np.diff(np.minimum(np.cumsum(self.supply * team, axis=1), load[:, None]), prepend=0.0)


class Pooling:
    """In the pooled `problem`, a pool's first plant stands for all, and its feed has a size for each team of them.

    A flow costs at least as much there as in the given problem. Nothing is pooled unless `pools` is set, nor with
    diversity, which gives each tree one plant.
    """

    def __init__(self, problem: Problem, periods: Periods, pools: bool) -> None:
        """The problem is the mean of these periods."""
        self._periods = periods
        self._pools = _pools(problem, periods) if pools and problem.diversity is None else []
        self.problem = self._pooled(problem) if self._pools else problem

    def spread(self, flows: Floats) -> Floats:
        """Each period's flow on the given problem's links."""
        flows = flows.copy()
        for pool in self._pools:
            flows[:, pool.feeds] = pool.sign * pool.dispatch(self._periods, flows[:, pool.feeds[0]])
        return flows

    def gathered(self, flow: Floats) -> Floats:
        """The flow on the pooled problem's links."""
        flow = flow.copy()
        for pool in self._pools:
            flow[pool.feeds[0]], flow[pool.feeds[1:]] = np.abs(flow[pool.feeds]).sum(), 0.0
        return flow

    def _pooled(self, problem: Problem) -> Problem:
        links, sites = deepcopy(problem.links), deepcopy(problem.sites)
        old, sizes = problem.catalogues, [pool.sizes(self._periods) for pool in self._pools]
        for number, pool in enumerate(self._pools):
            plant, feed = pool.plants[0], pool.feeds[0]
            sites.supply[pool.plants] = sites.fixed_cost[pool.plants] = sites.unit_cost[pool.plants] = 0
            sites.supply[plant], sites.capacity[plant] = sizes[number][0].max(), np.inf
            links.tail[feed], links.head[feed] = plant, links.tail[feed] + links.head[feed] - plant
            links.two_way[feed], links.capacity[feed], links.length[feed] = False, np.inf, 1.0
            links.fixed_cost[feed], links.unit_cost[feed], links.catalogue[feed] = 0.0, 0.0, len(old) + number
        first = np.append(old.first, old.first[-1] + np.cumsum([len(size[0]) for size in sizes])).astype(np.int32)
        columns = map(np.concatenate, zip((old.capacity, old.fixed_cost, old.unit_cost), *sizes, strict=True))
        return replace(problem, links=links, sites=sites, catalogues=Catalogues(first, *columns))


def _pools(problem: Problem, periods: Periods) -> list[_Pool]:
    """Of the plants that have no demand and one link, which is their feed."""
    links, sites, most = problem.links, problem.sites, periods.total.max()
    has_one_link = np.bincount(np.append(links.tail, links.head), minlength=problem.nodes) == 1
    is_plant = has_one_link & periods.supply.any(axis=0) & (sites.capacity > 0) & (problem.customers.demand == 0)
    is_feed = (is_plant[links.tail] | (is_plant[links.head] & links.two_way)) & (problem.largest_capacity > 0)
    feeds = np.flatnonzero(is_feed).astype(np.int32)
    is_forwards = is_plant[links.tail[feeds]]
    plants = np.where(is_forwards, links.tail[feeds], links.head[feeds])
    junction = np.where(is_forwards, links.head[feeds], links.tail[feeds])
    shared = np.flatnonzero(np.bincount(junction) > 1)
    if not (len(shared) and most):
        return []
    supply = periods.supply[:, plants].clip(max=np.minimum(sites.capacity[plants], problem.largest_capacity[feeds]))
    supply = supply.clip(max=most)
    size, is_sized = np.full(len(links), -1, np.int32), links.catalogue[feeds] >= 0
    load = supply.max(axis=0)[is_sized]
    size[feeds[is_sized]] = cheapest_sizes(problem.catalogues, links.catalogue[feeds[is_sized]], load, load)
    fixed_cost, unit_cost = problem.costs_at(size, feeds)
    fixed_cost, unit_cost = fixed_cost + sites.fixed_cost[plants], unit_cost + sites.unit_cost[plants]
    order, sign = np.argsort(unit_cost, kind="stable"), np.where(is_forwards, 1.0, -1.0)
    members = (order[junction[order] == node] for node in shared)
    return [_Pool(plants[m], feeds[m], sign[m], supply[:, m], fixed_cost[m], unit_cost[m]) for m in members]
