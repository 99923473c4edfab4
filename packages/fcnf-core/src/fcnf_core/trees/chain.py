"""One thread's tree, and what can be done to it. Long steps are generators that yield their work."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fcnf_core.network import Floats, Indices, Mask
from fcnf_core.trees._graft import graft
from fcnf_core.trees._knapsack import most_profitable, most_profitable_within
from fcnf_core.trees._rehang import Rehangs
from fcnf_core.trees.streets import Streets, Weights

_WORK_PER_STEP = 1.6e-9
_WORK_PER_STREET = 1e-8
_STEPS_PER_SLICE = 3_000_000
_STEPS_PER_GRAFT = 100_000_000  # a crossing cannot be interrupted, and in a deep tree each group takes long
_MOST_SIGHTED, _SIGHTED_TIMES_NODES = 8000, 10**9
"""How many customers weigh their loads as a tree grows. Each walks to the root, which is far in a large network."""
_STAGES, _COLD_STAGES = 18, 2


@dataclass(frozen=True)
class RehangSettings:
    shortcuts: float = 0.3
    """The share of moves that close a cycle with a nearby part of the tree, and cut it elsewhere."""
    exchanges: float = 0.2
    """The share that replace one path. The rest cut every path at a node."""
    spread: float = 0.4
    """The chance that such a move also cuts at a further node nearby, and then again."""
    insertion: float = 0.3
    """The chance that it also brings in a new node to branch at."""
    noise: float = 0.5
    """How far it may misjudge a street's fixed cost, as a share of that cost."""
    reach: float = 8
    """The least number of a subtree's nodes that are tried as its new top."""
    locality: float = 0.5
    """The power with which a move's temperature follows the cost of the streets that it cuts."""


class TreeChain:
    """A tree is given by the street into each node, or a negative number."""

    def __init__(self, streets: Streets, seed: int) -> None:
        self.streets = streets
        self._kernel = Rehangs(streets, RehangSettings(), seed)
        self._customers = np.flatnonzero(streets.prize > streets.demand * streets.distance).astype(np.int32)
        self._work = 0.0

    @property
    def cost(self) -> float:
        """Of the streets, of any overload, and of the customers who are left out."""
        return self._kernel.cost

    def tree(self) -> Indices:
        return self._kernel.streets_above()

    def is_complete(self) -> bool:
        """Whether it holds every customer who must be served."""
        return not np.isinf(self.streets.prize[1:][self.tree()[1:] < 0]).any()

    def take_work(self) -> float:
        """The work that no generator has yielded yet."""
        work, self._work = self._work + _WORK_PER_STEP * self._kernel.take_steps(), 0.0
        return work

    def reprice(
        self, at_all: float, for_each_unit: Floats | float, surcharge: Floats | float = 0.0, toll: Floats | float = 0.0
    ) -> None:
        """Sets what an overload costs, which at first is nothing.

        Also sets the share that is added to each street's fixed cost, and the `toll` that is added to its unit cost.
        """
        self._kernel.reprice(at_all, for_each_unit, surcharge * self.streets.fixed_cost, toll)
        self._work += 5e-5 + _WORK_PER_STREET * len(self.streets.tail)

    def span(self, chosen: Mask) -> None:
        """Becomes a tree of as much as the root reaches by these streets."""
        self._kernel.span(chosen)
        self._work += 5e-5 + _WORK_PER_STREET * len(chosen)

    def take(self, tree: Indices) -> None:
        self.span(self.streets.mask_of(tree))

    def grow(self, fixed_cost: Floats, rng: np.random.Generator, foresight: float | None = None) -> Iterator[float]:
        """Joins every customer who might pay, in random order, as if the streets had these fixed costs.

        Given any `foresight`, only the first few thousand weigh what their load costs in the tree that is there. As
        it rises from 0 to 1, the first customers stand more for those to come, and so lay straighter mains.
        """
        waiting, inflation = rng.permutation(self._customers), np.ones(len(self._customers))
        if foresight is not None:
            sighted = min(_MOST_SIGHTED, _SIGHTED_TIMES_NODES // self.streets.nodes)
            waiting[sighted:].sort()
            inflation[sighted:] = 0
            inflation *= (len(waiting) / np.arange(1, len(waiting) + 1)) ** foresight
        while len(waiting):
            done = self._kernel.connect(waiting, fixed_cost, inflation, _STEPS_PER_SLICE + 4 * len(fixed_cost))
            waiting, inflation = waiting[done:], inflation[done:]
            yield self.take_work()

    def prune(self) -> None:
        self._kernel.prune()

    def select(self, likely: Mask, room: int, overload: float = 0.0) -> Floats:
        """Prunes as `prune` does, but as a knapsack, which weighs the limits of sizes and plants.

        It keeps `room` choices for each subtree, most of them with a load near that of the `likely` nodes, and none
        that is more than this share of `overload` above a capacity. Returns, for each street from the root, what its
        last units earn, which is a price for the plant's supply.
        """
        before, tree = self.cost, self.tree()
        is_kept, margin = most_profitable(self._kernel, room, likely, overload)
        self.take(tree[is_kept])
        if self.cost > before:
            self.take(tree)
        return margin

    def select_within(self, weights: Weights, likely: Mask, room: int, margin: Floats) -> tuple[Floats, Floats]:
        """Prunes to the best tree that keeps a limit, or else to the lightest. `margin` is as `select` returns it.

        Returns the totals of all the trees that it chose among, and how much more each costs without the limit's price.
        """
        is_kept, totals, gains = most_profitable_within(self._kernel, room, likely, weights, margin)
        self.take(self.tree()[is_kept])
        return totals, -gains

    def anneal(self, work: float, hot: float, cold: float, scale: float) -> Iterator[float]:
        """Cools between two shares of `scale`, a typical cost, and ends by taking only what is no worse."""
        temperatures = [*np.geomspace(hot, cold, _STAGES), *[0.0] * _COLD_STAGES]
        steps = int(work / _WORK_PER_STEP / len(temperatures))
        slices = steps // _STEPS_PER_SLICE + 1
        for temperature in np.repeat(temperatures, slices):
            self._kernel.advance(steps // slices, temperature, scale)
            yield self.take_work()
        self.prune()

    def cross(self, one: Indices, other: Indices) -> tuple[Indices, float]:
        """The best that either tree can make of the other's parts, and how much less it costs than the first."""
        cost, best, first_costs = np.inf, one, []
        for stock, scion in ((other, one), (one, other)):
            self.take(stock)
            first_costs.append(self.cost)
            graft(self._kernel, scion, _STEPS_PER_GRAFT)
            self.prune()
            self._work += 2e-4 + _WORK_PER_STREET * len(self.streets.tail)
            if self.cost < cost:
                cost, best = self.cost, self.tree()
        return best, first_costs[1] - cost
