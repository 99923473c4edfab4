"""Products and periods in files, frames, graphs and commands."""

import json
from pathlib import Path

import pandas as pd
import pytest

import fcnf

ARCS = """from,to,capacity,unit_cost,fixed_cost,unit_cost:s,Unit cost: milk
Works,Depot,30,1,20,,
Works,Depot,30,1,25,,0.5
Depot,Shop,,1,5,2,inf
Works,Shop,,4,10,,
"""
NODES = "name,x,y\nWorks,0,0\nDepot,1,1\nShop,2,0\n"
AMOUNTS = """node,product,period,supply,demand,unmet_cost
Works,s,,inf,,
Works,milk,,8,,
Shop,s,low,,10,
Shop,s,high,,40,
Shop,milk,high,,9,30
"""
PERIODS = "period,hours\nlow,3\nhigh,1\n"
COST = (20 + 5 + 10) + 3 * 10 * 3 + (30 * 3 + 10 * 4) + 8 * 4 + 30
"""The milk and what the first arc cannot hold go straight to the shop, which lacks one unit of milk."""
SHIPMENTS = "origin,destination,amount\nWorks,Shop,4\nDepot,Shop,2\nWorks,Shop,1\n"
NETWORK = ("arcs.csv", "nodes.csv", "--amounts", "amounts.csv", "--periods", "periods.csv", "--spare-supply")
SOLVE = ("solve", *NETWORK, "--work-limit", 5)


@pytest.fixture(autouse=True)
def tables(save):
    for name, text in {"arcs": ARCS, "nodes": NODES, "amounts": AMOUNTS, "periods": PERIODS}.items():
        save(f"{name}.csv", text)


@pytest.fixture
def model(tables):
    model = fcnf.read("arcs.csv", "nodes.csv", amounts="amounts.csv", periods="periods.csv")
    model.spare_supply = True
    return model


def cost_of(model):
    return fcnf.solve(model, threads=1, work_limit=5).objective


def test_the_json_has_each_flow_and_the_total_of_the_largest_period(command):
    answer = json.loads(command(*SOLVE, "-o", "-").out)
    assert (answer["version"], answer["objective"], answer["flow"]) == (3, COST, [30, 0, 30, 18])
    assert {tuple(row.values()) for row in answer["flows"]} == {
        *((arc, "s", period, flow) for arc in (0, 2) for period, flow in (("low", 10), ("high", 30))),
        (3, "s", "high", 10),
        (3, "milk", "high", 8),
    }
    assert list(answer["flows"][0]) == ["arc", "product", "period", "flow"]
    assert answer["unmet"] == [{"node": "Shop", "product": "milk", "period": "high", "unmet": 1}]


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx", "gpkg", "geojson"])
def test_a_plan_is_checked_and_started_from_in_every_format(command, save, suffix):
    plan = f"plan.{suffix}"
    assert command(*SOLVE, "-o", plan).code == 0
    assert f"feasible.\nCost: {COST} =" in command("check", *NETWORK, plan).out
    header, *rows = ARCS.splitlines()
    save("arcs.csv", "\n".join([header, *reversed(rows)]))
    started = json.loads(command("solve", *NETWORK, "--work-limit", 0, "--start", plan, "-o", "-").out)
    assert (started["objective"], started["flow"]) == (COST, [18, 30, 0, 30])


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "gpkg", "geojson"])
def test_a_converted_network_is_the_same_problem(command, suffix):
    assert command("convert", *NETWORK, "-o", f"whole.{suffix}").code == 0
    assert json.loads(command("solve", f"whole.{suffix}", "--spare-supply", "-o", "-").out)["objective"] == COST


def test_frames_and_graphs_hold_them_too(model):
    assert cost_of(fcnf.from_frames(*fcnf.to_frames(model))) == COST
    assert cost_of(fcnf.from_networkx(fcnf.to_networkx(model))) == COST
    frames = {name: pd.read_csv(f"{name}.csv") for name in ("arcs", "amounts", "periods")}
    (without_nodes := fcnf.from_frames(**frames)).spare_supply = True
    assert cost_of(without_nodes) == COST
    _, nodes = fcnf.to_frames(fcnf.solve(model, work_limit=5))
    assert pd.DataFrame(nodes.attrs["flows"]).query("product == 'milk'").flow.tolist() == [8]


