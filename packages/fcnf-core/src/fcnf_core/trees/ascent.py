"""Bounds for a rooted network by dual ascent, and the arcs that they rule out."""

from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from fcnf_core.mincost._shortest import shortest_paths, subtree_sums
from fcnf_core.network import Floats, Indices, Mask, Network
from fcnf_core.trees._ascent import Ascent

_WORK_PER_STEP = 1.3e-9
_WORK_PER_REPORT = 0.25
_WORK_PER_ARC = 6e-8
_STEPS_PER_SLICE = 5_000_000
_ROUNDING = 1e-9
_STEEP = 1e3


@dataclass(frozen=True)
class AscentSettings:
    patience: float = 1.15
    """A moat yields its turn once it pays for this many times as many arcs as the next one does."""
    guidance: float = 8.0
    """How many more arcs an arc of the guide counts for. A tight dual pays for a good tree's arcs one at a time."""
    most_members: int = 6_000_000
    """Moats with more nodes than this in all are dropped as they end."""


@dataclass(frozen=True, eq=False)
class Moats:
    """For each sink, the nodes `first[sink]` to `first[sink + 1] - 1`, with the level at which each `joined`."""

    first: Indices
    node: Indices
    joined: Floats
    level: Floats


@dataclass(frozen=True, eq=False)
class Prices:
    """Any flow pays at least the sum of `at_nodes` in each component, and the `slack` of each arc that it opens."""

    at_nodes: Floats
    slack: Floats
    moats: Moats | None
    """They are None if they are too large to keep, or not yet final."""

    def in_components(self, component: Indices) -> Floats:
        """The bound of each component, less a margin for the rounding of its sum."""
        nodes = len(component)
        error = np.finfo(np.float64).eps * np.bincount(component, minlength=nodes)
        return np.bincount(component, self.at_nodes, nodes) - error * np.bincount(component, abs(self.at_nodes), nodes)


class AscentGraph:
    """A network with no negative cost, in which any source may serve any sink. Capacities play no part.

    Its arcs are the network's `arcs`, sorted by head. None leads into a source, or from a node that no source reaches.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self._at_sources = np.where(network.supply > 0, 0.0, np.inf)
        self.distance = distance = shortest_paths(network.tail, network.head, network.unit_cost, self._at_sources)[0]
        arcs = np.flatnonzero(np.isfinite(distance[network.tail]) & (network.supply[network.head] <= 0))
        self.arcs = arcs = arcs[np.argsort(network.head[arcs], kind="stable")]
        self.tail, self.head, self.fixed_cost = network.tail[arcs], network.head[arcs], network.fixed_cost[arcs]
        self.first = np.searchsorted(self.head, np.arange(network.nodes + 1)).astype(np.int32)
        self.reduced_cost = np.maximum(network.unit_cost[arcs] + distance[self.tail] - distance[self.head], 0)
        sinks = np.flatnonzero(network.supply < 0).astype(np.int32)
        self.sinks = sinks[np.argsort(distance[sinks], kind="stable")]
        self.demand = -network.supply[self.sinks]

    def ascend(
        self,
        rng: np.random.Generator,
        guide: Mask | None = None,
        start: Moats | None = None,
        *,
        keeps_moats: bool = True,
        report: Callable[[Prices], None] | None = None,
    ) -> Generator[float, None, Prices]:
        """One ascent, which yields its work. Moats that pay for few of the `guide` arcs grow first.

        A long ascent gives `report` its prices now and then.
        """
        network, count, settings = self.network, len(self.sinks), AscentSettings()
        if start is None:
            start = Moats(np.arange(count + 1, dtype=np.int32), self.sinks, np.zeros(count), np.zeros(count))
        weight = np.ones(len(self.arcs)) if guide is None else 1.0 + settings.guidance * guide[self.arcs]
        members = settings.most_members if keeps_moats else 0
        ascent = Ascent(self, start, weight, settings.patience, members, int(rng.integers(2**63)))
        yield 1e-4 + _WORK_PER_ARC * network.arcs
        ended, unreported = False, 0.0
        while not ended:
            ended, steps = ascent.advance(_STEPS_PER_SLICE)
            unreported += _WORK_PER_STEP * steps
            if report is not None and not ended and unreported > _WORK_PER_REPORT * (1 + network.arcs / 200_000):
                report(self._prices(ascent, None))
                unreported = 0.0
            yield _WORK_PER_STEP * steps
        return self._prices(ascent, ascent.moats())

    def _prices(self, ascent: Ascent, members: tuple[Indices, Indices, Floats] | None) -> Prices:
        network, (level, error, some_slack) = self.network, ascent.results()
        at_nodes = np.bincount(self.head, -(1 + _ROUNDING) * ascent.overpaid, network.nodes).astype(np.float64)
        at_nodes[self.sinks] += (level + self.demand * self.distance[self.sinks]) * (1 - error)
        slack = np.full(network.arcs, np.inf)
        slack[self.arcs] = some_slack
        return Prices(at_nodes, slack, None if members is None else Moats(*members, level))

    def flow(self, prices: Prices) -> Floats:
        """Returns the tree that the prices point to: the cheapest paths over the arcs that they pay for."""
        network = self.network
        length = network.unit_cost + (_ROUNDING * network.fixed_cost + _STEEP * prices.slack) / self.demand.mean()
        return self.flow_along(self.shortest_tree(length[self.arcs]))

    def shortest_tree(self, length: Floats) -> Indices:
        """Returns the graph's arc into each node on a shortest path from a source, or -1."""
        return shortest_paths(self.tail, self.head, length, self._at_sources)[1]

    def flow_along(self, via: Indices) -> Floats:
        """Returns the network's flow on a tree, which is given by the graph's arc into each node."""
        network, flow = self.network, np.zeros(self.network.arcs)
        load = subtree_sums(np.where(via >= 0, self.tail[via], -1), np.maximum(-network.supply, 0))
        flow[self.arcs[via[via >= 0]]] = load[via >= 0]
        return flow

    def opening_cost(self, prices: Prices) -> Floats:
        """For each arc, the least slack of a path through it from a source to a sink, which a flow on it must pay."""
        network, slack = self.network, prices.slack
        before = shortest_paths(network.tail, network.head, slack, self._at_sources)[0]
        after = shortest_paths(network.head, network.tail, slack, np.where(network.supply < 0, 0.0, np.inf))[0]
        cost: Floats = before[network.tail] + slack + after[network.head]
        return cost
