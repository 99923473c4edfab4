"""A rooted network as the tree search sees it, and the two ways in which it is made smaller."""

from dataclasses import dataclass, replace

import numpy as np

from fcnf_core._graph import connected_components
from fcnf_core.network import Floats, Indices, Mask
from fcnf_core.trees._dead_ends import fold_dead_ends
from fcnf_core.trees._pieces import summed_pieces
from fcnf_core.trees.curves import Curves, Pieces
from fcnf_core.trees.peaks import Peaks


@dataclass(frozen=True, eq=False)
class Weights:
    """What the parts of a tree add to a total that may be `most`. The costs of its streets charge a `price` for it."""

    of_node: Floats
    of_street: Floats
    of_unit: Floats
    """For each unit of a street's load."""
    of_piece: Floats
    """For each piece of the curves, and each unit of a street's length."""
    most: float
    price: float


@dataclass(frozen=True, eq=False)
class Streets:
    """A street is a way from one node to another. Node 0 is the root, and stands for every source.

    Nodes are numbered so that near ones are close, and the streets into a node are `first[node]` onwards.
    """

    tail: Indices
    head: Indices
    first: Indices
    twin: Indices
    """The street that runs the other way, or -1."""
    pieces: Pieces
    demand: Floats
    prize: Floats
    """What it costs to leave a node out of the tree: infinite for a customer who must be served."""
    distance: Floats
    """The least cost of bringing one more unit from the root."""
    tolerance: float
    peaks: Peaks | None = None
    settled: float = 0.0
    """What every tree costs besides, for the dead ends and customers that are no longer among the nodes."""

    @property
    def nodes(self) -> int:
        return len(self.demand)

    @property
    def fixed_cost(self) -> Floats:
        """What each street costs at the least load."""
        return self.pieces.least_fixed_cost

    def mask_of(self, tree: Indices) -> Mask:
        """The streets of a tree, which is given by the street into each node, or a negative number."""
        chosen = np.zeros(len(self.tail), np.bool_)
        chosen[tree[tree >= 0]] = True
        return chosen

    def folded(self, price: Floats | None = None) -> tuple["Streets", Indices, Indices]:
        """Returns these streets without their dead ends, the streets that are kept, and those of the dead ends.

        A dead end joins its neighbour if it must be served, or would pay even at the neighbour's `price` for a unit.
        It is dropped if it does not pay at the neighbour's `distance`, which is the default price. Others stay, as do
        those that are overloaded or branch from the root.
        """
        price = self.distance if price is None else price
        demand, prize, makeup, stays, folded, settled = fold_dead_ends(self, price)
        peaks = self.peaks and replace(self.peaks, makeup=makeup)
        kept = np.flatnonzero(stays[self.tail] & stays[self.head]).astype(np.int32)
        whole = replace(self, demand=demand, prize=prize, peaks=peaks, settled=self.settled + settled)
        return whole._part(stays, kept), kept, folded

    def joined(self) -> tuple["Streets", Indices]:
        """Returns these streets with each run past no customer made one, and the new street of each, or -1."""
        following = self._following()
        goes_on = np.flatnonzero(following >= 0).astype(np.int32)
        run = connected_components(len(self.tail), goes_on, following[goes_on])
        stays = np.ones(self.nodes, np.bool_)
        stays[self.head[goes_on]] = False
        begins, ends = np.zeros((2, len(run)), np.int32)
        begins[run[stays[self.tail]]] = np.flatnonzero(stays[self.tail])
        ends[run[following < 0]] = np.flatnonzero(following < 0)
        start, twin = begins[run], np.where(self.twin >= 0, ends[run[self.twin]], -1)
        pieces = _summed(self.pieces, run).of(run)
        kept = np.flatnonzero((following < 0) & (self.tail[start] != self.head)).astype(np.int32)
        smaller = replace(self, tail=self.tail[start], twin=twin, pieces=pieces)._part(stays, kept)
        return smaller, places(kept, len(run))[ends[run]]

    def _following(self) -> Indices:
        """For each street whose head has no customer and only leads on, the street that follows it; otherwise -1."""
        entering, curve = np.diff(self.first), self.pieces.curve
        is_bare = (self.demand == 0) & (self.prize == 0) & (entering == np.bincount(self.tail, minlength=self.nodes))
        if self.peaks is not None:
            is_bare[self.tail[self.peaks.limits_sum[self.head]]] = is_bare[self.peaks.limits_sum] = False
        following, leaving = np.full(len(self.tail), -1, np.int32), np.zeros(self.nodes, np.int32)
        leaving[self.tail] = np.arange(len(self.tail))
        one = self.first[:-1][is_bare & (entering == 2)]
        one = one[(self.twin[one] >= 0) & (self.twin[one + 1] >= 0)]
        following[one], following[one + 1] = self.twin[one + 1], self.twin[one]
        one = self.first[:-1][is_bare & (entering == 1)]
        other = leaving[self.head[one]]
        # A plant's street takes in only a feed that has no sizes, so that it keeps one price.
        goes_on = (self.twin[one] < 0) & (self.twin[other] < 0) & ((self.tail[one] > 0) | (curve[other] == 0))
        following[one[goes_on]] = other[goes_on]
        return following

    def _part(self, stays: Mask, kept: Indices) -> "Streets":
        nodes, number = np.flatnonzero(stays).astype(np.int32), np.cumsum(stays, dtype=np.int32) - 1
        tail, head = number[self.tail[kept]], number[self.head[kept]]
        ends = tail, head, firsts(head, len(nodes)), places(kept, len(self.tail))[self.twin[kept]]
        at_nodes = self.demand[nodes], self.prize[nodes], self.distance[nodes]
        peaks = self.peaks and self.peaks.of(nodes)
        return Streets(*ends, self.pieces.of(kept), *at_nodes, self.tolerance, peaks, self.settled)


