from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fcnf import generators
from fcnf_core import Budget, Options, method, relaxation
from fcnf_core.regions import regional_flows
from fcnf_core.standard import standardise
from fcnf_layers import auto, streets
from fcnf_layers.bounds.bounder import Bounding
from fcnf_layers.bounds.sources import price_sources
from fcnf_layers.streets import sources
from small_networks import checked_cost, linear_optimum
from small_streets import mip_optimum, street_networks
from small_streets import streets as small_streets


@method("priced-sources")
def priced_sources(job):
    job.incumbent.offer(job.relaxation.flow)
    if not (job.structure.rooted or job.structure.has_negative_costs):
        bounding = Bounding(job)
        price_sources(bounding, job.budget)
        job.incumbent.raise_bound(bounding.proof.bound)


@method("behind-hubs")
def behind_hubs(job):
    job.incumbent.offer(job.relaxation.flow)
    streets.play_behind_hubs(job)


def town_with_sources(houses, count):
    """The plant's supply is dealt out among some junctions."""
    network, rng = generators.town(houses, 1), np.random.default_rng(0)
    supply, total = np.minimum(network.supply, 0), network.supply.max()
    supply[rng.choice(np.flatnonzero(network.supply == 0), count, replace=False)] = total / count
    return network.replace(supply=supply)


@given(street_networks(["sources", "plants", "narrow"], junctions=(6, 60)))
def test_regional_flows_are_feasible_and_ever_cheaper(network):
    network = standardise(network, Budget()).network
    cost = network.unit_cost + network.fixed_cost
    flows = [flow for flow, _ in islice(regional_flows(network, cost, Budget()), 4)]
    for flow in flows:
        checked_cost(network, flow)
    costs = [round(flow @ cost, 6) for flow in flows]
    assert costs == sorted(costs, reverse=True)


def test_regional_flows_come_close_to_the_cheapest():
    networks = [standardise(small_streets(seed, "sources", 300), Budget()).network for seed in range(6)]
    networks = [network for network in networks if np.count_nonzero(network.supply > 0) <= 3]
    reached = [
        [*islice(regional_flows(each, each.fixed_cost, Budget()), 6)][-1][0] @ each.fixed_cost for each in networks
    ]
    assert sum(reached) <= 1.02 * sum(linear_optimum(network, network.fixed_cost) for network in networks)


def test_a_rough_relaxation_has_a_flow_and_a_bound_for_less_work(monkeypatch):
    network = standardise(generators.road_grid(3000, 1), Budget()).network
    exact = relaxation.relax(network, Budget())
    monkeypatch.setattr(relaxation, "_SCALING_NODES", 100)
    rough = relaxation.relax(network, Budget(), rough=True)
    checked_cost(network, rough.flow)
    assert 0 < rough.bound < exact.bound


def test_priced_sources_beat_the_linear_bound_and_never_pass_the_optimum():
    raised = 0
    for seed in range(10):
        network = small_streets(seed, "sources", 8)
        result = priced_sources(network, Budget(work_limit=1))
        assert result.raw_bound <= mip_optimum(network) + 1e-9
        raised += result.raw_bound > result.history[0].lower_bound + 1e-6
    assert raised >= 5


@given(street_networks(["sources"]), st.integers(0, 9))
def test_no_bound_passes_the_optimum_of_streets_with_several_sources(network, seed):
    optimum = mip_optimum(network)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sources, "_NODES_PER_SOURCE", 1)
        patch.setattr(sources, "suits", lambda job: job.structure.rooted)
        for each in (priced_sources, behind_hubs):
            result = each(network, Budget(work_limit=0.05), Options(seed=seed))
            assert result.raw_bound - 1e-9 <= optimum <= checked_cost(network, result.flow)


@pytest.mark.parametrize(("count", "gap"), [(3, 0.02), (60, 0.15)])
def test_a_town_with_several_sources_is_certified_far_above_the_linear_bound(count, gap):
    network = town_with_sources(1500, count)
    ours, without = (
        auto(network, Budget(work_limit=1), Options(disabled=frozenset(off))) for off in ((), ("streets", "sources"))
    )
    assert ours.gap < gap < without.gap


def test_a_start_that_is_within_the_gap_ends_the_rounds_behind_a_hub():
    network = town_with_sources(1500, 3)
    good, budget = auto(network, Budget(work_limit=1)), Budget(work_limit=3)
    result = auto(network, budget, Options(start=good.flow, gap=0.02, seed=1))
    assert (result.gap <= 0.02, budget.work < 0.15) == (True, True)
