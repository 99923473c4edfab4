"""The bounder that gives HiGHS what the leading dual has not ruled out, in a model as strong as that dual."""

from fcnf_core import Budget
from fcnf_core.duals import Dual
from fcnf_layers.bounds.bounder import Bounding
from fcnf_layers.bounds.mip.branch_and_cut import branch_and_cut
from fcnf_layers.bounds.mip.formulations import strong_model
from fcnf_layers.bounds.mip.sizes import SIZES


def settle_at_once(bounding: Bounding, budget: Budget) -> None:
    """Has HiGHS find the best flow within the cutoff, if the dual has left few, or cannot be narrowed further."""
    while (dual := bounding.dual) is not None:
        dual.cutoff = cutoff = bounding.proof.cutoff
        ran = settle(bounding, dual, SIZES.few_columns if dual.narrows else SIZES.most_columns, budget)
        if not (ran and bounding.going(budget) and bounding.proof.cutoff < cutoff):  # or a better flow cut it short
            return


def settle(bounding: Bounding, dual: Dual, most_columns: int, budget: Budget) -> bool:
    """Has HiGHS search the flows that the dual leaves. Returns False if they need a model with more columns."""
    bounding.proof.raise_bound(min(dual.bound, dual.cutoff))
    if dual.refuted:
        return True
    if not bounding.allows("highs") or (model := strong_model(dual, bounding, most_columns)) is None:
        return False
    branch_and_cut(bounding, model, dual.cutoff, budget)
    return True
