"""Choosing the rows that are the balances of nodes, and the units in which their variables are flows."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from fcnf.formats.deadline import paced
from fcnf.formats.mip.program import Row

SAME = 1e-10
"""Factors that differ by less than this share are one factor, which a file has written with a dozen digits."""


@dataclass(frozen=True)
class Balance:
    """`lower <= sum(sign * flow) <= upper`, where each sign is 1 or -1."""

    name: str
    lower: float
    upper: float
    signs: list[tuple[int, int]]

    def negated(self) -> "Balance":
        return Balance(self.name, -self.upper, -self.lower, [(column, -sign) for column, sign in self.signs])


class Balances:
    """Takes each row that fits beside those before it in `order`.

    A row fits if factors on the rows can make each variable leave at most one and enter at most one, by one amount.
    """

    def __init__(self, rows: Sequence[Row], order: Iterable[int], columns: int) -> None:
        self._rows = rows
        self._ends: list[list[tuple[int, float]]] = [[] for _ in range(columns)]
        # A union-find forest over the rows, with each one's factor as a multiple of its parent's.
        self._parent, self._factor = list(range(len(rows))), [1.0] * len(rows)
        self.taken = {at for at in paced(order) if self._take(at)}
        self.scale = [1.0] * columns
        """The flow that each unit of a variable stands for. It is a customer's demand, if the variable is a share."""
        self.nodes = self._signed(sorted(self.taken))
        """In the order of the rows."""

    @property
    def roots(self) -> list[int]:
        """For each node, a number that it shares with those that flows connect it to."""
        return [self._root(at)[0] for at in sorted(self.taken)]

    def _take(self, at: int) -> bool:
        row, factors = self._rows[at], dict[int, float]()
        unit = _unit(row)
        for column, value in row.entries:
            if len(ends := self._ends[column]) == 2:
                return False
            if ends:
                root, factor = self._root(ends[0][0])
                needed = -value / unit / (ends[0][1] * factor)
                if not math.isclose(factors.setdefault(root, needed), needed, rel_tol=SAME):
                    return False
        for root, factor in factors.items():
            self._parent[root], self._factor[root] = at, factor
        for column, value in row.entries:
            self._ends[column].append((at, value / unit))
        return True

    def _root(self, at: int) -> tuple[int, float]:
        factor = 1.0
        while (parent := self._parent[at]) != at:
            self._factor[at] *= self._factor[parent]  # path halving; a root's factor is 1
            self._parent[at] = self._parent[parent]
            factor *= self._factor[at]
            at = self._parent[at]
        return at, factor

    def _signed(self, taken: list[int]) -> list[Balance]:
        """In each connected part the first row keeps its sign, and the first uneven row keeps its units."""
        roots = {at: self._root(at) for at in taken}
        signs, units = dict[int, float](), dict[int, float]()
        for at, (root, factor) in roots.items():
            signs.setdefault(root, math.copysign(1.0, factor))
            if root not in units and not self._rows[at].is_even:
                units[root] = _unit(self._rows[at]) / abs(factor)
        balances = []
        for at, (root, factor) in paced(roots.items()):
            row, unit = self._rows[at], _unit(self._rows[at])
            size, sides = abs(factor) * units.get(root, 1.0), [row.lower / unit, row.upper / unit]
            if root in units:
                sides = [tidy(side * size) for side in sides]
                for column, value in row.entries:
                    self.scale[column] = tidy(abs(value) / unit * size)
            balance = Balance(row.name, sides[0], sides[1], [(c, 1 if value > 0 else -1) for c, value in row.entries])
            balances.append(balance if factor * signs[root] > 0 else balance.negated())
        return balances


def tidy(amount: float) -> float:
    """The amount without the rounding error that a change of units has left in it."""
    return float(f"{amount:.13g}")


def _unit(row: Row) -> float:
    return abs(row.entries[0][1]) if row.entries else 1.0
