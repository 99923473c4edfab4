"""Lagrangian relaxation of a town's limits: runs at prices give bounds, and their trees are fitted to the limits."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fcnf_core import Floats, Mask, Status
from fcnf_core.job import ProblemJob
from fcnf_core.problem.candidate import Candidate
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.problem import Problem
from fcnf_core.solving import Solve
from fcnf_layers.limits.fitting import Fit, Fitter
from fcnf_layers.limits.frontier import Frontier
from fcnf_layers.limits.pricing import Pricing
from fcnf_layers.limits.regions import Branch, region_between
from fcnf_layers.towns.suiting import has_tree_plans, is_like_streets


@dataclass(frozen=True)
class _Settings:
    short_run: float = 0.06
    long_run: float = 0.85
    fitting: float = 0.04
    """These three are shares of what is left. Trees are fitted after each run."""
    doubting_run: float = 0.25
    """The first long run has only this share if no limit seems to bind, since short runs miss large plans."""
    short_runs: int = 5
    steady: float = 0.1
    """The long runs begin after so many short ones, or once no price moves by more than this share."""
    most_for_short_runs: float = 0.15
    """They also begin once there is a plan and this share is spent, since a large town's runs are slow to start."""
    long_runs: int = 4
    least_left: float = 0.3
    """Another follows if one ends early, with this share of the budget left. The branching leaves as much."""
    settled: float = 0.1
    """None follows once no price could close more than this share of the gap."""
    growth: float = 4.0
    """While no plan keeps a limit, its price rises by this factor."""
    branch_run: float = 0.25
    """The share of what is left that a run in a branch may take. It stops within the `settled` share of the gap."""
    runs_per_branch: int = 8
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


@dataclass(eq=False)
class _Leaf:
    """A branch that has not been split, with prices of its own and a bound on all its plans that keep the limits."""

    branch: Branch
    frontier: Frontier
    bound: float = -np.inf
    runs: int = 0


