"""Smaller streets with the same trees, and the ways there and back."""

from dataclasses import replace

import numpy as np

from fcnf_core.network import Floats, Indices, Mask
from fcnf_core.trees.streets import Streets

_WORK_PER_STREET = 4e-7


class Reduction:
    """The `streets` that are left when dead ends are folded and runs are joined. Their best tree costs the same."""

    def __init__(self, larger: Streets) -> None:
        folded, self._kept, self._folded = larger.folded(np.full(larger.nodes, np.inf))
        self.streets, self._joined = folded.joined()
        self._count = len(larger.tail)
        self.work = 1e-3 + _WORK_PER_STREET * self._count

    @classmethod
    def serving(cls, larger: Streets, tree: Indices) -> "Reduction":
        """The customers of this tree must be served and no others may be, so that every dead end folds."""
        is_served = (tree >= 0) & (larger.demand > 0)
        prize, peaks = np.where(is_served, np.inf, 0.0), larger.peaks and larger.peaks.serving(is_served)
        return cls(replace(larger, demand=larger.demand * is_served, prize=prize, peaks=peaks))

    def to_larger(self, values: Floats, folded: float) -> Floats:
        """Gives each larger street the value of its run, or `folded` in a dead end that is served, or else 0."""
        larger = np.zeros(self._count)
        larger[self._kept], larger[self._folded] = np.append(values, 0)[self._joined], folded
        return larger

    def to_smaller(self, values: Floats) -> Floats:
        """Gives each run the least value among its larger streets."""
        smaller = np.full(len(self.streets.tail) + 1, np.inf)
        np.minimum.at(smaller, self._joined, values[self._kept])
        return smaller[:-1]

    def unfold(self, tree: Indices) -> Mask:
        """The larger streets that a tree stands for, with dead ends that it may not reach."""
        return self.to_larger(self.streets.mask_of(tree).astype(np.float64), 1.0) > 0

    def fold(self, chosen: Mask) -> Mask:
        """The runs that are chosen in full."""
        return self.to_smaller(chosen.astype(np.float64)) > 0
