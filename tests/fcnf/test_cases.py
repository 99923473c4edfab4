"""Products and periods: what they mean, and how a plan for them is explained and checked."""

import math
import pickle

import highspy
import numpy as np
import pytest

import fcnf
from fcnf.lowering import Lowering
from fcnf_layers.limits import cases as priced_cases
from small_cases import case_optimum, small_model

pytestmark = pytest.mark.filterwarnings("ignore:.*has no demand")


def solved(model, **options):
    return fcnf.solve(model, threads=1, work_limit=20, **options)


def crossing(capacity=None, **bridge):
    """Ore goes east and coal goes west, over one bridge."""
    model = fcnf.Model()
    for name in ("West", "East"):
        model.add_node(name)
    model.add_arc("West", "East", two_way=True, capacity=capacity, fixed_cost=50, unit_cost=1, **bridge)
    for period, weight, amount in (("day", 2, 6), ("night", 1, 2)):
        model.add_period(period, weight=weight)
        for product, (origin, destination) in {"ore": ("West", "East"), "coal": ("East", "West")}.items():
            model.add_amount(origin, product=product, period=period, supply=amount)
            model.add_amount(destination, product=product, period=period, demand=amount)
    return model


@pytest.mark.parametrize("seed", range(24))
def test_the_optimum_is_that_of_another_program(seed):
    model = small_model(seed)
    solution, right = solved(model), case_optimum(model)
    if right is None:
        assert solution.status == "infeasible"
        assert solution.bottleneck is None or solution.bottleneck.needed > solution.bottleneck.possible
        return
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(right, abs=1e-4))
    assert fcnf.check(model, solution).valid


@pytest.mark.parametrize("seed", [2, 4, 6, 8, 10, 12])
@pytest.mark.parametrize(("per", "column"), [("arc", "fixed_cost"), ("flow", "co2")])
def test_a_price_on_a_limit_gives_a_true_bound(seed, per, column, monkeypatch):
    monkeypatch.setattr(priced_cases, "_LEAST_FLOWS", 0)
    (model := small_model(seed)).add_limit(name := "Emissions" if per == "flow" else "Budget", sum=column, per=per)
    most = 0.8 * solved(model).limits[0].total
    model.remove_limit(name)
    model.add_limit(name, sum=column, per=per, max=most)
    solution, right = solved(model), case_optimum(model)
    assert solution.objective == (None if right is None else pytest.approx(right, abs=1e-4))
    assert right is None or solution.raw_bound <= right + 1e-4


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 6, 9])
def test_an_mps_file_has_the_same_optimum(seed, tmp_path):
    fcnf.write(model := small_model(seed), path := tmp_path / "model.mps")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(case_optimum(model), abs=1e-4)


def test_products_that_cancel_in_the_total_still_build_and_load_their_link():
    plan = solved(crossing(capacity=12))
    assert plan.objective == 50 + 2 * 12 + 4
    assert [column.tolist() for column in (plan.flow, plan.design_flow, plan.to_build)] == [[0], [12], [True]]
    assert (plan.utilisation.tolist(), plan.variable_paid.tolist()) == ([1], [28])
    assert (plan.flow_of("coal").tolist(), plan.flow_of("ore", "night").tolist()) == ([-6], [2])
    with pytest.raises(fcnf.InputError, match="there is no product 'cole'; did you mean 'coal'"):
        plan.flow_of("cole")


def test_a_shortage_names_its_case_its_arcs_and_its_rivals():
    plan = solved(crossing(capacity=10))
    short, rival = ("ore", "coal") if "'ore' in" in plan.explanation else ("coal", "ore")
    assert plan.explanation.startswith(f"There is no flow for product '{short}' in period 'day'.")
    assert f"The limit is set by West <-> East (capacity 10).\nThat is what is left beside '{rival}'" in str(plan)
    barred = solved(crossing(product_costs={"coal": math.inf})).explanation
    assert "product 'coal' in period 'day'" in barred
    assert "West <-> East (barred to it)" in barred


def test_an_imbalance_names_its_case():
    (model := crossing()).add_node("Yard")
    model.add_amount("Yard", product="coal", period="night", supply=3)
    with pytest.raises(fcnf.InputError, match="for product 'coal' in period 'night', supply exceeds demand by 3"):
        solved(model)


