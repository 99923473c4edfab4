"""Branch and bound on a location problem: first on the sites, and then on the lanes of a customer."""

import heapq
import math
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from fcnf_core import Budget, Floats
from fcnf_core.network import Indices, Mask
from fcnf_core.sites._knapsacks import Knapsacks
from fcnf_core.sites.branch import CLOSED, FREE, OPEN, Branch
from fcnf_core.sites.location import LocationProblem
from fcnf_layers.sites.assignment import assign

_WORK_PER_STEP, _WORK_PER_BRANCH, _WORK_PER_LANE = 1.3e-9, 2e-4, 3e-8
_DISCOUNTS = (0, 0.03, 0.1, 0.2, 0.35, 0.5)
_MOST_LANES = 50_000_000
"""If the waiting branches hold more lanes than this, the search goes depth first, which takes no more memory."""


@dataclass(frozen=True)
class TreeSettings:
    root_rounds: int = 120
    """An ascent at the root has this many rounds, and is repeated while it closes `root_gain` of the gap."""
    root_gain: float = 0.02
    rounds: int = 50
    first_pace: float = 0.2
    pace: float = 0.02
    """Every ascent but the first starts with this step factor."""
    sweeps: int = 2000
    rounding_share: float = 0.3
    """This share of the work goes to making plans from relaxed ones."""
    dive_share: float = 0.15
    """This share of the work follows one branch down, and the rest takes the branch with the least bound."""
    fraction: float = 0.1
    """A site is undecided if its average opening is this far from 0 and 1."""


