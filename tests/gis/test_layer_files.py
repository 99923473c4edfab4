import datetime

import numpy as np
import pytest
import shapely

from fcnf_gis import Layer, LayerError, list_layers, read_layer, write_layer
from fcnf_gis.page import Page, tile_source

COLUMNS = {
    "text": ["Mühle 東京", None],
    "whole": [None, 2**40],
    "real": [1 / 3, None],
    "flag": [None, True],
    "fid": [7, 7],
    "geom": ["a", "b"],
}


@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson"])
def test_a_layer_reads_back_as_it_was_written(tmp_path, name):
    shapes = shapely.to_wkb([shapely.Point(500000.25, 5600000.5), None])
    columns = COLUMNS | {"day": [datetime.date(2020, 2, 29), None]}
    write_layer(Layer(name, "EPSG:25832", shapes, columns, description="ours"), tmp_path / name, "sites")
    assert [entry.name for entry in list_layers(tmp_path / name, name)] == ["sites"]
    found = read_layer(tmp_path / name, "sites", name)
    assert (found.crs, found.description, found.shapes.tolist()) == ("EPSG:25832", "ours", shapes.tolist())
    assert found.columns == COLUMNS | {"day": ["2020-02-29", None]}


def test_a_damaged_file_is_named(tmp_path):
    (tmp_path / "a.gpkg").write_text("name,kw\n")
    with pytest.raises(LayerError, match="streets: cannot be read: it is not a GeoPackage"):
        list_layers(tmp_path / "a.gpkg", "streets")


@pytest.mark.parametrize("kind", ['"type": "feature",', ""])
def test_a_feature_that_gdal_would_pass_over_is_refused(tmp_path, kind):
    rest = '"properties": {}, "geometry": {"type": "Point", "coordinates": [1, 2]}'
    features = f'[{{"type": "Feature", {rest}}}, {{{kind} {rest}}}]'
    (tmp_path / "a.geojson").write_text(f'{{"type": "FeatureCollection", "features": {features}}}')
    with pytest.raises(LayerError, match="sites: entry 2 of its features must have the type 'Feature'"):
        read_layer(tmp_path / "a.geojson", "a", "sites")


def test_a_page_holds_its_own_scripts_and_no_markup_of_the_users():
    corners = np.array([(0.0, 0), (10, 10)])
    page = Page(corners, metres=1)
    page.lines([corners], "#000000", np.ones(1), ["</script><b>a"])
    page.explain("<b>b", "line", "#000000", 1)
    html = page.html("<b>c", {"<b>d": "<b>e"})
    assert "<script src" not in html
    assert [letter for letter in "abcde" if f"<b>{letter}" in html] == []


def test_tiles_are_a_provider_or_an_address():
    assert "OpenStreetMap" in tile_source("OpenStreetMap.Mapnik").attribution
    assert tile_source("http://localhost/{z}/{x}/{y}.png").url == "http://localhost/{z}/{x}/{y}.png"
    for tiles in ("Nonesuch", "http://localhost/a.png", "Thunderforest.Landscape"):
        with pytest.raises(LayerError, match="not a provider of tiles that needs no key"):
            tile_source(tiles)
