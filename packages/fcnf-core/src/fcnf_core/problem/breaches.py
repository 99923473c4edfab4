"""Where a plan breaks the rules of a problem, and the problem that is left without them."""

from dataclasses import dataclass, replace

import numpy as np

from fcnf_core.network import Floats, Indices, Mask
from fcnf_core.problem.problem import Problem
from fcnf_core.problem.rules import Rules

LIMIT_TOLERANCE = 1e-9
"""The share of the size of its terms by which a limit may be missed."""


@dataclass(frozen=True, eq=False)
class Usage:
    """What the rules look at in a plan."""

    flow: Floats
    copies: Floats
    """For each link, how many of it are built. A link that carries flow has at least one."""
    size: Indices
    """A position in the arrays of the problem's `Catalogues`, or -1 where the link is not built or has no sizes."""
    unmet: Floats
    """For each node, as are the rest. It is the whole demand at a node that is skipped."""
    throughput: Floats
    """The inflow plus the supply used."""
    is_open: Mask
    """Whether the node's fixed cost is paid."""


@dataclass(frozen=True, eq=False)
class Breaches:
    """The links, the nodes and the limits at which a plan breaks each kind of rule."""

    closed_links: Mask
    links_below_minimum: Mask
    crowded_links: Mask
    closed_nodes: Mask
    nodes_below_minimum: Mask
    split_nodes: Mask
    limits: Mask

    def __bool__(self) -> bool:
        return any(broken.any() for broken in vars(self).values())


@dataclass(frozen=True)
class Shift:
    """A move of one side of a limit."""

    limit: int
    old: float
    new: float
    is_least: bool
    """Whether it is proved that no smaller move would do."""


@dataclass(frozen=True)
class Blame:
    """What would give a plan to a problem that has none. All is empty if nothing was found."""

    alone: tuple[Shift, ...] = ()
    """Any one of these is enough."""
    together: tuple[Shift, ...] = ()
    """No single limit is to blame, and these moves are enough between them."""
    kinds: tuple[str, ...] = ()
    """There is no plan even without the limits, and there is one without any one of these kinds of rule as well."""


def breaches_of(problem: Problem, plan: Usage, slack: float, tolerance: float = LIMIT_TOLERANCE) -> Breaches:
    links, rules, is_built = problem.links, problem.rules, plan.copies > 0
    assert rules is not None
    feeds = np.bincount(np.where(plan.flow < 0, links.tail, links.head)[plan.flow != 0], minlength=problem.nodes)
    totals, terms = totals_of(problem, plan)
    least, most = (np.array([getattr(limit, side) for limit in rules.limits]) for side in ("least", "most"))
    return Breaches(
        closed_links=plan.copies > rules.links.most,
        links_below_minimum=np.abs(plan.flow) < rules.links.min_if_open * plan.copies - slack,
        crowded_links=is_built & (np.bincount(rules.group, is_built)[rules.group] > 1),
        closed_nodes=plan.is_open > rules.nodes.most,
        nodes_below_minimum=plan.throughput < rules.nodes.min_if_open * plan.is_open - slack,
        split_nodes=rules.single_source & (feeds > 1),
        limits=(totals < least - tolerance * terms) | (totals > most + tolerance * terms),
    )


def totals_of(problem: Problem, plan: Usage) -> tuple[Floats, Floats]:
    """For each limit, its total, and the sum of its terms without their signs."""
    limits, demand = problem.rules.limits if problem.rules else (), problem.customers.demand
    totals, terms = np.zeros(len(limits)), np.zeros(len(limits))
    if not limits:
        return totals, terms
    served = np.divide(demand - plan.unmet, demand, out=np.zeros(len(demand)), where=demand > 0)
    amounts = {"arc": plan.copies, "flow": np.abs(plan.flow), "throughput": plan.throughput, "served": served}
    amounts["node"] = plan.is_open.astype(np.float64)
    for row, limit in enumerate(limits):
        for part in limit.sums:
            each = part.weights_at(plan.size) * amounts[part.per][part.items]
            totals[row] += each.sum()
            terms[row] += np.abs(each).sum()
    return totals, terms


def without_rules(problem: Problem) -> tuple[Problem, float]:
    """A problem that allows every plan of this one, and a cost to add to its own, with which it charges no more.

    What is closed stays closed, and what is forced open is paid for in advance. Copies pay one fixed cost together.
    """
    links, sites = problem.links, problem.sites
    rules = problem.rules or Rules.none(len(links), problem.nodes)
    on_links, at_nodes = rules.links, rules.nodes
    holds = np.where(on_links.most > 1, problem.largest_capacity, links.capacity)
    links = replace(
        links,
        capacity=np.multiply(holds, on_links.most, out=np.zeros(len(links)), where=(holds > 0) & (on_links.most > 0)),
        fixed_cost=links.fixed_cost * (1 - on_links.least),
        catalogue=np.where(on_links.most > 1, np.int32(-1), links.catalogue),
    )
    capacity, fixed_cost = np.where(at_nodes.most > 0, sites.capacity, 0.0), sites.fixed_cost * (1 - at_nodes.least)
    paid = float(problem.links.fixed_cost @ on_links.least + sites.fixed_cost @ at_nodes.least)
    sites = replace(sites, capacity=capacity, fixed_cost=fixed_cost)
    return replace(problem, links=links, sites=sites, rules=None), paid
