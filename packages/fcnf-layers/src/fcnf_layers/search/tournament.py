"""The tournament that gives time to the styles that do best on the network at hand."""

from collections.abc import Sequence

import numpy as np

from fcnf_core import Floats
from fcnf_layers.search.settings import SELECTION
from fcnf_layers.search.technique import Move


class Tournament:
    """Remembers how each style has placed among runs of equal length."""

    def __init__(self, styles: list[Move]) -> None:
        self.styles = [style for style in styles if not style.guided] or styles
        self._late = [style for style in styles if style not in self.styles]
        self._founders, self._late_trials = len(self.styles), 0
        self._standing = np.zeros(len(self.styles))  # 0 for a style that always wins, 1 for one that always comes last

    def admit_guided(self) -> None:
        """Lets in the styles that waited for the duals."""
        if self._late and len(self.styles) == self._founders:
            self.styles = self.styles + self._late
            ahead = np.full(len(self._late), self._standing.min() - SELECTION.head_start)
            self._standing = np.append(self._standing, ahead)

    def trial(self) -> list[Move]:
        """Returns the styles that joined late and the leader of the others, for a few rounds, and then none."""
        if len(self.styles) == self._founders or self._late_trials == SELECTION.late_trials:
            return []
        self._late_trials += 1
        return [*self._late, self.styles[int(self._standing[: self._founders].argmin())]]

    def draw(self, count: int, rng: np.random.Generator, boldness: float = 0) -> list[Move]:
        """Draws styles at random. It favours the leaders, and the more so the greater the `boldness`."""
        weight = np.exp(-SELECTION.pressure * (1 + boldness) * (self._standing - self._standing.min()))
        return [self.styles[index] for index in rng.choice(len(self.styles), count, p=weight / weight.sum())]

    def rivals(self, rng: np.random.Generator) -> list[Move]:
        """Returns the leader and one other."""
        order = np.argsort(self._standing + rng.uniform(0, 0.3, len(self.styles)))
        return [self.styles[index] for index in order[:2]]

    def record(self, styles: Sequence[Move], costs: Floats) -> None:
        spread, memory = np.ptp(costs), SELECTION.memory
        if len(set(styles)) > 1 and spread > 1e-12 * abs(costs[0]):
            for style, cost in zip(styles, costs, strict=True):
                index, place = self.styles.index(style), (cost - costs.min()) / spread
                self._standing[index] = memory * self._standing[index] + (1 - memory) * np.sqrt(place)
