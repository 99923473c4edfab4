"""One thread of the tree search: it prepares a tree by some move, anneals it, and crosses it with its best."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fcnf_core import Indices, Job
from fcnf_core.trees import StreetMap, TreeChain
from fcnf_layers.streets.moves import TREE_MOVES, Guide, TreeMove, Turn
from fcnf_layers.streets.worker import Worker


@dataclass(frozen=True)
class _Settings:
    work_per_tree_node: float = 8e-6
    work_per_node: float = 1e-6
    """These two make the usual length of an anneal."""
    lengths: tuple[float, float] = (0.5, 3.0)
    """The range of factors on that length."""
    first_length: float = 0.3
    cold: float = 0.01
    """The last temperature, as a share of the fixed cost for each customer."""
    least_share: float = 0.3
    """A move's share of the work follows this, plus how often it has gained lately."""
    memory: float = 0.7


_SETTINGS = _Settings()


class TreeSearch(Worker):
    """Between its advances, the caller may give it a better `best` with its `cost`, and a new `guide`."""

    def __init__(self, job: Job, street_map: StreetMap, overload_cost: float, number: int) -> None:
        super().__init__("move", job.ledger)
        self._map, self._rng = street_map, np.random.default_rng([job.options.seed, number])
        self.chain = TreeChain(street_map.streets, overload_cost, int(self._rng.integers(2**63)))
        moves = [move for move in TREE_MOVES if move.name not in job.options.disabled]
        self._spent, self._success = dict.fromkeys(moves, 0.0), dict.fromkeys(moves, 1.0)
        self.best: Indices | None = None
        self.cost = math.inf
        self.guide = Guide()
        self.anneals = 0

    def steps(self) -> Iterator[float]:
        while (
            move := self._next_move(turn := Turn(self._map, self.chain, self.best, self.guide, self._rng))
        ) is not None:
            began = self.work
            self.begun(move.name)
            yield from move.prepare(turn)
            if self.best is None:
                self.best, self.cost = self.chain.tree(), self.chain.cost
            yield from self._anneal(move)
            tree = self.chain.cross(self.best, self.chain.tree())
            gain = max(self.cost - self.chain.cost, 0.0)
            if self.chain.cost <= self.cost:
                self.best, self.cost = tree, self.chain.cost
            self.earned(gain)
            self._success[move] += (1 - _SETTINGS.memory) * ((gain > 1e-10 * self.cost) - self._success[move])
            self._spent[move] += (self.work - began) / (_SETTINGS.least_share + self._success[move])
            self.anneals += 1
            yield self.chain.take_work()

    def _next_move(self, turn: Turn) -> TreeMove | None:
        """One that does not suit keeps pace with the others, so that it has no arrears to claim later."""
        move = min((move for move in self._spent if move.suits(turn)), key=self._spent.__getitem__, default=None)
        if move is not None:
            self._spent = {other: max(spent, self._spent[move]) for other, spent in self._spent.items()}
        return move

    def _anneal(self, move: TreeMove) -> Iterator[float]:
        streets, tree = self._map.streets, self.chain.tree()
        held = tree >= 0
        scale = float(streets.fixed_cost[tree[held]].sum()) / (int(np.count_nonzero(streets.prize[held])) or 1)
        length = _SETTINGS.work_per_tree_node * np.count_nonzero(held) + _SETTINGS.work_per_node * streets.nodes
        length *= self._between(*_SETTINGS.lengths) if self.anneals else _SETTINGS.first_length
        hot = self._between(*move.hot) if self.anneals else move.hot[0]
        yield 3e-4 + 3e-8 * streets.nodes
        yield from self.chain.anneal(length, hot, _SETTINGS.cold, scale or 1e-300)

    def _between(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self._rng.random())
