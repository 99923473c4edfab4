"""Min-cost flows at slopes that stand in for the fixed costs: MCF, DSSP and ADSSP.

DSSP is the dynamic slope scaling of Kim and Pardalos (1999). ADSSP (Yang et al. 2024) repeats it while deleting arcs.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from fcnf_core import Budget, Floats, Job, Mask, Network, Simplex, Slopes, method

_DSSP_SOLVES = 100
_SOLVES_PER_ROUND = 5
_LEAST_SHARE_DELETED = 0.01
_WORK_PER_ARC = 1e-8


def first_slopes(network: Network, kind: Slopes, unused: float | None = None) -> Floats:
    """Returns costs per unit to start from, with unit cost `r`, fixed cost `b` and capacity `u`.

    `trans` is `r`, `unitflow` is `r + b`, `max_flow` is `r + b/u`, and `multi_unit` is `r + unused * b`. `unused` is
    the share of arcs still unused, by default the share that a spanning tree leaves out.
    """
    match kind:
        case "trans":
            return network.unit_cost.copy()
        case "unitflow":
            return network.unit_cost + network.fixed_cost
        case "max_flow":
            return network.slopes()
        case "multi_unit":
            if unused is None:
                unused = max(1 - (network.nodes - 1) / max(network.arcs, 1), 0.0)
            return network.unit_cost + unused * network.fixed_cost
    raise ValueError(f"the slopes must be max_flow, unitflow, trans or multi_unit, not {kind!r}")


def run_dssp(
    network: Network,
    budget: Budget,
    slopes: Slopes = "max_flow",
    iterations: int = _DSSP_SOLVES,
    *,
    warm: Floats | None = None,
    offer: Callable[[Floats], object] | None = None,
) -> Floats | None:
    """Returns the best flow of up to `iterations` solves on a network in standard form, or None if none was found.

    A `warm` flow gives the simplex its first basis, and `offer` is called with each improvement.
    """
    best = _CheapestFlow(network, offer)
    for flow, cost in _rescaled(Simplex(network, warm), first_slopes(network, slopes), budget, iterations):
        best.consider(flow, cost, slice(None))
    return best.flow


def run_adssp(
    network: Network,
    budget: Budget,
    slopes: Slopes = "max_flow",
    iterations: int = _SOLVES_PER_ROUND,
    *,
    warm: Floats | None = None,
    offer: Callable[[Floats], object] | None = None,
) -> Floats | None:
    """Does what `run_dssp` does, but in rounds of `iterations` solves.

    Each round deletes the dearer half of the arcs that its best flow leaves empty, until none is left to delete.
    """
    best, part, arcs, unused = _CheapestFlow(network, offer), network, np.arange(network.arcs), None
    fewest = math.ceil(_LEAST_SHARE_DELETED * network.arcs)
    while True:
        flow, least = None, math.inf
        for trial, cost in _rescaled(Simplex(part, warm), first_slopes(part, slopes, unused), budget, iterations):
            best.consider(trial, cost, arcs)
            if cost < least:
                flow, least = trial, cost
        if flow is None or budget.exhausted or (kept := _survivors(part, flow, fewest)).all():
            return best.flow
        budget.charge(4 * _WORK_PER_ARC * part.arcs)
        part, arcs, warm = part.restricted(kept), arcs[kept], flow[kept]
        unused = np.count_nonzero(warm == 0) / network.arcs


@method("mcf")
def mcf(job: Job) -> None:
    run_dssp(job.network, job.budget, iterations=1, warm=job.relaxation.flow, offer=job.incumbent.offer)


@method("dssp")
def dssp(job: Job) -> None:
    run_dssp(job.network, job.budget, job.options.slopes, warm=job.relaxation.flow, offer=job.incumbent.offer)


@method("adssp")
def adssp(job: Job) -> None:
    run_adssp(job.network, job.budget, job.options.slopes, warm=job.relaxation.flow, offer=job.incumbent.offer)


def _rescaled(simplex: Simplex, slope: Floats, budget: Budget, iterations: int) -> Iterator[tuple[Floats, float]]:
    """Yields DSSP's flows with their true costs, until a cost repeats. Overwrites `slope`."""
    network = simplex.network
    steepest = np.full(network.arcs, -np.inf)
    costs: set[float] = set()
    used = np.empty(0, np.intp)
    for _ in range(iterations):
        if (flow := simplex.solve(slope, budget)) is None:
            return
        budget.charge(_WORK_PER_ARC * network.arcs)
        cost = network.cost(flow)
        yield flow, cost
        if cost in costs or budget.exhausted:
            return
        costs.add(cost)
        slope[used] = steepest[used]  # for the arcs that have just emptied; the rest are set below
        used = np.flatnonzero(flow > 0)
        slope[used] = network.slopes(flow[used], used)
        steepest[used] = np.maximum(steepest[used], slope[used])


def _survivors(network: Network, flow: Floats, fewest: int) -> Mask:
    """Returns the arcs to keep. Of the empty ones with a fixed cost, the dearer half go, and at least `fewest`."""
    empty = np.flatnonzero((flow == 0) & (network.fixed_cost > 0))
    spared = len(empty) - max(len(empty) // 2, fewest)
    if spared > 0:
        # Ties go by position, so that the result does not depend on how the library partitions.
        price = network.unit_cost[empty] + network.fixed_cost[empty]
        threshold = np.partition(price, spared)[spared]
        doomed = price > threshold
        doomed[np.flatnonzero(price == threshold)[spared - np.count_nonzero(price < threshold) :]] = True
        empty = empty[doomed]
    kept = np.ones(network.arcs, dtype=np.bool_)
    kept[empty] = False
    return kept


class _CheapestFlow:
    """Keeps the cheapest flow of one run, over all the arcs of its network."""

    def __init__(self, network: Network, offer: Callable[[Floats], object] | None) -> None:
        self.flow: Floats | None = None
        self._cost, self._arcs, self._offer = math.inf, network.arcs, offer

    def consider(self, flow: Floats, cost: float, arcs: NDArray[np.intp] | slice) -> None:
        if cost < self._cost:
            self.flow, self._cost = np.zeros(self._arcs), cost
            self.flow[arcs] = flow
            if self._offer is not None:
                self._offer(self.flow)
