"""The usual ways to write a network in an LP file, against HiGHS on the file itself."""

import math
import pickle
import random

import highspy
import numpy as np
import pytest

import fcnf
from fcnf.plans.in_variables import values_of
from fcnf_core.problem.flows import Flows

DEMANDS, CAPACITIES, RENTS = (9, 14, 6, 11), (24, 19, 27), (40, 25, 55)
SITES, SHOPS = range(3), range(4)
LANES = [(site, shop) for site in SITES for shop in SHOPS]
STREETS = {(0, 1): 30, (0, 2): 45, (1, 2): 12, (1, 3): 50, (2, 3): 20}


def terms(pairs):
    return " ".join(f"{weight:+} {name}" for name, weight in pairs)


def lp(cost, rows, *, binary=(), general=(), bounds=()):
    named = [f"r{number}: {row}" for number, row in enumerate(rows)]
    return "\n".join(["min", cost, "st", *named, "bounds", *bounds, "binary", *binary, "general", *general, "end\n"])


def sites(*further, shares=False, link="{load} - {most} y{site} <= 0", lane=None, need="=", cost="", **kinds):
    """Three sites for four shops. `link` is the row of each site, and `lane` that of each lane."""
    unit, wanted = (DEMANDS, [1] * 4) if shares else ([1] * 4, DEMANDS)
    loads = [terms((f"x{site}{shop}", unit[shop]) for shop in SHOPS) for site in SITES]
    rows = [f"{terms((f'x{site}{shop}', 1) for site in SITES)} {need} {wanted[shop]}" for shop in SHOPS]
    for site in SITES if link else ():
        rows += link.format(load=loads[site], most=CAPACITIES[site], site=site).split(";")
    rows += [lane.format(site=site, shop=shop, need=wanted[shop]) for site, shop in LANES if lane]
    own = terms((f"x{site}{shop}", unit[shop] * (1 + (3 * site + 5 * shop) % 7)) for site, shop in LANES)
    own += " " + terms((f"y{site}", RENTS[site]) for site in SITES)
    rows += [row.format(*loads, cost=own) for row in further]
    binary = ["y0 y1 y2", *kinds.pop("binary", ())]
    return lp(cost if "total" in cost else f"{own} {cost}", rows, binary=binary, **kinds)


def depots(link):
    rows = ["a0 + a1 + a2 <= 50"]
    rows += [f"a{site} {terms((f'x{site}{shop}', -1) for shop in SHOPS)} = 0" for site in SITES]
    return sites(*rows, link=link, cost="+ 2 a0 + a1 + 3 a2")


def streets(link, *further, back=1, **kinds):
    """Node 0 supplies three others. `link` has the rows of each street, with its flows `{x}` and `{back}`."""
    arcs = [*STREETS, *(ends[::-1] for ends in STREETS)]
    rows = [
        f"{terms((f'x{a}{b}', 1 if a == node else -1) for a, b in arcs if node in (a, b))} = {supply}"
        for node, supply in enumerate((12, -3, -4, -5))
    ]
    for a, b in STREETS:
        rows += link.format(x=f"x{a}{b}", back=f"x{b}{a}", y=f"y{a}{b}", z=f"z{a}{b}").split(";")
    switches = [f"{letter}{a}{b}" for a, b in STREETS for letter in "yz" if f"{{{letter}}}" in link]
    cost = terms((f"x{a}{b}", 1 if a < b else back) for a, b in arcs)
    cost += " " + terms((name, STREETS[int(name[1]), int(name[2])] - 7 * (name[0] == "z")) for name in switches)
    return lp(
        cost, [*rows, *further], **({"general": switches} if kinds.pop("copies", 0) else {"binary": switches}), **kinds
    )


FLOWS = [f"x{site}{shop}" for site, shop in LANES]
ON_STREETS = [f"x{a}{b} x{b}{a}" for a, b in STREETS]
TIED = "x{site}{shop} - {need} y{site} <= 0"
CO2 = terms((name, 1 + at * 2 % 5) for at, name in enumerate(FLOWS)) + " <= 95.5"
BOTH = "{x} + {back} - 12 {y} <= 0"

