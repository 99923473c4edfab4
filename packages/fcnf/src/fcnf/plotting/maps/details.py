"""What a map says of an arc or a node that is pointed at."""

import math
from collections.abc import Mapping

import numpy as np

from fcnf.geography import FEATURE, KIND, LENGTH, SIZE
from fcnf.plotting.scene import Scene

_MOST_COLUMNS = 12
_LONGEST_CELL = 80


class ArcDetails:
    """An arc's capacity and costs are those of the size that its flow needs."""

    def __init__(self, scene: Scene) -> None:
        self._model, self._plan, self._size_rows = scene.model, scene.plan, scene.lowering.size_rows
        self._flow, self._capacity = scene.plan.flow if scene.flow is None else scene.flow, scene.capacity
        self._fixed_cost, self._unit_cost = scene.lowering.by_row.costs_at(scene.plan.size, np.arange(len(self._flow)))
        self._takes_size = scene.model.sizes.catalogues(scene.model.arcs)[1] >= 0

    def of(self, arc: int) -> str:
        model, arcs, size = self._model, self._model.arcs, self._plan.size[arc]
        lines, flow, capacity = [model.arc_label(arc)], float(self._flow[arc]), float(self._capacity[arc])
        if flow:
            start, end = (model.nodes.name[node] for node in (arcs.tail[arc], arcs.head[arc])[:: 1 if flow > 0 else -1])
            lines = [f"{start} → {end}", f"flow: {amount(abs(flow))}"]
            if model.diversity is not None:
                lines.append(f"design flow: {amount(self._plan.design_flow[arc])}")
            elif self._plan.design_flow[arc] != abs(flow):
                lines.append(f"largest load: {amount(self._plan.design_flow[arc])}")
            if 0 < capacity < math.inf:
                lines[-1] += f" of {amount(capacity)} ({self._plan.design_flow[arc] / capacity:.0%})"
        elif capacity < math.inf:
            lines.append(f"capacity: {amount(capacity)}")
        if self._plan.copies[arc] > 1:
            lines.append(f"copies: {amount(self._plan.copies[arc])}")
        if arcs.built[arc]:
            lines.append("already built")
        elif size >= 0 or not self._takes_size[arc]:
            lines.append(f"fixed cost: {amount(self._fixed_cost[arc])}")
        if flow and self._unit_cost[arc] and self._plan.split is None:
            lines.append(f"variable cost: {amount(self._unit_cost[arc] * abs(flow))}")
        cells = {title: column[arc] for title, column in arcs.other.items()}
        if model.sizes:
            cells |= {SIZE: model.sizes.name[self._size_rows[size]] if size >= 0 else None}
            cells |= {LENGTH: float(arcs.length_m[arc]) or None}
        return "\n".join([*lines, *_cells(cells, first=(SIZE, LENGTH))])


def of_node(scene: Scene, node: int, supply_used: float | None) -> str:
    nodes = scene.nodes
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
    return "\n".join([*lines, *_cells({title: column[node] for title, column in nodes.other.items()}, first=())])


def amount(value: float) -> str:
    return "unlimited" if value == math.inf else f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def _cells(cells: Mapping[str, object], first: tuple[str, ...]) -> list[str]:
    lines = []
    for title in sorted(cells, key=lambda title: (title not in first, title in (KIND, FEATURE))):
        if (cell := cells[title]) is not None and (text := " ".join(str(cell).split())):
            if isinstance(cell, float) and title == LENGTH:
                title, text = "length", f"{cell:,.1f} m"
            lines.append(f"{title}: {text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - 1] + '…'}")
    return lines[:_MOST_COLUMNS]
