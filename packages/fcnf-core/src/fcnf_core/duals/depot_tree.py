"""Branch and bound on which depots open, with the Lagrangian bound at each node (Görtz and Klose 2012)."""

import heapq
import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from fcnf_core.budget import Budget
from fcnf_core.duals._depots import DepotKnapsacks
from fcnf_core.duals.depots import Decisions, Depots
from fcnf_core.duals.dual import Dual
from fcnf_core.mincost.simplex import Simplex
from fcnf_core.network import Floats, Mask

_CLOSED, _FREE, _OPEN = -1, 0, 1
_WORK_PER_STEP = 1.2e-9
_SLICE = 0.02


@dataclass(frozen=True)
class _Ascent:
    """An ascent runs rounds of subgradient steps, until the step factor is too small or the bound too slow."""

    first_step: float
    last_step: float
    iterations: int
    """A round has this many steps."""
    patience: int
    """The step factor shrinks after this many failed steps in a row."""
    worthwhile: float
    """The ascent goes on while each round closes this share of its gap."""


@dataclass(frozen=True)
class _Settings:
    root: _Ascent = _Ascent(0.2, 0.003, 50, 8, 0.004)
    inner: _Ascent = _Ascent(0.3, 0.02, 24, 3, 0.3)
    overshoot: float = 0.3
    """Steps aim this share of the gap above the cutoff, or the bound would only creep up to it."""
    flows: float = 0.15
    """This share of the work turns the relaxation's choices of depots into flows."""
    scalings: int = 4
    """Such a flow gets this many rounds of slope scaling, if arcs outside the gates have fixed costs."""
    feeder_first: float = 0.1
    """A node branches on a feeder, and not a depot, if a flow leaves this share of its gap unpaid there."""
    stored_prices: float = 2e7
    """Once the waiting nodes hold this many, new ones start from the root's prices."""


_SETTINGS = _Settings()


@dataclass(frozen=True, order=True)
class _Node:
    bound: float
    state: NDArray[np.int8] = field(compare=False)
    price: Floats = field(compare=False)
    decisions: Decisions = field(default=(), compare=False)
    final: bool = field(default=False, compare=False)
    """Whether its depots are all decided and its bound can rise no more."""


