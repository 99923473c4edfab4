"""One limit as a further kind of cost, so that a price can stand in for it."""

from dataclasses import dataclass, replace

import numpy as np

from fcnf_core import Floats
from fcnf_core.problem.breaches import LIMIT_TOLERANCE, totals_of
from fcnf_core.problem.candidate import Candidate, candidate_of
from fcnf_core.problem.problem import Problem
from fcnf_core.problem.rules import ON_LINKS, Per, Sum
from fcnf_core.trees.streets import Weights
from fcnf_core.trees.town import Town


@dataclass(frozen=True, eq=False)
class Pricing:
    """A plan's total may be `most`. A lower limit is turned round by its `sign`.

    Building and carrying never lower the total, and serving never raises it. So a price makes nothing cheaper.
    """

    problem: Problem
    sign: float
    most: float
    weights: dict[Per, Floats]
    """For every link, or for every node."""
    counts_sizes: bool
    """Whether the fixed costs of sizes count too, as they do in a budget."""

    @classmethod
    def of(cls, problem: Problem) -> "Pricing | None":
        """None unless the problem's only rule is a limit of this kind."""
        if problem.rules is None or problem.rules.kinds != ["limits"] or len(problem.rules.limits) > 1:
            return None
        limit = problem.rules.limits[0]
        if np.isfinite(limit.least) == np.isfinite(limit.most):
            return None
        sign, most = (1.0, limit.most) if np.isfinite(limit.most) else (-1.0, -limit.least)
        kinds: tuple[Per, ...] = ("arc", "flow", "node", "throughput", "served")
        weights = {per: np.zeros(len(problem.links) if per in ON_LINKS else problem.nodes) for per in kinds}
        for part in limit.sums:
            if part.of_size is None:
                weights[part.per][part.items] += sign * part.weights
        weights["served"] *= problem.customers.demand > 0
        if any((weights[per] > 0 if per == "served" else weights[per] < 0).any() for per in kinds):
            return None
        of_sizes = [part for part in limit.sums if part.of_size is not None]
        if of_sizes and not (sign > 0 and len(of_sizes) == 1 and _is_cost_of_sizes(problem, of_sizes[0])):
            return None
        return cls(problem, sign, most, weights, bool(of_sizes))

    def priced(self, price: float) -> Problem:
        """The problem without its limit, in which each unit of the total costs this much."""
        problem, added = self.problem, {per: price * weights for per, weights in self.weights.items()}
        links, sizes, sites, customers = problem.links, problem.catalogues, problem.sites, problem.customers
        links = replace(links, fixed_cost=links.fixed_cost + added["arc"], unit_cost=links.unit_cost + added["flow"])
        sizes = replace(sizes, fixed_cost=sizes.fixed_cost * (1 + price * self.counts_sizes))
        sites = replace(
            sites, fixed_cost=sites.fixed_cost + added["node"], unit_cost=sites.unit_cost + added["throughput"]
        )
        unmet_cost = customers.unmet_cost - added["served"] / np.where(customers.demand > 0, customers.demand, 1.0)
        customers = replace(customers, unmet_cost=unmet_cost, skip_cost=customers.skip_cost - added["served"])
        return replace(problem, links=links, catalogues=sizes, sites=sites, customers=customers, rules=None)

    def bound(self, priced_bound: float, price: float) -> float:
        """A bound under the limit, from one of the `priced` problem. It allows for the limit's tolerance."""
        served = float(self.weights["served"].sum())
        return priced_bound - price * (self.most - served + LIMIT_TOLERANCE * (abs(self.most) - 2 * served))

    def plan(self, flow: Floats, priced: Problem) -> Candidate:
        """A flow with the sizes that the `priced` problem gives it, at its true costs."""
        slack = priced.slack(flow)
        return candidate_of(self.problem, flow, slack, candidate_of(priced, flow, slack).choices)

    def total(self, plan: Candidate) -> float:
        return self.sign * float(totals_of(self.problem, plan)[0][0])

    def on(self, town: Town, price: float) -> Weights:
        """The limit on the streets of a town that has this price in its costs."""
        weights = self.weights
        of_street = town.on_streets(weights["arc"], weights["node"])
        of_unit = town.on_streets(weights["flow"], weights["throughput"])
        of_size, most = self.counts_sizes / (1 + price), self.most + LIMIT_TOLERANCE / 2 * abs(self.most)
        return Weights(town.at_nodes(weights["served"]), of_street, of_unit, of_size, most, price)


def _is_cost_of_sizes(problem: Problem, part: Sum) -> bool:
    """Whether the sum is what all the links pay as the fixed costs of their sizes."""
    links, sizes, weights = problem.links, problem.catalogues, np.zeros(len(problem.links))
    weights[part.items] = part.weights
    is_same = np.append(np.logical_and.reduceat(sizes.fixed_cost == part.of_size, sizes.first[:-1]), True)
    is_free = np.append(np.logical_and.reduceat(sizes.fixed_cost == 0, sizes.first[:-1]), True)
    agrees = is_same[links.catalogue] & (weights == links.length) | is_free[links.catalogue] & (weights == 0)
    return part.per == "arc" and bool(agrees.all())
