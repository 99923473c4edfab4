import time
from dataclasses import replace
from functools import cache
from typing import ClassVar
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fcnf_baselines import adssp, mcf
from fcnf_core import Budget, Network, Options, Simplex, Status
from fcnf_core.shortlist import shortlist
from fcnf_layers import auto
from fcnf_layers.bounds import Prover
from fcnf_layers.default import schedule
from fcnf_layers.search import SEARCH_NAMES, Searcher, anneal
from fcnf_layers.search.graft import graft
from fcnf_layers.search.regions import split_into_regions
from fcnf_layers.search.settings import RegionSettings
from fcnf_layers.search.table import RETIRED, TABLE
from small_depots import depot_network
from small_networks import checked_cost, enumerated_optimum, networks, random_network

GUIDED = {move.name for move in TABLE if move.guided}  # these need the bounds, and have tests of their own
SEARCH_ALONE = frozenset({"bounds"})
seeds = st.integers(0, 10**6)


def side_by_side(parts):
    shifts = np.cumsum([0] + [part.nodes for part in parts])
    ends = [
        np.concatenate([getattr(part, end) + shift for part, shift in zip(parts, shifts, strict=False)])
        for end in ("tail", "head")
    ]
    names = ("supply", "capacity", "unit_cost", "fixed_cost", "min_flow")
    supply, *columns = (np.concatenate([getattr(part, name) for part in parts]) for name in names)
    return Network(supply, *ends, *columns)


def hard_network(seed=1):
    return random_network(seed, nodes=80, arcs=1200, fixed_cost=(100, 400))


@given(networks(), st.sampled_from([1, 2]))
def test_auto_proves_the_enumerated_optimum(network, threads):
    result = auto(network, Budget(work_limit=5), Options(threads=threads))
    assert checked_cost(network, result.flow) == result.objective == enumerated_optimum(network)
    assert result.status == Status.OPTIMAL


@given(networks())
def test_the_search_alone_finds_the_enumerated_optimum(network):
    result = auto(network, Budget(work_limit=0.03), Options(disabled=SEARCH_ALONE))
    assert checked_cost(network, result.flow) == enumerated_optimum(network)


@settings(max_examples=15)
@given(st.lists(networks(max_arcs=7), min_size=2, max_size=6), st.sampled_from([1, 2]))
def test_each_component_is_solved_for_itself(parts, threads):
    network = side_by_side(parts)
    result = auto(network, Budget(work_limit=20), Options(threads=threads))
    assert checked_cost(network, result.flow) == sum(map(enumerated_optimum, parts))
    assert result.status == Status.OPTIMAL


def test_more_components_than_the_budget_can_set_up_are_solved_in_bundles():
    parts = [random_network(seed, nodes=8, arcs=11, fixed_cost=(50, 400)) for seed in range(4)]
    network = side_by_side(parts * 50)
    result = auto(network, Budget(work_limit=0.6))
    assert checked_cost(network, result.flow) == 50 * sum(map(enumerated_optimum, parts)) < mcf(network).objective


@pytest.mark.parametrize("threads", [1, 2, 3])
@pytest.mark.parametrize("network", [hard_network(), side_by_side([random_network(seed) for seed in range(5)])])
def test_a_seed_and_a_work_limit_repeat_to_the_last_bit(network, threads):
    first, second = (auto(network, Budget(work_limit=0.3), Options(threads=threads, seed=4)) for _ in range(2))
    assert (first.flow.tobytes(), first.lower_bound) == (second.flow.tobytes(), second.lower_bound)


class Quitter(Prover):
    """Gives up after a set amount of work, and lets the search run ahead of it if asked."""

    work, delay = 0.05, 0.0
    aims: ClassVar[list] = []

    def finish(self, budget, flow):
        self.aims.append(self._job.network.cost(flow))
        time.sleep(self.delay)
        budget.charge(min(self.work, budget.left))


