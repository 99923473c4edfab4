import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st

from fcnf_core import Budget, Network, Structure
from fcnf_core.relaxation import _by_shortest_paths
from fcnf_core.standard import standardise
from fcnf_core.trees import AscentGraph, Plants, Program, StreetMap, TreeChain, lined
from small_networks import checked_cost, enumerated_optimum, linear_optimum
from small_streets import LOOSE_KINDS, grid, mip_optimum, mip_solution, street_networks, streets
from small_trees import single_source_networks


def finished(steps):
    """What a generator returns."""
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


def structure_of(network):
    return Structure(standardise(network, Budget()).network)


def bounds_of(graph, seed, programs=3, iterations=30):
    """The prices of an ascent, and then those of each program."""
    rng, program = np.random.default_rng(seed), None
    yield (prices := finished(graph.ascend(rng)))
    for _ in range(programs):
        program = Program(graph, prices.moats, None, program)
        finished(program.iterate(iterations))
        yield (prices := finished(graph.ascend(rng, None, program.moats())))


def searched(street_map, seed, work=0.004):
    chain = TreeChain(street_map.streets, seed)
    chain.reprice(0, 1e4)
    finished(chain.grow(street_map.streets.fixed_cost, np.random.default_rng(seed)))
    finished(chain.anneal(work, 0.5, 0.02, 30.0))
    return chain


@given(single_source_networks(), st.integers(0, 99))
def test_no_bound_passes_the_enumerated_optimum(network, seed):
    optimum = enumerated_optimum(network)
    for prices in bounds_of(AscentGraph(structure_of(network).forwards), seed):
        assert prices.at_nodes.sum() <= optimum


@given(street_networks(LOOSE_KINDS), st.integers(0, 99))
def test_no_flow_on_an_arc_costs_less_than_the_bound_and_its_opening_cost(network, seed):
    network = structure_of(network).forwards
    graph, rng = AscentGraph(network), np.random.default_rng(seed)
    others = [network.replace(fixed_cost=network.fixed_cost * rng.integers(0, 3, network.arcs)) for _ in range(2)]
    flows = [mip_solution(other.replace(unit_cost=other.unit_cost + 1e-3))[1] for other in others]
    flows.append(mip_solution(network.replace(unit_cost=network.unit_cost + 1e-3))[1])
    for prices in bounds_of(graph, seed):
        for flow in flows:
            assert prices.at_nodes.sum() + graph.opening_cost(prices)[flow > 0].max() <= network.cost(flow) + 1e-9


_ABANDON_AN_ASCENT = """
import gc
import numpy as np
from fcnf_core import Network
from fcnf_core.trees import AscentGraph

path = np.arange(999)
graph = AscentGraph(Network(np.append(999, -np.ones(999)), path, path + 1, fixed_cost=1))
ascent = graph.ascend(np.random.default_rng(0))
next(ascent)
cycle = [ascent.gi_frame.f_locals["ascent"]]
cycle.append(cycle)
del ascent, cycle
gc.collect()
"""


def test_the_collector_can_free_an_ascent_that_a_cycle_holds():
    poisoned = os.environ | {"MALLOC_PERTURB_": "165"}  # glibc then overwrites what is freed
    assert subprocess.run([sys.executable, "-c", _ABANDON_AN_ASCENT], env=poisoned, check=False).returncode == 0


@pytest.mark.parametrize("unit_cost", [0, 0.3])
def test_the_program_closes_the_gap_that_the_ascent_leaves(unit_cost):
    structure = structure_of(grid(0, 16, 30, unit_cost))
    street_map = StreetMap(structure)
    cost = checked_cost(structure.network, street_map.flow(searched(street_map, 0, 0.1).tree()))
    bounds = [prices.at_nodes.sum() for prices in bounds_of(AscentGraph(structure.network), 0, 6, 200)]
    assert 0 <= cost - max(bounds) < (cost - bounds[0]) / 4
    assert cost - bounds[0] > 1e-3 * cost


