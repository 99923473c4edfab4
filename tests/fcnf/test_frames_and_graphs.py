import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import fcnf
from named_models import assert_same_model, direct_optimum, model_of, optimum, tables


@settings(max_examples=25)
@given(tables(spare_supply=False))
def test_frames_round_trip(rows):
    model = model_of(*rows, 1 / 3)
    assert_same_model(fcnf.from_frames(*fcnf.to_frames(model)), model)


def test_frames_with_an_index_of_names_and_missing_values():
    arcs = pd.DataFrame(
        {"source": [1, 1], "target": [2.0, 2.0], "capacity": [3, np.nan], "weight": [1, 5], "id": ["p", "q"]}
    )
    nodes = pd.DataFrame({"demand": pd.array([-4, 4], "Int64")}, pd.Index([1, 2], name="name"))
    planned, _ = fcnf.to_frames(fcnf.solve(fcnf.from_frames(arcs, nodes), "mcf"))
    assert planned[["id", "flow"]].to_numpy().tolist() == [["p", 3], ["q", 1]]
    with pytest.raises(fcnf.InputError, match="frame of arcs, row 0, column 'capacity': -3 must be zero or more"):
        fcnf.from_frames(arcs.assign(capacity=-arcs.capacity), nodes)


@pytest.mark.filterwarnings("ignore:no node of the graph")
@settings(max_examples=30)
@given(tables())
def test_graphs_round_trip_with_the_same_optimum(rows):
    assert optimum(fcnf.from_networkx(fcnf.to_networkx(model_of(*rows)))) == pytest.approx(direct_optimum(*rows))


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
def test_networkx_conventions_hold_both_ways(kind):
    graph = kind()
    graph.add_nodes_from([((0, 0), {"demand": -5}), (7, {"demand": 5})])
    graph.add_edges_from([((0, 0), "via", {"weight": 1, "capacity": 3}), ("via", 7), ((0, 0), 7, {"weight": 4})])
    solution = fcnf.solve(fcnf.from_networkx(graph), "mcf")
    back = fcnf.to_networkx(solution)
    assert solution.objective == nx.min_cost_flow_cost(graph) == nx.min_cost_flow_cost(back) == 11
    assert type(back) is kind
    assert sorted(flow for *_, flow in back.edges(data="flow")) == [2, 3, 3]


def test_an_undirected_multigraph_keeps_its_keys_and_says_which_way_flow_runs():
    graph = nx.MultiGraph()
    graph.add_nodes_from([("town", {"demand": 4, "pos": (1, 2)}), ("well", {"demand": -4})])
    graph.add_edge("town", "well", "small", capacity=3, fixed_cost=1)
    graph.add_edge("town", "well", "large", fixed_cost=5, colour="red")
    back = fcnf.to_networkx(fcnf.solve(fcnf.from_networkx(graph), "milp"))
    assert type(back) is nx.MultiGraph
    assert back["well"]["town"]["large"].items() >= {"flow": 4, "flow_from": "well", "colour": "red"}.items()
    assert (back.nodes["town"]["x"], back.nodes["town"]["y"]) == (1, 2)


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"capcity": 1}, "looks like capacity"),
        ({"cost": 1}, "looks like unit_cost"),
        ({"weight": 1, "unit_cost": 2}, "differ"),
    ],
)
def test_doubtful_attributes_are_refused(attributes, message):
    with pytest.raises(fcnf.InputError, match=message):
        fcnf.from_networkx(nx.DiGraph([("a", "b", attributes)]))


def pair(edge, source=-4, sink=4, kind=nx.DiGraph, **whole):
    graph = kind(**whole)
    graph.add_nodes_from([("a", {"demand": source}), ("b", {"demand": sink})])
    graph.add_edges_from([("a", "b", edge)])
    return graph


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "graph",
    [
        pair({"weight": "3.0", "unit_cost": 3, "fixed_cost": " 10", "built": "False", "capacity": ""}, "-4", "4"),
        pair({"weight": '"3"', "fixed_cost": "$10", "capacity": "inf"}, -9, spare_supply="True"),
        pair({"variable_cost": 3, "Fixed Cost (€)": 10, "cap": 4, "existing": "no"}),
        pair({"weight": 3}, edge_default={"fixed_cost": 10, "weight": 99}),
        nx.parse_graphml(
            '<graphml><key id="w" for="edge" attr.name="weight" attr.type="double"><default>5.5</default></key>'
            '<key id="d" for="node" attr.name="demand" attr.type="int"><default>4</default></key>'
            '<graph edgedefault="directed"><node id="a"><data key="d">-4</data></node><node id="b"/>'
            '<edge source="a" target="b"/></graph></graphml>'
        ),
    ],
)
def test_attributes_as_text_under_other_names_or_by_default(graph):
    assert optimum(model := fcnf.from_networkx(graph)) == optimum(fcnf.from_networkx(fcnf.to_networkx(model))) == 22


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (pair({"cost": "3.0"}), "looks like unit_cost"),
        (pair({"fixed_cost_per_m": 3}), "is per length"),
        (pair({"cap": 3, "max_flow": 4}), "could both be capacity"),
        (pair({"Unit cost (€)": 3, "Fixed cost (k€)": 4}), "different units"),
        (pair({"weight": "1,200"}), "arc 'a' -> 'b', attribute 'weight': '1,200' could be 1200 or 1.2"),
        (pair({"two_way": "maybe"}), "neither yes nor no"),
        (pair({}, -9, spare_supply="False"), "suppl"),
    ],
)
def test_attributes_that_would_change_the_answer_are_refused(graph, message):
    with pytest.raises(fcnf.InputError, match=message):
        fcnf.solve(fcnf.from_networkx(graph), "mcf")


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (pair({"demand": 4}), "demand belongs to nodes"),
        (pair({"weight": 1}, 0, 0), "nothing has a reason to flow"),
        (pair({"loss": "0.1"}), "all that enters"),
        (pair({"capacity": 9, "cap": 3}), "'cap' of the arcs is kept"),
        (pair({"oneway": "False"}), "have no opposite edge"),
        (pair({"oneway": True}, kind=nx.Graph), "all edges of an undirected graph are two-way"),
        (pair({"two_way": False}, kind=nx.Graph), "all edges of an undirected graph are two-way"),
    ],
)
def test_attributes_that_seem_to_count_are_noted(graph, message):
    with pytest.warns(fcnf.InputWarning, match=message):
        fcnf.from_networkx(graph)


def test_the_graphs_own_attributes_come_back():
    graph = pair({}, crs="epsg:25832", name="Westfield")
    assert fcnf.to_networkx(fcnf.solve(fcnf.from_networkx(graph), "mcf")).graph == graph.graph
