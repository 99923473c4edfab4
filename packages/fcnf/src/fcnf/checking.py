"""Verifying and costing anyone's flow."""

from dataclasses import dataclass, field

from fcnf.account import Costs
from fcnf.errors import InputError
from fcnf.limits import Total
from fcnf.lowering import Lowering
from fcnf.model import Problem, as_model
from fcnf.plans.faults import faults_of
from fcnf.plans.precision import precision_of
from fcnf.plans.summary import cost_split
from fcnf.solving import FlowLike, given_flow
from fcnf.wording import number
from fcnf_core import Floats
from fcnf_core.problem.candidate import candidate_of
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.rules import Choices

TOLERANCE = 1e-6

_ROUNDING = 1e-12
# The solver allows itself these many rounding errors, so a plan that it wrote must be allowed them too.
_ROUNDINGS_IN_A_BALANCE = 64
_ROUNDINGS_IN_NOTHING = 16


@dataclass(frozen=True)
class Verdict:
    costs: Costs
    faults: tuple[str, ...]
    """What is wrong with the flow, or with the cost that it claims."""
    flow: Floats = field(compare=False, repr=False)
    """As it was understood: a number for each of the problem's arcs."""
    unmet: Floats = field(compare=False, repr=False)
    """For each node, the demand that it leaves unserved at a price."""
    limits: tuple[Total, ...] = ()
    choices: Choices | None = field(default=None, compare=False, repr=False)
    flows: Flows | None = field(default=None, compare=False, repr=False)
    """As they were understood, if the model has several products or periods."""

    @property
    def valid(self) -> bool:
        return not self.faults

    @property
    def objective(self) -> float:
        return self.costs.total

    def __str__(self) -> str:
        heading = "The flow is feasible." if self.valid else "The solution is not valid."
        return "\n".join(
            [heading, *self.faults, f"Cost: {cost_split(self.costs)}", *(f"Limit: {limit}" for limit in self.limits)]
        )


def check(problem: Problem, flow: FlowLike, *, spare_supply: bool = False, tolerance: float = TOLERANCE) -> Verdict:
    """Checks a solution, a file that holds one, or a number for each arc against the problem's own data.

    A limit or a balance may be missed by `tolerance` times the smallest supply, demand or limit, or by rounding
    error. An arc that carries no more than that counts as closed. With the usual tolerance, that is never more than
    a hundredth of the last digit that those amounts have.
    """
    if not 0 <= tolerance < 1:
        raise InputError(f"the tolerance must be at least 0 and below 1, not {tolerance}")
    model, given = as_model(problem, spare_supply), given_flow(flow)
    by_row = (lowering := Lowering(model)).by_row
    amounts, strays = given.flows_on(lowering)
    if by_row.cases is not None and given.cases is None and given.amounts.any():
        raise InputError(f"{given.source}: does not say of which product or period each flow is, as `flows` would")
    choices = given.choices_on(lowering)
    precision = precision_of(model, amounts.amount if isinstance(amounts, Flows) else amounts)
    slack = max(tolerance * precision.scale, _ROUNDINGS_IN_A_BALANCE * precision.rounding)

    def verdict_on(amounts: Floats | Flows, nothing: float, slack: float) -> Verdict:
        plan = candidate_of(by_row, amounts, nothing, choices)
        faults, costs = faults_of(lowering, plan, strays, slack, tolerance), plan.costs
        allowed = max(tolerance, _ROUNDING) * plan.terms
        if given.objective is not None and not abs(given.objective - costs.total) <= allowed:
            faults.append(f"It claims a cost of {number(given.objective)}.")
        made, flows = plan.choices if by_row.has_choices else None, amounts if isinstance(amounts, Flows) else None
        return Verdict(costs, tuple(faults), plan.flow, plan.unmet, lowering.totals(plan), made, flows)

    def tidied() -> Verdict:
        return verdict_on(by_row.without_trickles(amounts, slack), slack, slack)

    def as_given() -> Verdict:
        nothing, slack = _ROUNDINGS_IN_NOTHING * precision.rounding, _ROUNDINGS_IN_A_BALANCE * precision.rounding
        return verdict_on(by_row.without_trickles(amounts, 0.0), nothing, slack)

    # Amounts with many digits can differ by next to nothing, so there a trickle that balances exactly is a real flow.
    if precision.step is None or precision.step <= slack:
        return verdict if (verdict := as_given()).valid else tidied()
    verdict = tidied()
    return verdict if verdict.valid or not (exact := as_given()).valid else exact
