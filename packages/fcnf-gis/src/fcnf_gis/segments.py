"""Routes as straight segments between numbered points, and the edits that are made to them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from fcnf_core import Floats, Mask
from fcnf_gis.layer import Rows

TOUCH = 0.01
"""Points within this many metres of each other are one."""
NO_ROUTE = -1


@dataclass(frozen=True, eq=False)
class Segments:
    """Those of one line are consecutive and in order, and every edit keeps them so."""

    points: Floats
    tail: Rows
    head: Rows
    route: Rows
    """The feature that each is part of, or `NO_ROUTE` for one that closes a gap."""

    def __len__(self) -> int:
        return len(self.tail)

    @cached_property
    def lengths(self) -> Floats:
        return np.asarray(np.hypot(*(self.points[self.head] - self.points[self.tail]).T))

    @cached_property
    def degrees(self) -> Rows:
        return np.bincount(np.concatenate([self.tail, self.head]), minlength=len(self.points))

    @cached_property
    def line_ends(self) -> Rows:
        """The points at which some line begins or stops, whether or not others do too."""
        breaks = np.flatnonzero((self.head[:-1] != self.tail[1:]) | (self.route[:-1] != self.route[1:]))
        return np.union1d(self.tail[np.append(0, breaks + 1)], self.head[np.append(breaks, -1)])

    @cached_property
    def tree(self) -> shapely.STRtree:
        return shapely.STRtree(np.asarray(shapely.linestrings(self.points[np.column_stack([self.tail, self.head])])))

    def only(self, chosen: Mask | Rows) -> "Segments":
        return Segments(self.points, self.tail[chosen], self.head[chosen], self.route[chosen])

    def at_points(self, preferred: Mask | None = None) -> Rows:
        """Returns a segment that ends at each point, which is one of the `preferred` if it can be."""
        found = np.zeros(len(self.points), np.intp)
        for chosen in (np.arange(len(self)), np.flatnonzero([] if preferred is None else preferred)):
            found[self.tail[chosen]] = found[self.head[chosen]] = chosen
        return found

    def near(self, points: Floats, reach: float | Floats) -> tuple[Rows, Rows]:
        """Each pair of a point and a segment within reach of it."""
        point, segment = self.tree.query(shapely.points(points), "dwithin", reach)
        return point, segment

    def feet(self, segment: Rows, points: Floats) -> tuple[Floats, Floats]:
        """How many metres along each segment it comes nearest to its point, and how far off the point is there."""
        start = self.points[self.tail[segment]]
        direction = (self.points[self.head[segment]] - start) / self.lengths[segment, None]
        along = ((points - start) * direction).sum(axis=1).clip(0, self.lengths[segment])
        return along, np.hypot(*(start + along[:, None] * direction - points).T)

    def end_at(self, segment: Rows, along: Floats) -> Rows:
        """The end of each segment that is at this place along it, or -1."""
        at_head = np.where(along >= self.lengths[segment] - TOUCH, self.head[segment], -1)
        return np.where(along <= np.minimum(TOUCH, self.lengths[segment] / 2), self.tail[segment], at_head)

    def cut(self, segment: Rows, along: Floats) -> tuple["Segments", Rows]:
        """The segments split at these places, and the point at each place. Earlier points keep their numbers."""
        point = self.end_at(segment, along)
        inner = np.flatnonzero(point < 0)
        inner = inner[np.lexsort((along[inner], segment[inner]))]
        is_new = (np.diff(segment[inner], prepend=-1) != 0) | (np.diff(along[inner], prepend=0) > TOUCH)
        point[inner] = len(self.points) + np.cumsum(is_new) - 1

        split, added = segment[inner[is_new]], point[inner[is_new]]
        start, end = self.points[self.tail[split]], self.points[self.head[split]]
        places = start + (along[inner[is_new]] / self.lengths[split])[:, None] * (end - start)
        tail, head = np.insert(self.tail, split + 1, added), np.insert(self.head, split, added)
        return Segments(
            np.vstack([self.points, places]), tail, head, np.insert(self.route, split, self.route[split])
        ), point

    def welded(self, first: Rows, second: Rows) -> "Segments":
        """With each of these pairs of points as one, and without the segments that shrink to nothing by that."""
        groups = groups_of(len(self.points), first, second)
        leader = np.unique(groups, return_index=True)[1][groups]
        joined = replace(self, tail=leader[self.tail], head=leader[self.head])
        return joined.only(joined.lengths > 0)


def groups_of(count: int, first: Rows, second: Rows) -> Rows:
    """A number from 0 for each of `count` things, the same for those that these pairs connect."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    pairs = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    return connected_components(pairs, directed=False)[1].astype(np.intp)
