"""The bounder for networks in which capacities matter: node patterns, in ever finer units."""

import math
from dataclasses import dataclass

import numpy as np

from fcnf_core import Budget, Structure
from fcnf_core.duals import Diffusion, NodePatterns, SinkPrices, finest_unit
from fcnf_layers.bounds.bounder import Bounding
from fcnf_layers.bounds.mip.sizes import SIZES


@dataclass(frozen=True)
class PatternSettings:
    """Units are chosen by the work of one exact pass over the patterns."""

    exact_pass: float = 0.6
    """The most that the first tables may take, if they count every amount exactly."""
    rounded_pass: float = 0.01
    """The same, if they round."""
    many_steps: int = 80
    long_pass: float = 0.04
    """If a typical capacity has that many steps, longer exact passes are sooner reached by way of rounded ones."""
    dearest_pass: float = 8.0
    growth: float = 14.0
    """The most that a pass's work grows from one rounded unit to the next."""
    resumable: float = 0.15
    """Patterns take up the shares of rounded ones, if their unit is at least this share of that."""
    resumed_passes: int = 8
    """How many passes of such patterns a budget must hold."""
    early_share: float = 0.12
    """Of the run's budget, for the second unit."""
    finer: float = 0.75
    """A new unit must be at most this share of the present one."""
    passes: int = 20
    """How many passes a budget must hold."""
    uncapacitated_passes: int = 4
    """The same without capacities, where the tables shrink fast."""
    trial_share: float = 0.1
    """Of the budget, on few arcs: for rounded patterns before HiGHS."""


_SETTINGS = PatternSettings()


def suits(structure: Structure) -> bool:
    return bool(structure.network.fixed_cost.any())


def begin(bounding: Bounding, budget: Budget) -> None:
    """Cheap patterns, unless the sinks' prices, or HiGHS on their model, will do."""
    sinks, linear = bounding.dual, bounding.job.relaxation.bound
    if isinstance(sinks, Diffusion):
        return
    if isinstance(sinks, SinkPrices) and (
        bounding.is_uncapacitated or sinks.bound - linear > bounding.proof.cost - sinks.bound
    ):
        return
    exact_pass = _SETTINGS.long_pass if _many_steps(bounding) else _SETTINGS.exact_pass
    patterns = None if bounding.is_uncapacitated else _finer(bounding, exact_pass, exact_only=True)
    if patterns is None and (not isinstance(sinks, SinkPrices) or sinks.choices > SIZES.most_columns):
        patterns = _finer(bounding, _SETTINGS.rounded_pass)
    if patterns is not None:
        bounding.lead_with(patterns, budget)


def begin_finer(bounding: Bounding, budget: Budget) -> None:
    """The second step of rounded patterns comes early, since the search does much better on the arcs that it ranks."""
    dual, few = bounding.dual, np.count_nonzero(bounding.proof.capacity) <= SIZES.few_arcs
    if isinstance(dual, NodePatterns) and not (dual.exact or bounding.is_uncapacitated or few):
        affordable = bounding.job.budget.left * _SETTINGS.early_share / _SETTINGS.resumed_passes
        if patterns := _finer(bounding, min(_SETTINGS.growth * _SETTINGS.rounded_pass, affordable)):
            bounding.lead_with(patterns, budget)


def refine(bounding: Bounding, budget: Budget) -> None:
    """Exact patterns if the budget allows them. Rounded ones pay only where capacities bind."""
    if bounding.dual is not None and bounding.dual.narrows:
        return
    few = np.count_nonzero(bounding.proof.capacity) <= SIZES.few_arcs
    passes = _SETTINGS.uncapacitated_passes if bounding.is_uncapacitated else _SETTINGS.passes
    dearest = (
        _SETTINGS.long_pass
        if _many_steps(bounding) and not (few or bounding.is_uncapacitated)
        else _SETTINGS.dearest_pass
    )
    if patterns := _finer(bounding, min(budget.left / passes, dearest), exact_only=True):
        bounding.lead_with(patterns, budget)
    elif not bounding.is_uncapacitated and not isinstance(bounding.dual, Diffusion):
        _refine_rounded(bounding, _SETTINGS.trial_share if few else 1.0, budget)


def _many_steps(bounding: Bounding) -> bool:
    capacity = bounding.proof.capacity
    return bool(
        2 * np.count_nonzero(capacity > _SETTINGS.many_steps * bounding.proof.flow_step) > np.count_nonzero(capacity)
    )


def _refine_rounded(bounding: Bounding, share: float, budget: Budget) -> None:
    """Goes in even steps to the finest unit that a share of the budget allows."""
    pass_work = _SETTINGS.rounded_pass
    while bounding.going(budget):
        affordable = min(share * budget.left / _SETTINGS.resumed_passes, _SETTINGS.dearest_pass)
        steps = max(math.ceil(math.log(max(affordable / pass_work, 1), _SETTINGS.growth)), 1)
        pass_work *= (affordable / pass_work) ** (1 / steps)
        if patterns := _finer(bounding, pass_work):
            bounding.lead_with(patterns, budget)
        if steps == 1:
            return


def _finer(bounding: Bounding, pass_work: float, *, exact_only: bool = False) -> NodePatterns | None:
    """New patterns, if this work for a pass buys a unit that is clearly finer than the present one."""
    proof, present = bounding.proof, bounding.dual.unit if isinstance(bounding.dual, NodePatterns) else math.inf
    unit = finest_unit(proof.network, proof.capacity, proof.flow_step, pass_work)
    exact = unit == proof.flow_step
    if unit is None or unit > _SETTINGS.finer * present or (exact_only and not exact):
        return None
    potential = bounding.job.relaxation.potential
    patterns = NodePatterns(proof.network, proof.capacity, proof.cutoff, potential, unit, exact=exact)
    if isinstance(coarse := bounding.dual, NodePatterns) and unit >= _SETTINGS.resumable * coarse.unit:
        patterns.resume_from(coarse)
    return patterns
