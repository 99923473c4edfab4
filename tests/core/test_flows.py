"""Plans with products and periods, against sums that are worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from fcnf_core.incumbent import ProblemIncumbent
from fcnf_core.problem.cases import Amounts, Cases
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.problem import Catalogues, Customers, Links, Problem, Sites

INF = np.inf


def line(capacity=7.0, **own_costs):
    """Two nodes and a two-way link. In both periods product 0 goes from node 0 to node 1, and product 1 comes back."""
    whole = (np.array(column, np.int32) for column in ([0, 1, 1, 0] * 2, [0, 0, 1, 1] * 2, [0] * 4 + [1] * 4))
    supply, demand = np.array([[9.0, 0, 9, 0] * 2, [0, 3, 0, 3, 0, 5, 0, 2]])
    cases = Cases(2, np.array([10.0, 1.0]), Amounts(*whole, supply, demand, np.array([INF] * 7 + [50.0])), **own_costs)
    tail, head, catalogue = np.array([[0], [1], [-1]], np.int32)
    links = Links(tail, head, np.array([True]), *np.array([[capacity], [2], [100], [0]]), catalogue, np.zeros(1))
    sizes = Catalogues(np.zeros(1, np.int32), *np.zeros((3, 0)))
    sites = Sites(*np.array([[0, 0], [INF, INF], [1, 0], [0, 30]]))
    customers = Customers(np.zeros(2), np.full(2, INF), np.full(2, INF))
    return Problem(links, sizes, sites, customers, spare_supply=True).with_cases(cases)


def flows(*amounts):
    return Flows.of(0, [0, 1, 0, 1], [0, 0, 1, 1], amounts)


def test_entries_are_merged_and_ordered():
    merged = Flows.of([3, 1, 3, 2, 2], 0, [1, 1, 1, 0, 0], [1.0, 4, 2, 5, -5])
    assert (merged.link.tolist(), merged.amount.tolist()) == ([1, 3], [4, 3])
    assert Flows.by_period(np.array([[1.0, -5], [-2, 3]])).total(2).tolist() == [-2, -5]
    assert Flows.of([], 0, 0, []).total(2).tolist() == [0, 0]


def test_what_is_built_is_paid_once_and_flow_by_its_weight():
    incumbent = ProblemIncumbent(line())
    assert incumbent.offer(flows(3, -3, 5, -2))
    assert incumbent.cost == 130 + (2 + 1) * (10 * 6 + 7)
    assert (incumbent.flow.tolist(), incumbent.candidate.design_flow.tolist()) == ([3], [7])


def test_products_share_a_capacity_in_both_directions():
    incumbent = ProblemIncumbent(line(capacity=6.0))
    assert not incumbent.offer(flows(3, -3, 5, -2))
    assert incumbent.offer(flows(3, -3, 5, -1))
    assert incumbent.candidate.costs.unmet == 50


@pytest.mark.parametrize("amounts", [(0, 0, 3, 0), (3, -3, 4, -2), (3, -2, 5, -2), (3, -3, 5, 2)])
def test_each_case_balances_on_its_own(amounts):
    assert not ProblemIncumbent(line()).offer(flows(*amounts))


def test_a_product_has_its_own_costs_and_may_be_barred():
    incumbent = ProblemIncumbent(line(link_costs={1: np.array([5.0])}, site_costs={0: np.array([np.nan, 1])}))
    assert incumbent.offer(flows(3, -3, 5, -2))
    assert incumbent.cost == 130 + (2 + 1 + 1) * 35 + (5 + 1) * 32
    for barring in (line(link_costs={1: np.array([INF])}), line(site_costs={0: np.array([INF, np.nan])})):
        assert not ProblemIncumbent(barring).offer(flows(3, -3, 5, -2))


def test_a_skipped_node_gets_none_of_its_demands():
    problem = line()
    incumbent = ProblemIncumbent(replace(problem, customers=replace(problem.customers, skip_cost=np.array([INF, 4]))))
    assert not incumbent.offer(flows(3, -3, 0, -2))
    assert incumbent.offer(flows(0, -3, 0, -2))
    assert incumbent.candidate.costs.unmet == 4
