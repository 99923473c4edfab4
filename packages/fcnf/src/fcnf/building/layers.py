"""The three layers together, and the links and nodes that their geometry gives."""

import math
from collections.abc import Iterator
from contextlib import nullcontext

import numpy as np

from fcnf.building.catalogue import Catalogue
from fcnf.building.inputs import Input, Naming
from fcnf.building.levels import Levels
from fcnf.building.recipe import Recipe
from fcnf.building.streets import Streets
from fcnf.errors import InputError, note
from fcnf.formats.layers.opening import as_input_errors
from fcnf.wording import counted, listed, number
from fcnf_core import Floats
from fcnf_gis import Finding, Graph, Topic, connect, is_taken_in, title_of


class Layers:
    """Read every column before calling `graph`, which takes a while, so that a slip is named at once."""

    def __init__(self, recipe: Recipe, catalogue: Catalogue, naming: Naming = nullcontext) -> None:
        self._recipe, self._catalogue = recipe, catalogue
        self.routes, self.sources, self.customers = (
            Input(role, recipe, naming) for role in ("routes", "sources", "customers")
        )
        self.streets = Streets.of(self.routes, catalogue)
        with naming("level"):
            self._levels = Levels.of(self.routes, recipe.level)

    def graph(self, demand: Floats) -> Graph:
        """`demand` has NaN for a customer whose cell is empty."""
        recipe, levels = self._recipe, self._levels
        layers = routes, _, customers = self.routes.layer, self.sources.layer, self.customers.layer
        crs = None if recipe.crs is None else str(recipe.crs)
        with as_input_errors():
            graph = connect(
                *layers,
                level=levels.number,
                rank=self.streets.rank,
                snap=recipe.snap,
                far=recipe.far,
                crs=crs,
                ends_meet=recipe.level is None and {"u", "v"} <= routes.columns.keys(),  # the edges of OSMnx's graph
                at_wall=recipe.at_wall,
            )
            if crs is not None and not any(is_taken_in(layer, crs) for layer in layers):
                own = title_of(graph.crs)
                note(f"--crs {crs} is not used: each layer states its system, and the routes are in {own}")
        if not (demand[graph.customers] > 0).any():
            raise InputError(f"{customers.place}: no feature with a shape has a demand in the column {recipe.demand!r}")
        if recipe.level is None and (raised := np.count_nonzero(levels.number)):
            note(
                f"{routes.place}: {listed(levels.titles, repr)} put {counted(int(raised), 'feature')} above "
                "or below the ground, to cross others without a junction; --level none turns that off"
            )
        graph.findings.extend(self._doubtful_demands(graph, demand))
        return graph

    def _doubtful_demands(self, graph: Graph, demand: Floats) -> Iterator[Finding]:
        layer = self.customers.layer
        for row, (x, y) in zip(graph.customers.tolist(), graph.points[len(graph.sources) :].tolist(), strict=False):
            if math.isnan(demand[row]):
                yield Finding(Topic.NO_DEMAND, layer, row, "has an empty cell", (x, y))
            elif demand[row] > self._catalogue.capacity[-1]:
                yield Finding(Topic.TOO_LARGE, layer, row, f"needs {number(demand[row])}", (x, y))
