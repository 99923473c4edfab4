"""Sizes, diversity and the columns that the first format lacked, in every kind of table."""

import sqlite3
import warnings
from contextlib import closing
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest

import fcnf

ARCS = "from,to,length_m,catalogue,fixed_cost\nPlant,Cross,100,steel,7\nCross,Mill,20.5,plastic,\nCross,Inn,,,\n"
NODES = "name,supply,demand,fixed_cost,unit_cost,built\nPlant,9,,50,-1.125,yes\nCross,,,,,\nMill,,4,,,\nInn,,5,,,\n"
SIZES = "name,capacity,fixed_cost_per_m,catalogue,capex\nS,5,2,steel,30\nL,,3.5,steel,45\nS,6,1,plastic,12\n"
FACTORS = "customers,factor\n10,0.6\n1,1\n"

pytestmark = pytest.mark.filterwarnings("error::fcnf.InputWarning")


@pytest.fixture
def read(save):
    def read(arcs=ARCS, nodes=NODES, sizes=SIZES, diversity=FACTORS):
        sides = {"sizes": sizes and save("s.csv", sizes), "diversity": diversity and save("d.csv", diversity)}
        return fcnf.read(save("a.csv", arcs), save("n.csv", nodes), **sides)

    return read


def facts(model):
    nodes, arcs, sizes = model.nodes, model.arcs, model.sizes
    return {
        "arcs": (arcs.length_m.tolist(), arcs.catalogue, list(arcs.other)),
        "nodes": (nodes.unit_cost.tolist(), nodes.built.tolist(), list(nodes.other)),
        "sizes": (sizes.name, sizes.capacity.tolist(), sizes.fixed_cost_per_m.tolist(), sizes.catalogue),
        "capex": list(map(int, sizes.other["capex"])),
        "factors": model.diversity.factors(11)[[1, 4, 11]].round(6).tolist(),
    }


RIGHT = {
    "arcs": ([100, 20.5, 0], ["steel", "plastic", None], []),
    "nodes": ([-1.125, 0, 0, 0], [True, False, False, False], []),
    "sizes": (["S", "L", "S"], [5, np.inf, 6], [2, 3.5, 1], ["steel", "steel", "plastic"]),
    "capex": [30, 45, 12],
    "factors": [1, 0.866667, 0.6],
}


def through(kind, model):
    if kind == "frames":
        return fcnf.from_frames(*fcnf.to_frames(model))
    if kind == "graph":
        return fcnf.from_networkx(fcnf.to_networkx(model))
    fcnf.write(model, f"out.{kind}")
    return fcnf.read(f"out.{kind}")


KINDS = ["csv", "tsv.gz", "xlsx", "gpkg", "geojson", "frames", "graph"]


@pytest.mark.parametrize("kind", KINDS)
def test_the_new_things_come_back_from_every_kind_of_table(read, kind):
    model = read()
    assert facts(through(kind, model)) == RIGHT
    model.diversity = "Winter"
    assert through(kind, model).diversity.name == "winter"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*renamed to out.(sizes|diversity)")
        plain = through(kind, read(sizes=None, diversity=None))
    assert Path(f"out.sizes.{kind}.old").exists() == (kind in ("csv", "tsv.gz", "geojson"))
    assert (plain.side_tables, plain.nodes.built[0], plain.arcs.length_m[1]) == ([], True, 20.5)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("diversity", [None, "thermos"])
def test_a_users_own_column_never_becomes_one_of_ours(folder, kind, diversity):
    model = fcnf.Model(diversity=diversity)
    model.add_node("Plant", supply=1, fixed_cost=5, other={"built": "yes", "unit_cost": 3})
    model.add_node("Inn", demand=1)
    model.add_arc("Plant", "Inn")
    if diversity is None and kind in ("xlsx", "gpkg", "geojson"):
        with pytest.warns(fcnf.InputWarning, match="says that it is format 1, which has no (built|unit_cost)"):
            nodes = through(kind, model).nodes
        assert list(nodes.other) == ["built", "unit_cost"]
    else:
        assert list((nodes := through(kind, model).nodes).other) == ["built (input)", "unit_cost (input)"]
    assert not nodes.built.any() and not nodes.unit_cost.any()


def test_only_a_model_that_uses_something_new_leaves_format_1(read):
    old = read(nodes="name,supply\nPlant,9\nCross,\nMill,-4\nInn,-5\n", sizes=None, diversity=None)
    for version, model in ((2, read()), (1, old)):
        for name in ("m.xlsx", "m.gpkg"):
            fcnf.write(model, name)
        with closing(sqlite3.connect("m.gpkg")) as layers:
            assert set(layers.execute("select description from gpkg_contents")) == {(f"fcnf format {version}",)}
        assert openpyxl.load_workbook("m.xlsx").properties.version == str(version)
    with pytest.raises(fcnf.InputError, match=r"sheet 'arcs', column 'length_m': the file says that it is format 1"):
        fcnf.read("m.xlsx", sizes="s.csv")


