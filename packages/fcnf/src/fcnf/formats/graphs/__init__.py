"""NetworkX graphs, in and out, by NetworkX's conventions: `demand` is negative at a source, `weight` is a unit cost."""

import math
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import TYPE_CHECKING, Any

from fcnf.columns import Columns
from fcnf.diversity import DiversityLike
from fcnf.errors import InputError, note
from fcnf.formats.given import given_sides
from fcnf.formats.graphs.attributes import Attributes, Meanings, typed
from fcnf.formats.source import TableLike
from fcnf.formats.tables.cells import CellError, flag_in, is_blank
from fcnf.formats.tables.doubts import check_units
from fcnf.formats.tables.finding import sides_among
from fcnf.formats.tables.headers import ARCS, NODES, Vocabulary, says_one_way
from fcnf.formats.tables.sheets import Sheet, carried, facts_of, results_of
from fcnf.formats.tables.sides import add_sides, titles_limited_by
from fcnf.model import Model, Problem, as_model
from fcnf.plans.case_tables import CASE_TABLES
from fcnf.plans.plan import Plan

if TYPE_CHECKING:
    from networkx import Graph


def from_networkx(
    graph: "Graph[Any]",
    *,
    sizes: "TableLike | None" = None,
    diversity: "TableLike | DiversityLike | None" = None,
    limits: "TableLike | None" = None,
    amounts: "TableLike | None" = None,
    periods: "TableLike | None" = None,
) -> Model:
    """The edges of an undirected graph are two-way links. Other attributes are named as the tables' columns are.

    The keywords are those of `read`.
    """
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"expected a NetworkX graph, not a {type(graph).__name__}")
    # GraphML and GEXF state a value once for all that lack it, and NetworkX leaves it among the graph's attributes.
    whole = dict(graph.graph)
    at_nodes, on_edges = (_defaults(whole, key) for key in ("node_default", "edge_default"))
    nodes = {name: at_nodes | data for name, data in graph.nodes(data=True)}
    any_graph: Any = graph
    if graph.is_multigraph():
        edges = [(*ends, on_edges | data | {"key": key}) for *ends, key, data in any_graph.edges(keys=True, data=True)]
    else:
        edges = [(tail, head, on_edges | data) for tail, head, data in graph.edges(data=True)]
    held = sides_among(whole, "the graph")
    sides = {
        **held,
        **given_sides(
            {"sizes": sizes, "diversity": diversity, "periods": periods, "amounts": amounts, "limits": limits}
        ),
    }
    limited, has_amounts = titles_limited_by(sides), "amounts" in sides
    last = {name: sides.pop(name) for name in list(sides) if name in ("periods", "amounts", "limits")}
    of_nodes = Meanings(NODES, list(nodes.values()), sides, limited, has_amounts)
    of_edges = Meanings(ARCS, [data for *_, data in edges], sides, limited, has_amounts)

    model = Model(spare_supply=_says_yes("the graph, attribute 'spare_supply'", whole.pop("spare_supply", None)))
    model.other = {
        key: value for key, value in whole.items() if key not in held and not (has_amounts and key in CASE_TABLES)
    }
    check_units("the graph", of_edges.units() + of_nodes.units() + add_sides(model, sides, None))
    for name, data in nodes.items():
        model.add_node(name, **_node_keywords(name, of_nodes.keywords(f"node {name!r}", data)))
    doubts = set()
    for tail, head, data in edges:
        keywords = of_edges.keywords(f"arc {tail!r} -> {head!r}", data)
        doubts.add(_doubt_of_direction(graph, tail, head, keywords))
        model.add_arc(tail, head, **(keywords if graph.is_directed() else keywords | {"two_way": True}))
    add_sides(model, last, None)
    for doubt in sorted(filter(None, doubts)):
        note(doubt)
    reasons = (model.nodes.supply, model.nodes.demand, model.arcs.min_flow, model.arcs.unit_cost < 0)
    if edges and not has_amounts and not any(reason.any() for reason in reasons):
        note("no node of the graph has a demand or a supply, so nothing has a reason to flow")
    return model