@given(street_networks((*LOOSE_KINDS, "sizes"), (4, 40)), st.integers(0, 99))
@example(streets(23, "one-way", 4), 0)
def test_a_tree_costs_what_its_flow_does(network, seed):
    structure = structure_of(network)
    street_map = StreetMap(structure)
    chains = [searched(street_map, seed + more, work=2e-4) for more in range(2)]
    costs = [checked_cost(structure.network, street_map.flow(chain.tree())) for chain in chains]
    if not np.isfinite(street_map.streets.prize[street_map.streets.demand > 0]).any():
        # A customer whom only the source's own arc can serve is on no street.
        off_streets = ~street_map.arcs(np.arange(len(street_map.streets.tail)))
        apart = structure.network.cost(street_map.flow(chains[0].tree()) * off_streets)
        assert costs == pytest.approx([chain.cost + apart for chain in chains])
    least = min(chain.cost for chain in chains)
    first_cost = chains[0].cost
    crossed, gain = chains[0].cross(chains[0].tree(), chains[1].tree())
    assert first_cost - gain <= least + 1e-9
    checked_cost(structure.network, street_map.flow(crossed))


@pytest.mark.parametrize("kind", ["steiner", "heat", "one-way"])
def test_annealing_finds_the_optimum_of_small_streets(kind):
    for seed in range(8):
        structure = structure_of(streets(seed, kind, 16))
        street_map = StreetMap(structure)
        flow = street_map.flow(searched(street_map, seed).tree())
        assert checked_cost(structure.network, flow) == mip_optimum(structure.network)


@given(street_networks(["sizes", "narrow"]), st.sampled_from([1.0, 1.5, 4.0]), st.integers(0, 99))
def test_lines_lie_below_the_cost_of_any_flow(network, leaning, seed):
    structure, rng = structure_of(network), np.random.default_rng(seed)
    network = structure.network
    flow = network.capacity * rng.choice([0, 0.01, 0.5, 1], network.arcs)
    for lines in (lined(structure), lined(structure, flow, leaning)):
        for load in (1e-9 * network.capacity, network.capacity):
            assert (lines.fixed_cost + lines.unit_cost * load <= network.fixed_cost + network.unit_cost * load).all()


def test_crossing_takes_the_better_half_of_each_tree():
    two_diamonds = Network(
        [2, 0, 0, -1, 0, 0, -1], [0, 0, 1, 2, 0, 0, 4, 5], [1, 2, 3, 3, 4, 5, 6, 6], 2, 0, [1, 5] * 4
    )
    street_map = StreetMap(structure_of(two_diamonds))
    chain, trees = TreeChain(street_map.streets, 0), []
    for arcs in ([0, 2, 5, 7], [1, 3, 4, 6]):
        chain.span(street_map.least(-np.isin(np.arange(8), arcs).astype(float)) < 0)
        trees.append(chain.tree())
        assert chain.cost == 12
    assert np.flatnonzero(street_map.flow(chain.cross(*trees)[0])).tolist() == [0, 2, 4, 6]


@given(street_networks(LOOSE_KINDS))
def test_shortest_paths_solve_the_relaxation(network):
    network = structure_of(network.replace(fixed_cost=0)).network
    if (relaxation := _by_shortest_paths(network, network.unit_cost, Budget())) is not None:
        optimum = linear_optimum(network, network.unit_cost)
        assert checked_cost(network, relaxation.flow) == optimum
        assert relaxation.bound == pytest.approx(optimum, abs=1e-9)
    else:
        assert not Structure(network).is_uncapacitated


@given(street_networks(["plants"]), st.lists(st.sampled_from([0, 1, 7, 60]), min_size=3, max_size=3), st.booleans())
def test_a_cut_on_plants_holds_at_any_prices_with_or_without_the_moats(network, price, keeps_moats):
    network, price, is_open = Structure(network).forwards, np.array(price, float), np.ones(3, bool)
    arcs = np.flatnonzero(network.tail == network.nodes - 1).astype(np.int32)
    assume(network.supply[-1] > 0)
    plants = Plants(network, arcs, np.ones(network.nodes, bool))
    graph = AscentGraph(plants.priced(price, is_open))
    prices = finished(graph.ascend(np.random.default_rng(0), keeps_moats=keeps_moats))
    constant, values = plants.cut(plants.extras(graph, prices), is_open, price)
    optimum, flow = mip_solution(network)
    assert constant + values[flow[arcs] > 0].sum() <= optimum
