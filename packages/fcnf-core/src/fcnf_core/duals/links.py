"""A network with its flows counted in whole units, as tables of cost by amount."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fcnf_core.duals._patterns import Patterns
from fcnf_core.network import Floats, Indices, Mask, Network
from fcnf_core.units import costs_in_units, supplies_in_units

WORK_PER_STEP = 5e-10
WORK_PER_PLACE = 6e-8
REACH = 8.0
"""The smoothing sees the patterns within this many temperatures of their node's best."""
DRIFT = 1e-13
"""One pass may add this share of the terms that cancel to the error in the sum of two shares."""

_SUMS_PER_STEP = 4.5
_MOST_PLACES = 2.5e6
_MOST_STATES = 3e7
_COARSEST = 0.25  # of a typical capacity: a coarser unit sees little that the linear relaxation does not


@dataclass(frozen=True, eq=False)
class LinkTables:
    """Holds the cost of each whole amount on each link. A link is an arc and its opposite, for negative amounts.

    The tables have a place for each amount from `low` to `high`, link after link. A node whose supply is not whole has
    it rounded up, and a rounding link with no head takes the extra unit away a `fraction` of the time.
    """

    supply: Indices
    tail: Indices
    head: Indices
    forward: Indices
    backward: Indices
    """These are each link's two arcs, or -1 where there is none."""
    low: Indices
    high: Indices
    fraction: Floats
    shares: Floats
    """Each amount's cost is shared between a row for the tail and one for the head. It is infinite if ruled out."""
    constant: float
    """Every flow costs this much beside what is in the tables."""
    throughput: int
    """No more than this enters or leaves any node."""

    @cached_property
    def starts(self) -> NDArray[np.intp]:
        count = self.high - self.low + 1
        return np.cumsum(count, dtype=np.intp) - count

    @cached_property
    def link(self) -> Indices:
        """Each place belongs to this link."""
        return np.repeat(np.arange(len(self.low), dtype=np.int32), self.high - self.low + 1)

    @cached_property
    def amount(self) -> Indices:
        """Each place stands for this amount on its link."""
        return np.arange(len(self.link), dtype=np.int32) - (self.starts - self.low).astype(np.int32)[self.link]

    @cached_property
    def arc(self) -> Indices:
        """Each place opens this arc, or none if it is -1."""
        along = np.where(self.amount > 0, self.forward[self.link], np.int32(-1))
        return np.where(self.amount < 0, self.backward[self.link], along)

    def kernel(self, shares: Floats, most_moves: int) -> Patterns:
        """Returns a kernel on these tables, which changes the given shares in place."""
        columns = self.tail, self.head, self.low, self.high, self.fraction
        return Patterns(self.supply, *columns, shares, self.throughput, most_moves)

    def cancelling(self, shares: Floats) -> float:
        """Returns the most that negative shares take off any choice of patterns: all that can cancel in its cost."""
        least = np.minimum.reduceat(shares, self.starts, axis=1)
        return -float(least[least < 0].sum())

    def narrowed(self, live: Mask) -> "LinkTables":
        """Returns a copy without the places that are not `live`, and without the links that can then carry nothing.

        Each link must have a live place.
        """
        low = np.minimum.reduceat(np.where(live, self.amount, self.high[self.link]), self.starts)
        high = np.maximum.reduceat(np.where(live, self.amount, self.low[self.link]), self.starts)
        kept = (low != 0) | (high != 0)
        places = kept[self.link] & (self.amount >= low[self.link]) & (self.amount <= high[self.link])
        shares = np.ascontiguousarray(np.where(live, self.shares, np.inf)[:, places])
        constant = self.constant + float(self.shares[:, (self.starts - self.low)[~kept]].sum())
        columns = {name: getattr(self, name)[kept] for name in ("tail", "head", "forward", "backward", "fraction")}
        return replace(self, **columns, low=low[kept], high=high[kept], shares=shares, constant=constant)

    def split_like(self, coarse: "LinkTables", ratio: float, arcs: int) -> None:
        """Splits each cost as tables in a coarser unit do, by interpolation. This unit is `ratio` times theirs.

        They must have all their places still, and every arc of these.
        """
        with np.errstate(invalid="ignore"):
            imbalance = (coarse.shares[0] - coarse.shares[1]) / 2
            imbalance -= imbalance[coarse.starts - coarse.low][coarse.link]
        known, opens = np.flatnonzero(np.isfinite(imbalance)), np.flatnonzero(self.arc >= 0)
        if not len(known):
            return
        link, way, most = np.zeros((3, arcs + 1), np.int32)
        link[coarse.forward] = link[coarse.backward] = np.arange(len(coarse.low))
        way[coarse.forward], way[coarse.backward] = 1, -1
        np.maximum.at(most, coarse.arc[known], np.abs(coarse.amount[known]))
        arc, amount = self.arc[opens], self.amount[opens]
        place = (coarse.starts - coarse.low)[link[arc]] + way[arc] * np.minimum(ratio * np.abs(amount), most[arc])
        shift = np.interp(place, known, imbalance[known]) * (way[arc] * np.sign(amount))
        self.shares[0, opens] += shift
        self.shares[1, opens] -= shift
        price, theirs, ours = np.zeros(len(self.supply)), coarse.fraction > 0, self.fraction > 0
        price[coarse.tail[theirs]] = 2 * ratio * np.nan_to_num(imbalance[coarse.starts[theirs] + 1], posinf=0, neginf=0)
        self.shares[0, self.starts[ours] + 1] = price[self.tail[ours]]


