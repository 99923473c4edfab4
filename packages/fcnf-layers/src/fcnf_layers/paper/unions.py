"""Layer 3: IRLS restricted to unions of Layer 2's supports with ADSSP's, the paper's Algorithm 2."""

import math
from dataclasses import dataclass
from functools import partial
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from fcnf_baselines import run_adssp
from fcnf_core import Budget, Floats, Indices, Job, Mask, Network, Slopes
from fcnf_layers.paper.pool import ScoredFlow, best_distinct, descend, fingerprint
from fcnf_layers.paper.refinement import Portfolio, refine

_ANCHOR_ITERATIONS = 120
_STARTS_PER_UNION = 3
_WORK_PER_ARC = 1e-8


@dataclass(frozen=True, eq=False)
class _Union:
    arcs: NDArray[np.intp]
    network: Network
    starts: list[ScoredFlow]
    """These flows are on the union's arcs alone, and the best is first."""
    rank: tuple[float, int]


def anchors(job: Job, budget: Budget, offer: bool) -> list[ScoredFlow]:
    """Returns ADSSP's flows from its four kinds of first slopes. With `offer`, they count as the job's results."""

    def anchor(slopes: Slopes, share: Budget) -> ScoredFlow | None:
        if share.exhausted:
            return None
        report = job.incumbent.offer if offer else None
        flow = run_adssp(job.network, share, slopes, _ANCHOR_ITERATIONS, warm=job.relaxation.flow, offer=report)
        return None if flow is None else ScoredFlow.of(job.network, flow)

    return best_distinct(budget.run_all([partial(anchor, slopes) for slopes in get_args(Slopes)], job.options.threads))


def search_unions(job: Job, flows: list[ScoredFlow], anchors: list[ScoredFlow], budget: Budget) -> None:
    """Refits every union, then runs IRLS and the refinement on the best few."""
    threads = job.options.threads
    tasks = [partial(_refitted, job, flow, arcs) for flow, arcs in _supports(flows, anchors)]
    unions = sorted(filter(None, budget.run_all(tasks, threads)), key=lambda union: union.rank)
    chosen = unions[: _union_limit(job.network)]
    job.count(unions=len(unions), unions_searched=len(chosen))
    turns = [math.ceil((len(chosen) - index) / threads) for index in range(len(chosen))]
    budget.run_all([partial(_search, job, union, left) for union, left in zip(chosen, turns, strict=True)], threads)


def reaches_demand(network: Network) -> bool:
    """Says whether every sink can be reached from some source, and every source can reach some sink."""
    sources, sinks = network.supply > 0, network.supply < 0
    forwards, backwards = _reached(sources, network.tail, network.head), _reached(sinks, network.head, network.tail)
    return bool(forwards[sinks].all() and backwards[sources].all())


def _reached(origins: Mask, tail: Indices, head: Indices) -> Mask:
    reached = origins.copy()
    while (onward := reached[tail]).any():
        reached[head[onward]] = True
        tail, head = tail[~onward], head[~onward]
    return reached


def _supports(flows: list[ScoredFlow], anchors: list[ScoredFlow]) -> list[tuple[ScoredFlow, NDArray[np.intp]]]:
    """Returns the distinct unions that are not empty, each with the best flow that it was made from."""
    additions = [anchor.support for anchor in anchors]
    if len(additions) > 1:
        additions.append(np.logical_or.reduce(additions))
    unions: dict[bytes, tuple[ScoredFlow, NDArray[np.intp]]] = {}
    for flow in flows:
        for support in (flow.support, *(flow.support | addition for addition in additions)):
            if support.any():
                unions.setdefault(fingerprint(support), (flow, np.flatnonzero(support)))
    return list(unions.values())


def _union_limit(network: Network) -> int:
    if network.nodes >= 4000 or network.arcs >= 200_000:
        return 2
    return 3 if network.nodes >= 1500 or network.arcs >= 75_000 else 6


def _refitted(job: Job, flow: ScoredFlow, arcs: NDArray[np.intp], budget: Budget) -> _Union | None:
    if budget.exhausted or not reaches_demand(network := job.network.restricted(arcs)):
        return None
    if not (refits := best_distinct(Portfolio(network).refits(budget))):
        return None
    _offer(job, arcs, refits[0].flow, budget)
    starts = best_distinct([*refits, ScoredFlow.of(network, flow.flow[arcs])])[:_STARTS_PER_UNION]
    return _Union(arcs, network, starts, (starts[0].cost, len(arcs)))


def _search(job: Job, union: _Union, turns_left: int, budget: Budget) -> None:
    share = budget.share(time=1.0 if budget.repeatable else 1 / turns_left)
    results = [descend(job, union.network, start, index, share) for index, start in enumerate(union.starts)]
    best = best_distinct([*results, *union.starts])[0]
    _offer(job, union.arcs, best.flow, share)
    _offer(job, union.arcs, refine(union.network, best, share).flow, share)
    budget.charge(share.work)


def _offer(job: Job, arcs: NDArray[np.intp], amounts: Floats, budget: Budget) -> None:
    budget.charge(_WORK_PER_ARC * job.network.arcs)
    flow = np.zeros(job.network.arcs)
    flow[arcs] = amounts
    job.incumbent.offer(flow)
