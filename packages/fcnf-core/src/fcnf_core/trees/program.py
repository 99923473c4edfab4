"""The linear program of the flow split by sink, solved roughly around given moats."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fcnf_core.network import Floats, Mask
from fcnf_core.trees._windows import Windows
from fcnf_core.trees.ascent import AscentGraph, Moats

_WORK_PER_PAIR_STEP = 3.5e-9
_WORK_PER_PAIR = 4e-8  # to lay out the windows, and as much again to read the moats
_WORK_PER_SLICE = 5e-3


@dataclass(frozen=True)
class ProgramSettings:
    """An arc's step is `step · √sinks · (typical / (fixed + typical / 2))^power / typical`, for the median cost."""

    step: float = 0.04
    step_with_unit_costs: float = 0.2
    """Unit costs spread each fixed cost over many more sinks."""
    power: float = 0.7
    margin: int = 12
    """How many nodes a window has beyond its moat."""
    most_pairs: int = 4_000_000
    """Of a sink and an arc. Beyond this, the outer parts of the largest moats stand still."""


class Program:
    """Starts from the flows of an `earlier` program, or else from a `tree` of arcs."""

    def __init__(self, graph: AscentGraph, moats: Moats, tree: Mask | None, earlier: "Program | None") -> None:
        settings, network = ProgramSettings(), graph.network
        self._graph = graph
        sizes, degree = np.diff(moats.first), np.diff(graph.first)
        arcs_per_member = float(degree[moats.node[:: 1 + len(moats.node) // 10_000]].mean())
        sizes = np.minimum(
            sizes + settings.margin, _largest(sizes + settings.margin, settings.most_pairs / arcs_per_member)
        )
        kept = np.minimum(np.diff(moats.first), sizes)
        parent = np.full(network.nodes, -1, np.int32)
        if tree is not None:
            parent[graph.head[tree[graph.arcs]]] = np.flatnonzero(tree[graph.arcs])
        start = parent, None if earlier is None else earlier._windows
        self._windows: Windows = Windows(
            graph, moats, kept, sizes.astype(np.int32), _steps(graph, moats, settings), start
        )
        self.work_per_iteration = 2e-7 + _WORK_PER_PAIR_STEP * self._windows.pair_count
        self.overhead = 3e-4 + _WORK_PER_PAIR * (self._windows.pair_count + len(moats.node) + network.arcs)
        """The work of making the program, and also that of reading its moats."""

    def iterate(self, iterations: int) -> Iterator[float]:
        at_once = int(_WORK_PER_SLICE / self.work_per_iteration) + 1
        for done in range(0, iterations, at_once):
            count = min(at_once, iterations - done)
            self._windows.flows.iterate(count, done + count == iterations)
            yield count * self.work_per_iteration

    def moats(self) -> Moats:
        """At the prices of the last iteration. An ascent goes on from them, and makes them a bound."""
        return Moats(*self._windows.moats())

    def openings(self) -> Floats:
        """How far each arc of the network is open, from 0 to about 1."""
        openings = np.zeros(self._graph.network.arcs)
        openings[self._graph.arcs] = self._windows.flows.openings()
        return openings


def _largest(sizes: Floats, total: float) -> int:
    """The size to which the largest must be cut, for all to add up to no more than the total."""
    rising = np.sort(sizes)
    sums = np.cumsum(rising) + rising * np.arange(len(rising) - 1, -1, -1)
    return int(rising[min(int(np.searchsorted(sums, total)), len(rising) - 1)])


def _steps(graph: AscentGraph, moats: Moats, settings: ProgramSettings) -> Floats:
    fixed = graph.fixed_cost
    typical = float(np.median(fixed[fixed > 0])) if fixed.any() else 1.0
    step = settings.step_with_unit_costs if graph.reduced_cost.any() else settings.step
    sinks = np.bincount(moats.node, minlength=graph.network.nodes)[graph.head] + 1.0
    steps: Floats = step / typical * np.sqrt(sinks) * (typical / (fixed + typical / 2)) ** settings.power
    return steps
