from functools import cache
from itertools import count, islice

import numpy as np
import pytest
from hypothesis import given, settings

from fcnf_baselines import mcf
from fcnf_core import Budget, Network, Options, Simplex
from fcnf_layers import adssp_anchors, irls, l1, l2, l3, l3_minus
from fcnf_layers.paper.perturbation import targets
from fcnf_layers.paper.pool import ScoredFlow
from fcnf_layers.paper.refinement import refine
from fcnf_layers.paper.unions import reaches_demand
from small_networks import checked_cost, enumerated_optimum, networks, random_network

every_method = pytest.mark.parametrize(
    "solve", [irls, l1, l2, l3, l3_minus, adssp_anchors], ids=lambda solve: solve.name
)


@every_method
@settings(max_examples=20)
@given(network=networks(max_arcs=7))
def test_the_flow_is_feasible_and_no_dearer_than_the_linear_relaxations(solve, network):
    result = solve(network)
    assert checked_cost(network, result.flow) == pytest.approx(result.objective)
    assert result.objective <= mcf(network).objective + 1e-9
    assert result.lower_bound <= enumerated_optimum(network) + 1e-9


@cache
def misleading_networks():
    """Small ones on which the linear relaxation's flow is not the best, with their optima."""
    pairs = ((one, enumerated_optimum(one)) for one in (random_network(seed, nodes=5, arcs=10) for seed in count()))
    return list(islice(((one, optimum) for one, optimum in pairs if mcf(one).objective > optimum), 10))


@pytest.mark.parametrize(("solve", "fewest"), [(adssp_anchors, 5), (irls, 6), (l1, 7), (l2, 8), (l3_minus, 9), (l3, 9)])
def test_the_layers_reach_optima_that_the_linear_relaxation_misses(solve, fewest):
    assert sum(solve(network).objective == optimum for network, optimum in misleading_networks()) >= fewest


def test_each_layer_keeps_what_the_last_found_and_adds_to_it():
    network = random_network(2, nodes=40, arcs=400)
    assert l1(network).objective > l2(network).objective > l3(network).objective


@every_method
def test_real_valued_supplies(solve):
    whole = random_network(1)
    network = whole.replace(supply=whole.supply / np.e)
    result = solve(network)
    assert checked_cost(network, result.flow) == pytest.approx(result.objective)


@every_method
def test_a_spent_budget_still_gives_a_flow(solve):
    network = random_network(0)
    result = solve(network, Budget(time_limit=0))
    assert checked_cost(network, result.flow) == pytest.approx(result.objective)


def test_a_work_limit_holds_and_repeats_on_threads():
    network, budgets = random_network(2, nodes=60, arcs=400), [Budget(work_limit=0.1), Budget(work_limit=0.1)]
    first, second = (l3(network, budget, Options(threads=2, seed=7)) for budget in budgets)
    assert np.array_equal(first.flow, second.flow)
    assert first.counters == second.counters
    assert budgets[0].work == budgets[1].work < 0.12
    assert first.counters["qps"] < l3(network).counters["qps"]


def test_a_listener_stops_the_run():
    result = l3(random_network(0), options=Options(listener=lambda progress, flow: flow is not None))
    assert result.flow is not None
    assert "qps" not in result.counters


def test_a_given_start_is_one_more_run():
    network = random_network(3)
    start = Simplex(network).solve(np.ones(network.arcs), Budget())
    assert l1(network, options=Options(start=start)).counters["irls_runs"] == l1(network).counters["irls_runs"] + 1


def test_the_five_perturbations():
    network = Network([9, -9], [0] * 5, [1] * 5, 4, unit_cost=[1, 50, 1, 2, 9], fixed_cost=1)
    incumbent = ScoredFlow.of(network, np.array([1.0, 4, 4, 0, 0]))
    assert [target.tolist() for target in targets(network, incumbent)][:5] == [
        [0, 4, 4, 0, 0],
        [1, 0, 4, 0, 0],
        [1, 4, 4, 4, 0],
        [1, 0, 4, 4, 0],
        [0, 4, 4, 4, 0],
    ]


def test_refinement_drops_an_arc_that_only_looks_cheap():
    network = Network([1, -1], [0, 0], [1, 1], [100, 1], unit_cost=1, fixed_cost=[50, 10])
    assert refine(network, ScoredFlow.of(network, np.array([1.0, 0])), Budget()).cost == 11


def test_refinement_adds_an_arc_that_no_drop_would_bring_in():
    network = Network([2, -2], [0, 0], [1, 1], [2, 1], unit_cost=[10, 2], fixed_cost=1)
    assert refine(network, ScoredFlow.of(network, np.array([2.0, 0])), Budget()).cost == 14


def test_the_reachability_screen():
    network = Network([1, 1, 0, -2], [0, 1, 2, 3], [2, 2, 3, 1], 5)
    assert reaches_demand(network)
    assert not reaches_demand(network.restricted(np.array([0, 1, 3])))
    assert not reaches_demand(network.restricted(np.array([0, 2, 3])))
