"""Blocks of columns and rows, each for the chosen few of some links or nodes."""

import numpy as np
from numpy.typing import ArrayLike

from fcnf_core import Floats, Mask
from fcnf_layers.bounds.mip.program import Numbers, Program


class Blocks(Program):
    """Columns are listed in the shape of the mask that chose them, with -1 where there is none.

    Arguments broadcast, so what has a row for each period may stand beside what holds for all periods.
    """

    def columns_at(self, chosen: Mask, upper: ArrayLike, cost: ArrayLike = 0.0) -> Numbers:
        columns = np.full(chosen.shape, -1)
        columns[chosen] = self.add_columns(_at(chosen, upper), _at(chosen, cost))
        return columns

    def openings_at(self, chosen: Mask, upper: ArrayLike, cost: ArrayLike = 0.0, lower: ArrayLike = 0.0) -> Numbers:
        columns = np.full(chosen.shape, -1)
        columns[chosen] = self.add_openings(_at(chosen, upper), _at(chosen, cost), _at(chosen, lower))
        return columns

    def at_most(self, chosen: Mask, amount: Numbers, opening: Numbers, factor: Floats) -> None:
        """Each chosen amount is at most its opening times its factor."""
        self._gate(chosen, amount, opening, factor, -np.inf, 0.0)

    def at_least(self, chosen: Mask, amount: Numbers, opening: Numbers, factor: Floats) -> None:
        self._gate(chosen & (factor > 0), amount, opening, factor, 0.0, np.inf)

    def sum_by(self, owner: Numbers, chosen: Mask, least: ArrayLike, most: ArrayLike, columns: Numbers) -> None:
        """A row for each chosen owner, which limits the sum of the columns that it owns."""
        counts = chosen[owner] & (columns >= 0)
        terms = ((np.cumsum(chosen) - 1)[owner[counts]], columns[counts], 1.0)
        self.add_rows(_at(chosen, least), _at(chosen, most), terms)

    def _gate(self, chosen: Mask, amount: Numbers, opening: Numbers, factor: Floats, least: float, most: float) -> None:
        chosen, amount, opening, factor = np.broadcast_arrays(chosen, amount, opening, factor)
        each = np.arange(np.count_nonzero(chosen))
        terms = (each, amount[chosen], 1.0), (each, opening[chosen], -factor[chosen])
        self.add_rows(np.full(len(each), least), most, *terms)


def _at(chosen: Mask, values: ArrayLike) -> Floats:
    return np.broadcast_to(np.asarray(values, np.float64), chosen.shape)[chosen]
