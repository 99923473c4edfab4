"""Limits as further kinds of cost, so that a price can stand in for each."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fcnf_core import Floats
from fcnf_core.problem.breaches import LIMIT_TOLERANCE, totals_of, without_rules
from fcnf_core.problem.candidate import Candidate, candidate_of
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.problem import Problem
from fcnf_core.problem.rules import ON_LINKS, Limit, Per, Rules, Sum
from fcnf_core.trees.streets import Weights
from fcnf_core.trees.town import Town

_KINDS: tuple[Per, ...] = ("arc", "flow", "node", "throughput", "served")
_MOST_LIMITS = 4


@dataclass(frozen=True, eq=False)
class Allowance:
    """A limit by which a plan's total may be `most`. A lower limit is turned round by its `sign`.

    Building and carrying never lower the total, and serving never raises it. So a price makes nothing cheaper.
    """

    sign: float
    most: float
    forced: float
    """What the links and nodes that are forced open add to every total. They have no weights."""
    weights: dict[Per, Floats]
    """For every link, or for every node."""
    of_size: Floats
    """For each size, and each unit of a link's length."""

    @classmethod
    def of(cls, limit: Limit, problem: Problem, rules: Rules) -> "Allowance | None":
        """Returns None unless the limit is of this kind."""
        if np.isfinite(limit.least) == np.isfinite(limit.most):
            return None
        sign, most = (1.0, limit.most) if np.isfinite(limit.most) else (-1.0, -limit.least)
        weights = {per: np.zeros(len(problem.links) if per in ON_LINKS else problem.nodes) for per in _KINDS}
        of_size = np.zeros(len(problem.catalogues.capacity))
        for part in limit.sums:
            if part.of_size is None:
                weights[part.per][part.items] += sign * part.weights
            elif (by_length := _weights_of_sizes(problem, part)) is not None:
                of_size += sign * by_length
            else:
                return None
        weights["served"] *= problem.customers.demand > 0
        if any((weights[per] > 0 if per == "served" else weights[per] < 0).any() for per in _KINDS):
            return None
        if problem.cases is not None and weights["served"][np.isfinite(problem.customers.unmet_cost)].any():
            return None  # a period's weight multiplies the cost of unmet demand, but not the share that is served
        forced = float(weights["arc"] @ rules.links.least + weights["node"] @ rules.nodes.least)
        weights["arc"] *= 1 - rules.links.least
        weights["node"] *= 1 - rules.nodes.least
        return None if (of_size < 0).any() else cls(sign, most, forced, weights, of_size)

    @property
    def charged(self) -> float:
        """How many times its price a plan on the limit pays, with the limit's tolerance.

        Serving is priced by charging those who are left out, which makes every plan pay for all that could be served.
        """
        served = float(self.weights["served"].sum())
        return self.most - self.forced - served + LIMIT_TOLERANCE * (abs(self.most) - 2 * served)

    def counts_plants(self, problem: Problem) -> bool:
        """Whether nothing but the opening of plants adds to the total."""
        others = (weights for per, weights in self.weights.items() if per != "node")
        return not any(map(np.any, (*others, self.of_size, self.weights["node"][problem.sites.supply <= 0])))

    def on(self, town: Town, price: float, duration: float) -> Weights:
        """Returns the limit on the streets of a town that has this price in its costs, and whose flows last so long."""
        weights = self.weights
        of_street = town.on_streets(weights["arc"], weights["node"])
        of_unit = duration * town.on_streets(weights["flow"], weights["throughput"])
        most = self.most - self.forced + LIMIT_TOLERANCE / 2 * abs(self.most)
        return Weights(town.at_nodes(weights["served"]), of_street, of_unit, town.on_pieces(self.of_size), most, price)


