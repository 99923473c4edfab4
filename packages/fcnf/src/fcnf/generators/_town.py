"""A district heating network for a made-up town. Loads are in kW, and lengths in metres."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fcnf.columns import Arcs, Nodes
from fcnf.errors import InputError
from fcnf.generators._seeds import seeded
from fcnf.generators._street_plan import StreetPlan, street_plan
from fcnf.model import Model, model_of
from fcnf.placed import PlacedNetwork
from fcnf_core import Floats, Indices, Network

_MOST_HOUSES = 3_000_000
_LEAST_LOAD, _GREATEST_LOAD = 5.0, 300.0
_PER_METRE, _PER_KW_AND_METRE = 47.6, 0.00154
_SMALLEST_SIZE, _SIZE_RATIO = 50.0, 4.0
_TYPICAL_SIZE = 400.0
_OPENING_COST = (0.022, 0.042)  # of the whole network's cost
_STREETS_USED, _DETOUR = 0.8, 1.4  # in an estimate of that cost
_PIPES, _LEAST_PIPE, _LARGE_PIPE = 17, 35.0, 100_000.0  # the largest pipe grows to carry the whole town
_HEAT_PRICE = (60.0, 110.0)  # for a kW over a year
_WILLINGNESS = (0.6, 1.8)  # what a house would pay towards pipes, against the mean cost of pipes for its load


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
    rng = seeded(seed)
    plan, load, sites = _settlement(houses, plants, rng)
    total = round(float(load.sum()), 3)
    whole_cost = _estimated_cost(plan, load, sites, sizes)

    groups = list(_sized_pipes(plan, load, total) if sizes else _pipes(plan, total))
    positions, source = plan.positions, int(sites[0])
    if plants > 1:
        positions, source = np.append(positions, [[0.0, 0.0]], axis=0), len(positions)
        capacity = _plant_capacity(total, plants)
        groups.append(_Arcs(source, sites, capacity, 0.0, (whole_cost * rng.uniform(*_OPENING_COST, plants)).round(2)))
    if optional:
        groups.append(_Arcs(source, plan.houses, load, round(whole_cost / total, 3), 0.0))
    supply = np.zeros(len(positions))
    supply[plan.houses], supply[source] = -load, total
    columns = zip(*(map(np.ravel, np.broadcast_arrays(*group)) for group in groups), strict=True)
    return PlacedNetwork(Network(supply, *map(np.concatenate, columns)), positions)


def heat_town(houses: int = 1000, seed: int = 0, *, optional: bool = False, plants: int = 1) -> Model:
    """The same town in a planner's terms: links with a `length_m`, a catalogue of 17 sizes, and costs for a year.

    Each of the `plants` has a capacity, an opening cost and a price. With `optional`, each house has a `skip_cost`.
    """
    rng = seeded(seed)
    plan, load, sites = _settlement(houses, plants, rng)
    tail, head, total = np.append(plan.start, plan.feet), np.append(plan.end, plan.houses), float(load.sum())
    length = plan.distance(tail, head)
    pipes_cost = _STREETS_USED * length.sum() * _yearly_per_metre(_TYPICAL_SIZE)
    price = rng.uniform(*_HEAT_PRICE, plants).round(2)

    def at(places: Indices, values: ArrayLike, blank: float = 0.0) -> Floats:
        column = np.full(len(plan.positions), blank)
        column[places] = values
        return column

    nodes = Nodes(
        [f"junction {n + 1}" for n in range(plan.houses[0])] + [f"house {n + 1}" for n in range(houses)],
        supply=at(sites, _plant_capacity(total, plants)),
        demand=at(plan.houses, load),
        fixed_cost=at(sites, (pipes_cost * rng.uniform(*_OPENING_COST, plants)).round(2)),
        unit_cost=at(sites, price),
        x=plan.positions[:, 0],
        y=plan.positions[:, 1],
    )
    if optional:
        worth = load * (price.mean() + pipes_cost / total * rng.uniform(*_WILLINGNESS, houses))
        nodes = replace(nodes, skip_cost=at(plan.houses, worth.round(2), math.inf))
    model = model_of(nodes, Arcs(tail, head, length_m=length, two_way=np.arange(len(tail)) < len(plan.start)))
    model.spare_supply = True
    for number, capacity in enumerate(np.geomspace(_LEAST_PIPE, max(total, _LARGE_PIPE), _PIPES), 1):
        model.add_size(f"size {number}", capacity=math.ceil(capacity), fixed_cost_per_m=_yearly_per_metre(capacity))
    return model


def _settlement(houses: int, plants: int, rng: np.random.Generator) -> tuple[StreetPlan, Floats, Indices]:
    """The streets, the houses' loads, and the junctions at which a plant may stand."""
    if not 1 <= houses <= _MOST_HOUSES:
        raise InputError(f"a town has from 1 to {_MOST_HOUSES:,} houses")
    plan = street_plan(houses, rng)
    if not 1 <= plants <= plan.junctions:
        raise InputError(f"a town of {houses:,} houses has from 1 to {plan.junctions:,} plants")
    # Most houses are small, and a few are blocks of flats.
    load = np.round(_LEAST_LOAD * (_GREATEST_LOAD / _LEAST_LOAD) ** rng.beta(1.3, 3, houses), 3)
    return plan, load, rng.choice(plan.junctions, plants, replace=False).astype(np.int32)


def _plant_capacity(total: float, plants: int) -> int:
    return math.ceil(total * max(1 / 3, 1.5 / plants))


def _yearly_per_metre(capacity: float) -> float:
    return round(56 + 1.2 * math.sqrt(capacity), 2)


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
