"""Layer 3's linear refits on a union of supports, and the search that drops and adds arcs with them."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from fcnf_core import Budget, Mask, Network, Simplex
from fcnf_layers.paper.pool import ACTIVATION, ScoredFlow, ascending
from fcnf_layers.paper.starts import opening_cost

_GAMMAS = (0.0, 0.05, 0.25, 1.0, 4.0)
_DROP_SHARES = (0.12, 0.06)
_SINGLE_DROPS = 25
_DROP_ROUNDS = 5
_BUNDLES = (8, 4, 2)
_SINGLE_ADDS = 20
_ADD_ROUNDS = 3


class Portfolio:
    """Solves min-cost flows at `unit_cost + γ fixed_cost / capacity`, for each of the paper's five γ."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._simplex = Simplex(network)
        self._costs = [opening_cost(network, gamma) for gamma in _GAMMAS]

    def refits(self, budget: Budget, closed: Mask | None = None) -> Iterator[ScoredFlow]:
        """Yields the flow for each γ, or nothing if the open arcs cannot carry a flow."""
        for cost in self._costs:
            if budget.exhausted or (flow := self._simplex.solve(cost, budget, closed)) is None:
                return
            yield ScoredFlow.of(self.network, flow)


def refine(network: Network, current: ScoredFlow, budget: Budget) -> ScoredFlow:
    """Drops arcs and then adds arcs, for as long as a refit is cheaper for it."""
    portfolio = Portfolio(network)
    for trials, rounds in ((_drops, _DROP_ROUNDS), (_adds, _ADD_ROUNDS)):
        current = _improve(portfolio, current, trials, rounds, budget)
    return current


def _improve(
    portfolio: Portfolio,
    current: ScoredFlow,
    trials: Callable[[Network, ScoredFlow], Iterator[Mask]],
    rounds: int,
    budget: Budget,
) -> ScoredFlow:
    """Runs rounds, each of which takes the first trial whose refit is cheaper. A trial is a set of arcs to close."""
    for _ in range(rounds):
        for closed in trials(portfolio.network, current):
            best = min(portfolio.refits(budget, closed), key=lambda refit: refit.rank, default=current)
            if best.cost < current.cost:
                current = best
                break
        else:
            break
    return current


def _drops(network: Network, current: ScoredFlow) -> Iterator[Mask]:
    """Yields trials that close the open arcs that cost most per unit. The rest of the union may take their flow."""
    score = opening_cost(network, 0.5) + network.fixed_cost / np.maximum(current.flow, ACTIVATION)
    dearest = ascending(np.flatnonzero(current.support), -score)
    sizes = [math.ceil(share * len(dearest)) for share in _DROP_SHARES]
    for arcs in _batches(dearest, sizes, _SINGLE_DROPS):
        closed = np.zeros(network.arcs, dtype=np.bool_)
        closed[arcs] = True
        yield closed


def _adds(network: Network, current: ScoredFlow) -> Iterator[Mask]:
    """Yields trials that close all the empty arcs but some of the cheapest."""
    cheapest = ascending(np.flatnonzero(~current.support), opening_cost(network))
    for arcs in _batches(cheapest, list(_BUNDLES), _SINGLE_ADDS):
        closed = ~current.support
        closed[arcs] = False
        yield closed


def _batches(ranked: NDArray[np.intp], sizes: list[int], singles: int) -> list[NDArray[np.intp]]:
    """Returns the first arcs together, in each size, and then one at a time."""
    distinct = sorted({min(size, len(ranked)) for size in sizes} - {0, 1}, reverse=True)
    return [ranked[:size] for size in distinct] + list(ranked[:singles, None])
