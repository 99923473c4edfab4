"""Which marks a map has, and how they look."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Protocol, TypeAlias

import numpy as np

from fcnf.formats.layers.shapes import lines_of, outlines_of
from fcnf.plans.works import facts_of
from fcnf.plotting.maps import details
from fcnf.plotting.scene import Scene
from fcnf.plotting.sizes import Shade, shades_of
from fcnf.sizes.groups import Groups
from fcnf_core import Floats, Mask, Network
from fcnf_gis import Rows, View

# Okabe and Ito's colours, as in the other pictures.
_BLUE, _GREEN, _VERMILION, _PURPLE, _INK = "#0072B2", "#009E73", "#D55E00", "#CC79A7", "#222222"
_ORANGE = "#E69F00"
_STREET, _CANDIDATE, _SERVED, _IDLE = "#CDCDCD", "#777777", "#F0C987", "#DDDDDD"
_TO_BUILD = "to build"
_SMALLEST_AREA = 0.002  # of the map's width
_MOST_NAMED_SOURCES = 12

_Entry: TypeAlias = tuple[str, str, str, float]
"""A label, a mark, a colour and a size."""


class Canvas(Protocol):
    def areas(self, rings: Sequence[Floats], colour: str, details: Sequence[str] | None) -> None: ...
    def lines(self, paths: Sequence[Floats], colour: str, widths: Floats, details: Sequence[str] | None) -> None: ...
    def points(self, places: Floats, mark: str, colour: str, sizes: Floats, details: Sequence[str] | None) -> None: ...
    def explain(self, label: str, mark: str, colour: str, size: float) -> None: ...


class Painter:
    def __init__(self, scene: Scene, for_tiles: bool = False) -> None:
        self._scene, model = scene, scene.model
        positions = _positions(scene)
        self.view = View(None if model.geography is None else model.geography.crs, positions, for_tiles)
        self._places, self._lines = self.view.places(positions), lines_of(model, positions)
        self._flow = np.zeros(len(model.arcs)) if scene.flow is None else np.abs(scene.flow)
        self._supply_used, self._is_idle = scene.supply_used, scene.is_idle
        self.facts = {} if scene.flows is None else facts_of(model, scene.plan.flow, scene.plan.unmet, scene.choices)

    @cached_property
    def corners(self) -> Floats:
        """Of the sites and of what is in use. The routes may go on far beyond them."""
        nodes, shown = self._scene.nodes, self._places
        if (is_laid := (self._flow > 0) | self._is_idle).any():
            sites = self._places[(nodes.supply > 0) | (nodes.demand > 0)]
            shown = np.vstack([sites, *self.view.paths(self._lines[is_laid])[0]])
        shown = shown[np.isfinite(shown).all(axis=1)]
        return np.array([shown.min(axis=0), shown.max(axis=0)]) if len(shown) else np.zeros((2, 2))

    @cached_property
    def _arc_details(self) -> details.ArcDetails:
        return details.ArcDetails(self._scene)

    @property
    def source_names(self) -> dict[str, Floats]:
        """A lone source that has only a number is named well enough by the legend."""
        nodes = self._scene.nodes
        sources = np.flatnonzero(nodes.supply).tolist()
        if len(sources) == 1 and re.fullmatch(r"source \d+", str(nodes.name[sources[0]])):
            return {}
        return {str(nodes.name[n]): self._places[n] for n in sources} if len(sources) <= _MOST_NAMED_SOURCES else {}

    def paint(self, canvas: Canvas, with_details: bool) -> None:
        """What is painted last is on top, and comes first in the legend."""
        self._canvas, self._with_details = canvas, with_details
        legend: list[_Entry] = []
        for paint in (self._streets, self._pipes, self._customers, self._sources, self._faults):
            self._key: list[_Entry] = []
            paint()
            legend = self._key + legend
        for entry in legend:
            canvas.explain(*entry)

    def _streets(self) -> None:
        """The options of one street are drawn once, and not at all under the one that is built."""
        arcs, groups = self._scene.model.arcs, Groups(self._scene.model.arcs)
        is_laid = (self._flow > 0) | self._is_idle
        idle = ~is_laid & ~arcs.built
        idle[groups.rows] = False
        idle[groups.first] = np.bincount(groups.group, is_laid[groups.rows], len(groups)) == 0
        width = float(np.clip(45 / math.sqrt(idle.sum() + np.count_nonzero(self._flow) + 1), 0.25, 0.8))
        if self._scene.flow is None:
            self._stroke(idle, "candidate", _CANDIDATE, width)
            self._stroke(arcs.built, "already built", _PURPLE, 2 * width)
        else:
            self._stroke(idle, "unused route", _STREET, width, is_background=True)
            self._stroke(arcs.built & (self._flow == 0), "already built, unused", _PURPLE, width)
            self._stroke(self._is_idle, "to build, no flow", _ORANGE, 1.5 * width)

    def _pipes(self) -> None:
        """Widths go by the root of the flow, so that a trunk does not blot out the town that it feeds."""
        if not (used := self._flow > 0).any():
            return
        crowding = math.sqrt(used.sum())
        thinnest, widest = float(np.clip(25 / crowding, 0.3, 0.6)), float(np.clip(200 / crowding, 3.2, 5.0))
        largest = float(self._flow.max())

        def width(flow: Floats) -> Floats:
            return thinnest + (widest - thinnest) * np.sqrt(flow / largest)

        kinds = list(self._kinds_of_pipe())
        for arcs, label, colour in kinds:
            self._stroke(arcs & used, label, colour, width(self._flow), key_width=2.5)
        if len(kinds) == 1 and kinds[0][1] == _TO_BUILD:  # the samples of widths say it all
            self._key.clear()
        smallest = float(self._flow[used].min())
        samples = [float(f"{largest * share:.1g}") for share in (0.01, 0.2) if largest * share > smallest]
        for flow in (*samples, largest):
            colour = kinds[0][2] if len(kinds) == 1 else _CANDIDATE
            self._key.append((f"flow of {details.amount(flow)}", "line", colour, float(width(np.array(flow)))))

    def _kinds_of_pipe(self) -> Iterator[tuple[Mask, str, str]]:
        model = self._scene.model
        yield from shades_of(self._scene) or [Shade((self._flow > 0) & ~model.arcs.built, _TO_BUILD, _BLUE)]
        if (existing := (self._flow > 0) & model.arcs.built).any():
            yield existing, "already built", _PURPLE

    def _faults(self) -> None:
        for fault, label in (("limiting_arcs", "limiting arc"), ("cycle", "cycle of negative cost")):
            self._stroke(_picked(self._scene.faults.get(fault), len(self._flow)), label, _VERMILION, 2.5)
        short = _picked(self._scene.faults.get("short_nodes"), len(self._places))
        self._mark(short, "behind the bottleneck", "ring", _VERMILION, _dot_size(short))

    def _customers(self) -> None:
        nodes, unmet = self._scene.nodes, self._scene.unmet
        outlines, needy = outlines_of(self._scene.model), nodes.demand > 0
        is_area, short = outlines.astype(np.bool_), np.zeros(len(nodes), np.bool_) if unmet is None else unmet > 0
        served, specks = "customer" if unmet is None else "served", False
        for chosen, label, colour in ((needy & ~short, served, _SERVED), (~needy | short, None, _IDLE)):
            if len(areas := np.flatnonzero(chosen & is_area)):
                rings, rows = self.view.paths(outlines[areas])
                self._canvas.areas(rings, colour, self._of_nodes(areas[rows]))
                if label is not None and not (specks := self._are_specks(rings)):
                    self._key.append((label, "area", colour, 0))
        size = _dot_size(needy)
        self._mark(needy & ~short & (specks | ~is_area), served, "disc", _INK, size)
        self._mark(short, "not served", "ring", _VERMILION, max(1.3 * size, 1.5))

    def _are_specks(self, rings: Sequence[Floats]) -> bool:
        """Buildings on the map of a whole valley cannot be seen, and get a dot as well."""
        widths = [np.ptp(ring, axis=0).max() for ring in rings[:: len(rings) // 100 + 1]]
        return bool(np.median(widths) < _SMALLEST_AREA * np.ptp(self.corners, axis=0).max())

    def _sources(self) -> None:
        sources = self._scene.nodes.supply > 0
        shut = sources & (False if self._supply_used is None else self._supply_used == 0)
        size = float(np.clip(40 / math.sqrt(sources.sum() + 1), 3, 10))
        self._mark(sources & ~shut, "source", "square", _GREEN, size)
        self._mark(shut, "source, unused", "frame", _GREEN, 0.8 * size)

    def _stroke(
        self,
        arcs: Mask,
        label: str,
        colour: str,
        widths: Floats | float,
        key_width: float | None = None,
        is_background: bool = False,
    ) -> None:
        paths, rows = self.view.paths(self._lines[arcs])
        if paths:
            drawn = np.flatnonzero(arcs)[rows]
            is_told = self._with_details and not is_background
            told = [self._arc_details.of(arc) for arc in drawn.tolist()] if is_told else None
            widths = np.broadcast_to(widths, len(arcs))[drawn]
            self._canvas.lines(paths, colour, widths, told)
            self._key.append((label, "line", colour, key_width or max(float(widths[0]), 0.8)))

    def _mark(self, nodes: Mask, label: str, mark: str, colour: str, size: float) -> None:
        if len(chosen := np.flatnonzero(nodes & np.isfinite(self._places).all(axis=1))):
            self._canvas.points(self._places[chosen], mark, colour, np.full(len(chosen), size), self._of_nodes(chosen))
            self._key.append((label, mark, colour, size))

    def _of_nodes(self, nodes: Rows) -> list[str] | None:
        if not self._with_details:
            return None
        used = self._supply_used
        return [details.of_node(self._scene, node, None if used is None else used[node]) for node in nodes.tolist()]


def _positions(scene: Scene) -> Floats:
    nodes, arcs = scene.model.nodes, scene.model.arcs
    positions = np.column_stack([nodes.x, nodes.y])
    if np.isfinite(positions).all():
        return positions
    from fcnf_viz import layout

    return layout(Network(np.zeros(len(nodes)), arcs.tail, arcs.head), scene.flow, positions)


def _picked(chosen: Sequence[int] | None, count: int) -> Mask:
    return np.isin(np.arange(count), () if chosen is None else chosen)


def _dot_size(nodes: Mask) -> float:
    return float(np.clip(50 / math.sqrt(nodes.sum() + 1), 0.8, 6))
