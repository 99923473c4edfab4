"""From the layers `arcs` and `nodes` to a model, or to a flow."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fcnf import columns
from fcnf.columns import ARC_DEFAULTS, NODE_DEFAULTS, SKIP_DEFAULTS, Arcs, Nodes, Other, Rule
from fcnf.errors import InputError, note, suggestion
from fcnf.formats.layers.attributes import Attributes
from fcnf.formats.layers.opening import opened
from fcnf.formats.layers.stamp import require_known_version, says_spare_supply
from fcnf.formats.source import DecimalMark, Source
from fcnf.formats.suffixes import GEOJSON, nodes_file_of, suffix_of
from fcnf.formats.tables.cells import is_blank
from fcnf.formats.tables.doubts import check_units, is_like_a_number, note_unheeded
from fcnf.formats.tables.headers import (
    ARC_RESULTS,
    ARCS,
    FLOWS,
    NODE_RESULTS,
    NODES,
    Vocabulary,
    kind_of,
    says_one_way,
)
from fcnf.geography import FEATURE, SERVED, Geography
from fcnf.model import Model, model_of
from fcnf.plans.given_flow import TRAITS, GivenFlow
from fcnf.sizes.groups import Groups
from fcnf_core import UNLIMITED, Indices
from fcnf_gis import Layer, centres_and_outlines, reprojected

_BUILD_FIRST = "; `fcnf build` makes a network from layers of streets and buildings"


def read_model(source: Source) -> Model:
    node_path = source.nodes or (nodes_file_of(source.path) if suffix_of(source.path) in GEOJSON else source.path)
    arc_layer = _layer(source.path, "arcs", source.encoding, alone=node_path != source.path)
    node_layer = _layer(node_path, "nodes", source.encoding, alone=node_path != source.path)
    model = model_of_layers(arc_layer, node_layer, source.decimal, _outlines(node_path))
    model.spare_supply |= says_spare_supply(node_layer)
    return model


def model_of_layers(
    arc_layer: Layer, node_layer: Layer, decimal: DecimalMark | None = None, outlines: Layer | None = None
) -> Model:
    """An unlimited supply can only be an upper limit, so it makes all supplies that."""
    arc_table, node_table = _Table(arc_layer, ARCS, decimal), _Table(node_layer, NODES, decimal)
    if not {"supply", "demand"} & set(node_table.titles):
        raise InputError(f"{node_layer.place}: there is no column 'supply' or 'demand'; {node_layer.contents()}")
    position: dict[str, int] = {}
    for row, name in enumerate(names := node_table.required_names("name")):
        if position.setdefault(name, row) != row:
            cause = f"{name!r} is already the name of feature {node_layer.id_of(position[name])}"
            raise node_table.error(row, node_table.titles["name"], cause)

    numbers = node_table.checked(NODE_DEFAULTS | SKIP_DEFAULTS, columns.NODE_RULES + columns.SKIP_RULES)
    centres, areas = centres_and_outlines(reprojected(node_layer, arc_layer.crs))
    for axis, coordinate in zip("xy", centres.T, strict=True):  # a point that was moved on the map has moved
        is_stated = np.isnan(coordinate) | (areas.astype(np.bool_) & np.isfinite(numbers[axis]))
        numbers[axis] = np.where(is_stated, numbers[axis], coordinate)
    if outlines is not None:
        for owner, shape in zip(outlines.columns["name"], reprojected(outlines, arc_layer.crs), strict=True):
            if owner in position:
                areas[position[str(owner)]] = shape
    nodes = Nodes(names, **numbers, other=node_table.other(NODE_RESULTS))

    groups = arc_table.names(title) if (title := arc_table.titles.get("option_of")) else []
    arcs = Arcs(
        arc_table.positions("from", position),
        arc_table.positions("to", position),
        **arc_table.checked(ARC_DEFAULTS, columns.ARC_RULES),
        other=arc_table.other(ARC_RESULTS),
        option_of=columns.options_among(groups),
    )
    for row, cause in Groups(arcs).faults():
        raise arc_table.error(row, arc_table.titles["option_of"], f"the arc {cause}")
    check_units(arc_layer.place, arc_table.units() + node_table.units())
    model = model_of(nodes, arcs)
    model.spare_supply = bool(np.isinf(nodes.supply).any())
    if arc_layer.crs or node_layer.crs or arc_layer.shapes.any():
        model.geography = Geography(arc_layer.crs or node_layer.crs, arc_layer.shapes, areas)
    return model


def read_plan(source: Source) -> GivenFlow:
    table = _Table(_layer(source.path, "arcs", source.encoding, alone=True), FLOWS, source.decimal)
    ends = list(zip(table.required_names("from"), table.required_names("to"), strict=True))
    amounts = table.checked({"flow": 0.0} | {name: ARC_DEFAULTS[name] for name in TRAITS if name in table.titles}, ())
    return GivenFlow(table.layer.place, amounts.pop("flow"), ends, amounts)


def _layer(path: Path, name: str, encoding: str | None, alone: bool) -> Layer:
    """If it is to be `alone` in its file, it may have any name."""
    with opened(path, encoding) as file:
        found = file.named(name) or (file.entries[0].name if alone and len(file.entries) == 1 else None)
        if found is None:
            raise InputError(f"{path}: there is no layer {name!r}: {file.contents()}{_BUILD_FIRST}")
        require_known_version(layer := file.read(found))
    if name == "arcs" and not any(ARCS.column_of(title) == "to" for title in layer.columns):
        raise InputError(f"{layer.place}: there are no columns 'from' and 'to': {layer.contents()}{_BUILD_FIRST}")
    return layer


def _outlines(path: Path) -> Layer | None:
    if suffix_of(path) in GEOJSON:
        return None
    with opened(path) as file:
        layer = file.read(name) if (name := file.named("outlines")) else None
    return layer if layer is not None and "name" in layer.columns else None


class _Table(Attributes):
    """A layer whose columns mean what those of a table do."""

    def __init__(self, layer: Layer, vocabulary: Vocabulary, decimal: DecimalMark | None) -> None:
        super().__init__(layer, decimal)
        self._vocabulary = vocabulary
        self.titles: dict[str, str] = {}
        for title in layer.columns:
            column = vocabulary.column_of(title)
            if column and not vocabulary.is_later(column) and (column not in self.titles or title == column):
                self.titles[column] = title
        for column in vocabulary.required:
            self.titles[column] = self.titles.get(column) or self.title(column)

    def required_names(self, column: str) -> list[str]:
        if "" in (names := self.names(self.titles[column])):
            raise self.error(names.index(""), self.titles[column], "the cell is empty")
        return names

    def positions(self, column: str, position: Mapping[str, int]) -> Indices:
        names = self.required_names(column)
        try:
            return np.array([position[name] for name in names], np.int32)
        except KeyError as error:
            cause = f"{error.args[0]!r} is not among the nodes{suggestion(error.args[0], position)}"
            raise self.error(names.index(error.args[0]), self.titles[column], cause) from None

    def checked(self, defaults: Mapping[str, float], rules: Sequence[Rule]) -> dict[str, Any]:
        given: dict[str, Any] = {}
        for column, title in self.titles.items():
            if column in defaults:
                blank = defaults[column]
                given[column] = self.flags(title) if isinstance(blank, bool) else self.numbers(title, blank)
        for column in given.keys() & {"supply", "capacity"}:
            given[column][given[column] >= UNLIMITED] = math.inf
        whole = columns.with_defaults(given, defaults, len(self.layer))
        for rule in rules:
            if not (holds := rule.holds(whole)).all():
                row = int(holds.argmin())
                raise self.error(row, self.titles[rule.column], f"{whole[rule.column][row]:.12g} {rule.cause}")
        return whole

    def other(self, results: Sequence[str]) -> Other:
        """The user's own columns, without the results of an earlier plan."""
        left_out = {*self.titles.values(), *([*results, SERVED] if set(results) <= set(self.layer.columns) else ())}
        other = {title: cells for title, cells in self.layer.columns.items() if title not in left_out}
        for title, cells in other.items():
            holds_numbers = any(map(is_like_a_number, cells[:1000]))
            if self._vocabulary.is_later(self._vocabulary.column_of(title) or ""):
                continue
            if doubt := self._vocabulary.doubt(title, holds_numbers, self.titles):
                raise InputError(f"{self.layer.place}: {doubt}")
            if FEATURE in other or all(map(is_blank, cells)):  # `build` has had its use of the customers' columns
                continue
            subject = f"{self.layer.place}: the column {title!r}"
            if says_one_way(title) and "two_way" not in self.titles and self._vocabulary is ARCS:
                note(f"{subject} is kept, but plays no part in the plan: in a layer, only two_way gives directions")
            note_unheeded(subject, self._vocabulary, title, holds_numbers, self.titles)
        return other

    def units(self) -> list[tuple[str, str, str]]:
        claims = ((title, self._vocabulary.claim(title)) for title in self.titles.values())
        return [(claim.column, title, claim.unit) for title, claim in claims if claim and kind_of(claim.column)]
