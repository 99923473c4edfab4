"""Shapes as coordinates to draw."""

import math

import numpy as np
import shapely

from fcnf_core import Floats
from fcnf_gis.layer import Geometries, Rows, Shapes, geometries_of, simple_parts
from fcnf_gis.plane import DEGREES, centred_on, is_on_earth, metres_in_a_unit, middle_of, moved

_TILES_CRS = "EPSG:3857"


class View:
    """North up and true to shape around these points. Without a coordinate system, they are drawn as they are."""

    def __init__(self, crs: str | None, points: Floats, for_tiles: bool = False) -> None:
        self._systems: tuple[str, str] | None = None
        self.metres = None if crs is None else metres_in_a_unit(crs)
        """On the ground, for a unit of the view. None if that is unknown."""
        if crs is not None and is_on_earth(crs) and len(points):
            longitude, latitude = middle_of(moved(points, crs, DEGREES))
            self._systems = crs, _TILES_CRS if for_tiles else centred_on(longitude, latitude)
            self.metres = math.cos(math.radians(latitude)) if for_tiles else 1.0

    @property
    def is_on_earth(self) -> bool:
        return self._systems is not None

    def places(self, points: Floats) -> Floats:
        return points if self._systems is None else moved(points, *self._systems)

    def paths(self, shapes: Shapes) -> tuple[list[Floats], Rows]:
        """Each line, and the outer ring of each area, with the row that it came from."""
        parts, rows = simple_parts(geometries_of(shapes))
        dimensions = shapely.get_dimensions(parts)
        lines: Geometries = np.where(dimensions == 2, shapely.get_exterior_ring(parts), parts)[dimensions > 0]
        points = self.places(shapely.get_coordinates(lines))
        return np.split(points, np.cumsum(shapely.get_num_coordinates(lines)))[:-1], rows[dimensions > 0]
