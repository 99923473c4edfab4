"""What the Lagrangian bounds have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Self

import numpy as np

from fcnf_core.network import Floats, Network


class Dual(ABC):
    """A bound on the flows of a network in standard form that fit within `capacity` and cost at most `cutoff`.

    It may leave out a flow that is not a vertex, or that has a cycle which gains nothing, since some optimal flow
    is neither. As the bound rises, it lowers `capacity`, to zero on the arcs that those flows cannot use.
    """

    def __init__(self, network: Network, capacity: Floats, cutoff: float) -> None:
        self.network = network
        self.capacity = capacity.copy()
        self.cutoff = cutoff
        """The caller may lower it at any time."""
        self.bound = -math.inf
        self.opening_cost = np.zeros(network.arcs)
        """What opening each arc adds to the bound, at the latest prices."""

    @property
    def refuted(self) -> bool:
        """Whether it has shown that there is no such flow."""
        return self.bound > self.cutoff

    @property
    def narrows(self) -> bool:
        """Whether a lower cutoff lets it rule out much more."""
        return False

    @property
    def choices(self) -> int:
        """How much it has yet to rule out. Only the change in this number means anything."""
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

    def below(self, cutoff: float) -> Self:
        """An independent copy with a lower cutoff, made between two calls of `improve`. Only if it `narrows`."""
        raise NotImplementedError

    @abstractmethod
    def suggest(self) -> Floats:
        """The flow that the prices point to. It may not balance, nor keep within the capacities."""
