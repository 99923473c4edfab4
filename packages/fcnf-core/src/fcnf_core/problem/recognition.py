"""The problem behind a plain network whose parallel arcs are sizes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fcnf_core.network import Floats, Indices, Mask, Network
from fcnf_core.problem._unions import useful_unions
from fcnf_core.problem.candidate import Candidate
from fcnf_core.problem.problem import Catalogues, Customers, Links, Problem, Sites
from fcnf_core.problem.sharing import shared, starts_of

_SAMPLE = 20_000
_LEAST_PARALLEL = 0.2
"""The share of the arcs that must have another beside them."""
_MOST_SIZES = 64
_STEPS_PER_ARC = 1000


@dataclass(frozen=True, eq=False)
class _Bundles:
    """Bundle `b` holds `arcs[first[b]:first[b + 1]]`, which are parallel. The cheapest for each unit comes first."""

    arcs: NDArray[np.intp]
    first: Indices
    tail: Indices
    head: Indices

    @property
    def leaders(self) -> NDArray[np.intp]:
        return self.arcs[self.first[:-1]]

    @property
    def counts(self) -> Indices:
        return np.diff(self.first)


@dataclass(frozen=True, eq=False)
class Recognition:
    """A `problem` whose optimum is the network's, or less where parallel arcs that differ in unit cost pay together.

    Parallel arcs may be used together, so each useful union of them is a size. Opposite bundles that are alike are one
    two-way link. If there is one source, its arcs that can serve one customer only are prices for leaving that
    customer out. If it is a hub, its other arcs are plants, which are numbered after the network's nodes.
    """

    problem: Problem
    _network: Network
    _bundles: _Bundles
    _forward: NDArray[np.intp]
    """For each link, its bundle."""
    _backward: NDArray[np.intp]
    """For each link, the opposite bundle if it is two-way, and otherwise its own."""
    _members: NDArray[np.uint64]
    """For each size, a bit for each arc of a bundle. One more entry stands for no size, and has the first arc."""
    _bypasses: NDArray[np.intp]
    """The bundles that stand for unserved demand."""

    def link_flow(self, flow: Floats) -> Floats:
        """The flow need not be feasible."""
        total = np.add.reduceat(flow[self._bundles.arcs], self._bundles.first[:-1])
        signed: Floats = total[self._forward] - total[self._backward] * self.problem.links.two_way
        return signed

    def network_flow(self, candidate: Candidate) -> Floats:
        """Each link's flow fills the members of its size in turn."""
        bundles, flow, used = self._bundles, np.zeros(self._network.arcs), np.flatnonzero(candidate.flow)
        flow[bundles.leaders[self._bypasses]] = candidate.unmet[bundles.head[self._bypasses]]
        first = bundles.first[np.where(candidate.flow[used] > 0, self._forward[used], self._backward[used])]
        left, members = np.abs(candidate.flow[used]), self._members[candidate.size[used]]
        for place in range(int(members.max(initial=0)).bit_length()):
            chosen = np.flatnonzero(members >> np.uint64(place) & np.uint64(1))
            arcs = bundles.arcs[first[chosen] + place]
            flow[arcs] = np.minimum(left[chosen], self._network.capacity[arcs])
            left[chosen] -= flow[arcs]
        return flow


def recognise(network: Network) -> Recognition | None:
    """Returns None, at almost no cost, unless many arcs are parallel and none has a minimum flow or a gain."""
    if not _has_parallel_arcs(network) or network.min_flow.any() or network.unit_cost.min() < 0:
        return None
    supply, tail, head = network.supply, network.tail, network.head
    if np.count_nonzero(supply > 0) > np.count_nonzero(supply < 0) == 1:
        supply, tail, head = -supply, head, tail  # the same flows fit the mirror image, which has one source
    bundles = _bundles(network, tail, head)
    if not len(bundles.arcs) or bundles.counts.max() > _MOST_SIZES:
        return None
    columns = (network.capacity, network.fixed_cost, network.unit_cost)
    kinds, kind, length = shared(Catalogues(bundles.first, *(column[bundles.arcs] for column in columns)))
    most = float(np.abs(supply).sum()) / 2
    if (found := useful_unions(kinds, most, _STEPS_PER_ARC * network.arcs)) is None:
        return None
    counts, unions = found

    is_bypass, is_plant = _roles(network, bundles, supply)
    forward, backward = _paired(bundles, kind, length, network.nodes)
    forward, backward = forward[~is_bypass[forward]], backward[~is_bypass[forward]]
    plants, own = bundles.leaders[is_plant], bundles.leaders[forward]
    is_sized, is_feed = bundles.counts[forward] > 1, is_plant[forward]
    is_free = is_sized | is_feed
    links = Links(
        tail=np.where(is_feed, network.nodes + np.cumsum(is_feed) - 1, bundles.tail[forward]).astype(np.int32),
        head=bundles.head[forward],
        two_way=forward != backward,
        capacity=np.where(is_free, np.inf, network.capacity[own]),
        unit_cost=np.where(is_free, 0.0, network.unit_cost[own]),
        fixed_cost=np.where(is_free, 0.0, network.fixed_cost[own]),
        min_flow=np.zeros(len(forward)),
        catalogue=np.where(is_sized, kind[forward], -1).astype(np.int32),
        length=np.where(is_sized, length[forward], 0.0),
    )
    sizes = Catalogues(starts_of(counts), *(unions[name].copy() for name in ("capacity", "fixed_cost", "unit_cost")))
    if has_one_source := bool(np.count_nonzero(supply > 0) == 1):
        supply = np.where(supply > 0, np.inf, supply)
    customers = _customers(network, supply, bundles.leaders[is_bypass], bundles.head[is_bypass], len(plants))
    problem = Problem(links, sizes, _sites(network, supply, plants), customers, spare_supply=has_one_source)
    members = np.append(unions["members"], np.uint64(1))
    return Recognition(problem, network, bundles, forward, backward, members, np.flatnonzero(is_bypass))


