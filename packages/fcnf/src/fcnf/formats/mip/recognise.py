"""The model that a mixed-integer program describes, found from its matrix and never from its names."""

import math
from typing import Any

import numpy as np

from fcnf.columns import Arcs, Nodes
from fcnf.errors import InputError
from fcnf.formats.collector import collector_paused
from fcnf.formats.deadline import paced
from fcnf.formats.encoding import read_text
from fcnf.formats.mip.lp import read_lp
from fcnf.formats.mip.mps import read_mps
from fcnf.formats.mip.program import Program
from fcnf.formats.mip.structure import Balance, Structure
from fcnf.formats.source import Source
from fcnf.formats.suffixes import suffix_of
from fcnf.formats.tables.table import unused
from fcnf.model import Model, model_of
from fcnf.variables import Variables

_ARC_FIELDS = ("tail", "head", "min_flow", "capacity", "unit_cost", "fixed_cost")


@collector_paused()
def read_network(source: Source) -> Model:
    """Each balance row is a node. One more, the outside, is the far end of slacks and of variables in one row."""
    read = read_lp if suffix_of(source.path) == ".lp" else read_mps
    return _Builder(read(str(source.path), read_text(source.path, source.encoding))).model()


class _Builder:
    def __init__(self, program: Program) -> None:
        self._program, self._structure = program, Structure(program)
        self._balances = self._structure.balances()
        if not program.is_ours and _has_more_sources_than_sinks(self._balances):
            # Reversing every arc gives the same program, and few sources make for better bounds.
            self._balances = [balance.negated() for balance in self._balances]
        self._outside = len(self._balances)
        self._arcs: list[tuple[float, ...]] = []
        self._labels: list[str | None] = []
        self._constant_cost = program.constant
        count = len(program.columns)
        forward, backward, opened_by = np.full((3, count), -1, np.int32)
        self._variables = Variables([c.name for c in program.columns], forward, backward, opened_by, np.zeros(count))

    def model(self) -> Model:
        self._add_variables()
        supply = np.array([self._supply(node, balance) for node, balance in enumerate(self._balances)])
        if self._constant_cost:
            # A loop that must carry a power of two of ordinary size costs exactly the constant.
            amount = 2.0 ** math.frexp(np.abs(supply).max(initial=0))[1]
            self._add(self._outside, self._outside, amount, amount, self._constant_cost / amount)
        names = [balance.name for balance in self._balances]
        numbers = np.array(self._arcs).reshape(-1, len(_ARC_FIELDS)).T.copy()
        columns: dict[str, Any] = dict(zip(_ARC_FIELDS, numbers, strict=True))
        tail, head = columns.pop("tail").astype(np.int32), columns.pop("head").astype(np.int32)
        if (np.maximum(tail, head) == self._outside).any():
            names.append(unused("outside", names))
            supply = np.append(supply, -math.fsum(supply))
        amounts = {"supply": np.maximum(supply, 0), "demand": np.maximum(-supply, 0)}
        labels = self._labels + [None] * (len(tail) - len(self._labels))
        model = model_of(
            Nodes(names, **amounts),
            Arcs(tail, head, **columns, other={"variable": labels}),
        )
        model.variables = self._variables
        return model

    def _add_variables(self) -> None:
        columns, structure = self._program.columns, self._structure
        ends = {sign: [self._outside] * len(columns) for sign in (1, -1)}
        for node, balance in enumerate(self._balances):
            for position, sign in balance.signs:
                ends[sign][position] = node
        free_switches = {
            position for position, column in enumerate(columns) if column.is_integer and self._is_free(position)
        }
        for position, column in enumerate(paced(columns)):
            if column.is_integer:
                continue
            lower, upper, switch = (
                structure.lower[position],
                structure.upper[position],
                structure.switch_of.get(position),
            )
            if switch is not None and switch not in free_switches and not self._variables.constant[switch]:
                upper = min(upper, 0.0)
            self._require_room(position, lower, upper)
            fixed_cost = columns[switch].cost if switch is not None and switch in free_switches else 0.0
            forward, backward = self._add_range(
                ends[1][position], ends[-1][position], lower, upper, column.cost, fixed_cost
            )
            self._labels += [column.name, f"minus {column.name}"][: len(self._arcs) - len(self._labels)]
            self._variables.forward[position], self._variables.backward[position] = forward, backward
            if switch is not None and switch in free_switches:
                self._variables.opened_by[switch] = forward

    def _is_free(self, position: int) -> bool:
        """Whether the flow decides an integer variable. If not, its best value is recorded and paid for."""
        column = self._program.columns[position]
        lower, upper = float(np.ceil(self._structure.lower[position])), float(np.floor(self._structure.upper[position]))
        self._require_room(position, lower, upper)
        if (lower, upper) == (0, 1) and column.cost >= 0:
            return True
        value = upper if column.cost < 0 else lower if column.cost > 0 else min(max(0.0, lower), upper)
        if not math.isfinite(value):
            raise InputError(f"{self._program.source}: is unbounded: nothing limits the integer {column.name}")
        self._variables.constant[position] = value
        self._constant_cost += column.cost * value
        return False

    def _require_room(self, position: int, lower: float, upper: float) -> None:
        if not lower <= upper or lower == math.inf or upper == -math.inf:
            name = self._program.columns[position].name
            raise InputError(f"{self._program.source}: {name} must be at least {lower:g} and at most {upper:g}")

    def _supply(self, node: int, balance: Balance) -> float:
        """An equation's right-hand side. An inequality trades with the outside instead."""
        if balance.lower == balance.upper and math.isfinite(balance.lower):
            return balance.lower
        if not balance.lower < balance.upper:
            raise InputError(f"{self._program.source}: no value lies between the limits of row {balance.name!r}")
        lower, upper = balance.lower, balance.upper
        signs = {sign if self._structure.lower[column] >= 0 else 0 for column, sign in balance.signs}
        if signs == {1} and upper >= 0:
            lower = max(lower, 0.0)
        if signs == {-1} and lower <= 0:
            upper = min(upper, 0.0)
        if upper <= 0:
            self._add(node, self._outside, -upper, -lower)
        else:
            self._add_range(self._outside, node, lower, upper)
        return 0.0

    def _add_range(
        self, tail: int, head: int, lower: float, upper: float, cost: float = 0.0, fixed_cost: float = 0.0
    ) -> tuple[int, int]:
        """An arc for the positive part of an amount, and one that runs backwards if it can be negative."""
        forward = self._add(tail, head, max(lower, 0.0), max(upper, 0.0), cost, fixed_cost)
        return forward, self._add(head, tail, max(-upper, 0.0), -lower, -cost) if lower < 0 else -1

    def _add(self, tail: int, head: int, least: float, most: float, cost: float = 0.0, fixed_cost: float = 0.0) -> int:
        self._arcs.append((tail, head, least + 0.0, most + 0.0, cost + 0.0, fixed_cost))
        return len(self._arcs) - 1


def _has_more_sources_than_sinks(balances: list[Balance]) -> bool:
    """A row `out <= supply` counts as a source, and so does one that must send something."""
    sides = [balance.upper if balance.upper < math.inf else balance.lower for balance in balances]
    return sum(side > 0 for side in sides) > sum(side < 0 for side in sides)
