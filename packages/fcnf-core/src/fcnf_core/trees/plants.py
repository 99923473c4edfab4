"""Plants: a few costly or limited arcs from the source, and Benders cuts on which of them are open.

An ascent in which the plants are free, and charge a price for each unit, gives every sink a level. Its moat also tells
how much more the sink would pay at least if a certain plant served it. What is left is a problem of facility location,
in which any prices on the demands give a bound that is linear in the plants' openings.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fcnf_core.mincost._shortest import shortest_paths
from fcnf_core.network import Floats, Indices, Mask, Network
from fcnf_core.rounding import sum_down
from fcnf_core.trees.ascent import AscentGraph, Prices

_SWEEPS = 6
_ROUNDING = 1e-11
_CLOSED = 1e3  # times the largest price that a sink could want to pay


@dataclass(frozen=True, eq=False)
class Extras:
    """Any flow costs `base`, and the plants' fixed costs, and `per_unit[plant, sink]` for what goes that way.

    The last row is for every way from the source that passes no plant.
    """

    base: float
    per_unit: Floats
    demand: Floats


class Plants:
    """`arcs` are the plants. They leave one source of the network, whose component is the `district`."""

    def __init__(self, network: Network, arcs: Indices, district: Mask) -> None:
        self.network, self.arcs, self._district = network, arcs, district
        self.capacity, self.fixed_cost = network.capacity[arcs], network.fixed_cost[arcs]
        self._source = int(network.tail[arcs[0]])
        self._others = network.tail == self._source
        self._others[arcs] = False
        self._is_end = np.bincount(network.tail, minlength=network.nodes) == 0
        others = float(network.capacity[self._others].sum())
        self.need = float(network.supply[self._source]) * (1 - _ROUNDING) - others - 16 * network.tolerance
        """What the open plants' capacities must add up to."""

    def priced(self, price: Floats, is_open: Mask) -> Network:
        """The network in which the plants have no fixed cost. A closed one is only very dear."""
        network = self.network
        dearest = network.unit_cost.sum() - network.fixed_cost.sum() / network.supply[network.supply < 0].max()
        unit_cost, fixed_cost = network.unit_cost.copy(), network.fixed_cost.copy()
        unit_cost[self.arcs] += np.where(is_open, price, _CLOSED * (dearest + price.max()))
        fixed_cost[self.arcs] = 0
        return network.replace(unit_cost=unit_cost, fixed_cost=fixed_cost)

    def extras(self, graph: AscentGraph, prices: Prices) -> Extras:
        """Reads from the moats of an ascent on a `priced` network what each sink would pay more at each plant."""
        network, moats, ours = self.network, prices.moats, self._district[graph.sinks]
        is_reached = np.isfinite(graph.distance)
        least = np.where(is_reached, graph.distance, 0.0)
        rows = []
        for distance, arc in zip(self._distances, [*self.arcs, None], strict=True):
            beyond = np.where(is_reached, distance - least, np.inf)
            if moats is None:  # all that is known is that a sink may have paid the plant's whole price
                price = 0.0 if arc is None else graph.network.unit_cost[arc] - network.unit_cost[arc]
                rows.append(np.full(len(graph.sinks), -price))
                continue
            # A path enters a moat from a node at the moat's level, or else straight from the source.
            at_border = np.full(network.nodes, np.inf)
            np.minimum.at(at_border, graph.head, beyond[graph.tail])
            if arc is None:
                at_border[network.head[self._others & ~self._is_end[network.head]]] = 0
            row = np.minimum.reduceat(at_border[moats.node], moats.first[:-1])
            if arc is None:
                row = np.minimum(
                    row, (self._bypass_cost[graph.sinks] - moats.level) / graph.demand - least[graph.sinks]
                )
            else:
                members = np.flatnonzero(moats.node == network.head[arc])
                sinks = np.searchsorted(moats.first, members, "right") - 1
                straight = (moats.joined[members] - moats.level[sinks]) / graph.demand[sinks]
                row[sinks] = straight + network.unit_cost[arc] - least[network.head[arc]]
            rows.append(row)
        at_nodes = prices.at_nodes[self._district]
        base = sum_down(at_nodes) - _ROUNDING * float(np.abs(at_nodes).sum())
        return Extras(base, np.array(rows)[:, ours], graph.demand[ours])

    def best_prices(self, extras: Extras, is_open: Mask, start: Floats) -> Floats:
        """Returns prices at which no open plant is asked for more than it has, by moving one after another."""
        price, ways = np.append(start, 0.0), np.flatnonzero(np.append(is_open, True))
        cost = extras.per_unit[ways] + price[ways, None]
        for _ in range(_SWEEPS):
            before = price.copy()
            if len(ways) > 1:  # one at a time, plants that are full together would only outbid each other slowly
                saving = _saving(cost[-1], cost[:-1].min(axis=0))
                rise = _marginal(saving, extras.demand, self.capacity[is_open].sum())
                price[ways[:-1]] += rise
                cost[:-1] += rise
            for row, plant in enumerate(ways[:-1]):
                cost[row] = np.inf
                saving = _saving(cost.min(axis=0), extras.per_unit[plant])
                price[plant] = _marginal(saving, extras.demand, self.capacity[plant])
                cost[row] = extras.per_unit[plant] + price[plant]
            if np.abs(price - before).max() <= 0.01 * price.max():
                break
        return price[:-1]

    def cut(self, extras: Extras, is_open: Mask, price: Floats) -> tuple[float, Floats]:
        """Any flow costs this constant, plus the value of each plant that it opens."""
        asked = extras.per_unit + np.append(price, 0.0)[:, None]
        paid = asked[np.append(is_open, True)].min(axis=0)
        finite = asked[np.isfinite(asked)]
        paid[np.isinf(paid)] = (
            finite.max() + (finite.max() - finite.min()) + self.fixed_cost.sum() / extras.demand.min()
        )
        values = self.fixed_cost * (1 - _ROUNDING)
        for plant, capacity in enumerate(self.capacity):
            saving = _saving(paid, extras.per_unit[plant])
            marginal = _marginal(saving, extras.demand, capacity)
            values[plant] -= (marginal * capacity + (saving - marginal).clip(min=0) @ extras.demand) * (1 + _ROUNDING)
        return extras.base + float((paid - _ROUNDING * np.abs(paid)) @ extras.demand), values

    @cached_property
    def _distances(self) -> list[Floats]:
        """Each node's distance at the unit costs: by way of each plant, and lastly by no plant."""
        network, distances = self.network, []
        for arcs in [*self.arcs[:, None], np.flatnonzero(self._others)]:
            at_heads = np.full(network.nodes, np.inf)
            np.minimum.at(at_heads, network.head[arcs], network.unit_cost[arcs])
            distances.append(shortest_paths(network.tail, network.head, network.unit_cost, at_heads)[0])
        return distances

    @cached_property
    def _bypass_cost(self) -> Floats:
        """For each node at which flow ends, the least that its demand costs straight from the source."""
        network, cost = self.network, np.full(self.network.nodes, np.inf)
        arcs = np.flatnonzero(self._others & self._is_end[network.head])
        heads = network.head[arcs]
        np.minimum.at(cost, heads, network.fixed_cost[arcs] - network.unit_cost[arcs] * network.supply[heads])
        return cost


def _saving(otherwise: Floats, here: Floats) -> Floats:
    """Returns what each sink saves here. It is infinite if there is no other way, and 0 if there is no way here."""
    return np.subtract(otherwise, here, out=np.zeros_like(here), where=np.isfinite(here))


def _marginal(saving: Floats, demand: Floats, capacity: float) -> float:
    """The saving of the first sink that finds the plant full, when they come in the order of their savings."""
    keen = np.flatnonzero(saving > 0)
    keen = keen[np.argsort(-saving[keen])]
    first_refused = int(np.searchsorted(np.cumsum(demand[keen]), capacity * (1 + 1e-9), "right"))
    refused = saving[keen[first_refused:]]
    return float(refused.max(initial=0, where=np.isfinite(refused)))
