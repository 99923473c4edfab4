"""`build`, on layers as they come and with the planner's choices."""

import gzip
import math
import shutil
import sys
from pathlib import Path

import geopandas
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import fcnf
from named_models import optimum
from small_layers import UTM, built, frame, hamlet

METRES = 370
SIZES = pd.DataFrame({"name": ["large", "small"], "capacity": [100, 30], "fixed_cost_per_m": [5, 2]})
BUILD = "build --routes routes.{0} --customers customers.{0} --sources sources.{0} --demand kw --fixed-cost-per-m 2"


def cost(layers, **options):
    return optimum(built(layers, **options)[0])


def saved(layers, suffix, **options):
    for role, layer in layers.items():
        layer.to_file(f"{role}.{suffix}", **options)
    return {role: f"{role}.{suffix}" for role in layers}


def changed(role, **columns):
    layers = hamlet()
    return layers | {role: layers[role].assign(**columns)}


def test_the_cost_is_that_of_the_lengths_and_the_flows():
    carried = 35 * 110 + 30 * 40 + 5 * 220
    assert cost(hamlet(), unit_cost_per_m=0.1) == pytest.approx(2 * METRES + 0.1 * carried)


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "shp"])
def test_each_format_in_a_mixture_of_systems(folder, suffix):
    systems = {"routes": "EPSG:3857", "customers": "EPSG:4326", "sources": "+proj=utm +zone=32 +units=ft +ellps=GRS80"}
    if suffix == "geojson":
        systems["sources"] = "EPSG:31467"
    model, notes = built(saved({role: layer.to_crs(systems[role]) for role, layer in hamlet().items()}, suffix))
    assert (optimum(model), notes) == (pytest.approx(2 * METRES, rel=1e-3), "")
    assert model.geography.crs == "EPSG:3857"


def test_packed_files(folder):
    paths = saved(hamlet(), "shp") | saved({"sources": hamlet()["sources"]}, "geojson")
    Path("sources.geojson.gz").write_bytes(gzip.compress(Path("sources.geojson").read_bytes()))
    Path("parts").mkdir()
    hamlet()["routes"].to_file("parts/streets.shp")
    shutil.make_archive("streets", "zip", "parts")
    assert cost(paths | {"routes": "streets.zip", "sources": "sources.geojson.gz"}) == pytest.approx(2 * METRES)


def test_layers_in_one_file_are_told_apart_or_asked_for(folder):
    for name, layer in zip(("streets", "houses", "plant"), hamlet().values(), strict=True):
        layer.to_file("all.gpkg", layer=name)
    paths = dict.fromkeys(hamlet(), "all.gpkg")
    assert cost(paths) == pytest.approx(2 * METRES)
    hamlet()["routes"].to_file("all.gpkg", layer="paths")
    with pytest.raises(fcnf.InputError, match=r"say which layer has the routes.*'streets' \(LineString\).*'paths'"):
        built(paths)
    with pytest.raises(fcnf.InputError, match="no layer is 'roads'; its layers are 'streets'"):
        built(paths | {"routes": "all.gpkg:roads"})
    assert cost(paths | {"routes": "all.gpkg:Streets"}) == pytest.approx(2 * METRES)


def test_a_shapefile_may_lack_its_system_and_its_code_page_and_cut_titles_short(folder):
    layers = changed("customers", name=["Трактир", "Ферма"])
    layers["customers"] = layers["customers"].rename(columns={"kw": "PEAK_LOAD_"})
    paths = saved(layers, "shp", encoding="cp1251")
    for name in ("customers.prj", "customers.cpg"):
        Path(name).unlink()
    with pytest.raises(fcnf.InputError, match=r"customers.shp: has no coordinate system.*x from 500075.*'PEAK_LOAD_'"):
        built(paths, demand="peak_load_kw")
    model, _ = built(paths, demand="peak_load_kw", crs=25832, encoding="cp1251")
    assert (model.nodes.name[1:3], optimum(model)) == (["Трактир", "Ферма"], pytest.approx(2 * METRES))
    Path("routes.prj").unlink()
    fcnf.write(built(paths, demand="peak_load_kw", crs=25832)[0], "town.gpkg")
    assert fcnf.read("town.gpkg").geography.crs == UTM
    Path("routes.shx").unlink()
    with pytest.raises(fcnf.InputError, match=r"routes\.shx is missing"):
        built(paths)