def test_a_repeatable_run_does_not_depend_on_how_far_the_search_outruns_the_prover(monkeypatch):
    monkeypatch.setattr(schedule, "Prover", Quitter)
    monkeypatch.setattr(schedule, "_SETTINGS", replace(schedule._SETTINGS, opening=0.02))
    runs = []
    for delay in (0.0, 0.4):
        monkeypatch.setattr(Quitter, "delay", delay)
        result = auto(hard_network(), budget := Budget(work_limit=0.5), Options(threads=2))
        runs.append(
            (result.flow.tobytes(), budget.work, [(t.name, t.calls) for t in result.statistics if t.kind == "move"])
        )
    assert runs[0] == runs[1]


def test_the_prover_runs_again_after_a_much_better_flow(monkeypatch):
    monkeypatch.setattr(schedule, "Prover", Quitter)
    monkeypatch.setattr(schedule, "_SETTINGS", replace(schedule._SETTINGS, enough=0))
    monkeypatch.setattr(Quitter, "ascend", lambda self, budget, flow: self.hint())
    monkeypatch.setattr(Quitter, "aims", [])
    auto(hard_network(), Budget(work_limit=0.3))
    assert len(Quitter.aims) > 1
    assert (np.diff(Quitter.aims) < 0).all()


def test_the_second_pass_over_components_keeps_their_searchers():
    with mock.patch.object(schedule, "Searcher", wraps=schedule.Searcher) as searchers:
        result = auto(side_by_side([hard_network(1), hard_network(2)]), Budget(work_limit=0.3))
    assert result.status is Status.FEASIBLE
    assert searchers.call_count == 2


def test_a_timed_run_improves_step_by_step_until_it_is_told_to_stop():
    network, costs = hard_network(), []

    def listener(progress, flow):
        if flow is not None and progress.objective not in costs:
            costs.append(checked_cost(network, flow))
        return len(costs) == 3

    budget = Budget(time_limit=600)
    result = auto(network, budget, Options(threads=2, listener=listener))
    assert budget.stopped
    assert costs == sorted(costs, reverse=True)
    assert result.objective == costs[-1] < costs[0]


def test_a_start_is_never_made_worse():
    network = hard_network()
    good = auto(network, Budget(work_limit=0.2))
    assert good.objective < auto(network, Budget(work_limit=1e-4)).objective
    assert auto(network, Budget(work_limit=1e-4), Options(start=good.flow)).objective <= good.objective


def test_a_loose_gap_ends_the_run_early():
    budget = Budget(work_limit=100)
    result = auto(hard_network(), budget, Options(gap=0.3))
    assert result.gap <= 0.3
    assert budget.work < 5


def suits_most_moves():
    """Most nodes have a demand, a few arcs are costly, and there are more arcs than candidates."""
    network, rng = random_network(3, nodes=30, arcs=600, fixed_cost=(100, 400)), np.random.default_rng(3)
    supply = rng.integers(1, 9, 15)
    costly = np.arange(network.arcs) % 40 == 0
    return network.replace(
        supply=np.r_[supply, -rng.permutation(supply)], fixed_cost=np.where(costly, 3000, network.fixed_cost)
    )


@cache
def techniques_used(make_network, disabled=frozenset()):
    """The names of the moves and devices that a search was seen to use."""
    network = make_network()
    with (
        mock.patch("fcnf_layers.search.pool.graft", wraps=graft) as grafts,
        mock.patch("fcnf_layers.search.candidates.shortlist", wraps=shortlist) as shortlists,
        mock.patch("fcnf_layers.search.searcher.anneal", wraps=anneal.anneal) as anneals,
        mock.patch.object(Searcher, "_anneal_union", autospec=True, side_effect=Searcher._anneal_union) as unions,
        mock.patch.object(Searcher, "_reheat", autospec=True, side_effect=Searcher._reheat) as reheats,
    ):
        result = auto(network, Budget(work_limit=0.7), Options(disabled=SEARCH_ALONE | disabled))
    assert checked_cost(network, result.flow) < mcf(network).objective
    potentials, styles = zip(*((call.args[1], call.args[4]) for call in anneals.call_args_list), strict=True)
    devices = {"graft": grafts.called, "candidates": shortlists.called, "union": unions.called}
    devices |= {"reheat": reheats.called, "potentials": np.any(potentials), "rebate": any(s.rebate for s in styles)}
    return {style.name for style in styles} | {name for name, is_used in devices.items() if is_used}


