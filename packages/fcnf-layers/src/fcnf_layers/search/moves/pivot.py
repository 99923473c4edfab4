"""Pushes flow round the cycle that an arc closes in a spanning tree."""

from typing import Self

import numpy as np

from fcnf_core import Floats, Network, Structure
from fcnf_core.moves import Chain, Pivots
from fcnf_layers.search.moves.reroute import Reroute
from fcnf_layers.search.technique import Move


class Pivot(Move):
    name = "pivot"

    @staticmethod
    def spans(structure: Structure) -> bool:
        """Says whether flows are spanning trees of mostly paid arcs, which suits a move that opens one arc."""
        fixed_cost = structure.network.fixed_cost
        return structure.spanning and bool(2 * np.count_nonzero(fixed_cost) > len(fixed_cost))

    @classmethod
    def styles(cls, structure: Structure, disabled: frozenset[str]) -> list[Self]:
        styles, spanning = [], cls.spans(structure)
        if spanning or structure.has_negative_costs or Reroute.name in disabled:
            styles.append(cls(0.25, 0.05))
        if spanning and "rebate" not in disabled:
            styles += [cls(0.12, 0.035, rebate=0.47), cls(0.3, 0.11, rebate=0.25)]
        return styles

    def chain(self, network: Network, flow: Floats, potential: Floats, rebate: float, seed: int) -> Chain:
        return Pivots(network, flow, seed, rebate)
