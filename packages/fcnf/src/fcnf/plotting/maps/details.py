"""What a map says of an arc or a node that is pointed at."""

import math

from fcnf.columns import Other
from fcnf.geography import FEATURE, KIND, LENGTH, SIZE
from fcnf.plotting.scene import Scene

_MOST_COLUMNS = 12
_LONGEST_CELL = 80


def of_arc(scene: Scene, arc: int) -> str:
    arcs, names = scene.model.arcs, scene.model.nodes.name
    lines, flow = [scene.model.arc_label(arc)], 0.0 if scene.flow is None else float(scene.flow[arc])
    capacity = float(arcs.capacity[arc])
    if flow:
        start, end = (arcs.tail[arc], arcs.head[arc])[:: 1 if flow > 0 else -1]
        share = f" of {amount(capacity)} ({abs(flow) / capacity:.0%})" if 0 < capacity < math.inf else ""
        lines = [f"{names[start]} → {names[end]}", f"flow: {amount(abs(flow))}{share}"]
    elif capacity < math.inf:
        lines.append(f"capacity: {amount(capacity)}")
    lines.append("already built" if arcs.built[arc] else f"fixed cost: {amount(arcs.fixed_cost[arc])}")
    if flow and arcs.unit_cost[arc]:
        lines.append(f"variable cost: {amount(arcs.unit_cost[arc] * abs(flow))}")
    return "\n".join([*lines, *_cells(arcs.other, arc, first=(SIZE, LENGTH))])


def of_node(scene: Scene, node: int, supply_used: float | None) -> str:
    nodes = scene.model.nodes
    lines = [str(nodes.name[node])]
    if supply := nodes.supply[node]:
        lines.append(f"supply: {amount(supply)}" + ("" if supply_used is None else f", {amount(supply_used)} used"))
    if demand := nodes.demand[node]:
        unmet = None if scene.unmet is None else scene.unmet[node]
        outcome = {None: "", 0: ", served", demand: ", not served"}.get(unmet, f", {amount(unmet or 0)} unmet")
        lines.append(f"demand: {amount(demand)}{outcome}")
    for title, cost in (("opening cost", nodes.fixed_cost[node]), ("skip cost", nodes.skip_cost[node])):
        if 0 < cost < math.inf:
            lines.append(f"{title}: {amount(cost)}")
    return "\n".join([*lines, *_cells(nodes.other, node, first=())])


def amount(value: float) -> str:
    return "unlimited" if value == math.inf else f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def _cells(other: Other, row: int, first: tuple[str, ...]) -> list[str]:
    lines = []
    for title in sorted(other, key=lambda title: (title not in first, title in (KIND, FEATURE))):
        if (cell := other[title][row]) is not None and (text := " ".join(str(cell).split())):
            if isinstance(cell, float) and title == LENGTH:
                title, text = "length", f"{cell:,.1f} m"
            lines.append(f"{title}: {text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - 1] + '…'}")
    return lines[:_MOST_COLUMNS]
