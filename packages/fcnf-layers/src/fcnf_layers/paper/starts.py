"""Layer 1: IRLS from five starts."""

from functools import partial

import numpy as np

from fcnf_baselines import run_dssp
from fcnf_core import Budget, Floats, Job, Network, Simplex
from fcnf_core.irls import WeightedQP
from fcnf_layers.paper.pool import ScoredFlow, best_distinct, descend_all

_DSSP_SOLVES = 10


def opening_cost(network: Network, weight: float = 1.0) -> Floats:
    """Returns the cost per unit of a full arc, with its fixed cost counted `weight` times."""
    return network.unit_cost + weight * network.fixed_cost / np.maximum(network.capacity, 1)


def multi_start(job: Job, budget: Budget) -> list[ScoredFlow]:
    """Runs IRLS from five starts, and from the caller's if there is one. Returns the distinct results, best first."""
    network = job.network
    makers = [
        partial(_slope_scaled, job),
        partial(_linear, job, opening_cost(network)),
        partial(_linear, job, network.slopes(max(network.total_supply, 1))),
        partial(_quadratic, job, opening_cost(network)),
        partial(_quadratic, job, network.unit_cost),
    ]
    starts = budget.run_all(makers, job.options.threads)
    given = [] if job.start is None else [ScoredFlow.of(network, job.start)]
    return descend_all(job, best_distinct(starts + given), budget)


def _slope_scaled(job: Job, budget: Budget) -> ScoredFlow | None:
    flow = run_dssp(job.network, budget, iterations=_DSSP_SOLVES, warm=job.relaxation.flow, offer=job.incumbent.offer)
    return None if flow is None else ScoredFlow.of(job.network, flow)


def _linear(job: Job, cost: Floats, budget: Budget) -> ScoredFlow | None:
    if budget.exhausted or (flow := Simplex(job.network, job.relaxation.flow).solve(cost, budget)) is None:
        return None
    job.incumbent.offer(flow)
    return ScoredFlow.of(job.network, flow)


def _quadratic(job: Job, weights: Floats, budget: Budget) -> ScoredFlow | None:
    if budget.exhausted:
        return None
    solution = WeightedQP(job.network, job.options.laplacian, job.options.seed).solve(weights, budget)
    job.count(**solution.counters())
    return None if solution.flow is None else ScoredFlow.of(job.network, solution.flow, dense=True)
