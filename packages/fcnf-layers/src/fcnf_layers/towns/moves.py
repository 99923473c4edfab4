"""The table of a town's moves. Each chooses the plants that are open, and then gives a chain a tree for them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fcnf_core import Floats, Indices, Mask
from fcnf_layers.streets.moves import TreeMove, Turn, grow, has_left_out, has_tree, reheat
from fcnf_layers.towns.districts import Districts
from fcnf_layers.towns.planner import TownPlanner


@dataclass(frozen=True)
class _Settings:
    covered: tuple[float, float] = (0.6, 1.2)
    """With no guide, the cheapest plants open until they could serve a share of the demand in this range."""
    more_covered: float = 1.3
    """Until a tree fits, each try multiplies that share by this, since streets may keep a plant from its customers."""
    noise: float = 0.2
    """The standard deviation of the factor by which their prices are misjudged."""
    thresholds: tuple[float, float] = (0.1, 0.7)
    """With a guide, a plant opens if the bound opens it by such a share of the most that it opens any."""
    curiosity: float = 0.1
    """The weight with which a plant is opened or closed even though the bound agrees with the best plan about it."""
    foresight: float = 0.8
    least_closed: float = 0.02
    """A street that the bound opens in full still costs this share, which keeps a path short."""
    prohibitive: float = 1e4
    """The share that is added to the fixed cost of a closed plant, and of a street between two districts."""


_SETTINGS = _Settings()


def _districts(turn: Turn) -> Districts:
    assert isinstance(turn.planner, TownPlanner)
    return turn.planner.districts


def _surcharge(turn: Turn, is_open: Mask) -> Floats:
    """Makes these plants free and the others prohibitive, having opened the cheapest others that must be."""
    streets, districts = turn.planner.streets, _districts(turn)
    is_open, supply = is_open | (districts.opening_cost == 0), districts.supply
    lacking = max(streets.demand[np.isinf(streets.prize)].sum(), streets.tolerance) - supply[is_open].sum()
    closed = np.flatnonzero(~is_open)[np.argsort(_full_price(turn)[~is_open])]
    is_open[closed[np.cumsum(supply[closed]) - supply[closed] < lacking]] = True
    surcharge = np.zeros(len(streets.tail))
    surcharge[districts.gates] = np.where(is_open, -1.0, _SETTINGS.prohibitive)
    return surcharge


def _full_price(turn: Turn) -> Floats:
    """What a unit costs from each plant when that is full."""
    districts = _districts(turn)
    return districts.price + districts.opening_cost / districts.supply


def _cheapest_plants(turn: Turn) -> Floats:
    price, supply = _full_price(turn), _districts(turn).supply
    if turn.best is None:
        covered = sum(_SETTINGS.covered) / 2 * _SETTINGS.more_covered**turn.anneals
    else:
        price += np.abs(price) * _SETTINGS.noise * turn.rng.standard_normal(len(price))
        covered = turn.rng.uniform(*_SETTINGS.covered)
    order, is_open = np.argsort(price), np.zeros(len(price), np.bool_)
    is_open[order] = np.cumsum(supply[order]) - supply[order] / 2 < covered * turn.planner.streets.demand.sum()
    return _surcharge(turn, is_open)


def _guided_plants(turn: Turn) -> Floats:
    assert turn.guide.opening is not None
    opening = turn.guide.opening[_districts(turn).plants]
    return _surcharge(turn, opening >= turn.rng.uniform(*_SETTINGS.thresholds) * opening.max())


def _in_use(turn: Turn) -> Mask:
    assert turn.best is not None
    plants = _districts(turn).plants
    return np.asarray(turn.best.tree[turn.planner.streets.head[plants]] == plants)


def _best_plants(turn: Turn) -> Floats:
    return _surcharge(turn, _in_use(turn))


def _changed_plants(turn: Turn) -> Floats:
    """Opens a plant, closes one, or does both, and prefers those on which the bound disagrees with the best plan."""
    districts, is_open = _districts(turn), _in_use(turn)
    opening = 1.0 * is_open if turn.guide.opening is None else turn.guide.opening[districts.plants]
    wish = (
        (_SETTINGS.curiosity + np.abs(opening - is_open))
        * (districts.opening_cost > 0)
        / turn.rng.exponential(size=len(opening))
    )
    changed = [wish.argmax()]
    others = np.flatnonzero(is_open != is_open[changed[0]])
    if len(others) and (turn.rng.random() < 0.5 or (is_open[changed[0]] and is_open.sum() == 1)):
        changed.append(others[wish[others].argmax()])
    is_open[changed] ^= True
    return _surcharge(turn, is_open)


def _chosen(turn: Turn) -> Mask:
    return np.asarray(turn.surcharge)[_districts(turn).gates] < 0


def _at_chosen(turn: Turn) -> Mask:
    """The streets that open the chosen plants."""
    opens = np.asarray(turn.surcharge) < 0
    opens[_districts(turn).plants] = _chosen(turn)
    return opens


def _regrow(turn: Turn) -> Iterator[float]:
    """Grows a new tree in each plant's district."""
    streets, districts = turn.planner.streets, _districts(turn)
    owner = districts.of(_chosen(turn))
    turn.chain.span(_at_chosen(turn))
    yield districts.work(_chosen(turn))
    yield from _grow_within(turn, owner, np.ones(streets.nodes, np.bool_))


