"""The integer variables that let flow through, which are the switches, and the rows in which they do it."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from fcnf.formats.deadline import paced
from fcnf.formats.mip.program import Row
from fcnf.formats.mip.reduction import Reduction

Terms = list[tuple[int, float]]


class Link(NamedTuple):
    """One side of a row, as two sums with positive weights: the flows, and the switches that they are compared with."""

    row: Row
    flows: Terms
    switches: Terms
    room: float
    """What the flows may come to with all the switches off."""

    def with_switches_on(self) -> Row:
        """What a link to one binary still asks when that is 1."""
        return Row(self.row.name, -math.inf, self.switches[0][1], self.flows)


class Links:
    """Sorts the rows of a program by what they do with switches."""

    def __init__(self, program: Reduction) -> None:
        self.switches = _switches(program)
        self.unswitched: list[Row] = []
        self.gates: dict[int, list[Link]] = defaultdict(list)
        """For a binary, the links `flows <= M y`. At 0 it shuts all their flows."""
        self.capacities: list[Link] = []
        """The links that buy capacity: in copies, in several sizes, or on top of what there is."""
        self.minimums: list[Link] = []
        """The links `flows >= L y`."""
        self.others: list[Row] = []
        for row in paced(program.rows):
            if not row.holds_any(self.switches):
                self.unswitched.append(row)
            elif not all(self._take(program, row, terms, side) for terms, side in _sides(row)):
                self.others.append(row)

    @property
    def has_shared_switches(self) -> bool:
        """Whether some switch acts on more than one flow."""
        return any(len(flows_of(links)) > 1 for links in (*self.gates.values(), *([link] for link in self.capacities)))

    def _take(self, program: Reduction, row: Row, terms: Terms, side: float) -> bool:
        parts: dict[tuple[bool, bool], Terms] = defaultdict(list)
        for column, value in terms:
            parts[column in self.switches, value > 0].append((column, abs(value)))
        is_most = parts.keys() == {(False, True), (True, False)}
        if side < 0 or not (is_most or parts.keys() == {(False, False), (True, True)}):
            return False
        link = Link(row, parts[False, is_most], parts[True, not is_most], side)
        switch, is_simple = link.switches[0][0], len(link.switches) == 1 and side == 0
        is_gate = is_most and is_simple and program.is_binary(switch)
        # A gate on one amount that may be negative shuts only its positive part.
        is_alone = is_gate and len(link.flows) == 1 and link.flows[0][0] not in program.integers
        if not (is_alone or all(program.lower[column] >= 0 for column, _ in link.flows)) or not (is_most or is_simple):
            return False
        (self.gates[switch] if is_gate else self.capacities if is_most else self.minimums).append(link)
        return True


def flows_of(links: list[Link]) -> frozenset[int]:
    return frozenset([column for link in links for column, _ in link.flows])


def _sides(row: Row) -> Iterator[tuple[Terms, float]]:
    """Each side of the row as `terms <= side`."""
    if row.upper < math.inf:
        yield row.entries, row.upper
    if row.lower > -math.inf:
        yield [(column, -value) for column, value in row.entries], -row.lower


def _switches(program: Reduction) -> set[int]:
    """Any other integer is a flow in whole units, as an assignment is. So is a switch that pays for being on."""
    rows = [row for row in program.rows if row.holds_any(program.integers)]
    found = {
        column
        for row in paced(rows)
        for terms, side in _sides(row)
        if side >= 0
        for column in _opening(program, row, terms, side)
        if program.lower[column] == 0 < program.upper[column] and program.cost[column] >= 0
    }
    # A site that is its own customer has one variable for both, and the customer's row needs it as a flow.
    assignments = [row.columns for row in rows if row.is_equation and row.lower and row.is_even]
    return found.difference(*(columns for columns in assignments if not columns <= found))


def _opening(program: Reduction, row: Row, terms: Terms, side: float) -> list[int]:
    """The integers that make room for the rest of `terms <= side`, unless they could as well be flows beside it."""
    giving = {column: -value for column, value in terms if value < 0}
    taking = {column: value for column, value in terms if value > 0}
    if not (giving and taking and giving.keys() <= program.integers) or (row.is_equation and len(giving) > 1):
        return []
    least, has_continuous = min(taking.values()), not taking.keys() <= program.integers
    if all(value > least or (value < least and has_continuous) for value in giving.values()):
        return list(giving)
    is_gate = len(giving) == 1 and side == 0 and not row.is_equation and all(map(program.is_binary, giving))
    return list(giving) if is_gate and (has_continuous or least in giving.values()) else []
