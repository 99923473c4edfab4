"""The usable shapes of a layer, in the plane: lines for routes, and a point for each site."""

from dataclasses import dataclass

import numpy as np
import shapely

from fcnf_core import Floats
from fcnf_gis.findings import Finding, Topic
from fcnf_gis.layer import Geometries, Layer, LayerError, Rows, Shapes, geometries_of, simple_parts
from fcnf_gis.plane import (
    Plane,
    could_be_degrees,
    crs_of,
    is_in_degrees,
    is_on_earth,
    is_within_its_area,
    moved,
    title_of,
)
from fcnf_gis.segments import TOUCH

_SMALLEST_TOWN = 8
"""Routes that span fewer units than this are not in metres or feet."""
_IF_DEGREES = "; for degrees, give --crs EPSG:4326"


@dataclass(frozen=True, eq=False)
class Sites:
    rows: Rows
    """The features that have a place."""
    points: Floats
    outlines: Shapes
    """In the coordinates of the routes. None for a site that is not an area."""


def lines_of(routes: Layer, crs: str | None, findings: list[Finding]) -> tuple[Plane, Geometries, Rows]:
    """The plane that suits the routes, their lines in it, and the feature of each line."""
    geometries = _finite(geometries_of(routes.shapes))
    own_crs, points = crs_of(routes, geometries, crs), shapely.get_coordinates(geometries)
    try:
        plane = Plane(own_crs, points)
    except LayerError as error:
        raise LayerError(f"{routes.place}: {error}") from None
    projected = _finite(shapely.transform(geometries, plane.project))
    parts, rows = simple_parts(projected)
    is_line = (shapely.get_dimensions(parts) == 1) & (shapely.length(parts) > TOUCH)
    if not is_line.any() and (shapely.get_dimensions(parts) == 1).any():
        raise LayerError(f"{routes.place}: no line is a centimetre long; check its coordinate system{_IF_DEGREES}")
    if not is_line.any():
        kinds = ", ".join(sorted({part.geom_type for part in parts})) or "unusable"
        raise LayerError(f"{routes.place}: routes must be lines, and its shapes are {kinds}")
    if not is_in_degrees(own_crs) and could_be_degrees(points):
        findings += _doubts_of_degrees(routes, int(rows[is_line][0]), points, own_crs)
    for row in np.setdiff1d(np.arange(len(routes)), rows[is_line]).tolist():
        if projected[row] is None or projected[row].is_empty:
            findings.append(Finding(Topic.LEFT_OUT, routes, row, "has no usable shape"))
        else:
            fault = "has no length" if shapely.get_dimensions(projected[row]) == 1 else "is not a line"
            x, y = shapely.get_coordinates(geometries[row])[0].tolist()
            findings.append(Finding(Topic.LEFT_OUT, routes, row, fault, (x, y)))
    return plane, parts[is_line], rows[is_line]


def _doubts_of_degrees(routes: Layer, row: int, points: Floats, crs: str) -> list[Finding]:
    """Degrees that are labelled as metres make a town of a few paces, at the origin of its grid."""
    doubt = f"is taken to be in {title_of(crs)}, but its coordinates look like longitudes and latitudes{_IF_DEGREES}"
    if is_on_earth(crs) and np.ptp(points, axis=0).max() < _SMALLEST_TOWN:
        raise LayerError(f"{routes.place}: {doubt}")
    return [] if is_within_its_area(points, crs) else [Finding(Topic.SYSTEM, routes, row, doubt)]


def sites_of(layer: Layer, crs: str | None, plane: Plane, findings: list[Finding]) -> Sites:
    """A site stands at the centroid of its shape."""
    geometries = _finite(geometries_of(layer.shapes))
    own_crs = crs_of(layer, geometries, crs)
    broken = ~shapely.is_valid(geometries) & ~shapely.is_missing(geometries)
    geometries[broken] = shapely.make_valid(geometries[broken], method="structure")
    try:
        geometries = _finite(shapely.transform(geometries, lambda points: moved(points, own_crs, plane.crs)))
    except LayerError as error:
        raise LayerError(f"{layer.place}: {error}") from None
    centres = shapely.centroid(_finite(shapely.transform(geometries, plane.project)))
    points, rows = shapely.get_coordinates(centres, return_index=True)
    if not len(rows):
        raise LayerError(f"{layer.place}: none of its shapes has a place near the routes; check its coordinate system")
    for row in np.setdiff1d(np.arange(len(layer)), rows).tolist():
        findings.append(Finding(Topic.LEFT_OUT, layer, row, "has no usable shape"))
    for row, (x, y) in zip(rows[broken[rows]].tolist(), plane.restore(points[broken[rows]]).tolist(), strict=True):
        findings.append(Finding(Topic.REPAIRED, layer, row, "had an invalid shape", (x, y)))
    geometries[~(shapely.area(geometries) > 0)] = None
    return Sites(rows, points, shapely.to_wkb(geometries[rows]))


def _finite(geometries: Geometries) -> Geometries:
    points, rows = shapely.get_coordinates(geometries, return_index=True)
    geometries[rows[~(np.abs(points) < 1e12).all(axis=1)]] = None  # some programs write the largest float for "none"
    return geometries
