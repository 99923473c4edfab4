"""A town under one limit, which is priced."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pytest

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
from fcnf_layers.limits.search import search_prices, suits_prices
from small_towns import town, town_optimum


def sums_of(problem, kind):
    links, sites, demand = problem.links, problem.sites, problem.customers.demand
    each_link, each_node, sized = np.arange(len(links)), np.arange(problem.nodes), np.flatnonzero(links.catalogue >= 0)
    of_sizes = (Sum("arc", sized, links.length[sized], problem.catalogues.fixed_cost),) * bool(len(sized))
    return {
        "budget": (Sum("arc", each_link, links.fixed_cost), Sum("node", each_node, sites.fixed_cost), *of_sizes),
        "target": (Sum("served", each_node, demand),),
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


def all_optional(problem, worth):
    demand = problem.customers.demand
    skip_cost = np.where(demand > 0, demand * np.random.default_rng(0).uniform(0.3, 1.7, len(demand)) * worth, np.inf)
    return replace(problem, customers=replace(problem.customers, skip_cost=skip_cost, unmet_cost=demand + np.inf))


def unsized(problem):
    links, sizes = problem.links, problem.catalogues
    links = replace(links, fixed_cost=10 * links.length, unit_cost=0.01 * links.length, catalogue=0 * links.tail - 1)
    nothing = replace(sizes, first=sizes.first[:1], capacity=np.zeros(0), fixed_cost=np.zeros(0), unit_cost=np.zeros(0))
    return replace(problem, links=links, catalogues=nothing)


def test_the_price_is_the_slope_of_the_hull_at_the_limit():
    frontier = Frontier(most=5)
    frontier.add(np.array([10.0, 12]), np.array([20.0, 21]))
    assert frontier.price == frontier.ceiling == np.inf
    frontier.add(np.array([0.0, 2, 6]), np.array([50.0, 49, 26]))
    assert (frontier.price, frontier.ceiling) == (4, 30)
    frontier.add(np.array([4.0]), np.array([15.0]))
    assert (frontier.price, frontier.ceiling) == (0, 15)


@pytest.mark.parametrize("kind", ["budget", "target", "length", "pumping"])
def test_a_priced_plan_costs_its_price_times_its_total_more(kind):
    problem = limited(town(3, 12, ("optional", "unmet", "plants", "sites", "limits", "unit-costs")), kind, 0.5)
    pricing = Pricing.of(problem)
    priced = pricing.priced(0.7)
    result = solve(auto, priced, Budget(work_limit=0.02), Options())
    plan = pricing.plan(result.flow, priced)
    relaxed = plan.costs.total + 0.7 * (pricing.total(plan) - pricing.most)
    assert pricing.bound(result.objective, 0.7) == pytest.approx(relaxed, rel=1e-7)


@pytest.mark.parametrize("kind", ["budget", "target", "length"])
def test_on_a_tree_the_knapsack_finds_the_best_customers(kind):
    problem = town(5, 7, ("unit-costs",))
    is_loop = (np.arange(len(problem.links)) >= 6) & problem.links.two_way
    problem = limited(all_optional(unsized(problem.restricted(~is_loop)), 9), kind, 0.6)
    pricing, budget = Pricing.of(problem), Budget()
    empty = pricing.plan(np.zeros(len(problem.links)), pricing.priced(0))
    fit = Fitter(pricing, 3.0, budget).fit(empty, None, np.random.default_rng(0), budget)
    assert is_feasible(problem, fit.plan, 1e-9)
    assert fit.plan.costs.total == pytest.approx(town_optimum(problem))


@pytest.mark.parametrize(
    ("kind", "features"),
    [
        *product(["budget", "target"], [(), ("plants", "sites", "paid")]),
        ("length", ("limits", "one-way")),
        ("pumping", ("unit-costs", "uneven")),
    ],
)
def test_plans_and_bounds_enclose_the_optimum(kind, features):
    problem = limited(all_optional(town(1, 6, features), 11), kind, 0.6)
    incumbent, optimum = ProblemIncumbent(problem), town_optimum(problem)
    search_prices(ProblemJob(problem, Budget(work_limit=0.06), Options(), incumbent), partial(solve, auto))
    assert optimum > town_optimum(replace(problem, rules=None)) + 1e-6
    assert 0.7 * optimum < incumbent.bound <= optimum + 1e-6
    assert optimum - 1e-6 <= incumbent.cost < 1.03 * optimum


@pytest.mark.parametrize(
    ("kind", "change", "diversity", "most_gap"),
    [("budget", unsized, None, 0.01), ("target", unsized, None, 0.01), ("budget", replace, "winter", 0.2)],
)
def test_a_town_is_certified_under_its_limit(kind, change, diversity, most_gap):
    problem = limited(all_optional(change(town(0, 200, diversity=diversity)), 11), kind, 0.6)
    result = solve(auto, problem, Budget(work_limit=0.3), Options())
    assert result.counters["prices"] > 1
    assert 0 <= result.gap < most_gap


def test_a_work_limit_repeats_on_two_threads():
    problem = limited(all_optional(town(1, 100, ("plants",)), 11), "budget", 0.5)
    first, second = (solve(auto, problem, Budget(work_limit=0.1), Options(threads=2)) for _ in range(2))
    assert (first.objective, first.lower_bound) == (second.objective, second.lower_bound)
    assert (first.flow == second.flow).all()


def test_a_limit_that_nothing_keeps_is_left_to_a_proof():
    problem = limited(all_optional(unsized(town(0, 80)), 11), "target", 1.1)
    assert suits_prices(problem)
    assert solve(auto, problem, Budget(work_limit=2), Options()).status is Status.INFEASIBLE


def test_limits_that_one_price_cannot_stand_for_are_left_alone():
    problem = town(0, 80, ("optional",))
    budget, served = sums_of(problem, "budget"), sums_of(problem, "target")
    other_column = replace(budget[-1], of_size=problem.catalogues.capacity)
    at_most = partial(Limit, "", -np.inf, 9)
    assert suits_prices(with_limits(problem, at_most(budget)))
    for limits in (
        [at_most(budget), at_most(budget)],
        [Limit("", 1, 9, budget)],
        [Limit("", 1, np.inf, budget)],
        [at_most(served)],
        [at_most((other_column,))],
    ):
        assert not suits_prices(with_limits(problem, *limits))
