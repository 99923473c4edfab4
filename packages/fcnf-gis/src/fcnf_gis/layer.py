"""Features with shapes and attributes, wherever they came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import shapely
from numpy.typing import NDArray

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
        columns = {
            str(title): cells.astype(object).where(cells.notna(), None).tolist() for title, cells in table.items()
        }
        crs = None if frame.crs is None else frame.crs.to_string()
        return cls(place, crs, shapely.to_wkb(np.asarray(frame.geometry)), columns, frame.index.tolist())

    def to_frame(self) -> Any:
        """A GeoDataFrame. A column with no values at all holds numbers."""
        from geopandas import GeoDataFrame

        columns: dict[str, Sequence[object]] = {}
        for title, cells in self.columns.items():
            is_empty = all(cell is None for cell in cells)
            columns["geometry (input)" if title == "geometry" else title] = [np.nan] * len(self) if is_empty else cells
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


def geometries_of(shapes: Shapes) -> Geometries:
    """Without heights. A shape that is beyond repair becomes None."""
    with np.errstate(invalid="ignore"):
        geometries: Geometries = shapely.from_wkb(shapes, on_invalid="fix")
        raised = shapely.get_coordinate_dimension(geometries) > 2
        geometries[raised] = shapely.force_2d(geometries[raised])
    return geometries


def simple_parts(geometries: Geometries) -> tuple[Geometries, Rows]:
    """The points, lines and polygons within multi-shapes and collections, and the row that each came from."""
    parts, rows = geometries, np.arange(len(geometries))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, within = shapely.get_parts(parts, return_index=True)
        rows = rows[within]
    present = ~shapely.is_missing(parts) & ~shapely.is_empty(parts)
    return parts[present], rows[present]
