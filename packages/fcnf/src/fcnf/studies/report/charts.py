"""Where the marks of a line chart go."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fcnf.studies.dossier import rounded
from fcnf.studies.tables import Column
from fcnf_core import Floats

_MOST_TICKS = 5
_LABEL_ROOM = 7.0
"""For each letter of a label, along the axis."""


@dataclass(frozen=True)
class Chart:
    """A tick is a place on its axis and a label, and a point is two coordinates and a tooltip."""

    WIDTH: ClassVar = 440
    HEIGHT: ClassVar = 260
    LEFT: ClassVar = 78
    RIGHT: ClassVar = 432
    TOP: ClassVar = 12
    BOTTOM: ClassVar = 214

    across: Column
    series: tuple[Column, ...]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    points: list[list[tuple[float, float, str]]]
    """For each series."""


def chart_of(across: Column, *series: Column) -> Chart:
    """The vertical axis includes zero. Values that are no finite numbers stand at even distances."""
    is_scale = all(isinstance(cell, int | float) and math.isfinite(cell) for cell in across.cells)
    xs = _spread(
        np.array(across.cells if is_scale else range(len(across.cells)), float), Chart.LEFT + 36, Chart.RIGHT - 36
    )
    ticks = _ticks([cell for column in series for cell in column.cells if cell is not None])

    def height(value: float) -> float:
        return round(float(np.interp(value, ticks[[0, -1]], [Chart.BOTTOM, Chart.TOP])), 1)

    x_ticks: list[tuple[float, str]] = []
    for x, label in zip(xs, map(across.text, across.cells), strict=True):
        if not x_ticks or x - x_ticks[-1][0] > _LABEL_ROOM * (len(label) + len(x_ticks[-1][1]) + 1) / 2:
            x_ticks.append((x, label))
    points = [
        [
            (x, height(cell), f"{across.text(value)} {across.unit}\n{column.title}: {column.text(cell)} {column.unit}")
            for x, value, cell in zip(xs, across.cells, column.cells, strict=True)
            if cell is not None
        ]
        for column in series
    ]
    return Chart(across, series, x_ticks, [(height(tick), rounded(tick)) for tick in ticks], points)


def round_step(least: float) -> float:
    """The smallest of 1, 2 and 5 times a power of ten that is at least this large."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= least)


def _ticks(values: list[float]) -> Floats:
    low, high = min([0, *values]), max([1, *values])
    step = round_step(max((high - low) / _MOST_TICKS, 1))
    return step * np.arange(math.floor(low / step), math.ceil(high / step) + 1.0)


def _spread(values: Floats, first: float, last: float) -> list[float]:
    shares = (values - values.min()) / np.ptp(values) if np.ptp(values) else np.full(len(values), 0.5)
    return [round(first + share * (last - first), 1) for share in shares.tolist()]
