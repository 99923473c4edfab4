"""From a table of Arrow's to a layer. Arrow keeps whole numbers whole, though some cells be empty."""

from typing import Any

import pyarrow as pa

from fcnf_gis import wkb
from fcnf_gis.files.entry import File
from fcnf_gis.files.text import Undecoded, as_unicode
from fcnf_gis.layer import Layer


def layer_of(file: File, table: Any, shape: str | None, crs: str | None, key: str | None = None) -> Layer:
    """`shape` names the column of well-known binary, and `key` that of the ids."""
    columns = {title: _cells(table.column(at)) for at, title in enumerate(table.column_names)}
    blobs: list[Any] = columns.pop(shape) if shape in columns else [None] * len(table)
    ids = columns.pop(key) if key in columns else ()
    return as_unicode(Layer(file.place, crs, wkb.simple(file.paced(blobs)), columns, ids), file.encoding)


def _cells(column: Any) -> list[object]:
    if pa.types.is_temporal(column.type) and not pa.types.is_interval(column.type):
        column = column.cast(pa.string())
    elif pa.types.is_float32(column.type) or pa.types.is_decimal(column.type):
        is_whole = getattr(column.type, "scale", None) == 0
        return [cell and (int(cell) if is_whole else float(cell)) for cell in column.cast(pa.string()).to_pylist()]
    try:
        return [cell if cell == cell else None for cell in column.to_pylist()]
    except UnicodeError:
        return [cell and Undecoded(cell) for cell in column.cast(pa.large_binary()).to_pylist()]
