"""The problem of choosing sites and giving each customer to one of them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fcnf_core.network import Floats, Indices, Mask


@dataclass(frozen=True, eq=False)
class LocationProblem:
    """Sites must be opened to serve whole customers, and no cost is negative.

    A plan is an array with the site of each customer. A lane is a pair of a customer and a site that can serve it.
    """

    cost: Floats
    """Serving all of a customer (the row) from a site (the column) costs this. It is infinite if there is no lane."""
    demand: Floats
    capacity: Floats
    """Each site's capacity is finite, and includes the allowance for rounding errors."""
    fixed_cost: Floats
    is_counted: Mask
    least: int
    most: int
    """Between `least` and `most` of the counted sites must be open."""

    @cached_property
    def is_capacitated(self) -> bool:
        return bool((self.demand @ np.isfinite(self.cost) > self.capacity).any())

    @cached_property
    def lanes(self) -> Indices:
        """The lanes are the positions of the finite costs in the flat table, by customer and then cheapest first."""
        order = np.argsort(self.cost, axis=1, kind="stable")
        lanes: Indices = (order + len(self.capacity) * np.arange(len(self.demand))[:, None]).ravel().astype(np.int32)
        return lanes.compress(np.isfinite(self.cost.ravel()[lanes]))

    @cached_property
    def has_whole_costs(self) -> bool:
        """Whether every plan costs a whole number, but for rounding errors."""
        costs = np.append(self.cost.ravel()[self.lanes], self.fixed_cost)
        return bool((np.abs(costs - costs.round()) <= 1e-14 * costs).all() and self.ceiling < 1e10)

    @cached_property
    def ceiling(self) -> float:
        """Every plan costs less than this."""
        dearest = self.cost.max(axis=1, where=np.isfinite(self.cost), initial=0)
        return 2 * float(dearest.sum() + self.fixed_cost.sum()) or 2.0

    def loads(self, plan: Indices) -> Floats:
        return np.bincount(plan, self.demand, len(self.capacity)).astype(np.float64, copy=False)

    def opened(self, plan: Indices) -> Mask:
        """Returns the sites in use, and the cheapest idle ones that make up the least count."""
        is_open = self.loads(plan) > 0
        if (missing := self.least - np.count_nonzero(is_open & self.is_counted)) > 0:
            idle = np.flatnonzero(self.is_counted & ~is_open)
            is_open[idle[np.argsort(self.fixed_cost[idle], kind="stable")[:missing]]] = True
        return is_open

    def cost_of(self, plan: Indices) -> float:
        """Returns the cost of a plan, which is infinite if it breaks a rule."""
        is_open = self.opened(plan)
        count = np.count_nonzero(is_open & self.is_counted)
        if not self.least <= count <= self.most or (self.loads(plan) > self.capacity).any():
            return math.inf
        return float(self.cost[np.arange(len(plan)), plan].sum() + self.fixed_cost[is_open].sum())
