"""The table of a town's moves. They differ from those of plain streets mainly in how they choose the plants."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fcnf_core import Floats, Indices, Mask
from fcnf_core.mincost._shortest import shortest_paths
from fcnf_core.trees import Streets
from fcnf_layers.streets.moves import TreeMove, Turn, follow_openings, grow, has_tree, regrow, reheat


@dataclass
class _Settings:
    covered: tuple[float, float] = (0.5, 1.1)
    """With no guide, the cheapest plants open until they could serve a share of the optional demand in this range."""
    noise: float = 0.2
    curiosity: float = 0.1
    """The weight with which a plant is opened or closed even though the bound agrees with the best plan about it."""
    closed: float = 1e4


_SETTINGS = _Settings()


def _plants(streets: Streets) -> Indices:
    """The streets from the root that cost something to open."""
    return np.flatnonzero((streets.tail == 0) & (streets.fixed_cost > 0)).astype(np.int32)


def _supply(streets: Streets, plants: Indices) -> Floats:
    curves, most = streets.pieces.curves, streets.demand.sum()
    factor = 1.0 if streets.crowds is None else streets.crowds.factor[-1]
    return np.asarray(np.minimum(curves.most_load[streets.pieces.curve[plants]] / factor, most))


def _surcharge(streets: Streets, is_open: Mask) -> Floats:
    """Makes these plants free and the others prohibitive, having opened more if some demand must be served."""
    plants, every = _plants(streets), np.flatnonzero(streets.tail == 0).astype(np.int32)
    supply, surcharge = _supply(streets, plants), np.zeros(len(streets.tail))
    lacking = streets.demand[np.isinf(streets.prize)].sum() - _supply(streets, every).sum() + supply[~is_open].sum()
    closed = np.flatnonzero(~is_open)[np.argsort((streets.fixed_cost[plants] / supply)[~is_open])]
    surcharge[plants] = np.where(is_open, -1.0, _SETTINGS.closed)
    surcharge[plants[closed[np.cumsum(supply[closed]) - supply[closed] < lacking]]] = -1.0
    return surcharge


def _cheapest_plants(turn: Turn) -> Floats:
    streets, plants = turn.planner.streets, _plants(turn.planner.streets)
    supply, luck = _supply(streets, plants), (turn.best is not None) * _SETTINGS.noise
    price = streets.distance[streets.head[plants]] + streets.fixed_cost[plants] / supply
    order = np.argsort(price + np.abs(price) * luck * turn.rng.standard_normal(len(plants)))
    covered = turn.rng.uniform(*_SETTINGS.covered) if luck else np.mean(_SETTINGS.covered)
    is_open = np.zeros(len(plants), np.bool_)
    is_open[order] = np.cumsum(supply[order]) - supply[order] / 2 < covered * streets.demand.sum()
    is_open[order[:1]] = True
    return _surcharge(streets, is_open)


def _guided_plants(turn: Turn) -> Floats:
    """Rounds the bound's openings at one random threshold."""
    assert turn.guide.opening is not None
    opening = turn.guide.opening[_plants(turn.planner.streets)]
    return _surcharge(turn.planner.streets, opening >= turn.rng.uniform(0.1, 0.7) * opening.max(initial=0))


def _open_plants(turn: Turn) -> Mask:
    assert turn.best is not None
    streets, plants = turn.planner.streets, _plants(turn.planner.streets)
    return np.asarray(turn.best.tree[streets.head[plants]] == plants)


def _changed_plants(turn: Turn) -> Floats:
    """Opens a plant, closes one, or does both, and prefers those on which the bound disagrees with the best plan."""
    streets, is_open = turn.planner.streets, _open_plants(turn)
    opening = is_open if turn.guide.opening is None else turn.guide.opening[_plants(streets)]
    wish = (_SETTINGS.curiosity + np.abs(1.0 * opening - is_open)) / turn.rng.exponential(size=len(is_open))
    changed = [int(wish.argmax())]
    others = np.flatnonzero(is_open != is_open[changed[0]])
    if len(others) and (turn.rng.random() < 0.5 or (is_open[changed[0]] and is_open.sum() == 1)):
        changed.append(others[wish[others].argmax()])
    is_open[changed] ^= True
    return _surcharge(streets, is_open)


def _replant(turn: Turn) -> Iterator[float]:
    """Keeps the best tree, but for what a closed plant served and what is now nearest to a new one."""
    assert turn.best is not None and isinstance(turn.surcharge, np.ndarray)
    streets, tree = turn.planner.streets, turn.best.tree
    is_kept, is_plant = streets.mask_of(tree) & (turn.surcharge <= 0), streets.tail == 0

    def distances(plants: Mask) -> Floats:
        at_plants = np.full(streets.nodes, np.inf)
        at_plants[streets.head[plants]] = 0
        return shortest_paths(streets.tail, streets.head, streets.fixed_cost, at_plants)[0]

    is_moved = distances((turn.surcharge < 0) & ~is_kept) < distances(is_plant & is_kept)
    turn.chain.span(is_kept & ~is_moved[streets.head])
    yield 3e-4 + 2e-7 * len(is_kept)
    yield from grow(turn, 1.0)
    turn.chain.prune()


def _has_plants(turn: Turn) -> bool:
    streets = turn.planner.streets
    return turn.best is not None and len(_plants(streets)) > 0 and int((streets.tail == 0).sum()) > 1


TOWN_MOVES = (
    TreeMove(
        "follow-openings", follow_openings, lambda turn: turn.guide.opening is not None, (0.1, 1.0), _guided_plants
    ),
    TreeMove("rehang", reheat, has_tree, (0.2, 3.0), lambda turn: 0.0, is_quick=True),
    TreeMove("replant", _replant, _has_plants, (0.3, 2.0), _changed_plants),
    TreeMove("regrow", regrow, lambda turn: True, (0.5, 3.0), _cheapest_plants),
)
