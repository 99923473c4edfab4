"""A town under a few limits, which are priced."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

from fcnf_core import Budget, Options, Status
from fcnf_core.incumbent import ProblemIncumbent
from fcnf_core.job import ProblemJob
from fcnf_core.problem.breaches import totals_of
from fcnf_core.problem.candidate import candidate_of, is_feasible
from fcnf_core.problem.rules import Limit, Rules, Sum
from fcnf_core.solving import solve
from fcnf_layers import auto
from fcnf_layers.limits.fitting import Fitter
from fcnf_layers.limits.frontier import Frontier
from fcnf_layers.limits.pricing import Pricing
from fcnf_layers.limits.regions import Branch
from fcnf_layers.limits.search import search_prices, suits_prices
from small_towns import town, town_optimum


def sums_of(problem, kind):
    links, sites, demand = problem.links, problem.sites, problem.customers.demand
    each_link, each_node, sized = np.arange(len(links)), np.arange(problem.nodes), np.flatnonzero(links.catalogue >= 0)
    of_sizes = (Sum("arc", sized, links.length[sized], problem.catalogues.fixed_cost),) * bool(len(sized))
    return {
        "budget": (Sum("arc", each_link, links.fixed_cost), Sum("node", each_node, sites.fixed_cost), *of_sizes),
        "target": (Sum("served", each_node, demand),),
        "capital": (
            *(replace(part, of_size=30 + problem.catalogues.capacity**0.7) for part in of_sizes),
            Sum("node", each_node, 20.0 * (sites.supply > 0) + 3.0 * (demand > 0)),
        ),
        "plants": (Sum("node", each_node, 1.0 * (sites.supply > 0)),),
        "length": (Sum("arc", each_link, links.length),),
        "pumping": (Sum("flow", each_link, links.length), Sum("throughput", each_node, 5.0 * (sites.supply > 0))),
    }[kind]


def with_limits(problem, *limits):
    return replace(problem, rules=replace(Rules.none(len(problem.links), problem.nodes), limits=limits))


def limited(problem, kind, share):
    """A target lies this share of the way from a good plan's total to all demand. A maximum is this share of it."""
    flow, sums = solve(auto, problem, Budget(work_limit=0.02), Options()).flow, sums_of(problem, kind)
    counting = with_limits(problem, Limit(kind, 0, 0, sums))
    total = totals_of(counting, candidate_of(counting, flow, problem.slack(flow)))[0][0]
    if kind == "target":
        return with_limits(problem, Limit(kind, total + share * (problem.customers.demand.sum() - total), np.inf, sums))
    return with_limits(problem, Limit(kind, -np.inf, share * total, sums))


def jointly(*problems):
    return with_limits(problems[0], *(limit for problem in problems for limit in problem.rules.limits))


def with_one_plant(problem):
    return with_limits(problem, *problem.rules.limits, Limit("plants", -np.inf, 1, sums_of(problem, "plants")))


def priced_run(problem, work, **options):
    incumbent = ProblemIncumbent(problem)
    search_prices(ProblemJob(problem, Budget(work_limit=work), Options(**options), incumbent), partial(solve, auto))
    return incumbent


def all_optional(problem, worth):
    demand = problem.customers.demand
    skip_cost = np.where(demand > 0, demand * np.random.default_rng(0).uniform(0.3, 1.7, len(demand)) * worth, np.inf)
    return replace(problem, customers=replace(problem.customers, skip_cost=skip_cost, unmet_cost=demand + np.inf))


def unsized(problem):
    links, sizes = problem.links, problem.catalogues
    links = replace(links, fixed_cost=10 * links.length, unit_cost=0.01 * links.length, catalogue=0 * links.tail - 1)
    nothing = replace(sizes, first=sizes.first[:1], capacity=np.zeros(0), fixed_cost=np.zeros(0), unit_cost=np.zeros(0))
    return replace(problem, links=links, catalogues=nothing)


