"""The bounder that settles the flows just above the bound, and then ever more of them."""

from collections.abc import Iterator
from dataclasses import dataclass

from fcnf_core import Budget
from fcnf_core.duals import Dual, NodePatterns
from fcnf_layers.bounds.bounder import Bounding
from fcnf_layers.bounds.mip import strong_model
from fcnf_layers.bounds.mip.sizes import SIZES


@dataclass(frozen=True)
class CutoffSettings:
    """The room of a trial is how far its cutoff lies above the dual's bound."""

    first_room: float = 0.2
    """Of the gap."""
    first_pattern_room: float = 0.05
    """The most for patterns, in typical fixed costs: their tree grows with the room, however wide the gap."""
    growth: float = 1.7
    """Of the room, after each trial that is settled."""
    nearly_all: float = 0.8
    """A trial with this share of the gap may as well have all of it."""


_SETTINGS = CutoffSettings()


def raise_cutoffs(bounding: Bounding, budget: Budget) -> None:
    """Each trial that is settled raises the bound to its cutoff."""
    proof, dual = bounding.proof, bounding.dual
    if dual is None or not dual.narrows:
        return
    room = _SETTINGS.first_room * (proof.cutoff - dual.bound)
    if isinstance(dual, NodePatterns):
        room = min(_SETTINGS.first_pattern_room * proof.network.typical_fixed_cost(bounding.flow), room)
    while bounding.going(budget):
        nearly_all = room > _SETTINGS.nearly_all * (proof.cutoff - dual.bound)
        trial = dual.below(proof.cutoff if nearly_all else proof.cutoff_near(dual.bound + room))
        _settle(bounding, trial, budget)
        if proof.bound < trial.cutoff:
            return
        room = _SETTINGS.growth * max(proof.bound - dual.bound, room)


def _settle(bounding: Bounding, trial: Dual, budget: Budget) -> None:
    """Finds the best flow within a trial's cutoff, or shows that there is none, if the trial gets small enough."""
    proof = bounding.proof

    def ends(steps: Iterator[float]) -> bool:
        for work in steps:
            budget.charge(work)
            if not bounding.going(budget):
                return False
            trial.cutoff = min(trial.cutoff, proof.cutoff)
        return True

    if not ends(trial.improve(bounding.flow)):
        return
    if trial.refuted or not (trial.branches and bounding.allows("pattern-tree")):
        strong_model.settle(bounding, trial, SIZES.most_columns, budget)
    elif ends(trial.branch(bounding.flow, proof.offer)):
        proof.raise_bound(min(trial.bound, trial.cutoff))
