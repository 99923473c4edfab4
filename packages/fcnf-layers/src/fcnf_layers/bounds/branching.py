"""The bounder that rests on no tolerance: branch and bound on the arcs, in integers.

Its relaxation is only the linear one, so it is for tiny networks, and for small ones that HiGHS cannot resolve.
"""

import math
from dataclasses import dataclass

import numpy as np

from fcnf_core import Budget
from fcnf_layers.bounds.bounder import Bounding
from fcnf_layers.bounds.integer_flow import IntegerFlow
from fcnf_layers.bounds.proof import Proof


@dataclass(frozen=True)
class BranchingSettings:
    tiny_arcs: int = 32
    """With at most this many arcs left, the branching goes before all other bounders."""
    tiny_work: float = 0.01
    """That first try may take this much work."""
    most_arcs: int = 200
    """With at most this many arcs left, the branching takes the budget that all other bounders leave."""


_SETTINGS = BranchingSettings()
_WORK_PER_STEP = 4e-7

# Binary places of the integers. Standard form has flows and costs of ordinary size, so these are ample.
_AMOUNT_PLACES, _SLOPE_PLACES = 96, 128
_COST_PLACES = _AMOUNT_PLACES + _SLOPE_PLACES


def settle_tiny(bounding: Bounding, budget: Budget) -> None:
    if bounding.proof.arcs_left <= _SETTINGS.tiny_arcs:
        _Tree(bounding.proof).search(bounding, budget, _SETTINGS.tiny_work)


def settle_small(bounding: Bounding, budget: Budget) -> None:
    if bounding.proof.arcs_left <= _SETTINGS.most_arcs:
        _Tree(bounding.proof).search(bounding, budget, math.inf)


@dataclass(frozen=True)
class _Node:
    bound: int
    relaxation: IntegerFlow
    paid: frozenset[int]
    """The fixed costs of these arcs are in the bound. The other arcs pay in proportion to their flow."""


class _Tree:
    """Searches depth first, and takes the child with the lower bound first.

    Every cost is rounded down on its way in.
    """

    def __init__(self, proof: Proof) -> None:
        self._proof, self._arcs = proof, np.flatnonzero(proof.capacity)
        network = proof.network.restricted(self._arcs)
        self._capacity = [_integer(most, _AMOUNT_PLACES) for most in proof.capacity[self._arcs].tolist()]
        self._unit_cost = [_integer(cost, _SLOPE_PLACES) for cost in network.unit_cost.tolist()]
        self._fixed_cost = [_integer(cost, _COST_PLACES) for cost in network.fixed_cost.tolist()]
        self._spread = [fixed // most for fixed, most in zip(self._fixed_cost, self._capacity, strict=True)]
        self._dust = _integer(network.tolerance, _AMOUNT_PLACES)
        supply = [_integer(amount, _AMOUNT_PLACES) for amount in network.supply.tolist()]
        ends = list(zip(network.tail.tolist(), network.head.tolist(), strict=True))
        slopes = [cost + spread for cost, spread in zip(self._unit_cost, self._spread, strict=True)]
        self._open: list[_Node] = []
        self._least_leaf = math.inf
        self._steps = 500
        self._add(IntegerFlow(supply, ends, self._capacity, slopes, self._dust), frozenset(), 0)

    def search(self, bounding: Bounding, budget: Budget, most_work: float) -> None:
        charged = 0
        while self._open and _WORK_PER_STEP * charged < most_work and bounding.going(budget):
            if _real(self._open[-1].bound) <= self._proof.cutoff:
                self._branch(self._open.pop())
            else:
                self._open.pop()
            budget.charge(_WORK_PER_STEP * (self._steps - charged))
            charged = self._steps
        self._proof.raise_bound(min([self._least_leaf, *(_real(node.bound) for node in self._open)]))

    def _branch(self, node: _Node) -> None:
        """Offers the node's flow. Then the arc that has most left to pay is either closed, or paid for."""
        flow = node.relaxation.flow
        unpaid = {
            arc: self._fixed_cost[arc] - self._spread[arc] * amount
            for arc, amount in enumerate(flow)
            if amount > self._dust and self._fixed_cost[arc] and arc not in node.paid
        }
        if _real(node.bound + sum(unpaid.values())) < self._proof.cutoff:
            whole = np.zeros(self._proof.network.arcs)
            whole[self._arcs] = [amount / 2**_AMOUNT_PLACES for amount in flow]
            self._proof.offer(whole)
        if not unpaid:
            self._least_leaf = min(_real(node.bound), self._least_leaf)
            return
        arc, paid_so_far = max(unpaid, key=unpaid.__getitem__), node.bound - node.relaxation.cost
        closed, opened, siblings = node.relaxation.copy(), node.relaxation.copy(), len(self._open)
        closed.close(arc)
        self._add(closed, node.paid, paid_so_far)
        opened.set_cost(arc, self._unit_cost[arc])
        self._add(opened, node.paid | {arc}, paid_so_far + self._fixed_cost[arc])
        self._open[siblings:] = sorted(self._open[siblings:], key=lambda child: -child.bound)

    def _add(self, relaxation: IntegerFlow, paid: frozenset[int], fixed_cost: int) -> None:
        if relaxation.balance():
            self._open.append(_Node(relaxation.cost + fixed_cost, relaxation, paid))
        self._steps += relaxation.steps + 30 + len(self._arcs) // 4


def _integer(value: float, places: int) -> int:
    numerator, denominator = value.as_integer_ratio()
    return (numerator << places) // denominator


def _real(cost: int) -> float:
    return cost / (1 << _COST_PLACES)
