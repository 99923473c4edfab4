"""The tree search and the bound take rounds side by side, and share what they have found after each."""

import time
from dataclasses import dataclass

import numpy as np

from fcnf_core import Floats, Indices, Job
from fcnf_core.trees import StreetMap, TreeChain
from fcnf_layers.streets.bound import StreetBound
from fcnf_layers.streets.deletion import Deletion, Remainder
from fcnf_layers.streets.plans import Plan, plan_of
from fcnf_layers.streets.plants import PlantBound, plant_arcs
from fcnf_layers.streets.search import TreeSearch
from fcnf_layers.streets.suiting import full_streets, suits_exact_stage
from fcnf_layers.streets.worker import Worker, advance_all


@dataclass(frozen=True)
class _Settings:
    first_round: float = 1e-6
    longest_round: float = 8e-6
    """These two are seconds for each arc."""
    least_round: float = 3e-3
    round_growth: float = 1.5
    worth_presolving: float = 0.5
    """Presolve runs again once no more than this share of the arcs is left."""
    worth_presolving_when_stalled: float = 0.9
    stalled: float = 0.02
    """The bound stops once the second half of its work has gained less than this share of the gap."""
    stalled_if_small: float = 0.2
    general_share: float = 0.2
    """The last part of the budget, which goes to the general search if the best flow fills a street."""
    idle_anneals: int = 8
    """The exact stage waits for this many anneals that gain nothing."""


_SETTINGS = _Settings()


def play_rounds(job: Job, price: Floats | None = None) -> tuple[Floats, Remainder | None]:
    """Returns the best flow, which the incumbent has been offered, and what is left if few arcs are.

    It ends early where the general search and the exact stage would do better. `price` is a first guess, for each
    arc, of what a unit of its capacity is worth.
    """
    rounds = _Rounds(job, price)
    try:
        remainder = rounds.play()
    finally:
        rounds.close()
    return rounds.flow, remainder


