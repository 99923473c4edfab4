"""How the budget for a problem with rules or cases is shared among a relaxation, neighbourhoods and the whole."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from fcnf_core import Budget, Floats, NetworkError, Options, Progress, Result, Status, UnbalancedError
from fcnf_core.job import ProblemJob
from fcnf_core.problem.breaches import without_rules
from fcnf_core.problem.candidate import candidate_of
from fcnf_core.problem.expansion import Cut, is_expandable
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.problem import Customers
from fcnf_core.rounding import sum_down
from fcnf_core.solving import Infeasibility, Solve
from fcnf_layers.rules.exact import solve_scope
from fcnf_layers.rules.neighbourhoods import Neighbourhoods
from fcnf_layers.rules.shortage import lone_shortage
from fcnf_layers.rules.simpler import links_free_of_design, peaks_of, periods_of, relaxation_of
from fcnf_layers.rules.urges import urge_for
from fcnf_layers.rules.ways import Reach, Scope


@dataclass(frozen=True)
class _Settings:
    few_ways: int = 300
    few_links: int = 40
    """With no more than either of these, the whole program comes first. Sizes add ways, but little difficulty."""
    whole_first_share: float = 0.85
    most_ways: int = 60_000
    """With more, HiGHS would not get as far as a bound."""
    most_ways_along: int = 400_000
    relaxation_share: float = 0.15
    large_relaxation_share: float = 0.4
    """For a problem with more than `most_ways`."""
    unbound_share: float = 0.8
    """What the relaxation gets of the rest if its own plan keeps the rules, or is likely to."""
    peaks_share: float = 0.4
    along_share: float = 0.2
    widths: tuple[int, ...] = (0, 3, 10, 40)
    """The links into each node that are added, in turn, to those of a flow that breaks the rules."""
    improving_share: float = 0.75
    neighbourhood_share: float = 0.04
    first_nodes: int = 16
    growth: float = 1.15
    easy: float = 0.15
    """The share of its budget within which a neighbourhood shows that it could be larger."""
    patience: int = 12
    """After this many neighbourhoods without a gain, the whole program has its turn."""


_SETTINGS = _Settings()


def search_rules(job: ProblemJob, solve: Solve) -> None:
    """Goes on from the job's incumbent. `solve` is for problems that have no rules, or no products and periods."""
    _Search(job, solve).run()


