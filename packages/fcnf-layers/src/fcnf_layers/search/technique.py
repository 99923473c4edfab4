"""The interface of everything in the search's table."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from fcnf_core import Floats, Network, Structure

WORK_PER_STEP = 1e-9
"""Each step that a walk counts is this much work."""


class Walk(Protocol):
    """An anneal asks this of a Markov chain of flows. `fcnf_core.moves.Chain` is the base of those in Cython."""

    def advance(self, steps: int, temperature: float) -> int: ...
    def forget_best(self) -> None: ...
    def flow(self) -> Floats: ...
    def best_flow(self) -> Floats: ...


class SlicedWalk(ABC):
    """This is the base of walks in Python, whose moves are long and so are written as a generator."""

    def __init__(self, flow: Floats) -> None:
        self.current, self.temperature = flow.copy(), 0.0
        self._best, self._excess = flow, 0.0  # the excess is what the current flow costs above the best
        self._moves = self.moves()

    @abstractmethod
    def moves(self) -> Iterator[float]:
        """Moves for ever, and yields the work of each short slice."""

    def change(self, arcs: NDArray[np.intp], flow: Floats, rise: float) -> None:
        """Gives these arcs this flow, which raises the cost by so much."""
        self.current[arcs] = flow
        self._excess += rise
        if self._excess < 0:
            self.forget_best()

    def advance(self, steps: int, temperature: float) -> int:
        self.temperature, work = temperature, 0.0
        while work < steps * WORK_PER_STEP:
            work += next(self._moves)
        return int(work / WORK_PER_STEP)

    def forget_best(self) -> None:
        self._best, self._excess = self.flow(), 0.0

    def flow(self) -> Floats:
        return self.current.copy()

    def best_flow(self) -> Floats:
        return self._best


@dataclass(frozen=True)
class Move(ABC):
    """A move is a way to change a flow. An instance is one *style* of it: the move with its temperatures and settings.

    `hot`, `cold` and `rebate` are shares of the mean fixed cost of the open arcs.
    """

    name: ClassVar[str]
    arcs_per_node: ClassVar[int] = 8
    """An anneal sees about this many candidate arcs for each node."""
    regional: ClassVar[bool] = True
    """A regional move changes a flow only locally, so that threads can share a large network by regions."""
    guided: ClassVar[bool] = False
    """A guided move needs candidates that the duals have ranked. It waits for them, and for rounds of some length."""

    hot: float
    cold: float
    rebate: float = 0.0
    """Moves are judged as if every fixed cost were this much lower.

    Without that, the number of open arcs freezes while the chain is still too hot to care which arcs they are.
    """

    @classmethod
    @abstractmethod
    def styles(cls, structure: Structure, disabled: frozenset[str]) -> list[Self]:
        """Returns the styles that suit this structure, which may be none."""

    @abstractmethod
    def chain(self, network: Network, flow: Floats, potential: Floats, rebate: float, seed: int) -> Walk:
        """Returns a chain that starts from this flow, on a network of candidate arcs. `rebate` is in units of cost."""