# Each has the rules that its model should need, and the number of rows that should be left over.
MODELS = {
    "sites": (sites(), [], 0),
    "sites tied lane by lane": (sites(link=None, lane=TIED), [], 0),
    "capacities apart from the ties": (sites(link="{load} <= {most}", lane=TIED), [], 0),
    "shares": (sites(shares=True, lane=TIED), [], 0),
    "assignments": (sites(shares=True, need=">=", binary=FLOWS), ["single_source"], 0),
    "medians": (sites("y0 + y1 + y2 = 2", shares=True, link=None, lane=TIED), [], 1),
    "lanes that exclude each other": (
        sites(
            *(f"z0{shop} + z1{shop} + z2{shop} = 1" for shop in SHOPS),
            lane="x{site}{shop} - {need} z{site}{shop} <= 0",
            binary=[name.replace("x", "z") for name in FLOWS],
        ),
        ["single_source"],
        0,
    ),
    "a minimum": (sites(link="{load} - {most} y{site} <= 0;{load} - 19 y{site} >= 0"), ["min_if_open"], 0),
    "sizes of site": (
        sites(link="{load} - 9 z{site} - {most} y{site} <= 0;y{site} + z{site} <= 1", binary=["z0 z1 z2"]),
        [],
        0,
    ),
    "an extension": (sites(link="{load} - {most} y{site} <= 5"), [], 0),
    "a range as two rows": (sites("{2} >= 8", "{2} <= 12"), [], 0),
    "a repeated total": (sites("{0} {1} {2} = 40"), [], 0),
    "a total cost": (sites("{cost} - total = 0", cost="total"), [], 0),
    "nested totals": (sites("{cost} - part = 0", "total - part = 8", cost="total", bounds=["total free"]), [], 0),
    "a total with a bound": (sites("{cost} - total <= 0", cost="2 total", bounds=["total <= 900"]), [], 1),
    "either, and only if": (sites("y0 + y1 <= 1", "y2 - y0 <= 0"), [], 2),
    "an idle site that a count wants": (sites("y0 + y1 + y2 >= 3", "{2} <= 0"), [], 1),
    "a site that must be open": (sites("y2 = 1", shares=True, binary=FLOWS), ["force", "single_source"], 0),
    "a variable for the constant": (
        sites("one = 1", shares=True, binary=FLOWS, cost="+ 8 one"),
        ["force", "single_source"],
        0,
    ),
    "a grant": (sites("y0 + y1 <= 1", cost="- 70 y0 - 5"), ["min_if_open"], 1),
    "emissions": (sites(CO2), [], 1),
    "whole flows": (sites(general=FLOWS), [], 0),
    "whole flows and emissions": (sites(CO2, general=FLOWS), ["min_if_open", "max_copies"], 1),
    "a soft budget": (sites("40 y0 + 25 y1 + 55 y2 - over <= 50", cost="+ 3 over"), [], 1),
    "depots": (depots("{load} - {most} y{site} <= 0"), [], 0),
    "depots tied on both sides": (depots("{load} - 30 y{site} <= 0;a{site} - {most} y{site} <= 0"), [], 0),
    "a named throughput": (depots("{load} - h{site} = 0;h{site} - {most} y{site} <= 0"), [], 0),
    "streets": (streets(BOTH), [], 0),
    "streets tied each way": (streets("{x} - 12 {y} <= 0;{back} - 12 {y} <= 0", general=ON_STREETS), [], 0),
    "streets that are dearer one way": (streets(BOTH, back=2), [], 5),
    "streets with a flow that must go round": (streets(BOTH, "x21 + x32 >= 6"), [], 3),
    "sizes of pipe": (streets("{x} + {back} - 12 {y} - 5 {z} <= 0;{y} + {z} <= 1"), [], 0),
    "modules": (streets("{x} + {back} - 2.5 {y} <= 0", copies=True), ["max_copies"], 0),
    "modules that are dearer one way": (streets("{x} + {back} - 2 {y} <= 0", back=2, copies=True), ["max_copies"], 5),
    "a profit that only a resource limits": (
        lp("- 3 a - 2 b + c", ["a + b - c = 0", "a + b >= 1", "2 a + 3 b + 5 c <= 21", "4 a + b + c <= 11"]),
        [],
        2,
    ),
    "no switch at all": (lp("- a + b + 5 c - 9", ["a + b = 4", "b + c >= 3", "a + 3 b + 2 c <= 10.5"]), [], 1),
}


def highs_on(path):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(path)
    return highs


def assert_answered(path, model):
    """The plan is optimal, and its variables keep the file's own rows at that cost. Says whether there is a plan."""
    highs, solution = highs_on(path), fcnf.solve(model, work_limit=5, threads=1)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        assert solution.status == "infeasible"
        return False
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(highs.getObjectiveValue(), abs=1e-4))
    program, values = highs.getLp(), solution.variables
    for column, name in enumerate(program.col_names_):
        assert program.col_lower_[column] - 1e-9 <= values[name] <= program.col_upper_[column] + 1e-9
        highs.changeColBounds(column, values[name], values[name])
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    assert highs.getObjectiveValue() == pytest.approx(solution.objective)
    fcnf.write(solution, "a.sol")
    assert fcnf.check(model, "a.sol").faults == ()
    return True


