"""Fits trees to limits, which no prices do exactly, since plans jump as they move."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from fcnf_core import Budget, Floats, Mask
from fcnf_core.problem.candidate import Candidate
from fcnf_core.problem.periods import Periods
from fcnf_core.problem.prices import oriented
from fcnf_core.trees import TreeChain
from fcnf_core.trees.town import Town
from fcnf_layers.limits.pricing import Pricing
from fcnf_layers.streets.passes import between, choose, cost_per_customer, lay


@dataclass(frozen=True)
class _Settings:
    states: int = 200
    """The knapsack's room."""
    margin_states: int = 16
    noise: float = 0.1
    """The standard deviation of the factor by which a street's fixed cost is misjudged while a tree grows."""
    discount: tuple[float, float] = (0.05, 1.0)
    """The range of the share of their fixed costs that a guide's streets seem to have."""
    hot: tuple[float, float] = (0.05, 1.0)
    cold: float = 0.01
    work_per_node: float = 4e-6
    """The length of an anneal, for each node of its tree."""
    overload: float = 10.0
    """What a unit of overload costs, in units of the mean cost of a unit of demand."""


_SETTINGS = _Settings()
_WORK_PER_STREET = 6e-7
_LEAST_PRICE = 1e-100  # a town gives a site a street of its own only if it costs something


@dataclass(frozen=True, eq=False)
class Fit:
    """A plan, with the costs of the others that the knapsack made of the same tree, and their rows of `excess`."""

    plan: Candidate
    excess: Floats
    costs: Floats


class Fitter:
    """Streets are laid at prices for the limits, and knapsacks on the tree then choose the customers within them."""

    def __init__(self, pricing: Pricing, prices: Floats, budget: Budget) -> None:
        self._pricing, self._prices, self._priced = pricing, prices, pricing.priced(prices + _LEAST_PRICE)
        self._periods = periods = Periods(self._priced)
        problem, self._sign = oriented(periods.mean())
        self._town = Town(problem, periods.demand)
        self._streets = self._town.streets
        self._weights = [
            limit.on(self._town, price, periods.duration) for limit, price in zip(pricing.limits, prices, strict=True)
        ]
        self._counts_plants = [limit.counts_plants(problem) for limit in pricing.limits]
        self._work = 1e-3 + _WORK_PER_STREET * len(self._streets.tail)
        supply = problem.sites.supply
        self._plants_can_fill = bool(supply[supply > 0].min() < self._streets.demand.sum())
        budget.charge(self._work)

    def fit(self, plan: Candidate, guide: Candidate | None, rng: np.random.Generator, budget: Budget) -> Fit | None:
        """Extends a plan's tree to all customers, by the streets of a guide where it can, and prunes it to the limits.

        With a guide, the streets are first laid anew. Returns None if the budget ends or the tree is overloaded.
        """
        steps = self._fitting(plan, guide, rng)
        try:
            while not budget.exhausted:
                budget.charge(next(steps))
        except StopIteration as end:
            fit: Fit | None = end.value
            return fit
        return None

    def _fitting(
        self, plan: Candidate, guide: Candidate | None, rng: np.random.Generator
    ) -> Generator[float, None, Fit | None]:
        """Counts of plants are met first, since the plants that stay can then take over the others' customers."""
        streets, chain = self._streets, TreeChain(self._streets, int(rng.integers(2**63)))
        chain.span(self._carrying(plan))
        overload = _SETTINGS.overload * abs(chain.cost) / (float(streets.demand.sum()) or 1.0) or 1.0
        seeming = streets.fixed_cost * np.exp(_SETTINGS.noise * rng.standard_normal(len(streets.tail)))
        if guide is not None:
            yield from lay(chain, partial(_anneal, rng), rng, overload)
            seeming[self._carrying(guide) & (streets.tail > 0)] *= between(_SETTINGS.discount, rng)

        def choose_within(limit: int) -> Generator[float, None, tuple[Floats, Floats]]:
            chain.reprice(0, 0.0)
            return choose(chain, chain.grow(seeming, rng, foresight=0.0), partial(self._prune, chain, overload, limit))

        tightest, *others = self._tightest_first(plan)
        for limit in np.flatnonzero(self._counts_plants).tolist():
            yield from choose_within(limit)
            seeming[(self._weights[limit].of_street > 0) & ~streets.mask_of(chain.tree())] = np.inf
        totals, further = yield from choose_within(tightest)
        fit = self._fit_of(chain, tightest, totals, further)
        for limit in others:
            if fit is not None and self._pricing.excess(fit.plan)[limit] > 0:
                fit = self._fit_of(chain, limit, *self._prune(chain, overload, limit, chain.tree() >= 0))
        yield chain.take_work() + self._work
        return fit

    def _tightest_first(self, plan: Candidate) -> list[int]:
        """Orders the limits by their worth at the prices, or else by a plan's excess. Counts of plants come last."""
        scale = np.array([abs(limit.most) or 1.0 for limit in self._pricing.limits])
        return [*np.lexsort((-self._pricing.excess(plan) / scale, -self._prices * scale, self._counts_plants))]

    def _prune(self, chain: TreeChain, overload: float, limit: int, likely: Mask) -> tuple[Floats, Floats]:
        margin = np.zeros(len(self._streets.tail))
        chain.reprice(0, overload)
        if self._plants_can_fill:
            grown, margin = chain.tree(), chain.select(likely, _SETTINGS.margin_states)
            chain.take(grown)
        return chain.select_within(self._weights[limit], likely, _SETTINGS.states, margin)

    def _fit_of(self, chain: TreeChain, limit: int, totals: Floats, further: Floats) -> Fit | None:
        """The knapsack knows the totals of only one limit. Its other trees get the plan's totals of the rest."""
        flow, cost = self._town.flow(self._streets.mask_of(chain.tree()))
        if not np.isfinite(cost):
            return None
        flows = self._sign * self._periods.along(self._town.problem, flow)
        plan, allowance = self._pricing.plan(self._periods.whole_flow(flows), self._priced), self._pricing.limits[limit]
        excess = np.tile(self._pricing.excess(plan), (len(totals), 1))
        excess[:, limit] = totals + allowance.forced - allowance.most
        return Fit(plan, excess, plan.costs.total + further)

    def _carrying(self, plan: Candidate) -> Mask:
        """Returns the streets of a plan, without those of idle sites and of customers whom it passes by."""
        town = self._town
        is_idle = town.on_streets(np.zeros(len(plan.flow)), np.where(plan.throughput > 0, 0.0, 1.0)) > 0
        is_passed = (town.at_nodes(plan.unmet) > 0)[self._streets.head]
        return np.asarray(town.carrying(self._sign * plan.flow) & ~is_idle & ~is_passed)


def _anneal(rng: np.random.Generator, chain: TreeChain) -> Iterator[float]:
    """Anneals a tree, and crosses it with what it was."""
    before, hot = chain.tree(), between(_SETTINGS.hot, rng)
    if chain.streets.demand.any():
        work = _SETTINGS.work_per_node * int(np.count_nonzero(before >= 0))
        yield from chain.anneal(work, hot, _SETTINGS.cold, cost_per_customer(chain))
        chain.take(chain.cross(before, chain.tree())[0])
        yield chain.take_work()
