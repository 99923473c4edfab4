"""What kind of network this is, read from its arrays. Rules, moves and bounders choose by it."""

from functools import cached_property

import numpy as np

from fcnf_core._graph import connected_components
from fcnf_core.network import Floats, Indices, Mask, Network

_SPANNING = 0.8  # of the nodes have a supply or a demand
_USUAL, _COSTLY = 0.7, 5.0  # an arc is costly at so many times this quantile of the fixed costs
_OPENING = 30.0  # times the mean fixed cost


class Structure:
    """Finds the traits of a network in standard form, each once and only when it is first asked for."""

    def __init__(self, network: Network) -> None:
        self.network = network

    @cached_property
    def has_negative_costs(self) -> bool:
        """Whether a unit cost is negative. Otherwise some optimal flow has no cycle."""
        return bool(self.network.unit_cost.min(initial=0) < 0)

    @cached_property
    def spanning(self) -> bool:
        """Whether nearly every node has a supply or a demand, as in transportation."""
        return bool(np.count_nonzero(self.network.supply) > _SPANNING * self.network.nodes)

    @cached_property
    def component(self) -> Indices:
        """Each node is labelled with the lowest node of its connected component."""
        return connected_components(self.network.nodes, self.network.tail, self.network.head)

    @cached_property
    def backwards(self) -> bool:
        """Whether many sources feed one sink, which is one source with every arc turned round."""
        supply = self.network.supply
        return not self._one_in_each_component(supply > 0) and self._one_in_each_component(supply < 0)

    @cached_property
    def rooted(self) -> bool:
        """Whether no cost is negative, and each component has one source, or each has one sink."""
        return not self.has_negative_costs and (self.backwards or self._one_in_each_component(self.network.supply > 0))

    def _one_in_each_component(self, nodes: Mask) -> bool:
        return bool(np.bincount(self.component[nodes], minlength=1).max() <= 1)

    @cached_property
    def component_supply(self) -> Floats:
        """Each node has here the total supply of its component."""
        return np.bincount(self.component, np.maximum(self.network.supply, 0))[self.component].astype(np.float64)

    @cached_property
    def root(self) -> int | None:
        """The root is the only source, or else the only sink. Sources with spare supply count as one, the hub."""
        ends = np.flatnonzero(self.network.supply < 0 if self.backwards else self.network.supply > 0)
        return int(ends[0]) if len(ends) == 1 else None

    @cached_property
    def can_bind(self) -> Mask:
        """On these arcs, a flow without cycles could want more than the capacity."""
        network = self.network
        passes_on, receives = np.zeros((2, network.nodes), np.bool_)
        passes_on[network.tail] = receives[network.head] = True
        most_in = np.where(passes_on, self.component_supply, -network.supply)
        most_out = np.where(receives, self.component_supply, network.supply)
        return network.capacity < np.minimum(most_in[network.head], most_out[network.tail]) - network.tolerance

    @cached_property
    def is_uncapacitated(self) -> bool:
        """Whether no capacity can bind."""
        return not self.can_bind.any()

    @cached_property
    def street(self) -> Indices:
        """Each arc has a number from 0, which it shares with the arcs parallel to it."""
        ends = self.network.tail.astype(np.int64) * self.network.nodes + self.network.head
        return np.unique(ends, return_inverse=True)[1].astype(np.int32)

    @cached_property
    def has_sizes(self) -> bool:
        """Whether the network has pipe sizes, that is, an arc that can fill up and has another parallel to it."""
        return not self.is_uncapacitated and bool((np.bincount(self.street)[self.street[self.can_bind]] > 1).any())

    @cached_property
    def forwards(self) -> Network:
        """The network, with every arc turned round if it is `backwards`. The same flows fit both."""
        return mirrored(self.network) if self.backwards else self.network

    @cached_property
    def opposite(self) -> Indices:
        """Each arc has here one that runs the other way, or -1. Two arcs that form a negative cycle are not paired."""
        network = self.network
        tail, head = network.tail.astype(np.int64), network.head.astype(np.int64)
        ends = np.minimum(tail, head) * network.nodes + np.maximum(tail, head)
        order = np.argsort(2 * ends + (tail > head), kind="stable")
        first, second = order[:-1], order[1:]
        pairs = (tail[first] == head[second]) & (head[first] == tail[second])
        pairs &= network.unit_cost[first] + network.unit_cost[second] >= 0
        opposite = np.full(network.arcs, -1, np.int32)
        opposite[first[pairs]], opposite[second[pairs]] = second[pairs], first[pairs]
        return opposite

    @cached_property
    def costly(self) -> Indices:
        """The fixed costs of these few arcs dwarf those of the rest."""
        fixed_cost = self.network.fixed_cost
        sample = np.sort(fixed_cost[:: 1 + len(fixed_cost) // 100_000])
        return np.flatnonzero(fixed_cost > _COSTLY * sample[int(_USUAL * (len(sample) - 1))]).astype(np.int32)

    @cached_property
    def plants(self) -> Indices:
        """By these arcs of `forwards` a source feeds the network, and they have a limit or an opening cost."""
        network = self.forwards
        passes_on = np.bincount(network.tail, minlength=network.nodes) > 0
        feeds = (network.supply[network.tail] > 0) & passes_on[network.head]
        return np.flatnonzero(feeds & (self.can_bind | self.has_opening_cost)).astype(np.int32)

    @cached_property
    def has_opening_cost(self) -> Mask:
        """Whether each arc's fixed cost is too high to be that of a pipe."""
        return self.network.fixed_cost > _OPENING * float(self.network.fixed_cost.mean())

    # The names under which these two were released.
    has_gains = property(lambda self: self.has_negative_costs)
    loose = property(lambda self: self.is_uncapacitated)


def mirrored(network: Network) -> Network:
    """Returns the network with every arc turned round and every supply negated, which has the same flows."""
    mirror = network.replace(supply=-network.supply, tail=network.head, head=network.tail)
    mirror.tolerance = network.tolerance
    return mirror
