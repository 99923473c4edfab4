import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fcnf_core import Budget, Network, Simplex
from fcnf_core.irls import Settings, WeightedQP
from small_networks import networks, random_network

NO_NEWTON = Settings(newton_steps=0)
any_size = networks(max_nodes=8, max_arcs=16, awkward=False) | st.integers(0, 1000).map(random_network)
seeds = st.integers(0, 1000)


def assert_optimal(network, solution, weights, target=0.0):
    """The KKT conditions: the flow is feasible, and only a bound keeps an arc from the flow that its prices ask for."""
    flow, potential = solution.flow, solution.potential
    assert ((flow >= 0) & (flow <= network.capacity)).all()
    assert np.abs(network.excess(flow)).max() <= 1e-6
    multiplier = weights * (flow - target) - (potential[network.head] - potential[network.tail])
    complementarity = np.where(multiplier > 0, multiplier * flow, multiplier * (flow - network.capacity))
    assert complementarity.sum() <= 1e-8 * (1 + weights @ flow**2)


@given(any_size, seeds, st.sampled_from(["cholesky", "amg"]))
def test_newton_and_interior_point_are_optimal_and_agree(network, seed, laplacian):
    weights = 10 ** np.random.default_rng(seed).uniform(-1, 2, network.arcs)
    newton = WeightedQP(network, laplacian).solve(weights, Budget())
    interior = WeightedQP(network, laplacian, settings=NO_NEWTON).solve(weights, Budget())
    assert not newton.interior_point
    assert interior.interior_point == (newton.newton_steps > 0)
    assert_optimal(network, newton, weights)
    assert_optimal(network, interior, weights)
    assert interior.flow == pytest.approx(newton.flow, abs=1e-2)


def test_the_interior_point_method_converges_where_no_flow_is_interior():
    network = Network([1, -1, 0], [0, 0, 0, 0, 1], [1, 1, 2, 1, 0], [1, 1, 1, 5, 4], 0, 1)
    weights = 10 ** np.random.default_rng(0).uniform(-1, 2, network.arcs)
    assert_optimal(network, WeightedQP(network, "cholesky", settings=NO_NEWTON).solve(weights, Budget()), weights)


@pytest.mark.parametrize("settings", [Settings(), NO_NEWTON])
@given(network=any_size, seed=seeds)
def test_the_projection_is_the_nearest_flow(settings, network, seed):
    target = np.random.default_rng(seed).normal(2, 5, network.arcs)
    solution = WeightedQP(network, settings=settings).project(target, Budget())
    assert_optimal(network, solution, np.ones(network.arcs), target)


def test_a_warm_start_with_the_right_bounds_needs_only_the_predictor():
    network = random_network(3)
    qp = WeightedQP(network)
    first = qp.solve(network.unit_cost, Budget())
    second = qp.solve(1.001 * network.unit_cost, Budget(), guide=first.flow)
    assert first.newton_steps > 0
    assert (second.newton_steps, second.laplacian_solves) == (0, 1)
    assert second.flow == pytest.approx(first.flow, abs=1e-5)


def test_the_short_cuts_for_large_networks_reach_the_same_flow_in_fewer_steps():
    network = random_network(5, nodes=200, arcs=4000)
    guide = Simplex(network).solve(network.unit_cost, Budget())
    weights = np.where(guide > 0, network.unit_cost / np.maximum(guide, 1), 1e4)
    plain, large = (
        WeightedQP(network, settings=Settings(large_network=arcs)).solve(weights, Budget(), guide) for arcs in (4001, 0)
    )
    assert_optimal(network, large, weights)
    assert large.flow == pytest.approx(plain.flow, abs=1e-4)
    assert large.newton_steps < plain.newton_steps
    assert large.backbone_steps > plain.backbone_steps == 0


@pytest.mark.parametrize("seed", range(3))
def test_hundreds_of_nearly_full_arcs_take_few_steps_at_a_contrast_of_nine_decades(seed):
    """As late in a run, and from a guide that marks no arc as full."""
    network = random_network(seed, nodes=600, arcs=12_000, capacity=(1, 4))
    flow = Simplex(network).solve(network.unit_cost, Budget())
    weights = np.where(flow > 0, network.unit_cost / np.maximum(flow, 1), 1e9)
    solution = WeightedQP(network, settings=Settings(large_network=0)).solve(weights, Budget(), 0.999 * flow + 1e-6)
    assert_optimal(network, solution, weights)
    assert solution.newton_steps <= 10
    assert not solution.interior_point


def test_weights_at_both_ends_of_their_range_still_balance():
    network = Network([5, 0, 0, -5], [0, 1, 2, 0], [1, 2, 3, 3], 10)
    flow = WeightedQP(network).solve(np.array([1, 0, 1, 1e15]), Budget()).flow
    assert flow == pytest.approx([5, 5, 5, 0], abs=1e-5)


def test_an_infeasible_network_has_no_flow():
    assert WeightedQP(Network([5, -5], [0], [1], 3)).solve(np.ones(1), Budget()).flow is None
