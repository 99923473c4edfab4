"""The strategy: which bounds to use on which network, and in what order."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fcnf_core import Budget, Floats, Job, Mask, Simplex, refit
from fcnf_core.duals import Dual, NodePatterns, SinkPrices, finest_unit
from fcnf_layers.bounds.dicuts import add_dicuts, suits_dicuts
from fcnf_layers.bounds.exact import branch_and_cut
from fcnf_layers.bounds.formulations import strong_model
from fcnf_layers.bounds.linear import narrow_by_reduced_cost
from fcnf_layers.bounds.model import Model
from fcnf_layers.bounds.proof import Proof

_MOST_ARCS_FOR_HIGHS = 12_000  # beyond, it gains little, and can go a second without checking in
_FEW_ARCS = 600  # on so few, HiGHS does better with the plain model than patterns of rounded amounts do
_FEW_COLUMNS, _MOST_COLUMNS = 1_500, 12_000  # of a strong model: HiGHS settles it at once, or has some hope to
_FIRST_ROOM, _GROWTH = 0.2, 1.5  # the first trial cutoff is this share of the gap above the bound
_WORTHWHILE = 0.02  # of the gap

# The work of one exact pass over the patterns, and how many passes' work a budget must hold.
_EXACT_PASS_WORK, _FIRST_ROUNDED_PASS_WORK, _MOST_PASS_WORK = 0.6, 0.01, 8.0
_LOOSE_PASSES, _PASSES = 4, 20

# Shares of the budget that is left, and amounts of it.
_GLANCE, _DICUT_SHARE = 0.1, 0.3
_LONGEST_GLANCE = 2.0
_AMPLE = 30.0  # in which HiGHS on the plain model may overtake the patterns


@dataclass(frozen=True, eq=False)
class Hint:
    """What the bounds can tell the search."""

    candidates: Mask
    """The arcs that a flow cheaper than the given one may use."""
    opening_cost: Floats | None
    """What the duals say that opening each arc adds to the bound; None if only the linear bound is known."""
    flows: tuple[Floats, ...]
    """Feasible flows built from the duals."""


class Prover:
    """Raises the bound of a job's incumbent. One thread uses it at a time.

    `Options.disabled` may name `sinks`, `patterns`, `dicuts` and `highs`.
    """

    def __init__(self, job: Job) -> None:
        self._job, self._disabled = job, job.options.disabled
        self._dual: Dual | None = None
        self._ascent: Iterator[float] | None = None

    @cached_property
    def _proof(self) -> Proof:
        return Proof(self._job.relaxation.network, self._job.incumbent, self._job.options.gap)

    @cached_property
    def _loose(self) -> bool:
        """Whether no capacity can bind."""
        network = self._job.network
        return bool(network.capacity.min() >= network.total_supply - network.tolerance)

    @property
    def candidates(self) -> Mask:
        """The arcs that have not been deleted. Once `ascend` has returned, any thread may ask."""
        return self._proof.capacity > 0

    def ascend(self, budget: Budget, flow: Floats) -> Hint:
        """Improves the duals from where they were, until they stop earning. `flow` is the best one known."""
        self._aim_below(flow, budget)
        if self._ascent is None:
            self._ascent = self._first_ascent()
        self._follow(self._ascent, budget)
        dual, candidates = self._dual, self.candidates
        if dual is None or dual.bound <= self._job.relaxation.bound:
            return Hint(candidates, None, ())
        suggested = None if self._proof.done else self._suggestion(dual, budget)
        return Hint(candidates, dual.opening_cost, () if suggested is None else (suggested,))

    def finish(self, budget: Budget, flow: Floats) -> Floats | None:
        """Spends the budget on the bound, and returns the best flow that it knows if that is not the given one."""
        self.ascend(budget, flow)
        stages = self._whole_model, self._finer_patterns, self._longer_ascents, self._rising_cutoffs, self._plain_model
        for stage in stages:
            if self._going(budget):
                stage(budget)
        return self._proof.flow if self._proof.cost < self._job.network.cost(flow) else None

    def _going(self, budget: Budget) -> bool:
        """Whether to go on. Unless the run must repeat, it first picks up what the search has found."""
        if not budget.repeatable and self._job.incumbent.cost < self._proof.cost:
            self._aim_below(self._job.incumbent.flow, budget)
        return not (self._proof.done or budget.exhausted)

    def _aim_below(self, flow: Floats | None, budget: Budget) -> None:
        proof = self._proof
        if flow is not None and proof.aim_below(flow):
            budget.charge(1e-4 + 4e-8 * proof.network.arcs)
            narrow_by_reduced_cost(proof, self._job.relaxation)
            proof.raise_bound(proof.bound)

    def _follow(self, ascent: Iterator[float], budget: Budget) -> None:
        """Runs an ascent of the present dual, and passes on what it shows."""
        proof = self._proof
        while self._going(budget):
            if self._dual is not None:
                self._dual.cutoff = proof.cutoff
            work = next(ascent, None)
            if self._dual is not None:
                proof.raise_bound(self._dual.bound)
            if work is None:
                break
            budget.charge(work)
        if self._dual is not None:
            np.minimum(proof.capacity, self._dual.capacity, out=proof.capacity)

    @property
    def _flow(self) -> Floats:
        assert self._proof.flow is not None
        return self._proof.flow

    def _first_ascent(self) -> Iterator[float]:
        """Sink prices where they apply, and patterns unless those prices, or HiGHS on their model, will do."""
        proof, job, sinks = self._proof, self._job, None
        if "sinks" not in self._disabled and SinkPrices.suits(proof.network, proof.capacity):
            sinks = SinkPrices(proof.network, proof.capacity, proof.cutoff, job.options.seed, loose=self._loose)
            self._dual = sinks
            yield from sinks.improve(self._flow)
            if self._loose or sinks.bound - job.relaxation.bound > proof.cost - sinks.bound:
                return
        patterns = None if self._loose else self._patterns(_EXACT_PASS_WORK, exact_only=True)
        if patterns is None and (sinks is None or sinks.choices > _MOST_COLUMNS):
            patterns = self._patterns(_FIRST_ROUNDED_PASS_WORK)
        if patterns is not None:
            self._dual = patterns
            yield from patterns.improve(self._flow)

    def _patterns(self, pass_work: float, *, exact_only: bool = False) -> NodePatterns | None:
        """New patterns, if this work for a pass buys a unit that is clearly finer than the present one."""
        proof, present = self._proof, self._dual.unit if isinstance(self._dual, NodePatterns) else np.inf
        if "patterns" in self._disabled or not proof.network.fixed_cost.any():
            return None
        unit = finest_unit(proof.network, proof.capacity, proof.flow_step, pass_work)
        exact = unit == proof.flow_step
        if unit is None or unit > 0.75 * present or (exact_only and not exact):
            return None
        potential = self._job.relaxation.potential
        return NodePatterns(proof.network, proof.capacity, proof.cutoff, potential, unit, exact=exact)

    def _suggestion(self, dual: Dual, budget: Budget) -> Floats | None:
        """The feasible flow nearest to the one that the dual points to."""
        network, wanted = self._proof.network, dual.suggest()
        little = np.quantile(wanted[wanted > 0], 0.25) if wanted.any() else np.inf
        detour = np.where(wanted > 0, 0.0, network.fixed_cost + dual.opening_cost) / np.minimum(
            network.capacity, little
        )
        flow = Simplex(network, np.minimum(wanted, network.capacity)).solve(network.unit_cost + detour, budget)
        if flow is not None and (flow := refit(network, flow > 0, budget)) is not None:
            self._proof.offer(flow)
        return flow

    def _whole_model(self, budget: Budget) -> None:
        """Settles all the flows within the cutoff at once, if the dual has left few, or cannot be narrowed."""
        while (dual := self._dual) is not None:
            dual.cutoff = cutoff = self._proof.cutoff
            ran = self._run_strong_model(dual, _FEW_COLUMNS if self._narrows(dual) else _MOST_COLUMNS, budget)
            if not (ran and self._going(budget) and self._proof.cutoff < cutoff):  # or a better flow cut it short
                return

    def _narrows(self, dual: Dual) -> bool:
        """Whether a lower cutoff makes the dual's model smaller."""
        return dual.exact if isinstance(dual, NodePatterns) else self._loose

    def _rising_cutoffs(self, budget: Budget) -> None:
        """Settles the flows just above the bound, and then ever more. Each success raises the bound to its cutoff."""
        proof, dual = self._proof, self._dual
        if dual is None or not self._narrows(dual):
            return
        room = _FIRST_ROOM * (proof.cutoff - dual.bound)
        while self._going(budget):
            nearly_all = room > 0.8 * (proof.cutoff - dual.bound)
            trial = dual.below(proof.cutoff if nearly_all else proof.cutoff_near(dual.bound + room))
            self._settle(trial, budget)
            if proof.bound < trial.cutoff:
                return
            room = _GROWTH * max(proof.bound - dual.bound, room)

    def _settle(self, trial: Dual, budget: Budget) -> None:
        """Finds the best flow within a trial's cutoff, or shows that there is none, if the model gets small enough."""
        ascent, choices = trial.improve(self._flow), math.inf
        while True:
            for work in ascent:
                budget.charge(work)
                if not self._going(budget):
                    return
            stuck, choices = trial.choices > 0.85 * choices, trial.choices
            if self._run_strong_model(trial, _MOST_COLUMNS if stuck else _FEW_COLUMNS, budget) or stuck:
                return
            ascent = trial.probe(self._flow)

    def _run_strong_model(self, dual: Dual, most_columns: int, budget: Budget) -> bool:
        """Returns False if the dual leaves flows within its cutoff, and too many for a model of this size."""
        self._proof.raise_bound(min(dual.bound, dual.cutoff))
        if dual.refuted:
            return True
        if "highs" in self._disabled or (model := strong_model(dual, most_columns)) is None:
            return False
        self._run_highs(model, dual.cutoff, budget)
        return True

    def _finer_patterns(self, budget: Budget) -> None:
        """Without capacities only whole units pay, and their tables shrink fast, so a pass may cost more."""
        if self._dual is not None and self._narrows(self._dual):
            return
        few = np.count_nonzero(self._proof.capacity) <= _FEW_ARCS
        passes = _LOOSE_PASSES if self._loose else _PASSES
        if patterns := self._patterns(min(budget.left / passes, _MOST_PASS_WORK), exact_only=True):
            if few:  # HiGHS proves many of these before the patterns have settled
                with budget.portion(min(_GLANCE * budget.left, _LONGEST_GLANCE)) as portion:
                    self._plain_model(portion)
            self._take_up(patterns, budget)
        elif not self._loose:
            self._refine(_GLANCE if few else 1.0, budget)

    def _refine(self, share: float, budget: Budget) -> None:
        """Starts again at the finest unit that a share of the budget allows, by way of coarser ones if it is large."""
        pass_work = _FIRST_ROUNDED_PASS_WORK
        while self._going(budget):
            affordable = min(share * budget.left / _PASSES, _MOST_PASS_WORK)
            pass_work = min(40 * pass_work, affordable)
            if patterns := self._patterns(pass_work):
                self._take_up(patterns, budget)
            if pass_work > affordable / 4:
                return

    def _take_up(self, dual: Dual, budget: Budget) -> None:
        self._dual, self._ascent = dual, dual.improve(self._flow)
        self._follow(self._ascent, budget)

    def _longer_ascents(self, budget: Budget) -> None:
        proof, dual = self._proof, self._dual
        if dual is None or (isinstance(dual, NodePatterns) and not dual.exact and self._loose):
            return
        while self._going(budget):
            before = dual.bound
            self._take_up(dual, budget)
            if dual.bound - before <= _WORTHWHILE * (proof.cutoff - before):
                return
            if self._going(budget):
                self._suggestion(dual, budget)
                self._whole_model(budget)

    def _plain_model(self, budget: Budget) -> None:
        proof, linear = self._proof, self._job.relaxation.bound
        patterns_lead = isinstance(self._dual, NodePatterns) and proof.bound - linear > 0.4 * (proof.cost - linear)
        if patterns_lead and not self._loose and np.count_nonzero(proof.capacity) > _FEW_ARCS and budget.left < _AMPLE:
            return
        while "highs" not in self._disabled and np.count_nonzero(proof.capacity) <= _MOST_ARCS_FOR_HIGHS:
            cutoff, model = proof.cutoff, Model(proof.network, proof.capacity)
            if self._loose and "dicuts" not in self._disabled and suits_dicuts(model):
                with budget.portion(_DICUT_SHARE * budget.left) as portion:
                    add_dicuts(model, cutoff, portion, self._job.options.seed)
            self._run_highs(model, cutoff, budget)
            if not self._going(budget) or proof.cutoff == cutoff:
                return

    def _run_highs(self, model: Model, cutoff: float, budget: Budget) -> None:
        proof, began = self._proof, budget.elapsed

        def outdated() -> bool:
            """Whether the search has since closed enough of the gap, early enough, to pay for a fresh start."""
            cutoff_before = proof.cutoff
            if not self._going(budget):
                return True
            early = 4 * (budget.elapsed - began) < budget.seconds_left
            return early and cutoff_before > proof.cutoff < cutoff - 0.1 * (cutoff - proof.bound)

        branch_and_cut(proof, model, cutoff, budget, self._job.options.seed, outdated)
