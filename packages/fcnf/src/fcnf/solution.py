"""What `solve` returns: a plan that can show itself."""

from dataclasses import dataclass, fields, replace

import numpy as np

from fcnf.bottleneck import bottleneck_of
from fcnf.lowering import Lowering
from fcnf.plans.plan import Plan
from fcnf_core import Result, Status, StoppedBy
from fcnf_core.problem.candidate import Candidate, candidate_of, is_feasible, variable_paid
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.problem import Problem
from fcnf_core.reporting import settled, status_of
from fcnf_core.solving import Infeasibility


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution(Plan):
    """A `Plan` that prints as its summary, and that a notebook shows with a picture."""

    def __repr__(self) -> str:
        return f"Solution({self.status}, objective={self.objective}, lower_bound={self.lower_bound})"

    def __str__(self) -> str:
        from fcnf.plans.summary import summary

        return summary(self)

    def _repr_html_(self) -> str:
        from fcnf.plotting.notebook import html_of

        return html_of(self)


def solution_of(lowering: Lowering, result: Result) -> Solution:
    """Puts a result for the lowering's problem in the model's terms, and checks and costs its flow there."""
    solution = Solution(**{field.name: getattr(result, field.name) for field in fields(Result)}, model=lowering.model)
    if isinstance(result, Infeasibility) and result.cut is not None:
        return replace(solution, bottleneck=bottleneck_of(lowering, result.cut))
    if result.cycle is not None:
        return replace(solution, cycle=lowering.model_arcs(result.cycle))
    if result.flow is None:
        return solution

    problem = lowering.by_row
    flow = lowering.model_flow(result.flow) if result.flows is None else result.flows
    plan = candidate_of(problem, flow, slack := problem.slack(flow), result.choices)
    if not is_feasible(problem, plan, slack):
        raise ArithmeticError("a flow failed its check against the model; this is a fault in fcnf")
    # Flow in both directions of a link cancels, so the model's cost can be below the network's.
    objective, bound = plan.costs.total, result.lower_bound
    if bound is not None:
        bound = settled(bound, objective, plan.terms)
    status = status_of(objective, bound)
    solution = replace(
        solution,
        status=status,
        stopped_by=StoppedBy.PROOF if status is Status.OPTIMAL else result.stopped_by,
        objective=objective,
        lower_bound=bound,
        flow=plan.flow,
        costs=plan.costs,
        choices=plan.choices if problem.has_choices else None,
        limits=lowering.totals(plan),
        is_counted=None if problem.rules is None else problem.rules.counted("node"),
        supply_used=plan.supply_used,
        unmet=plan.unmet,
        throughput=plan.throughput,
        size_row=np.append(lowering.size_rows, np.int32(-1))[plan.size] if len(lowering.size_rows) else None,
        design_flow=None if problem.diversity is None else plan.design_flow,
        design_supply=None if problem.diversity is None else plan.design_supply,
    )
    return _with_cases(solution, problem, plan) if lowering.model.has_cases else solution


def _with_cases(solution: Solution, problem: Problem, plan: Candidate) -> Solution:
    """The problem has no cases of its own if the model has only one."""
    rows, unmet = problem.amounts, (plan.split or plan).unmet
    return replace(
        solution,
        flows=Flows.by_period(plan.flow[None]) if plan.split is None else plan.split.flows,
        design_flow=plan.design_flow,
        unmet_amounts=replace(rows, demand=unmet)[unmet > 0],
        weighted_paid=variable_paid(problem, plan),
    )
