"""A problem with products or periods, stated as one without them."""

from dataclasses import replace

import numpy as np

from fcnf_core.network import Floats
from fcnf_core.problem.cases import ProductCosts, scaled
from fcnf_core.problem.problem import Problem
from fcnf_core.problem.rules import Limit


def single_case(problem: Problem) -> Problem:
    """The same problem without `cases` if it has only one and bars nothing. Otherwise it is returned as it is."""
    if problem.cases is None or len(problem.cases) > 1:
        return problem
    is_barring = any(np.isinf(costs.table).any() for costs in (problem.link_costs, problem.site_costs))
    return problem if is_barring else pooled(problem, float(problem.weight[0]))


def pooled(problem: Problem, weight: float) -> Problem:
    """One flow, which serves each node's total in its largest period. It pays the least unit costs times `weight`."""
    links, sites, rules = problem.links, problem.sites, problem.rules
    link_capacity, link_cost = _cheapest(problem.link_costs, links.capacity)
    site_capacity, site_cost = _cheapest(problem.site_costs, sites.capacity)
    min_flow = np.where(link_capacity > 0, links.min_flow, 0.0)
    return replace(
        problem,
        links=replace(links, capacity=link_capacity, unit_cost=weight * link_cost, min_flow=min_flow),
        catalogues=replace(problem.catalogues, unit_cost=weight * problem.catalogues.unit_cost),
        sites=replace(sites, capacity=site_capacity, unit_cost=weight * site_cost),
        customers=replace(problem.customers, unmet_cost=scaled(problem.customers.unmet_cost, weight)),
        rules=rules and replace(rules, limits=tuple(_weighted(limit, weight) for limit in rules.limits)),
        cases=None,
    )


def _cheapest(costs: ProductCosts, capacity: Floats) -> tuple[Floats, Floats]:
    """The capacity and the least unit cost of any product. What is barred to all of them carries nothing."""
    least = costs.table[np.unique(costs.row)].min(axis=0)
    return np.where(np.isinf(least), 0.0, capacity), np.where(np.isinf(least), 0.0, least)


def _weighted(limit: Limit, weight: float) -> Limit:
    factors = (weight if part.per in ("flow", "throughput") else 1.0 for part in limit.sums)
    sums = (replace(part, weights=factor * part.weights) for part, factor in zip(limit.sums, factors, strict=True))
    return replace(limit, sums=tuple(sums))