@pytest.mark.parametrize(
    ("old", "new", "title", "message"),
    [
        ("yes", "1974", "built", "row 2, column 'built': '1974' is neither yes nor no"),
        ("-1.125", "low", "unit_cost", "row 2, column 'unit_cost': 'low' is not a number"),
        ("-1.125", "inf", "unit_cost", "inf must be a finite number"),
        ("unit_cost", "unit_cost (€/km)", "unit_cost (€/km)", "is per length"),
    ],
)
def test_a_later_column_with_an_invalid_cell_is_carried_with_a_note(read, old, new, title, message):
    with pytest.warns(fcnf.InputWarning, match=f"{message}.*the column is kept"):
        nodes = read(nodes=NODES.replace(old, new)).nodes
    assert list(nodes.other) == [title] and not nodes.uses(title.split()[0])


def test_a_graphs_year_of_building_is_carried():
    graph = nx.DiGraph([(1, 2)])
    graph.add_nodes_from([(1, {"demand": -1, "built": 1}), (2, {"demand": 1, "built": 1974})])
    with pytest.warns(fcnf.InputWarning, match="'built' of the nodes is kept"):
        nodes = fcnf.from_networkx(graph).nodes
    assert nodes.other == {"built": [1, 1974]} and not nodes.built.any()


def test_lengths_stay_the_users_own_until_there_are_sizes(read):
    model = read(sizes=None)
    assert model.arcs.other["length_m"] == ["100", "20.5", ""]
    model.add_size("S", capacity=9, fixed_cost_per_m=2, catalogue="steel")
    assert (model.arcs.length_m.tolist(), model.arcs.other) == ([100, 20.5, 0], {})
    assert read(ARCS.replace("20.5", "short"), sizes=None).arcs.other["length_m"][1] == "short"


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("sizes", "S,5,", "S,0,", "s.csv, row 2, column 'capacity': 0 must be above zero"),
        ("sizes", "3.5", "", "s.csv, row 3, column 'fixed_cost_per_m': the cell is empty"),
        ("sizes", "3.5", "-", "s.csv, row 3, column 'fixed_cost_per_m': '-' is not a number"),
        ("sizes", "3.5", "-3", "s.csv, row 3, column 'fixed_cost_per_m': -3 must be zero or more"),
        ("sizes", "S,5,2", "S,tbd,tbd", "s.csv, row 2, column 'capacity': 'tbd' is not a number"),
        ("sizes", "L,", "S,", "s.csv, row 3, column 'name': 'S' is already the size of row 2"),
        ("sizes", "L,", ",", "s.csv, row 3, column 'name': the cell is empty"),
        ("sizes", "fixed_cost_per_m", "Cost (€/km)", "s.csv: 'Cost .€/km.' is per km"),
        ("sizes", "capex\n", "capex\n,kW,€/ft,,\n", "s.csv, row 2, column 'fixed_cost_per_m': '€/ft' is per ft"),
        ("sizes", "capex", "unit_cost", "s.csv, row 1: 'unit_cost' is not a known column"),
        ("sizes", SIZES.partition("\n")[2], "", "s.csv, row 1: there are no sizes"),
        ("arcs", "plastic", "plastik", "a.csv, row 3, column 'catalogue': no size .* did you mean 'plastic'"),
        ("arcs", "20.5", "2o", "a.csv, row 3, column 'length_m': '2o' is not a number"),
        ("arcs", "20.5", "-2", "a.csv, row 3, column 'length_m': -2 must be zero or more"),
        ("arcs", "length_m", "Length (km)", "a.csv, row 1: .*'Length .km.'"),
        ("arcs", "cost\n", "cost\n,,km,,\n", "a.csv, row 1: 'length_m' is not in metres"),
        ("diversity", "0.6", "60", "d.csv, row 2, column 'factor': 60 must be above 0 and at most 1"),
        ("diversity", "0.6", "", "d.csv, row 2, column 'factor': the cell is empty"),
        ("diversity", "1,1", "1,0.5", "d.csv, row 2, column 'factor': 0.6 is above the 0.5 for 1"),
        ("diversity", "1,1", "10,1", "d.csv, row 3, column 'customers': 10 has a factor already"),
        ("diversity", "1,1", "0,1", "d.csv, row 3, column 'customers': 0 must be"),
        ("diversity", "factor", "share", "d.csv: a table of diversity needs a column 'factor'"),
        ("diversity", FACTORS, "formula\nsummer\n", "d.csv, row 2: diversity must be thermos or winter"),
    ],
)
def test_a_bad_table_is_named_with_its_row_and_cause(read, table, old, new, message):
    text = {"arcs": ARCS, "sizes": SIZES, "diversity": FACTORS}[table]
    with pytest.raises(fcnf.InputError, match=message):
        read(**{table: text.replace(old, new)})


