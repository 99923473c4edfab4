"""GeoPackages, read as the databases that they are. GDAL would force each cell into its column's type."""

import re
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fcnf_gis import wkb
from fcnf_gis.files.entry import Entry, File
from fcnf_gis.files.text import Undecoded, as_unicode
from fcnf_gis.layer import Layer
from fcnf_gis.plane import stated_system

SQLITE = b"SQLite format 3\0"

_LAYERS = """
    select name, coalesce(description, '')
    from sqlite_master left join gpkg_contents on table_name = name collate nocase
    where data_type in ('features', 'attributes', 'aspatial') and type in ('table', 'view')
        or data_type is null and type = 'table' and rootpage
            and name not like 'gpkg%' and name not like 'rtree%' and name not like 'sqlite%'
    order by gpkg_contents.rowid is null, gpkg_contents.rowid
"""
_HEADER_BYTES = (8, 40, 56, 56, 72, 8, 8, 8)
"""What comes before a shape's well-known binary, for each kind of bounding box."""


def recognises(file: File) -> bool:
    return file.start.startswith(SQLITE) and (file.start[68:70] == b"GP" or file.suffix != ".sqlite")


def entries(file: File) -> list[Entry]:
    found = []
    with _database(file) as database:
        for name, description in database.execute(_LAYERS).fetchall():
            _, kind, _ = _shape_column(database, name)
            found.append(Entry(name, kind, tuple(_fields(database, name)), partial(_read, file, name), description))
    return found


def log_of(path: Path) -> Path:
    """Returns the file in which SQLite keeps the saved edits while a GIS has the GeoPackage open."""
    return path.resolve().with_name(f"{path.resolve().name}-wal")


def quoted(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))


@contextmanager
def _database(file: File) -> Iterator[sqlite3.Connection]:
    # To a reader of a closed file that is set up for a log, SQLite would give a new log, and leave it behind.
    is_closed = file.start[18:19] == b"\2" and not log_of(file.path).exists()
    try:
        address = f"{file.path.resolve().as_uri()}?{'immutable=1' if is_closed else 'mode=ro'}"
        with closing(sqlite3.connect(address, uri=True)) as database:
            database.text_factory = lambda text: text.decode(errors="replace")
            yield database
    except (sqlite3.Error, UnicodeError) as error:
        if "locked" in str(error):
            raise file.unreadable("another program is writing to it; save the edits there, and try again") from None
        raise file.unreadable("it is not a GeoPackage, or it is damaged") from None


def _read(file: File, name: str, place: str) -> Layer:
    with _database(file) as database:
        fields, (shape, _, system) = _fields(database, name), _shape_column(database, name)
        crs, description = _crs(database, system), dict(database.execute(_LAYERS))[name]
        key = _key(database, name)
        chosen = ", ".join("null" if title is None else quoted(title) for title in (key, shape, *fields))
        query = f"select {chosen} from {quoted(name)}" + (f" order by {quoted(key)}" if key else "")
        try:
            database.text_factory = str
            rows = list(file.paced(database.execute(query)))
        except sqlite3.OperationalError:
            database.text_factory = Undecoded
            rows = list(file.paced(database.execute(query)))
        is_unicode = database.text_factory is str
    ids, blobs, *cells = list(zip(*rows, strict=True)) or [()] * (2 + len(fields))
    columns = {title: _cells(column, kind) for (title, kind), column in zip(fields.items(), cells, strict=True)}
    shapes = wkb.simple(map(_shape, file.paced(blobs)))
    layer = Layer(place, crs, shapes, columns, list(ids) if key else (), description)
    return layer if is_unicode else as_unicode(layer, file.encoding)


def _table_info(database: sqlite3.Connection, name: str) -> list[tuple[str, str, int]]:
    """Returns each column's title, type and place in the primary key. A view that needs a GIS's functions has none."""
    try:
        return database.execute("select name, upper(type), pk from pragma_table_xinfo(?)", [name]).fetchall()
    except sqlite3.OperationalError:
        return []


def _key(database: sqlite3.Connection, name: str) -> str | None:
    keys = [(title, kind) for title, kind, is_key in _table_info(database, name) if is_key]
    return keys[0][0] if len(keys) == 1 and "INT" in keys[0][1] else None


def _fields(database: sqlite3.Connection, name: str) -> dict[str, str]:
    """Returns the type of each column but the id and the shape."""
    special = {title.lower() for title in (_key(database, name), _shape_column(database, name)[0]) if title}
    return {title: kind for title, kind, _ in _table_info(database, name) if title.lower() not in special}


def _shape_column(database: sqlite3.Connection, name: str) -> tuple[str | None, str | None, int | None]:
    """Returns its title, its kind of shape and the number of its coordinate system."""
    query = (
        "select column_name, geometry_type_name, srs_id from gpkg_geometry_columns where lower(table_name) = lower(?)"
    )
    if not _table_info(database, "gpkg_geometry_columns") or not (row := database.execute(query, [name]).fetchone()):
        return None, None, None
    words = re.sub("(?<=.)(point|line|string|polygon|curve|surface|collection)", r" \1", str(row[1]).lower())
    return row[0], "Unknown" if words == "geometry" else words.title().replace(" ", ""), row[2]


def _crs(database: sqlite3.Connection, number: int | None) -> str | None:
    cursor = database.execute("select * from gpkg_spatial_ref_sys where srs_id = ? and srs_id > 0", [number])
    if (row := cursor.fetchone()) is None:
        return None
    facts = {title.lower(): str(cell) for (title, *_), cell in zip(cursor.description, row, strict=True)}
    code = f"{facts.get('organization')}:{facts.get('organization_coordsys_id')}"
    spellings = (code, facts.get("definition_12_063", ""), facts.get("definition", ""))
    is_undefined = facts.get("srs_name", "").lower().startswith("undefined")
    return None if is_undefined else next(filter(None, map(stated_system, spellings)), None)


def _shape(blob: object) -> bytes | None:
    if not isinstance(blob, bytes) or len(blob) < 8:
        return None
    return blob[_HEADER_BYTES[blob[3] >> 1 & 7] :] if blob.startswith(b"GP") else blob


def _cells(column: Sequence[Any], kind: str) -> list[object]:
    if kind == "BOOLEAN":
        return [bool(cell) if cell in (0, 1) else cell for cell in column]
    if kind == "FLOAT":  # single precision, in which 0.1 has gained digits
        with np.errstate(over="ignore"):
            singles = [np.float32(cell) if isinstance(cell, float) else None for cell in column]
        pairs = zip(singles, column, strict=True)
        return [float(str(single)) if single is not None and float(single) == cell else cell for single, cell in pairs]
    return list(column)
