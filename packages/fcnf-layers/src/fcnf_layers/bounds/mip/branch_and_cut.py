"""Finishing a proof with HiGHS."""

import math

import numpy as np

from fcnf_core import Budget, Floats, repair
from fcnf_layers.bounds.bounder import Bounding
from fcnf_layers.bounds.grid import most_paid_back
from fcnf_layers.bounds.mip.highs import Allowance, Outcome, run_highs
from fcnf_layers.bounds.mip.model import FlowModel
from fcnf_layers.bounds.proof import Proof

_CANCELLATION = 1e-10  # of what negative costs pay back: the error allowed for in a cost whose terms have both signs


def branch_and_cut(
    bounding: Bounding, model: FlowModel, cutoff: float, budget: Budget, allowance: Allowance | None = None
) -> None:
    """Runs HiGHS on a model of the flows within a cutoff, and passes on its flows and bounds.

    HiGHS takes an opening within its tolerance for closed, and may let flow trickle through it unpaid. Its bound is
    then true but too low, so the model is solved again with that arc closed, and with it open.
    """
    proof, seed, began = bounding.proof, bounding.job.options.seed, budget.elapsed
    if not len(model.arcs):
        proof.offer(np.zeros(proof.network.arcs))
        proof.raise_bound(cutoff)
        return
    cases = [(-math.inf, model.lower, model.upper)]
    margin = _CANCELLATION * most_paid_back(model.network)

    def outdated() -> bool:
        """Says whether the search has since closed enough of the gap, early enough, to pay for a fresh start."""
        cutoff_before = proof.cutoff
        if not bounding.going(budget):
            return True
        early = 4 * (budget.elapsed - began) < budget.seconds_left
        return early and cutoff_before > proof.cutoff < cutoff - 0.1 * (cutoff - proof.bound)

    def watch(news: Outcome) -> bool:
        if news.solution is not None:
            _offer(proof, model, news.solution)
        proof.raise_bound(min([cutoff, news.bound - margin, *(case[0] - margin for case in cases)]))
        return not budget.repeatable and (proof.done or outdated())

    while cases and not budget.exhausted and not proof.done:
        _, model.lower, model.upper = cases.pop()
        outcome = run_highs(model, min(cutoff, proof.cutoff) + margin, budget, seed, watch, allowance)
        watch(outcome)
        if outcome.solution is not None and outcome.bound < cutoff and not proof.done:
            paid = outcome.solution[model.opening].round()
            unpaid = model.flow_in(outcome.solution) - model.flow_unit * model.room * paid
            unpaid[paid >= model.upper[model.opening]] = 0
            if unpaid[arc := unpaid.argmax()] <= 0:
                return
            opened, closed = model.lower.copy(), model.upper.copy()
            opened[arc] = paid[arc] + 1
            closed[[model.flow[arc], model.opening[arc]]] = model.room[arc] * paid[arc], paid[arc]
            cases += [(outcome.bound, opened, model.upper), (outcome.bound, model.lower, closed)]
        elif not outcome.finished:
            return


def _offer(proof: Proof, model: FlowModel, solution: Floats) -> None:
    """Offers the best flow on a solution's arcs, or on more if they fall short, since HiGHS's own balances roughly."""
    is_open, flow = model.design(solution, proof.network)
    if (repaired := repair(proof.network, is_open, flow.clip(0), Budget())) is not None:
        proof.offer(repaired)
