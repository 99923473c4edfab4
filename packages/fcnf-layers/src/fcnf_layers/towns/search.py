"""One thread of a town's search, which chooses the customers and lays the streets in turn."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fcnf_core import Floats, Mask
from fcnf_core.job import ProblemJob
from fcnf_core.trees import Streets
from fcnf_layers.streets.moves import TreeMove, Turn, grow
from fcnf_layers.streets.passes import between, choose, lay
from fcnf_layers.streets.plans import Plan
from fcnf_layers.streets.search import TreeSearch
from fcnf_layers.towns.moves import TOWN_MOVES
from fcnf_layers.towns.planner import TownPlanner


@dataclass(frozen=True)
class _Settings:
    overload: tuple[float, float] = (0.2, 0.7)
    """The range of prices for a unit of overload while streets are laid, as shares of what a unit is worth."""
    barred: float = 4.0
    """The same share at the end of a pass. Both double with each tree that is left overloaded."""
    toll: tuple[float, float] = (0.5, 1.0)
    """The range of the share of its margin that a plant charges while streets are laid, so that full ones shed load."""
    least_overload: float = 0.05
    """With optional customers, this share is added to that price, so that an overload costs more than any toll."""
    most_overload: float = 0.3
    """A tree that has just grown may exceed a capacity by this share, so that laying its streets shifts that load."""
    hurried: float = 2.0
    """With the work of fewer moves than this left, only the best tree is worked on."""
    draws: int = 6
    """A move draws this many sets of plants, and takes the one that has been tried least."""
    most_passes: int = 5
    hopeless: float = 0.05
    benefit_of_doubt: float = 0.02
    near: float = 0.003
    """These three are shares of the cost. A new tree gets another pass while one more such gain would make it the best,
    unless it is hopeless. One with untried plants also gets the benefit of the doubt, which wanes with each pass. Only
    a tree that ends near the best is polished."""
    first_states: int = 16
    states: tuple[float, float] = (24, 100)
    """The knapsack's room for a tree that has just grown, and its range after that."""
    length: float = 0.5
    cool: tuple[float, float] = (0.03, 0.2)
    cool_length: float = 0.15
    """The lengths of the anneals that lay the streets and that polish, as shares of the usual."""


_SETTINGS = _Settings()


