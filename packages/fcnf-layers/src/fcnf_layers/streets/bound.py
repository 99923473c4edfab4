"""The bound of a rooted network: a dual ascent, and then a linear program around its moats."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass

import numpy as np

from fcnf_core import Floats, Job, Mask, Network
from fcnf_core.trees import AscentGraph, Prices, Program, StreetMap, lined
from fcnf_layers.streets.guide import Guide, unpaid
from fcnf_layers.streets.worker import Worker


@dataclass(frozen=True)
class _Settings:
    iterations: tuple[float, float] = (50, 1.3)
    """The first program's iterations, and the factor by which they grow with each program."""
    iterations_with_unit_costs: tuple[float, float] = (35, 1.15)
    """Windows must then grow far, so they are drawn anew more often."""
    most_iterations: int = 1500
    outdated: float = 0.3
    """A program's flows start afresh from the best tree once that has gained this share of the gap."""
    least_results: int = 6
    """The bound is not said to have stalled before this many ascents."""
    bends: tuple[float, ...] = (1.0, 1.5)
    """How far the lines below the sizes are turned towards the best flow, in one ascent after another."""


_SETTINGS = _Settings()


@dataclass(frozen=True, eq=False)
class Solved:
    """What one program has found."""

    prices: Prices
    opening: Floats
    """How far it opens each street."""
    flow: Floats
    """The tree that its openings point to."""


class StreetBound(Worker):
    """Between its advances, the caller may give it a better `flow`, with the arcs of that flow's `tree`."""

    def __init__(self, job: Job, street_map: StreetMap) -> None:
        super().__init__("bound", job.ledger)
        self._job, self._map, self._rng = job, street_map, np.random.default_rng(job.options.seed)
        self._history: list[tuple[float, float]] = []
        self._guide = Guide()
        self.flow: Floats | None = None
        self.tree: Mask | None = None
        self.latest: tuple[AscentGraph, Prices] | None = None
        """Prices that hold for every flow."""
        self.suggested: Floats | None = None
        """A flow that the prices point to, which may overload streets. The caller takes it away."""
        self.in_components: Floats = np.zeros(job.network.nodes)
        """The best bound of each component, at its lowest node."""

    def guide(self) -> Guide:
        return self._guide

    def lately_gained(self) -> float:
        """Returns how far the bound has risen in the second half of its work."""
        if len(self._history) < _SETTINGS.least_results:
            return np.inf
        work, bound = self._history[-1]
        return bound - max(earlier for done, earlier in self._history if done <= max(work / 2, self._history[0][0]))

    def steps(self) -> Iterator[float]:
        structure = self._job.structure
        graph, prices = yield from self._ascend(self._below_sizes(), self._raise_by)
        self._take(graph, prices)
        self.suggested = graph.flow(prices)
        yield 2e-7 * graph.network.arcs
        for bend in _SETTINGS.bends if structure.has_sizes else ():
            while self.flow is None:
                yield 1e-3
            other = yield from self._ascend(self._below_sizes(bend))
            self._take(*other)
            graph, prices = max((graph, prices), other, key=lambda pair: float(pair[1].at_nodes.sum()))
        for step in self._programs(graph, prices):
            if isinstance(step, Solved):
                self.suggested = step.flow
                self._take(graph, step.prices, step.opening)
            else:
                yield step

    @property
    def _cost(self) -> float:
        return self._job.network.cost(self._job.relaxation.flow if self.flow is None else self.flow)

    def _below_sizes(self, bend: float = 1.0) -> Network:
        structure = self._job.structure
        return lined(structure, self.flow, bend) if structure.has_sizes else structure.forwards

    def _ascend(
        self, network: Network, report: Callable[[Prices], None] | None = None
    ) -> Generator[float, None, tuple[AscentGraph, Prices]]:
        self.begun("ascent")
        graph = AscentGraph(network)
        yield 3e-4 + 1.5e-7 * network.arcs
        return graph, (yield from graph.ascend(self._rng, self._tree_for(graph), report=report))

    def _tree_for(self, graph: AscentGraph) -> Mask | None:
        """A good tree guides an ascent well only where no unit cost draws the moats along it."""
        return None if graph.reduced_cost.any() else self.tree

    def _programs(self, graph: AscentGraph, prices: Prices) -> Iterator[float | Solved]:
        """Yields work, and what each program has found."""
        program: Program | None = None
        iterations, growth = _SETTINGS.iterations_with_unit_costs if graph.reduced_cost.any() else _SETTINGS.iterations
        cost_at_start = np.inf
        while prices.moats is not None and "program" not in self._job.options.disabled:
            if not self._has_time_for(1.5e-7 * len(prices.moats.node) if program is None else program.overhead):
                return
            self.begun("program")
            if cost_at_start - self._cost > _SETTINGS.outdated * (self._cost - self._job.incumbent.bound):
                program, cost_at_start = None, self._cost
            program = Program(graph, prices.moats, None if self.flow is None else self.flow > 0, program)
            yield program.overhead
            yield from program.iterate(int(iterations))
            if not self._has_time_for(program.overhead):
                return
            moats, opening = program.moats(), -self._map.least(-program.openings())
            yield program.overhead
            if not np.isfinite(moats.level).all():  # costs that span some forty decades overflow its single precision
                return
            prices = yield from graph.ascend(self._rng, self._tree_for(graph), moats)
            yield Solved(prices, opening, program.flow())
            iterations = min(iterations * growth, _SETTINGS.most_iterations)

    def _has_time_for(self, work: float) -> bool:
        """Making a program and reading its moats cannot be cut short."""
        return self._job.budget.seconds_left > 2 * work

    def _take(self, graph: AscentGraph, prices: Prices, opening: Floats | None = None) -> None:
        self.latest, self._guide = (graph, prices), Guide(graph, unpaid(self._map, graph, prices.slack), opening)
        self._raise_by(prices)
        self._record()

    def _raise_by(self, prices: Prices) -> None:
        self._raise(prices.in_components(self._job.structure.component))

    def _raise(self, in_components: Floats) -> None:
        before = max(float(self.in_components.sum()), self._job.incumbent.bound)
        self.in_components = np.maximum(self.in_components, in_components)
        self.earned(max(float(self.in_components.sum()) - before, 0.0))

    def _record(self) -> None:
        self._history.append((self.work, float(self.in_components.sum())))
