"""The runs of the solver that a district takes: one that bounds the profit, and then any that correct its model."""

import math
from dataclasses import dataclass, replace
from functools import partial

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

_RELAXED_SHARE, _GUIDED_SHARES, _PRICED_SHARE = 0.5, (0.6, 1.0), 0.5
"""Of what is left of the budget, for each run, where the model is not exact."""
_MOST_PRICES = 6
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
    return _Search(district, budget, settings, start, listener).run()


def default_time_limit(district: District) -> float:
    from fcnf_layers.default.time_limit import seconds_for

    return _PATIENCE * seconds_for(len(district.links) + int(district.links.two_way.sum()))


class _Search:
    def __init__(
        self, district: District, budget: Budget, settings: Settings, start: Design | None, listener: Listener | None
    ) -> None:
        self._district, self._budget, self._start, self._listener = district, budget, start, listener
        # The solver's own gap is one of cost, so a listener ends a run at the gap in profit.
        self._gap, self._settings = settings.gap, replace(settings, gap=min(settings.gap, OPTIMALITY_GAP))
        self._outcome = Outcome(None, math.inf, ())
        self._guide: Accounts | None = None
        """The best plan or, while none keeps the limits, the latest."""

    def run(self) -> Outcome:
        """Time that is left at the end, as it is in a small study, goes to a model for each source's price."""
        approximate = partial(Approximation, self._district, PipeOffers.of(self._district))
        relaxation = approximate()
        self._solve(relaxation, 1.0 if relaxation.is_exact else _RELAXED_SHARE)
        if relaxation.is_exact:
            return self._outcome
        for share in _GUIDED_SHARES:
            guide = self._guide
            if self._is_over or (self._solve(approximate(guide), share) is Status.OPTIMAL and self._guide is guide):
                break
        for price in relaxation.prices[:_MOST_PRICES] if len(relaxation.prices) > 1 else ():
            if not self._is_over and self._guide is not None:
                self._solve(approximate(self._guide, price), _PRICED_SHARE)
        return self._outcome

    @property
    def _is_over(self) -> bool:
        outcome = self._outcome
        is_near = outcome.accounts is not None and _is_within(outcome.accounts.profit, outcome.bound, self._gap)
        return is_near or outcome.status is Status.INFEASIBLE or self._budget.exhausted

    def _solve(self, approximation: Approximation, share: float) -> Status:
        start = self._start if self._guide is None else self._guide.design
        flow = None if start is None else approximation.flow_of(start)
        is_heard = self._listener is not None or self._gap > OPTIMALITY_GAP
        listener = partial(self._hear, approximation.ceiling) if is_heard else None
        with self._budget.portion(share * self._budget.left) as portion:
            run = solve_within(portion, approximation.model, self._settings, flow, listener)
        bound = self._bound_with(approximation.ceiling - (run.lower_bound or 0.0))  # no cost of a model is negative
        self._outcome = replace(
            self._outcome, bound=bound, runs=(*self._outcome.runs, approximation.with_whole_limits(run))
        )
        if run.flow is not None:
            self._outcome = self._outcome.with_offer(found := Accounts(self._district, approximation.design_of(run)))
            self._guide = self._outcome.accounts or found
        return run.status

    def _hear(self, ceiling: float, progress: Progress, flow: Floats | None) -> bool:
        if progress.objective is None:
            return False
        profit, most = ceiling - progress.objective, ceiling - (progress.lower_bound or 0.0)
        if self._listener is not None:
            self._listener(Progress(progress.seconds, -profit, -self._bound_with(most)), flow)
        return self._gap > OPTIMALITY_GAP and _is_within(profit, most, self._gap)

    def _bound_with(self, most: float) -> float:
        """What the present run says of the most profit counts only while there is no guide, in a relaxation."""
        return min(self._outcome.bound, most) if self._guide is None else self._outcome.bound


def _is_within(profit: float, bound: float, gap: float) -> bool:
    return (found := gap_between(profit, bound)) is not None and found <= gap
