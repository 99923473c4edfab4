"""What a flow and a bound prove together, in each component of a rooted network."""

from dataclasses import dataclass

import numpy as np

from fcnf_core import Floats, Job, Mask
from fcnf_core.rounding import sum_down
from fcnf_core.trees import AscentGraph, Prices
from fcnf_layers.bounds.grid import cost_step, flow_step

_ROUNDING = 1e-10
_STRAY = 0.01  # of a cost step


@dataclass(frozen=True, eq=False)
class Remainder:
    kept: Mask
    """The cheapest flow on these arcs costs at most `loss` more than the optimum."""
    loss: float


class Deletion:
    """Remembers, for each arc, the highest bound so far on the flows that use it."""

    def __init__(self, job: Job) -> None:
        self._job, self._network = job, job.network
        self._component = job.structure.component[job.network.tail]
        self._step = cost_step(job.network, flow_step(job.network))
        self._if_opened = np.full(job.network.arcs, -np.inf)
        self._prices: Prices | None = None

    def bound(self, in_components: Floats) -> float:
        """Adds up the components' bounds, each rounded up where all costs are multiples of one step."""
        if self._has_steps(float(in_components.sum())):
            in_components = np.maximum(np.ceil(in_components / self._step - _STRAY) * self._step, in_components)
        return sum_down(in_components)

    def _take(self, graph: AscentGraph, prices: Prices) -> None:
        self._prices = prices
        bound = prices.in_components(self._job.structure.component)[self._component]
        np.maximum(self._if_opened, bound + graph.opening_cost(prices) * (1 - _ROUNDING), out=self._if_opened)
        self._job.budget.charge(2e-4 + 2e-7 * self._network.arcs)

    def remainder(self, flow: Floats, graph: AscentGraph, prices: Prices) -> Remainder:
        """Keeps the flow's own arcs, and those that a cheaper one may use, by these prices and all earlier ones."""
        if prices is not self._prices:
            self._take(graph, prices)
        network, used = self._network, flow > 0
        on_arcs = (network.fixed_cost + network.unit_cost * flow)[used]
        cost = np.bincount(self._component[used], on_arcs, network.nodes)[self._component]
        if self._has_steps(total := float(on_arcs.sum())):
            return Remainder(
                used | (self._if_opened < np.ceil(cost / self._step - _STRAY) * self._step - (1 - _STRAY) * self._step),
                0.0,
            )
        share = min(self._job.options.gap / 100, 1e-8)
        return Remainder(used | (self._if_opened < cost * (1 - share)), share * total)

    def _has_steps(self, cost: float) -> bool:
        return self._step * _STRAY > 10 * _ROUNDING * cost
