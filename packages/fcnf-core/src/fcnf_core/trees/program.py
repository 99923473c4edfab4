"""The linear program of the flow split by sink, solved roughly around given moats."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fcnf_core.mincost._shortest import preorder
from fcnf_core.network import Floats, Indices, Mask
from fcnf_core.trees._windows import Windows
from fcnf_core.trees.ascent import AscentGraph, Moats

_WORK_PER_STEP = 2e-9
_WORK_PER_ROW = 1e-7
_WORK_PER_MEMBER = 3e-8
_ROWS_PER_SLICE = 400_000
_LEAST_CLOSED = 1e-3  # keeps a path short where all of its arcs are open


@dataclass(frozen=True)
class ProgramSettings:
    step: float = 1.2
    power: float = 0.7
    """A tree arc's step is `step · √sinks · (typical / (fixed + typical / 2))^power / typical`, for the median cost."""
    off_tree: float = 0.035
    """Any other arc's step is that times its opening, or at least times this."""
    margin: int = 3
    """How many nodes a window has around its moats, for each of its sinks."""
    least_flow: float = 0.01
    reach: int = 5
    """A window goes this many nodes upstream from wherever that share of a sink's flow came into its moats."""
    reach_with_unit_costs: int = 200
    """A sink then cares about the whole of its way from the source."""
    averaged: float = 0.3
    stride: int = 4
    """The prices are a mean over that share of the iterations, at the end, of which one in so many counts."""
    most_rows: int = 2_000_000
    """A row is an arc in the window of a group. Beyond this many, the outer parts of the largest moats stand still."""


_SETTINGS = ProgramSettings()


@dataclass(frozen=True, eq=False)
class WindowShape:
    """How windows are drawn around moats. `ProgramSettings` explains the last three."""

    order: Indices
    """The sinks, in an order in which neighbours have much the same moats. A few neighbours make a group."""
    parent: Indices
    """The arc into each node on a tree of short, open paths."""
    most_members: int
    """A window takes no more than this many nodes of one moat."""
    margin: int
    reach: int
    least_flow: float


class Program:
    """One program with fixed windows. It starts from the flows of an `earlier` one, or else from a `tree` of arcs."""

    def __init__(self, graph: AscentGraph, moats: Moats, tree: Mask | None, earlier: "Program | None") -> None:
        network, sizes, before = graph.network, np.diff(moats.first), earlier._windows if earlier else None
        opening = earlier.openings() if earlier else np.zeros(network.arcs) if tree is None else tree.astype(np.float64)
        parent, place = _open_paths(graph, opening), np.empty(network.nodes, np.int32)
        place[preorder(np.where(parent >= 0, graph.tail[parent], -1))] = np.arange(network.nodes)
        self._graph = graph
        self._order: Indices = earlier._order if earlier else np.argsort(place[graph.sinks]).astype(np.int32)
        reach = _SETTINGS.reach_with_unit_costs if graph.reduced_cost.any() else _SETTINGS.reach
        shape = WindowShape(self._order, parent, int(sizes.max()), _SETTINGS.margin, reach, _SETTINGS.least_flow)
        while True:
            self._windows: Windows = Windows(graph, moats, shape, before)
            rows = int(np.diff(graph.first)[self._windows.nodes()].sum())
            if rows <= _SETTINGS.most_rows or shape.most_members == 1:
                break
            shape = replace(shape, most_members=_narrowed(sizes.clip(max=shape.most_members), rows))
        outer_nodes = int((sizes - shape.most_members).clip(min=0).sum())
        self._windows.lay_out(graph, place, _steps(graph, moats, opening, parent), outer_nodes, before)
        self.overhead = 3e-4 + _WORK_PER_ROW * (rows + network.arcs) + _WORK_PER_MEMBER * len(moats.node)
        """The work of making the program, and also that of reading its moats."""

    def iterate(self, iterations: int) -> Iterator[float]:
        """Finds the program's prices, and yields its work. It may be called only once."""
        flows, weights = self._windows.flows, np.zeros(iterations, np.float32)
        weights[: -1 - max(int(_SETTINGS.averaged * iterations), 1) : -_SETTINGS.stride] = 1
        weights /= weights.sum()
        at_once = _ROWS_PER_SLICE // (flows.row_count + 20) + 1
        for done in range(0, iterations, at_once):
            yield _WORK_PER_STEP * flows.iterate(weights[done : done + at_once])

    def moats(self) -> Moats:
        """Returns the moats at the program's prices. An ascent goes on from them, and makes them a bound."""
        return Moats(*self._windows.moats())

    def openings(self) -> Floats:
        """Returns how far each arc of the network is open, from 0 to about 1."""
        openings = np.zeros(self._graph.network.arcs)
        openings[self._graph.arcs] = self._windows.flows.openings()
        return openings

    def flow(self) -> Floats:
        """Returns the tree that the openings point to."""
        return self._graph.flow_along(_open_paths(self._graph, self.openings()))


def _open_paths(graph: AscentGraph, opening: Floats) -> Indices:
    """Returns the arc into each node on its cheapest path, where each arc costs as far as it is closed."""
    closed = (1 - opening[graph.arcs]).clip(min=_LEAST_CLOSED)
    return graph.shortest_tree(closed * (graph.fixed_cost + graph.demand.mean() * graph.reduced_cost))


def _narrowed(sizes: Indices, rows: int) -> int:
    """A size to which the largest moats may be cut, for their windows to have no more than the most rows."""
    rising = np.sort(sizes)
    sums = np.cumsum(rising) + rising * np.arange(len(rising) - 1, -1, -1)
    size = rising[np.searchsorted(sums, 0.8 * _SETTINGS.most_rows / rows * sums[-1])]
    return max(int(min(size, 0.75 * rising[-1])), 1)


def _steps(graph: AscentGraph, moats: Moats, opening: Floats, parent: Indices) -> Floats:
    fixed = graph.fixed_cost
    typical = float(np.median(fixed[fixed > 0])) if fixed.any() else 1.0
    sinks = np.bincount(moats.node, minlength=graph.network.nodes)[graph.head] + 1.0
    share = opening[graph.arcs].clip(_SETTINGS.off_tree, 1)
    share[parent[parent >= 0]] = 1
    share *= np.sqrt(sinks) * (typical / (fixed + typical / 2)) ** _SETTINGS.power
    steps: Floats = _SETTINGS.step / typical * share
    return steps
