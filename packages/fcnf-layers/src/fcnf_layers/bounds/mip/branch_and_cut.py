"""Finishing a proof with HiGHS."""

import math

import numpy as np

from fcnf_core import Budget, refit
from fcnf_layers.bounds.bounder import Bounding
from fcnf_layers.bounds.mip.highs import Outcome, run_highs
from fcnf_layers.bounds.mip.model import Model


def branch_and_cut(bounding: Bounding, model: Model, cutoff: float, budget: Budget) -> None:
    """Runs HiGHS on a model of the flows within a cutoff, and passes on its flows and bounds.

    HiGHS takes an opening of 1e-7 for closed, and may let flow trickle through it unpaid. Its bound is then true
    but too low, so the model is solved again with that arc closed, and with it open.
    """
    proof, seed, began = bounding.proof, bounding.job.options.seed, budget.elapsed
    if not len(model.arcs):
        proof.offer(np.zeros(proof.network.arcs))
        proof.raise_bound(cutoff)
        return
    cases = [(-math.inf, model.lower, model.upper)] if model.trustworthy else []

    def outdated() -> bool:
        """Whether the search has since closed enough of the gap, early enough, to pay for a fresh start."""
        cutoff_before = proof.cutoff
        if not bounding.going(budget):
            return True
        early = 4 * (budget.elapsed - began) < budget.seconds_left
        return early and cutoff_before > proof.cutoff < cutoff - 0.1 * (cutoff - proof.bound)

    def watch(news: Outcome) -> bool:
        if news.solution is not None:
            is_open = (news.solution[model.opening] > 0.5) | (news.solution[model.flow] > proof.network.tolerance)
            if (flow := refit(proof.network, model.arcs[is_open], Budget())) is not None:
                proof.offer(flow)
        proof.raise_bound(min([cutoff, news.bound, *(case[0] for case in cases)]))
        return not budget.repeatable and (proof.done or outdated())

    while cases and not budget.exhausted and not proof.done:
        _, model.lower, model.upper = cases.pop()
        outcome = run_highs(model, min(cutoff, proof.cutoff), budget, seed, watch)
        watch(outcome)
        if outcome.solution is not None and outcome.bound < cutoff and not proof.done:
            unpaid = np.where(outcome.solution[model.opening] < 0.5, outcome.solution[model.flow], 0.0)
            if unpaid[arc := unpaid.argmax()] <= 0 or not model.upper[model.flow[arc]]:
                return
            opened, closed = model.lower.copy(), model.upper.copy()
            opened[arc] = 1
            closed[[model.flow[arc], model.opening[arc]]] = 0
            cases += [(outcome.bound, opened, model.upper), (outcome.bound, model.lower, closed)]
        elif not outcome.finished:
            return
