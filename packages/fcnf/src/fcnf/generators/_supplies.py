"""Supplies that a network can really carry."""

import numpy as np

from fcnf_core import Floats, Indices

_FIRST_ARCS_PER_NODE = 24


def deliverable(wanted: Floats, tail: Indices, head: Indices, capacity: Floats) -> Floats:
    """Whole, balanced supplies and demands, cut down to what a maximum flow delivers.

    The first arcs alone usually carry everything, and trying them first saves most of the time and memory.
    """
    arcs = _FIRST_ARCS_PER_NODE * len(wanted)
    while True:
        supply = _maximum_flow(wanted, tail[:arcs], head[:arcs], capacity[:arcs])
        if arcs >= len(tail) or np.array_equal(supply, wanted):
            return supply
        arcs *= 2


def _maximum_flow(wanted: Floats, tail: Indices, head: Indices, capacity: Floats) -> Floats:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_flow

    nodes = len(wanted)
    spring, drain = nodes, nodes + 1
    terminals = np.flatnonzero(wanted)
    is_source = wanted[terminals] > 0
    rows = np.concatenate([tail, np.where(is_source, spring, terminals)], dtype=np.int32)
    columns = np.concatenate([head, np.where(is_source, terminals, drain)], dtype=np.int32)
    limits = np.concatenate([capacity, np.abs(wanted[terminals])]).astype(np.int32)
    flow = maximum_flow(csr_array((limits, (rows, columns)), shape=(nodes + 2, nodes + 2)), spring, drain).flow
    # The flow matrix is antisymmetric, so the drain's row holds the demands that were met as negative numbers.
    supply: Floats = flow[[spring, drain]].toarray().sum(axis=0)[:nodes].astype(np.float64)
    return supply


def split(total: int, parts: int, rng: np.random.Generator) -> Floats:
    """Positive whole amounts of like size that sum to the total."""
    shares = rng.uniform(1, 3, parts)
    return (1 + rng.multinomial(total - parts, shares / shares.sum())).astype(np.float64)
