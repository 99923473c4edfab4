"""Better plans from small trees: on the gates that capacity scaling leaves in doubt, and on a few of a plan's own."""

from dataclasses import dataclass

import numpy as np

from fcnf_core import OPTIMALITY_GAP, Floats, Mask
from fcnf_core._graph import breadth_first_order
from fcnf_core.products.freight import CLOSED, FREE, OPEN, Plan, Status
from fcnf_layers.products.planner import WHOLE, Branch, Planner
from fcnf_layers.products.tree import Pseudocosts, Tree
from fcnf_layers.products.work import WORK_PER_ENTRY, Task


@dataclass(frozen=True)
class _Settings:
    scaling_steps: int = 40
    scaling_rounds: int = 3
    """Of the relaxation, in each step."""
    smoothing: float = 0.2
    """The weight of the newest opening in its running mean."""
    least_mean: float = 0.05
    steady_steps: int = 4
    """Scaling ends once the number of gates in use has not fallen for so many steps."""
    latest_scaling: float = 0.7
    """It also ends at this share of the budget, to leave time for the routing."""
    scaled_branches: int = 20
    noise: float = 0.1
    """On the logarithm of the fixed costs, in each scaling after the first."""
    patience: int = 30
    """After so many neighbourhoods without a gain, it scales again."""
    first_size: float = 10
    """How many of the plan's gates a neighbourhood frees."""
    growth: float = 1.08
    branches: int = 40
    unused_per_used: float = 3
    """How many unused gates it may free for each of those."""
    favoured_opening: float = 0.01
    stray_share: float = 0.02
    """The chance that it may free an unused gate which the relaxation does not favour."""
    scattered_share: float = 0.5
    """The share of the neighbourhoods that are not near one node, but where the relaxation doubts the plan."""


_SETTINGS = _Settings()


class Neighbourhoods:
    def __init__(self, planner: Planner, random: np.random.Generator) -> None:
        self.guide = Branch.whole(planner.freight)
        """The relaxation of the whole problem. Set it before the search, and again as it improves."""
        self._planner, self._freight, self._random = planner, planner.freight, random
        self._pseudocosts = Pseudocosts(self._freight.gates.fixed_cost)

    def search(self) -> Task[None]:
        """It goes on for ever. Neighbourhoods grow while their trees can be finished, and shrink when they cannot."""
        yield from self._scale(noise=0)
        size, idle = _SETTINGS.first_size, 0
        while True:
            if (plan := self._planner.plan) is None or idle == _SETTINGS.patience:
                yield from self._scale(_SETTINGS.noise)
                idle = 0
                continue
            branch = self.guide.narrowed(self._around(plan, size))
            yield 5 * WORK_PER_ENTRY * len(self._freight.arcs.gate)
            is_finished = yield from self._explore(branch, _SETTINGS.branches)
            size = min(max(size * _SETTINGS.growth ** (1 if is_finished else -1), 2), len(plan.is_used))
            idle = idle + 1 if self._planner.plan is plan else 0

    def _explore(self, branch: Branch, most_branches: int) -> Task[bool]:
        tree = Tree(self._planner, branch, self._pseudocosts, OPTIMALITY_GAP)
        return (yield from tree.explore(most_branches, plunges=True))

    def _scale(self, noise: float) -> Task[None]:
        """Divides each fixed cost by a running mean of its opening, so that gates which are little used empty."""
        planner, fixed_cost = self._planner, self._freight.gates.fixed_cost
        fixed_cost = fixed_cost * np.exp(noise * self._random.standard_normal(len(fixed_cost)))
        branch, mean, counts = self.guide.narrowed(self.guide.status.copy()), np.ones(len(fixed_cost)), list[int]()
        for _ in range(_SETTINGS.scaling_steps):
            branch.status[(branch.status == FREE) & (branch.pool.opening == 0)] = CLOSED
            yield from planner.steer(branch, fixed_cost / mean.clip(min=_SETTINGS.least_mean), _SETTINGS.scaling_rounds)
            mean += _SETTINGS.smoothing * (branch.pool.opening - mean)
            counts.append(int(np.count_nonzero(branch.pool.opening > WHOLE)))
            is_steady = len(counts) - 1 - np.argmin(counts) >= _SETTINGS.steady_steps
            if is_steady or planner.clock.spent > _SETTINGS.latest_scaling:
                break
        yield from planner.route_once(branch)
        yield from planner.round(branch)
        branch.status = np.where(branch.fractional > WHOLE, FREE, branch.rounded_up).astype(np.int8)
        yield from self._explore(branch, _SETTINGS.scaled_branches)

    def _around(self, plan: Plan, size: float) -> Status:
        """Fixes the plan's design, but for some of its gates and some unused ones that the relaxation favours."""
        opening, chance = self.guide.pool.opening, self._random.random(len(plan.is_used))
        is_spare = ~plan.is_used & ((opening > _SETTINGS.favoured_opening) | (chance < _SETTINGS.stray_share))
        if self._random.random() < _SETTINGS.scattered_share:
            rank = self._random.random(len(opening)) * (1.2 - np.abs(plan.is_used - opening))
        else:
            rank = self._distances(plan.is_used | is_spare)
        has_cost = self._freight.free_status == FREE
        status = np.where(plan.is_used | ~has_cost, OPEN, CLOSED).astype(np.int8)
        for is_eligible, count in ((plan.is_used, size), (is_spare, _SETTINGS.unused_per_used * size)):
            gates = np.flatnonzero(is_eligible & has_cost)
            status[gates[np.argsort(rank[gates], kind="stable")[: int(count)]]] = FREE
        return status

    def _distances(self, is_passable: Mask) -> Floats:
        """For each gate, the place of its nearer end in a search from a random node. Ties are broken by chance."""
        arcs, nodes, random = self._freight.arcs, self._freight.nodes, self._random
        arc = random.permutation(np.flatnonzero(is_passable[arcs.gate] & (arcs.tail >= 0)))
        tail, head = arcs.tail[arc], arcs.head[arc]
        place = np.argsort(breadth_first_order(nodes, tail, head, int(tail[0]) if len(arc) else 0))
        distance = random.uniform(0, nodes, len(is_passable))  # which only the gates of bypasses keep
        distance[arcs.gate[arc]] = np.minimum(place[tail], place[head]) + random.random(len(arc))
        return distance
