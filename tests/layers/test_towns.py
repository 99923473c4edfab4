"""`auto` on typed towns."""

from dataclasses import replace

import numpy as np
import pytest

from fcnf_core import Budget, Options, Status
from fcnf_core.problem.rules import Rules
from fcnf_core.solving import solve
from fcnf_layers import auto
from fcnf_layers.towns.suiting import suits_town
from small_towns import FEATURES, town, town_optimum

NO_PROGRAM = frozenset({"neighbourhoods", "whole program"})


def solved(problem, work=0.25, **options):
    return solve(auto, problem, Budget(work_limit=work), Options(**options))


def was_expanded(result):
    return any(tally.kind == "rule" for tally in result.statistics)


def gap_of(result):
    return (result.objective - result.lower_bound) / abs(result.objective)


@pytest.mark.parametrize(
    ("features", "diversity", "plants", "most_gap"),
    [
        ((), None, 1, 0.06),
        (("one-way", "rounded"), None, 1, 0.06),
        (("optional", "plants", "paid", "sites"), None, 3, 0.1),
        (("optional", "plants"), None, 50, 0.08),
        (("optional", "plants"), "winter", 3, 0.1),
    ],
)
def test_a_town_stays_typed_and_is_certified(features, diversity, plants, most_gap):
    result = solved(town(0, 220, features, diversity, plants), 0.4)
    assert not was_expanded(result)
    assert 0 <= gap_of(result) < most_gap


def test_a_work_limit_repeats_on_two_threads():
    first, second = (solved(town(1, 150, ("optional", "plants")), 0.15, threads=2) for _ in range(2))
    assert (first.objective, first.lower_bound) == (second.objective, second.lower_bound)
    assert (first.flow == second.flow).all()


def test_a_start_is_kept_and_improved_on():
    problem = town(2, 300, ("optional", "plants"))
    good, hasty = solved(problem), solved(problem, 0.005)
    assert solved(problem, 0.005, start=good.flow).objective <= good.objective < hasty.objective


def test_a_price_added_to_every_plant_and_penalty_changes_only_a_constant():
    problem = town(3, 200, ("optional", "plants"))
    sites, customers = problem.sites, problem.customers
    cheaper = replace(
        problem,
        sites=replace(sites, unit_cost=sites.unit_cost - 4.5 * (sites.supply > 0)),
        customers=replace(customers, skip_cost=customers.skip_cost - 4.5 * customers.demand),
    )
    plain, paid = solved(problem), solved(cheaper)
    assert not was_expanded(paid)
    assert paid.objective + 4.5 * customers.demand.sum() == pytest.approx(plain.objective, rel=0.01)


@pytest.mark.parametrize("features", [("plants",), ("plants", "optional", "paid")])
def test_plants_that_share_a_junction_cost_no_more_than_one_plant_as_dear_as_all(features):
    problem = town(7, 220, features)
    links, sites, total = problem.links, problem.sites, problem.customers.demand.sum()
    links.head[-3:], sites.supply[-3:] = 100, 0.4 * total
    links.tail[-1], links.head[-1], links.two_way[-1] = links.head[-1], links.tail[-1], True
    supply, fixed_cost, unit_cost = sites.supply.copy(), sites.fixed_cost.copy(), sites.unit_cost.copy()
    supply[-3:], fixed_cost[-1], unit_cost[-1] = (0, 0, total), fixed_cost[-3:].sum(), unit_cost[-3:].mean()
    as_one = replace(problem, sites=replace(sites, supply=supply, fixed_cost=fixed_cost, unit_cost=unit_cost))
    result = solved(problem)
    assert not was_expanded(result)
    assert np.count_nonzero(result.flow[-3:]) > 1
    assert result.objective < 1.002 * solved(as_one).objective


def test_two_plants_share_pipes_where_no_tree_can_serve_a_town():
    problem = town(4, 80, ("plants",), plants=2)
    supply = np.where(problem.sites.supply > 0, problem.customers.demand.sum() / 2 + 0.25, 0)
    supply[-1] += 0.5 - supply[-1] % 1
    supply[-2] = problem.customers.demand.sum() - supply[-1]
    result = solved(replace(problem, sites=replace(problem.sites, supply=supply)), 0.05)
    assert result.flow[-2:].tolist() == pytest.approx(supply[:-3:-1])


def test_where_wide_pipes_are_dear_to_run_the_flow_splits_as_no_tree_can():
    problem = town(0, 80, ("unit-costs",))
    sizes = problem.catalogues
    problem = replace(problem, catalogues=replace(sizes, unit_cost=1.0 * (sizes.capacity > 300)))
    result = solved(problem, 0.6)
    assert was_expanded(result)
    fed = np.where(result.flow > 0, problem.links.head, problem.links.tail)[result.flow != 0]
    assert np.bincount(fed).max() > 1


def test_a_house_that_no_size_can_serve_is_infeasible():
    problem = town(5, 100)
    problem.customers.demand[150] = 1e6
    assert suits_town(problem)
    assert solved(problem, 2).status == Status.INFEASIBLE


def test_minimum_flows_fixed_supplies_and_gains_on_loops_do_not_suit():
    problem = town(6, 100, ("plants",))
    assert suits_town(problem)
    assert not suits_town(replace(problem, spare_supply=False))
    assert not suits_town(replace(problem, links=replace(problem.links, min_flow=1.0 * ~problem.links.two_way)))
    assert not suits_town(replace(problem, sites=replace(problem.sites, unit_cost=-np.ones(problem.nodes))))


@pytest.mark.parametrize("seed", range(3))
def test_a_small_town_with_every_feature_is_proved(seed):
    problem = town(seed, 6, FEATURES)
    result = solved(problem, 5)
    assert result.status == Status.OPTIMAL
    assert result.objective == pytest.approx(town_optimum(problem), rel=2e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("diversity", [None, "thermos"])
def test_closed_sites_and_houses_too_large_for_any_pipe_give_no_warning(diversity):
    problem = town(8, 90, ("optional", "plants"), diversity)
    problem.sites.capacity[[5, 100, -1]] = 0
    problem.customers.skip_cost[:] = np.where(problem.customers.demand > 0, 30 * problem.customers.demand, np.inf)
    assert np.isfinite(solved(problem, 0.03).lower_bound)
    problem.customers.demand[problem.customers.demand > 0] = 1e6
    assert solved(problem, 0.03).objective == problem.customers.skip_cost[problem.customers.demand > 0].sum()


def test_hundreds_of_plants_do_not_delay_the_first_plan():
    result = solved(town(9, 3000, ("plants", "optional"), plants=800), 0.15)
    assert not was_expanded(result)
    assert result.flow.any()


@pytest.mark.parametrize("most", [2, np.inf])
def test_streets_that_may_have_several_pipes_keep_the_tree_search_and_its_bound(most):
    problem = town(0, 220, ("optional",))
    sizes = problem.catalogues
    sizes.fixed_cost[-2:] *= 3
    rules = Rules.none(len(problem.links), problem.nodes)
    rules.links.most[problem.links.two_way] = most
    single, several = solved(problem, 0.1), solved(replace(problem, rules=rules), 0.5, disabled=NO_PROGRAM)
    assert several.choices.copies.max() > 1
    assert several.objective < single.objective
    assert gap_of(several) < 0.15
