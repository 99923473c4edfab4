"""Chooses a few neighbouring depots afresh, by branch and bound, while all the other flow stands still.

This is partial optimisation in the manner of Taillard and Voss (2002). The tree's prices soon close most of the
depots that it is given, and it opens, closes and swaps any number of the rest at once.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fcnf_core import Floats, Mask, Network, Structure
from fcnf_core.duals import Depots, DepotTree
from fcnf_core.moves import Reroutes
from fcnf_core.relaxation import tightened
from fcnf_layers.search.technique import Move, SlicedWalk, Walk

_WORK_PER_ARC = 1.5e-8


@dataclass(frozen=True)
class Relocate(Move):
    name = "relocate"
    arcs_per_node = 50
    regional = False

    open_depots: tuple[int, int] = (3, 9)
    """A neighbourhood has a number of open depots that is drawn from this range."""
    closed_depots: int = 40
    """It has at most this many closed ones."""
    barring: float = 0.4
    """With this chance, a move must close an open depot."""
    tree_nodes: int = 12
    """The branching visits at most this many nodes in one neighbourhood."""

    @classmethod
    def styles(cls, structure: Structure, disabled: frozenset[str]) -> list[Self]:
        return [] if Depots.of(structure.network) is None else [cls(0.04, 0.01)]

    def chain(self, network: Network, flow: Floats, potential: Floats, rebate: float, seed: int) -> Walk:
        if (depots := Depots.of(network)) is None:  # the candidates have left no choice of depots
            return Reroutes(network, flow, seed, potential, rebate)
        return _Relocations(self, depots, flow, -potential if depots.turned else potential, seed)


class _Relocations(SlicedWalk):
    """A move either takes the best flow of a neighbourhood, or bars an open depot there and may then lose."""

    def __init__(self, style: Relocate, depots: Depots, flow: Floats, potential: Floats, seed: int) -> None:
        super().__init__(flow)
        self._style, self._depots, self._potential = style, depots, potential
        self._rng = np.random.default_rng(seed)
        self._owner = depots.depot_of[depots.lanes]

    def moves(self) -> Iterator[float]:
        while True:
            arcs = self._neighbourhood()
            yield 4e-4 + _WORK_PER_ARC * len(self.current)
            if len(arcs):
                yield from self._improve(arcs)

    def _neighbourhood(self) -> NDArray[np.intp]:
        """Returns the arcs by which some nearby depots, and the arcs that bypass them, can serve their customers."""
        depots, network = self._depots, self._depots.network
        used = self.current[depots.lanes] > 0
        chosen = self._near(np.bincount(self._owner[used], minlength=len(depots.source)) > 0)
        theirs, others = chosen[self._owner], np.flatnonzero(depots.depot_of < 0)
        bypass_cost = np.full(network.nodes, -np.inf)
        np.maximum.at(bypass_cost, depots.other_head, np.where(self.current[others] > 0, depots.other_slope, -np.inf))
        reached = np.zeros(network.nodes, np.bool_)
        reached[depots.head[theirs & (used | (depots.slope < bypass_cost[depots.head]))]] = True
        reached[depots.source[chosen]] = True
        arcs = np.append(chosen, True)[depots.depot_of] & (reached[network.head] | depots.is_gate)
        return np.flatnonzero(arcs)

    def _near(self, is_open: Mask) -> Mask:
        """Returns the depots that are cheapest for a random one's nearest customers, up to a number of open ones."""
        depots, rng, style = self._depots, self._rng, self._style
        centre = rng.integers(len(is_open))
        own = np.arange(depots.first[centre], depots.first[centre + 1])
        cheapest = own[np.argsort(depots.slope[own])[: rng.integers(3, 12)]]
        is_near = np.zeros(depots.network.nodes, np.bool_)
        is_near[depots.head[cheapest]] = True
        lanes = np.flatnonzero(is_near[depots.head])
        saving = depots.slope[lanes].max() - depots.slope[lanes]
        nearness = np.bincount(self._owner[lanes], saving, len(is_open)) + 1e-9
        order = np.argsort(-nearness * rng.uniform(0.8, 1, len(is_open)))
        opened = np.cumsum(is_open[order])
        order = order[opened <= rng.integers(*style.open_depots, endpoint=True)]
        chosen = np.zeros_like(is_open)
        chosen[order[is_open[order]]] = chosen[order[~is_open[order]][: style.closed_depots]] = True
        return chosen

    def _improve(self, arcs: NDArray[np.intp]) -> Iterator[float]:
        network, flow, rng = self._depots.network, self.current[arcs], self._rng
        nodes, ends = np.unique(np.append(network.tail[arcs], network.head[arcs]), return_inverse=True)
        supply = np.bincount(ends, np.append(flow, -flow)).astype(np.float64)
        supply[np.abs(supply) <= 16 * network.tolerance] = 0
        part = tightened(network.part(nodes, arcs, supply))
        if (depots := Depots.of(part)) is None:
            return
        cost, capacity, allowed = part.cost(flow), part.capacity.copy(), 0.0
        if len(gates := np.flatnonzero(depots.is_gate & (flow > 0))) and rng.random() < self._style.barring:
            capacity[rng.choice(gates)], allowed = 0, rng.exponential(self.temperature)

        def take(better: Floats) -> None:
            nonlocal cost
            before, cost = cost, part.cost(better)
            tree.cutoff = _just_below(cost)
            self.change(arcs, better, cost - before)

        tree = DepotTree(depots, capacity, _just_below(cost + allowed), self._potential[nodes], take, hasty=True)
        for work in tree.improve(flow):
            yield work + 2e-4
            if tree.visited >= self._style.tree_nodes:
                return


def _just_below(cost: float) -> float:
    return cost - 1e-5 * abs(cost)
