"""The bounder for networks with one source, or one sink: a price for each pair of a sink and an arc."""

from fcnf_core import Budget, Structure
from fcnf_core.duals import SinkPrices
from fcnf_layers.bounds.bounder import Bounding


def suits(structure: Structure) -> bool:
    return structure.root is not None and not structure.has_negative_costs


def price_sinks(bounding: Bounding, budget: Budget) -> None:
    proof, seed = bounding.proof, bounding.job.options.seed
    if SinkPrices.suits(proof.network, proof.capacity):
        bounding.lead_with(
            SinkPrices(proof.network, proof.capacity, proof.cutoff, seed, loose=bounding.is_uncapacitated), budget
        )