def test_a_system_that_every_layer_overrules_gets_a_note():
    assert "--crs 25833 is not used: each layer states its system" in built(hamlet(), crs=25833)[1]
    assert "--crs" not in built(hamlet(), crs=25832)[1]
    routes = hamlet()["routes"].to_crs(25833).set_crs(None, allow_override=True)
    assert "--crs" not in built(hamlet() | {"routes": routes}, crs=25833)[1]


@pytest.mark.parametrize(
    ("encoding", "given"), [("utf-8-sig", None), ("utf-16", None), ("cp1252", None), ("cp850", "cp850")]
)
def test_geojson_as_windows_saves_it(folder, encoding, given):
    paths = saved(changed("customers", name=["Mühle", "Hof"]), "geojson")
    Path("customers.geojson").write_text(Path("customers.geojson").read_text("utf-8"), encoding)
    assert built(paths, encoding=given)[0].nodes.name[1] == "Mühle"


def test_shapes_alone_will_do_for_routes_and_sources():
    layers = hamlet()
    assert cost(layers | {role: layers[role].geometry for role in ("routes", "sources")}) == pytest.approx(2 * METRES)


def test_with_no_supply_at_all_everyone_is_skipped():
    layers = changed("customers", boiler=[3, 4]) | {"sources": hamlet()["sources"].assign(most=0)}
    assert cost(layers, skip_cost="boiler", source_capacity="most") == 7


@pytest.mark.parametrize(
    ("cells", "options", "demands"),
    [
        (["30", " 5.5 "], {}, [30, 5.5]),
        (["1.030,5", "1.250"], {}, [1030.5, 1250]),
        (["1,250", "5"], {"decimal": "comma"}, [1.25, 5]),
        (np.array([0.1, 5], np.float32), {}, [0.1, 5]),
    ],
)
def test_numbers_stored_as_text_or_with_few_digits(folder, cells, options, demands):
    model, notes = built(saved(changed("customers", kw=cells), "gpkg"), **options)
    assert (model.nodes.demand[1:3].tolist(), notes) == (demands, "")


@pytest.mark.parametrize(
    ("layers", "options", "message"),
    [
        (hamlet(), {"demand": "kwh"}, "no column 'kwh': its columns are 'name', 'kw'; did you mean 'kw'"),
        (changed("customers", kw=["30", "n/a"]), {}, r"feature 1 \(name 'Farm'\), column 'kw': 'n/a' is not a number"),
        (changed("customers", kw=["1,250", "5"]), {}, "feature 0 .*'1,250'.*--decimal"),
        (changed("customers", kw=[30, -5]), {}, "feature 1 .*-5 must be zero or more"),
        (changed("customers", kw=[math.inf, 5]), {}, "inf must be finite"),
        (changed("customers", kw=[0, None]), {}, "no feature with a shape has a demand in the column 'kw'"),
        (changed("routes", old=["perhaps", "no"]), {"existing": "old"}, "feature 0 .*column 'old'"),
        (hamlet() | {"routes": "missing.gpkg"}, {}, "missing.gpkg: cannot be read"),
        (hamlet() | {"routes": pd.DataFrame()}, {}, "must be a path or a GeoDataFrame"),
        (hamlet(), {"crs": "metres"}, "'metres' is not a known coordinate system"),
        (hamlet(), {"fixed_cost_per_m": None}, "either a price .* or a table"),
        (hamlet(), {"fixed_cost_per_m": -1}, "--fixed-cost-per-m must be a finite number, zero or more"),
        (hamlet(), {"sizes": SIZES, "unit_cost_per_m": 1}, "unit costs go in that table"),
        (hamlet(), {"sizes": SIZES.assign(name="a")}, "row 1, column 'name': 'a' is already the size of row 0"),
        (hamlet(), {"sizes": SIZES.assign(capacity=[1, 0])}, "row 1, column 'capacity': 0 must be above zero"),
        (hamlet(), {"sizes": SIZES.assign(fixed_cost_per_m=[1, None])}, "the cell is empty"),
        (hamlet(), {"sizes": SIZES.assign(unit_cost=1)}, "'unit_cost' .* looks like unit_cost_per_m"),
        (hamlet(), {"sizes": SIZES.drop(columns="capacity")}, "needs a column 'capacity'"),
        (hamlet(), {"sizes": SIZES[:0]}, "there are no sizes"),
    ],
)
def test_bad_input_is_named(folder, layers, options, message):
    with pytest.raises(fcnf.InputError, match=message):
        built(layers, **options)


