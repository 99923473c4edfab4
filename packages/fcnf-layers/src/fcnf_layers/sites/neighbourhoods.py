"""Improves a plan by solving afresh for the customers of a few neighbouring sites, after Kong (2021)."""

from dataclasses import dataclass

import numpy as np

from fcnf_core import Budget, Floats
from fcnf_core.network import Indices
from fcnf_core.sites.location import LocationProblem
from fcnf_layers.sites.assignment import assign
from fcnf_layers.sites.tree import SiteTree, TreeSettings

_WORK_PER_CALL, _WORK_PER_PAIR = 5e-4, 2e-8


@dataclass(frozen=True)
class _Settings:
    first_sites: float = 4
    growth: float = 1.04
    """Neighbourhoods grow by this while the tree finishes them, and shrink when it does not."""
    work: float = 0.025
    work_share: float = 0.015
    """One neighbourhood gets `work`, or this share of all the work so far if that is more."""
    candidates: int = 2
    """A neighbourhood offers this many closed sites for each open one."""
    wasteful_share: float = 0.5
    """Up to this share of a neighbourhood's open sites are chosen for their spare room, wherever they are."""
    annealing_share: float = 0.15
    """This share of the work anneals the whole assignment, with the open sites as they are."""
    sweeps: int = 5000


_SETTINGS = _Settings()
_TREE = TreeSettings(root_rounds=60, rounds=25, first_pace=0.05, sweeps=100, dive_share=1)


class SiteNeighbourhoods:
    def __init__(self, location: LocationProblem, random: np.random.Generator) -> None:
        self._location, self._random, self._size = location, random, _SETTINGS.first_sites
        self._work = self._annealing_work = 0.0

    def improve(self, plan: Indices, price: Floats, budget: Budget) -> Indices:
        """Returns a plan that is no worse. `price` has the customers' prices in the bound."""
        location, began = self._location, budget.work
        if location.is_capacitated and self._annealing_work < _SETTINGS.annealing_share * self._work:
            found = assign(location, location.loads(plan) > 0, plan, _SETTINGS.sweeps, self._random, budget)
            self._annealing_work += budget.work - began
        else:
            found = self._solve_part(plan, price, budget)
        self._work += budget.work - began
        return found if location.cost_of(found) <= location.cost_of(plan) else plan

    def _solve_part(self, plan: Indices, price: Floats, budget: Budget) -> Indices:
        customers, sites, part = self._part(plan, price)
        budget.charge(_WORK_PER_CALL + _WORK_PER_PAIR * len(customers) * len(self._location.capacity))
        tree = SiteTree(part, price[customers], self._random, _TREE)
        tree.offer(np.searchsorted(sites, plan[customers]).astype(np.int32))
        end = budget.work + max(_SETTINGS.work, _SETTINGS.work_share * self._work)
        while not (tree.is_done or budget.work > end or budget.exhausted):
            tree.step(budget)
        size = self._size * _SETTINGS.growth ** (1 if tree.is_done else -2)
        self._size = min(max(size, 2), len(self._location.capacity))
        found = plan.copy()
        if tree.plan is not None:
            found[customers] = sites[tree.plan]
        return found

    def _sites_to_free(self, plan: Indices, used: Indices) -> Indices:
        """Returns open sites near a random customer, and some whose spare room may add up to a site that can close."""
        location, random, size = self._location, self._random, round(self._size)
        distance = location.cost[random.integers(len(plan)), used] * random.uniform(1, 2, len(used))
        if location.is_capacitated:
            waste = location.fixed_cost[used] * (1 - location.loads(plan)[used] / location.capacity[used])
            wasteful = np.argsort(-waste * random.random(len(used)) ** 2, kind="stable")
            distance[wasteful[: random.integers(int(size * _SETTINGS.wasteful_share) + 1)]] = -1
        return used.take(np.argsort(distance, kind="stable")[:size])

    def _part(self, plan: Indices, price: Floats) -> tuple[Indices, Indices, LocationProblem]:
        """Returns a neighbourhood's customers, its sites, and the problem of serving the ones from the others.

        The customers are those of the freed sites. They may also take the room that other open sites have.
        """
        location, random = self._location, self._random
        used = np.unique(plan)
        freed = self._sites_to_free(plan, used)
        is_free = np.isin(plan, freed)
        cost, demand = location.cost[is_free], location.demand[is_free]
        load = np.bincount(plan[~is_free], location.demand[~is_free], len(location.capacity))
        room, is_paid = location.capacity - load, load > 0
        gain = np.maximum(price[is_free, None] - cost, 0)
        fitting = (location.capacity / (demand @ (gain > 0)).clip(min=demand.min())).clip(max=1)
        appeal = gain.sum(axis=0) * np.sqrt(fitting) / (location.fixed_cost + 0.01 * price.mean() + 1e-300)
        appeal *= random.uniform(1, 1.3, len(appeal))
        appeal[used] = -np.inf
        is_offered = is_paid & (room >= demand.min()) & gain.any(axis=0)
        is_offered[
            np.argsort(-appeal, kind="stable")[: min(_SETTINGS.candidates * (len(freed) + 2), len(room) - len(used))]
        ] = True
        is_offered[freed] = True
        sites, outside = np.flatnonzero(is_offered), int(np.count_nonzero(is_paid & location.is_counted))
        part = LocationProblem(
            np.ascontiguousarray(np.where(demand[:, None] > room[sites], np.inf, cost[:, sites])),
            demand,
            room[sites],
            (location.fixed_cost * ~is_paid)[sites],
            (location.is_counted & ~is_paid)[sites],
            max(location.least - outside, 0),
            location.most - outside,
        )
        return np.flatnonzero(is_free).astype(np.int32), sites.astype(np.int32), part
