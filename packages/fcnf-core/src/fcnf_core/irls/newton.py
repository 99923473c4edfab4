"""The dual semismooth Newton method for the weighted QP: a predictor, then corrections."""

import math

import numpy as np

from fcnf_core.budget import Budget
from fcnf_core.irls.backbone import Backbone
from fcnf_core.irls.dual import DualPoint
from fcnf_core.irls.settings import Settings
from fcnf_core.network import Floats

_FULL_STEP_PROGRESS = 0.6  # full steps go on while each leaves at most this share of the residual
_SETTLED_PROGRESS = 0.95


class Newton:
    """Solves one QP. It starts where the point is, and leaves the point at the solution."""

    def __init__(self, point: DualPoint, settings: Settings, budget: Budget) -> None:
        self._point, self._settings, self._budget = point, settings, budget
        self._large = point.network.arcs >= settings.large_network
        backbone = Backbone(point, settings, budget) if self._large else None
        self._backbone = backbone if backbone is not None and backbone.is_small else None
        self.steps = self.backbone_steps = 0

    @property
    def converged(self) -> bool:
        return self._point.error <= self._settings.feasibility

    def predict(self, guide: Floats, cold: bool) -> None:
        """Makes one Laplacian solve that takes the guide's bounds for the solution's.

        Without a warm start the guide's full arcs count as free, since nothing else would give them a tension.
        """
        direction = self._point.predicted_direction(guide, cold, self._budget)
        if self._backbone is not None:
            self._point.move(direction)
        elif self._large:
            self._take_full_steps(direction, guide)
        else:
            self._point.climb(direction)

    def correct(self) -> None:
        if self._backbone is not None:
            self._settle_between_steps(self._backbone)
        while self._may_step():
            self.steps += 1
            self._point.newton_step(self._budget)

    def _settle_between_steps(self, backbone: Backbone) -> None:
        """Alternates full steps, which overshoot the backbone's kinks, with settling, which takes that back.

        That may cycle, so a step is line-searched unless the residual before it is clearly the least so far.
        """
        point, least = self._point, math.inf
        while self._may_step():
            self.backbone_steps += backbone.settle(self._budget)
            if self._may_step():
                self.steps += 1
                residual = float(np.abs(point.residual).sum())
                point.newton_step(self._budget, full=residual < _SETTLED_PROGRESS * least)
                least = min(least, residual)

    def _take_full_steps(self, direction: Floats, guide: Floats) -> None:
        """Runs the primal-dual active-set method, which passes many kinks at once but may cycle."""
        point, capacity, before = self._point, self._point.network.capacity, math.inf
        while True:
            point.move(direction)
            residual = float(np.abs(point.residual).sum())
            if residual > _FULL_STEP_PROGRESS * before or not self._may_step():
                return
            # An arc that went from one bound to the other has overshot, and is free for a step.
            guide = np.where(np.abs(point.flow - guide) >= capacity, capacity / 2, point.flow)
            direction, before = point.predicted_direction(guide, False, self._budget), residual
            self.steps += 1

    def _may_step(self) -> bool:
        return not self.converged and self.steps < self._settings.newton_steps and not self._budget.exhausted
