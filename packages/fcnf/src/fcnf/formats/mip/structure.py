"""Sorting a program's rows into the balances of nodes, the links of flows to their switches, and plain bounds."""

import math
from collections import Counter
from dataclasses import dataclass

from fcnf.errors import InputError
from fcnf.formats.deadline import paced
from fcnf.formats.mip.program import Program, Row


@dataclass(frozen=True)
class Balance:
    """`lower <= sum(sign * variable) <= upper`, where each sign is 1 or -1."""

    name: str
    lower: float
    upper: float
    signs: list[tuple[int, int]]

    def negated(self) -> "Balance":
        return Balance(self.name, -self.upper, -self.lower, [(column, -sign) for column, sign in self.signs])


def _is_limit(row: Row) -> bool:
    return len(row.entries) == 1 and row.lower < row.upper


class Structure:
    """Takes the rows in order, so that the first that does not fit is the one that is named."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self.lower = [column.lower for column in program.columns]
        self.upper = [column.upper for column in program.columns]
        self.switch_of: dict[int, int] = {}
        """For a flow, the binary variable that must be 1 for it to be positive."""
        self._switches: set[int] = set()
        self._balances: list[Balance] = []
        self._ends: list[list[tuple[int, int]]] = [[] for _ in program.columns]
        # A union-find forest over the balances. `_flipped` says whether one must have its parent's opposite sign.
        self._parent: list[int] = []
        self._flipped: list[bool] = []
        is_integer = [column.is_integer for column in program.columns]
        unswitched = (row for row in program.rows if not any(is_integer[column] for column, _ in row.entries))
        # An equation on one variable is a node with one arc, unless the variable has two other nodes.
        self._nodes_of = Counter(column for row in unswitched if not _is_limit(row) for column, _ in row.entries)
        for row in paced(program.rows):
            if row.lower > -math.inf or row.upper < math.inf:
                self._take(row)

    def balances(self) -> list[Balance]:
        """Signed so that each variable leaves at most one, with 1, and enters at most one, with -1."""
        flips = [self._root(node)[1] for node in range(len(self._balances))]
        return [balance.negated() if flip else balance for balance, flip in zip(self._balances, flips, strict=True)]

    def _take(self, row: Row) -> None:
        integers = [column for column, _ in row.entries if self._program.columns[column].is_integer]
        if _is_limit(row) or (len(row.entries) == 1 and (integers or self._nodes_of[row.entries[0][0]] > 2)):
            self._take_bound(row)
        elif integers:
            self._take_link(row, integers[0])
        else:
            self._take_balance(row)

    def _take_bound(self, row: Row) -> None:
        column, value = row.entries[0]
        lower, upper = sorted((row.lower / value, row.upper / value))
        self.lower[column], self.upper[column] = max(self.lower[column], lower), min(self.upper[column], upper)

    def _take_link(self, row: Row, switch: int) -> None:
        columns, weights = self._program.columns, dict(row.entries)
        if columns[switch].lower <= -1 or columns[switch].upper >= 2:
            raise self._misfit(row, f"{columns[switch].name} is an integer variable that is not binary")
        flows = [column for column in weights if not columns[column].is_integer]
        if len(weights) != 2 or len(flows) != 1:
            raise self._misfit(row, f"the binary {columns[switch].name} may only limit one flow, as in x - M y <= 0")
        flow, most = flows[0], -weights[switch] / weights[flows[0]]
        sides = sorted((row.lower / weights[flow], row.upper / weights[flow]))
        is_implied = sides[0] == -math.inf or (self.lower[flow] >= 0 and sides[0] <= -most)
        if most <= 0 or sides[1] != 0 or not is_implied:
            raise self._misfit(row, f"it ties {columns[flow].name} to {columns[switch].name}, but not as x - M y <= 0")
        if self.switch_of.get(flow, switch) != switch:
            raise self._misfit(row, f"{columns[flow].name} already has a binary variable")
        if flow not in self.switch_of and switch in self._switches:
            raise self._misfit(row, f"the binary {columns[switch].name} already opens another flow")
        self.switch_of[flow] = switch
        self._switches.add(switch)
        self.upper[flow] = min(self.upper[flow], most)

    def _take_balance(self, row: Row) -> None:
        scale = abs(row.entries[0][1]) if row.entries else 1.0
        if any(abs(value) != scale for _, value in row.entries):
            raise self._misfit(row, "its coefficients differ in size, so it is not the balance of a node")
        node, signs = len(self._balances), [(column, 1 if value > 0 else -1) for column, value in row.entries]
        self._balances.append(Balance(row.name, row.lower / scale, row.upper / scale, signs))
        self._parent.append(node)
        self._flipped.append(False)
        for column, sign in signs:
            name, ends = self._program.columns[column].name, self._ends[column]
            if len(ends) == 2:
                raise self._misfit(row, f"{name} is already in the balances of two nodes")
            if ends and not self._join(node, ends[0][0], must_differ=sign == ends[0][1]):
                raise self._misfit(row, f"no choice of signs makes {name} leave one node and enter another")
            ends.append((node, sign))

    def _join(self, node: int, other: int, must_differ: bool) -> bool:
        (root, flipped), (other_root, other_flipped) = self._root(node), self._root(other)
        if root == other_root:
            return (flipped != other_flipped) == must_differ
        self._parent[max(root, other_root)] = min(root, other_root)
        self._flipped[max(root, other_root)] = flipped ^ other_flipped ^ must_differ
        return True

    def _root(self, node: int) -> tuple[int, bool]:
        flipped = False
        while (parent := self._parent[node]) != node:
            self._flipped[node] ^= self._flipped[parent]  # path halving; a root is never flipped
            self._parent[node] = self._parent[parent]
            flipped ^= self._flipped[node]
            node = self._parent[node]
        return node, flipped

    def _misfit(self, row: Row, cause: str) -> InputError:
        return InputError(
            f"{self._program.source}: is not a fixed-charge network: row {row.name!r} does not fit: {cause}"
        )
