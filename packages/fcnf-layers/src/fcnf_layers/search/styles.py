"""The ways to anneal, and the tournament that gives time to those that do best on the network at hand."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fcnf_core import Floats, Indices, Network

_SELECTIVITY = 4.0
_MEMORY = 0.6


@dataclass(frozen=True)
class Style:
    """A move and its settings. Temperatures are shares of the mean fixed cost of the open arcs."""

    move: Literal["pivot", "reroute", "switch"]
    hot: float
    cold: float
    rebate: float = 0.0
    """The share of that mean which each arc is let off. Without it, the number of open arcs freezes while the
    chain is still too hot to care which arcs they are."""
    breadth: float = 0.5
    depth: float = 0.0


def styles_for(network: Network, disabled: frozenset[str]) -> list[Style]:
    styles = [Style("reroute", 0.3, 0.025), Style("reroute", 0.35, 0.04, breadth=0.7, depth=0.3)]
    # A pivot opens one arc, so it suits a tree without idle arcs. Elsewhere it wins short runs and loses long ones.
    spanning = np.count_nonzero(network.supply) > 0.8 * network.nodes
    if spanning or (network.unit_cost < 0).any() or "reroute" in disabled:
        styles.append(Style("pivot", 0.25, 0.05))
    if spanning and "rebate" not in disabled:
        styles += [Style("pivot", 0.12, 0.035, rebate=0.47), Style("pivot", 0.3, 0.11, rebate=0.25)]
    if len(costly_arcs(network)):
        styles.append(Style("switch", 0.08, 0.01))
    if not (styles := [style for style in styles if style.move not in disabled]):
        raise ValueError("every move that suits this network is disabled")
    return styles


def costly_arcs(network: Network) -> Indices:
    """The few arcs, such as plants and depots, whose fixed costs dwarf those of the rest."""
    sample = np.sort(network.fixed_cost[:: 1 + network.arcs // 100_000])
    usual = sample[int(0.7 * (len(sample) - 1))]
    return np.flatnonzero(network.fixed_cost > 5 * usual).astype(np.int32)


class Tournament:
    """Remembers how each style has placed among runs of equal length."""

    def __init__(self, styles: list[Style]) -> None:
        self.styles = styles
        self._standing = np.zeros(len(styles))  # 0 for a style that always wins, 1 for one that always comes last

    def draw(self, count: int, rng: np.random.Generator, boldness: float = 0) -> list[Style]:
        """Favours the leaders, and the more so the more is at stake."""
        weight = np.exp(-_SELECTIVITY * (1 + boldness) * (self._standing - self._standing.min()))
        return [self.styles[index] for index in rng.choice(len(self.styles), count, p=weight / weight.sum())]

    def rivals(self, rng: np.random.Generator) -> list[Style]:
        """The leader and one other."""
        order = np.argsort(self._standing + rng.uniform(0, 0.3, len(self.styles)))
        return [self.styles[index] for index in order[:2]]

    def record(self, styles: Sequence[Style], costs: Floats) -> None:
        spread = np.ptp(costs)
        if len(set(styles)) > 1 and spread > 1e-12 * abs(costs[0]):
            for style, cost in zip(styles, costs, strict=True):
                index, place = self.styles.index(style), (cost - costs.min()) / spread
                self._standing[index] = _MEMORY * self._standing[index] + (1 - _MEMORY) * np.sqrt(place)
