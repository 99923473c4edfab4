"""Probing: confine one link to some of its amounts, and rule them out if a short ascent then passes the cutoff."""

from collections.abc import Generator

import numpy as np
from numpy.typing import NDArray

from fcnf_core.duals._patterns import Patterns
from fcnf_core.duals.links import WORK_PER_STEP, Links
from fcnf_core.network import Floats

REACH = 8.0
"""The smoothing sees the patterns within this many temperatures of their node's best."""

_MOST_MOVES = 300_000
_ROUNDS = 4
_SWEEPS = 10
_PATIENCE = 16  # links in a row on which nothing is ruled out


def kernel_for(links: Links, shares: Floats, most_moves: int) -> Patterns:
    columns = links.tail, links.head, links.low, links.high, links.fraction
    return Patterns(links.supply, *columns, shares, links.throughput, most_moves)


class Probes:
    """Rules out amounts in exact tables, in place. The cutoff and `bound_with` leave out the tables' constant."""

    def __init__(self, links: Links, bound_with: Floats, cutoff: float, temperature: float) -> None:
        self._links, self._bound_with, self._cutoff, self._temperature = links, bound_with, cutoff, temperature
        self._scratch = np.empty_like(bound_with)

    def run(self) -> Generator[float, None, bool]:
        """Yields the work of each probe. Returns False if a link has no amount left, so that no flow is."""
        links, failures = self._links, 0
        bound_with = np.where(links.shares[0] < np.inf, self._bound_with, np.inf)
        is_best = bound_with <= np.minimum.reduceat(bound_with, links.starts)[links.link]
        runner_up = np.minimum.reduceat(np.where(is_best, np.inf, bound_with), links.starts)
        undecided = np.flatnonzero(runner_up < np.inf)
        order = undecided[np.argsort(-runner_up[undecided], kind="stable")]
        # The surest links go first, as their probes mostly succeed; then the least sure, which settle the most.
        for sequence in (order, order[::-1]):
            for link in sequence.tolist():
                own = np.arange(links.starts[link], links.starts[link] + links.high[link] - links.low[link] + 1)
                before = own[links.shares[0, own] < np.inf]
                if len(before) < 2:
                    continue
                best = int(bound_with[before].argmin())
                for side in (before[:best], before[:best:-1]):
                    yield from self._shave(own, side)
                if sequence is not order:
                    yield from self._shave(own, before[best : best + 1])
                left = np.count_nonzero(links.shares[0, own] < np.inf)
                if not left:
                    return False
                failures = failures + 1 if left == len(before) else 0
                if failures == _PATIENCE:
                    break
            failures = 0
        return True

    def _shave(self, own: NDArray[np.intp], side: NDArray[np.intp]) -> Generator[float, None, None]:
        """Tries to rule out these places of a link, or else the first third of them, and so on."""
        while len(side):
            refuted, work = self._probe(own, side)
            yield work
            if refuted:
                self._links.shares[:, side] = np.inf
                return
            side = side[: len(side) // 3]

    def _probe(self, own: NDArray[np.intp], kept: NDArray[np.intp]) -> tuple[bool, float]:
        links, shares, temperature = self._links, self._links.shares.copy(), self._temperature
        shares[:, own] = np.inf
        shares[:, kept] = links.shares[:, kept]
        kernel = kernel_for(links, shares, _MOST_MOVES)
        for rounds_left in range(_ROUNDS, -1, -1):
            kernel.solve_chains(0, len(links.supply))
            kernel.even_out(0, len(links.low), self._cutoff, self._scratch)
            if kernel.bound > self._cutoff or not rounds_left:
                break
            kernel.list_moves(temperature, REACH * temperature)
            kernel.smooth(_SWEEPS)
            kernel.adopt(temperature)
            temperature /= 2
        return kernel.bound > self._cutoff, 2e-4 + 4 * WORK_PER_STEP * kernel.steps
