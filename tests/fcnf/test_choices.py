"""`skip_cost` and `option_of`, against enumeration of the choices."""

import math
import pickle
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import fcnf
from fcnf.lowering import Lowering
from fcnf.solution import solution_of
from fcnf_core import Budget, Result, Status
from fcnf_core.problem.expansion import Expansion
from named_models import optimum

sizes = st.fixed_dictionaries(
    {
        "capacity": st.one_of(st.integers(0, 14), st.none()),
        "fixed_cost": st.integers(0, 20),
        "unit_cost": st.integers(0, 4),
        "built": st.sampled_from([False, False, False, True]),
    }
)


@st.composite
def towns(draw):
    """The keywords of the nodes, and of the options of each of three streets."""
    nodes = [{"name": 0, "supply": draw(st.sampled_from([math.inf, 9, 12]))}]
    for name in (1, 2):
        node = {"name": name, "demand": draw(st.integers(0, 7)), "supply": draw(st.sampled_from([0, 0, 0, 2, 8]))}
        choice = draw(st.sampled_from(["skip_cost", "skip_cost", "unmet_cost", None]))
        nodes.append(node | ({choice: draw(st.integers(0, 40))} if choice else {}))
    streets = []
    for street, ends in enumerate([(0, 1), (1, 2), (0, 2)][: draw(st.integers(2, 3))]):
        ways = draw(st.sampled_from([[(1, False)], [(1, True), (-1, True)], [(1, False), (-1, False), (1, True)]]))
        options = []
        for size in draw(st.lists(sizes, min_size=1, max_size=3)):
            turn, two_way = draw(st.sampled_from(ways))
            tail, head = ends[::turn]
            options.append(size | {"tail": tail, "head": head, "two_way": two_way, "option_of": street})
        streets.append(options)
    return nodes, streets


def model_of(nodes, streets):
    model = fcnf.Model(spare_supply=True)
    for node in nodes:
        model.add_node(**node)
    for option in (option for street in streets for option in street):
        model.add_arc(**option)
    return model


def enumerated(nodes, streets):
    """A linear program for each choice of one option or none in each street, and of the nodes to skip."""
    best, at = math.inf, np.eye(len(nodes))
    skips = product(*([False, True] if "skip_cost" in node else [False] for node in nodes))
    for chosen, skipped in product(product(*([None, *street] for street in streets)), skips):
        arcs = [arc for arc in chosen if arc]
        paid = sum(arc["fixed_cost"] for arc in arcs if not arc["built"])
        paid += sum(node["skip_cost"] for node, skip in zip(nodes, skipped, strict=True) if skip)
        if paid >= best:
            continue
        columns = [(at[node["name"]], 0, node["supply"]) for node in nodes]
        columns += [(at[n["name"]], n["unmet_cost"], n["demand"]) for n in nodes if "unmet_cost" in n]
        for arc in arcs:
            for turn in (1, -1)[: 1 + arc["two_way"]]:
                columns.append((turn * (at[arc["head"]] - at[arc["tail"]]), arc["unit_cost"], arc["capacity"]))
        matrix, costs, limits = zip(*columns, strict=True)
        demand = [0 if skip else node.get("demand", 0) for node, skip in zip(nodes, skipped, strict=True)]
        found = linprog(costs, A_eq=np.transpose(matrix), b_eq=demand, bounds=[(0, limit) for limit in limits])
        best = min(best, paid + found.fun if found.success else math.inf)
    return best


def street(options, demand, **keywords):
    model = fcnf.Model(spare_supply=True)
    model.add_node("plant", supply=math.inf)
    model.add_node("town", demand=demand)
    for capacity, fixed_cost, *unit_cost in options:
        costs = {"fixed_cost": fixed_cost, "unit_cost": sum(unit_cost)}
        model.add_arc("plant", "town", capacity=capacity, option_of="main", **costs, **keywords)
    return model


