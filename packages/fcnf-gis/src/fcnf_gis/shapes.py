"""Shapes to and from plain coordinates."""

import re

import numpy as np
import shapely

from fcnf_core import Floats
from fcnf_gis.layer import Layer, LayerError, Shapes, geometries_of
from fcnf_gis.plane import moved


def points_at(places: Floats) -> Shapes:
    """None where a place is not finite."""
    shapes, known = np.full(len(places), None), np.isfinite(places).all(axis=1)
    shapes[known] = shapely.to_wkb(shapely.points(places[known]))
    return shapes


def lines_between(starts: Floats, ends: Floats) -> Shapes:
    """None where an end is not finite."""
    pairs = np.stack([starts, ends], axis=1)
    shapes, known = np.full(len(pairs), None), np.isfinite(pairs).all(axis=(1, 2))
    shapes[known] = shapely.to_wkb(shapely.linestrings(pairs[known]))
    return shapes


def centres_and_outlines(shapes: Shapes) -> tuple[Floats, Shapes]:
    """The centroid of each shape, or NaN; and the shape itself if it is an area, or None."""
    geometries, centres = geometries_of(shapes), np.full((len(shapes), 2), np.nan)
    points, rows = shapely.get_coordinates(shapely.centroid(geometries), return_index=True)
    centres[rows] = points
    outlines = shapes.copy()
    outlines[shapely.get_dimensions(geometries) != 2] = None
    return centres, outlines


def reprojected(layer: Layer, crs: str | None) -> Shapes:
    """The layer's shapes in this system. They stay as they are if either system is unknown."""
    if (own := layer.crs) is None or crs is None or own == crs:
        return layer.shapes
    try:
        return shapely.to_wkb(shapely.transform(geometries_of(layer.shapes), lambda points: moved(points, own, crs)))
    except LayerError as error:
        raise LayerError(f"{layer.place}: {error}") from None


def shape_in_text(text: str) -> tuple[bytes | None, str | None]:
    """Returns the shape in well-known text or hexadecimal, and its system if PostGIS's prefix gives one."""
    prefix, _, text = text.strip().rpartition(";")
    if re.fullmatch("(?:[0-9A-Fa-f]{2})+", text):
        geometry = shapely.from_wkb(text, on_invalid="fix")
    else:
        geometry = shapely.from_wkt(text, on_invalid="fix")
    code = prefix.partition("=")[2].strip() or max(0, shapely.get_srid(geometry))
    return shapely.to_wkb(geometry), f"EPSG:{code}" if code else None
