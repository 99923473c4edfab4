"""A sparse, wide network like the streets of a city."""

import math

import numpy as np

from fcnf.errors import InputError
from fcnf.generators._seeds import seeded
from fcnf.generators._supplies import split
from fcnf.placed import PlacedNetwork
from fcnf_core import Floats, Indices, Mask, Network

_BLOCK = 8
_MOST_DEMAND = 4
_NODES_PER_SINK = 12
_NODES_PER_SOURCE = 400
_MOST_NODES = 25_000_000


def road_grid(nodes: int, seed: int = 0) -> PlacedNetwork:
    """A square street plan with about this many junctions, a few large sources and many small sinks.

    It is feasible by construction. The sources lie on main roads, which can carry the whole supply. In each block
    between main roads, the streets of one direction are all there, and each can carry all the demand along it.
    """
    if not 4 <= nodes <= _MOST_NODES:
        raise InputError(f"a road grid has from 4 to {_MOST_NODES:,} nodes")
    rng = seeded(seed)
    side = round(math.sqrt(nodes))
    row, column = np.divmod(np.arange(side * side, dtype=np.int32), side)
    is_main = (np.arange(side) % _BLOCK == 0) | (np.arange(side) == side - 1)
    positions = np.column_stack([column, row]) + rng.uniform(-0.3, 0.3, (side * side, 2))
    supply = _supply(is_main[row] | is_main[column], rng)

    start, end, on_main = _streets(row, column, is_main, rng)
    length = np.hypot(*(positions[start] - positions[end]).T)
    side_capacity = _BLOCK * _MOST_DEMAND * rng.integers(1, 3, len(start), endpoint=True)
    capacity = np.where(on_main, supply[supply > 0].sum(), side_capacity)
    unit_cost = np.round(length * np.where(on_main, 0.5, 1.0), 4)
    fixed_cost = np.round(length * np.where(on_main, 30, 20) * rng.uniform(0.5, 1.5, len(start)), 4)
    tail, head = np.column_stack([start, end]).ravel(), np.column_stack([end, start]).ravel()
    both_ways = (np.repeat(values, 2) for values in (capacity, unit_cost, fixed_cost))
    return PlacedNetwork(Network(supply, tail, head, *both_ways), positions)


def _streets(row: Indices, column: Indices, is_main: Mask, rng: np.random.Generator) -> tuple[Indices, Indices, Mask]:
    """The two ends of each street, and whether it is a main road."""
    side = len(is_main)
    runs_east = rng.random((side // _BLOCK + 1,) * 2) < 0.5
    east, north = np.flatnonzero(column < side - 1), np.flatnonzero(row < side - 1)
    start = np.concatenate([east, north], dtype=np.int32)
    end = np.concatenate([east + 1, north + side], dtype=np.int32)
    on_main = np.concatenate([is_main[row[east]], is_main[column[north]]])
    with_the_block = runs_east[row[start] // _BLOCK, column[start] // _BLOCK] == (end == start + 1)
    kept = on_main | with_the_block | (rng.random(len(start)) < 0.5)
    return start[kept], end[kept], on_main[kept]


def _supply(on_main_road: Mask, rng: np.random.Generator) -> Floats:
    nodes = len(on_main_road)
    sources = rng.choice(np.flatnonzero(on_main_road), max(nodes // _NODES_PER_SOURCE, 1), replace=False)
    sinks = rng.choice(np.delete(np.arange(nodes), sources), max(nodes // _NODES_PER_SINK, 1), replace=False)
    supply = np.zeros(nodes)
    supply[sinks] = -rng.integers(1, _MOST_DEMAND, len(sinks), endpoint=True)
    supply[sources] = split(int(-supply.sum()), len(sources), rng)
    return supply