def tabulate(network: Network, capacity: Floats, potential: Floats, unit: float) -> LinkTables:
    """Prices every amount at the linear relaxation's potentials, and gives each end of a link half."""
    forward, backward = _opposites(network, capacity)
    most, fixed_cost, unit_cost, constant = costs_in_units(network, capacity, potential, unit)
    most, fixed_cost, unit_cost = (np.append(column, 0) for column in (most, fixed_cost, unit_cost))
    rounded_down, supply = supplies_in_units(network.supply, unit)
    extra, rounded = supply - network.supply / unit, np.flatnonzero(rounded_down < supply)

    def column(of_arcs: NDArray[np.number], of_rounding: NDArray[np.intp] | int) -> Indices:
        return np.concatenate([of_arcs, np.broadcast_to(of_rounding, rounded.shape)]).astype(np.int32)

    ends = column(network.tail[forward], rounded), column(network.head[forward], -1)
    arcs, span = (column(forward, -1), column(backward, -1)), (column(-most[backward], 0), column(most[forward], 1))
    fraction = np.concatenate([np.zeros(len(forward)), extra[rounded]])
    throughput = int(min(_throughput(network, supply), 2**30))
    links = LinkTables(supply.astype(np.int32), *ends, *arcs, *span, fraction, np.empty(0), 0.0, throughput)
    cost = fixed_cost[links.arc] + unit_cost[links.arc] * np.abs(links.amount)
    return replace(links, shares=np.tile(cost / 2, (2, 1)), constant=constant)


def _throughput(network: Network, supply: Floats) -> float:
    """Returns the most that a node need pass on. Without negative costs no flow circles, so that is the supply."""
    return float(supply[supply > 0].sum()) if network.unit_cost.min() >= 0 else math.inf


def _opposites(network: Network, capacity: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Pairs opposite arcs, unless they form a negative cycle. No optimal flow then needs both."""
    tail, head, leads = network.tail.astype(np.int64), network.head.astype(np.int64), capacity > 0
    up, down = np.flatnonzero(leads & (tail < head)), np.flatnonzero(leads & (tail > head))
    keys = tail[up] * network.nodes + head[up], head[down] * network.nodes + tail[down]
    _, there, back = np.intersect1d(*keys, return_indices=True)
    there, back = up[there], down[back]
    joined = network.unit_cost[there] + network.unit_cost[back] >= 0
    opposite = np.full(network.arcs, -1)
    opposite[there[joined]], leads[back[joined]] = back[joined], False
    return np.flatnonzero(leads), opposite[leads]


def finest_unit(network: Network, capacity: Floats, step: float, work: float) -> float | None:
    """Returns the finest unit at which an exact pass takes at most this work, or None if that is too coarse to use.

    The unit is a whole multiple of `step`, unless that is 0.
    """
    arcs = np.flatnonzero(capacity)
    if not 0 < len(arcs) <= _MOST_PLACES / 4:
        return None
    tail, head, capacity = network.tail[arcs], network.head[arcs], capacity[arcs]
    leaving, entering = np.bincount(tail, capacity, network.nodes), np.bincount(head, capacity, network.nodes)
    degree = np.bincount(tail, minlength=network.nodes) + np.bincount(head, minlength=network.nodes)
    width = np.minimum(leaving, network.supply + entering) - np.maximum(-entering, network.supply - leaving)
    width = np.minimum(width, 2 * _throughput(network, network.supply))
    places, states, pairs = capacity.sum(), width @ degree, width @ (leaving + entering)
    typical = float(np.median(capacity))
    unit = step or 2.0 ** math.floor(math.log2(typical / 256))
    while unit == step or unit <= _COARSEST * typical:
        steps = pairs / unit**2 / _SUMS_PER_STEP + (states + 100 * places) / unit
        if (
            steps * WORK_PER_STEP <= work
            and places / unit + len(arcs) <= _MOST_PLACES
            and states / unit <= _MOST_STATES
        ):
            return unit
        unit = step * math.ceil(1.15 * unit / step) if step else 1.15 * unit
    return None
