"""The network, with its solution or with the reason that it has none."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from numpy.typing import ArrayLike

from fcnf_core import Floats, Mask, Network
from fcnf_viz.arcs import DASHES, draw_arcs, draw_candidates
from fcnf_viz.labels import draw_names
from fcnf_viz.placement import layout
from fcnf_viz.style import BLUE, GREEN, GREY, INK, ORANGE, VERBATIM, VERMILION, add_legend, amount, axes_or_new

_MOST_NODES_ALL_NAMED = 60
_MOST_NAMES = 30
_MOST_ARCS_AVOIDED = 2000
_MOST_JUNCTIONS = 3000
_MOST_DIRECTED_CANDIDATES = 120
_FULL = 1 - 1e-9


def plot_network(
    network: Network,
    flow: ArrayLike | None = None,
    *,
    positions: ArrayLike | None = None,
    names: Sequence[object] | None = None,
    two_way: ArrayLike | None = None,
    existing: ArrayLike | None = None,
    idle: ArrayLike | None = None,
    full: ArrayLike | None = None,
    unserved: ArrayLike | None = None,
    short_nodes: ArrayLike | None = None,
    limiting_arcs: ArrayLike | None = None,
    cycle: ArrayLike | None = None,
    kinds: Sequence[tuple[ArrayLike, str, str]] = (),
    title: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draws used arcs with width by flow over the unused ones, and sources and sinks with area by amount.

    A negative flow runs from head to tail. `positions` are completed by `layout`. The remaining arguments pick arcs
    or nodes, as indices or as masks: arcs that are `two_way`, `existing` and in no need of building, built but `idle`,
    or `full`, by default where the flow is at the capacity; sinks left `unserved` in whole or in part; the
    `short_nodes` of an infeasible network and their `limiting_arcs`, by default those that enter them; and the `cycle`
    of an unbounded one. `kinds` are arcs, a label and a colour for each kind of arc in use, such as each size.
    """
    amounts = np.zeros(network.arcs) if flow is None else np.asarray(flow, dtype=np.float64)
    if amounts.shape != (network.arcs,) or not np.isfinite(amounts).all():
        raise ValueError(f"the flow must be {network.arcs} finite numbers, one for each arc")
    if names is not None and len(names) != network.nodes:
        raise ValueError(f"there are {len(names)} names for {network.nodes} nodes")
    short, both_ways = _picked(short_nodes, network.nodes), _picked(two_way, network.arcs)
    entering = (short[network.head] != short[network.tail]) & (short[network.head] | both_ways)
    limiting = entering if limiting_arcs is None else _picked(limiting_arcs, network.arcs)
    circling = _picked(cycle, network.arcs)
    is_idle = _picked(idle, network.arcs)
    is_full = np.abs(amounts) >= _FULL * network.capacity if full is None else _picked(full, network.arcs)
    prominent = (amounts != 0) | is_idle | limiting | circling

    drawing = _Drawing(axes_or_new(ax, (8.0, 6.4)), network, layout(network, amounts, positions), both_ways)
    if network.nodes:
        if flow is None:
            drawing.unsolved(~prominent)
        else:
            drawing.flows(amounts, _picked(existing, network.arcs), is_full, kinds)
            drawing.idle(is_idle)
            drawing.candidates(~prominent, "unused", 1.0)
        drawing.alarming(limiting, "limiting arc")
        drawing.alarming(circling, "cycle of negative cost")
        drawing.nodes(prominent, _picked(unserved, network.nodes), short)
    drawing.frame(title)
    if names is not None and network.nodes:
        drawing.names(names, prominent, short)
    return drawing.ax


def _picked(chosen: ArrayLike | None, count: int) -> Mask:
    mask = np.zeros(count, dtype=np.bool_)
    if chosen is not None and np.size(chosen):
        mask[np.asarray(chosen)] = True
    return mask


