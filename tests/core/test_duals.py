"""The Lagrangian bounds, against enumeration."""

import itertools

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from fcnf_core import Budget, Network
from fcnf_core.duals import NodePatterns, SinkPrices, finest_unit
from fcnf_core.relaxation import relax
from fcnf_core.standard import standardise
from small_networks import checked_cost, enumerated_optimum, networks, random_network, transportation
from small_streets import mip_optimum
from small_trees import single_source_networks


def standard(network):
    form = standardise(network, Budget()).network
    assume(form.arcs)
    return form


def settle(dual, flow, optimum):
    """Runs two ascents with probing between them, and checks the bound after every slice."""
    for _ in itertools.chain(dual.improve(flow), dual.probe(flow), dual.improve(flow)):
        assert dual.bound <= optimum + 1e-9
    assert dual.bound <= optimum + 1e-9


def optimum_within(network, capacity):
    return enumerated_optimum(network.replace(capacity=capacity))


@settings(max_examples=120)
@given(networks(max_arcs=8), st.sampled_from([1.0, 0.7, 2.0, 3.0, 5.5]), st.sampled_from([0.0, 0.02, 7.0]))
def test_patterns_keep_the_optimum_at_any_unit(network, unit, room):
    network = standard(network)
    optimum, relaxation = enumerated_optimum(network), relax(network, Budget())
    dual = NodePatterns(network, network.capacity, optimum + room, relaxation.potential, unit, exact=unit == 1)
    settle(dual, relaxation.flow, optimum)
    assert optimum_within(network, dual.capacity) == optimum


@settings(max_examples=120)
@given(single_source_networks(), st.sampled_from([0.0, 0.02, 7.0]), st.integers(0, 5))
def test_sink_prices_keep_the_optimum(network, room, seed):
    network = standard(network)
    optimum, loose = enumerated_optimum(network), bool(network.capacity.min() >= network.total_supply)
    assert SinkPrices.suits(network, network.capacity)
    dual = SinkPrices(network, network.capacity, optimum + room, seed, loose=loose)
    settle(dual, relax(network, Budget()).flow, optimum)
    assert optimum_within(network, dual.capacity) == optimum


def test_sink_prices_close_the_gap_that_a_shared_trunk_leaves():
    # The linear bound pays a third of each branch.
    network = Network([3, 0, -1, -1, -1], [0, 1, 1, 1], [1, 2, 3, 4], 3, 1, [10, 6, 6, 6])
    dual = SinkPrices(network, network.capacity, 40.0, 0, loose=True)
    settle(dual, np.array([3.0, 1, 1, 1]), 34)
    assert dual.bound == pytest.approx(34)
    assert dual.suggest().tolist() == [3, 1, 1, 1]


@pytest.mark.parametrize("network", [Network([1, 1, -1, -1], [0, 1], [2, 3], 1), Network([1, -1], [0], [1], 1, -1)])
def test_sink_prices_refuse_what_they_cannot_bound(network):
    assert not SinkPrices.suits(network, network.capacity)


def test_patterns_close_most_of_the_linear_gap():
    network = standardise(random_network(3, nodes=12, arcs=60), Budget()).network
    relaxation = relax(network, Budget())
    cost = network.cost(relaxation.flow)
    dual = NodePatterns(network, network.capacity, cost, relaxation.potential, 1.0, exact=True)
    settle(dual, relaxation.flow, cost)
    assert dual.bound > relaxation.bound + 0.5 * (cost - relaxation.bound)
    assert np.count_nonzero(dual.capacity) < network.arcs


def branched(network, cutoff, *, ascend=True):
    """The bound after branching, and the costs of the flows on offer. Each of them lowers the cutoff."""
    relaxation, costs = relax(network, Budget()), []
    dual = NodePatterns(network, network.capacity, cutoff, relaxation.potential, 1.0, exact=True)

    def take(flow):
        costs.append(checked_cost(network, flow))
        dual.cutoff = costs[-1] - 1e-3

    if ascend:
        list(dual.improve(relaxation.flow))
    if not dual.refuted:
        list(dual.branch(relaxation.flow, take))
    return dual.bound, costs


