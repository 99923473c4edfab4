"""A cheap way past the kinks that hold Newton's method back on a large network.

Late in a run, a few arcs conduct far better than all the rest. Each that meets or leaves its capacity cuts a line
search short, and a large network has hundreds of them. They are settled on a small model: those arcs as they are,
and for all the others one arc from each node to a common ground.
"""

from dataclasses import replace

import numpy as np

from fcnf_core.budget import Budget
from fcnf_core.irls.dual import DualPoint
from fcnf_core.irls.settings import Settings
from fcnf_core.laplacian import Laplacian
from fcnf_core.network import Floats, Network

_LARGEST_SHARE = 0.25  # of the arcs; a larger backbone would save too little
_STEPS = 600
_REDUCTION = 1e-4  # of the error
_WORK_PER_ARC = 2e-8


class Backbone:
    """Settles the strong arcs of one QP on a small model. It is of use only if it `is_small`."""

    def __init__(self, point: DualPoint, settings: Settings, budget: Budget) -> None:
        network, conductance = point.network, point.conductance
        budget.charge(_WORK_PER_ARC * network.arcs)
        self._point, self._settings = point, settings
        strong = conductance > 2 * np.median(conductance)
        self._arcs = np.flatnonzero(strong)
        self.is_small = 0 < len(self._arcs) <= _LARGEST_SHARE * network.arcs
        self._nodes, ends = np.unique([network.tail[self._arcs], network.head[self._arcs]], return_inverse=True)
        self._tail, self._head = ends.reshape(2, -1)
        weak = conductance * ~strong
        around = np.bincount(network.tail, weak, network.nodes) + np.bincount(network.head, weak, network.nodes)
        # About half of the weak arcs at a node are free.
        self._grounding = np.maximum(around[self._nodes] / 2, 1e-3 * conductance.min())

    def settle(self, budget: Budget) -> int:
        """Solves the model, and climbs the real dual towards its solution. Returns the model's Newton steps."""
        settings = self._settings
        settings = replace(settings, feasibility=max(_REDUCTION * self._point.error, settings.feasibility))
        model, steps = self._model(settings), 0
        while model.error > settings.feasibility and steps < _STEPS and not budget.exhausted:
            model.newton_step(budget)
            steps += 1
        direction: Floats = np.zeros(self._point.network.nodes)
        direction[self._nodes] = model.potential[:-1] - model.potential[-1]
        self._point.climb(direction)
        return steps

    def _model(self, settings: Settings) -> DualPoint:
        """Returns the model, with the real residuals. Its arcs to the ground start half full, and so meet no bound."""
        point, arcs, ground = self._point, self._arcs, len(self._nodes)
        residual = point.residual[self._nodes]
        half = np.full(ground, np.abs(residual).sum() + 1)
        tail, head = np.r_[self._tail, np.arange(ground)], np.r_[self._head, np.full(ground, ground)]
        network = Network(np.zeros(ground + 1), tail, head, np.r_[point.network.capacity[arcs], 2 * half])
        supply = -network.excess(np.r_[point.flow[arcs], half]) - np.r_[residual, -residual.sum()]
        model = DualPoint(network.replace(supply=supply), Laplacian(network), settings)
        model.reset(np.r_[point.tension[arcs], half / self._grounding])
        model.pose(1 / np.r_[point.conductance[arcs], self._grounding])
        return model
