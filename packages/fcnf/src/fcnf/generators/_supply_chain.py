"""A made-up supply chain: plants, depots and customers, with several products. Distances are in km."""

import math

import numpy as np

from fcnf.columns import Amounts, Arcs, Nodes
from fcnf.errors import InputError
from fcnf.generators._seeds import seeded
from fcnf.model import Model, model_of
from fcnf_core import Floats

_MOST_ENTRIES = 20_000_000  # in any one table
_SIDE, _CUSTOMERS_PER_CITY, _CITY_RADIUS = 1000.0, 50, 40.0
_TRUNK_RATE, _DELIVERY_RATE = 0.01, 0.04  # for a unit and a km
_MAKERS_SHARE = 0.3  # of the plants, for each product
_PLANT_SPARE, _DEPOT_SPARE = 2.5, 4.0  # what all of them could make or handle, over the demand
_PLANT_COST, _DEPOT_COST = 1.0, 1.5  # the fixed cost for each unit of capacity, at the mean capacity
_TRUNK_LOAD = 0.02  # a trunk lane's fixed cost is that of carrying this share of a mean depot's capacity


def supply_chain(
    customers: int = 2000, seed: int = 0, *, plants: int = 20, depots: int = 100, products: int = 20, reach: int = 20
) -> Model:
    """Plants that each make some of the products, and depots through which every customer gets all of them.

    Plants, depots and the trunk lanes between them have fixed costs. A customer may be served from its `reach` nearest
    depots. The nearest depots alone could hold all demand, so the model is feasible.
    """
    counts = {"customers": customers, "plants": plants, "depots": depots, "products": products, "reach": reach}
    for name, count in counts.items():
        if count < 1:
            raise InputError(f"{name} must be at least 1, not {count}")
    if max(customers, plants) * max(depots, products) > _MOST_ENTRIES:
        raise InputError(f"customers or plants, times depots or products, may come to at most {_MOST_ENTRIES:,}")
    rng = seeded(seed)
    plant_at, (depot_at, customer_at) = rng.uniform(0, _SIDE, (plants, 2)), _in_cities(depots, customers, rng)
    demand = np.ceil(
        np.outer(rng.lognormal(2, 0.8, customers), rng.lognormal(0, 0.6, products))
        * rng.uniform(0.5, 1.5, (customers, products))
    )
    supply = _supplies(demand.sum(axis=0), plants, rng)

    trunk, delivery = _distances(plant_at, depot_at), _distances(depot_at, customer_at)
    nearest = np.argsort(delivery, axis=0)[:reach]
    usual = _DEPOT_SPARE * demand.sum() / depots
    capacity = np.maximum(
        np.ceil(usual * rng.uniform(0.5, 1.5, depots)), np.bincount(nearest[0], demand.sum(axis=1), depots)
    )

    names = [
        f"{kind} {n + 1}"
        for kind, count in (("plant", plants), ("depot", depots), ("customer", customers))
        for n in range(count)
    ]
    at, blank = np.concatenate([plant_at, depot_at, customer_at]).round(1), np.zeros(customers)
    fixed_costs = _PLANT_COST * _with_scale(supply.sum(axis=1), rng), _DEPOT_COST * _with_scale(capacity, rng)
    nodes = Nodes(
        names,
        capacity=np.concatenate([np.full(plants, math.inf), capacity, blank + math.inf]),
        fixed_cost=np.concatenate([*fixed_costs, blank]).round(),
        unit_cost=np.concatenate([rng.uniform(1, 3, plants), rng.uniform(0.2, 0.6, depots), blank]).round(2),
        x=at[:, 0],
        y=at[:, 1],
    )
    (plant, depot), customer = np.indices(trunk.shape).reshape(2, -1), np.indices(nearest.shape)[1].ravel()
    arcs = Arcs(
        np.append(plant, plants + nearest),
        np.append(plants + depot, plants + depots + customer),
        unit_cost=np.append(_TRUNK_RATE * trunk, _DELIVERY_RATE * delivery[nearest.ravel(), customer]).round(3),
        fixed_cost=np.append(_TRUNK_LOAD * usual * _TRUNK_RATE * trunk, np.zeros(nearest.size)).round(),
    )
    model = model_of(nodes, arcs)
    model.spare_supply, model.amounts = True, _amounts(names[:plants] + names[-customers:], supply, demand)
    return model


def _in_cities(depots: int, customers: int, rng: np.random.Generator) -> list[Floats]:
    """The places of the depots and those of the customers."""
    cities = rng.uniform(0, _SIDE, (math.ceil(customers / _CUSTOMERS_PER_CITY), 2))
    return [rng.normal(rng.choice(cities, count), _CITY_RADIUS) for count in (depots, customers)]


def _distances(starts: Floats, ends: Floats) -> Floats:
    distance: Floats = np.linalg.norm(starts[:, None] - ends, axis=2)
    return distance


def _supplies(total: Floats, plants: int, rng: np.random.Generator) -> Floats:
    """What each plant can make of each product, given its total demand."""
    is_maker = rng.random((plants, len(total))).argsort(axis=0) < math.ceil(_MAKERS_SHARE * plants)
    share = is_maker * rng.uniform(0.5, 1.5, is_maker.shape)
    supply: Floats = np.ceil(_PLANT_SPARE * total * share / share.sum(axis=0))
    return supply


def _with_scale(capacity: Floats, rng: np.random.Generator) -> Floats:
    """The capacities with economies of scale and some noise, to which fixed costs are in proportion."""
    scaled: Floats = capacity.mean() * (capacity / capacity.mean()) ** 0.7 * rng.uniform(0.8, 1.2, len(capacity))
    return scaled


def _amounts(names: list[str], supply: Floats, demand: Floats) -> Amounts:
    """`names` has the plants and then the customers."""
    signed = np.concatenate([supply, -demand])
    node, product = np.nonzero(signed)
    return Amounts(
        [names[n] for n in node],
        product=[f"product {p + 1}" for p in product],
        supply=signed[node, product].clip(min=0),
        demand=(-signed[node, product]).clip(min=0),
    )
