"""Files as other programs leave them. Each value must come back as it was written, or be refused by name."""

import json
import math
import shutil
import socket
import sqlite3
import struct
import zipfile
from contextlib import closing
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from fcnf_gis import LayerError, centres_and_outlines, list_layers, read_layer

UTM = "EPSG:25832"
LONG_IDS = [617700169958293503, None, 617700169958293505]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sites(**columns):
    count = max(map(len, columns.values()), default=1)
    return geopandas.GeoDataFrame(columns, geometry=shapely.points(5e5 + np.arange(count), 56e5), crs=UTM)


def read(path, encoding=None):
    (entry,) = list_layers(Path(path), path)
    return read_layer(Path(path), entry.name, path, encoding)


def patch(path, old, new):
    content = Path(path).read_bytes()
    assert old in content
    Path(path).write_bytes(content.replace(old, new))


def collection(*properties, geometry=None, **members):
    features = [{"type": "Feature", "properties": each, "geometry": geometry} for each in properties]
    return json.dumps({"type": "FeatureCollection", **members, "features": features})


@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson", "a.shp", "a.fgb", "a.parquet"])
def test_long_ids_and_names_like_dates_stay_as_they_are(name):
    names = ["10/11/12", "1950-06-31", "08:15:00"]
    frame = sites(key=pd.array(LONG_IDS, "Int64"), name=names)
    options = {"SPATIAL_INDEX": "NO"} if name == "a.fgb" else {}  # which would sort the features
    frame.to_parquet(name) if name == "a.parquet" else frame.to_file(name, **options)
    layer = read(name)
    assert (layer.columns, layer.crs) == ({"key": LONG_IDS, "name": names}, UTM)
    assert shapely.from_wkb(layer.shapes).tolist() == frame.geometry.tolist()


def test_geojson_keeps_lists_and_mixtures_and_forgives_a_hand_edit():
    rows = [{"reversed": [False, True], "kw": "n/a, ]"}, {"reversed": False, "kw": 5}]
    Path("a.geojson").write_text("// edited\n" + collection(*rows).replace("}]}", "},]}"))
    assert read("a.geojson").columns == {"reversed": [[False, True], False], "kw": ["n/a, ]", 5]}
    Path("a.geojson").write_text(collection(*rows).replace('"kw": 5', '\n"kw" 5'))
    with pytest.raises(LayerError, match="stops being JSON in line 2, at letter 6"):
        read("a.geojson")


def test_text_in_a_column_of_numbers_is_kept_whole():
    sites(kw=[30.0, 5.75], floors=[1, 2]).to_file("a.gpkg", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect("a.gpkg")) as database, database:
        database.execute("update a set kw = '1,250.5', floors = 2.5 where fid = 1")
    assert read("a.gpkg").columns == {"kw": ["1,250.5", 5.75], "floors": [2.5, 2]}
    sites(kw=[30.0, 5.75, None], erected=["19650000"] * 3).to_file("a.shp")
    patch("a.dbf", b"5.750000000000000", b"5,75             ")
    patch("a.dbf", b"erected\0\0\0\0C", b"erected\0\0\0\0D")
    assert read("a.shp").columns == {"kw": [30, "5,75", None], "erected": ["1965-00-00"] * 3}


@pytest.mark.parametrize(("rows", "message"), [(2, "3 shapes, and a.dbf has 2 rows"), (4, "a.dbf has 4 rows")])
def test_a_table_that_does_not_match_its_shapes_is_refused(rows, message):
    sites(kw=[1, 2, 3]).to_file("a.shp")
    sites(kw=range(rows)).to_file("b.shp")
    shutil.copy("b.dbf", "a.dbf")
    with pytest.raises(LayerError, match=message):
        read("a.shp")


@pytest.mark.parametrize("part", ["a.shp", "a.shx", "a.dbf"])
def test_a_shapefile_that_is_cut_short_is_refused(part):
    sites(kw=[1, 2, 3]).to_file("a.shp")
    Path(part).write_bytes(Path(part).read_bytes()[:-8])
    with pytest.raises(LayerError, match=f"{part} is cut short"):
        read("a.shp")


def test_a_row_that_is_marked_as_deleted_takes_its_shape_with_it():
    sites(name=["a", "b", "c"]).to_file("a.shp")
    patch("a.dbf", b" b ", b"*b ")
    layer = read("a.shp")
    assert (layer.columns["name"], centres_and_outlines(layer.shapes)[0][:, 0].tolist()) == (["a", "c"], [5e5, 5e5 + 2])


