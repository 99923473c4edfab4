"""Mixed dicut inequalities (Ortega and Wolsey 2003), for networks with many sources and many sinks.

A set of nodes that needs `d` must get it over the arcs into it, and an arc gives it at most `min(flow, d * opening)`.
The same holds for a set with a surplus, and the arcs out of it.
"""

import numpy as np
from numpy.typing import NDArray

from fcnf_core import Budget, Floats, Mask, Network
from fcnf_layers.bounds.mip.highs import LinearSolver
from fcnf_layers.bounds.mip.model import FlowModel
from fcnf_layers.bounds.mip.program import Term

_MOST_NODES = 1_500
_FEWEST_ARCS, _MOST_ARCS = 30, 8_000
_MOST_ROUNDS = 60
_MOST_SEEDS = 200
_LARGEST_SET = 40
_VIOLATED = 0.97
_WORTHWHILE = 0.002  # of the gap, in a round
_WORK_PER_CELL = 2e-8


def suits_dicuts(model: FlowModel) -> bool:
    """Says whether the model is small enough for the search for sets, and large enough to need it."""
    return model.network.nodes <= _MOST_NODES and _FEWEST_ARCS <= model.network.arcs <= _MOST_ARCS


def add_dicuts(model: FlowModel, cutoff: float, budget: Budget, seed: int) -> None:
    """Adds the dicuts that bind once the linear relaxation has been cut until it stalls."""
    rng, value, idle = np.random.default_rng(seed), -np.inf, 0
    with LinearSolver(model) as solver:
        for _ in range(_MOST_ROUNDS):
            if budget.exhausted or (solution := solver.solve(budget)) is None:
                break
            before, value = value, float(model.cost @ solution)
            idle = idle + 1 if value - before < _WORTHWHILE * (cutoff - value) else 0
            if idle == 3 or value > cutoff:
                break
            flow, opening = solution[model.flow], solution[model.opening]
            sets = _violated_sets(model.network, flow, opening, rng, budget)
            solver.replace_slack_cuts(len(sets), _rows(model, sets, flow, opening))
        count, term = solver.cuts()
    model.add_rows(np.ones(count), np.inf, term)


def _violated_sets(network: Network, flow: Floats, opening: Floats, rng: np.random.Generator, budget: Budget) -> Mask:
    """Grows a set from each of many nodes along the most open arcs, and keeps its most violated stage."""
    used = np.flatnonzero(opening > 1e-6)
    tail, head, flow, opening = network.tail[used], network.head[used], flow[used], opening[used]
    ties = np.zeros((network.nodes, network.nodes))
    np.add.at(ties, (tail, head), opening * rng.uniform(0.7, 1, len(used)))
    ties += ties.T
    reluctance = rng.uniform(0, 0.5) * ties.sum(axis=0)
    newest = rng.permutation(np.flatnonzero(ties.any(axis=0)))[:_MOST_SEEDS]
    each = np.arange(len(newest))
    inside, pull = np.zeros((len(each), network.nodes), dtype=np.bool_), np.zeros((len(each), network.nodes))
    best, least = inside.copy(), np.full(len(each), _VIOLATED)
    for _ in range(min(_LARGEST_SET, network.nodes - 1)):
        if budget.exhausted:
            break
        inside[each, newest] = True
        pull += ties[newest]
        need, crossing = _crossing(network, inside, tail, head)
        met = (crossing * np.minimum(flow / need[:, None], opening)).sum(axis=1)
        better = np.isfinite(need) & (met < least - 0.01)
        best[better], least[better] = inside[better], met[better]
        newest = np.where(inside | (pull == 0), -np.inf, pull - reluctance).argmax(axis=1)
        budget.charge(1e-4 + _WORK_PER_CELL * crossing.size)
    found = best[least < _VIOLATED]
    return found[np.unique(np.packbits(found ^ found[:, :1], axis=1), axis=0, return_index=True)[1]]


def _crossing(network: Network, sets: Mask, tail: NDArray[np.int32], head: NDArray[np.int32]) -> tuple[Floats, Mask]:
    """Returns the flow that must cross each set's border, infinite if none must, and the arcs that cross that way."""
    surplus = np.where(sets, network.supply, 0).sum(axis=1)
    receiving = sets ^ (surplus > 0)[:, None]
    need = np.where(np.abs(surplus) > 1e-6 * network.total_supply, np.abs(surplus), np.inf)
    return need, receiving[:, head] & ~receiving[:, tail]


def _rows(model: FlowModel, sets: Mask, flow: Floats, opening: Floats) -> Term:
    """Returns each set's terms, which must add up to at least one. Each arc takes the smaller of its two terms."""
    network = model.network
    need, crossing = _crossing(network, sets, network.tail, network.head)
    row, arc = np.nonzero(crossing)
    share = np.minimum(network.capacity[arc] / need[row], 1)
    by_flow = flow[arc] / need[row] < share * opening[arc] - 1e-6
    return row, np.where(by_flow, model.flow[arc], model.opening[arc]), np.where(by_flow, 1 / need[row], share)
