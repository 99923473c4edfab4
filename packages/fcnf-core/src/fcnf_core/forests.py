"""Diversity on any network: branch and bound over problems that have none, until their plans are forests."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fcnf_core.budget import Budget
from fcnf_core.job import ProblemJob
from fcnf_core.network import Floats, Selection, UnbalancedError
from fcnf_core.options import Options
from fcnf_core.problem.candidate import Candidate, candidate_of
from fcnf_core.problem.problem import Problem
from fcnf_core.problem.stretching import relaxed, typical
from fcnf_core.result import Result, Status

_SHARE = 0.35
"""Of what is left of the budget, for each branch."""
_LEAST_WORK = 1e-3


@dataclass(frozen=True, eq=False)
class _Branch:
    problem: Problem
    turn: Floats
    """It is -1 for each link that was turned round, so as to close the way from its tail."""
    start: Floats | None
    bound: float = -math.inf
    """It is infinite for a guess, whose plans other branches hold too."""

    def without(self, links: Selection, sources: Selection, flow: Floats) -> "_Branch":
        """Closes these supplies, and these links in the way that the flow takes them."""
        own, sites = self.problem.links, self.problem.sites
        closed = np.isin(np.arange(len(own)), links)
        turned = closed & own.two_way & (flow * self.turn > 0)
        kept = replace(
            own,
            tail=np.where(turned, own.head, own.tail),
            head=np.where(turned, own.tail, own.head),
            two_way=own.two_way & ~closed,
            capacity=np.where(closed & ~own.two_way, 0.0, own.capacity),
        )
        supply = np.where(np.isin(np.arange(len(sites.supply)), sources), 0.0, sites.supply)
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
                if own_bound < incumbent.cost:
                    branches = list(_branches(problem, replace(branch, start=flow), flow))
                if branch.problem is root.problem:
                    branches.append(replace(root, problem=typical(problem), start=flow, bound=math.inf))
            if all(each.bound == math.inf for each in branches):
                closed_bound = min(closed_bound, branch.bound)
            waiting += branches
        if (bound := min([closed_bound, *(each.bound for each in waiting)])) == math.inf and incumbent.flow is None:
            return Result(Status.INFEASIBLE, result.method, budget.elapsed)
        incumbent.raise_bound(bound if branch.problem is root.problem else min(bound, incumbent.cost))
    return None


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


def _branches(problem: Problem, branch: _Branch, flow: Floats) -> Iterator[_Branch]:
    """Those that between them hold all the branch's forests, and last a guess that mends every fault at once."""
    plan = candidate_of(problem, flow, slack := problem.slack(flow))
    if not plan.closes_loop.any():
        if (tighter := _tightened(problem, branch.problem, plan, slack)) is not None:
            yield replace(branch, problem=tighter, bound=math.inf)
        return
    # A feed is a link in use or, counted after the links, a supply in use.
    links, amount = problem.links, np.append(np.abs(flow), plan.supply_used)
    end = np.append(np.where(flow < 0, links.tail, links.head), np.arange(problem.nodes))
    is_forced = np.append(links.min_flow > 0, np.full(problem.nodes, not problem.spare_supply))
    feeds = np.flatnonzero((amount > 0) & plan.closes_loop[end])
    feeds = feeds[np.lexsort((-amount[feeds], ~is_forced[feeds], end[feeds]))]
    lesser = np.flatnonzero(np.diff(end[feeds], prepend=-1) == 0)

    def without(closed: NDArray[np.intp]) -> _Branch:
        closed = closed[~is_forced[closed]]
        return branch.without(closed[closed < len(links)], closed[closed >= len(links)] - len(links), flow)

    # A forest lacks one of any two feeds of a node, and one link of any cycle.
    rivals = feeds[lesser[0] - 1 : lesser[0] + 1] if len(lesser) else feeds
    rivals = rivals[~is_forced[rivals]]
    if branch.bound < math.inf:
        yield from (without(rivals[place : place + 1]) for place in range(len(rivals)))
    if len(rivals) and (len(lesser) > 1 or branch.bound == math.inf):
        yield replace(without(feeds[lesser] if len(lesser) else rivals[:1]), bound=math.inf)


def _tightened(problem: Problem, stretched: Problem, plan: Candidate, slack: float) -> Problem | None:
    """Cuts the flow that each overloaded link or supply may have, in the proportion of its overload."""

    def limited(limit: Floats, amount: Floats, load: Floats, most: Floats) -> Floats:
        is_over = load > most + slack
        return np.where(is_over, amount * np.where(is_over, most, 0) / np.where(is_over, load, 1), limit)

    links, sites = stretched.links, stretched.sites
    capacity = limited(links.capacity, np.abs(plan.flow), plan.design_flow, problem.largest_capacity)
    supply = limited(sites.supply, plan.supply_used, plan.design_supply, problem.sites.supply)
    if (capacity < links.min_flow).any() or ((capacity >= links.capacity).all() and (supply >= sites.supply).all()):
        return None
    return replace(stretched, links=replace(links, capacity=capacity), sites=replace(sites, supply=supply))
