"""Which typed problems are towns, whose good plans are trees with a size on each street."""

from dataclasses import dataclass

import numpy as np

from fcnf_core.problem.cases import Cases
from fcnf_core.problem.periods import Periods
from fcnf_core.problem.prices import oriented, unfed_nodes
from fcnf_core.problem.problem import Problem


@dataclass(frozen=True)
class _Settings:
    least_nodes: int = 150
    """A smaller problem is expanded at once, unless it has diversity."""
    most_links_per_node: float = 4.0
    least_sized: float = 0.2
    """The share of the links that must have a choice of sizes."""


_SETTINGS = _Settings()


def suits_town(problem: Problem) -> bool:
    if problem.rules is not None or not has_tree_plans(problem):
        return False
    if problem.diversity is not None:
        return True
    if problem.cases is not None:
        return is_like_streets(problem)
    has_choice = np.append(np.diff(problem.catalogues.first) > 1, False)[problem.links.catalogue]
    return is_like_streets(problem) and bool(has_choice.mean() >= _SETTINGS.least_sized)


def is_like_streets(problem: Problem) -> bool:
    """Whether it is sparse, and too large to be solved at once."""
    nodes = problem.nodes
    return nodes >= _SETTINGS.least_nodes and len(problem.links) <= _SETTINGS.most_links_per_node * nodes


def has_tree_plans(problem: Problem) -> bool:
    """Whether a `Town` can be made of it, leaving its rules aside."""
    links, sites, customers = problem.links, problem.sites, problem.customers
    has_free_supply = problem.spare_supply or (np.count_nonzero(sites.supply) == 1 and not customers.optional.any())
    if not (has_free_supply and sites.supply.any() and customers.demand.any()) or links.min_flow.any():
        return False
    if problem.cases is not None and not _has_only_periods(problem, problem.cases):
        return False
    return not problem.has_negative_costs or _earns_only_at_plants(oriented(problem)[0])


def _has_only_periods(problem: Problem, cases: Cases) -> bool:
    """Whether there is one product, no link that earns, and a plant that could feed a tree in every period."""
    if cases.products > 1 or cases.link_costs or cases.site_costs or (problem.least_unit_cost < 0).any():
        return False
    periods = Periods(problem)
    return bool(periods.steady(periods.supply).any())


def _earns_only_at_plants(problem: Problem) -> bool:
    """Whether every negative unit cost is that of a node that nothing feeds, or of a link from one."""
    is_fed = ~unfed_nodes(problem)
    return not (
        (problem.sites.unit_cost[is_fed] < 0).any() or is_fed[problem.links.tail[problem.least_unit_cost < 0]].any()
    )
