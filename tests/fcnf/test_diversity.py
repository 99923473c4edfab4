"""Plans with diversity, against enumeration of the forests."""

import math
import random
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fcnf

SIZES = ((6, 2), (9, 3), (14, 7))


@st.composite
def hamlets(draw):
    """The supplies of two plants, the demand and skip cost of four houses, and links with lengths."""
    supplies = {plant: draw(st.integers(3, 16)) for plant in "PQ"}
    houses = {house: (draw(st.integers(1, 7)), draw(st.sampled_from([None, 8, 40]))) for house in "abcd"}
    pairs = [ends for ends in ("Pa", "Qd", "ab", "bc", "cd", "ac", "Pb") if draw(st.integers(0, 5)) < 5]
    return supplies, houses, [(*ends, draw(st.integers(1, 4)), draw(st.booleans())) for ends in pairs]


def model_of(supplies, houses, links):
    model = fcnf.Model(spare_supply=True, diversity="thermos")
    for capacity, cost in SIZES:
        model.add_size(str(capacity), capacity=capacity, fixed_cost_per_m=cost)
    for plant, supply in supplies.items():
        model.add_node(plant, supply=supply, unit_cost=1)
    for house, (demand, skip_cost) in houses.items():
        model.add_node(house, demand=demand, skip_cost=skip_cost)
    for tail, head, length, two_way in links:
        model.add_arc(tail, head, length_m=length, two_way=two_way)
    model.add_arc("P", "P", length_m=1)  # so that the sizes always play a part
    return model


def design_flow(demands):
    return max((0.62 + 0.38 / len(demands)) * sum(demands), *demands) if demands else 0


def cost_of(supplies, houses, feeders, served):
    behind = {node: [] for node in (*supplies, *houses)}
    for house in served:
        node = house
        for _ in range(len(houses) + 1):
            behind[node].append(houses[house][0])
            if node in supplies or feeders[node] is None:
                break
            node = feeders[node][0]
        if node not in supplies or not behind[node] or behind[node][-1] != houses[house][0]:
            return math.inf
    if any(design_flow(behind[plant]) > supply + 1e-9 for plant, supply in supplies.items()):
        return math.inf
    cost = sum(demand if house in served else skip_cost for house, (demand, skip_cost) in houses.items())
    for house in (house for house in houses if behind[house]):
        fitting = (price for capacity, price in SIZES if capacity + 1e-9 >= design_flow(behind[house]))
        cost += feeders[house][1] * min(fitting, default=math.inf)
    return cost


def enumerated(supplies, houses, links):
    ways = [(tail, head, length) for tail, head, length, _ in links]
    ways += [(head, tail, length) for tail, head, length, two_way in links if two_way]
    feeders = product(*([None, *((tail, length) for tail, head, length in ways if head == h)] for h in houses))
    choices = list(product(*([house] if skip is None else [house, None] for house, (_, skip) in houses.items())))
    return min(
        cost_of(supplies, houses, dict(zip(houses, chosen, strict=True)), set(served) - {None})
        for chosen in feeders
        for served in choices
    )


@settings(max_examples=25)
@given(hamlets())
def test_plan_and_bound_enclose_the_best_forest(hamlet):
    model, best = model_of(*hamlet), enumerated(*hamlet)
    solution = fcnf.solve(model, work_limit=0.1, threads=1)
    if math.isinf(best):
        assert solution.status in ("infeasible", "unknown")
        assert solution.explanation
    else:
        assert solution.raw_bound - 1e-7 <= best <= solution.objective + 1e-7
        assert fcnf.check(model, solution).valid


def terrace(supply=14, demands=(6, 6, 6)):
    houses = {name: (demand, None) for name, demand in zip("abc", demands, strict=True)}
    return model_of({"P": supply}, houses, [("P", "a", 1, False), ("a", "b", 1, True), ("b", "c", 1, True)])


def test_pipes_and_plants_hold_the_design_flow_and_not_the_sum():
    solution = fcnf.solve(terrace(), threads=1, work_limit=0.1)
    assert solution.flow.tolist() == [18, 12, 6, 0]
    assert solution.design_flow == pytest.approx([13.44, 9.72, 6, 0])
    assert solution.size == ["14", "14", "6", None]
    assert solution.objective == 18 + 7 + 7 + 2
    assert "Supply used at the peak: P 13.44 of 14" in str(solution)


def test_check_names_an_overloaded_plant_and_a_loop():
    assert "Node P must give 13.44 at the peak, and its supply is 13." in str(fcnf.check(terrace(13), [18, 12, 6, 0]))
    model = terrace()
    model.add_arc("P", "c")
    assert "Node c is fed from two sides" in str(fcnf.check(model, [15, 9, 3, 0, 3]))


def test_one_customer_too_large_for_its_link_is_infeasible():
    solution = fcnf.solve(terrace(100, (1, 1, 15)), threads=1, work_limit=0.1)
    assert solution.status == "infeasible"
    assert "b <-> c (its largest size, 14, holds 14)" in solution.explanation


def test_a_customer_that_needs_two_plants_is_infeasible():
    model = model_of({"P": 4, "Q": 4}, {"a": (7, None)}, [("P", "a", 1, False), ("Q", "a", 1, False)])
    solution = fcnf.solve(model, threads=1, work_limit=0.1)
    assert solution.status == "infeasible"
    assert "one side only" in solution.explanation


def test_plants_that_are_nearly_full_each_get_whole_customers():
    rng, model = random.Random(1), fcnf.Model(spare_supply=True, diversity="thermos")
    demands = [rng.uniform(2, 30) for _ in range(40)]
    for plant in "PQRST":
        model.add_node(plant, supply=0.85 * sum(demands) / 5, fixed_cost=300)
    for house, demand in enumerate(demands):
        model.add_node(house, demand=demand)
        for plant in "PQRST":
            model.add_arc(plant, house, unit_cost=rng.uniform(0, 3))
    solution = fcnf.solve(model, threads=1, work_limit=0.3)
    assert fcnf.check(model, solution).valid
    assert solution.gap < 0.2


def test_what_cannot_honour_diversity_refuses(tmp_path):
    with pytest.raises(fcnf.InputError, match="the method milp cannot honour diversity"):
        fcnf.solve(terrace(), "milp")
    with pytest.raises(fcnf.InputError, match="cannot express diversity"):
        fcnf.write(terrace(), tmp_path / "terrace.mps")


def test_a_budget_that_only_undersized_pipes_could_keep_for_all_still_serves_some():
    model = fcnf.Model(spare_supply=True, diversity="thermos")
    model.add_size("narrow", capacity=30, fixed_cost_per_m=1)
    model.add_size("wide", capacity=70, fixed_cost_per_m=2)
    model.add_node("plant", supply=100)
    for name, demand, skip_cost in (("school", 31, 1000), ("shop", 10, 300), ("house", 9, 200)):
        model.add_node(name, demand=demand, skip_cost=skip_cost)
        model.add_arc("plant", name, length_m=10)
    model.add_limit("Pipes", per="arc", sum="fixed_cost_per_m", max=30)
    assert fcnf.solve(model, work_limit=5).objective == pytest.approx(20 + 10 + 200)
