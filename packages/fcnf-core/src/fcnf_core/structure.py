"""What kind of network this is, read from its arrays. Rules, moves and bounders choose by it."""

from functools import cached_property

import numpy as np

from fcnf_core.network import Indices, Mask, Network

_SPANNING = 0.8  # of the nodes have a supply or a demand
_USUAL, _COSTLY = 0.7, 5.0  # an arc is costly at so many times this quantile of the fixed costs


class Structure:
    """The traits of a network in standard form. Each is found once, when it is first asked for."""

    def __init__(self, network: Network) -> None:
        self.network = network

    @cached_property
    def has_gains(self) -> bool:
        """Whether a unit cost is negative. Otherwise some optimal flow has no cycle."""
        return bool(self.network.unit_cost.min(initial=0) < 0)

    @cached_property
    def spanning(self) -> bool:
        """Whether nearly every node has a supply or a demand, as in transportation."""
        return bool(np.count_nonzero(self.network.supply) > _SPANNING * self.network.nodes)

    @cached_property
    def backwards(self) -> bool:
        """Whether many sources feed one sink, which is one source with every arc turned round."""
        supply = self.network.supply
        return bool(np.count_nonzero(supply > 0) > 1 and np.count_nonzero(supply < 0) == 1)

    @cached_property
    def root(self) -> int | None:
        """The only source, or else the only sink. Sources with spare supply are one source, the hub."""
        ends = np.flatnonzero(self.network.supply < 0 if self.backwards else self.network.supply > 0)
        return int(ends[0]) if len(ends) == 1 else None

    @cached_property
    def can_bind(self) -> Mask:
        """The arcs on which a flow without cycles could want more than their capacity."""
        network = self.network
        passes_on, receives = np.zeros((2, network.nodes), np.bool_)
        passes_on[network.tail] = receives[network.head] = True
        most_in = np.where(passes_on, network.total_supply, -network.supply)
        most_out = np.where(receives, network.total_supply, network.supply)
        return network.capacity < np.minimum(most_in[network.head], most_out[network.tail]) - network.tolerance

    @cached_property
    def loose(self) -> bool:
        """Whether no capacity can bind."""
        return not self.can_bind.any()

    @cached_property
    def opposite(self) -> Indices:
        """For each arc, one that runs the other way, or -1. Pairs that could gain by both carrying flow have none."""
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
        """The few arcs, such as plants and depots, whose fixed costs dwarf those of the rest."""
        fixed_cost = self.network.fixed_cost
        sample = np.sort(fixed_cost[:: 1 + len(fixed_cost) // 100_000])
        return np.flatnonzero(fixed_cost > _COSTLY * sample[int(_USUAL * (len(sample) - 1))]).astype(np.int32)
