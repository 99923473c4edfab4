"""A district heating network for a made-up town. Loads are in kW, and lengths in metres."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fcnf.errors import InputError
from fcnf.generators._seeds import seeded
from fcnf.generators._street_plan import StreetPlan, street_plan
from fcnf.placed import PlacedNetwork
from fcnf_core import Floats, Indices, Network

_MOST_HOUSES = 3_000_000
_LEAST_LOAD, _GREATEST_LOAD = 5.0, 300.0
_PER_METRE, _PER_KW_AND_METRE = 47.6, 0.00154
_SMALLEST_SIZE, _SIZE_RATIO = 50.0, 4.0
_TYPICAL_SIZE = 400.0
_OPENING_COST = (0.022, 0.042)  # of the whole network's cost
_STREETS_USED, _DETOUR = 0.8, 1.4  # in an estimate of that cost


class _Arcs(NamedTuple):
    tail: ArrayLike
    head: ArrayLike
    capacity: ArrayLike
    unit_cost: ArrayLike
    fixed_cost: ArrayLike


def town(
    houses: int = 1000, seed: int = 0, *, optional: bool = False, plants: int = 1, sizes: bool = False
) -> PlacedNetwork:
    """Pipes that may be laid along the streets of a town, to heat its houses from a plant.

    With `optional`, a house may go unserved at a price. Several `plants` each have a capacity and an opening cost,
    and are fed by one more node. With `sizes`, a street has a parallel arc for each size of pipe.
    """
    if not 1 <= houses <= _MOST_HOUSES:
        raise InputError(f"a town has from 1 to {_MOST_HOUSES:,} houses")
    rng = seeded(seed)
    plan = street_plan(houses, rng)
    if not 1 <= plants <= plan.junctions:
        raise InputError(f"a town of {houses:,} houses has from 1 to {plan.junctions:,} plants")
    # Most houses are small, and a few are blocks of flats.
    load = np.round(_LEAST_LOAD * (_GREATEST_LOAD / _LEAST_LOAD) ** rng.beta(1.3, 3, houses), 3)
    total = round(float(load.sum()), 3)
    sites = rng.choice(plan.junctions, plants, replace=False).astype(np.int32)
    whole_cost = _estimated_cost(plan, load, sites, sizes)

    groups = list(_sized_pipes(plan, load, total) if sizes else _pipes(plan, total))
    positions, source = plan.positions, int(sites[0])
    if plants > 1:
        positions, source = np.append(positions, [[0.0, 0.0]], axis=0), len(positions)
        capacity = math.ceil(total * max(1 / 3, 1.5 / plants))
        groups.append(_Arcs(source, sites, capacity, 0.0, (whole_cost * rng.uniform(*_OPENING_COST, plants)).round(2)))
    if optional:
        groups.append(_Arcs(source, plan.houses, load, round(whole_cost / total, 3), 0.0))
    supply = np.zeros(len(positions))
    supply[plan.houses], supply[source] = -load, total
    columns = zip(*(map(np.ravel, np.broadcast_arrays(*group)) for group in groups), strict=True)
    return PlacedNetwork(Network(supply, *map(np.concatenate, columns)), positions)


def _pipes(plan: StreetPlan, total: float) -> tuple[_Arcs, _Arcs]:
    """The streets' pipes, both ways, and the houses' own. Any of them can carry the whole load."""

    def priced(tail: Indices, head: Indices) -> _Arcs:
        length = plan.distance(tail, head)
        return _Arcs(tail, head, total, (_PER_KW_AND_METRE * length).round(7), (_PER_METRE * length).round(3))

    return priced(*_both_ways(plan)), priced(plan.feet, plan.houses)


def _sized_pipes(plan: StreetPlan, load: Floats, total: float) -> tuple[_Arcs, _Arcs]:
    """Every size up to one that carries the whole load on each street, and the least that will do for each house."""
    catalogue = _SMALLEST_SIZE * _SIZE_RATIO ** np.arange(16)
    catalogue = catalogue[: np.searchsorted(catalogue, total) + 1]
    tail, head = _both_ways(plan)
    street_cost = (plan.distance(tail, head)[:, None] * _sized_per_metre(catalogue)).round(2)
    own_size = catalogue[np.searchsorted(catalogue, load)]
    own_cost = (plan.distance(plan.feet, plan.houses) * _sized_per_metre(own_size)).round(2)
    streets = _Arcs(tail[:, None], head[:, None], catalogue, 0.0, street_cost)
    return streets, _Arcs(plan.feet, plan.houses, own_size, 0.0, own_cost)


def _sized_per_metre(capacity: ArrayLike) -> Floats:
    return 420 + 10.5 * np.sqrt(capacity, dtype=np.float64)


def _both_ways(plan: StreetPlan) -> tuple[Indices, Indices]:
    return np.column_stack([plan.start, plan.end]).ravel(), np.column_stack([plan.end, plan.start]).ravel()


def _estimated_cost(plan: StreetPlan, load: Floats, sites: Indices, sizes: bool) -> float:
    """Roughly what it costs to serve every house. Prices set by it leave real choices in a town of any size."""
    length = _STREETS_USED * plan.distance(plan.start, plan.end).sum() + plan.distance(plan.feet, plan.houses).sum()
    if sizes:
        return float(length * _sized_per_metre(_TYPICAL_SIZE))
    carried = _DETOUR * (load * plan.distance(sites[:1], plan.houses)).sum() / math.sqrt(len(sites))
    return float(_PER_METRE * length + _PER_KW_AND_METRE * carried)
