"""Layers in GeoPackages, GeoJSON files, Shapefiles and whatever else GDAL reads."""

import datetime
import json
import operator
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import repeat
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
from numpy.typing import NDArray
from pyogrio.errors import DataLayerError, DataSourceError

from fcnf_core import Mask
from fcnf_gis.layer import Layer, LayerError, Shapes, geometries_of

_GEOPACKAGE_VERSION = "1.2"  # the default is newer than many installed copies of QGIS accept without a warning


@dataclass(frozen=True)
class Entry:
    """A layer in the contents of a file."""

    name: str
    geometry: str | None
    """Such as `MultiLineString Z`, or `Unknown` for a mixture. None for a table without shapes."""
    columns: tuple[str, ...]
    """Only where the file has several layers to tell apart, since a text file must be read whole to find them."""

    @property
    def may_hold_lines(self) -> bool:
        return not re.search("Point|Polygon|Surface", self.geometry or "Point")

    @property
    def may_hold_sites(self) -> bool:
        return not re.search("Line|Curve$", self.geometry or "Line")


def list_layers(path: Path, place: str) -> list[Entry]:
    with _reading(place):
        layers = pyogrio.list_layers(path)
        return [
            Entry(name, geometry, tuple(pyogrio.read_info(path, layer=name)["fields"]) if len(layers) > 1 else ())
            for name, geometry in layers
        ]


def read_layer(path: Path, name: str, place: str, encoding: str | None = None) -> Layer:
    """`encoding` is for a Shapefile that does not state its own."""
    with _reading(place):
        facts = pyogrio.read_info(path, layer=name)
        own_encoding = encoding if facts["driver"] == "ESRI Shapefile" else None
        meta, ids, shapes, fields = pyogrio.raw.read(
            path, layer=name, encoding=own_encoding, return_fids=True, datetime_as_string=True
        )
    if facts["driver"] == "GeoJSON" and path.suffix.lower() in (".geojson", ".json"):
        _require_all_features(path, len(ids), place)
    columns = {
        str(title): _cells(values, str(kind))
        for title, kind, values in zip(meta["fields"], meta["dtypes"], fields, strict=True)
    }
    shapes = np.full(len(ids), None) if shapes is None else shapes
    description = (facts["layer_metadata"] or {}).get("DESCRIPTION", "")
    return Layer(place, meta["crs"], shapes, columns, ids.tolist(), description)


def write_layer(layer: Layer, path: Path, name: str) -> None:
    """Adds the layer to a `.gpkg` file, or writes it as a `.geojson` file."""
    options = {"DESCRIPTION": layer.description}
    if path.suffix == ".gpkg":
        taken = {title.casefold() for title in layer.columns}
        options |= {"FID": _free("fid", taken), "GEOMETRY_NAME": _free("geom", taken)}
    geometry, fields = _common_type(layer.shapes), [_field(cells) for cells in layer.columns.values()]
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.raw.write(
                str(path),
                layer.shapes,
                [values for values, _ in fields],
                list(layer.columns),
                field_mask=[empty for _, empty in fields],
                layer=name,
                geometry_type=geometry,
                promote_to_multi=geometry == "MultiPolygon",
                crs=layer.crs,
                dataset_options={"VERSION": _GEOPACKAGE_VERSION} if path.suffix == ".gpkg" else None,
                layer_options=options,
            )
    except (DataSourceError, DataLayerError) as error:
        raise LayerError(f"{layer.place}: cannot be written: {error}") from None


def _require_all_features(path: Path, found: int, place: str) -> None:
    """GDAL passes over a feature whose type is missing or misspelt. Only a file that may have one is parsed again."""
    content = path.read_bytes()
    if content.count(b'"geometry"') <= found:
        return
    with suppress(json.JSONDecodeError):  # GDAL forgives more
        for number, feature in enumerate(json.loads(content).get("features", ()), 1):
            if isinstance(feature, dict) and feature.get("type") != "Feature":
                raise LayerError(f"{place}: entry {number} of its features must have the type 'Feature', spelt so")


def _common_type(shapes: Shapes) -> str:
    """The first five bytes of a shape give its type, so one of each is enough to look at."""
    samples = np.array(list({shape[:5]: shape for shape in shapes if shape is not None}.values()), object)
    names = {sample.geom_type for sample in geometries_of(samples) if sample is not None}
    if names == {"Polygon", "MultiPolygon"}:
        return "MultiPolygon"
    return names.pop() if len(names) == 1 else "Unknown"


@contextmanager
def _reading(place: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # Heights and measures play no part, and broken shapes are reported later, each with its id.
            warnings.filterwarnings("ignore", "Measured|Non closed ring|Several features with id")
            yield
    except UnicodeError:
        raise LayerError(f"{place}: its text is not in the encoding that it states; name it with --encoding") from None
    except (DataSourceError, DataLayerError) as error:
        cause = re.sub(r";? It might help to specify the correct driver.*", "", str(error), flags=re.DOTALL)
        if "not recognized as" in cause:
            cause = "it is not a GeoPackage, a GeoJSON file or a Shapefile, or it is damaged"
        raise LayerError(f"{place}: cannot be read: {cause}") from None


def _cells(values: NDArray[Any], kind: str) -> list[object]:
    """pyogrio gives whole numbers and flags as floats if a cell is empty, and dates as text."""
    if kind == "float32":
        values = values.astype(str).astype(np.float64)  # or 0.1 gains digits
    cells = values.tolist()
    if kind.startswith("datetime"):
        return [cell and cell.replace("/", "-") for cell in cells]  # as pyogrio does from 0.13 on
    if values.dtype.kind == "f":
        restore = bool if kind == "bool" else int if kind.startswith("int") else float
        return [restore(cell) if cell == cell else None for cell in cells]
    return [cell.tolist() if isinstance(cell, np.ndarray) else cell for cell in cells]


def _field(cells: Sequence[object]) -> tuple[NDArray[Any], Mask]:
    """The narrowest type that holds every cell, and which cells are empty."""
    values = np.fromiter(cells, object, len(cells))
    kinds = set(map(type, cells))
    empty = np.zeros(len(cells), np.bool_)
    if type(None) in kinds:
        kinds.remove(type(None))
        empty = np.fromiter(map(operator.is_, cells, repeat(None)), np.bool_, len(cells))
    for family, dtype in (((bool, np.bool_), np.bool_), (Integral, np.int64), (Real, np.float64)):
        if kinds and all(issubclass(kind, family) for kind in kinds):
            try:
                return np.where(empty, 0, values).astype(dtype), empty
            except OverflowError:
                break
    if not kinds:
        return np.zeros(len(cells)), empty
    if kinds == {datetime.date}:
        return values.astype("datetime64[D]"), empty
    return values if kinds == {str} else np.array(list(map(_text, cells)), object), empty


def _text(cell: object) -> str:
    if isinstance(cell, list | dict):
        return json.dumps(cell, ensure_ascii=False, default=str)
    return cell.hex() if isinstance(cell, bytes) else str(cell)


def _free(title: str, taken: set[str]) -> str:
    return _free(f"{title}_", taken) if title in taken else title
