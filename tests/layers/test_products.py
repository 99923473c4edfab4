"""The search for products and periods, against a mixed-integer program that is written out here."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from fcnf.generators import supply_chain
from fcnf.lowering import Lowering as ModelLowering
from fcnf_core import Budget, Options, Status
from fcnf_core.incumbent import ProblemIncumbent
from fcnf_core.job import ProblemJob
from fcnf_core.problem.cases import Amounts, Cases
from fcnf_core.problem.problem import Catalogues, Customers, Links, Problem, Sites
from fcnf_core.products import _relaxation
from fcnf_core.products.freight import Paths
from fcnf_core.products.lowering import Lowering
from fcnf_core.solving import solve
from fcnf_layers.default.auto import auto
from fcnf_layers.products import tree
from fcnf_layers.products.planner import Branch, Planner
from fcnf_layers.products.search import search_products

MOST = 200
SEEDS = range(24)


@cache
def random_problem(seed, nodes=7, links=20, products=3, sizes=False):
    random, periods = np.random.default_rng(seed), 1 + seed % 2

    def sometimes(share, low, high, count, otherwise):
        return np.where(random.random(count) < share, random.uniform(low, high, count).round(seed % 3), otherwise)

    tail = random.integers(nodes, size=links, dtype=np.int32)
    head = (tail + random.integers(1, nodes, links, np.int32)) % nodes
    costs = sometimes(0.8, 0, 5, links, 0), sometimes(0.9, 10, 90, links, 0)
    catalogue = np.where(sizes & (random.random(links) < 0.5), 0, -1).astype(np.int32)
    further = np.zeros(links), catalogue, random.uniform(1, 3, links)
    arcs = Links(tail, head, random.random(links) < 0.4, sometimes(0.7, 4, 20, links, np.inf), *costs, *further)
    catalogues = Catalogues(
        np.array([0, 2][: 1 + sizes], np.int32), *np.array([[5.0, 14], [3, 9], [1, 0]])[:, : 2 * sizes]
    )
    at_sites = sometimes(0.3, 15, 40, nodes, np.inf), sometimes(0.3, 0, 3, nodes, 0), sometimes(0.4, 5, 60, nodes, 0)
    skip_cost = sometimes(0.25, 20, 200, nodes, np.inf)

    period, product, node = np.indices((periods, products, nodes), np.int32).reshape(3, -1)
    supply = sometimes(0.25, 5, 15, len(node), 0) + 25 * (node == product)
    demand = sometimes(0.35, 1, 8, len(node), 0)
    unmet_cost = np.where(np.isfinite(skip_cost[node]), np.inf, sometimes(0.3, 2, 40, len(node), np.inf))
    link_costs = {0: np.where(random.random(links) < 0.1, np.inf, sometimes(0.5, 0, 9, links, np.nan))}
    site_costs = {1: sometimes(0.3, 0, 4, nodes, np.nan)}
    amounts = Amounts(node, product, period, supply, demand, unmet_cost)
    cases = Cases(products, random.choice([0, 0.5, 1, 3], periods), amounts, link_costs, site_costs)
    customers = Customers(np.zeros(nodes), np.full(nodes, np.inf), skip_cost)
    return Problem(arcs, catalogues, Sites(np.zeros(nodes), *at_sites), customers, spare_supply=True).with_cases(cases)


@cache
def optimum_of(problem):
    columns, rows = [], defaultdict(list)
    links, sites, sizes, cases = problem.links, problem.sites, problem.catalogues, problem.cases

    def column(cost, most, *entries, whole=False):
        for row, value in entries:
            rows[row].append((len(columns), value))
        columns.append((cost, most, whole) if math.isfinite(cost) else (0, 0, whole))

    def price(own, common, product, item):
        return common[item] if product not in own or np.isnan(own[product][item]) else own[product][item]

    def weighted(cost, period):
        return cost * cases.weight[period] if math.isfinite(cost) else cost

    periods = range(cases.periods)
    for link in range(len(links)):
        ends = [(links.tail[link], links.head[link]), (links.head[link], links.tail[link])][: 1 + links.two_way[link]]
        options = zip(sizes.capacity, sizes.fixed_cost, sizes.unit_cost, strict=True)
        for size, (holds, fixed, unit) in enumerate(options if links.catalogue[link] >= 0 else [(MOST, 0, 0)]):
            room = [(("link", link, size, period), -min(holds, links.capacity[link])) for period in periods]
            column(links.fixed_cost[link] + links.length[link] * fixed, 1, *room, (("one", link), 1), whole=True)
            for period, product, way in np.ndindex(cases.periods, cases.products, len(ends)):
                start, end = ends[way]
                cost = price(cases.link_costs, links.unit_cost, product, link) + links.length[link] * unit
                cost += price(cases.site_costs, sites.unit_cost, product, end)
                balances = (("balance", start, product, period), -1), (("balance", end, product, period), 1)
                loads = (("link", link, size, period), 1), (("site", end, period), 1)
                column(weighted(cost, period), MOST, *balances, *loads)
    demands, skipping = {}, defaultdict(list)
    for node, product, period, supply, demand, unmet_cost in zip(*vars(cases.amounts).values(), strict=True):
        demands[balance := ("balance", node, product, period)] = demand
        cost = weighted(price(cases.site_costs, sites.unit_cost, product, node), period)
        column(cost, supply, (balance, 1), (("site", node, period), 1))
        column(weighted(unmet_cost, period), demand, (balance, 1))
        skipping[node].append((balance, demand))
    for node in range(problem.nodes):
        room = [(("site", node, period), -min(sites.capacity[node], MOST)) for period in periods]
        column(sites.fixed_cost[node], 1, *room, whole=True)
        column(problem.customers.skip_cost[node], 1, *skipping[node], whole=True)

    matrix = np.zeros((len(rows), len(columns)))
    for number, entries in enumerate(rows.values()):
        matrix[number, [entry for entry, _ in entries]] = [value for _, value in entries]
    upper = [demands.get(row, float(row[0] == "one")) for row in rows]
    constraints = LinearConstraint(matrix, [demands.get(row, -np.inf) for row in rows], upper)
    cost, most, whole = np.array(columns, float).T
    found = milp(cost, constraints=constraints, integrality=whole, bounds=Bounds(0, most), options={"mip_rel_gap": 0})
    return math.inf if found.fun is None else found.fun


def finish(task):
    try:
        while True:
            next(task)
    except StopIteration as stop:
        return stop.value


def searched(problem, work=5.0, **options):
    job = ProblemJob(problem, Budget(work_limit=work), Options(**options), ProblemIncumbent(problem))
    return search_products(job), job.incumbent


@pytest.mark.parametrize("seed", SEEDS)
def test_the_search_alone_proves_the_optimum(seed):
    is_settled, incumbent = searched(problem := random_problem(seed))
    assert incumbent.cost == pytest.approx(optimum_of(problem), rel=1e-6)
    assert incumbent.bound <= optimum_of(problem) * (1 + 1e-9)
    assert is_settled == incumbent.within(1e-6) == math.isfinite(optimum_of(problem))


@pytest.mark.parametrize("seed", SEEDS)
def test_no_raw_bound_passes_the_optimum_whatever_the_prices(seed):
    freight = Lowering(problem := random_problem(seed)).freight
    planner, root, optimum = Planner(freight, Budget(), 0), Branch.whole(freight), optimum_of(problem)
    root.pool.rate[:, 1:] = np.random.default_rng(seed).exponential(seed % 4, root.pool.rate[:, 1:].shape)
    finish(planner.tighten(root, 150, freight.ceiling))
    assert root.bound <= optimum * (1 + 1e-9)
    assert root.bound >= min(0.8 * optimum, freight.ceiling)


@pytest.mark.parametrize("seed", SEEDS[:10])
@pytest.mark.parametrize("is_cramped", [False, True])
def test_a_tree_that_starts_without_a_plan_never_rules_out_the_optimum(seed, is_cramped, monkeypatch):
    if is_cramped:  # as on a large network, where no branch keeps its pool, and a round takes several slices
        monkeypatch.setattr(tree, "_MOST_BYTES", 0)
        monkeypatch.setattr(_relaxation, "SLICE", 300)
    freight = Lowering(problem := random_problem(seed)).freight
    planner, optimum = Planner(freight, Budget(), 0), min(optimum_of(problem), freight.ceiling)
    whole = tree.Tree(planner, Branch.whole(freight), tree.Pseudocosts(freight.gates.fixed_cost), 1e-7)
    assert max(whole.bound for _ in whole.explore(plunges=bool(seed % 2))) <= optimum * (1 + 1e-9)
    assert (planner.cost, whole.bound) == pytest.approx((optimum, optimum), rel=1e-6)


@pytest.mark.parametrize("seed", SEEDS[:10])
def test_the_routing_of_a_design_is_exact(seed):
    problem = random_problem(seed)
    sites = replace(problem.sites, fixed_cost=np.zeros(problem.nodes))
    customers = replace(problem.customers, skip_cost=np.full(problem.nodes, np.inf))
    links = replace(problem.links, fixed_cost=np.zeros(len(problem.links)))
    freight = Lowering(built := replace(problem, links=links, sites=sites, customers=customers)).freight
    finish((planner := Planner(freight, Budget(), 0)).route(Branch.whole(freight)))
    assert planner.cost == pytest.approx(min(optimum_of(built), freight.ceiling), rel=1e-9)


def test_the_path_search_keeps_every_capacity_and_counts_its_cost():
    laid = 0
    for problem in map(random_problem, SEEDS):
        lowering, incumbent = Lowering(problem), ProblemIncumbent(problem)
        planner = Planner(lowering.freight, Budget(), 0)
        finish(planner.lay(Paths.none(), lowering.freight.gates.fixed_cost))
        if planner.plan is not None:
            assert incumbent.offer(*lowering.flows_of(planner.plan))
            assert incumbent.cost <= planner.cost * (1 + 1e-12)
            laid += 1
    assert laid >= len(SEEDS) // 2


@pytest.mark.parametrize("seed", SEEDS[:6])
def test_sizes_get_a_valid_bound_here_and_their_optimum_from_auto(seed):
    optimum = optimum_of(problem := random_problem(seed, 5, 12, 2, sizes=True))
    assert searched(problem)[1].bound <= optimum * (1 + 1e-9)
    result = solve(auto, problem, Budget(work_limit=20), Options())
    assert result.status is (Status.OPTIMAL if math.isfinite(optimum) else Status.INFEASIBLE)
    assert result.objective is None or result.objective == pytest.approx(optimum, rel=1e-6)


@cache
def chain():
    return ModelLowering(supply_chain(60, plants=6, depots=12, products=4, reach=6)).problem


def test_a_supply_chain_is_certified_closely_and_repeats_on_one_thread_or_two():
    one, two = (searched(chain(), 0.3, threads=threads)[1] for threads in (1, 2))
    assert one.within(0.02)
    assert (one.cost, one.bound, one.flow.tolist()) == (two.cost, two.bound, two.flow.tolist())


def test_a_start_gives_its_design():
    good = searched(chain(), 0.3)[1]
    lowering = Lowering(chain())
    planner, design = Planner(lowering.freight, Budget(), 0), lowering.design_of(good.candidate)
    finish(planner.route(Branch.whole(lowering.freight).narrowed(design)))
    assert good.bound <= planner.cost <= good.cost * (1 + 1e-9)


def test_paths_that_would_not_fit_in_memory_are_left_to_another_search(monkeypatch):
    monkeypatch.setattr("fcnf_layers.products.suiting._MOST_ARCS_ON_PATHS", 500)
    is_settled, incumbent = searched(chain())
    assert (is_settled, incumbent.flow) == (False, None)


def test_a_stop_request_at_the_first_plan_ends_the_search():
    problem = ModelLowering(supply_chain(300, plants=10, depots=40, products=8)).problem
    budget = Budget(work_limit=600)
    incumbent = ProblemIncumbent(problem, lambda _: budget.stop())
    assert search_products(ProblemJob(problem, budget, Options(threads=2), incumbent))
    assert incumbent.flow is not None
    assert budget.work < 1
