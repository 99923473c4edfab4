"""A model or a solution as layers."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from fcnf.errors import InputError
from fcnf.formats.layers.opening import as_input_errors
from fcnf.formats.layers.saving import write_files
from fcnf.formats.layers.shapes import lines_of, outlines_of
from fcnf.formats.stamp import Stamp
from fcnf.formats.suffixes import GEOJSON, nodes_file_of, side_file_of, suffix_of
from fcnf.formats.tables.finding import retire_stale_side_files
from fcnf.formats.tables.sheets import Sheet, require_tabular, sheets_of, side_sheets_of
from fcnf.geography import SERVED
from fcnf.model import Model
from fcnf.model.cases import product_priced_by
from fcnf.plans.plan import Plan
from fcnf_gis import Layer, points_at

_ENDLESS = 1e30  # JSON has no infinity


def layers_of(subject: Model | Plan, is_stamped: bool = True) -> dict[str, Layer]:
    """`arcs`, `nodes` and, if some nodes are areas, `outlines`."""
    model = subject.model if isinstance(subject, Plan) else subject
    crs = None if model.geography is None else model.geography.crs
    arcs, nodes = sheets_of(subject, is_stamped)
    served: Sheet = {}
    if isinstance(subject, Plan) and subject.unmet is not None:
        facts = zip(model.totalled_nodes.demand.tolist(), subject.unmet.tolist(), strict=True)
        served = {SERVED: [unmet == 0 if demand else None for demand, unmet in facts]}
        nodes = {f"{title} (input)" if title == SERVED else title: cells for title, cells in nodes.items()} | served
    layers = {
        "arcs": Layer("the arcs", crs, lines_of(model), distinct(arcs)),
        "nodes": Layer("the nodes", crs, points_at(np.column_stack([model.nodes.x, model.nodes.y])), distinct(nodes)),
    }
    if areas := np.flatnonzero(outlines := outlines_of(model)).tolist():
        columns = {title: [nodes[title][node] for node in areas] for title in ("name", "demand", *served)}
        layers["outlines"] = Layer("the outlines", crs, outlines[areas], columns)
    return layers


def with_outlines(nodes: Layer, model: Model) -> Layer:
    """Where the nodes have only one layer, an outline takes the place of its point, which x and y still give."""
    outlines = outlines_of(model)
    return replace(nodes, shapes=np.where(outlines.astype(np.bool_), outlines, nodes.shapes))


def write_layers(subject: Model | Plan, path: Path) -> None:
    model = subject.model if isinstance(subject, Plan) else subject
    if isinstance(subject, Model):
        try:
            require_tabular(model)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    with as_input_errors():
        layers = layers_of(subject)
        for name, sheet in (sides := side_sheets_of(subject)).items():
            layers[name] = Layer(
                f"the {name}", None, np.full(max(map(len, sheet.values())), None), distinct(sheet), is_table=True
            )
        layers = {name: replace(layer, description=str(Stamp.of(model))) for name, layer in layers.items()}
        if suffix_of(path) not in GEOJSON:
            write_files({path: layers})
            return
        nodes = with_outlines(layers["nodes"], model)
        files = {path: {"arcs": _finite(layers["arcs"])}, nodes_file_of(path): {"nodes": _finite(nodes)}}
        write_files(files | {side_file_of(path, name): {name: _finite(layers[name])} for name in sides})
        retire_stale_side_files(path, sides)


def _finite(layer: Layer) -> Layer:
    """JSON has no infinity."""
    titles = [title for title in layer.columns if title in ("supply", "max_copies") or product_priced_by(title)]
    columns = {title: [_ENDLESS if cell == math.inf else cell for cell in layer.columns[title]] for title in titles}
    return replace(layer, columns={**layer.columns, **columns})


def distinct(sheet: Sheet) -> Sheet:
    """With titles that differ by more than letter case, as a database needs them."""
    taken: dict[str, str] = {}
    for title in sheet:
        candidate, count = title, 1
        while candidate.casefold() in taken:
            candidate = f"{title} ({(count := count + 1)})"
        taken[candidate.casefold()] = candidate
    return dict(zip(taken.values(), sheet.values(), strict=True))