def test_a_workbook_of_the_user_s_has_them_as_sheets():
    with pd.ExcelWriter("own.xlsx") as book:
        for name in ("arcs", "nodes", "amounts", "periods"):
            pd.read_csv(f"{name}.csv").to_excel(book, sheet_name=name.title(), index=False)
    (model := fcnf.read("own.xlsx")).spare_supply = True
    assert cost_of(model) == COST


def test_a_sheet_called_amounts_may_still_be_the_nodes():
    with pd.ExcelWriter("old.xlsx") as book:
        pd.DataFrame({"from": ["A"], "to": ["B"], "unit_cost: EUR": [2]}).to_excel(book, sheet_name="Arcs", index=False)
        pd.DataFrame({"name": ["A", "B"], "supply": [3, -3]}).to_excel(book, sheet_name="Amounts", index=False)
    assert cost_of(fcnf.read("old.xlsx")) == 6


def test_anyone_s_table_of_flows_can_be_checked(command, save):
    rows = "Works,Shop,s,low,10\nWorks,Shop,s,high,40\nWorks,Shop,milk,high,8\n"
    assert "Cost: 352 =" in command("check", *NETWORK, save("own.csv", "from,to,product,period,flow\n" + rows)).out
    save("own.csv", "from,to,product,period,flow\n" + rows.replace("milk", "mlik"))
    assert "product 'mlik' carries flow, but is not in the network" in command("check", *NETWORK, "own.csv").out


def test_shipments_become_products_and_repeats_add_up(save):
    save("arcs.csv", "from,to,unit_cost,unit_cost:gas\nWorks,Depot,1,\nDepot,Shop,1,10\n")
    model = fcnf.read(
        "arcs.csv",
        "nodes.csv",
        amounts=save("a.csv", "Quantity,From,To,Product\n4,Works,Shop,gas\n2,Depot,Shop,gas\n1,Works,Depot,oil"),
    )
    assert (model.product_names, cost_of(model)) == (["gas: Works -> Shop", "gas: Depot -> Shop", "oil"], 44 + 20 + 1)
    with pytest.warns(fcnf.InputWarning, match="'unit_cost:gas' is kept, but plays no part.*no product 'gas'"):
        model = fcnf.read("arcs.csv", "nodes.csv", amounts=save("b.csv", SHIPMENTS))
    assert (model.product_names, cost_of(model)) == (["Works -> Shop", "Depot -> Shop"], 12)


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("amounts", AMOUNTS + "Shoop,s,low,,1,", "row 7, column 'node': 'Shoop' is not in the table of nodes; did you"),
        ("amounts", AMOUNTS + "Depot,s,hgih,,1,", "row 7, column 'period': 'hgih' is not in the table of periods; did"),
        (
            "amounts",
            AMOUNTS + "Shop,s,low,,1,",
            "row 7, column 'node': 'Shop' already has amounts of 's' in 'low', in row 4",
        ),
        (
            "amounts",
            AMOUNTS + "Works,s,high,5,,",
            "row 7, column 'node': 'Works' already has amounts of 's' in 'high', in row 2",
        ),
        (
            "amounts",
            AMOUNTS + "Shop,mlk,low,,1,",
            "row 7, column 'demand': the product 'mlk' has a demand, but no supply",
        ),
        ("amounts", AMOUNTS + "Depot,,low,,1,", "row 7, column 'product': the cell is empty"),
        ("amounts", AMOUNTS + ",s,low,,1,", "row 7, column 'node': the cell is empty"),
        ("amounts", AMOUNTS + "Depot,s,low,,-1,", "row 7, column 'demand': -1 must be zero or more"),
        ("amounts", AMOUNTS.replace("product", "prodcut"), "row 1: 'prodcut' is none of the columns"),
        ("amounts", "node,product\nShop,s", "row 1: there is no column 'supply' or 'demand'"),
        ("amounts", SHIPMENTS + "Works,Shoe,1", "row 5, column 'destination': 'Shoe' is not in the table of nodes"),
        ("amounts", SHIPMENTS + "Works,Depot,", "row 5, column 'amount': the cell is empty"),
        ("periods", PERIODS + "low,2", "row 4, column 'period': 'low' is already the period of row 2"),
        ("periods", PERIODS + "none,-2", "row 4, column 'hours': -2 must be zero or more"),
        ("nodes", "name,demand\nWorks,\nDepot,3\nShop,", "row 3, column 'demand': it does not say of which product"),
        ("arcs", ARCS + "Shop,Works,,1,1,,cheap", "row 6, column 'Unit cost: milk': 'cheap' is not a number"),
        ("arcs", ARCS + "Shop,Works,,1,1,-,", "row 6, column 'unit_cost:s': '-' could be free, barred or as usual"),
    ],
)
def test_a_fault_is_named_by_its_file_and_row(command, save, file, text, message):
    save(f"{file}.csv", text)
    outcome = command(*SOLVE)
    assert outcome.code == 2
    assert f"{file}.csv, {message}" in outcome.err


