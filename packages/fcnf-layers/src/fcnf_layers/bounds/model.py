"""The mixed-integer model of a network, to which stronger relaxations add their rows and columns."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fcnf_core import Floats, Indices, Network

Numbers = NDArray[np.integer]
Term = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Entries of a block of rows: the rows, counted within the block, the columns and the coefficients."""


class Model:
    """Columns `flow[arc]` and `opening[arc]`, with flow conservation and `flow <= capacity * opening`."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.cost, self.upper, self.row_lower, self.row_upper = (np.empty(0) for _ in range(4))
        self._entries: list[tuple[Numbers, Numbers, Floats]] = []
        self.flow = self.add_columns(network.capacity, network.unit_cost)
        self.opening = self.add_columns(np.ones(network.arcs), network.fixed_cost)
        self.lower = np.where(network.fixed_cost > 0, 0.0, 1.0)
        """Of the openings: an arc without a fixed cost is always open."""
        self.add_rows(network.supply, network.supply, (network.tail, self.flow, 1.0), (network.head, self.flow, -1.0))
        each = np.arange(network.arcs)
        self.add_rows(-np.inf, np.zeros(network.arcs), (each, self.flow, 1.0), (each, self.opening, -network.capacity))

    @property
    def size(self) -> int:
        """The number of matrix entries."""
        return sum(len(rows) for rows, _, _ in self._entries)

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

    def by_column(self) -> tuple[Indices, Indices, Floats]:
        """The matrix in compressed sparse columns: starts, rows and values."""
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        order = np.argsort(columns, kind="stable")
        starts = np.searchsorted(columns[order], np.arange(len(self.cost) + 1))
        return starts.astype(np.int32), rows[order].astype(np.int32), values[order].astype(np.float64)
