"""The bounder for streets with many sources: a price on each supply, and then a dual ascent from the sinks."""

import numpy as np

from fcnf_core import Budget, Structure
from fcnf_core.regions import has_few_sources
from fcnf_core.rounding import sum_down
from fcnf_core.trees import AscentGraph, Hubs, Prices
from fcnf_layers.bounds.bounder import Bounding

_LEAST_NODES = 500
_ROUNDING = 1e-14


def suits(structure: Structure) -> bool:
    network = structure.network
    return (
        network.nodes >= _LEAST_NODES
        and has_few_sources(network)
        and not (structure.rooted or structure.has_negative_costs)
    )


def price_sources(bounding: Bounding, budget: Budget) -> None:
    """Any prices give a bound. Those of the cheapest flow at the unit costs make it pay for the long hauls."""
    job = bounding.job
    if "sources" in bounding.settled:
        return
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
        bounding.settled.add("sources")
