"""Anneals a few related groups of nodes by pivots, apart from the rest. Each group balances by itself.

Good flows of transportation fall into many such groups. A part of the network finds its best groups far sooner than the
whole does, and the others lose nothing meanwhile.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fcnf_core import Floats, Mask, Network, Structure
from fcnf_core.moves import Pivots, connected_components
from fcnf_layers.search.moves.pivot import Pivot
from fcnf_layers.search.technique import WORK_PER_STEP, Move, SlicedWalk, Walk

_WORK_PER_ARC = 3e-8


@dataclass(frozen=True)
class Regroup(Move):
    """Anneals one part after another. Its temperature decides whether a part's new flow is kept when it is worse."""

    name = "regroup"
    arcs_per_node = 14
    guided = True

    nodes: tuple[int, int] = (35, 60)
    """A part takes in groups until it has a number of nodes that is drawn from this range."""
    inner: tuple[Pivot, ...] = (Pivot(0.2, 0.08, rebate=0.45), Pivot(0.14, 0.055, rebate=0.6))
    """A part is annealed in one of these styles."""
    steps_per_node: int = 25_000
    temperatures: int = 12

    @classmethod
    def styles(cls, structure: Structure, disabled: frozenset[str]) -> list[Self]:
        suits = Pivot.spans(structure) and structure.root is None and structure.network.nodes > 1.5 * cls.nodes[1]
        return [cls(0.7, 0.2)] if suits else []

    def chain(self, network: Network, flow: Floats, potential: Floats, rebate: float, seed: int) -> Walk:
        return _Regroupings(self, network, flow, seed)


class _Regroupings(SlicedWalk):
    def __init__(self, style: Regroup, network: Network, flow: Floats, seed: int) -> None:
        super().__init__(flow)
        self._style, self._network, self._rng = style, network, np.random.default_rng(seed)
        self._scale = network.typical_fixed_cost(flow) or 1.0
        self._affinity = np.exp((network.fixed_cost.min() - network.fixed_cost) / (0.15 * self._scale))

    def moves(self) -> Iterator[float]:
        network = self._network
        while True:
            chosen = self._related_groups()
            nodes, arcs = np.flatnonzero(chosen), np.flatnonzero(chosen[network.tail] & chosen[network.head])
            yield 3e-4 + _WORK_PER_ARC * network.arcs
            if len(arcs):
                yield from self._anneal(network.part(nodes, arcs, network.supply[nodes]), arcs)

    def _related_groups(self) -> Mask:
        """Returns the nodes of a random group, and of others to which the chosen ones have many cheap arcs."""
        network, rng = self._network, self._rng
        used = self.current > 0
        group = connected_components(network.nodes, network.tail[used], network.head[used])
        size, tail, head = np.bincount(group), group[network.tail], group[network.head]
        chosen, pull = np.zeros(len(size), np.bool_), np.full(len(size), 1e-9)
        newest, wanted = group[rng.integers(network.nodes)], min(rng.integers(*self._style.nodes), network.nodes)
        while True:
            chosen[newest] = True
            if size[chosen].sum() >= wanted:
                return chosen[group]
            for near, far in ((tail, head), (head, tail)):
                arcs = np.flatnonzero(near == newest)
                pull += np.bincount(far[arcs], self._affinity[arcs], len(size))
            appeal = pull / np.maximum(size, 1) * rng.exponential(size=len(size)) ** 0.7
            newest = np.where(chosen | (size == 0), -1, appeal).argmax()

    def _anneal(self, part: Network, arcs: NDArray[np.intp]) -> Iterator[float]:
        style, rng, flow = self._style, self._rng, self.current[arcs]
        inner, steps = style.inner[rng.integers(len(style.inner))], style.steps_per_node * part.nodes
        chain = Pivots(part, flow, int(rng.integers(2**63)), inner.rebate * self._scale)
        for stage, temperature in enumerate(self._scale * np.geomspace(inner.hot, inner.cold, style.temperatures)):
            if stage == style.temperatures // 2:
                chain.forget_best()
            yield WORK_PER_STEP * chain.advance(steps // style.temperatures, temperature)
        yield WORK_PER_STEP * chain.advance(steps // 50, 0)
        if (change := part.cost(found := chain.best_flow()) - part.cost(flow)) <= rng.exponential(self.temperature):
            self.change(arcs, found, change)
