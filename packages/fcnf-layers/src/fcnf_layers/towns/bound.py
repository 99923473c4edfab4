"""A town's bound: runs of the cluster dual, each around the best tree so far and finer than the last."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fcnf_core import Indices
from fcnf_core.job import ProblemJob
from fcnf_core.problem.stretching import relaxed
from fcnf_core.rounding import sum_down
from fcnf_core.trees import TreeChain
from fcnf_core.trees.cluster_dual import ClusterDual
from fcnf_core.trees.clusters import Clusters, Roads
from fcnf_layers.streets.guide import Guide
from fcnf_layers.streets.plans import Plan
from fcnf_layers.streets.worker import Worker, left_for_a_thread
from fcnf_layers.towns.planner import TownPlanner


@dataclass
class _Settings:
    first_reach: float = 1.2
    first_steps: int = 150
    """The first run is coarse and short, so that the search has a guide early."""
    steps: int = 1000
    most_steps: int = 3000
    least_reach: float = 1.5
    most_reach: float = 12.0
    """The second run has the greatest reach that allows `steps`, and then as many as fit its share of the budget."""
    share: float = 0.7
    hot: float = 0.2
    cold: float = 0.015
    work_per_item: float = 2.5e-8
    work_per_new_item: float = 4e-7
    most_items: int = 6_000_000


_SETTINGS = _Settings()


class TownBound(Worker):
    """It waits until the caller gives it a `plan`. Under diversity it bounds a problem with stretched capacities."""

    def __init__(self, job: ProblemJob, planner: TownPlanner) -> None:
        super().__init__("bound", job.ledger)
        self._job, self._searched = job, planner
        self.plan: Plan | None = None
        self.guide = Guide()
        streets = planner.town.streets
        at_least = np.minimum(streets.prize, streets.demand * streets.distance)
        self.bound = sum_down(np.append(at_least - 1e-12 * np.abs(at_least), streets.settled))
        """At first it counts only the least unit costs."""

    def steps(self) -> Iterator[float]:
        job, budget = self._job, self._job.budget.share()
        planner = self._searched if job.problem.diversity is None else TownPlanner(relaxed(job.problem), budget)
        roads = Roads(planner.streets)
        yield budget.work + 1e-7 * len(planner.streets.tail)
        while self.plan is None:
            yield 1e-3
        reach, steps, items = _SETTINGS.first_reach, _SETTINGS.first_steps, _SETTINGS.most_items
        for is_last in (False, True):
            self.begun("clusters")
            tree = self._tree(planner)
            clusters = Clusters.along(roads, tree, reach, _SETTINGS.most_items)
            if clusters is None and is_last:
                return
            clusters = clusters or Clusters.along(roads, tree, 0.0, len(roads.ends) + planner.streets.nodes)
            assert clusters is not None
            dual, items = ClusterDual(roads, clusters, self.plan.cost), len(clusters.road)
            yield 1e-3 + _SETTINGS.work_per_new_item * items
            yield from self._run(dual, steps)
            opening = self._searched.reduction.down(planner.reduction.up(dual.opening, 1.0))
            self.guide = Guide(opening=opening)
            affordable = _SETTINGS.share * self._left / (_SETTINGS.work_per_item * items * _SETTINGS.steps)
            reach, steps = (
                min(max(reach * affordable, _SETTINGS.least_reach), _SETTINGS.most_reach),
                _SETTINGS.most_steps,
            )

    def _run(self, dual: ClusterDual, steps: int) -> Iterator[float]:
        """Cools over this many steps, or faster if its share of the budget would end first."""
        left, step, done = self._left, 0, 0.0
        while done < 1:
            yield dual.step(_SETTINGS.hot * (_SETTINGS.cold / _SETTINGS.hot) ** done)
            self.earned(max(dual.bound - self.bound, 0.0))
            self.bound, step = max(self.bound, dual.bound), step + 1
            done = max(step / steps, (left - self._left) / (_SETTINGS.share * left or 1e-9))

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
