"""A rooted network as the tree search sees it."""

from dataclasses import dataclass

import numpy as np

from fcnf_core.network import Floats, Indices
from fcnf_core.trees._dead_ends import fold_dead_ends


@dataclass(frozen=True, eq=False)
class Pieces:
    """The cost of each street against its load: pieces `first[street]` to `first[street + 1] - 1`, by rising load."""

    first: Indices
    high: Floats
    fixed_cost: Floats
    unit_cost: Floats
    arcs: Indices
    """A bit for each of the street's arcs that the piece opens; none if the street cannot carry the load."""

    def of(self, streets: Indices) -> "Pieces":
        counts = np.diff(self.first)[streets]
        first = np.concatenate([[0], np.cumsum(counts)]).astype(np.int32)
        chosen = np.repeat(self.first[streets] - first[:-1], counts) + np.arange(first[-1])
        return Pieces(first, self.high[chosen], self.fixed_cost[chosen], self.unit_cost[chosen], self.arcs[chosen])


@dataclass(frozen=True, eq=False)
class Streets:
    """A street is all the arcs from one node to another. Node 0 is the root, and stands for every source.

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
    """What it costs to leave a node out of the tree: infinite for a sink that has no bypass."""
    distance: Floats
    """The least cost of bringing one more unit from the root."""
    tolerance: float

    @property
    def nodes(self) -> int:
        return len(self.demand)

    @property
    def fixed_cost(self) -> Floats:
        """Of each street, at the least load."""
        return self.pieces.fixed_cost[self.pieces.first[:-1]]

    def folded(self) -> tuple["Streets", Indices, Indices]:
        """Without the dead ends of optional customers. Also the streets that are kept, and those that were folded."""
        demand, prize, folded_by = fold_dead_ends(self)
        stays = folded_by < 0
        kept = np.flatnonzero(stays[self.tail] & stays[self.head]).astype(np.int32)
        number = np.cumsum(stays, dtype=np.int32) - 1
        renamed = np.full(len(self.tail) + 1, -1, np.int32)
        renamed[kept] = np.arange(len(kept))
        tail, head = number[self.tail[kept]], number[self.head[kept]]
        ends = tail, head, firsts(head, int(stays.sum())), renamed[self.twin[kept]]
        at_nodes = demand[stays], prize[stays], self.distance[stays]
        return Streets(*ends, self.pieces.of(kept), *at_nodes, self.tolerance), kept, folded_by[~stays]


def firsts(head: Indices, nodes: int) -> Indices:
    """Where the streets into each node begin, and where the last ones end."""
    return np.concatenate([[0], np.cumsum(np.bincount(head, minlength=nodes))]).astype(np.int32)