def test_the_command_says_what_it_joined_and_left_out(command):
    lines = ["LINESTRING (0 0, 150 0)", "LINESTRING (100 0.4, 100 200)", "LINESTRING (0 90, 9 90)", None]
    layers = hamlet() | {
        "routes": frame(lines, name=["Main", "Lane", "Yard", "Lost"]),
        "customers": frame(["POINT (130 10)", "POINT (100 450)", "POINT (20 5)"], id=["a", "b", "c"], kw=[1, 2, None]),
    }
    saved(layers, "gpkg")
    outcome = command(*BUILD.format("gpkg").split(), "--findings", "findings.geojson", "-o", "town.gpkg")
    remarks = [
        "feature 4 (name 'Lost') has no usable shape",
        "feature 3 (name 'Yard') is in a part of 9 m, at 500000.0 5650090.0",
        "feature 2 (id 'b') is 250 m from the routes, at 500100.0 5650450.0",
        "feature 3 (id 'c') has an empty cell, at 500020.0 5650005.0",
        "feature 2 (name 'Lane') ends 0.40 m short of feature 1 (name 'Main'), at 500100.0 5650000.4",
    ]
    assert [line.strip() for line in outcome.out.splitlines() if line.startswith("  ")] == remarks
    assert "1 break closed by a straight link" in outcome.out
    assert set(fcnf.read("town.gpkg").arcs.other["kind"]) == {"route", "connection", "break"}
    findings = geopandas.read_file("findings.geojson")
    assert sorted(findings.remark) == sorted(remark.split(", at")[0] for remark in remarks)
    assert findings.set_index("topic").geometry["far"] == shapely.Point(500100, 5650450)


def test_an_input_is_never_overwritten(command):
    saved(hamlet(), "gpkg")
    assert "is an input" in command(*BUILD.format("gpkg").split(), "-o", "routes.gpkg").err


def test_without_the_extra_the_message_says_how_to_get_it(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "fcnf_gis", None)
    for words in (BUILD.format("gpkg") + " -o a.gpkg", "solve --example --plot a.html", "solve --example -o a.gpkg"):
        outcome = command(*words.split())
        assert (outcome.code, outcome.out, "fcnf[gis]" in outcome.err) == (2, "", True)
    assert command("example", "town", "--layers").code == 0


def test_a_column_that_looks_like_a_choice_is_pointed_out():
    model, notes = built(changed("sources", capacity=[10]))
    assert "the column 'capacity' plays no part unless you give --source-capacity capacity" in notes
    assert (model.nodes.supply[0], model.nodes.other["capacity (input)"][0]) == (math.inf, 10)


def test_bridges_are_known_by_the_columns_of_openstreetmap():
    layers = hamlet() | {
        "routes": frame(["LINESTRING (0 0, 150 0, 150 200, 100 200)", "LINESTRING (100 -30, 100 200)"])
    }
    layers["routes"]["bridge"] = ["no", "yes"]
    model, notes = built(layers)
    assert (optimum(model), "--level none" in notes) == (pytest.approx(2 * 440), True)
    assert cost(layers, level="none") == pytest.approx(2 * METRES)


@pytest.mark.parametrize(
    ("columns", "metres"),
    [
        ({"other_tags": [None, '"name"=>"Lane","bridge"=>"yes","layer"=>"1"']}, 440),
        ({"tags": [{"bridge": "no"}, {"bridge": "viaduct"}]}, 440),
        ({"bridge": [None, np.array(["yes", "viaduct"])]}, 440),
        ({"other_tags": ['"bridge:name"=>"Old","disused:tunnel"=>"yes"', '"layer"=>"0"']}, METRES),
        ({"bridge": ["nein", None], "layer": ["0.0", None], "tunnel": ["building_passage", "Non"]}, METRES),
    ],
)
def test_levels_are_known_however_the_tags_are_stored(columns, metres):
    routes = frame(["LINESTRING (0 0, 150 0, 150 200, 100 200)", "LINESTRING (100 -30, 100 200)"], **columns)
    assert cost(hamlet() | {"routes": routes}) == pytest.approx(2 * metres)


