"""The tree search and a bound take rounds side by side, and share what they have found after each."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fcnf_core import Floats, Indices, Job
from fcnf_core.job import ProblemJob
from fcnf_core.trees import TreeChain
from fcnf_layers.streets.guide import Guide
from fcnf_layers.streets.plans import Plan, Planner
from fcnf_layers.streets.search import TreeSearch
from fcnf_layers.streets.worker import Worker, advance_all


@dataclass(frozen=True)
class _Settings:
    first_round: float = 1e-6
    longest_round: float = 8e-6
    """These two are seconds for each arc."""
    least_round: float = 3e-3
    round_growth: float = 1.5
    work_per_offer: float = 1e-7
    """For each arc."""


_SETTINGS = _Settings()


class Rounds:
    """A subclass says what passes between its `bound` and the search after a round, and when to stop.

    `flow` is the best that the incumbent has been offered, and `cost` is its cost.
    """

    def __init__(
        self, job: Job | ProblemJob, planner: Planner, bound: Worker, search: Callable[[int], TreeSearch], arcs: int
    ) -> None:
        self._budget, self._options, self._incumbent = job.budget, job.options, job.incumbent
        self._planner, self._bounder, self._new_search, self._arcs = planner, bound, search, arcs
        self._searches, self._chain = [search(0)], TreeChain(planner.streets, 0)
        self._best: Plan | None = None
        self._anneals_at_gain = 0
        self.flow: Floats | None = None
        self.cost = np.inf

    def play(self) -> None:
        budget, reserve = self._budget, 0.0
        length = max(_SETTINGS.first_round * self._arcs, _SETTINGS.least_round)
        longest = max(_SETTINGS.longest_round * self._arcs, 10 * _SETTINGS.least_round)
        try:
            while not budget.exhausted and budget.seconds_left > reserve and (workers := self._workers()):
                advance_all(workers, min(length, budget.seconds_left - reserve), budget, self._options.threads)
                began, length = time.perf_counter(), min(length * _SETTINGS.round_growth, longest)
                self._gather()
                self._incumbent.raise_bound(self._bound())
                reserve = time.perf_counter() - began + max(worker.longest_step for worker in workers) / 2
                if self._incumbent.within(self._options.gap) or self._is_over(reserve):
                    return
        finally:
            for worker in (self._bounder, *self._searches):
                worker.close()

    def _guide(self) -> Guide:
        """What the bound tells the search for the next round."""
        raise NotImplementedError

    def _bound(self) -> float:
        raise NotImplementedError

    def _improved(self, plan: Plan) -> None:
        """Tells the bound of a better plan."""
        raise NotImplementedError

    def _is_over(self, reserve: float) -> bool:
        """Whether another method should go on from here. A round may overrun by `reserve` seconds."""
        raise NotImplementedError

    def _suggested(self) -> Floats | None:
        """Takes away a flow that the bound points to, which may overload streets."""
        return None

    def _overload_price(self, plan: Plan) -> float:
        """What a unit of overload costs when two threads' trees are crossed."""
        raise NotImplementedError

    def _offer(self, plan: Plan) -> None:
        self._incumbent.offer(plan.flow)

    def _workers(self) -> list[Worker]:
        bounding = [] if self._bounder.ended else [self._bounder]
        while len(self._searches) < self._options.threads - len(bounding):
            self._searches.append(self._new_search(len(self._searches)))
        for search in self._searches:
            search.best, search.guide = self._best, self._guide()
        return [worker for worker in (*bounding, *self._searches) if not (worker.ended or worker.is_waiting)]

    def _gather(self) -> None:
        before = np.inf if self._best is None else self._best.cost
        plans = [search.best for search in self._searches if search.best is not None]
        cost, found = self._incumbent.cost, self._incumbent.flow
        if found is not None and not self._budget.repeatable and cost + 1e-9 * abs(cost) < self.cost:
            self._take_flow(found, cost)
        if (suggested := self._suggested()) is not None:
            self._take_streets_of(suggested)
        for plan in plans:
            if self._best is None or self._best.cost >= before or not self._budget.seconds_left:
                self._take(plan if self._best is None or plan.cost <= self._best.cost else None)
            elif plan.cost < before:
                better, other = sorted((self._best, plan), key=lambda each: each.cost)
                self._take(self._crossed(better, other.tree))

    def _take_flow(self, flow: Floats, cost: float) -> None:
        """Takes a feasible flow from outside: the start, or one that a cluster has found."""
        if cost < self.cost:
            self.flow, self.cost = flow, cost
        self._take_streets_of(flow)

    def _take_streets_of(self, flow: Floats) -> None:
        self._chain.span(self._planner.carrying(flow))
        if self._chain.is_complete():
            tree, best = self._chain.tree(), self._best
            self._take(self._crossed(best, tree) if best else self._planner.plan(tree, self._budget))

    def _crossed(self, plan: Plan, tree: Indices) -> Plan:
        self._chain.reprice(0, self._overload_price(plan))
        tree, gain = self._chain.cross(plan.tree, tree)
        self._budget.charge(self._chain.take_work())
        child = self._planner.plan(tree, self._budget) if gain > 0 else None
        return child if child is not None and child.cost < plan.cost else plan

    def _take(self, plan: Plan | None) -> None:
        earlier, self._best = self._best, plan or self._best
        if plan is not None and (earlier is None or plan.cost < earlier.cost):
            self._improved(plan)
            self._anneals_at_gain = self._anneals
            self._budget.charge(3e-4 + _SETTINGS.work_per_offer * self._arcs)
            if plan.cost < self.cost:
                self.flow, self.cost = plan.flow, plan.cost
                self._offer(plan)

    @property
    def _anneals(self) -> int:
        return sum(search.anneals for search in self._searches)

    @property
    def _idle_anneals(self) -> int:
        """How many anneals have ended since the last gain."""
        return self._anneals - self._anneals_at_gain
