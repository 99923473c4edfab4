import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fcnf_core import Budget, Simplex, refit
from small_networks import checked_cost, linear_optimum, networks, random_network

seeds = st.integers(0, 10**6)
any_size = networks(awkward=False) | st.builds(random_network, seeds, st.integers(4, 40), st.integers(40, 400))


@given(any_size, seeds)
def test_cold_and_warm_solves_match_or_tools(network, seed):
    rng, simplex = np.random.default_rng(seed), Simplex(network)
    for closed_share in (0, 0, 0.3, 0.1, 0):
        cost = rng.integers(-3, 20, network.arcs).astype(float)
        closed = rng.random(network.arcs) < closed_share
        flow, expected = simplex.solve(cost, Budget(), closed), linear_optimum(network, cost, ~closed)
        if expected is None:
            assert flow is None
        else:
            checked_cost(network, flow)
            assert flow @ cost == expected
            assert not flow[closed].any()


@given(any_size, seeds)
def test_any_start_leads_to_the_optimum(network, seed):
    start = np.random.default_rng(seed).uniform(-1, 1.3, network.arcs).clip(0, 1) * network.capacity
    flow = Simplex(network, start).solve(network.unit_cost, Budget())
    checked_cost(network, flow)
    assert flow @ network.unit_cost == linear_optimum(network, network.unit_cost)


@given(any_size, st.floats(1e-9, 1e9), st.floats(1e-9, 1e9))
def test_real_numbers_give_the_scaled_optimum_and_potentials_prove_it(network, flow_unit, cost_unit):
    scaled = network.replace(supply=network.supply * flow_unit, capacity=network.capacity * flow_unit)
    simplex = Simplex(scaled)
    flow = simplex.solve(network.unit_cost * cost_unit, Budget())
    checked_cost(scaled, flow)
    assert flow @ network.unit_cost / flow_unit == pytest.approx(linear_optimum(network, network.unit_cost))
    reduced = network.unit_cost + (simplex.potential[network.tail] - simplex.potential[network.head]) / cost_unit
    assert (reduced[flow > 0] < 1e-9).all()
    assert (reduced[flow < scaled.capacity] > -1e-9).all()


def test_a_refit_keeps_to_its_arcs():
    network = random_network(1)
    ring = np.arange(network.arcs) < network.nodes
    assert refit(network, ring, Budget()) @ network.unit_cost == linear_optimum(network, network.unit_cost, ring)
    assert refit(network, ring[:0].nonzero()[0], Budget()) is None
