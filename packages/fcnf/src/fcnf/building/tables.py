"""Tables as layers: a row's shape is in two columns of coordinates, or in one of well-known text."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from fcnf.building.attributes import Attributes
from fcnf.errors import InputError, note
from fcnf.formats.source import DecimalMark
from fcnf.formats.tables import cells
from fcnf.formats.tables.cells import CellError
from fcnf.formats.tables.finding import grids_in
from fcnf.formats.tables.grid import Grid, find_header
from fcnf.formats.tables.headers import PLACES
from fcnf_gis import DEGREES, Layer, points_at
from fcnf_gis.files.entry import Entry, File
from fcnf_gis.files.shapefile import system_beside
from fcnf_gis.shapes import shape_in_text

_NO_SHAPE: tuple[bytes | None, str | None] = None, None
_ANGLE = re.compile(r"([NSEW]?) *([-+]?[\d.]+) *°? *(?:([\d.]+) *['′’] *(?:([\d.]+) *(?:[\"″”]|''))?)? *([NSEW]?)")


def entries_in_table(path: Path, encoding: str | None) -> list[Entry]:
    """Returns a layer without shapes for each sheet that says where its rows are, or else for the first."""
    grids = grids_in(path, encoding)
    placed = [grid for grid in grids if find_header(grid.rows, PLACES)[0]]
    return [_entry(grid, path) for grid in placed or grids[:1]]


def with_shapes(layer: Layer, decimal: DecimalMark | None) -> Layer:
    """Returns the layer, with the shapes that its columns give if it has none of its own."""
    if layer.shapes.any() or not len(layer):
        return layer
    table, titles = Attributes(layer, decimal), {PLACES.column_of(title): title for title in reversed([*layer.columns])}
    if "wkt" in titles:
        shapes, systems = zip(*table.converted(titles["wkt"], _shape, _NO_SHAPE), strict=True)
        columns = {title: column for title, column in layer.columns.items() if title != titles["wkt"]}
        crs = next(filter(None, systems), layer.crs)
        return replace(layer, crs=crs, shapes=np.array(shapes, object), columns=columns)
    if "longitude" in titles and "latitude" in titles:
        places = np.column_stack(
            [table.converted(titles[axis], _angle, math.nan) for axis in ("longitude", "latitude")]
        )
        return replace(layer, crs=DEGREES, shapes=points_at(places))
    if "x" in titles and "y" in titles:
        return replace(layer, shapes=points_at(np.column_stack([table.numbers(titles[x], math.nan) for x in "xy"])))
    raise InputError(
        f"{layer.place}: has no shapes, and no coordinates in columns longitude and latitude, x and y, or WKT; "
        f"{layer.contents()}"
    )


def _entry(grid: Grid, path: Path) -> Entry:
    if not grid.rows:
        raise InputError(f"{grid.place}: is empty")
    header = find_header(grid.rows, PLACES)[1]
    body, titles = grid.below(header), [cells.name_in(cell) for cell in grid.rows[header]]
    if len(body.rows) > 1 and not any(re.search(r"\b\d", str(column[0])) for column in body.columns):
        note(f"{grid.place}, row {body.rows[0] + grid.first_row}: left out, as a row of units")
        body = body.without([0])
    ids, by_column = (body.rows + grid.first_row).tolist(), [column.tolist() for column in body.columns]
    if len(titles) == 1 and grid.separator:  # a lone column of well-known text needs no quotes round its commas
        by_column = [[grid.separator.join(map(str, filter(None, row))) for row in zip(*by_column, strict=True)]]
    for beyond in by_column[len(titles) :]:
        for row in (row for row, cell in zip(ids, beyond, strict=True) if not cells.is_blank(cell)):
            raise InputError(f"{grid.place}, row {row}: has more cells than the header; quote any that hold a comma")
    columns: dict[str, list[object]] = {}
    for title, column in zip(titles, by_column, strict=False):
        if title in columns:
            raise InputError(f"{grid.place}: two columns are called {title!r}; rename one")
        if title:
            columns[title] = [None if cells.is_blank(cell) else cell for cell in column]
    crs, remarks = system_beside(File(path, str(path)))
    layer = Layer(grid.place, crs, np.full(len(ids), None), columns, ids, remarks=remarks)
    return Entry(grid.sheet or path.stem, None, tuple(columns), lambda _: layer)


def _shape(cell: object) -> tuple[bytes | None, str | None]:
    shape, crs = shape_in_text(str(cell))
    if shape is None:
        raise CellError(f"{str(cell)[:40]!r} is not a shape in well-known text, such as POINT (9.5 51.2)")
    return shape, crs


def _angle(cell: object) -> float:
    """Reads degrees, with either decimal mark, and perhaps with minutes, seconds and a quarter of the compass."""
    if found := _ANGLE.fullmatch(str(cell).strip().upper().replace(",", ".").replace("−", "-")):
        before, *parts, after = found.groups("")
        if all(part.count(".") <= 1 and part != "." for part in parts):
            size = sum(abs(float(part or 0)) / 60**power for power, part in enumerate(parts))
            return -size if {before, after, parts[0][0]} & {"S", "W", "-"} else size
    return cells.number_in(cell, None)
