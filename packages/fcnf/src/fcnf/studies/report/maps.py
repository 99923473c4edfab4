"""The maps of a report, as marks for its template to draw."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fcnf.plotting.sizes import colours_for
from fcnf.studies.dossier import Dossier
from fcnf.studies.report.charts import round_step
from fcnf.studies.report.tooltips import Tooltips
from fcnf_core import Floats, Mask
from fcnf_gis import Rows, Shapes, View

WIDTH = 900
_HEIGHTS = 360, 860
_MARGIN = 0.05
_SMALLEST_BUILDING = 1.5
"""Where the usual building is narrower than this on the map, customers are dots."""
_MOST_SHADES = 5


class Mark(NamedTuple):
    path: str
    tooltip: str


@dataclass(frozen=True)
class Group:
    """Marks that look alike, and have one row in the legend. `style` is a class of the style sheet."""

    label: str
    style: str
    marks: list[Mark]
    colour: str = ""
    width: float = 0.0


class Pin(NamedTuple):
    x: float
    y: float
    name: str
    is_used: bool
    tooltip: str


@dataclass(frozen=True)
class Map:
    height: int
    groups: list[Group]
    """From the bottom up."""
    pins: list[Pin]
    metres: float
    """For a unit of the map."""
    width: int = WIDTH

    @property
    def scale_bar(self) -> float:
        """In metres."""
        return round_step(self.metres * self.width / 12)


class Atlas:
    """All maps show the sites and the plan's pipes with north up. Unused routes may run beyond their edges."""

    def __init__(self, dossier: Dossier) -> None:
        self._dossier, self._tooltips = dossier, Tooltips(dossier)
        self._district = district = dossier.accounts.district
        positions, design = np.column_stack([district.nodes.x, district.nodes.y]), dossier.accounts.design
        self._view, self._is_piped = View(district.crs, positions), (design.size >= 0) | design.uses_existing
        places, is_site = self._view.places(positions), district.sites.is_source | (district.sites.demand > 0)
        outlines = district.geography.outlines[is_site & district.geography.outlines.astype(np.bool_)]
        rings = self._view.paths(outlines)[0]
        shown = np.vstack([places[is_site], *rings, *self._view.paths(district.geography.lines[self._is_piped])[0]])
        self._centre = (shown.min(axis=0) + shown.max(axis=0)) / 2
        across, up = np.ptp(shown, axis=0).clip(min=1) * (1 + 2 * _MARGIN)
        self._height = int(np.clip(WIDTH * up / across, *_HEIGHTS))
        self._scale = float(min(WIDTH / across, self._height / up))
        self._places = self._on_map(places)
        widths = [np.ptp(ring, axis=0).max() * self._scale for ring in rings[:: len(rings) // 100 + 1]]
        self._has_outlines = bool(widths) and np.median(widths) >= _SMALLEST_BUILDING
        self._thinnest = float(np.clip(30 / math.sqrt(self._is_piped.sum() + 1), 1.0, 2.0))

    def plan(self) -> Map:
        accounts, streets, tell = self._dossier.accounts, self._district.streets, self._tooltips
        sizes, pipes = np.unique(accounts.design.size[accounts.design.size >= 0]), self._district.pipes
        widths = np.linspace(self._thinnest, self._thinnest + min(len(sizes), 4.5), len(sizes))
        is_street, needs = self._district.links.two_way, self._district.sites.demand > 0
        return self._map(
            accounts.is_in_use,
            tell.source,
            self._lines(
                "Route not used", "route", is_street & ~self._is_piped & ~streets.forbidden & ~streets.existing
            ),
            self._lines("Forbidden route", "forbidden", streets.forbidden),
            *self._customers("Not connected", "unserved", needs & ~accounts.is_served, tell.customer),
            *self._customers("Connected", "served", accounts.is_served, tell.customer),
            self._lines("Existing pipe, idle", "idle", streets.existing & ~self._is_piped & ~streets.forbidden),
            self._lines("Existing pipe", "existing", accounts.design.uses_existing, tell.pipe),
            *(
                self._lines(pipes.name[size], "pipe", accounts.design.size == size, tell.pipe, colour, width)
                for size, colour, width in zip(sizes, colours_for(len(sizes)), widths, strict=True)
            ),
        )

    def frequencies(self) -> Map | None:
        """Shows in how many of the variants' plans each main is laid. It takes two plans or more."""
        solved = {id(each.district): each.accounts for each in self._dossier.variants}  # sweeps may share a plan
        plans, names = [plan for plan in solved.values() if plan is not None], self._district.nodes.name
        if (total := len(plans)) < 2:
            return None
        laid, used = np.sum([plan.design.size >= 0 for plan in plans], 0), np.sum([plan.is_in_use for plan in plans], 0)
        runs = [*np.array_split(np.arange(1, total), min(total, _MOST_SHADES) - 1), np.array([total])]
        widths, is_main = self._thinnest + np.linspace(0.5, 3, len(runs)), ~self._district.is_service

        def tell(link: int) -> str:
            return f"{self._tooltips.street(link)}\nLaid in {laid[link]} of {total} plans"

        def label(run: Rows) -> str:
            return f"In {' to '.join(dict.fromkeys(map(str, run[[0, -1]])))} of {total} plans"

        return self._map(
            used > 0,
            lambda node: f"{names[node]}\nUsed in {used[node]} of {total} plans",
            self._lines("In no plan", "route", self._district.links.two_way & (laid == 0)),
            *self._customers("Customer", "unserved", self._district.sites.demand > 0),
            *(
                self._lines(label(run), "pipe", is_main & np.isin(laid, run), tell, colour, width)
                for run, colour, width in zip(runs, colours_for(len(runs)), widths, strict=True)
            ),
        )

    def _map(self, is_used: Mask, tell: Callable[[int], str], *groups: Group) -> Map:
        """`is_used` and `tell` are for the sources."""
        pins, names = [], self._district.nodes.name
        for node in np.flatnonzero(self._district.sites.is_source).tolist():
            x, y = self._places[node].round(1).tolist()
            pins.append(Pin(x, y, str(names[node]), bool(is_used[node]), tell(node)))
        metres = (self._view.metres or 1) / self._scale
        return Map(self._height, [group for group in groups if group.marks], pins, metres)

    def _lines(
        self,
        label: str,
        style: str,
        links: Mask,
        tell: Callable[[int], str] | None = None,
        colour: str = "",
        width: float = 0.0,
    ) -> Group:
        marks = _marks(self._paths(self._district.geography.lines, links & (self._district.metres > 0), ""), tell)
        return Group(label, f"line {style}", marks, colour, round(width, 1))

    def _customers(self, label: str, style: str, nodes: Mask, tell: Callable[[int], str] | None = None) -> list[Group]:
        """Returns those that have outlines, and the rest as dots."""
        outlines = self._district.geography.outlines
        is_area = outlines.astype(np.bool_) & self._has_outlines
        bare = np.flatnonzero(nodes & ~is_area).tolist()
        dots = ((node, "M{:.2f} {:.2f}h0".format(*self._places[node])) for node in bare)
        width = round(float(np.clip(160 / math.sqrt(self._dossier.candidates), 2, 10)), 1)
        return [
            Group(label, f"area {style}", _marks(self._paths(outlines, nodes & is_area, "z"), tell)),
            Group(label, f"dot {style}", _marks(dots, tell), width=width),
        ]

    def _paths(self, shapes: Shapes, chosen: Mask, ending: str) -> Iterator[tuple[int, str]]:
        paths, rows = self._view.paths(shapes[chosen])
        for row, path in zip(np.flatnonzero(chosen)[rows].tolist(), paths, strict=True):
            yield row, "M" + " ".join(map(str, self._on_map(path).round(2).ravel().tolist())) + ending

    def _on_map(self, places: Floats) -> Floats:
        return np.asarray((places - self._centre) * [self._scale, -self._scale] + [WIDTH / 2, self._height / 2])


def _marks(paths: Iterator[tuple[int, str]], tell: Callable[[int], str] | None) -> list[Mark]:
    """Paths that have nothing to tell become one."""
    if tell is not None:
        return [Mark(path, tell(row)) for row, path in paths]
    return [Mark(whole, "")] if (whole := "".join(path for _, path in paths)) else []
