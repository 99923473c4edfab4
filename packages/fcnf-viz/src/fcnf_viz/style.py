"""What all the pictures share: colours, axes, and text that is drawn as it was typed."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

# Okabe and Ito's palette, whose colours stay apart under the common kinds of colour blindness.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
INK = "#222222"
GREY = "#8A8A8A"

VERBATIM: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Properties of any text that a user chose, in which `$` is a dollar."""

_COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK)
_MARKERS = "osD^vPX*<>h"
_DASHES = ("-", "--", ":", "-.")


class Look(NamedTuple):
    colour: str
    marker: str
    dashes: str


def look(series: int) -> Look:
    """Colours come round again after seven series, with other markers and dashes."""
    lap, place = divmod(series, len(_COLOURS))
    return Look(_COLOURS[place], _MARKERS[series % len(_MARKERS)], _DASHES[lap % len(_DASHES)])


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (6.4, 4.0)) -> Axes:
    """A new figure belongs to pyplot, so that `plt.show()` and notebooks find it. Without a screen it uses Agg."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.figure(figsize=size, layout="constrained").add_subplot()


def label_chart(ax: Axes, x_label: str, y_label: str) -> None:
    ax.set_xlabel(x_label, **VERBATIM)
    ax.set_ylabel(y_label, **VERBATIM)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#E8E8E8", linewidth=0.7)
    ax.set_axisbelow(True)


def add_legend(ax: Axes, entries: Sequence[tuple[Artist, str]], *, beside: bool = False, **options: Any) -> None:
    if not entries:
        return
    if beside:
        options |= {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    # The labels go in afterwards, because matplotlib drops those that begin with an underscore.
    legend = ax.legend([handle for handle, _ in entries], ["."] * len(entries), frameon=False, fontsize=9, **options)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, **VERBATIM)


def amount(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def use_log_x(ax: Axes) -> None:
    """Call it once the data is drawn. The axis spans at least a decade, so that it always has ticks to read."""
    ax.set_xscale("log")
    ax.autoscale_view()
    low, high = ax.get_xlim()
    if (widening := math.sqrt(10 * low / high)) > 1:
        ax.set_xlim(low / widening, high * widening)
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
    ax.xaxis.set_major_formatter(plain_numbers())
    ax.xaxis.set_minor_formatter(NullFormatter())


def plain_numbers(suffix: str = "") -> FuncFormatter:
    """Ticks that read 0.01 and 100, for an axis that would show powers of ten."""
    return FuncFormatter(lambda value, _: amount(value) + suffix)
