"""An earlier plan as what exists. Its pipes and sites are found again by where they lie, whatever they are called."""

import math
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from fcnf.building.attributes import Attributes
from fcnf.errors import InputError, note
from fcnf.formats.layers.opening import as_input_errors
from fcnf.formats.layers.reading import layer_in
from fcnf.formats.suffixes import GEOJSON, LAYERS, nodes_file_of, suffix_of
from fcnf.geography import KIND, LENGTH, SERVED, SIZE
from fcnf.studies.district import District
from fcnf.studies.pipes import Pipes
from fcnf.wording import counted, listed
from fcnf_core import Floats, Indices, Mask
from fcnf_gis import Rows, centres_and_outlines, points_at, reprojected
from fcnf_gis.matching import pairs_within, places_along

INSTALLED, LOSS = "installed", "loss_w_per_m"
"""The columns of a study's plan that say what its sources hold, and what a metre of its pipes loses."""

_SAME_PIPE, _SAME_SITE = 0.05, 0.5
"""In metres."""
_SAMPLES = 5
"""A link has an earlier pipe if so many places along it do."""


def after_phase(district: District, plan: object) -> District:
    """Returns the district in which this plan's pipes, connections and sources exist, and its customers stay."""
    if not isinstance(plan, str | os.PathLike) or suffix_of(path := Path(plan)) not in LAYERS.read_flow:
        raise InputError(f"{plan!s:.200}: an earlier plan is needed with its shapes, as a .gpkg or .geojson file")
    is_apart = suffix_of(path) in GEOJSON
    arcs = Attributes(layer_in(path, "arcs", None, alone=is_apart), None)
    nodes = Attributes(layer_in(nodes_file_of(path) if is_apart else path, "nodes", None, alone=is_apart), None)
    if not ({"to_build", LENGTH} <= arcs.layer.columns.keys() and {KIND, SERVED} <= nodes.layer.columns.keys()):
        raise InputError(f"{path}: is not a plan that `fcnf study` wrote, or `fcnf solve` for a built network")
    with as_input_errors():
        district, node_of = _with_sites(district, nodes)
        return _with_pipes(district, arcs, node_of)


def _with_sites(district: District, nodes: Attributes) -> tuple[District, dict[str, int]]:
    """Also returns the present node of each earlier site, by its earlier name."""
    sites, names = district.sites, nodes.names("name")
    is_source = np.array(nodes.names(KIND)) == "source"
    load = _numbers(nodes, "design_flow" if "design_flow" in nodes.layer.columns else "supply_used", 0.0)
    installed = np.maximum(load, _numbers(nodes, INSTALLED, 0.0)) * is_source
    exists = nodes.flags(SERVED) | (is_source & (nodes.flags("to_open") | (installed > 0)))
    node = _nodes_at(district, nodes, exists, is_source)
    if lost := [names[row] for row in np.flatnonzero(exists & (node < 0))]:
        note(
            f"{nodes.layer.place}: the layers have nothing at the place of {counted(len(lost), 'site')}: {listed(lost)}"
        )
    found = np.flatnonzero(node >= 0)
    is_there, holds = np.isin(np.arange(len(sites.demand)), node[found]), sites.installed.copy()
    holds[node[found]] = installed[found]
    forced = sites.forced | (is_there & sites.may_be_served)
    sites = replace(sites, capital=sites.capital * ~is_there, forced=forced, installed=holds)
    return replace(district, sites=sites), {names[row]: int(node[row]) for row in found}


def _nodes_at(district: District, nodes: Attributes, exists: Mask, is_source: Mask) -> Rows:
    """For each earlier site that exists, the present one at its place, or -1. Names tell apart several at one place."""
    own, names, crs = district.nodes, nodes.names("name"), district.crs
    sites = np.flatnonzero(np.array(own.other[KIND]) != "junction")
    earlier = points_at(centres_and_outlines(reprojected(nodes.layer, crs))[0])
    place, rows = pairs_within(_SAME_SITE, np.column_stack([own.x, own.y])[sites], earlier, crs)
    node, taken = np.full(len(names), -1), set[int]()
    pairs = zip(sites[place].tolist(), rows.tolist(), strict=True)
    for site, row in sorted(pairs, key=lambda pair: own.name[pair[0]] != names[pair[1]]):
        if exists[row] and node[row] < 0 and site not in taken and is_source[row] == district.sites.is_source[site]:
            node[row] = site
            taken.add(site)
    return node


