"""From a town's trees to flows on its links, and back."""

from functools import cached_property

import numpy as np

from fcnf_core import Budget, Floats, Indices, Mask
from fcnf_core.problem.prices import oriented
from fcnf_core.problem.problem import Problem
from fcnf_core.trees.reduction import Reduction
from fcnf_core.trees.town import Town
from fcnf_layers.streets.plans import Plan
from fcnf_layers.towns.districts import Districts
from fcnf_layers.towns.pooling import Pooling

_WORK_PER_STREET = 1e-7


class TownPlanner:
    """The search sees the town's streets after their `reduction`. An overloaded tree has no plan."""

    def __init__(self, problem: Problem, budget: Budget, pools: bool = False) -> None:
        problem, self._sign = oriented(problem)
        self._pooling = Pooling(problem, pools)
        self.is_pooled = self._pooling.problem is not problem
        """Whether plants that share a junction have become one, in which case its costs bound nothing."""
        self.town = Town(self._pooling.problem)
        self.reduction = Reduction(self.town.streets)
        self.streets = self.reduction.streets
        budget.charge(2 * self.reduction.work)

    @cached_property
    def districts(self) -> Districts:
        return Districts(self.streets)

    def plan(self, tree: Indices, budget: Budget) -> Plan | None:
        budget.charge(3e-4 + _WORK_PER_STREET * len(self.town.streets.tail))
        flow, cost = self.town.flow(self.reduction.unfold(tree))
        return Plan(tree, self._sign * self._pooling.spread(flow), cost, 0.0) if np.isfinite(cost) else None

    def carrying(self, flow: Floats) -> Mask:
        return self.reduction.fold(self.town.carrying(self._pooling.gathered(self._sign * flow)))
