"""The tree search and its bound on towns with periods."""

from dataclasses import replace

import numpy as np
import pytest

from fcnf_core import Budget, Options
from fcnf_core.incumbent import ProblemIncumbent
from fcnf_core.job import ProblemJob
from fcnf_core.problem.blending import blended
from fcnf_core.problem.breaches import totals_of
from fcnf_core.problem.candidate import candidate_of, is_feasible
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.periods import Periods
from fcnf_core.problem.rules import Limit, Rules, Sum
from fcnf_core.solving import solve
from fcnf_core.trees import TreeChain
from fcnf_layers import auto
from fcnf_layers.towns.planner import TownPlanner
from fcnf_layers.towns.rounds import _TownRounds, play_town
from fcnf_layers.towns.suiting import suits_town
from small_towns import town, town_optimum, with_periods

KINDS = [("plants",), ("plants", "optional", "paid"), ("plants", "unmet", "sites", "unit-costs", "one-way")]


def annealed(problem, seed):
    """A chain that has made many moves, and its plan."""
    planner = TownPlanner(problem, Budget(), pools=True)
    chain = TreeChain(planner.streets, seed)
    chain.reprice(0, 1e3)
    list(chain.grow(planner.streets.fixed_cost, np.random.default_rng(seed), 0.8))
    list(chain.anneal(0.003, 1.0, 0.01, 30.0))
    return chain, planner.plan(chain.tree(), Budget())


@pytest.mark.parametrize("count", [2, 4, 9])
@pytest.mark.parametrize("features", [("unit-costs",), ("optional", "plants", "sites", "paid")])
def test_a_tree_pays_for_each_link_at_its_largest_period(features, count):
    problem = with_periods(town(count, 60, features), count, count)
    chain, plan = annealed(problem, 0)
    slack = problem.slack(plan.flows.ravel())
    candidate = candidate_of(problem, Flows.by_period(plan.flows), slack)
    assert is_feasible(problem, candidate, slack)
    assert chain.cost == pytest.approx(plan.cost)
    assert 0.98 * plan.cost < candidate.costs.total < plan.cost * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("features", KINDS)
def test_the_blend_of_the_periods_is_a_relaxation(features, seed):
    problem = with_periods(town(seed, 3, features), seed, 2, varying_supply=True)
    flows = np.random.default_rng(seed).random((2, len(problem.links))) * 20
    single, constant = blended(Periods(problem), flows)
    assert town_optimum(single) + constant <= town_optimum(problem) + 1e-6


def test_the_blend_is_tight_where_one_period_decides_every_size():
    problem = with_periods(town(0, 4, ("sites",)), 1)
    single, constant = blended(Periods(problem), annealed(problem, 0)[1].flows)
    assert town_optimum(single) + constant == pytest.approx(town_optimum(problem), rel=0.005)


@pytest.mark.parametrize(("features", "most_gap"), [((), 0.06), (("optional", "plants"), 0.09)])
def test_a_town_with_periods_is_certified(features, most_gap):
    result = solve(auto, with_periods(town(0, 220, features), 1), Budget(work_limit=0.3), Options())
    assert 0 <= 1 - result.lower_bound / result.objective < most_gap


def test_a_base_load_plant_runs_before_the_peak_plant_beside_it():
    problem = town(7, 220, ("plants",), plants=2)
    sites, total = problem.sites, problem.customers.demand.sum()
    problem.links.head[-2:], sites.supply[-2:], sites.unit_cost[-2:] = 100, (0.7 * total, 0.5 * total), (1, 5)
    problem = with_periods(problem, 1)
    flows, demand = annealed(problem, 0)[1].flows, Periods(problem).total
    assert demand.min() < 0.7 * total < demand.max()
    assert flows[:, -1] == pytest.approx(demand.clip(max=0.7 * total))
    assert flows[:, -2] == pytest.approx(demand - flows[:, -1])


def test_the_bound_of_a_tiny_town_comes_so_near_that_one_percent_more_would_be_wrong(monkeypatch):
    monkeypatch.setattr(_TownRounds, "_is_over", lambda *_: False)
    problem = with_periods(town(0, 4), 0, 2)
    incumbent = ProblemIncumbent(problem, lambda _: None)
    play_town(ProblemJob(problem, Budget(work_limit=0.1), Options(), incumbent))
    assert 1 / 1.01 < incumbent.bound / town_optimum(problem) <= 1 + 1e-9


@pytest.mark.parametrize("per", ["arc", "flow"])
def test_a_town_with_periods_is_fitted_to_a_limit_and_certified(per):
    problem = with_periods(town(0, 220, ("optional",)), 1)
    links, free = problem.links, solve(auto, problem, Budget(work_limit=0.05), Options())
    limit = Limit("Pipes", -np.inf, np.inf, (Sum(per, np.arange(len(links)), links.length),))

    def limited(most):
        return replace(
            problem, rules=replace(Rules.none(len(links), problem.nodes), limits=(replace(limit, most=most),))
        )

    def total_of(result):
        return totals_of(limited(0), candidate_of(problem, result.flows, problem.slack(result.flows)))[0][0]

    result = solve(auto, limited(most := 0.8 * total_of(free)), Budget(work_limit=0.6), Options())
    assert 0.97 * most < total_of(result) <= most * (1 + 1e-9)
    assert 0 <= 1 - result.lower_bound / result.objective < 0.1


def test_plants_that_each_stand_idle_in_some_period_make_no_town():
    problem = with_periods(town(0, 220, ("optional", "plants"), plants=2), 1, 2)
    rows = problem.cases.amounts
    assert suits_town(problem)
    rows.supply[rows.node % 2 == rows.period] = 0
    assert not suits_town(problem.with_cases(problem.cases))
