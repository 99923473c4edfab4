import math
from itertools import combinations

import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fcnf
from named_models import direct_optimum, model_of, optimum, tables
from small_networks import enumerated_optimum, networks

TRANSPORT = """\
minimize
 obj: 2 a + 3 b + c + 4 d + 10 ya + 5 yb + 9 yc + 7
subject to
 plant1: a + b <= 8
 plant2: 2 c + 2 d <= 10
 shop1: a + c >= 6
 shop2: b + d = 3
 open_a: a - 6 ya <= 0
 open_b: 3 yb - b >= 0
 open_c: 2 c - 10 yc <= 0
 small: d <= 2
binary
 ya yb yc
end
"""


def by_highs(path, values=None):
    """The optimum of the file, with its variables held at `values` if they are given."""
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(path)
    lp = highs.getLp()
    for column, name in enumerate(lp.col_names_ if values else ()):
        assert lp.col_lower_[column] <= values[name] <= lp.col_upper_[column]
        highs.changeColBounds(column, values[name], values[name])
    highs.run()
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getInfo().objective_function_value if solved else math.inf


@given(networks(max_arcs=6))
def test_an_exported_network_has_the_same_optimum_and_reads_back(folder, network):
    fcnf.write(network, "a.mps")
    best, model = enumerated_optimum(network), fcnf.read("a.mps")
    assert by_highs("a.mps") == pytest.approx(best, abs=1e-4)
    assert optimum(model) == pytest.approx(best)
    np.testing.assert_array_equal((model.nodes.supply - model.nodes.demand)[: network.nodes], network.supply)
    for column in ("unit_cost", "fixed_cost", "min_flow"):
        np.testing.assert_array_equal(getattr(model.arcs, column), getattr(network, column))


@pytest.mark.filterwarnings("ignore:.*plain network with the same optimum")
@pytest.mark.parametrize("name", ["a.mps.gz", "a.fcnf"])
@settings(max_examples=30)
@given(tables())
def test_a_named_model_is_exported_with_the_same_optimum(folder, name, rows):
    fcnf.write(model_of(*rows), name)
    assert optimum(fcnf.read(name)) == pytest.approx(direct_optimum(*rows))


@st.composite
def programs(draw):
    """The text of an LP file that holds a network, disguised in the ways that public files are."""
    network = draw(networks(max_arcs=6, awkward=False))
    terms, rows, bounds, binaries = [f"{draw(st.integers(-5, 5)):+}"], [], [], []
    for node in range(network.nodes):
        factor = draw(st.sampled_from([1, -1, 2, -0.5]))
        signs = (network.tail == node).astype(int) - (network.head == node)
        if signs.any() and (sense := draw(st.sampled_from(["=", "=", "=", "<=", ">=", None]))):
            left = " ".join(f"{factor * sign:+} x{arc}" for arc, sign in enumerate(signs) if sign)
            rows.append(f"{left} {sense} {factor * network.supply[node]}")
    for arc in range(network.arcs):
        terms.append(f"{network.unit_cost[arc] - 1:+} x{arc}")
        bounds.append(f"{draw(st.sampled_from([0, 0, 0, 1, -2]))} <= x{arc} <= {network.capacity[arc] + 1}")
        if draw(st.booleans()):
            terms.append(f"{network.fixed_cost[arc] - 3:+} y{arc}")
            rows.append(
                draw(st.sampled_from(["x{0} - {1} y{0} <= 0", "{1} y{0} - x{0} >= 0"])).format(
                    arc, network.capacity[arc]
                )
            )
            binaries.append(f"y{arc}")
            rows += draw(st.sampled_from([[], [], [], [f"y{arc} = 1"], [f"y{arc} >= 1"]]))
    rows = [f"r{number}: {row}" for number, row in enumerate(draw(st.permutations(rows)))]
    return "\n".join(["min", " ".join(terms[::-1]), "st", *rows, "bounds", *bounds, "binary", *binaries, "end"])


@settings(max_examples=100)
@given(programs())
def test_a_recognised_network_is_answered_in_the_files_own_variables(save, text):
    best = by_highs(save("a.lp", text))
    try:
        model = fcnf.read("a.lp")
    except fcnf.InputError as error:  # a row of one variable may contradict its bounds
        assert math.isinf(best) and "must be at least" in str(error)
        return
    solution = fcnf.solve(model, "milp", threads=1)
    if math.isinf(best):
        assert solution.status == "infeasible"
        return
    assert solution.objective == pytest.approx(best, abs=1e-4)
    assert by_highs("a.lp", solution.variables) == pytest.approx(solution.objective)
    fcnf.write(solution, "a.sol")
    assert fcnf.check(model, "a.sol").faults == ()


def test_a_transportation_model_and_its_maximising_twin(save):
    solution = fcnf.solve(fcnf.read(save("a.LP", TRANSPORT)), "milp")
    assert solution.objective == by_highs(save("b.lp", TRANSPORT)) == 44
    objective = TRANSPORT.splitlines()[1]
    twin = TRANSPORT.replace("minimize", "maximize").replace(
        objective, objective.replace("+", "-").replace(": ", ": -")
    )
    with pytest.warns(fcnf.InputWarning, match="opposite sign"):
        assert optimum(fcnf.read(save("c.lp", twin))) == 44


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("max\n 3 a + 4 b\nst\n p: 2 a + 3 b <= 4\nbinary\n a b\nend", "no row is the balance of a node.*row 'p'"),
        ("min\n a + b\nst\n p: a + b = 9\n q: a + 3 b >= 12\n r: 5 a + b >= 12\nend", "only row 'p' can be"),
        (
            "min\n a\nst\n p: a + b = 1\n q: a + c = 1\n r: a + b + c + 2 d + 3 e + 4 f + 5 g + 6 h <= 9\n"
            " s: 2 a + d + e + f + g + h >= 1\nbounds\n d <= 1\n e <= 1\n f <= 1\n g <= 1\n h <= 1\nend",
            "5 of its 8 amounts are in no row that can be the balance",
        ),
        (
            "min\n a\nst\n" + "".join(f" {' + '.join(three)} >= 1\n" for three in combinations("abcdef", 3)) + "end",
            "too many sums to be flows",
        ),
        (
            "min\n a\nst\n p: a - b + c - d = 1\n q: b - a + d - c = -1\n r: a - 2 c = 1\nend",
            "row 'r' is no part of the network, and nothing limits a in it",
        ),
        ("min\n a + [ a^2 ] / 2\nst\n p: a + b = 1\nend", "quadratic"),
        ("Dear colleague,", "holds no model|cannot be read"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*opposite sign")
def test_other_kinds_of_model_are_refused(save, text, cause):
    with pytest.raises(fcnf.InputError, match=cause):
        fcnf.read(save("a.lp", text))


def test_extreme_numbers_survive_export(folder):
    network = fcnf.Network([3e-13, -3e-13], [0, 0], [1, 1], [1e-13, 1e15], [1 / 3, 1e30], [2 / 3, 1])
    fcnf.write(network, "a.mps")
    arcs = fcnf.read("a.mps").arcs
    assert (arcs.capacity[0], arcs.unit_cost.tolist(), arcs.fixed_cost[0]) == (1e-13, [1 / 3, 1e30], 2 / 3)


def test_an_unbounded_network_is_not_exported_as_a_bounded_one(folder):
    with pytest.raises(fcnf.InputError, match="unbounded"):
        fcnf.write(fcnf.Network([0, 0], [0, 1], [1, 0], unit_cost=[-2, 0], fixed_cost=1), "a.mps")
