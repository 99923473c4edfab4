"""Branch and bound on the gates, with the Lagrangian bound at each branch."""

import heapq
import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fcnf_core import Floats
from fcnf_core.products._relaxation import Pool
from fcnf_core.products.freight import CLOSED, FREE, OPEN, Status
from fcnf_layers.products.planner import WHOLE, Branch, Planner
from fcnf_layers.products.work import WORK_PER_CALL, Task

_ROUNDS = 6
_TRIES = 3
_UNSETTLED = 0.3
"""A relaxation goes on while its bound lags its estimate by this share of the way to the cutoff."""
_MOST_BYTES = 200e6
"""Once the waiting branches hold so much, further ones go on from the root's pool."""


class Pseudocosts:
    """How far the bound has risen when a gate was closed or opened, for each unit of fixed cost that this moved."""

    def __init__(self, fixed_cost: Floats) -> None:
        self._fixed_cost = fixed_cost
        self._sum, self._count = np.zeros((2, len(fixed_cost))), np.zeros((2, len(fixed_cost)))

    def choose(self, gates: NDArray[np.intp], opening: Floats) -> int:
        """The gate for which the product of the two rises promises most."""
        usual = (self._sum.sum(axis=1) + 0.1) / (self._count.sum(axis=1) + 1)
        rise = (self._sum[:, gates] + usual[:, None] / 2) / (self._count[:, gates] + 0.5) * self._fixed_cost[gates]
        return int(gates[np.argmax(rise[0] * rise[1] * (opening[gates] * (1 - opening[gates]) + 1e-9))])

    def record(self, gate: int, is_opened: bool, opening: float, rise: float) -> None:
        moved = max(1 - opening if is_opened else opening, WHOLE)
        self._sum[int(is_opened), gate] += min(rise / self._fixed_cost[gate], 1) / moved
        self._count[int(is_opened), gate] += 1


@dataclass(frozen=True, eq=False)
class _Waiting:
    status: Status
    pool: Pool | None


class Tree:
    """It looks for plans that beat the planner's by more than the gap, and offers them to it."""

    def __init__(self, planner: Planner, root: Branch, pseudocosts: Pseudocosts, gap: float) -> None:
        self._planner, self._root, self._pseudocosts, self._gap = planner, root, pseudocosts, gap
        self._waiting: list[tuple[float, int, _Waiting]] = []
        self._numbers, self._bytes = itertools.count(), 0
        self._at_hand, self._unproved = root.bound, math.inf
        self.branches = 0

    @property
    def cutoff(self) -> float:
        return self._planner.cost * (1 - self._gap)

    @property
    def bound(self) -> float:
        """It holds for every design of the root."""
        return min(self._at_hand, self._waiting[0][0] if self._waiting else math.inf, self._unproved, self.cutoff)

    def explore(self, most_branches: float = math.inf, *, plunges: bool) -> Task[bool]:
        """Takes the lowest bound first; if it plunges, it follows that to a leaf. Says whether it has seen all."""
        yield from self._evaluate(first := self._root.narrowed(self._root.status.copy()), 2 * _ROUNDS)
        branch: Branch | None = first
        while branch is not None:
            self._at_hand = branch.bound
            children = yield from self._children_of(branch)
            branch = children.pop(0) if children and plunges else None
            for child in children:
                self._put(child)
            if branch is None and self.branches < most_branches:
                branch = yield from self._take()
        self._at_hand = math.inf
        return not self._waiting or self._waiting[0][0] >= self.cutoff

    def _evaluate(self, branch: Branch, rounds: int) -> Task[None]:
        self.branches += 1
        for _ in range(_TRIES):
            yield from self._planner.tighten(branch, rounds, self.cutoff)
            if branch.estimate - branch.bound <= _UNSETTLED * min(self.cutoff - branch.bound, 0.02 * branch.bound):
                return

    def _children_of(self, branch: Branch) -> Task[list[Branch]]:
        """Those that may still hold a better plan, the most promising first."""
        if branch.bound < self.cutoff and branch.fractional.max() <= WHOLE:
            yield from self._planner.route_once(branch)
            yield from self._evaluate(branch, 2 * _ROUNDS)
        if branch.bound >= self.cutoff:
            return []
        if not len(gates := np.flatnonzero(branch.fractional > WHOLE)):
            gates = np.flatnonzero(branch.status == FREE)
        if not len(gates):
            yield from self._settle(branch)
            return []
        gate, children = self._pseudocosts.choose(gates, branch.pool.opening), []
        for state in (CLOSED, OPEN):
            child = branch.narrowed(branch.status.copy())
            child.status[gate] = state
            yield from self._evaluate(child, _ROUNDS)
            rise = max(min(child.bound, self.cutoff) - branch.bound, 0)
            self._pseudocosts.record(gate, state == OPEN, branch.pool.opening[gate], rise)
            children.append(child)
        yield 3 * WORK_PER_CALL
        return sorted((child for child in children if child.bound < self.cutoff), key=lambda child: child.bound)

    def _settle(self, design: Branch) -> Task[None]:
        """With every gate fixed, the prices of the exact routing give a bound that needs no trust in its solver."""
        if (routing := (yield from self._planner.route(design))) is not None:
            design.pool.rate[:] = routing.rate
        yield from self._planner.tighten(design, 1, self.cutoff)
        self._unproved = min(self._unproved, design.bound)

    def _put(self, branch: Branch) -> None:
        pool = branch.pool if self._bytes < _MOST_BYTES else None
        self._bytes += 0 if pool is None else pool.bytes
        heapq.heappush(self._waiting, (branch.bound, next(self._numbers), _Waiting(branch.status, pool)))

    def _take(self) -> Task[Branch | None]:
        if not self._waiting or self._waiting[0][0] >= self.cutoff:
            return None
        self._at_hand, _, waiting = heapq.heappop(self._waiting)
        if waiting.pool is not None:
            self._bytes -= waiting.pool.bytes
            return Branch(waiting.status, waiting.pool, self._at_hand)
        branch = Branch(waiting.status, self._root.pool.copy(), self._at_hand)
        yield from self._evaluate(branch, 2 * _ROUNDS)
        return branch
