"""How λ and μ start, how they fall, and when a run ends."""

import math
from dataclasses import dataclass

import numpy as np

from fcnf_core.irls.gap import FlowGap, flow_gap
from fcnf_core.irls.settings import Settings
from fcnf_core.irls.surrogate import Surrogate
from fcnf_core.irls.trace import StopReason
from fcnf_core.network import Floats, Network


@dataclass(frozen=True, eq=False)
class Step:
    """A step goes from one iterate to the next, and has the surrogate's value at both ends."""

    flow: Floats
    length: float
    before: float
    after: float
    change: float
    """The flow changed by this share of its Euclidean length."""


class Continuation:
    """Follows the iterates of one run, and sharpens its surrogate."""

    def __init__(self, network: Network, start: Floats, dense: bool, settings: Settings) -> None:
        self._network, self._settings = network, settings
        charged = network.fixed_cost[network.fixed_cost > 0]
        self._median_fixed_cost = float(np.median(charged)) if len(charged) else 1.0
        if dense:
            self._first_lam, ratio = settings.dense_factor * max(float(start.max()), 1.0), settings.dense_ratio
        else:
            self._first_lam, ratio = settings.sparse_factor * max(self._scale(start), 1.0), settings.sparse_ratio
        self.surrogate = self._smoothed(self._first_lam, ratio)
        self.gap = FlowGap(0, settings.least_lambda, settings.least_lambda)
        self.stage_ended = False
        self._stage_qps = self._same_gap = self._surrogate_stall = self._best_stall = 0

    @property
    def gap_is_sparse(self) -> bool:
        """Whether the arcs above the gap are few enough to be a support."""
        settings = self._settings
        return 0 < self.gap.size <= max(settings.support_per_node * self._network.nodes, settings.support_floor)

    def observe(self, step: Step) -> None:
        """Finds the new iterate's gap, and whether it ends the stage."""
        settings, gap = self._settings, flow_gap(step.flow, self._settings.least_lambda)
        self._same_gap = self._same_gap + 1 if gap.size == self.gap.size else 1
        self._surrogate_stall = 0 if settings.is_progress(step.before, step.after) else self._surrogate_stall + 1
        self._stage_qps = 1 if self.stage_ended else self._stage_qps + 1
        self.stage_ended = step.change < settings.stage_change or self._stage_qps >= settings.stage_qps
        self.gap = gap

    def sharpen(self, flow: Floats) -> None:
        settings, lam, target = self._settings, self.surrogate.lam, self._gap_lam(flow)
        if self.stage_ended:
            lam = max(min(lam / settings.stage_decay, target), lam / settings.stage_clamp)
        else:
            lam = max(min(lam, target), lam / settings.within_stage_clamp)
        self.surrogate = self._smoothed(max(lam, settings.least_lambda), settings.ratio)

    def stop_reason(self, step: Step, improved: bool) -> StopReason | None:
        """Returns why the run should end, if it should. It must be called once in each iteration.

        `improved` says whether the best flow made progress in that iteration.
        """
        settings = self._settings
        self._best_stall = 0 if improved else self._best_stall + 1
        clear = self.gap.ratio >= settings.exit_ratio and self.gap_is_sparse
        if clear and self._same_gap >= settings.exit_iterations and self._best_stall >= settings.exit_patience:
            return "stable gap"
        if self._surrogate_stall >= settings.stagnation_iterations and step.change < settings.stagnation_change:
            return "stagnation"
        return "least lambda" if self.surrogate.lam <= settings.least_lambda else None

    def _scale(self, start: Floats) -> float:
        """Returns the λ that would put an ordinary arc's transition at the start's median flow."""
        carried = start[start > self._settings.activation]
        if len(carried) < 2:
            return 3 * self._network.cost(start)
        large = carried[carried > 1]
        return float(np.median(large if len(large) else carried)) ** 2 / (2 * self._median_fixed_cost)

    def _gap_lam(self, flow: Floats) -> float:
        """Returns λ_gap, or infinity while the gap is not to be trusted."""
        settings, gap, fixed_cost = self._settings, self.gap, self._network.fixed_cost
        narrow = gap.ratio < settings.trust_ratio or gap.size > settings.trust_share * self._network.arcs
        if narrow or self._same_gap < settings.trust_iterations:
            return math.inf
        near = (flow >= gap.below / settings.gap_window) & (flow <= gap.above * settings.gap_window)
        near &= fixed_cost > settings.gap_fixed_cost
        typical = float(np.average(fixed_cost[near], weights=flow[near])) if near.any() else self._median_fixed_cost
        return gap.below**2 / (2 * typical)

    def _smoothed(self, lam: float, ratio: float) -> Surrogate:
        network = self._network
        return Surrogate(network.unit_cost, network.fixed_cost, lam, ratio * lam, self._first_lam, self._settings)
