"""Arcs merged into links, and HiGHS's model of them, against enumeration and a plain MIP."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from fcnf_core import Budget, Network, Options, Status, method
from fcnf_layers import auto
from fcnf_layers.bounds import BOUNDER_NAMES, Prover
from fcnf_layers.bounds.mip import plain_model
from fcnf_layers.bounds.mip.links import merged_links
from small_networks import checked_cost, enumerated_optimum, scip_optimum

ONLY_PLAIN_MODEL = frozenset(BOUNDER_NAMES) - {"plain-model", "links", "highs"}
arcs = st.tuples(st.integers(1, 9), st.integers(0, 4), st.sampled_from([0, 1, 3, 8, 20]))


@method("prove")
def prove(job):
    job.incumbent.offer(job.relaxation.flow)
    Prover(job).finish(job.budget, job.relaxation.flow)


def pipelines(seed, junctions=7):
    """Sources, pipes in two sizes that run both ways, and wells in many copies that are paid to take the flow."""
    rng, rows = np.random.default_rng(seed), []
    air, ground, nodes = junctions, junctions + 1, junctions + 2
    ends = [(rng.integers(node), node) for node in range(1, junctions)]
    for pair in [*ends, *(rng.choice(junctions, 2, replace=False) for _ in range(3))]:
        length, small = rng.integers(1, 9), rng.integers(2, 9)
        for tail, head in (pair, pair[::-1]):
            rows += [(tail, nodes, small, 0.5 * length, 3 * length), (tail, nodes, 40, 0.25 * length, 7 * length)]
            rows += [(nodes, head, rng.integers(12, 30), 0, 0)]
            nodes += 1
    sites = rng.permutation(junctions)
    rows += [(air, site, rng.integers(4, 14), rng.integers(3), rng.integers(40)) for site in sites[:3]]
    for site in sites[3:5]:
        rows += [(site, ground, rng.integers(2, 5), -25, rng.integers(1, 9))] * 5
    supply = np.zeros(nodes)
    supply[[air, ground]] = 30, -30
    tail, head, *numbers = np.array([*rows, (air, ground, 30, 0, 0)]).T
    return Network(supply, tail.astype(int), head.astype(int), *numbers)


@given(st.lists(st.lists(arcs, min_size=1, max_size=3, unique=True), min_size=1, max_size=3), st.integers(1, 12))
def test_a_link_asks_for_any_amount_what_the_cheapest_choice_of_its_arcs_does(stages, amount):
    rows = [(place, place + 1, *arc) for place, stage in enumerate(stages) for arc in stage]
    supply = np.r_[1, np.zeros(len(stages) - 1), -1]
    network = Network(12 * supply, *np.array(rows).T)
    links = merged_links(network, network.capacity)
    assume(len(links) == 1)
    holding = [piece for piece in links[0].pieces if piece.least <= amount <= piece.capacity]
    if amount > min(sum(arc[0] for arc in stage) for stage in stages):
        assert not holding
        return
    piece, network = (
        min(holding, key=lambda p: p.fixed_cost + p.unit_cost * amount),
        network.replace(supply=amount * supply),
    )
    optimum = enumerated_optimum(network)
    assert piece.fixed_cost + piece.unit_cost * amount == pytest.approx(optimum)
    assert enumerated_optimum(network.restricted(np.array(piece.arcs))) == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(8))
def test_the_model_of_links_proves_the_optimum_of_the_model_of_arcs(seed, monkeypatch):
    network = pipelines(seed)
    monkeypatch.setattr(plain_model, "_arc_model", lambda *_: pytest.fail("the arcs were not merged"))
    result = prove(network, options=Options(disabled=ONLY_PLAIN_MODEL))
    assert result.status is Status.OPTIMAL
    assert checked_cost(network, result.flow) == pytest.approx(scip_optimum(network))


def test_a_cycle_that_gains_keeps_the_model_of_arcs():
    rows = [(0, 1, 5, 1, 4), (0, 1, 9, 0, 9), (1, 0, 3, -4, 2), (1, 0, 4, -3, 1), (1, 2, 1, 0, 1), (1, 2, 2, 0, 2)]
    network = Network([1, 0, -1], *np.array(rows).T)
    result = prove(network, options=Options(disabled=ONLY_PLAIN_MODEL))
    assert (result.status, result.objective) == (Status.OPTIMAL, enumerated_optimum(network))


@pytest.mark.parametrize("seed", range(3))
def test_a_small_model_goes_to_highs_before_the_duals_have_settled(seed):
    network = pipelines(seed, junctions=12)
    network = network.replace(capacity=network.capacity * np.random.default_rng(seed).uniform(1, 1.1, network.arcs))
    result = auto(network, Budget(work_limit=2), Options(threads=1))
    assert (result.status, result.objective) == (Status.OPTIMAL, pytest.approx(scip_optimum(network)))
    assert "longer-ascents" not in {tally.name for tally in result.statistics}
