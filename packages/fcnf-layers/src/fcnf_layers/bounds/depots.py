"""The bounder for depots that serve customers directly: prices on the demands, and branching on the depots."""

from fcnf_core import Budget, Structure
from fcnf_core.duals import Depots, DepotTree
from fcnf_layers.bounds.bounder import Bounding

_WORK_PER_ARC = 5e-8


def suits(structure: Structure) -> bool:
    return bool(structure.network.fixed_cost.any())


def branch_on_depots(bounding: Bounding, budget: Budget) -> None:
    proof = bounding.proof
    if (depots := Depots.of(proof.network)) is not None:
        budget.charge(_WORK_PER_ARC * proof.network.arcs)
        potential = bounding.job.relaxation.potential
        bounding.lead_with(DepotTree(depots, proof.capacity, proof.cutoff, potential, proof.offer), budget)
