"""Diversity on any network: branch and bound over problems that have none, until their plans are forests."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fcnf_core.budget import Budget
from fcnf_core.job import ProblemJob
from fcnf_core.network import Floats, UnbalancedError
from fcnf_core.options import Options
from fcnf_core.problem._loads import customers_behind
from fcnf_core.problem.candidate import Candidate, candidate_of
from fcnf_core.problem.problem import Problem
from fcnf_core.problem.stretching import relaxed, typical
from fcnf_core.result import Result, Status

_SHARE = 0.35
"""Each branch gets this share of what is left of the budget."""
_LEAST_WORK = 1e-3
_LONGEST_PATH = 20


@dataclass(frozen=True, eq=False)
class _Branch:
    problem: Problem
    turn: Floats
    """It is -1 for each link that was turned round, so as to close the way from its tail."""
    start: Floats | None
    bound: float = -math.inf
    """It is infinite for a guess, whose plans other branches hold too."""

    def without(self, feeds: NDArray[np.intp], flow: Floats) -> "_Branch":
        """Returns the branch with these feeds closed. A link is closed only in the direction that the flow takes it."""
        own, sites = self.problem.links, self.problem.sites
        closed, is_shut = np.split(np.isin(np.arange(len(own) + len(sites.supply)), feeds), [len(own)])
        turned = closed & own.two_way & (flow * self.turn > 0)
        kept = replace(
            own,
            tail=np.where(turned, own.head, own.tail),
            head=np.where(turned, own.tail, own.head),
            two_way=own.two_way & ~closed,
            capacity=np.where(closed & ~own.two_way, 0.0, own.capacity),
        )
        supply = np.where(is_shut, 0.0, sites.supply)
        problem = replace(self.problem, links=kept, sites=replace(sites, supply=supply))
        return replace(self, problem=problem, turn=np.where(turned, -self.turn, self.turn))


def search_forests(job: ProblemJob, solve: Callable[[Problem, Budget, Options], Result]) -> Result | None:
    """Offers plans and a bound to the job's incumbent. Returns the proof if there is no plan."""
    problem, incumbent, budget = job.problem, job.incumbent, job.budget
    incumbent.offer(np.zeros(len(problem.links)))
    root = _Branch(relaxed(problem), np.ones(len(problem.links)), incumbent.flow)
    waiting, closed_bound, result = [root], math.inf, None
    while waiting and (result is None or not budget.exhausted) and not incumbent.within(job.options.gap):
        branch = waiting.pop()
        result = _solved(job, branch, solve)
        if result.status is Status.INFEASIBLE and branch is root:
            return result
        if result.status is not Status.INFEASIBLE:
            own_bound = -math.inf if result.lower_bound is None else result.lower_bound
            branch, branches = replace(branch, bound=max(branch.bound, own_bound)), []
            if result.flow is not None:
                incumbent.offer(flow := result.flow * branch.turn + 0.0)
                if result.choices is not None:  # its sizes are for stretched capacities, and may be too small
                    incumbent.offer(flow, result.choices)
                    incumbent.offer(flow, replace(result.choices, size=np.full(len(flow), -1, np.int32)))
                if own_bound < incumbent.cost:
                    branches = list(_branches(job, replace(branch, start=flow), flow))
                if branch.problem is root.problem:
                    branches += [replace(root, problem=each, start=flow, bound=math.inf) for each in _guesses(problem)]
            if all(each.bound == math.inf for each in branches):
                closed_bound = min(closed_bound, branch.bound)
            waiting += branches
        if (bound := min([closed_bound, *(each.bound for each in waiting)])) == math.inf and incumbent.flow is None:
            return Result(Status.INFEASIBLE, result.method, budget.elapsed)
        incumbent.raise_bound(bound if branch.problem is root.problem else min(bound, incumbent.cost))
    return None


def _guesses(problem: Problem) -> list[Problem]:
    """Returns problems without diversity whose plans may suit this one.

    Stretched sizes can be too small, and the right ones may then break a limit. Sizes for the plain sum never are.
    """
    return [replace(problem, diversity=None)] * (problem.rules is not None) + [typical(problem)]


def _solved(job: ProblemJob, branch: _Branch, solve: Callable[[Problem, Budget, Options], Result]) -> Result:
    start = None if branch.start is None else branch.start * branch.turn
    job.budget.charge(_LEAST_WORK)
    with job.budget.portion(_SHARE * job.budget.left) as portion:
        try:
            result = solve(branch.problem, portion, replace(job.options, start=start, listener=None))
        except UnbalancedError:  # the last supply was closed
            return Result(Status.INFEASIBLE, "", 0.0)
    for tally in result.statistics:
        job.ledger.add(tally)
    return result


