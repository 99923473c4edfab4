from unittest import mock

import numpy as np
import pyamg
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fcnf_core import Budget, Network
from fcnf_core.laplacian import Laplacian
from small_networks import networks, random_network

both_solvers = pytest.mark.parametrize("name", ["cholesky", "amg"])


def dense_matrix(network, conductance):
    incidence = np.eye(network.nodes)[:, network.head] - np.eye(network.nodes)[:, network.tail]
    return incidence * conductance @ incidence.T


def currents(network, conductance, potential):
    flow = conductance * (potential[network.head] - potential[network.tail])
    return network.excess(flow) - network.supply


@both_solvers
@given(network=networks(max_nodes=12, max_arcs=25), seed=st.integers(0, 1000))
def test_it_applies_the_pseudoinverse(name, network, seed):
    """The graphs have self loops, parallel arcs, lone nodes and several components."""
    rng = np.random.default_rng(seed)
    conductance = 10 ** rng.uniform(-1, 1, network.arcs) * (rng.random(network.arcs) < 0.8)
    demand = rng.normal(size=network.nodes)
    laplacian = Laplacian(network, name, seed)
    laplacian.assemble(conductance)
    solution = laplacian.solve(demand, 1e-11, Budget())
    assert solution.converged
    assert solution.potential == pytest.approx(
        np.linalg.pinv(dense_matrix(network, conductance), 1e-10) @ demand, abs=1e-7
    )


@both_solvers
@pytest.mark.parametrize("arcs", [1000, 12_000])
@pytest.mark.parametrize("strong_share", [0.02, 1.0])
def test_few_iterations_suffice_when_conductances_span_six_decades(name, arcs, strong_share):
    network, rng = random_network(1, nodes=300, arcs=arcs), np.random.default_rng(1)
    conductance = np.where(rng.random(arcs) < strong_share, 10 ** rng.uniform(-4, 2, arcs), 1e-4)
    laplacian = Laplacian(network, name)
    laplacian.assemble(conductance)
    solution = laplacian.solve(network.supply, 1e-7, Budget())
    assert solution.iterations < 60
    assert currents(network, conductance, solution.potential) == pytest.approx(network.supply, abs=2e-7)


def test_multigrid_keeps_its_hierarchy_until_the_components_change_or_it_goes_stale():
    network, rng = random_network(1, nodes=400, arcs=1200), np.random.default_rng(0)
    laplacian, cut_off = Laplacian(network, "amg"), (network.tail != 7) & (network.head != 7)
    demand = np.where(np.arange(400) == 7, 0, network.supply - network.supply[np.arange(400) != 7].mean())
    drifts = [rng.uniform(1, 1.2, 1200) for _ in range(3)]
    upset = 10 ** rng.uniform(-2, 2, 1200) * cut_off
    setups = []
    with mock.patch("pyamg.ruge_stuben_solver", wraps=pyamg.ruge_stuben_solver) as build:
        for conductance in (*drifts, drifts[0] * cut_off, upset, upset):
            laplacian.assemble(conductance)
            potential = laplacian.solve(demand, 1e-8, Budget()).potential
            assert currents(network, conductance, potential) == pytest.approx(demand, abs=1e-7)
            setups.append(build.call_count)
    assert setups == [1, 1, 1, 2, 2, 3]


def test_cholesky_is_exact_on_a_tree():
    rng, children = np.random.default_rng(0), np.arange(1, 500)
    tree = Network(np.r_[499, -np.ones(499)], rng.integers(0, children), children)
    laplacian = Laplacian(tree, "cholesky")
    laplacian.assemble(2.0 ** rng.integers(-8, 8, tree.arcs))
    assert laplacian.solve(tree.supply, 1e-7, Budget()).iterations == 1


def test_bridges_join_components_and_nothing_else():
    network = Network([1, 0, -1], [0, 0, 1], [1, 1, 2])
    laplacian = Laplacian(network)
    laplacian.assemble(np.array([1.0, 0.0, 0.0]))
    assert (laplacian.components, laplacian.imbalance(network.supply)) == (2, 1)
    laplacian.bridge(np.ones(3), 0.1)
    assert (laplacian.components, laplacian.imbalance(network.supply)) == (1, 0)
    assert np.diff(laplacian.solve(network.supply, 1e-12, Budget()).potential) == pytest.approx([-1, -10])


def test_a_spent_budget_ends_a_large_solve():
    network = random_network(0, nodes=30_000, arcs=200_000)
    laplacian = Laplacian(network)
    laplacian.assemble(network.capacity)
    assert not laplacian.solve(network.supply, 1e-9, Budget(work_limit=0)).converged
    assert laplacian.solve(network.supply, 1e-9, Budget()).converged


def test_bad_arguments_are_refused():
    network = random_network(0)
    with pytest.raises(ValueError, match="auto, cholesky or amg"):
        Laplacian(network, "jacobi")
    with pytest.raises(ValueError, match="expected 150 numbers"):
        Laplacian(network).assemble(np.ones(151))
