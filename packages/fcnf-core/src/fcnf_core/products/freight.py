"""Multicommodity network design in its textbook form, to which a problem with products or periods is lowered."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fcnf_core.network import Floats, Indices, Mask

CLOSED, FREE, OPEN = -1, 0, 1
Status = NDArray[np.int8]
"""For each gate, whether it is `CLOSED`, `FREE` or `OPEN`."""


@dataclass(frozen=True, eq=False)
class Gates:
    """A gate is whatever arcs share: a link, a site or a supply. It is paid for once, and has a capacity each period.

    Gate 0 is that of the arcs that need none: it is free, and never full.
    """

    fixed_cost: Floats
    capacity: Floats
    """It has a row for each period, and is positive and finite."""
    owner: Indices
    """The gate whose opening gives this capacity: itself, or for a supply, the site that all of it must pass."""

    def __len__(self) -> int:
        return len(self.fixed_cost)


@dataclass(frozen=True, eq=False)
class Arcs:
    tail: Indices
    head: Indices
    """Both ends are -1 for a bypass, which is the whole path of a demand that goes unserved."""
    gate: Indices
    unit_cost: Floats
    """It has a row for each tariff. No cost is negative, and an infinite one bars the arc."""


@dataclass(frozen=True, eq=False)
class Commodities:
    """Each is one demand. Those with the same period, tariff and origin should stand together, to share searches."""

    origin: Indices
    destination: Indices
    amount: Floats
    period: Indices
    tariff: Indices
    bypass: Indices
    """The arc that stands for going unserved, or -1."""

    def __len__(self) -> int:
        return len(self.amount)


@dataclass(frozen=True, eq=False)
class Paths:
    """Path `p` takes an amount of a commodity along `arcs[first[p]:first[p + 1]]`."""

    commodity: Indices
    amount: Floats
    first: Indices
    arcs: Indices

    def __len__(self) -> int:
        return len(self.commodity)

    @classmethod
    def none(cls) -> "Paths":
        return cls(np.zeros(0, np.int32), np.zeros(0), np.zeros(1, np.int32), np.zeros(0, np.int32))

    @cached_property
    def path_of(self) -> Indices:
        """For each entry of `arcs`."""
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.first))

    def only(self, is_kept: Mask) -> "Paths":
        first = np.append(0, np.cumsum(np.diff(self.first)[is_kept])).astype(np.int32)
        return Paths(self.commodity[is_kept], self.amount[is_kept], first, self.arcs[is_kept[self.path_of]])

    def joined(self, other: "Paths") -> "Paths":
        first = np.append(self.first[:-1], other.first + self.first[-1])
        commodity, amount = np.append(self.commodity, other.commodity), np.append(self.amount, other.amount)
        return Paths(commodity, amount, first, np.append(self.arcs, other.arcs))


@dataclass(frozen=True, eq=False)
class Plan:
    """Its paths carry every commodity in full, within the capacities."""

    paths: Paths
    is_used: Mask
    """For each gate."""
    cost: float


@dataclass(frozen=True, eq=False)
class Freight:
    nodes: int
    arcs: Arcs
    gates: Gates
    commodities: Commodities
    weight: Floats
    """For each period, the factor of its unit costs."""

    @cached_property
    def free_status(self) -> Status:
        """That of the whole problem, in which only the gates that cost nothing are open."""
        return np.where(self.gates.fixed_cost > 0, FREE, OPEN).astype(np.int8)

    @cached_property
    def ceiling(self) -> float:
        """More than any plan without a cycle can cost."""
        costs, amount = self.arcs.unit_cost, self.commodities.amount.sum()
        dearest_path = self.weight.max() * costs.sum(axis=1, where=np.isfinite(costs)).max()
        return float(2 * (self.gates.fixed_cost.sum() + amount * dearest_path)) or 1.0

    def unit_cost_of(self, paths: Paths) -> Floats:
        """For each path, with the weight of its period."""
        tariff, period = self.commodities.tariff[paths.commodity], self.commodities.period[paths.commodity]
        along = self.arcs.unit_cost[tariff[paths.path_of], paths.arcs]
        cost: Floats = self.weight[period] * np.bincount(paths.path_of, along, len(paths))
        return cost

    def plan_of(self, paths: Paths) -> Plan:
        is_used = np.bincount(self.arcs.gate[paths.arcs], minlength=len(self.gates)) > 0
        cost = (self.unit_cost_of(paths) * paths.amount).sum() + self.gates.fixed_cost[is_used].sum()
        return Plan(paths, is_used, float(cost))
