"""The weighted quadratic flow problem of equation (5), and the projection onto the flows of a network."""

from dataclasses import dataclass

import numpy as np

from fcnf_core.budget import Budget
from fcnf_core.irls.dual import DualPoint
from fcnf_core.irls.interior_point import InteriorPoint
from fcnf_core.irls.newton import Newton
from fcnf_core.irls.settings import PAPER, Settings
from fcnf_core.irls.trace import Effort
from fcnf_core.laplacian import Laplacian
from fcnf_core.network import Floats, Network
from fcnf_core.options import LaplacianName


@dataclass(frozen=True, eq=False)
class QPSolution(Effort):
    flow: Floats | None
    """The flow keeps its bounds, and balances to the settings' `feasibility`. It is None if the solve failed."""
    potential: Floats


class WeightedQP:
    """Solves QPs over the flows of one network in standard form, each from the dual solution of the last."""

    def __init__(
        self, network: Network, laplacian: LaplacianName = "auto", seed: int = 0, settings: Settings = PAPER
    ) -> None:
        self._network, self._settings = network, settings
        self._laplacian = Laplacian(network, laplacian, seed)
        self._point = DualPoint(network, self._laplacian, settings)
        self._cold = True

    def solve(self, weights: Floats, budget: Budget, guide: Floats | None = None) -> QPSolution:
        """Minimises the sum of `weights * flow**2`. `guide` is a flow that is thought to rest on the same bounds."""
        weights = np.clip(self._per_arc(weights), *self._settings.weight_range)
        guide = self._network.capacity / 2 if guide is None else self._per_arc(guide)
        return self._solve(weights, 0.0, guide, budget)

    def project(self, target: Floats, budget: Budget) -> QPSolution:
        """Returns the flow that is nearest to the target, in Euclidean distance."""
        self._point.reset(self._per_arc(target))
        solution = self._solve(np.ones(self._network.arcs), target, None, budget)
        self.forget()
        return solution

    def forget(self) -> None:
        """Discards the warm start."""
        self._point.reset(0.0)
        self._cold = True

    def _solve(self, weights: Floats, offset: Floats | float, guide: Floats | None, budget: Budget) -> QPSolution:
        point, solves = self._point, self._laplacian.solves
        point.pose(weights)
        newton = Newton(point, self._settings, budget)
        if guide is not None:
            newton.predict(guide, self._cold)
        newton.correct()
        self._cold = False
        flow = point.flow.copy() if newton.converged else None
        if fallback := flow is None and not budget.exhausted:
            flow = self._fall_back(weights, offset, budget)
        return QPSolution(
            flow,
            point.potential.copy(),
            newton_steps=newton.steps,
            laplacian_solves=self._laplacian.solves - solves,
            interior_point=fallback,
            backbone_steps=newton.backbone_steps,
        )

    def _fall_back(self, weights: Floats, offset: Floats | float, budget: Budget) -> Floats | None:
        answer = InteriorPoint(self._network, self._laplacian, weights, offset, self._settings).solve(budget)
        if answer is None:
            self.forget()
            return None
        flow, potential = answer
        self._point.reset(offset)
        self._point.move(potential)
        return flow

    def _per_arc(self, values: Floats) -> Floats:
        if values.shape != (self._network.arcs,) or not np.isfinite(values).all():
            raise ValueError(f"expected a finite number for each of the {self._network.arcs} arcs")
        return np.ascontiguousarray(values, dtype=np.float64)
