"""Problems without diversity whose capacities are stretched, so as to stand for one that has it."""

from dataclasses import replace

import numpy as np

from fcnf_core.network import Floats
from fcnf_core.problem._dead_ends import dead_end_limits
from fcnf_core.problem.problem import Problem


def relaxed(problem: Problem) -> Problem:
    """Allows every plan of the problem at no more cost, as if the smallest customers were behind every link."""
    links, customers = problem.links, problem.customers
    least = np.where(np.isfinite(customers.unmet_cost), 0.0, customers.demand)
    stretched = _stretched(problem, np.sort(least[customers.demand > 0]))
    # A link that is too small for the one customer that it leads to gains nothing.
    forward, backward = dead_end_limits(links.tail, links.head, problem.sites.supply, customers.demand)
    needed, largest = np.where(customers.optional, 0.0, customers.demand), problem.largest_capacity
    is_short = (largest < needed[links.head]) & (~links.two_way | (backward == 0))
    is_short |= (largest < needed[links.tail]) & (forward == 0)
    capacity = np.where(is_short, np.maximum(largest, links.min_flow), stretched.links.capacity)
    return replace(stretched, links=replace(stretched.links, capacity=capacity))


def typical(problem: Problem) -> Problem:
    """Treats every customer as one of the mean size, which prices most links rightly, but bounds nothing."""
    demand = problem.customers.demand[problem.customers.demand > 0]
    return _stretched(problem, np.full(len(demand), demand.sum() / max(len(demand), 1)))


def _stretched(problem: Problem, demand: Floats) -> Problem:
    """Each limit becomes the most flow that it holds for the first so many of these rising demands."""
    assert problem.diversity is not None
    links, catalogues, sites = problem.links, problem.catalogues, problem.sites
    factor = problem.diversity.factors(len(demand))
    load = np.maximum(factor[1:] * np.cumsum(demand), demand)
    least_load = np.minimum.accumulate(load[::-1])[::-1] * (1 - 1e-9)  # of so many customers or more

    def stretch(limit: Floats) -> Floats:
        return limit / factor[np.searchsorted(least_load, limit, side="right")]

    capacity = stretch(links.capacity)
    if problem.has_negative_costs:  # in a forest nothing goes round a cycle
        capacity = np.minimum(capacity, np.maximum(problem.customers.demand.sum(), links.min_flow))
    return replace(
        problem,
        links=replace(links, capacity=capacity),
        catalogues=replace(catalogues, capacity=stretch(catalogues.capacity)),
        sites=replace(sites, supply=stretch(sites.supply)) if problem.spare_supply else sites,
        diversity=None,
    )
