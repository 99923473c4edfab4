"""Coordinate systems, and a plane in which distances are metres."""

import re
import warnings
from functools import cache

import numpy as np
import shapely
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import CRSError, ProjError

from fcnf_core import Floats
from fcnf_gis.layer import Geometries, Layer, LayerError, geometries_of

DEGREES = "EPSG:4326"

_EARTH = Geod(ellps="WGS84")
_FAITHFUL = 1e-3  # national grids and UTM zones stretch lengths by less, and planners measure in them
_SAMPLES = 200
_NAMES_A_FILE = re.compile(r'(?is)(?:init|grids|file|model)\s*=\s*\S*[/\\]|(?:file|grids)\b[^]}]*?[,:]\s*"[^"]*[/\\]')
"""Finds a path or an address in the definition of a system, which PROJ would open."""


class Plane:
    """The system's own grid, in metres, where that is true to scale. Otherwise a projection centred on the points."""

    def __init__(self, crs: str, points: Floats) -> None:
        self.crs, self._projection = crs, None
        system = _system(crs)
        self._metres = metres_in_a_unit(crs)
        if not is_on_earth(crs):
            return
        sample = points[:: len(points) // _SAMPLES + 1]
        if system.is_geographic or not self._is_faithful(sample):
            self._projection = centred_on(*middle_of(moved(sample, crs, DEGREES)))

    def project(self, points: Floats) -> Floats:
        return points * self._metres if self._projection is None else moved(points, self.crs, self._projection)

    def restore(self, points: Floats) -> Floats:
        """Rounded to a micrometre or less, which gives the vertices that came in their own digits back."""
        if self._projection is None:
            return (points / self._metres).round(7)
        own = moved(points, self._projection, self.crs)
        # A change of datum, or a series for an inverse, is off by millimetres. One more round trip shows by how much.
        drift = moved(self.project(own), self._projection, self.crs) - own
        own -= np.where(np.abs(drift) < 1, drift, 0)  # but not a whole turn, at the date line
        return own.round(11 if is_in_degrees(self.crs) else 7)

    def distances(self, starts: Floats, ends: Floats) -> Floats:
        """Between points of the plane. They stay true far from a projection's centre."""
        if self._projection is None:
            return np.asarray(np.hypot(*(ends - starts).T))
        return _over_ground(starts, ends, self._projection)

    def _is_faithful(self, points: Floats) -> bool:
        steps = np.array([(1, 0), (0, 1), (0.6, 0.8), (-0.8, 0.6)]) / self._metres
        metres = np.concatenate([_over_ground(points, points + step, self.crs) for step in steps])
        return bool((np.abs(metres - 1) <= _FAITHFUL).all())


def moved(points: Floats, source: str, target: str) -> Floats:
    """Rows of x and y in another system. A point that has no place there is not finite."""
    if source == target:
        return points
    return np.column_stack(_transformer(source, target).transform(*points.T.tolist() if len(points) == 1 else points.T))


def centred_on(longitude: float, latitude: float) -> str:
    """A system that keeps angles, and near this place lengths too."""
    return f"+proj=stere +lat_0={latitude:.2f} +lon_0={longitude:.2f} +datum=WGS84 +type=crs"


def metres_in_a_unit(crs: str) -> float:
    axes = _system(crs).axis_info
    return float(axes[0].unit_conversion_factor) if axes else 1.0


def is_on_earth(crs: str | None) -> bool:
    """False for the local grid of a site or a drawing."""
    return crs is not None and _system(crs).geodetic_crs is not None


def is_in_degrees(crs: str) -> bool:
    return _system(crs).is_geographic


def code_of(crs: str) -> str | None:
    """Such as `EPSG:25832`, if an authority lists the system."""
    authority = _system(crs).to_authority()
    return None if authority is None else ":".join(authority)


@cache
def stated_system(definition: str) -> str | None:
    """Returns the system that a file defines so, by its code if it has one. None if it is unknown or names a file."""
    if _NAMES_A_FILE.search(definition) or not re.search("[:=[(]", definition):  # PROJ would guess at a bare name
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            system = CRS.from_user_input(definition)
    except (CRSError, ValueError):
        return None
    code = ":".join(system.to_authority() or ())
    return DEGREES if code == "OGC:CRS84" else code if code.startswith("EPSG") else system.to_wkt()


def title_of(crs: str) -> str:
    code = code_of(crs)
    return _system(crs).name + (f" ({code})" if code else "")


def crs_of(layer: Layer, geometries: Geometries, fallback: str | None) -> str:
    """Returns the layer's system. `fallback` stands in if it has none, or is plainly wrong about being in degrees."""
    points = shapely.get_coordinates(geometries)
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        raise LayerError(f"{layer.place}: has no shapes; {layer.contents()}")
    stated = None if layer.crs is None or _system(layer.crs).name.lower().startswith("undefined") else layer.crs
    fallback = fallback and _system(fallback).to_string()  # GDAL knows fewer spellings than PROJ
    if stated and fallback and is_in_degrees(fallback) and not is_in_degrees(stated) and could_be_degrees(points):
        return fallback
    for crs in filter(None, (stated, fallback)):
        if not _system(crs).is_geographic or (np.median(np.abs(points), axis=0) <= (360, 90)).all():
            return crs
    (west, south), (east, north) = points.min(axis=0), points.max(axis=0)
    fault = "has no coordinate system" if (stated or fallback) is None else "is said to be in degrees, but cannot be"
    raise LayerError(
        f"{layer.place}: {fault}; name its system with --crs, such as --crs EPSG:25832. It has {len(layer):,} "
        f"features, with x from {west:.8g} to {east:.8g} and y from {south:.8g} to {north:.8g}, and {layer.contents()}"
    )


def could_be_degrees(points: Floats) -> bool:
    return bool((np.abs(points) <= (360, 90)).all())


def is_within_its_area(points: Floats, crs: str) -> bool:
    """Says whether the points are where the system is meant for, if it is meant for anywhere."""
    if (area := _system(crs).area_of_use) is None or not is_on_earth(crs):
        return True
    longitude, latitude = moved(points.mean(axis=0, keepdims=True), crs, DEGREES)[0]
    return bool(area.south <= latitude <= area.north and (longitude - area.west) % 360 <= (area.east - area.west) % 360)


def is_taken_in(layer: Layer, fallback: str) -> bool:
    """Whether the layer falls back on this system, or states it anyway."""
    own = crs_of(layer, geometries_of(layer.shapes), fallback)
    return _system(own).equals(_system(fallback), ignore_axis_order=True)


@cache
def _system(crs: str) -> CRS:
    try:
        return CRS.from_user_input(crs).to_2d()
    except CRSError:
        raise LayerError(f"{crs[:60]!r} is not a known coordinate system; give a code such as EPSG:25832") from None


@cache
def _transformer(source: str, target: str) -> Transformer:
    try:
        return Transformer.from_crs(_system(source), _system(target), always_xy=True)
    except ProjError:
        raise LayerError(f"coordinates in {title_of(source)} cannot be converted to {title_of(target)}") from None


def _over_ground(starts: Floats, ends: Floats, crs: str) -> Floats:
    (x1, y1), (x2, y2) = (moved(points, crs, DEGREES).T.tolist() for points in (starts, ends))
    return np.asarray(_EARTH.inv(x1, y1, x2, y2)[2])


def middle_of(degrees: Floats) -> tuple[float, float]:
    """A median, which strays do not move, and of directions, which the date line does not split."""
    longitudes, latitudes = degrees[np.isfinite(degrees).all(axis=1)].T
    if not len(longitudes):
        raise LayerError("the coordinates lie outside the area of their coordinate system")
    east, north = np.median(np.cos(np.radians(longitudes))), np.median(np.sin(np.radians(longitudes)))
    return float(np.degrees(np.arctan2(north, east))), float(np.median(latitudes))
