"""A long line that is straight in degrees is a curve in the plane, and what ends on it must stay on it."""

from dataclasses import replace

import numpy as np
import shapely

from fcnf_core import Floats
from fcnf_gis.layer import Rows
from fcnf_gis.plane import Plane
from fcnf_gis.segments import TOUCH, Segments

_SHORTEST = 50.0
"""A segment of fewer metres strays less than a millimetre from its curve."""
_REFINEMENTS = 3


def bent(segments: Segments, plane: Plane, reach: float) -> Segments:
    """Leads each segment along its curve where that decides whether it meets, nearly meets or passes a vertex.

    A vertex within `reach` metres of the straight segment, and nearer to that, bends nothing. That line was drawn in a
    plane, and converted.
    """
    long = np.flatnonzero(segments.lengths > _SHORTEST)
    if not len(long):
        return segments
    start, end = (plane.restore(segments.points[ends[long]]) for ends in (segments.tail, segments.head))
    sag = segments.feet(long, plane.project((start + end) / 2))[1]
    curved = np.flatnonzero((sag > TOUCH / 2) & (sag < segments.lengths[long] / 10))  # not round the earth's far side
    if not len(curved):
        return segments
    vertices = segments.points[segments.degrees > 0]
    chords = segments.only(long[curved]).tree.geometries
    chord, vertex = shapely.STRtree(np.asarray(shapely.points(vertices))).query(
        chords, "dwithin", 1.1 * sag[curved] + reach
    )
    which, vertices = curved[chord], vertices[vertex]
    along, off_chord = segments.feet(long[which], vertices)
    feet = _on_curves(segments, long[which], along, plane, start[which], end[which])
    off_curve = np.hypot(*(feet - vertices).T)
    is_near = (off_curve <= reach) & (off_curve < off_chord) & (off_chord > TOUCH)
    is_between = (off_chord > reach) & (off_curve + off_chord <= segments.feet(long[which], feet)[1] + TOUCH)
    chosen = (is_near | is_between) & (segments.end_at(long[which], along) < 0)
    split, point = segments.cut(long[which[chosen]], along[chosen])
    points = split.points.copy()
    points[point] = feet[chosen]
    return replace(split, points=points)


def _on_curves(segments: Segments, segment: Rows, along: Floats, plane: Plane, start: Floats, end: Floats) -> Floats:
    """Returns the points of the curves that are abreast of these places along their segments."""
    share = along / segments.lengths[segment]
    for _ in range(_REFINEMENTS):
        points = plane.project(start + share[:, None] * (end - start))
        share += (along - segments.feet(segment, points)[0]) / segments.lengths[segment]
    return points
