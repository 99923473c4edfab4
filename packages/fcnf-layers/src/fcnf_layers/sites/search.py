"""Shares the budget for a location problem between its tree and its neighbourhoods, in rounds."""

import math

import numpy as np

from fcnf_core import Budget, Floats
from fcnf_core.job import ProblemJob
from fcnf_layers.sites.neighbourhoods import SiteNeighbourhoods
from fcnf_layers.sites.recognition import Siting, recognise_sites
from fcnf_layers.sites.tree import SiteTree, TreeSettings

_ROUND = (0.01, 0.25)
"""Each task of a round gets a third of the work so far, within these limits."""
_PATIENCE = 0.4
"""A problem that has no plan after this share of the budget is left to another search."""
_WORK_PER_LINK = 6e-8


def search_sites(job: ProblemJob) -> bool:
    """Solves a choice of sites for whole customers. Says whether that leaves nothing for another search to do."""
    if job.budget.exhausted:
        return False
    siting = None if "sites" in job.options.disabled else recognise_sites(job.problem, job.budget)
    return siting is not None and _SiteSearch(job, siting).run()


class _SiteSearch:
    def __init__(self, job: ProblemJob, siting: Siting) -> None:
        self._job, self._siting, location = job, siting, siting.location
        for_tree, for_neighbourhoods = np.random.default_rng(job.options.seed).spawn(2)
        self._tree = SiteTree(location, _first_prices(siting), for_tree, TreeSettings())
        self._near = SiteNeighbourhoods(location, for_neighbourhoods)
        self._reported = math.inf
        if job.incumbent.candidate is not None:
            self._tree.offer(siting.plan_of(job.incumbent.candidate))

    def run(self) -> bool:
        job, tree, budget = self._job, self._tree, self._job.budget
        while not (tree.is_done or budget.exhausted or job.incumbent.within(job.options.gap)):
            if tree.plan is None and budget.spent > _PATIENCE:
                return False
            if tree.plan is None or not tree.is_rooted or "site neighbourhoods" in job.options.disabled:
                with job.ledger.call("bound", "sites", budget):
                    tree.step(budget)
            else:
                self._play_round()
            self._report()
        return job.incumbent.flow is not None and (budget.exhausted or job.incumbent.within(job.options.gap))

    def _play_round(self) -> None:
        """Runs the tree beside the neighbourhoods.

        Neither sees the other's plans before the end, so that runs repeat.
        """
        job, tree, location = self._job, self._tree, self._siting.location
        assert tree.plan is not None
        plan, price = tree.plan, tree.root.price.copy()
        length = float(np.clip(job.budget.work / 3, *_ROUND))

        def branch(share: Budget) -> None:
            with share.portion(length) as budget, job.ledger.call("bound", "sites", budget):
                while not (tree.is_done or budget.exhausted):
                    tree.step(budget)

        def improve(share: Budget) -> None:
            nonlocal plan
            with share.portion(length) as budget, job.ledger.call("move", "site neighbourhoods", budget) as tally:
                before = location.cost_of(plan)
                while not budget.exhausted:
                    plan = self._near.improve(plan, price, budget)
                tally.gain = before - location.cost_of(plan)

        job.budget.run_all([branch, improve], job.options.threads)
        tree.offer(plan)

    def _report(self) -> None:
        job, tree = self._job, self._tree
        if tree.plan is not None and tree.cost < self._reported:
            self._reported = tree.cost
            job.incumbent.offer(*self._siting.flow_of(tree.plan))
            job.budget.charge(_WORK_PER_LINK * len(job.problem.links))
        if math.isfinite(tree.bound):
            job.incumbent.raise_bound(tree.bound + self._siting.paid)


def _first_prices(siting: Siting) -> Floats:
    """Returns what each customer costs at its best site, if that is full and spreads its fixed cost."""
    location = siting.location
    spread = np.outer(location.demand, location.fixed_cost / location.capacity.clip(min=location.demand.min()))
    price: Floats = (location.cost + spread).min(axis=1)
    return price
