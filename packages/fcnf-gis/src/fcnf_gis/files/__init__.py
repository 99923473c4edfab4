"""Layers in files. The format is told here, and never by GDAL, which would follow any address that a file holds."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from fcnf_gis.files import gdal, geojson, geopackage, geoparquet, shapefile
from fcnf_gis.files.entry import Entry, File
from fcnf_gis.layer import Layer, LayerError

_OWN_SUFFIXES = (".gpkg", ".geojson", ".geojsonl", ".geojsons", ".shp", ".parquet", ".geoparquet")
_MOST_EXPANSION = 500  # a .dbf is mostly spaces, and may well shrink to a hundredth
_ALWAYS_UNPACKED = 2**25


def list_layers(path: Path, place: str) -> list[Entry]:
    with entries_of(File(Path(path), place)) as entries:
        return entries


def read_layer(path: Path, name: str, place: str, encoding: str | None = None) -> Layer:
    """`encoding` is for text that is not Unicode, in a file that does not state its own."""
    with entries_of(File(Path(path), place, encoding)) as entries:
        for entry in entries:
            if entry.name == name:
                return entry.read(place)
    raise LayerError(f"{place}: there is no layer {name!r}")


@contextmanager
def entries_of(file: File) -> Iterator[list[Entry]]:
    """Yields the layers of a file, a folder or a zip archive. They can be read until the block ends."""
    with ExitStack() as stack:
        with file.reading():
            if file.path.is_dir() and file.suffix not in gdal.FORMATS:
                entries = _among(file, list(file.path.iterdir()))
            elif file.start.startswith(b"PK"):
                _unzip(file, folder := Path(stack.enter_context(TemporaryDirectory())))
                entries = _among(replace(file, path=folder), list(folder.rglob("*")))
            else:
                entries = _in_one_file(file)
        yield entries


def _in_one_file(file: File) -> list[Entry]:
    for reader in (geopackage, shapefile, geoparquet, gdal, geojson):
        if reader.recognises(file):
            entries: list[Entry] = reader.entries(file)
            return entries
    raise file.unreadable("it is not a GeoPackage, a GeoJSON file, a Shapefile or GeoParquet, or it is damaged")


def _among(folder: File, paths: list[Path]) -> list[Entry]:
    """Returns the layers of these files. One whose name is not unique is called by its file too."""
    found: list[tuple[str, Entry]] = []
    for path in sorted(paths):
        inner = path.relative_to(folder.path)
        if not any(part.startswith((".", "__MACOSX")) for part in inner.parts):
            file = replace(folder, path=path, place=f"{folder.place}, {inner.as_posix()}")
            found += [(inner.as_posix(), entry) for entry in _of_member(file)]
    if not found:
        raise folder.unreadable("it holds no GeoPackage, GeoJSON file or Shapefile")
    names = [entry.name for _, entry in found]
    return [replace(each, name=f"{inner}/{each.name}") if names.count(each.name) > 1 else each for inner, each in found]


def _of_member(file: File) -> list[Entry]:
    """A damaged layer is listed, so that no other is taken in its place, and is refused when it is read."""
    try:
        return _in_one_file(file) if file.suffix in (*_OWN_SUFFIXES, *gdal.FORMATS) else []
    except LayerError as error:
        return [Entry(file.path.stem, "Unknown", (), partial(_refuse, error))] if file.suffix in _OWN_SUFFIXES else []


def _refuse(error: LayerError, place: str) -> Layer:
    raise error


def _unzip(file: File, folder: Path) -> None:
    try:
        with zipfile.ZipFile(file.path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            if size > max(_ALWAYS_UNPACKED, _MOST_EXPANSION * file.path.stat().st_size):
                raise file.unreadable(f"it unpacks to over {_MOST_EXPANSION} times its size; unpack it first")
            archive.extractall(folder)
    except (zipfile.BadZipFile, zlib.error, EOFError, UnicodeError):
        raise file.unreadable("the archive is damaged") from None
    except RuntimeError:
        raise file.unreadable("the archive has a password, or a rare kind of compression; unpack it first") from None
