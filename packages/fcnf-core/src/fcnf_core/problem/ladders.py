"""A problem's links with a ladder of plain links in place of each that has sizes, and flows between the two."""

import math

import numpy as np
from numpy.typing import NDArray

from fcnf_core.budget import Budget
from fcnf_core.mincost.simplex import UndecidedError
from fcnf_core.network import Floats, Indices
from fcnf_core.problem._dead_ends import dead_end_limits
from fcnf_core.problem._ladders import LadderMaker
from fcnf_core.problem._loads import cheapest_sizes
from fcnf_core.problem.problem import Catalogues, Links, Problem


class Ladders:
    """The links without sizes come first in `links`. The nodes between rungs are numbered after the problem's."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        own = problem.links
        self._plain = plain = np.flatnonzero(own.catalogue < 0)
        self._most = _most_flow(problem)
        self._arcs = arcs = _rungs(problem, self._most, budget)
        link, rung = arcs["link"], arcs["rung"]
        starts_rung = (np.diff(link, prepend=-1) != 0) | (np.diff(rung, prepend=-1) != 0)
        self._first = np.flatnonzero(starts_rung).astype(np.int32)

        # Every rung but a ladder's first starts at a new node, where the rung before it ends.
        is_later, of_rung = rung[self._first] > 0, link[self._first]
        start = np.where(is_later, problem.nodes + np.cumsum(is_later) - 1, own.tail[of_rung])
        end = np.where(np.append(is_later[1:], False), np.roll(start, -1), own.head[of_rung])
        self.nodes = problem.nodes + int(is_later.sum())
        self.origin: Indices = np.append(plain, link).astype(np.int32)
        """For each of `links`, the problem's link that it is a part of."""
        self.links = Links(
            tail=np.append(own.tail[plain], start[np.cumsum(starts_rung) - 1]).astype(np.int32),
            head=np.append(own.head[plain], end[np.cumsum(starts_rung) - 1]).astype(np.int32),
            two_way=own.two_way[self.origin],
            capacity=np.append(own.capacity[plain], arcs["capacity"]),
            unit_cost=np.append(own.unit_cost[plain], arcs["unit_cost"]),
            fixed_cost=np.append(own.fixed_cost[plain], arcs["fixed_cost"]),
            min_flow=np.append(own.min_flow[plain], np.where(rung == 0, own.min_flow[link], 0.0)),
            catalogue=np.full(len(self.origin), -1, np.int32),
            length=np.zeros(len(self.origin)),
        )

    def link_flow(self, flow: Floats) -> Floats:
        """The flow on the problem's links. At the cheapest sizes it costs no more, unless it `overruns`."""
        arcs, count = self._arcs, len(self._plain)
        own = np.bincount(arcs["link"], flow[count:] * (arcs["rung"] == 0), len(self._most)).astype(np.float64)
        own[self._plain] = flow[:count]
        return own

    def overruns(self, link_flow: Floats, slack: float) -> bool:
        """Whether a ladder carries more than it was made for, which only a flow with a cycle can make it do."""
        return bool((np.abs(link_flow) > self._most + slack).any())

    def ladder_flow(self, link_flow: Floats, slack: float) -> Floats:
        """The inverse of `link_flow`. The flow need not be feasible."""
        arcs, first = self._arcs, self._first
        signed = link_flow[arcs["link"][first]]
        amount, capacity, flow = np.abs(signed), arcs["capacity"].copy(), np.zeros(len(arcs))
        overflows = (arcs["fills"][first] != 0) & (amount > capacity[first] + slack)
        filled = first[overflows]
        flow[filled], capacity[filled] = np.copysign(capacity[filled], signed[overflows]), -math.inf
        amount[overflows] -= np.abs(flow[filled])
        costs = (arcs["fixed_cost"].copy(), arcs["unit_cost"].copy())
        rungs = Catalogues(np.append(first, len(arcs)).astype(np.int32), capacity, *costs)
        chosen = cheapest_sizes(rungs, np.arange(len(first), dtype=np.int32), amount - slack, amount)
        flow[chosen] = np.copysign(amount, signed)
        return np.append(link_flow[self._plain], flow)


def _most_flow(problem: Problem) -> Floats:
    """For each link that has sizes, an amount that some optimal flow stays within."""
    links, demand = problem.links, problem.customers.demand
    forward, backward = dead_end_limits(links.tail, links.head, problem.sites.supply, demand)
    circulates = links.min_flow.any() or problem.has_negative_costs
    most = np.minimum(np.maximum(forward, np.where(links.two_way, backward, 0)), np.inf if circulates else demand.sum())
    return np.where(links.catalogue >= 0, most, np.inf)


def _rungs(problem: Problem, most: Floats, budget: Budget) -> NDArray[np.void]:
    """The arcs of all ladders, in order."""
    sized = np.flatnonzero(problem.links.catalogue >= 0).astype(np.int32)
    maker = LadderMaker(problem, sized, most[sized])
    slices = [maker.next_slice()]
    while maker.done < len(sized):
        if budget.stopped or not budget.seconds_left:
            raise UndecidedError
        slices.append(maker.next_slice())
    return np.concatenate(slices)
