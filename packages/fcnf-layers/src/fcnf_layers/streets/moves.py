"""The table of the tree search's moves. Each gives a chain a tree to anneal, which is then crossed with the best."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from fcnf_core import Floats, Mask
from fcnf_core.trees import TreeChain
from fcnf_layers.streets.guide import Guide, unpaid
from fcnf_layers.streets.plans import NetworkPlanner, Plan, Planner


@dataclass(frozen=True, eq=False)
class Turn:
    """What a move works with."""

    planner: Planner
    chain: TreeChain
    best: Plan | None
    guide: Guide
    rng: np.random.Generator
    anneals: int
    """How many this thread has made."""
    surcharge: Floats | float = 0.0


@dataclass(frozen=True)
class TreeMove:
    name: str
    prepare: Callable[[Turn], Iterator[float]]
    """Yields its work."""
    suits: Callable[[Turn], bool]
    hot: tuple[float, float]
    """The range of first temperatures, as shares of the fixed cost for each customer."""
    surcharge: Callable[[Turn], Floats | float]
    """Which plants the move takes as open or closed, as in `Guide`."""
    is_quick: bool = False
    """Whether it starts from the best tree, and so gains even from a short, cool anneal."""


@dataclass(frozen=True)
class _Settings:
    noise: float = 0.3
    """The standard deviation of the logarithm of the factor on each fixed cost, when a tree grows."""
    least_slack: float = 0.05
    least_closed: float = 0.02
    """These two keep a path short where all of its streets look free."""
    paid_paths: float = 0.6
    """With unit costs, the chance that a tree follows an ascent's cheapest paid paths, and is not grown."""


_SETTINGS = _Settings()


def reheat(turn: Turn) -> Iterator[float]:
    """Starts from the best tree."""
    assert turn.best is not None
    turn.chain.take(turn.best.tree)
    yield turn.chain.take_work()


def _extend(turn: Turn) -> Iterator[float]:
    """Joins all who were left out, since a district may pay for a main that none of its houses could."""
    yield from reheat(turn)
    yield from grow(turn, 1.0)


def _regrow(turn: Turn, share: Floats | float = 1.0) -> Iterator[float]:
    turn.chain.take(np.empty(0, np.int32))
    yield from grow(turn, share)
    turn.chain.prune()


def _follow_slack(turn: Turn) -> Iterator[float]:
    assert turn.guide.slack is not None
    return _regrow(turn, _SETTINGS.least_slack + turn.guide.slack)


def _follow_openings(turn: Turn) -> Iterator[float]:
    assert turn.guide.opening is not None
    return _regrow(turn, _SETTINGS.least_closed + 1 - turn.guide.opening.clip(0, 1))


def _reascend(turn: Turn) -> Iterator[float]:
    """Follows a new ascent, in which another order of the sinks pays for other streets."""
    assert turn.guide.graph is not None and turn.best is not None and isinstance(turn.planner, NetworkPlanner)
    graph, street_map = turn.guide.graph, turn.planner.map
    prices = yield from graph.ascend(turn.rng, street_map.arcs(turn.best.tree), keeps_moats=False)
    if graph.reduced_cost.any() and turn.rng.random() < _SETTINGS.paid_paths:
        turn.chain.span(turn.planner.carrying(graph.flow(prices)))
        yield 2e-7 * graph.network.arcs
        yield from grow(turn, 1.0)
    else:
        yield from _regrow(turn, _SETTINGS.least_slack + unpaid(street_map, graph, prices.slack))


def grow(turn: Turn, share: Floats | float, foresight: float | None = None) -> Iterator[float]:
    """Joins the customers who are left out, as if each street cost about this share of its fixed cost."""
    streets = turn.planner.streets
    noise = turn.rng.standard_normal(len(streets.tail))
    has_twin: Mask = streets.twin >= 0
    noise[has_twin] = (noise[has_twin] + noise[streets.twin[has_twin]]) / 2
    yield 1e-4 + 4e-8 * len(noise)
    fixed_cost = streets.fixed_cost * np.maximum(share + turn.surcharge, 0) * np.exp(_SETTINGS.noise * noise)
    yield from turn.chain.grow(fixed_cost, turn.rng, foresight)


def has_tree(turn: Turn) -> bool:
    return turn.best is not None


def _can_ascend(turn: Turn) -> bool:
    return turn.best is not None and turn.guide.graph is not None


def has_left_out(turn: Turn) -> bool:
    return turn.best is not None and bool(turn.planner.streets.prize[1:][turn.best.tree[1:] < 0].any())


def _guided_plants(turn: Turn) -> Floats | float:
    return turn.guide.surcharge


def _best_plants(turn: Turn) -> Floats | float:
    assert turn.best is not None
    if np.ndim(turn.guide.surcharge) == 0:
        return 0.0
    return np.where((turn.guide.surcharge != 0) & turn.planner.carrying(turn.best.flow), -1.0, 0.0)


TREE_MOVES = (
    TreeMove("follow-slack", _follow_slack, lambda turn: turn.guide.slack is not None, (0.05, 0.2), _guided_plants),
    TreeMove(
        "follow-openings", _follow_openings, lambda turn: turn.guide.opening is not None, (0.02, 0.15), _guided_plants
    ),
    TreeMove("rehang", reheat, has_tree, (0.08, 0.35), _best_plants, is_quick=True),
    TreeMove("extend", _extend, has_left_out, (0.05, 0.2), _best_plants, is_quick=True),
    TreeMove("reascend", _reascend, _can_ascend, (0.05, 0.2), _guided_plants),
    TreeMove("regrow", _regrow, lambda turn: True, (0.08, 0.3), lambda turn: 0.0),
)
MOVE_NAMES = tuple(move.name for move in TREE_MOVES)
