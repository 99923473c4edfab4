"""Cost and lower bound against time."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol, runtime_checkable

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from fcnf_core import Floats, Progress
from fcnf_viz.style import GREY, add_legend, axes_or_new, label_chart, look, use_log_x

_EARLIEST = 1e-4


@runtime_checkable
class Run(Protocol):
    """A result of the core, or a solution of the front door."""

    @property
    def method(self) -> str: ...
    @property
    def seconds(self) -> float: ...
    @property
    def history(self) -> Sequence[Progress]: ...


def plot_progress(runs: Run | Iterable[Run] | Mapping[str, Run], *, ax: Axes | None = None) -> Axes:
    """Each run's best cost as a solid line and its bound as a dashed one, up to a marker where the run ended.

    Runs are labelled by their methods, or by the keys of a mapping.
    """
    if isinstance(runs, Run):
        runs = [runs]
    labelled = list(runs.items()) if isinstance(runs, Mapping) else [(run.method, run) for run in runs]
    ax = axes_or_new(ax, (7.5, 4.0))
    key: list[tuple[Artist, str]] = []
    for series, (label, run) in enumerate(labelled):
        colour, marker, _ = look(series)
        seconds, cost, bound = _steps(run)
        (line,) = ax.step(seconds, cost, where="post", color=colour, marker=marker, markevery=[-1], gid="cost")
        ax.step(seconds, bound, where="post", color=colour, linestyle="--", linewidth=1.1, gid="bound")
        if len(labelled) == 1:
            ax.fill_between(seconds, bound, cost, step="post", color=colour, alpha=0.1, linewidth=0)
        key.append((line, label if np.isfinite(cost).any() else f"{label} (no flow)"))
    key.append((Line2D([], [], color=GREY, linestyle="--", linewidth=1.1), "lower bound"))
    use_log_x(ax)
    ax.ticklabel_format(axis="y", useOffset=False)
    label_chart(ax, "seconds", "cost")
    add_legend(ax, key, beside=True)
    return ax


def _steps(run: Run) -> Floats:
    """Rows of seconds, cost and bound, with NaN for what was not yet known."""
    states = [(state.seconds, state.objective, state.lower_bound) for state in run.history]
    states.append((run.seconds, *(states[-1][1:] if states else (None, None))))
    steps = np.array(states, dtype=np.float64).T
    steps[0] = np.maximum(steps[0], _EARLIEST)
    return np.where(np.isfinite(steps), steps, np.nan)