@settings(max_examples=100)
@given(towns())
def test_the_optimum_is_that_of_enumeration(town):
    model, best = model_of(*town), enumerated(*town)
    if math.isinf(best):
        try:
            solution = fcnf.solve(model, "mcf")
        except fcnf.InputError as error:
            assert "exceeds supply" in str(error)
        else:
            assert solution.bottleneck.needed > solution.bottleneck.possible
        return
    assert optimum(model) == pytest.approx(best, abs=1e-7)
    for method in ("mcf", "auto"):
        solution = fcnf.solve(model, method, work_limit=0.02, threads=1)
        assert solution.lower_bound - 1e-7 <= best <= solution.objective + 1e-7
        assert fcnf.check(model, solution).valid
        expansion = expanded(model)
        start = expansion.network_flow(Lowering(model).link_flow(solution.flow))
        assert expansion.network.is_feasible(start)
        assert expansion.network.cost(start) == pytest.approx(solution.objective)


@settings(max_examples=150)
@given(
    st.lists(st.tuples(st.integers(1, 12), st.integers(0, 30), st.integers(-2, 5)), min_size=2, max_size=6),
    st.integers(1, 26),
    st.booleans(),
)
def test_any_amount_costs_what_its_cheapest_option_asks(options, halves, two_way):
    two_way &= all(unit_cost >= 0 for *_, unit_cost in options)
    model, amount = street(options, halves / 2, two_way=two_way), halves / 2
    model.add_node("elsewhere", supply=100, demand=100)  # so that the street is made for more than it carries
    model.add_arc("town", "elsewhere", capacity=0)
    costs = [fixed + unit * amount for capacity, fixed, unit in options if capacity >= amount]
    assert optimum(model) == pytest.approx(min(costs, default=math.inf), abs=1e-9)


@pytest.mark.parametrize(
    ("options", "demand", "nodes"),
    [
        ([(1, 10), (4, 14), (16, 19)], 16, 3),
        ([(1, 10), (4, 14), (16, 24)], 16, 3),
        ([(1, 10), (4, 14), (16, 25)], 4, 3),
        ([(1, 10, 3), (4, 14, 2), (None, 19, 1)], 50, 3),
        ([(1, 10), (4, 14), (16, 25)], 5, 4),
        ([(1, 10), (4, 14), (16, 19)], 17, 4),
    ],
)
def test_options_are_parallel_arcs_unless_two_together_could_beat_one(options, demand, nodes):
    assert expanded(street(options, demand)).network.nodes == nodes


def test_a_cycle_that_overfills_a_street_is_taken_out():
    model = street([(2, 5), (4, 6)], 3)
    model.add_arc("town", "plant")
    lowering, expansion = Lowering(model), expanded(model)
    flow = expansion.network_flow(lowering.link_flow(np.array([0.0, 103, 100])))
    assert expansion.network.is_feasible(flow)
    assert lowering.model_flow(expansion.link_flow(flow)).tolist() == [0, 3, 0]


def expanded(model):
    return Expansion(Lowering(model).problem, Budget())


def hamlet(**options):
    model = fcnf.Model(**options)
    model.add_node("plant", supply=8)
    model.add_node("inn", demand=5, skip_cost=30)
    model.add_node("farm", demand=5, skip_cost=20)
    model.add_arc("plant", "inn", fixed_cost=4)
    model.add_arc("inn", "farm", fixed_cost=1)
    return model


def test_a_node_whose_skip_is_paid_gets_nothing():
    model = hamlet(spare_supply=True)
    flow = np.array([8.0, 3, 8, 0, 2])
    assert expanded(model).network.is_feasible(flow)
    solution = solution_of(Lowering(model), Result(Status.FEASIBLE, "", 0, flow=expanded(model).link_flow(flow)))
    assert (solution.flow.tolist(), solution.unmet.tolist(), solution.objective) == ([5, 0], [0, 0, 5], 24)


def test_a_skipped_plant_that_could_serve_only_itself_stays_shut():
    model = fcnf.Model(spare_supply=True)
    model.add_node("plant", supply=5, demand=2, fixed_cost=100, skip_cost=3)
    assert optimum(model) == 3


def test_check_finds_a_part_served_and_two_options_used():
    assert fcnf.check(hamlet(spare_supply=True), [8, 3]).faults == ("Node farm gets 3 of 5, and takes all or nothing.",)
    assert fcnf.check(street([(2, 1), (2, 1), (9, 9)], 3), [2, 1, 0]).faults == (
        "Arcs 1 and 2, plant -> town, are options of 'main', and only one may carry flow.",
    )


