"""Networks and plans as GeoPackages, GeoJSON files and GeoDataFrames."""

import json
import pickle
import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas
import pandas as pd
import pytest

import fcnf
from fcnf.formats.deadline import OutOfTimeError, reading_within
from fcnf_core import Budget
from named_models import optimum
from small_layers import UTM, built, frame, hamlet

SIZES = pd.DataFrame({"name": ["small", "large"], "capacity": [30, 100], "fixed_cost_per_m": [2, 5]})
COST = 2 * 150 + 700


@pytest.fixture
def town(folder):
    layers = hamlet()
    layers["routes"] = layers["routes"].assign(surface=["tar", None], flow=[1, 2], NAME=["M", "L"])
    layers["customers"]["boiler"] = [None, 700]
    layers["sources"]["most"] = 50
    fcnf.write(built(layers, sizes=SIZES, skip_cost="boiler", source_capacity="most")[0], "town.gpkg")
    return "town.gpkg"


def edit(path, statement):
    """As a GIS would, but without the triggers that keep its spatial index."""
    with closing(sqlite3.connect(path)) as database, database:
        for (name,) in database.execute("select name from sqlite_master where type = 'trigger'").fetchall():
            database.execute(f'drop trigger "{name}"')
        database.execute(statement)


@pytest.mark.parametrize(("plan", "nodes"), [("plan.gpkg", "plan.gpkg"), ("plan.geojson", "plan_nodes.geojson")])
def test_a_plan_keeps_the_shapes_the_system_and_the_users_columns(command, town, plan, nodes):
    assert command("solve", town, "-o", plan, "-o", "plan.json").code == 0
    arcs, nodes = geopandas.read_file(plan, layer="arcs"), geopandas.read_file(nodes, layer="nodes")
    assert arcs.crs == nodes.crs == UTM
    assert arcs.flow.tolist() == json.loads(Path("plan.json").read_text())["flow"]
    assert arcs.length.tolist() == pytest.approx(arcs.length_m.tolist())
    main = arcs[(arcs.name == "Main") & arcs.to_build]
    assert (main.length.sum(), set(main.surface), set(main["flow (input)"])) == (130, {"tar"}, {1})
    assert set(main["NAME (2)"]) == {"M"}
    assert len(main.geometry.iloc[0].coords) == 3
    assert nodes.set_index("name").loc["Farm", ["kw", "served", "unmet"]].tolist() == [5, False, 5]


@pytest.mark.parametrize("plan", ["plan.gpkg", "plan.geojson"])
def test_a_plan_can_be_checked_started_from_and_solved_again(command, town, plan):
    command("solve", town, "-o", plan)
    assert f"feasible.\nCost: {COST:,}" in command("check", town, plan).out
    assert f"Cost     {COST:,}" in command("solve", town, "--method", "mcf", "--start", plan).out
    again, first = fcnf.read(plan), fcnf.read(town)
    assert optimum(again) == pytest.approx(COST)
    assert (again.arcs.other, again.nodes.other) == (first.arcs.other, first.nodes.other)
    assert again.geography.outlines.astype(bool).sum() == 2


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.geojson", "a.fcnf", "a.mps", "a.gpkg.gz"])
def test_a_converted_town_has_the_same_optimum(command, town, name):
    outcome = command("convert", town, name)
    is_table = name == "a.csv"
    assert (outcome.code, "give --spare-supply" in outcome.err) == (0, is_table)
    assert fcnf.solve(fcnf.read(name), spare_supply=is_table, time_limit=60).objective == pytest.approx(COST)


def test_tables_become_layers_and_come_back(command):
    command("example", ".")
    for step in (("arcs.csv", "a.gpkg"), ("a.gpkg", "b.csv"), ("arcs.csv", "c.csv")):
        assert command("convert", *step).code == 0
    for name in ("{}.csv", "{}_nodes.csv"):
        assert Path(name.format("b")).read_text() == Path(name.format("c")).read_text()


def test_frames_and_pickles_keep_the_geography(town):
    model = fcnf.read(town)
    arcs, nodes = fcnf.to_frames(pickle.loads(pickle.dumps(fcnf.solve(model, time_limit=60))))
    assert (type(arcs), arcs.crs, nodes.area.sum()) == (geopandas.GeoDataFrame, UTM, 200)
    dearer = fcnf.from_frames(arcs, nodes.assign(skip_cost=2 * nodes.skip_cost))
    assert optimum(dearer) == pytest.approx(5 * 110 + 2 * 260)
    assert dearer.geography.lines.tolist() == model.geography.lines.tolist()


