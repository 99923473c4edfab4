"""The node patterns' bound for networks too large for their tables: weaker in the end, but quick and small."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from fcnf_core.duals.dual import Dual
from fcnf_core.messages import WORK_PER_STEP, Amounts, Shares, sweep_size
from fcnf_core.network import Floats, Indices, Network
from fcnf_core.rounding import sum_down

_WORK_PER_PLACE = 1.5e-8
_WORK_PER_END = 3e-7  # for fetching an arc's shares from memory
_SLICE = 0.02


@dataclass(frozen=True)
class _Settings:
    part: float = 0.45
    """An arc's end passes on this part of what each amount costs above its best. Near 1 the ascent stalls."""
    reach: float = 0.5
    """That excess counts up to this many typical fixed costs."""
    worthwhile: float = 0.02
    """The ascent goes on while each sweep closes this share of the gap."""
    most_sweeps: int = 4
    """The bound is computed after at most this many sweeps."""
    most_places: float = 4e7
    """All arcs together may have this many amounts."""
    most_cells: float = 2e7
    """The tables of one node may have this many cells."""
    finest: float = 1 / 32
    coarsest: float = 1 / 4
    """The unit lies between these shares of a typical arc's flow, unless the data's own step is outside them."""


_SETTINGS = _Settings()


class Diffusion(Dual):
    """Raises the bound of `NodePatterns` by min-sum diffusion, in whole `unit`s of flow. It rules nothing out.

    `flow` is a good one, which shows how much passes each node.
    """

    prices_amounts = True

    def __init__(
        self, network: Network, capacity: Floats, cutoff: float, potential: Floats, unit: float, flow: Floats
    ) -> None:
        super().__init__(network, capacity, cutoff)
        self._amounts = amounts = Amounts.of(network, capacity, potential, unit, flow)
        self._kernel, self._patience = Shares(amounts, 0), 1
        self._set_up = _WORK_PER_PLACE * float(amounts.most.sum() + 4 * network.arcs)
        slices = math.ceil(_sweep_work(network, capacity, unit, flow) / _SLICE)
        self._slices: list[Indices] = np.array_split(np.arange(network.nodes, dtype=np.int32), slices)

    @staticmethod
    def finest_unit(network: Network, capacity: Floats, step: float, flow: Floats, work: float) -> float | None:
        """Returns the finest unit worth having at which a sweep takes at most this work.

        It is a multiple of any `step`.
        """
        if not flow.any():
            return None
        typical = float(np.median(flow[flow > 0]))
        unit = _SETTINGS.finest * typical
        while True:
            unit = step * max(math.floor(unit / step), 1) if step else unit
            if unit > max(_SETTINGS.coarsest * typical, step):
                return None
            if _sweep_work(network, capacity, unit, flow) <= work:
                return unit
            unit = max(1.4 * unit, unit + 1.01 * step)

    def improve(self, flow: Floats) -> Iterator[float]:
        amounts, sweeps, latest = self._amounts, 1, self.bound
        work, self._set_up = self._set_up, 0.0
        yield work
        while not self.refuted:
            for nodes in sweeps * self._slices:
                self._kernel.diffuse(nodes, _SETTINGS.part, int(_SETTINGS.reach * amounts.typical))
                yield self._work(nodes)
            self.opening_cost = self._kernel.opening_costs()
            before, latest = latest, (yield from self._certify())
            if latest - before <= sweeps * _SETTINGS.worthwhile / self._patience * (self.cutoff - latest):
                break
            sweeps = min(sweeps + 1, _SETTINGS.most_sweeps)
        self._patience *= 2

    def suggest(self) -> Floats:
        return self._kernel.best_flow()

    def _certify(self) -> Generator[float, None, float]:
        quanta = 0
        for nodes in self._slices:
            quanta += self._kernel.least_cost(nodes)
            yield self._work(nodes)
        bound = sum_down(np.array([quanta * self._amounts.quantum, self._amounts.constant]))
        self.bound = max(bound, self.bound)
        return bound

    def _work(self, nodes: Indices) -> float:
        ends = int(self._amounts.degree[nodes].sum())
        return 2e-5 + WORK_PER_STEP * self._kernel.take_steps() + _WORK_PER_END * ends


def _sweep_work(network: Network, capacity: Floats, unit: float, flow: Floats) -> float:
    """Returns the work of one sweep, or infinity if the tables would not fit."""
    steps, places, cells = sweep_size(network, capacity, unit, flow)
    fits = places <= _SETTINGS.most_places and cells <= _SETTINGS.most_cells
    return WORK_PER_STEP * steps + 2 * _WORK_PER_END * network.arcs if fits else math.inf
