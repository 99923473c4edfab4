"""Putting prices and amounts on the links and nodes that the geometry gives."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fcnf.building.catalogue import Catalogue, catalogue_of
from fcnf.building.inputs import Input
from fcnf.building.layers import Layers
from fcnf.building.recipe import Recipe
from fcnf.building.rows import arcs_on, geography_of, links_of, nodes_of, picked, pipes_along, sized_arcs
from fcnf.building.streets import Streets
from fcnf.columns import Arcs, Sizes
from fcnf.geography import KIND, LENGTH, SIZE
from fcnf.model import Model, model_of
from fcnf_core import Floats
from fcnf_gis import Finding, Graph, Rows


@dataclass(frozen=True, eq=False)
class Town:
    model: Model
    graph: Graph

    @property
    def crs(self) -> str:
        return self.graph.crs

    @property
    def findings(self) -> list[Finding]:
        return self.graph.findings


def town_of(recipe: Recipe) -> Town:
    catalogue = catalogue_of(recipe)
    layers = Layers(recipe, catalogue)
    at_sources = {
        "supply": layers.sources.amounts("source_capacity", math.inf, "capacity", "supply"),
        "fixed_cost": layers.sources.amounts("source_cost", 0.0, "fixed_cost", "opening_cost"),
        "unit_cost": layers.sources.amounts("source_unit_cost", 0.0, signed=True),
    }
    demand = layers.customers.amounts("demand", math.nan)
    at_customers = {"demand": np.nan_to_num(demand), **_terms_of_service(layers.customers)}
    graph = layers.graph(demand)
    links, streets = links_of(graph, layers.routes), layers.streets.along(graph.route)
    if streets.forced.any() and catalogue.names is not None:  # no one row of a link's options could be forced
        arcs, sizes, link = _with_catalogues(links, streets, catalogue)
    else:
        (arcs, link), sizes = _with_options(links, streets, catalogue), Model.sizes
    model = model_of(nodes_of(graph, layers, at_sources, at_customers), arcs)
    model.spare_supply, model.sizes = True, sizes
    model.geography = replace(geography_of(graph), lines=graph.lines[link])
    return Town(model, graph)


def _terms_of_service(customers: Input) -> dict[str, Floats]:
    """A forbidden customer can take nothing, and is skipped for free if it has no price."""
    skip_cost = customers.amounts("skip_cost", math.inf)
    forced, forbidden = customers.forces_in(customers.chosen("customer_force"))
    return {
        "skip_cost": np.where(forced, math.inf, np.where(forbidden & np.isinf(skip_cost), 0.0, skip_cost)),
        "fixed_cost": customers.amounts("connection_cost", 0.0),
        "capacity": np.where(forbidden, 0.0, math.inf),
    }


def _with_options(links: Arcs, streets: Streets, catalogue: Catalogue) -> tuple[Arcs, Rows]:
    """Returns a row for each existing pipe and for each size that may be laid, and the link of each row."""
    link, built = pipes_along(streets)
    pipe, size = np.nonzero(~built[:, None] | (np.arange(len(catalogue)) == 0))
    link, built = link[pipe], built[pipe]
    room = streets.capacity[link]
    size = np.where(built, catalogue.size_for(room), size)
    weighted = (np.array(links.other[LENGTH]) * streets.factor)[link]
    arcs = arcs_on(
        links,
        link,
        capacity=np.where(streets.forbidden[link], 0.0, np.where(built, room, catalogue.capacity[size])),
        unit_cost=weighted * catalogue.unit_cost[size],
        fixed_cost=np.where(built, 0.0, weighted * catalogue.fixed_cost[size]),
        built=built,
        force=picked([None, "open"], (streets.forced & ~streets.existing)[link].astype(np.intp)),
    )
    if catalogue.names is None:
        return arcs, link
    names = picked([*catalogue.names, None], np.where(built, streets.size[link], size))
    groups = picked([*(f"link {n}" for n in range(1, len(links) + 1)), None], np.where(built, -1, link))
    other = {KIND: arcs.other[KIND], LENGTH: arcs.other[LENGTH], SIZE: names, **arcs.other}
    return replace(arcs, other=other, option_of=groups), link


def _with_catalogues(links: Arcs, streets: Streets, catalogue: Catalogue) -> tuple[Arcs, Sizes, Rows]:
    """Returns a row for each pipe, the table of sizes that they choose from, and the link of each row."""
    assert catalogue.names is not None
    arcs, link, factors = sized_arcs(links, streets)
    of_existing = arcs.length_m * streets.factor[link] * catalogue.unit_cost[catalogue.size_for(arcs.capacity)]
    sizes = Sizes(
        catalogue.names * len(factors),
        capacity=np.tile(catalogue.capacity, len(factors)),
        fixed_cost_per_m=np.outer([*factors.values()], catalogue.fixed_cost).ravel(),
        unit_cost_per_m=np.outer([*factors.values()], catalogue.unit_cost).ravel(),
        catalogue=[label for label in factors for _ in catalogue.names],
    )
    return replace(arcs, unit_cost=np.where(arcs.built, of_existing, 0.0)), sizes, link