@dataclass(frozen=True, eq=False)
class _Laid:
    """The earlier pipes, with one entry for each link that has any."""

    rows: Rows
    capacity: Floats
    loss: Floats
    size: Indices

    @classmethod
    def of(cls, arcs: Attributes, pipes: Pipes) -> "_Laid":
        """Pipes that work side by side count as one. Otherwise the largest is the one that is kept."""
        number = {name: size for size, name in enumerate(pipes.name)}
        names = arcs.names(SIZE) if SIZE in arcs.layer.columns else [""] * len(arcs.layer)
        size = np.array([number.get(name, -1) for name in names], np.int32)
        capacity = np.minimum(_numbers(arcs, "capacity", math.inf), np.append(pipes.capacity, math.inf)[size])
        loss = _numbers(arcs, LOSS, math.nan)
        usual = pipes.loss_w_per_m[np.where(size >= 0, size, pipes.catalogue.size_for(capacity))]
        loss, is_used = np.where(np.isnan(loss), usual, loss), _numbers(arcs, "flow", 0.0) != 0
        ends = list(map(frozenset, zip(arcs.names("from"), arcs.names("to"), strict=True)))
        on_link: dict[object, list[int]] = {}
        for row in np.flatnonzero(arcs.flags("to_build") | arcs.flags("built")).tolist():
            if names[row] and size[row] < 0 and capacity[row] == math.inf:
                raise arcs.error(
                    row, SIZE, f"{names[row]!r} is not among the study's sizes, so its capacity is unknown"
                )
            on_link.setdefault((arcs.layer.shapes[row], ends[row]), []).append(row)
        kept = [[row for row in rows if is_used[row]] or [max(rows, key=capacity.item)] for rows in on_link.values()]
        return cls(
            np.array([rows[0] for rows in kept], np.intp),
            np.array([capacity[rows].sum() for rows in kept]),
            np.array([loss[rows].sum() for rows in kept]),
            np.array([-1 if rows[1:] else size[rows[0]] for rows in kept], np.int32),
        )


def _with_pipes(district: District, arcs: Attributes, node_of: dict[str, int]) -> District:
    """The earlier plan's word counts on a link that the routes' own columns also give a pipe."""
    laid, streets = _Laid.of(arcs, district.pipes), district.streets
    pipe = _pipes_on(district, arcs, laid, node_of)
    has_pipe = pipe >= 0
    if (lost := _numbers(arcs, LENGTH, 0.0)[laid.rows].sum() - district.metres[has_pipe].sum()) > 1:
        note(f"{arcs.layer.place}: {lost:,.0f} m of its pipes lie along no link of this study, and play no part")

    def merged(earlier: Floats | Indices, own: Floats | Indices) -> Any:
        return np.where(has_pipe, np.append(earlier, earlier.dtype.type(0))[pipe], own)

    capacity, size = merged(laid.capacity, streets.capacity), merged(laid.size, streets.size)
    streets = replace(streets, existing=streets.existing | has_pipe, capacity=capacity, size=size)
    return replace(district, streets=streets, existing_loss=merged(laid.loss, district.existing_loss))


def _pipes_on(district: District, arcs: Attributes, laid: _Laid, node_of: dict[str, int]) -> Rows:
    """For each link, the smallest earlier pipe along it, or -1 if some stretch has none.

    The links of neighbouring sites may overlap, so such a link takes only the pipe of its own site.
    """
    links, lines, crs = district.links, district.geography.lines, district.crs
    owner = np.where(links.two_way, -1, np.minimum(links.tail, links.head))
    ends = zip(arcs.flags("two_way"), arcs.names("from"), arcs.names("to"), strict=True)
    earlier_owner = np.array([-1 if is_street else node_of.get(a, node_of.get(b, -2)) for is_street, a, b in ends])
    shapes = reprojected(arcs.layer, crs)[laid.rows]
    sample, pipe = pairs_within(_SAME_PIPE, places_along(lines, _SAMPLES), shapes, crs)
    is_own = owner[sample // _SAMPLES] == earlier_owner[laid.rows[pipe]]
    by_capacity, largest = np.argsort(laid.capacity), np.full(len(lines) * _SAMPLES, -1)
    np.maximum.at(largest, sample[is_own], by_capacity.argsort()[pipe[is_own]])
    return np.asarray(np.append(by_capacity, -1)[largest.reshape(-1, _SAMPLES).min(axis=1)])


def _numbers(layer: Attributes, title: str, blank: float) -> Floats:
    return layer.numbers(title, blank) if title in layer.layer.columns else np.full(len(layer.layer), blank)
