"""From a study file and its layers to a district."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fcnf.building.inputs import Input
from fcnf.building.layers import Layers
from fcnf.building.recipe import Recipe
from fcnf.building.rows import geography_of, links_of, nodes_of
from fcnf.errors import InputError, note
from fcnf.formats.given import given_sides
from fcnf.formats.tables import cells
from fcnf.formats.tables.sides import add_sides
from fcnf.geography import KIND
from fcnf.model import Model
from fcnf.studies.district import District, Sites
from fcnf.studies.file import StudyFile, collecting_notes
from fcnf.studies.phases import after_phase
from fcnf.studies.pipes import Pipes, pipes_of
from fcnf.wording import number
from fcnf_core import Floats, Mask
from fcnf_core.problem.diversity import Diversity
from fcnf_gis import Finding, Graph

FEED = "feed"
"""The kind of a link from a source, which is a main and no service pipe."""

_HOURS_IN_A_YEAR = 8760


@dataclass(frozen=True, eq=False)
class Survey:
    """A district, with what the planner should know of how it was read."""

    district: District
    findings: list[Finding]
    notes: list[str]


def survey_of(file: StudyFile) -> Survey:
    with collecting_notes() as notes:
        pipes, diversity = pipes_of(file), _diversity_of(file)
        layers = Layers(_recipe_of(file), pipes.catalogue, lambda keyword: file.reading(_key_of(keyword)))
        at_sources, at_customers = _at_sources(file, layers.sources), _at_customers(file, layers.customers)
        with file.reading("its layers"):
            graph = layers.graph(at_customers["demand"])
        district = _district(file, layers, graph, pipes, diversity, _sites(graph, at_sources, at_customers))
        if file.terms.after is not None:
            with file.reading("after"):
                district = after_phase(district, file.located(file.terms.after))
        if (district.target or 0) > (most := district.sites.demand[district.sites.may_be_served].sum()) * (1 + 1e-9):
            cause = f"{number(district.target)} is more than the {number(most)} of all customers who may be served"
            raise file.error("limits.serve_at_least", cause)
    return Survey(district, graph.findings, notes)


def _recipe_of(file: StudyFile) -> Recipe:
    """The recipe is for the layers and their geometry alone. A study puts its own prices on them."""
    terms = file.terms
    layers = {role: file.located(getattr(terms, role).file) for role in ("routes", "customers", "sources")}
    options = {key: value for key, value in terms.routes if key != "file"}
    return Recipe(**layers, **options, demand=str(terms.customers.demand), fixed_cost_per_m=0.0)


def _key_of(keyword: str) -> str:
    return f"{keyword}.file" if keyword in ("routes", "customers", "sources") else f"routes.{keyword}"


def _diversity_of(file: StudyFile) -> Diversity | None:
    given, model = file.terms.pipes.diversity, Model()
    if isinstance(given, str) and given.strip().casefold() == "none":
        return None
    is_path = isinstance(given, os.PathLike) or (isinstance(given, str) and "." in given)
    with file.reading("pipes.diversity"):
        sides = given_sides({"diversity": file.located(given) if is_path else given}, file.terms.routes.encoding)
        add_sides(model, sides, file.terms.routes.decimal)
    return model.diversity


class _Keys:
    """The keys of one section, each as a value for every feature of its layer."""

    def __init__(self, file: StudyFile, section: str, layer: Input) -> None:
        self._file, self._section, self._layer = file, section, layer

    def amounts(self, key: str, blank: float, signed: bool = False) -> Floats:
        """`blank` stands for an empty cell, and for all if the key is absent."""
        with self._file.reading(f"{self._section}.{key}"):
            if isinstance(given := self._given(key), str):
                return self._layer.amounts_in(self._title(given), blank, signed)
        return np.full(len(self._layer.layer), blank if given is None else float(given))

    def flags(self, key: str) -> Mask:
        with self._file.reading(f"{self._section}.{key}"):
            if isinstance(given := self._given(key), str):
                return self._layer.flags(self._title(given))
        return np.full(len(self._layer.layer), bool(given))

    def forces(self) -> tuple[Mask, Mask]:
        with self._file.reading(f"{self._section}.force"):
            return self._layer.forces_in(None if (given := self._given("force")) is None else self._title(given))

    def require(self, key: str, holds: Mask, cause: Callable[[int], str]) -> None:
        """`cause` is a function of the first row at which the condition fails."""
        if not holds.all():
            layer, row = self._layer.layer, int(holds.argmin())
            place = f"{layer.place}, {layer.feature(row)}: " * isinstance(self._given(key), str)
            raise self._file.error(f"{self._section}.{key}", place + cause(row))

    def _given(self, key: str) -> Any:
        return self._file.value_of(f"{self._section}.{key}")

    def _title(self, wanted: str) -> str:
        if wanted not in self._layer.layer.columns and (
            cells.readings(wanted) or wanted.casefold() in ("true", "false")
        ):
            raise InputError(f"text names a column, and there is none called {wanted!r}; write a value without quotes")
        return self._layer.title(wanted)


def _at_sources(file: StudyFile, layer: Input) -> dict[str, Any]:
    keys = _Keys(file, "sources", layer)
    is_new, (forced, forbidden) = ~keys.flags("existing"), keys.forces()
    price = keys.amounts("price", 0.0 if file.terms.sources.price is None else math.nan, signed=True)
    keys.require("price", ~np.isnan(price) | forbidden, lambda _: "the cell is empty; write 0 if its energy is free")
    return {
        "is_source": np.ones(len(is_new), np.bool_),
        "capacity": keys.amounts("capacity", math.inf),
        "price": np.nan_to_num(price),
        "yearly_cost": keys.amounts("yearly_cost", 0.0),
        "capital": keys.amounts("capital", 0.0) * is_new,
        "capital_per_kw": keys.amounts("capital_per_kw", 0.0) * is_new,
        "forced": forced,
        "forbidden": forbidden,
    }


def _at_customers(file: StudyFile, layer: Input) -> dict[str, Any]:
    """The demand is NaN where its cell is empty."""
    keys, terms = _Keys(file, "customers", layer), file.terms.customers
    demand = keys.amounts("demand", math.nan)
    keys.require("demand", np.array([(demand > 0).any()]), lambda _: "no customer has a demand above 0")
    energy, price = _energy(file, keys, demand), keys.amounts("price", 0.0 if terms.price is None else math.nan)
    keys.require("price", ~(np.isnan(price) & (energy > 0)), lambda _: "the cell is empty; write 0 if it pays nothing")
    revenue = energy * np.nan_to_num(price) + keys.amounts("yearly_fee", 0.0)
    optional, (forced, forbidden) = keys.flags("optional"), keys.forces()
    if optional.any() and not revenue.any() and not file.terms.limits.serve_at_least:
        note(f"{file.place}: customers are optional and pay nothing; give customers.price or customers.yearly_fee")
    return {
        "demand": demand,
        "energy": energy,
        "revenue": revenue * (demand > 0),
        "capital": keys.amounts("connection_cost", 0.0),
        "forced": (forced | ~optional) & ~forbidden & (demand > 0),
        "forbidden": forbidden,
    }


def _energy(file: StudyFile, keys: _Keys, demand: Floats) -> Floats:
    """Full-load hours stand in where the energy is not given."""
    if not file.terms.has_energy:
        return np.zeros(len(demand))
    energy, hours, peak = (
        keys.amounts("energy", math.nan),
        keys.amounts("full_load_hours", math.nan),
        np.nan_to_num(demand),
    )
    most = _HOURS_IN_A_YEAR * (1 + 1e-9) if file.terms.units["demand"] + "h" == file.terms.units["energy"] else math.inf
    year = f"and a year has {_HOURS_IN_A_YEAR:,}"

    def too_much(row: int) -> str:
        implied = f"{energy[row] / peak[row]:,.0f}" if peak[row] else "endless"
        return f"{number(energy[row])} at a peak of {number(peak[row])} implies {implied} full-load hours, {year}"

    keys.require("full_load_hours", ~(hours > most), lambda row: f"there are {number(hours[row])} hours, {year}")
    keys.require("energy", ~(energy / most > demand), too_much)
    energy = np.where(peak > 0, np.where(np.isnan(energy), hours * peak, energy), 0.0)
    key = "full_load_hours" if file.terms.customers.energy is None else "energy"
    keys.require(key, ~np.isnan(energy), lambda _: "the cell is empty; a number for full_load_hours would stand in")
    return energy


def _sites(graph: Graph, at_sources: dict[str, Any], at_customers: dict[str, Any]) -> Sites:
    """The sources are the first nodes, and the customers follow."""
    columns: dict[str, Any] = {"installed": np.zeros(len(graph.points))}
    for own, rows, first in ((at_sources, graph.sources, 0), (at_customers, graph.customers, len(graph.sources))):
        for name, values in own.items():
            column = columns.setdefault(name, np.zeros(len(graph.points), values.dtype))
            column[first : first + len(rows)] = values[rows]
    return Sites(**columns | {"demand": np.nan_to_num(columns["demand"])})


def _district(
    file: StudyFile, layers: Layers, graph: Graph, pipes: Pipes, diversity: Diversity | None, sites: Sites
) -> District:
    terms, links, streets = file.terms, links_of(graph, layers.routes), layers.streets.along(graph.route)
    kinds = [
        FEED if is_fed else kind for kind, is_fed in zip(links.other[KIND], sites.is_source[links.tail], strict=True)
    ]
    factor = streets.factor * (1.0 if terms.pipes.cost_factor is None else terms.pipes.cost_factor)
    size = np.where(streets.size >= 0, streets.size, pipes.catalogue.size_for(streets.capacity))
    is_known = streets.existing & (streets.capacity <= pipes.capacity[-1]) | (streets.size >= 0)
    if (streets.existing & ~is_known).any() and pipes.loss_w_per_m.any():
        note(f"{file.place}: existing pipes lose nothing unless they have a size, or a capacity that some size has")
    return District(
        terms,
        pipes,
        diversity,
        nodes_of(graph, layers, {}, {}),
        sites,
        replace(links, other={**links.other, KIND: kinds}),
        graph.metres,
        replace(streets, factor=factor),
        pipes.loss_w_per_m[size] * is_known,
        geography_of(graph),
    )