def test_the_edges_of_a_graph_meet_at_its_nodes_whatever_their_tags():
    arms = [f"LINESTRING (100 0, {end})" for end in ("0 0", "150 0", "100 200", "100 -30")]
    routes = frame(arms, u=[1] * 4, v=[2, 3, 4, 5], bridge=[None, None, "yes", "yes"])
    assert cost(hamlet() | {"routes": routes}) == pytest.approx(2 * METRES)


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
def test_titles_that_a_shapefile_has_cut_alike_must_be_told_apart(folder):
    paths = saved(changed("customers", heat_demand_kwh=[9000, 800], heat_demand_kw=[3, 4], wärmebedarf=[1, 2]), "shp")
    with pytest.raises(fcnf.InputError, match="'heat_demand_kw' may be 'heat_deman' or 'heat_dem_1'"):
        built(paths, demand="heat_demand_kw")
    assert built(paths, demand="heat_dem_1")[0].nodes.demand.sum() == 7
    model, notes = built(paths, demand="wärmebedarf")
    assert (model.nodes.demand.sum(), "'wärmebeda' is taken for 'wärmebedarf'" in notes) == (3, True)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Name,Latitude,Longitude,kw\n-,°,°,kW\nInn,{lat},{lon},30\n", {}),
        ("Survey\n\nlon;lat;kw\n{lon_comma};{lat_comma};30,0\n", {}),
        ("lat,lon,kw\n51° 0' {seconds}'' N,{lon} E,30\n", {}),
        ("Rechtswert;Hochwert;kw\n500130;5650010;30\n", {"crs": UTM}),
        (
            "name;WKT;kw\nMühle;POLYGON ((500129 5650009, 500131 5650009, 500130 5650012, 500129 5650009));30\n",
            {"crs": UTM},
        ),
        ("geom\tkw\nSRID=25832;POINT (500130 5650010)\t30\n", {}),
    ],
)
def test_sites_may_be_a_table_with_coordinates(save, text, options):
    ((lon, lat),) = frame(["POINT (130 10)"]).to_crs(4326).geometry[0].coords
    commas = {f"{name}_comma": str(angle).replace(".", ",") for name, angle in (("lon", lon), ("lat", lat))}
    save("homes.csv", text.format(lon=lon, lat=lat, seconds=3600 * (lat - 51), **commas).encode("cp850"))
    layers = hamlet() | {"customers": "homes.csv"}
    assert cost(layers, encoding="cp850", **options) == pytest.approx(2 * 150)


def test_a_table_that_gives_no_places_is_told_what_it_needs(save):
    with pytest.raises(fcnf.InputError, match=r"homes.csv, row 2: has more cells than the header"):
        built(hamlet() | {"customers": save("homes.csv", "lon,lat,kw\n9,002,51,001,30\n")})
    with pytest.raises(fcnf.InputError, match=r"homes.csv: has no shapes, and no coordinates in columns longitude"):
        built(hamlet() | {"customers": save("homes.csv", "name,kw\nInn,30\n")})
    with pytest.raises(fcnf.InputError, match=r"homes.csv, feature 2 \(name 'Inn'\), column 'lat': 'north' is not"):
        built(hamlet() | {"customers": save("homes.csv", "name,lon,lat,kw\nInn,9,north,30\n")})


@pytest.mark.parametrize(
    ("limit", "opening", "expected"),
    [(None, 0, 2 * 270), (None, 150, 2 * 270 + 150), (None, 900, 2 * METRES), (20, 0, 2 * 180)],
)
def test_sources_have_a_capacity_and_an_opening_cost(limit, opening, expected):
    sources = frame(["POINT (0 -10)", "POINT (100 210)"], most=[None, limit], price=[500 * (opening < 900), opening])
    options = {"source_capacity": "most", "source_cost": "price"}
    assert cost(hamlet() | {"sources": sources}, **options) == pytest.approx(expected + 500 * (limit == 20))


def test_a_cost_factor_and_existing_pipes():
    assert cost(changed("routes", f=[3, None]), cost_factor="f") == pytest.approx(2 * (METRES + 2 * 130))
    assert cost(changed("routes", old=["yes", None]), existing="old") == pytest.approx(2 * (METRES - 130))
    assert cost(changed("routes", room=[30, None]), existing_capacity="room") == pytest.approx(2 * (METRES - 30))


