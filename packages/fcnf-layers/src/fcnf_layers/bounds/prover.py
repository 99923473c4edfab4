"""Runs the bounders that suit a network, and tells the search what they find."""

from dataclasses import dataclass
from functools import cached_property

from fcnf_core import Budget, Floats, Job, Mask
from fcnf_layers.bounds.bounder import Bounder, Bounding, Step
from fcnf_layers.bounds.table import BOUNDERS


@dataclass(frozen=True, eq=False)
class Hint:
    """A hint is what the bounds can tell the search."""

    candidates: Mask
    """A flow that is cheaper than the given one may use only these arcs."""
    opening_cost: Floats | None
    """Opening each arc adds this much to the dual's bound. It is None if only the linear bound is known."""
    flows: tuple[Floats, ...]
    """These feasible flows were built from the duals."""


class Prover:
    """Raises the bound of a job's incumbent. One thread uses it at a time.

    `Options.disabled` may name any of `BOUNDER_NAMES`.
    """

    def __init__(self, job: Job) -> None:
        self._job = job
        self._begun, self._attempted = 0, False
        self._leader = ""
        """This names the bounder whose dual leads, which is credited when that dual is resumed."""
        self._opening_cost: Floats | None = None

    @cached_property
    def _bounding(self) -> Bounding:
        return Bounding(self._job)

    @cached_property
    def _bounders(self) -> list[Bounder]:
        allows, structure = self._bounding.allows, self._job.structure
        return [bounder for bounder in BOUNDERS if allows(bounder.name) and bounder.suits(structure)]

    @property
    def candidates(self) -> Mask:
        """The arcs that have not been deleted. Once `ascend` has returned, any thread may ask."""
        return self._bounding.proof.capacity > 0

    @property
    def ascending(self) -> bool:
        """Whether `ascend` has more to do."""
        return self._bounding.ascent is not None or self._begun < len(self._bounders)

    def plan_for(self, budget: Budget) -> None:
        """Takes the budget of which the calls that follow get parts."""
        self._bounding.whole = budget

    def hint(self, *flows: Floats | None) -> Hint:
        """Returns the present `candidates` and the latest ascent's costs, with those of the flows that exist."""
        return Hint(self.candidates, self._opening_cost, tuple(flow for flow in flows if flow is not None))

    def ascend(self, budget: Budget, flow: Floats) -> Hint:
        """Improves the duals from where they were, until they stop earning. `flow` is the best one known."""
        bounding = self._bounding
        bounding.aim_below(flow, budget)
        if bounding.ascent is not None:
            self._run(self._leader, Bounding.resume, budget)
        while self._begun < len(self._bounders) and bounding.going(budget):
            bounder = self._bounders[self._begun]
            self._begun += 1
            self._run(bounder.name, bounder.ascend, budget)
        found = bounding.proof.flow if bounding.proof.cost < self._job.network.cost(flow) else None
        if (dual := bounding.dual) is None or dual.bound <= self._job.relaxation.bound:
            self._opening_cost = None
            return self.hint(found)
        self._opening_cost = dual.opening_cost
        return self.hint(found, None if bounding.proof.done else bounding.lagrangian_flow(dual, budget))

    def attempt(self, budget: Budget, flow: Floats) -> None:
        """Gives each bounder its one chance of a quick proof."""
        self._bounding.aim_below(flow, budget)
        if self.ascending and not self._attempted:
            self._attempted = True
            for bounder in self._bounders:
                self._run(bounder.name, bounder.attempt, budget)

    def finish(self, budget: Budget, flow: Floats) -> Floats | None:
        """Spends the budget on the bound, and returns the best flow that it knows if that is not the given one."""
        self.attempt(budget, flow)
        self.ascend(budget, flow)
        for bounder in self._bounders:
            self._run(bounder.name, bounder.finish, budget)
        proof = self._bounding.proof
        return proof.flow if proof.cost < self._job.network.cost(flow) else None

    def _run(self, name: str, step: Step | None, budget: Budget) -> None:
        bounding = self._bounding
        if step is None or not bounding.going(budget):
            return
        dual, before = bounding.dual, max(bounding.proof.bound, self._job.incumbent.bound)
        with self._job.ledger.call("bound", name, budget) as tally:
            step(bounding, budget)
            tally.gain = max(bounding.proof.bound - before, 0.0)
        if bounding.dual is not dual:
            self._leader = name