@pytest.mark.parametrize("name", MODELS)
def test_a_usual_model_is_found_with_no_more_rules_than_it_needs(save, name):
    text, rules, left = MODELS[name]
    model = fcnf.read(save("a.lp", text))
    assert (model.rule_names, len(set(model.limits.name))) == (rules + ["limits"] * bool(left), left)
    assert assert_answered("a.lp", model)


@pytest.mark.parametrize("seed", range(25))
def test_any_further_rows_are_kept(save, seed):
    rng = random.Random(seed)
    names, rows = [*FLOWS, "y0", "y1", "y2"], []
    for _ in range(rng.randint(1, 3)):
        weights = rng.choice([[1], [1], [1, -1], [1, 2, -3]])
        chosen = rng.sample(rng.choice([names, FLOWS[:4], FLOWS[::4], names[-4:]]), rng.randint(2, 3))
        left = terms((name, rng.choice(weights)) for name in chosen)
        rows.append(f"{left} {rng.choice(['<=', '<=', '>=', '='])} {rng.choice([0, 1, 2, 7.5])}")
    text = sites(*rows, shares=seed % 3 == 0, need=rng.choice(["=", ">="]), general=rng.choice([[], FLOWS[:5], FLOWS]))
    assert_answered("a.lp", fcnf.read(save("a.lp", text)))


@pytest.mark.parametrize("name", ["assignments", "medians", "a site that must be open", "a variable for the constant"])
def test_a_choice_of_sites_goes_to_the_search_for_sites(save, name):
    solution = fcnf.solve(fcnf.read(save("a.lp", MODELS[name][0])), work_limit=5, threads=1)
    assert "whole program" not in {tally.name for tally in solution.statistics}


def test_a_fractional_flow_is_rounded_where_the_file_wants_whole_numbers(save):
    text = lp("a + b + c + 2 d", ["a + b <= 3", "c + d <= 3", "a + c = 3", "b + d = 2"], general=["a b c d"])
    model = fcnf.read(save("a.lp", text))
    values = values_of(model, model.variables, np.array([1.5, 1.5, 1.5, 0.5]), np.ones(4, int), np.ones(4, bool))
    assert values == {"a": 1, "b": 2, "c": 2, "d": 0}


def test_rows_left_over_survive_a_change_a_pickle_and_tables(save):
    model = fcnf.read(save("a.lp", sites(CO2, "y2 - y0 <= 0")))
    best = fcnf.solve(model, work_limit=5).objective
    changed = model.copy()
    changed.add_arc(*model.nodes.name[:2], capacity=0)
    fcnf.write(model, "a.xlsx")
    for twin in (changed, pickle.loads(pickle.dumps(model)), fcnf.read("a.xlsx")):
        assert math.isclose(fcnf.solve(twin, spare_supply=True, work_limit=5).objective, best)


def test_a_row_that_cannot_be_kept_is_blamed_by_its_name(save):
    solution = fcnf.solve(fcnf.read(save("a.lp", sites("y0 + y1 + y2 <= 1"))), work_limit=5)
    assert "the max of 'r7' must rise by 1, from 1 to 2" in solution.explanation


