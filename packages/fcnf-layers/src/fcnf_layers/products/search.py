"""Shares the budget for a problem with products or periods between its tree and its neighbourhoods, in rounds."""

import math
from functools import partial

import numpy as np

from fcnf_core.job import ProblemJob
from fcnf_core.products.freight import Plan
from fcnf_core.products.lowering import Lowering
from fcnf_layers.products.planner import Planner
from fcnf_layers.products.players import Helper, Prover
from fcnf_layers.products.suiting import fits_in_memory, is_like_one_flow
from fcnf_layers.products.work import WORK_PER_ENTRY

_ROUND = (0.005, 0.25)
"""The least and the most work for each task in a round. Between them it is a third of the work so far."""
_PATIENCE = 0.5
"""The share of the budget after which a problem may be left to the general search."""
_DEARER, _WIDE_GAP = 1.001, 0.05
_COMMODITIES_FOR_ALL_HELPERS = 200_000
"""Each helper holds paths for every commodity, so this limits their number."""


def search_products(job: ProblemJob) -> bool:
    """Says whether it leaves nothing for another search to do."""
    if job.budget.exhausted:
        return False
    lowering = Lowering(job.problem)
    freight = lowering.freight
    job.budget.charge(WORK_PER_ENTRY * (freight.arcs.unit_cost.size + 10 * len(job.problem.amounts)))
    return len(freight.arcs.gate) > 0 and fits_in_memory(freight, job.budget) and _Search(job, lowering).run()


class _Search:
    """No task sees what another finds until the round has ended, so a run under a work limit repeats."""

    def __init__(self, job: ProblemJob, lowering: Lowering) -> None:
        self._job, self._lowering, freight, options = job, lowering, lowering.freight, job.options
        self._prover, self._reported = Prover(job, Planner(freight, job.budget, options.seed)), math.inf
        self._is_like_one_flow = is_like_one_flow(job.problem)
        count = max(min(options.threads - 1, _COMMODITIES_FOR_ALL_HELPERS // len(freight.commodities)), 1)
        randoms = np.random.default_rng(options.seed).spawn(count * ("product neighbourhoods" not in options.disabled))
        start = None if job.incumbent.candidate is None else lowering.design_of(job.incumbent.candidate)
        self._helpers = [
            Helper(job, Planner(freight, job.budget, int(random.integers(2**63))), random, start) for random in randoms
        ]

    def run(self) -> bool:
        job, budget = self._job, self._job.budget
        plays = [self._prover.play, *(helper.play for helper in self._helpers)]
        while not (self._prover.is_done or budget.exhausted or job.incumbent.within(job.options.gap)):
            if budget.spent > _PATIENCE and self._is_better_left():
                return False
            length = float(np.clip(budget.work / 3, *_ROUND))
            budget.run_all([partial(play, length) for play in plays], job.options.threads)
            self._confer()
            self._report(self._prover.planner.plan)
        return job.incumbent.flow is not None and (budget.exhausted or job.incumbent.within(job.options.gap))

    def _is_better_left(self) -> bool:
        """It is if the best plan does not hold at its cost, or if the gap is wide and one flow may do better."""
        incumbent = self._job.incumbent
        is_dearer = incumbent.cost > _DEARER * self._prover.planner.cost
        return is_dearer or (self._is_like_one_flow and not incumbent.within(_WIDE_GAP))

    def _confer(self) -> None:
        """Gives every task the best plan, and the helpers the root as it now stands."""
        prover, guide = self._prover, self._prover.guide()
        for helper in self._helpers:
            prover.planner.offer(helper.planner.plan)
        for helper in self._helpers:
            helper.planner.offer(prover.planner.plan)
            helper.follow(guide, is_fit=prover.can_guide)

    def _report(self, plan: Plan | None) -> None:
        if plan is not None and plan.cost < self._reported:
            self._reported = plan.cost
            self._job.incumbent.offer(*self._lowering.flows_of(plan))
            self._job.budget.charge(5 * WORK_PER_ENTRY * (len(plan.paths.arcs) + len(self._job.problem.links)))
        if self._prover.bound < self._lowering.freight.ceiling:  # a higher one means that there is no plan
            self._job.incumbent.raise_bound(self._prover.bound)
