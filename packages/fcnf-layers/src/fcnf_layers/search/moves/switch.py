"""Opens, closes or swaps one of the few arcs with a large fixed cost, and re-optimises all the rest."""

from typing import Self

import numpy as np

from fcnf_core import Floats, Network, Structure
from fcnf_core.moves import Chain, Reroutes, Switches
from fcnf_layers.search.technique import Move


class Switch(Move):
    name = "switch"
    arcs_per_node = 50  # the simplex chooses its own arcs, and needs those that only suit other open sets
    regional = False

    @classmethod
    def styles(cls, structure: Structure, disabled: frozenset[str]) -> list[Self]:
        return [cls(0.08, 0.01)] if len(structure.costly) else []

    def chain(self, network: Network, flow: Floats, potential: Floats, rebate: float, seed: int) -> Chain:
        costly = Structure(network).costly
        if not len(costly):  # among so few candidates, none stands out
            return Reroutes(network, flow, seed, potential, rebate)
        spread = network.fixed_cost / np.where(flow > 0, np.inf, network.capacity)
        spread[costly] = 0
        return Switches(network, flow, seed, network.unit_cost + spread, costly)
