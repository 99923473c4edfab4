"""What `solve` returns: a plan that can show itself."""

from dataclasses import dataclass, replace

import numpy as np

from fcnf.bottleneck import bottleneck_of
from fcnf.lowering import Lowering
from fcnf.plans.plan import Plan
from fcnf_core import OPTIMALITY_GAP, Result, Status, StoppedBy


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
    solution = Solution(**vars(result), model=lowering.model)
    if result.short_nodes is not None:
        bottleneck = bottleneck_of(lowering, result.short_nodes)
        return replace(solution, short_nodes=bottleneck.nodes, bottleneck=bottleneck)
    if result.cycle is not None:
        return replace(solution, cycle=lowering.model_arcs(result.cycle))
    if result.flow is None:
        return solution

    flow = lowering.model_flow(result.flow)
    account = lowering.account(flow)
    if np.abs(account.excess).max(initial=0) > 64 * lowering.network.tolerance:
        raise ArithmeticError("a flow failed its check against the model; this is a fault in fcnf")
    # Flow in both directions of a link cancels, so the model's cost can be below the network's.
    objective, bound = account.costs.total, result.lower_bound
    if bound is not None:
        bound = objective if bound == result.objective else min(bound, objective)
    proved = bound is not None and objective - bound <= OPTIMALITY_GAP * abs(objective)
    return replace(
        solution,
        status=Status.OPTIMAL if proved else Status.FEASIBLE,
        stopped_by=StoppedBy.PROOF if proved else result.stopped_by,
        objective=objective,
        lower_bound=bound,
        flow=flow,
        costs=account.costs,
        supply_used=account.supply_used,
        unmet=account.unmet,
        throughput=account.throughput,
    )
