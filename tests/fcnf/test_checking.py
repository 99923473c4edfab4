import math

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import fcnf
from named_models import model_of, tables


def overflow(bulk, rest):
    """A free arc carries the bulk, and the rest needs a second that costs 5000."""
    return fcnf.Network([bulk + rest, -bulk - rest], [0, 0], [1, 1], [bulk, math.inf], fixed_cost=[0, 5000])


@pytest.mark.parametrize(
    ("bulk", "rest"),
    [(1e6, 1), (1e9, 1), (1e12, 1), (1, 1e-6), (1234.567, 0.001), (1e6 * math.pi, 1), (1e6 / 3, 1 / 3)],
)
def test_a_unit_among_millions_is_neither_dropped_nor_forgiven(bulk, rest):
    network = overflow(bulk, rest)
    verdict = fcnf.check(network, [bulk, rest])
    assert (verdict.valid, verdict.objective) == (True, 5000)
    assert not fcnf.check(network, [bulk, 0]).valid
    assert not fcnf.check(network, [bulk + rest, 0]).valid


@pytest.mark.parametrize("amount", [1e6, 1e8, 1e6 * math.e])
def test_a_plan_that_is_one_short_is_rejected_unless_the_tolerance_is_raised(amount):
    network = fcnf.Network([amount, -amount], [0], [1])
    assert "Node 2 lacks 1." in fcnf.check(network, [amount - 1]).faults
    assert fcnf.check(network, [amount - 1], tolerance=1e-3).valid


def test_a_trickle_that_amounts_of_many_digits_need_is_paid_for():
    assert fcnf.check(overflow(math.pi, 1e-9), [math.pi, 1e-9]).objective == 5000


@pytest.mark.parametrize("name", ["plan.json", "plan.csv"])
@settings(max_examples=80)
@given(tables(), st.sampled_from([1, 0.001, 1 / 3, 1e-7 * math.pi]), st.sampled_from([0, 1e3, 1e6, 1e9, 1e7 / 7]))
def test_every_plan_that_solve_writes_is_accepted_at_its_cost(folder, name, rows, unit, bulk):
    nodes, arcs, spare = rows
    nodes = [{**node, "capacity": None} for node in nodes[:2]] + nodes[2:]
    nodes[0]["supply"] += bulk
    nodes[1]["demand"] += bulk
    trunk = {"tail": nodes[0]["name"], "head": nodes[1]["name"], "capacity": bulk}
    solution = fcnf.solve(model := model_of(nodes, [*arcs, trunk], spare, unit), "mcf")
    assume(solution.flow is not None)
    fcnf.write(solution, name)
    verdict = fcnf.check(model, name)
    assert verdict.faults == ()
    assert verdict.objective == pytest.approx(solution.objective, rel=1e-12)
