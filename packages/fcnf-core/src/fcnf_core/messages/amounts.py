"""A network in integers: flow in whole units, and costs in quanta."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fcnf_core.network import Floats, Indices, Network
from fcnf_core.units import costs_in_units, supplies_in_units

WORK_PER_STEP = 8e-10

_LARGEST_SUM = 2**27
_DEAREST = 2**21
_RANGE = 64  # of a typical fixed cost: the most that one amount may cost
_SPARE_ARCS = 2.5
_SHAVED = 1e-12  # more than the rounding of a fixed cost plus a product


@dataclass(frozen=True, eq=False)
class Amounts:
    """Holds a network with its flow counted in whole `unit`s, and its costs in multiples of a `quantum`.

    Any flow is an average of flows in whole units whose mean cost, plus `constant`, is at most its own.
    """

    tail: Indices
    head: Indices
    most: Indices
    fixed_cost: Floats
    unit_cost: Floats
    """These five describe each arc. Unit costs are reduced by the potentials."""
    least_supply: Indices
    most_supply: Indices
    degree: Indices
    top_in: Indices
    """A node's tables tell inflows apart up to this many units."""
    unit: float
    quantum: float
    constant: float
    dearest: int
    """No amount's cost is further from zero than this many quanta."""
    typical: int
    """A typical fixed cost is this many quanta."""

    @classmethod
    def of(cls, network: Network, capacity: Floats, potential: Floats, unit: float, flow: Floats) -> Self:
        """Counts a network in this unit. `flow` is a good one, which shows what is typical.

        Some arc must have a fixed cost.
        """
        most, fixed_cost, unit_cost, constant = costs_in_units(network, capacity, potential, unit)
        least_supply, most_supply = (supply.astype(np.int32) for supply in supplies_in_units(network.supply, unit))
        top_in, degree = _top_in(network, most, unit, flow).astype(np.int32), _degree(network).astype(np.int32)
        dearest, typical = min(_LARGEST_SUM // (2 * int(degree.max())), _DEAREST), network.typical_fixed_cost(flow)
        quantum = max(_RANGE * typical, -1.01 * float((fixed_cost + unit_cost * most).min())) / dearest
        fixed_cost *= (1 - _SHAVED) / quantum
        unit_cost -= _SHAVED * np.abs(unit_cost)
        unit_cost /= quantum
        of_arcs = network.tail, network.head, most.astype(np.int32), fixed_cost, unit_cost
        of_nodes = least_supply, most_supply, degree, top_in
        return cls(*of_arcs, *of_nodes, unit, quantum, constant, dearest, math.ceil(typical / quantum))

    @property
    def top(self) -> Indices:
        """This is the greater of the inflow and the outflow that each node's tables hold."""
        top: Indices = self.top_in + np.maximum(self.least_supply, 0)
        return top


def sweep_size(network: Network, capacity: Floats, unit: float, flow: Floats) -> tuple[float, float, float]:
    """Returns the steps of a visit to every node, the number of amounts, and the most cells in one node's tables."""
    most = np.ceil(capacity / unit)
    top_in = _top_in(network, most, unit, flow)
    top_out = top_in + network.supply / unit
    steps = 3 * (60 * network.arcs + (most + 1) @ ((top_in[network.head] + top_out[network.tail]) / 16 + 5))
    cells = (_degree(network) + 4) * (np.maximum(top_in, top_out) + 2 * most.max() + 33)
    return float(steps), float(most.sum() + network.arcs), float(cells.max())


def _degree(network: Network) -> NDArray[np.intp]:
    return np.bincount(network.head, minlength=network.nodes) + np.bincount(network.tail, minlength=network.nodes)


def _top_in(network: Network, most: Floats, unit: float, flow: Floats) -> Floats:
    """Returns room for each node's demand, for what this flow passes through it, and for a few more arcs' worth."""
    supply, ends = supplies_in_units(network.supply, unit)[0], (network.head, network.tail)
    entering, leaving = (np.bincount(end, most, network.nodes) for end in ends)
    possible = np.minimum(entering + np.minimum(supply, 0), leaving - np.maximum(supply, 0))
    passing = np.minimum(*(np.bincount(end, flow, network.nodes) for end in ends))
    spare = _SPARE_ARCS * (np.median(flow[flow > 0]) if flow.any() else np.median(most) * unit)
    top: Floats = np.maximum(-supply, 0) + np.maximum(np.minimum(possible, np.ceil((passing + spare) / unit)), 0) + 2
    return top
