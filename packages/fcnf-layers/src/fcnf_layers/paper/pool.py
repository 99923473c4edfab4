"""The flows that the layers pass to each other, and the IRLS runs that make them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from fcnf_core import Budget, Floats, Job, Mask, Network
from fcnf_core.irls import Settings, run_irls

ACTIVATION = Settings().activation


@dataclass(frozen=True, eq=False)
class ScoredFlow:
    flow: Floats
    support: Mask
    cost: float
    dense: bool = False
    """Whether it is a quadratic start, whose support means nothing."""

    @classmethod
    def of(cls, network: Network, flow: Floats, dense: bool = False) -> "ScoredFlow":
        support = flow > ACTIVATION
        return cls(flow, support, network.cost(flow * support), dense)

    @property
    def rank(self) -> tuple[float, int]:
        return self.cost, int(np.count_nonzero(self.support))


def ascending(arcs: NDArray[np.intp], score: Floats) -> NDArray[np.intp]:
    return arcs[np.argsort(score[arcs], kind="stable")]


def fingerprint(support: Mask) -> bytes:
    return np.packbits(support).tobytes()


def best_distinct(candidates: Iterable[ScoredFlow | None]) -> list[ScoredFlow]:
    """Returns the best candidate of each support, by cost and then by number of arcs."""
    best: dict[bytes, ScoredFlow] = {}
    for candidate in sorted(filter(None, candidates), key=lambda candidate: candidate.rank):
        best.setdefault(fingerprint(candidate.support), candidate)
    return list(best.values())


def descend_all(job: Job, starts: Sequence[ScoredFlow], budget: Budget) -> list[ScoredFlow]:
    """Runs IRLS on the whole network from each start, and lists the distinct results, best first."""
    tasks = [partial(descend, job, job.network, start, index) for index, start in enumerate(starts)]
    return best_distinct(budget.run_all(tasks, job.options.threads))


def descend(job: Job, network: Network, start: ScoredFlow, index: int, budget: Budget) -> ScoredFlow | None:
    """Runs IRLS once, on the job's network or on a part of it. `index` tells its seed from those of its fellows."""
    if budget.exhausted:
        return None
    run = run_irls(
        network,
        start.flow,
        budget,
        dense=start.dense,
        laplacian=job.options.laplacian,
        seed=job.options.seed + index,
        offer=job.incumbent.offer if network is job.network else None,
    )
    job.count(**run.trace.counters())
    return None if run.flow is None else ScoredFlow.of(network, run.flow)
