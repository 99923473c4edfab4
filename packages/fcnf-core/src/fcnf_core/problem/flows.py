"""The flows of a plan that has products or periods."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fcnf_core.network import Floats, Indices, Selection
from fcnf_core.problem.cases import table_of


@dataclass(frozen=True, eq=False)
class Flows:
    """An entry for each link, product and period that has flow. Make them with `of`."""

    link: Indices
    product: Indices
    period: Indices
    amount: Floats
    """It is negative where a two-way link runs from its head to its tail."""

    def __len__(self) -> int:
        return len(self.link)

    def __getitem__(self, entries: Selection) -> "Flows":
        return Flows(self.link[entries], self.product[entries], self.period[entries], self.amount[entries])

    @classmethod
    def of(cls, link: ArrayLike, product: ArrayLike, period: ArrayLike, amount: ArrayLike) -> "Flows":
        """Adds up the entries that repeat, drops zeros, and orders the rest by period, product and link.

        A single number stands for all entries.
        """
        *whole, amounts = np.broadcast_arrays(link, product, period, np.asarray(amount, np.float64))
        links, products, periods = (column.astype(np.int32) for column in whole)
        key = periods.astype(np.int64) * (int(products.max(initial=0)) + 1) + products
        key = key * (int(links.max(initial=0)) + 1) + links
        order = np.argsort(key, kind="stable")
        starts = np.flatnonzero(np.diff(key[order], prepend=-1))
        first, sums = order[starts], np.add.reduceat(amounts[order], starts)
        return cls(links[first], products[first], periods[first], sums)[sums != 0]

    @classmethod
    def by_period(cls, flow: Floats) -> "Flows":
        """Those of a single product, from a row of signed flows for each period."""
        period, link = np.nonzero(flow)
        return cls.of(link, 0, period, flow[period, link])

    @classmethod
    def none(cls) -> "Flows":
        return cls.of([], 0, 0, [])

    def total(self, links: int) -> Floats:
        """For each link, the sum of the products in the period when that is largest in size."""
        sums = table_of(self.period, self.link, self.amount, (int(self.period.max(initial=0)) + 1, links))
        return in_largest_period(sums)


def in_largest_period(flows: Floats) -> Floats:
    """From a row of signed flows for each period, returns each link's flow in the period when it is largest in size."""
    largest: Floats = flows[np.abs(flows).argmax(axis=0), np.arange(flows.shape[1])]
    return largest
