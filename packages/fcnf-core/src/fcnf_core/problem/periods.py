"""One product's amounts in each period, and the problem with a single period that stands for them in a tree search."""

from dataclasses import replace

import numpy as np

from fcnf_core.network import Floats
from fcnf_core.problem._loads import customers_behind
from fcnf_core.problem.flows import Flows
from fcnf_core.problem.problem import Customers, Problem

_LEAST_WEIGHT = 1e-6
"""As a share of the largest. A customer who asks only in a period without weight must still have a demand."""
_MARGIN = 0.98
"""A plant's customers peak not quite as the whole town does, so only this share of a varying supply is counted on."""


class Periods:
    """Its tables have a row for each period, and a column for each node. A problem without cases has one period."""

    def __init__(self, problem: Problem) -> None:
        self.problem, cases, nodes = problem, problem.cases, problem.nodes
        self.supply, self.demand = problem.sites.supply[None], problem.customers.demand[None]
        self.unmet_cost = problem.customers.unmet_cost[None]
        """It includes the period's weight, and is infinite where a demand must be met."""
        if cases is not None:
            rows = cases.amounts
            self.supply, self.demand = cases.by_period(rows.supply, nodes), cases.by_period(rows.demand, nodes)
            optional = np.flatnonzero(np.isfinite(rows.unmet_cost) & (rows.demand > 0))
            self.unmet_cost = np.full(self.demand.shape, np.inf)
            period = rows.period[optional]
            self.unmet_cost[period, rows.node[optional]] = cases.weight[period] * rows.unmet_cost[optional]
        self.total: Floats = self.demand.sum(axis=1)
        self.level: Floats = self.total / (self.total.max() or 1.0)
        """Each period's total demand, as a share of the largest."""
        weight = problem.weight.clip(min=_LEAST_WEIGHT * (problem.weight.max() or 1.0))
        self.duration = float(weight @ self.level) or 1.0
        """How long the largest period would have to last to carry as much as all periods do, by their weights."""
        self.share: Floats = weight / self.duration
        """A demand in the `mean` is the sum of the periods' times these. Its total is the largest period's."""

    def mean(self) -> Problem:
        """Returns a problem with one period, in which a tree pays the same for its units and for those left out.

        Its flows do not say what a link must hold. Its supplies limit the largest period's load.
        """
        if self.problem.cases is None:
            return self.problem
        problem, demand = priced(self.problem, self.duration), self.share @ self.demand
        unserved = (np.where(self.demand > 0, self.unmet_cost, 0.0) * self.demand).sum(axis=0)
        skip_cost = np.where(demand > 0, np.minimum(problem.customers.skip_cost, unserved), np.inf)
        customers = Customers(demand, np.full(len(demand), np.inf), skip_cost)
        return replace(problem, sites=replace(problem.sites, supply=self.steady(self.supply)), customers=customers)

    def steady(self, supply: Floats) -> Floats:
        """The load in the largest period that each column of supplies can serve, if all loads follow the `level`.

        It is infinite for a plant that could serve the whole town, and 0 for one that stands idle in some period.
        """
        supply, level = supply[self.level > 0], self.level[self.level > 0, None]
        is_ample = supply >= (1 - 1e-12) * level * self.total.max()
        in_proportion = np.where(is_ample, np.inf, _MARGIN * supply / level).min(axis=0)
        return np.asarray(np.maximum(supply.min(axis=0), in_proportion))

    def along(self, mean: Problem, flow: Floats) -> Floats:
        """Returns each period's flows, given a forest's flow in the `mean`, whose links may have been turned round."""
        if self.problem.cases is None:
            return flow[None]
        used, links = np.flatnonzero(flow), mean.links
        is_forwards, amount = flow[used] > 0, np.abs(flow[used])
        start = np.where(is_forwards, links.tail[used], links.head[used])
        end = np.where(is_forwards, links.head[used], links.tail[used])
        kept = np.bincount(end, amount, mean.nodes) - np.bincount(start, amount, mean.nodes)
        is_served = (kept > mean.customers.demand / 2) | ~mean.customers.optional
        parent, flows = np.full(mean.nodes, -1, np.int32), np.zeros((len(self.demand), len(flow)))
        parent[end] = start
        for period, demand in enumerate(self.demand):
            flows[period, used] = np.sign(flow[used]) * customers_behind(parent, demand * is_served)[1][end]
        return flows

    def whole_flow(self, flows: Floats) -> Floats | Flows:
        """Returns each period's row of flows in the form that the problem's plans have."""
        return flows[0] if self.problem.cases is None else Flows.by_period(flows)

    def leaving(self, flows: Floats) -> Floats:
        """For each period's row of flows, what leaves each node less what arrives."""
        links, nodes = self.problem.links, self.problem.nodes
        return np.array([np.bincount(links.tail, flow, nodes) - np.bincount(links.head, flow, nodes) for flow in flows])

    def room(self, flows: Floats) -> Floats:
        """For each period and node, the supply that these flows and the node's required demand leave unused.

        It is negative where a plant is overloaded by more than rounding error.
        """
        room = self.supply - self.leaving(flows) - np.where(self.problem.customers.optional, 0.0, self.demand)
        return np.where((self.problem.sites.supply > 0) & (np.abs(room) > 1e-14 * self.total.max()), room, 0.0)


def priced(problem: Problem, weight: float) -> Problem:
    """Returns the problem without its cases, with spare supply, and with all unit costs multiplied by this weight."""
    return replace(
        problem,
        links=replace(problem.links, unit_cost=weight * problem.links.unit_cost),
        catalogues=replace(problem.catalogues, unit_cost=weight * problem.catalogues.unit_cost),
        sites=replace(problem.sites, unit_cost=weight * problem.sites.unit_cost),
        spare_supply=True,
        cases=None,
    )
