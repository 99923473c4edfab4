"""What plans cost against their totals, from which the next price is read."""

import numpy as np

from fcnf_core import Floats


class Frontier:
    """The lower convex hull of the plans seen so far, up to the cheapest. The totals rise along it, and the costs fall.

    Its slope at the limit is the price at which these plans promise the best bound, as in Kelley's cutting planes.
    """

    def __init__(self, most: float) -> None:
        self._most = most
        self._corners: list[tuple[float, float]] = []

    def add(self, totals: Floats, costs: Floats) -> None:
        points, corners = sorted([*self._corners, *zip(totals.tolist(), costs.tolist(), strict=True)]), self._corners
        corners.clear()
        for point in points:
            if corners and point[1] >= corners[-1][1]:
                continue
            while len(corners) > 1 and _saving(corners[-2], corners[-1]) <= _saving(corners[-1], point):
                corners.pop()
            corners.append(point)

    @property
    def price(self) -> float:
        """It is 0 if the cheapest plan keeps the limit, and infinite if no plan does."""
        within = sum(total <= self._most for total, _ in self._corners)
        if within == 0:
            return np.inf
        return 0.0 if within == len(self._corners) else _saving(*self._corners[within - 1 : within + 1])

    @property
    def ceiling(self) -> float:
        """No price can give a bound above this."""
        totals, costs = zip(*self._corners, strict=True)
        return float(np.interp(self._most, totals, costs, left=np.inf))


def _saving(lighter: tuple[float, float], heavier: tuple[float, float]) -> float:
    return (lighter[1] - heavier[1]) / (heavier[0] - lighter[0])
