"""Catalogues and the prices of nodes, against a MIP that is written from the meanings of the columns."""

import json
import math
import time
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ortools.linear_solver import pywraplp

import fcnf
from fcnf.lowering import Lowering
from fcnf.model import as_model
from fcnf_core import Budget, Options
from fcnf_core.problem.expansion import Expansion
from fcnf_core.solving import solve
from fcnf_layers import auto
from named_models import optimum

MOST = 60
catalogues = st.lists(
    st.tuples(st.integers(1, 14), st.integers(0, 12), st.sampled_from([0, 0, 0.5, 1, 3])), min_size=1, max_size=6
)


def sized(sizes, **keywords):
    model = fcnf.Model(spare_supply=True, **keywords)
    for name, (capacity, fixed_cost, unit_cost) in enumerate(sizes):
        model.add_size(f"DN{name}", capacity=capacity, fixed_cost_per_m=fixed_cost, unit_cost_per_m=unit_cost)
    return model


def expanded(model):
    return Expansion(Lowering(model).problem, Budget())


@st.composite
def studies(draw):
    """Two plants, each on a dead end, and a triangle of customers. Only a plant's price may be negative."""
    nodes = [{"name": name, "supply": draw(st.integers(4, 20)), "unit_cost": draw(st.integers(-6, 3))} for name in "PQ"]
    for name in "abc":
        choice = draw(st.sampled_from(["skip_cost", "unmet_cost", None]))
        node = {"name": name, "demand": draw(st.integers(0, 6)), "unit_cost": draw(st.integers(0, 2))}
        node |= {"supply": draw(st.sampled_from([0, 0, 0, 5]))}
        nodes.append(node | ({choice: draw(st.integers(0, 30))} if choice else {}))
    for node in nodes:
        node |= {"fixed_cost": draw(st.sampled_from([0, 0, 9])), "built": draw(st.integers(0, 4)) == 4}
        node |= {"capacity": draw(st.sampled_from([None, None, 8]))}
    arcs = []
    for ends in ("Pa", "Qb", "ab", "bc", "ac"):
        two_way = draw(st.booleans())
        tail, head = ends[:: draw(st.sampled_from([1, -1])) if two_way else 1]
        arc = {"tail": tail, "head": head, "two_way": two_way, "length_m": draw(st.integers(0, 3))}
        arcs.append(arc | {"fixed_cost": draw(st.integers(0, 5)), "capacity": draw(st.sampled_from([None, None, 7]))})
    return draw(catalogues), nodes, arcs


def by_mip(sizes, nodes, arcs):
    solver = pywraplp.Solver.CreateSolver("SCIP")
    inflow, outflow, costs = {n["name"]: [] for n in nodes}, {n["name"]: [] for n in nodes}, []
    for arc in arcs:
        ways, chosen = [(arc["tail"], arc["head"]), (arc["head"], arc["tail"])][: 1 + arc["two_way"]], []
        for capacity, fixed_cost, unit_cost in sizes if arc["length_m"] else [(MOST, 0, 0)]:
            for tail, head in ways:
                flow, is_chosen = solver.NumVar(0, arc["capacity"] or MOST, ""), solver.BoolVar("")
                solver.Add(flow <= capacity * is_chosen)
                costs.append(
                    arc["fixed_cost"] * is_chosen + arc["length_m"] * (fixed_cost * is_chosen + unit_cost * flow)
                )
                chosen.append(is_chosen), outflow[tail].append(flow), inflow[head].append(flow)
        solver.Add(sum(chosen) <= 1)
    for node in nodes:
        name, demand = node["name"], node.get("demand", 0)
        given, is_open = solver.NumVar(0, node["supply"], ""), solver.BoolVar("")
        unmet = solver.NumVar(0, demand * ("unmet_cost" in node), "")
        is_skipped = solver.IntVar(0, int("skip_cost" in node), "")
        throughput = given + sum(inflow[name])
        solver.Add(throughput == demand * (1 - is_skipped) - unmet + sum(outflow[name]))
        solver.Add(throughput <= (node["capacity"] or MOST) * is_open)
        costs.append(node["unit_cost"] * throughput + node["fixed_cost"] * (not node["built"]) * is_open)
        costs.append(node.get("unmet_cost", 0) * unmet + node.get("skip_cost", 0) * is_skipped)
    solver.Minimize(sum(costs))
    return solver.Objective().Value() if solver.Solve() == solver.OPTIMAL else math.inf