class _Search:
    def __init__(self, job: ProblemJob, solve: Solve) -> None:
        self._job, self._solve, self._incumbent = job, solve, job.incumbent
        self._reach, self._whole = Reach(job.problem, job.budget), Scope.whole(job.problem)
        self._near, self._nodes = Neighbourhoods(job.problem, job.options.seed), float(_SETTINGS.first_nodes)
        self._ways = self._reach.count_of_ways(self._whole.links)
        self._each = _SETTINGS.neighbourhood_share * job.budget.left

    def run(self) -> None:
        job, budget = self._job, self._job.budget
        self._incumbent.offer(job.problem.no_flow)
        if self._ways <= _SETTINGS.few_ways or len(job.problem.links) <= _SETTINGS.few_links:
            with budget.portion(_SETTINGS.whole_first_share * budget.left) as portion:
                self._prove(portion)
            if self._incumbent.proof is not None and job.problem.cases is None:  # a cut would say more
                self._relax(_SETTINGS.relaxation_share, None)
        if not self._is_open(budget):
            return
        self._begin(
            _SETTINGS.relaxation_share if self._ways <= _SETTINGS.most_ways else _SETTINGS.large_relaxation_share
        )
        if self._incumbent.flow is None and self._ways > _SETTINGS.most_ways_along and self._is_open(budget):
            self._begin(_SETTINGS.unbound_share)
        self._finish()

    def _begin(self, share: float) -> None:
        """Gets a first bound and a first plan from simpler problems."""
        job = self._job
        if job.problem.cases is not None:
            self._begin_cases(share)
            return
        flow = self._relax_while_kept(share, job.options.start)
        if self._incumbent.flow is None and self._is_open(job.budget):
            flow = flow if (serving := self._serve_all(share)) is None else serving
        for guide in [guide for guide in (job.options.start, flow) if guide is not None] or [job.problem.no_flow]:
            self._follow(guide)

    def _begin_cases(self, share: float) -> None:
        """Programs with cases are large, so each further step is taken only while nothing flows in the best plan."""
        job, start = self._job, self._job.options.start_flows
        if self._has_flow() and self._incumbent.bound > -math.inf:  # a faster search has been here
            return
        flow = self._solve_periods(share) if job.problem.rules is None else self._relax_while_kept(share, start)
        guides = [guide for guide in (start, flow) if guide is not None] or [job.problem.no_flow]
        steps: list[Callable[[], None]] = [self._serve_peaks, *(partial(self._follow, guide) for guide in guides)]
        for step in steps:
            if self._is_open(job.budget) and not self._has_flow():
                step()

    def _has_flow(self) -> bool:
        plan = self._incumbent.candidate
        return plan is not None and bool(plan.design_flow.any())

    def _finish(self) -> None:
        job, budget = self._job, self._job.budget
        can_prove = self._ways <= _SETTINGS.most_ways and not {"bounds", "whole program"} & job.options.disabled
        if self._incumbent.flow is None:
            if job.problem.cases is not None and self._is_open(budget):
                with budget.portion(_SETTINGS.along_share * budget.left) as portion:
                    self._refute(lone_shortage(job.problem, portion))
            self._prove(budget)
        elif not can_prove:
            self._improve(budget, math.inf)
        elif job.options.threads > 1 and not budget.repeatable:
            budget.run_all([self._prove, lambda share: self._improve(share, math.inf)], threads=2)
        else:
            with budget.portion(_SETTINGS.improving_share * budget.left) as portion:
                self._improve(portion, _SETTINGS.patience)
            self._prove(budget)

    def _is_open(self, budget: Budget) -> bool:
        return not (budget.exhausted or self._incumbent.proof or self._incumbent.within(self._job.options.gap))

    def _refute(self, cut: Cut | None) -> None:
        if cut is not None:
            self._incumbent.proof = Infeasibility.shown_by(cut, "auto", self._job.budget.elapsed)

    def _relax_while_kept(self, share: float, start: Floats | Flows | None) -> Floats | Flows | None:
        """The problem without rules gets most of the budget if its own plan keeps them, or is likely to."""
        problem, incumbent = self._job.problem, self._incumbent
        is_only_forced = problem.rules is not None and problem.rules.kinds == ["force"]
        flow = self._relax(_SETTINGS.unbound_share if is_only_forced else share, start)
        total = flow.total(len(problem.links)) if isinstance(flow, Flows) else flow
        is_kept = total is not None and incumbent.flow is not None and np.array_equal(total, incumbent.flow)
        return self._relax(_SETTINGS.unbound_share, flow) if is_kept and self._is_open(self._job.budget) else flow

    def _relax(self, share: float, start: Floats | Flows | None) -> Floats | Flows | None:
        """Solves the problem without its rules, for a bound and a flow that may keep them."""
        job, incumbent = self._job, self._incumbent
        relaxed, paid = relaxation_of(job.problem)
        if "without rules" in job.options.disabled or not (relaxed.cases is not None or is_expandable(relaxed)):
            return None

        def take(progress: Progress | Result, flow: Floats | Flows | None) -> bool:
            if flow is not None and (relaxed.cases is None or isinstance(flow, Flows)):
                incumbent.offer(flow)
            if progress.lower_bound is not None and incumbent.proof is None:
                incumbent.raise_bound(progress.lower_bound + paid)
            return incumbent.within(job.options.gap)

        options = replace(job.options, listener=None if job.budget.repeatable else take).starting_from(start)
        with job.budget.portion(share * job.budget.left) as portion:
            result = self._solve(relaxed, portion, options)
        for tally in result.statistics:
            job.ledger.add(tally)
        take(result, result.whole_flow)
        if result.status is Status.INFEASIBLE:
            incumbent.proof = result
        return result.whole_flow

    def _serve_all(self, share: float) -> Floats | None:
        """Where a limit wants customers served, a flow that serves them all may keep it, and can be pruned."""
        job, (relaxed, _) = self._job, without_rules(self._job.problem)
        customers = relaxed.customers
        if not (is_wanted := urge_for(job.problem, "served")[0] & customers.optional).any():
            return None
        prices = (np.where(is_wanted, np.inf, price) for price in (customers.unmet_cost, customers.skip_cost))
        serving = replace(relaxed, customers=Customers(customers.demand, *prices))
        with suppress(NetworkError), job.budget.portion(share * job.budget.left) as portion:
            if (flow := self._solve(serving, portion, replace(job.options, listener=None)).flow) is not None:
                self._incumbent.offer(flow)
                return flow
        return None

    def _serve_peaks(self) -> None:
        """Keeps the rules with one flow that serves every peak, and routes the products and periods on that design."""
        job, budget, problem = self._job, self._job.budget, self._job.problem
        is_free = links_free_of_design(problem)
        if is_free is None or self._reach.count_of_ways(is_free) > _SETTINGS.most_ways_along:
            return
        peaks, design = peaks_of(problem), None
        with suppress(NetworkError), budget.portion(_SETTINGS.peaks_share * budget.left) as portion:
            if (result := self._solve(peaks, portion, self._afresh())).flow is not None:
                design = candidate_of(peaks, result.flow, peaks.slack(result.flow), result.choices)
        if design is not None:
            with budget.portion(_SETTINGS.peaks_share * budget.left) as portion:
                self._try(Scope(is_free, problem.sites.supply > 0, design), portion, job.options.seed)

    def _solve_periods(self, share: float) -> Flows | None:
        """Solves each period on its own, for a bound. With only one product, their flows make a plan."""
        job, budget, incumbent = self._job, self._job.budget, self._incumbent
        flows, bounds = np.zeros((len(job.problem.weight), len(job.problem.links))), list[float]()
        options, each = self._afresh(), share * budget.left / len(flows)
        for period, alone in periods_of(job.problem):
            if budget.exhausted or not is_expandable(alone):
                return None
            with suppress(UnbalancedError), budget.portion(each) as portion:
                result = self._solve(alone, portion, options)
                if isinstance(result, Infeasibility) and result.cut is not None:
                    self._refute(lone_shortage(job.problem, budget) or replace(result.cut, period=period))
                    return None
                if result.flow is not None and result.lower_bound is not None:
                    flows[period], options = result.flow, options.starting_from(result.flow)
                    bounds.append(result.lower_bound)
        if len(bounds) == len(flows):
            incumbent.raise_bound(sum_down(np.array(bounds)))
        incumbent.offer(guide := Flows.by_period(flows))
        return guide

    def _afresh(self) -> Options:
        """The options for a problem to which the caller's start and listener do not apply."""
        return replace(self._job.options.starting_from(None), start_choices=None, listener=None)

    def _follow(self, guide: Floats | Flows) -> None:
        """Looks for a plan that differs little from a flow, and further afield for as long as there is none."""
        job, budget = self._job, self._job.budget
        if not self._is_open(budget):
            return
        plan = candidate_of(job.problem, guide, job.problem.slack(guide))
        mended = (self._near.mending(plan, width) for width in (0, 2) if plan.design_flow.any())
        wider = (self._near.along(plan.design_flow, width) for width in _SETTINGS.widths)
        for scope in chain(filter(None, mended), wider):
            if not self._is_open(budget) or self._reach.count_of_ways(scope.links) > _SETTINGS.most_ways_along:
                return
            with budget.portion(_SETTINGS.along_share * budget.left) as portion:
                self._try(scope, portion, job.options.seed)
            if self._incumbent.flow is not None:
                return

    def _improve(self, budget: Budget, patience: float) -> None:
        """Neighbourhoods grow while HiGHS can finish them, and shrink when it cannot."""
        job, idle, turn = self._job, 0, 0
        while idle < patience and self._is_open(budget) and "neighbourhoods" not in job.options.disabled:
            plan, turn = self._incumbent.candidate, turn + 1
            assert plan is not None
            with budget.portion(self._each) as portion:
                self._try(self._near.around(plan, int(self._nodes)), portion, job.options.seed + turn)
                spent = portion.spent
            has_gained = self._incumbent.cost < plan.costs.total - 1e-9 * plan.terms
            idle = 0 if has_gained else idle + 1
            factor = _SETTINGS.growth ** (-2 if spent >= 1 else 2 if spent < _SETTINGS.easy else 0 if has_gained else 1)
            self._nodes = min(max(self._nodes * factor, 2), 2 * job.problem.nodes)

    def _try(self, scope: Scope, budget: Budget, seed: int) -> None:
        before = self._incumbent.cost
        with self._job.ledger.call("move", "neighbourhoods", budget) as tally:
            solve_scope(self._job, self._reach, scope, budget, seed)
            tally.gain = before - self._incumbent.cost if math.isfinite(before) else 0.0

    def _prove(self, budget: Budget) -> None:
        job, incumbent, before = self._job, self._incumbent, self._incumbent.bound
        if (
            not self._is_open(budget)
            or "whole program" in job.options.disabled
            or self._ways > _SETTINGS.most_ways_along
        ):
            return

        def take(bound: float) -> None:
            """A bound that is really above a checked plan is HiGHS's error, and proves nothing."""
            plan = incumbent.candidate
            if plan is None or bound <= incumbent.cost + 2e-7 * (plan.terms or 1.0):
                incumbent.raise_bound(min(bound, incumbent.cost))

        with job.ledger.call("bound", "whole program", budget) as tally:
            bound = solve_scope(job, self._reach, self._whole, budget, job.options.seed, take)
            if bound == math.inf and incumbent.flow is None:
                incumbent.proof = Infeasibility(Status.INFEASIBLE, "auto", job.budget.elapsed)
            else:
                take(bound)
            tally.gain = incumbent.bound - before if math.isfinite(before) else 0.0
