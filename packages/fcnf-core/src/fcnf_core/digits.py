"""How fine a network's amounts are, which decides whether a solver with tolerances can be believed."""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from fcnf_core.network import Floats, Network

_MOST_STEPS = 1e9
_FINEST_DIVISION = 100_000
_NOISE = 1e-14


def common_step(values: Floats) -> float:
    """Returns the largest number of which all values are whole multiples but for rounding, or 0 if there is none."""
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


def binary_step(values: Floats) -> float:
    """Returns the largest power of two of which all the values are exact multiples, or infinity if all are zero."""
    fraction, exponent = np.frexp(values[values != 0])
    bits = np.ldexp(fraction, 53).astype(np.int64)
    return float(np.ldexp((bits & -bits).astype(np.float64), exponent - 53).min(initial=np.inf))


def finest_amount(network: Network, flows: Iterable[Floats]) -> float:
    """Returns the least amount that is seen to matter: a supply, a capacity, or what these flows carry or leave spare.

    The flows show the small differences between large amounts, such as a demand that just exceeds two capacities.
    """
    amounts = [np.abs(network.supply), network.capacity]
    for flow in flows:
        amounts += [flow, network.capacity - flow]
    return min(float(amount.min(initial=np.inf, where=amount > network.tolerance)) for amount in amounts)