class _Drawing:
    """Each layer adds to the key only what it really drew."""

    def __init__(self, ax: Axes, network: Network, positions: Floats, two_way: Mask) -> None:
        self.ax, self._network, self._positions, self._two_way = ax, network, positions, two_way
        self._key: list[tuple[Artist, str]] = []
        self._radii = np.zeros(network.nodes)

    def flows(self, flow: Floats, existing: Mask, full: Mask, kinds: Sequence[tuple[ArrayLike, str, str]]) -> None:
        network, used = self._network, np.flatnonzero(flow)
        if not len(used):
            return
        used = used[np.argsort(-np.abs(flow[used]), kind="stable")]  # thin lines go on top of thick ones
        amounts, forwards = np.abs(flow[used]), flow[used] > 0
        widest = float(np.clip(55 / math.sqrt(len(used)), 2.6, 6.0))
        thinnest = 0.9 if len(used) <= _MOST_ARCS_AVOIDED else 0.4
        widths = thinnest + (widest - thinnest) * amounts / amounts[0]
        colours = np.where(full[used], ORANGE, BLUE).astype(object)
        is_plain = np.ones(len(used), np.bool_)
        for arcs, label, colour in kinds:
            chosen = _picked(arcs, network.arcs)[used]
            colours[chosen], is_plain[chosen] = colour, False
            self._explain(label, color=colour, linewidth=2.5)
        ends = np.array([network.tail[used], network.head[used]])
        tail, head = np.where(forwards, ends, ends[::-1])
        draw_arcs(self.ax, self._positions, tail, head, widths, colours.tolist(), "flows", hollow=existing[used])
        for colour, label in ((BLUE, "in use" if existing[used].any() else "built"), (ORANGE, "full")):
            if colour in colours[is_plain]:
                self._explain(label, color=colour, linewidth=2.5)
        if existing[used].any():
            casing = [withStroke(linewidth=3.6, foreground=BLUE)]
            self._explain("already built", color="white", linewidth=1.2, path_effects=casing)
        for end in (-1, 0) if amounts[-1] < amounts[0] else (0,):
            self._explain(
                f"flow of {amount(amounts[end])}",
                color=GREY if kinds else BLUE,
                linewidth=widths[end],
                solid_capstyle="butt",
            )

    def idle(self, arcs: Mask) -> None:
        if count := int(arcs.sum()):
            self._evenly(arcs, "built, no flow", INK, float(np.clip(14 / math.sqrt(count), 0.5, 1.2)), dashed=True)

    def alarming(self, arcs: Mask, label: str) -> None:
        if count := int(arcs.sum()):
            self._evenly(arcs, label, VERMILION, float(np.clip(14 / math.sqrt(count), 0.6, 2.8)))

    def unsolved(self, arcs: Mask) -> None:
        """Without a flow the candidates are the subject, and a wrong direction may be what the user is looking for."""
        if 0 < arcs.sum() <= _MOST_DIRECTED_CANDIDATES:
            self._evenly(arcs, "candidate", GREY, 0.9)
        else:
            self.candidates(arcs, "candidate", 1.6)

    def candidates(self, arcs: Mask, label: str, strength: float) -> None:
        if arcs.any():
            ends = self._network.tail[arcs], self._network.head[arcs]
            sampled = draw_candidates(self.ax, self._positions, *ends, GREY, strength)
            self._explain(f"{label} (a sample)" if sampled else label, color=GREY, linewidth=0.7)

    def nodes(self, prominent: Mask, unserved: Mask, short: Mask) -> None:
        supply, nodes = self._network.supply, self._network.nodes
        largest = float(np.clip(5000 / max(int(np.count_nonzero(supply)), 1), 24, 220))
        areas = largest * (0.18 + 0.82 * np.abs(supply) / (np.abs(supply).max() or 1))
        dot, on_route = float(np.clip(600 / nodes, 1, 12)), self._ends(prominent)
        if nodes <= _MOST_JUNCTIONS:
            self._dots((supply == 0) & ~on_route, np.full(nodes, dot), "idle", color=GREY, linewidths=0)
            self._dots((supply == 0) & on_route, np.full(nodes, dot), "junction", color=INK, linewidths=0)
        outline = min(largest / 150, 0.8)
        kinds = {
            "sink": ((supply < 0) & ~unserved, "o", INK, "white", outline),
            "sink, not fully served": ((supply < 0) & unserved, "o", "white", VERMILION, 1.4),
            "source": (supply > 0, "s", GREEN, "white", outline),
            "behind the bottleneck": (short, "o", "none", VERMILION, 1.4 * outline + 0.3),
        }
        for label, (chosen, marker, face, edge, width) in kinds.items():
            size = (np.sqrt(areas) + 8 * outline) ** 2 if chosen is short else areas
            if chosen.any():
                self._dots(chosen, size, label, marker=marker, facecolors=face, edgecolors=edge, linewidths=width)
                self._radii[chosen] = np.sqrt(size[chosen]) / 2
                self._explain(label, linestyle="", marker=marker, markersize=8, mfc=face, mec=edge)

    def frame(self, title: str | None) -> None:
        self.ax.update_datalim(self._positions)
        self.ax.margins(0.07)
        self.ax.autoscale_view()
        self.ax.set_aspect("equal", adjustable="datalim")
        self.ax.set_axis_off()
        if title:
            self.ax.set_title(title, fontsize=11, wrap=False, **VERBATIM)
        columns = max(int(self.ax.bbox.width / self.ax.figure.dpi / 1.35), 1)
        columns = math.ceil(len(self._key) / max(math.ceil(len(self._key) / columns), 1))
        add_legend(self.ax, self._key, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=columns, columnspacing=1.4)

    def names(self, names: Sequence[object], prominent: Mask, short: Mask) -> None:
        """In a large network only sources, sinks and short nodes are named, the largest first."""
        size = np.abs(self._network.supply)
        order = np.lexsort((self._ends(prominent), size, short))[::-1]
        if len(order) > _MOST_NODES_ALL_NAMED:
            order = order[(size[order] > 0) | short[order]][:_MOST_NAMES]
        self._radii[order] = np.maximum(self._radii[order], 2.0)
        lines = [self._dots_along(prominent, 60)]
        if self._network.arcs <= _MOST_DIRECTED_CANDIDATES:  # fewer dots, because covering them matters less
            lines.append(self._dots_along(~prominent, 20))
        draw_names(
            self.ax, self._positions, self._radii, ((node, str(names[node])) for node in order), np.vstack(lines)
        )

    def _dots_along(self, arcs: Mask, count: int) -> Floats:
        some = np.flatnonzero(arcs)[:_MOST_ARCS_AVOIDED]
        start, end = self._positions[self._network.tail[some]], self._positions[self._network.head[some]]
        return np.linspace(start, end, count).reshape(-1, 2)

    def _evenly(self, arcs: Mask, label: str, colour: str, width: float, dashed: bool = False) -> None:
        ends, count = (self._network.tail[arcs], self._network.head[arcs]), int(arcs.sum())
        draw_arcs(
            self.ax,
            self._positions,
            *ends,
            np.full(count, width),
            [colour] * count,
            label,
            two_way=self._two_way[arcs],
            dashed=dashed,
        )
        self._explain(label, color=colour, linewidth=width, linestyle=DASHES if dashed else "-")

    def _ends(self, arcs: Mask) -> Mask:
        return _picked(np.concatenate([self._network.tail[arcs], self._network.head[arcs]]), self._network.nodes)

    def _dots(self, nodes: Mask, areas: Floats, gid: str, **style: Any) -> None:
        x, y = self._positions[nodes].T
        self.ax.scatter(x, y, areas[nodes], zorder=3, gid=gid, **style)

    def _explain(self, label: str, **style: Any) -> None:
        self._key.append((Line2D([], [], **style), label))
