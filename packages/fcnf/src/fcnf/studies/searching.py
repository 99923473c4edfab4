"""The runs of the solver that a district takes: one that bounds the profit, and then any that correct its model."""

import math
from dataclasses import dataclass, replace

from fcnf.solution import Solution
from fcnf.solving import solve_within
from fcnf.solving.settings import Settings
from fcnf.studies.accounts import Accounts, Figures, gap_between
from fcnf.studies.design import Design
from fcnf.studies.district import District
from fcnf.studies.modelling import Approximation
from fcnf.studies.offers import PipeOffers
from fcnf_core import OPTIMALITY_GAP, Budget, Floats, Listener, Progress, Status
from fcnf_core.reporting import settled

_SHARES = (0.5, 0.6, 1.0)
"""Of what is left of the budget, for each run, where the model is not exact."""
_PATIENCE = 3
"""A study gets so many times the usual time limit, since a profit is a small difference of large costs."""


@dataclass(frozen=True, eq=False)
class Outcome:
    accounts: Accounts | None
    """Of the best plan that keeps the limits, if one was found."""
    bound: float
    """No plan has a higher profit."""
    runs: tuple[Solution, ...]

    @property
    def figures(self) -> Figures | None:
        return None if self.accounts is None else self.accounts.figures(self.bound)

    @property
    def status(self) -> Status:
        """A later run cannot prove that there is no plan, since its model may be stricter than the study."""
        if self.accounts is None:
            return Status.INFEASIBLE if self.runs[0].status is Status.INFEASIBLE else Status.UNKNOWN
        scale = max(abs(self.accounts.profit), self.runs[0].objective or 0)
        return Status.OPTIMAL if self.bound - self.accounts.profit <= OPTIMALITY_GAP * scale else Status.FEASIBLE

    def with_offer(self, accounts: Accounts) -> "Outcome":
        """Returns the outcome with the better of the two plans."""
        if not accounts.keeps_limits or (self.accounts is not None and self.accounts.profit >= accounts.profit):
            return self
        terms = accounts.revenue + sum(map(abs, accounts.costs.values()))
        return replace(self, accounts=accounts, bound=0.0 - settled(-self.bound, -accounts.profit, terms))

    def is_within(self, gap: float) -> bool:
        return self.accounts is not None and _is_within(self.accounts.profit, self.bound, gap)


def search(
    district: District,
    budget: Budget,
    settings: Settings,
    start: Design | None = None,
    listener: Listener | None = None,
) -> Outcome:
    """The listener hears of minus the profit and minus its bound, as the present model sees them."""
    if settings.time_limit is None and settings.work_limit is None:
        settings = replace(settings, time_limit=default_time_limit(district))
        budget.time_limit = budget.elapsed + default_time_limit(district)
    to_the_end = replace(settings, gap=min(settings.gap, OPTIMALITY_GAP))  # the solver's gap is not the profit's
    offers, outcome = PipeOffers.of(district), Outcome(None, math.inf, ())
    approximation, guide = Approximation(district, offers), None
    for share in (1.0,) if approximation.is_exact else _SHARES:
        flow = None if start is None else approximation.flow_of(start)
        hear = _in_profit(approximation.ceiling, outcome.bound, settings.gap, listener)
        with budget.portion(share * budget.left) as portion:
            run = solve_within(portion, approximation.model, to_the_end, flow, hear)
        outcome = replace(outcome, runs=(*outcome.runs, run))
        if guide is None:  # no cost of the model is negative
            outcome = replace(outcome, bound=min(outcome.bound, approximation.ceiling - (run.lower_bound or 0.0)))
        if run.flow is not None:
            outcome = outcome.with_offer(found := Accounts(district, approximation.design_of(run)))
            if guide is not (best := outcome.accounts or found):
                approximation, guide, start = Approximation(district, offers, best), best, best.design
            elif run.status is Status.OPTIMAL:
                break
        if run.status is Status.INFEASIBLE or budget.exhausted or outcome.is_within(settings.gap):
            break
    return outcome


def default_time_limit(district: District) -> float:
    from fcnf_layers.default.time_limit import seconds_for

    return _PATIENCE * seconds_for(len(district.links) + int(district.links.two_way.sum()))


def _in_profit(ceiling: float, bound: float, gap: float, listener: Listener | None) -> Listener | None:
    """Returns a listener that ends a run at this gap in the profit. `bound` is infinite in the run that finds it."""
    if listener is None and gap <= OPTIMALITY_GAP:
        return None

    def hear(progress: Progress, flow: Floats | None) -> bool:
        if progress.objective is None:
            return False
        profit, most = ceiling - progress.objective, ceiling - (progress.lower_bound or 0.0)
        if listener is not None:
            listener(Progress(progress.seconds, -profit, -(most if bound == math.inf else bound)), flow)
        return gap > OPTIMALITY_GAP and _is_within(profit, most, gap)

    return hear


def _is_within(profit: float, bound: float, gap: float) -> bool:
    return (found := gap_between(profit, bound)) is not None and found <= gap
