"""The bound of a rooted network: a dual ascent, and then a linear program around its moats."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fcnf_core import Floats, Job, Mask
from fcnf_core.trees import AscentGraph, Prices, Program, StreetMap
from fcnf_layers.streets.moves import Guide, unpaid
from fcnf_layers.streets.worker import Worker

BOUND_NAMES = ("ascent", "program")


@dataclass(frozen=True)
class _Settings:
    iterations: int = 50
    """Of the first program. Each later one has new windows, and more iterations."""
    growth: float = 1.2
    most_iterations: int = 1500
    least_programs: int = 5
    """Before the bound can be said to have stalled."""


_SETTINGS = _Settings()


class StreetBound(Worker):
    """Between its advances, the caller may give it the arcs of a better `tree`."""

    def __init__(self, job: Job, street_map: StreetMap) -> None:
        super().__init__("bound", job.ledger)
        self._job, self._map, self._rng = job, street_map, np.random.default_rng(job.options.seed)
        self._history: list[tuple[float, float]] = []
        self.tree: Mask | None = None
        self.guide = Guide()
        self.prices: Prices | None = None
        """The latest, which are for `guide.graph`."""
        self.in_components: Floats = np.zeros(job.network.nodes)
        """The best bound of each component, at its lowest node."""

    def steps(self) -> Iterator[float]:
        self.begun("ascent")
        graph = AscentGraph(self._map.network)
        yield 3e-4 + 1.5e-7 * graph.network.arcs
        self._note(graph, (yield from graph.ascend(self._rng, self.tree)))
        if "program" not in self._job.options.disabled:
            yield from self._programs(graph)

    def lately_gained(self) -> float:
        """In the second half of its work."""
        if len(self._history) <= _SETTINGS.least_programs:
            return np.inf
        work, bound = self._history[-1]
        return bound - max(earlier for done, earlier in self._history if done <= max(work / 2, self._history[0][0]))

    def _programs(self, graph: AscentGraph) -> Iterator[float]:
        program, iterations = None, float(_SETTINGS.iterations)
        while self.prices is not None and self.prices.moats is not None and self._has_time(program):
            self.begun("program")
            program = Program(graph, self.prices.moats, self.tree, program)
            yield program.overhead
            yield from program.iterate(int(iterations))
            if not self._has_time(program):
                return
            moats, opening = program.moats(), -self._map.least(-program.openings())
            yield program.overhead
            if not np.isfinite(moats.level).all():  # costs that span some forty decades overflow its single precision
                return
            self._note(graph, (yield from graph.ascend(self._rng, self.tree, moats)))
            self.guide = replace(self.guide, opening=opening)
            iterations = min(iterations * _SETTINGS.growth, _SETTINGS.most_iterations)

    def _has_time(self, program: Program | None) -> bool:
        """Making a program and reading its moats cannot be cut short."""
        assert self.prices is not None and self.prices.moats is not None
        overhead = 1.5e-7 * len(self.prices.moats.node) if program is None else program.overhead
        return self._job.budget.seconds_left > 2 * overhead

    def _note(self, graph: AscentGraph, prices: Prices) -> None:
        before = max(float(self.in_components.sum()), self._job.incumbent.bound)
        self.in_components = np.maximum(self.in_components, prices.in_components(self._job.structure.component))
        self.prices, self.guide = prices, Guide(graph, unpaid(self._map, graph, prices.slack), self.guide.opening)
        self._history.append((self.work, float(self.in_components.sum())))
        self.earned(max(self._history[-1][1] - before, 0.0))
