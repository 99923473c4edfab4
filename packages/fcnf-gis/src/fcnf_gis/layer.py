"""Features with shapes and attributes, wherever they came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import shapely
from numpy.typing import NDArray

from fcnf_gis import wkb

Shapes: TypeAlias = NDArray[Any]
"""Well-known binary for each feature, or None. Callers can store and pickle it without any GIS library."""
Geometries: TypeAlias = NDArray[Any]
Rows: TypeAlias = NDArray[np.intp]

_NAMING_COLUMNS = ("id", "osm_id", "name")


class LayerError(ValueError):
    """A layer cannot be used. The message names the place and the cause."""


@dataclass(frozen=True, eq=False)
class Layer:
    place: str
    """What messages call it."""
    crs: str | None
    shapes: Shapes
    columns: Mapping[str, Sequence[object]] = field(default_factory=dict)
    """An empty cell is None."""
    ids: Sequence[object] = ()
    """The features' ids. Without them, features count from 1."""
    description: str = ""
    remarks: Sequence[str] = ()
    """What the user should know of how it was read. Each goes on from the layer's place."""
    is_table: bool = False
    """Whether it is to be written without a column of shapes, where the format allows that."""

    def __len__(self) -> int:
        return len(self.shapes)

    @classmethod
    def of_frame(cls, frame: Any, place: str) -> "Layer":
        """From a GeoDataFrame or a GeoSeries, whose index gives the ids."""
        frame = frame.to_frame("geometry") if hasattr(frame, "crs") and hasattr(frame, "to_frame") else frame
        if getattr(frame, "active_geometry_name", None) not in getattr(frame, "columns", ()):
            raise LayerError(f"{place} must be a path or a GeoDataFrame with geometry, not a {type(frame).__name__}")
        table = frame.drop(columns=frame.active_geometry_name)
        if frame.index.name is not None and frame.index.name not in table.columns:
            table = table.reset_index()
        columns = {str(title): _cells_of(series) for title, series in table.items()}
        crs = None if frame.crs is None else frame.crs.to_string()
        return cls(place, crs, shapely.to_wkb(np.asarray(frame.geometry)), columns, frame.index.tolist())

    def to_frame(self) -> Any:
        """A GeoDataFrame. A column with no values at all holds numbers."""
        from geopandas import GeoDataFrame

        columns: dict[str, Any] = {}
        for title, cells in self.columns.items():
            title = "geometry (input)" if title == "geometry" else title
            if all(cell is None for cell in cells):
                columns[title] = [np.nan] * len(self)
            else:
                columns[title] = np.fromiter(cells, object) if has_long_ids(cells) else cells
        return GeoDataFrame(columns, geometry=shapely.from_wkb(self.shapes), crs=self.crs)

    def id_of(self, row: int) -> object:
        return self.ids[row] if len(self.ids) else row + 1

    def feature(self, row: int) -> str:
        """Such as `feature 12 (name 'Mill Lane')`."""
        for title, cells in self.columns.items():
            if title.casefold() in _NAMING_COLUMNS and cells[row] not in (None, "", self.id_of(row)):
                return f"feature {self.id_of(row)} ({title} {cells[row]!r:.60})"
        return f"feature {self.id_of(row)}"

    def contents(self) -> str:
        """What the layer has, for a message about what it lacks."""
        titles = ", ".join(map(repr, self.columns))
        return f"its columns are {titles}" if titles else "it has no columns"


def has_long_ids(cells: Sequence[object]) -> bool:
    """Says whether some whole number would be rounded as a float."""
    return any(type(cell) is int and abs(cell) > 2**53 for cell in cells)


def _cells_of(series: Any) -> list[object]:
    cells = series.astype(object).where(series.notna(), None).tolist()
    return [cell.tolist() if isinstance(cell, np.ndarray) else cell for cell in cells]


def geometries_of(shapes: Shapes) -> Geometries:
    """Returns the shapes as seen from above. A shape that is beyond repair becomes None."""
    with np.errstate(invalid="ignore"):
        geometries: Geometries = shapely.from_wkb(shapes, on_invalid="fix")
        for row in np.flatnonzero(shapely.is_missing(geometries) & shapes.astype(np.bool_)):
            geometries[row] = shapely.from_wkb(wkb.mended(shapes[row]), on_invalid="fix")
        raised = np.flatnonzero(shapely.get_coordinate_dimension(geometries) > 2)
        geometries[raised] = shapely.force_2d(geometries[raised])
        for row in raised[shapely.get_type_id(geometries[raised]) >= shapely.GeometryType.MULTIPOLYGON]:
            geometries[row] = _footprint(geometries[row])
    return geometries


def _footprint(solid: shapely.Geometry) -> shapely.Geometry:
    """Seen from above, a building's walls have no area, and its roof covers its floor."""
    faces, _ = simple_parts(np.array([solid]))
    faces = faces[(shapely.area(faces) > 0) & np.isfinite(shapely.length(faces))]
    return shapely.union_all(shapely.make_valid(faces, method="structure")) if len(faces) else solid


def common_type(shapes: Shapes) -> str:
    """The first five bytes of a shape give its type, so one of each is enough to look at."""
    samples = np.array(list({shape[:5]: shape for shape in shapes if shape is not None}.values()), object)
    with np.errstate(invalid="ignore"):
        names = {sample.geom_type for sample in shapely.from_wkb(samples, on_invalid="fix") if sample is not None}
    if names == {"Polygon", "MultiPolygon"}:
        return "MultiPolygon"
    return names.pop() if len(names) == 1 else "Unknown"


def simple_parts(geometries: Geometries) -> tuple[Geometries, Rows]:
    """The points, lines and polygons within multi-shapes and collections, and the row that each came from."""
    parts, rows = geometries, np.arange(len(geometries))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, within = shapely.get_parts(parts, return_index=True)
        rows = rows[within]
    present = ~shapely.is_missing(parts) & ~shapely.is_empty(parts)
    return parts[present], rows[present]
