"""Names beside points, wherever they fit."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from fcnf_core import Floats
from fcnf_viz.style import INK, VERBATIM

_LONGEST_NAME = 28
_BACKING = {"boxstyle": "round,pad=0.1", "facecolor": "white", "alpha": 0.75, "linewidth": 0}
_SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (0.7, 0.7), (-0.7, 0.7), (0.7, -0.7), (-0.7, -0.7)])


def draw_names(
    ax: Axes, points: Floats, radii: Floats, names: Iterable[tuple[int, str]], lines: Floats | None = None
) -> list[int]:
    """Writes each name, in turn, on a side of its point that is free. Lists the points that got theirs.

    `radii` are those of the markers, in points. Names cover as few as they can of the dots along `lines`.
    Call it last, when the axes have all else that decides their size.
    """
    _settle(ax)
    scale = ax.figure.dpi / 72
    centres, reach = ax.transData.transform(points), scale * radii[:, None]
    taken = np.hstack([centres - reach, centres + reach])[radii > 0]
    dots = ax.transData.transform(np.empty((0, 2)) if lines is None else lines)
    named = []
    for point, name in names:
        text = ax.annotate(_one_line(name), tuple(points[point]), (0, 0), textcoords="offset points", **VERBATIM)
        text.set(fontsize=8, color=INK, bbox=_BACKING, ha="center", va="center", zorder=5, in_layout=False)
        size = text.get_window_extent().size
        shifts = _SIDES * (reach[point] + 2 * scale) + np.sign(_SIDES) * size / 2
        boxes = [Bbox(centres[point] + shift + np.outer([-0.5, 0.5], size)) for shift in shifts]
        if free := [side for side, box in enumerate(boxes) if _is_free(box, taken, ax.bbox)]:
            side = min(free, key=lambda side: boxes[side].padded(2 * scale).count_contains(dots))
            text.xyann = tuple(shifts[side] / scale)
            taken = np.vstack([taken, boxes[side].padded(2).extents])
            named.append(point)
        else:
            text.remove()
    return named


def _settle(ax: Axes) -> None:
    """Gives the axes the size and limits that they will be drawn with."""
    figure = ax.figure.figure
    if (engine := figure.get_layout_engine()) is not None:
        engine.execute(figure)
    ax.autoscale_view()
    ax.apply_aspect()


def _is_free(box: Bbox, taken: Floats, frame: Bbox) -> bool:
    inside = frame.contains(box.x0, box.y0) and frame.contains(box.x1, box.y1)
    return inside and not ((taken[:, :2] < box.max) & (taken[:, 2:] > box.min)).all(axis=1).any()


def _one_line(name: str) -> str:
    printable = "".join(character if character.isprintable() else " " for character in name)
    return printable if len(printable) <= _LONGEST_NAME else printable[: _LONGEST_NAME - 1] + "…"
