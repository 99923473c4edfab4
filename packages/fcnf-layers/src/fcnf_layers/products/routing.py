"""The cheapest routing through given gates: a linear program over paths, to which its prices add more."""

from dataclasses import dataclass, replace
from types import MappingProxyType

import numpy as np

from fcnf_core import Budget, Floats
from fcnf_core.products._router import Router
from fcnf_core.products.freight import Freight, Paths, Plan, Status
from fcnf_layers.bounds.mip.highs import solve_linear
from fcnf_layers.bounds.mip.program import Program
from fcnf_layers.bounds.mip.resolution import STRICT_TOLERANCE
from fcnf_layers.products.work import WORK_PER_ENTRY, WORK_PER_STEP, Task

_OVERFLOW_PRICE = 1e3
"""In units of the dearest path."""
_LEAST_GAIN = 1e-9
_NOTHING = 1e-13
"""Of a usual amount."""


@dataclass(frozen=True, eq=False)
class Routing:
    plan: Plan | None
    """It is None if the gates cannot hold the commodities."""
    rate: Floats
    """The price of a unit of each gate's capacity, with a row for each period."""


def route(freight: Freight, router: Router, status: Status, paths: Paths, clock: Budget) -> Task[Routing | None]:
    """Starts from at least one path for each commodity. It reads the clock, and returns None if that runs out."""
    while True:
        program, budget = _PathProgram(freight, paths), clock.share(work=0.5)
        solved = solve_linear(program, budget)
        yield budget.work + 4 * WORK_PER_ENTRY * len(paths.arcs)
        if solved is None:
            return None
        rate = program.rate_of(solved[1])
        cheaper, steps = router.cheapest(status, rate, program.least_unit_cost(rate) * (1 - _LEAST_GAIN))
        yield WORK_PER_STEP * steps
        if not len(cheaper):
            return Routing(program.plan_of(solved[0]), rate)
        paths = paths.joined(cheaper)


class _PathProgram(Program):
    """It has a column for each path, and a row for each capacity that the paths could fill, which may overflow."""

    settings = MappingProxyType({"primal_feasibility_tolerance": 1e-10})

    def __init__(self, freight: Freight, paths: Paths) -> None:
        super().__init__(STRICT_TOLERANCE)
        commodities, capacity = freight.commodities, freight.gates.capacity.ravel()
        self._freight, self._paths, self._unit_cost = freight, paths, freight.unit_cost_of(paths)
        self._unit = 2.0 ** np.round(np.log2(commodities.amount.mean()))
        self._cost_unit = float(np.median(self._unit_cost) or self._unit_cost.max() or 1.0)

        commodity, gate = paths.commodity[paths.path_of], freight.arcs.gate[paths.arcs]
        self._load_of = commodities.period[commodity] * len(freight.gates) + gate
        most = np.bincount(self._load_of, commodities.amount[commodity] * (gate > 0), len(capacity))
        may_fill = most > capacity
        self._loads = np.flatnonzero(may_fill)

        cost = self._unit_cost / self._cost_unit
        columns = self.add_columns(np.full(len(paths), np.inf), cost)
        overflow = self.add_columns(np.full(len(self._loads), np.inf), _OVERFLOW_PRICE * max(cost.max(), 1))
        counts = may_fill[self._load_of]
        passing = np.searchsorted(self._loads, self._load_of[counts]), paths.path_of[counts], 1.0
        self.add_rows(-np.inf, capacity[self._loads] / self._unit, passing, (np.arange(len(overflow)), overflow, -1.0))
        amount = commodities.amount / self._unit
        self.add_rows(amount, amount, (paths.commodity, columns, 1.0))

    def rate_of(self, prices: Floats) -> Floats:
        rate = np.zeros_like(self._freight.gates.capacity)
        rate.flat[self._loads] = np.maximum(-prices[: len(self._loads)], 0) * self._cost_unit
        return rate

    def least_unit_cost(self, rate: Floats) -> Floats:
        """For each commodity, over the paths that it has, with the rates."""
        paths, least = self._paths, np.full(len(self._freight.commodities), np.inf)
        tolls = np.bincount(paths.path_of, rate.ravel()[self._load_of], len(paths))
        np.minimum.at(least, paths.commodity, self._unit_cost + tolls)
        return least

    def plan_of(self, values: Floats) -> Plan | None:
        amount, overflow = np.split(values, [len(self._paths)])
        if (overflow > _NOTHING).any():
            return None
        return self._freight.plan_of(replace(self._paths, amount=amount * self._unit).only(amount > _NOTHING))