def _replant(turn: Turn) -> Iterator[float]:
    """Keeps the best tree, but for the nodes whose district the change of plants has changed."""
    assert turn.best is not None
    streets, districts = turn.planner.streets, _districts(turn)
    owner = districts.of(_chosen(turn))
    has_moved = owner != districts.of(_best_plants(turn)[districts.gates] < 0)
    is_kept = streets.mask_of(turn.best.tree) & ~has_moved[streets.head] & (streets.tail > 0)
    turn.chain.span(is_kept | _at_chosen(turn))
    yield 2 * districts.work(_chosen(turn))
    yield from _grow_within(turn, owner, has_moved)


def _grow_within(turn: Turn, owner: Indices, has_moved: Mask) -> Iterator[float]:
    tail, head = turn.planner.streets.tail, turn.planner.streets.head
    is_border = (owner[tail] != owner[head]) & (tail > 0) & (has_moved[tail] | has_moved[head])
    yield from grow(turn, np.where(is_border, _SETTINGS.prohibitive, 1.0), _SETTINGS.foresight)


def _follow_openings(turn: Turn) -> Iterator[float]:
    assert turn.guide.opening is not None
    turn.chain.span(_at_chosen(turn))
    yield from grow(turn, _SETTINGS.least_closed + 1 - turn.guide.opening.clip(0, 1), foresight=0.0)


def _extend(turn: Turn) -> Iterator[float]:
    """Joins all who were left out, so that the search starts from more customers than the plants can serve."""
    yield from reheat(turn)
    yield from grow(turn, 1.0, foresight=0.0)


def _has_guide(turn: Turn) -> bool:
    return turn.guide.opening is not None


def _has_choice_of_plants(turn: Turn) -> bool:
    districts = _districts(turn)
    return turn.best is not None and len(districts.plants) > 1 and bool(districts.opening_cost.any())


TOWN_MOVES = (
    TreeMove("follow-openings", _follow_openings, _has_guide, (0.1, 1.0), _guided_plants),
    TreeMove("rehang", reheat, has_tree, (0.2, 3.0), _best_plants, is_quick=True),
    TreeMove("extend", _extend, has_left_out, (0.3, 2.0), _best_plants),
    TreeMove("replant", _replant, _has_choice_of_plants, (0.3, 2.0), _changed_plants),
    TreeMove("regrow", _regrow, lambda turn: True, (0.5, 3.0), _cheapest_plants),
)
