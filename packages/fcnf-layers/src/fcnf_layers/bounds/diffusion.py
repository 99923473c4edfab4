"""The bounder for large networks in which capacities matter: node patterns, priced by diffusion."""

from dataclasses import dataclass

from fcnf_core import Budget, Structure
from fcnf_core.duals import Diffusion, finest_unit
from fcnf_layers.bounds.bounder import Bounding


@dataclass(frozen=True)
class _Settings:
    least_arcs: int = 15_000
    """On fewer arcs, `NodePatterns` settle soon enough, and they are stronger."""
    exact_pass: float = 0.1
    """They also do if an exact pass over their tables takes at most this work."""
    sweeps: int = 4
    """The unit of flow is chosen so that the run's budget holds this many sweeps."""


_SETTINGS = _Settings()
_WORK_PER_ARC = 6e-8


def suits(structure: Structure) -> bool:
    return structure.network.arcs >= _SETTINGS.least_arcs and bool(structure.network.fixed_cost.any())


def diffuse(bounding: Bounding, budget: Budget) -> None:
    proof, flow = bounding.proof, bounding.flow
    network, capacity, step = proof.network, proof.capacity, proof.flow_step
    if bounding.is_uncapacitated or bounding.dual is not None or proof.arcs_left < _SETTINGS.least_arcs:
        return
    budget.charge(_WORK_PER_ARC * network.arcs)
    if step and finest_unit(network, capacity, step, _SETTINGS.exact_pass) == step:
        return
    if unit := Diffusion.finest_unit(network, capacity, step, flow, bounding.job.budget.left / _SETTINGS.sweeps):
        potential = bounding.job.relaxation.potential
        bounding.lead_with(Diffusion(network, capacity, proof.cutoff, potential, unit, flow), budget)
