"""The dual semismooth Newton method for the weighted QP, equation (7)."""

import numpy as np

from fcnf_core.budget import Budget
from fcnf_core.irls._dual import Dual
from fcnf_core.irls.settings import Settings
from fcnf_core.laplacian import Laplacian
from fcnf_core.network import Floats, Network

_WORK_PER_ARC = 1.2e-8
_WORK_PER_STEP = 4e-5
_FORCING = 1e-4
"""Each linear system is solved until its residual is this fraction of the QP's, or too small to matter."""
_ETA_GROWTH = 10.0
_GAUGE_ETA = 1e-6
"""Balanced components exchange no flow. Links this faint only make each follow the potentials around it."""


class DualNewton:
    """Holds a dual point, which is the warm start of the next solve, and the flow that belongs to it."""

    def __init__(self, network: Network, laplacian: Laplacian, settings: Settings) -> None:
        self._network, self._laplacian, self._settings = network, laplacian, settings
        self._conductance, self._tension, self.flow, self._active = np.zeros((4, network.arcs))
        self.potential, self._residual = np.zeros((2, network.nodes))
        self._dual = Dual(network, self._conductance, self._tension, self.flow, self._active, self._residual)
        self._cold = True
        self.steps = 0

    @property
    def error(self) -> float:
        """The most that the flow is out of balance at a node."""
        return float(np.abs(self._residual).max())

    def restart(self, offset: Floats | float = 0.0, potential: Floats | None = None) -> None:
        """Goes to this potential, by default zero. The QP from now on has the linear term −offset · f."""
        self._tension[:], self.potential[:], self._cold = offset, 0.0, potential is None
        if potential is not None:
            self._move(potential, 1.0)

    def solve(self, weights: Floats, guide: Floats | None, budget: Budget) -> bool:
        """Whether the flow balances in the end. `guide` is a feasible flow whose bounds predict the solution's."""
        np.reciprocal(weights, out=self._conductance)
        self._predict(guide, budget)
        self._cold, self.steps, eta = False, 0, self._settings.regularisation
        while (error := self.error) > self._settings.feasibility:
            if self.steps == self._settings.newton_steps or budget.exhausted:
                return False
            self.steps += 1
            direction, accurate = self._direction(eta, budget)
            self._search(direction)
            if not accurate or self.error >= error:
                eta = min(eta * _ETA_GROWTH, 1.0)
        return True

    def _predict(self, guide: Floats | None, budget: Budget) -> None:
        if guide is None:
            self._dual.classify()
            return
        self._dual.presume(guide, self._cold)
        direction, _ = self._direction(self._settings.regularisation, budget)
        self._dual.classify()
        self._search(direction)

    def _direction(self, eta: float, budget: Budget) -> tuple[Floats, bool]:
        laplacian, feasibility = self._laplacian, self._settings.feasibility
        budget.charge(_WORK_PER_STEP + _WORK_PER_ARC * self._network.arcs)
        laplacian.assemble(self._active)
        if laplacian.components > 1:
            balanced = laplacian.imbalance(self._residual) <= feasibility / 2
            laplacian.bridge(self._conductance, _GAUGE_ETA if balanced else eta)
        solution = laplacian.solve(self._residual, max(_FORCING * self.error, feasibility / 4), budget)
        return solution.potential, solution.converged

    def _search(self, direction: Floats) -> None:
        self._move(direction, self._dual.search(direction))
        self._dual.classify()

    def _move(self, direction: Floats, step: float) -> None:
        self._dual.move(direction, step)
        self.potential += step * direction
