"""Laplacian systems on one graph whose conductances change, by preconditioned conjugate gradients."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from fcnf_core.budget import Budget
from fcnf_core.laplacian._cholesky import Cholesky
from fcnf_core.laplacian._system import Preconditioner, System
from fcnf_core.laplacian.multigrid import Multigrid
from fcnf_core.network import Floats, Network
from fcnf_core.options import LaplacianName

_EDGES_PER_NODE = 7.0
_WORK_PER_ARC = 1e-8
_WORK_PER_ENTRY = 8e-8
_WORK_PER_STEP = 3e-9
_ENTRIES_PER_SLICE = 300_000
_STEPS_PER_SLICE = 10_000_000


@dataclass(frozen=True, eq=False)
class LaplacianSolution:
    potential: Floats
    """Its mean is zero on each component."""
    iterations: int
    converged: bool


class Laplacian:
    """The matrix C diag(conductance) Cᵀ, where C is the network's incidence matrix.

    `assemble` it, then `solve` as often as needed: the preconditioner is built at the first solve after a change.
    `auto` is approximate Cholesky, which is the faster on every size and shape that bench/laplacian.py measures.
    """

    def __init__(self, network: Network, preconditioner: LaplacianName = "auto", seed: int = 0) -> None:
        if preconditioner not in get_args(LaplacianName):
            raise ValueError(f"the Laplacian solver must be auto, cholesky or amg, not {preconditioner!r}")
        self._nodes, self._arcs = network.nodes, network.arcs
        self._system = System(network.nodes, network.tail, network.head)
        self._system.assemble(np.zeros(0))
        self._builder = Multigrid() if preconditioner == "amg" else Cholesky(network.nodes, seed % 2**64)
        self._preconditioner: Preconditioner | None = None
        self.solves = 0

    @property
    def components(self) -> int:
        return self._system.components

    def assemble(self, conductance: Floats) -> None:
        """Sets the conductances. An arc whose conductance is zero is left out."""
        self._system.assemble(_sized(conductance, self._arcs))
        self._preconditioner = None

    def bridge(self, conductance: Floats, factor: float) -> None:
        """Adds the arcs that join different components, at `factor` times these conductances."""
        self._system.bridge(_sized(conductance, self._arcs), factor)
        self._preconditioner = None

    def imbalance(self, demand: Floats) -> float:
        """Returns the most that the demand sums to on one component. The system has a solution only if that is zero."""
        return self._system.imbalance(_sized(demand, self._nodes))

    def solve(self, demand: Floats, tolerance: float, budget: Budget, iterations: int = 300) -> LaplacianSolution:
        """Returns the potential whose currents meet the demand, less its mean on each component, within `tolerance`.

        If the budget or the iterations run out first, the result is the potential reached by then.
        """
        system = self._system
        system.begin(_sized(demand, self._nodes))
        self.solves += 1
        if system.error > tolerance and (preconditioner := self._prepared(budget)) is not None:
            while True:
                finished, steps = system.advance(preconditioner, tolerance, iterations, _STEPS_PER_SLICE)
                budget.charge(_WORK_PER_STEP * steps)
                if finished or budget.exhausted:
                    break
            if isinstance(self._builder, Multigrid):
                self._builder.observe(system.iterations)
        potential = np.empty(self._nodes)
        system.write_solution(potential)
        return LaplacianSolution(potential, system.iterations, system.error <= tolerance)

    def _prepared(self, budget: Budget) -> Preconditioner | None:
        if self._preconditioner is None:
            budget.charge(_WORK_PER_ARC * self._arcs)
            if isinstance(self._builder, Multigrid):
                self._preconditioner = self._builder.preconditioner(self._system, budget)
            elif _factorise(self._builder, self._system, budget):
                self._preconditioner = self._builder
        return self._preconditioner


def _factorise(cholesky: Cholesky, system: System, budget: Budget) -> bool:
    cholesky.begin(system, _EDGES_PER_NODE)
    while True:
        complete, entries = cholesky.advance(_ENTRIES_PER_SLICE)
        budget.charge(_WORK_PER_ENTRY * entries)
        if complete or budget.exhausted:
            return complete


def _sized(values: Floats, count: int) -> Floats:
    if values.shape != (count,):
        raise ValueError(f"expected {count} numbers, not an array of shape {values.shape}")
    return np.ascontiguousarray(values, dtype=np.float64)
