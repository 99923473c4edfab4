"""Several sources with fixed supplies as one, behind a hub."""

import numpy as np

from fcnf_core.budget import Budget
from fcnf_core.network import Floats, Network
from fcnf_core.regions import source_prices
from fcnf_core.structure import Structure, mirrored


class Hubs:
    """`network` has the same flows and costs, with one more arc to each source that shares its component.

    If the sinks are fewer than the sources, its arcs are turned round, so that they are the sources.
    """

    def __init__(self, structure: Structure) -> None:
        given = structure.network
        is_turned = np.count_nonzero(given.supply < 0) < np.count_nonzero(given.supply > 0)
        network = mirrored(given) if is_turned else given
        self._forwards = network
        sources = np.flatnonzero(network.supply > 0)
        self.sources = sources[np.bincount(structure.component[sources])[structure.component[sources]] > 1]
        hub = np.unique(structure.component[self.sources], return_inverse=True)[1]
        self.supplies: Floats = network.supply[self.sources]
        supply = np.append(network.supply, np.bincount(hub, self.supplies))
        supply[self.sources] = 0
        ends = np.append(network.tail, network.nodes + hub), np.append(network.head, self.sources)
        costs = (np.pad(cost, (0, len(hub))) for cost in (network.unit_cost, network.fixed_cost))
        self.network = Network(supply, *ends, np.append(network.capacity, self.supplies), *costs)
        self.network.tolerance = given.tolerance

    def prices(self, budget: Budget) -> Floats:
        """Returns a price for a unit from each source, at which the sinks take about what each has."""
        price = source_prices(self._forwards, budget)[self.sources]
        return np.asarray(price - price.min())

    def flow(self, given_flow: Floats) -> Floats:
        return np.append(given_flow, self.supplies)

    def given_flow(self, flow: Floats) -> Floats:
        return flow[: len(flow) - len(self.sources)]
