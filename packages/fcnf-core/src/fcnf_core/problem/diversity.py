"""Diversity: customers do not all peak at once, so what serves many of them may hold less than their sum."""

from dataclasses import dataclass

import numpy as np

from fcnf_core.network import Floats

FORMULAS = {
    "thermos": lambda n: 0.62 + 0.38 / n,
    "winter": lambda n: np.minimum(1, 0.449677646267461 + 0.551234688 / (1 + (n / 53.84382392) ** 1.762743268)),
}
"""The factor for n customers: that of THERMOS, and that of Winter, Haslauer and Obernberger (2001)."""


@dataclass(frozen=True)
class Diversity:
    """One of `FORMULAS` by its `name`, or else a table, which is linear between its rows and level beyond them.

    A table's `customers` rise. Its factors are above 0, at most 1, and never rise.
    """

    name: str | None = None
    customers: tuple[float, ...] = ()
    factor: tuple[float, ...] = ()

    def factors(self, most: int) -> Floats:
        """The factor for each count of customers from 0 to `most`. That for 0 is the one for 1."""
        counts = np.arange(most + 1.0).clip(min=1)
        found = np.interp(counts, self.customers, self.factor) if self.name is None else FORMULAS[self.name](counts)
        return np.asarray(found, np.float64)
