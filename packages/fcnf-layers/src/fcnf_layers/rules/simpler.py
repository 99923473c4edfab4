"""Problems that are simpler than one with rules, products or periods, and give it a bound or a first plan."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fcnf_core import Floats, Mask
from fcnf_core.problem.breaches import without_rules
from fcnf_core.problem.cases import scaled
from fcnf_core.problem.expansion import is_expandable
from fcnf_core.problem.problem import Problem
from fcnf_core.problem.single import pooled


def relaxation_of(problem: Problem) -> tuple[Problem, float]:
    """The problem without its rules, with customers served in part if no plain network could say otherwise."""
    relaxed, paid = without_rules(problem)
    if relaxed.cases is not None or is_expandable(relaxed):
        return relaxed, paid
    customers = relaxed.customers
    price = np.divide(customers.skip_cost, customers.demand, out=customers.unmet_cost.copy(), where=customers.skippable)
    customers = replace(customers, unmet_cost=price, skip_cost=np.full(problem.nodes, np.inf))
    return replace(relaxed, customers=customers), paid


def periods_of(problem: Problem) -> Iterator[tuple[int, Problem]]:
    """Each period with its products as one, from the heaviest. The problem has no rules.

    The periods share every cost that is paid once, so their optima add up to no more than the problem's.
    """
    assert problem.cases is not None
    cases, rows = problem.cases, problem.amounts
    supply, demand = (cases.by_period(column, problem.nodes) for column in (rows.supply, rows.demand))
    shares = _shares(demand.sum(axis=1), cases.weight)
    for period in np.argsort(-shares, kind="stable").tolist():
        alone, share = pooled(problem, cases.weight[period]), shares[period]
        skip_cost = scaled(alone.customers.skip_cost, share)
        alone = replace(
            alone,
            links=replace(alone.links, fixed_cost=share * alone.links.fixed_cost),
            catalogues=replace(alone.catalogues, fixed_cost=share * alone.catalogues.fixed_cost),
            sites=replace(alone.sites, supply=supply[period], fixed_cost=share * alone.sites.fixed_cost),
            customers=replace(alone.customers, demand=demand[period], skip_cost=skip_cost),
        )
        yield period, relaxation_of(alone)[0]


def peaks_of(problem: Problem) -> Problem:
    """All nodes peak at once, under the same rules. What is built for that is likely to serve every period."""
    rows, peak = problem.amounts, problem.customers.demand.sum()
    weight = float(problem.weight[rows.period] @ rows.demand / peak) if peak else 1.0
    return replace(pooled(problem, weight), spare_supply=True)


def links_free_of_design(problem: Problem) -> Mask | None:
    """The links that products may use beside a design for the peaks, since nothing is decided about them.

    It is None if that design is of no use: without rules, or if it would choose trunk links blind to the products.
    """
    links, cases, rules = problem.links, problem.cases, problem.rules
    if cases is None or rules is None:
        return None
    is_free: Mask = (links.fixed_cost == 0) & (links.catalogue < 0) & ~rules.single_source[links.head]
    is_last = ~links.two_way & ~np.isin(links.head, np.append(links.tail, links.head[links.two_way]))
    return is_free if cases.products == 1 or (is_free | is_last).all() else None


def _shares(demand: Floats, weight: Floats) -> Floats:
    """A period counts both for the capacity that it needs and for the unit costs that it brings."""
    parts = [part / part.sum() for part in (demand, demand * weight) if part.any()] or [np.ones(len(demand))]
    shares: Floats = np.sum(parts, axis=0) / np.sum(parts)
    return shares
