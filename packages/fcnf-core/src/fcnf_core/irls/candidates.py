"""Exactly feasible flows made from the iterates of a run, and the best of them."""

import math
from collections.abc import Callable

import numpy as np

from fcnf_core.budget import Budget
from fcnf_core.irls.continuation import Continuation
from fcnf_core.irls.settings import Settings
from fcnf_core.mincost.simplex import Simplex, refit
from fcnf_core.network import Floats, Mask, Network


def average_cost(network: Network, flow: Floats, activation: float) -> Floats:
    """Returns each arc's cost per unit: at its flow if it is open, and at its capacity if it is not."""
    return network.slopes(np.maximum(np.where(flow > activation, flow, network.capacity), 1))


class CandidateFlows:
    def __init__(
        self, network: Network, budget: Budget, settings: Settings, offer: Callable[[Floats], object] | None
    ) -> None:
        self._network, self._budget, self._settings, self._offer = network, budget, settings, offer
        self._simplex: Simplex | None = None
        self._refitted: Mask | None = None
        self.flow: Floats | None = None
        self.cost = math.inf

    def collect(self, iterate: Floats, continuation: Continuation) -> bool:
        """Adds the candidates of Algorithm 1's line 7, and that of a stage's end.

        Says whether the best made progress.
        """
        before, gap = self.cost, continuation.gap
        self.add_iterate(iterate)
        if gap.ratio >= self._settings.refit_ratio and continuation.gap_is_sparse:
            self.add_refits(iterate, gap.threshold)
        if continuation.stage_ended:
            self._add_stage(iterate)
        return self.cost < before and (math.isinf(before) or self._settings.is_progress(before, self.cost))

    def visible(self, iterate: Floats) -> Floats:
        return iterate * (iterate > self._settings.activation)

    def add_iterate(self, iterate: Floats) -> None:
        """Refits an iterate that balances on its own arcs, which costs no more and sheds the QP's error."""
        network, visible = self._network, self.visible(iterate)
        if network.cost(visible) < self.cost and np.abs(network.excess(visible)).max() <= self._settings.feasibility:
            exact = refit(network, visible > 0, self._budget)
            self._add(visible if exact is None and network.is_feasible(visible) else exact)

    def add_refits(self, iterate: Floats, threshold: float) -> None:
        """Adds the cheapest flows on the arcs above the threshold, by unit costs and by average costs."""
        support = iterate > threshold
        if self._budget.exhausted or (self._refitted is not None and np.array_equal(support, self._refitted)):
            return
        self._refitted, arcs = support, np.flatnonzero(support)
        part = self._network.restricted(arcs)
        simplex = Simplex(part)
        for cost in (part.unit_cost, average_cost(part, iterate[arcs], 0.0)):
            if (amounts := simplex.solve(cost, self._budget)) is None:
                return
            flow = np.zeros(self._network.arcs)
            flow[arcs] = amounts
            self._add(flow)

    def _add_stage(self, iterate: Floats) -> None:
        self._simplex = self._simplex or Simplex(self._network, self.flow)
        self._add(self._simplex.solve(average_cost(self._network, iterate, self._settings.activation), self._budget))

    def _add(self, flow: Floats | None) -> None:
        if flow is not None and (cost := self._network.cost(flow)) < self.cost:
            self.flow, self.cost = flow, cost
            if self._offer is not None:
                self._offer(flow)
