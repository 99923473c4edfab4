"""The bounder that gives HiGHS the textbook model of the arcs that are left, or of the links that they form."""

import math
from dataclasses import dataclass

import numpy as np

from fcnf_core import Budget, Floats
from fcnf_core.mincost.cycles import negative_cycle
from fcnf_core.mincost.simplex import UndecidedError
from fcnf_layers.bounds.bounder import Bounding
from fcnf_layers.bounds.mip.branch_and_cut import branch_and_cut
from fcnf_layers.bounds.mip.dicuts import add_dicuts, suits_dicuts
from fcnf_layers.bounds.mip.highs import Allowance
from fcnf_layers.bounds.mip.link_model import LinkModel
from fcnf_layers.bounds.mip.links import Link, merged_links
from fcnf_layers.bounds.mip.model import FlowModel
from fcnf_layers.bounds.mip.resolution import resolution_for
from fcnf_layers.bounds.mip.sizes import SIZES


@dataclass(frozen=True)
class PlainModelSettings:
    patterns_lead: float = 0.4
    """Patterns that have closed this share of the linear gap are hard to overtake."""
    ample_budget: float = 30.0
    """With this much budget left, HiGHS may overtake them all the same."""
    dicut_share: float = 0.3
    """The search for dicuts may take this share of the budget that is left."""
    merged_share: float = 0.75
    """The model is one of links if they are at most this share of the arcs."""
    first_patience: float = 0.25
    second_patience: float = 0.75
    """The first and the second attempt may use this much of the budget while HiGHS's bound is level with the dual's."""
    reward: float = 1.5
    """An attempt's allowance grows by this power of the factor by which HiGHS has narrowed the dual's gap."""
    far_behind: float = 0.5
    """While HiGHS is behind, that factor is below 1, but counts as at least this."""
    small_model: int = 2_500
    """The allowance also grows in proportion to the entries of a matrix that has more than this many."""
    nearly_closed: float = 0.25
    """It falls fast if a dual that can finish the proof itself has left less than this share of the linear gap."""
    before_patterns: float = 0.1
    """An attempt that exact patterns will follow may take this share of the budget."""


_SETTINGS = PlainModelSettings()
_WORK_PER_MERGED_ARC = 2e-5


def attempt(bounding: Bounding, budget: Budget) -> None:
    """Gives HiGHS a short try. On a small network it often has a proof before the duals have settled."""
    if not _awaits_exact_patterns(bounding):
        _attempt(bounding, budget, _SETTINGS.first_patience)


def attempt_again(bounding: Bounding, budget: Budget) -> None:
    """Gives HiGHS a longer try once the duals have settled, since the stages that follow may take all the budget."""
    most = _SETTINGS.before_patterns * budget.left if _awaits_exact_patterns(bounding) else math.inf
    with budget.portion(most) as portion:
        _attempt(bounding, portion, _SETTINGS.second_patience)


def solve(bounding: Bounding, budget: Budget) -> None:
    """Gives HiGHS the rest of the budget, unless the leading dual is out of its reach."""
    if not _is_out_of_reach(bounding, budget):
        _solve(bounding, budget, math.inf)


def _awaits_exact_patterns(bounding: Bounding) -> bool:
    """Says whether exact patterns are still to come, whose strength the rounded ones before them do not show."""
    return bounding.is_uncapacitated and bounding.proof.flow_step > 0


def _attempt(bounding: Bounding, budget: Budget, patience: float) -> None:
    if bounding.is_uncapacitated and bounding.dual is not None and bounding.dual.ignores_capacities:
        return  # that dual's own model is far stronger
    if bounding.proof.arcs_left <= SIZES.few_arcs or 0 < len(_links(bounding, budget)) <= SIZES.few_arcs:
        _solve(bounding, budget, patience)


