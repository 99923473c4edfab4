"""The depots' bound, its branching and its move, against enumeration."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from fcnf_core import Budget, Network, Options, Status
from fcnf_core.duals import Depots, DepotTree
from fcnf_core.relaxation import relax
from fcnf_layers import auto
from fcnf_layers.bounds import BOUNDER_NAMES
from fcnf_layers.search.moves.relocate import Relocate
from small_depots import QUIRKS, depot_network
from small_networks import checked_cost, enumerated_optimum, linear_optimum, scip_optimum

seeds = st.integers(0, 10**6)


def grow_tree(network, cutoff):
    """The tree after its last node, every bound that it showed on the way, and the costs of its flows."""
    relaxation, costs = relax(network, Budget()), []

    def take(flow):
        costs.append(checked_cost(network, flow))

    tree = DepotTree(Depots.of(relaxation.network), relaxation.network.capacity, cutoff, relaxation.potential, take)
    bounds = [tree.bound for _ in tree.improve(relaxation.flow)]
    return tree, [*bounds, tree.bound], costs


@settings(max_examples=150)
@given(seeds, st.sets(st.sampled_from(QUIRKS)), st.sampled_from([0.0, 0.5, 40]), st.sampled_from([1, 1 / 3, 1e6 / 7]))
def test_the_tree_never_passes_the_optimum_and_keeps_its_arcs(seed, quirks, room, unit):
    whole = depot_network(seed, quirks)
    optimum = enumerated_optimum(whole)
    network = whole.replace(
        supply=whole.supply * unit, capacity=whole.capacity * unit, unit_cost=whole.unit_cost / unit
    )
    tree, bounds, costs = grow_tree(network, optimum + room + 1e-9)
    assert max(bounds) <= optimum + 1e-11
    assert enumerated_optimum(whole.restricted(tree.capacity > 0)) == optimum
    if "paid lanes" not in quirks:
        assert tree.bound == pytest.approx(optimum) == min(costs)


@given(seeds, st.sets(st.sampled_from([quirk for quirk in QUIRKS if quirk != "paid lanes"])))
def test_the_tree_refutes_a_cutoff_below_the_optimum(seed, quirks):
    network = depot_network(seed, quirks)
    tree, _, costs = grow_tree(network, enumerated_optimum(network) - 0.01)
    assert tree.refuted
    assert not costs


def test_a_network_whose_depots_also_feed_each_other_has_none():
    network = depot_network(0)
    exits = 7 + np.arange(5)
    ring = Network(network.supply, np.r_[network.tail, exits], np.r_[network.head, np.roll(exits, 1)], 99, 1, 5)
    assert Depots.of(network) is not None
    assert Depots.of(ring) is None


@given(seeds, st.sets(st.sampled_from(QUIRKS)))
def test_relocating_keeps_the_flow_feasible_and_the_best_no_worse(seed, quirks):
    network = depot_network(seed, quirks, depots=12, customers=15)
    assume(linear_optimum(network, network.unit_cost) is not None)
    relaxation = relax(network, Budget())
    chain = Relocate(0, 0, open_depots=(1, 3)).chain(relaxation.network, relaxation.flow, relaxation.potential, 0, seed)
    best = checked_cost(network, relaxation.flow)
    for temperature in (300, 30, 0):
        chain.advance(2_000_000, temperature)
        assert checked_cost(network, chain.best_flow()) <= min(best, checked_cost(network, chain.flow())) + 1e-9
        best = checked_cost(network, chain.best_flow())


@pytest.mark.parametrize("quirks", [(), ("split", "unmet"), ("plants",), ("turned",)])
def test_relocating_alone_finds_the_optimum(quirks):
    network = depot_network(1, quirks, depots=9, customers=20)
    disabled = frozenset({"bounds", "reroute", "pivot"})
    result = auto(network, Budget(work_limit=0.15), Options(disabled=disabled))
    assert checked_cost(network, result.flow) == enumerated_optimum(network)


@pytest.mark.parametrize("quirks", [("equal",), ("split", "unmet"), ("plants",), ("plants", "paid plants")])
def test_auto_proves_many_depots_by_their_bounder_alone(quirks):
    network = depot_network(2, quirks, depots=25, customers=60)
    result = auto(network, Budget(work_limit=3), Options(disabled=frozenset(BOUNDER_NAMES) - {"depots"}))
    optimum = scip_optimum(network)
    assert (result.status, checked_cost(network, result.flow)) == (Status.OPTIMAL, pytest.approx(optimum))
    assert result.raw_bound <= optimum * (1 + 1e-9)