def frontier_of(plans):
    """Each plan is its excess over every limit, and then its cost."""
    plans = np.array(plans, np.float64)
    frontier = Frontier(np.zeros(plans.shape[1] - 1))
    frontier.add(plans[:, :-1], plans[:, -1])
    frontier.move_prices(np.full(plans.shape[1] - 1, 99.0))
    return [*frontier.prices, frontier.ceiling]


def test_the_price_is_the_slope_of_the_hull_at_the_limit():
    beyond, within = [(5, 20), (7, 21)], [(-5, 50), (-3, 49), (1, 26)]
    assert frontier_of(beyond) == [99, np.inf]
    assert frontier_of(beyond + within) == [4, 30]
    assert frontier_of([*beyond, *within, (-1, 15)]) == [0, 15]


def test_a_count_is_priced_clear_of_a_tie_and_a_slack_limit_not_at_all():
    assert frontier_of([(1, -9, 10), (0, -9, 14), (-1, -9, 20)]) == [5, 0, 14]


@pytest.mark.parametrize("kinds", [["budget"], ["target"], ["length"], ["pumping"], ["capital", "target", "plants"]])
def test_a_priced_plan_costs_its_prices_times_its_totals_more(kinds):
    problem = town(3, 12, ("optional", "unmet", "plants", "sites", "limits", "unit-costs"))
    problem = jointly(*(limited(problem, kind, 0.5) for kind in kinds))
    problem.rules.nodes.least[-1], problem.rules.nodes.most[-2] = 1, 0
    pricing, prices = Pricing.of(problem), np.array([0.7, 2, 30])[: len(kinds)]
    priced = pricing.priced(prices)
    result = solve(auto, priced, Budget(work_limit=0.02), Options())
    plan = pricing.plan(result.flow, priced)
    assert pricing.bound(result.objective, prices) == pytest.approx(pricing.priced_cost(plan, prices), rel=1e-7)


@pytest.mark.parametrize(
    ("kind", "change"), [("budget", unsized), ("target", unsized), ("length", unsized), ("capital", replace)]
)
def test_on_a_tree_the_knapsack_finds_the_best_customers(kind, change):
    problem = town(5, 7, ("unit-costs",) * (change is unsized))
    is_loop = (np.arange(len(problem.links)) >= 6) & problem.links.two_way
    problem = limited(all_optional(change(problem.restricted(~is_loop)), 9 if change is unsized else 14), kind, 0.6)
    pricing, budget = Pricing.of(problem), Budget()
    empty = pricing.plan(np.zeros(len(problem.links)), pricing.priced(np.zeros(1)))
    fit = Fitter(pricing, np.array([3.0 if change is unsized else 0.01]), budget).fit(
        empty, None, np.random.default_rng(0), budget
    )
    assert is_feasible(problem, fit.plan, 1e-9)
    assert fit.plan.costs.total == pytest.approx(town_optimum(problem))


@pytest.mark.parametrize(
    ("kind", "features"),
    [
        *product(["budget", "target"], [(), ("plants", "sites", "paid")]),
        ("capital", ("plants",)),
        ("length", ("limits", "one-way")),
        ("pumping", ("unit-costs", "uneven")),
    ],
)
def test_plans_and_bounds_enclose_the_optimum(kind, features):
    problem = limited(all_optional(town(1, 6, features), 11), kind, 0.6)
    incumbent, optimum = priced_run(problem, 0.06), town_optimum(problem)
    assert optimum > town_optimum(replace(problem, rules=None)) + 1e-6
    assert 0.7 * optimum < incumbent.bound <= optimum + 1e-6
    assert optimum - 1e-6 <= incumbent.cost < 1.03 * optimum


@pytest.mark.parametrize("seed", range(3))
def test_plans_and_bounds_enclose_the_optimum_under_three_limits_and_a_closed_plant(seed):
    free = all_optional(town(seed, 6, ("plants",), plants=4), 14)
    some = Limit("some", 5, np.inf, sums_of(free, "target"))
    problem = with_one_plant(jointly(limited(free, "capital", 0.7), with_limits(free, some)))
    optimum = town_optimum(replace(problem, sites=replace(free.sites, supply=np.append(free.sites.supply[:-1], 0))))
    problem.rules.nodes.most[-1] = 0
    incumbent = priced_run(problem, 0.1)
    assert 0.8 * optimum < incumbent.bound <= optimum + 1e-6
    assert optimum - 1e-6 <= incumbent.cost < 1.03 * optimum