def test_a_town_may_be_edited_in_a_gis(town):
    edit(town, "update nodes set skip_cost = null")
    assert optimum(fcnf.read(town)) == pytest.approx(5 * 110 + 2 * 260)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("update arcs set fixed_cost = -1 where fid = 2", "layer 'arcs', feature 2.*'fixed_cost': -1 must be zero or"),
        (
            "update arcs set \"to\" = 'Fram' where fid = 1",
            "feature 1.*'Fram' is not in the table of nodes; did you mean",
        ),
        ("update arcs set option_of = 'all'", "feature 3.*has other ends than the first option of 'all'"),
        ("update nodes set name = 'Inn' where fid = 3", "'Inn' is already the node of feature 2"),
        ("alter table arcs rename column capacity to capacty", "'capacty' is not a known column"),
        ("update gpkg_contents set description = 'fcnf format 9'", "its version is 9, and this fcnf reads versions 1"),
    ],
)
def test_a_bad_edit_is_named(town, statement, message):
    edit(town, statement)
    with pytest.raises(fcnf.InputError, match=message):
        fcnf.read(town)


@pytest.mark.parametrize("name", ["streets.gpkg", "streets.geojson", "streets.shp"])
def test_streets_given_to_solve_point_to_build(command, name):
    hamlet()["routes"].to_file(name)
    outcome = command("solve", name)
    assert (outcome.code, "`fcnf build`" in outcome.err) == (2, True)


@pytest.mark.parametrize("keep", [0, 50, 5000, 40_000])
def test_a_cut_file_is_refused(command, town, keep):
    Path(town).write_bytes(Path(town).read_bytes()[:keep])
    outcome = command("solve", town)
    assert (outcome.code, outcome.err.count("\n"), town in outcome.err) == (2, 1, True)


def test_geojson_in_a_system_without_a_code_is_written_in_degrees(folder):
    layers = hamlet()
    layers["routes"] = layers["routes"].to_crs("+proj=tmerc +lon_0=9.1 +ellps=GRS80")
    with pytest.warns(fcnf.InputWarning, match="in degrees"):
        fcnf.write(built(layers)[0], "town.geojson")
    assert geopandas.read_file("town.geojson").to_crs(UTM).total_bounds[0] == pytest.approx(500_000, abs=0.01)


@pytest.mark.parametrize("name", ["town.gpkg", "town.csv"])
@pytest.mark.filterwarnings("ignore::fcnf.InputWarning")
def test_a_users_column_with_one_of_our_titles_plays_no_part_unasked(folder, name):
    layers = hamlet()
    layers["customers"] = layers["customers"].assign(skip_cost=1, unmet_cost=0, supply=99, id=7, x=0)
    layers["routes"] = layers["routes"].assign(option_of="all", existing=1, capacity=1, source=1, target=2, oneway=1)
    fcnf.write(built(layers)[0], name)
    assert optimum(fcnf.read(name), spare_supply=True) == pytest.approx(2 * 370)


@pytest.mark.filterwarnings("ignore:.crs. was not provided")
def test_a_layers_columns_are_doubted_as_a_tables_are(command):
    command("example", ".")
    fcnf.write(fcnf.read("arcs.csv"), "a.gpkg")
    arcs = geopandas.read_file("a.gpkg", layer="arcs")
    arcs.drop(columns="two_way").assign(losses=0.1, oneway=False).to_file("a.gpkg", layer="arcs")
    said = command("info", "a.gpkg").err
    assert "'losses' is kept, but plays no part" in said and "not 'oneway' are read as two_way" in said
    arcs.rename(columns={"unit_cost": "Unit cost (€)", "fixed_cost": "Fixed cost (k€)"}).to_file("a.gpkg", layer="arcs")
    assert "different units" in command("info", "a.gpkg").err


def layers_in(path):
    return set(geopandas.list_layers(path).name)


