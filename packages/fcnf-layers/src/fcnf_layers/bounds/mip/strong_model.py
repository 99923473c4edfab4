"""The bounders that give HiGHS what the leading dual has not ruled out, in a model as strong as that dual."""

import math
from dataclasses import dataclass

from fcnf_core import Budget
from fcnf_core.duals import Dual
from fcnf_layers.bounds.bounder import Bounding
from fcnf_layers.bounds.mip.branch_and_cut import branch_and_cut
from fcnf_layers.bounds.mip.formulations import strong_model
from fcnf_layers.bounds.mip.sizes import SIZES


@dataclass(frozen=True)
class CutoffSettings:
    """The room of a trial is how far its cutoff lies above the dual's bound."""

    first_room: float = 0.2
    """Of the gap."""
    growth: float = 1.5
    """Of the room, after each trial that is settled."""
    nearly_all: float = 0.8
    """A trial with this share of the gap may as well have all of it."""
    stuck: float = 0.85
    """Probing ends when it leaves this share of the choices."""


_SETTINGS = CutoffSettings()


def settle_at_once(bounding: Bounding, budget: Budget) -> None:
    """Settles all the flows within the cutoff, if the dual has left few, or cannot be narrowed."""
    while (dual := bounding.dual) is not None:
        dual.cutoff = cutoff = bounding.proof.cutoff
        ran = _solve(bounding, dual, SIZES.few_columns if dual.narrows else SIZES.most_columns, budget)
        if not (ran and bounding.going(budget) and bounding.proof.cutoff < cutoff):  # or a better flow cut it short
            return


def raise_cutoffs(bounding: Bounding, budget: Budget) -> None:
    """Settles the flows just above the bound, and then ever more. Each success raises the bound to its cutoff."""
    proof, dual = bounding.proof, bounding.dual
    if dual is None or not dual.narrows:
        return
    room = _SETTINGS.first_room * (proof.cutoff - dual.bound)
    while bounding.going(budget):
        nearly_all = room > _SETTINGS.nearly_all * (proof.cutoff - dual.bound)
        trial = dual.below(proof.cutoff if nearly_all else proof.cutoff_near(dual.bound + room))
        _settle(bounding, trial, budget)
        if proof.bound < trial.cutoff:
            return
        room = _SETTINGS.growth * max(proof.bound - dual.bound, room)


def _settle(bounding: Bounding, trial: Dual, budget: Budget) -> None:
    """Finds the best flow within a trial's cutoff, or shows that there is none, if the model gets small enough."""
    ascent, choices = trial.improve(bounding.flow), math.inf
    while True:
        for work in ascent:
            budget.charge(work)
            if not bounding.going(budget):
                return
        stuck, choices = trial.choices > _SETTINGS.stuck * choices, trial.choices
        if _solve(bounding, trial, SIZES.most_columns if stuck else SIZES.few_columns, budget) or stuck:
            return
        ascent = trial.probe(bounding.flow)


def _solve(bounding: Bounding, dual: Dual, most_columns: int, budget: Budget) -> bool:
    """Returns False if the dual leaves flows within its cutoff, and too many for a model of this size."""
    bounding.proof.raise_bound(min(dual.bound, dual.cutoff))
    if dual.refuted:
        return True
    if not bounding.allows("highs") or (model := strong_model(bounding, dual, most_columns)) is None:
        return False
    branch_and_cut(bounding, model, dual.cutoff, budget)
    return True
