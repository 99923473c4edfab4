"""From the layers `arcs` and `nodes` to a model, or to a flow. Their columns are read as those of tables are."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType

import numpy as np

from fcnf.columns import SIDE_TABLES
from fcnf.errors import InputError
from fcnf.formats.layers.opening import opened
from fcnf.formats.source import DecimalMark, Source
from fcnf.formats.stamp import Stamp
from fcnf.formats.suffixes import GEOJSON, nodes_file_of, suffix_of
from fcnf.formats.tables import reading as tables
from fcnf.formats.tables.finding import side_files_beside
from fcnf.formats.tables.grid import ColumnGrid, Grid
from fcnf.formats.tables.headers import ARCS
from fcnf.formats.tables.plans import read_flow_table
from fcnf.formats.tables.sheets import without_results
from fcnf.geography import Geography
from fcnf.model import Model, with_tables
from fcnf.plans.given_flow import GivenFlow
from fcnf_core import UNLIMITED, Floats
from fcnf_gis import Layer, centres_and_outlines, reprojected

_BUILD_FIRST = "; `fcnf build` makes a network from layers of streets and buildings"


def read_model(source: Source) -> Model:
    path, encoding = source.path, source.encoding
    node_path = source.nodes or (nodes_file_of(path) if suffix_of(path) in GEOJSON else path)
    arc_layer = layer_in(path, "arcs", encoding, alone=node_path != path)
    node_layer = layer_in(node_path, "nodes", encoding, alone=node_path != path)
    further = _further_layers(node_path, ["outlines"]) | _further_layers(path, list(SIDE_TABLES))
    further |= {name: layer_in(file, name, encoding, alone=True) for name, file in side_files_beside(path).items()}
    outlines = further.pop("outlines", None)
    held = {name: replace(grid_of_layer(layer), sheet=name) for name, layer in further.items()}
    return model_of_layers(arc_layer, node_layer, source.decimal, outlines, source.sides, held)


def model_of_layers(
    arc_layer: Layer,
    node_layer: Layer,
    decimal: DecimalMark | None = None,
    outlines: Layer | None = None,
    sides: Mapping[str, object] = MappingProxyType({}),
    held: Mapping[str, Grid] = MappingProxyType({}),
) -> Model:
    """An unlimited supply can only be an upper limit, so it makes all supplies that."""
    model = tables.read_model(grid_of_layer(arc_layer), grid_of_layer(node_layer), decimal, sides, held)
    nodes, arcs = model.nodes, model.arcs
    centres, areas = centres_and_outlines(reprojected(node_layer, arc_layer.crs))
    stated = np.column_stack([nodes.x, nodes.y])
    # A point that was moved on the map has moved.
    x, y = np.where(np.isnan(centres) | (areas.astype(np.bool_)[:, None] & np.isfinite(stated)), stated, centres).T
    if outlines is not None and "name" in outlines.columns:
        position = {name: node for node, name in enumerate(nodes.name)}
        for owner, shape in zip(outlines.columns["name"], reprojected(outlines, arc_layer.crs), strict=True):
            if owner in position:
                areas[position[owner]] = shape
    nodes = replace(nodes, x=x, y=y, other=without_results(nodes.other))
    nodes = replace(nodes, supply=_unlimited(nodes.supply), capacity=_unlimited(nodes.capacity))
    arcs = replace(arcs, capacity=_unlimited(arcs.capacity), max_copies=_unlimited(arcs.max_copies))
    arcs = replace(arcs, other=without_results(arcs.other))
    model = with_tables(model, nodes, arcs)
    model.spare_supply |= bool(np.isinf(model.totalled_nodes.supply).any())
    if arc_layer.crs or node_layer.crs or arc_layer.shapes.any():
        model.geography = Geography(arc_layer.crs or node_layer.crs, arc_layer.shapes, areas)
    return model


def read_plan(source: Source) -> GivenFlow:
    layer = layer_in(source.path, "arcs", source.encoding, alone=True)

    def beside(name: str) -> list[Grid]:
        if suffix_of(source.path) not in GEOJSON:
            return list(map(grid_of_layer, _further_layers(source.path, [name]).values()))
        path = nodes_file_of(source.path) if name == "nodes" else side_files_beside(source.path, [name]).get(name)
        return [] if path is None else [grid_of_layer(layer_in(path, name, source.encoding, alone=True))]

    return read_flow_table([grid_of_layer(layer)], source.decimal, beside)


def grid_of_layer(layer: Layer) -> Grid:
    return ColumnGrid.of(layer.place, layer.columns, layer.feature, stamp=Stamp.read(layer.description, layer.place))


def layer_in(path: Path, name: str, encoding: str | None, alone: bool) -> Layer:
    """If it is to be `alone` in its file, it may have any name."""
    with opened(path, encoding) as file:
        found = file.named(name) or (file.entries[0].name if alone and len(file.entries) == 1 else None)
        if found is None:
            hint = "" if name in SIDE_TABLES else _BUILD_FIRST
            raise InputError(f"{path}: there is no layer {name!r}: {file.contents()}{hint}")
        layer = file.read(found)
    if name == "arcs" and not any(ARCS.column_of(title) == "to" for title in layer.columns):
        raise InputError(f"{layer.place}: there are no columns 'from' and 'to': {layer.contents()}{_BUILD_FIRST}")
    return layer


def _further_layers(path: Path, names: Sequence[str]) -> dict[str, Layer]:
    if suffix_of(path) in GEOJSON:
        return {}
    with opened(path) as file:
        return {name: file.read(found) for name in names if (found := file.named(name))}


def _unlimited(amounts: Floats) -> Floats:
    """GeoJSON has no infinity."""
    return np.where(amounts >= UNLIMITED, math.inf, amounts)
