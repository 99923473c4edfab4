"""The nodes and the arcs of a named model, a column at a time, and the rules that their values must keep."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from fcnf_core import Floats, Indices, Mask

Other: TypeAlias = Mapping[str, Sequence[object]]

NODE_DEFAULTS = {
    "supply": 0.0,
    "demand": 0.0,
    "capacity": math.inf,
    "fixed_cost": 0.0,
    "unmet_cost": math.inf,
    "x": math.nan,
    "y": math.nan,
}
SKIP_DEFAULTS = {"skip_cost": math.inf}
"""Apart from the rest, because a table shows this column only if some node uses it."""
ARC_DEFAULTS = {
    "capacity": math.inf,
    "unit_cost": 0.0,
    "fixed_cost": 0.0,
    "min_flow": 0.0,
    "two_way": False,
    "built": False,
}


@dataclass(frozen=True, eq=False)
class Nodes:
    """One entry for each node in every column."""

    name: Sequence[Hashable]
    """A `range` from 1 if the nodes have only numbers, as in a `.fcnf` file."""
    supply: Floats
    demand: Floats
    capacity: Floats
    fixed_cost: Floats
    unmet_cost: Floats
    """Infinite where the demand must be met."""
    x: Floats
    """NaN where the node has no position."""
    y: Floats
    other: Other = field(default_factory=dict)
    """The user's own columns."""
    skip_cost: Floats = field(default_factory=lambda: np.zeros(0))
    """Paid once if the node gets none of its demand. Infinite where that is no choice."""

    def __post_init__(self) -> None:
        if not len(self.skip_cost):
            vars(self)["skip_cost"] = np.broadcast_to(math.inf, len(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickles of the first release have no `skip_cost`."""
        vars(self).update(vars(Nodes(**state)))

    def __len__(self) -> int:
        return len(self.name)

    @property
    def skippable(self) -> Mask:
        return (self.demand > 0) & np.isfinite(self.skip_cost)

    @property
    def optional(self) -> Mask:
        """The nodes whose demand may go unserved, in part or whole."""
        return self.skippable | ((self.demand > 0) & np.isfinite(self.unmet_cost))


@dataclass(frozen=True, eq=False)
class Arcs:
    """One entry for each arc in every column. `tail` and `head` are positions among the nodes."""

    tail: Indices
    head: Indices
    capacity: Floats
    unit_cost: Floats
    fixed_cost: Floats
    min_flow: Floats
    two_way: Mask
    built: Mask
    other: Other = field(default_factory=dict)
    option_of: Sequence[str | None] | None = None
    """At most one of the arcs that share a value carries flow. None if no arc has one."""
    directions: str | None = None
    """The title among `other` that `two_way` was read from, such as `oneway`."""

    def __len__(self) -> int:
        return len(self.tail)


def with_defaults(given: Mapping[str, Any], defaults: Mapping[str, float], count: int) -> dict[str, Any]:
    """Every column of `defaults` as an array. Untouched zeros take no memory."""
    columns = {}
    for name, default in defaults.items():
        if name in given:
            columns[name] = np.asarray(given[name], type(default))
        else:
            columns[name] = np.full(count, default) if default else np.zeros(count, type(default))
    return columns


def options_among(groups: Sequence[str | None]) -> Sequence[str | None] | None:
    """The column `option_of` with None in its empty cells, or None if all are empty."""
    return [group or None for group in groups] if any(groups) else None


@dataclass(frozen=True)
class Rule:
    """`holds` takes one row's values, or whole columns. NaN fails every comparison, and so every rule."""

    column: str
    cause: str
    holds: Callable[[Mapping[str, Any]], Any]


def _amount(column: str) -> Rule:
    return Rule(column, "must be zero or more", lambda row: row[column] >= 0)


def _finite(column: str) -> Rule:
    return Rule(column, "must be a finite number", lambda row: abs(row[column]) < math.inf)


def _one_way_if(column: str, cause: str, allowed: Callable[[Any], Any]) -> Rule:
    return Rule(column, f"{cause}: use two one-way arcs", lambda row: (row["two_way"] == 0) | allowed(row[column]))


NODE_RULES = (
    *map(_finite, ("demand", "fixed_cost")),
    *map(_amount, ("supply", "demand", "capacity", "fixed_cost", "unmet_cost")),
)
SKIP_RULES = (
    _amount("skip_cost"),
    Rule(
        "skip_cost",
        "means all or nothing, and an unmet_cost allows a part: give one of them",
        lambda row: (row["skip_cost"] == math.inf) | (row["unmet_cost"] == math.inf),
    ),
)
ARC_RULES = (
    *map(_finite, ("unit_cost", "fixed_cost", "min_flow")),
    *map(_amount, ("capacity", "fixed_cost", "min_flow")),
    Rule("min_flow", "exceeds the capacity", lambda row: row["min_flow"] <= row["capacity"]),
    _one_way_if("min_flow", "has no direction on a two-way link", lambda amount: amount == 0),
    _one_way_if("unit_cost", "cannot be negative on a two-way link", lambda cost: cost >= 0),
)
