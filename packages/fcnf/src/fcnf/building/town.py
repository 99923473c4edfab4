"""Putting prices, amounts and names on the links and nodes that the geometry gives."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from fcnf.building.attributes import titles_like
from fcnf.building.catalogue import Catalogue, catalogue_of
from fcnf.building.inputs import Input, Streets
from fcnf.building.recipe import Recipe
from fcnf.columns import Arcs, Columns, Nodes
from fcnf.errors import InputError, note
from fcnf.formats.layers.opening import as_input_errors
from fcnf.formats.tables.headers import ARC_RESULTS, NODE_RESULTS, folded
from fcnf.geography import FEATURE, KIND, LENGTH, SERVED, SIZE, Geography
from fcnf.model import Model, model_of
from fcnf.wording import counted, listed, number
from fcnf_core import Floats
from fcnf_gis import Finding, Graph, Topic, connect, is_taken_in, title_of

T = TypeVar("T")
_Rows = NDArray[np.intp]
_Columns = dict[str, Sequence[object]]


@dataclass(frozen=True, eq=False)
class Town:
    model: Model
    graph: Graph
    findings: list[Finding]

    @property
    def crs(self) -> str:
        return self.graph.crs


def town_of(recipe: Recipe) -> Town:
    """Every column is read before the geometry is worked on, so that a slip is named at once."""
    catalogue = catalogue_of(recipe)
    with as_input_errors():
        routes, sources, customers = (Input(role, recipe) for role in ("routes", "sources", "customers"))
        streets = Streets.of(routes, recipe)
        at_sources = {
            "supply": sources.amounts("source_capacity", math.inf, "capacity", "supply"),
            "fixed_cost": sources.amounts("source_cost", 0.0, "fixed_cost", "opening_cost"),
        }
        demand, skip_cost = customers.amounts("demand", math.nan), customers.amounts("skip_cost", math.inf)
        layers = (routes.layer, sources.layer, customers.layer)
        crs = None if recipe.crs is None else str(recipe.crs)
        graph = connect(
            *layers,
            level=streets.levels.number,
            rank=streets.rank,
            snap=recipe.snap,
            far=recipe.far,
            crs=crs,
            ends_meet=recipe.level is None and {"u", "v"} <= routes.layer.columns.keys(),  # the edges of OSMnx's graph
        )
        if crs is not None and not any(is_taken_in(layer, crs) for layer in layers):
            note(f"--crs {crs} is not used: each layer states its system, and the routes are in {title_of(graph.crs)}")
    if not (demand[graph.customers] > 0).any():
        raise InputError(
            f"{customers.layer.place}: no feature with a shape has a demand in the column {recipe.demand!r}"
        )
    if recipe.level is None and (raised := np.count_nonzero(streets.levels.number)):
        note(
            f"{routes.layer.place}: {listed(streets.levels.titles, repr)} put {counted(int(raised), 'feature')} above "
            "or below the ground, to cross others without a junction; --level none turns that off"
        )
    at_customers = {"demand": np.nan_to_num(demand), "skip_cost": skip_cost}
    arcs, link = _arcs(graph, routes, streets, catalogue)
    model = model_of(_nodes(graph, sources, customers, at_sources, at_customers), arcs)
    model.spare_supply = True
    junctions = np.full(len(graph.points) - len(graph.outlines), None)
    model.geography = Geography(graph.crs, graph.lines[link], np.append(graph.outlines, junctions))
    return Town(model, graph, [*graph.findings, *_doubtful_demands(graph, customers, demand, catalogue)])


def _nodes(
    graph: Graph, sources: Input, customers: Input, at_sources: dict[str, Floats], at_customers: dict[str, Floats]
) -> Nodes:
    count, first = len(graph.points), len(graph.sources)
    sites = {"source": (sources, graph.sources, 0), "customer": (customers, graph.customers, first)}
    columns: dict[str, Any] = {name: np.full(count, Nodes.specs()[name].blank) for name in (*at_sources, *at_customers)}
    names = [f"junction {number}" for number in range(1 - len(graph.outlines), count - len(graph.outlines) + 1)]
    other: dict[str, list[object]] = {KIND: ["junction"] * count, FEATURE: [None] * count}
    taken = set(names)
    for (kind, (site, rows, start)), amounts in zip(sites.items(), (at_sources, at_customers), strict=True):
        span = slice(start, start + len(rows))
        for column, values in amounts.items():
            columns[column][span] = values[rows]
        own = _carried(site, rows, ("name", *_first_columns(Nodes), *NODE_RESULTS), replaced=tuple(amounts))
        names[span] = _names(kind, site, rows, own, taken)
        taken.update(names[span])
        other[KIND][span] = [kind] * len(rows)
        for title, cells in own.items():
            other.setdefault(title, [None] * count)[span] = cells
    return Nodes(names, x=graph.points[:, 0].copy(), y=graph.points[:, 1].copy(), **columns, other=other)


def _names(kind: str, site: Input, rows: _Rows, carried: _Columns, taken: set[str]) -> list[str]:
    """The layer's own names, if each site has one of its own. They then need no second column."""
    for title in titles_like("name", tuple(site.layer.columns))[:1]:
        own = _picked(site.names(title), rows)
        if len(set(own) - taken - {""}) == len(rows) and all(name.isprintable() for name in own):
            if own == carried.get(f"{title} (input)"):
                del carried[f"{title} (input)"]
            return own
    names = [f"{kind} {' '.join(str(number).split())}" for number in carried[FEATURE]]
    if len(set(names) - taken) < len(rows):  # the index of a data frame may repeat
        names = [f"{kind} {number}" for number in range(1, len(rows) + len(taken) + 1)]
    return [name for name in names if name not in taken][: len(rows)]


