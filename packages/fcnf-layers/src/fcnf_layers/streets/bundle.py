"""Prices for the capacities of one choice of plants, by the level method of Lemaréchal, Nemirovskii and Nesterov."""

from dataclasses import dataclass

import numpy as np

from fcnf_core import Floats


@dataclass(frozen=True)
class _Settings:
    aim: float = 0.5
    most_aim: float = 0.003
    """A move aims to gain that share of the gap, but at most this share of the cost."""
    halvings: int = 6
    """An aim that the planes rule out is halved, up to this many aims in all."""
    projections: int = 40
    overshoot: float = 1.1
    """Each projection goes this many times as far as the lowest plane asks."""


_SETTINGS = _Settings()
WORK_PER_MOVE = 2e-3


class Bundle:
    """Each bound at some prices, with the overloads of the tree that it points to, is a plane above all other bounds.

    That holds only roughly, so the planes choose prices and prove nothing.
    """

    def __init__(self, plants: int) -> None:
        self._slopes, self._heights = np.zeros((0, plants)), np.zeros(0)
        self._centre, self.best = np.zeros(plants), -np.inf
        """The highest bound so far."""
        self.is_settled = False
        """Whether the planes promised next to nothing at the last move."""

    def add(self, price: Floats, bound: float, overload: Floats) -> None:
        self._slopes = np.vstack([self._slopes, overload])
        self._heights = np.append(self._heights, bound - price @ overload)
        if bound > self.best:
            self.best, self._centre = bound, price

    def lift(self, amount: float) -> None:
        """Takes all bounds so far as higher by this amount, since later ones will be found more accurately."""
        self._heights += amount
        self.best += amount

    def next_prices(self, cost: float) -> Floats:
        """Returns prices near the best so far, at which the planes promise a good share of the gap to a plan's cost."""
        first = min(_SETTINGS.aim * max(cost - self.best, 0), _SETTINGS.most_aim * abs(cost))
        aims = first / 2 ** np.arange(_SETTINGS.halvings)
        price = next((price for aim in aims if (price := self._reaching(self.best + aim)) is not None), None)
        self.is_settled = price is None
        return self._centre if price is None else price

    def _reaching(self, level: float) -> Floats | None:
        """Moves from the best prices across the lowest plane, again and again, until all are at the level."""
        price = self._centre
        for _ in range(_SETTINGS.projections):
            lacking = level - self._heights - self._slopes @ price
            if lacking[lowest := lacking.argmax()] <= 0:
                return price
            slope = self._slopes[lowest] * ((price > 0) | (self._slopes[lowest] > 0))
            if not slope.any():
                return None
            price = np.maximum(price + _SETTINGS.overshoot * lacking[lowest] / (slope @ slope) * slope, 0)
        return None
