"""The way in and out of every method: standard form, presolve, feasibility, the start, and the checked result."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from fcnf_core.budget import Budget
from fcnf_core.incumbent import Incumbent, ProblemIncumbent
from fcnf_core.job import Job, ProblemJob
from fcnf_core.mincost.cycles import negative_cycle
from fcnf_core.mincost.simplex import UndecidedError, repair
from fcnf_core.network import Floats, Network, NetworkError
from fcnf_core.options import Options
from fcnf_core.presolve import Presolved, presolve
from fcnf_core.problem.problem import Problem
from fcnf_core.problem.recognition import Recognition, recognise
from fcnf_core.relaxation import Relaxation, Shortage, relax
from fcnf_core.reporting import Found, Report
from fcnf_core.result import Result, Status
from fcnf_core.standard import StandardForm, standardise
from fcnf_core.statistics import Ledger
from fcnf_core.stopping import cause_of_end
from fcnf_core.structure import Structure

_CONDITIONING_ROUNDS = 4
_PRESOLVE_SHARE = 0.3
_MOST_LINKS_WITHOUT_TIME = 50_000
# For each arc: the work of recognising a problem, and the seconds without which that is not begun.
_RECOGNITION_WORK, _RECOGNITION_ROOM = 5e-7, 3e-6
# With more arcs than both, in all and for each node, no rule would earn its pass.
_MOST_DENSE_ARCS, _DENSE = 200_000, 24


@dataclass(frozen=True)
class Method:
    """A method is a way to solve any network. `search` is its body, which sees standard form only."""

    name: str
    search: Callable[[Job], None]
    presolves: bool = False
    """Whether it presolves when the options leave that to the method."""
    ingredients: tuple[str, ...] = ()
    """It knows these names in `Options.disabled`, if it heeds that."""
    is_rough: bool = False
    """Whether it would rather have a first flow soon than the relaxation's optimum."""
    search_problem: Callable[[ProblemJob], bool] | None = None
    """This sees a problem that is more than a plain network before it is expanded, and returns True to end the run."""

    def __call__(self, network: Network, budget: Budget | None = None, options: Options | None = None) -> Result:
        run = Run.begin(self, budget or Budget(), options or Options(), network.arcs)
        return run.result_of(lambda: run.solve(network))


def method(
    name: str,
    *,
    presolves: bool = False,
    ingredients: tuple[str, ...] = (),
    is_rough: bool = False,
    search_problem: Callable[[ProblemJob], bool] | None = None,
) -> Callable[[Callable[[Job], None]], Method]:
    """Makes a method of a function that offers flows and bounds to its job's incumbent."""
    return lambda search: Method(name, search, presolves, ingredients, is_rough, search_problem)


def search_presolved(job: Job, presolved: Presolved, search: Callable[[Job], None], start: Floats | None) -> None:
    """Runs a method's body on what is left of a job's network, from a flow of that network, and reports to the job."""
    with contextlib.suppress(UndecidedError):
        body, report = Method("", search, is_rough=True), Report(job.budget, None)
        run = Run(body, job.budget, job.options, report, job.ledger, job.counters)
        run.search_presolved(presolved, job.incumbent, start)


