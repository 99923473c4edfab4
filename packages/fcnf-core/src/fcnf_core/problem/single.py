"""A problem with one product and one period, stated without either."""

from dataclasses import replace

import numpy as np

from fcnf_core.problem.cases import scaled
from fcnf_core.problem.problem import Problem
from fcnf_core.problem.rules import Limit


def single_case(problem: Problem) -> Problem:
    """The same problem without `cases` if it has only one and bars nothing. Otherwise it is returned as it is."""
    cases = problem.cases
    if cases is None or len(cases) > 1:
        return problem
    weight = float(cases.weight[0])
    on_links, at_sites = (costs.table[costs.row[0]] for costs in (problem.link_costs, problem.site_costs))
    if np.isinf(on_links).any() or np.isinf(at_sites).any():
        return problem
    rules = problem.rules and replace(
        problem.rules, limits=tuple(_weighted(each, weight) for each in problem.rules.limits)
    )
    return replace(
        problem,
        links=replace(problem.links, unit_cost=weight * on_links),
        catalogues=replace(problem.catalogues, unit_cost=weight * problem.catalogues.unit_cost),
        sites=replace(problem.sites, unit_cost=weight * at_sites),
        customers=replace(problem.customers, unmet_cost=scaled(problem.customers.unmet_cost, weight)),
        rules=rules,
        cases=None,
    )


def _weighted(limit: Limit, weight: float) -> Limit:
    factors = (weight if part.per in ("flow", "throughput") else 1.0 for part in limit.sums)
    sums = (replace(part, weights=factor * part.weights) for part, factor in zip(limit.sums, factors, strict=True))
    return replace(limit, sums=tuple(sums))
