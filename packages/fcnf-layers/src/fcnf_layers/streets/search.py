"""One thread of the tree search: it prepares a tree by some move, anneals it, and crosses it with its best."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fcnf_core import Floats, Indices, Job, Mask
from fcnf_core.job import ProblemJob
from fcnf_core.trees import TreeChain
from fcnf_layers.streets.guide import Guide
from fcnf_layers.streets.moves import TREE_MOVES, TreeMove, Turn, grow
from fcnf_layers.streets.passes import between, choose, cost_per_customer
from fcnf_layers.streets.plans import Plan, Planner
from fcnf_layers.streets.worker import Worker, left_for_a_thread


@dataclass(frozen=True)
class _Settings:
    work_per_tree_node: float = 8e-6
    work_per_node: float = 1e-6
    """These two make the usual length of an anneal."""
    lengths: tuple[float, float] = (0.5, 3.0)
    """The range of factors on that length."""
    first_length: float = 0.3
    most_of_what_is_left: float = 0.5
    hurried: float = 6.0
    """With less than this many usual anneals left, only quick moves are made, from `hurried_hot`."""
    hurried_hot: tuple[float, float] = (0.04, 0.12)
    far_better: float = 0.98
    cold: float = 0.01
    """The last temperature, as a share of the fixed cost for each customer."""
    least_share: float = 0.3
    """A move's share of the work follows this, plus how often it has gained lately."""
    memory: float = 0.7
    overload: tuple[float, float] = (0.1, 1.0)
    """The range of prices for a unit of overload, as shares of the cost of a unit of demand."""
    above_price: tuple[float, float] = (1.0, 2.0)
    """That price is also at least a factor in this range times the worth of a plant's capacity, by the bound."""
    growing: tuple[float, ...] = (0.0, 0.5)
    """While all customers are being joined, an overload costs one of these factors times that worth."""
    states: tuple[float, float] = (24, 100)
    """The range of how many loads each subtree keeps while they are chosen."""
    overload_memory: float = 0.85
    """Any overload also costs what a recent repair did, which fades by this factor with each anneal."""


_SETTINGS = _Settings()
_ROUNDING = 1e-11


class TreeSearch(Worker):
    """Between its advances, the caller may give it a better `best`, and a new `guide`."""

    def __init__(self, job: Job | ProblemJob, planner: Planner, moves: Sequence[TreeMove], number: int) -> None:
        super().__init__("move", job.ledger)
        self._budget, self._threads = job.budget, job.options.threads
        self._planner, self._rng = planner, np.random.default_rng([job.options.seed, number])
        self.chain = TreeChain(planner.streets, int(self._rng.integers(2**63)))
        moves = [move for move in moves if move.name not in job.options.disabled]
        self._spent, self._success = dict.fromkeys(moves, 0.0), dict.fromkeys(moves, 1.0)
        self._length = 0.0
        self.best: Plan | None = None
        self.guide = Guide()
        self.anneals = 0

    def steps(self) -> Iterator[float]:
        while True:
            turn = Turn(self._planner, self.chain, self.best, self.guide, self._rng, self.anneals)
            if (move := self._next_move(turn)) is None:
                return
            began = self.work
            self.begun(move.name)
            yield from self._make_tree(move, turn)
            gain = yield from self._cross(self.chain.tree())
            self._success[move] += (1 - _SETTINGS.memory) * ((gain > 0) - self._success[move])
            self._spent[move] += (self.work - began) / (_SETTINGS.least_share + self._success[move])
            self.anneals += 1

    def _make_tree(self, move: TreeMove, turn: Turn) -> Iterator[float]:
        """Prices plants and overloads, lets the move prepare a tree, and anneals it in `chain`."""
        raise NotImplementedError

    def _rejected(self, plan: Plan | None) -> None:
        """Learns from a tree that looked better than the best, and whose plan is not."""

    def _cross(self, tree: Indices) -> Generator[float, None, float]:
        if (best := self.best) is not None:
            tree, gain = self.chain.cross(best.tree, tree)
            if gain <= _ROUNDING * abs(best.cost):
                self.best = best if best.repair else replace(best, tree=tree)
                yield self.chain.take_work()
                return 0.0
        return (yield from self._judge(tree))

    def _judge(self, tree: Indices) -> Generator[float, None, float]:
        """Keeps the tree if its flow is the best, and returns the gain."""
        budget, gain = self._budget.share(), 0.0
        plan = self._planner.plan(tree, budget)
        if plan is not None and (self.best is None or plan.cost < self.best.cost):
            gain, self.best = 0.0 if self.best is None else self.best.cost - plan.cost, plan
            self.earned(gain)
        else:
            self._rejected(plan)
        yield budget.work + self.chain.take_work()
        return gain

    def _next_move(self, turn: Turn) -> TreeMove | None:
        """Picks the move with the least work so far. One that does not suit is charged as much, to gain no credit."""
        moves = [move for move in self._spent if move.suits(turn)]
        if self._is_hurried():
            moves = [move for move in moves if move.is_quick] or moves
        move = min(moves, key=self._spent.__getitem__, default=None)
        if move is not None:
            self._spent = {other: max(spent, self._spent[move]) for other, spent in self._spent.items()}
        return move

    def _anneal(self, chain: TreeChain, hot: tuple[float, float], share: float = 1.0) -> Iterator[float]:
        """Anneals a chain, but gives up if a far better tree comes from elsewhere, such as from the first ascent."""
        streets, best, scale = chain.streets, self.best, cost_per_customer(chain)
        held = int(np.count_nonzero(chain.tree() >= 0))
        self._length = _SETTINGS.work_per_tree_node * held + _SETTINGS.work_per_node * streets.nodes
        length = (
            self._length * share * (between(_SETTINGS.lengths, self._rng) if self.anneals else _SETTINGS.first_length)
        )
        first = between(hot, self._rng)
        length = min(length, _SETTINGS.most_of_what_is_left * self._left)
        yield 3e-4 + 3e-8 * streets.nodes
        for work in chain.anneal(length, first, _SETTINGS.cold, scale):
            yield work
            if best is not None and self.best is not None and 0 < self.best.cost < _SETTINGS.far_better * best.cost:
                return

    @property
    def _left(self) -> float:
        return left_for_a_thread(self._budget, self._threads)

    def _is_hurried(self) -> bool:
        return self._left < _SETTINGS.hurried * self._length


