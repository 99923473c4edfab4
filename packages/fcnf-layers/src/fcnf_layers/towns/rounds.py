"""The rounds on a town."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from fcnf_core import Floats
from fcnf_core.job import ProblemJob
from fcnf_core.problem._dead_ends import dead_end_limits
from fcnf_core.problem.flows import Flows
from fcnf_layers.streets.guide import Guide
from fcnf_layers.streets.plans import Plan
from fcnf_layers.streets.rounds import Rounds
from fcnf_layers.towns.bound import TownBound
from fcnf_layers.towns.planner import TownPlanner
from fcnf_layers.towns.search import TownSearch


@dataclass(frozen=True)
class _Settings:
    fruitless_anneals: int = 12
    """After this many anneals without a tree that fits, the problem is expanded."""
    most_exact_streets: int = 400
    """A town that reduces to so few streets is expanded for a proof, once the search is idle."""
    idle_anneals: int = 30
    streets_per_anneal: int = 8
    """A tiny town waits for fewer anneals in both cases: one for each so many streets."""
    full: float = 0.7
    wide_gap: float = 0.15
    wide_first_gap: float = 0.3
    most_general_links: int = 10_000
    general_share: float = 0.4
    """Flows that are no trees may be far better if a plant needs relief, if a link is this `full` at its largest size,
    or if the gap is wide when the bound has ended or made its first run. A town with few enough links is then expanded
    once the search is idle, or else for the last share of the budget."""


_SETTINGS = _Settings()


def play_town(job: ProblemJob) -> bool:
    """Offers plans and bounds to the job's incumbent. Returns False if the expanded problem should be solved too."""
    if job.budget.exhausted:
        return False
    planner = TownPlanner(job.problem, job.budget, pools=True)
    if job.budget.exhausted or not np.isfinite(planner.streets.settled) or not planner.streets.demand.any():
        return False
    rounds = _TownRounds(job, planner)
    rounds.play()
    return not rounds.hands_over


class _TownRounds(Rounds):
    def __init__(self, job: ProblemJob, planner: TownPlanner) -> None:
        self._town_bound = bound = TownBound(job, planner)
        super().__init__(job, planner, bound, partial(TownSearch, job, planner), len(planner.streets.tail))
        self._problem, self._last_part, self.hands_over = job.problem, _SETTINGS.general_share * job.budget.left, False
        self._offer_flows = job.incumbent.offer
        if {"bounds", "clusters"} & job.options.disabled:
            bound.close()
        if job.incumbent.flow is not None:
            self._take_flow(job.incumbent.flow, job.incumbent.cost)

    def _guide(self) -> Guide:
        return self._town_bound.guide

    def _bound(self) -> float:
        return self._town_bound.bound

    def _improved(self, plan: Plan) -> None:
        self._town_bound.plan, self._town_bound.is_waiting = plan, False

    def _offer(self, plan: Plan) -> None:
        self._offer_flows(plan.flow if plan.flows is None else Flows.by_period(plan.flows))

    def _overload_price(self, plan: Plan) -> float:
        return 1e3 * abs(plan.cost) / float(self._planner.streets.demand.sum())

    def _is_over(self, reserve: float) -> bool:
        enough = 1 + len(self._planner.streets.tail) // _SETTINGS.streets_per_anneal
        if self._best is None:
            self.hands_over = self._anneals >= min(_SETTINGS.fruitless_anneals, enough)
        elif self._idle_anneals >= min(_SETTINGS.idle_anneals, enough):
            self.hands_over = len(self._planner.streets.tail) <= _SETTINGS.most_exact_streets or self._may_split(
                self._best
            )
        else:
            self.hands_over = self._budget.left < self._last_part and self._may_split(self._best)
        return self.hands_over

    def _may_split(self, plan: Plan) -> bool:
        problem, bound = self._problem, self._town_bound
        if problem.diversity is not None or len(problem.links) > _SETTINGS.most_general_links:
            return False
        wide = _SETTINGS.wide_gap if bound.ended else _SETTINGS.wide_first_gap
        if bound.has_finished_a_run and plan.cost - bound.bound > wide * abs(plan.cost):
            return True
        return (plan.repair > 0 and problem.cases is None) or bool((np.abs(plan.flow) > self._full_flow).any())

    @cached_property
    def _full_flow(self) -> Floats:
        """The flow above which a link counts as full. It is infinite where the link holds all that could come."""
        links, demand, capacity = self._problem.links, self._problem.customers.demand, self._problem.largest_capacity
        forwards, backwards = dead_end_limits(links.tail, links.head, self._problem.sites.supply, demand)
        most = np.maximum(forwards, np.where(links.two_way, backwards, 0)).clip(max=demand.sum())
        return np.where(capacity < most, _SETTINGS.full * capacity, np.inf)
