"""The bound from each node's cheapest pattern of whole amounts, for networks in which capacities matter."""

import copy
import itertools
import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from fcnf_core.duals.dual import Dual
from fcnf_core.duals.links import DRIFT, REACH, WORK_PER_PLACE, WORK_PER_STEP, LinkTables, tabulate
from fcnf_core.duals.pattern_tree import PatternTree
from fcnf_core.network import Floats, Indices, Network

_STEPS_PER_SLICE = 20_000_000
_MOST_MOVES = 3_000_000
_FIRST_HEAT = 0.06  # of a typical fixed cost
_FIRST_ROOM = 0.05  # of a typical fixed cost
_RESUMED_HEAT, _RESUMED_COOLING = 0.014, 0.5
_FIRST_COOLING = 0.7
_MOST_STEPS_TO_BRANCH = 20_000_000
_MOST_ROUNDS = 60
_WORTHWHILE = 0.03  # of the gap, for each share by which the temperature falls
_ROUNDING = 1e-11


@dataclass(frozen=True, eq=False)
class PatternGraph:
    """Holds each node's remaining patterns, as paths of moves between states. A move takes one amount on one link."""

    link: Indices
    arc: Indices
    flow: Floats
    """These three describe each amount: its link, the arc that it opens or -1, and the flow on that arc."""
    moves: Indices
    """Each move has a row: the state before, the state after, the amount, and 0 at the link's tail or 1 at its head."""
    forced: Indices
    """Every pattern of some node takes these amounts, so they have no moves at that node."""


