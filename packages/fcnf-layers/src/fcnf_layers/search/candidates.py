"""The few arcs per node that one anneal may use. Each anneal draws its own."""

import numpy as np

from fcnf_core import Budget, Floats, Mask, Relaxation
from fcnf_core.moves import shortlist
from fcnf_layers.bounds import Hint
from fcnf_layers.search.technique import Move

_WORK_PER_ARC = 2.5e-8


class CandidateArcs:
    """Ranks arcs by their reduced cost in the linear relaxation, or by what the bound's duals say of them."""

    def __init__(self, relaxation: Relaxation, *, everything: bool = False) -> None:
        self._network, self._everything = relaxation.network, everything
        self._reduced_cost = relaxation.reduced_cost()
        self.hint: Hint | None = None

    @property
    def has_duals(self) -> bool:
        return self.hint is not None and self.hint.opening_cost is not None

    def draw(self, flow: Floats, style: Move, rng: np.random.Generator, budget: Budget) -> Mask:
        """Returns the arcs of this flow, the best arcs overall, and the best into and out of each node."""
        network, hint, per_node = self._network, self.hint, style.arcs_per_node
        allowed = np.ones(network.arcs, np.bool_) if hint is None else hint.candidates
        if self._everything or np.count_nonzero(allowed) <= 1.5 * per_node * network.nodes:
            return allowed | (flow > 0)
        if hint is not None and hint.opening_cost is not None and (style.guided or rng.random() < 0.5):
            score = hint.opening_cost.copy()
        else:
            score = self._opening_cost(flow, rng)
        score[~allowed] = np.inf
        budget.charge(_WORK_PER_ARC * network.arcs)
        count = per_node * network.nodes
        best_overall: Mask = score < np.partition(score, count)[count]
        return best_overall | shortlist(network, score, per_node // 2) | (flow > 0)

    def _opening_cost(self, flow: Floats, rng: np.random.Generator) -> Floats:
        """Returns the reduced cost of filling each arc, plus the part of its fixed cost that a smaller flow wastes."""
        network, amounts = self._network, flow[flow > 0]
        amount = np.sort(amounts)[int(rng.uniform(0.3, 1) * len(amounts))] if len(amounts) else np.inf
        carried = np.minimum(network.capacity, amount)
        score = self._reduced_cost * carried
        carried /= network.capacity
        score += network.fixed_cost * (1 - carried)
        return score
