import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.sparse import coo_array, csgraph

from fcnf_core import Budget, Network, Simplex
from fcnf_core.moves import Pivots, Reroutes, Switches, best_at_each_node, breadth_first_order, connected_components
from small_networks import checked_cost, enumerated_optimum, networks, random_network

seeds = st.integers(0, 10**6)
any_size = networks(awkward=False) | st.builds(random_network, seeds, st.integers(4, 30), st.integers(40, 200))


def pivots(network, flow, rng):
    return Pivots(network, flow, int(rng.integers(99)), rng.choice([0, 8]))


def reroutes(network, flow, rng):
    potential = rng.normal(0, rng.choice([0, 3]), network.nodes)
    return Reroutes(network, flow, int(rng.integers(99)), potential, rng.choice([0, 8]), 0.7, 0.3)


def switches(network, flow, rng):
    return Switches(network, flow, int(rng.integers(99)), network.unit_cost, np.arange(network.arcs, dtype=np.int32))


@pytest.mark.parametrize("chain_of", [pivots, reroutes, switches])
@given(any_size, seeds, st.sampled_from([1.0, 0.1, 1 / 3]), st.booleans())
def test_each_move_keeps_the_flow_feasible_and_its_cost_exact(chain_of, network, seed, unit, gainful):
    assume(network.total_supply > 0)  # the supplies set the scale of rounding error
    rng = np.random.default_rng(seed)
    network = network.replace(
        supply=network.supply * unit, capacity=network.capacity * unit, unit_cost=network.unit_cost - 3 * gainful
    )
    # The mean of two vertices has cycles of partly used arcs, and flow on opposite arcs.
    start = sum(Simplex(network).solve(rng.normal(size=network.arcs), Budget()) for _ in range(2)) / 2
    chain = chain_of(network, start, rng)
    for steps, temperature in [(1, 50), (1, 50), (1, 50), (50_000, 50), (50_000, 5), (20_000, 0)]:
        chain.advance(steps, temperature)
        assert checked_cost(network, chain.flow()) == pytest.approx(chain.cost, abs=1e-7)
        assert checked_cost(network, chain.best_flow()) == pytest.approx(chain.best_cost, abs=1e-7)
        assert chain.best_cost <= checked_cost(network, start) + 1e-7


@pytest.mark.parametrize("chain_of", [pivots, reroutes])
@pytest.mark.parametrize("seed", range(4))
def test_a_move_alone_anneals_a_small_network_to_its_optimum(chain_of, seed):
    network = random_network(seed, nodes=5, arcs=11, fixed_cost=(20, 200))
    chain = chain_of(network, Simplex(network).solve(-network.unit_cost, Budget()), np.random.default_rng(seed))
    for temperature in (200, 60, 20, 5, 0):
        chain.advance(2_000_000, temperature)
    assert chain.best_cost == enumerated_optimum(network)


@pytest.mark.parametrize("seed", range(4))
def test_switches_choose_the_best_depots(seed):
    rng, depots, towns = np.random.default_rng(seed), np.arange(1, 8), np.arange(8, 20)
    tail, head = np.r_[0 * depots, np.repeat(depots, 12)], np.r_[depots, np.tile(towns, 7)]
    unit_cost, fixed_cost = np.r_[0 * depots, rng.integers(1, 30, 84)], np.r_[rng.integers(60, 200, 7), np.zeros(84)]
    network = Network(np.r_[60, 0 * depots, np.full(12, -5)], tail, head, 25, unit_cost, fixed_cost)
    start = Simplex(network).solve(network.unit_cost, Budget())
    chain = Switches(network, start, seed, network.unit_cost, np.arange(7, dtype=np.int32))
    for temperature in (30, 10, 0):
        chain.advance(2_000_000, temperature)
    assert chain.best_cost == enumerated_optimum(network) < network.cost(start)


@given(networks(max_nodes=12, max_arcs=14), seeds)
def test_graph_passes_match_scipy_and_sorting(network, seed):
    nodes, tail, head = network.nodes, network.tail, network.head
    graph = coo_array((np.ones(network.arcs), (tail, head)), (nodes, nodes)).tocsr()
    label, expected = connected_components(nodes, tail, head), csgraph.connected_components(graph, directed=False)[1]
    assert ((label[:, None] == label) == (expected[:, None] == expected)).all()

    order = breadth_first_order(nodes, tail, head, seed % nodes)
    hops = csgraph.shortest_path(graph, directed=False, unweighted=True, indices=seed % nodes)
    assert sorted(order) == list(range(nodes))
    assert list(hops[order]) == sorted(hops)

    score = np.random.default_rng(seed).random(network.arcs)
    best = {arc for node in range(nodes) for arc in sorted(np.flatnonzero(tail == node), key=score.__getitem__)[:2]}
    assert set(best_at_each_node(nodes, tail, score, 2)) == best