def test_the_starts_of_the_first_release_may_still_be_named():
    def run(disabled):
        return auto(random_network(0), Budget(work_limit=0.05), Options(disabled=SEARCH_ALONE | disabled))

    with pytest.warns(UserWarning, match=r"nothing called \['irls', 'slope-scaling'\]"):
        without = run({"irls", "slope-scaling"})
    assert np.array_equal(without.flow, run(set()).flow)


@pytest.mark.filterwarnings("error")
def test_disabling_a_retired_move_changes_nothing():
    network = suits_most_moves()
    usual, without = (
        auto(network, Budget(work_limit=0.05), Options(disabled=SEARCH_ALONE | off)) for off in (set(), {"switch"})
    )
    assert np.array_equal(usual.flow, without.flow)


def many_depots():
    return depot_network(0, depots=12, customers=20)


@pytest.mark.parametrize("name", [name for name in SEARCH_NAMES if name not in {*GUIDED, *RETIRED}])
def test_the_search_does_without_what_is_disabled(name):
    make_network = {"relocate": many_depots}.get(name, suits_most_moves)
    assert name in techniques_used(make_network)
    assert name not in techniques_used(make_network, frozenset({name}))


def test_disabling_the_bounds_leaves_the_linear_one():
    network = hard_network()
    options = (Options(disabled=off, presolve="off") for off in (SEARCH_ALONE, frozenset()))
    alone, both = (auto(network, Budget(work_limit=0.3), each) for each in options)
    assert alone.lower_bound == mcf(network).lower_bound < both.lower_bound


def test_the_gains_of_the_moves_add_up_to_the_fall_in_cost():
    network = hard_network()
    result = auto(network, Budget(work_limit=0.2), Options(disabled=SEARCH_ALONE))
    first = next(progress.objective for progress in result.history if progress.objective is not None)
    moves = [tally for tally in result.statistics if tally.kind == "move"]
    assert sum(tally.gain for tally in moves) == pytest.approx(first - result.objective)
    assert 0.1 < sum(tally.work for tally in moves) < 0.21


def test_regions_side_by_side_beat_slope_scaling_and_repeat(monkeypatch):
    monkeypatch.setattr(anneal, "REGIONS", RegionSettings(nodes=60))
    network, options = hard_network(), Options(threads=2, disabled=SEARCH_ALONE)
    first, second = (auto(network, Budget(work_limit=0.4), options) for _ in range(2))
    assert checked_cost(network, first.flow) < adssp(network).objective
    assert first.flow.tobytes() == second.flow.tobytes()


@given(seeds, st.integers(1, 6))
def test_regions_are_disjoint_and_their_flows_feasible(seed, count):
    network = random_network(seed)
    flow = Simplex(network).solve(network.unit_cost, Budget())
    regions = split_into_regions(network, flow, count, np.random.default_rng(seed), Budget())
    nodes = np.concatenate([region.nodes for region in regions])
    assert len(set(nodes)) == len(nodes)
    for region in regions:
        assert (region.nodes[region.network.tail] == network.tail[region.arcs]).all()
        checked_cost(region.network, region.flow)


@given(seeds)
def test_a_graft_takes_the_better_of_each_piece(seed):
    rng, parts = np.random.default_rng(seed), [random_network(seed + part, 6, 14) for part in range(3)]
    flows = [[Simplex(part).solve(rng.random(part.arcs), Budget()) for part in parts] for _ in range(2)]
    best = sum(min(part.cost(one), part.cost(other)) for part, one, other in zip(parts, *flows, strict=True))
    network = side_by_side(parts)
    assert checked_cost(network, graft(network, *map(np.concatenate, flows))) <= best
