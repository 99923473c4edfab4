"""The strategy: which bounds to use on which network, and in what order."""

from dataclasses import dataclass
from functools import cached_property

from fcnf_core import Budget, Floats, Job, Mask
from fcnf_layers.bounds.exact import branch_and_cut
from fcnf_layers.bounds.linear import narrow_by_reduced_cost
from fcnf_layers.bounds.model import Model
from fcnf_layers.bounds.proof import Proof

_MOST_ARCS_FOR_HIGHS = 30_000


@dataclass(frozen=True, eq=False)
class Hint:
    """What the bounds can tell the search."""

    candidates: Mask
    """The arcs that a flow cheaper than the given one may use."""
    opening_cost: Floats | None
    """What the duals say that opening each arc adds to the bound; None if only the linear bound is known."""
    flows: tuple[Floats, ...]
    """Feasible flows built from the duals."""


class Prover:
    """Raises the bound of a job's incumbent. One thread uses it at a time."""

    def __init__(self, job: Job) -> None:
        self._job = job

    @cached_property
    def _proof(self) -> Proof:
        return Proof(self._job.relaxation.network, self._job.incumbent, self._job.options.gap)

    def ascend(self, budget: Budget, flow: Floats) -> Hint:
        """Improves the duals from where they were, until they stop earning. `flow` is the best one known."""
        self._proof.aim_below(flow)
        narrow_by_reduced_cost(self._proof, self._job.relaxation)
        budget.charge(1e-4 + 4e-8 * self._job.network.arcs)
        return Hint(self._proof.capacity > 0, None, ())

    def finish(self, budget: Budget, flow: Floats) -> Floats | None:
        """Spends the budget on the bound, and returns a better flow if it finds one."""
        self.ascend(budget, flow)
        proof, given = self._proof, self._proof.flow
        if not proof.done and not len(proof.arcs):
            proof.offer(0 * flow)
            proof.raise_bound(proof.ceiling)
        if not proof.done and len(proof.arcs) <= _MOST_ARCS_FOR_HIGHS:
            branch_and_cut(proof, Model(proof.remainder()), budget, self._job.options.seed)
        return None if proof.flow is given else proof.flow
