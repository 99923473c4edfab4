"""A mixed-integer program, and the draft in which the readers of MPS and LP files collect one."""

import math
from collections.abc import Set
from dataclasses import dataclass, field
from operator import itemgetter
from typing import NamedTuple

from fcnf.errors import InputError, note, suggestion
from fcnf_core import UNLIMITED

_COLUMN = itemgetter(0)


class Column(NamedTuple):
    name: str
    cost: float
    lower: float
    upper: float
    is_integer: bool


class Row(NamedTuple):
    name: str
    lower: float
    upper: float
    entries: list[tuple[int, float]]
    """A column's position, and its coefficient."""

    @property
    def is_limited(self) -> bool:
        return self.lower > -math.inf or self.upper < math.inf

    @property
    def is_equation(self) -> bool:
        return self.lower == self.upper

    @property
    def is_range(self) -> bool:
        return -math.inf < self.lower < self.upper < math.inf

    @property
    def is_even(self) -> bool:
        """Whether its coefficients all have one size."""
        return len({abs(value) for _, value in self.entries}) <= 1

    @property
    def columns(self) -> frozenset[int]:
        return frozenset(map(_COLUMN, self.entries))

    def is_helped_by(self, coefficient: float) -> bool:
        """Whether more of a variable with this coefficient could be needed to keep the row."""
        return math.isfinite(self.lower if coefficient > 0 else self.upper)

    def holds_any(self, columns: Set[int]) -> bool:
        return not columns.isdisjoint(map(_COLUMN, self.entries))


@dataclass(frozen=True)
class Program:
    """Always one to minimise."""

    source: str
    columns: list[Column]
    rows: list[Row]
    constant: float
    is_ours: bool
    """Whether fcnf wrote it, so that its rows are known to be outflow less inflow."""


@dataclass(slots=True)
class Variable:
    position: int
    cost: float = 0.0
    is_integer: bool = False
    bounds: dict[str, float] = field(default_factory=dict)
    """Those of `lower` and `upper` that the file states."""
    usual: tuple[float, float] = (0.0, math.inf)
    """The bounds where it does not."""


class Draft:
    def __init__(self, source: str) -> None:
        self.source = source
        self.line = 0
        """Where the reader is, for errors."""
        self.variables: dict[str, Variable] = {}
        self.rows: list[Row] = []
        self.constant = 0.0
        self.maximises = False

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.source}, line {self.line}: {cause}")

    def misfit(self, cause: str) -> InputError:
        return self.error(f"is not a fixed-charge network: {cause}")

    def variable(self, name: str) -> Variable:
        """Added, if it is new."""
        if (variable := self.variables.get(name)) is None:
            variable = self.variables[name] = Variable(len(self.variables))
        return variable

    def bound(self, name: str, side: str, value: float) -> None:
        """Solvers differ on whether the first or the last of two bounds holds."""
        if (earlier := self.variable(name).bounds.setdefault(side, limit(value))) != limit(value):
            raise self.error(f"{name} is given two {side} bounds, {earlier:.12g} and {value:.12g}; keep one")

    def program(self, is_ours: bool = False) -> Program:
        if not self.variables and not self.rows:
            raise InputError(f"{self.source}: holds no model")
        if self.maximises:
            note(f"{self.source}: maximises its objective, so costs and bounds are reported with the opposite sign")
        sign, columns = -1.0 if self.maximises else 1.0, []
        for name, variable in self.variables.items():
            lower, upper = map(variable.bounds.get, ("lower", "upper"), variable.usual)
            columns.append(Column(name, sign * variable.cost + 0.0, lower, upper, variable.is_integer))
        program = Program(self.source, columns, self.rows, sign * self.constant, is_ours)
        if not is_ours:
            _note_loose_variables(program)
        return program


def limit(value: float) -> float:
    return math.copysign(math.inf, value) if abs(value) >= UNLIMITED else value


def _note_loose_variables(program: Program) -> None:
    """A mistyped name makes a new variable, and leaves one of the two out of the flow."""
    columns, in_rows, in_balances = program.columns, set[int](), set[int]()
    for row in program.rows:
        in_rows.update(positions := [position for position, _ in row.entries])
        if len(positions) != 2 or columns[positions[0]].is_integer == columns[positions[1]].is_integer:
            in_balances.update(positions)
    loose = [
        column.name
        for position, column in enumerate(columns)
        if position not in (in_rows if column.is_integer else in_balances)
        and column.lower < column.upper
        and (column.cost or position in in_rows)
    ]
    if loose:
        others = (column.name for column in columns[:10_000] if column.name != loose[0])
        more = f", nor are {len(loose) - 1:,} more" if len(loose) > 1 else ""
        note(f"{program.source}: {loose[0]} is not tied to the flow at any node{more}{suggestion(loose[0], others)}")
