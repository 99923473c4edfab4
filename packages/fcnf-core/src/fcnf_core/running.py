"""The way in and out of every method: standard form, presolve, feasibility, the start, and the checked result."""

import contextlib
import math
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from fcnf_core.budget import Budget
from fcnf_core.incumbent import Incumbent
from fcnf_core.job import Job
from fcnf_core.mincost.cycles import negative_cycle
from fcnf_core.mincost.simplex import UndecidedError, repair
from fcnf_core.network import Floats, Network, NetworkError
from fcnf_core.options import Options
from fcnf_core.presolve import Presolved, presolve
from fcnf_core.relaxation import Relaxation, Shortage, relax
from fcnf_core.result import OPTIMALITY_GAP, Progress, Result, Status
from fcnf_core.standard import StandardForm, standardise
from fcnf_core.statistics import Ledger
from fcnf_core.stopping import cause_of_end
from fcnf_core.structure import Structure

_CONDITIONING_ROUNDS = 4
_PRESOLVE_SHARE = 0.3
# With more arcs than both, in all and for each node, no rule would earn its pass.
_MOST_DENSE_ARCS, _DENSE = 200_000, 24


@dataclass(frozen=True)
class Method:
    """A way to solve any network. `search` is its body, which sees standard form only."""

    name: str
    search: Callable[[Job], None]
    presolves: bool = False
    """Whether it presolves when the options leave that to the method."""
    ingredients: tuple[str, ...] = ()
    """The names that it knows in `Options.disabled`, if it heeds that."""
    is_rough: bool = False
    """Whether it would rather have a first flow soon than the relaxation's optimum."""

    def __call__(self, network: Network, budget: Budget | None = None, options: Options | None = None) -> Result:
        budget, options = budget or Budget(), options or Options()
        network.require_balance()
        if options.start is not None and (options.start.shape != (network.arcs,) or np.isnan(options.start).any()):
            raise NetworkError(f"the start must be {network.arcs} numbers, one for each arc")
        if self.ingredients and (unknown := sorted(set(options.disabled) - set(self.ingredients))):
            known = ", ".join(dict.fromkeys(self.ingredients))
            warnings.warn(f"{self.name} has nothing called {unknown} to disable; it has {known}", stacklevel=2)
        run = _Run(self.search, budget, options, self.is_rough)
        try:
            result = self._solve(network, run)
        except UndecidedError:
            result = Result(Status.UNKNOWN, self.name, budget.elapsed)
        stopped_by = cause_of_end(result, budget, options.gap, run.stopped_by_listener.is_set())
        return replace(result, statistics=run.ledger.tallies(), stopped_by=stopped_by)

    def _solve(self, network: Network, run: "_Run") -> Result:
        budget, options = run.budget, run.options
        cycle = negative_cycle(network, np.isinf(network.capacity), budget)
        form = standardise(network if cycle is None else network.replace(unit_cost=0.0), budget)
        wanted = cycle is None and (self.presolves if options.presolve == "auto" else options.presolve == "on")
        if wanted and (presolved := _presolved(form.network, run)) is not None:
            report = _Report(form, run)
            if run.search_presolved(presolved, report.incumbent, report.begin()):
                return report.result(self.name)
        # A certificate names the user's nodes and arcs, so it comes from the whole network.
        form, relaxation = _relaxed(form, run)
        if isinstance(relaxation, Shortage):
            short_nodes = np.flatnonzero(relaxation.nodes).astype(np.int32)
            return Result(Status.INFEASIBLE, self.name, budget.elapsed, short_nodes=short_nodes)
        if cycle is not None:
            return Result(Status.UNBOUNDED, self.name, budget.elapsed, cycle=cycle)
        report = _Report(form, run)
        report.incumbent.raise_bound(relaxation.bound)
        run.search_relaxed(form, relaxation, report.incumbent, report.begin())
        return report.result(self.name)


def method(
    name: str, *, presolves: bool = False, ingredients: tuple[str, ...] = (), is_rough: bool = False
) -> Callable[[Callable[[Job], None]], Method]:
    """Makes a method of a function that offers flows and bounds to its job's incumbent."""
    return lambda search: Method(name, search, presolves, ingredients, is_rough)


def search_presolved(job: Job, presolved: Presolved, search: Callable[[Job], None], start: Floats | None) -> None:
    """Runs a method's body on what is left of a job's network, from a flow of that network, and reports to the job."""
    with contextlib.suppress(UndecidedError):
        run = _Run(search, job.budget, job.options, is_rough=True, ledger=job.ledger, counters=job.counters)
        run.search_presolved(presolved, job.incumbent, start)