def test_a_geopackage_keeps_the_users_layers_and_loses_our_outdated_ones(town):
    hamlet()["routes"].to_file(town, layer="survey")
    geopandas.read_file(town, layer="arcs").to_file(town, layer="last_year", DESCRIPTION="fcnf format 1")
    layers = hamlet() | {"customers": frame(["POINT (130 10)"], kw=[30])}
    model, _ = built(layers, findings=town)
    fcnf.write(model, town)
    assert layers_in(town) == {"arcs", "nodes", "survey", "last_year", "findings"}
    assert geopandas.read_file(town, layer="survey").equals(hamlet()["routes"])
    assert len(geopandas.read_file(town, layer="arcs", bbox=(500_125, 5_650_005, 500_135, 5_650_015))) == 1
    assert optimum(fcnf.read(town)) == pytest.approx(2 * 150)


def test_a_users_layer_with_one_of_our_names_is_not_overwritten_and_no_time_is_lost(command, town):
    hamlet()["sources"].to_file("osm.gpkg", layer="Nodes")
    outcome = command("solve", town, "-o", "osm.gpkg")
    assert (outcome.code, outcome.out, "layer 'Nodes' was not written by fcnf" in outcome.err) == (2, "", True)
    assert layers_in("osm.gpkg") == {"Nodes"}


def test_a_geopackage_that_is_open_in_a_gis_is_updated_under_its_eyes(town, monkeypatch):
    monkeypatch.setattr("fcnf_gis.files.writing._PATIENCE", 0.01)
    model = built(hamlet(), fixed_cost_per_m=7)[0]
    with closing(sqlite3.connect(town, isolation_level=None)) as gis:
        gis.executescript("pragma journal_mode = wal; create table notes (remark); insert into notes values ('mine')")
        fcnf.write(model, town)
        assert gis.execute("select sum(fixed_cost), remark from arcs, notes").fetchone() == (7 * 420, "mine")
        gis.execute("begin immediate")
        with pytest.raises(fcnf.InputError, match="another program is writing to it"):
            fcnf.write(built(hamlet())[0], town)
        gis.execute("rollback")
        assert gis.execute("pragma integrity_check").fetchone() == ("ok",)
    assert optimum(fcnf.read(town)) == pytest.approx(7 * 370)
    assert [path.name for path in Path().iterdir()] == [town]


def test_a_log_that_has_lost_its_geopackage_is_not_laid_over_a_new_one(save):
    save("town.gpkg-wal", "edits")
    with pytest.raises(fcnf.InputError, match=r"town.gpkg-wal shows that a GIS has an earlier file"):
        fcnf.write(built(hamlet())[0], "town.gpkg")


def test_geojson_in_metres_comes_with_a_note(folder):
    with pytest.warns(fcnf.InputWarning, match="is in EPSG:25832.*a web map needs degrees"):
        fcnf.write(built(hamlet())[0], "town.geojson")


@pytest.mark.parametrize("name", ["long.gpkg", "long.geojson"])
def test_the_time_limit_cuts_the_reading_of_layers_short(folder, name):
    geopandas.GeoDataFrame({"from": ["a"] * 5000, "to": "b"}, geometry=[None] * 5000, crs=UTM).to_file(
        name, layer="arcs"
    )
    with pytest.raises(OutOfTimeError), reading_within(Budget(time_limit=0)):
        fcnf.read(name)


@pytest.mark.filterwarnings("ignore::fcnf.InputWarning")
def test_long_ids_and_odd_names_come_back_from_layers_and_frames(folder):
    keys, names = [617700169958293503, 617700169958293505], ['["a"]', "10/11/12"]
    model, _ = built(hamlet() | {"customers": hamlet()["customers"].assign(key=keys, name=names)})
    copies = [fcnf.from_frames(*fcnf.to_frames(model))]
    for name in ("town.gpkg", "town.geojson"):
        fcnf.write(model, name)
        copies.append(fcnf.read(name))
    assert [(copy.nodes.name[1:3], list(copy.nodes.other["key"][1:3])) for copy in copies] == [(names, keys)] * 3


@pytest.mark.filterwarnings("ignore::fcnf.InputWarning")
def test_sizes_are_a_plain_table_that_goes_when_the_network_has_none(save):
    save("arcs.csv", "from,to,length_m\na,b,10\n")
    save("nodes.csv", "name,supply,demand\na,1,\nb,,1\n")
    fcnf.write(fcnf.read("arcs.csv", sizes=SIZES), "a.gpkg")
    assert geopandas.list_layers("a.gpkg").set_index("name").geometry_type.isna()["sizes"]
    assert optimum(fcnf.read("a.gpkg")) == 20
    fcnf.write(fcnf.read("arcs.csv"), "a.gpkg")
    assert layers_in("a.gpkg") == {"arcs", "nodes"}