@pytest.mark.parametrize(("seed", "kind"), [(1, "budget"), (2, "target")])
def test_branching_on_a_far_village_closes_most_of_what_prices_leave(seed, kind):
    problem = all_optional(unsized(town(seed, 7)), 14)
    fixed_cost = problem.links.fixed_cost.copy()
    fixed_cost[-1] = 400  # the main from the plant
    problem = replace(problem, links=replace(problem.links, fixed_cost=fixed_cost))
    problem = (
        limited(problem, kind, 0.8)
        if kind == "budget"
        else with_limits(
            replace(problem, customers=all_optional(problem, 3).customers),
            Limit("", 15, np.inf, sums_of(problem, kind)),
        )
    )
    optimum = town_optimum(problem)
    without, branched = (priced_run(problem, 0.3, disabled=frozenset(off)).bound for off in (["reaches"], []))
    assert optimum - 0.5 * (optimum - without) < branched <= optimum + 1e-6


@pytest.mark.parametrize(
    ("kind", "change", "diversity", "most_gap"),
    [("budget", unsized, None, 0.01), ("target", unsized, None, 0.01), ("capital", replace, "winter", 0.2)],
)
def test_a_town_is_certified_under_its_limit(kind, change, diversity, most_gap):
    problem = limited(all_optional(change(town(0, 200, diversity=diversity)), 11), kind, 0.6)
    result = solve(auto, problem, Budget(work_limit=0.3), Options())
    assert result.counters["prices"] > 1
    assert 0 <= result.gap < most_gap


def test_a_branch_that_must_reach_a_region_pays_for_the_way_there():
    problem = all_optional(unsized(town(0, 8)), 0)
    region = np.isin(np.arange(problem.nodes), [6, 7])
    avoiding, reaching = (branch.problem_of(problem) for branch in Branch(np.zeros_like(region)).split(region))
    links = problem.links
    graph = np.full((problem.nodes, problem.nodes), np.inf)
    np.minimum.at(graph, (links.tail, links.head), links.fixed_cost + 1e-7)
    way = dijkstra(graph, directed=False, indices=problem.nodes - 1)[region].min()
    costs = [solve(auto, side, Budget(work_limit=0.3), Options()).objective for side, _ in (avoiding, reaching)]
    assert costs == pytest.approx([0, way], abs=1e-4)
    assert costs[1] - reaching[1] <= way


def test_a_work_limit_repeats_on_two_threads():
    problem = limited(all_optional(town(1, 100, ("plants",)), 11), "budget", 0.5)
    first, second = (solve(auto, problem, Budget(work_limit=0.1), Options(threads=2)) for _ in range(2))
    assert (first.objective, first.lower_bound) == (second.objective, second.lower_bound)
    assert (first.flow == second.flow).all()


def test_a_limit_that_nothing_keeps_is_left_to_a_proof():
    problem = limited(all_optional(unsized(town(0, 80)), 11), "target", 1.1)
    assert suits_prices(problem)
    assert solve(auto, problem, Budget(work_limit=2), Options()).status is Status.INFEASIBLE


def test_limits_that_no_price_can_stand_for_are_left_alone():
    problem = town(0, 80, ("optional",))
    budget, served = sums_of(problem, "budget"), sums_of(problem, "target")
    on_some_links = replace(budget[-1], items=budget[-1].items[1:], weights=budget[-1].weights[1:])
    at_most = partial(Limit, "", -np.inf, 9)
    assert suits_prices(with_limits(problem, at_most(budget)))
    for limits in (
        [Limit("", 1, 9, budget)],
        [Limit("", 1, np.inf, budget)],
        [at_most(served)],
        [at_most((on_some_links,))],
    ):
        assert not suits_prices(with_limits(problem, *limits))
