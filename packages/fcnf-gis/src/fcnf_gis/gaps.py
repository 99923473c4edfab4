"""Closing the gaps where a line ends just short of another."""

import heapq
import math
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from fcnf_gis.layer import Rows
from fcnf_gis.segments import NO_ROUTE, Segments

_DETOUR = 3
"""A line that can be reached along the routes within this many times the snapping distance is joined already."""


class Gap(NamedTuple):
    end: int
    """The point at which a route stops short."""
    route: int
    other_route: int
    metres: float


class _Miss(NamedTuple):
    end: int
    metres: float
    segment: int
    along: float


def closed(segments: Segments, level: Rows, snap: float) -> tuple[Segments, list[Gap]]:
    """Adds a segment from each end of a line to each separate line within `snap` metres. Nothing is moved."""
    own = segments.at_points(level[segments.route] == 0)
    misses = list(_needed(segments, _misses(segments, own, level, snap), _DETOUR * snap))
    if not misses:
        return segments, []
    end, metres, segment, along = map(np.array, zip(*misses, strict=True))
    whole, foot = segments.cut(segment, along)
    once = np.sort(np.unique(np.sort([end, foot], axis=0), axis=1, return_index=True)[1])  # ends may face each other
    tail, head = np.append(whole.tail, end[once]), np.append(whole.head, foot[once])
    facts = (end, segments.route[own[end]], segments.route[segment], metres)
    joined = Segments(whole.points, tail, head, np.append(whole.route, np.full(len(once), NO_ROUTE)))
    return joined.only(joined.lengths > 0), list(map(Gap, *(column[once].tolist() for column in facts)))


def _misses(segments: Segments, own: Rows, level: Rows, snap: float) -> list[_Miss]:
    """By end, and the nearest first."""
    end, segment = segments.near(segments.points[segments.line_ends], snap)
    end = segments.line_ends[end]
    along, metres = segments.feet(segment, segments.points[end])
    own_level, other_level = level[segments.route[own[end]]], level[segments.route[segment]]
    is_loose, foot = np.append(segments.degrees == 1, False), segments.end_at(segment, along)
    # A street that stops under a bridge does not lead onto it, unless the bridge stops there too. Nor does a bridge
    # lead off where one piece of it meets the next.
    reachable = (own_level == other_level) | (is_loose[end] & ((own_level != 0) | is_loose[foot]))
    chosen = reachable & (segments.tail[segment] != end) & (segments.head[segment] != end)
    return sorted(map(_Miss, *(column[chosen].tolist() for column in (end, metres, segment, along))))


def _needed(segments: Segments, misses: list[_Miss], detour: float) -> Iterator[_Miss]:
    """Each end is judged on the routes as they came, so the order of the features does not matter."""
    if not misses:
        return
    walk = _Walk(segments, detour)
    for end, near in groupby(misses, lambda miss: miss.end):
        reached: dict[int, float] = {}
        walk.spread(reached, [(0.0, end)])
        for miss in near:
            to_ends = [
                (miss.along, int(segments.tail[miss.segment])),
                (float(segments.lengths[miss.segment]) - miss.along, int(segments.head[miss.segment])),
            ]
            if min(reached.get(point, math.inf) + metres for metres, point in to_ends) > detour:
                yield miss
                walk.spread(reached, sorted(to_ends))


class _Walk:
    """Dijkstra's search over a few metres. SciPy's would take time for every point of the town, at each end."""

    def __init__(self, segments: Segments, limit: float) -> None:
        order = np.argsort(np.concatenate([segments.tail, segments.head]), kind="stable")
        self._first = np.concatenate([[0], np.cumsum(segments.degrees)])
        self._neighbour = np.concatenate([segments.head, segments.tail])[order]
        self._length, self._limit = np.tile(segments.lengths, 2)[order], limit

    def spread(self, reached: dict[int, float], heap: list[tuple[float, int]]) -> None:
        while heap:
            metres, point = heapq.heappop(heap)
            if metres <= self._limit and metres < reached.get(point, math.inf):
                reached[point] = metres
                for step in range(self._first[point], self._first[point + 1]):
                    heapq.heappush(heap, (metres + self._length[step], int(self._neighbour[step])))
