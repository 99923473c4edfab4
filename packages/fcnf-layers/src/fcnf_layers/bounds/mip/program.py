"""A mixed-integer program, as it is put together for HiGHS."""

import math
from collections.abc import Mapping
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fcnf_core import Floats, Indices

_GREATEST_COST = 1e10
_LEAST_SCALE = 100.0  # so that the objective is far above its absolute tolerance, however small the columns
_CANCELLING_SHARE = 1e-3  # a cost that is less of what may cancel in it is no guide to the size of the terms

Numbers = NDArray[np.integer]
Term = tuple[ArrayLike, ArrayLike, ArrayLike]
"""A term holds entries of a block of rows: their rows within the block, their columns and their coefficients."""


class Program:
    """Its columns are continuous amounts from zero upwards, and `opening`s, which take whole numbers."""

    settings: Mapping[str, object] = MappingProxyType({})
    """These options of HiGHS suit this kind of program."""

    def __init__(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self.cost, self.upper, self.row_lower, self.row_upper = (np.empty(0) for _ in range(4))
        self._entries: list[tuple[Numbers, Numbers, Floats]] = []
        self.opening: Numbers = np.arange(0)
        self.lower = np.zeros(0)
        """These are the lower bounds of the openings."""
        self.start: Floats | None = None
        """These are the openings of a known solution."""

    @property
    def size(self) -> int:
        """The number of matrix entries."""
        return sum(len(rows) for rows, _, _ in self._entries)

    def objective(self, cost: float) -> tuple[float, Floats]:
        """Returns a unit of cost for a solution of about this cost, and the columns' costs in that unit.

        The unit is a power of two in which HiGHS's tolerance, times any column, is negligible. Costs that are too high
        for its arithmetic are lowered, which keeps every bound true.
        """
        size = max(abs(cost), -_CANCELLING_SHARE * float(np.minimum(self.cost, 0) @ self.upper))
        size = size or float(self.cost.min(initial=1, where=self.cost > 0))
        unit = 2.0 ** math.floor(math.log2(min(size / (100 * max(self.upper.max(initial=0), _LEAST_SCALE)), 1)))
        return unit, np.minimum(self.cost / unit, max(_GREATEST_COST, 100 * size / unit))

    def add_columns(self, upper: Floats, cost: ArrayLike = 0.0) -> Numbers:
        """Adds continuous columns from zero to `upper`, and returns their numbers."""
        first = len(self.cost)
        self.cost = np.concatenate([self.cost, np.broadcast_to(cost, upper.shape)])
        self.upper = np.concatenate([self.upper, upper])
        return np.arange(first, len(self.cost))

    def add_openings(self, upper: Floats, cost: ArrayLike = 0.0, lower: ArrayLike = 0.0) -> Numbers:
        """Adds columns that take whole numbers, and returns their numbers."""
        columns = self.add_columns(upper, cost)
        self.opening = np.append(self.opening, columns)
        self.lower = np.append(self.lower, np.broadcast_to(lower, upper.shape))
        return columns

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, *terms: Term) -> None:
        """Adds a block of rows. No row may name a column twice."""
        for term in terms:
            rows, columns, values = np.broadcast_arrays(*term)
            self._entries.append((rows + len(self.row_lower), columns, values))
        lower, upper = np.broadcast_arrays(lower, upper)
        self.row_lower = np.concatenate([self.row_lower, lower])
        self.row_upper = np.concatenate([self.row_upper, upper])

    def add_slack(self, rows: Numbers, signs: Floats, cost: Floats) -> Numbers:
        """Adds a column to each of these rows, by which it may be missed at a cost."""
        starts, entries, values = self.by_column()
        span = np.bincount(entries, np.abs(values) * np.repeat(self.upper, np.diff(starts)), len(self.row_lower))
        sides = np.abs(np.nan_to_num([self.row_lower[rows], self.row_upper[rows]], posinf=0, neginf=0)).max(axis=0)
        columns = self.add_columns(span[rows] + sides, cost)
        self._entries.append((rows, columns, signs))
        return columns

    def add_sums(self, totals: Numbers, which: Numbers, parts: Numbers, weights: ArrayLike) -> None:
        """Makes each column of `totals` the weighted sum of the `parts` that name it in `which`."""
        self.add_rows(np.zeros(len(totals)), 0.0, (np.arange(len(totals)), totals, -1.0), (which, parts, weights))

    def by_column(self) -> tuple[Indices, Indices, Floats]:
        """Returns the matrix in compressed sparse columns: starts, rows and values."""
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        order = np.argsort(columns, kind="stable")
        starts = np.searchsorted(columns[order], np.arange(len(self.cost) + 1))
        return starts.astype(np.int32), rows[order].astype(np.int32), values[order].astype(np.float64)
