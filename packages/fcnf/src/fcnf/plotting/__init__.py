"""Pictures of models and solutions. The drawing is done by the extras, which load on first use."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fcnf.errors import InputError, note
from fcnf.formats import require_writable_as
from fcnf.formats.files import PathLike, replacing
from fcnf.formats.suffixes import suffix_of
from fcnf.geography import has_gis, require_gis
from fcnf.model import Model, Problem
from fcnf.plans.plan import Plan
from fcnf.plotting.scene import Scene, scene_of
from fcnf.plotting.sizes import shades_of
from fcnf_core import Network

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PAGE = ".html"
PICTURES = (".png", ".svg", ".pdf", PAGE)

_INCHES = (8.0, 6.0)
_DOTS_PER_INCH = 150
_MAP_DOTS_PER_INCH = 220


def plot(
    subject: Problem | Plan,
    path: PathLike | None = None,
    *,
    title: str | None = None,
    ax: "Axes | None" = None,
    product: str | None = None,
    period: str | None = None,
) -> "Axes":
    """Draws a network, or a solution with its flow, its bottleneck or its cycle. Needs the extra `fcnf[viz]`.

    With a `path` that ends in .png, .svg or .pdf, the figure is also written there, whole or not at all.
    `product` and `period` name the one whose flows and amounts are drawn, in place of the total.
    """
    if path is not None and suffix_of(Path(path)) == PAGE:
        raise InputError(f"{path}: a page is not a figure; write it with fcnf.write_map")
    return _plot_scene(scene_of(subject).narrowed(product, period), None if path is None else Path(path), title, ax)


def write_map(
    subject: Problem | Plan,
    path: PathLike,
    *,
    title: str | None = None,
    tiles: str | None = None,
    product: str | None = None,
    period: str | None = None,
) -> None:
    """Writes a network or a solution as one HTML file, with pan, zoom and details on hover. Needs `fcnf[gis]`.

    It opens with no network, unless `tiles` names a provider of background tiles, or is the pattern of their addresses.
    `product` and `period` are as in `plot`.
    """
    require_writable_as(Path(path), (PAGE,))
    write_scene(scene_of(subject).narrowed(product, period), Path(path), title, tiles)


def write_scene(scene: Scene, path: Path, title: str | None = None, tiles: str | None = None) -> None:
    if suffix_of(path) != PAGE:
        _plot_scene(scene, path, title, None)
        return
    require_plottable(path, tiles, scene.model)
    from fcnf.plotting.maps.page import page_of

    page = page_of(scene, scene.title if title is None else title, tiles)
    with replacing(path) as file:
        file.write(page.encode(errors="replace"))


def require_plottable(path: Path | None, tiles: str | None = None, model: Model | None = None) -> None:
    """Raises `InputError` now if drawing, or writing to this path, would fail later. Only tiles make it import much."""
    if path is not None and suffix_of(path) == PAGE:
        require_gis(f"{path}: a map needs")
        if model is not None and not can_plot() and np.isnan(model.nodes.x + model.nodes.y).any():
            raise InputError(f"{path}: nodes without x and y are placed by fcnf-viz: install fcnf as fcnf[gis,viz]")
        if tiles is not None:
            from fcnf.plotting.maps.page import require_tiles

            require_tiles(tiles, model)
    elif tiles is not None:
        raise InputError(f"--tiles is for a map whose name ends in {PAGE}")
    elif not can_plot():
        raise InputError("pictures need the package fcnf-viz: install fcnf with its viz extra, as fcnf[viz]")
    if path is not None:
        require_writable_as(path, PICTURES)


def can_plot() -> bool:
    return all(find_spec(package) is not None for package in ("fcnf_viz", "matplotlib"))


def _plot_scene(scene: Scene, path: Path | None, title: str | None, ax: "Axes | None") -> "Axes":
    require_plottable(path)
    if path is None:
        return _draw(scene, title, ax, may_resize=ax is None)
    with _one_note_on_missing_letters():
        ax = _draw(scene, title, ax or _own_axes(), may_resize=ax is None)
        picture = _rendered(ax, suffix_of(path), _MAP_DOTS_PER_INCH if _is_map(scene) else _DOTS_PER_INCH)
    with replacing(path) as file:
        file.write(picture)
    return ax


def png_of(subject: Problem | Plan) -> bytes:
    with _one_note_on_missing_letters():
        return _rendered(_draw(scene_of(subject), None, _own_axes(), may_resize=True), ".png", _DOTS_PER_INCH)


def _draw(scene: Scene, title: str | None, ax: "Axes | None", may_resize: bool) -> "Axes":
    if _is_map(scene):
        from fcnf.plotting.maps.picture import picture_of

        return picture_of(scene, scene.title if title is None else title, ax, may_resize)
    from fcnf_viz import plot_network

    nodes, arcs = scene.nodes, scene.model.arcs
    supply = np.where(np.isfinite(nodes.supply), nodes.supply, nodes.demand.sum() + nodes.demand)
    return plot_network(
        Network(supply - nodes.demand, arcs.tail, arcs.head, arcs.capacity),
        scene.flow,
        positions=np.column_stack([nodes.x, nodes.y]),
        names=nodes.name,
        two_way=arcs.two_way,
        existing=arcs.built,
        unserved=None if scene.unmet is None else scene.unmet > 0,
        idle=scene.is_idle,
        full=None if scene.flows is None else scene.is_full,
        kinds=shades_of(scene),
        title=scene.title if title is None else title,
        ax=ax,
        **scene.faults,
    )


def _is_map(scene: Scene) -> bool:
    return scene.model.geography is not None and has_gis()


def _own_axes() -> "Axes":
    """Outside pyplot, so that no window opens and no figure is left to close."""
    from matplotlib.figure import Figure

    return Figure(figsize=_INCHES, layout="constrained").add_subplot()


def _rendered(ax: "Axes", suffix: str, dots_per_inch: int) -> bytes:
    picture = io.BytesIO()
    ax.figure.figure.savefig(picture, format=suffix[1:], dpi=dots_per_inch)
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
