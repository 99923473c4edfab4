"""Running HiGHS on a formulation, so that neither a plan nor a bound rests on its tolerances."""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import replace

import numpy as np

from fcnf_core import Budget, Floats
from fcnf_core.job import ProblemJob
from fcnf_layers.bounds.mip.highs import Outcome, run_highs
from fcnf_layers.bounds.mip.resolution import STRICT_TOLERANCE
from fcnf_layers.rules.formulation import Formulation
from fcnf_layers.rules.strong import strengthen
from fcnf_layers.rules.ways import Reach, Scope

_AGREEMENT = 1e-7
"""The share of a cost within which HiGHS's value and our own count as the same."""
_FEW_WAYS = 300
"""With no more, branching finds plans sooner than HiGHS's heuristics do."""
_REFIT_SECONDS = 2.0
_STRICT = {"primal_feasibility_tolerance": 1e-10, "mip_feasibility_tolerance": 1e-10}
_WORK_PER_ITEM = 1e-6


def finding_plans(budget: Budget) -> dict[str, object]:
    """The options of HiGHS where it must find its own plans. Its sub-programs do work that goes uncounted."""
    by_programs = dict.fromkeys((f"mip_heuristic_run_{name}" for name in ("rins", "rens")), not budget.repeatable)
    return {
        "mip_heuristic_effort": 0.1,
        "mip_heuristic_run_feasibility_jump": True,
        "mip_pscost_minreliable": 0,
        **by_programs,
    }


def solve_scope(
    job: ProblemJob,
    reach: Reach,
    scope: Scope,
    budget: Budget,
    seed: int,
    on_bound: Callable[[float], None] | None = None,
) -> float:
    """Offers the plans that HiGHS finds, and returns a bound on those in the scope. It is infinite if there are none.

    HiGHS takes an opening within its tolerance of a whole number for that number, and may let flow trickle through
    unpaid. Its bound is then true but too low, so the program is solved again on either side of that opening. If
    instead it has missed a limit by a hair, the program is solved again more strictly.
    """
    incumbent, program = job.incumbent, Formulation(reach, scope)
    strengthen(program, has_plan=incumbent.flow is not None)
    budget.charge(_WORK_PER_ITEM * (len(job.problem.links) + job.problem.nodes))
    is_small = scope.held is None and len(program.lanes) <= _FEW_WAYS
    program.settings = {**({} if is_small else finding_plans(budget)), "mip_rel_gap": job.options.gap / 2}
    if (known := incumbent.candidate) is not None:
        program.start_from(known)
    if not len(program.cost):
        incumbent.offer(job.problem.no_flow)
        return math.inf if (program.row_lower > 0).any() or (program.row_upper < 0).any() else 0.0
    cases, settled = [(-math.inf, program.lower, program.upper)], math.inf

    def least(*bounds: float) -> float:
        return min([settled, *bounds, *(case[0] for case in cases)])

    def watch(news: Outcome) -> bool:
        if news.solution is not None:
            _offer(job, program, news.solution, budget)
        if on_bound is not None and math.isfinite(bound := least(news.bound)):
            on_bound(bound)
        return not budget.repeatable and incumbent.within(job.options.gap)

    while cases and not budget.exhausted and not incumbent.within(job.options.gap):
        before, program.lower, program.upper = cases.pop()
        cutoff = incumbent.cost + _margin(job)
        outcome = run_highs(program, cutoff, budget, seed, watch, None)
        watch(outcome)
        bound = max(before, min(outcome.bound, cutoff) if cases or before > -math.inf else outcome.bound)
        is_short = bound < incumbent.cost - max(_margin(job), job.options.gap * abs(bound))
        sides = _sides(program, outcome.solution) if is_short and outcome.solution is not None else []
        if is_short and outcome.solution is not None and not sides and program.tolerance > STRICT_TOLERANCE:
            program.tolerance, sides = STRICT_TOLERANCE, [(program.lower, program.upper)]
        cases += [(bound, *side) for side in sides]
        if not sides:
            settled = min(settled, bound)
    return least()


def _margin(job: ProblemJob) -> float:
    plan = job.incumbent.candidate
    return 0.0 if plan is None else _AGREEMENT * (plan.terms or 1.0)


def _sides(program: Formulation, solution: Floats) -> list[tuple[Floats, Floats]]:
    """The bounds of two programs that lack this solution, if one of its openings is not quite whole."""
    values = solution[program.opening].clip(program.lower, program.upper[program.opening])
    if not (error := np.abs(values - values.round())).any():
        return []
    at, lower, upper = error.argmax(), program.lower.copy(), program.upper.copy()
    lower[at], upper[program.opening[at]] = math.ceil(values[at]), math.floor(values[at])
    return [(lower, program.upper), (program.lower, upper)]


def _offer(job: ProblemJob, program: Formulation, solution: Floats, budget: Budget) -> None:
    """HiGHS's own flow may balance only roughly. If it fails its check, it is found again for the same openings."""
    incumbent, value = job.incumbent, float(program.cost @ solution)

    def offer(source: Formulation, values: Floats) -> None:
        flow, choices = source.plan_in(values)
        incumbent.offer(flow)
        incumbent.offer(flow, choices)

    if value < incumbent.cost:
        offer(program, solution)
    if value < incumbent.cost - _margin(job) and (incumbent.flow is None or not budget.stopped):
        exact = Formulation(program.reach, program.scope, replace(program.resolution, step=0.0))
        if (values := refitted(exact, solution[program.opening], budget)) is not None:
            offer(exact, values)


def refitted(program: Formulation, openings: Floats, budget: Budget) -> Floats | None:
    """The best solution with the whole numbers nearest to these openings, to within rounding error."""
    fixed, own = copy(program), Budget(_REFIT_SECONDS + budget.seconds_left)
    fixed.lower, fixed.upper, fixed.start, fixed.settings = openings.round(), program.upper.copy(), None, _STRICT
    fixed.upper[fixed.opening] = fixed.lower
    solution = run_highs(fixed, math.inf, own, 0, lambda _: False, None).solution
    budget.charge(own.work)
    return solution
