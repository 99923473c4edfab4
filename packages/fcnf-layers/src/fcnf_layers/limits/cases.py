"""One limit on a problem with products or periods: a price on it is sought by bisection."""

import math
from dataclasses import replace

import numpy as np

from fcnf_core import Budget, Status
from fcnf_core.job import ProblemJob
from fcnf_core.problem.candidate import Candidate, candidate_of
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.problem import Problem
from fcnf_core.solving import Solve
from fcnf_layers.limits.pricing import Pricing

_LEAST_FLOWS = 1000
"""With fewer links times cases, the whole program does better."""
_TRIALS, _TRIAL_SHARE = 8, 0.09
_UNBOUND_SHARE = 0.8
"""Of the rest of the budget, if the limit is kept at no price."""
_STRIDE = 4.0
"""The factor from one price to the next, until there is one on each side."""


def pricing_of_cases(problem: Problem) -> Pricing | None:
    """Returns None unless the problem is large, and a price can stand in for its one limit."""
    if problem.cases is None or len(problem.links) * len(problem.cases) < _LEAST_FLOWS:
        return None
    pricing = Pricing.of(problem)
    return pricing if pricing is not None and len(pricing.limits) == 1 else None


def bisect_price(job: ProblemJob, pricing: Pricing, solve: Solve) -> None:
    """Offers plans and bounds, and leaves a part of the budget to improve on them."""
    budget, each = job.budget, _TRIAL_SHARE * job.budget.left
    price, too_low, enough, start = 0.0, 0.0, math.inf, job.options.start_flows
    for _ in range(_TRIALS):
        with budget.portion(each) as portion:
            plan = _try(job, pricing, price, solve, start, portion)
        if plan is None or plan.split is None or budget.exhausted or job.incumbent.within(job.options.gap):
            return
        start, excess = plan.split.flows, float(pricing.excess(plan)[0])
        if price == 0 and excess <= 0:
            with budget.portion(_UNBOUND_SHARE * budget.left) as portion:
                _try(job, pricing, price, solve, start, portion)
            return
        too_low, enough = (price, enough) if excess > 0 else (too_low, price)
        if price == 0:  # at first the limit's total weighs as much as the whole cost
            price = (plan.terms or 1.0) / (abs(pricing.limits[0].most) + excess)
        else:
            price = math.sqrt(too_low * enough) if 0 < too_low * enough < math.inf else _beyond(too_low, enough)


def _beyond(too_low: float, enough: float) -> float:
    return too_low * _STRIDE if math.isinf(enough) else enough / _STRIDE


def _try(
    job: ProblemJob, pricing: Pricing, price: float, solve: Solve, start: Flows | None, budget: Budget
) -> Candidate | None:
    """Solves at this price, and returns the plan at its true costs, whether or not it keeps the limit."""
    priced = pricing.priced(prices := np.array([price]))
    result = solve(priced, budget, replace(job.options.starting_from(start), start_choices=None, listener=None))
    for tally in result.statistics:
        job.ledger.add(tally)
    if result.status is Status.INFEASIBLE:
        job.incumbent.proof = result
    if result.flows is not None:
        job.incumbent.offer(result.flows, result.choices)
    if result.lower_bound is not None:
        job.incumbent.raise_bound(pricing.bound(result.lower_bound, prices))
    if result.flows is None:
        return None
    return candidate_of(job.problem, result.flows, job.problem.slack(result.flows), result.choices)
