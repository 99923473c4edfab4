"""Names beside points, wherever they fit."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from fcnf_core import Floats
from fcnf_viz.style import INK, VERBATIM

_LONGEST_NAME = 28
_BACKING = {"boxstyle": "round,pad=0.1", "facecolor": "white", "alpha": 0.75, "linewidth": 0}
_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1), (0.7, 0.7), (-0.7, 0.7), (0.7, -0.7), (-0.7, -0.7))
_ACROSS: tuple[Literal["center", "left", "right"], ...] = ("center", "left", "right")
_UP: tuple[Literal["center", "bottom", "top"], ...] = ("center", "bottom", "top")


def draw_names(
    ax: Axes, points: Floats, radii: Floats, names: Iterable[tuple[int, str]], lines: Floats | None = None
) -> list[int]:
    """Writes each name, in turn, on a side of its point that is free. Lists the points that got theirs.

    `radii` are those of the markers, in points. Names cover as few as they can of the dots along `lines`.
    Call it last, when the axes have all else that decides their size.
    """
    _settle(ax)
    centres, reach = ax.transData.transform(points), (radii * ax.figure.dpi / 72)[:, None]
    taken = np.hstack([centres - reach, centres + reach])[radii > 0]
    dots = ax.transData.transform(np.empty((0, 2)) if lines is None else lines)
    named = []
    for point, name in names:
        text = ax.annotate(_one_line(name), tuple(points[point]), (0, 0), textcoords="offset points", **VERBATIM)
        text.set(fontsize=8, color=INK, bbox=_BACKING, zorder=5, in_layout=False)
        boxes = {side: _moved(text, side, radii[point] + 2) for side in _SIDES}
        if free := [side for side, box in boxes.items() if _is_free(box, taken, ax.bbox)]:
            covered = [boxes[side].padded(1).count_contains(dots) for side in free]
            box = _moved(text, free[int(np.argmin(covered))], radii[point] + 2)
            taken = np.vstack([taken, box.padded(2).extents])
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


def _moved(text: Annotation, side: tuple[float, float], distance: float) -> Bbox:
    across, up = side
    text.xyann = (across * distance, up * distance)
    text.set(horizontalalignment=_ACROSS[int(np.sign(across))], verticalalignment=_UP[int(np.sign(up))])
    return text.get_window_extent()


def _is_free(box: Bbox, taken: Floats, frame: Bbox) -> bool:
    inside = frame.contains(box.x0, box.y0) and frame.contains(box.x1, box.y1)
    return inside and not ((taken[:, :2] < box.max) & (taken[:, 2:] > box.min)).all(axis=1).any()


def _one_line(name: str) -> str:
    printable = "".join(character if character.isprintable() else " " for character in name)
    return printable if len(printable) <= _LONGEST_NAME else printable[: _LONGEST_NAME - 1] + "…"