class _Search:
    def __init__(self, job: ProblemJob, pricing: Pricing, solve: Solve) -> None:
        self._job, self._pricing, self._solve = job, pricing, solve
        self._rng = np.random.default_rng(job.options.seed)
        self._root = _Leaf(Branch(np.zeros(job.problem.nodes, np.bool_)), Frontier(np.zeros(len(pricing.limits))))
        self._plans: list[Candidate] = []
        """One from each run. They may break the limits."""

    def run(self) -> bool:
        job, budget, incumbent, frontier = self._job, self._job.budget, self._job.incumbent, self._root.frontier
        incumbent.offer(job.problem.no_flow)
        for _ in range(_SETTINGS.short_runs):
            before = frontier.prices
            if not self._run_and_fit(_SETTINGS.short_run):
                break
            is_steady = (np.abs(frontier.prices - before) <= _SETTINGS.steady * before).all()
            if incumbent.flow is not None and (is_steady or budget.spent > _SETTINGS.most_for_short_runs):
                break
        if incumbent.flow is None or not self._plans:
            return incumbent.proof is not None
        for run in range(_SETTINGS.long_runs):
            if not self._has_time() or self._is_settled(self._root):
                break
            self._run_and_fit(_SETTINGS.long_run if run or frontier.prices.any() else _SETTINGS.doubting_run)
        is_plain_flow = job.problem.diversity is None and job.problem.cases is None
        if is_plain_flow and job.problem.spare_supply and "reaches" not in job.options.disabled:
            self._branch()
        self._improve(0.0)
        return not self._is_open()

    def _is_open(self) -> bool:
        return not (self._job.budget.exhausted or self._job.incumbent.within(self._job.options.gap))

    def _has_time(self) -> bool:
        return self._is_open() and self._job.budget.spent < 1 - _SETTINGS.least_left

    def _is_settled(self, leaf: _Leaf) -> bool:
        return leaf.frontier.ceiling - leaf.bound < _SETTINGS.settled * (self._job.incumbent.cost - leaf.bound)

    def _run_and_fit(self, share: float) -> bool:
        """Makes a run over all plans, and fits trees to the limits. Says whether there is reason to go on."""
        job = self._job
        has_plan = self._run(self._root, share, job.options.gap / 4)
        job.incumbent.raise_bound(self._root.bound)
        if has_plan:
            self._improve((1 - _SETTINGS.fitting) * job.budget.left)
        return has_plan and self._is_open()

    def _run(self, leaf: _Leaf, share: float, gap: float) -> bool:
        """Solves a branch at its prices, fits the plan to the limits, and moves the prices. Says if it found a plan."""
        job, pricing, prices, budget = self._job, self._pricing, leaf.frontier.prices, self._job.budget
        priced, links = pricing.priced(prices), len(job.problem.links)
        problem, margin = leaf.branch.problem_of(priced)
        start = self._start(leaf)
        start = np.pad(start, (0, len(problem.links) - links)) if isinstance(start, np.ndarray) else start
        options = replace(
            job.options.starting_from(start), listener=None, seed=job.options.seed + len(self._plans), gap=gap
        )
        with budget.portion(share * budget.left) as portion:
            result = self._solve(problem, portion, options)
        job.count(prices=1)
        leaf.runs += 1
        for tally in result.statistics:
            job.ledger.add(tally)
        if result.status is Status.INFEASIBLE and leaf is self._root:
            job.incumbent.proof = result
        if result.lower_bound is not None:
            leaf.bound = max(leaf.bound, pricing.bound(result.lower_bound - margin, prices))
        if result.flow is None:
            return False
        self._plans.append(plan := pricing.plan(result.flow[:links] if result.flows is None else result.flows, priced))
        self._take(Fit(plan, pricing.excess(plan), np.array([plan.costs.total])), leaf)
        if self._is_open():
            self._take(Fitter(pricing, prices, budget).fit(plan, None, self._rng, budget), leaf)
        self._move_prices(leaf)
        return True

    def _plans_of(self, branch: Branch) -> list[Candidate]:
        plans = filter(None, [self._job.incumbent.candidate, *self._plans])
        return [plan for plan in plans if branch.holds(self._job.problem, plan)]

    def _start(self, leaf: _Leaf) -> Floats | Flows | None:
        """Returns the flow that is cheapest at a branch's prices.

        Until some plan keeps the limits, a run starts afresh, since a short one keeps the plants of its start.
        """
        if self._job.incumbent.flow is None or not (plans := self._plans_of(leaf.branch)):
            return None if self._plans else self._job.options.whole_start
        return min(plans, key=lambda plan: self._pricing.priced_cost(plan, leaf.frontier.prices)).whole_flow

    def _move_prices(self, leaf: _Leaf) -> None:
        """A limit that no plan keeps gets at least a price at which it is worth as much as the first plan costs."""
        first, most = self._plans[0], np.array([limit.most for limit in self._pricing.limits])
        scale = np.maximum(np.abs(self._pricing.excess(first) + most), np.abs(most))
        least = (first.terms or 1.0) / np.where(scale > 0, scale, 1.0)
        leaf.frontier.move_prices(np.maximum(_SETTINGS.growth * leaf.frontier.prices, least))

    def _branch(self) -> None:
        """Works on the branch with the lowest bound: it gets runs until its prices are settled, and is then split."""
        job, leaves = self._job, [self._leaf(self._root.branch, self._root)]
        while self._has_time():
            leaf = min(leaves, key=lambda leaf: leaf.bound)
            if not self._is_settled(leaf) and leaf.runs < _SETTINGS.runs_per_branch:
                gap = _SETTINGS.settled / 2 * (job.incumbent.cost - leaf.bound) / (abs(job.incumbent.cost) or 1.0)
                if not self._run(leaf, _SETTINGS.branch_run, gap):
                    return
                job.incumbent.raise_bound(min(leaf.bound for leaf in leaves))
            elif (region := self._region(leaf)) is not None:
                job.count(reaches=1)
                leaves.remove(leaf)
                leaves += [self._leaf(branch, leaf) for branch in leaf.branch.split(region)]
            else:
                return

    def _leaf(self, branch: Branch, parent: _Leaf) -> _Leaf:
        """Its frontier has only whole plans, since the knapsack does not tell where its other trees reach."""
        leaf = _Leaf(branch, Frontier(parent.frontier.prices), parent.bound)
        for plan in self._plans_of(branch):
            leaf.frontier.add(self._pricing.excess(plan), np.array([plan.costs.total]))
        self._move_prices(leaf)
        return leaf

    def _region(self, leaf: _Leaf) -> Mask | None:
        """Returns a region that parts the cheapest plan within the limits from the cheapest beyond, at the prices."""
        pricing, prices = self._pricing, leaf.frontier.prices
        plans = sorted(self._plans_of(leaf.branch), key=lambda plan: pricing.priced_cost(plan, prices))
        sides = {bool((pricing.excess(plan) > 0).any()): plan for plan in reversed(plans)}
        if len(sides) < 2:
            return None
        smaller, larger = sorted(sides.values(), key=lambda plan: np.count_nonzero(plan.flow))
        return region_between(pricing.priced(prices), smaller, larger)

    def _improve(self, reserve: float) -> None:
        """Each thread lays a plan's streets anew and fits them again, until only this much of the budget is left."""
        job, incumbent, rng, idle = self._job, self._job.incumbent, self._rng, 0
        while (best := incumbent.candidate) and idle < _SETTINGS.patience and self._is_open():
            if job.budget.left <= reserve:
                return
            fitter, tasks = Fitter(self._pricing, self._root.frontier.prices, job.budget), []
            for own in rng.spawn(job.options.threads):
                other, guide = (self._plans[index] for index in rng.integers(len(self._plans), size=2))
                plan = other if idle and rng.random() < _SETTINGS.restarts else best
                tasks.append(partial(fitter.fit, plan, guide, own))
            with job.ledger.call("move", "prices", job.budget) as tally:
                for fit in job.budget.run_all(tasks, len(tasks)):
                    self._take(fit, self._root)
                tally.gain = best.costs.total - incumbent.cost
            self._move_prices(self._root)
            idle = 0 if incumbent.cost < best.costs.total - 1e-9 * best.terms else idle + 1

    def _take(self, fit: Fit | None, leaf: _Leaf) -> None:
        if fit is None:
            return
        self._job.incumbent.offer(fit.plan.whole_flow, fit.plan.choices)
        self._root.frontier.add(fit.excess, fit.costs)
        if leaf is not self._root and leaf.branch.holds(self._job.problem, fit.plan):
            leaf.frontier.add(self._pricing.excess(fit.plan), np.array([fit.plan.costs.total]))
