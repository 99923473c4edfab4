import threading

import numpy as np
import pytest
from hypothesis import given

from fcnf_baselines import adssp, mcf, milp
from fcnf_core import Budget, Network, Options, Status
from small_networks import checked_cost, enumerated_optimum, networks, random_network
from wide_networks import assert_true, wide_network

on_both_solvers = pytest.mark.parametrize("unit", [1.0, 1.1], ids=["sat", "scip"])


def in_units(network, unit):
    """The same problem with flows multiplied by `unit`."""
    amounts = {name: getattr(network, name) * unit for name in ("supply", "capacity", "min_flow")}
    return network.replace(unit_cost=network.unit_cost / unit, **amounts)


def hard_network(unit):
    """Dense transportation with high fixed costs, far beyond what either solver can prove."""
    rng, side = np.random.default_rng(0), 20
    amounts = rng.integers(5, 40, side)
    tail, head = np.divmod(np.arange(side**2), side)
    fixed_cost = rng.integers(400, 800, side**2)
    return in_units(
        Network(
            np.r_[amounts, -rng.permutation(amounts + np.resize([3, -3], side))],
            tail,
            head + side,
            np.inf,
            1.0,
            fixed_cost,
        ),
        unit,
    )


@on_both_solvers
@given(network=networks())
def test_it_proves_the_enumerated_optimum(network, unit):
    scaled = in_units(network, unit)
    result = milp(scaled)
    assert result.status == Status.OPTIMAL
    assert checked_cost(scaled, result.flow) == pytest.approx(enumerated_optimum(network), abs=1e-9)


@given(networks())
def test_fractional_costs_on_whole_flows(network):
    result = milp(network.replace(unit_cost=network.unit_cost / 7, fixed_cost=network.fixed_cost / 7))
    assert result.status == Status.OPTIMAL
    assert result.objective == pytest.approx(enumerated_optimum(network) / 7, abs=1e-9)


def test_it_is_right_across_nine_decades_and_proves_nearly_all():
    results = [milp(wide_network(seed)) for seed in range(100)]
    for seed, result in enumerate(results):
        assert_true(wide_network(seed), result)
    assert sum(result.status is Status.OPTIMAL for result in results) >= 95


def test_a_bound_that_rests_on_scips_tolerance_is_not_reported():
    # The amounts are on no grid, and the small demand is a billionth of the large one.
    network = Network([np.pi * 1e9 + np.e, -np.pi * 1e9, -np.e], [0, 0, 0], [1, 1, 2], np.inf, 0, [7, 4, 3])
    network = network.replace(capacity=[np.inf, 2e9, np.inf])
    result = milp(network)
    assert (result.status, result.objective) == (Status.FEASIBLE, 10)
    assert result.lower_bound == pytest.approx(mcf(network).lower_bound)


def test_flow_that_trickles_through_a_closed_arc_is_paid_for():
    network = Network([1e8 + 0.5, -1e8, -0.5], [0, 0, 1, 2], [1, 2, 2, 1], np.inf, 0.0, [1, 1000, 900, 5])
    result = milp(network)
    assert result.objective == checked_cost(network, result.flow)
    assert result.lower_bound <= 901 <= result.objective


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"work_limit": 1e-3}])
def test_finding_nothing_is_unknown_and_keeps_the_linear_bound(limit):
    result = milp(random_network(0), Budget(**limit))
    assert (result.status, result.flow) == (Status.UNKNOWN, None)
    assert result.lower_bound > 0


@on_both_solvers
def test_a_time_out_is_not_optimal(unit):
    network = hard_network(unit)
    result = milp(network, Budget(time_limit=0.5))
    assert result.status in (Status.FEASIBLE, Status.UNKNOWN)
    assert result.lower_bound < adssp(network).objective


@on_both_solvers
def test_a_stop_request_ends_a_run_with_no_limit(unit):
    budget = Budget()
    threading.Timer(0.3, budget.stop).start()
    assert milp(hard_network(unit), budget).status in (Status.FEASIBLE, Status.UNKNOWN)


@on_both_solvers
def test_a_work_limit_repeats(unit):
    first, second = (milp(hard_network(unit), Budget(work_limit=0.5)) for _ in range(2))
    assert first.status == Status.FEASIBLE
    assert (first.flow.tolist(), first.lower_bound) == (second.flow.tolist(), second.lower_bound)


@on_both_solvers
def test_it_is_never_worse_than_its_start(unit):
    network = hard_network(unit)
    start = adssp(network)
    assert milp(network, Budget(work_limit=0.1), Options(start=start.flow)).objective <= start.objective


def test_a_demand_below_the_solvers_tolerance_is_served():
    network = Network([-7e9 - 5, 7e9 + 3, 2], [2, 1], [1, 0], [5, 14e9], 0, [14, 0])
    assert checked_cost(network, flow := milp(network).flow) == 14
    assert flow[0] == 2


def test_a_free_flow_beside_a_cost_that_the_solver_takes_for_infinite():
    result = milp(Network([-1e-9, 1e-9], [0, 1], [1, 0], 1, [1e24, 0], [39, 0]))
    assert (result.status, result.objective) == (Status.OPTIMAL, 0)


def test_a_network_that_the_solver_wrongly_calls_infeasible_has_a_flow():
    network = Network(
        [4e9 + 4, -7, 5, -4e9 - 2], [3, 0, 3, 0, 2], [1, 3, 0, 1, 3], [1e15, 1e12, 1e15, 9, np.inf], [0, 0, 3, 0, 0]
    ).replace(fixed_cost=[0, 29, 21, 1, 36e6])
    assert checked_cost(network, milp(network).flow) <= 36e6 + 30


@pytest.mark.parametrize("room", [0, 1])
def test_it_solves_with_little_room_for_threads(room, monkeypatch):
    start, started = threading.Thread.start, []

    def start_while_there_is_room(thread):
        if len(started) == room:
            raise RuntimeError("can't start new thread")
        started.append(start(thread))

    monkeypatch.setattr(threading.Thread, "start", start_while_there_is_room)
    network = Network([3, -3], [0, 0], [1, 1], [9, 2], [1, 0], [10, 9])
    assert milp(network).objective == 13
