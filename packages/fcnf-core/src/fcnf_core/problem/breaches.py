"""Where a plan breaks the rules of a problem, and the problem that is left without them."""

from dataclasses import dataclass, field, replace

import numpy as np

from fcnf_core.network import Floats, Indices, Mask
from fcnf_core.problem.copies import with_bundles
from fcnf_core.problem.problem import Problem
from fcnf_core.problem.rules import Rules
from fcnf_core.problem.split import Split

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
    split: Split | None = field(default=None, kw_only=True)
    """It is None unless the problem has products or periods."""

    @property
    def loads(self) -> Floats:
        """A row for each period, of what each link carries in both directions together."""
        return np.abs(self.flow)[None] if self.split is None else self.split.loads

    @property
    def throughputs(self) -> Floats:
        """A row for each period, of what passes each node."""
        return self.throughput[None] if self.split is None else self.split.throughputs

    @property
    def directions(self) -> tuple[Mask, Mask]:
        """The links that ever carry flow forwards, and those that ever carry it backwards."""
        if self.split is None:
            return self.flow > 0, self.flow < 0
        flows, count = self.split.flows, len(self.flow)
        forwards, backwards = (np.bincount(flows.link, sign * flows.amount > 0, count) > 0 for sign in (1, -1))
        return forwards, backwards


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
    forwards, backwards = plan.directions
    feeds = np.bincount(np.append(links.head[forwards], links.tail[backwards]), minlength=problem.nodes)
    totals, terms = totals_of(problem, plan)
    least, most = (np.array([getattr(limit, side) for limit in rules.limits]) for side in ("least", "most"))
    return Breaches(
        closed_links=plan.copies > rules.links.most,
        links_below_minimum=plan.loads.min(axis=0) < rules.links.min_if_open * plan.copies - slack,
        crowded_links=is_built & (np.bincount(rules.group, is_built)[rules.group] > 1),
        closed_nodes=plan.is_open > rules.nodes.most,
        nodes_below_minimum=plan.throughputs.min(axis=0) < rules.nodes.min_if_open * plan.is_open - slack,
        split_nodes=rules.single_source & (feeds > 1),
        limits=(totals < least - tolerance * terms) | (totals > most + tolerance * terms),
    )


def totals_of(problem: Problem, plan: Usage) -> tuple[Floats, Floats]:
    """For each limit, its total, and the sum of its terms without their signs."""
    limits = problem.rules.limits if problem.rules else ()
    totals, terms = np.zeros(len(limits)), np.zeros(len(limits))
    if not limits:
        return totals, terms
    amounts = {"arc": plan.copies, "node": plan.is_open.astype(np.float64), "served": _served(problem, plan)}
    amounts |= {"flow": problem.weight @ plan.loads, "throughput": problem.weight @ plan.throughputs}
    for row, limit in enumerate(limits):
        for part in limit.sums:
            each = part.weights_at(plan.size) * amounts[part.per][part.items]
            totals[row] += each.sum()
            terms[row] += np.abs(each).sum()
    return totals, terms


def _served(problem: Problem, plan: Usage) -> Floats:
    """The share of each node's demand that it gets, over all products and periods alike."""
    demand, unmet = problem.customers.demand, plan.unmet
    if problem.cases is not None and plan.split is not None:
        demand = problem.cases.by_period(problem.cases.amounts.demand, problem.nodes).sum(axis=0)
        unmet = problem.cases.by_period(plan.split.unmet, problem.nodes).sum(axis=0)
    served: Floats = np.divide(demand - unmet, demand, out=np.zeros(len(demand)), where=demand > 0)
    return served


def without_rules(problem: Problem) -> tuple[Problem, float]:
    """A problem that allows every plan of this one, and a cost to add to its own, with which it charges no more.

    What is closed stays closed, and what is forced open is paid for in advance. Copies pay the link's own
    fixed cost only once.
    """
    links, sites = problem.links, problem.sites
    rules = problem.rules or Rules.none(len(links), problem.nodes)
    on_links, at_nodes = rules.links, rules.nodes
    holds = np.where(on_links.most > 1, problem.largest_capacity, links.capacity)
    catalogues, catalogue = with_bundles(problem.catalogues, links.catalogue, on_links.most)
    links = replace(
        links,
        capacity=np.multiply(holds, on_links.most, out=np.zeros(len(links)), where=(holds > 0) & (on_links.most > 0)),
        fixed_cost=links.fixed_cost * (1 - on_links.least),
        catalogue=catalogue,
    )
    capacity, fixed_cost = np.where(at_nodes.most > 0, sites.capacity, 0.0), sites.fixed_cost * (1 - at_nodes.least)
    paid = float(problem.links.fixed_cost @ on_links.least + sites.fixed_cost @ at_nodes.least)
    sites = replace(sites, capacity=capacity, fixed_cost=fixed_cost)
    return replace(problem, links=links, catalogues=catalogues, sites=sites, rules=None), paid