def test_info_counts_them(command):
    shown = " ".join(command("info", *NETWORK).out.split())
    assert "Demand 49 at 1 node, each in its largest period" in shown
    assert "Products 2 (s and milk) Periods 2 (low and high)" in shown
    assert "The network is feasible" in shown


def test_a_batch_resumes(model):
    first, again = (fcnf.solve_many({"one": model}, output="out", progress=False, work_limit=5) for _ in range(2))
    assert first["one"].objective == again["one"].objective == COST
    assert again["one"].seconds == first["one"].seconds
    assert again["one"].flow_of("milk").tolist() == [0, 0, 0, 8]


def test_a_plan_without_them_retires_the_tables_of_an_earlier_one(command):
    command(*SOLVE, "-o", "plan.csv")
    assert command("solve", "--example", "-o", "plan.csv").code == 0
    assert not list(Path().glob("plan.*.csv"))


def test_a_row_of_zeros_does_not_pass_for_an_outage(command, save):
    save("nodes.csv", "name,supply\nWorks,100\nDepot,\nShop,")
    save("amounts.csv", "node,period,supply,demand\nShop,,,5\nWorks,high,0,")
    assert "amounts.csv, row 3, column 'supply': 0 counts as an empty cell" in command(*SOLVE).err


def test_a_flow_on_one_of_parallel_arcs_must_say_which(command, save):
    rows = "ARC,Works,Depot,s,low,10\n,Depot,Shop,s,low,10\n,Works,Shop,s,high,40\n,Works,Shop,milk,high,8\n"

    def checked(arc):
        table = "arc,from,to,product,period,flow\n" + rows.replace("ARC", arc)
        return command("check", *NETWORK, save("own.csv", table))

    assert "own.csv: flow 1 could be on any of 2 arcs Works -> Depot" in checked("").err
    assert "Cost: 347 =" in checked("0").out
    assert "Cost: 352 =" in checked("1").out


def test_a_shipment_without_a_period_adds_to_those_of_each(save):
    save("arcs.csv", "from,to,unit_cost\nWorks,Depot,1\nWorks,Shop,10\n")
    save(
        "a.csv",
        "from,to,amount,product,period\nWorks,Depot,10,s,\nWorks,Shop,5,s,high\nWorks,Depot,1,s,high",
    )
    assert cost_of(fcnf.read("arcs.csv", "nodes.csv", amounts="a.csv", periods="periods.csv")) == 3 * 10 + 11 + 50


def test_periods_without_a_weight_are_noted(save):
    with pytest.warns(fcnf.InputWarning, match="each period has the weight 1.*'days'"):
        fcnf.read("arcs.csv", "nodes.csv", amounts="amounts.csv", periods=save("p.csv", "period,days\nlow,3\nhigh,1"))
