import math
import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fcnf
from fcnf.solving.methods import METHODS
from named_models import direct_optimum, model_of, optimum, tables

factors = st.floats(-9, 9).map(lambda exponent: 10.0**exponent)


def village(**options):
    model = fcnf.Model(**options)
    model.add_node("well", supply=9, fixed_cost=3)
    model.add_node("inn", demand=4)
    model.add_node("farm", demand=1, unmet_cost=2)
    model.add_arc("inn", "well", two_way=True, capacity=5, unit_cost=1, fixed_cost=4)
    model.add_arc("inn", "farm", fixed_cost=50, other={"length": 7})
    return model


@settings(max_examples=120)
@given(tables())
def test_optimum_is_that_of_a_mip_written_from_the_columns(rows):
    assert optimum(model_of(*rows)) == pytest.approx(direct_optimum(*rows), abs=1e-9)


@given(tables(), factors, factors, st.randoms(use_true_random=False))
def test_units_and_the_order_of_rows_do_not_change_the_optimum(rows, flow_unit, cost_unit, random):
    nodes, arcs, spare = rows
    changed = model_of(random.sample(nodes, len(nodes)), random.sample(arcs, len(arcs)), spare, flow_unit, cost_unit)
    assert optimum(changed) / cost_unit == pytest.approx(direct_optimum(*rows), rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=5)
@given(tables())
def test_every_method_gives_a_valid_plan_and_a_true_bound(method, rows):
    model, best = model_of(*rows), direct_optimum(*rows)
    solution = fcnf.solve(model, method, work_limit=0.02, threads=1)
    if math.isinf(best):
        assert solution.status == "infeasible"
    else:
        assert solution.lower_bound - 1e-9 <= best <= solution.objective + 1e-9
        assert fcnf.check(model, solution).valid


@settings(max_examples=200)
@given(tables())
def test_a_bottleneck_needs_more_than_is_possible(rows):
    solution = fcnf.solve(model_of(*rows), "mcf")
    if (bottleneck := solution.bottleneck) is not None:
        assert bottleneck.needed > bottleneck.possible
        arcs, nodes = solution.model.arcs, solution.model.nodes
        limits = arcs.capacity[bottleneck.arcs].sum() + nodes.capacity[bottleneck.full_nodes].sum()
        assert bottleneck.possible >= limits + bottleneck.own
        assert nodes.name[bottleneck.nodes[0]] in solution.explanation
    assert (bottleneck is not None) == (solution.status == "infeasible")


def test_a_solution_speaks_of_the_users_arcs_and_nodes():
    solution = pickle.loads(pickle.dumps(fcnf.solve(village(spare_supply=True), "milp")))
    assert solution.flow.tolist() == [-4, 0]
    assert solution.to_build.tolist() == [True, False]
    np.testing.assert_array_equal(solution.utilisation, [0.8, np.nan])
    assert solution.supply_used.tolist() == [4, 0, 0]
    assert solution.unmet.tolist() == [0, 0, 1]
    assert vars(solution.costs) == {"fixed": 7, "variable": 4, "unmet": 2}
    assert "Demand unmet: farm 1 of 1" in str(solution)


def test_adding_to_a_model_leaves_an_earlier_solution_as_it_was():
    model = village(spare_supply=True)
    before = fcnf.solve(model, "milp")
    assert model.add_arc("well", "farm", built=True, fixed_cost=99) == 2
    assert (len(before.model.arcs), before.objective, optimum(model)) == (2, 13, 11)
    assert model.arcs.other == {"length": [None, 7, None]}


def test_a_plant_that_could_serve_only_itself_stays_shut():
    model = fcnf.Model(spare_supply=True)
    model.add_node("plant", supply=5, demand=2, fixed_cost=100, unmet_cost=3)
    solution = fcnf.solve(model, "milp")
    assert (solution.objective, solution.supply_used[0], solution.unmet[0]) == (6, 0, 2)


