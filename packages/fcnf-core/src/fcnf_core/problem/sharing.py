"""Catalogues that differ only by a factor, kept once."""

import numpy as np
from numpy.typing import NDArray

from fcnf_core.network import Floats, Indices
from fcnf_core.problem.problem import Catalogues

_COMPARED_BITS = 32
_PROPORTIONAL = 2.0**-46
"""Costs that agree this far in proportion, as those that were multiplied by a length do, share a catalogue."""


def starts_of(counts: NDArray[np.integer]) -> Indices:
    """The `first` of catalogues that have so many sizes."""
    return np.append(0, np.cumsum(counts)).astype(np.int32)


def runs(first: Indices, count: Indices) -> NDArray[np.intp]:
    """The positions of runs that start at `first`, one after another."""
    shift: NDArray[np.intp] = np.repeat(first - (np.cumsum(count) - count), count)
    return shift + np.arange(len(shift), dtype=np.intp)


def shared(offers: Catalogues) -> tuple[Catalogues, Indices, Floats]:
    """The catalogues that differ by more than a factor, and for each of `offers`, which one it is and the factor."""
    first, count = offers.first[:-1], np.diff(offers.first)
    scale = np.maximum.reduceat(np.maximum(offers.fixed_cost, np.abs(offers.unit_cost)), first)
    scale[scale == 0] = 1
    spread = np.repeat(scale, count)
    fixed_cost, unit_cost = offers.fixed_cost / spread, offers.unit_cost / spread

    # A digest of the leading bits proposes a like catalogue, and a comparison decides.
    digest = (np.arange(len(spread)) - np.repeat(first, count)).astype(np.uint64)
    for column in (offers.capacity, fixed_cost, unit_cost):
        dropped = np.uint64(52 - _COMPARED_BITS)
        digest ^= (column.view(np.uint64) + (np.uint64(1) << dropped - np.uint64(1))) >> dropped
        digest *= np.uint64(0x9E3779B97F4A7C15)
        digest ^= digest >> np.uint64(29)
    _, leaders, like = np.unique(np.add.reduceat(digest, first), return_index=True, return_inverse=True)
    like = np.where(count[leaders[like]] == count, leaders[like], np.arange(len(first)))
    theirs = runs(first[like], count)
    agrees = offers.capacity[theirs] == offers.capacity
    for column in (fixed_cost, unit_cost):
        agrees &= np.abs(column[theirs] - column) <= _PROPORTIONAL * np.abs(column)
    like = np.where(np.logical_and.reduceat(agrees, first), like, np.arange(len(first)))

    kept, catalogue = np.unique(like, return_inverse=True)
    sizes, starts = runs(first[kept], count[kept]), starts_of(count[kept])
    distinct = Catalogues(starts, offers.capacity[sizes], offers.fixed_cost[sizes], offers.unit_cost[sizes])
    return distinct, catalogue.astype(np.int32), scale / scale[like]