def _branches(job: ProblemJob, branch: _Branch, flow: Floats) -> Iterator[_Branch]:
    """Yields branches that between them hold all this branch's plans, if there are such, and last a guess."""
    problem, slack = job.problem, job.problem.slack(flow)
    forest = plan = candidate_of(problem, flow, slack)
    feeds, guess = _Feeds(problem, plan), branch
    if plan.closes_loop.any():
        rivals, lesser = feeds.rivals_in_loop()
        forest = candidate_of(problem, feeds.flow_by_largest(), slack)
        job.incumbent.offer(forest.flow)
        guess = branch.without(lesser, flow) if len(lesser) else branch
    else:
        rivals = feeds.rivals_on_narrow_path(slack)
    if branch.bound < math.inf:
        yield from (branch.without(rivals[place : place + 1], flow) for place in range(len(rivals)))
    if (tighter := _tightened(problem, guess.problem, plan, forest, slack)) is not branch.problem:
        yield replace(guess, problem=tighter, bound=math.inf)


class _Feeds:
    """Finds rivals: sets of feeds of which no plan uses all. A feed is a link or, counted after those, a supply."""

    def __init__(self, problem: Problem, plan: Candidate) -> None:
        links, self._problem, self._plan = problem.links, problem, plan
        self._amount = np.append(np.abs(plan.flow), plan.supply_used)
        self._start = np.where(plan.flow < 0, links.head, links.tail)
        self._end = np.append(np.where(plan.flow < 0, links.tail, links.head), np.arange(problem.nodes))
        self._is_forced = np.append(links.min_flow > 0, np.full(problem.nodes, not problem.spare_supply))

    def flow_by_largest(self) -> Floats:
        """Serves the same demands, with each node fed only by its largest feed."""
        plan, used = self._plan, np.flatnonzero(self._amount > 0)
        used = used[np.lexsort((-self._amount[used], self._end[used]))]
        kept = used[(np.diff(self._end[used], prepend=-1) != 0) & (used < len(plan.flow))]
        parent, flow = np.full(self._problem.nodes, -1, np.int32), np.zeros(len(plan.flow))
        parent[self._end[kept]] = self._start[kept]
        total = customers_behind(parent, self._problem.customers.demand - plan.unmet)[1]
        flow[kept] = np.sign(plan.flow[kept]) * total[self._end[kept]]
        return flow

    def rivals_in_loop(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Returns a set of rivals, and the feeds that seem the best to do without.

        The rivals are two feeds of one node, or else the links of the cycles.
        """
        end, is_forced = self._end, self._is_forced
        feeds = np.flatnonzero((self._amount > 0) & self._plan.closes_loop[end])
        feeds = feeds[np.lexsort((-self._amount[feeds], ~is_forced[feeds], end[feeds]))]
        later = np.flatnonzero(np.diff(end[feeds], prepend=-1) == 0)
        rivals = self._free(feeds[later[0] - 1 : later[0] + 1] if len(later) else feeds)
        return rivals, self._free(feeds[later]) if len(later) else rivals[:1]

    def rivals_on_narrow_path(self, slack: float) -> NDArray[np.intp]:
        """Returns the feeds back from a customer who must be served, up to one too small for that customer alone."""
        problem, used = self._problem, np.flatnonzero(self._amount > 0)
        limit = np.append(problem.largest_capacity, problem.sites.supply) + slack
        feed_of = np.full(problem.nodes, -1)
        feed_of[self._end[used]] = used
        before = np.append(feed_of[self._start], np.full(problem.nodes, -1))
        demand = np.where(problem.customers.optional, 0.0, problem.customers.demand)
        paths = [feed_of[demand > 0]]
        while len(paths) <= _LONGEST_PATH:
            if (is_narrow := (paths[-1] >= 0) & (limit[paths[-1]] < demand[demand > 0])).any():
                return self._free(np.array([feeds[is_narrow.argmax()] for feeds in paths]))
            paths.append(np.where(paths[-1] >= 0, before[paths[-1]], -1))
        return np.zeros(0, np.intp)

    def _free(self, feeds: NDArray[np.intp]) -> NDArray[np.intp]:
        return feeds[~self._is_forced[feeds]]


def _tightened(problem: Problem, stretched: Problem, plan: Candidate, forest: Candidate, slack: float) -> Problem:
    """Returns the stretched problem with lower capacities wherever the forest made of the plan is overloaded.

    Each such capacity is the plan's flow, less the overload.
    """

    def limited(limit: Floats, planned: Floats, amount: Floats, load: Floats, most: Floats) -> Floats:
        over, tighter = np.flatnonzero(load > most + slack), limit.copy()
        tighter[over] = (planned[over] - amount[over] * (1 - most[over] / load[over])).clip(0, limit[over])
        return tighter

    links, sites, most = stretched.links, stretched.sites, problem.largest_capacity
    capacity = limited(links.capacity, np.abs(plan.flow), np.abs(forest.flow), forest.design_flow, most)
    capacity, supply = np.maximum(capacity, links.min_flow), sites.supply
    if problem.spare_supply:
        supply = limited(supply, plan.supply_used, forest.supply_used, forest.design_supply, problem.sites.supply)
    if (capacity == links.capacity).all() and (supply == sites.supply).all():
        return stretched
    return replace(stretched, links=replace(links, capacity=capacity), sites=replace(sites, supply=supply))
