"""Fits trees to a limit, which no price does exactly, since plans jump as it moves."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fcnf_core import Budget, Floats, Mask
from fcnf_core.problem.candidate import Candidate
from fcnf_core.problem.prices import oriented
from fcnf_core.trees import TreeChain
from fcnf_core.trees.reduction import Reduction
from fcnf_core.trees.town import Town
from fcnf_layers.limits.pricing import Pricing


@dataclass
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


@dataclass(frozen=True, eq=False)
class Fit:
    """A plan, with the totals and costs of the others that the knapsack made of the same tree."""

    plan: Candidate
    totals: Floats
    costs: Floats


class Fitter:
    """Streets are laid at a price for the limit, and a knapsack on the tree then chooses the customers within it."""

    def __init__(self, pricing: Pricing, price: float, budget: Budget) -> None:
        self._pricing, self._priced = pricing, pricing.priced(price)
        problem, self._sign = oriented(self._priced)
        self._town = Town(problem)
        self._streets, self._weights = self._town.streets, pricing.on(self._town, price)
        self._work = 1e-3 + _WORK_PER_STREET * len(self._streets.tail)
        supply = problem.sites.supply
        self._plants_can_fill = bool(supply[supply > 0].min() < self._streets.demand.sum())
        budget.charge(self._work)

    def fit(self, plan: Candidate, guide: Candidate | None, rng: np.random.Generator, budget: Budget) -> Fit | None:
        """Extends a plan's tree to all customers, by the streets of a guide where it can, and prunes it to the limit.

        With a guide, the streets are first laid anew. Returns None if the budget ends or the tree is overloaded.
        """
        streets, chain = self._streets, TreeChain(self._streets, int(rng.integers(2**63)))
        chain.span(self._carrying(plan))
        overload = _SETTINGS.overload * abs(chain.cost) / (float(streets.demand.sum()) or 1.0) or 1.0
        if guide is not None and not _run(self._lay(chain, overload, rng), budget):
            return None
        tree, margin = chain.tree(), np.zeros(len(streets.tail))
        seeming = streets.fixed_cost * np.exp(_SETTINGS.noise * rng.standard_normal(len(streets.tail)))
        if guide is not None:
            seeming[self._carrying(guide) & (streets.tail > 0)] *= _between(_SETTINGS.discount, rng)
        if not _run(chain.grow(seeming, rng, foresight=0.0), budget):
            return None
        chain.reprice(0, overload)
        if self._plants_can_fill:
            grown, margin = chain.tree(), chain.select(tree >= 0, _SETTINGS.margin_states)
            chain.take(grown)
        totals, further = chain.select_within(self._weights, tree >= 0, _SETTINGS.states, margin)
        flow, cost = self._town.flow(streets.mask_of(chain.tree()))
        budget.charge(chain.take_work() + self._work)
        if not np.isfinite(cost):
            return None
        fitted = self._pricing.plan(self._sign * flow, self._priced)
        return Fit(fitted, totals, fitted.costs.total + further)

    def _lay(self, chain: TreeChain, overload: float, rng: np.random.Generator) -> Iterator[float]:
        """Anneals the streets for the customers that the tree has now."""
        tree = chain.tree()
        fixed = Reduction.serving(self._streets, tree)
        laying = TreeChain(fixed.streets, int(rng.integers(2**63)))
        laying.reprice(0, overload)
        laying.span(fixed.fold(self._streets.mask_of(tree)))
        yield fixed.work
        before = laying.tree()
        held = before[before >= 0]
        if customers := int(np.count_nonzero(fixed.streets.demand)):
            scale, work = float(fixed.streets.fixed_cost[held].sum()) / customers, _SETTINGS.work_per_node * len(held)
            yield from laying.anneal(work, _between(_SETTINGS.hot, rng), _SETTINGS.cold, scale or 1e-300)
            chain.span(fixed.unfold(laying.cross(before, laying.tree())[0]))
            yield laying.take_work()

    def _carrying(self, plan: Candidate) -> Mask:
        """The streets of a plan, without those of idle sites and of customers whom it passes by."""
        town = self._town
        is_idle = town.on_streets(np.zeros(len(plan.flow)), np.where(plan.is_open, 0.0, 1.0)) > 0
        is_passed = (town.at_nodes(plan.unmet) > 0)[self._streets.head]
        return np.asarray(town.carrying(self._sign * plan.flow) & ~is_idle & ~is_passed)


def _run(steps: Iterator[float], budget: Budget) -> bool:
    """Says whether the budget lasted to the end of the steps."""
    for work in steps:
        budget.charge(work)
        if budget.exhausted:
            return False
    return True


def _between(ends: tuple[float, float], rng: np.random.Generator) -> float:
    return float(np.exp(rng.uniform(*np.log(ends))))
