"""Pictures of models and solutions. The drawing is done by `fcnf-viz`, which is an extra and loads on first use."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fcnf.errors import InputError, note
from fcnf.formats import require_writable_as
from fcnf.formats.files import PathLike, replacing
from fcnf.formats.suffixes import suffix_of
from fcnf.model import Model, Problem, as_model
from fcnf.solution import Solution
from fcnf.wording import counted, number, percent
from fcnf_core import Floats, Network, Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PICTURES = (".png", ".svg", ".pdf")

_INCHES = (8.0, 6.0)
_DOTS_PER_INCH = 150


@dataclass(frozen=True, eq=False)
class Scene:
    """What a picture shows."""

    model: Model
    title: str
    flow: Floats | None = None
    unmet: Floats | None = None
    faults: dict[str, Any] = field(default_factory=dict)
    """The bottleneck or the cycle, as keywords of `plot_network`."""


def plot(
    subject: Problem | Solution, path: PathLike | None = None, *, title: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Draws a network, or a solution with its flow, its bottleneck or its cycle. Needs the extra `fcnf[viz]`.

    With a `path` that ends in .png, .svg or .pdf, the figure is also written there, whole or not at all.
    """
    return plot_scene(scene_of(subject), None if path is None else Path(path), title, ax)


def require_plottable(path: Path | None) -> None:
    """Raises `InputError` now if drawing, or writing to this path, would fail later. It imports nothing."""
    if not can_plot():
        raise InputError("pictures need the package fcnf-viz: install fcnf with its viz extra, as fcnf[viz]")
    if path is not None:
        require_writable_as(path, PICTURES)


def can_plot() -> bool:
    return all(find_spec(package) is not None for package in ("fcnf_viz", "matplotlib"))


def scene_of(subject: Problem | Solution) -> Scene:
    if not isinstance(subject, Solution):
        model = as_model(subject)
        return Scene(model, f"{counted(len(model.nodes), 'node')}, {counted(len(model.arcs), 'arc')}")
    model = subject.model
    if (limit := subject.bottleneck) is not None:
        must, way = ("must send out", "leave") if limit.outward else ("need", "reach")
        title = (
            f"Infeasible: the ringed nodes {must} {number(limit.needed)}, and {number(limit.possible)} can {way} them"
        )
        return Scene(model, title, faults={"short_nodes": limit.nodes, "limiting_arcs": limit.arcs})
    if subject.cycle is not None:
        return Scene(model, "Unbounded: no capacity limits a cycle of negative cost", faults={"cycle": subject.cycle})
    if subject.flow is None:
        return Scene(model, "No flow was found within the limit")
    proof = "optimal" if subject.status is Status.OPTIMAL else f"gap {percent(subject.gap)}"
    return Scene(model, f"Cost {number(subject.objective)}, {proof}", subject.flow, subject.unmet)


def plot_scene(scene: Scene, path: Path | None, title: str | None = None, ax: "Axes | None" = None) -> "Axes":
    require_plottable(path)
    if path is None:
        return _draw(scene, title, ax)
    with _one_note_on_missing_letters():
        ax = _draw(scene, title, ax or _own_axes())
        picture = _rendered(ax, suffix_of(path))
    with replacing(path) as file:
        file.write(picture)
    return ax


def png_of(subject: Problem | Solution) -> bytes:
    with _one_note_on_missing_letters():
        return _rendered(_draw(scene_of(subject), None, _own_axes()), ".png")


def _draw(scene: Scene, title: str | None, ax: "Axes | None") -> "Axes":
    from fcnf_viz import plot_network

    nodes, arcs = scene.model.nodes, scene.model.arcs
    supply = np.where(np.isfinite(nodes.supply), nodes.supply, nodes.demand.sum() + nodes.demand)
    return plot_network(
        Network(supply - nodes.demand, arcs.tail, arcs.head, arcs.capacity),
        scene.flow,
        positions=np.column_stack([nodes.x, nodes.y]),
        names=nodes.name,
        two_way=arcs.two_way,
        existing=arcs.built,
        unserved=None if scene.unmet is None else scene.unmet > 0,
        title=scene.title if title is None else title,
        ax=ax,
        **scene.faults,
    )


def _own_axes() -> "Axes":
    """Outside pyplot, so that no window opens and no figure is left to close."""
    from matplotlib.figure import Figure

    return Figure(figsize=_INCHES, layout="constrained").add_subplot()


def _rendered(ax: "Axes", suffix: str) -> bytes:
    picture = io.BytesIO()
    ax.figure.figure.savefig(picture, format=suffix[1:], dpi=_DOTS_PER_INCH)
    return picture.getvalue()


@contextmanager
def _one_note_on_missing_letters() -> Iterator[None]:
    """Matplotlib warns of each letter that its font lacks, each time that it meets it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    others = [each for each in caught if not re.match("Glyph|Matplotlib currently does not support", str(each.message))]
    for each in others:
        warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    if len(others) < len(caught):
        note("the font lacks some letters of the names; set font.family in your matplotlibrc to one that has them")
