"""Builds whole flows by belief propagation over the amounts on the candidate arcs.

It sees what annealing finds only by luck: which small groups of nodes balance exactly, and fit together.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from fcnf_core import Budget, Floats, Network, Structure
from fcnf_core.digits import common_step
from fcnf_core.messages import WORK_PER_STEP, Amounts, Beliefs, sweep_size
from fcnf_core.mincost.simplex import nearest_feasible
from fcnf_layers.search.graft import graft
from fcnf_layers.search.moves.reroute import Reroute
from fcnf_layers.search.technique import Move, SlicedWalk, Walk

_MOST_STEPS_PER_ARC = 4_000
_STEPS_PER_SLICE = 5e6


@dataclass(frozen=True)
class Propagate(Move):
    """Makes one attempt after another. Its temperature is the noise on the costs of each new attempt."""

    name = "propagate"
    guided = True

    trust: float = 0.93
    damping: float = 0.3
    reinforcement: float = 3.0
    """The rate of reinforcement rises evenly over an attempt's sweeps, and adds up to this."""
    sweeps: tuple[int, int] = (30, 200)
    """The first attempt has the first number of sweeps. Later ones have more by `growth`, up to the second."""
    growth: float = 1.25

    @classmethod
    def styles(cls, structure: Structure, disabled: frozenset[str]) -> list[Self]:
        """The move needs amounts of a few dozen steps at most, and many nodes that could balance each other."""
        network = structure.network
        if not structure.spanning or structure.root is not None or not network.fixed_cost.any():
            return []
        return [cls(0.06, 0.02)] if _unit(network, np.zeros(network.arcs)) else []

    def chain(self, network: Network, flow: Floats, potential: Floats, rebate: float, seed: int) -> Walk:
        if not (unit := _unit(network, flow)):
            return Reroute(self.hot, self.cold).chain(network, flow, potential, rebate, seed)
        return _Attempts(self, network, flow, Amounts.of(network, network.capacity, potential, unit, flow), seed)


def _unit(network: Network, flow: Floats) -> float:
    """Returns the step of the data's grid, or 0 if there is none or it is too fine."""
    step = common_step(np.concatenate([network.supply, network.capacity]))
    return (
        step
        if step and sweep_size(network, network.capacity, step, flow)[0] <= _MOST_STEPS_PER_ARC * network.arcs
        else 0
    )


class _Attempts(SlicedWalk):
    """Each attempt ends in a flow, which is grafted onto those before it. The given flow is not among them."""

    def __init__(self, style: Propagate, network: Network, flow: Floats, amounts: Amounts, seed: int) -> None:
        super().__init__(flow)
        self._style, self._network, self._amounts = style, network, amounts
        self._kernel = Beliefs(amounts, seed, style.trust, style.damping)
        self._found: Floats | None = None
        slices = math.ceil(sweep_size(network, network.capacity, amounts.unit, flow)[0] / _STEPS_PER_SLICE)
        self._slices = [(network.nodes * k // slices, network.nodes * (k + 1) // slices) for k in range(slices)]

    def forget_best(self) -> None:
        """No attempt began from the given flow, so there is nothing to forget."""

    def flow(self) -> Floats:
        return self.best_flow()

    def best_flow(self) -> Floats:
        if self._found is None:
            self._found = self._balanced(self._kernel.best_flow(), Budget())
        return self._found

    def moves(self) -> Iterator[float]:
        sweeps = float(self._style.sweeps[0])
        while True:
            wanted = yield from self._attempt(int(sweeps))
            flow = self._balanced(wanted, budget := Budget())
            self._found = flow if self._found is None else graft(self._network, self._found, flow)
            yield budget.work + 2e-4
            sweeps = min(self._style.growth * sweeps, self._style.sweeps[1])

    def _attempt(self, sweeps: int) -> Generator[float, None, Floats]:
        """Sweeps from fresh noise, and returns the amounts that came closest to balancing every node."""
        kernel, amounts, fewest = self._kernel, self._amounts, math.inf
        kernel.restart(int(min(self.temperature / amounts.quantum, amounts.typical)))
        for sweep in range(1, sweeps + 1):
            for start, stop in self._slices:
                kernel.listen(start, stop)
                yield 3e-6 + WORK_PER_STEP * kernel.take_steps()
            unbalanced = kernel.reinforce(2 * self._style.reinforcement * sweep / sweeps**2, amounts.typical)
            if unbalanced < fewest:
                fewest, closest = unbalanced, kernel.best_flow()
            if not unbalanced:
                break
        return closest

    def _balanced(self, wanted: Floats, budget: Budget) -> Floats:
        """Returns the feasible flow that opens the least beside the wanted arcs."""
        opening_cost = np.where(wanted > 0, 0, self._network.fixed_cost)
        flow = nearest_feasible(self._network, wanted, opening_cost, budget, 2 * self._amounts.unit)
        return self.current if flow is None else flow