@dataclass(frozen=True, eq=False)
class Run:
    """Brings a network into shape for a method's body, and holds what stays the same meanwhile."""

    method: Method
    budget: Budget
    options: Options
    report: Report
    ledger: Ledger = field(default_factory=Ledger)
    counters: dict[str, float] = field(default_factory=dict)

    @classmethod
    def begin(cls, method: Method, budget: Budget, options: Options, arcs: int) -> "Run":
        if options.start is not None and (options.start.shape != (arcs,) or np.isnan(options.start).any()):
            raise NetworkError(f"the start must be {arcs} numbers, one for each arc")
        if method.ingredients and (unknown := sorted(set(options.disabled) - set(method.ingredients))):
            known = ", ".join(dict.fromkeys(method.ingredients))
            warnings.warn(f"{method.name} has nothing called {unknown} to disable; it has {known}", stacklevel=3)
        return cls(method, budget, options, Report(budget, options.listener))

    def result_of(self, solve: Callable[[], Result | None]) -> Result:
        """Runs `solve`, which returns a proof that there is no optimum, or else leaves what it finds in the report."""
        proof, lacks_memory = None, False
        try:
            proof = solve()
        except UndecidedError:
            pass
        except MemoryError:
            if self.report.found is None:
                raise
            lacks_memory = True  # the search's memory is only free once the exception is gone
        result = proof or self.report.result(self.method.name)
        stopped_by = cause_of_end(result, self.budget, self.options.gap, self.report.stopped_by_listener, lacks_memory)
        return replace(result, counters=self.counters, statistics=self.ledger.tallies(), stopped_by=stopped_by)

    def search_problem(self, incumbent: ProblemIncumbent, start: Floats | None) -> bool:
        """Lets the method see the incumbent's problem, and says whether it has a plan that the run can end with."""
        if (plan := start if incumbent.problem.cases is None else self.options.start_flows) is not None:
            incumbent.offer(plan)
            if incumbent.problem.has_choices and self.options.start_choices is not None:
                incumbent.offer(plan, self.options.start_choices)
        self.require_time(incumbent.problem)
        if self.method.search_problem is None:
            return False
        is_over = self.method.search_problem(self.job_for(incumbent, start))
        is_over |= self.budget.exhausted and incumbent.bound > -np.inf
        return incumbent.flow is not None and (is_over or incumbent.within(self.options.gap))

    def require_time(self, problem: Problem) -> None:
        """Ends the run before a stage that cannot be cut short. A small problem is solved even on a spent budget."""
        if len(problem.links) > _MOST_LINKS_WITHOUT_TIME and (self.budget.stopped or not self.budget.seconds_left):
            raise UndecidedError

    def job_for(self, incumbent: ProblemIncumbent, start: Floats | None) -> ProblemJob:
        options = replace(self.options, start=start)
        return ProblemJob(incumbent.problem, self.budget, options, incumbent, self.counters, self.ledger)

    def starting_from(self, start: Floats | None) -> "Run":
        return self if start is None else replace(self, options=replace(self.options, start=start))

    def solve(self, network: Network, may_have_sizes: bool = True) -> Result | None:
        """Reports flows and bounds for the network. Returns the proof if it is infeasible or unbounded."""
        network.require_balance()
        try:
            if may_have_sizes and (recognition := self._recognised(network)) is not None:
                return self._solve_recognised(network, recognition)
            return self._solve(network)
        finally:
            self._keep_start(network)

    def _recognised(self, network: Network) -> Recognition | None:
        has_time = not self.budget.stopped and self.budget.seconds_left > _RECOGNITION_ROOM * network.arcs
        if self.method.search_problem is None or not has_time or (recognition := recognise(network)) is None:
            return None
        self.budget.charge(_RECOGNITION_WORK * network.arcs)
        return recognition

    def _solve_recognised(self, network: Network, recognition: Recognition) -> Result | None:
        def note(incumbent: Incumbent) -> None:
            self.report.note(None if incumbent.flow is None else _found_on(network, incumbent.flow), incumbent.bound)

        outer, start, gap = Incumbent(network, note), self.options.start, self.options.gap
        inner = outer.nested_problem(recognition.problem, recognition.network_flow)
        is_over = self.search_problem(inner, None if start is None else recognition.link_flow(start))
        # A plan that is proved for the problem may still cost more on the network.
        if is_over and outer.flow is not None and (outer.within(gap) or not inner.within(gap)):
            return None
        self.report.hand_over()
        is_better = outer.flow is not None and (start is None or outer.cost < network.cost(start))
        return self.starting_from(outer.flow if is_better else None)._solve(network)

    def _solve(self, network: Network) -> Result | None:
        budget, options, name = self.budget, self.options, self.method.name
        cycle = negative_cycle(network, np.isinf(network.capacity), budget)
        form = standardise(network if cycle is None else network.replace(unit_cost=0.0), budget)
        presolves = self.method.presolves if options.presolve == "auto" else options.presolve == "on"
        if cycle is None and presolves and (presolved := self._presolved(form.network)) is not None:
            with self._reporting(form) as incumbent:
                if self.search_presolved(presolved, incumbent, self._start(form, incumbent)):
                    return None
        # A certificate names the user's nodes and arcs, so it comes from the whole network.
        form, relaxation = self._relaxed(form)
        if isinstance(relaxation, Shortage):
            short_nodes = np.flatnonzero(relaxation.nodes).astype(np.int32)
            return Result(Status.INFEASIBLE, name, budget.elapsed, short_nodes=short_nodes)
        if cycle is not None:
            return Result(Status.UNBOUNDED, name, budget.elapsed, cycle=cycle)
        with self._reporting(form) as incumbent:
            incumbent.raise_bound(relaxation.bound)
            self._search_relaxed(form, relaxation, incumbent, self._start(form, incumbent))
        return None

    def search_presolved(self, presolved: Presolved, outer: Incumbent, start: Floats | None) -> bool:
        """Runs the method's body on a presolved network, and returns False if that has no feasible flow.

        The start stays in `outer`, since a rule may delete its arcs.
        """
        form, relaxation = self._relaxed(standardise(presolved.network, self.budget))
        if isinstance(relaxation, Shortage):
            return False

        def flow_back(flow: Floats) -> Floats:
            return presolved.postsolve(form.user_flow(flow))

        def bound_back(bound: float) -> float:
            return presolved.original_bound(form.user_cost(bound))

        before, offset = outer.flow, presolved.offset + form.offset
        inner = outer.nested(form.network, flow_back, bound_back, (outer.offset + offset) / form.cost_unit)
        inner.raise_bound(max(relaxation.bound, (outer.bound - offset) / form.cost_unit))
        if start is not None:
            start = _begin(form.nearest_flow(presolved.nearest_flow(start)), inner, self.budget)
        self._search_relaxed(form, relaxation, inner, start)
        if self.budget.repeatable and inner.flow is not None:
            last = flow_back(inner.flow)
            outer.rewind(before)
            outer.offer(last)
        return True

    def _search_relaxed(
        self, form: StandardForm, relaxation: Relaxation, incumbent: Incumbent, start: Floats | None
    ) -> None:
        # A flow that costs nothing gives no scale by which to tame the other costs, and here it is optimal.
        if form.network.arcs and not form.network.cost(relaxation.flow) == 0 <= relaxation.bound:
            job = Job(form.network, self.budget, self.options, incumbent, relaxation, start, self.counters)
            self.method.search(replace(job, ledger=self.ledger.in_units(form.cost_unit)))
        else:
            incumbent.offer(relaxation.flow)

    def _presolved(self, network: Network) -> Presolved | None:
        if network.arcs > max(_MOST_DENSE_ARCS, _DENSE * network.nodes) or not network.arcs:
            return None
        with self.budget.portion(_PRESOLVE_SHARE * self.budget.left) as portion:
            return presolve(Structure(network), portion, self.ledger, self.options.disabled)

    def _relaxed(self, form: StandardForm) -> tuple[StandardForm, Relaxation | Shortage]:
        rough = self.method.is_rough
        relaxation = relax(form.network, self.budget, rough=rough)
        for _ in range(_CONDITIONING_ROUNDS):
            if isinstance(relaxation, Shortage) or (better := form.conditioned(relaxation.flow)) is form:
                break
            start = relaxation.flow * (form.flow_unit / better.flow_unit)
            form, relaxation = better, relax(better.network, self.budget, start, rough=rough)
        return form, relaxation

    @contextlib.contextmanager
    def _reporting(self, form: StandardForm) -> Iterator[Incumbent]:
        """Gives an incumbent whose improvements go to the report.

        Its last flow is costed on the caller's own network.
        """
        translation, report = _Translation(form), self.report

        def note(incumbent: Incumbent) -> None:
            report.note(translation.found(incumbent, report.has_listener), form.user_cost(incumbent.bound))

        incumbent = Incumbent(form.network, note, form.offset / form.cost_unit)
        incumbent.bound = (report.bound - form.offset) / form.cost_unit
        yield incumbent
        report.hold(translation.found(incumbent, is_exact=True), report.bound)

    def _start(self, form: StandardForm, incumbent: Incumbent) -> Floats | None:
        """Takes the caller's start, and returns it made feasible."""
        start = self.options.start
        return None if start is None else _begin(form.nearest_flow(start), incumbent, self.budget)

    def _keep_start(self, network: Network) -> None:
        """Reports a feasible start that beats the result. The run may have ended early, or excluded that flow."""
        if self.options.start is None:
            return
        start, found = self.options.start.clip(network.min_flow, network.capacity), self.report.found
        if network.is_feasible(start) and (found is None or network.cost(start) < found.cost - 1e-12 * found.terms):
            self.report.note(_found_on(network, start), self.report.bound)


