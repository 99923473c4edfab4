"""The interface of a bounder, and the state that the bounders of one job share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fcnf_core import Budget, Floats, Job, Structure, refit
from fcnf_core.duals import Dual
from fcnf_core.mincost.simplex import nearest_feasible
from fcnf_layers.bounds.linear import narrow_by_reduced_cost
from fcnf_layers.bounds.proof import Proof


class Bounding:
    """Holds what the bounders of one job share: its `proof`, to which they report, and the leading dual.

    The leading dual is the Lagrangian bound that a bounder last passed to `lead_with`. Later bounders build on it.
    """

    def __init__(self, job: Job) -> None:
        self.job = job
        self.proof = Proof(job.relaxation.network, job.incumbent, job.options.gap)
        self.is_uncapacitated = _uncapacitated(job.structure)
        """Whether capacities play no part. With one source and no negative cost, some optimal flow is then a tree."""
        self.dual: Dual | None = None
        self.whole = job.budget
        """The budget of which a bounder is given a part."""
        self.ascent: Iterator[float] | None = None
        """This is the rest of the leading dual's ascent, if the budget cut it short."""

    @property
    def flow(self) -> Floats:
        """The best flow known."""
        assert self.proof.flow is not None
        return self.proof.flow

    def allows(self, name: str) -> bool:
        return name not in self.job.options.disabled

    def going(self, budget: Budget) -> bool:
        """Says whether a bounder should go on. Unless the run must repeat, it first picks up the search's best flow."""
        if not budget.repeatable and self.job.incumbent.cost < self.proof.cost:
            self.aim_below(self.job.incumbent.flow, budget)
        return not (self.proof.done or budget.exhausted)

    def aim_below(self, flow: Floats | None, budget: Budget) -> None:
        """Takes a flow as the one to beat if it is the best so far, and rules out arcs by the new cutoff."""
        proof = self.proof
        if flow is not None and proof.aim_below(flow):
            budget.charge(1e-4 + 4e-8 * proof.network.arcs)
            narrow_by_reduced_cost(proof, self.job.relaxation)
            proof.raise_bound(proof.bound)

    def lead_with(self, dual: Dual, budget: Budget) -> None:
        """Makes this the leading dual, and improves it until it stops earning."""
        self.dual, self.ascent = dual, dual.improve(self.flow)
        self.resume(budget)

    def resume(self, budget: Budget) -> None:
        """Runs what is left of the leading dual's ascent, and passes on its bound and its capacities."""
        while self.dual is not None and self.ascent is not None and self.going(budget):
            self.dual.cutoff = self.proof.cutoff
            work = next(self.ascent, None)
            self.proof.raise_bound(self.dual.bound)
            if work is None:
                self.ascent = None
            else:
                budget.charge(work)
        if self.dual is not None:
            np.minimum(self.proof.capacity, self.dual.capacity, out=self.proof.capacity)

    def lagrangian_flow(self, dual: Dual, budget: Budget) -> Floats | None:
        """Offers, and returns, the feasible flow nearest to the one that the dual points to."""
        network, wanted = self.proof.network, dual.suggest()
        little = np.quantile(wanted[wanted > 0], 0.25) if wanted.any() else np.inf
        opening = np.where(wanted > 0, 0.0, network.fixed_cost + dual.opening_cost)
        flow = nearest_feasible(network, wanted, opening, budget, little)
        if flow is not None and (flow := refit(network, flow > 0, budget)) is not None:
            self.proof.offer(flow)
        return flow


def _uncapacitated(structure: Structure) -> bool:
    """Says whether capacities play no part.

    Between many sources and sinks, as in transportation, the supplies limit the arcs just as capacities do.
    """
    if structure.root is not None:
        return structure.is_uncapacitated
    network = structure.network
    return bool(network.capacity.min() >= network.total_supply - network.tolerance)


Step: TypeAlias = Callable[[Bounding, Budget], None]


@dataclass(frozen=True)
class Bounder:
    """A bounder is a way to raise the bound. Its steps charge their work, and return once `Bounding.going` says no."""

    name: str
    """`Options.disabled` and the statistics know it by this name."""
    suits: Callable[[Structure], bool] = lambda structure: True
    ascend: Step | None = None
    """This step runs once, early and on a short budget, to guide the search. Its dual is resumed later."""
    attempt: Step | None = None
    """This step runs once, before the ascents are taken to their end, in the hope of a proof without them."""
    finish: Step | None = None
    """This step runs on each call of `Prover.finish`, with what the bounders before it have left of the budget."""