@given(studies())
def test_sizes_and_prices_have_the_optimum_of_a_mip(study):
    sizes, nodes, arcs = study
    model = sized(sizes)
    for add, rows in ((model.add_node, nodes), (model.add_arc, arcs)):
        for row in rows:
            add(**row)
    model.add_arc("a", "a", length_m=1)  # so that the sizes always play a part
    solution = fcnf.solve(model, "milp", threads=1)
    assert (math.inf if solution.flow is None else solution.objective) == pytest.approx(by_mip(*study), abs=1e-5)
    if solution.flow is not None:
        assert solution.status == "optimal"
        assert fcnf.check(model, solution).valid
        expansion = expanded(model)
        start = expansion.network_flow(solution.flow)
        assert expansion.network.is_feasible(start)
        assert expansion.network.cost(start) == pytest.approx(solution.objective, abs=1e-7)


@settings(max_examples=120)
@given(catalogues, st.integers(1, 30), st.sampled_from([{}, {"two_way": True}, {"min_flow": 0.5}]))
def test_any_catalogue_prices_any_amount_without_a_negative_cost(sizes, halves, traits):
    model, amount = sized(sizes), halves / 2
    model.add_node("plant", supply=math.inf)
    model.add_node("town", demand=amount)
    model.add_node("elsewhere", supply=100, demand=100)  # so that the main is made for more than it carries
    model.add_arc("plant", "town", length_m=2, fixed_cost=1, **traits)
    model.add_arc("town", "elsewhere", capacity=0)
    costs = [1 + 2 * (fixed + unit * amount) for capacity, fixed, unit in sizes if capacity >= amount]
    assert expanded(model).network.unit_cost.min() >= 0
    assert optimum(model) == pytest.approx(min(costs, default=math.inf), abs=1e-9)


def village(**keywords):
    model = sized([(10, 3, 0), (40, 5, 0.01)], **keywords)
    model.add_node("Plant", supply=100, fixed_cost=50, unit_cost=2)
    model.add_node("Cross", fixed_cost=70, built=True)
    model.add_arc("Plant", "Cross", length_m=100, two_way=True)
    for name, demand in (("Inn", 8), ("Mill", 12)):
        model.add_node(name, demand=demand)
        model.add_arc("Cross", name, length_m=10, fixed_cost=1)
    model.add_arc("Plant", "Mill", length_m=900)
    return model


def test_a_plan_has_a_row_for_each_arc_with_its_size(tmp_path):
    solution = fcnf.solve(village(), work_limit=0.1, threads=1)
    fcnf.write(solution, path := tmp_path / "plan.json")
    plan = json.loads(path.read_text())
    assert (plan["version"], plan["status"], plan["objective"]) == (2, "optimal", pytest.approx(693.2))
    assert [arc["size"] for arc in plan["arcs"]] == ["DN1", "DN0", "DN1", None]
    assert [arc["fixed_paid"] for arc in plan["arcs"]] == [500, 31, 51, 0]
    assert [arc["utilisation"] for arc in plan["arcs"]] == [0.5, 0.8, 0.3, None]
    assert [node["to_open"] for node in plan["nodes"]] == [True, False, False, False]
    assert "Cross  Inn    DN0" in str(solution)
    assert fcnf.solve(village(), start=path, work_limit=0, threads=1).objective == pytest.approx(693.2)


def test_a_demand_that_no_size_can_carry_names_its_link():
    model = village()
    model.add_node("Works", demand=41)
    model.add_arc("Plant", "Works", length_m=5)
    solution = fcnf.solve(model, threads=1)
    assert solution.status == "infeasible"
    assert "Plant -> Works (its largest size, DN1, holds 40)" in solution.explanation
    assert "and its largest size holds 40." in str(fcnf.check(model, [20, 8, 12, 0, 41]))


