"""GeoParquet, which the GDAL in pyogrio's wheels cannot read."""

import json
from dataclasses import replace
from typing import Any

from fcnf_gis import wkb
from fcnf_gis.files.entry import Entry, File
from fcnf_gis.layer import common_type
from fcnf_gis.plane import DEGREES, stated_system


def recognises(file: File) -> bool:
    return file.start.startswith(b"PAR1")


def entries(file: File) -> list[Entry]:
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    from fcnf_gis.files.arrow import layer_of

    try:
        with file.path.open("rb") as content:
            table = ParquetFile(content).read()
        geo = json.loads((table.schema.metadata or {}).get(b"geo", "{}"))
        shape = geo.get("primary_column")
        facts: dict[str, Any] = geo["columns"][shape] if shape else {"crs": None}
        boxes = {path[0] for path in facts.get("covering", {}).get("bbox", {}).values()}
        table = table.drop_columns(list(boxes))
        if shape and (kind := facts["encoding"].lower()) != "wkb":
            shapes = [_shape(kind, cell) for cell in table[shape].to_pylist()]
            table = table.drop_columns(shape).append_column(shape, pa.array(shapes, pa.large_binary()))
        layer = layer_of(file, table, shape, _crs(facts), key="__index_level_0__")
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError, AttributeError):
        raise file.unreadable("it begins as a Parquet file, but is damaged") from None
    geometry = shape and common_type(layer.shapes)
    return [Entry(file.path.stem, geometry, tuple(layer.columns), lambda place: replace(layer, place=place))]


def _crs(facts: dict[str, Any]) -> str | None:
    if "crs" not in facts:
        return DEGREES
    return facts["crs"] and stated_system(facts["crs"] if isinstance(facts["crs"], str) else json.dumps(facts["crs"]))


def _shape(kind: str, cell: Any) -> bytes | None:
    """GeoArrow's encodings nest lists as GeoJSON does, with a record for each position."""

    def coordinates(part: Any) -> Any:
        return [part["x"], part["y"]] if isinstance(part, dict) else list(map(coordinates, part))

    return None if cell is None else wkb.of_geojson({"type": kind, "coordinates": coordinates(cell)})
