"""Rules in files, frames, graphs and commands."""

import json
from pathlib import Path

import pytest

import fcnf

ARCS = """from,to,capacity,unit_cost,fixed_cost,max_copies,min_if_open,force,co2
Near,A,3,1,2,inf,,,2
Near,B,,1,1,,2,,2
Far,A,,5,20,,,Open,1
Far,B,,2,1,,,closed,1
"""
NODES = """name,supply,demand,fixed_cost,single_source,built,kind
Near,10,,10,,,depot
Far,10,,30,,yes,depot
Spare,1,,7,,,depot
A,,4,,yes,,shop
B,,4,,,,shop
"""
LIMITS = "name,sum,per,where,min,max\nDepots,,node,kind=depot,3,\nEmissions,co2,flow,,,16\n"
COST = 10 + 7 + 2 * 2 + 1 + 20 + 8
"""Near serves both shops, with two trucks to A. Far, Spare and the arc from Far to A are open and idle."""
NETWORK = ("arcs.csv", "nodes.csv", "--limits", "limits.csv", "--spare-supply")
SOLVE = ("solve", *NETWORK, "--work-limit", 2)


@pytest.fixture(autouse=True)
def files(save):
    for name, text in {"arcs.csv": ARCS, "nodes.csv": NODES, "limits.csv": LIMITS}.items():
        save(name, text)


def cost_of(model):
    return fcnf.solve(model, spare_supply=True, work_limit=2).objective


def test_a_plan_says_what_is_paid_for_and_what_each_limit_comes_to(command):
    outcome = command(*SOLVE, "-o", "-")
    plan = json.loads(outcome.out)
    assert (plan["version"], plan["status"], plan["objective"]) == (2, "optimal", COST)
    assert [(arc["copies"], arc["to_build"], arc["flow"]) for arc in plan["arcs"]] == [
        (2, True, 4),
        (1, True, 4),
        (1, True, 0),
        (0, False, 0),
    ]
    assert [node["name"] for node in plan["nodes"] if node["to_open"]] == ["Near", "Spare"]
    assert plan["limits"][1] == {"name": "Emissions", "total": 16, "min": None, "max": 16}
    assert "Depots 3 (at least 3)" in outcome.err
    assert "co2" not in outcome.err


@pytest.mark.filterwarnings("error:.*'copies' is kept")
@pytest.mark.parametrize("ending", ["csv", "xlsx", "gpkg", "geojson", "json"])
def test_a_plan_in_any_format_is_checked_started_from_and_compared(command, ending):
    plan = f"plan.{ending}"
    assert command(*SOLVE, "-o", plan).code == 0
    assert command("check", *NETWORK, plan).out.startswith(f"The flow is feasible.\nCost: {COST} =")
    assert f"{COST} =" in command(*SOLVE, "--start", plan).out
    command("solve", "arcs.csv", "nodes.csv", "--spare-supply", "-o", "free.json")
    compared = command("compare", "free.json", plan).out
    assert f"Cost: {COST - 7} -> {COST} (+7" in compared
    assert compared.endswith(":\n  node Spare\n")
    if ending != "json":
        assert cost_of(fcnf.read(plan)) == COST


def test_frames_and_graphs_keep_the_rules():
    model = fcnf.read("arcs.csv", "nodes.csv", limits="limits.csv")
    assert cost_of(fcnf.from_frames(*fcnf.to_frames(model))) == COST
    assert cost_of(fcnf.from_networkx(fcnf.to_networkx(model))) == COST


def test_check_names_each_broken_rule(command, save):
    save("flow.csv", "from,to,flow\nNear,A,3\nNear,B,1\nFar,A,1\nFar,B,3\n")
    assert command("check", *NETWORK, "flow.csv").out.splitlines()[1:5] == [
        "Arc 4, Far -> B, is closed, but is used.",
        "Arc 2, Near -> B, carries 1, and must carry at least 2 if it is open.",
        "Node A must have a single source, but several arcs feed it.",
        "A limit is broken: Depots 2 (at least 3).",
    ]