class TownSearch(TreeSearch):
    """A hot anneal would drop whole districts and never win them back, so it runs with the customers held fixed."""

    def __init__(self, job: ProblemJob, planner: TownPlanner, number: int) -> None:
        super().__init__(job, planner, TOWN_MOVES, number)
        streets = planner.streets
        self._has_choice = bool((np.isfinite(streets.prize) & (streets.demand > 0)).any())
        price = planner.districts.price
        self._worth, self._harshness = _worth_of_a_unit(streets, price), 1.0
        self._dearer, self._overload = np.zeros(len(streets.tail)), 0.0
        self._dearer[planner.districts.plants] = price - price.min()
        self._margin: Floats = np.zeros(len(streets.tail))
        """For each plant of the chain's tree, what the last units of its load earn."""
        self._margins: dict[bytes, Floats] = {}
        self._tries: Counter[bytes] = Counter()

    def _make_tree(self, move: TreeMove, turn: Turn) -> Iterator[float]:
        surcharge = min((move.surcharge(turn) for _ in range(_SETTINGS.draws)), key=lambda s: self._tries[_opened(s)])
        turn, plants = replace(turn, surcharge=surcharge), _opened(surcharge)
        self._tries[plants] += 1
        self._overload = between(_SETTINGS.overload, self._rng) * self._harshness * self._worth
        self._margin = self._margins.get(plants, self._margin) * (move.is_quick and plants in self._margins)
        self.chain.reprice(0, self._overload_prices(), surcharge)
        yield from move.prepare(turn)
        if self.best is None:
            yield from self._judge_at_once(turn)
        if self._has_choice and not move.is_quick:
            self.chain.select(self.chain.tree() >= 0, _SETTINGS.first_states, _SETTINGS.most_overload)
            yield self.chain.take_work()
        cost, benefit = np.inf, _SETTINGS.benefit_of_doubt * (self._tries[plants] == 1)
        for passes in range(1, _SETTINGS.most_passes + 1):
            yield from self._improve(move, turn)
            gain, cost = cost - self.chain.cost, self.chain.cost
            if move.is_quick or not 0 < self._excess(cost) < max(self._promise(gain), benefit / passes):
                break
        if move.is_quick or self._excess(cost) < _SETTINGS.near:
            self._margins[plants] = self._margin
            yield from self._anneal(self.chain, _SETTINGS.cool, _SETTINGS.cool_length)

    def _judge_at_once(self, turn: Turn) -> Iterator[float]:
        """Makes a first plan of a tree that has just grown, and leaves the tree as it was."""
        tree = self.chain.tree()
        if self._has_choice:
            self._bar_overloads(turn.surcharge)
            self.chain.select(tree >= 0, _SETTINGS.first_states)
        yield from self._judge(self.chain.tree())
        self.chain.reprice(0, self._overload_prices(), turn.surcharge)
        self.chain.take(tree)

    def _improve(self, move: TreeMove, turn: Turn) -> Iterator[float]:
        """Makes one pass: lays the streets, and chooses among all customers again. The chain ends at true costs."""
        if self._has_choice:
            yield from self._lay(move.hot, turn.surcharge)
            self.chain.reprice(0, 0.0, turn.surcharge, self._margin)
            growth = grow(turn, 1.0, foresight=0.0)
            self._margin = yield from choose(self.chain, growth, partial(self._select, move, turn))
        else:
            self.chain.reprice(0, self._overload_prices(), turn.surcharge)
            yield from self._anneal(self.chain, move.hot)
        self._bar_overloads(0.0)

    def _select(self, move: TreeMove, turn: Turn, likely: Mask) -> Floats:
        self._bar_overloads(turn.surcharge)
        states = between(_SETTINGS.states, self._rng) if move.is_quick else _SETTINGS.states[0]
        return self.chain.select(likely, int(states))

    def _lay(self, hot: tuple[float, float], surcharge: Floats | float) -> Iterator[float]:
        toll = self._margin * self._rng.uniform(*_SETTINGS.toll)
        overload = np.maximum(self._margin, self._overload_prices()) + _SETTINGS.least_overload * self._worth - toll
        anneal = partial(self._anneal, hot=hot, share=_SETTINGS.length)
        return lay(self.chain, anneal, self._rng, overload, surcharge, toll)

    def _bar_overloads(self, surcharge: Floats | float) -> None:
        self.chain.reprice(0, _SETTINGS.barred * self._harshness * self._worth, surcharge)

    def _overload_prices(self) -> Floats:
        """An overloading unit costs about the same from every plant, so that the cheapest does not draw them all."""
        return np.asarray(np.maximum(self._overload - self._dearer, 0.2 * self._overload))

    def _is_hurried(self) -> bool:
        return self.anneals > 0 and self._left * self.anneals < _SETTINGS.hurried * self.work

    def _excess(self, cost: float) -> float:
        """How far this cost is above the best, as a share of it."""
        return 0.0 if self.best is None else (cost - self.best.cost) / (abs(self.best.cost) or 1.0)

    def _promise(self, gain: float) -> float:
        return 0.0 if self.best is None else min(gain / (abs(self.best.cost) or 1.0), _SETTINGS.hopeless)

    def _rejected(self, plan: Plan | None) -> None:
        is_overloaded = plan is None or (plan.repair > 0 and not (self.best and self.best.repair))
        self._harshness = min(2 * self._harshness, 1e6) if is_overloaded else max(self._harshness / 2, 1.0)


def _opened(surcharge: Floats | float) -> bytes:
    return np.flatnonzero(np.less(surcharge, 0)).tobytes()


def _worth_of_a_unit(streets: Streets, price: Floats) -> float:
    """Roughly what a unit of demand earns from the cheapest plant if it is optional, and costs if it is not."""
    is_optional = np.isfinite(streets.prize) & (streets.demand > 0)
    demand = streets.demand.sum()
    prizes = streets.prize[is_optional].sum() - price.min() * streets.demand[is_optional].sum()
    required = streets.demand[~is_optional].sum() / demand
    return float(max(prizes / demand, 0) + required * (streets.fixed_cost.sum() / 2 / demand + np.ptp(price))) or 1.0
