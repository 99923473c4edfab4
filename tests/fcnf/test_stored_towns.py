"""One town in each GIS format, encoding and coordinate system gives one network."""

import contextlib
import json
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
import shapely
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import fcnf
from small_layers import built, frame

LETTERS = {"utf-8": "üßЖ東", "cp1252": "üßé€", "cp850": "üßéñ", "cp1251": "ЖФяю", "cp932": "東京ソ表"}
SYSTEMS = (25832, 25833, 4647, 3035, 3857, 4326, 4258)
"""They share a datum, for PROJ changes one only to a metre or so."""


def shapefile(layer, name, encoding):
    layer.to_file(f"{name}.shp", encoding=encoding)
    return f"{name}.shp"


def bare_shapefile(layer, name, encoding):
    Path(path := shapefile(layer, name, encoding)).with_suffix(".cpg").unlink()
    return path


def zipped(layer, name, encoding):
    Path(name).mkdir()
    shapefile(layer, f"{name}/{name}", encoding)
    return shutil.make_archive(name, "zip", ".", name)


def geojson(layer, name, encoding):
    Path(f"{name}.geojson").write_text(json.dumps(json.loads(layer.to_json()), ensure_ascii=False), encoding)
    return f"{name}.geojson"


def table(layer, name, encoding):
    layer.to_wkt(rounding_precision=-1).to_csv(f"{name}.csv", index=False, sep=";", encoding=encoding)
    Path(f"{name}.prj").write_text(layer.crs.to_wkt(), "utf-8")
    return f"{name}.csv"


def geopackage(layer, name, _):
    layer.to_file(f"{name}.gpkg")
    return f"{name}.gpkg"


def flatgeobuf(layer, name, _):
    layer.to_file(f"{name}.fgb", SPATIAL_INDEX="NO")
    return f"{name}.fgb"


def geoparquet(layer, name, _):
    layer.to_parquet(f"{name}.parquet")
    return f"{name}.parquet"


def geoarrow(layer, name, _):
    layer.to_parquet(f"{name}.parquet", geometry_encoding="geoarrow", write_covering_bbox=True)
    return f"{name}.parquet"


@st.composite
def towns(draw, letters):
    """Side streets cross a main street, and each has a house beside it."""
    words = st.text(letters, min_size=3, max_size=5).map("{} 1".format) | st.sampled_from(["10/11/12", "007", "1e3"])
    names = draw(st.lists(words, min_size=1, max_size=3, unique=True))
    sides = [(60 * number + draw(st.integers(0, 9)), draw(st.integers(40, 90))) for number in range(1, len(names) + 1)]
    loads = [draw(st.integers(1, 999)) / 4 for _ in names]
    return {
        "routes": frame(
            [shapely.LineString(line) for line in [[(0, 0), (300, 0)], *([(x, -20), (x, y)] for x, y in sides)]]
        ),
        "customers": frame([shapely.box(x + 5, y - 15, x + 15, y - 5) for x, y in sides], name=names, kw=loads),
        "sources": frame(["POINT (10 -10)"], name=[letters]),
    }


def links_of(model):
    names = model.nodes.name
    ends = [(names[tail], names[head]) for tail, head in zip(model.arcs.tail, model.arcs.head, strict=True)]
    return names, model.nodes.demand.tolist(), ends


@pytest.mark.filterwarnings("ignore::fcnf.InputWarning")
@pytest.mark.parametrize(
    "store", [shapefile, bare_shapefile, zipped, geojson, table, geopackage, flatgeobuf, geoparquet, geoarrow]
)
@settings(max_examples=4, phases=[Phase.generate])
@given(data=st.data(), encoding=st.sampled_from([*LETTERS]), output=st.sampled_from(["town.gpkg", "town.geojson"]))
def test_a_town_gives_the_same_network_however_it_is_stored(store, data, encoding, output):
    town = data.draw(towns(LETTERS[encoding]))
    expected, _ = built(town)
    with TemporaryDirectory() as folder, contextlib.chdir(folder):
        moved = {role: layer.to_crs(data.draw(st.sampled_from(SYSTEMS))) for role, layer in town.items()}
        model, _ = built({role: store(layer, role, encoding) for role, layer in moved.items()}, encoding=encoding)
        fcnf.write(model, output)
        found = fcnf.read(output)
    assert links_of(found) == links_of(expected)
    assert found.arcs.fixed_cost == pytest.approx(expected.arcs.fixed_cost, rel=2e-3)
    assert moved["routes"].crs.equals(found.geography.crs, ignore_axis_order=True)
