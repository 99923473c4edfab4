"""Making lines meet where they cross or touch.

GEOS can do that too, but it forgets which line each piece came from, and knows nothing of bridges.
"""

import numpy as np
import shapely

from fcnf_core import Floats
from fcnf_gis.layer import Geometries, Rows
from fcnf_gis.segments import TOUCH, Segments


def segments_of(lines: Geometries, route: Rows, level: Rows) -> Segments:
    """`route` is the feature of each line, and `level` that of each feature. Shared vertices become one point."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    tail = np.flatnonzero(line[1:] == line[:-1])
    return _welded_by_level(Segments(points, tail, tail + 1, route[line[tail]]), level)


def noded(segments: Segments, level: Rows) -> Segments:
    """Lines on the same level share a point wherever they cross, and wherever a vertex of one is on the other."""
    point_level = _levels_of_points(segments, level)
    used = np.flatnonzero(segments.degrees)
    vertex, touched = segments.near(segments.points[used], TOUCH)
    vertex = used[vertex]
    apart = (vertex != segments.tail[touched]) & (vertex != segments.head[touched])
    meeting = apart & (point_level[vertex] == level[segments.route[touched]])
    vertex, touched = vertex[meeting], touched[meeting]
    crossed, at_crossing = _crossings(segments, level)

    along = np.concatenate([segments.feet(touched, segments.points[vertex])[0], at_crossing])
    segments, point = segments.cut(np.concatenate([touched, crossed]), along)
    on_vertex, (one, other) = point[: len(vertex)], np.split(point[len(vertex) :], 2)
    return _welded_by_level(segments.welded(np.concatenate([vertex, one]), np.concatenate([on_vertex, other])), level)


def without_repeats(segments: Segments, rank: Rows) -> tuple[Segments, Rows, Rows]:
    """Of the segments between two points, only that of the feature of least rank. Also those dropped, and for which."""
    pair = np.minimum(segments.tail, segments.head) * len(segments.points) + np.maximum(segments.tail, segments.head)
    order = np.lexsort((rank[segments.route], pair))
    is_first = np.diff(pair[order], prepend=-1) != 0
    kept = order[is_first]
    return segments.only(np.sort(kept)), order[~is_first], kept[np.cumsum(is_first) - 1][~is_first]


def landed(segments: Segments, level: Rows, ends_meet: bool) -> Segments:
    """Where a level ends on a line of another, as a bridge does on a road, the two meet.

    With `ends_meet`, so do all lines that end at one place, even if each level goes on from there.
    """
    if level.min() == level.max():
        return segments
    ends = np.flatnonzero(segments.degrees == 1)
    end, touched = segments.near(segments.points[ends], TOUCH)
    segments, point = segments.cut(touched, segments.feet(touched, segments.points[ends[end]])[0])
    segments = segments.welded(ends[end], point)
    return segments.welded(*_coinciding(segments.points, segments.line_ends)) if ends_meet else segments


def passing(segments: Segments) -> tuple[Rows, Rows]:
    """Returns the pairs of points that are at one place, and that only their levels have kept apart."""
    return _coinciding(segments.points, np.flatnonzero(segments.degrees))


def _crossings(segments: Segments, level: Rows) -> tuple[Rows, Floats]:
    """The first segment of each crossing and then the second of each, with the metres along them."""
    one, other = segments.tree.query(segments.tree.geometries)
    compared = (one < other) & (level[segments.route[one]] == level[segments.route[other]])
    one, other = one[compared], other[compared]
    place = segments.points @ np.array([1, 1j])
    start, span = place[segments.tail], place[segments.head] - place[segments.tail]
    between, turn = (start[other] - start[one]).conj(), (span[one].conj() * span[other]).imag
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.array([(between * span[other]).imag, (between * span[one]).imag]) / turn
    # For lines that are all but parallel the shares are rounding error. Their vertices join them, if anything does.
    angled = np.abs(turn) > 1e-6 * segments.lengths[one] * segments.lengths[other]
    crossing = angled & ((shares > 0) & (shares < 1)).all(axis=0)
    crossed = np.concatenate([one[crossing], other[crossing]])
    return crossed, shares[:, crossing].ravel() * segments.lengths[crossed]


def _welded_by_level(segments: Segments, level: Rows) -> Segments:
    raised = np.column_stack([segments.points, _levels_of_points(segments, level)])
    return segments.welded(*_coinciding(raised, np.flatnonzero(segments.degrees)))


def _coinciding(points: Floats, among: Rows) -> tuple[Rows, Rows]:
    from scipy.spatial import KDTree  # slow to import, and reading or drawing a plan does without it

    first, second = among[KDTree(points[among]).query_pairs(TOUCH, output_type="ndarray").T]
    return first, second


def _levels_of_points(segments: Segments, level: Rows) -> Rows:
    levels = np.zeros(len(segments.points), np.intp)
    levels[segments.tail] = levels[segments.head] = level[segments.route]
    return levels
