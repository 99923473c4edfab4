import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fcnf_core import Budget, Network, NetworkError, Options, Status, UnbalancedError, method, refit
from small_networks import checked_cost, enumerated_optimum, networks, random_network

units = st.sampled_from([1.0, 1e-9, 3.7e-5, 0.1, 7e3, 1e9])


@method("relaxed")
def relaxed(job):
    job.incumbent.offer(job.relaxation.flow)


@method("exhaustive")
def exhaustive(job):
    for is_open in itertools.product((False, True), repeat=job.network.arcs):
        if (flow := refit(job.network, np.array(is_open), job.budget)) is not None:
            job.incumbent.offer(flow)


@method("idle")
def idle(job):
    job.count(calls=1)


@given(networks(max_arcs=7), units, units)
def test_standard_form_keeps_the_optimum_in_any_units(network, flow_unit, cost_unit):
    scaled = network.replace(
        supply=network.supply * flow_unit,
        capacity=network.capacity * flow_unit,
        min_flow=network.min_flow * flow_unit,
        unit_cost=network.unit_cost * cost_unit / flow_unit,
        fixed_cost=network.fixed_cost * cost_unit,
    )
    result, optimum = exhaustive(scaled), enumerated_optimum(network)
    assert checked_cost(scaled, result.flow) / cost_unit == pytest.approx(optimum, abs=1e-9)
    assert result.objective / cost_unit == pytest.approx(optimum, abs=1e-9)
    assert result.lower_bound / cost_unit <= optimum + 1e-9


@given(networks(), st.integers(0, 5), st.integers(1, 40))
def test_infeasibility_comes_with_a_set_that_is_short(network, node, extra):
    supply = network.supply.copy()
    supply[node % network.nodes] += extra
    supply[(node + 1) % network.nodes] -= extra
    network = network.replace(supply=supply, fixed_cost=0)
    result = relaxed(network)
    assert (result.status == Status.INFEASIBLE) == math.isinf(enumerated_optimum(network))
    if result.status == Status.INFEASIBLE:
        inside = np.isin(np.arange(network.nodes), result.short_nodes)
        entering, leaving = inside[network.head] & ~inside[network.tail], inside[network.tail] & ~inside[network.head]
        assert network.min_flow[leaving].sum() - supply[inside].sum() > network.capacity[entering].sum()


def test_an_unbounded_network_names_its_cycle():
    network = Network([0, 0, 0], [0, 1, 0, 2, 1], [1, 0, 2, 1, 0], unit_cost=[1, 9, -4, 1, 2], fixed_cost=50)
    result = relaxed(network)
    assert result.status == Status.UNBOUNDED
    assert sorted(result.cycle) == [2, 3, 4]
    assert (network.head[result.cycle] == np.roll(network.tail[result.cycle], -1)).all()


def test_a_prohibitive_cost_does_not_blur_the_small_ones():
    result = relaxed(Network([1, -1], [0, 0, 0, 0], [1, 1, 1, 1], 1, [1e30, 2, 1, 0], [0, 1, 1, 1e25]))
    assert (result.status, result.objective) == (Status.OPTIMAL, 2)


def test_a_method_that_finds_nothing_reports_only_the_bound():
    result = idle(Network([2, -2], [0], [1], 4, 1, 10))
    assert (result.status, result.flow, result.counters) == (Status.UNKNOWN, None, {"calls": 1})
    assert result.lower_bound == pytest.approx(12)


def test_a_start_is_kept_or_repaired():
    network = random_network(3)
    first = relaxed(network)
    assert idle(network, options=Options(start=first.flow)).objective <= first.objective
    changed = network.replace(supply=network.supply * 0.7, capacity=network.capacity * 0.8)
    repaired = idle(changed, options=Options(start=first.flow))
    assert checked_cost(changed, repaired.flow) == pytest.approx(repaired.objective)


def test_a_listener_sees_each_improvement_and_can_stop():
    seen, budget = [], Budget()

    def listener(progress, flow):
        seen.append(progress)
        return flow is not None

    result = relaxed(random_network(3), budget, Options(listener=listener))
    assert budget.stopped
    assert [progress.objective for progress in seen] == [None, result.objective]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"capacity": [1, -1]}, "arc 1: the capacity"),
        ({"unit_cost": [np.nan, 0]}, "arc 0: the unit cost"),
        ({"fixed_cost": -1}, "arc 0: the fixed cost is negative"),
        ({"capacity": 1, "min_flow": [0, 2]}, "arc 1: the minimum flow exceeds"),
        ({"head": [1, 2]}, "arc 1: the head"),
        ({"tail": [0.5, 0]}, "arc 0: the tail"),
        ({"supply": [0, np.inf]}, "node 1: the supply"),
        ({"capacity": [1]}, "should be 2 numbers"),
    ],
)
def test_bad_data_is_named(columns, message):
    with pytest.raises(NetworkError, match=message):
        Network([1, -1], [0, 0], [1, 1]).replace(**columns)


def test_imbalance_is_an_error_but_rounding_is_not():
    with pytest.raises(UnbalancedError, match="supply exceeds demand by 2"):
        relaxed(Network([5, -3], [0], [1]))
    assert relaxed(Network([0.3, -0.1, -0.2], [0, 0], [1, 2], 1, 1)).objective == pytest.approx(0.3)


@pytest.mark.parametrize("huge", [1e12, 1e15, 1e18, math.inf])
def test_a_huge_capacity_on_a_narrow_gainful_cycle_hides_no_small_amount(huge):
    network = Network([0.5, -0.5, 0], [0, 1, 2, 0], [1, 2, 1, 1], [huge, huge, 3, 0.2], [1, -2, 0, 0], [3, 1, 1, 0])
    assert exhaustive(network).flow == pytest.approx([0.3, 3, 3, 0.2])
    assert relaxed(network.replace(capacity=[0.1, huge, 3, 0.2])).status == Status.INFEASIBLE
    with pytest.raises(UnbalancedError):
        relaxed(network.replace(supply=[0.5, -0.4, 0]))


def test_a_bound_above_a_known_flow_is_a_fault_and_no_proof():
    @method("boastful")
    def boastful(job):
        job.incumbent.offer(job.relaxation.flow)
        job.incumbent.raise_bound(job.incumbent.cost * (1 + excess))

    excess = 1e-10
    result = boastful(random_network(3))
    assert result.status == Status.OPTIMAL
    assert result.raw_bound > result.lower_bound == result.objective
    excess = 1e-5
    with pytest.raises(ArithmeticError, match="is above a flow"):
        boastful(random_network(3))


def test_a_feasible_start_survives_a_run_that_ends_before_it_begins():
    near, far = np.arange(3000), np.arange(1, 3001)
    supply, unit_cost = np.append(np.append(1, np.zeros(2999)), -1), np.append(-1, np.full(5999, 2))
    street = Network(supply, np.append(near, far), np.append(far, near), unit_cost=unit_cost, fixed_cost=1)
    result = idle(street, Budget(work_limit=0), Options(start=np.repeat([1.0, 0.0], 3000)))
    assert (result.status, result.objective) == (Status.FEASIBLE, 3000 + 2 * 2999 - 1)


def test_running_out_of_memory_keeps_the_known_flow():
    @method("greedy")
    def greedy(job):
        job.incumbent.offer(job.relaxation.flow)
        raise MemoryError

    network = random_network(3)
    result = greedy(network)
    assert (result.status, result.stopped_by) == (Status.FEASIBLE, "memory")
    assert checked_cost(network, result.flow) == pytest.approx(result.objective)