def _summed(pieces: Pieces, run: Indices) -> Pieces:
    """What each run of streets costs. A run keeps its streets' curve if they share one, and otherwise gets its own."""
    curve = np.zeros(len(run), np.int32)
    curve[run] = pieces.curve
    parts = pieces.length, pieces.fixed_cost, pieces.unit_cost
    length, fixed_cost, unit_cost = (np.bincount(run, part, len(run)).astype(np.float64) for part in parts)
    is_mixed, old = np.bincount(run, pieces.curve != curve[run], len(run)) > 0, pieces.curves
    if not is_mixed.any():
        return Pieces(old, curve, length, fixed_cost, unit_cost)
    members = np.flatnonzero(is_mixed[run])
    members = members[np.argsort(run[members], kind="stable")]
    begins = np.flatnonzero(np.diff(run[members], prepend=-1, append=-1)).astype(np.int32)
    first, high, fixed, unit, arcs = summed_pieces(old, begins, pieces.curve[members], pieces.length[members])
    curve[is_mixed], length[is_mixed] = len(old.first) - 1 + np.arange(len(first) - 1), 1.0
    costs = np.append(old.high, high), np.append(old.fixed_cost, fixed), np.append(old.unit_cost, unit)
    curves = Curves(np.append(old.first, old.first[-1] + first[1:]), *costs, np.append(old.arcs, arcs))
    return Pieces(curves, curve, length, fixed_cost, unit_cost)


def firsts(head: Indices, nodes: int) -> Indices:
    """Where the streets into each node begin, and where the last ones end."""
    return np.concatenate([[0], np.cumsum(np.bincount(head, minlength=nodes))]).astype(np.int32)


def places(kept: Indices, count: int) -> Indices:
    """The place of each of `count` things among the kept ones, or -1. Indexing it by -1 gives -1 too."""
    place = np.full(count + 1, -1, np.int32)
    place[kept] = np.arange(len(kept))
    return place
