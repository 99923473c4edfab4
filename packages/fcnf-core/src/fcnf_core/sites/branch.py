"""A part of the plans of a location problem."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fcnf_core.network import Floats, Indices
from fcnf_core.sites.location import LocationProblem

CLOSED, FREE, OPEN = -1, 0, 1


@dataclass(eq=False)
class Branch:
    lanes: Indices
    """The branch's plans may use these lanes, in the order of `LocationProblem.lanes`. None is from a closed site."""
    status: NDArray[np.int8]
    """Each site is `CLOSED`, `FREE` or `OPEN`."""
    price: Floats
    """Each customer has this price in the Lagrangian bound."""
    bound: float

    @classmethod
    def whole(cls, location: LocationProblem, price: Floats) -> Self:
        return cls(location.lanes, np.full(len(location.capacity), FREE, np.int8), price.copy(), 0.0)

    def keeping(self, lanes: Indices) -> Self:
        return type(self)(lanes, self.status.copy(), self.price.copy(), self.bound)

    def deciding(self, site: int, status: int, bound: float) -> Self:
        child = self.keeping(self.lanes if status == OPEN else self.lanes[self.lanes % len(self.status) != site])
        child.status[site], child.bound = status, max(bound, self.bound)
        return child