def test_unlimited_supply_needs_spare_supply():
    model = village()
    model.add_node("lake", supply=math.inf)
    model.add_arc("lake", "inn")
    assert optimum(model, spare_supply=True) == 2
    with pytest.raises(fcnf.InputError, match=r"supply of lake is unlimited.*--spare-supply"):
        fcnf.solve(model)


def test_unbalanced_models_are_told_the_amount_and_the_remedy():
    model = village()
    with pytest.raises(fcnf.InputError, match=r"supply exceeds demand by 4; .*--spare-supply"):
        fcnf.solve(model)
    model.add_node("town", demand=7.5)
    with pytest.raises(fcnf.InputError, match=r"must be met exceeds supply by 2\.5; .*unmet_cost"):
        fcnf.solve(model)


def test_infeasibility_names_the_nodes_and_what_limits_them():
    model = village(spare_supply=True)
    model.add_node("pump", capacity=1)
    model.add_node("mill", demand=3)
    model.add_arc("well", "pump")
    model.add_arc("pump", "mill")
    model.add_arc("mill", "inn", two_way=True)
    assert fcnf.solve(model).explanation.splitlines() == [
        "Nodes inn, pump and mill together need 7, and at most 6 can reach them.",
        "The limit is set by inn <-> well (capacity 5).",
        "The flow is limited at node pump (capacity 1).",
    ]


def test_unboundedness_names_the_cycle_through_links_and_opened_nodes():
    model = village(spare_supply=True)
    model.add_arc("well", "farm", unit_cost=-3)
    model.add_arc("well", "farm", unit_cost=1, two_way=True)
    solution = fcnf.solve(model)
    assert (solution.status, sorted(solution.cycle)) == ("unbounded", [2, 3])
    assert "well -> farm" in solution.explanation
    assert "gains 2" in solution.explanation


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.add_node("inn"), "already a node 'inn'"),
        (lambda m: m.add_node("x", demand=-1), "demand -1 must be zero or more"),
        (lambda m: m.add_node("x", supply="lots"), "supply must be a number, not 'lots'"),
        (lambda m: m.add_arc("inn", "fram"), "no node 'fram'; did you mean 'farm'"),
        (lambda m: m.add_arc("inn", "farm", capacity=math.nan), "capacity must be a number, not NaN"),
        (lambda m: m.add_arc("inn", "farm", fixed_cost=-1), "fixed_cost -1 must be zero or more"),
        (lambda m: m.add_arc("inn", "farm", unit_cost=math.inf), "unit_cost inf must be a finite"),
        (lambda m: m.add_arc("inn", "farm", capacity=1, min_flow=2), "exceeds the capacity"),
        (lambda m: m.add_arc("inn", "farm", two_way=True, min_flow=1), "two one-way arcs"),
        (lambda m: m.add_arc("inn", "farm", two_way=True, unit_cost=-1), "two one-way arcs"),
        (lambda m: m.add_arc("inn", "farm", built="no"), "must be True or False"),
    ],
)
def test_the_builder_refuses_a_bad_row_and_keeps_the_rest(change, message):
    model = village()
    with pytest.raises(fcnf.InputError, match=message):
        change(model)
    assert (len(model.nodes), len(model.arcs)) == (3, 2)


def test_the_summary_of_a_long_plan_lists_its_start():
    model = fcnf.Model()
    model.add_node("well", supply=23)
    for house in range(23):
        model.add_node(f"house {house}", demand=1)
        model.add_arc("well", f"house {house}")
    *_, last_row, rest = str(fcnf.solve(model, "mcf")).splitlines()
    assert (last_row.split()[:4], rest) == (["well", "house", "19", "1"], "... and 3 more arcs in use")


def test_threads_that_read_a_new_model_at_once_see_each_row_once():
    model = fcnf.Model()
    for node in range(3000):
        model.add_node(node)
        model.add_arc(0, node, option_of=node)
    interval, start = sys.getswitchinterval(), threading.Barrier(4)

    def look(_):
        start.wait()
        return model.nodes.name, model.arcs.option_of

    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            seen = list(pool.map(look, range(4)))
    finally:
        sys.setswitchinterval(interval)
    assert seen == [(list(range(3000)), list(map(str, range(3000))))] * 4
