"""Arcs as lines: unused candidates in the background, and the arcs that matter with their direction."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform

from fcnf_core import Floats, Indices, Mask

DASHES = (0, (3.0, 3.0))

_MOST_CANDIDATES = 30_000
_MOST_VECTOR_CANDIDATES = 3000
_MOST_ARROWS = 600
_BEND = 0.22
_ALONG = np.linspace(0, 1, 17)
_ARROWHEAD = np.array([0.6, -0.5 + 0.45j, -0.25, -0.5 - 0.45j, 0.6])


def draw_candidates(ax: Axes, positions: Floats, tail: Indices, head: Indices, colour: str, strength: float) -> bool:
    """One faint line for each linked pair of nodes. Says whether they were so many that a sample had to do."""
    pairs = np.unique(_pair_numbers(tail, head, len(positions)))
    ends = np.column_stack(np.divmod(pairs, len(positions)))
    sampled = len(ends) > _MOST_CANDIDATES
    if sampled:
        ends = ends[np.random.default_rng(0).choice(len(ends), _MOST_CANDIDATES, replace=False)]
    segments = positions[ends]
    # The more ink the lines take, the paler each one is, so that together they stay a light wash.
    ink = np.linalg.norm(segments[:, 0] - segments[:, 1], axis=1).sum() / _extent(positions)
    alpha = min(strength * float(np.clip(5 / math.sqrt(ink + 1) - 0.1, 0.04, 0.55)), 1.0)
    lines = LineCollection(list(segments), colors=colour, linewidths=0.5, alpha=alpha, zorder=1, gid="candidates")
    lines.set(rasterized=len(ends) > _MOST_VECTOR_CANDIDATES, in_layout=False)
    ax.add_collection(lines, autolim=False)
    return sampled


def draw_arcs(
    ax: Axes,
    positions: Floats,
    tail: Indices,
    head: Indices,
    widths: Floats,
    colours: list[str],
    gid: str,
    *,
    two_way: Mask | bool = False,
    hollow: Mask | bool = False,
    dashed: bool = False,
) -> None:
    """Widths are in points. Arcs that join the same nodes bend apart. `two_way` arcs get no arrowhead."""
    curves = _curves(positions, tail, head)
    lines = LineCollection(curves, colors=colours, linewidths=widths.tolist(), capstyle="round", zorder=2, gid=gid)
    lines.set_linestyle([DASHES if dashed else "-"])
    ax.add_collection(lines)
    if len(cored := np.flatnonzero(hollow)):
        cores = LineCollection([curves[arc] for arc in cored], linewidths=(widths[cored] / 3).tolist(), colors="white")
        ax.add_collection(cores).set(zorder=2, gid="existing")
    if 0 < len(curves) <= _MOST_ARROWS:
        _draw_arrowheads(ax, curves, np.where(two_way, 0.0, 4.5 + 1.9 * widths), colours, _extent(positions))


def _curves(positions: Floats, tail: Indices, head: Indices) -> list[Floats]:
    curves = list(positions[np.column_stack([tail, head])])
    _, pair, sharing = np.unique(_pair_numbers(tail, head, len(positions)), return_inverse=True, return_counts=True)
    drawn = np.zeros(len(sharing), dtype=np.int64)
    loop_radius = 0.025 * _extent(positions)
    for arc in np.flatnonzero((sharing[pair] > 1) | (tail == head)):
        start, end = curves[arc] @ np.array([1, 1j])
        rank, others = drawn[pair[arc]], sharing[pair[arc]] - 1
        drawn[pair[arc]] += 1
        if tail[arc] == head[arc]:
            points = start + 1j * loop_radius * (1 + rank / 2) * (1 - np.exp(2j * np.pi * _ALONG))
        else:
            bend = 2 * _BEND * (2 * rank / others - 1) * (1 if tail[arc] < head[arc] else -1)
            points = start + (end - start) * (_ALONG + 1j * bend * _ALONG * (1 - _ALONG))
        curves[arc] = np.column_stack([points.real, points.imag])
    return curves


def _draw_arrowheads(ax: Axes, curves: list[Floats], spans: Floats, colours: list[str], extent: float) -> None:
    """At the middle of each arc that is long enough to hold one."""
    middles = np.array([curve[len(curve) // 2 - 1 : len(curve) // 2 + 1] for curve in curves])
    turns = np.exp(1j * np.angle((middles[:, 1] - middles[:, 0]) @ np.array([1, 1j])))
    heads = [Path(np.column_stack([shape.real, shape.imag]), closed=True) for shape in np.outer(turns, _ARROWHEAD)]
    lengths = np.array([np.linalg.norm(np.diff(curve, axis=0), axis=1).sum() for curve in curves])
    sizes = np.where(lengths > 0.03 * extent, spans**2, 0.0)
    arrows = PathCollection(heads, sizes.tolist(), facecolors=colours, linewidths=0, zorder=2, gid="directions")
    arrows.set(offsets=middles.mean(axis=1), offset_transform=ax.transData, transform=IdentityTransform())
    ax.add_collection(arrows, autolim=False)


def _pair_numbers(tail: Indices, head: Indices, nodes: int) -> np.ndarray:
    """The same number for all the arcs between two nodes, in either direction."""
    return np.asarray(np.minimum(tail, head).astype(np.int64) * nodes + np.maximum(tail, head))


def _extent(positions: Floats) -> float:
    return float(np.ptp(positions, axis=0).max()) or 1.0
