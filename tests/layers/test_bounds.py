"""The prover, against enumeration and against SCIP."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fcnf_core import Budget, Network, Options, Status, method
from fcnf_layers import auto
from fcnf_layers.bounds import BOUNDER_NAMES, Prover
from small_networks import checked_cost, enumerated_optimum, networks, random_network, scip_optimum
from small_trees import single_source_networks
from wide_networks import assert_true, wide_network

any_networks = st.one_of(networks(max_arcs=8), single_source_networks())
NO_BRANCHING = frozenset({"tiny", "branching", "plain-trial"})  # each would settle small networks before the duals do
ONLY_HIGHS = NO_BRANCHING | {"sinks", "patterns"}
ONLY_BRANCHING = frozenset(BOUNDER_NAMES) - {"branching"}


@method("prove")
def prove(job):
    job.incumbent.offer(job.relaxation.flow)
    Prover(job).finish(job.budget, job.relaxation.flow)


def hard_network():
    """Many sources and no capacities: HiGHS needs minutes."""
    network = random_network(1, nodes=120, arcs=700, unit_cost=(0, 2), fixed_cost=(2000, 4000))
    return network.replace(capacity=np.inf, supply=network.supply * np.pi)


@given(any_networks, st.sampled_from([frozenset(), NO_BRANCHING, NO_BRANCHING | {"sinks"}, ONLY_HIGHS, ONLY_BRANCHING]))
def test_proves_the_enumerated_optimum_and_never_overshoots(network, disabled):
    optimum, result = enumerated_optimum(network), prove(network, options=Options(disabled=disabled))
    assert result.status is Status.OPTIMAL
    assert checked_cost(network, result.flow) == pytest.approx(optimum)
    assert result.raw_bound <= optimum + 1e-9


@given(
    any_networks,
    st.sampled_from([1e-7, 0.1, np.pi, 1e9]),
    st.sampled_from([1e-7, 1 / 3, 1e9]),
    st.sampled_from([NO_BRANCHING, ONLY_BRANCHING]),
)
def test_proofs_survive_extreme_units(network, flow_unit, cost_unit, disabled):
    amounts = {name: getattr(network, name) * flow_unit for name in ("supply", "capacity", "min_flow")}
    costs = {"unit_cost": network.unit_cost * cost_unit / flow_unit, "fixed_cost": network.fixed_cost * cost_unit}
    result = prove(network.replace(**amounts, **costs), options=Options(disabled=disabled))
    assert result.status is Status.OPTIMAL
    assert result.objective / cost_unit == pytest.approx(enumerated_optimum(network), abs=1e-6)


@given(any_networks, st.sampled_from([frozenset(), NO_BRANCHING]))
def test_candidates_hold_every_better_flow(network, disabled):
    @method("hint")
    def hint(job):
        given_cost, optimum = job.network.cost(job.relaxation.flow), enumerated_optimum(job.network)
        job.incumbent.offer(job.relaxation.flow)
        found = Prover(job).ascend(job.budget, job.relaxation.flow)
        assert job.incumbent.bound <= optimum + 1e-9
        best = min([given_cost, *(checked_cost(job.network, flow) for flow in found.flows)])
        if optimum < best:
            kept = job.network.replace(capacity=job.network.capacity * found.candidates)
            assert enumerated_optimum(kept) == optimum

    hint(network, options=Options(disabled=disabled))


@pytest.mark.parametrize("kind", ["whole", "real", "loose", "one source", "one source, loose"])
@pytest.mark.parametrize("seed", range(3))
def test_agrees_with_scip(kind, seed):
    network, rng = random_network(seed, nodes=14, arcs=56), np.random.default_rng(seed)
    if kind == "real":
        network = network.replace(
            supply=network.supply * np.pi, capacity=network.capacity * rng.uniform(3.2, 4, network.arcs)
        )
    if "one source" in kind:
        demand = np.maximum(-network.supply, 0) * (np.arange(network.nodes) > 0)
        network = network.replace(supply=np.r_[demand.sum(), -demand[1:]])
    if "loose" in kind:
        network = network.replace(capacity=1e12, fixed_cost=network.fixed_cost * rng.uniform(1, 2, network.arcs))
    optimum = scip_optimum(network)
    for disabled in (frozenset(), NO_BRANCHING):
        result = prove(network, options=Options(disabled=disabled))
        assert result.status is Status.OPTIMAL
        assert checked_cost(network, result.flow) == pytest.approx(optimum, rel=1e-6)
        assert result.raw_bound <= optimum * (1 + 1e-8)


@pytest.mark.parametrize("seed", [5, 27, 29, 36])  # on these, the patterns alone leave a gap
def test_branching_on_patterns_proves_scips_optimum_without_highs(seed):
    network = random_network(seed, nodes=14, arcs=56, fixed_cost=(100, 300))
    result, without = (
        prove(network, options=Options(disabled=NO_BRANCHING | {"highs"} | off)) for off in (set(), {"pattern-tree"})
    )
    assert (result.status, without.status) == (Status.OPTIMAL, Status.FEASIBLE)
    optimum = scip_optimum(network)
    assert checked_cost(network, result.flow) == pytest.approx(optimum)
    assert max(without.raw_bound, result.raw_bound) <= optimum + 1e-9


def crossing(large):
    """Two sources and two sinks. One unit must cross over, beside flows that are far larger. The optimum is 52."""
    tail, head = [0, 1, 0, 0, 4, 4, 2], [2, 3, 3, 4, 3, 2, 4]
    return Network([large + 1, large, -large, -large - 1, 0], tail, head, np.inf, 0, [1, 1, 900, 30, 20, 5, 40])


@pytest.mark.parametrize(
    ("large", "disabled"),
    [(1e4, ONLY_HIGHS), (4e6, ONLY_HIGHS), (1e9, frozenset()), (1e11, frozenset()), (1e11, frozenset({"tiny"}))],
)
def test_a_trickle_pays_its_fixed_cost(large, disabled):
    result = prove(crossing(large), options=Options(disabled=disabled))
    assert (result.status, result.objective) == (Status.OPTIMAL, 52)


def test_highs_proves_only_what_it_can_resolve():
    result = prove(crossing(1e9), options=Options(disabled=ONLY_HIGHS))
    assert result.status is Status.FEASIBLE
    assert result.lower_bound == pytest.approx(2)  # the large flows' arcs


@pytest.mark.parametrize("disabled", [NO_BRANCHING, ONLY_HIGHS], ids=["duals", "highs"])
def test_no_bounder_overshoots_across_nine_decades(disabled):
    for seed in range(60):
        network = wide_network(seed)
        assert_true(network, prove(network, Budget(work_limit=0.2), Options(disabled=disabled)))


def test_auto_proves_tiny_networks_at_once_across_nine_decades():
    for seed in range(100):
        network = wide_network(seed)
        result = auto(network, Budget(work_limit=0.2))
        assert result.status is Status.OPTIMAL
        assert_true(network, result)


@pytest.mark.parametrize("seed", range(3))
def test_one_source_without_capacities_is_proved_whatever_its_demands(seed):
    """Without unit costs the optimum is a Steiner tree, which is the same for any demands."""
    rng, network = np.random.default_rng(seed), random_network(seed, nodes=40, arcs=200, fixed_cost=(100, 104))
    is_sink = (np.arange(40) % 2).astype(float)
    demand = is_sink * np.rint(10 ** rng.uniform(0, 9, 40))
    even, wide = (
        network.replace(supply=np.r_[each.sum(), -each[1:]], capacity=np.inf, unit_cost=0) for each in (is_sink, demand)
    )
    result = prove(wide, options=Options(disabled=NO_BRANCHING))
    assert (result.status, result.objective) == (
        Status.OPTIMAL,
        prove(even, options=Options(disabled=ONLY_HIGHS)).objective,
    )


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_costs_beyond_single_precision_leave_the_streets_bound_a_number():
    rng, network = np.random.default_rng(13), random_network(13, nodes=60, arcs=300)
    demand = rng.integers(0, 3, 60)[1:]
    fixed_cost = network.fixed_cost * np.where(rng.random(300) < 0.55, 1e-45, 1)
    network = Network(
        np.r_[demand.sum(), -demand], network.tail, network.head, np.inf, network.unit_cost / 7, fixed_cost
    )
    result = auto(network, Budget(work_limit=0.2))
    assert (result.status, result.objective) == (Status.OPTIMAL, pytest.approx(scip_optimum(network)))


def test_the_ledger_accounts_for_the_whole_rise_of_the_bound():
    budget = Budget()
    result = prove(
        random_network(2, nodes=14, arcs=56), budget, Options(disabled=frozenset({"rising-cutoffs", "plain-trial"}))
    )
    tallies = {tally.name: tally for tally in result.statistics}
    assert "patterns" in tallies
    assert tallies.keys() <= set(BOUNDER_NAMES) - {"sinks", "rising-cutoffs"}
    rise = result.lower_bound - result.history[0].lower_bound
    assert sum(tally.gain for tally in tallies.values()) == pytest.approx(rise, abs=1)  # the cost's grid gives the rest
    assert 0.5 * budget.work < sum(tally.work for tally in tallies.values()) <= budget.work


def test_a_loose_gap_ends_the_proof_early_with_a_true_bound():
    network = random_network(2, nodes=14, arcs=56)
    result = prove(network, options=Options(gap=0.2))
    assert result.gap <= 0.2
    assert result.raw_bound <= scip_optimum(network) + 1e-6


@pytest.mark.parametrize("disabled", [frozenset(), ONLY_HIGHS])
def test_a_work_limit_repeats_on_any_thread(disabled):
    def run(_):
        return prove(hard_network(), Budget(work_limit=0.3), Options(disabled=disabled))

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(run, range(2))
    assert first.status is Status.FEASIBLE
    assert (first.lower_bound, first.flow.tolist()) == (second.lower_bound, second.flow.tolist())


def test_a_stop_request_ends_highs():
    budget, during_highs = Budget(), []

    def stop_once_highs_reports(progress, flow):
        during_highs.append(any(thread.name == "fcnf-highs" for thread in threading.enumerate()))
        return during_highs[-1] and progress.lower_bound > 0

    result = prove(hard_network(), budget, Options(disabled=ONLY_HIGHS, listener=stop_once_highs_reports))
    assert any(during_highs)
    assert result.status is Status.FEASIBLE
    for thread in threading.enumerate():
        if thread.name == "fcnf-highs":
            thread.join()


def test_a_unit_cost_counts_in_full_on_the_small_difference_of_large_amounts():
    supply, tail, head = [340_000_004, 550_000_000, -890_000_004], [0, 1, 0], [1, 2, 2]
    network = Network(supply, tail, head, [340_000_000, np.inf, np.inf], [0, 0, 5], [77, 82, 48])
    result = auto(network, Budget(work_limit=1), Options(presolve="off"))
    assert (result.status, result.objective) == (Status.OPTIMAL, 77 + 82 + 48 + 5 * 4)


@pytest.mark.parametrize("network", [hard_network(), random_network(2, nodes=14, arcs=56)], ids=["cuts", "plain"])
def test_without_room_for_a_thread_highs_is_left_out(network, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    result = prove(network, Budget(work_limit=0.3), Options(disabled=ONLY_HIGHS))
    assert (result.status, result.objective) == (Status.FEASIBLE, pytest.approx(checked_cost(network, result.flow)))
