"""Which arcs are options of one another."""

from collections.abc import Iterator

import numpy as np

from fcnf.columns import Arcs
from fcnf_core import Floats, Indices


class Groups:
    """The arcs that have rivals. An option that is alone in its group is an ordinary arc."""

    def __init__(self, arcs: Arcs) -> None:
        labels = () if arcs.option_of is None else arcs.option_of
        numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))} | {None: -1}
        number = np.fromiter(map(numbers.__getitem__, labels), np.int32, len(labels))
        self._arcs = arcs
        self.rows = np.flatnonzero((number >= 0) & (np.bincount(number + 1)[number + 1] > 1)).astype(np.int32)
        _, first, self.group = np.unique(number[self.rows], return_index=True, return_inverse=True)
        self.first = self.rows[first]
        """For each group, its first arc, whose direction is the group's."""
        self.tail, self.head = arcs.tail[self.first], arcs.head[self.first]
        self.sign = np.where(arcs.tail[self.rows] == self.tail[self.group], 1.0, -1.0)
        """For each of `rows`, -1 if it points against its group."""

    def __len__(self) -> int:
        return len(self.first)

    def faults(self) -> Iterator[tuple[int, str]]:
        """The first arc that breaks each rule, and the cause."""
        arcs, rows, group = self._arcs, self.rows, self.group
        tail, head = np.where(self.sign > 0, [arcs.tail[rows], arcs.head[rows]], [arcs.head[rows], arcs.tail[rows]])
        both_ways = np.bincount(group, arcs.two_way[rows] | (self.sign < 0)) > 0
        rules = {
            "has other ends than the first option of {!r}": (tail != self.tail[group]) | (head != self.head[group]),
            "has a min_flow, which leaves no choice among the options of {!r}": arcs.min_flow[rows] > 0,
            "has a negative unit_cost, so all the options of {!r} must run the same way": (
                (arcs.unit_cost[rows] < 0) & both_ways[group]
            ),
        }
        for cause, broken in rules.items():
            if broken.any() and arcs.option_of is not None:
                row = int(rows[broken.argmax()])
                yield row, cause.format(arcs.option_of[row])

    def net_flow(self, flow: Floats) -> Floats:
        """For each group, in its own direction."""
        return np.bincount(self.group, self.sign * flow[self.rows], len(self)).astype(np.float64)

    def crowded(self, flow: Floats) -> list[Indices]:
        """The arcs in use of each group that has more than one."""
        used = flow[self.rows] != 0
        used &= np.bincount(self.group, used)[self.group] > 1
        order = np.argsort(self.group[used], kind="stable")
        starts = np.flatnonzero(np.diff(self.group[used][order], prepend=-1))
        return np.split(self.rows[used][order], starts)[1:]
