"""The bounder that runs the leading dual again, with more patience each time."""

from fcnf_core import Budget
from fcnf_layers.bounds.bounder import Bounding
from fcnf_layers.bounds.mip.strong_model import settle_at_once

_WORTHWHILE = 0.02  # the share of the gap that an ascent must close to earn another


def lengthen(bounding: Bounding, budget: Budget) -> None:
    """Ascends until that stops paying. Rounded amounts are not worth it where no capacity can bind."""
    dual = bounding.dual
    if dual is None or (dual.prices_amounts and not dual.narrows and bounding.is_uncapacitated):
        return
    while bounding.going(budget):
        before = dual.bound
        bounding.lead_with(dual, budget)
        if dual.bound - before <= _WORTHWHILE * (bounding.proof.cutoff - before):
            return
        if bounding.going(budget):
            bounding.lagrangian_flow(dual, budget)
            settle_at_once(bounding, budget)
