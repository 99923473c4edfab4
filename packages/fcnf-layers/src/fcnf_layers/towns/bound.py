"""A town's bound: runs of the cluster dual, each around the best tree so far and finer than the last."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from fcnf_core import Indices
from fcnf_core.job import ProblemJob
from fcnf_core.problem.blending import blended
from fcnf_core.problem.stretching import relaxed
from fcnf_core.rounding import sum_down
from fcnf_core.trees import TreeChain
from fcnf_core.trees.cluster_dual import ClusterDual
from fcnf_core.trees.clusters import Clusters, Roads
from fcnf_layers.streets.guide import Guide
from fcnf_layers.streets.plans import Plan
from fcnf_layers.streets.worker import Worker, left_for_a_thread
from fcnf_layers.towns.planner import TownPlanner


@dataclass(frozen=True)
class _Settings:
    least_reach: float = 1.8
    first_steps: int = 150
    """The first run has the least reach and is short, so that the search has a guide early."""
    most_reach: float = 10.0
    steps: tuple[int, int] = (700, 4000)
    share: float = 0.8
    """The second run has this share of what is left of the budget. It has the greatest reach that allows the lower
    number of steps, and takes at most the higher."""
    unhurried_steps: int = 400
    most_haste: float = 7.0
    """A run with fewer steps than those is in haste, by the ratio of the two."""
    most_first_share: float = 0.3
    """A first run that would take more than this share goes on to the end, and there is no second."""
    least_steps: int = 40
    """The reach falls below the least where that would not allow even these."""
    hot: float = 0.2
    cold: float = 0.015
    """The first and last temperature at which the roads' choices are smoothed."""
    guides: int = 3
    """How often a run gives the search a new guide."""
    work_per_item: float = 3e-8
    work_per_new_item: float = 4e-7
    most_items: int = 6_000_000


_SETTINGS = _Settings()


class TownBound(Worker):
    """It waits until the caller gives it a `plan`. It bounds a relaxation if the problem has diversity or periods."""

    def __init__(self, job: ProblemJob, planner: TownPlanner) -> None:
        super().__init__("bound", job.ledger)
        self._job, self._searched = job, planner
        self.plan: Plan | None = None
        self.guide, self.is_waiting, self.has_finished_a_run = Guide(), True, False
        self._constant = 0.0
        """What every plan costs beyond the optimum of the relaxation."""
        self.bound = _by_unit_costs(planner) if planner.is_exact else -np.inf

    def steps(self) -> Iterator[float]:
        planner = yield from self._relaxed()
        if not planner.streets.demand.any():
            self.bound = max(self.bound, sum_down(np.array([planner.streets.settled, self._constant])))
            return
        roads, least = Roads(planner.streets), _SETTINGS.least_reach
        yield 1e-7 * len(planner.streets.tail)
        if self._reach_for(roads, 3 * _SETTINGS.first_steps) > least:
            if (yield from self._run(planner, roads, least, is_last=False)):
                return
            if self._job.problem.cases is not None:  # the best plan may have other plants by now
                planner = yield from self._relaxed()
                roads = Roads(planner.streets)
        least = min(least, self._reach_for(roads, _SETTINGS.least_steps))
        yield from self._run(planner, roads, max(self._reach_for(roads, _SETTINGS.steps[0]), least), is_last=True)

    def _relaxed(self) -> Generator[float, None, TownPlanner]:
        """Returns the planner of a problem with one period and no diversity, which bounds the job's."""
        assert self.plan is not None
        problem, planner, budget = self._job.problem, self._searched, self._job.budget.share()
        if self.plan.flows is not None:
            problem, self._constant = blended(planner.periods, self.plan.flows)
            budget.charge(_SETTINGS.work_per_new_item * self.plan.flows.size)
        elif problem.diversity is not None:
            problem = relaxed(problem)
        if problem is not self._job.problem or not planner.is_exact:
            planner = TownPlanner(problem, budget)
            self.bound = max(self.bound, _by_unit_costs(planner) + self._constant)
        yield budget.work
        return planner

    def _reach_for(self, roads: Roads, steps: int) -> float:
        """The greatest reach at which so many steps fit the budget's share, and the items fit in memory."""
        items = min(_SETTINGS.share * self._left / (_SETTINGS.work_per_item * steps), 0.5 * _SETTINGS.most_items)
        return min(items / roads.items_per_reach, _SETTINGS.most_reach)

    def _run(self, planner: TownPlanner, roads: Roads, reach: float, is_last: bool) -> Generator[float, None, bool]:
        """Cools over its steps, or faster if its share of the budget would end first. Says if it was the last."""
        assert self.plan is not None
        self.begun("clusters")
        tree, room = self._tree(planner), len(roads.ends) + planner.streets.nodes
        clusters = Clusters.along(roads, tree, reach, room + _SETTINGS.most_items) or Clusters.along(
            roads, tree, 0, room
        )
        assert clusters is not None
        dual = ClusterDual(roads, clusters, self.plan.cost)
        yield 1e-3 + _SETTINGS.work_per_new_item * len(clusters.road)
        left, step, done = self._left, 0, 0.0
        while done < 1:
            haste = min(max(_SETTINGS.unhurried_steps * done / (step or 1), 1.0), _SETTINGS.most_haste)
            work = dual.step(_SETTINGS.hot * (_SETTINGS.cold / _SETTINGS.hot) ** done, haste)
            self.earned(max(dual.bound + self._constant - self.bound, 0.0))
            self.bound, step = max(self.bound, dual.bound + self._constant), step + 1
            yield work
            spent, of_first = (left - self._left) / (left or 1e-9), step / _SETTINGS.first_steps
            is_last = is_last or (0.2 < of_first < 0.5 and spent > _SETTINGS.most_first_share * of_first)
            before, done = done, max(step / _SETTINGS.steps[1] if is_last else of_first, spent / _SETTINGS.share)
            if int(_SETTINGS.guides * done) > int(_SETTINGS.guides * before) and self._can_guide(planner):
                opening = self._searched.reduction.to_smaller(planner.reduction.to_larger(dual.opening, 1.0))
                self.guide = Guide(opening=opening)
        self.has_finished_a_run = True
        return is_last

    def _can_guide(self, planner: TownPlanner) -> bool:
        """Whether the relaxation has the same streets as the search."""
        own, searched = planner.town.streets, self._searched.town.streets
        return np.array_equal(own.tail, searched.tail) and np.array_equal(own.head, searched.head)

    def _tree(self, planner: TownPlanner) -> Indices:
        assert self.plan is not None
        if planner is self._searched:
            return self.plan.tree
        chain = TreeChain(planner.streets, 0)
        chain.span(planner.carrying(self.plan.flow))
        return chain.tree()

    @property
    def _left(self) -> float:
        return left_for_a_thread(self._job.budget, self._job.options.threads)


def _by_unit_costs(planner: TownPlanner) -> float:
    """A first bound, which counts only the least unit costs. It takes the unfolded town, whose costs are exact."""
    streets = planner.town.streets
    at_least = np.minimum(streets.prize, streets.demand * streets.distance)
    return sum_down(np.append(at_least - 1e-12 * np.abs(at_least), streets.settled))
