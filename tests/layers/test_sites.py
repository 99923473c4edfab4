"""The search for sites, against enumeration and against the mixed-integer program of the rules."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from fcnf_core import Budget, Options
from fcnf_core.problem.candidate import candidate_of
from fcnf_core.problem.problem import Catalogues, Customers, Links, Problem, Sites
from fcnf_core.problem.rules import Limit, Rules, Sum
from fcnf_core.sites._knapsacks import Knapsacks
from fcnf_core.sites.branch import Branch
from fcnf_core.sites.location import LocationProblem
from fcnf_core.solving import solve
from fcnf_layers.default.auto import auto
from fcnf_layers.sites.neighbourhoods import SiteNeighbourhoods
from fcnf_layers.sites.recognition import recognise_sites
from fcnf_layers.sites.tree import SiteTree, TreeSettings


def random_location(seed, customers=7, sites=4):
    random = np.random.default_rng(seed)
    cost, fixed_cost = random.uniform(0, 20, (customers, sites)), random.uniform(0, 30, sites) * (seed % 5 > 0)
    if seed % 2:
        cost, fixed_cost = cost.round(), fixed_cost.round()
    cost[:, 1:][random.random((customers, sites - 1)) < 0.15] = np.inf
    demand = random.integers(1, 9, customers).astype(float)
    capacity = (demand.sum() * (random.uniform(0.8, 2.8, sites) / sites if seed % 7 else np.ones(sites))).round() + 1e-9
    least, most = [(0, sites), (0, sites // 2), (sites - 1, sites - 1)][seed % 3]
    return LocationProblem(cost, demand, capacity, fixed_cost, random.random(sites) < 0.9, least, most)


def all_plans(location):
    """Every feasible pair of an assignment and a set of open sites, with its cost."""
    customers, sites = location.cost.shape
    plans = np.array(list(itertools.product(range(sites), repeat=customers)))
    loads = np.stack([(plans == site) @ location.demand for site in range(sites)], axis=1)
    costs = location.cost[np.arange(customers), plans].sum(axis=1)
    for is_open in map(np.array, itertools.product([False, True], repeat=sites)):
        if location.least <= (is_open & location.is_counted).sum() <= location.most:
            fits = (loads <= location.capacity * is_open).all(axis=1)
            yield is_open, plans[fits], costs[fits] + location.fixed_cost @ is_open


def optimum_of(location):
    return min((costs.min(initial=math.inf) for _, _, costs in all_plans(location)), default=math.inf)


@pytest.mark.parametrize("seed", range(42))
def test_no_raw_bound_is_above_the_plans_that_it_speaks_of(seed):
    location = random_location(seed)
    knapsacks, branch = Knapsacks(location), Branch.whole(location, np.full(7, 15.0))
    if_open, if_closed, if_used = np.zeros(4), np.zeros(4), np.zeros(len(branch.lanes))
    bound = knapsacks.ascend(branch, if_open.copy(), if_used.copy(), 3 if seed % 4 == 0 else 300, 0.2, 500)
    assert bound <= optimum_of(location)
    if math.isfinite(bound):
        knapsacks.probe(branch, if_open, if_closed, if_used)
        by_lane = np.zeros(location.cost.size)
        by_lane[branch.lanes] = if_used
        for is_open, plans, costs in all_plans(location):
            assert (np.where(is_open, if_open, if_closed).max() <= costs).all()
            assert (by_lane[plans + 4 * np.arange(7)].max(axis=1) <= costs).all()


@pytest.mark.parametrize("seed", range(42))
def test_the_tree_ends_at_the_optimum(seed):
    location = random_location(seed)
    tree, optimum = (
        SiteTree(location, np.zeros(7), np.random.default_rng(0), TreeSettings(sweeps=50)),
        optimum_of(location),
    )
    while not tree.is_done:
        assert tree.bound <= optimum
        tree.step(Budget())
    assert tree.cost == pytest.approx(optimum)
    assert tree.bound == pytest.approx(optimum)


def test_tiny_costs_are_not_taken_for_whole_numbers():
    location = random_location(1)
    assert location.has_whole_costs
    assert not replace(location, cost=location.cost * 1e-12, fixed_cost=location.fixed_cost * 1e-12).has_whole_costs


def test_neighbourhoods_alone_lead_from_a_poor_plan_to_the_optimum():
    location = random_location(7 * 3)
    near, plan = SiteNeighbourhoods(location, np.random.default_rng(0)), np.zeros(7, np.int32)
    assert location.cost_of(plan) > 1.1 * optimum_of(location)
    for _ in range(10):
        plan = near.improve(plan, np.full(7, 15.0), Budget())
    assert location.cost_of(plan) == pytest.approx(optimum_of(location))


def random_problem(seed, *, on_graph, sites=4, customers=8):
    """The sites come first. Some seeds have a count, a forced and a closed site, or optional customers."""
    random, nodes = np.random.default_rng(seed), sites + customers
    is_site = np.arange(nodes) < sites
    tail = np.append(np.repeat(np.arange(sites), customers), random.integers(0, sites, 5))
    head = np.append(np.tile(np.arange(sites, nodes), sites), random.integers(sites, nodes, 5))
    if on_graph:
        ring = np.arange(sites, nodes)
        tail, head = np.r_[np.arange(sites), ring, ring], np.r_[ring[::2], np.roll(ring, 1), np.roll(ring, 3)]
    count, never = len(tail), np.full(nodes, np.inf)
    links = Links(
        tail.astype(np.int32),
        head.astype(np.int32),
        ~is_site[tail] & (random.random(count) < 0.7),
        np.full(count, np.inf) if on_graph else random.choice([4, np.inf], count, p=[0.1, 0.9]),
        random.integers(0, 9, count).astype(float),
        random.uniform(0, 5, count) * (not on_graph),
        np.zeros(count),
        np.full(count, -1, np.int32),
        np.ones(count),
    )
    demand = random.integers(1, 9, nodes) * ~is_site * 1.0
    supply = np.where(is_site, np.inf if on_graph else (2.4 * demand.sum() / sites).round(), 0)
    rules = replace(Rules.none(count, nodes), single_source=~is_site)
    if seed % 3:
        counted = Sum("node", np.arange(sites, dtype=np.int32), np.ones(sites))
        rules = replace(rules, limits=(Limit("Sites", *[(-np.inf, 2), (3, 3)][seed % 3 - 1], (counted,)),))
    if seed % 4 == 0:
        rules.nodes.least[0], rules.nodes.most[1] = 1, 0
    skip_cost = np.where(~is_site & (seed % 2 == 1), random.uniform(5, 60, nodes), np.inf)
    at_nodes = Sites(supply, never, random.uniform(0, 2, nodes), random.uniform(0, 40, nodes) * is_site)
    no_sizes = Catalogues(np.zeros(1, np.int32), np.zeros(0), np.zeros(0), np.zeros(0))
    return Problem(links, no_sizes, at_nodes, Customers(demand, never, skip_cost), spare_supply=True, rules=rules)


@pytest.mark.parametrize("on_graph", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_a_problem_gets_the_optimum_of_its_program(seed, on_graph):
    problem = random_problem(seed, on_graph=on_graph)
    found = solve(auto, problem, Budget(work_limit=5), Options())
    expected = solve(auto, problem, Budget(work_limit=50), Options(disabled=frozenset({"sites"})))
    assert {tally.name for tally in found.statistics} <= {"sites", "site neighbourhoods"}
    assert found.objective == pytest.approx(expected.objective)
    assert found.lower_bound == pytest.approx(expected.objective)


@pytest.mark.parametrize("on_graph", [False, True])
def test_a_start_becomes_a_plan_of_the_same_cost(on_graph):
    problem = random_problem(5, on_graph=on_graph)
    found, siting = solve(auto, problem, Budget(work_limit=5), Options()), recognise_sites(problem, Budget())
    plan = siting.plan_of(candidate_of(problem, found.flow, problem.slack(found.flow)))
    assert siting.location.cost_of(plan) == pytest.approx(found.objective)


def test_customers_that_may_be_split_among_full_sites_are_left_alone():
    problem = random_problem(1, on_graph=False)
    split = replace(problem, rules=replace(problem.rules, single_source=np.zeros(problem.nodes, np.bool_)))
    assert recognise_sites(problem, Budget()) is not None
    assert recognise_sites(split, Budget()) is None


def test_a_run_under_a_work_limit_repeats_on_any_number_of_threads():
    problem = random_problem(6, on_graph=False, sites=40, customers=90)
    one, two = (solve(auto, problem, Budget(work_limit=0.3), Options(threads=threads)) for threads in (1, 2))
    assert "site neighbourhoods" in {tally.name for tally in one.statistics}
    assert np.array_equal(one.flow, two.flow)
    assert one.lower_bound == two.lower_bound
