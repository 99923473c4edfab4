"""A quick guess at which plant should serve which part of a town, for a tree to grow by.

A tree that grows house by house would leave a whole district to whichever plant reaches it first.
"""

from dataclasses import dataclass

import numpy as np

from fcnf_core import Floats, Indices, Mask
from fcnf_core.mincost._shortest import shortest_paths
from fcnf_core.trees import Streets


@dataclass(frozen=True)
class _Settings:
    sample: int = 1500
    """The prices are found for this many customers."""
    main_load: float = 0.15
    """A unit pays its share of a main that carries this share of a typical plant's supply."""
    rounds: int = 40
    most_plants_times_streets: int = 10**7
    most_plants: int = 200
    """Each open plant takes a search of all streets. Beyond these limits, no price rises."""


_SETTINGS = _Settings()
_WORK_PER_STREET, _WORK_PER_ROUND = 6e-8, 6e-5


class Districts:
    """A customer goes to the open plant from which a unit is cheapest, and a plant's price rises until it can cope.

    Each of the `plants` is a street from the root. Its `gate` is the street that has its cost of opening: the same one,
    or the next if the plant stands on a junction.
    """

    def __init__(self, streets: Streets) -> None:
        self._streets, curves, curve = streets, streets.pieces.curves, streets.pieces.curve
        self.plants = plants = np.flatnonzero(streets.tail == 0).astype(np.int32)
        leaving = np.zeros(streets.nodes, np.int32)
        leaving[streets.tail] = np.arange(len(streets.tail))
        following, pieces = leaving[streets.head[plants]], streets.pieces
        is_site = (np.bincount(streets.tail, minlength=streets.nodes)[streets.head[plants]] == 1) & (
            pieces.length[following] == 0
        )
        self.gates = np.where(is_site & (pieces.fixed_cost[following] > streets.fixed_cost[plants]), following, plants)
        self.opening_cost: Floats = streets.fixed_cost[self.gates]
        factor = 1.0 if streets.peaks is None or streets.peaks.factor is None else streets.peaks.factor[-1]
        self.supply: Floats = np.minimum(curves.most_load[curve[plants]] / factor, streets.demand.sum())
        self.supply[is_site] = np.minimum(self.supply, curves.most_load[curve[following]])[is_site]
        self.price: Floats = pieces.least_unit_cost[plants] + is_site * pieces.least_unit_cost[following]
        load = _SETTINGS.main_load * float(np.median(self.supply))
        self._slope = np.where(streets.tail == 0, np.inf, pieces.share_at(load * factor).clip(min=0) * factor)
        self._slope[following[is_site]] = 0
        customers = np.flatnonzero(streets.demand)
        self._sample = sample = customers[:: len(customers) // _SETTINGS.sample + 1]
        self._demand = streets.demand[sample] * streets.demand.sum() / streets.demand[sample].sum()
        service = np.minimum.reduceat(streets.fixed_cost, streets.first[1:-1])[sample - 1]
        self._worth = (streets.prize[sample] - service) / streets.demand[sample]
        self._distances: dict[int, Floats] = {}

    def work(self, is_open: Mask) -> float:
        """What `of` is charged, whether or not it has seen these plants before."""
        priced = int(is_open.sum()) * self._can_price(int(is_open.sum()))
        return (2 + priced / 3) * _WORK_PER_STREET * len(self._slope) + _WORK_PER_ROUND * _SETTINGS.rounds * priced / 4

    def of(self, is_open: Mask) -> Indices:
        """For each node, the place in `plants` of the one that should serve it, or -1."""
        streets, opened = self._streets, np.flatnonzero(is_open).astype(np.int32)
        at_plants, owner = np.full(streets.nodes, np.inf), np.full(streets.nodes, -1, np.int32)
        at_plants[streets.head[self.plants[opened]]] = self._prices(opened)
        owner[streets.head[self.plants[opened]]] = opened
        via = shortest_paths(streets.tail, streets.head, self._slope, at_plants)[1]
        above = np.where(via >= 0, streets.tail[via], np.arange(streets.nodes))
        while (above != above[above]).any():
            above = above[above]
        return owner[above]

    def _prices(self, opened: Indices) -> Floats:
        """Moves each price towards that at which its plant is full, by a step that halves when it turns round."""
        least, supply = self.price[opened], self.supply[opened]
        if not self._can_price(len(opened)):
            return least
        distance = np.array([self._distance(plant) for plant in opened])
        step = np.full(len(opened), 0.1 * (np.ptp(least) + np.max(distance[np.isfinite(distance)], initial=0)))
        price, direction = least.copy(), np.zeros(len(opened))
        for _ in range(_SETTINGS.rounds):
            cost = distance + price[:, None]
            load = np.bincount(cost.argmin(axis=0), self._demand * (cost.min(axis=0) < self._worth), len(opened))
            wanted = np.where(load > supply, 1.0, -1.0 * (price > least))
            step *= np.where(wanted * direction < 0, 0.5, np.where(wanted * direction > 0, 1.2, 1.0))
            price, direction = np.maximum(price + wanted * step, least), wanted
        return price

    def _can_price(self, plants: int) -> bool:
        return 1 < plants <= min(_SETTINGS.most_plants, _SETTINGS.most_plants_times_streets // len(self._slope))

    def _distance(self, plant: int) -> Floats:
        if plant not in self._distances:
            streets, at_plant = self._streets, np.full(self._streets.nodes, np.inf)
            at_plant[streets.head[self.plants[plant]]] = 0
            self._distances[plant] = shortest_paths(streets.tail, streets.head, self._slope, at_plant)[0][self._sample]
        return self._distances[plant]
