"""Depots, as a network's arrays show them."""

from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fcnf_core.network import Floats, Indices, Mask, Network
from fcnf_core.structure import mirrored

Decisions: TypeAlias = tuple[tuple[int, bool], ...]
"""Each decision names an arc outside the depots, such as a plant, and says whether it is open."""

_MOST_DEPOTS = 5_000
_LEAST_LANES = 0.3  # of the arcs
_LONGEST_GATE = 8  # arcs


@dataclass(frozen=True, eq=False)
class Depots:
    """A depot is a node with one arc in, whose arcs out, its *lanes*, all end at customers: nodes that pass nothing on.

    Its *gate* is that arc in, with the chain of arcs that leads only to it. All other arcs may be of any kind. Fixed
    costs outside the gates are spread over their arcs' capacities, which never overstates them.
    """

    network: Network
    """Every arc is turned round here if the depots collect from their customers."""
    turned: bool
    depot_of: Indices
    """Each arc has the number of the depot to whose gate or lanes it belongs, or -1."""
    is_gate: Mask
    source: Indices
    capacity: Floats
    fixed_cost: Floats
    """These three describe each gate."""
    first: Indices
    """Depot `d` has the places from `first[d]` to `first[d + 1]` in the next four arrays."""
    lanes: Indices
    head: Indices
    slope: Floats
    """A unit of flow costs this much over the gate and the lane."""
    room: Floats
    other_tail: Indices
    other_head: Indices
    other_slope: Floats
    other_room: Floats
    """These four describe the arcs that are neither gates nor lanes."""
    demand: Floats
    weight: Floats
    """Each node's price moves this far for a unit of imbalance. It is 0 where the price need not move."""
    need: float
    """This much flow must pass through the depots."""
    decisions: Decisions = ()
    paid: float = 0.0
    """The arcs that the decisions open cost this much, which is then not spread over their capacities."""

    @classmethod
    def of(cls, network: Network) -> Self | None:
        """Returns the depots of a network in standard form, if they make up much of it and have fixed costs."""
        return cls._delivering(network, turned=False) or cls._delivering(mirrored(network), turned=True)

    def deciding(self, decisions: Decisions) -> Self:
        """Returns a copy in which these arcs, and no others, are paid for in full or closed."""
        network, others = self.network, np.flatnonzero(self.depot_of < 0)
        opened, closed = _decided(decisions, is_open=True), _decided(decisions, is_open=False)
        slope, room = self.other_slope.copy(), self.other_room.copy()
        slope[np.searchsorted(others, opened)], room[np.searchsorted(others, closed)] = network.unit_cost[opened], 0
        paid = float(network.fixed_cost[opened].sum())
        return replace(self, other_slope=slope, other_room=room, decisions=decisions, paid=paid)

    def prices(self, potential: Floats) -> Floats:
        """Returns these potentials counted from the largest source, and zero where they enter no term of the bound."""
        price: Floats = np.where(self.weight > 0, potential - potential[self.demand.argmin()], 0.0)
        return price

    def arcs_with(self, is_open: Mask) -> tuple[NDArray[np.intp], Floats]:
        """Returns the arcs that are left if only these depots are open, and the fixed cost that each must spread."""
        left, unpaid = np.append(is_open, True)[self.depot_of], np.where(self.is_gate, 0.0, self.network.fixed_cost)
        left[_decided(self.decisions, is_open=False)], unpaid[_decided(self.decisions, is_open=True)] = False, 0
        return np.flatnonzero(left), unpaid[left]

    def opening_cost(self, price: Floats, of_depot: Floats) -> Floats:
        """Returns what opening each arc's depot costs, and for a lane also what filling it loses at these prices."""
        cost: Floats = np.append(of_depot, 0)[self.depot_of]
        margin = self.slope + price[self.source][self.depot_of[self.lanes]] - price[self.head]
        cost[self.lanes] += np.maximum(margin, 0) * self.room
        return cost

    @classmethod
    def _delivering(cls, network: Network, *, turned: bool) -> Self | None:
        tail, head, room = network.tail, network.head, network.capacity
        arcs_in, arcs_out = np.bincount(head, minlength=network.nodes), np.bincount(tail, minlength=network.nodes)
        customer, passing = arcs_out == 0, (arcs_in == 1) & (network.supply == 0)
        if not passing.any():
            return None
        nodes = np.flatnonzero(passing & ~customer & (np.bincount(tail, customer[head], network.nodes) == arcs_out))
        if not 2 <= len(nodes) <= _MOST_DEPOTS or arcs_out[nodes].sum() < _LEAST_LANES * network.arcs:
            return None
        number = np.full(network.nodes, -1, np.int32)
        number[nodes] = np.arange(len(nodes))
        depot_of = number[tail]
        unsorted = np.flatnonzero(depot_of >= 0)
        lanes = unsorted[np.argsort(depot_of[unsorted], kind="stable")].astype(np.int32)
        source, gate_of = _gates(network, nodes, np.asarray(passing & (arcs_out == 1)))
        gates = np.flatnonzero(gate_of >= 0)
        depot_of[gates] = gate_of[gates]
        fixed_cost, unit_cost = (
            np.bincount(gate_of[gates], cost[gates]).astype(np.float64)
            for cost in (network.fixed_cost, network.unit_cost)
        )
        if np.count_nonzero(fixed_cost) < 2:
            return None
        capacity = np.full(len(nodes), np.inf)
        np.minimum.at(capacity, gate_of[gates], room[gates])

        slope, others = network.slopes(room), np.flatnonzero(depot_of < 0)
        size = np.maximum(np.abs(network.supply), np.bincount(source, capacity, network.nodes) * (network.supply == 0))
        for end in (tail, head):
            np.maximum.at(size, end[others], np.where(network.supply[end[others]] == 0, room[others], 0))
        size[network.supply.argmax()] = 0  # only differences of prices matter
        return cls(
            network,
            turned,
            depot_of,
            gate_of >= 0,
            source,
            capacity,
            fixed_cost,
            np.append(0, np.cumsum(arcs_out[nodes])).astype(np.int32),
            lanes,
            head[lanes],
            slope[lanes] + unit_cost[depot_of[lanes]],
            room[lanes],
            tail[others],
            head[others],
            slope[others],
            room[others],
            -network.supply,
            np.divide(1, size, out=np.zeros(network.nodes), where=size > 0),
            _need(network, others[customer[head[others]]], np.asarray(customer)),
        )


