"""The tree search and the bound take rounds side by side, and share what they have found after each."""

import time
from dataclasses import dataclass

import numpy as np

from fcnf_core import Floats, Indices, Job, Structure
from fcnf_core.duals import Depots
from fcnf_core.trees import StreetMap, TreeChain
from fcnf_layers.streets.bound import StreetBound
from fcnf_layers.streets.deletion import Deletion, Remainder
from fcnf_layers.streets.search import TreeSearch
from fcnf_layers.streets.worker import Worker, advance_all


@dataclass(frozen=True)
class _Settings:
    least_arcs: int = 100
    """A smaller network goes straight to the exact stage."""
    first_round: float = 1e-6
    longest_round: float = 8e-6
    """These two are seconds for each arc."""
    least_round: float = 3e-3
    round_growth: float = 1.5
    worth_presolving: float = 0.5
    """Presolve runs again once no more than this share of the arcs is left."""
    worth_presolving_when_stalled: float = 0.9
    exact_pairs: int = 300_000
    """The exact stage takes a network with no more pairs of a sink and an arc than this."""
    stalled: float = 0.02
    """The bound stops once the second half of its work has gained less than this share of the gap."""
    stalled_before_exact: float = 0.2
    idle_anneals: int = 8
    """The exact stage waits for this many anneals that gain nothing."""


_SETTINGS = _Settings()


def suits(structure: Structure) -> bool:
    if structure.network.arcs < _SETTINGS.least_arcs or not (structure.rooted and structure.loose):
        return False
    # Depots that compete for the customers whom they serve directly have moves and a bound of their own.
    depots = Depots.of(structure.network)
    return depots is None or len(depots.lanes) < 2 * len(np.unique(depots.head))


def play_rounds(job: Job) -> tuple[Floats, Remainder | None]:
    """Plays until the gap is closed or the budget ends; or until few arcs are left, which it returns; or until the
    general search and the exact stage would do better. The flow that it ends with is in the incumbent."""
    rounds = _Rounds(job)
    remainder = rounds.play()
    return rounds.flow, remainder


class _Rounds:
    def __init__(self, job: Job) -> None:
        self._job, self._map = job, StreetMap(job.structure)
        job.budget.charge(1e-3 + 4e-7 * job.network.arcs)
        self._overload_cost = 0.0
        self._searches: list[TreeSearch] = []
        self._bound, self._deletion = StreetBound(job, self._map), Deletion(job)
        self._judge = TreeChain(self._map.streets, self._overload_cost, 0)
        self._best: Indices | None = None
        self._cost, self._anneals_at_gain = np.inf, 0
        self.flow = job.relaxation.flow if job.start is None else job.start
        if {"bounds", "ascent"} & job.options.disabled:
            self._bound.close()
        if job.start is not None:
            self._take_flow(job.start)

    def play(self) -> Remainder | None:
        job, budget, arcs = self._job, self._job.budget, self._job.network.arcs
        length, reserve = max(_SETTINGS.first_round * arcs, _SETTINGS.least_round), 0.0
        is_small = _pairs(job.structure) <= _SETTINGS.exact_pairs
        try:
            while not budget.exhausted and budget.seconds_left > reserve and (workers := self._workers()):
                prices = self._bound.prices
                advance_all(workers, min(length, budget.seconds_left - reserve), budget, job.options.threads)
                began = time.perf_counter()
                improved = self._gather()
                if self._bound.prices is not None:
                    job.incumbent.raise_bound(self._deletion.bound(self._bound.in_components))
                if job.incumbent.within(job.options.gap):
                    break
                reserve = time.perf_counter() - began
                if self._has_stalled(_SETTINGS.stalled_before_exact if is_small else _SETTINGS.stalled):
                    self._bound.close()
                if (remainder := self._remainder(self._bound.prices is not prices)) is not None:
                    return remainder
                if is_small and self._bound.ended and not improved and self._is_idle():
                    break
                length = min(
                    length * _SETTINGS.round_growth, max(_SETTINGS.longest_round * arcs, 10 * _SETTINGS.least_round)
                )
        finally:
            for worker in (self._bound, *self._searches):
                worker.close()
        return None

    def _workers(self) -> list[Worker]:
        bounding = [] if self._bound.ended else [self._bound]
        while len(self._searches) < max(self._job.options.threads - len(bounding), 1):
            self._searches.append(TreeSearch(self._job, self._map, self._overload_cost, len(self._searches)))
        for search in self._searches:
            search.best, search.cost, search.guide = self._best, self._cost, self._bound.guide
        return [*bounding, *(search for search in self._searches if not search.ended)]

    def _gather(self) -> bool:
        """Crosses the searches' best trees, and says whether that gained."""
        tree, job = self._best, self._job
        found = None if job.budget.repeatable else job.incumbent.flow
        if found is not None and job.network.cost(found) < job.network.cost(self.flow) * (1 - 1e-9):
            self._take_flow(found)
            tree = self._best
        for search in self._searches:
            if search.best is not None and search.cost < self._cost * (1 - 1e-12):
                tree = search.best if tree is None or tree is self._best else self._judge.cross(tree, search.best)
        if tree is None or tree is self._best:
            return False
        self._take_tree(tree)
        return True

    def _take_flow(self, flow: Floats) -> None:
        """One from outside: the start, or one that a cluster has found."""
        self.flow = flow
        self._judge.span(self._map.least(-flow) < 0)
        if self._judge.is_complete():
            tree = self._judge.tree()
            self._take_tree(tree if self._best is None else self._judge.cross(self._best, tree))

    def _take_tree(self, tree: Indices) -> None:
        job = self._job
        self._judge.take(tree)
        self._best, self._cost, self._anneals_at_gain = tree, self._judge.cost, self._anneals
        self._bound.tree = self._map.arcs(tree)
        self._offer(self._map.flow(tree, self._overload_cost))
        job.budget.charge(5e-4 + 2e-7 * job.network.arcs + self._judge.take_work())

    def _offer(self, flow: Floats) -> None:
        network = self._job.network
        flow = np.minimum(flow, network.capacity)
        if network.cost(flow) < network.cost(self.flow) and network.is_feasible(flow):
            self.flow = flow
            self._job.incumbent.offer(flow)

    def _remainder(self, has_new_prices: bool) -> Remainder | None:
        bound, job = self._bound, self._job
        is_wanted = job.options.presolve != "off" and "deletion" not in job.options.disabled
        if bound.prices is None or bound.guide.graph is None or not is_wanted:
            return None
        if has_new_prices:
            self._deletion.take(bound.guide.graph, bound.prices)
        remainder = self._deletion.remainder(self.flow)
        share = _SETTINGS.worth_presolving_when_stalled if bound.ended else _SETTINGS.worth_presolving
        spare = np.count_nonzero(self.flow == 0)
        left = np.count_nonzero(remainder.kept) - (job.network.arcs - spare)
        return remainder if left < share * spare and not job.budget.exhausted else None

    def _has_stalled(self, share: float) -> bool:
        gap = self._job.network.cost(self.flow) - float(self._bound.in_components.sum())
        return self._bound.lately_gained() < share * gap

    @property
    def _anneals(self) -> int:
        return sum(search.anneals for search in self._searches)

    def _is_idle(self) -> bool:
        return self._anneals - self._anneals_at_gain >= _SETTINGS.idle_anneals


def _pairs(structure: Structure) -> int:
    """Of a sink and an arc, in the component that has most."""
    network, component = structure.forwards, structure.component
    sinks = np.bincount(component[network.supply < 0], minlength=network.nodes)
    return int((sinks * np.bincount(component[network.tail], minlength=network.nodes)).max())
