"""From a town's trees to flows on its links, and back."""

from functools import cached_property

import numpy as np

from fcnf_core import Budget, Floats, Indices, Mask
from fcnf_core.problem.candidate import candidate_of, is_feasible
from fcnf_core.problem.flows import in_largest_period
from fcnf_core.problem.periods import Periods
from fcnf_core.problem.prices import oriented
from fcnf_core.problem.problem import Problem
from fcnf_core.trees.reduction import Reduction
from fcnf_core.trees.town import Town
from fcnf_layers.streets.plans import Plan
from fcnf_layers.towns.districts import Districts
from fcnf_layers.towns.pooling import Pooling
from fcnf_layers.towns.relief import relieved

_WORK_PER_STREET = 1e-7


class TownPlanner:
    """The search sees the town's streets after their `reduction`. An overloaded plant is `relieved` if it can be."""

    def __init__(self, problem: Problem, budget: Budget, pools: bool = False) -> None:
        self.periods, self._has_periods = Periods(problem), problem.cases is not None
        mean, self._sign = oriented(self.periods.mean())
        self._pooling = Pooling(mean, self.periods, pools)
        self.is_exact = self._pooling.problem is mean and not self._has_periods
        """Whether its streets have the problem's own costs. With pooled plants or with periods they bound nothing."""
        self.town = Town(self._pooling.problem, self.periods.demand)
        self.reduction = Reduction(self.town.streets)
        self.streets = self.reduction.streets
        budget.charge(2 * self.reduction.work)

    @cached_property
    def districts(self) -> Districts:
        return Districts(self.streets)

    def plan(self, tree: Indices, budget: Budget) -> Plan | None:
        budget.charge((3e-4 + _WORK_PER_STREET * len(self.town.streets.tail)) * len(self.periods.demand))
        flow, cost = self.town.flow(self.reduction.unfold(tree))
        flows = self._sign * self._pooling.spread(self.periods.along(self.town.problem, flow))
        if np.isfinite(cost) and not (self._has_periods and (self.periods.room(flows) < 0).any()):
            return self._plan(tree, flows, cost, 0.0)
        problem = self.periods.problem
        if problem.diversity is not None or (shared := relieved(self.periods, flows, budget)) is None:
            return None
        slack = problem.slack(shared.ravel())
        shared[np.abs(shared) <= slack] = 0
        budget.charge(3 * _WORK_PER_STREET * shared.size)
        candidate = candidate_of(problem, self.periods.whole_flow(shared), slack)
        return (
            self._plan(tree, shared, candidate.costs.total, np.inf) if is_feasible(problem, candidate, slack) else None
        )

    def _plan(self, tree: Indices, flows: Floats, cost: float, repair: float) -> Plan:
        if self._has_periods:
            return Plan(tree, in_largest_period(flows), cost, repair, flows)
        return Plan(tree, flows[0], cost, repair)

    def carrying(self, flow: Floats) -> Mask:
        return self.reduction.fold(self.town.carrying(self._pooling.gathered(self._sign * flow)))