def _arcs(graph: Graph, routes: Input, streets: Streets, catalogue: Catalogue) -> tuple[Arcs, _Rows]:
    """For each link, its existing pipe and then each size that may be laid, beside it if need be. Also their links."""
    on_route = graph.route >= 0
    has_pipe, room = on_route & streets.existing[graph.route], streets.capacity[graph.route]
    offered = np.repeat(~(has_pipe & np.isinf(room))[:, None], len(catalogue), axis=1)
    link, size = np.nonzero(np.column_stack([has_pipe, offered]))
    built = size == 0
    # An existing pipe is run at the unit cost of the smallest size that is as large.
    size = np.where(built, np.searchsorted(catalogue.capacity[:-1], room[link]), size - 1)
    weighted = (graph.metres * np.where(on_route, streets.factor[graph.route], 1.0))[link]
    columns: dict[str, Any] = {
        "capacity": np.where(built, room[link], catalogue.capacity[size]),
        "unit_cost": weighted * catalogue.unit_cost[size],
        "fixed_cost": np.where(built, 0.0, weighted * catalogue.fixed_cost[size]),
        "two_way": ~graph.is_connection[link],
        "built": built,
    }
    kinds = np.where(on_route, 0, np.where(graph.is_connection, 1, 2))
    kind = _picked(["route", "connection", "break"], kinds[link])
    other: _Columns = {KIND: kind, LENGTH: graph.metres[link].tolist()}
    groups: list[str | None] = []
    if catalogue.names is not None:
        other[SIZE] = _picked([*catalogue.names, None], np.where(built, -1, size))
        groups = _picked([*(f"link {n}" for n in range(1, len(graph.tail) + 1)), None], np.where(built, -1, link))
    other |= _carried(routes, graph.route[link], ("from", "to", *_first_columns(Arcs), *ARC_RESULTS))
    tail, head = graph.tail[link].astype(np.int32), graph.head[link].astype(np.int32)
    return Arcs(tail, head, **columns, other=other, option_of=groups), link


def _first_columns(table: type[Columns]) -> list[str]:
    """A built network has only the columns of the first format, so a building's `built` may stay a year."""
    return [name for name, spec in table.specs().items() if spec.version == 1]


def _carried(given: Input, rows: _Rows, ours: Sequence[str], replaced: Sequence[str] = ()) -> _Columns:
    """The ids and the user's columns at these rows, and nothing at -1. A title that is one of ours gets a mark."""
    layer, taken = given.layer, set(map(folded, [*ours, KIND, LENGTH, SIZE, FEATURE, SERVED]))
    columns: _Columns = {FEATURE: _picked([*map(layer.id_of, range(len(layer))), None], rows)}
    for title, cells in layer.columns.items():
        if not (title in replaced and title in given.used):
            while title in columns or folded(title) in taken:
                title = f"{title} (input)"
            columns[title] = _picked([*cells, None], rows)
    return columns


def _picked(cells: Sequence[T], rows: _Rows) -> list[T]:
    return [cells[row] for row in rows.tolist()]


def _doubtful_demands(graph: Graph, customers: Input, demand: Floats, catalogue: Catalogue) -> Iterator[Finding]:
    for row, (x, y) in zip(graph.customers.tolist(), graph.points[len(graph.sources) :].tolist(), strict=False):
        if math.isnan(demand[row]):
            yield Finding(Topic.NO_DEMAND, customers.layer, row, "has an empty cell", (x, y))
        elif demand[row] > catalogue.capacity[-1]:
            yield Finding(Topic.TOO_LARGE, customers.layer, row, f"needs {number(demand[row])}", (x, y))
