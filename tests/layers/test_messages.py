"""The bound by diffusion and the flows by belief propagation, against enumeration and a MIP solver."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from fcnf_baselines import milp
from fcnf_core import Budget, Options, Structure
from fcnf_core.duals import Diffusion
from fcnf_core.messages import Amounts, Shares
from fcnf_core.relaxation import relax
from fcnf_core.standard import standardise
from fcnf_layers import auto
from fcnf_layers.search.moves.propagate import Propagate
from small_networks import checked_cost, enumerated_optimum, networks, random_network, transportation


def with_fixed_costs(network):
    form = standardise(network, Budget()).network
    assume(form.fixed_cost.any())
    return form


@settings(max_examples=150)
@given(networks(max_arcs=8), st.sampled_from([1.0, 0.7, 2.0, 5.5]), st.sampled_from([1, 1 / 3, 1e6 / 7]))
def test_diffusion_never_passes_the_optimum_at_any_unit(network, unit, scale):
    whole = with_fixed_costs(network)
    optimum = enumerated_optimum(whole)
    network = whole.replace(
        supply=whole.supply * scale, capacity=whole.capacity * scale, unit_cost=whole.unit_cost / scale
    )
    relaxation = relax(network, Budget())
    dual = Diffusion(network, network.capacity, optimum + 5, relaxation.potential, unit * scale, relaxation.flow)
    for _ in itertools.chain(dual.improve(relaxation.flow), dual.improve(relaxation.flow)):
        pass
    assert -np.inf < dual.bound <= optimum + 1e-9


@settings(max_examples=100)
@given(networks(max_nodes=4, max_arcs=6), st.sampled_from([2.0, 3.0, 4.5]), st.sampled_from([0, 1, 100]))
def test_each_node_finds_the_cheapest_of_all_its_patterns(network, unit, passing):
    """Tables that are too short may only lower its cost."""
    network = with_fixed_costs(network)
    potential = np.random.default_rng(network.arcs).normal(0, 9, network.nodes)
    amounts = Amounts.of(network, network.capacity, potential, unit, np.zeros(network.arcs))
    assume(np.prod(amounts.most + 1.0) < 5e3)
    amounts = replace(amounts, top_in=np.maximum(-amounts.least_supply, 0) + np.int32(passing))
    flows = np.array(list(itertools.product(*map(range, amounts.most + 1))))
    cost = (flows > 0) * np.floor(np.minimum(amounts.fixed_cost + amounts.unit_cost * flows, amounts.dearest))
    for node in range(network.nodes):
        leaves, enters = network.tail == node, network.head == node
        outflow, share = flows @ (1 * leaves - enters), cost // 2 @ leaves + (cost - cost // 2) @ enters
        least = share[(amounts.least_supply[node] <= outflow) & (outflow <= amounts.most_supply[node])].min()
        found = Shares(amounts, 0).least_cost(np.array([node], np.int32))
        assert found == least if passing == 100 else found <= least


@pytest.mark.parametrize("unit", [1.0, 0.31])
def test_diffusion_closes_most_of_the_linear_gap(unit):
    network = standardise(random_network(3, nodes=12, arcs=60), Budget()).network
    relaxation, optimum = relax(network, Budget()), milp(network).objective
    dual = Diffusion(network, network.capacity, optimum, relaxation.potential, unit, relaxation.flow)
    for _ in dual.improve(relaxation.flow):
        pass
    assert relaxation.bound + 0.5 * (optimum - relaxation.bound) < dual.bound <= optimum


def test_auto_bounds_a_large_network_of_amounts_with_many_digits():
    network = random_network(0, nodes=400, arcs=16_000)
    digits = np.random.default_rng(0).uniform(1, 1.05, network.arcs)
    network = network.replace(capacity=network.capacity * digits)
    alone = frozenset({"patterns", "highs"})
    result, linear = auto(network, Budget(work_limit=1.5), Options(disabled=alone)), relax(network, Budget()).bound
    assert result.lower_bound > linear + 0.3 * (result.objective - linear)


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.sampled_from([1.0, 0.1, 1 / 3]), st.sampled_from([1, 100_000, 3_000_000]))
def test_propagating_gives_a_feasible_flow_whenever_it_stops(seed, unit, steps):
    network = transportation(seed, 5) if seed % 2 else random_network(seed, nodes=8, arcs=40)
    network = network.replace(supply=network.supply * unit, capacity=network.capacity * unit)
    relaxation = relax(network, Budget())
    chain = Propagate(0, 0).chain(relaxation.network, relaxation.flow, relaxation.potential, 0, seed)
    chain.advance(steps, 5)
    first = checked_cost(network, chain.best_flow())
    chain.advance(steps, 5)
    assert checked_cost(network, chain.best_flow()) <= first + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_propagating_alone_finds_the_optimum(seed):
    network = transportation(seed, 7)
    relaxation = relax(network, Budget())
    chain = Propagate(0, 0).chain(network, relaxation.flow, relaxation.potential, 0, seed)
    chain.advance(100_000_000, 15)
    assert checked_cost(network, chain.best_flow()) == milp(network).objective < network.cost(relaxation.flow)


def test_propagating_is_not_tried_on_fine_amounts():
    assert Propagate.styles(Structure(transportation(0, 9)), frozenset())
    assert not Propagate.styles(Structure(transportation(0, 9, most=2000)), frozenset())


def test_auto_propagates_once_it_has_duals_and_gains_by_it():
    network, lengthy = transportation(0, 70, most=20), {"highs", "rising-cutoffs", "longer-ascents"}
    both, without = (
        auto(network, Budget(work_limit=1), Options(disabled=frozenset(lengthy | off)))
        for off in (set(), {"propagate"})
    )
    assert checked_cost(network, both.flow) < checked_cost(network, without.flow)
    assert "propagate" not in {tally.name for tally in without.statistics}
