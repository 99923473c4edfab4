"""Writing layers, through GDAL, without harm to what a GeoPackage holds already."""

import datetime
import json
import operator
import shutil
import sqlite3
import time
import warnings
from collections.abc import Collection, Mapping, Sequence
from contextlib import closing
from itertools import repeat
from numbers import Integral, Real
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fcnf_core import Mask
from fcnf_gis.files.geopackage import SQLITE, quoted
from fcnf_gis.layer import Layer, LayerError, common_type, has_long_ids

_GEOPACKAGE_VERSION = "1.2"  # the default is newer than many installed copies of QGIS accept without a warning
_PATIENCE = 3.0
"""How many seconds to wait for another program to let go of a GeoPackage."""
_IN_USE = "another program is writing to it; save the edits there or close it, and try again"
_REGISTERS = """
    select register.name from sqlite_master as register, pragma_table_info(register.name) as field
    where register.type = 'table' and register.name like 'gpkg%' and field.name = 'table_name'
"""


def write_layer(layer: Layer, path: Path, name: str) -> None:
    """Adds the layer to a `.gpkg` file, or writes it as a `.geojson` file."""
    write_layers({name: layer}, path, layer.place)


def write_layers(layers: Mapping[str, Layer], path: Path, place: str, dropped: Collection[str] = ()) -> None:
    """Writes the layers. A GeoPackage that exists loses those of the same names and the `dropped`, and no others."""
    try:
        with TemporaryDirectory() as folder:
            draft = Path(folder, f"draft{path.suffix.lower()}")  # pyogrio takes some letters in a path for syntax
            if draft.suffix == ".gpkg" and is_database(path):
                _update(path, draft, layers, dropped)
            else:
                _add(layers, draft)
                shutil.copyfile(draft, path)
    except (LayerError, OSError) as error:
        raise LayerError(f"{place}: cannot be written: {getattr(error, 'strerror', None) or error}") from None
    except sqlite3.Error as error:
        cause = _IN_USE if "locked" in str(error) else f"its database reports: {error}"
        raise LayerError(f"{place}: cannot be written: {cause}") from None


def is_database(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(SQLITE)) == SQLITE


def _update(path: Path, draft: Path, layers: Mapping[str, Layer], dropped: Collection[str]) -> None:
    """Changes a copy, and hands it back to SQLite as one transaction, which a GIS that has the file open will see."""
    with closing(sqlite3.connect(path, timeout=_PATIENCE)) as live:
        version = live.execute("pragma data_version").fetchone()
        with closing(sqlite3.connect(draft)) as copy:
            _copy(live, copy)
            with copy:
                for name in (*layers, *dropped):
                    _drop(copy, name)
            kept = _tables(copy)
        _add(layers, draft)
        with closing(sqlite3.connect(draft)) as copy:
            if not kept <= _tables(copy):  # pyogrio starts afresh if it cannot open a file
                raise LayerError("its other layers could not be kept; choose another name")
            if version != live.execute("pragma data_version").fetchone():
                raise LayerError(_IN_USE)
            _copy(copy, live)


def _copy(source: sqlite3.Connection, target: sqlite3.Connection) -> None:
    end = time.monotonic() + _PATIENCE

    def give_up_in_time(status: int, *_: int) -> None:
        if status in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED) and time.monotonic() > end:
            raise LayerError(_IN_USE)

    source.backup(target, progress=give_up_in_time)


def _tables(database: sqlite3.Connection) -> set[str]:
    return {name for (name,) in database.execute("select name from sqlite_master where type in ('table', 'view')")}


def _drop(database: sqlite3.Connection, name: str) -> None:
    """Removes a layer with its spatial index, and each mention of it in the GeoPackage's own tables."""
    if "gpkg_geometry_columns" in _tables(database):
        query = "select column_name from gpkg_geometry_columns where lower(table_name) = lower(?)"
        for (column,) in database.execute(query, [name]).fetchall():
            database.execute(f"drop table if exists {quoted(f'rtree_{name}_{column}')}")
    database.execute(f"drop table if exists {quoted(name)}")
    for (register,) in database.execute(_REGISTERS).fetchall():
        database.execute(f"delete from {quoted(register)} where lower(table_name) = lower(?)", [name])


def _add(layers: Mapping[str, Layer], path: Path) -> None:
    import pyogrio  # slow to import, and most reading does without it

    for name, layer in layers.items():
        options = {"DESCRIPTION": layer.description}
        if path.suffix == ".gpkg":
            taken = {title.casefold() for title in layer.columns}
            options |= {"FID": _free("fid", taken), "GEOMETRY_NAME": _free("geom", taken)}
        elif not any(isinstance(cell, list | dict) for cells in layer.columns.values() for cell in cells):
            options["AUTODETECT_JSON_STRINGS"] = "NO"  # or the name "[1]" becomes a list
        geometry, fields = common_type(layer.shapes), [_field(cells) for cells in layer.columns.values()]
        is_table = layer.is_table and path.suffix == ".gpkg"
        try:
            with warnings.catch_warnings(action="ignore"):
                pyogrio.raw.write(
                    str(path),
                    None if is_table else layer.shapes,
                    [values for values, _ in fields],
                    list(layer.columns),
                    field_mask=[empty for _, empty in fields],
                    layer=name,
                    geometry_type=None if is_table else geometry,
                    promote_to_multi=geometry == "MultiPolygon",
                    crs=layer.crs,
                    dataset_options={"VERSION": _GEOPACKAGE_VERSION} if path.suffix == ".gpkg" else None,
                    layer_options=options,
                )
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise LayerError(f"the format cannot hold the layer {name!r}, or the disk is full") from error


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
            if family is Real and int in kinds and has_long_ids(cells):
                break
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
