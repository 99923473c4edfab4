"""The less usual formats, which GDAL reads. It is given only a copy of a file that is what its name says."""

import re
import shutil
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from fcnf_gis.files.entry import Entry, File
from fcnf_gis.layer import Layer, LayerError
from fcnf_gis.plane import stated_system


@dataclass(frozen=True)
class Format:
    name: str
    start: bytes
    """A pattern for the first bytes."""
    companions: tuple[str, ...] = ()
    prefix: str = ""
    """Before a path, it tells GDAL which driver to use."""
    options: Mapping[str, str] = field(default_factory=dict)


def _xml(root: bytes) -> bytes:
    return rb"(?:\xef\xbb\xbf)?\s*(?:<\?[^>]*>\s*|<!--(?:[^-]|-[^-])*-->\s*)*<(?:[\w.-]+:)?" + root


_GML = Format("GML", _xml(rb"\w.*opengis\.net/gml"), options={"DOWNLOAD_SCHEMA": "NO", "USE_SCHEMA_IMPORT": "NO"})
_TOPOJSON = Format("TopoJSON", rb'\s*\{.*"type"\s*:\s*"Topology"', prefix="TopoJSON:")
FORMATS = {
    ".csv": Format("CSV", b"", (".csvt", ".prj"), prefix="CSV:"),
    ".dxf": Format("DXF", rb"\s*(?:0|999)\s|AutoCAD Binary DXF"),
    ".fgb": Format("FlatGeobuf", b"fgb"),
    ".gdb": Format("file geodatabase", b"$"),
    ".gml": _GML,
    ".gpx": Format("GPX", _xml(b"gpx")),
    ".json": Format("Esri JSON", rb'\s*\{.*"geometryType"\s*:\s*"esriGeometry', prefix="ESRIJSON:"),
    ".kml": Format("KML", _xml(b"kml")),
    ".mif": Format("MapInfo table", rb"\s*version\s", (".mid",)),
    ".osm": Format("OpenStreetMap file", _xml(b"osm")),
    ".pbf": Format("OpenStreetMap file", rb"\0.{5}OSMHeader"),
    ".sqlite": Format("SpatiaLite", b"SQLite format 3\0"),
    ".tab": Format("MapInfo table", rb"\s*!table\s", (".dat", ".map", ".id", ".ind", ".dbf")),
    ".topojson": _TOPOJSON,
    ".xml": _GML,
}
_POINTS_ELSEWHERE = re.compile(
    rb"(?i)<OGR(?:VRT|WFS)DataSource|WFS_Capabilities|gdal_streamed_alg|Product_Observational"
    rb"|^\s*open table|IsSeamless",
    re.MULTILINE,
)
"""Finds the marks by which GDAL knows a file that only names other files or addresses."""


def recognises(file: File) -> bool:
    return _format_of(file) is not None


def entries(file: File) -> list[Entry]:
    import pyogrio  # slow to import, and most reading does without it

    with _copy_of(file) as (path, options), _in_our_words(file):
        layers = pyogrio.list_layers(path).tolist() if not options else _layers_with(path, options)
        fields = [pyogrio.read_info(path, layer=name, **options)["fields"] for name, _ in layers]
    return [
        Entry(name, geometry, tuple(titles), partial(_read_copy, file, name))
        for (name, geometry), titles in zip(layers, fields, strict=True)
    ]


def read(file: File, path: str, name: str, **options: str) -> Layer:
    """Reads the copy of `file` that is at `path`."""
    import pyogrio

    from fcnf_gis.files.arrow import layer_of

    with _in_our_words(file):
        meta, table = pyogrio.raw.read_arrow(path, layer=name, return_fids=True, **options)
    crs = meta["crs"] and stated_system(meta["crs"])
    return layer_of(file, table, meta["geometry_name"] or "wkb_geometry", crs, key=table.column_names[0])


def _layers_with(path: str, options: Mapping[str, str]) -> list[tuple[str, str | None]]:
    """`list_layers` takes no options, so layers are asked for by number until there is none."""
    import pyogrio

    layers: list[tuple[str, str | None]] = []
    while True:
        try:
            facts = pyogrio.read_info(path, layer=len(layers), **options)
        except pyogrio.errors.DataLayerError:
            return layers
        layers.append((facts["layer_name"], facts["geometry_type"]))


def _read_copy(file: File, name: str, place: str) -> Layer:
    with (file := replace(file, place=place)).reading(), _copy_of(file) as (path, options):
        return read(file, path, name, **options)


def _format_of(file: File) -> Format | None:
    candidates = [FORMATS.get(file.suffix), _TOPOJSON if file.suffix == ".json" else None]
    fitting = (kind for kind in candidates if kind and re.match(kind.start, file.start, re.DOTALL | re.IGNORECASE))
    return None if _POINTS_ELSEWHERE.search(file.start) else next(fitting, None)


@contextmanager
def _copy_of(file: File) -> Iterator[tuple[str, Mapping[str, str]]]:
    """Yields what to give GDAL. Some drivers read or write further files beside theirs, and there are none here."""
    kind = _format_of(file)
    assert kind is not None
    with TemporaryDirectory() as folder:
        copy = Path(folder, re.sub(r"[^\w -]", "_", file.path.stem) + file.suffix)
        if file.path.is_dir():
            shutil.copytree(file.path, copy)
        else:
            for path in filter(None, (file.path, *map(file.beside, kind.companions))):
                shutil.copyfile(path, copy.with_suffix(path.suffix.lower()))
        yield f"{kind.prefix}{copy}", kind.options


@contextmanager
def _in_our_words(file: File) -> Iterator[None]:
    """GDAL's errors speak of its own workings. Of its warnings, only that of a number cut short matters."""
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield
    except (DataSourceError, DataLayerError, OSError, ValueError) as error:
        name = kind.name if (kind := _format_of(file)) else "Shapefile"
        raise file.unreadable(f"it is damaged, or an unusual kind of {name}; save it as a GeoPackage") from error
    for warning in caught or ():
        if cut := re.search(r"Value '(.*)' of field \S*?\.(.*) parsed incompletely", str(warning.message)):
            raise LayerError(f"{file.place}, column {cut[2]!r}: {cut[1]!r} is not a number of that column's type")