@pytest.mark.parametrize("name", ["village.mps", "village.fcnf"])
def test_an_export_has_the_same_optimum(tmp_path, name):
    model = village()
    model.add_node("Waste", supply=5, unit_cost=-3)
    model.add_arc("Cross", "Waste", two_way=True)
    with pytest.warns(fcnf.InputWarning, match="other arcs stand for your sizes"):
        fcnf.write(model, tmp_path / name)
    assert optimum(fcnf.read(tmp_path / name)) == pytest.approx(693.2 - 5 * 6)


def test_a_price_that_flow_could_earn_by_going_to_and_fro_is_refused():
    model = village()
    model.add_node("Tip", supply=5, demand=1, unit_cost=-3)
    model.add_arc("Cross", "Tip", two_way=True)
    with pytest.raises(fcnf.InputError, match=r"node Tip has a negative unit_cost.*arc 5, Cross <-> Tip"):
        fcnf.solve(model, "mcf")


def street_of_options(houses, digits):
    model, lengths = fcnf.Model(), np.random.default_rng(0).uniform(5, 200, houses)
    model.add_node(0, supply=10 * houses)
    for house, length in enumerate(lengths.tolist(), 1):
        model.add_node(house, demand=10)
        for capacity in (50, 400, 3200, 1e6):
            cost = round(length * (42 + capacity**0.5), digits)
            model.add_arc(house - 1, house, capacity=capacity, fixed_cost=cost, two_way=True, option_of=house)
    return model


@pytest.mark.parametrize(("digits", "catalogues"), [(20, 1), (2, 50)])
def test_options_become_one_link_and_share_a_catalogue_where_that_is_exact(digits, catalogues):
    model = street_of_options(50, digits)
    problem = Lowering(model).problem
    assert (len(problem.links), len(problem.catalogues)) == (50, catalogues)
    costs = problem.links.length[:, None] * problem.catalogues.fixed_cost.reshape(-1, 4)[problem.links.catalogue]
    assert costs.ravel() == pytest.approx(model.arcs.fixed_cost, rel=1e-13)


def test_options_may_have_sizes_of_their_own():
    model = sized([(10, 3, 0), (40, 5, 0)])
    model.add_node("Plant", supply=100)
    model.add_node("Mill", demand=12)
    for traits in ({"length_m": 10, "capacity": 11}, {"length_m": 12}, {"fixed_cost": 61}):
        model.add_arc("Plant", "Mill", option_of="route", **traits)
    solution = fcnf.solve(model, "milp")
    assert (solution.objective, solution.flow.tolist(), solution.size) == (60, [0, 12, 0], [None, "DN1", None])


def test_a_large_problem_is_not_begun_without_time_and_keeps_its_start():
    count = 60_000
    model = as_model(fcnf.Network([1, *[0] * (count - 1), -1], range(count), range(1, count + 1), fixed_cost=1), True)
    assert fcnf.solve(model, time_limit=0).status == "unknown"
    solution = fcnf.solve(model, time_limit=0, start=np.ones(count))
    assert (solution.status, solution.objective, solution.lower_bound) == ("feasible", count, 0)


def test_a_stop_is_heeded_while_ladders_are_made():
    count, budget = 40_000, Budget()
    model = sized([(2**size, 2**size, 0) for size in range(1, 17)])
    model.add_node(0, supply=count)
    for house in range(1, count):
        model.add_node(house, demand=1)
        model.add_arc(house - 1, house, length_m=1)
    problem, began = Lowering(model).problem, time.process_time()
    budget.stop()
    result = solve(replace(auto, search_problem=None), problem, budget, Options())
    assert (result.status, result.stopped_by) == ("unknown", "interrupt")
    assert time.process_time() - began < 0.5


@pytest.mark.parametrize("length", [0, 1])
def test_a_tiny_minimum_flow_opens_its_site_for_all_flow(length):
    model = sized([(2e7, 3, 0)]) if length else fcnf.Model(spare_supply=True)
    model.add_node("Plant", supply=2e7)
    model.add_node("Depot", fixed_cost=1e7)
    model.add_node("Shop", demand=1e7)
    model.add_arc("Plant", "Shop", unit_cost=2)
    model.add_arc("Plant", "Depot", unit_cost=1, min_flow=1e-9, length_m=length)
    model.add_arc("Depot", "Shop", unit_cost=0.5)
    solution = fcnf.solve(model, threads=1)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(2.5e7 + 3 * length, rel=1e-12))
