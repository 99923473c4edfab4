"""The rows of a built network: their names, their amounts, and the user's own columns that go with them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from fcnf.building.attributes import titles_like
from fcnf.building.inputs import Input
from fcnf.building.layers import Layers
from fcnf.building.streets import Streets
from fcnf.columns import Arcs, Columns, Nodes
from fcnf.formats.tables.headers import ARC_RESULTS, NODE_RESULTS, folded
from fcnf.geography import FEATURE, KIND, LENGTH, SERVED, SIZE, Geography
from fcnf_core import Floats, Mask
from fcnf_gis import Graph, Rows

T = TypeVar("T")
_Columns = dict[str, Sequence[object]]


def nodes_of(
    graph: Graph, layers: Layers, at_sources: Mapping[str, Floats], at_customers: Mapping[str, Floats]
) -> Nodes:
    """The two mappings give columns of `Nodes`, with an entry for each feature of their layer."""
    count, first = len(graph.points), len(graph.sources)
    sites = {"source": (layers.sources, graph.sources, 0), "customer": (layers.customers, graph.customers, first)}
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


def links_of(graph: Graph, routes: Input) -> Arcs:
    """Returns a row for each link, with its kind, its length and its route's columns, but no price."""
    kinds = np.where(graph.route >= 0, 0, np.where(graph.is_connection, 1, 2))
    other: _Columns = {KIND: picked(["route", "connection", "break"], kinds), LENGTH: graph.metres.tolist()}
    other |= _carried(routes, graph.route, ("from", "to", *_first_columns(Arcs), *ARC_RESULTS))
    return Arcs(graph.tail.astype(np.int32), graph.head.astype(np.int32), two_way=~graph.is_connection, other=other)


def pipes_along(streets: Streets) -> tuple[Rows, Mask]:
    """Lists each link's existing pipe, and then the one that may be laid, beside it if need be.

    Returns the link of each, and whether it exists.
    """
    link, is_new = np.nonzero(np.column_stack([streets.existing, ~(streets.existing & np.isinf(streets.capacity))]))
    return link, is_new == 0


def arcs_on(links: Arcs, link: Rows, **columns: Any) -> Arcs:
    """Returns a row on each of these links, with these further columns."""
    other = {title: picked(cells, link) for title, cells in links.other.items()}
    return Arcs(links.tail[link], links.head[link], two_way=links.two_way[link], **columns, other=other)


def sized_arcs(links: Arcs, streets: Streets) -> tuple[Arcs, Rows, dict[str | None, float]]:
    """Returns a row for each of `pipes_along`, which takes its size from a catalogue; and the link of each row.

    There is a catalogue for each cost factor, and the third result has their labels and factors.
    """
    link, built = pipes_along(streets)
    factors, catalogue = np.unique(streets.factor[link], return_inverse=True)
    labels = [None if factor == 1 else f"cost factor {factor!r}" for factor in factors.tolist()]
    is_forced = (streets.forced & ~streets.existing)[link]
    arcs = arcs_on(
        replace(links, other={title: cells for title, cells in links.other.items() if title != LENGTH}),
        link,
        capacity=np.where(streets.forbidden[link], 0.0, np.where(built, streets.capacity[link], np.inf)),
        built=built,
        length_m=np.array(links.other[LENGTH])[link],
        catalogue=picked(labels, catalogue),
        force=picked([None, "open"], is_forced.astype(np.intp)),
    )
    return arcs, link, dict(zip(labels, factors.tolist(), strict=True))


def geography_of(graph: Graph) -> Geography:
    """It has a line for each link."""
    junctions = np.full(len(graph.points) - len(graph.outlines), None)
    return Geography(graph.crs, graph.lines, np.append(graph.outlines, junctions))


def picked(cells: Sequence[T], rows: Rows) -> list[T]:
    return [cells[row] for row in rows.tolist()]


def _names(kind: str, site: Input, rows: Rows, carried: _Columns, taken: set[str]) -> list[str]:
    """The layer's own names, if each site has one of its own. They then need no second column."""
    for title in titles_like("name", tuple(site.layer.columns))[:1]:
        own = picked(site.names(title), rows)
        if len(set(own) - taken - {""}) == len(rows) and all(name.isprintable() for name in own):
            if own == carried.get(f"{title} (input)"):
                del carried[f"{title} (input)"]
            return own
    names = [f"{kind} {' '.join(str(number).split())}" for number in carried[FEATURE]]
    if len(set(names) - taken) < len(rows):  # the index of a data frame may repeat
        names = [f"{kind} {number}" for number in range(1, len(rows) + len(taken) + 1)]
    return [name for name in names if name not in taken][: len(rows)]


def _first_columns(table: type[Columns]) -> list[str]:
    """A built network usually has only the columns of the first format, so a building's `built` may stay a year."""
    return [name for name, spec in table.specs().items() if spec.version == 1]


def _carried(given: Input, rows: Rows, ours: Sequence[str], replaced: Sequence[str] = ()) -> _Columns:
    """The ids and the user's columns at these rows, and nothing at -1. A title that is one of ours gets a mark."""
    layer, taken = given.layer, set(map(folded, [*ours, KIND, LENGTH, SIZE, FEATURE, SERVED]))
    columns: _Columns = {FEATURE: picked([*map(layer.id_of, range(len(layer))), None], rows)}
    for title, cells in layer.columns.items():
        if not (title in replaced and title in given.used):
            while title in columns or folded(title) in taken:
                title = f"{title} (input)"
            columns[title] = picked([*cells, None], rows)
    return columns
