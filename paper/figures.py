"""The paper's figure of the surrogate, the method at work, and quality against time."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import fcnf_viz as viz
from fcnf.generators import geometric
from fcnf_core import Floats, Mask
from fcnf_core.irls import trace_irls
from scores import LABELS, Scores


def surrogate(_: Scores) -> Figure:
    figure = _figure(8, 4)
    viz.plot_surrogate(unit_cost=0.02, fixed_cost=1, ax=figure.add_subplot())
    return figure


def majoriser(_: Scores) -> Figure:
    figure = _figure(8, 4)
    viz.plot_surrogate(unit_cost=0.02, fixed_cost=1, lambdas=[0.3], majoriser_at=0.55, ax=figure.add_subplot())
    return figure


def irls_trace(_: Scores) -> Figure:
    figure = _figure(12, 3.8)
    viz.plot_trace(trace_irls(geometric(200, 4000))[1], ax=list(figure.subplots(1, 3)))
    return figure


def quality_against_time(scores: Scores) -> Figure:
    figure = _figure(7, 4.5)
    _tradeoff(scores, np.ones(len(scores.instances), dtype=np.bool_), figure.add_subplot(), "all instances")
    return figure


def quality_against_time_by_suite(scores: Scores) -> Figure:
    suites = list(dict.fromkeys(scores.suites.tolist()))
    rows = math.ceil(len(suites) / 2)
    figure = _figure(12, 4.2 * rows)
    panels = [figure.add_subplot(rows, 2, place + 1) for place in range(len(suites))]
    for suite, ax in zip(suites, panels, strict=True):
        _tradeoff(scores, scores.suites == suite, ax, suite)
    return figure


def excess_by_family(scores: Scores) -> Figure:
    figure = _figure(9, 2.5 + 0.45 * len(scores.by_family()))
    viz.plot_gaps(_each(scores, scores.gap), scores.families.tolist(), ax=figure.add_subplot())
    return figure


def performance_profiles(scores: Scores) -> Figure:
    figure = _figure(9, 4.5)
    viz.plot_profiles(_each(scores, scores.cost), ax=figure.add_subplot())
    return figure


FIGURES = (
    *(surrogate, majoriser, irls_trace),
    *(quality_against_time, quality_against_time_by_suite, excess_by_family, performance_profiles),
)


def _tradeoff(scores: Scores, chosen: Mask, ax: Axes, title: str) -> None:
    gaps = _each(scores, lambda method: scores.gap(method)[chosen])
    seconds = _each(scores, lambda method: scores.seconds(method)[chosen])
    ax.set_title(f"{title} ({chosen.sum()})", parse_math=False)
    viz.plot_tradeoff(gaps, seconds, time_label="mean CPU seconds", ax=ax)


def _each(scores: Scores, measure: Callable[[str], Floats]) -> dict[str, Floats]:
    return {LABELS[method]: measure(method) for method in scores.among()}


def _figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")
