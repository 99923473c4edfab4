import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fcnf_core import Budget, Network, Options, Simplex, Status
from fcnf_core.irls import Settings, Surrogate, WeightedQP, run_irls, trace_irls
from small_networks import checked_cost, enumerated_optimum, networks, random_network


def linear_start(network):
    return Simplex(network).solve(network.unit_cost + network.fixed_cost / network.capacity, Budget())


@given(st.integers(0, 1000), st.floats(-3, 1))
def test_a_step_descends_by_at_least_its_weighted_length(seed, exponent):
    network = random_network(seed)
    flow, surrogate = linear_start(network), Surrogate(network.unit_cost, network.fixed_cost, 10**exponent)
    weights = surrogate.weights(flow)
    following = WeightedQP(network).solve(weights, Budget(), guide=flow).flow
    promised = weights @ (following - flow) ** 2 / 2
    assert surrogate.cost(following) <= surrogate.cost(flow) * (1 + 1e-6) - promised


@given(networks())
def test_any_network_gets_a_feasible_flow_and_a_true_bound(network):
    result, _ = trace_irls(network)
    assert checked_cost(network, result.flow) == pytest.approx(result.objective)
    assert result.lower_bound <= enumerated_optimum(network) + 1e-9


@pytest.mark.parametrize("laplacian", ["cholesky", "amg"])
def test_a_run_improves_on_its_start_and_offers_each_improvement(laplacian):
    network, offers = random_network(2, nodes=60, arcs=400), []
    start = linear_start(network)
    run = run_irls(network, start, Budget(), laplacian=laplacian, offer=offers.append)
    costs = [checked_cost(network, flow) for flow in offers]
    assert costs == sorted(costs, reverse=True)
    assert run.cost == pytest.approx(costs[-1])
    assert run.cost < network.cost(start)


@pytest.mark.parametrize("seed", range(5))
def test_the_trace_follows_the_papers_schedule(seed):
    _, trace = trace_irls(random_network(seed, nodes=60, arcs=400))
    assert trace.stop in ("stable gap", "least lambda")
    assert trace.iterations[0].mu == pytest.approx(0.3 * trace.iterations[0].lam)
    for before, after in itertools.pairwise(trace.iterations):
        assert before.lam / 100 <= after.lam <= before.lam
        assert after.mu == after.lam / 2
        assert after.best_cost <= before.best_cost
        assert after.laplacian_solves == after.newton_steps + 1 or after.interior_point
    assert all(len(list(stage)) <= 6 for _, stage in itertools.groupby(step.lam for step in trace.iterations))
    last = trace.iterations[-1]
    assert last.profile.amounts[last.profile.ranks == last.gap.size] == [last.gap.above]


def test_the_first_smoothing_follows_the_start():
    network = Network([40, 0, -40], [0, 1, 0], [1, 2, 2], 50, 1, [2, 4, 100])
    start = np.array([40.0, 40.0, 0.0])
    sparse, dense = (run_irls(network, start, Budget(), dense=dense).trace.iterations[0] for dense in (False, True))
    assert sparse.lam == pytest.approx(1e-2 * 40**2 / (2 * 4))
    assert (dense.lam, dense.mu) == pytest.approx((4000, 0.7 * 4000))


def test_a_surrogate_that_stands_still_ends_the_run():
    network = Network([3, 0, -3], [0, 1], [1, 2], 5, 1, 1)
    trace = run_irls(network, np.full(2, 3.0), Budget(), settings=Settings(stage_decay=1.0)).trace
    assert (trace.stop, len(trace.iterations)) == ("stagnation", 15)


def test_limits_end_the_run_with_a_flow():
    network = random_network(0)
    start = linear_start(network)
    limited = run_irls(network, start, Budget(), settings=Settings(iterations=2))
    assert (limited.trace.stop, len(limited.trace.iterations)) == ("iterations", 2)
    spent = run_irls(network, start, Budget(time_limit=0))
    assert (spent.trace.stop, spent.cost) == ("budget", network.cost(start))


def test_real_valued_supplies_balance_exactly():
    whole = random_network(4)
    network = whole.replace(supply=whole.supply / np.pi)
    result, trace = trace_irls(network, options=Options(seed=3))
    assert trace.iterations
    assert checked_cost(network, result.flow) == pytest.approx(result.objective)


def test_an_infeasible_network_has_an_empty_trace():
    result, trace = trace_irls(Network([5, -5], [0], [1], 3))
    assert (result.status, trace.iterations) == (Status.INFEASIBLE, ())
