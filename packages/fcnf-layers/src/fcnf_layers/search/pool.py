"""Good and different flows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fcnf_core import Floats, Mask, Network
from fcnf_layers.search.graft import graft

_SIZE = 12
_LEAST_DIFFERENCE = 0.04


@dataclass(frozen=True, eq=False)
class _Member:
    cost: float
    arcs: NDArray[np.intp]
    amounts: Floats


class Pool:
    """The best flow, into which every newcomer is grafted, and the runners-up, of which no two are alike."""

    def __init__(self, network: Network, flow: Floats) -> None:
        self._network = network
        self._members: list[_Member] = []
        self.best, self.cost = flow, network.cost(flow)

    def __len__(self) -> int:
        return len(self._members)

    def add(self, flow: Floats) -> bool:
        """Takes a feasible flow, and says whether the best improved."""
        is_open = flow > 0
        arcs = np.flatnonzero(is_open)
        newcomer = _Member(self._network.cost(flow), arcs, flow[arcs])
        alike = [
            member
            for member in self._members
            if len(arcs) + len(member.arcs) - 2 * np.count_nonzero(is_open[member.arcs]) <= _LEAST_DIFFERENCE * len(arcs)
        ]
        if all(newcomer.cost <= member.cost for member in alike):
            others = [member for member in self._members if member not in alike]
            self._members = sorted([newcomer, *others], key=lambda member: member.cost)[:_SIZE]
        child = graft(self._network, self.best, flow)
        cost = self._network.cost(child)
        improved = cost < self.cost - 1e-12 * abs(self.cost)
        if improved:
            self.best, self.cost = child, cost
        return improved

    def pick(self, rng: np.random.Generator) -> Floats:
        """A member, more often a good one."""
        member = self._members[int(len(self._members) * rng.random() ** 2)]
        flow = np.zeros(self._network.arcs)
        flow[member.arcs] = member.amounts
        return flow

    def union(self, count: int, rng: np.random.Generator) -> Mask:
        """The arcs of the best flow and of about `count` members, more often good ones."""
        arcs = self.best > 0
        for index in np.argsort(np.arange(len(self)) + rng.uniform(0, count, len(self)))[:count]:
            arcs[self._members[index].arcs] = True
        return arcs