@dataclass(frozen=True, eq=False)
class _Run:
    """What stays the same while a network is brought into shape for a method's body."""

    search: Callable[[Job], None]
    budget: Budget
    options: Options
    is_rough: bool
    ledger: Ledger = field(default_factory=Ledger)
    counters: dict[str, float] = field(default_factory=dict)
    stopped_by_listener: threading.Event = field(default_factory=threading.Event)

    def search_relaxed(
        self, form: StandardForm, relaxation: Relaxation, incumbent: Incumbent, start: Floats | None
    ) -> None:
        # A flow that costs nothing gives no scale by which to tame the other costs, and here it is optimal.
        if form.network.arcs and not form.network.cost(relaxation.flow) == 0 <= relaxation.bound:
            job = Job(form.network, self.budget, self.options, incumbent, relaxation, start, self.counters)
            self.search(replace(job, ledger=self.ledger.in_units(form.cost_unit)))
        else:
            incumbent.offer(relaxation.flow)

    def search_presolved(self, presolved: Presolved, outer: Incumbent, start: Floats | None) -> bool:
        """Returns False if there is no feasible flow. The start stays in `outer`, since a rule may delete its arcs."""
        form, relaxation = _relaxed(standardise(presolved.network, self.budget), self)
        if isinstance(relaxation, Shortage):
            return False
        before, passed_on = outer.flow, None

        def pass_on(inner: Incumbent) -> None:
            nonlocal passed_on
            if inner.flow is not None and inner.flow is not passed_on:
                passed_on = inner.flow
                outer.offer(presolved.postsolve(form.user_flow(inner.flow)))
            outer.raise_bound(presolved.original_bound(form.user_cost(inner.bound)))

        inner = Incumbent(form.network, pass_on, (outer.offset + presolved.offset + form.offset) / form.cost_unit)
        inner.raise_bound(max(relaxation.bound, (outer.bound - presolved.offset - form.offset) / form.cost_unit))
        if start is not None:
            start = _begin(form.nearest_flow(presolved.nearest_flow(start)), inner, self.budget)
        self.search_relaxed(form, relaxation, inner, start)
        if self.budget.repeatable:
            outer.rewind(before)
            passed_on = None
        pass_on(inner)
        return True


def _presolved(network: Network, run: _Run) -> Presolved | None:
    if network.arcs > max(_MOST_DENSE_ARCS, _DENSE * network.nodes) or not network.arcs:
        return None
    with run.budget.portion(_PRESOLVE_SHARE * run.budget.left) as portion:
        return presolve(Structure(network), portion, run.ledger, run.options.disabled)


def _relaxed(form: StandardForm, run: _Run) -> tuple[StandardForm, Relaxation | Shortage]:
    relaxation = relax(form.network, run.budget, rough=run.is_rough)
    for _ in range(_CONDITIONING_ROUNDS):
        if isinstance(relaxation, Shortage) or (better := form.conditioned(relaxation.flow)) is form:
            break
        start = relaxation.flow * (form.flow_unit / better.flow_unit)
        form, relaxation = better, relax(better.network, run.budget, start, rough=run.is_rough)
    return form, relaxation


def _begin(start: Floats, incumbent: Incumbent, budget: Budget) -> Floats | None:
    """Offers the start, and the feasible flow nearest to it."""
    incumbent.offer(start)
    if (flow := repair(incumbent.network, start > 0, start, budget)) is not None:
        incumbent.offer(flow)
    return incumbent.flow


class _Report:
    """Translates the incumbent into the user's units."""

    def __init__(self, form: StandardForm, run: _Run) -> None:
        self._form, self._run, self._budget, self._listener = form, run, run.budget, run.options.listener
        self.incumbent = Incumbent(form.network, self._note, form.offset / form.cost_unit)
        self._history: list[Progress] = []
        self._translated: tuple[Floats, Floats, float] | None = None

    def begin(self) -> Floats | None:
        """Takes the caller's start, and returns it made feasible."""
        start = self._run.options.start
        return None if start is None else _begin(self._form.nearest_flow(start), self.incumbent, self._budget)

    def _note(self, incumbent: Incumbent) -> None:
        flow, objective = None, None
        if incumbent.flow is not None and self._listener is not None:
            flow, objective = self._checked(incumbent.flow)
        elif incumbent.flow is not None:
            objective = self._form.user_cost(incumbent.cost)
        progress = Progress(self._budget.elapsed, objective, self._bound(incumbent, objective))
        self._history.append(progress)
        if self._listener is not None and self._listener(progress, flow) is True and not self._budget.stopped:
            self._run.stopped_by_listener.set()
            self._budget.stop()

    def result(self, name: str) -> Result:
        incumbent, status, flow, objective = self.incumbent, Status.UNKNOWN, None, None
        bound = self._bound(incumbent, None)
        if incumbent.flow is not None:
            flow, objective = self._checked(incumbent.flow)
            bound = self._bound(incumbent, objective)
            status = Status.OPTIMAL if objective - bound <= OPTIMALITY_GAP * abs(objective) else Status.FEASIBLE
        result = Result(status, name, self._budget.elapsed, objective, bound, flow, history=tuple(self._history))
        return replace(result, counters=self._run.counters)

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
