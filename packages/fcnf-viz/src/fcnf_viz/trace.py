"""One IRLS run at work: the smoothing falls, the support shrinks, and a gap opens in the sorted flows."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from fcnf_core.irls import Iteration, Trace
from fcnf_viz.style import BLUE, VERMILION, add_legend, axes_or_new, label_chart, use_log_x

_PROFILES_SHOWN = 5
_DECADES_BELOW_GAP = 3


def plot_trace(trace: Trace, *, ax: Sequence[Axes] | None = None) -> tuple[Axes, Axes, Axes]:
    """The smoothing, the support and the sorted flows, on three axes."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = list(plt.figure(figsize=(12, 3.8), layout="constrained").subplots(1, 3))
    left, middle, right = ax
    return plot_smoothing(trace, ax=left), plot_support(trace, ax=middle), plot_sorted_flows(trace, ax=right)


def plot_smoothing(trace: Trace, *, ax: Axes | None = None) -> Axes:
    """λ at each iteration."""
    ax = axes_or_new(ax)
    ax.semilogy(_numbers(trace), [iteration.lam for iteration in trace.iterations], ".-", color=BLUE, gid="lambda")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    label_chart(ax, "iteration", "smoothing λ")
    return ax


def plot_support(trace: Trace, *, ax: Axes | None = None) -> Axes:
    """The number of arcs that carry flow at each iteration, and the number above the widest gap."""
    ax = axes_or_new(ax)
    support, above = [each.support for each in trace.iterations], [each.gap.size for each in trace.iterations]
    (carrying,) = ax.plot(_numbers(trace), support, ".-", color=BLUE, gid="support")
    (kept,) = ax.plot(_numbers(trace), above, "x--", color=VERMILION, markersize=4, linewidth=1, gid="above the gap")
    ax.set_ylim(bottom=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    label_chart(ax, "iteration", "arcs")
    add_legend(ax, [(carrying, "carrying flow"), (kept, "above the widest jump")])
    return ax


def plot_sorted_flows(trace: Trace, iterations: Sequence[int] | None = None, *, ax: Axes | None = None) -> Axes:
    """The flows from largest to smallest at these iterations, counted from 1, with the gap of the last as a band.

    By default they are a few from first to last. The trace must have been recorded with its profiles.
    """
    count = len(trace.iterations)
    if iterations is None:
        iterations = np.unique(np.linspace(1, count, min(count, _PROFILES_SHOWN)).round().astype(int)).tolist()
    if not all(1 <= number <= count for number in iterations):
        raise ValueError(f"the trace has iterations 1 to {count}")
    ax = axes_or_new(ax)
    key: list[tuple[Artist, str]] = []
    for number, shade in zip(iterations, np.linspace(0, 0.85, len(iterations))[::-1], strict=True):
        if (profile := trace.iterations[number - 1].profile) is None:
            raise ValueError("the trace was recorded without profiles of its flows")
        (line,) = ax.plot(profile.ranks, profile.amounts, color=colormaps["viridis"](shade), gid="flows")
        key.append((line, f"iteration {number}"))
    ax.set_yscale("log")
    use_log_x(ax)
    if key:
        key.append((_draw_gap(ax, trace.iterations[iterations[-1] - 1]), "widest jump"))
    label_chart(ax, "arcs, from the largest flow down", "flow")
    add_legend(ax, key, loc="lower left")
    return ax


def _draw_gap(ax: Axes, iteration: Iteration) -> Patch:
    gap = iteration.gap
    band = ax.axhspan(gap.below, gap.above, color=VERMILION, alpha=0.12, linewidth=0, gid="gap")
    ax.axvline(gap.size + 0.5, color=VERMILION, linestyle="--", linewidth=1)
    ax.set_ylim(bottom=max(ax.get_ylim()[0], gap.below / 10**_DECADES_BELOW_GAP))  # the rest is rounding error
    return band


def _numbers(trace: Trace) -> range:
    return range(1, len(trace.iterations) + 1)
