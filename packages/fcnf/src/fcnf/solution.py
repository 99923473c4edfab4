"""The outcome of a run, in the user's names."""

from dataclasses import dataclass, replace

import numpy as np

from fcnf.account import Costs
from fcnf.bottleneck import Bottleneck, bottleneck_of
from fcnf.lowering import Lowering
from fcnf.model import Model
from fcnf.wording import listed, number
from fcnf_core import OPTIMALITY_GAP, Floats, Mask, Result, Status, StoppedBy


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution(Result):
    """A `Result` whose `flow`, `short_nodes` and `cycle` refer to the arcs and nodes of `model`.

    `flow` is negative where a two-way link runs backwards. Without a flow, all that depends on one is None.
    """

    model: Model
    costs: Costs | None = None
    supply_used: Floats | None = None
    """For each node."""
    unmet: Floats | None = None
    """For each node, the demand left unserved."""
    throughput: Floats | None = None
    """For each node, its inflow plus the supply that it gives."""
    bottleneck: Bottleneck | None = None
    """Why the network is infeasible."""
    default_time_limit: float | None = None
    """The limit that was chosen, if the caller gave none."""
    interrupted: bool = False
    """Whether Ctrl-C ended the run."""

    def __repr__(self) -> str:
        return f"Solution({self.status}, objective={self.objective}, lower_bound={self.lower_bound})"

    def __str__(self) -> str:
        from fcnf.summary import summary

        return summary(self)

    def _repr_html_(self) -> str:
        from fcnf.notebook import html_of

        return html_of(self)

    @property
    def to_build(self) -> Mask | None:
        """For each arc, whether it carries flow and is not already built."""
        return None if self.flow is None else (self.flow != 0) & ~self.model.arcs.built

    @property
    def utilisation(self) -> Floats | None:
        """For each arc, the fraction of its capacity that is used. NaN where the capacity is unlimited or zero."""
        if self.flow is None:
            return None
        capacity = self.model.arcs.capacity
        return np.abs(self.flow) / np.where(np.isfinite(capacity) & (capacity > 0), capacity, np.nan)

    @property
    def variables(self) -> dict[str, float] | None:
        """For a model from an MPS or LP file, the value of each of the file's variables."""
        return None if self.flow is None or self.model.variables is None else self.model.variables.values(self.flow)

    @property
    def explanation(self) -> str | None:
        """Why there is no flow, if there is none."""
        if self.bottleneck is not None:
            return self.bottleneck.explain(self.model)
        if self.cycle is not None:
            gain = -float(self.model.arcs.unit_cost[self.cycle].sum())
            return (
                f"Each unit sent round the cycle {listed(self.cycle.tolist(), self.model.arc_label)} "
                f"gains {number(gain)}, and no capacity limits it."
            )
        if self.flow is not None:
            return None
        return "The run ended before it found a flow." + ("" if self.interrupted else " Give it a higher limit.")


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