class SiteTree:
    """Keeps the best plan of a location problem, and the branches that may hold a better one."""

    def __init__(
        self, location: LocationProblem, price: Floats, random: np.random.Generator, settings: TreeSettings
    ) -> None:
        self.location, self.root = location, Branch.whole(location, price)
        self.plan: Indices | None = None
        self.cost = math.inf
        self.is_rooted = False
        """This turns true when the root's ascent is over, and branching begins."""
        self._knapsacks, self._random, self._settings = Knapsacks(location), random, settings
        self._waiting: list[tuple[float, int, Branch]] = []
        self._dive, self._serial, self._lanes = [self.root], count(), 0
        self._work = self._rounding_work = self._dive_work = 0.0

    @property
    def is_done(self) -> bool:
        return self._least_bound() >= self._cutoff

    @property
    def bound(self) -> float:
        """No plan costs less than this. It is infinite if there is no plan."""
        if self.is_done:
            return self.cost - 1e-9 * self.cost if self.plan is not None else math.inf
        bound = self._least_bound()
        return max(bound, math.ceil(bound - 1e-3) - 1e-3) if self.location.has_whole_costs else bound

    def offer(self, plan: Indices) -> None:
        if (cost := self.location.cost_of(plan)) < self.cost:
            self.plan, self.cost = plan, cost

    def step(self, budget: Budget) -> None:
        """Raises the bound of one branch, and splits it unless it is the root and its bound still rises."""
        began, is_diving = budget.work, bool(self._dive) and self.is_rooted
        if self._dive:
            branch = self._dive.pop()
        else:
            branch = heapq.heappop(self._waiting)[2]
            self._lanes -= len(branch.lanes)
        children = self._explore(branch, budget) if branch.bound < self._cutoff else []
        budget.charge(_WORK_PER_BRANCH + _WORK_PER_STEP * self._knapsacks.steps)
        self._knapsacks.steps = 0
        self._work += budget.work - began
        self._dive_work += is_diving * (budget.work - began)
        if self._lanes > _MOST_LANES or not self.is_rooted:
            self._dive += children[::-1]
            return
        if children and (is_diving or self._dive_work <= self._settings.dive_share * self._work):
            self._dive.append(children.pop(0))
        for child in children:
            heapq.heappush(self._waiting, (child.bound, next(self._serial), child))
            self._lanes += len(child.lanes)

    @property
    def _cutoff(self) -> float:
        """A branch with this bound has no better plan."""
        if self.plan is None:
            return self.location.ceiling
        return self.cost - (0.99 if self.location.has_whole_costs else 1e-9 * self.cost)

    def _least_bound(self) -> float:
        return min([each.bound for each in self._dive] + [each[0] for each in self._waiting[:1]], default=math.inf)

    def _explore(self, branch: Branch, budget: Budget) -> list[Branch]:
        """Returns the branches that take this one's place, the likeliest first."""
        opening, share, before = np.zeros(len(branch.status)), np.zeros(len(branch.lanes)), branch.bound
        rounds = self._settings.rounds if self.is_rooted else self._settings.root_rounds
        pace = self._settings.pace if self._work else self._settings.first_pace
        if self._work and not self.is_rooted:
            self._discount(branch)
        bound = self._knapsacks.ascend(branch, opening, share, rounds, pace, self._cutoff)
        branch.bound = max(bound, before)
        if branch.bound >= self._cutoff:
            return []
        budget.charge(_WORK_PER_LANE * len(branch.lanes))
        if not self.is_rooted or self._rounding_work <= self._settings.rounding_share * self._work:
            self._round(branch, opening, share, budget)
        if_open, if_closed, if_used = np.empty_like(opening), np.empty_like(opening), np.empty_like(share)
        self._knapsacks.probe(branch, if_open, if_closed, if_used)
        branch.status[if_closed >= self._cutoff], branch.status[if_open >= self._cutoff] = OPEN, CLOSED
        is_kept = if_used < self._cutoff
        branch.lanes, share = branch.lanes[is_kept], share[is_kept]
        if branch.bound >= self._cutoff or not len(share):
            return []
        if not self.is_rooted:
            if branch.bound - before > self._settings.root_gain * min(self._cutoff - before, 0.02 * branch.bound):
                return [branch]
            self.is_rooted = True
        doubt = np.minimum(opening, 1 - opening) * (branch.status == FREE)
        site = int(doubt.argmax())
        if doubt[site] <= self._settings.fraction * self.location.is_capacitated:
            return self._split_customer(branch, share)
        children = [branch.deciding(site, OPEN, if_open[site]), branch.deciding(site, CLOSED, if_closed[site])]
        return children if opening[site] > 0.3 else children[::-1]

    def _discount(self, branch: Branch) -> None:
        """Lowers all prices by one amount for each unit of demand, a line along which the ascent only creeps."""
        demand, unused = self.location.demand, np.zeros(max(len(branch.status), len(branch.lanes)))
        price, whole, best = branch.price, demand * branch.price.sum() / demand.sum(), -math.inf
        for discount in _DISCOUNTS:
            trial = replace(branch, price=price - discount * whole)
            if (bound := self._knapsacks.ascend(trial, unused, unused, 0, 0, self._cutoff)) < best:
                return
            branch.price, best = trial.price, bound

    def _split_customer(self, branch: Branch, share: Floats) -> list[Branch]:
        """One branch gives the most divided customer its likeliest lane, and the other denies it."""
        customer, site = np.divmod(branch.lanes, len(branch.status))
        demand = self.location.demand
        choices = np.bincount(customer, minlength=len(demand))
        if not choices.all():
            return []
        if len(customer) == len(demand):
            self.offer(site)
            return []
        doubt = (share * (1 - share) + 1e-6 * (1 + share)) * (np.sqrt(demand) * (choices > 1))[customer]
        is_lane = np.arange(len(share)) == (lane := doubt.argmax())
        return [branch.keeping(branch.lanes[kept]) for kept in (is_lane | (customer != customer[lane]), ~is_lane)]

    def _round(self, branch: Branch, opening: Floats, share: Floats, budget: Budget) -> None:
        """Makes a plan from the average of the relaxed ones."""
        location, began = self.location, budget.work
        customer, site = np.divmod(branch.lanes, len(opening))
        first = np.searchsorted(customer, np.arange(len(location.demand)))
        likeliest = np.flatnonzero(share == np.maximum.reduceat(share, first)[customer])
        wish = site[likeliest[np.searchsorted(likeliest, first)]]
        self.offer(wish)
        is_open = self._likeliest_sites(opening)
        if location.fixed_cost[is_open].sum() < self.cost:
            self.offer(assign(location, is_open, wish, self._settings.sweeps, self._random, budget))
        self._rounding_work += budget.work - began + _WORK_PER_BRANCH

    def _likeliest_sites(self, opening: Floats) -> Mask:
        """Returns the sites that were open most often: as many as were open on average, or as hold the demand."""
        location = self.location
        order = np.argsort(-opening * self._random.uniform(1, 1.5, len(opening)), kind="stable")
        order = order[~location.is_counted[order] | (np.cumsum(location.is_counted[order]) <= location.most)]
        need = location.demand.sum() * (1.0 if self.plan is not None else self._random.uniform(1, 1.1))
        enough = int(np.searchsorted(np.cumsum(location.capacity[order]), need)) + 1
        is_open = np.zeros(len(opening), np.bool_)
        is_open[order[: max(enough, round(opening.sum()))]] = True
        return is_open