class NodePatterns(Dual):
    """Bounds the cost by the sum of each node's cheapest pattern: an amount on each of its arcs that balances it.

    Each amount's cost is split into a share for each end of its arc, and the ascent improves that split. Amounts are
    whole `unit`s, and the patterns are `exact` if all supplies and capacities are. Otherwise the bound still holds,
    since a flow is an average of flows in whole units whose mean cost is at most its own.
    """

    prices_amounts = True

    def __init__(
        self, network: Network, capacity: Floats, cutoff: float, potential: Floats, unit: float, *, exact: bool
    ) -> None:
        super().__init__(network, capacity, cutoff)
        self.unit, self.exact = unit, exact
        self._heat, self._cooling = _FIRST_HEAT, _FIRST_COOLING
        self._adopt(tabulate(network, capacity, potential, unit))
        self._noise = _ROUNDING * (abs(cutoff) + abs(self._links.constant) + self._cancelling())

    def resume_from(self, coarse: "NodePatterns") -> None:
        """Before any ascent, takes up the shares of rounded patterns at the same potentials, and starts cooler."""
        self._links.split_like(coarse._links, self.unit / coarse.unit, self.network.arcs)
        self._heat, self._cooling = _RESUMED_HEAT, _RESUMED_COOLING
        self._noise += _ROUNDING * self._cancelling()

    def _cancelling(self) -> float:
        return self._links.cancelling(self._links.shares)

    def _adopt(self, links: LinkTables) -> None:
        self._links, self._bound_with = links, np.full(links.shares.shape[1], -np.inf)
        self._pass_steps = 3 * len(links.link) * int((links.high - links.low).sum()) // len(links.supply)
        self._kernel, self._charged = links.kernel(links.shares, _MOST_MOVES), 0

    def improve(self, flow: Floats) -> Iterator[float]:
        temperature, idle = self._heat * self.network.typical_fixed_cost(flow), 0
        latest = yield from self._certify()
        for _ in range(_MOST_ROUNDS):
            if self.refuted or idle == 2 or temperature <= self._noise:
                break
            temperature = self._cooling * (yield from self._smooth(temperature))
            before, latest = latest, (yield from self._certify())
            idle += 0 <= latest - before < _WORTHWHILE * (1 - self._cooling) * (self.cutoff - latest)
        self._heat, self._cooling = _FIRST_HEAT / 3, math.sqrt(self._cooling)

    @property
    def narrows(self) -> bool:
        return self.exact

    @property
    def choices(self) -> int:
        return int(np.count_nonzero(self._links.shares[0] < np.inf))

    @property
    def branches(self) -> bool:
        return self.exact and self._pass_steps <= _MOST_STEPS_TO_BRANCH

    def branch(self, flow: Floats, offer: Callable[[Floats], None]) -> Iterator[float]:
        def offer_amounts(arcs: Indices, amounts: Indices) -> None:
            found = np.zeros(self.network.arcs + 1)
            found[arcs] = self.unit * amounts
            offer(found[:-1])

        typical = self.network.typical_fixed_cost(flow)
        tree = PatternTree(lambda: self.cutoff, offer_amounts, self.network.arcs, typical)
        self.bound = max((yield from tree.search(self._links, self._noise)), self.bound)

    def first_room(self, flow: Floats) -> float:
        """The tree of `branch` grows with the room, however wide the gap is."""
        return _FIRST_ROOM * self.network.typical_fixed_cost(flow)

    def below(self, cutoff: float) -> Self:
        trial = copy.copy(self)
        trial.cutoff, trial.capacity, trial._cooling = cutoff, self.capacity.copy(), _FIRST_COOLING
        trial._adopt(self._links.narrowed(self._links.shares[0] < np.inf))
        return trial

    def suggest(self) -> Floats:
        links, flow = self._links, np.zeros(self.network.arcs + 1)
        best = self._bound_with <= np.minimum.reduceat(self._bound_with, links.starts)[links.link]
        flow[links.arc[best]] = self.unit * np.abs(links.amount[best])
        return flow[:-1]

    def graph(self, most_moves: int) -> PatternGraph | None:
        """Returns every pattern that a flow within the cutoff may take, or None if they are many.

        `improve` comes first.
        """
        links, kernel = self._links, self._kernel
        room = self.cutoff + 2 * self._noise - links.constant - kernel.bound
        if not self.exact or not 0 <= (count := kernel.list_moves(1.0, max(room, self._noise))) <= most_moves:
            return None
        moves, forced = np.empty((count, 4), dtype=np.int32), np.empty(2 * len(links.low), dtype=np.int32)
        kernel.write_moves(moves)
        kernel.write_forced(forced)
        forced = np.unique(forced[forced >= 0])
        places = np.union1d(moves[:, 2], forced)
        moves[:, 2], forced = np.searchsorted(places, moves[:, 2]), np.searchsorted(places, forced).astype(np.int32)
        flow = self.unit * np.abs(links.amount[places])
        return PatternGraph(links.link[places], links.arc[places], flow, moves, forced)

    def _certify(self) -> Generator[float, None, float]:
        """Makes one exact pass. It returns the bound at the present shares, and rules out what that allows."""
        if self.exact and (live := self._links.shares[0] < np.inf).mean() < 0.5:
            self._adopt(self._links.narrowed(live))
        links, kernel = self._links, self._kernel
        self._noise += DRIFT * self._cancelling()
        steps, slices = kernel.steps, 1 + self._pass_steps // _STEPS_PER_SLICE
        for start, stop in _slices(len(links.supply), slices):
            kernel.solve_chains(start, stop)
            yield self._work()
        cutoff = self.cutoff + self._noise - links.constant if self.exact else math.inf
        for start, stop in _slices(len(links.low), slices):
            kernel.even_out(start, stop, cutoff, self._bound_with)
            yield self._work()
        self._pass_steps = kernel.steps - steps
        bound = kernel.bound + links.constant - self._noise
        self.bound = max(bound, self.bound)
        if not self.refuted:
            self._close_arcs()
        yield 1e-4 + WORK_PER_PLACE * len(links.link) / 3
        return bound

    def _close_arcs(self) -> None:
        """Lowers each capacity to the most that is not ruled out, and updates the opening costs."""
        links, network = self._links, self.network
        live = np.flatnonzero((links.shares[0] < np.inf) & (links.arc >= 0))
        if_open, most = np.full(network.arcs, np.inf), np.zeros(network.arcs)
        np.minimum.at(if_open, links.arc[live], self._bound_with[live])
        cutoff = self.cutoff + self._noise - links.constant
        within = live[self._bound_with[live] <= cutoff]
        np.maximum.at(most, links.arc[within], self.unit * np.abs(links.amount[within]))
        if not self.exact:
            # A flow is rounded to the amounts on either side of it. A small one is mostly rounded to nothing, and
            # then pays a fixed cost that the tables do not show.
            hidden = np.where(self.capacity >= self.unit, network.fixed_cost, 0)
            if_empty = self._bound_with[links.starts - links.low]
            for arcs in (links.forward, links.backward):
                np.minimum.at(if_open, arcs[arcs >= 0], (if_empty + hidden[arcs])[arcs >= 0])
            most = np.where(if_open <= cutoff, most + self.unit, 0)
        np.minimum(self.capacity, most, out=self.capacity)
        self.opening_cost = np.clip(if_open - self._kernel.bound, 0, self.cutoff - self.bound)

    def _smooth(self, temperature: float) -> Generator[float, None, float]:
        """Improves the shares at this temperature, or a lower one if that has too many moves, and returns it."""
        kernel = self._kernel
        while (moves := kernel.list_moves(temperature, REACH * temperature)) < 0 and temperature > self._noise:
            temperature *= 0.6
            yield self._work()
        sweep_steps = 15 * max(moves, 1)
        sweeps = min(max(self._pass_steps // sweep_steps, 10), 100)
        for start, stop in _slices(sweeps, 1 + sweeps * sweep_steps // _STEPS_PER_SLICE):
            kernel.smooth(stop - start)
            yield self._work()
        kernel.adopt(temperature)
        return temperature

    def _work(self) -> float:
        steps, self._charged = self._kernel.steps - self._charged, self._kernel.steps
        return 1e-5 + WORK_PER_STEP * steps


def _slices(count: int, slices: int) -> Iterator[tuple[int, int]]:
    slices = max(min(slices, count), 1)
    return itertools.pairwise(count * part // slices for part in range(slices + 1))
