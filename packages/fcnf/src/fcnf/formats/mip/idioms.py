"""The usual ways to say in a program what a model has a column for, and how whole numbers are kept whole."""

import math
from collections import Counter

from fcnf.formats.mip.balances import SAME
from fcnf.formats.mip.graph import OUTSIDE, Graph
from fcnf.formats.mip.layout import Layout
from fcnf.formats.mip.program import Row


def take_exclusions(layout: Layout) -> None:
    """A row that lets at most one of some arcs be built makes options of them, or a single source of their head."""
    uses = layout.uses()
    for name, row in list(layout.left.items()):
        keys = _excluding_arcs(layout, row)
        if keys and (_take_options(layout.graph, row, keys) or _take_single_source(layout.graph, row, keys, uses)):
            del layout.left[name]


def _excluding_arcs(layout: Layout, row: Row) -> set[int]:
    weight = row.entries[0][1]
    if max(row.lower / weight, row.upper / weight) != 1 or any(value != weight for _, value in row.entries):
        return set()
    if not all(column in layout.homes and layout.program.is_binary(column) for column, _ in row.entries):
        return set()
    keys = {layout.homes[column].arc for column, _ in row.entries}
    return keys if min(keys) >= 0 else set()


def _take_options(graph: Graph, row: Row, keys: set[int]) -> bool:
    arcs = [graph.arcs[key] for key in keys]
    ends = {(arc.tail, arc.head) for arc in arcs}
    runs_both_ways = len(ends) > 1 or any(arc.two_way for arc in arcs)
    if (
        not row.lower <= 0 <= row.upper
        or len(set(map(frozenset, ends))) > 1
        or any(arc.min_flow or arc.option_of or (runs_both_ways and arc.unit_cost < 0) for arc in arcs)
        or arcs[0].tail == arcs[0].head
    ):
        return False
    for arc in arcs:
        arc.option_of = row.name
    return True


def _take_single_source(graph: Graph, row: Row, keys: set[int], uses: Counter[int]) -> bool:
    """That rule counts the arcs in use, so no other row may want one built that is idle."""
    head = graph.arcs[min(keys)].head
    if head == OUTSIDE or keys != graph.entering[head] or keys not in graph.sums_through(head):
        return False
    if any(uses[column] > 1 for column in row.columns):
        return False
    if is_kept := row.lower <= 0 <= row.upper or graph.nodes[head].upper < 0:
        graph.nodes[head].single_source = True
    return is_kept


def take_sources(layout: Layout) -> bool:
    """Says whether sites or assignments draw on supplies that may be spared, so that no outside is needed.

    Customers then get just what they must, which loses nothing unless more flow could gain or help to keep a rule.
    """
    graph, integers = layout.graph, _whole_flows(layout)
    nodes, arcs = graph.nodes, graph.arcs.values()
    if not (integers or any(node.is_switched for node in nodes)):
        return False
    if any(node.lower > 0 for node in nodes) or any(OUTSIDE in (arc.tail, arc.head) for arc in arcs):
        return False
    if any(node.lower < min(node.upper, 0) for node in nodes) and (
        any(arc.min_flow or arc.min_if_open or arc.unit_cost < 0 for arc in arcs)
        or any(node.min_if_open for node in nodes)
        or not layout.uses().keys() <= layout.homes.keys()
        or not integers <= _assignments(layout, integers, exactly=False)
    ):
        return False
    for at, node in enumerate(nodes):
        node.lower = min(node.upper, 0.0)
        lanes = [graph.arcs[key] for key in graph.entering[at]]
        if not (graph.leaving[at] or any(lane.may_turn for lane in lanes)):
            for lane in lanes:  # the search for sites takes any capacity for one that could bind
                lane.capacity = math.inf if lane.capacity >= -node.lower and lane.max_copies == 1 else lane.capacity
    return True


def keep_whole(layout: Layout) -> None:
    """An integer flow needs no rule if the network is whole, since some best flow then is. An assignment needs a single
    source. Any other is carried in copies that must be full.
    """
    graph, integers = layout.graph, _whole_flows(layout)
    if not integers:
        return
    assignments = _assignments(layout, integers, exactly=True)
    loops = {key for key, arc in graph.arcs.items() if arc.tail == arc.head}
    is_whole = layout.is_whole
    for column in assignments:
        if layout.left or not is_whole or layout.scale[column] != 1:
            graph.nodes[graph.arcs[column].head].single_source = True
    others = integers - assignments
    if is_whole and all(layout.scale[column] == 1 for column in others):
        others &= loops
    for column in sorted(others):
        graph.arcs[layout.own_arc(column, layout.program.names[column])].load = layout.scale[column]


def _whole_flows(layout: Layout) -> set[int]:
    return (layout.program.integers - layout.homes.keys()) & layout.graph.arcs.keys()


def _assignments(layout: Layout, integers: set[int], *, exactly: bool) -> set[int]:
    """The integer flows into customers, where one unit of each is all that the customer needs."""
    graph, found = layout.graph, set[int]()
    for head in {graph.arcs[column].head for column in integers} - {OUTSIDE}:
        node, keys = graph.nodes[head], graph.entering[head]
        if (
            (node.lower == node.upper or not exactly)
            and not graph.leaving[head]
            and keys <= integers
            and not any(graph.arcs[key].may_turn for key in keys)
            and all(math.isclose(layout.scale[key], -node.upper, rel_tol=SAME) for key in keys)
        ):
            found |= keys
    return found
