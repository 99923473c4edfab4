"""The smooth surrogate of one arc's cost: the paper's Figure 1, and the majoriser that IRLS minimises."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from fcnf_core import Floats
from fcnf_core.irls import Surrogate
from fcnf_viz.style import GREY, INK, add_legend, axes_or_new, label_chart, look

_POINTS = 600
_TRANSITIONS = (("o", "x₁: the quadratic head ends"), ("s", "x₂: the logarithmic tail starts"))


def plot_surrogate(
    unit_cost: float = 0.02,
    fixed_cost: float = 1.0,
    lambdas: Sequence[float] = (1.0, 0.1, 0.01),
    *,
    first_lambda: float | None = None,
    majoriser_at: float | None = None,
    most_flow: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The true cost, and the surrogate with its transition points at each λ, with μ = λ/2.

    `first_lambda` is the λ₀ of the run, which sets the strength of the tails. By default it is a hundred times the
    largest λ, so that the tails fade as λ falls. With `majoriser_at`, each curve gets the quadratic that touches it
    at that flow.
    """
    if not len(lambdas) or min(unit_cost, fixed_cost) < 0 or unit_cost + fixed_cost <= 0:
        raise ValueError("the surrogate needs at least one λ, and costs that are not negative and not both zero")
    first_lambda = 100 * max(lambdas) if first_lambda is None else first_lambda
    surrogates = [Surrogate(unit_cost, fixed_cost, lam, first_lam=first_lambda) for lam in lambdas]
    transitions = np.array([surrogate.transitions() for surrogate in surrogates])
    most_flow = most_flow or max(2 * float(transitions.max()), 1.5 * (majoriser_at or 0))
    # The corners of the sharpest curve would fall between evenly spaced flows.
    flow = np.union1d(np.linspace(0, most_flow, _POINTS), np.linspace(0, transitions[:, 1], _POINTS // 10))

    ax = axes_or_new(ax, (8.0, 4.0))
    key: list[tuple[Artist, str]] = [(_draw_true_cost(ax, unit_cost, fixed_cost, most_flow), "true cost")]
    for series, surrogate in enumerate(surrogates):
        key.append((_draw_surrogate(ax, surrogate, flow, look(series).colour), f"λ = {surrogate.lam:g}"))
    ax.set_xlim(-0.015 * most_flow, most_flow)
    ax.set_ylim(*ax.get_ylim())  # a majoriser soon climbs out of the picture, and must not flatten the rest
    key += [(Line2D([], [], color=GREY, linestyle="", marker=marker), label) for marker, label in _TRANSITIONS]
    if majoriser_at is not None:
        for series, surrogate in enumerate(surrogates):
            _draw_majoriser(ax, surrogate, flow, majoriser_at, look(series).colour)
        key.append((Line2D([], [], color=GREY, linestyle=":", marker="D"), f"majoriser at {majoriser_at:g}"))
    label_chart(ax, "flow on the arc", "cost")
    add_legend(ax, key, beside=True)
    return ax


def _draw_true_cost(ax: Axes, unit_cost: float, fixed_cost: float, most_flow: float) -> Line2D:
    flow = np.array([0, most_flow])
    (line,) = ax.plot(flow, fixed_cost + unit_cost * flow, color=INK, linestyle="--", linewidth=1.1, gid="true cost")
    ax.plot(0, fixed_cost, marker="o", markersize=5, color=INK, markerfacecolor="white")
    ax.plot(0, 0, marker="o", markersize=5, color=INK, zorder=3)
    return line


def _draw_surrogate(ax: Axes, surrogate: Surrogate, flow: Floats, colour: str) -> Line2D:
    (line,) = ax.plot(flow, surrogate.values(flow), color=colour, linewidth=2, gid="surrogate")
    for point, (marker, _) in zip(surrogate.transitions(), _TRANSITIONS, strict=True):
        ax.plot(point, surrogate.values(point), marker=marker, color=colour, mec="white", zorder=3, gid="transition")
    return line


def _draw_majoriser(ax: Axes, surrogate: Surrogate, flow: Floats, at: float, colour: str) -> None:
    ax.plot(flow, surrogate.majoriser(flow, at), color=colour, linestyle=":", linewidth=1.6, gid="majoriser")
    ax.plot(at, surrogate.values(at), marker="D", color=colour, mec="white", zorder=3, gid="contact")
