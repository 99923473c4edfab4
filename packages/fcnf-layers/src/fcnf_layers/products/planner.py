"""One thread's means to bound a set of designs and to make plans, and the best plan that it knows."""

import math
from dataclasses import dataclass

import numpy as np

from fcnf_core import Budget, Floats
from fcnf_core.products._path_search import PathSearch
from fcnf_core.products._relaxation import Multipliers, Pool
from fcnf_core.products._router import Router
from fcnf_core.products.freight import CLOSED, FREE, OPEN, Freight, Paths, Plan, Status
from fcnf_layers.products.routing import Routing, route
from fcnf_layers.products.work import WORK_PER_CALL, WORK_PER_ENTRY, WORK_PER_STEP, Task

WHOLE = 0.02
"""An opening within this of 0 or 1 counts as whole."""
_ROUTING_ROUNDS = 6
_LEAST_GAIN = 1e-3
"""The share of the cost that a pass of the path search must save to earn another."""


@dataclass(eq=False)
class Branch:
    """The designs that agree with a status, and the state of their relaxation."""

    status: Status
    pool: Pool
    bound: float = -math.inf
    estimate: float = math.inf
    """What the relaxed plan costs. The bound and this close in on the linear optimum."""

    @classmethod
    def whole(cls, freight: Freight) -> "Branch":
        return cls(freight.free_status.copy(), Pool(len(freight.commodities), len(freight.gates), len(freight.weight)))

    def narrowed(self, status: Status) -> "Branch":
        return Branch(status, self.pool.copy(), self.bound)

    @property
    def fractional(self) -> Floats:
        """How far each free gate is from being open or closed."""
        distance: Floats = np.minimum(self.pool.opening, 1 - self.pool.opening) * (self.status == FREE)
        return distance

    @property
    def rounded_up(self) -> Status:
        return np.where((self.status == OPEN) | (self.pool.opening > WHOLE), OPEN, CLOSED).astype(np.int8)


class Planner:
    """Its tasks yield their work. It only reads the `clock`, to know when the run must end."""

    def __init__(self, freight: Freight, clock: Budget, seed: int) -> None:
        self.freight, self.clock, self._seed = freight, clock, seed
        self.plan: Plan | None = None
        self._multipliers, self._router = Multipliers(freight), Router(freight)
        self._search: PathSearch | None = None
        self._routed: set[bytes] = set()

    @property
    def cost(self) -> float:
        """That of the best plan, or more than that of any."""
        return self.freight.ceiling if self.plan is None else self.plan.cost

    def offer(self, plan: Plan | None) -> None:
        if plan is not None and plan.cost < self.cost:
            self.plan = plan

    def tighten(self, branch: Branch, rounds: int, cutoff: float) -> Task[None]:
        """Raises the branch's bound, and fixes the gates whose other state would take it to the cutoff."""
        pool, status, last = branch.pool, branch.status, -math.inf
        for work in self._improve(branch, self.freight.gates.fixed_cost, rounds, cutoff):
            if (bound := self._multipliers.bound) > -math.inf:
                branch.bound, branch.estimate, last = max(branch.bound, bound), self._multipliers.cost, bound
            yield work
        if branch.bound < cutoff:
            fixed = np.flatnonzero((np.abs(pool.reduced_cost) > cutoff - last) & (status == FREE))
            status[fixed] = np.where(pool.reduced_cost[fixed] > 0, CLOSED, OPEN)

    def steer(self, branch: Branch, fixed_cost: Floats, rounds: int) -> Task[bool]:
        """Moves the relaxed plan towards the optimum at other fixed costs. Says whether every commodity has a path."""
        yield from self._improve(branch, fixed_cost, rounds, math.inf)
        return self._multipliers.bound < math.inf

    def _improve(self, branch: Branch, fixed_cost: Floats, rounds: int, cutoff: float) -> Task[None]:
        while rounds > 0:
            done, steps = self._multipliers.improve(branch.pool, branch.status, fixed_cost, rounds, cutoff)
            rounds = rounds - done if self._multipliers.bound < cutoff else 0
            yield WORK_PER_CALL + WORK_PER_STEP * steps

    def route_once(self, branch: Branch) -> Task[None]:
        """Routes the design that the branch's openings round up to, unless that has been done."""
        design = branch.rounded_up
        if (key := np.packbits(design == OPEN).tobytes()) not in self._routed:
            self._routed.add(key)
            yield from self.route(branch.narrowed(design))

    def route(self, design: Branch) -> Task[Routing | None]:
        """Finds the cheapest plan that passes no closed gate, and offers it."""
        if not (yield from self.steer(design, self.freight.gates.fixed_cost, _ROUTING_ROUNDS)):
            return None
        paths = design.pool.paths(self.freight.commodities.amount)
        routing = yield from route(self.freight, self._router, design.status, paths, self.clock)
        self.offer(None if routing is None else routing.plan)
        return routing

    def lay(self, paths: Paths, toll: Floats) -> Task[None]:
        """Makes a plan from as much of these paths as fits, and improves it by the path search."""
        search = self._search = self._search or PathSearch(self.freight, self._seed)
        search.begin(paths, toll)
        while search.laid < len(self.freight.commodities):
            has_room = search.complete()
            yield WORK_PER_STEP * search.take_steps()
            if not has_room:
                return
        before = math.inf
        while True:
            self.offer(plan := self.freight.plan_of(search.paths()))
            yield WORK_PER_CALL + WORK_PER_ENTRY * len(plan.paths.arcs)
            if plan.cost >= (1 - _LEAST_GAIN) * before:
                return
            before, passes = plan.cost, search.passes
            while search.passes == passes:
                search.improve()
                yield WORK_PER_STEP * search.take_steps()

    def round(self, branch: Branch) -> Task[None]:
        """Makes a plan from the relaxed one. Gates that it opens by half or more are taken for paid."""
        opening, paths = branch.pool.opening, branch.pool.paths(self.freight.commodities.amount)
        is_doubtful = np.bincount(paths.path_of, opening[self.freight.arcs.gate[paths.arcs]] < 0.5, len(paths)) > 0
        toll = self.freight.gates.fixed_cost * np.clip(1 - 2 * opening, 0, 1)
        yield from self.lay(paths.only(~is_doubtful & (paths.amount > 0)), toll)
