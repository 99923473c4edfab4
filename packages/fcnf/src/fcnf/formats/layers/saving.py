"""Putting layers into files, of which a GeoPackage may hold the user's own layers too."""

import shutil
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from fcnf.columns import SIDE_TABLES
from fcnf.errors import InputError, note
from fcnf.formats.files import read_blocks, replacing
from fcnf.formats.layers.opening import as_input_errors, opened, unpack
from fcnf.formats.suffixes import GEOJSON, suffix_of
from fcnf.plans.case_tables import CASE_TABLES
from fcnf_gis import DEGREES, Layer, code_of, is_in_degrees, is_on_earth, reprojected
from fcnf_gis.files.geopackage import SQLITE, log_of
from fcnf_gis.files.writing import write_layers

NETWORK = ("arcs", "nodes", "outlines", *SIDE_TABLES, *CASE_TABLES)
"""The layers that a network or a plan may have."""


def write_files(files: Mapping[Path, Mapping[str, Layer]]) -> None:
    """Writes all of the files or none. A GeoPackage keeps the layers that fcnf did not write."""
    with as_input_errors(), TemporaryDirectory() as folder, ExitStack() as stack:
        for number, (path, layers) in enumerate(files.items()):
            outdated, draft = outdated_layers(path, layers), Path(folder, f"{number}{suffix_of(path)}")
            if suffix_of(path) in GEOJSON:
                layers = {name: _for_geojson(layer, path, is_first=not number) for name, layer in layers.items()}
            elif _is_geopackage(path) and path.suffix.lower() == ".gz":
                unpack(path, draft)
            elif _is_geopackage(path):
                write_layers(layers, path, str(path), outdated)
                continue
            write_layers(layers, draft, str(path), outdated)
            with draft.open("rb") as content:
                shutil.copyfileobj(content, stack.enter_context(replacing(path)))


def outdated_layers(path: Path, names: Collection[str]) -> list[str]:
    """Returns the file's layers that give way to these. Raises `InputError` if writing would harm the user's."""
    if not _is_geopackage(path):
        if suffix_of(path) not in GEOJSON and (log := log_of(path)).exists() and log.stat().st_size:
            raise InputError(
                f"{path}: cannot be written: {log.name} shows that a GIS has an earlier file of this name open; "
                "close it, or delete that log"
            )
        return []
    try:
        with opened(path) as file:
            entries = file.entries
    except InputError as error:
        raise InputError(f"{error}. It is not overwritten, since it may hold other layers") from None
    ours = [entry.name for entry in entries if entry.description.startswith("fcnf format")]
    for entry in entries:
        if entry.name.casefold() in names and entry.name not in ours:
            raise InputError(
                f"{path}: its layer {entry.name!r} was not written by fcnf, and would be lost; "
                "rename or delete that layer, or choose another file"
            )
    # A layer that the user has renamed, to keep it, still says that fcnf wrote it.
    return [name for name in ours if name in NETWORK and "arcs" in names]


def _is_geopackage(path: Path) -> bool:
    return suffix_of(path) not in GEOJSON and path.is_file() and next(read_blocks(path), b"").startswith(SQLITE)


def _for_geojson(layer: Layer, path: Path, is_first: bool) -> Layer:
    """GeoJSON can name a coordinate system only by a code, and one that names none is taken to be in degrees."""
    if layer.crs is not None and (code := code_of(layer.crs)):
        if is_first and not is_in_degrees(code):
            note(f"{path}: is in {code}, which a GIS reads; a web map needs degrees, as RFC 7946 asks")
        return replace(layer, crs=code)
    if is_on_earth(layer.crs):
        note(f"{path}: its shapes are in degrees, because GeoJSON cannot name their coordinate system")
        columns = {title: cells for title, cells in layer.columns.items() if title not in ("x", "y")}
        return replace(layer, crs=DEGREES, shapes=reprojected(layer, DEGREES), columns=columns)
    if layer.shapes.any():
        note(f"{path}: has no coordinate system that GeoJSON can name, so programs will take it for degrees")
    return layer
