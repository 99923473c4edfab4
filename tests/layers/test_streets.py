from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fcnf import generators
from fcnf_baselines import mcf
from fcnf_core import Budget, Network, Options, Status, Structure, method
from fcnf_core.presolve import prices
from fcnf_layers import auto, streets
from fcnf_layers.streets import plants, suiting
from fcnf_layers.streets.moves import MOVE_NAMES
from small_networks import checked_cost, enumerated_optimum
from small_streets import KINDS, LOOSE_KINDS, grid, mip_optimum, street_networks
from small_streets import streets as small_streets
from small_trees import single_source_networks

ROOTED_KINDS = [kind for kind in KINDS if kind != "sources"]


@method("trees")
def trees(job):
    """The rounds alone, with no presolve before them and no exact stage after."""
    streets.play_rounds(job)
    job.incumbent.offer(job.relaxation.flow)


@pytest.fixture(scope="module")
def town():
    return generators.town(1500, 1, optional=True)


@pytest.fixture
def trees_at_any_size(monkeypatch):
    monkeypatch.setattr(suiting, "_SETTINGS", replace(suiting._SETTINGS, least_arcs=1, least_nodes=1, most_full=1))


def rounds_on(network, seed=0, work=0.05):
    return trees(network, Budget(work_limit=work), Options(seed=seed, presolve="off"))


def earnings(result):
    return {tally.name: tally.gain for tally in result.statistics if tally.calls}


@given(single_source_networks(), st.integers(0, 9))
def test_the_bound_never_passes_the_enumerated_optimum(network, seed):
    result = rounds_on(network, seed, 0.02)
    assert result.raw_bound - 1e-9 <= enumerated_optimum(network)
    assert checked_cost(network, result.flow) == pytest.approx(result.objective)


@given(street_networks(ROOTED_KINDS), st.integers(0, 9))
def test_the_bound_never_passes_the_optimum_of_streets(network, seed):
    assert rounds_on(network, seed).raw_bound - 1e-9 <= mip_optimum(network)


@pytest.mark.parametrize(("kind", "gap", "bounder"), [("sizes", 0.1, "ascent"), ("plants", 0.15, "plants")])
def test_capacities_have_a_bound_far_above_the_linear_one(kind, gap, bounder):
    networks = [small_streets(seed, kind, 16) for seed in range(8)]
    results, optimum = [rounds_on(network) for network in networks], sum(map(mip_optimum, networks))
    assert sum(mcf(network).lower_bound for network in networks) < 0.7 * optimum
    assert (1 - gap) * optimum < sum(result.raw_bound for result in results) <= optimum
    assert sum(result.objective for result in results) < 1.04 * optimum  # some optima are no trees
    assert any(earnings(result).get(bounder) for result in results)


@given(street_networks(["plants"]), st.sampled_from([0, 1, 20]), st.booleans())
@settings(max_examples=settings().max_examples // 2)
def test_plants_chosen_by_location_never_pass_the_optimum(network, haulage, may_go_without):
    network = network.replace(unit_cost=haulage * network.unit_cost)
    if may_go_without and network.supply[-1] > 0:
        houses = np.flatnonzero(network.supply < 0)
        added = [np.full(len(houses), network.nodes - 1), houses, -network.supply[houses], 0 * houses, 40 + houses]
        columns = network.tail, network.head, network.capacity, network.unit_cost, network.fixed_cost
        network = Network(network.supply, *map(np.append, columns, added))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plants, "_SETTINGS", replace(plants._SETTINGS, most_enumerated=0))
        assert rounds_on(network).raw_bound - 1e-9 <= mip_optimum(network)


def test_the_program_proves_a_town_whose_ways_are_long():
    options = Options(threads=1, disabled=frozenset({"deletion"}), gap=1e-4)
    result = auto(generators.town(2500, 0), Budget(work_limit=2), options)
    assert 0 <= result.gap <= 1e-4


def with_plants(network, count, share, opening_cost=0.0, price=0.0):
    """The town's one plant gives way to some at random junctions, each with this share of the demand as its limit."""
    rng, source = np.random.default_rng(0), int(network.supply.argmax())
    sites = rng.choice(np.flatnonzero(network.supply == 0), count, replace=False)
    kept = (network.head != source) & ((network.tail != source) | (network.supply[network.head] < 0))
    columns = network.tail, network.head, network.capacity, network.unit_cost, network.fixed_cost
    limit, spread = np.full(count, round(share * network.total_supply)), rng.uniform(0.7, 1.3, (2, count))
    added = np.full(count, source), sites, limit, price * spread[0], opening_cost * spread[1]
    return Network(network.supply, *(np.append(old[kept], new) for old, new in zip(columns, added, strict=True)))


@pytest.mark.parametrize(
    ("optional", "count", "share", "opening_cost", "price"),
    [(True, 1, 0.2, 0, 0), (True, 3, 0.08, 5e3, 1), (False, 50, 0.2, 3e4, 1), (False, 3, 0.5, 0, -1)],
    ids=["one limited", "full together", "fifty", "paid to run"],
)
def test_any_plants_keep_the_tree_search_and_a_close_bound(optional, count, share, opening_cost, price):
    network = with_plants(generators.town(800, 1, optional=optional), count, share, opening_cost, price)
    result = auto(network, Budget(work_limit=0.8), Options(threads=1))
    assert checked_cost(network, result.flow) == pytest.approx(result.objective)
    assert "rehang" in earnings(result)
    assert result.gap < 0.03


