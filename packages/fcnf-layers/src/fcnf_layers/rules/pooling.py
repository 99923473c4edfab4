"""A problem with products and periods as problems without them, one for each period."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fcnf_core import Floats
from fcnf_core.problem.cases import scaled
from fcnf_core.problem.problem import Customers, Problem


def pooled_periods(problem: Problem) -> Iterator[tuple[int, Problem]]:
    """Each period with its products as one, from the heaviest. The problem has no rules.

    The periods share every cost that is paid once, so their optima add up to no more than the problem's.
    """
    cases, nodes = problem.cases, problem.nodes
    assert cases is not None
    supply, demand = (cases.by_period(column, nodes) for column in (cases.amounts.supply, cases.amounts.demand))
    shares = _shares(demand.sum(axis=1), cases.weight)
    link_cost, site_cost = (
        costs.table[np.unique(costs.row)].min(axis=0) for costs in (problem.link_costs, problem.site_costs)
    )
    links, sizes, sites, customers = problem.links, problem.catalogues, problem.sites, problem.customers
    for period in np.argsort(-shares, kind="stable").tolist():
        share, weight = shares[period], cases.weight[period]
        on_links = {"fixed_cost": share * links.fixed_cost, **_priced(links.capacity, link_cost, weight)}
        at_sites = {"fixed_cost": share * sites.fixed_cost, **_priced(sites.capacity, site_cost, weight)}
        pooled = Problem(
            replace(links, **on_links, min_flow=np.minimum(links.min_flow, on_links["capacity"])),
            replace(sizes, fixed_cost=share * sizes.fixed_cost, unit_cost=weight * sizes.unit_cost),
            replace(sites, **at_sites, supply=supply[period]),
            Customers(demand[period], scaled(customers.unmet_cost, weight), scaled(customers.skip_cost, share)),
            problem.spare_supply,
        )
        yield period, pooled


def _shares(demand: Floats, weight: Floats) -> Floats:
    """A period counts both for the capacity that it needs and for the unit costs that it brings."""
    parts = [part / part.sum() for part in (demand, demand * weight) if part.any()] or [np.ones(len(demand))]
    shares: Floats = np.sum(parts, axis=0) / np.sum(parts)
    return shares


def _priced(capacity: Floats, unit_cost: Floats, weight: float) -> dict[str, Floats]:
    """What is barred to every product carries nothing."""
    is_barred = np.isinf(unit_cost)
    return {"capacity": np.where(is_barred, 0.0, capacity), "unit_cost": weight * np.where(is_barred, 0.0, unit_cost)}
