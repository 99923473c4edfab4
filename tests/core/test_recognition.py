"""The problem behind parallel arcs, against enumeration on the network itself."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fcnf_baselines import milp
from fcnf_core import Budget, Method, Network, Options
from fcnf_core.problem.candidate import candidate_of
from fcnf_core.problem.recognition import recognise
from fcnf_core.solving import solve
from small_networks import checked_cost, random_network


@st.composite
def towns(draw, unit_costs):
    """Node 0 is the source, 1 to 3 are a triangle of streets, and 3 and 4 are customers."""
    sizes = st.lists(st.tuples(st.integers(1, 9), unit_costs, st.integers(1, 12)), min_size=2, max_size=4)
    catalogue, demands = draw(sizes), draw(st.tuples(st.integers(1, 6), st.integers(1, 6)))
    arcs = [(0, head, draw(st.integers(3, 14)), *draw(st.tuples(*[st.integers(0, 3)] * 2))) for head in (1, 2)]
    for house, demand in zip((3, 4), demands, strict=True):
        costs = draw(st.sampled_from([None, (0, 25), (6, 0), (2, 9)]))
        arcs += [(0, house, demand + draw(st.integers(-1, 1)), *costs)] if costs else []
    for ends in ((1, 2), (2, 3), (1, 3), (3, 4), *draw(st.sampled_from([(), (), ((0, 1),)]))):
        length = draw(st.integers(1, 3))
        for tail, head in (ends, ends[::-1])[: draw(st.integers(1, 2))]:
            arcs += [(tail, head, capacity, length * unit, length * fixed) for capacity, unit, fixed in catalogue]
    supply, (tail, head, *columns) = np.array([sum(demands), 0, 0, -demands[0], -demands[1]]), zip(*arcs, strict=True)
    return Network(-supply, head, tail, *columns) if draw(st.booleans()) else Network(supply, tail, head, *columns)


def optimum_of(result):
    assert result.status in ("optimal", "infeasible")
    return math.inf if result.flow is None else result.objective


@given(st.booleans().flatmap(lambda alike: st.tuples(st.just(alike), towns(st.integers(1, 1 if alike else 3)))))
def test_the_problem_bounds_the_network_and_is_exact_where_unit_costs_are_alike(case):
    alike, network = case
    recognition, best = recognise(network), optimum_of(milp(network))
    problem = recognition.problem
    result = solve(milp, problem, Budget(), Options())
    assert optimum_of(result) <= best + 1e-6
    assert math.isinf(best) == (result.flow is None)
    if result.flow is not None:
        flow = recognition.network_flow(candidate_of(problem, result.flow, problem.slack(result.flow)))
        assert recognition.link_flow(flow) == pytest.approx(result.flow)
        if alike and np.count_nonzero((network.tail + network.head) == 1) == 1:
            assert checked_cost(network, flow) == pytest.approx(best) == result.objective
        else:
            assert checked_cost(network, flow) >= best - 1e-6


def village():
    arcs = [(0, 1, 20, 2, 30), (0, 3, 4, 0, 70)]
    for tail, head, length in ((1, 2, 2), (2, 1, 2), (2, 3, 5)):
        arcs += [(tail, head, capacity, 0, length * cost) for capacity, cost in ((2, 1), (8, 3), (32, 9))]
    return Network([9, 0, -5, -4], *zip(*arcs, strict=True))


def test_streets_plants_and_skips_are_found():
    problem = recognise(village()).problem
    assert list(zip(problem.links.tail, problem.links.head, problem.links.two_way, strict=True)) == [
        (4, 1, False),
        (1, 2, True),
        (2, 3, False),
    ]
    first, end = problem.catalogues.first[problem.links.catalogue[1] :][:2]
    assert sorted(problem.catalogues.capacity[first:end]) == [2, 8, 10]
    assert (problem.sites.supply[4], problem.sites.fixed_cost[4], problem.customers.skip_cost[3]) == (20, 30, 70)
    assert recognise(random_network(0, nodes=150, arcs=600)) is None


@pytest.mark.parametrize("is_over", [False, True])
def test_a_plan_and_a_bound_for_the_problem_are_the_networks_and_are_handed_over(is_over):
    starts = []

    def search_problem(job):
        job.incumbent.offer(np.array([9.0, 9, 4]))
        job.incumbent.raise_bound(70.5)
        return is_over

    def search(job):
        starts.append(job.network.cost(job.start))

    result = Method("direct", search, search_problem=search_problem)(village())
    assert (result.objective, result.lower_bound) == (30 + 18 + 2 * 4 + 5 * 3, 70.5)
    assert checked_cost(village(), result.flow) == result.objective
    assert starts == ([] if is_over else [result.objective])