def _has_parallel_arcs(network: Network) -> bool:
    """Judges by the arcs that leave a sample of the nodes."""
    sample = np.flatnonzero((network.tail & (1 << (network.arcs // _SAMPLE).bit_length()) - 1) == 0)
    ends = np.sort(network.tail[sample].astype(np.int64) * network.nodes + network.head[sample])
    return bool(np.count_nonzero(ends[1:] == ends[:-1]) > _LEAST_PARALLEL * len(ends))


def _bundles(network: Network, tail: Indices, head: Indices) -> _Bundles:
    arcs = np.flatnonzero((tail != head) & (network.capacity > 0))
    ends = tail[arcs].astype(np.int64) * network.nodes + head[arcs]
    order = np.lexsort((-network.capacity[arcs], network.unit_cost[arcs], ends))
    first = np.flatnonzero(np.diff(ends[order], prepend=-1))
    leaders = arcs[order[first]]
    return _Bundles(arcs[order], np.append(first, len(arcs)).astype(np.int32), tail[leaders], head[leaders])


def _paired(bundles: _Bundles, kind: Indices, length: Floats, nodes: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The bundle of each link, and that for the way back."""
    tail, head, own = bundles.tail.astype(np.int64), bundles.head.astype(np.int64), np.arange(len(kind))
    opposite = np.searchsorted(tail * nodes + head, head * nodes + tail).clip(max=len(kind) - 1)
    is_pair = (tail[opposite] == head) & (head[opposite] == tail) & (kind[opposite] == kind)
    backward = np.where(is_pair & (length[opposite] == length), opposite, own)
    return own[own <= backward], backward[own <= backward]


def _roles(network: Network, bundles: _Bundles, supply: Floats) -> tuple[Mask, Mask]:
    """Which bundles leave a customer out, and which are plants. Both leave the only source, which nothing enters."""
    sources, leaders = np.flatnonzero(supply > 0), bundles.leaders
    if len(sources) != 1 or (bundles.head == sources[0]).any():
        return np.zeros(len(leaders), np.bool_), np.zeros(len(leaders), np.bool_)
    from_source, is_single = bundles.tail == sources[0], bundles.counts == 1
    demand, capacity = -supply[bundles.head], network.capacity[leaders]
    passes_on = np.bincount(bundles.tail, minlength=network.nodes)[bundles.head] > 0
    is_bypass = from_source & is_single & (demand > 0) & np.where(passes_on, capacity == demand, capacity >= demand)
    is_bypass &= (network.fixed_cost[leaders] == 0) | (network.unit_cost[leaders] == 0)
    rest = from_source & ~is_bypass
    return is_bypass, rest & is_single[rest].all()


def _sites(network: Network, supply: Floats, plants: NDArray[np.intp]) -> Sites:
    nothing = np.zeros(network.nodes)
    return Sites(
        supply=np.append(nothing if len(plants) else supply.clip(min=0), network.capacity[plants]),
        capacity=np.full(network.nodes + len(plants), np.inf),
        unit_cost=np.append(nothing, network.unit_cost[plants]),
        fixed_cost=np.append(nothing, network.fixed_cost[plants]),
    )


def _customers(network: Network, supply: Floats, bypasses: NDArray[np.intp], ends: Indices, plants: int) -> Customers:
    unmet_cost, skip_cost = np.full((2, network.nodes + plants), np.inf)
    is_skip = network.fixed_cost[bypasses] > 0
    unmet_cost[ends[~is_skip]] = network.unit_cost[bypasses[~is_skip]]
    skip_cost[ends[is_skip]] = network.fixed_cost[bypasses[is_skip]]
    return Customers(np.append((-supply).clip(min=0), np.zeros(plants)), unmet_cost, skip_cost)