@dataclass(frozen=True, eq=False)
class Pricing:
    """A problem whose limits all have prices. Any array of prices or totals has a number for each limit."""

    problem: Problem
    limits: tuple[Allowance, ...]

    @classmethod
    def of(cls, problem: Problem) -> "Pricing | None":
        """Returns None unless its rules are a few such limits, and perhaps rows that are forced open or closed."""
        rules = problem.rules
        if rules is None or rules.kinds not in (["limits"], ["force", "limits"]) or len(rules.limits) > _MOST_LIMITS:
            return None
        if rules.links.least[problem.links.catalogue >= 0].any():  # an idle link would still pay for a size
            return None
        limits = tuple(filter(None, (Allowance.of(limit, problem, rules) for limit in rules.limits)))
        return cls(problem, limits) if len(limits) == len(rules.limits) else None

    @cached_property
    def _unruled(self) -> tuple[Problem, float]:
        return without_rules(self.problem)

    def priced(self, prices: Floats) -> Problem:
        """Returns the problem without its rules, in which each unit of each total costs its price."""
        problem, pairs = self._unruled[0], list(zip(prices, self.limits, strict=True))
        added = {per: sum(price * limit.weights[per] for price, limit in pairs) for per in _KINDS}
        links, sizes, sites, customers = problem.links, problem.catalogues, problem.sites, problem.customers
        links = replace(links, fixed_cost=links.fixed_cost + added["arc"], unit_cost=links.unit_cost + added["flow"])
        sizes = replace(sizes, fixed_cost=sizes.fixed_cost + sum(price * limit.of_size for price, limit in pairs))
        sites = replace(
            sites, fixed_cost=sites.fixed_cost + added["node"], unit_cost=sites.unit_cost + added["throughput"]
        )
        unmet_cost = customers.unmet_cost - added["served"] / np.where(customers.demand > 0, customers.demand, 1.0)
        customers = replace(customers, unmet_cost=unmet_cost, skip_cost=customers.skip_cost - added["served"])
        if (cases := problem.cases) is not None:
            link_costs = {product: cost + added["flow"] for product, cost in cases.link_costs.items()}
            site_costs = {product: cost + added["throughput"] for product, cost in cases.site_costs.items()}
            cases = replace(cases, link_costs=link_costs, site_costs=site_costs)
        return replace(problem, links=links, catalogues=sizes, sites=sites, customers=customers, cases=cases)

    def bound(self, priced_bound: float, prices: Floats) -> float:
        """Returns a bound under the limits, from one of the `priced` problem."""
        return priced_bound + self._unruled[1] - float(prices @ [limit.charged for limit in self.limits])

    def plan(self, flow: Floats | Flows, priced: Problem) -> Candidate:
        """Returns a flow with the sizes that the `priced` problem gives it, at its true costs."""
        slack = priced.slack(flow)
        return candidate_of(self.problem, flow, slack, candidate_of(priced, flow, slack).choices)

    def excess(self, plan: Candidate) -> Floats:
        """Returns how far a plan's totals are beyond the limits: negative within them, and 0 within tolerance."""
        totals, terms = totals_of(self.problem, plan)
        excess = np.array([limit.sign * total - limit.most for limit, total in zip(self.limits, totals, strict=True)])
        return np.where(excess > LIMIT_TOLERANCE * terms, excess, excess.clip(max=0))

    def priced_cost(self, plan: Candidate, prices: Floats) -> float:
        return plan.costs.total + float(prices @ self.excess(plan))


def _weights_of_sizes(problem: Problem, part: Sum) -> Floats | None:
    """Returns what each size counts for a unit of length, or None unless that is the same on all links that have it."""
    links, sizes, weights = problem.links, problem.catalogues, np.zeros(len(problem.links))
    weights[part.items] = part.weights
    sized, factor = links.catalogue >= 0, np.zeros(len(sizes))
    factor[links.catalogue[sized & (weights != 0)]] = 1
    if (
        part.per != "arc"
        or part.of_size is None
        or (weights != links.length * np.append(factor, 0)[links.catalogue])[sized].any()
    ):
        return None
    return np.asarray(part.of_size * np.repeat(factor, np.diff(sizes.first)))
