"""The bounder for networks in which capacities matter: node patterns, in ever finer units."""

import math
from dataclasses import dataclass

import numpy as np

from fcnf_core import Budget, Structure
from fcnf_core.duals import Dual, NodePatterns, finest_unit
from fcnf_layers.bounds.bounder import Bounding
from fcnf_layers.bounds.mip.sizes import SIZES


@dataclass(frozen=True)
class PatternSettings:
    """Patterns count flow in a unit, which is chosen by the work that one pass over their tables would take.

    They are exact if the unit is the step of the data's own grid, and rounded if it is coarser.
    """

    exact_pass: float = 0.6
    """The first patterns are exact if a pass over them takes at most this work."""
    rounded_pass: float = 0.01
    """Otherwise they are rounded so that a pass takes this work."""
    many_steps: int = 80
    long_pass: float = 0.04
    """This replaces `exact_pass` if most capacities have `many_steps`, where rounded patterns are the quicker start."""
    longest_pass: float = 8.0
    """No pass may take more work than this."""
    growth: float = 14.0
    """The work of a pass grows by at most this factor from one rounded unit to the next."""
    resumable: float = 0.15
    """New patterns start from the prices of the last, if their unit is at least this share of the last one."""
    resumed_passes: int = 8
    """The budget must hold this many passes of patterns that start in that way."""
    early_share: float = 0.12
    """The second unit may take this share of the run's budget."""
    finer: float = 0.75
    """A new unit must be at most this share of the present one."""
    passes: int = 20
    """Exact patterns are begun only if the budget holds this many passes."""
    uncapacitated_passes: int = 4
    """Fewer are enough without capacities, where the tables shrink fast."""
    trial_share: float = 0.1
    """On few arcs, rounded patterns get only this share of the budget, and HiGHS gets the rest."""


_SETTINGS = PatternSettings()


def suits(structure: Structure) -> bool:
    return bool(structure.network.fixed_cost.any())


def begin(bounding: Bounding, budget: Budget) -> None:
    """Leads with cheap patterns, exact if possible, unless the dual that leads already will do."""
    if _is_enough(dual := bounding.dual, bounding):
        return
    exact_pass = _SETTINGS.long_pass if _many_steps(bounding) else _SETTINGS.exact_pass
    patterns = None if bounding.is_uncapacitated else _finer(bounding, exact_pass, exact_only=True)
    highs_can_add_capacities = dual is not None and dual.ignores_capacities and dual.choices <= SIZES.most_columns
    if patterns is None and not highs_can_add_capacities:
        patterns = _finer(bounding, _SETTINGS.rounded_pass)
    if patterns is not None:
        bounding.lead_with(patterns, budget)


def begin_finer(bounding: Bounding, budget: Budget) -> None:
    """Refines rounded patterns once and early, since the search does much better on the arcs that finer ones rank."""
    present, few = _leading_patterns(bounding), bounding.proof.arcs_left <= SIZES.few_arcs
    if present is not None and not (present.exact or bounding.is_uncapacitated or few):
        affordable = bounding.job.budget.left * _SETTINGS.early_share / _SETTINGS.resumed_passes
        if patterns := _finer(bounding, min(_SETTINGS.growth * _SETTINGS.rounded_pass, affordable)):
            bounding.lead_with(patterns, budget)


def refine(bounding: Bounding, budget: Budget) -> None:
    """Leads with exact patterns if the budget allows them, and else with finer rounded ones where capacities bind."""
    dual, few = bounding.dual, bounding.proof.arcs_left <= SIZES.few_arcs
    if dual is not None and dual.narrows:
        return
    passes = _SETTINGS.uncapacitated_passes if bounding.is_uncapacitated else _SETTINGS.passes
    by_way_of_rounded = _many_steps(bounding) and not (few or bounding.is_uncapacitated)
    longest = _SETTINGS.long_pass if by_way_of_rounded else _SETTINGS.longest_pass
    has_rival = dual is not None and dual.prices_amounts and _leading_patterns(bounding) is None
    if patterns := _finer(bounding, min(budget.left / passes, longest), exact_only=True):
        bounding.lead_with(patterns, budget)
    elif not (bounding.is_uncapacitated or has_rival):
        _refine_rounded(bounding, _SETTINGS.trial_share if few else 1.0, budget)


def _leading_patterns(bounding: Bounding) -> NodePatterns | None:
    """Returns the leading dual if it is this bounder's own."""
    return bounding.dual if isinstance(bounding.dual, NodePatterns) else None


def _is_enough(dual: Dual | None, bounding: Bounding) -> bool:
    """Says whether first patterns would add little to this dual.

    One that ignores capacities is enough if none can bind, or if it has closed half of the linear gap all the same.
    """
    if dual is not None and dual.ignores_capacities:
        closed, left = dual.bound - bounding.job.relaxation.bound, bounding.proof.cost - dual.bound
        return bounding.is_uncapacitated or closed > left
    return dual is not None and dual.prices_amounts


def _many_steps(bounding: Bounding) -> bool:
    """Says whether most capacities are many steps of the data's grid."""
    proof = bounding.proof
    return bool(2 * np.count_nonzero(proof.capacity > _SETTINGS.many_steps * proof.flow_step) > proof.arcs_left)


def _refine_rounded(bounding: Bounding, share: float, budget: Budget) -> None:
    """Goes in even steps to the finest unit that a share of the budget allows."""
    pass_work = _SETTINGS.rounded_pass
    while bounding.going(budget):
        affordable = min(share * budget.left / _SETTINGS.resumed_passes, _SETTINGS.longest_pass)
        steps = max(math.ceil(math.log(max(affordable / pass_work, 1), _SETTINGS.growth)), 1)
        pass_work *= (affordable / pass_work) ** (1 / steps)
        if patterns := _finer(bounding, pass_work):
            bounding.lead_with(patterns, budget)
        if steps == 1:
            return


def _finer(bounding: Bounding, pass_work: float, *, exact_only: bool = False) -> NodePatterns | None:
    """Returns new patterns, if this work for a pass buys a unit that is clearly finer than the present one."""
    proof, coarse = bounding.proof, _leading_patterns(bounding)
    unit = finest_unit(proof.network, proof.capacity, proof.flow_step, pass_work)
    exact = unit == proof.flow_step
    if unit is None or (coarse is not None and unit > _SETTINGS.finer * coarse.unit) or (exact_only and not exact):
        return None
    potential = bounding.job.relaxation.potential
    patterns = NodePatterns(proof.network, proof.capacity, proof.cutoff, potential, unit, exact=exact)
    if coarse is not None and unit >= _SETTINGS.resumable * coarse.unit:
        patterns.resume_from(coarse)
    return patterns
