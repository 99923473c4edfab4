"""The mixed-integer model of a network, to which stronger relaxations add their rows and columns."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fcnf_core import Floats, Indices, Network
from fcnf_layers.bounds.grid import common_step

_LEAST_AMOUNT = 1e-3
_GREATEST_AMOUNT = 1e7
_GREATEST_COST = 1e11

Numbers = NDArray[np.integer]
Term = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Entries of a block of rows: the rows, counted within the block, the columns and the coefficients."""


class Model:
    """Columns `flow[i]` and `opening[i]` for each of `arcs`, with conservation and `flow <= capacity * opening`.

    The arcs are those of the whole network that have some `capacity`.
    """

    def __init__(self, whole: Network, capacity: Floats) -> None:
        self.arcs = np.flatnonzero(capacity)
        self.flow_unit = unit = _flow_unit(whole, capacity[self.arcs])
        self.network = network = whole.restricted(self.arcs).replace(
            supply=whole.supply / unit, capacity=capacity[self.arcs] / unit, unit_cost=whole.unit_cost[self.arcs] * unit
        )
        self.cost, self.upper, self.row_lower, self.row_upper = (np.empty(0) for _ in range(4))
        self._entries: list[tuple[Numbers, Numbers, Floats]] = []
        self.flow = self.add_columns(network.capacity, network.unit_cost)
        self.opening = self.add_columns(np.ones(network.arcs), network.fixed_cost)
        self.lower = np.zeros(network.arcs)
        """Of the openings."""
        self.add_rows(network.supply, network.supply, (network.tail, self.flow, 1.0), (network.head, self.flow, -1.0))
        each = np.arange(network.arcs)
        self.add_rows(-np.inf, np.zeros(network.arcs), (each, self.flow, 1.0), (each, self.opening, -network.capacity))

    @property
    def size(self) -> int:
        """The number of matrix entries."""
        return sum(len(rows) for rows, _, _ in self._entries)

    @property
    def trustworthy(self) -> bool:
        """Whether its smallest amounts are clear of HiGHS's tolerances."""
        amounts = np.abs(np.concatenate([self.network.supply, self.network.capacity]))
        return bool(amounts.min(initial=np.inf, where=amounts > 0) >= _LEAST_AMOUNT / 100)

    def cost_unit(self, cost: float) -> float:
        """A power of two in which HiGHS's tolerance on unit costs, times any flow, is nothing beside this cost."""
        dearest = float(np.abs(self.cost).max()) or 1.0
        unit = max((abs(cost) or dearest) / (100 * self.network.capacity.max()), dearest / _GREATEST_COST)
        return 2.0 ** math.floor(math.log2(min(unit, 1)))

    def add_columns(self, upper: Floats, cost: ArrayLike = 0.0) -> Numbers:
        """Adds continuous columns from zero to `upper`, and returns their numbers."""
        first = len(self.cost)
        self.cost = np.concatenate([self.cost, np.broadcast_to(cost, upper.shape)])
        self.upper = np.concatenate([self.upper, upper])
        return np.arange(first, len(self.cost))

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, *terms: Term) -> None:
        """Adds a block of rows. No row may name a column twice."""
        for term in terms:
            rows, columns, values = np.broadcast_arrays(*term)
            self._entries.append((rows + len(self.row_lower), columns, values))
        lower, upper = np.broadcast_arrays(lower, upper)
        self.row_lower = np.concatenate([self.row_lower, lower])
        self.row_upper = np.concatenate([self.row_upper, upper])

    def add_sums(self, totals: Numbers, which: Numbers, parts: Numbers, weights: ArrayLike) -> None:
        """Makes each column of `totals` the weighted sum of the `parts` that name it in `which`."""
        self.add_rows(np.zeros(len(totals)), 0.0, (np.arange(len(totals)), totals, -1.0), (which, parts, weights))

    def by_column(self) -> tuple[Indices, Indices, Floats]:
        """The matrix in compressed sparse columns: starts, rows and values."""
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        order = np.argsort(columns, kind="stable")
        starts = np.searchsorted(columns[order], np.arange(len(self.cost) + 1))
        return starts.astype(np.int32), rows[order].astype(np.int32), values[order].astype(np.float64)


def _flow_unit(network: Network, capacity: Floats) -> float:
    """A power of two that lifts the smallest amounts clear of HiGHS's tolerances, as far as the largest allow."""
    if not len(capacity):
        return 1.0
    differences = np.diff(np.unique(np.abs(np.append(network.supply, 0))))
    finest = common_step(np.concatenate([network.supply, capacity])) or min(
        capacity.min(), differences.min(initial=np.inf, where=differences > network.tolerance)
    )
    return 2.0 ** math.floor(math.log2(min(max(finest / _LEAST_AMOUNT, capacity.max() / _GREATEST_AMOUNT), 1)))