@pytest.mark.parametrize(
    ("name", "encoding", "cpg", "given", "remark"),
    [
        ("Mühle", "utf-8", None, None, ""),
        ("Mühle", "utf-8", "UTF-8", "cp850", ""),
        ("Mühle", "utf-8", "1252", None, ""),
        ("Mühle", "cp1252", None, "latin-1", ""),
        ("Mühle", "cp1252", "UTF-8", None, "read as Windows-1252"),
        ("Mühle", "cp850", None, "cp850", ""),
        ("Ферма", "cp1251", "ANSI 1251", "cp850", "as its .cpg file says"),
        ("Łódź", "iso8859-2", "88592", None, ""),
        ("東京", "cp932", "SJIS", None, ""),
    ],
)
def test_a_shapefiles_encoding(name, encoding, cpg, given, remark):
    sites(name=["x" * 9]).to_file("a.shp")
    patch("a.dbf", b"x" * 9, name.encode(encoding).ljust(9))
    Path("a.cpg").write_text(cpg) if cpg else Path("a.cpg").unlink()
    layer = read("a.shp", given)
    assert (layer.columns["name"], [remark in each for each in layer.remarks]) == ([name], [True] * bool(remark))


@pytest.mark.parametrize(("name", "part"), [("a.shp", "a.dbf"), ("a.gpkg", "a.gpkg"), ("a.fgb", "a.fgb")])
def test_a_stray_byte_spoils_only_its_own_letter(name, part):
    sites(address=["Mühlweg", "Poststraße"]).to_file(name, SPATIAL_INDEX="NO")
    patch(part, "aße".encode(), b"a\xc3?e")
    layer = read(name)
    assert layer.columns["address"] == ["Mühlweg", "Poststra\ufffd?e"]
    assert "the column 'address' has bytes that are not utf-8" in layer.remarks[0]


def test_a_prj_may_be_damaged_or_not_unicode():
    sites().to_file("a.shp")
    whole = Path("a.prj").read_text()
    Path("a.prj").write_text(whole[:200])
    assert (read("a.shp").crs, "a.prj is damaged" in read("a.shp").remarks[0]) == (None, True)
    Path("a.prj").write_text(whole.replace("ETRS_1989_UTM_Zone_32N", "Système").replace("500000.0", "5.0"), "cp1252")
    assert "Système" in read("a.shp").crs


@pytest.mark.parametrize("folder_name", ["!data", "a;b", "what?#%20", "x.zip!y"])
@pytest.mark.parametrize("name", ["new!.gpkg", "new!.shp", "new!.fgb"])
def test_no_letter_of_a_path_is_syntax(folder_name, name):
    Path("plain").mkdir()
    sites(kw=[7]).to_file(f"plain/{name.replace('!', '')}")
    for path in Path("plain").rename(folder_name).iterdir():
        path.rename(path.with_stem("new!"))
    assert read(f"{folder_name}/{name}").columns == {"kw": [7]}


def test_an_archive_may_hold_folders_and_litter_and_a_damaged_layer_hides_nothing():
    Path("top/inner").mkdir(parents=True)
    sites(kw=[7]).to_file("top/inner/homes.shp")
    shutil.make_archive("a", "zip", ".", "top")
    with zipfile.ZipFile("a.zip", "a") as archive:
        for litter in ("__MACOSX/top/._homes.shp", "top/homes.shp.xml", "readme.txt"):
            archive.writestr(litter, "litter")
    assert read("a.zip").columns == {"kw": [7]}
    with zipfile.ZipFile("a.zip", "a") as archive:
        archive.write("top/inner/homes.shp", "new/homes.shp")
    names = [entry.name for entry in list_layers(Path("a.zip"), "a.zip")]
    assert names == ["new/homes.shp/homes", "top/inner/homes.shp/homes"]
    with pytest.raises(LayerError, match=r"a.zip, new/homes.shp: homes.shx is missing"):
        read_layer(Path("a.zip"), names[0], "a.zip")


def saved_shape(shape, name):
    pyogrio.raw.write(name, np.array([shape], object), [np.array([5])], ["kw"], geometry_type="Unknown", crs=UTM)
    return read(name).shapes


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", ["a.shp", "a.gpkg"])
def test_a_solid_stands_on_its_footprint(name):
    def face(*corners):
        return struct.pack("<BIII12d", 1, 1017, 1, 4, *np.ravel([*corners, corners[0]]))

    roof = face((0, 0, 6), (10, 0, 6), (10, 4, 6)) + face((0, 0, 6), (10, 4, 6), (0, 4, 6))
    wall, half_floor = face((0, 0, 0), (10, 0, 0), (10, 0, 6)), face((0, 0, 0), (10, 0, 0), (10, 4, 0))
    centres, _ = centres_and_outlines(saved_shape(struct.pack("<BII", 1, 1016, 4) + roof + wall + half_floor, name))
    assert centres[0] == pytest.approx([5, 2])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(("through", "end", "turns"), [((10, 10), (20, 0), 0.5), ((10, -10), (10, 10), 0.75)])
def test_a_curve_keeps_its_length(through, end, turns):
    lead, arc = struct.pack("<BII4d", 1, 2, 2, -5, 0, 0, 0), struct.pack("<BII6d", 1, 8, 3, 0, 0, *through, *end)
    (line,) = shapely.from_wkb(saved_shape(struct.pack("<BII", 1, 9, 2) + lead + arc, "a.gpkg"))
    assert (line.length, line.coords[-1]) == (pytest.approx(5 + 20 * math.pi * turns, rel=1e-3), end)


