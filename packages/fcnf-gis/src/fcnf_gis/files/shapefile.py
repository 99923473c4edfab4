"""Shapefiles: the shapes, the table, the coordinate system and the encoding, each in a file of its own."""

import codecs
import re
import shutil
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from fcnf_gis.files import gdal
from fcnf_gis.files.dbase import Table
from fcnf_gis.files.entry import Entry, File
from fcnf_gis.files.text import decoded, encoding_of, undecoded_in
from fcnf_gis.layer import Layer, LayerError, Shapes
from fcnf_gis.plane import stated_system

_MARK = b"\0\0\x27\x0a"
_KINDS = {1: "Point", 3: "LineString", 5: "Polygon", 8: "MultiPoint"}


def recognises(file: File) -> bool:
    return file.start.startswith(_MARK) or (file.suffix == ".dbf" and file.beside(".shp") is not None)


def entries(file: File) -> list[Entry]:
    shapes, _, table = (_part(file, suffix) for suffix in (".shp", ".shx", ".dbf"))
    if len(shapes.start) < 100 or not shapes.start.startswith(_MARK):
        raise file.unreadable(f"{shapes.path.name} is damaged")
    kind = "PolyhedralSurface" if shapes.start[32] == 31 else _KINDS.get(shapes.start[32] % 10, "Unknown")
    titles = [field.title for field in Table(table).fields]
    encoding, _ = encoding_of(b"\n".join(titles), _stated_encoding(file), file.encoding, Table(table).encoding)
    return [Entry(file.path.stem, kind, tuple(_distinct(titles, encoding)), partial(_read, file))]


def system_beside(file: File) -> tuple[str | None, list[str]]:
    """Returns the coordinate system in the file's .prj, or none and a remark if that cannot be used."""
    if (path := file.beside(".prj")) is None:
        return None, []
    content = path.read_bytes()
    encoding = "utf-16" if b"\0" in content[:4] else encoding_of(content, None, file.encoding)[0]
    crs = stated_system(content.decode(encoding, "replace").strip("\ufeff\0\x1a \r\n"))
    return crs, [] if crs else [f"{path.name} is damaged, or states no coordinate system that is known"]


def _part(file: File, suffix: str) -> File:
    if (path := file.beside(suffix)) is None:
        name = file.path.with_suffix(suffix).name
        raise LayerError(f"{file.place}: {name} is missing; a Shapefile's files belong together")
    return replace(file, path=path)


def _read(file: File, place: str) -> Layer:
    with (file := replace(file, place=place)).reading():
        shapes, table, stated = _shapes(file), Table(part := _part(file, ".dbf")), _stated_encoding(file)
        if table.count != len(shapes):
            raise LayerError(
                f"{place}: it has {len(shapes):,} shapes, and {part.path.name} has {table.count:,} rows, so they "
                "cannot be matched; rows may be added or deleted only in a GIS"
            )
        rows, (crs, remarks) = table.rows(), system_beside(file)
    cells = {
        str(number): [field.convert(row[field.span]) for row in file.paced(rows.values())]
        for number, field in enumerate(table.fields)
    }
    titles = [field.title for field in table.fields]
    encoding, doubts = encoding_of(b"\n".join([*titles, undecoded_in(cells)]), stated, file.encoding, table.encoding)
    columns = dict(zip(_distinct(titles, encoding), cells.values(), strict=True))
    return decoded(Layer(place, crs, shapes[list(rows)], columns, list(rows), remarks=remarks), encoding, doubts)


def _shapes(file: File) -> Shapes:
    """GDAL sees only a copy of the shapes and their index, so that it neither reads nor trips over the other files."""
    with TemporaryDirectory() as folder:
        for suffix in (".shp", ".shx"):
            part = _part(file, suffix)
            if part.path.stat().st_size < 2 * int.from_bytes(part.start[24:28]):
                raise file.unreadable(f"{part.path.name} is cut short")
            shutil.copyfile(part.path, Path(folder, f"shapes{suffix}"))
        return gdal.read(file, str(Path(folder, "shapes.shp")), "shapes").shapes


def _stated_encoding(file: File) -> str | None:
    """A .cpg file holds a name, or a number such as `1252`, `ANSI 1252` or `88591`."""
    name = path.read_bytes().decode("ascii", "ignore").strip("\0\x1a \r\n") if (path := file.beside(".cpg")) else ""
    name = re.sub(r"(?i)^(?:ansi|oem|windows)?[ -]*(?=\d+$)", "cp", re.sub(r"^8859-?", "iso8859-", name))
    try:
        b"a".decode(name, "replace")
    except (LookupError, ValueError):
        return None
    return codecs.lookup(name).name


def _distinct(titles: Iterable[bytes], encoding: str) -> list[str]:
    """Numbers the repeats of a title, as GDAL does. A title may have been cut in the middle of a letter."""
    found: list[str] = []
    for title in (each.decode(encoding, "ignore") for each in titles):
        candidates = (title, *(f"{title[:8]}_{count}" for count in range(1, len(found) + 1)))
        found.append(next(candidate for candidate in candidates if candidate not in found))
    return found
