"""Finite bounds that some optimal solution of a program keeps. A variable that a limit may want more of needs them."""

import math

import numpy as np
from numpy.typing import NDArray

from fcnf.formats.deadline import check_deadline
from fcnf.formats.mip.reduction import Reduction
from fcnf_core import Floats

_MOST_ROUNDS = 500
_DIGITS = 3
"""Bounds are rounded outwards to these, so that they do not lengthen the network's amounts."""


def extents_of(program: Reduction) -> tuple[Floats, Floats]:
    """The least and the most of each variable. A bound that the file gives is kept, and one may remain infinite."""
    sides = [
        (row.entries, sign, sign * side)
        for row in program.rows
        for sign, side in ((1.0, row.upper), (-1.0, row.lower))
        if math.isfinite(side)
    ]
    row = np.repeat(np.arange(len(sides)), [len(entries) for entries, _, _ in sides])
    column = np.array([column for entries, _, _ in sides for column, _ in entries], np.intp)
    value = np.array([sign * value for entries, sign, _ in sides for _, value in entries])
    side, cost = np.array([side for _, _, side in sides])[row], np.array(program.cost)
    lower, upper = np.array(program.lower), np.array(program.upper)
    for _ in range(_MOST_ROUNDS):
        unknown = np.isinf(lower).sum() + np.isinf(upper).sum()
        ends = np.sort([value * lower[column], value * upper[column]], axis=0)
        # Where each variable meets each of its rows `sum <= side`, with the others at their least and at their most.
        at_best, at_worst = (
            (side - _others(row, end, far)) / value for end, far in zip(ends, (-np.inf, np.inf), strict=True)
        )
        most = _most(column, value, at_best, at_worst, lower, cost)
        least = -_most(column, -value, -at_best, -at_worst, -upper, -cost)
        lower, upper = np.where(np.isinf(lower), least, lower), np.where(np.isinf(upper), most, upper)
        if np.isinf(lower).sum() + np.isinf(upper).sum() == unknown:
            break
        check_deadline()
    return lower, upper


def _others(row: NDArray[np.intp], terms: Floats, far: float) -> Floats:
    """For each term, the sum of the others in its row, which is `far` if one of them is infinite."""
    is_far = np.isinf(terms)
    near = np.where(is_far, 0.0, terms)
    margin = math.copysign(1e-12, far) * np.bincount(row, np.abs(near))[row]
    return np.where(np.bincount(row, is_far)[row] > is_far, far, np.bincount(row, near)[row] - near + margin)


def _most(
    column: NDArray[np.intp], value: Floats, at_best: Floats, at_worst: Floats, lower: Floats, cost: Floats
) -> Floats:
    """No variable can exceed what its rows allow, and one that does not gain need not exceed what they could ask."""
    allowed, asked = np.full(len(cost), np.inf), np.where(cost >= 0, lower.clip(min=0), np.inf)
    np.minimum.at(allowed, column[value > 0], at_best[value > 0])
    np.maximum.at(asked, column[value < 0], at_worst[value < 0])
    most: Floats = np.maximum(np.minimum(allowed, asked), lower).clip(min=0)
    known = np.flatnonzero(np.isfinite(most) & (most > 0))
    step = 10.0 ** (np.floor(np.log10(most[known])) + 1 - _DIGITS).clip(min=0)
    most[known] = np.ceil(most[known] / step) * step
    return most
