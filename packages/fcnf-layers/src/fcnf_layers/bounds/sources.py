"""The bounder for streets with many sources: a price on each supply, and then a dual ascent from the sinks."""

import numpy as np

from fcnf_core import Budget, Floats, Structure
from fcnf_core.mincost.simplex import nearest_feasible
from fcnf_core.regions import has_few_sources
from fcnf_core.rounding import sum_down
from fcnf_core.trees import AscentGraph, Hubs, Prices
from fcnf_layers.bounds.bounder import Bounding

_LEAST_NODES = 500
_SHARE = 0.8
_ROUNDING = 1e-14
_SINKS_PER_LINK = 3.0
"""A street that joins two sources' trees is expected to carry the demand of so many sinks."""


def suits(structure: Structure) -> bool:
    network = structure.network
    return (
        network.nodes >= _LEAST_NODES
        and has_few_sources(network)
        and not (structure.rooted or structure.has_negative_costs)
    )


def price_sources(bounding: Bounding, budget: Budget) -> None:
    """May overrun the `budget`, by a share of the whole, since the ascent's flow is better than a short search's."""
    own = bounding.whole.share(time=_SHARE, work=_SHARE)
    _ascend(bounding, own)
    budget.charge(own.work)


def _ascend(bounding: Bounding, budget: Budget) -> None:
    """Prices each source's supply, and raises the bound by one dual ascent at those prices.

    Any prices give a bound. Those of the cheapest flow at the unit costs make it pay for the long hauls.
    """
    job = bounding.job
    hubs = Hubs(job.structure)
    price = hubs.prices(budget)
    graph = AscentGraph(hubs.network.replace(unit_cost=np.append(job.network.unit_cost, price)))

    def report(prices: Prices) -> None:
        bounding.proof.raise_bound(sum_down(np.append(prices.at_nodes, -price * hubs.supplies * (1 + _ROUNDING))))

    ascent = graph.ascend(np.random.default_rng(job.options.seed), keeps_moats=False, report=report)
    try:
        while bounding.going(budget):
            budget.charge(next(ascent))
    except StopIteration as end:
        report(end.value)
        _offer_balanced(bounding, hubs.given_flow(graph.flow(end.value)), budget)


def _offer_balanced(bounding: Bounding, forest: Floats, budget: Budget) -> None:
    """Offers a feasible flow near the ascent's forest, which is good but takes the wrong amount from each source.

    The streets of the best flow are enough to mend that.
    """
    network, opposite, best = bounding.job.network, bounding.job.structure.opposite, bounding.proof.flow
    if best is None or not bounding.going(budget):
        return
    in_forest, in_best = ((flow > 0) | (np.append(flow, 0)[opposite] > 0) for flow in (forest, best))
    arcs, amount = np.flatnonzero(in_forest | in_best), _SINKS_PER_LINK * -network.supply[network.supply < 0].mean()
    opening_cost = (network.fixed_cost * ~in_forest)[arcs]
    if (flow := nearest_feasible(network.restricted(arcs), forest[arcs], opening_cost, budget, amount)) is not None:
        bounding.proof.offer(np.bincount(arcs, flow, network.arcs).astype(np.float64))
