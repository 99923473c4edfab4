"""Which customers share a price at each node, in the bound of `cluster_dual`."""

from dataclasses import dataclass

import numpy as np

from fcnf_core.mincost._shortest import preorder, shortest_paths
from fcnf_core.network import Floats, Indices
from fcnf_core.trees._clusters import items_on_roads, nested_clusters
from fcnf_core.trees.streets import Streets

_BRANCHING, _MOST_LEVELS = 4.0, 6
"""A cluster holds this many of the next level, or more where that would take more levels."""
_ITEMS_PER_LEVEL = 1.2
"""For each road and each unit of reach, roughly."""


class Roads:
    """A road is a street with its twin, if it has one. A house is moved up its service pipe, and pays for that pipe."""

    def __init__(self, streets: Streets) -> None:
        self.streets, pieces, tail, head, twin = streets, streets.pieces, streets.tail, streets.head, streets.twin
        first_piece = pieces.curves.first[pieces.curve]
        is_end = (np.diff(streets.first) == 1) & (np.bincount(tail, minlength=streets.nodes) == 0)
        is_service = is_end[head] & (tail > 0) & (streets.demand[head] <= pieces.curves.high[first_piece])
        unit_cost = pieces.unit_cost + pieces.length * pieces.curves.unit_cost[first_piece]
        cost, node = np.zeros(streets.nodes), np.arange(streets.nodes, dtype=np.int32)
        cost[head[is_service]] = (streets.fixed_cost + unit_cost * streets.demand[head])[is_service]
        node[head[is_service]] = tail[is_service]
        asks = np.flatnonzero(streets.demand)
        self.customer_node, self.demand, self.prize = node[asks], streets.demand[asks], (streets.prize - cost)[asks]
        self.settled = streets.settled + float(cost[asks].sum())
        self.forwards = np.flatnonzero(~is_service & ((twin < 0) | (np.arange(len(twin)) < twin))).astype(np.int32)
        self.pairs = np.column_stack([self.forwards, twin[self.forwards]]).ravel()
        """Each road's two streets in turn, of which the second may be -1."""
        self.ends = np.column_stack([tail[self.forwards], head[self.forwards]]).ravel()
        places = max(int(np.count_nonzero(np.bincount(self.customer_node))), 2)
        self.branching = float(max(_BRANCHING, places ** (1 / _MOST_LEVELS)))
        self.items_per_reach = (
            _ITEMS_PER_LEVEL * len(self.forwards) * (1 + float(np.log(places) / np.log(self.branching)))
        )
        """Roughly how many items `Clusters` will have for each unit of the `reach` that `Clusters.along` is given."""


@dataclass(frozen=True, eq=False)
class Clusters:
    """An item is the customers who share their prices at both ends of a road. Items are sorted by road.

    Prices are sorted by node, in preorder of a tree that spans the streets. Price 0 is the root's.
    """

    road: Indices
    start: Indices
    end: Indices
    demand: Floats
    """These four have a value for each item."""
    node: Indices
    above: Indices
    """For each price, its node, and the price that most of its customers have one street nearer to the root."""
    own: Indices
    """The price that each customer pays at its own node."""

    @classmethod
    def along(cls, roads: Roads, tree: Indices, reach: float, room: int) -> "Clusters | None":
        """Returns clusters that follow this tree, or None if they need more items than there is `room` for.

        A cluster has its own prices in a window that holds about `reach` times its customers. A greater reach gives a
        better bound. With a reach of 0, all customers share one price at each node.
        """
        streets, fixed_cost = roads.streets, roads.streets.fixed_cost
        is_held = np.append(True, tree[1:] >= 0)
        via = shortest_paths(streets.tail, streets.head, fixed_cost, np.where(is_held, 0.0, np.inf))[1]
        via = np.where(is_held, tree, via)
        above = np.where(via >= 0, streets.tail[via], -1)
        at_nodes = np.bincount(roads.customer_node, roads.demand, streets.nodes).astype(np.float64)
        levels = nested_clusters(above, (at_nodes > 0).view(np.uint8), roads.branching)[: None if reach else 1]
        length = fixed_cost[roads.forwards]
        if (made := items_on_roads(roads.ends, length, levels, at_nodes, reach, room)) is None:
            return None
        road, start, end, demand, node, own = made
        own, rank = own[roads.customer_node], np.argsort(preorder(above))
        used = np.flatnonzero(np.bincount(np.concatenate([[0], start, end, own])))
        used = used[np.argsort(rank[node[used]], kind="stable")]
        number = np.zeros(len(node), np.int32)
        number[used] = np.arange(len(used))
        order = np.argsort(road, kind="stable")
        road, start, end, demand, node = (
            road[order],
            number[start[order]],
            number[end[order]],
            demand[order],
            node[used],
        )
        price_above, heaviest = np.zeros(len(used), np.int32), np.zeros(len(used))
        for street, lower, upper in ((roads.pairs[::2][road], end, start), (roads.pairs[1::2][road], start, end)):
            on_tree = np.flatnonzero((street >= 0) & (via[node[lower]] == street))
            np.maximum.at(heaviest, lower[on_tree], demand[on_tree])
            on_tree = on_tree[demand[on_tree] == heaviest[lower[on_tree]]]
            price_above[lower[on_tree]] = upper[on_tree]
        return cls(road, start, end, demand, node, price_above, number[own])