def to_networkx(subject: Problem | Plan) -> "Graph[Any]":
    """Undirected if every link is two-way, and a multigraph if arcs are parallel or came from one.

    A solution adds its results as attributes. An undirected edge's `flow` runs away from the node `flow_from`.
    """
    import networkx

    model = subject.model if isinstance(subject, Plan) else as_model(subject)
    nodes, arcs = model.nodes, model.arcs
    arc_results, node_results = results_of(subject) if isinstance(subject, Plan) else ({}, {})
    directed = not (len(arcs) and arcs.two_way.all())
    ends = [
        (nodes.name[tail], nodes.name[head]) for tail, head in zip(arcs.tail.tolist(), arcs.head.tolist(), strict=True)
    ]
    multiple = "key" in arcs.other or len(set(ends if directed else map(frozenset, ends))) < len(ends)
    kinds = (networkx.DiGraph, networkx.MultiDiGraph) if directed else (networkx.Graph, networkx.MultiGraph)
    graph: Graph[Any] = kinds[multiple]()
    graph.graph.update({**model.other, **facts_of(subject if isinstance(subject, Plan) else model)})

    for name, data in zip(nodes.name, _attributes(nodes, NODES, model, node_results), strict=True):
        if "demand" not in data and math.isfinite(data.get("supply", math.inf)):
            data["demand"] = -data.pop("supply")
        graph.add_nodes_from([(name, data)])
    for (tail, head), data in zip(ends, _attributes(arcs, ARCS, model, arc_results), strict=True):
        data["weight"] = data.pop("unit_cost", 0.0)
        if not directed:
            del data["two_way"]
            if arc_results:
                data |= {"flow": abs(data["flow"]), "flow_from": head if data["flow"] < 0 else tail}
        _add_edge(graph, tail, head, data)
    return graph


def _add_edge(graph: Any, tail: object, head: object, data: Attributes) -> None:
    """NetworkX picks the key of an edge that has none, or whose key is taken."""
    key = data.pop("key", None)
    is_keyed = key is not None and not graph.has_edge(tail, head, key)
    graph.add_edges_from([(tail, head, key, data) if is_keyed else (tail, head, data)])


def _defaults(whole: Attributes, key: str) -> Attributes:
    """They are taken out, because on the way back a value that is left out means our own default."""
    return dict(whole.pop(key)) if isinstance(whole.get(key), Mapping) else {}


def _says_yes(place: str, value: object) -> bool:
    try:
        return not is_blank(value) and bool(typed(value, False))
    except CellError as error:
        raise InputError(f"{place}: {error}") from None


def _node_keywords(name: object, keywords: Attributes) -> Attributes:
    for signed, opposite in (("demand", "supply"), ("supply", "demand")):
        if isinstance(keywords.get(signed), Real | Decimal) and float(keywords[signed]) < 0:
            if keywords.get(opposite):
                raise InputError(f"node {name!r}: has both a {opposite} and a negative {signed}; keep one")
            keywords[opposite] = -keywords.pop(signed)
    position = keywords["other"].get("pos")
    if "x" not in keywords and hasattr(position, "__len__") and not isinstance(position, str) and len(position) == 2:
        keywords["x"], keywords["y"] = position
    return keywords


def _doubt_of_direction(graph: "Graph[Any]", tail: object, head: object, keywords: Attributes) -> str | None:
    """The kind of graph decides which way an edge runs, whatever other tools' attributes say."""
    said = {name: value for name, value in keywords["other"].items() if isinstance(name, str) and says_one_way(name)}
    if not graph.is_directed() and keywords.get("two_way") is False:
        return "some edges have two_way false, but all edges of an undirected graph are two-way; use a DiGraph"
    for name, value in said.items():
        with suppress(CellError):
            if flag_in(value) and not graph.is_directed():
                return f"some edges are {name!r}, but all edges of an undirected graph are two-way; use a DiGraph"
            if not flag_in(value) and "two_way" not in keywords and not graph.has_edge(head, tail):
                return f"some edges are not {name!r}, but have no opposite edge, so they run one way; set two_way"
    return None


def _attributes(table: Columns, vocabulary: Vocabulary, model: Model, results: Sheet) -> list[Attributes]:
    """For each row, the values that are not the default."""
    rows: list[Attributes] = [{} for _ in range(len(table))]
    for name, column in {**carried(table, vocabulary, model, None), **results}.items():
        for row, value in zip(rows, column, strict=True):
            if value is not None:
                row[name] = value
    for name, spec in table.specs().items():
        if model.must_write(table, name):
            cells = getattr(table, name)
            for row, value in zip(rows, cells if spec.blank is None else cells.tolist(), strict=True):
                if value != spec.blank and value == value:
                    row[name] = value
    return rows
