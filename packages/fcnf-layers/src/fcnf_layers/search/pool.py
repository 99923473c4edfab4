"""Good and different flows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fcnf_core import Floats, Mask, Network
from fcnf_layers.search.graft import graft
from fcnf_layers.search.settings import SELECTION


@dataclass(frozen=True, eq=False)
class _Member:
    cost: float
    arcs: NDArray[np.intp]


class Pool:
    """Keeps the best flow, into which every newcomer is grafted, and the supports of good flows, no two alike."""

    def __init__(self, network: Network, flow: Floats, *, grafting: bool = True) -> None:
        self._network, self._grafting = network, grafting
        self._members: list[_Member] = []
        self.best, self.cost = flow, network.cost(flow)

    def add(self, flow: Floats) -> bool:
        """Takes a feasible flow, and says whether the best improved."""
        is_open = flow > 0
        arcs = np.flatnonzero(is_open)
        newcomer = _Member(self._network.cost(flow), arcs)
        alike = [
            member
            for member in self._members
            if len(arcs) + len(member.arcs) - 2 * np.count_nonzero(is_open[member.arcs])
            <= SELECTION.least_difference * len(arcs)
        ]
        if all(newcomer.cost <= member.cost for member in alike):
            others = [member for member in self._members if member not in alike]
            self._members = sorted([newcomer, *others], key=lambda member: member.cost)[: SELECTION.pool_size]
        child = graft(self._network, self.best, flow) if self._grafting else flow
        cost = self._network.cost(child)
        improved = cost < self.cost - 1e-12 * abs(self.cost)
        if improved:
            self.best, self.cost = child, cost
        return improved

    def union(self, count: int, rng: np.random.Generator) -> Mask:
        """Returns the arcs of the best flow and of about `count` members, more often good ones."""
        arcs, size = self.best > 0, len(self._members)
        for index in np.argsort(np.arange(size) + rng.uniform(0, count, size))[:count]:
            arcs[self._members[index].arcs] = True
        return arcs