@pytest.mark.parametrize("units", [",kW,€/m,,", "-,[kW],[EUR/m],-,€", "Unit,kW,€ per m,,"])
def test_sizes_may_have_a_row_of_units_which_must_match_the_demands(read, units):
    sizes = SIZES.replace("capex\n", f"capex\n{units}\n")
    assert facts(read(nodes=NODES.replace("demand", "Demand (kW)"), sizes=sizes)) == RIGHT
    with pytest.raises(fcnf.InputError, match="different units"):
        read(nodes=NODES.replace("demand", "Demand (MW)"), sizes=sizes)


def test_side_tables_may_be_typed_as_people_do(read):
    sizes = (
        "Pipes 2024\nSize;Capacity (kW);Cost (€/m);Catalog;capex\nS;5;2,0;steel;30\nL;;3,5;steel;45\nS;6;1;plastic;12\n"
    )
    with pytest.warns(fcnf.InputWarning, match="left out, as a remark"):
        model = read(sizes=f"{sizes}* net of tax\n", diversity="Customers;Factor\n1;1\n10;0,6\n\nSource: a survey\n")
    assert facts(model) == RIGHT


def test_what_is_given_takes_the_place_of_what_a_file_holds(read):
    model = read()
    for name in ("m.xlsx", "m.gpkg"):
        fcnf.write(model, name)
        assert facts(fcnf.read("a.csv", "n.csv", sizes=name, diversity=name)) == RIGHT
        other = fcnf.read(name, sizes=pd.read_csv("s.csv").assign(capacity=7), diversity={1: 0.5})
        assert (other.sizes.capacity.tolist(), other.diversity.factor) == ([7, 7, 7], (0.5,))
    assert facts(fcnf.read("a.csv", "n.csv", sizes=model.sizes, diversity=model.diversity)) == RIGHT


@pytest.mark.parametrize(("sheet", "cause"), [("Sizes", "the arcs have no column"), ("Diversity", "it has no column")])
def test_a_sheet_that_only_has_a_side_tables_name_is_the_users(folder, sheet, cause):
    with pd.ExcelWriter("m.xlsx") as book:
        pd.DataFrame({"from": ["a"], "to": ["b"]}).to_excel(book, sheet_name="Links", index=False)
        pd.DataFrame({"name": ["a", "b"], "supply": [1, -1]}).to_excel(book, sheet_name="Towns", index=False)
        pd.DataFrame({"name": ["S"], "capacity": [1]}).to_excel(book, sheet_name=sheet, index=False)
    with pytest.warns(fcnf.InputWarning, match=f"sheet '{sheet}': plays no part in the plan: {cause}"):
        assert not fcnf.read("m.xlsx").side_tables


def test_the_commands_take_the_side_tables_and_never_overwrite_them(read, command):
    read()
    sides = ("--sizes", "s.csv", "--diversity", "d.csv")
    assert "m.sizes.csv, m.diversity.csv" in command("convert", "a.csv", "n.csv", "m.csv", *sides).out
    assert facts(fcnf.read("m.csv")) == RIGHT
    assert "s.csv: is an input" in command("solve", "a.csv", "n.csv", *sides, "-o", "s.csv").err
    assert "did you mean 'winter'" in command("info", "a.csv", "n.csv", "--diversity", "wintr").err
    assert Path("s.csv").read_text() == SIZES


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx", "plan.gpkg"])
def test_a_plan_with_sizes_is_a_network_again_and_its_results_are_replaced(read, command, name):
    read()
    assert command("solve", "a.csv", "n.csv", "--sizes", "s.csv", "--time-limit", 60, "-o", name).code == 0
    cost = 7 + 100 * 3.5 + 20.5 * 1 - 9 * 1.125
    assert fcnf.check(fcnf.read(name), name).objective == cost
    arcs, _ = fcnf.to_frames(fcnf.solve(fcnf.read(name), time_limit=60))
    assert list(arcs["size"][:2]) == ["L", "S"] and not arcs.columns.str.contains("input").any()


def test_a_batch_gives_each_network_the_sizes_and_notices_a_change_in_them(read, command, save):
    read()
    for price in (3.5, 4.5):
        save("s.csv", SIZES.replace("3.5", str(price)))
        assert command("batch", "a.csv", "--nodes", "n.csv", "--sizes", "s.csv", "-o", "out").code == 0
        assert pd.read_csv("out/summary.csv").objective.tolist() == [7 + 100 * price + 20.5 - 9 * 1.125]