class NetworkSearch(TreeSearch):
    """On a plain network an overload is not barred, since a repair may be cheap: two plants can share a street."""

    def __init__(self, job: Job, planner: Planner, number: int) -> None:
        super().__init__(job, planner, TREE_MOVES, number)
        self._job, self._overload_at_all = job, 0.0
        self._has_choice = bool(np.isfinite(planner.streets.prize[planner.streets.demand > 0]).any())

    def _make_tree(self, move: TreeMove, turn: Turn) -> Iterator[float]:
        turn = replace(turn, surcharge=move.surcharge(turn))
        self._reprice(turn.surcharge)
        yield from move.prepare(turn)
        if self.best is None:
            yield from self._judge(self.chain.tree())
        is_knapsack = self._has_choice and self.guide.supply_price > 0
        if is_knapsack:
            yield from self._choose(turn)
        hot = _SETTINGS.hurried_hot if self._is_hurried() or not self.anneals else move.hot
        yield from self._anneal(self.chain, hot)
        if is_knapsack:
            yield from self._choose(turn)

    def _choose(self, turn: Turn) -> Iterator[float]:
        """Joins all customers, and keeps those who make the best use of the plants' limits."""

        def select(likely: Mask) -> None:
            self._reprice(turn.surcharge)
            self.chain.select(likely, int(between(_SETTINGS.states, self._rng)))

        self.chain.reprice(0, self.guide.supply_price * self._rng.choice(_SETTINGS.growing), turn.surcharge)
        return choose(self.chain, grow(turn, 1.0), select)

    def _rejected(self, plan: Plan | None) -> None:
        if plan is not None and not np.ndim(self.guide.surcharge):
            self._overload_at_all = max(self._overload_at_all, plan.repair)

    def _reprice(self, surcharge: Floats | float) -> None:
        if not self._job.structure.is_uncapacitated or np.ndim(self.guide.surcharge):
            cost = self._job.relaxation.network.cost(self._job.relaxation.flow) if self.best is None else self.best.cost
            self._overload_at_all *= _SETTINGS.overload_memory
            for_each_unit = cost / self._job.network.total_supply * between(_SETTINGS.overload, self._rng)
            for_each_unit = max(for_each_unit, self.guide.supply_price * between(_SETTINGS.above_price, self._rng))
            self.chain.reprice(self._overload_at_all, for_each_unit, surcharge)
