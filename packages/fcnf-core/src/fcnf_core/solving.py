"""Solving a typed problem: first as it stands, if the method can, and then as a plain network."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fcnf_core.budget import Budget
from fcnf_core.forests import search_forests
from fcnf_core.incumbent import ProblemIncumbent
from fcnf_core.network import NetworkError
from fcnf_core.options import Options
from fcnf_core.problem.balance import require_balance
from fcnf_core.problem.expansion import Cut, Expansion, InexactError
from fcnf_core.problem.problem import Problem
from fcnf_core.reporting import Found, Report
from fcnf_core.result import Result, Status
from fcnf_core.running import Method, Run

Solve = Callable[[Problem, Budget, Options], Result]
"""How a search has the simpler problems solved that it makes."""


@dataclass(frozen=True, eq=False)
class Infeasibility(Result):
    """The result for a problem that has no feasible flow."""

    cut: Cut | None = None
    """It is None if the network has a flow, and only rules or diversity forbid it."""

    @classmethod
    def shown_by(cls, cut: Cut, method: str, seconds: float) -> "Infeasibility":
        return cls(Status.INFEASIBLE, method, seconds, short_nodes=cut.nodes, cut=cut)


def solve(method: Method, problem: Problem, budget: Budget, options: Options) -> Result:
    """The flows of the result, of the start and for the listener have a signed number for each link."""
    require_balance(problem)
    beyond = (problem.rules.kinds if problem.rules else []) + ["diversity"] * (problem.diversity is not None)
    if (cases := problem.cases) is not None:
        beyond += ["products"] * (cases.products > 1 or cases.periods == 1) + ["periods"] * (cases.periods > 1)
    if beyond and method.search_problem is None:
        raise NetworkError(f"the method {method.name} cannot honour {' or '.join(beyond)}; use the method auto")
    run = Run.begin(method, budget, options, len(problem.links))
    return run.result_of(lambda: _solve(run, problem))


def _solve(run: Run, problem: Problem) -> Result | None:
    if problem.is_plain:
        return _solve_expanded(run, problem)
    try:
        return _solve_typed(run, problem)
    finally:
        if run.report.found is not None and not problem.has_negative_costs:
            run.report.bound = max(run.report.bound, 0.0)  # the run may have ended before it had any other


def _solve_typed(run: Run, problem: Problem) -> Result | None:
    incumbent = ProblemIncumbent(problem, lambda incumbent: _note(run.report, incumbent))
    if run.search_problem(incumbent, run.options.start) or incumbent.proof is not None:
        return incumbent.proof
    run.require_time(problem)
    if problem.diversity is not None:
        return search_forests(run.job_for(incumbent, run.options.start), partial(solve, run.method))
    if problem.has_choices:
        return None
    try:
        return _solve_expanded(run.starting_from(incumbent.flow), problem)
    except InexactError:
        if not run.budget.exhausted and (incumbent.flow is None or incumbent.bound == -np.inf):
            raise
        return None


def _solve_expanded(run: Run, problem: Problem) -> Result | None:
    expansion, start = Expansion(problem, run.budget), run.options.start
    if not problem.is_plain:
        run.require_time(problem)
    run.report.hand_over(expansion.link_flow)
    run = run.starting_from(None if start is None else expansion.network_flow(start))
    proof = run.solve(expansion.network, may_have_sizes=expansion.ladders is None)
    if proof is not None and proof.cycle is not None:
        return replace(proof, cycle=expansion.links_of(proof.cycle))
    if proof is None or proof.short_nodes is None or run.report.found is not None:
        return None
    return Infeasibility.shown_by(expansion.cut(proof.short_nodes), proof.method, proof.seconds)


def _note(report: Report, incumbent: ProblemIncumbent) -> None:
    found = None
    if (candidate := incumbent.candidate) is not None:
        choices = candidate.choices if incumbent.problem.has_choices else None
        flows = None if candidate.split is None else candidate.split.flows
        found = Found(incumbent.cost, candidate.terms, lambda: candidate.flow, choices, flows)
    report.note(found, incumbent.bound)