class DepotTree(Dual):
    """Takes the node with the lowest bound first, and that bound holds whenever it stops.

    It also branches on *feeders*: arcs with a fixed cost that are neither gates nor lanes. So where no lane has a
    fixed cost, it ends with a proof. Otherwise it ends at the first leaf that it cannot refute. The flows within the
    cutoff that it meets go to `offer`. A `hasty` tree gives its root no more care than any other node.
    """

    def __init__(
        self,
        depots: Depots,
        capacity: Floats,
        cutoff: float,
        potential: Floats,
        offer: Callable[[Floats], None],
        *,
        hasty: bool = False,
    ) -> None:
        super().__init__(depots.network, capacity, cutoff)
        self._depots, self._offer, self._kernel = depots, offer, DepotKnapsacks(depots)
        self._undecided = depots
        self._is_feeder = (depots.depot_of < 0) & (self.network.fixed_cost > 0)
        self._unpaid = np.zeros(self.network.arcs)
        """The latest linear flow leaves this much of each feeder's fixed cost unpaid."""
        self._root_price = depots.prices(-potential if depots.turned else potential)
        state = np.where(depots.fixed_cost > 0, _FREE, _OPEN).astype(np.int8)
        state[depots.depot_of[depots.is_gate & (capacity == 0)]] = _CLOSED
        self._possible = state != _CLOSED
        self._waiting = [_Node(-math.inf, state, self._root_price)]
        self._tried: set[tuple[bytes, Decisions]] = set()
        self._seen: set[Decisions] = set()
        self._best_flow = np.zeros(self.network.arcs)
        self._flow_allowance = 0.0
        self._root_ascent = _SETTINGS.inner if hasty else _SETTINGS.root
        self.visited = 0

    def improve(self, flow: Floats) -> Iterator[float]:
        self._best_flow = flow
        while self._waiting and not self._waiting[0].final and not self.refuted:
            children = yield from self._visit(self._waiting[0])
            heapq.heappop(self._waiting)
            for child in children:
                heapq.heappush(self._waiting, child)
            self.bound = max(self.bound, self._waiting[0].bound if self._waiting else math.inf)
            self.visited += 1
            if self.visited & (self.visited - 1) == 0:
                self._close_unwanted()
        self._close_unwanted()

    def suggest(self) -> Floats:
        return self._best_flow

    def _visit(self, node: _Node) -> Generator[float, None, list[_Node]]:
        """Raises the node's bound, settles the depots that it can, and returns the nodes that take its place."""
        if node.decisions != self._depots.decisions:
            self._depots = self._undecided.deciding(node.decisions)
            self._kernel = DepotKnapsacks(self._depots)
            yield 1e-4 + 5e-9 * self.network.arcs
        price, state, kernel = node.price.copy(), node.state.copy(), self._kernel
        if not (state == _FREE).any():
            return (yield from self._leaf(replace(node, price=price)))
        bound = max((yield from self._ascend(price, state)), node.bound)
        if bound > self.cutoff:
            return []
        opening, (if_open, if_closed) = kernel.opening, kernel.bounds_if(state)
        if not self.visited:
            self._root_price, self.opening_cost = price, self._depots.opening_cost(price, if_open - if_open.min())
        yield from self._round(opening)
        free = state == _FREE
        if (free & (np.minimum(if_open, if_closed) > self.cutoff)).any():
            return []
        state[free & (if_open > self.cutoff)], state[free & (if_closed > self.cutoff)] = _CLOSED, _OPEN
        if len(self._waiting) * len(price) > _SETTINGS.stored_prices:
            price = self._root_price
        node = replace(node, bound=bound, state=state, price=price)
        if not len(undecided := np.flatnonzero(state == _FREE)):
            return [node]
        if np.count_nonzero(self._is_feeder) > len(node.decisions) and self._is_due(node):
            yield from self._transport(self._often(opening) & self._possible, again=True)
            if self._unpaid.max() > _SETTINGS.feeder_first * (self.cutoff - bound):
                return self._split_at_feeder(node)
        depot = undecided[np.argmax((opening * (1 - opening) * self._depots.fixed_cost)[undecided])]
        closed = state.copy()
        state[depot], closed[depot] = _OPEN, _CLOSED
        bounds = max(bound, if_open[depot]), max(bound, if_closed[depot])
        return [replace(node, bound=bounds[0]), replace(node, bound=bounds[1], state=closed)]

    def _is_due(self, node: _Node) -> bool:
        """Says whether to look for a feeder to branch on: after each such branching, or if flows have work to spare."""
        is_new = node.decisions not in self._seen
        self._seen.add(node.decisions)
        return is_new or self._flow_allowance >= 0

    def _split_at_feeder(self, node: _Node) -> list[_Node]:
        feeder = int(self._unpaid.argmax())
        return [replace(node, decisions=(*node.decisions, (feeder, is_open))) for is_open in (True, False)]

    def _ascend(self, price: Floats, state: NDArray[np.int8]) -> Generator[float, None, float]:
        """Improves the prices in place, and returns their bound."""
        ascent, kernel = _SETTINGS.inner if self.visited else self._root_ascent, self._kernel
        iterations = min(ascent.iterations, max(int(_SLICE / _WORK_PER_STEP) // len(self._depots.lanes), 8))
        step, latest = ascent.first_step, kernel.bound(price, state)
        while True:
            target = self.cutoff + _SETTINGS.overshoot * (self.cutoff - min(latest, self.cutoff))
            step = kernel.ascend(price, state, self.cutoff, target, step, iterations, ascent.patience)
            before, latest = latest, kernel.bound(price, state)
            if not self.visited:
                self.bound = max(self.bound, latest)
            work = 5e-5 + _WORK_PER_STEP * kernel.take_steps()
            self._flow_allowance += _SETTINGS.flows * work
            yield work
            if not self.visited and latest <= self.cutoff:
                yield from self._round(kernel.opening)
            if latest <= before:
                step /= 2
            slow = latest - before <= ascent.worthwhile * (self.cutoff - latest) and (self.visited or latest > before)
            if latest > self.cutoff or step < ascent.last_step or slow:
                return latest

    def _round(self, opening: Floats) -> Iterator[float]:
        """As far as the allowance goes, tries the depots that have most often been open, and the latest choice."""
        for is_open in (self._often(opening), self._kernel.chosen)[:: 1 if len(self._tried) % 2 else -1]:
            if self._flow_allowance >= 0:
                yield from self._transport(is_open & self._possible)

    def _often(self, opening: Floats) -> Mask:
        """Returns the depots that have most often been open, as many as hold the demand or were open on average."""
        order, capacity = np.argsort(-opening, kind="stable"), self._depots.capacity
        held, often = np.cumsum(capacity[order]), np.zeros(len(order), np.bool_)
        often[order] = (held - capacity[order] < self._depots.need) | (held - capacity[order] / 2 < opening @ capacity)
        return often

    def _leaf(self, node: _Node) -> Generator[float, None, list[_Node]]:
        """Bounds a node whose depots are all decided, at the simplex's prices.

        Returns the nodes that take its place.
        """
        if (potential := (yield from self._transport(node.state == _OPEN, again=True))) is None:
            return []
        bound = max(self._kernel.bound(self._depots.prices(potential), node.state), node.bound)
        if bound > self.cutoff:
            return []
        node = replace(node, bound=bound)
        return self._split_at_feeder(node) if self._unpaid.any() else [replace(node, final=True)]

    def _transport(self, is_open: Mask, *, again: bool = False) -> Generator[float, None, Floats | None]:
        """Offers the flow through these depots, and returns its potentials; None if there is no such flow."""
        if (key := (is_open.tobytes(), self._depots.decisions)) in self._tried and not again:
            return None
        self._tried.add(key)
        self._unpaid[:] = 0
        arcs, unpaid = self._depots.arcs_with(is_open)
        slope = self.network.unit_cost[arcs] + unpaid / self.network.capacity[arcs]
        simplex = Simplex(self.network.restricted(arcs))
        if (flow := (yield from self._solve(simplex, slope))) is None:
            return None
        part, potential = simplex.network, simplex.potential
        spread = unpaid > 0
        self._unpaid[arcs] = unpaid * (1 - flow / part.capacity) * (self._is_feeder[arcs] & (flow > 0))
        hopeful = spread.any() and part.cost(flow * ~spread) + (slope * flow)[spread].sum() <= self.cutoff
        for scalings_left in range(_SETTINGS.scalings * bool(hopeful), -1, -1):
            if part.cost(flow) <= self.cutoff:
                self._best_flow = np.zeros(self.network.arcs)
                self._best_flow[arcs] = flow
                self._offer(self._best_flow)
            if scalings_left:
                used = spread & (flow > 0)
                slope[used] = part.slopes(flow[used], used)
                flow = flow if (scaled := (yield from self._solve(simplex, slope))) is None else scaled
        return potential

    def _solve(self, simplex: Simplex, slope: Floats) -> Generator[float, None, Floats | None]:
        while True:
            flow = simplex.solve(slope, budget := Budget(work_limit=_SLICE))
            work = budget.work + 1e-4 + 5e-9 * self.network.arcs
            self._flow_allowance -= work
            yield work
            if simplex.finished:
                return flow

    def _close_unwanted(self) -> None:
        """Deletes the depots that are closed at every node within the cutoff."""
        if states := [node.state for node in self._waiting if node.bound <= self.cutoff]:
            closed = np.append(np.max(states, axis=0) == _CLOSED, False)
            self.capacity[closed[self._depots.depot_of]] = 0
