"""Layer 2: restarts from perturbed flows, projected back onto the flows of the network."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from fcnf_core import Budget, Floats, Job, Network
from fcnf_core.irls import WeightedQP, average_cost
from fcnf_layers.paper.pool import ACTIVATION, ScoredFlow, ascending, best_distinct, descend_all, fingerprint

_SHARES = (0.1, 0.3)
"""A perturbation closes or opens a number of arcs that is one of these shares of the open arcs."""
_PROJECTIONS = 8
_RESTARTS = 3
_NEGLIGIBLE_CHANGE = 1e-3
_WORK_PER_ARC = 3e-7


def restart(job: Job, incumbents: list[ScoredFlow], budget: Budget) -> list[ScoredFlow]:
    """Returns the incumbents and the results of restarts around each of them: distinct, and best first."""
    tasks = [partial(_restart_points, job, incumbent) for incumbent in incumbents]
    points = [point for near in budget.run_all(tasks, job.options.threads) for point in near]
    return best_distinct(incumbents + descend_all(job, best_distinct(points), budget))


def targets(network: Network, incumbent: ScoredFlow) -> Iterator[Floats]:
    """Yields the five kinds of perturbed flow, in each size. They need not balance."""
    flow, score = incumbent.flow, average_cost(network, incumbent.flow, ACTIVATION)
    active, inactive = np.flatnonzero(incumbent.support), np.flatnonzero(~incumbent.support)
    if not len(active):
        return
    weakest, dearest = ascending(active, flow), ascending(active, -score)
    cheapest = ascending(inactive, score)
    trial_flow = float(np.median(flow[active]))

    def changed(closed: NDArray[np.intp], opened: NDArray[np.intp]) -> Floats:
        target = flow.copy()
        target[closed], target[opened] = 0, np.minimum(network.capacity[opened], trial_flow)
        return target

    for share in _SHARES:
        count, none = math.ceil(share * len(active)), active[:0]
        yield changed(weakest[:count], none)
        yield changed(dearest[:count], none)
        yield changed(none, cheapest[:count])
        yield changed(dearest[:count], cheapest[:count])  # rerouting
        yield changed(weakest[:count], cheapest[: math.ceil(count / 2)])  # a swap


def _restart_points(job: Job, incumbent: ScoredFlow, budget: Budget) -> list[ScoredFlow]:
    """Projects the cheapest perturbed flows onto the feasible ones, and returns the best few."""
    if budget.exhausted:
        return []
    network, qp = job.network, WeightedQP(job.network, job.options.laplacian, job.options.seed)
    budget.charge(_WORK_PER_ARC * network.arcs)
    least_change = _NEGLIGIBLE_CHANGE * incumbent.flow.max()
    points: dict[bytes, ScoredFlow] = {}
    for target in best_distinct(ScoredFlow.of(network, target) for target in targets(network, incumbent))[
        :_PROJECTIONS
    ]:
        if budget.exhausted:
            break
        projection = qp.project(target.flow, budget)
        job.count(projections=1, **projection.counters())
        if projection.flow is not None and np.abs(projection.flow - incumbent.flow).max() > least_change:
            point = ScoredFlow.of(network, projection.flow)
            points.setdefault(fingerprint(point.support), point)

    def rank(point: ScoredFlow) -> tuple[float, int, int]:
        return point.cost, -int(np.count_nonzero(point.support != incumbent.support)), point.rank[1]

    return sorted(points.values(), key=rank)[:_RESTARTS]
