"""The kernels for towns: trees with shared curves and diversity, the knapsack, and the cluster bound."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fcnf_core.problem.candidate import candidate_of, is_feasible
from fcnf_core.trees import TreeChain
from fcnf_core.trees.cluster_dual import ClusterDual
from fcnf_core.trees.clusters import Clusters, Roads
from fcnf_core.trees.reduction import Reduction
from fcnf_core.trees.town import Town
from small_towns import FEATURES, town, town_optimum

BARRED = 1e4
feature_sets = st.sets(st.sampled_from(FEATURES))


def grown(streets, seed=0):
    chain = TreeChain(streets, seed)
    chain.reprice(BARRED, BARRED)
    list(chain.grow(streets.fixed_cost, np.random.default_rng(seed)))
    return chain


def annealed(streets, seed=0):
    chain = grown(streets, seed)
    list(chain.anneal(5e-4, 1.0, 0.01, 30.0))
    return chain


def raw_bound(problem, reach=3.0, steps=400):
    streets = Reduction(Town(problem).streets).streets
    if not streets.demand.any():
        return streets.settled
    roads, chain = Roads(streets), annealed(streets)
    dual = ClusterDual(roads, Clusters.along(roads, chain.tree(), reach, 100_000), min(chain.cost, BARRED))
    for temperature in np.geomspace(0.1, 0.005, steps):
        dual.step(temperature)
    return dual.bound


@given(st.integers(0, 999), st.integers(4, 40), feature_sets, st.sampled_from([None, "thermos", "winter"]))
def test_a_tree_costs_what_its_plan_does_and_is_overloaded_only_if_that_is_infeasible(seed, size, features, diversity):
    problem = town(seed, size, features, diversity)
    if diversity:  # a size that is never the cheapest for its own load is not among the search's pieces
        sizes = problem.catalogues
        sizes.unit_cost[:] = np.where(sizes.unit_cost > 0, 2 / sizes.capacity**0.5, 0) * ("rounded" not in features)
    whole = Town(problem)
    reduction = Reduction(whole.streets)
    chain = annealed(reduction.streets, seed)
    flow, cost = whole.flow(reduction.unfold(chain.tree()))
    candidate = candidate_of(problem, flow, problem.slack(flow))
    assert is_feasible(problem, candidate, problem.slack(flow)) == np.isfinite(cost)
    if np.isfinite(cost):
        assert cost == pytest.approx(candidate.costs.total)
        assert chain.cost == pytest.approx(cost)


@pytest.mark.parametrize("diversity", [None, "thermos"])
@pytest.mark.parametrize("seed", range(4))
def test_the_cost_that_moves_keep_up_is_the_cost_counted_afresh(seed, diversity):
    chain = grown(Town(town(seed, 60, FEATURES, diversity)).streets, seed)
    for _ in itertools.islice(chain.anneal(2e-3, 3.0, 1.0, 30.0), 15):
        kept_up = chain.cost
        chain.take(chain.tree())
        assert kept_up == pytest.approx(chain.cost, rel=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_the_knapsack_chooses_the_customers_that_enumeration_does(seed):
    streets = Town(town(seed, 7, {"optional", "plants", "uneven", "paid"})).streets
    chain = grown(streets)
    tree = chain.tree()
    optional = np.flatnonzero((tree >= 0) & (streets.demand > 0) & np.isfinite(streets.prize))

    def cost_without(left_out):
        is_kept = np.zeros(streets.nodes, bool)
        for node in set(np.flatnonzero((tree >= 0) & (streets.demand > 0))) - set(left_out):
            while node:
                is_kept[node], node = True, streets.tail[tree[node]]
        chain.take(tree[is_kept])
        return chain.cost

    subsets = (subset for size in range(len(optional) + 1) for subset in itertools.combinations(optional, size))
    least = min(map(cost_without, subsets))
    chain.take(tree)
    chain.select(tree >= 0, 200)
    assert chain.cost == pytest.approx(least)


def test_short_lists_lose_little_and_beat_pruning_under_a_limit():
    streets = Town(town(1, 300, {"optional", "plants"}, plants=12)).streets
    long, short, pruned = (grown(streets) for _ in range(3))
    long.select(long.tree() >= 0, 2000)
    short.select(short.tree() >= 0, 24)
    pruned.prune()
    assert long.cost <= short.cost < min(1.01 * long.cost, pruned.cost)


@settings(max_examples=25)
@given(st.integers(0, 999), st.integers(4, 7), feature_sets, st.sampled_from([0.0, 1.0, 5.0]))
def test_the_cluster_bound_is_never_above_the_optimum(seed, size, features, reach):
    problem = town(seed, size, features)
    optimum = town_optimum(problem)
    assert raw_bound(problem, reach) <= optimum + 1e-7 * abs(optimum)


@pytest.mark.parametrize("features", [(), ("optional",), ("unit-costs", "uneven"), ("paid", "sites")])
def test_the_cluster_bound_comes_so_near_that_one_percent_more_would_be_wrong(features):
    problems = [town(seed, 7, features) for seed in range(3)]
    shares = [raw_bound(problem) / town_optimum(problem) for problem in problems]
    assert 1 / 1.01 < max(shares) <= 1 + 1e-7
    assert min(shares) > 0.9


def test_clusters_share_out_all_demand_on_every_road_and_refuse_too_little_room():
    streets = Reduction(Town(town(0, 200, {"optional", "plants"})).streets).streets
    roads, tree = Roads(streets), annealed(streets).tree()
    clusters = Clusters.along(roads, tree, 1.5, 100_000)
    assert np.bincount(clusters.road, clusters.demand) == pytest.approx(streets.demand.sum())
    assert (clusters.node[clusters.start] == roads.ends[::2][clusters.road]).all()
    assert (clusters.node[clusters.own] == roads.customer_node).all()
    assert (clusters.above[1:] < np.arange(1, len(clusters.above))).all()
    assert len(clusters.road) < 0.3 * len(roads.forwards) * len(roads.demand)
    assert Clusters.along(roads, tree, 1.5, len(clusters.road) // 2) is None
