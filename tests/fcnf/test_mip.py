import math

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
    ("row", "cause"),
    [
        ("e + 2 f = 3", "coefficients differ in size"),
        ("a + e = 3", "a is already in the balances of two nodes"),
        ("ya + yb <= 1", "may only limit one flow"),
        ("a + b - 9 ya <= 0", "may only limit one flow"),
        ("a - 2 ya >= 0", "not as x - M y <= 0"),
        ("d - 2 ya <= 0", "already opens another flow"),
        ("a - 9 yb <= 0", "already has a binary"),
    ],
)
def test_any_other_model_is_refused_at_the_first_row_that_does_not_fit(save, row, cause):
    text = TRANSPORT.replace("binary", f" odd: {row}\n later: g + 3 h = 1\nbinary")
    with pytest.raises(
        fcnf.InputError, match=f"a.lp: is not a fixed-charge network: row 'odd' does not fit: .*{cause}"
    ):
        fcnf.read(save("a.lp", text))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("min\n a\nst\n p: a + b = 1\n q: b + c = 1\n r: c + a = 1\nend", "row 'r' does not fit: no choice of signs"),
        ("min\n a\nst\n p: a - 5 k <= 0\ngeneral\n k\nend", "k is an integer variable that is not binary"),
        ("min\n a + [ a^2 ] / 2\nst\n p: a + b = 1\nend", "quadratic"),
        ("Dear colleague,", "holds no model|cannot be read"),
    ],
)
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
