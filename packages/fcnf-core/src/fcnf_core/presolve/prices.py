"""Takes negative prices off the sources, since the rules and the tree search need costs that are not negative."""

import numpy as np

from fcnf_core.budget import Budget
from fcnf_core.network import Floats, Network
from fcnf_core.structure import Structure

_FEWEST_NODES = 150  # a smaller network is proved as it stands
_MOST_ROUNDS = 8
_MOST_NODES = 0.25  # of all, may get a potential: beyond, the negative costs are not those of sources
_MOST_CANCELLED = 1e3  # times the costs that are there anyway
_WORK_PER_ARC = 1e-8


def without_negative_prices(structure: Structure, budget: Budget) -> tuple[Structure, float]:
    """Returns a network on which every flow costs the same, less the constant that is returned with it.

    Every way out of a source gets dearer by the most that any of them pays back. If no such change near the sources
    leaves every unit cost at zero or more, the network is returned as it is.
    """
    network = structure.forwards
    if not structure.has_negative_costs or network.nodes < _FEWEST_NODES:
        return structure, 0.0
    if (potential := _potentials(network, budget)) is None or not _is_mild(network, potential):
        return structure, 0.0
    unit_cost = np.maximum(network.unit_cost + (potential[network.tail] - potential[network.head]), 0)
    repriced = structure.network.replace(unit_cost=unit_cost)
    repriced.tolerance = structure.network.tolerance
    return Structure(repriced), -float(potential @ network.supply)


def _potentials(network: Network, budget: Budget) -> Floats | None:
    """Finds for each node the most that a unit can earn on a path from it, by a few rounds of Bellman and Ford."""
    potential = np.zeros(network.nodes)
    for _ in range(_MOST_ROUNDS):
        budget.charge(_WORK_PER_ARC * network.arcs)
        earned = potential[network.head] - network.unit_cost
        if not (better := earned > potential[network.tail]).any():
            return potential
        np.maximum.at(potential, network.tail[better], earned[better])
    return None


def _is_mild(network: Network, potential: Floats) -> bool:
    """Says whether few nodes change, none of them a customer, and whether the constant swamps no cost."""
    changed, paying = potential > 0, network.unit_cost < 0
    usual = network.fixed_cost.sum() - network.unit_cost[paying] @ network.capacity[paying]
    is_local = changed.mean() <= _MOST_NODES and not (network.supply[changed] < 0).any()
    return bool(is_local and potential @ network.supply <= _MOST_CANCELLED * usual)
