"""The way from a rooted network's arcs to streets, and from a tree of streets back to a flow."""

import threading

import numpy as np
from numpy.typing import NDArray

from fcnf_core.mincost._shortest import preorder, shortest_paths
from fcnf_core.network import Floats, Indices, Mask, Network
from fcnf_core.structure import Structure
from fcnf_core.trees._pieces import MOST_PARALLEL, cheapest_pieces
from fcnf_core.trees._tree import Tree
from fcnf_core.trees.curves import Curves, Pieces
from fcnf_core.trees.streets import Streets, firsts


class StreetMap:
    """Which arcs each street stands for, and which arc serves a customer who is left out.

    A tree is given by the street into each node of `streets`, or a negative number.
    """

    def __init__(self, structure: Structure) -> None:
        self.network = network = structure.forwards
        self._bypass, prize = _bypasses(network, structure.can_bind)
        is_street = network.supply[network.head] <= 0
        is_street &= (self._bypass[network.head] < 0) | (network.supply[network.tail] <= 0) | structure.can_bind
        self._number, distance = _numbering(network, is_street)
        tail, head = self._number[network.tail].astype(np.int64), self._number[network.head].astype(np.int64)
        nodes, capacity = int(self._number.max()) + 1, np.where(structure.can_bind, network.capacity, np.inf)
        arcs = np.flatnonzero(is_street & (tail >= 0))
        self._arcs, self._first_arc = _grouped(arcs, (head * nodes + tail)[arcs], capacity)
        capacity, unit_cost, fixed_cost = (c[self._arcs] for c in (capacity, network.unit_cost, network.fixed_cost))
        curves = Curves(*cheapest_pieces(self._first_arc, capacity, unit_cost, fixed_cost, network.total_supply))
        at_nodes, inner = np.zeros((3, nodes)), self._number > 0
        at_nodes[:, self._number[inner]] = -network.supply[inner], prize[inner], distance[inner]
        leading = self._arcs[self._first_arc[:-1]]
        ends = _ends(tail[leading], head[leading], nodes)
        self._all = Streets(*ends, Pieces.unshared(curves), at_nodes[0], at_nodes[1], at_nodes[2], network.tolerance)
        self.streets, self._kept, self._folded = self._all.folded()
        self._whole_tree = Tree(self._all)
        self._lock = threading.Lock()

    def least(self, on_arcs: Floats) -> Floats:
        """For each street, the least value among its arcs."""
        values = on_arcs[self._arcs]
        return np.minimum.reduceat(values, self._first_arc[:-1])[self._kept] if len(values) else values

    def arcs(self, tree: Indices) -> Mask:
        """All the arcs of a tree's streets."""
        is_used = np.zeros(self.network.arcs, np.bool_)
        is_used[self._arcs] = np.repeat(self._unfolded(tree), np.diff(self._first_arc))
        return is_used

    def flow(self, tree: Indices) -> Floats:
        """Returns a tree's flow. On an overloaded street, the last arc gets more than its capacity."""
        network, flow = self.network, np.zeros(self.network.arcs)
        with self._lock:
            self._whole_tree.span(self._unfolded(tree))
            self._whole_tree.prune()
            street, piece, load = self._whole_tree.state()
        left_out = np.flatnonzero((self._bypass >= 0) & (np.append(street, -1)[self._number] < 0))
        flow[self._bypass[left_out]] = -network.supply[left_out]
        held = street >= 0
        position, opened, load = self._first_arc[street[held]], self._all.pieces.curves.arcs[piece[held]], load[held]
        opened = np.where(opened > 0, opened, (1 << np.diff(self._first_arc)[street[held]]) - 1)
        while len(position):
            arc, is_last = self._arcs[position], opened == 1
            flow[arc] = np.where(is_last, load, np.minimum(load, network.capacity[arc]) * (opened & 1))
            position, opened, load = position[~is_last] + 1, opened[~is_last] >> 1, (load - flow[arc])[~is_last]
        return flow

    def _unfolded(self, tree: Indices) -> Mask:
        chosen = np.zeros(len(self._all.tail), np.bool_)
        chosen[self._kept[tree[tree >= 0]]] = chosen[self._folded] = True
        return chosen


def _bypasses(network: Network, can_bind: Mask) -> tuple[Indices, Floats]:
    """Returns each node's bypass or -1, and what it costs to leave the node out, which is its prize.

    A bypass is the cheapest arc straight from the source to a sink that no arc leaves.
    """
    passes_on = np.bincount(network.tail, minlength=network.nodes) > 0
    is_end = ~passes_on & (network.supply < 0)
    arcs = np.flatnonzero((network.supply[network.tail] > 0) & ~can_bind & is_end[network.head])
    cost = network.fixed_cost[arcs] - network.unit_cost[arcs] * network.supply[network.head[arcs]]
    bypass, prize = np.full(network.nodes, -1, np.int32), np.where(network.supply < 0, np.inf, 0.0)
    np.minimum.at(prize, network.head[arcs], cost)
    cheapest = arcs[cost == prize[network.head[arcs]]]
    bypass[network.head[cheapest]] = cheapest
    return bypass, prize


def _numbering(network: Network, is_street: Mask) -> tuple[Indices, Floats]:
    """Numbers the nodes in preorder of a tree of short paths. Also gives their distances at the unit costs."""
    at_roots = np.where(network.supply > 0, 0.0, np.inf)
    distance, via = shortest_paths(network.tail, network.head, np.where(is_street, network.unit_cost, np.inf), at_roots)
    if not network.unit_cost.any():
        via = shortest_paths(network.tail, network.head, np.where(is_street, network.fixed_cost, np.inf), at_roots)[1]
    order = preorder(np.where(via >= 0, network.tail[via], -1))
    order = order[via[order] >= 0]
    number = np.where(network.supply > 0, 0, -1).astype(np.int32)
    number[order] = np.arange(1, len(order) + 1)
    return number, distance


def _grouped(arcs: NDArray[np.intp], key: NDArray[np.int64], capacity: Floats) -> tuple[Indices, Indices]:
    """Sorts arcs by key and capacity, and also returns where each key begins. Of too many, the widest are kept."""
    order = np.lexsort((capacity[arcs], key))
    key = key[order]
    is_widest = np.searchsorted(key, key, "right") - np.arange(len(key)) <= MOST_PARALLEL
    order, key = order[is_widest], key[is_widest]
    first = np.flatnonzero(np.diff(key, prepend=-1, append=-1)) if len(key) else np.zeros(1)
    return arcs[order].astype(np.int32), first.astype(np.int32)


def _ends(tail: NDArray[np.int64], head: NDArray[np.int64], nodes: int) -> tuple[Indices, Indices, Indices, Indices]:
    """The tails, heads, firsts and twins of streets that are sorted by head and then by tail."""
    keys, opposite_keys = np.append(head * nodes + tail, nodes**2), tail * nodes + head
    twin = np.searchsorted(keys, opposite_keys)
    twin[keys[twin] != opposite_keys] = -1
    return tail.astype(np.int32), head.astype(np.int32), firsts(head.astype(np.int32), nodes), twin.astype(np.int32)
