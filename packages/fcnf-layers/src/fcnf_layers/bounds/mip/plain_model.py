"""The bounder that gives HiGHS the textbook model of the arcs that are left."""

from dataclasses import dataclass

import numpy as np

from fcnf_core import Budget
from fcnf_core.duals import NodePatterns
from fcnf_layers.bounds.bounder import Bounding
from fcnf_layers.bounds.mip.branch_and_cut import branch_and_cut
from fcnf_layers.bounds.mip.dicuts import add_dicuts, suits_dicuts
from fcnf_layers.bounds.mip.model import Model
from fcnf_layers.bounds.mip.resolution import resolution_for
from fcnf_layers.bounds.mip.sizes import SIZES


@dataclass(frozen=True)
class PlainModelSettings:
    patterns_lead: float = 0.4
    """Patterns that have closed this share of the linear gap are hard to overtake."""
    ample_budget: float = 30.0
    """In this much, HiGHS may overtake them all the same."""
    dicut_share: float = 0.3
    """Of the budget that is left."""


_SETTINGS = PlainModelSettings()


def solve(bounding: Bounding, budget: Budget) -> None:
    proof = bounding.proof
    if not bounding.allows("highs") or _outrun(bounding, budget):
        return
    while np.count_nonzero(proof.capacity) <= SIZES.most_arcs:
        resolution = resolution_for(bounding, proof.capacity)
        cutoff, model = proof.cutoff, Model(proof.network, proof.capacity, resolution)
        if bounding.loose and bounding.allows("dicuts") and not resolution.step and suits_dicuts(model):
            with budget.portion(_SETTINGS.dicut_share * budget.left) as portion:
                add_dicuts(model, cutoff, portion, bounding.job.options.seed)
        branch_and_cut(bounding, model, cutoff, budget)
        if not bounding.going(budget) or proof.cutoff == cutoff:
            return


def _outrun(bounding: Bounding, budget: Budget) -> bool:
    """Whether the patterns' bound is more than HiGHS can hope to reach."""
    proof, linear = bounding.proof, bounding.job.relaxation.bound
    if not isinstance(bounding.dual, NodePatterns) or bounding.loose or budget.left >= _SETTINGS.ample_budget:
        return False
    leading = proof.bound - linear > _SETTINGS.patterns_lead * (proof.cost - linear)
    return leading and int(np.count_nonzero(proof.capacity)) > SIZES.few_arcs
