"""Which networks have good flows that are trees, or nearly."""

from dataclasses import dataclass

import numpy as np

from fcnf_core import Floats, Job, Mask, Structure
from fcnf_core.duals import Depots


@dataclass(frozen=True)
class _Settings:
    least_arcs: int = 100
    """A smaller network goes straight to the exact stage."""
    least_nodes: int = 150
    """Where capacities can bind, a smaller network goes to the general search."""
    most_neighbours: float = 8.0
    """Of a node, on average, where capacities can bind."""
    most_full: float = 0.03
    """The share of the relaxation's streets that may be full, those from the source aside."""
    exact_pairs: int = 300_000
    """The exact stage takes a network that has no component with more pairs of a sink and an arc than this."""


_SETTINGS = _Settings()


def suits(job: Job) -> bool:
    structure, network = job.structure, job.network
    if (
        network.arcs < _SETTINGS.least_arcs
        or not structure.rooted
        or not (structure.is_uncapacitated or _is_nearly_uncapacitated(job))
    ):
        return False
    # Depots that compete for the customers whom they serve directly have moves and a bound of their own.
    depots = Depots.of(network)
    return depots is None or len(depots.lanes) < 2 * len(np.unique(depots.head))


def suits_exact_stage(structure: Structure) -> bool:
    network, component = structure.network, structure.component
    sinks = np.bincount(component[network.supply != 0], minlength=network.nodes)
    pairs = sinks * np.bincount(component[network.tail], minlength=network.nodes)
    return bool(pairs.max() <= _SETTINGS.exact_pairs)


def full_streets(structure: Structure, flow: Floats) -> Mask:
    """The arcs that the flow fills, and that have no arc beside them with room to spare."""
    network, street = structure.network, structure.street
    has_room = ~structure.can_bind | (flow < network.capacity - network.tolerance)
    return np.asarray(np.bincount(street, has_room)[street] == 0)


def _is_nearly_uncapacitated(job: Job) -> bool:
    structure, network, flow = job.structure, job.structure.forwards, job.relaxation.flow
    if network.nodes < _SETTINGS.least_nodes or structure.street.max() > _SETTINGS.most_neighbours * network.nodes:
        return False
    is_full = full_streets(structure, flow) & (network.supply[network.tail] <= 0)
    return bool(np.count_nonzero(is_full) <= _SETTINGS.most_full * np.count_nonzero(flow))