class _Rounds:
    def __init__(self, job: Job, price: Floats | None) -> None:
        self._job, self._map = job, StreetMap(job.structure)
        job.budget.charge(1e-3 + 4e-7 * job.network.arcs)
        plants = None if "plants" in job.options.disabled else plant_arcs(job)
        self._bound = StreetBound(job, self._map) if plants is None else PlantBound(job, self._map, plants, price)
        self._searches = [TreeSearch(job, self._map, 0)]
        self._chain, self._deletion = TreeChain(self._map.streets, 0), Deletion(job)
        self._best: Plan | None = None
        self._anneals_at_gain = 0
        self._is_small = suits_exact_stage(job.structure)
        self.flow = job.relaxation.flow
        if {"bounds", "ascent"} & job.options.disabled:
            self._bound.close()
        if job.start is not None:
            self._take_flow(job.start)

    def play(self) -> Remainder | None:
        job, budget, reserve = self._job, self._job.budget, 0.0
        last_part = _SETTINGS.general_share * budget.left
        length = max(_SETTINGS.first_round * job.network.arcs, _SETTINGS.least_round)
        longest = max(_SETTINGS.longest_round * job.network.arcs, 10 * _SETTINGS.least_round)
        while not budget.exhausted and budget.seconds_left > reserve and (workers := self._workers()):
            advance_all(workers, min(length, budget.seconds_left - reserve), budget, job.options.threads)
            began, length = time.perf_counter(), min(length * _SETTINGS.round_growth, longest)
            self._gather()
            job.incumbent.raise_bound(self._deletion.bound(self._bound.in_components))
            if job.incumbent.within(job.options.gap):
                return None
            reserve = time.perf_counter() - began
            gap = job.network.cost(self.flow) - float(self._bound.in_components.sum())
            if self._bound.lately_gained() < gap * (
                _SETTINGS.stalled_if_small if self._is_small else _SETTINGS.stalled
            ):
                self._bound.close()
            if budget.seconds_left > 4 * reserve and (remainder := self._remainder()) is not None:
                return remainder
            if (self._bound.ended and self._is_idle()) or (budget.left < last_part and self._has_full_streets()):
                return None
        return None

    def close(self) -> None:
        for worker in (self._bound, *self._searches):
            worker.close()

    def _workers(self) -> list[Worker]:
        bounding = [] if self._bound.ended else [self._bound]
        while len(self._searches) < self._job.options.threads - len(bounding):
            self._searches.append(TreeSearch(self._job, self._map, len(self._searches)))
        for search in self._searches:
            search.best, search.guide = self._best, self._bound.guide()
        return [*bounding, *(search for search in self._searches if not search.ended)]

    def _gather(self) -> None:
        job = self._job
        before = np.inf if self._best is None else self._best.cost
        plans = [search.best for search in self._searches if search.best is not None]
        found = None if job.budget.repeatable else job.incumbent.flow
        if found is not None and job.network.cost(found) < job.network.cost(self.flow) * (1 - 1e-9):
            self._take_flow(found)
        if self._bound.suggested is not None:
            self._take_streets_of(self._bound.suggested)
            self._bound.suggested = None
        for plan in plans:
            if self._best is None or self._best.cost >= before:
                self._take(plan if self._best is None or plan.cost <= self._best.cost else None)
            elif plan.cost < before:
                better, other = sorted((self._best, plan), key=lambda each: each.cost)
                self._take(self._crossed(better, other.tree))

    def _take_flow(self, flow: Floats) -> None:
        """One from outside: the start, or one that a cluster has found."""
        self.flow = min(self.flow, flow, key=self._job.network.cost)
        self._take_streets_of(flow)

    def _take_streets_of(self, flow: Floats) -> None:
        self._chain.span(self._map.least(-flow) < 0)
        if self._chain.is_complete():
            tree = self._chain.tree()
            best = self._best
            self._take(self._crossed(best, tree) if best else plan_of(tree, self._map, self._job, self._job.budget))

    def _crossed(self, plan: Plan, tree: Indices) -> Plan:
        job = self._job
        self._chain.reprice(0, plan.cost / job.network.total_supply)
        tree, gain = self._chain.cross(plan.tree, tree)
        job.budget.charge(self._chain.take_work())
        child = plan_of(tree, self._map, job, job.budget) if gain > 0 else None
        return child if child is not None and child.cost < plan.cost else plan

    def _take(self, plan: Plan | None) -> None:
        earlier, job = self._best, self._job
        self._best = plan or earlier
        if plan is not None and (earlier is None or plan.cost < earlier.cost):
            self._bound.flow, self._bound.tree = plan.flow, self._map.arcs(plan.tree)
            self._anneals_at_gain = self._anneals
            job.budget.charge(3e-4 + 1e-7 * job.network.arcs)
            if plan.cost < job.network.cost(self.flow):
                self.flow = plan.flow
                job.incumbent.offer(plan.flow)

    def _remainder(self) -> Remainder | None:
        bound, job = self._bound, self._job
        if bound.latest is None or job.options.presolve == "off" or "deletion" in job.options.disabled:
            return None
        remainder = self._deletion.remainder(self.flow, *bound.latest)
        spare, left = np.count_nonzero(self.flow == 0), np.count_nonzero(remainder.kept & (self.flow == 0))
        share = _SETTINGS.worth_presolving_when_stalled if bound.ended else _SETTINGS.worth_presolving
        return remainder if left < share * spare and not job.budget.exhausted else None

    @property
    def _anneals(self) -> int:
        return sum(search.anneals for search in self._searches)

    def _is_idle(self) -> bool:
        idle = self._anneals - self._anneals_at_gain
        if self._has_full_streets():
            return idle >= max(_SETTINGS.idle_anneals, 2 * self._anneals_at_gain)
        return self._is_small and idle >= _SETTINGS.idle_anneals

    def _has_full_streets(self) -> bool:
        """Only the general search finds flows that are no trees, which such streets may call for."""
        return not self._job.structure.loose and bool(full_streets(self._job.structure, self.flow).any())