@settings(max_examples=150)
@given(networks(max_arcs=8), st.sampled_from([-0.02, 0.0, 7.0, 500.0]), st.booleans())
def test_branching_on_patterns_finds_the_enumerated_optimum_if_it_is_within_the_cutoff(network, room, ascend):
    network = standard(network)
    assume(network.fixed_cost.any())
    optimum = enumerated_optimum(network)
    bound, costs = branched(network, optimum + room, ascend=ascend)
    if room < 0:
        assert bound > optimum + room and not costs
    else:
        assert costs[-1] == optimum and bound == pytest.approx(optimum, abs=1e-6) and bound <= optimum + 1e-9


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("build", [lambda seed: transportation(seed, 5, 20), lambda seed: random_network(seed, 14, 56)])
def test_branching_on_patterns_agrees_with_a_mip_solver(build, seed):
    network = standardise(build(seed), Budget()).network
    optimum = mip_optimum(network)
    assert branched(network, 1.2 * optimum)[1][-1] == pytest.approx(optimum)
    assert branched(network, optimum - 0.5)[1] == []


@pytest.mark.parametrize("seed", [5, 27])  # on these, the patterns alone leave a gap
def test_probing_refutes_a_cutoff_just_below_the_optimum_and_none_above(seed):
    network = standardise(random_network(seed, nodes=14, arcs=56, fixed_cost=(100, 300)), Budget()).network
    relaxation, optimum = relax(network, Budget()), mip_optimum(network)
    for room in (-0.5, 0.5):
        dual = NodePatterns(network, network.capacity, optimum + room, relaxation.potential, 1.0, exact=True)
        choices = dual.choices
        list(dual.improve(relaxation.flow))
        assert not dual.refuted and dual.choices < choices
        list(dual.probe(relaxation.flow))
        assert dual.refuted == (room < 0)


def test_the_unit_grows_as_the_work_shrinks():
    network = random_network(0, capacity=(300, 3000))
    network = network.replace(supply=100 * network.supply, capacity=np.maximum(network.capacity, 300))
    units = [finest_unit(network, network.capacity, 1.0, work) for work in (1e3, 1e-1, 1e-2)]
    assert units == sorted(set(units))
    assert finest_unit(network, network.capacity, 1.0, 1e-9) is None


@settings(max_examples=120)
@given(networks(max_arcs=8), st.sampled_from([1.5, 2.0, 5.5]), st.sampled_from([1.0, 0.7, 0.31]))
def test_patterns_that_resume_from_coarser_ones_keep_the_optimum(network, coarse_unit, unit):
    network = standard(network)
    optimum, relaxation = enumerated_optimum(network), relax(network, Budget())
    coarse = NodePatterns(network, network.capacity, optimum + 2, relaxation.potential, coarse_unit, exact=False)
    settle(coarse, relaxation.flow, optimum)
    dual = NodePatterns(network, coarse.capacity, optimum + 2, relaxation.potential, unit, exact=unit == 1)
    dual.resume_from(coarse)
    settle(dual, relaxation.flow, optimum)
    assert optimum_within(network, dual.capacity) == optimum


def test_patterns_that_resume_begin_near_where_the_coarser_ones_ended():
    network = standardise(random_network(3, nodes=12, arcs=60), Budget()).network
    relaxation = relax(network, Budget())
    cost = network.cost(relaxation.flow)
    coarse = NodePatterns(network, network.capacity, cost, relaxation.potential, 0.7, exact=False)
    settle(coarse, relaxation.flow, cost)
    cold, warm = (NodePatterns(network, coarse.capacity, cost, relaxation.potential, 0.23, exact=False) for _ in "ab")
    warm.resume_from(coarse)
    first_cold, first_warm = (
        next(dual.bound for _ in dual.improve(relaxation.flow) if dual.bound > -np.inf) for dual in (cold, warm)
    )
    assert first_warm > first_cold + 0.6 * (coarse.bound - first_cold)


@settings(max_examples=40)
@given(networks(max_arcs=8), st.sampled_from([1 / 16, 0.043]))
def test_patterns_with_wide_tables_keep_the_optimum(network, unit):
    network = standard(network)
    optimum, relaxation = enumerated_optimum(network), relax(network, Budget())
    dual = NodePatterns(network, network.capacity, optimum + 0.02, relaxation.potential, unit, exact=unit == 1 / 16)
    settle(dual, relaxation.flow, optimum)
    assert optimum_within(network, dual.capacity) == optimum