def _begin(start: Floats, incumbent: Incumbent, budget: Budget) -> Floats | None:
    """Offers the start, and the feasible flow nearest to it."""
    incumbent.offer(start)
    if (flow := repair(incumbent.network, start > 0, start, budget)) is not None:
        incumbent.offer(flow)
    return incumbent.flow


def _paid_back(network: Network, flow: Floats) -> float:
    """Returns what the negative unit costs take off the cost of this flow."""
    negative = np.flatnonzero(network.unit_cost < 0)
    return -float(network.unit_cost[negative] @ flow[negative])


def _found_on(network: Network, flow: Floats) -> Found:
    cost = network.cost(flow)
    return Found(cost, abs(cost) + 2 * _paid_back(network, flow), lambda: flow)


class _Translation:
    """Takes flows from standard form to the caller's network, and checks them there."""

    def __init__(self, form: StandardForm) -> None:
        self._form = form
        self._last: tuple[Floats, bool, Found] | None = None

    def found(self, incumbent: Incumbent, is_exact: bool) -> Found | None:
        """Returns the incumbent's flow for the report.

        Unless it `is_exact`, the cost is that of standard form, and the flow is translated only when it is asked for.
        """
        form, flow = self._form, incumbent.flow
        if flow is None:
            return None
        if self._last is None or self._last[0] is not flow or self._last[1] < is_exact:
            if is_exact:
                found = _found_on(form.original, self._checked(flow))
            else:
                cost = form.user_cost(incumbent.cost)
                terms = abs(cost) + abs(form.offset) + 2 * form.cost_unit * _paid_back(form.network, flow)
                found = Found(cost, terms, lambda: self._checked(flow))
            self._last = flow, is_exact, found
        return self._last[2]

    def _checked(self, flow: Floats) -> Floats:
        whole = self._form.user_flow(flow)
        if not self._form.original.is_feasible(whole):
            raise ArithmeticError("a flow failed its check against the network; this is a fault in fcnf")
        return whole