def _solve(bounding: Bounding, budget: Budget, patience: float) -> None:
    """Runs HiGHS, and starts it again whenever a better flow has cut a run short."""
    proof = bounding.proof
    while bounding.allows("highs") and proof.arcs_left <= SIZES.most_arcs:
        cutoff, model = proof.cutoff, _link_model(bounding, budget) or _arc_model(bounding, budget, patience)
        model.start_from(bounding.flow)
        branch_and_cut(bounding, model, cutoff, budget, _allowance(bounding, model, patience))
        if not bounding.going(budget) or proof.cutoff == cutoff:
            return


def _allowance(bounding: Bounding, model: FlowModel, patience: float) -> Allowance:
    """Returns a rule that lets HiGHS go on for longer, the less it leaves of the gap that the dual has left."""
    cutoff, dual = bounding.proof.cutoff, bounding.dual
    linear_gap = cutoff - bounding.job.relaxation.bound
    their_gap = linear_gap if dual is None else min(cutoff - dual.bound, linear_gap)
    patience *= max(model.size / _SETTINGS.small_model, 1)
    if dual is not None and dual.narrows and 0 < their_gap < _SETTINGS.nearly_closed * linear_gap:
        patience *= (their_gap / (_SETTINGS.nearly_closed * linear_gap)) ** 2

    def allowance(bound: float) -> float:
        lead = their_gap / (cutoff - bound) if bound < cutoff else math.inf
        return float(patience * max(lead, _SETTINGS.far_behind) ** _SETTINGS.reward)

    return allowance


def _arc_model(bounding: Bounding, budget: Budget, patience: float) -> FlowModel:
    proof, capacity = bounding.proof, _capacity(bounding)
    resolution = resolution_for(bounding, capacity)
    model = FlowModel(proof.network, capacity, resolution)
    if bounding.is_uncapacitated and bounding.allows("dicuts") and not resolution.step and suits_dicuts(model):
        with budget.portion(min(_SETTINGS.dicut_share * budget.left, patience)) as portion:
            add_dicuts(model, proof.cutoff, portion, bounding.job.options.seed)
    return model


def _link_model(bounding: Bounding, budget: Budget) -> FlowModel | None:
    if not (links := _links(bounding, budget)):
        return None
    amounts = np.append(_capacity(bounding), [piece.capacity for link in links for piece in link.pieces])
    resolution = resolution_for(bounding, amounts)
    return None if resolution.step else LinkModel(bounding.proof.network, links, resolution)


def _links(bounding: Bounding, budget: Budget) -> list[Link]:
    """Returns the merged links, or none if they are hardly fewer than the arcs, or if a cycle has a negative cost."""
    network = bounding.proof.network
    capacity = network.capacity * (_capacity(bounding) > 0)  # sizes whose capacities were narrowed would not merge
    arcs = np.flatnonzero(capacity)
    most = _SETTINGS.merged_share * len(arcs)
    if not bounding.allows("links") or len(arcs) > SIZES.most_merged_arcs or not network.total_supply:
        return []
    try:
        if negative_cycle(network, capacity > 0, budget) is not None:
            return []
    except UndecidedError:
        return []
    budget.charge(_WORK_PER_MERGED_ARC * len(arcs))
    links = merged_links(network, capacity)
    return links if len(links) <= most else []


def _capacity(bounding: Bounding) -> Floats:
    """Returns the proof's capacities, widened to hold the best flow. Without that, HiGHS has nothing to prune by."""
    capacity = bounding.proof.capacity
    return np.where(bounding.flow > capacity, bounding.proof.network.capacity, capacity)


def _is_out_of_reach(bounding: Bounding, budget: Budget) -> bool:
    """Says whether the patterns' bound is more than HiGHS can hope to reach."""
    proof, dual, linear = bounding.proof, bounding.dual, bounding.job.relaxation.bound
    if dual is None or not dual.prices_amounts or bounding.is_uncapacitated or budget.left >= _SETTINGS.ample_budget:
        return False
    leading = proof.bound - linear > _SETTINGS.patterns_lead * (proof.cost - linear)
    return leading and proof.arcs_left > SIZES.few_arcs
