"""Finding the features of one layer again among the shapes of another."""

import numpy as np
import shapely

from fcnf_core import Floats
from fcnf_gis.layer import Rows, Shapes, geometries_of
from fcnf_gis.plane import Plane


def places_along(lines: Shapes, count: int) -> Floats:
    """Returns the middles of `count` equal pieces of each line, one line after another."""
    geometries, shares = geometries_of(lines), (np.arange(count) + 0.5) / count
    return shapely.get_coordinates(shapely.line_interpolate_point(geometries[:, None], shares, normalized=True))


def pairs_within(reach: float, places: Floats, shapes: Shapes, crs: str) -> tuple[Rows, Rows]:
    """Returns each pair of a place and a shape that are within so many metres. Both are in this system."""
    plane = Plane(crs, places)
    tree = shapely.STRtree(shapely.transform(geometries_of(shapes), plane.project))
    place, shape = tree.query(shapely.points(plane.project(places)), "dwithin", reach)
    return place, shape