def freight(link, tie=None, *further, shares=False, back=1, cost=""):
    """Three products on the streets. Each one's rows have their own sign, and the third has dearer tolls."""
    arcs, shipments = [*STREETS, *(ends[::-1] for ends in STREETS)], ((0, 3, 4), (3, 1, 5), (2, 0, 3))
    units = [amount if shares else 1 for _, _, amount in shipments]
    rows, prices = [], []
    for k, (origin, goal, amount) in enumerate(shipments):
        for node in range(4):
            sign, supply = (-1) ** (k + node), amount / units[k] * ((node == origin) - (node == goal))
            flows = ((f"x{a}{b}_{k}", sign if a == node else -sign) for a, b in arcs if node in (a, b))
            rows.append(f"{terms(flows)} = {sign * supply}")
        prices += [(f"x{a}{b}_{k}", units[k] * (1 + k // 2) * (1 if a < b else back)) for a, b in arcs]
    for a, b in STREETS:
        x, other = (terms((f"x{p}{q}_{k}", units[k]) for k in range(3)) for p, q in ((a, b), (b, a)))
        rows += link.format(x=x, back=other, y=f"y{a}{b}", z=f"z{a}{b}").split(";") if link else []
        for k, (_, _, amount) in enumerate(shipments if tie else ()):
            names = {"x": f"x{a}{b}_{k}", "back": f"x{b}{a}_{k}", "y": f"y{a}{b}", "z": f"z{a}{b}"}
            rows += tie.format(**names, need=amount / units[k]).split(";")
    switches = {f"{s}{a}{b}": rent for (a, b), rent in STREETS.items() for s in "yz" if s in f"{link}{tie}"}
    return lp(f"{terms([*prices, *switches.items()])} {cost}", [*rows, *further], binary=switches)


def supply_chain():
    """Two products go through depots, whose rows are all that ties them together."""
    rows, prices = [], [(f"y{site}", RENTS[site]) for site in SITES]
    for k in range(2):
        rows += [f"{terms((f'x{site}{shop}_{k}', 1) for site in SITES)} >= {DEMANDS[shop] - 5 * k}" for shop in SHOPS]
        rows += [f"a{site}_{k} {terms((f'x{site}{shop}_{k}', -1) for shop in SHOPS)} = 0" for site in SITES]
        prices += [(f"x{site}{shop}_{k}", 1 + (3 * site + 5 * shop + k) % 7) for site, shop in LANES]
        rows.append(f"a0_{k} + a1_{k} + a2_{k} <= 45")
        prices += [(f"a{site}_{k}", 1 + site) for site in SITES]
    for site in SITES:
        rows.append(f"{terms((f'x{site}{shop}_{k}', 1) for shop in SHOPS for k in range(2))} - 35 y{site} <= 0")
    return lp(terms(prices), rows, binary=["y0 y1 y2"])


ONE_WAY, EACH = "{x} - 7 {y} <= 0;{back} - 7 {z} <= 0", "{x} - {need} {y} <= 0;{back} - {need} {z} <= 0"
SHARED = "{x} {back} - 8 {y} <= 0"

# Each has the number of products, of arcs and of rows left over that its model should have.
FREIGHT = {
    "lanes": (freight(ONE_WAY, cost="+ 6"), 3, 11, 0),
    "lanes with each product tied": (freight(ONE_WAY, EACH), 3, 10, 0),
    "shares": (freight(ONE_WAY, EACH, shares=True), 3, 10, 0),
    "no capacity": (freight(None, EACH), 3, 10, 0),
    "two-way links": (freight(SHARED, "{x} + {back} - {need} {y} <= 0"), 3, 5, 0),
    "links that are dearer one way": (freight(SHARED, back=2), 3, 10, 5),
    "a capacity for each way": (freight("{x} - 5 {y} <= 0;{back} - 5 {y} <= 0"), 3, 10, 5),
    "a lane that bars one product": (freight(ONE_WAY, None, "x02_0 <= 0"), 3, 10, 0),
    "a count": (freight(SHARED, None, "y01 + y13 + y02 <= 2"), 3, 5, 1),
    "depots": (supply_chain(), 2, 30, 0),
    "a bound on one product": (freight(ONE_WAY, None, "x02_0 <= 1"), 0, 30, 10),
}


@pytest.mark.parametrize("name", FREIGHT)
def test_products_are_found_as_products(save, name):
    text, *counts = FREIGHT[name]
    model = fcnf.read(save("a.lp", text))
    assert [len(model.product_names), len(model.arcs), len(set(model.limits.name))] == counts
    assert assert_answered("a.lp", model)


def test_a_cycle_of_one_product_is_left_out_of_its_variables(save):
    model = fcnf.read(save("a.lp", FREIGHT["no capacity"][0]))
    plan, arc = fcnf.solve(model, work_limit=5), model.arcs.other["variable"].index
    flows = plan.flows
    added = ((flows.link, [arc("x12_0"), arc("x21_0")]), (flows.product, [0, 0]), (flows.amount, [9, 9]))
    link, product, amount = (np.append(*pair) for pair in added)
    circling = Flows.of(link, product, 0, amount)
    assert values_of(model, model.variables, circling, plan.copies, plan.is_open) == plan.variables


def test_an_export_with_products_and_periods_reads_back(folder):
    model = fcnf.Model(spare_supply=True)
    for name in ("Mill", "Depot", "Shop"):
        model.add_node(name, fixed_cost=7 * (name == "Depot"))
    model.add_arc("Mill", "Depot", capacity=6, unit_cost=1, fixed_cost=3)
    model.add_arc("Depot", "Shop", two_way=True, fixed_cost=2)
    model.add_arc("Mill", "Shop", unit_cost=4, fixed_cost=1, product_costs={"oats": 9})
    for product, period, demand in (("rye", "May", 5), ("oats", "May", 3), ("oats", "June", 4)):
        model.add_amount("Mill", product=product, period=period, supply=9)
        model.add_amount("Shop", product=product, period=period, demand=demand)
    fcnf.write(model, "a.mps")
    # The depot carries 6 in May and 4 in June, and 2 of rye go straight.
    assert fcnf.solve(fcnf.read("a.mps"), work_limit=5).objective == pytest.approx(13 + 10 + 8)