def test_an_existing_pipe_that_is_drawn_over_its_street_is_kept():
    routes = pd.concat([hamlet()["routes"], frame(["LINESTRING (20 0, 60 0)"], old=[1])], ignore_index=True)
    assert cost(hamlet() | {"routes": routes}, existing="old") == pytest.approx(2 * (METRES - 40))


@pytest.mark.parametrize(("price", "served"), [(700, [True, True]), (600, [True, False])])
def test_the_plan_names_one_size_for_each_street_and_who_is_worth_connecting(price, served):
    """The farm needs 220 m of small pipe, and the large one for the first 110 m."""
    model, _ = built(changed("customers", boiler=[None, price + 100]), sizes=SIZES, skip_cost="boiler")
    solution = fcnf.solve(model, time_limit=60)
    arcs, nodes = fcnf.to_frames(solution)
    assert nodes.served[nodes.kind == "customer"].tolist() == served
    assert arcs[arcs.to_build].option_of.is_unique
    lengths = {"large": 110, "small": 260} if served[1] else {"small": 150}
    assert arcs[arcs.to_build].groupby("size").length_m.sum().to_dict() == pytest.approx(lengths)
    rows = [line.split()[:2] for line in str(solution).splitlines() if line.startswith(("large", "small"))]
    assert {size: int(metres) for size, metres in rows} == lengths
    assert f"{sum(served)} of 2 customers" in str(solution)


def test_a_customer_too_large_for_every_size_is_named_and_not_served_by_two_pipes():
    model, notes = built(changed("customers", kw=[120, 5]), sizes=SIZES)
    assert "feature 0 (name 'Inn') needs 120" in notes
    assert fcnf.solve(model).status == "infeasible"


def test_a_table_of_sizes_as_a_spreadsheet_saves_it(save):
    save("sizes.csv", "Prices\n\nSize;Capacity (kW);Fixed cost per m (€);Maker\nlarge;;5,5;A\nsmall;30;2;B\n")
    assert cost(hamlet(), sizes="sizes.csv") == pytest.approx(5.5 * 110 + 2 * 260)


@st.composite
def towns(draw):
    """Streets that all meet the first, which is the longest. No distance is near that of snapping."""
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    lines = [[(-900, 0), (900, 0)]]
    for _ in range(draw(st.integers(1, 4))):
        x, (near, far) = random.uniform(-300, 300, 3), random.uniform(20, 200, 2)
        lines.append([(x[0], -near), (x[1], far), (x[2], far + draw(st.sampled_from([-far / 2, 50])))])
    lines.append([(700, 0.5), (700, 90)])
    count = draw(st.integers(1, 4))
    homes = shapely.points([*random.uniform(-200, 300, (count, 2)), (720, 80)])
    return {
        "routes": frame(list(map(shapely.LineString, lines))),
        "customers": frame(
            shapely.buffer(homes, 5, cap_style="square"),
            kw=random.integers(1, 20, count + 1),
            boiler=random.choice([np.nan, 300, 1500], count + 1),
        ),
        "sources": frame(shapely.points(random.uniform(-200, 200, (draw(st.integers(1, 2)), 2)))),
    }


def in_pieces(routes, random):
    pieces = []
    for line in routes.geometry.segmentize(random.uniform(30, 400)):
        points = shapely.get_coordinates(line)[:: random.choice([1, -1])]
        cut = random.integers(len(points))
        parts = [part for part in (points[: cut + 1], points[cut:]) if len(part) > 1]
        pieces += [shapely.MultiLineString(parts)] if random.random() < 0.3 else map(shapely.LineString, parts)
    return geopandas.GeoDataFrame(geometry=pieces, crs=UTM)


@settings(max_examples=20)
@given(towns(), st.lists(st.sampled_from([4326, 3857, 3035, 31467, 25833]), min_size=3, max_size=3), st.integers(0, 99))
def test_the_same_town_costs_the_same_however_it_is_stored(town, systems, seed):
    random, options = np.random.default_rng(seed), {"unit_cost_per_m": 0.05, "skip_cost": "boiler"}
    expected = cost(town, **options)
    shuffled = {role: layer.sample(frac=1, random_state=seed) for role, layer in town.items()}
    assert cost(shuffled, **options) == pytest.approx(expected, rel=1e-9)
    assert cost(town | {"routes": in_pieces(town["routes"], random)}, **options) == pytest.approx(expected, rel=1e-4)
    moved = {role: town[role].to_crs(system) for role, system in zip(town, systems, strict=True)}
    assert cost(moved, **options) == pytest.approx(expected, rel=2e-3)


