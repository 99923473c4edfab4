"""A point in the dual of a weighted QP, and the semismooth Newton step of equation (7) from it."""

import numpy as np

from fcnf_core.budget import Budget
from fcnf_core.irls._dual import DualPasses
from fcnf_core.irls.settings import Settings
from fcnf_core.laplacian import Laplacian
from fcnf_core.network import Floats, Network

_WORK_PER_ARC = 2e-8
_WORK_PER_STEP = 6e-5
_ETA_GROWTH = 10.0
_NEARLY_FULL = 0.9
_GAUGE_ETA = 1e-6
"""Balanced components exchange no flow. Links this faint only make each follow the potentials around it."""


class DualPoint:
    """Holds the potential y, each arc's tension, and the flow and residual that follow from them.

    A method that moves the point leaves `flow` and `residual` up to date.
    """

    def __init__(self, network: Network, laplacian: Laplacian, settings: Settings) -> None:
        self.network, self._laplacian, self._settings = network, laplacian, settings
        self.conductance, self.tension, self.flow, self._active = np.zeros((4, network.arcs))
        self.potential, self.residual = np.zeros((2, network.nodes))
        self._kernel = DualPasses(network, self.conductance, self.tension, self.flow, self._active, self.residual)
        self._eta = settings.regularisation

    @property
    def error(self) -> float:
        """The most that the flow is out of balance at a node."""
        return float(np.abs(self.residual).max())

    def reset(self, offset: Floats | float) -> None:
        """Goes to y = 0, in a QP with the linear term −offset · f. Call `pose` before the next step."""
        self.tension[:], self.potential[:] = offset, 0.0

    def pose(self, weights: Floats) -> None:
        np.reciprocal(weights, out=self.conductance)
        self._eta = self._settings.regularisation
        self._kernel.classify()

    def predicted_direction(self, guide: Floats, full_is_free: bool, budget: Budget) -> Floats:
        """Returns the Newton direction if arcs were free or at a bound as they are in the flow `guide`."""
        self._kernel.presume(guide, full_is_free)
        direction, _ = self._direction(budget)
        self._kernel.classify()
        return direction

    def newton_step(self, budget: Budget, full: bool = False) -> None:
        """Takes one regularised step, which is line-searched unless it is to be `full`."""
        error = self.error
        direction, accurate = self._direction(budget)
        length = 1.0 if full else self._kernel.search(direction)
        self.move(direction, length)
        if accurate and length > _NEARLY_FULL:  # η may be what keeps an unbalanced component from moving far enough
            self._eta = max(self._eta / _ETA_GROWTH, _GAUGE_ETA)
        elif not accurate or self.error >= error:
            self._eta = min(self._eta * _ETA_GROWTH, 1.0)

    def climb(self, direction: Floats) -> None:
        """Moves to the dual's highest point within one step in this direction."""
        self.move(direction, self._kernel.search(direction))

    def move(self, direction: Floats, length: float = 1.0) -> None:
        self._kernel.move(direction, length)
        self.potential += length * direction
        self._kernel.classify()

    def _direction(self, budget: Budget) -> tuple[Floats, bool]:
        laplacian, feasibility = self._laplacian, self._settings.feasibility
        budget.charge(_WORK_PER_STEP + _WORK_PER_ARC * self.network.arcs)
        laplacian.assemble(self._active)
        if laplacian.components > 1:
            balanced = laplacian.imbalance(self.residual) <= feasibility / 2
            laplacian.bridge(self.conductance, _GAUGE_ETA if balanced else self._eta)
        solution = laplacian.solve(self.residual, feasibility / 4, budget)
        return solution.potential, solution.converged
