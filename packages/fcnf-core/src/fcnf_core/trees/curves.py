"""What a street costs against its load. Streets with the same pipe sizes share a curve, which their lengths scale."""

from dataclasses import dataclass, replace

import numpy as np

from fcnf_core.network import Floats, Indices


@dataclass(frozen=True, eq=False)
class Curves:
    """Curve `c` is the straight pieces `first[c]` to `first[c + 1] - 1`, by rising load. The last has no end."""

    first: Indices
    high: Floats
    """The load at which the piece ends."""
    fixed_cost: Floats
    unit_cost: Floats
    arcs: Indices
    """It is 0 for an overload, which no plan may have. On a plain network it has a bit for each arc that is opened."""

    @property
    def last(self) -> Indices:
        """Each curve's last piece that is no overload."""
        return np.asarray(self.first[1:] - 1 - (self.arcs[self.first[1:] - 1] == 0), np.int32)

    @property
    def most_load(self) -> Floats:
        return self.high[self.last]


@dataclass(frozen=True, eq=False)
class Pieces:
    """A street pays its own `fixed_cost` and `unit_cost`, and its `length` times what its `curve` says."""

    curves: Curves
    curve: Indices
    length: Floats
    fixed_cost: Floats
    unit_cost: Floats

    @classmethod
    def unshared(cls, curves: Curves) -> "Pieces":
        """Each street has a curve to itself, which is all that it pays."""
        count = len(curves.first) - 1
        return cls(curves, np.arange(count, dtype=np.int32), np.ones(count), np.zeros(count), np.zeros(count))

    @property
    def is_constant(self) -> bool:
        """Whether no street's cost depends on its load."""
        curves = self.curves
        return len(curves.high) < len(curves.first) and not (curves.unit_cost.any() or self.unit_cost.any())

    @property
    def least_fixed_cost(self) -> Floats:
        """What each street costs at the least load."""
        return self.fixed_cost + self.length * self.curves.fixed_cost[self.curves.first[self.curve]]

    @property
    def least_unit_cost(self) -> Floats:
        """The lowest unit cost among each street's pieces."""
        least = np.minimum.reduceat(self.curves.unit_cost, self.curves.first[:-1])
        return np.asarray(self.unit_cost + self.length * least[self.curve])

    def share_at(self, load: float) -> Floats:
        """What each unit pays for a street that carries this load, or that is full if it holds less."""
        curves = self.curves
        below = np.add.reduceat((curves.high < load).astype(np.int32), curves.first[:-1])
        piece = np.minimum(curves.first[:-1] + below, curves.last)[self.curve]
        fixed_cost, unit_cost = self.length * curves.fixed_cost[piece], self.length * curves.unit_cost[piece]
        return np.asarray(
            self.unit_cost + unit_cost + (self.fixed_cost + fixed_cost) / curves.high[piece].clip(max=load)
        )

    def of(self, streets: Indices) -> "Pieces":
        columns = {name: getattr(self, name)[streets] for name in ("curve", "length", "fixed_cost", "unit_cost")}
        return replace(self, **columns)
