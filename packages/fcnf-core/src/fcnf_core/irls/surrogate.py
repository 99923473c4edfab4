"""The smooth stand-in for the fixed-charge cost, its IRLS weights and its quadratic majoriser."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fcnf_core.irls._surrogate import SurrogateCurves, largest_mu
from fcnf_core.irls.settings import PAPER, Settings
from fcnf_core.network import Floats


class Surrogate:
    """The Lasry–Lions surrogate of equation (2), for one arc or for many.

    `lam` is λ, and `first_lam` is λ₀, by default λ itself. `mu` is by default λ/2, and is lowered to the paper's
    cap if it is above it. Unit costs are raised to a tiny positive floor. Flows broadcast against the costs, so
    the surrogate of one arc takes a whole curve of flows.
    """

    def __init__(
        self,
        unit_cost: ArrayLike,
        fixed_cost: ArrayLike,
        lam: float,
        mu: float | None = None,
        first_lam: float | None = None,
        settings: Settings = PAPER,
    ) -> None:
        mu = settings.ratio * lam if mu is None else mu
        first_lam = lam if first_lam is None else first_lam
        if not (0 < mu < lam < math.inf and first_lam > 0):
            raise ValueError(f"smoothing needs 0 < mu < lam and 0 < first_lam, not {mu=}, {lam=}, {first_lam=}")
        self._unit_cost, self._fixed_cost = _aligned(np.maximum(unit_cost, settings.unit_cost_floor), fixed_cost)
        if not self._fixed_cost.min(initial=0) >= 0:
            raise ValueError("a fixed cost is negative or not a number")
        self.lam = lam
        self.alpha = lam / (lam + settings.tail_scale * first_lam)
        """α is the strength of the logarithmic tail."""
        # The cap is never below λ/2.
        self.mu = mu if mu <= lam / 2 else min(mu, self.mu_cap())

    def mu_cap(self) -> float:
        """Returns the largest μ at which every arc's transition points are real."""
        return largest_mu(self._unit_cost.ravel(), self._fixed_cost.ravel(), self.lam, self.alpha)

    def transitions(self) -> tuple[Floats, Floats]:
        """Returns x₁, where the quadratic head ends, and x₂, where the logarithmic tail starts."""
        curves, _ = self._curves(0.0)
        first, second = np.empty(self._unit_cost.shape), np.empty(self._unit_cost.shape)
        curves.write_transitions(first.ravel(), second.ravel())
        return first, second

    def values(self, flow: ArrayLike) -> Floats:
        """Returns the surrogate of each flow, by equation (2)."""
        curves, amounts = self._curves(flow)
        values = np.empty(amounts.shape)
        curves.write_values(amounts.ravel(), values.ravel())
        return values

    def cost(self, flow: ArrayLike) -> float:
        """Returns the smoothed objective, equation (3)."""
        return float(self.values(flow).sum())

    def weights(self, flow: ArrayLike) -> Floats:
        """Returns the slope of each curve divided by its flow, equation (6). They are not clipped."""
        curves, amounts = self._curves(flow)
        weights = np.empty(amounts.shape)
        curves.write_weights(amounts.ravel(), weights.ravel())
        return weights

    def majoriser(self, flow: ArrayLike, at: ArrayLike) -> Floats:
        """Returns the terms of the quadratic model (4), which is above the surrogate and touches it at `at`."""
        rise: Floats = self.weights(at) * (np.square(flow) - np.square(at)) / 2
        return self.values(at) + rise

    def _curves(self, flow: ArrayLike) -> tuple[SurrogateCurves, Floats]:
        unit_cost, fixed_cost, amounts = _aligned(self._unit_cost, self._fixed_cost, flow)
        return SurrogateCurves(unit_cost.ravel(), fixed_cost.ravel(), self.lam, self.mu, self.alpha), amounts


def _aligned(*columns: ArrayLike) -> list[Floats]:
    return [np.asarray(column, dtype=np.float64, order="C") for column in np.broadcast_arrays(*columns)]
