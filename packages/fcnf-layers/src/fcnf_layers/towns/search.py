"""One thread of a town's search, which lays the streets and chooses the customers in turn."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fcnf_core import Floats
from fcnf_core.job import ProblemJob
from fcnf_core.trees import Streets, TreeChain
from fcnf_core.trees.reduction import Reduction
from fcnf_layers.streets.moves import TreeMove, Turn, grow
from fcnf_layers.streets.plans import Plan
from fcnf_layers.streets.search import TreeSearch
from fcnf_layers.towns.moves import TOWN_MOVES
from fcnf_layers.towns.planner import TownPlanner


@dataclass
class _Settings:
    overload: tuple[float, float] = (0.3, 1.0)
    """The range of what an overloading unit costs while streets are laid, as shares of what a unit is worth."""
    barred: float = 4.0
    """The same share when customers are chosen. It doubles with each tree that is left overloaded."""
    draws: int = 6
    """A move draws this many sets of plants, and takes the one that has been tried least."""
    hopeless: float = 0.05
    benefit_of_doubt: float = 0.02
    near: float = 0.003
    """These three are shares of the cost. A new tree gets another turn while one more such gain would make it the best,
    unless it is hopeless. One with untried plants also gets the benefit of the doubt, which wanes with each turn. Only a
    tree that ends near the best is polished."""
    most_turns: int = 5
    states: tuple[float, float] = (24, 100)
    cool: tuple[float, float] = (0.03, 0.2)
    cool_share: float = 0.25


_SETTINGS = _Settings()


class TownSearch(TreeSearch):
    """A hot anneal would drop whole districts and never win them back, so it runs with the customers held fixed."""

    def __init__(self, job: ProblemJob, planner: TownPlanner, number: int) -> None:
        super().__init__(job, planner, TOWN_MOVES, number)
        self._streets = streets = planner.streets
        is_optional = np.isfinite(streets.prize) & (streets.demand > 0)
        self._has_choice, self._harshness = bool(is_optional.any()), 1.0
        self._worth = _worth_of_a_unit(streets)
        self._tries: Counter[bytes] = Counter()

    def _make_tree(self, move: TreeMove, turn: Turn) -> Iterator[float]:
        surcharge = min((move.surcharge(turn) for _ in range(_SETTINGS.draws)), key=lambda s: self._tries[_opened(s)])
        self._tries[_opened(surcharge)] += 1
        turn, price = replace(turn, surcharge=surcharge), self._between(*_SETTINGS.overload) * self._harshness
        self.chain.reprice(0, self._overload(price), surcharge)
        yield from move.prepare(turn)
        if self.best is None:
            yield from self._choose(turn, 0.0)
            yield from self._judge(self.chain.tree())
        cost, benefit = np.inf, _SETTINGS.benefit_of_doubt * (self._tries[_opened(surcharge)] == 1)
        for turns in range(1, _SETTINGS.most_turns + 1):
            yield from self._lay(move.hot, price, surcharge)
            yield from self._choose(turn, self._rng.choice([0.0, price]))
            gain, cost = cost - self.chain.cost, self.chain.cost
            if self.best is None or move.is_quick:
                break
            size = abs(self.best.cost)
            if not 0 < cost - self.best.cost < max(min(gain, _SETTINGS.hopeless * size), benefit * size / turns):
                break
        if self.best is None or move.is_quick or cost < self.best.cost + _SETTINGS.near * abs(self.best.cost):
            yield from self._anneal(self.chain, self._streets, _SETTINGS.cool, _SETTINGS.cool_share)

    def _lay(self, hot: tuple[float, float], price: float, surcharge: Floats | float) -> Iterator[float]:
        """Anneals the streets for the customers that the tree has now."""
        if not self._has_choice:
            self.chain.reprice(0, self._overload(price), surcharge)
            yield from self._anneal(self.chain, self._streets, hot)
            return
        tree = self.chain.tree()
        fixed = Reduction.serving(self._streets, tree)
        chain = TreeChain(fixed.streets, int(self._rng.integers(2**63)))
        chain.reprice(
            0, fixed.down(self._overload(price)), fixed.down(np.broadcast_to(surcharge, len(self._streets.tail)))
        )
        chain.span(fixed.fold(self._streets.mask_of(tree)))
        yield fixed.work
        yield from self._anneal(chain, fixed.streets, hot)
        self.chain.span(fixed.unfold(chain.tree()))

    def _choose(self, turn: Turn, growing: float) -> Iterator[float]:
        """Joins all customers, and keeps the best of them. The chain ends at true costs, with overloads barred."""
        is_held = self.chain.tree() >= 0
        if self._has_choice:
            self.chain.reprice(0, self._overload(growing), turn.surcharge)
            yield from grow(turn, 1.0)
        self.chain.reprice(0, self._overload(_SETTINGS.barred * self._harshness))
        if self._has_choice:
            self.chain.select(is_held, int(self._between(*_SETTINGS.states) if self.anneals else _SETTINGS.states[0]))
        yield self.chain.take_work()

    def _overload(self, share: float) -> Floats:
        """An overloading unit costs about the same from every plant, so that the cheapest does not draw them all."""
        streets = self._streets
        lead = np.where(streets.tail == 0, streets.distance[streets.head], -np.inf)
        lead = (lead - lead[streets.tail == 0].min()).clip(min=0)
        return np.asarray(np.maximum(share * self._worth - lead, 0.2 * share * self._worth))

    def _rejected(self, plan: Plan | None) -> None:
        self._harshness = min(2 * self._harshness, 1e6) if plan is None else max(self._harshness / 2, 1.0)


def _opened(surcharge: Floats | float) -> bytes:
    return np.flatnonzero(np.less(surcharge, 0)).tobytes()


def _worth_of_a_unit(streets: Streets) -> float:
    """Roughly what a unit of demand earns from the cheapest plant if it is optional, and costs if it is not."""
    is_optional = np.isfinite(streets.prize) & (streets.demand > 0)
    demand, lead = streets.demand.sum(), streets.distance[streets.head[streets.tail == 0]]
    prizes = streets.prize[is_optional].sum() - lead.min() * streets.demand[is_optional].sum()
    required = streets.demand[~is_optional].sum() / demand
    return float(max(prizes / demand, 0) + required * (streets.fixed_cost.sum() / 2 / demand + np.ptp(lead))) or 1.0
