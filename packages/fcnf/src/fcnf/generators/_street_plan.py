"""The map of a made-up town, in metres: its streets, and its houses with their links to the streets."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fcnf_core import Floats, Indices

_HOUSES_PER_JUNCTION = 5
_SPACING = 70.0  # between junctions in the centre; along a radius at the edge it is three times this
_JITTER = 0.3  # of the spacing
_WAVE = 11.0  # junctions from one bend of the plan to the next
_LOOPS_IN_CENTRE, _LOOPS_AT_EDGE = 0.7, 0.25  # the share that is built of the streets which close a block
_SETBACK = (6.0, 25.0)  # of a house from its street


@dataclass(frozen=True, eq=False)
class StreetPlan:
    """Its points are the junctions, then the point where each house joins its street, and then the houses."""

    positions: Floats
    junctions: int
    houses: Indices
    feet: Indices
    """Where each house joins its street."""
    start: Indices
    end: Indices
    """These two are the ends of each piece of street."""

    def distance(self, one: Indices, other: Indices) -> Floats:
        """To the centimetre, and never less than that."""
        metres: Floats = np.hypot(*(self.positions[one] - self.positions[other]).T)
        return np.maximum(metres.round(2), 0.01)


def street_plan(houses: int, rng: np.random.Generator) -> StreetPlan:
    junctions, outlying = _junctions(max(houses // _HOUSES_PER_JUNCTION, 4), rng)
    start, end = _streets(junctions, outlying, rng)
    street = np.sort(rng.integers(0, len(start), houses))
    along = _shares_along(street, rng)
    direction = junctions[end[street]] - junctions[start[street]]
    feet = junctions[start[street]] + along[:, None] * direction
    length = np.hypot(*direction.T)
    # Near a corner a house stands closer to its own street, and so stays clear of the next.
    setback = np.minimum(rng.uniform(*_SETBACK, houses), 0.8 * length * np.minimum(along, 1 - along))
    homes = feet + direction[:, ::-1] * [-1, 1] * (rng.choice([-1, 1], houses) * setback / length)[:, None]
    foot = len(junctions) + np.arange(houses, dtype=np.int32)
    positions = np.concatenate([junctions, feet, homes]).round(2)
    return StreetPlan(positions, len(junctions), foot + houses, foot, *_split(start, end, street, foot))


def _junctions(count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """A disc of a shaken, bent lattice that widens outwards; and how far out each point is, from 0 to 1."""
    reach = math.ceil(math.sqrt(count / math.pi)) + 1
    points = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T.astype(np.float64)
    points += rng.uniform(-_JITTER, _JITTER, points.shape)
    points = points[np.sort(np.argsort(np.hypot(*points.T))[:count])]
    outlying = np.hypot(*points.T) / reach
    points += 0.08 * _WAVE * np.sin(points[:, ::-1] * math.pi / _WAVE + rng.uniform(0, 2 * math.pi, 2))
    return _SPACING * points * (1 + outlying[:, None]), outlying


def _streets(junctions: Floats, outlying: Floats, rng: np.random.Generator) -> tuple[Indices, Indices]:
    """A random tree of the streets that could be there, and a share of the others. Those left out make dead ends."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    count = len(junctions)
    start, end = _urquhart_graph(junctions)
    tree = minimum_spanning_tree(coo_array((rng.uniform(1, 2, len(start)), (start, end)), shape=(count, count))).tocoo()
    in_tree = np.isin(_key(start, end, count), _key(tree.row, tree.col, count))
    built = in_tree | (rng.random(len(start)) < np.interp(outlying[start], (0, 1), (_LOOPS_IN_CENTRE, _LOOPS_AT_EDGE)))
    return start[built], end[built]


def _urquhart_graph(points: Floats) -> tuple[Indices, Indices]:
    """The Delaunay triangles without the longest side of each. That is planar and connected."""
    from scipy.spatial import Delaunay

    corners = Delaunay(points).simplices
    following = np.roll(corners, 1, axis=1)
    sides = _key(corners, following, len(points))
    longest = ((points[corners] - points[following]) ** 2).sum(axis=2).argmax(axis=1)
    start, end = np.divmod(np.setdiff1d(sides, sides[np.arange(len(sides)), longest]), len(points))
    return start.astype(np.int32), end.astype(np.int32)


def _key(one: Indices, other: Indices, count: int) -> NDArray[np.int64]:
    """One number for each pair of points, in either order."""
    return np.minimum(one, other).astype(np.int64) * count + np.maximum(one, other)


def _shares_along(street: NDArray[np.int64], rng: np.random.Generator) -> Floats:
    """For houses in the order of their streets, how far along each is. They have plots of equal width."""
    neighbours = np.bincount(street)[street]
    plot = np.arange(len(street)) - np.searchsorted(street, street)
    return 0.1 + 0.8 * (plot + rng.uniform(0.1, 0.9, len(street))) / neighbours


def _split(start: Indices, end: Indices, street: NDArray[np.int64], foot: Indices) -> tuple[Indices, Indices]:
    """The pieces that the feet cut the streets into: one up to each foot, and the last of each street."""
    before = np.where(np.diff(street, prepend=-1) > 0, start[street], foot - 1)
    is_last, last_point = np.diff(street, append=len(start)) > 0, start.copy()
    last_point[street[is_last]] = foot[is_last]
    return np.concatenate([before, last_point]), np.concatenate([foot, end])
