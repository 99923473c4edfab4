"""What plans cost against their totals, from which the next prices are read."""

import numpy as np

from fcnf_core import Floats

_MOST_PLANS = 2000
_SWEEPS = 4
_MOST_PIVOTS = 50


class Frontier:
    """The plans seen so far, each with its cost and its excess over every limit.

    Its prices are those at which these plans promise the best bound, as in Kelley's cutting planes.
    """

    def __init__(self, prices: Floats) -> None:
        self.prices = prices
        self._excess, self._costs = np.zeros((0, len(prices))), np.zeros(0)

    def add(self, excess: Floats, costs: Floats) -> None:
        """Takes a row of `excess` for each plan. Of too many, those that are dearest at the prices are forgotten."""
        self._excess, self._costs = np.vstack([self._excess, excess]), np.append(self._costs, costs)
        if len(self._costs) > _MOST_PLANS:
            cheapest = np.argsort(self._priced(self.prices), kind="stable")[: _MOST_PLANS // 2]
            kept = np.union1d(cheapest, [*self._excess.argmin(axis=0), self._costs.argmin()])
            self._excess, self._costs = self._excess[kept], self._costs[kept]

    def move_prices(self, raised: Floats) -> None:
        """Moves one price after another to its best. That of a limit which no plan keeps is `raised`."""
        prices = self.prices.copy()
        for limit in [*range(len(prices))] * (_SWEEPS if len(prices) > 1 else 1):
            prices[limit] = 0
            best = _best_price(self._excess[:, limit], self._priced(prices))
            prices[limit] = best if np.isfinite(best) else raised[limit]
        self.prices = prices

    @property
    def ceiling(self) -> float:
        """The highest bound that the prices could give. It is infinite while there is a limit that no plan keeps."""
        return float(self._priced(self.prices).min()) if (self._excess <= 0).any(axis=0).all() else np.inf

    def _priced(self, prices: Floats) -> Floats:
        return self._costs + self._excess @ prices


def _best_price(excess: Floats, costs: Floats) -> float:
    """Returns the price at which the cheapest plan within a limit costs as much as the cheapest beyond it.

    A plan that lies on the limit, as is usual with a count, stays the cheapest at higher prices. The price then goes
    into that range, so that a run does not end in a tie.
    """
    within, beyond = np.flatnonzero(excess <= 0), np.flatnonzero(excess > 0)
    if not len(within):
        return np.inf
    if costs[within].min() <= costs.min():
        return 0.0
    price = 0.0
    for _ in range(_MOST_PIVOTS):
        light, heavy = (plans[(costs + price * excess)[plans].argmin()] for plans in (within, beyond))
        before, price = price, float((costs[light] - costs[heavy]) / (excess[heavy] - excess[light]))
        if price == before:
            break
    if excess[light] < 0:
        return price
    highest = ((costs - costs[light])[excess < 0] / -excess[excess < 0]).min(initial=3 * price)
    return (price + float(highest)) / 2
