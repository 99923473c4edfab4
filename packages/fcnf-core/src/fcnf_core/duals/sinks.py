"""The bound from the flow split by sink, for networks with one source, or with one sink."""

import copy
import math
from collections.abc import Iterator
from typing import Self

import numpy as np

from fcnf_core.duals._paths import Paths
from fcnf_core.duals.dual import Dual
from fcnf_core.network import Floats, Mask, Network

_WORK_PER_STEP = 4e-9
_STEPS_PER_SLICE = 4_000_000
_SLICES_PER_PATIENCE = 4  # an ascent's last cuts are its largest, and earn the least
_MOST_PAIRS = 5_000_000
_ROUNDING = 1e-11
_FIRST_STEP = 0.2  # of Polyak's step
_NEWS_WEIGHT = 0.1  # of the latest subgradient in the direction
_ITERATIONS_PER_ROUND = 40
_NO_DIRECTION = 1e-20  # a squared length that is only rounding error, by which a step must not be divided


class SinkPrices(Dual):
    """Gives each sink a price for each arc. With one sink and many sources, it reads the network backwards.

    The caller passes `loose` if the network is uncapacitated. Some optimal flow is then a tree, and so far more arcs
    can be ruled out.
    """

    ignores_capacities = True

    @staticmethod
    def suits(network: Network, capacity: Floats) -> bool:
        sources, sinks = int((network.supply > 0).sum()), int((network.supply < 0).sum())
        arcs = int(np.count_nonzero(capacity))
        fits = arcs > 0 and max(sources, sinks) * max(arcs, network.nodes) <= _MOST_PAIRS
        return min(sources, sinks) == 1 and fits and bool(network.unit_cost.min() >= 0)

    def __init__(self, network: Network, capacity: Floats, cutoff: float, seed: int, *, loose: bool) -> None:
        super().__init__(network, capacity, cutoff)
        backwards = (network.supply > 0).sum() > 1
        supply = -network.supply if backwards else network.supply
        self.tail, self.head = (network.head, network.tail) if backwards else (network.tail, network.head)
        self.source, self.sinks = int(supply.argmax()), np.flatnonzero(supply < 0).astype(np.int32)
        self.demand, self.is_uncapacitated = -supply[self.sinks], loose
        self.arcs = np.flatnonzero(capacity)
        self._seed, self._patience = seed % 2**32, 15
        self._price = np.zeros((len(self.sinks), len(self.arcs)))
        self._best, self._direction = self._price.copy(), np.zeros(self._price.shape)
        self._usage, self._best_bound = np.zeros(len(self.arcs)), -math.inf
        self._load()

    @property
    def loose(self) -> bool:
        """This is the name under which `is_uncapacitated` was released."""
        return self.is_uncapacitated

    @property
    def usable(self) -> Mask:
        """Each sink has a row, which says which of `arcs` its flow may use."""
        return self._best < np.inf

    @property
    def narrows(self) -> bool:
        return self.is_uncapacitated

    @property
    def choices(self) -> int:
        """This counts the pairs of a sink and an arc that are not ruled out."""
        return int(np.count_nonzero(self.usable))

    def improve(self, flow: Floats) -> Iterator[float]:
        if self._best_bound > -math.inf:
            yield from self._rule_out(self._best)
        yield from self._ascents(flow)
        yield from self._subgradients()
        self._patience *= 2

    def below(self, cutoff: float) -> Self:
        trial = copy.copy(self)
        trial.cutoff, trial.capacity, trial._patience = cutoff, self.capacity.copy(), 5
        trial._keep(np.ones(len(self.arcs), dtype=np.bool_))
        return trial

    def suggest(self) -> Floats:
        flow, part = np.zeros(self.network.arcs), np.zeros(len(self.arcs))
        opening = self.network.fixed_cost[self.arcs] * (1.01 - self._usage) + 10 * self.opening_cost[self.arcs]
        self._kernel.connect(opening, part)
        flow[self.arcs] = part
        return flow

    def _ascents(self, flow: Floats) -> Iterator[float]:
        """Runs dual ascents from prices of zero. Each may rule out other arcs. With unit costs they stop well short."""
        idle, patience = 0, 1 if self.network.unit_cost.any() else self._patience // 2
        while idle < patience and not self.refuted:
            before, arcs = self._best_bound, len(self.arcs)
            self._seed += 1
            self._kernel.begin_ascent((flow[self.arcs] > 0) & (self._seed % 3 > 0), self._seed)
            for _ in range(self._patience * _SLICES_PER_PATIENCE):
                if self._kernel.ascend(_STEPS_PER_SLICE):
                    break
                yield self._work()
            self._kernel.end_ascent()
            yield from self._rule_out(self._price)
            idle += patience == 1 or (self._best_bound <= before and len(self.arcs) > 0.97 * arcs)

    def _subgradients(self) -> Iterator[float]:
        """Takes deflected subgradient steps towards the cutoff, and shortens them whenever the bound stalls."""
        self._price[:], self._direction[:] = self._best, 0
        share, stalled, idle = _FIRST_STEP, 0, 0
        patience = self._patience // 4 if self.network.unit_cost.any() else self._patience // 15
        while idle < patience and not self.refuted:
            before = self._best_bound
            for _ in range(_ITERATIONS_PER_ROUND):
                bound, length = self._kernel.turn(self._direction, self._usage, _NEWS_WEIGHT)
                stalled = 0 if self._note(bound, self._price) else stalled + 1
                if self.refuted or length < _NO_DIRECTION:
                    break
                if stalled > self._patience:
                    share, stalled = 0.7 * share, 0
                target = self.cutoff + 0.2 * (self.cutoff - self._best_bound) + 1e-7 * abs(self.cutoff)
                self._kernel.move(self._direction, share * (target - bound) / length)
                yield self._work()
            yield from self._rule_out(self._best)
            worthwhile = max(0.03 * (self.cutoff - before), _ROUNDING * abs(self.cutoff))
            idle = 0 if self._best_bound - before > worthwhile else idle + 1

    def _note(self, bound: float, price: Floats) -> bool:
        """Takes the bound at these prices, and says whether it is the best."""
        if bound <= self._best_bound:
            return False
        self._best[:], self._best_bound = price, bound
        self.bound = max(bound * (1 - _ROUNDING), self.bound)
        return True

    def _rule_out(self, price: Floats) -> Iterator[float]:
        """Bars sinks from arcs at the present or the best prices, and drops the arcs that no sink can use."""
        kernel = self._kernel_at(price)
        shortest, slack, detour = np.empty(len(self.sinks)), np.empty(len(self.arcs)), np.full(len(self.arcs), np.inf)
        bound = kernel.evaluate(shortest, slack)
        self._note(bound, price)
        if self.refuted:
            return
        room, charged = self.cutoff - bound + _ROUNDING * abs(self.cutoff) + 1e-300, 0
        for sink, length in enumerate(shortest.tolist()):
            kernel.rule_out(sink, length, room if self.is_uncapacitated else math.inf, detour)
            if kernel.steps - charged > _STEPS_PER_SLICE or sink == len(shortest) - 1:
                yield _WORK_PER_STEP * (kernel.steps - charged)
                charged = kernel.steps
        barred = np.isinf(self._price) | np.isinf(self._best)
        self._price[barred] = self._best[barred] = np.inf
        added = detour if self.is_uncapacitated else np.where(detour < np.inf, slack, np.inf)
        if bound >= self._best_bound:
            self.opening_cost = np.full(self.network.arcs, room)
            self.opening_cost[self.arcs] = np.clip(added, 0, room)
        work = self._work() + 1e-4 + 2e-8 * self._price.size
        self._keep(added < room)
        yield work

    def _keep(self, kept: Mask) -> None:
        self.capacity[self.arcs[~kept]] = 0
        if not kept.any():
            self.bound = math.inf
            return
        self.arcs, self._usage = self.arcs[kept], self._usage[kept]
        self._price, self._best = self._price.compress(kept, axis=1), self._best.compress(kept, axis=1)
        self._direction = self._direction.compress(kept, axis=1)
        self._load()

    def _load(self) -> None:
        self._kernel, self._charged = self._kernel_at(self._price), 0

    def _kernel_at(self, price: Floats) -> Paths:
        network, arcs = self.network, self.arcs
        columns = self.tail[arcs], self.head[arcs], network.unit_cost[arcs], network.fixed_cost[arcs]
        return Paths(*columns, self.source, self.sinks, self.demand, price, network.nodes)

    def _work(self) -> float:
        steps, self._charged = self._kernel.steps - self._charged, self._kernel.steps
        return 1e-5 + _WORK_PER_STEP * steps