def _decided(decisions: Decisions, *, is_open: bool) -> NDArray[np.intp]:
    return np.array([arc for arc, decision in decisions if decision == is_open], np.intp)


def _gates(network: Network, depots: NDArray[np.intp], links: Mask) -> tuple[Indices, Indices]:
    """Walks back from each depot over the nodes that only link two arcs. Returns where it ends, and each arc's gate."""
    arc_into, gate_of = np.zeros(network.nodes, np.intp), np.full(network.arcs, -1, np.int32)
    arc_into[network.head] = np.arange(network.arcs)
    source, walking = depots.astype(np.int32), np.arange(len(depots))
    for _ in range(_LONGEST_GATE):
        arcs = arc_into[source[walking]]
        gate_of[arcs], source[walking] = walking, network.tail[arcs]
        walking = walking[links[source[walking]]]
    return source, gate_of


def _need(network: Network, bypasses: NDArray[np.intp], customer: Mask) -> float:
    """Returns the demand that cannot be met over these arcs to customers, for want of capacity or of supply."""
    room, demand = network.capacity[bypasses], np.where(customer, -network.supply, 0)
    at_heads = np.minimum(np.bincount(network.head[bypasses], room, network.nodes), demand)
    gathered = np.maximum(np.bincount(network.head, network.capacity, network.nodes) + network.supply, 0)
    at_tails = np.minimum(np.bincount(network.tail[bypasses], room, network.nodes), gathered)
    need = float(demand.sum() - min(at_heads.sum(), at_tails.sum()))
    return max(need - 16 * network.tolerance - 1e-12 * network.total_supply, 0)