def test_check_names_the_case_of_each_fault():
    plan = solved(crossing())
    assert fcnf.check(crossing(capacity=10), plan).faults == (
        "Arc 1, West <-> East, carries 12 in period 'day', and its capacity is 10.",
    )
    barred = fcnf.check(crossing(product_costs={"ore": math.inf}), plan)
    assert "Arc 1, West <-> East, is barred to product 'ore', but carries it." in barred.faults
    (larger := crossing()).add_node("Yard")
    larger.add_amount("Yard", product="ore", period="night", demand=1)
    assert fcnf.check(larger, plan).faults == ("Node Yard lacks 1 of product 'ore' in period 'night'.",)
    with pytest.raises(fcnf.InputError, match="does not say of which product or period"):
        fcnf.check(larger, [6])


def test_a_start_is_never_lost():
    plan = solved(model := small_model(2))
    assert fcnf.solve(model, work_limit=0, start=plan).objective == pytest.approx(plan.objective)


def test_a_node_s_own_amounts_and_those_without_a_period_hold_in_each():
    model = fcnf.Model(spare_supply=True)
    model.add_node("Plant", supply=9, unit_cost=1)
    model.add_node("Town", unmet_cost=10)
    model.add_node("Mill")
    model.add_arc("Plant", "Town")
    model.add_arc("Plant", "Mill")
    model.add_amount("Mill", demand=4)
    model.add_amount("Town", period="winter", demand=7)
    model.add_amount("Town", period="summer", demand=1)
    plan = solved(model)
    assert (model.period_names, plan.objective) == (["winter", "summer"], 9 + 20 + 5)
    assert "Demand unmet: Town 2 (period 'winter')" in str(plan)


def test_shipments_do_not_stand_in_for_each_other():
    model = fcnf.Model()
    for name in "ABCD":
        model.add_node(name)
    for ends, cost in {"AC": 1, "BD": 1, "AD": 7, "BC": 9}.items():
        model.add_arc(*ends, fixed_cost=cost)
    assert [model.add_shipment(*ends, 5) for ends in ("AD", "BC")] == model.product_names == ["A -> D", "B -> C"]
    assert solved(model).objective == 16


def test_one_product_in_one_period_is_an_ordinary_problem():
    model = fcnf.Model()
    model.add_node("A")
    model.add_node("B")
    model.add_arc("A", "B", unit_cost=1, fixed_cost=5, product_costs={"A -> B": 2})
    model.add_period("year", weight=10)
    model.add_shipment("A", "B", 3)
    assert Lowering(model).problem.is_plain
    plan = solved(model, method="l1")
    assert (plan.objective, plan.flows.amount.tolist(), plan.variable_paid.tolist()) == (65, [3], [60])


def test_what_cannot_heed_them_refuses_by_name(tmp_path):
    with pytest.raises(fcnf.InputError, match="the method l1 cannot honour products or periods"):
        solved(crossing(), method="l1")
    with pytest.raises(fcnf.InputError, match="plain network, which cannot express products and periods"):
        fcnf.write(crossing(), tmp_path / "plain.fcnf")
    (model := crossing()).diversity = "winter"
    with pytest.raises(fcnf.InputError, match="diversity cannot be combined with amounts or periods"):
        solved(model)


def test_an_amount_can_be_changed():
    model = crossing()
    model.change_amount("West", "ore", "night", supply=5)
    model.change_amount("East", "ore", "night", demand=5)
    assert solved(model).objective == 50 + 2 * 12 + 7
    with pytest.raises(fcnf.InputError, match="there is none with the product 'ore' and the period None"):
        model.change_amount("East", "ore", demand=5)


def test_a_copy_and_a_pickle_have_their_own_amounts():
    model = crossing()
    for twin in (model.copy(), pickle.loads(pickle.dumps(model))):
        twin.add_shipment("West", "East", 1)
        assert (len(model.amounts), len(twin.amounts)) == (8, 10)


def test_neighbourhoods_improve_a_model_that_is_too_large_to_solve_whole():
    rng, model = np.random.default_rng(0), fcnf.Model()
    for node in range(25):
        model.add_node(node, single_source=node == 0)
    for tail, head in [*((node, (node + 1) % 25) for node in range(25)), *rng.choice(25, (60, 2)).tolist()]:
        model.add_arc(tail, head, two_way=True, unit_cost=rng.integers(1, 4), fixed_cost=rng.integers(30, 90))
    for node in range(0, 24, 2):
        model.add_shipment(node + 1, (node + 10) % 25, 1 + node % 5)
    plan = fcnf.solve(model, threads=1, work_limit=1.5)
    assert fcnf.check(model, plan).valid
    assert 0 < plan.lower_bound <= plan.objective
