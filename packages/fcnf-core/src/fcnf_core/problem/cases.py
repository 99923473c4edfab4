"""Products and periods. A case is one product in one period, and its flow balances on its own."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fcnf_core.network import Floats, Indices, Selection


@dataclass(frozen=True, eq=False)
class Amounts:
    """What nodes give and ask for, in any order. No two rows have the same node, product and period."""

    node: Indices
    product: Indices
    period: Indices
    supply: Floats
    demand: Floats
    unmet_cost: Floats
    """It is infinite where the demand must be met, and at a node that has a `skip_cost`."""

    def __len__(self) -> int:
        return len(self.node)

    def __getitem__(self, rows: Selection) -> "Amounts":
        return Amounts(*(column[rows] for column in vars(self).values()))


@dataclass(frozen=True, eq=False)
class ProductCosts:
    """The unit costs of all products, on links or at nodes. Product `p` pays `table[row[p]]`, and infinity bars it."""

    row: Indices
    table: Floats
    """Its first row is for all the products that have no costs of their own."""

    @classmethod
    def of(cls, common: Floats, own: Mapping[int, Floats], products: int) -> "ProductCosts":
        row = np.zeros(products, np.int32)
        row[list(own)] = np.arange(1, len(own) + 1)
        return cls(row, np.array([common, *(np.where(np.isnan(cost), common, cost) for cost in own.values())]))

    def at(self, product: NDArray[np.integer], item: NDArray[np.integer]) -> Floats:
        cost: Floats = self.table[self.row[product], item]
        return cost


@dataclass(frozen=True, eq=False)
class Cases:
    """What is built serves every case. Products share each capacity, and each period has it afresh."""

    products: int
    weight: Floats
    """For each period, what its unit costs and its costs of unmet demand are multiplied by. It may be 0."""
    amounts: Amounts
    link_costs: Mapping[int, Floats] = field(default_factory=dict)
    """For the products that have unit costs of their own, one for each link. It is NaN where the link's holds."""
    site_costs: Mapping[int, Floats] = field(default_factory=dict)
    """The same for nodes."""

    def __len__(self) -> int:
        return self.products * self.periods

    @property
    def periods(self) -> int:
        return len(self.weight)

    @cached_property
    def of_amounts(self) -> NDArray[np.int64]:
        """The case of each row of the amounts."""
        return self.number(self.amounts.product, self.amounts.period)

    def number(self, product: NDArray[np.integer], period: NDArray[np.integer]) -> NDArray[np.int64]:
        """Cases count from 0, through the products of one period after another."""
        return period.astype(np.int64) * self.products + product

    def by_case(self, column: Floats) -> Floats:
        """The sum of a number for each row of the amounts, for each case."""
        return np.bincount(self.of_amounts, column, len(self)).astype(np.float64, copy=False)

    def by_period(self, column: Floats, nodes: int) -> Floats:
        """The same sum, with a row for each period and a column for each node."""
        return table_of(self.amounts.period, self.amounts.node, column, (self.periods, nodes))

    def peak(self, column: Floats, nodes: int) -> Floats:
        """The same sum for each node, in the period when it is largest there."""
        largest: Floats = self.by_period(column, nodes).max(axis=0)
        return largest

    def least_unmet_cost(self, nodes: int) -> Floats:
        """For each node, the lowest that any of its demands has."""
        rows, least = self.amounts, np.full(nodes, np.inf)
        np.minimum.at(least, rows.node[rows.demand > 0], rows.unmet_cost[rows.demand > 0])
        return least


def scaled(cost: Floats, factor: float) -> Floats:
    """An infinite cost stays infinite, even if the factor is 0."""
    product: Floats = np.multiply(cost, factor, out=cost.copy(), where=np.isfinite(cost))
    return product


def table_of(row: NDArray[np.integer], column: NDArray[np.integer], values: Floats, shape: tuple[int, int]) -> Floats:
    """A table in which each cell has the sum of the values that name it."""
    cells = np.bincount(row.astype(np.int64) * shape[1] + column, values, shape[0] * shape[1])
    return cells.astype(np.float64, copy=False).reshape(shape)
