"""Lagrangian relaxation of a town's one limit: runs at a price give bounds, and their trees are fitted to it."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fcnf_core import Floats
from fcnf_core.job import ProblemJob
from fcnf_core.problem.candidate import Candidate
from fcnf_core.problem.problem import Problem
from fcnf_layers.limits.fitting import Fit, Fitter
from fcnf_layers.limits.frontier import Frontier
from fcnf_layers.limits.pricing import Pricing
from fcnf_layers.rules.search import Solve
from fcnf_layers.towns.suiting import has_tree_plans, is_like_streets


@dataclass
class _Settings:
    short_run: float = 0.06
    long_run: float = 0.85
    fitting: float = 0.04
    """These three are shares of what is left. Trees are fitted after each run."""
    short_runs: int = 5
    steady: float = 0.1
    """The long runs begin after so many short ones, or once the price moves by less than this share."""
    most_for_short_runs: float = 0.15
    """They also begin once there is a plan and this share is spent, since a large town's runs are slow to start."""
    long_runs: int = 4
    least_left: float = 0.3
    """Another follows if one ends early, with this share of the budget left."""
    settled: float = 0.1
    """None follows once no price could close more than this share of the gap."""
    growth: float = 4.0
    """While no plan keeps the limit, the price rises by this factor."""
    restarts: float = 0.3
    """After a turn without a gain, this share of the fits begin from the plan of a run, and not from the best."""
    patience: int = 40
    """After this many turns without a gain, the general search goes on."""


_SETTINGS = _Settings()


def suits_prices(problem: Problem) -> bool:
    return Pricing.of(problem) is not None and is_like_streets(problem) and has_tree_plans(problem)


def search_prices(job: ProblemJob, solve: Solve) -> bool:
    """Offers plans and bounds, and says whether the run can end with them. `solve` is for problems without rules."""
    pricing = Pricing.of(job.problem)
    assert pricing is not None
    return _Search(job, pricing, solve).run()


class _Search:
    def __init__(self, job: ProblemJob, pricing: Pricing, solve: Solve) -> None:
        self._job, self._pricing, self._solve = job, pricing, solve
        self._frontier, self._rng = Frontier(pricing.most), np.random.default_rng(job.options.seed)
        self._price = 0.0
        self._plans: list[Candidate] = []
        """One from each run. They may break the limit."""

    def run(self) -> bool:
        budget, incumbent = self._job.budget, self._job.incumbent
        incumbent.offer(np.zeros(len(self._job.problem.links)))
        for _ in range(_SETTINGS.short_runs):
            before = self._price
            if not self._run_at_price(_SETTINGS.short_run) or abs(self._price - before) <= _SETTINGS.steady * before:
                break
            if incumbent.flow is not None and budget.spent > _SETTINGS.most_for_short_runs:
                break
        if incumbent.flow is None or not self._plans:
            return False
        for _ in range(_SETTINGS.long_runs):
            if not self._is_open() or self._is_settled() or budget.spent > 1 - _SETTINGS.least_left:
                break
            self._run_at_price(_SETTINGS.long_run)
        self._improve(0.0)
        return not self._is_open()

    def _is_open(self) -> bool:
        return not (self._job.budget.exhausted or self._job.incumbent.within(self._job.options.gap))

    def _is_settled(self) -> bool:
        incumbent = self._job.incumbent
        return self._frontier.ceiling - incumbent.bound < _SETTINGS.settled * (incumbent.cost - incumbent.bound)

    def _run_at_price(self, share: float) -> bool:
        """Solves the priced problem, fits its plan to the limit, and says whether there is reason to go on."""
        job, pricing, price = self._job, self._pricing, self._price
        priced, budget = pricing.priced(price), job.budget
        seed, gap = job.options.seed + len(self._plans), job.options.gap / 4
        options = replace(job.options, start=self._start(), listener=None, seed=seed, gap=gap)
        with budget.portion(share * budget.left) as portion:
            result = self._solve(priced, portion, options)
        job.count(prices=1)
        for tally in result.statistics:
            job.ledger.add(tally)
        if result.lower_bound is not None:
            job.incumbent.raise_bound(pricing.bound(result.lower_bound, price))
        if result.flow is None:
            return False
        self._plans.append(plan := pricing.plan(result.flow, priced))
        self._take(Fit(plan, np.array([pricing.total(plan)]), np.array([plan.costs.total])))
        if self._is_open():
            self._take(Fitter(pricing, price, budget).fit(plan, None, self._rng, budget))
        self._move_price()
        self._improve((1 - _SETTINGS.fitting) * budget.left)
        return self._is_open()

    def _start(self) -> Floats | None:
        """The flow that is cheapest at the present price."""
        pricing, best = self._pricing, self._job.incumbent.candidate
        plans = self._plans if best is None else [best, *self._plans]
        if not plans:
            return self._job.options.start
        return min(plans, key=lambda plan: plan.costs.total + self._price * pricing.total(plan)).flow

    def _move_price(self) -> None:
        if np.isfinite(price := self._frontier.price):
            self._price = price
        else:
            scale = max(abs(self._pricing.total(self._plans[0])), abs(self._pricing.most)) or 1.0
            self._price = max(_SETTINGS.growth * self._price, (self._plans[0].terms or 1.0) / scale)

    def _improve(self, reserve: float) -> None:
        """Each thread lays a plan's streets anew and fits them again, until only this much of the budget is left."""
        job, incumbent, rng, idle = self._job, self._job.incumbent, self._rng, 0
        while (best := incumbent.candidate) and idle < _SETTINGS.patience and self._is_open():
            if job.budget.left <= reserve:
                return
            fitter, tasks = Fitter(self._pricing, self._price, job.budget), []
            for own in rng.spawn(job.options.threads):
                other, guide = (self._plans[index] for index in rng.integers(len(self._plans), size=2))
                plan = other if idle and rng.random() < _SETTINGS.restarts else best
                tasks.append(partial(fitter.fit, plan, guide, own))
            with job.ledger.call("move", "prices", job.budget) as tally:
                for fit in job.budget.run_all(tasks, len(tasks)):
                    self._take(fit)
                tally.gain = best.costs.total - incumbent.cost
            self._move_price()
            idle = 0 if incumbent.cost < best.costs.total - 1e-9 * best.terms else idle + 1

    def _take(self, fit: Fit | None) -> None:
        if fit is not None:
            self._frontier.add(fit.totals, fit.costs)
            self._job.incumbent.offer(fit.plan.flow, fit.plan.choices)
