"""What the Lagrangian bounds have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import ClassVar, Self

import numpy as np

from fcnf_core.network import Floats, Network


class Dual(ABC):
    """A dual bounds the flows of a network in standard form that fit within `capacity` and cost at most `cutoff`.

    It may leave out a flow that is not a vertex, or that has a cycle whose cost is not negative, since some optimal
    flow is neither. As the bound rises, it lowers `capacity`, to zero on the arcs that those flows cannot use.

    A new dual needs only `improve` and `suggest`. The other members tell the bounders what more it can do.
    """

    ignores_capacities: ClassVar[bool] = False
    """Such a dual is very strong where no capacity can bind, and may be weak elsewhere."""
    prices_amounts: ClassVar[bool] = False
    """Such a dual has a price for each amount on each arc, so it already sees what node patterns would show."""

    def __init__(self, network: Network, capacity: Floats, cutoff: float) -> None:
        self.network = network
        self.capacity = capacity.copy()
        self.cutoff = cutoff
        """The caller may lower it at any time."""
        self.bound = -math.inf
        self.opening_cost = np.zeros(network.arcs)
        """Opening each arc adds this much to the bound, at the latest prices."""

    @property
    def refuted(self) -> bool:
        """Whether it has shown that no flow is within the capacity and the cutoff."""
        return self.bound > self.cutoff

    @property
    def narrows(self) -> bool:
        """Whether a lower cutoff lets it rule out much more."""
        return False

    @property
    def choices(self) -> int:
        """This counts what the dual has not yet ruled out, and so measures the size of a model of it."""
        return int(np.count_nonzero(self.capacity))

    @property
    def branches(self) -> bool:
        """Whether it is now small enough for `branch`."""
        return False

    @abstractmethod
    def improve(self, flow: Floats) -> Iterator[float]:
        """Raises the bound until that stops earning, and yields the work of each short slice. `flow` is a good one.

        A further call, once the last has run to its end, tries again from there with more patience.
        """

    def branch(self, flow: Floats, offer: Callable[[Floats], None]) -> Iterator[float]:
        """After `improve`, offers the best flow within the cutoff, or refutes that. The bound rises only at the end."""
        raise NotImplementedError

    def probe(self, flow: Floats) -> Iterator[float]:
        """After `improve`, tries to refute the cutoff, if it `branches`. It gives up at the first flow within that."""
        found: list[Floats] = []
        for work in self.branch(flow, found.append) if self.branches and not self.refuted else ():
            yield work
            if found:
                return

    def first_room(self, flow: Floats) -> float:
        """Returns the most by which the first cutoff for `below` should exceed the bound, given a good flow."""
        return math.inf

    def below(self, cutoff: float) -> Self:
        """Returns an independent copy with a lower cutoff, if the dual `narrows`. No ascent may be under way."""
        raise NotImplementedError

    @abstractmethod
    def suggest(self) -> Floats:
        """Returns the flow that the prices point to. It may not balance, nor keep within the capacities."""
