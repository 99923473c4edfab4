"""The grids on which a network's optimal flows and costs lie."""

from fractions import Fraction

import numpy as np

from fcnf_core import Floats, Network

_MOST_ARCS = 500_000  # beyond, no bound comes close enough for a grid to matter
_MOST_STEPS = 1e9
_FINEST_DIVISION = 100_000
_NOISE = 1e-14


def common_step(values: Floats) -> float:
    """The largest number of which all the values are whole multiples, up to rounding error; 0 if there is none."""
    sizes = np.abs(values[values != 0])
    if not len(sizes):
        return 0.0
    smallest, largest, division = float(sizes.min()), float(sizes.max()), 1
    while largest * division <= _MOST_STEPS * smallest:
        steps = sizes * (division / smallest)
        stray = np.abs(steps - np.rint(steps)) > _NOISE * steps
        if not stray.any():
            return smallest / division
        finer = Fraction(float(steps[stray.argmax()])).limit_denominator(_FINEST_DIVISION).denominator
        if finer == 1:
            break
        division *= finer
    return 0.0


def flow_step(network: Network) -> float:
    """Some optimal flow is a vertex, and so a whole multiple of this on every arc; 0 if the data has no grid."""
    if network.arcs > _MOST_ARCS:
        return 0.0
    return common_step(np.concatenate([network.supply, network.capacity]))


def cost_step(network: Network, flow_step: float) -> float:
    """The optimal cost is a whole multiple of this; 0 if the data has no grid."""
    if network.arcs > _MOST_ARCS or (not flow_step and network.unit_cost.any()):
        return 0.0
    return common_step(np.concatenate([network.fixed_cost, network.unit_cost * flow_step]))
