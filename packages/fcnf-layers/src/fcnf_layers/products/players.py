"""The two kinds of task in a round: one raises the bound, and the others look for plans."""

import math

import numpy as np

from fcnf_core import Budget
from fcnf_core.job import ProblemJob
from fcnf_core.products.freight import Paths, Status
from fcnf_layers.products.neighbourhoods import Neighbourhoods
from fcnf_layers.products.planner import Branch, Planner
from fcnf_layers.products.tree import Pseudocosts, Tree
from fcnf_layers.products.work import Task

_ROOT_ROUNDS, _MOST_ROOT_STAGES = 10, 15
_ROUGH, _FINE = 5e-3, 3e-4
"""The root is fit to guide the search, and then to branch on, once a stage raises its bound by less than these."""
_LATEST_GUIDE = 0.3
"""At this share of the budget the root guides the search, fit or not."""
_FIRST_TOLL = 0.3
"""The share of its fixed cost that a gate weighs in the first plan."""
_SHARE_OF_GAP = 0.9
"""The tree prunes at this share of the gap that was asked for, so that rounding cannot leave it just outside."""


class Prover:
    """It solves the relaxation of the whole problem, and then branches."""

    def __init__(self, job: ProblemJob, planner: Planner) -> None:
        self._job, self.planner, self._root = job, planner, Branch.whole(planner.freight)
        self._tree: Tree | None = None
        self._guide: Branch | None = None
        self._task, self._is_rough, self.is_done = self._prove(), False, False

    @property
    def bound(self) -> float:
        return min(self._root.bound, self.planner.cost) if self._tree is None else self._tree.bound

    @property
    def can_guide(self) -> bool:
        return self._is_rough or self._job.budget.spent > _LATEST_GUIDE

    def guide(self) -> Branch | None:
        """A copy of the root that will not change, or None if the root has no paths."""
        if self._guide is None and math.isfinite(self._root.bound):
            self._guide = Branch(self.planner.freight.free_status, self._root.pool.copy())
        return self._guide

    def play(self, length: float, share: Budget) -> None:
        before = self.bound
        with share.portion(length) as budget, self._job.ledger.call("bound", "products", budget) as tally:
            while not (self.is_done or budget.exhausted):
                budget.charge(next(self._task, 0.0))
            tally.gain = self.bound - before if math.isfinite(before) else 0.0

    def _prove(self) -> Task[None]:
        planner, freight = self.planner, self.planner.freight
        yield from self._ascend(_ROUGH)
        self._is_rough = True
        if planner.plan is None:
            yield from planner.route(self._root.narrowed(freight.free_status))
        if planner.plan is not None:
            yield from self._ascend(_FINE)
            gap = _SHARE_OF_GAP * self._job.options.gap
            self._tree = Tree(planner, self._root, Pseudocosts(freight.gates.fixed_cost), gap)
            yield from self._tree.explore(plunges="product neighbourhoods" in self._job.options.disabled)
        self.is_done = True

    def _ascend(self, least_gain: float) -> Task[None]:
        planner, root = self.planner, self._root
        for _ in range(_MOST_ROOT_STAGES):
            before = root.bound
            for work in planner.tighten(root, _ROOT_ROUNDS, planner.freight.ceiling):
                self._guide = None
                yield work
            doubt = max(root.bound - before, abs(root.estimate - root.bound) / 10)
            if doubt <= least_gain * abs(root.bound) or root.bound >= planner.cost * (1 - self._job.options.gap):
                return


class Helper:
    """It makes a first plan, rounds the root until that is fit to guide it, and then searches neighbourhoods."""

    def __init__(self, job: ProblemJob, planner: Planner, random: np.random.Generator, start: Status | None) -> None:
        self._job, self.planner, self._near = job, planner, Neighbourhoods(planner, random)
        self._task: Task[None] | None = self._begin(start)

    def follow(self, guide: Branch | None, *, is_fit: bool) -> None:
        """Takes the root as it now stands, and a new task if it has finished its last."""
        if guide is not None:
            self._near.guide = guide
            self._task = self._task or (self._near.search() if is_fit else self.planner.round(guide))

    def play(self, length: float, share: Budget) -> None:
        before, ledger = self.planner.plan, self._job.ledger
        with share.portion(length) as budget, ledger.call("move", "product neighbourhoods", budget) as tally:
            while self._task is not None and not budget.exhausted:
                if (work := next(self._task, None)) is None:
                    self._task = None
                budget.charge(work or 0.0)
            tally.gain = 0.0 if before is None else before.cost - self.planner.cost

    def _begin(self, start: Status | None) -> Task[None]:
        freight = self.planner.freight
        if start is not None:
            yield from self.planner.route(Branch.whole(freight).narrowed(start))
        yield from self.planner.lay(Paths.none(), _FIRST_TOLL * freight.gates.fixed_cost)