def test_the_other_commands_heed_the_rules(command):
    assert "1 forced open, 1 forced closed" in command("info", *NETWORK).out
    assert command("plot", *NETWORK, "-o", "network.svg").code == 0
    assert "cannot express" in command("convert", *NETWORK, "plain.fcnf").err
    batch = ("batch", "arcs.csv", "--nodes", "nodes.csv", *NETWORK[2:], "-o", "out", "--threads", 1)
    assert [command(*batch).code, command(*batch).code] == [0, 0]
    assert json.loads(Path("out/arcs.json").read_text())["objective"] == COST


def test_the_usual_limits(command):
    plan = json.loads(command(*SOLVE, "--budget", 37, "--serve-at-least", "50%", "--open-at-most", 2, "-o", "-").out)
    assert plan["status"] == "infeasible"
    moves = {move["limit"]: move["new"] for move in plan["blame"]["alone"]}
    assert moves == {"Depots": 2, "Budget": 38}
    plan = json.loads(command(*SOLVE, "--budget", 42, "--serve-at-least", "50%", "--open-at-most", 2, "-o", "-").out)
    assert [(limit["total"], limit["min"]) for limit in plan["limits"][2:]] == [(42, None), (8, 4), (2, None)]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("L,c02,flow,,,5", "column 'sum': the arcs have no column 'c02'; did you mean 'co2'?"),
        ("L,co2,node,,,5", "column 'sum': the nodes have no column 'co2'; it is a column of the arcs, and per is node"),
        ("L,kind,node,,,5", "column 'sum': the kind of node Near is 'depot', and a sum needs a finite number"),
        ("L,,node,kind=dpot,,5", "column 'where': no node has kind=dpot; did you mean 'depot'?"),
        ("L,,node,type=depot,,5", "column 'where': the nodes have no column 'type'"),
        ("L,,node,depots,,5", "column 'where': 'depots' is not a condition, such as kind=depot or fixed_cost>0"),
        ("L,,node,,6,5", "column 'min': the min 6 is above the max 5"),
        ("Depots,,arc,,,2", "column 'min': the min 3 is above the max 2"),
        ("Emissions,,arc,,,2", "column 'max': the max is 2, and 16 in an earlier row of that name"),
        ("L,,pipe,,,5", "column 'per': 'pipe' must be arc, node, flow, throughput or served"),
        ("L,,,,,5", "column 'per': the cell is empty"),
        (",,node,,,5", "column 'name': the cell is empty"),
    ],
)
def test_a_bad_limit_is_refused_with_its_file_row_and_cause(command, save, row, cause):
    save("limits.csv", f"{LIMITS}{row}\n")
    assert command(*SOLVE) == (2, "", f"fcnf: error: limits.csv, row 4, {cause}\n")


def test_a_misspelt_side_of_a_limit_is_not_passed_over(command, save):
    save("limits.csv", "name,per,mx\nL,node,1\n")
    assert "did you mean 'max'?" in command(*SOLVE).err


def test_a_summed_column_may_have_decimal_commas(command, save):
    save("arcs.csv", "from;to;unit_cost;co2\nNear;A;1;0,5\nNear;B;1;1.000,25\n")
    save("limits.csv", "name;sum;per\nEmissions;co2;flow\n")
    assert "Emissions 4,003\n" in command(*SOLVE).out


def test_a_column_of_the_users_own_called_force_is_carried(command, save):
    save("arcs.csv", "from,to,unit_cost,force\nNear,A,1,12 kN\nNear,B,1,closed\n")
    outcome = command("solve", "arcs.csv", "nodes.csv", "--spare-supply")
    assert "the column is kept, but plays no part in the plan" in outcome.err
    assert "18 = 10 fixed + 8 variable" in outcome.out
