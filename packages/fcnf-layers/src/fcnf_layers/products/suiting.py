"""Which problems the search for products takes."""

from dataclasses import replace

import numpy as np

from fcnf_core import Budget
from fcnf_core.problem.problem import Problem
from fcnf_core.products._router import Router
from fcnf_core.products.freight import Commodities, Freight
from fcnf_layers.products.work import WORK_PER_STEP

_MOST_ARCS_ON_PATHS, _SAMPLE = 2_000_000, 8
"""On one path for each commodity. The relaxation holds a few hundred bytes for each of those arcs."""


def suits_products(problem: Problem) -> bool:
    """Sizes multiply the paths, so they are better left to the searches for one flow, where those can stand in."""
    if problem.cases is None or problem.rules is not None or problem.has_negative_costs:
        return False
    return bool(problem.amounts.demand.any()) and not (len(problem.catalogues) and is_like_one_flow(problem))


def is_like_one_flow(problem: Problem) -> bool:
    """Whether all products come from the same nodes, so that little is lost by taking them for one."""
    rows, is_giving = problem.amounts, problem.amounts.supply > 0
    node, product = rows.node[is_giving], rows.product[is_giving]
    return len(np.unique([node, product], axis=1).T) == len(np.unique(node)) * len(np.unique(product))


def fits_in_memory(freight: Freight, budget: Budget) -> bool:
    """Whether there is memory for a few paths of every commodity, to judge by the cheapest paths of a sample."""
    count = len(freight.commodities)
    if count * freight.nodes <= _MOST_ARCS_ON_PATHS:
        return True
    chosen = np.linspace(0, count - 1, _SAMPLE).astype(np.intp)
    sample = replace(freight, commodities=Commodities(*(each[chosen] for each in vars(freight.commodities).values())))
    paths, steps = Router(sample).cheapest(freight.free_status, 0 * freight.gates.capacity, np.full(_SAMPLE, np.inf))
    budget.charge(WORK_PER_STEP * steps)
    return len(paths.arcs) * count <= _MOST_ARCS_ON_PATHS * _SAMPLE
