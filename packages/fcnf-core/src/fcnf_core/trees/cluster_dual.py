"""A Lagrangian bound for streets with sizes, which prices the balance of each customer's flow at each node.

Each road then chooses its own size and the customers that it carries, so the steps of a catalogue, the limits of plants
and optional customers need no further relaxation. A price for each pair of a customer and a node would be too many, so
the customers of one district share their price at the nodes that are far from it. Any prices give a valid bound.
"""

from dataclasses import dataclass

import numpy as np

from fcnf_core.mincost._shortest import shortest_paths
from fcnf_core.network import Floats
from fcnf_core.trees._momentum import Momentum
from fcnf_core.trees._sizing import Sizing
from fcnf_core.trees.clusters import Clusters, Roads
from fcnf_core.trees.streets import Streets, firsts

_WORK_PER_STEP, _WORK_PER_PRICE, _WORK_PER_CALL = 1.3e-9, 6e-9, 3e-5
_ROUNDING = 1e-13


@dataclass(frozen=True)
class _Settings:
    least_softness: float = 0.5
    """A choice is smoothed in proportion to its fixed cost, but by at least this share of a typical road's."""
    plant_softness: float = 0.03
    """For all plants together, the least is this share of what a plan costs."""
    step: float = 0.6
    together: float = 0.008
    """The step of a price with all those below it, as a share of its step alone."""
    friction: float = 0.02
    """The share of their speed that the prices lose in each step."""
    boldness: float = 0.4
    """In haste the friction is that many times as great, and the temperature and the step grow by this power of it."""
    first_slope: float = 0.7
    """The first prices charge this share of what a unit costs in a street's largest size."""


_SETTINGS = _Settings()


class ClusterDual:
    """`cost` is roughly that of a plan. The streets must have no diversity, and no cycle of negative cost."""

    def __init__(self, roads: Roads, clusters: Clusters, cost: float) -> None:
        streets, count = roads.streets, len(clusters.node)
        softness, least_softness = _softness(roads, abs(cost))
        items = firsts(clusters.road, len(softness)), clusters.start, clusters.end, clusters.demand
        self._sizing, self._settled = Sizing(*items, roads.pairs, streets.pieces, softness), roads.settled
        is_optional = np.isfinite(roads.prize)
        self._required = np.bincount(clusters.own, roads.demand * ~is_optional, count).astype(np.float64)
        self._own, self._demand = clusters.own[is_optional], roads.demand[is_optional]
        self._prize = roads.prize[is_optional]
        self._softness = np.maximum(np.abs(self._prize), least_softness)
        """These four have a value for each optional customer."""
        self._passing = np.bincount(np.append(clusters.start, clusters.end), np.tile(clusters.demand, 2), count)
        """For each price, the demand of its items, summed over the roads at its node."""
        self._momentum = Momentum(clusters.above, *self._step_sizes(roads, clusters, softness))
        self._price = _first_prices(streets)[clusters.node]
        self.opening = np.zeros(len(streets.tail))
        """How far the roads have lately chosen to build each street."""
        self.bound = -np.inf

    def step(self, temperature: float, haste: float = 1.0) -> float:
        """Raises `bound` if the prices allow, and moves them uphill on a smoothed dual. Returns the work.

        A `haste` above 1 suits a run that has so many times fewer steps than it needs.
        """
        bolder = haste**_SETTINGS.boldness
        temperature *= bolder
        price, paid = self._price, self._price[self._own] * self._demand
        served = (0.5 + (self._prize - paid) / (4 * temperature * self._softness)).clip(0, 1)
        shortage = self._required + np.bincount(self._own, served * self._demand, len(price))
        at_roads, steps = self._sizing.evaluate(price, temperature, shortage, self.opening)
        at_customers = np.minimum(paid, self._prize)
        value = self._settled + at_roads + float(np.einsum("i,i", self._required, price) + at_customers.sum())
        if value > self.bound:
            terms = float(np.einsum("i,i", self._passing, np.abs(price)) + np.abs(at_customers).sum())
            self.bound = max(self.bound, value - _ROUNDING * (terms + abs(at_roads) + abs(self._settled)))
        self._momentum.step(price, shortage, _SETTINGS.step * bolder * temperature, 1 - _SETTINGS.friction * haste)
        return _WORK_PER_CALL + _WORK_PER_STEP * steps + _WORK_PER_PRICE * len(price)

    def _step_sizes(self, roads: Roads, clusters: Clusters, softness: Floats) -> tuple[Floats, Floats]:
        """Returns each price's step alone, and together with those below it.

        A step is the inverse of the smoothed dual's curvature, to which a choice adds its demand squared over its
        softness. When all prices move together, only the plants' choices change.
        """
        streets, count = roads.streets, len(clusters.node)
        on_a_road = self._passing / np.bincount(roads.ends, minlength=streets.nodes)[clusters.node].clip(min=1)
        stiffness = np.tile(clusters.demand / softness[clusters.road], 2)
        curvature = on_a_road * np.bincount(np.append(clusters.start, clusters.end), stiffness, count)
        curvature += np.bincount(self._own, self._demand**2 / self._softness, count)
        alone = np.append(0.0, 1 / curvature[1:])
        together, is_plant = _SETTINGS.together * alone, roads.ends[::2] == 0
        supply = streets.pieces.curves.most_load[streets.pieces.curve[roads.forwards[is_plant]]]
        together[0] = 1 / (supply.clip(max=streets.demand.sum()) ** 2 / softness[is_plant]).sum()
        return alone, together


def _softness(roads: Roads, cost: float) -> tuple[Floats, float]:
    """Returns the amount of money by which each road's choice is smoothed at a temperature of 1, and the least."""
    fixed_cost, is_plant = roads.streets.fixed_cost[roads.forwards], roads.ends[::2] == 0
    typical = float(np.median(fixed_cost[fixed_cost > 0])) if fixed_cost.any() else 0.0
    least = max(_SETTINGS.least_softness * typical, 1e-3 * cost / len(fixed_cost)) or 1.0
    return np.maximum(fixed_cost, least + is_plant * _SETTINGS.plant_softness * cost / is_plant.sum()), least


def _first_prices(streets: Streets) -> Floats:
    """Returns each node's distance from the root, if a unit pays part of its share of the largest pipes."""
    least = streets.pieces.least_unit_cost
    slope = least + _SETTINGS.first_slope * (streets.pieces.share_at(float(streets.demand.sum())) - least)
    reduced = (slope + streets.distance[streets.tail] - streets.distance[streets.head]).clip(min=0)
    at_root = np.append(0.0, np.full(streets.nodes - 1, np.inf))
    return streets.distance + shortest_paths(streets.tail, streets.head, reduced, at_root)[0]
