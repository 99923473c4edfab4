"""NetworkX graphs, in and out, by NetworkX's conventions: `demand` is negative at a source, `weight` is a unit cost."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

from fcnf.columns import ARC_DEFAULTS, NODE_DEFAULTS, SKIP_DEFAULTS, Arcs, Nodes
from fcnf.errors import InputError
from fcnf.formats.tables.headers import ARCS, NODES, Vocabulary
from fcnf.formats.tables.sheets import Sheet, results_of
from fcnf.model import Model, Problem, as_model
from fcnf.solution import Solution

if TYPE_CHECKING:
    from networkx import Graph

_Attributes: TypeAlias = dict[str, Any]


def from_networkx(graph: "Graph[Any]") -> Model:
    """The edges of an undirected graph are two-way links. Other attributes are named as the tables' columns are."""
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"expected a NetworkX graph, not a {type(graph).__name__}")
    model = Model(spare_supply=bool(graph.graph.get("spare_supply")))
    any_graph: Any = graph
    if graph.is_multigraph():
        edges = [(tail, head, {**data, "key": key}) for tail, head, key, data in any_graph.edges(keys=True, data=True)]
    else:
        edges = [(tail, head, dict(data)) for tail, head, data in graph.edges(data=True)]
    _check_spelling(NODES, (data for _, data in graph.nodes(data=True)), {*NODE_DEFAULTS, *SKIP_DEFAULTS})
    _check_spelling(ARCS, (data for *_, data in edges), {*ARC_DEFAULTS, "option_of", "weight"})

    for name, data in graph.nodes(data=True):
        model.add_node(name, **_keywords(_node_attributes(name, dict(data)), NODE_DEFAULTS | SKIP_DEFAULTS))
    for tail, head, data in edges:
        if {"weight", "unit_cost"} <= data.keys() and data["weight"] != data["unit_cost"]:
            raise InputError(f"arc {tail!r} -> {head!r}: its weight and its unit_cost differ; keep one")
        data["unit_cost"] = data.pop("weight", data.get("unit_cost"))
        if not graph.is_directed():
            data["two_way"] = True
        group = data.pop("option_of", None)
        model.add_arc(tail, head, option_of=group, **_keywords(data, ARC_DEFAULTS))
    return model


def to_networkx(subject: Problem | Solution) -> "Graph[Any]":
    """Undirected if every link is two-way, and a multigraph if arcs are parallel or came from one.

    A solution adds its results as attributes. An undirected edge's `flow` runs away from the node `flow_from`.
    """
    import networkx

    model = subject.model if isinstance(subject, Solution) else as_model(subject)
    nodes, arcs = model.nodes, model.arcs
    arc_results, node_results = results_of(subject) if isinstance(subject, Solution) else ({}, {})
    directed = not (len(arcs) and arcs.two_way.all())
    ends = [
        (nodes.name[tail], nodes.name[head]) for tail, head in zip(arcs.tail.tolist(), arcs.head.tolist(), strict=True)
    ]
    multiple = "key" in arcs.other or len(set(ends if directed else map(frozenset, ends))) < len(ends)
    kinds = (networkx.DiGraph, networkx.MultiDiGraph) if directed else (networkx.Graph, networkx.MultiGraph)
    graph: Graph[Any] = kinds[multiple]()
    if model.spare_supply:
        graph.graph["spare_supply"] = True

    for name, data in zip(nodes.name, _attributes(nodes, NODE_DEFAULTS | SKIP_DEFAULTS, node_results), strict=True):
        if "demand" not in data and math.isfinite(data.get("supply", math.inf)):
            data["demand"] = -data.pop("supply")
        graph.add_nodes_from([(name, data)])
    options: Sheet = {} if arcs.option_of is None else {"option_of": arcs.option_of}
    for (tail, head), data in zip(ends, _attributes(arcs, ARC_DEFAULTS, options | arc_results), strict=True):
        data["weight"] = data.pop("unit_cost", 0.0)
        if not directed:
            del data["two_way"]
            if arc_results:
                data |= {"flow": abs(data["flow"]), "flow_from": head if data["flow"] < 0 else tail}
        _add_edge(graph, tail, head, data)
    return graph


def _add_edge(graph: Any, tail: object, head: object, data: _Attributes) -> None:
    """NetworkX picks the key of an edge that has none, or whose key is taken."""
    key = data.pop("key", None)
    is_keyed = key is not None and not graph.has_edge(tail, head, key)
    graph.add_edges_from([(tail, head, key, data) if is_keyed else (tail, head, data)])


def _node_attributes(name: object, data: _Attributes) -> _Attributes:
    if isinstance(data.get("demand"), Real) and data["demand"] < 0:
        if data.get("supply"):
            raise InputError(f"node {name!r}: has both a supply and a negative demand; keep one")
        data["supply"] = -data.pop("demand")
    if "x" not in data and hasattr(data.get("pos"), "__len__") and len(data["pos"]) == 2:
        data["x"], data["y"] = data["pos"]
    return data


def _keywords(data: _Attributes, defaults: Mapping[str, float]) -> _Attributes:
    other = {name: value for name, value in data.items() if name not in defaults}
    return {name: data[name] for name in defaults if name in data} | {"other": other}


def _check_spelling(vocabulary: Vocabulary, attributes: Iterable[Mapping[Any, object]], known: set[str]) -> None:
    samples = {name: value for data in attributes for name, value in data.items()}
    present = {"unit_cost" if name == "weight" else name for name in samples.keys() & known}
    for name in (name for name in samples if name not in known):
        resembled = vocabulary.resembled(str(name), isinstance(samples[name], Real))
        if missing := [column for column in resembled if column not in present]:
            raise InputError(
                f"the attribute {name!r} of the {vocabulary.kind} is not a known one, but looks like "
                f"{' or '.join(missing)}; rename it, or set that one too to show that it is something else"
            )


def _attributes(table: Nodes | Arcs, defaults: Mapping[str, float], results: Sheet) -> list[_Attributes]:
    """For each row, the values that are not the default."""
    rows: list[_Attributes] = [{} for _ in range(len(table))]
    for name, column in {**table.other, **results}.items():
        for row, value in zip(rows, column, strict=True):
            if value is not None:
                row[name] = value
    for name, default in defaults.items():
        for row, amount in zip(rows, getattr(table, name).tolist(), strict=True):
            if amount != default and not math.isnan(amount):
                row[name] = amount
    return rows
