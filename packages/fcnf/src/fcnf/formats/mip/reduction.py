"""A program without what only stands in the way of its network: bounds written as rows, totals, and constants."""

import math
from collections import Counter, defaultdict

from fcnf.errors import InputError
from fcnf.formats.deadline import paced
from fcnf.formats.mip.program import Program, Row
from fcnf.variables import Definition

_NEARLY_WHOLE = 1e-9
_DEEPEST_TOTAL = 4
"""How far totals may be nested, as in `profit = income - cost` with `cost = fixed + variable`."""


class Reduction:
    """Columns keep their positions. Those in `fixed` and `definitions` are in none of the `rows`."""

    def __init__(self, program: Program) -> None:
        self.source, self.constant = program.source, program.constant
        self.names = [column.name for column in program.columns]
        self.lower = [column.lower for column in program.columns]
        self.upper = [column.upper for column in program.columns]
        self.cost = [column.cost for column in program.columns]
        self.integers = {position for position, column in enumerate(program.columns) if column.is_integer}
        self.fixed: dict[int, float] = {}
        self.definitions: list[Definition] = []
        """Each may use the variables that later ones define."""
        self.rows = [row for row in program.rows if row.is_limited]
        for row in self.rows:
            if not row.lower <= row.upper or row.lower == math.inf or row.upper == -math.inf:
                raise InputError(f"{self.source}: no value lies between the limits of row {row.name!r}")
        self._take_bounds()
        self._take_totals()
        self._take_constants()

    @property
    def columns(self) -> list[int]:
        """Those that are still to be decided."""
        gone = {*self.fixed, *(definition.variable for definition in self.definitions)}
        return [column for column in range(len(self.names)) if column not in gone]

    def is_binary(self, column: int) -> bool:
        return column in self.integers and (self.lower[column], self.upper[column]) == (0, 1)

    def require_room(self, column: int, lower: float, upper: float) -> None:
        if not lower <= upper or lower == math.inf or upper == -math.inf:
            raise InputError(f"{self.source}: {self.names[column]} must be at least {lower:g} and at most {upper:g}")

    def fix_idle_amounts(self) -> bool:
        """Fixes the amounts that are 0 or share no row, as the constants of Pyomo and Gurobi do. Says if any was."""
        tied = {column for row in self.rows if len(row.entries) > 1 for column, _ in row.entries}
        idle = {c for c in self.columns if c not in tied or self.lower[c] == self.upper[c] == 0} - self.integers
        for row in self.rows:
            if len(row.entries) == 1 and row.holds_any(idle):
                self._take_bound(row)
        for column in sorted(idle):
            self._fix_at_best(column)
        self._take_fixed_out()
        return bool(idle)

    def _loosened(self, row: Row) -> Row:
        """The row without any side that the bounds of its variables already keep."""
        least, most = self._activity(row.entries)
        lower, upper = -math.inf if least >= row.lower else row.lower, math.inf if most <= row.upper else row.upper
        return Row(row.name, lower, upper, row.entries)

    def _activity(self, entries: list[tuple[int, float]]) -> tuple[float, float]:
        least = most = 0.0
        for column, value in entries:
            low, high = value * self.lower[column], value * self.upper[column]
            least, most = least + min(low, high), most + max(low, high)
        return least, most

    def _take_bounds(self) -> None:
        """An equation on one flow is a node with one arc, unless the flow has two other nodes."""
        unswitched = (row for row in self.rows if not row.holds_any(self.integers))
        balances = (row for row in unswitched if len(row.entries) > 1 or row.is_equation)
        nodes_of = Counter(column for row in balances for column, _ in row.entries)
        rows, self.rows = self.rows, []
        for row in paced(rows):
            if len(row.entries) == 1 and (row.lower < row.upper or not 0 < nodes_of[row.entries[0][0]] <= 2):
                self._take_bound(row)
            else:
                self.rows.append(row)
        for column in sorted(self.integers):
            self._round_bounds(column)

    def _take_bound(self, row: Row) -> None:
        column, value = row.entries[0]
        lower, upper = sorted((row.lower / value, row.upper / value))
        self.lower[column], self.upper[column] = max(self.lower[column], lower), min(self.upper[column], upper)

    def _round_bounds(self, column: int) -> None:
        if math.isfinite(self.lower[column]):
            self.lower[column] = float(math.ceil(self.lower[column] - _NEARLY_WHOLE))
        if math.isfinite(self.upper[column]):
            self.upper[column] = float(math.floor(self.upper[column] + _NEARLY_WHOLE))
        self.require_room(column, self.lower[column], self.upper[column])

    def _take_totals(self) -> None:
        """Gives the cost of a variable that only adds others up to those others, and its bounds to their sum."""
        if all(len(row.entries) < 3 or row.is_even for row in self.rows):
            return
        rows_of: dict[int, list[int]] = defaultdict(list)
        for at, row in enumerate(paced(self.rows)):
            for column, _ in row.entries:
                rows_of[column].append(at)

        def is_total(column: int, at: int, depth: int) -> bool:
            row = self.rows[at]
            if column in self.integers or depth > _DEEPEST_TOTAL or not (row.is_equation or depth == 0):
                return False
            parts = (part for part, _ in row.entries if part != column and len(rows_of[part]) == 2)
            return _weighs_others(row, column) or any(
                is_total(part, sum(rows_of[part]) - at, depth + 1) for part in parts
            )

        waiting = [column for column, rows in rows_of.items() if len(rows) == 1]
        while waiting:
            if len(rows_of[column := waiting.pop()]) != 1:
                continue
            row = self.rows[at := rows_of[column][0]]
            if is_total(column, at, 0) and (side := self._side_met(row, column)) is not None:
                self.rows[at] = self._defined(column, row, side)
                for part in [column] if self.rows[at].is_limited else row.columns:
                    rows_of[part].remove(at)
                    waiting.append(part)
        self.rows = [row for row in self.rows if row.is_limited]

    def _side_met(self, row: Row, column: int) -> float | None:
        """The side at which the row ends up, if it is an equation or the variable's cost presses it there."""
        if row.is_equation:
            return row.lower
        value, cost = dict(row.entries)[column], self.cost[column]
        side = row.lower if cost * value > 0 else row.upper
        if not cost or math.isinf(side):
            return None
        others = self._activity([entry for entry in row.entries if entry[0] != column])
        least, most = sorted((side - total) / value for total in others)
        is_unhindered = least >= self.lower[column] if cost > 0 else most <= self.upper[column]
        return side if is_unhindered else None

    def _defined(self, column: int, row: Row, side: float) -> Row:
        """Returns what the variable's bounds ask of the rest of the row."""
        self.require_room(column, self.lower[column], self.upper[column])
        value = dict(row.entries)[column]
        offset = side / value
        terms = [(other, -weight / value) for other, weight in row.entries if other != column]
        self.definitions.append(Definition(column, offset, terms))
        self.constant += self.cost[column] * offset
        for other, weight in terms:
            self.cost[other] += self.cost[column] * weight
        return self._loosened(Row(row.name, self.lower[column] - offset, self.upper[column] - offset, terms))

    def _take_constants(self) -> None:
        """Fixes each integer that has one value, or is in no row, or gains by rising and only eases its rows."""
        integers = self.integers
        self.rows = [self._loosened(row) if row.is_range and row.holds_any(integers) else row for row in self.rows]
        used, hindered = set[int](), set[int]()
        for row in paced(self.rows):
            for column, value in row.entries:
                if column in integers:
                    used.add(column)
                    if row.is_helped_by(-value):
                        hindered.add(column)
        for column in sorted(integers):
            gains_freely = self.cost[column] < 0 and column not in hindered
            if self.lower[column] == self.upper[column] or column not in used or gains_freely:
                self._fix_at_best(column)
        self._take_fixed_out()

    def _fix_at_best(self, column: int) -> None:
        lower, upper, cost = self.lower[column], self.upper[column], self.cost[column]
        self.require_room(column, lower, upper)
        value = upper if cost < 0 else lower if cost > 0 else min(max(0.0, lower), upper)
        if not math.isfinite(value):
            kind = "the integer " * (column in self.integers)
            raise InputError(f"{self.source}: is unbounded: nothing limits {kind}{self.names[column]}")
        self.fixed[column] = value
        self.constant += cost * value

    def _take_fixed_out(self) -> None:
        rows, self.rows = self.rows, []
        for row in rows:
            if self.fixed and row.holds_any(self.fixed.keys()):
                self._keep_rest(row)
            elif row.is_limited:
                self.rows.append(row)

    def _keep_rest(self, row: Row) -> None:
        known = math.fsum(value * self.fixed.get(column, 0.0) for column, value in row.entries)
        entries = [entry for entry in row.entries if entry[0] not in self.fixed]
        rest = Row(row.name, row.lower - known, row.upper - known, entries)
        if len(entries) == 1:
            self._take_bound(rest)
            if entries[0][0] in self.integers:
                self._round_bounds(entries[0][0])
        elif entries or max(rest.lower, -rest.upper) > _NEARLY_WHOLE * abs(known):
            self.rows.append(rest)


def _weighs_others(row: Row, column: int) -> bool:
    """Whether the row makes the variable a sum of several others at their prices, which no balance does."""
    own, others = dict(row.entries)[column], [value for other, value in row.entries if other != column]
    if len(set(map(abs, others))) > 1:
        return True
    return len(others) > 1 and all(value * own < 0 and value != -own for value in others)
