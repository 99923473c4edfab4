"""Which of many plants to open, as a problem of facility location for the depots' branch and bound."""

import math
from collections.abc import Iterator

import numpy as np

from fcnf_core.duals import Depots, DepotTree
from fcnf_core.network import Floats, Mask, Network
from fcnf_core.rounding import sum_down
from fcnf_core.trees.plants import Extras, Plants

_ROUNDING = 1e-11
_CLOSE_ENOUGH = 1e-4  # of the best choice's cost
_WORK_PER_LANE = 3e-7


class Location:
    """Each plant is a depot, with a lane to each sink at what the `Extras` say that a unit costs that way."""

    def __init__(self, plants: Plants, extras: Extras) -> None:
        count, demand = len(plants.arcs), extras.demand
        least = extras.per_unit.min(axis=0)
        self._constant = extras.base + sum_down((least - _ROUNDING * np.abs(least)) * demand)
        way, sink = np.nonzero(np.isfinite(extras.per_unit))
        source = count  # the last row of the extras passes no plant
        room = np.minimum(np.append(plants.capacity, np.inf), demand.sum())
        self._network = Network(
            np.concatenate([np.zeros(count), [demand.sum()], -demand]),
            np.append(np.full(count, source), way),
            np.append(np.arange(count), source + 1 + sink),
            np.append(room[:-1], np.minimum(room[way], demand[sink])),
            np.append(np.zeros(count), extras.per_unit[way, sink] - least[sink]),
            np.append(plants.fixed_cost, np.zeros(len(way))),
        )
        if_full = extras.per_unit - least + (np.append(plants.fixed_cost, 0) / room)[:, None]
        self._potential = np.append(np.zeros(count + 1), if_full.min(axis=0))
        self._count = count
        self.bound = -math.inf
        """No flow of the plants' district costs less."""
        self.is_open: Mask | None = None
        """The best choice that has been found."""

    def solve(self, ceiling: float) -> Iterator[float]:
        """Yields its work. It looks only for choices that cost less than `ceiling`."""
        network = self._network
        depots = Depots.of(network)
        yield 1e-3 + _WORK_PER_LANE * network.arcs
        if depots is None:
            return

        def offer(flow: Floats) -> None:
            self.is_open = flow[: self._count] > 0
            tree.cutoff = min(tree.cutoff, network.cost(flow) * (1 - _CLOSE_ENOUGH))

        tree = DepotTree(depots, network.capacity, ceiling - self._constant, self._potential, offer)
        for work in tree.improve(np.zeros(network.arcs)):
            self._read(tree)
            yield work
        self._read(tree)

    def _read(self, tree: DepotTree) -> None:
        least = min(tree.bound, tree.cutoff)
        self.bound = max(self.bound, self._constant + least - _ROUNDING * (abs(least) + abs(self._constant)))