def test_a_part_of_one_point_costs_a_line_nothing_else():
    parts = [[[0, 0], [3, 4]], [[9, 9]]]
    Path("a.geojson").write_text(collection({}, geometry={"type": "MultiLineString", "coordinates": parts}))
    binary = struct.pack("<BII BII4d BII2d", 1, 5, 2, 1, 2, 2, 0, 0, 3, 4, 1, 2, 1, 9, 9)
    for shapes in (read("a.geojson").shapes, saved_shape(binary, "a.gpkg")):
        assert centres_and_outlines(shapes)[0].tolist() == [[1.5, 2]]


def test_a_layer_of_terrain_does_not_keep_the_others_from_being_read():
    for name in ("homes", "terrain"):
        sites(kw=[7]).to_file("a.gpkg", layer=name)
    with closing(sqlite3.connect("a.gpkg")) as database, database:
        database.execute("update gpkg_geometry_columns set geometry_type_name = 'TIN' where table_name = 'terrain'")
    assert [entry.geometry for entry in list_layers(Path("a.gpkg"), "a")] == ["Point", "Tin"]
    assert read_layer(Path("a.gpkg"), "homes", "a").columns == {"kw": [7]}


@pytest.mark.parametrize("name", ["a.gml", "a.kml", "a.tab", "a.mif", "a.gdb", "a.sqlite", "a.geojsonl"])
@pytest.mark.filterwarnings("ignore")
def test_the_less_usual_formats_are_read_and_leave_no_file_behind(name):
    sites(kw=[7.5]).to_crs(4326).to_file(
        name, driver={"a.gdb": "OpenFileGDB", "a.kml": "LIBKML", "a.sqlite": "SQLite"}.get(name)
    )
    before = set(Path().iterdir())
    layer = read(name)
    assert (layer.columns["kw"], set(Path().iterdir())) == ([7.5], before)
    assert centres_and_outlines(layer.shapes)[0][0] == pytest.approx([9, 50.5519], abs=1e-4)


@pytest.fixture
def server(monkeypatch):
    """Yields the address of a port that never answers, and fails the test if anything has called there."""
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.create_server(("127.0.0.1", 0)) as port:
        yield f"http://127.0.0.1:{port.getsockname()[1]}"
        port.setblocking(False)
        with pytest.raises(BlockingIOError):
            port.accept()


@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg", "a.shp", "a.vrt", "a.gml", "a.kml", "a.csv", "a.xml"])
def test_a_file_that_only_names_an_address_or_another_file_is_refused(server, name):
    sites(kw=[7]).to_file("other.gpkg", layer="a")
    texts = [f"<OGRWFSDataSource><URL>{server}</URL></OGRWFSDataSource>"]
    for source in (f"{server}/a", Path("other.gpkg").absolute()):
        layer = f'<OGRVRTLayer name="a"><SrcDataSource>{source}</SrcDataSource></OGRVRTLayer>'
        texts.append(f'<OGRVRTDataSource xmlns:gml="http://www.opengis.net/gml">{layer}</OGRVRTDataSource>')
    for text in texts:
        Path(name).write_text(text)
        with zipfile.ZipFile("a.zip", "w") as archive:
            archive.write(name)
        for path in (name, "a.zip"):
            with pytest.raises(LayerError, match="cannot be read"):
                read(path)


def test_links_to_systems_and_schemas_are_not_followed(server):
    Path("systems").write_text("<1> +proj=utm +zone=32 +ellps=GRS80 <>\n")
    names = [f"{server}/crs", f"+init={Path('systems').absolute()}:1", f"+proj=utm +zone=32 +nadgrids={server}/grid"]
    for member in ({"href": server}, {"url": server}, *({"name": name} for name in names)):
        Path("a.geojson").write_text(collection({"kw": 7}, crs={"type": "link", "properties": member}))
        layer = read("a.geojson")
        assert (layer.columns, "names no known coordinate system" in layer.remarks[0]) == ({"kw": [7]}, True)
    schema = f"{server}/wfs?SERVICE=WFS&amp;VERSION=1.0.0&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=t:homes"
    Path("a.gml").write_text(
        '<wfs:FeatureCollection xmlns:wfs="http://www.opengis.net/wfs" xmlns:gml="http://www.opengis.net/gml" '
        f'xmlns:t="urn:t" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="urn:t {schema}">'
        f'<gml:featureMember><t:homes><t:kw>7</t:kw><t:place><gml:Point srsName="{server}/crs">'
        "<gml:pos>1 2</gml:pos></gml:Point></t:place></t:homes></gml:featureMember></wfs:FeatureCollection>"
    )
    assert read("a.gml").columns["kw"] == [7]
    Path("a.kml").write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document><NetworkLink><Link><href>{server}/a.kml</href></Link>'
        f"</NetworkLink><Placemark><styleUrl>{server}/b.kml#c</styleUrl><Point><coordinates>1,2</coordinates></Point>"
        "</Placemark></Document></kml>"
    )
    assert centres_and_outlines(read("a.kml").shapes)[0].tolist() == [[1, 2]]