@settings(max_examples=15)
@given(towns(), st.booleans())
def test_the_pipes_on_the_map_lead_from_a_source_to_every_served_customer(town, with_sizes):
    model, _ = built(town, skip_cost="boiler", **({"sizes": SIZES} if with_sizes else {}))
    arcs, nodes = fcnf.to_frames(fcnf.solve(model, work_limit=0.02, threads=1))

    def place(point):
        return round(point[0], 3), round(point[1], 3)

    pipes = nx.Graph((place(line.coords[0]), place(line.coords[-1])) for line in arcs.geometry[arcs.to_build])
    pipes.add_edges_from(("outside", place(point.coords[0])) for point in town["sources"].geometry)
    reached = nx.node_connected_component(pipes, "outside")
    served = nodes.served[nodes.kind == "customer"].tolist()
    assert [place(point.coords[0]) in reached for point in town["customers"].centroid] == served
    assert all(np.array(served)[town["customers"].boiler.isna()])


def solved(layers, **options):
    return fcnf.solve(built(layers, **options)[0], time_limit=60)


@pytest.mark.parametrize("system", [UTM, 4326])
def test_a_link_may_end_at_the_wall(system):
    layers = {role: layer.to_crs(system) for role, layer in hamlet().items()}
    arcs, _ = fcnf.to_frames(solved(layers, at_wall=True))
    links = arcs[arcs.kind == "connection"].to_crs(UTM)
    assert sorted(links.length_m) == pytest.approx([5, 10, 15], rel=1e-3)
    assert links.length.tolist() == pytest.approx(links.length_m.tolist(), rel=1e-3)
    assert links.intersection(hamlet()["customers"].union_all()).length.sum() < 1e-3


def test_a_route_through_a_building_leaves_its_link_no_length():
    layers = hamlet() | {"customers": frame([shapely.box(40, -2, 50, 10)], kw=[1.0])}
    assert solved(layers, at_wall=True).objective == pytest.approx(2 * (10 + 45))


@pytest.mark.parametrize(("prices", "expected"), [({}, 2 * 420), ({"sizes": SIZES}, 5 * 110 + 2 * 310)])
def test_a_forced_route_is_paid_for_even_where_it_is_idle(prices, expected):
    layers = hamlet()
    layers["routes"]["rule"] = ["Forced", "open"]
    assert solved(layers, force="rule", **prices).objective == pytest.approx(expected)


def test_what_is_forbidden_is_not_used_and_a_forced_customer_is_served():
    layers = hamlet()
    layers["routes"]["rule"] = [None, "closed"]
    layers["customers"] = layers["customers"].assign(boiler=[1, 5000], inn=["open", None], farm=[None, "forbidden"])
    assert solved(layers, force="rule", skip_cost="boiler", customer_force="inn").objective == pytest.approx(5300)
    assert solved(layers, customer_force="farm").objective == pytest.approx(300)
    layers["routes"]["rule"] = ["clsoed", None]
    with pytest.raises(fcnf.InputError, match=r"'Main'.*'clsoed' must be open, closed or empty; did you mean 'closed'"):
        built(layers, force="rule")


def test_an_existing_pipe_may_be_given_by_its_size():
    layers = hamlet()
    layers["routes"]["pipe"] = ["Small", "yes"]
    beside = 2 * 100  # the main holds 30 of the 35
    assert solved(layers, sizes=SIZES, existing="pipe").objective == pytest.approx(5 * 10 + beside + 2 * (10 + 20))
    layers["routes"]["pipe"] = ["smal", None]
    with pytest.raises(fcnf.InputError, match="nor the name of a size; did you mean 'small'"):
        built(layers, sizes=SIZES, existing="pipe")


def test_sources_may_have_a_price_and_customers_a_cost_of_connection():
    layers = hamlet()
    layers["sources"]["fuel"], layers["customers"]["meter"] = -3, [7, None]
    cost = solved(layers, source_unit_cost="fuel", connection_cost="meter").objective
    assert cost == pytest.approx(2 * METRES - 3 * 35 + 7)
