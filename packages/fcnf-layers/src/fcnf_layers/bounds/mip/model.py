"""The mixed-integer model of a network, to which stronger relaxations add their rows and columns."""

import math
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fcnf_core import Floats, Indices, Mask, Network
from fcnf_layers.bounds.mip.resolution import USUAL_TOLERANCE, Resolution

_GREATEST_COST = 1e10
_LEAST_SCALE = 100.0  # so that the objective is far above its absolute tolerance, however small the columns
_CANCELLING_SHARE = 1e-3  # a cost that is less of what may cancel in it is no guide to the size of the terms

Numbers = NDArray[np.integer]
Term = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Entries of a block of rows: the rows, counted within the block, the columns and the coefficients."""


class Model:
    """Columns `flow[i]` and `opening[i]` for each of `arcs`, with conservation and `flow <= capacity * opening`.

    The arcs are those of the whole network that have some `capacity`. Without a `resolution` there are only the
    openings, and whoever adds the other columns keeps all amounts out of the matrix. An arc may be opened as many
    times as it has `copies`.
    """

    settings: ClassVar[dict[str, int]] = {}
    """The options of HiGHS that suit this kind of model."""

    def __init__(self, whole: Network, capacity: Floats, resolution: Resolution | None, copies: ArrayLike = 1) -> None:
        self.arcs = np.flatnonzero(capacity)
        self.flow_unit = unit = resolution.unit if resolution else 1.0
        self.tolerance = resolution.tolerance if resolution else USUAL_TOLERANCE
        self.network = network = whole.restricted(self.arcs).replace(
            supply=whole.supply / unit, capacity=capacity[self.arcs] / unit, unit_cost=whole.unit_cost[self.arcs] * unit
        )
        self.cost, self.upper, self.row_lower, self.row_upper = (np.empty(0) for _ in range(4))
        self._entries: list[tuple[Numbers, Numbers, Floats]] = []
        self.room = resolution.up(network.capacity) if resolution else network.capacity
        """The flow that each opening allows."""
        most_open = np.full(network.arcs, copies, np.float64)
        self.flow = self.add_columns(self.room * most_open, network.unit_cost) if resolution else np.arange(0)
        self.opening = self.add_columns(most_open, network.fixed_cost)
        self.lower = np.zeros(network.arcs)
        """Of the openings."""
        self.start: Floats | None = None
        """The openings of a known solution."""
        if resolution:
            least, most = -resolution.up(-network.supply), resolution.up(network.supply)
            self.add_rows(least, most, (network.tail, self.flow, 1.0), (network.head, self.flow, -1.0))
            each = np.arange(network.arcs)
            self.add_rows(-np.inf, np.zeros(network.arcs), (each, self.flow, 1.0), (each, self.opening, -self.room))

    @property
    def size(self) -> int:
        """The number of matrix entries."""
        return sum(len(rows) for rows, _, _ in self._entries)

    def flow_in(self, solution: Floats) -> Floats:
        """On each of `arcs`, in the network's units; zeros if the model has no flows."""
        return self.flow_unit * solution[self.flow] if len(self.flow) else np.zeros(len(self.arcs))

    def start_from(self, flow: Floats) -> None:
        """Takes a flow of the whole network as the solution to beat."""
        self.start = (flow[self.arcs] > 0).astype(np.float64)

    def design(self, solution: Floats, whole: Network) -> tuple[Mask, Floats]:
        """Returns the arcs of the whole network that a solution opens, and roughly their flows."""
        is_open, flow = np.zeros(whole.arcs, np.bool_), np.zeros(whole.arcs)
        flow[self.arcs] = self.flow_in(solution)
        is_open[self.arcs] = (solution[self.opening] > 0.5) | (self.network.fixed_cost == 0)
        return is_open | (flow > whole.tolerance), flow

    def objective(self, cost: float) -> tuple[float, Floats]:
        """A power of two in which HiGHS's tolerance on costs, times any column, is nothing beside this cost; and the
        columns' costs in that unit. Those too dear for its arithmetic are lowered, which keeps every bound true.
        """
        size = max(abs(cost), -_CANCELLING_SHARE * float(np.minimum(self.cost, 0) @ self.upper))
        size = size or float(self.cost.min(initial=1, where=self.cost > 0))
        unit = 2.0 ** math.floor(math.log2(min(size / (100 * max(self.upper.max(), _LEAST_SCALE)), 1)))
        return unit, np.minimum(self.cost / unit, max(_GREATEST_COST, 100 * size / unit))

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
