"""Methods beside each other. Each takes, for every method, one number per instance, with NaN where it failed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator, PercentFormatter
from numpy.typing import ArrayLike

from fcnf_core import Floats
from fcnf_viz.labels import draw_names
from fcnf_viz.style import VERBATIM, add_legend, axes_or_new, label_chart, look, plain_numbers, use_log_x

_LINEAR_UP_TO = 0.1
"""Per cent. Larger gaps are on a logarithmic scale."""
_TIE = 1e-6
_GAP_LABEL = "mean excess"


def plot_gaps(gaps: Mapping[str, ArrayLike], families: Sequence[str], *, ax: Axes | None = None) -> Axes:
    """A row for each family with each method's mean excess, in per cent. `families` names each instance's family.

    A hollow marker is a mean that leaves out instances where the method failed.
    """
    table, rows = _table(gaps, len(families)), list(dict.fromkeys(families))
    members = [np.array(families) == family for family in rows]
    ax = axes_or_new(ax, (7.5, max(1.2 + 0.42 * len(rows), 0.8 + 0.22 * len(gaps))))
    key: list[tuple[Artist, str]] = []
    for series, (method, values) in enumerate(zip(gaps, table, strict=True)):
        shift = 0.6 * ((series + 0.5) / len(gaps) - 0.5)
        means, complete = (
            [_mean(values[each]) for each in members],
            [np.isfinite(values[each]).all() for each in members],
        )
        key.append((_draw_means(ax, means, np.arange(len(rows)) + shift, complete, series), method))
    for row in range(0, len(rows), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="#F4F4F4", linewidth=0, zorder=0)
    ax.set_yticks(range(len(rows)), rows, **VERBATIM)
    ax.set_ylim(len(rows) - 0.5, -0.5)
    _use_gap_scale(ax, ax.xaxis)
    label_chart(ax, _GAP_LABEL, "")
    ax.grid(False, axis="y")
    add_legend(ax, key, beside=True)
    return ax


def plot_tradeoff(
    gaps: Mapping[str, ArrayLike],
    seconds: Mapping[str, ArrayLike],
    *,
    time_label: str = "mean seconds",
    ax: Axes | None = None,
) -> Axes:
    """Each method's mean excess, in per cent, against its mean time. A hollow marker leaves out failed instances."""
    table = _table(gaps)
    times = _table({method: seconds[method] for method in gaps}, table.shape[1])
    points = np.array([(_mean(time), _mean(gap)) for time, gap in zip(times, table, strict=True)])
    ax = axes_or_new(ax)
    key: list[tuple[Artist, str]] = []
    for series, (method, failed) in enumerate(zip(gaps, (~np.isfinite(table)).sum(axis=1), strict=True)):
        marker = _draw_means(ax, points[[series], 0], points[[series], 1], [not failed], series)
        key.append((marker, f"{method} ({failed} failed)" if failed else method))
    ax.margins(0.15, 0.1)
    use_log_x(ax)
    _use_gap_scale(ax, ax.yaxis)
    label_chart(ax, time_label, _GAP_LABEL)
    shown = np.flatnonzero(np.isfinite(points).all(axis=1))
    named = draw_names(ax, points[shown], np.full(len(shown), 4.0), enumerate(key[series][1] for series in shown))
    add_legend(ax, [entry for series, entry in enumerate(key) if series not in shown[named]])
    return ax


def plot_profiles(values: Mapping[str, ArrayLike], *, measure: str = "cost", ax: Axes | None = None) -> Axes:
    """Dolan and Moré's performance profiles: the share of instances on which a method is within x% of the best.

    Lower values are better. `measure` says what they are, such as cost or time.
    """
    table = _table(values)
    table[~np.isfinite(table)] = np.inf
    best = table.min(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        excess = np.where(table - best <= _TIE * np.abs(best), 0.0, 100 * (table - best) / np.abs(best))
    right = 1.5 * excess.max(initial=_LINEAR_UP_TO, where=np.isfinite(excess))
    ax = axes_or_new(ax, (7.5, 4.0))
    key: list[tuple[Artist, str]] = []
    for series, (method, row) in enumerate(zip(values, excess, strict=True)):
        colour, _, dashes = look(series)
        levels = np.union1d(row[np.isfinite(row)], [0, right])
        share = np.searchsorted(np.sort(row), levels, side="right") / len(row)
        key.append((ax.step(levels, share, where="post", color=colour, linestyle=dashes, gid="profile")[0], method))
    _use_gap_scale(ax, ax.xaxis)
    ax.set(xlim=(0, right), ylim=(0, 1.02))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    label_chart(ax, f"{measure} above the best of these methods, at most", "share of instances")
    add_legend(ax, key, beside=True)
    return ax


def _table(values: Mapping[str, ArrayLike], count: int | None = None) -> Floats:
    rows = [np.asarray(row, dtype=np.float64) for row in values.values()]
    if not rows or not rows[0].size:
        raise ValueError("there is nothing to compare")
    count = rows[0].size if count is None else count
    for method, row in zip(values, rows, strict=True):
        if row.shape != (count,):
            raise ValueError(f"{method!r} has {row.size} values for {count} instances")
    return np.array(rows)


def _mean(values: Floats) -> float:
    found = values[np.isfinite(values)]
    return float(found.mean()) if len(found) else np.nan


def _draw_means(ax: Axes, x: ArrayLike, y: ArrayLike, complete: Sequence[Any], series: int) -> Artist:
    """Returns a marker for the legend."""
    colour, marker, _ = look(series)
    faces = [colour if whole else "white" for whole in complete]
    ax.scatter(x, y, 42, marker=marker, facecolors=faces, edgecolors=colour, zorder=3, clip_on=False, gid="means")
    return Line2D([], [], color=colour, marker=marker, linestyle="")


def _use_gap_scale(ax: Axes, axis: Axis) -> None:
    """Gaps span several decades, and may be zero or negative."""
    (ax.set_xscale if axis is ax.xaxis else ax.set_yscale)("symlog", linthresh=_LINEAR_UP_TO, linscale=0.5)
    ax.autoscale_view()
    low, high = axis.get_view_interval()
    steps = (1, 2, 5) if high < 50 else (1, 3) if high < 1000 else (1,)
    ticks = np.outer(_LINEAR_UP_TO * 10.0 ** np.arange(10), steps).ravel()
    axis.set_major_locator(FixedLocator([*-ticks[::-1], 0, *ticks]) if high - low > _LINEAR_UP_TO else MaxNLocator(4))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(plain_numbers("%"))
