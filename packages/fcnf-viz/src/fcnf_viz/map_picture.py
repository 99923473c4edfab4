"""A map: areas, lines that follow their own shapes, and points, with a legend and a scale."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from fcnf_core import Floats
from fcnf_viz.labels import draw_names
from fcnf_viz.style import INK, VERBATIM, add_legend, axes_or_new

_INCHES, _LEGEND_INCHES, _TITLE_INCHES = 7.0, 1.7, 0.6
_ROWS_IN_AN_INCH = 5  # of the legend
_MARGIN = 0.04
_FOOT = 2.2  # margins below the map, where the scale is
_SCALE_SHARE = 0.2  # of the map's width, at most


class MapPicture:
    """Marks are added from the bottom up, and `finish` returns the axes. Widths and sizes are in points.

    The picture shows the box between two `corners`. `metres` is the length of a unit of the coordinates, if it is
    known. `details` are for maps that can show them on demand, and play no part here.
    """

    def __init__(self, corners: Floats, metres: float | None, ax: Axes | None = None) -> None:
        self._ax, self._corners, self._metres = axes_or_new(ax), corners, metres
        self._key: list[tuple[Artist, str]] = []
        self._drawn: list[Floats] = [np.empty((0, 2))]

    def fit_figure(self) -> None:
        """Gives the figure the proportions of the map, within reason."""
        width, height = np.ptp(self._corners, axis=0)
        stretch = math.sqrt(np.clip(width / height if height else 1.0, 0.8, 2.2))
        self._ax.figure.figure.set_size_inches(_INCHES * stretch + _LEGEND_INCHES, _INCHES / stretch + _TITLE_INCHES)

    def areas(self, rings: Sequence[Floats], colour: str, details: Sequence[str] | None = None) -> None:
        self._drawn += rings
        areas = PolyCollection(rings, facecolors=colour, edgecolors="white", linewidths=0.15, zorder=1, gid="areas")
        self._ax.add_collection(areas, autolim=False).set_in_layout(False)

    def lines(self, paths: Sequence[Floats], colour: str, widths: Floats, details: Sequence[str] | None = None) -> None:
        self._drawn += paths
        lines = LineCollection(paths, colors=colour, linewidths=widths.tolist(), capstyle="round", joinstyle="round")
        self._ax.add_collection(lines, autolim=False).set(zorder=2, gid="lines", in_layout=False)

    def points(
        self, places: Floats, mark: str, colour: str, sizes: Floats, details: Sequence[str] | None = None
    ) -> None:
        """A `mark` is a square or a disc, or hollow, a frame or a ring."""
        marker, face, edge = _look(mark, colour)
        (x, y), widths = places.T, (sizes / (14 if edge == "white" else 5)).tolist()
        dots = self._ax.scatter(x, y, sizes**2, marker=marker, facecolors=face, edgecolors=edge, linewidths=widths)
        dots.set(zorder=3, gid="points", in_layout=False)

    def explain(self, label: str, mark: str, colour: str, size: float) -> None:
        """Adds a row to the legend. A `mark` may be a line or an area too."""
        handle: Artist
        if mark == "area":
            handle = Patch(facecolor=colour, linewidth=0)
        elif mark == "line":
            handle = Line2D([], [], color=colour, linewidth=size, solid_capstyle="butt")
        else:
            marker, face, edge = _look(mark, colour)
            handle = Line2D(
                [], [], linestyle="", marker=marker, markersize=8 if marker == "s" else 6, mfc=face, mec=edge
            )
        self._key.append((handle, label))

    def finish(self, title: str, caption: str = "", names: Mapping[str, Floats] | None = None) -> Axes:
        """`names` are written beside their places, where they fit."""
        ax, margin = self._ax, _MARGIN * (float(np.ptp(self._corners, axis=0).max()) or 1.0)
        ax.ignore_existing_data_limits = True
        ax.update_datalim(self._corners + np.array([[-margin, -_FOOT * margin], [margin, margin]]))
        ax.margins(0)
        ax.autoscale_view()
        ax.set_aspect("equal", adjustable="datalim")
        ax.set(xticks=[], yticks=[])
        ax.spines[:].set(color="#CCCCCC", linewidth=0.6)
        if title:
            ax.set_title(title, loc="left", fontsize=12, fontweight="bold", pad=22 if caption else 8, **VERBATIM)
        if title and caption:
            ax.annotate(caption, (0, 1), (0, 7), "axes fraction", "offset points", fontsize=9, color=INK, **VERBATIM)
        rows = max(1, int(_ROWS_IN_AN_INCH * (ax.figure.bbox.height / ax.figure.dpi - _TITLE_INCHES)))
        add_legend(ax, self._key, beside=True, borderaxespad=0.6, ncols=math.ceil(len(self._key) / rows))
        places = np.reshape(list((names or {}).values()), (-1, 2))
        draw_names(ax, places, np.full(len(places), 6.0), enumerate(names or ()), np.concatenate(self._drawn))
        if self._metres is not None:
            self._draw_scale(self._metres)
        return ax

    def _draw_scale(self, metres: float) -> None:
        """The bar's length is in the map's own units, so it stays true if the figure is resized."""
        left, right = self._ax.get_xlim()
        most = _SCALE_SHARE * (right - left) * metres
        power = 10.0 ** math.floor(math.log10(most))
        length = max(step * power for step in (1, 2, 5) if step * power <= most)
        start = left + 0.03 * (right - left)
        end, along = start + length / metres, self._ax.get_xaxis_transform()
        look: dict[str, Any] = {
            "transform": along,
            "color": INK,
            "zorder": 6,
            "path_effects": [withStroke(linewidth=3, foreground="white")],
        }
        self._ax.add_artist(
            Line2D([start, start, end, end], [0.04, 0.03, 0.03, 0.04], linewidth=1, gid="scale", **look)
        )
        label = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
        self._ax.text((start + end) / 2, 0.042, label, ha="center", fontsize=8, **look)


def _look(mark: str, colour: str) -> tuple[str, str, str]:
    face, edge = ("white", colour) if mark in ("frame", "ring") else (colour, "white")
    return "s" if mark in ("square", "frame") else "o", face, edge
