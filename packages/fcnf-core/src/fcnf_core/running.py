"""The way in and out of every method: standard form, feasibility, the start, and the checked result."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fcnf_core.budget import Budget
from fcnf_core.cycles import negative_cycle
from fcnf_core.incumbent import Incumbent
from fcnf_core.job import Job
from fcnf_core.network import Floats, Network, NetworkError
from fcnf_core.options import Options
from fcnf_core.relaxation import Relaxation, Shortage, relax
from fcnf_core.result import OPTIMALITY_GAP, Progress, Result, Status
from fcnf_core.simplex import UndecidedError, repair
from fcnf_core.standard import StandardForm, standardise

_CONDITIONING_ROUNDS = 4


@dataclass(frozen=True)
class Method:
    """A way to solve any network. `search` is its body, which sees standard form only."""

    name: str
    search: Callable[[Job], None]

    def __call__(self, network: Network, budget: Budget | None = None, options: Options | None = None) -> Result:
        budget, options = budget or Budget(), options or Options()
        network.require_balance()
        if options.start is not None and (options.start.shape != (network.arcs,) or np.isnan(options.start).any()):
            raise NetworkError(f"the start must be {network.arcs} numbers, one for each arc")
        try:
            cycle = negative_cycle(network, np.isinf(network.capacity), budget)
            form, relaxation = _prepare(network if cycle is None else network.replace(unit_cost=0.0), budget)
        except UndecidedError:
            return Result(Status.UNKNOWN, self.name, budget.elapsed)
        if isinstance(relaxation, Shortage):
            short_nodes = np.flatnonzero(relaxation.nodes).astype(np.int32)
            return Result(Status.INFEASIBLE, self.name, budget.elapsed, short_nodes=short_nodes)
        if cycle is not None:
            return Result(Status.UNBOUNDED, self.name, budget.elapsed, cycle=cycle)

        report = _Report(form, budget, options)
        incumbent = Incumbent(form.network, report.note, form.offset / form.cost_unit)
        incumbent.raise_bound(relaxation.bound)
        start = None if options.start is None else _begin(form.nearest_flow(options.start), incumbent, budget)
        job = Job(form.network, budget, options, incumbent, relaxation, start)
        # A flow that costs nothing gives no scale by which to tame the other costs, and here it is optimal.
        if form.network.arcs and not form.network.cost(relaxation.flow) == 0 <= relaxation.bound:
            self.search(job)
        else:
            incumbent.offer(relaxation.flow)
        return report.result(self.name, job)


def method(name: str) -> Callable[[Callable[[Job], None]], Method]:
    """Makes a method of a function that offers flows and bounds to its job's incumbent."""
    return lambda search: Method(name, search)


def _prepare(network: Network, budget: Budget) -> tuple[StandardForm, Relaxation | Shortage]:
    form = standardise(network, budget)
    relaxation = relax(form.network, budget)
    for _ in range(_CONDITIONING_ROUNDS):
        if isinstance(relaxation, Shortage) or (better := form.conditioned(relaxation.flow)) is form:
            break
        start = relaxation.flow * (form.flow_unit / better.flow_unit)
        form, relaxation = better, relax(better.network, budget, start)
    return form, relaxation


def _begin(start: Floats, incumbent: Incumbent, budget: Budget) -> Floats | None:
    """Offers the start, and the feasible flow nearest to it."""
    incumbent.offer(start)
    if (flow := repair(incumbent.network, start > 0, start, budget)) is not None:
        incumbent.offer(flow)
    return incumbent.flow


class _Report:
    """Translates the incumbent into the user's units."""

    def __init__(self, form: StandardForm, budget: Budget, options: Options) -> None:
        self._form, self._budget, self._listener = form, budget, options.listener
        self._history: list[Progress] = []
        self._translated: tuple[Floats, Floats, float] | None = None

    def note(self, incumbent: Incumbent) -> None:
        flow, objective = None, None
        if incumbent.flow is not None and self._listener is not None:
            flow, objective = self._checked(incumbent.flow)
        elif incumbent.flow is not None:
            objective = self._form.user_cost(incumbent.cost)
        progress = Progress(self._budget.elapsed, objective, self._bound(incumbent, objective))
        self._history.append(progress)
        if self._listener is not None and self._listener(progress, flow) is True:
            self._budget.stop()

    def result(self, name: str, job: Job) -> Result:
        incumbent, status, flow, objective = job.incumbent, Status.UNKNOWN, None, None
        bound = self._bound(incumbent, None)
        if incumbent.flow is not None:
            flow, objective = self._checked(incumbent.flow)
            bound = self._bound(incumbent, objective)
            status = Status.OPTIMAL if objective - bound <= OPTIMALITY_GAP * abs(objective) else Status.FEASIBLE
        result = Result(status, name, self._budget.elapsed, objective, bound, flow, history=tuple(self._history))
        return replace(result, counters=job.counters, statistics=job.ledger.tallies(self._form.cost_unit))

    def _checked(self, flow: Floats) -> tuple[Floats, float]:
        if self._translated is None or self._translated[0] is not flow:
            whole = self._form.user_flow(flow)
            if not self._form.original.is_feasible(whole):
                raise ArithmeticError("a flow failed its check against the network; this is a fault in fcnf")
            self._translated = flow, whole, self._form.original.cost(whole)
        return self._translated[1:]

    def _bound(self, incumbent: Incumbent, objective: float | None) -> float:
        """Never above the cost, and equal to it where they differ only by the rounding of the cost's terms."""
        bound = self._form.user_cost(incumbent.bound)
        if objective is None or incumbent.flow is None or not math.isfinite(bound):
            return bound
        network, used = incumbent.network, np.flatnonzero(incumbent.flow > 0)
        gains = -float(np.minimum(network.unit_cost[used], 0) @ incumbent.flow[used])
        terms = abs(objective) + abs(self._form.offset) + 2 * gains * self._form.cost_unit
        return objective if objective - bound <= 1e-12 * terms else bound