@pytest.mark.parametrize("seed", range(6))
def test_a_negative_price_is_taken_off_without_changing_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(prices, "_FEWEST_NODES", 1)
    network = small_streets(seed, "plants")
    network = network.replace(unit_cost=np.append(network.unit_cost[:-3], [-7, 2, -3]))
    assert not prices.without_negative_prices(Structure(network), Budget())[0].has_negative_costs
    result = auto(network, Budget(work_limit=1))
    assert (result.status, result.objective) == (Status.OPTIMAL, pytest.approx(mip_optimum(network)))


def test_deletion_and_presolve_in_turn_keep_the_optimum(trees_at_any_size):
    @given(street_networks(junctions=(8, 18)), st.integers(0, 9))
    @settings(max_examples=settings().max_examples // 2)
    def check(network, seed):
        result = auto(network, Budget(work_limit=2), Options(seed=seed))
        assert (result.status, result.objective) == (Status.OPTIMAL, pytest.approx(mip_optimum(network)))

    check()


@pytest.mark.parametrize("kind", LOOSE_KINDS)
def test_real_valued_streets_are_proved_as_the_general_search_proves_them(kind):
    network = small_streets(5, kind, 150)
    network = network.replace(fixed_cost=network.fixed_cost * (1 + np.sin(network.tail + network.head) / 9))
    options = Options(), Options(presolve="off", disabled=frozenset({"streets"}))
    ours, general = (auto(network, Budget(work_limit=20), each) for each in options)
    assert ours.status == general.status == Status.OPTIMAL
    assert ours.objective == pytest.approx(general.objective, rel=2e-6)


@pytest.mark.parametrize("name", MOVE_NAMES)
def test_each_move_runs_unless_it_is_disabled(name, town):
    def moves(disabled):
        return earnings(auto(town, Budget(work_limit=0.5), Options(disabled=frozenset(disabled))))

    others = set(MOVE_NAMES) - {name, "regrow"}
    assert name in moves(others | {"deletion"})
    assert name not in moves({name})


def test_a_town_is_certified_closely_where_the_general_search_is_lost(town):
    ours, general = (auto(town, Budget(work_limit=0.6), Options(disabled=frozenset(off))) for off in ((), ["streets"]))
    assert ours.gap < 0.005
    assert ours.objective < general.objective


@pytest.mark.parametrize("threads", [1, 2, 3])
@pytest.mark.parametrize("traits", [{}, {"plants": 4}, {"sizes": True}])
def test_a_work_limit_repeats_to_the_last_bit(threads, traits):
    network = generators.town(600, 2, **traits)
    one, other = (auto(network, Budget(work_limit=0.3), Options(threads=threads)) for _ in range(2))
    assert (one.flow == other.flow).all()
    assert one.lower_bound == other.lower_bound


def test_a_start_is_kept_and_improved(town):
    good = auto(town, Budget(work_limit=0.6))
    assert auto(town, Budget(work_limit=0.001), Options(start=good.flow)).objective <= good.objective
    poor = mcf(town)
    assert auto(town, Budget(work_limit=0.2), Options(start=poor.flow)).objective < 0.97 * poor.objective


def test_a_listener_sees_whole_flows_and_can_stop_the_run():
    network, costs = grid(1, 40, 200), []

    def listener(progress, flow):
        if flow is not None and progress.objective not in costs:
            costs.append(checked_cost(network, flow))
        return len(costs) == 3

    budget = Budget(work_limit=100)
    result = auto(network, budget, Options(threads=2, listener=listener))
    assert costs == sorted(costs, reverse=True)
    assert (result.objective, budget.work < 1) == (costs[-1], True)


def test_streets_are_not_laid_out_when_the_time_is_up(monkeypatch):
    def fail(*_):
        raise AssertionError

    def stop(progress, flow):
        return flow is not None

    network = generators.town(300, 1, sizes=True)
    monkeypatch.setattr(streets, "play_rounds", fail)
    assert auto(network, Budget(), Options(listener=stop)).status == Status.FEASIBLE
    monkeypatch.setattr(Budget, "seconds_left", 1e-6 * network.arcs)
    monkeypatch.setattr(Budget, "elapsed", 0.0)
    assert auto(network, Budget(work_limit=0.02), Options(presolve="off")).status == Status.FEASIBLE


def test_one_sink_and_a_generous_capacity_change_nothing():
    network = generators.town(300, 3)
    best = auto(network, Budget(work_limit=5))
    turned = network.replace(supply=-network.supply, tail=network.head, head=network.tail)
    generous = network.replace(capacity=np.maximum(best.flow.max() * 0.8, best.flow * 1.01))
    for other in (turned, generous):
        result = auto(other, Budget(work_limit=5))
        assert result.status == best.status == Status.OPTIMAL
        assert result.objective == pytest.approx(best.objective, rel=2e-6)