def test_a_start_that_uses_two_options_is_put_on_one():
    solution = fcnf.solve(street([(2, 1), (2, 1), (9, 9)], 3), "mcf", start=[2, 1, 0])
    assert solution.flow.tolist() == [0, 0, 3]


def test_a_bottleneck_and_a_cycle_name_the_option_that_matters():
    assert "plant -> town (capacity 4)" in fcnf.solve(street([(2, 1), (4, 9), (3, 2)], 5)).explanation
    model = street([(2, 1, -3), (None, 9, -1), (3, 2, -2)], 1)
    model.add_arc("town", "plant")
    assert sorted(fcnf.solve(model).cycle) == [1, 3]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.add_node("x", demand=1, skip_cost=1, unmet_cost=1), "give one of them"),
        (lambda m: m.add_node("x", demand=1, skip_cost=-1), "zero or more"),
        (lambda m: m.add_arc("inn", "farm", unit_cost=-1), "inn has a skip_cost.*arc 3.*negative unit_cost"),
        (lambda m: m.add_arc("plant", "farm", min_flow=1), "inn has a skip_cost.*arc 3.*min_flow"),
        (lambda m: setattr(m, "spare_supply", False), "skip_cost.*--spare-supply"),
    ],
)
def test_skips_that_cannot_be_exact_are_refused_by_a_method_for_plain_networks(change, message):
    model = hamlet(spare_supply=True)
    with pytest.raises(fcnf.InputError, match=message):
        change(model)
        fcnf.solve(model, "adssp")


@pytest.mark.parametrize(
    ("ends", "keywords", "message"),
    [
        (("plant", "plant"), {}, "other ends than the first option of 'main'"),
        (("plant", "town"), {"min_flow": 1}, "min_flow, which leaves no choice"),
        (("town", "plant"), {"unit_cost": -1}, "must run the same way"),
    ],
)
def test_options_that_cannot_be_exact_are_refused(ends, keywords, message):
    model = street([(2, 1)], 1)
    model.add_arc(*ends, option_of="main", **keywords)
    with pytest.raises(fcnf.InputError, match=f"arc 2, .*{message}"):
        fcnf.solve(model)


def test_nodes_pickled_without_skip_costs_have_none():
    model = street([(2, 1)], 1)
    del vars(model.nodes)["skip_cost"], vars(model.arcs)["option_of"]
    assert optimum(pickle.loads(pickle.dumps(model))) == 1


ARCS = "from,to,capacity,fixed_cost,Option of\np,a,3,1,main\np,a,3,1,main\np,a,9,5,main\na,b,,7,\n"
NODES = "name,supply,demand,Skip cost\np,9,,\na,,5,\nb,,2,6\n"


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.json"])
def test_the_columns_work_in_tables(command, save, name):
    files = (save("arcs.csv", ARCS), save("nodes.csv", NODES))
    assert "Cost     11 = 5 fixed" in command("solve", *files, "--spare-supply", "-o", name).out
    assert "feasible.\nCost: 11" in command("check", *files, name, "--spare-supply").out
    assert "Cost     11" in command("solve", *files, "--spare-supply", "--start", name, "--method", "mcf").out
    assert command("convert", *files, "copy.xlsx").code == 0
    assert fcnf.solve(fcnf.read("copy.xlsx"), spare_supply=True).objective == 11


def test_the_columns_survive_frames_and_graphs(save):
    model = fcnf.read(save("arcs.csv", ARCS), save("nodes.csv", NODES))
    for twin in (fcnf.from_frames(*fcnf.to_frames(model)), fcnf.from_networkx(fcnf.to_networkx(model))):
        assert fcnf.solve(twin, spare_supply=True).objective == 11


def test_a_table_names_the_row_of_a_bad_option_and_points_out_a_misspelt_title(command, save):
    save("nodes.csv", NODES)
    outcome = command("info", save("arcs.csv", ARCS.replace("7,", "7,main")))
    assert "arcs.csv, row 5, column 'Option of': the arc has other ends" in outcome.err
    outcome = command("info", save("arcs.csv", ARCS.replace("Option of", "option")))
    assert (outcome.code, "if it is meant as option_of, rename it" in outcome.err) == (0, True)
