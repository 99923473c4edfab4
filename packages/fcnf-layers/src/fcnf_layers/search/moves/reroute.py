"""Lifts the flow off a few nearby paths, and sends it again by the cheapest ones."""

from dataclasses import dataclass
from typing import Self

from fcnf_core import Floats, Network, Structure
from fcnf_core.moves import Chain, Reroutes
from fcnf_layers.search.technique import Move


@dataclass(frozen=True)
class Reroute(Move):
    name = "reroute"

    breadth: float = 0.5
    """With this chance, a move lifts one more path."""
    depth: float = 0.0
    """With this chance, it lifts a path past the next junction."""

    @classmethod
    def styles(cls, structure: Structure, disabled: frozenset[str]) -> list[Self]:
        return [cls(0.3, 0.025), cls(0.35, 0.04, breadth=0.7, depth=0.3)]

    def chain(self, network: Network, flow: Floats, potential: Floats, rebate: float, seed: int) -> Chain:
        return Reroutes(network, flow, seed, potential, rebate, self.breadth, self.depth)
