"""The bounder that settles the flows just above the bound, and then ever more of them."""

from collections.abc import Iterator
from dataclasses import dataclass

from fcnf_core import Budget
from fcnf_core.duals import Dual
from fcnf_layers.bounds.bounder import Bounding
from fcnf_layers.bounds.mip import strong_model
from fcnf_layers.bounds.mip.sizes import SIZES


@dataclass(frozen=True)
class CutoffSettings:
    """A trial is a copy of the leading dual with a lower cutoff. Its room is how far that lies above the bound."""

    first_room: float = 0.2
    """The first trial has this share of the gap as its room."""
    growth: float = 1.7
    """The room grows by this factor after each trial that is settled."""
    nearly_all: float = 0.8
    """A trial with this share of the gap may as well have all of it."""


_SETTINGS = CutoffSettings()


def raise_cutoffs(bounding: Bounding, budget: Budget) -> None:
    """Runs trials with ever higher cutoffs. Each one that is settled raises the bound to its cutoff."""
    proof, dual = bounding.proof, bounding.dual
    if dual is None or not dual.narrows:
        return
    room = min(_SETTINGS.first_room * (proof.cutoff - dual.bound), dual.first_room(bounding.flow))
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

    def runs_to_end(steps: Iterator[float]) -> bool:
        for work in steps:
            budget.charge(work)
            if not bounding.going(budget):
                return False
            trial.cutoff = min(trial.cutoff, proof.cutoff)
        return True

    if not runs_to_end(trial.improve(bounding.flow)):
        return
    if trial.refuted or not (trial.branches and bounding.allows("pattern-tree")):
        strong_model.settle(bounding, trial, SIZES.most_columns, budget)
    elif runs_to_end(trial.branch(bounding.flow, proof.offer)):
        proof.raise_bound(min(trial.bound, trial.cutoff))
