"""A map as one HTML file, which holds all that it needs. Bokeh draws it."""

import re
import warnings
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np
from bokeh import models
from bokeh.embed import components
from bokeh.resources import Resources

from fcnf_core import Floats
from fcnf_gis.layer import LayerError

__all__ = ["Page", "tile_source"]

VERSION = 1

_PIXELS_IN_A_POINT = 1.6
_REACH = 9  # pixels; a thin line would be hard to point at
_STEPS_ACROSS = 1e6
_DETAILS = (
    '<div class="details" style="white-space: pre-line; max-width: 26em; font: 12px/1.4 system-ui">'
    "<b>@heading</b><br>@details</div>"
)
_USUAL_TILES = "Esri.WorldGrayCanvas"
_CHOOSY_HOSTS = {
    "tile.openstreetmap.": "are served only to a page that is itself on a web server",
    "stadiamaps.com": "need a key, or a page on a registered web site",
}
_FOLLOW = "ground.end = (across.end - across.start) * metres || 1"
_SWATCHES = {
    "line": '<path d="M2 8H30" stroke="{colour}" stroke-width="{size:.1f}"/>',
    "area": '<rect x="8" y="2" width="16" height="12" fill="{colour}"/>',
    "square": '<rect x="10" y="2" width="12" height="12" fill="{colour}"/>',
    "frame": '<rect x="11" y="3" width="10" height="10" fill="white" stroke="{colour}" stroke-width="2"/>',
    "disc": '<circle cx="16" cy="8" r="4" fill="{colour}"/>',
    "ring": '<circle cx="16" cy="8" r="4" fill="white" stroke="{colour}" stroke-width="1.5"/>',
}


class Page:
    """Marks are added from the bottom up. Widths and sizes are in points, and `details` are shown on hover.

    `metres` is the length of a unit of the coordinates, if it is known. `tiles` names a provider of background tiles or
    is the pattern of their addresses. With tiles, coordinates must be those of Web Mercator.
    """

    def __init__(self, corners: Floats, metres: float | None, tiles: str | None = None) -> None:
        self._decimals = int(np.ceil(np.log10(_STEPS_ACROSS / (np.ptp(corners, axis=0).max() or 1))))
        self._key: list[str] = []
        self._tables: dict[str, dict[str, list[Any]]] = {}
        self._plot = plot = _blank_plot()
        if tiles is not None:
            plot.add_tile(tile_source(tiles), alpha=0.6)
        extent = plot.add_glyph(_source(x=corners[:, 0], y=corners[:, 1]), models.Scatter(x="x", y="y", size=0))
        plot.x_range, plot.y_range = (models.DataRange1d(renderers=[extent], range_padding=0.08) for _ in "xy")
        if metres is not None:
            plot.add_layout(_scale_bar(plot.x_range, metres))

    def areas(self, rings: Sequence[Floats], colour: str, details: Sequence[str] | None) -> None:
        self._add("areas", colour, details, **self._coordinates(rings))

    def lines(self, paths: Sequence[Floats], colour: str, widths: Floats, details: Sequence[str] | None) -> None:
        """Without details, they are the background, and all have the first width."""
        if details is not None:
            self._add("lines", colour, details, **self._coordinates(paths), width=_pixels(widths))
            return
        x, y = np.concatenate([part for path in paths for part in (path, [(np.nan, np.nan)])]).T
        line = models.Line(x="x", y="y", line_color=colour, line_width=_pixels(widths[:1])[0])
        self._plot.add_glyph(_source(x=x, y=y), line)

    def points(self, places: Floats, mark: str, colour: str, sizes: Floats, details: Sequence[str] | None) -> None:
        """A `mark` is a square or a disc, or hollow, a frame or a ring."""
        x, y = places.round(self._decimals).T.tolist()
        fill, edge = ("white", colour) if mark in ("frame", "ring") else (colour, "white")
        shape = "square" if mark in ("square", "frame") else "circle"
        looks: dict[str, list[Any]] = {"edge": [edge] * len(x), "marker": [shape] * len(x), "size": _pixels(sizes)}
        self._add("points", fill, details, x=x, y=y, width=_pixels(sizes / (14 if edge == "white" else 5)), **looks)

    def explain(self, label: str, mark: str, colour: str, size: float) -> None:
        """Adds a row to the legend. A `mark` may be a line or an area too."""
        swatch = _SWATCHES[mark].format(colour=escape(colour), size=size * _PIXELS_IN_A_POINT)
        self._key.append(f'<li><svg width="32" height="16" aria-hidden="true">{swatch}</svg>{escape(label)}</li>')

    def html(self, title: str, facts: Mapping[str, str]) -> str:
        """Finishes the page."""
        self._draw_tables()
        script, place = components(self._plot)
        return Template(files(__package__).joinpath("page.html").read_text("utf-8")).substitute(
            version=VERSION,
            title=escape(title),
            facts="".join(f"<dt>{escape(label)}</dt><dd>{escape(fact)}</dd>" for label, fact in facts.items()),
            key="".join(self._key),
            library=Resources("inline", components=["bokeh"], log_level="warn").render_js(),
            place=place,
            script=script,
        )

    def _coordinates(self, paths: Sequence[Floats]) -> dict[str, list[Any]]:
        pairs = [path.round(self._decimals).T.tolist() for path in paths]
        return {"x": [x for x, _ in pairs], "y": [y for _, y in pairs]}

    def _add(self, kind: str, colour: str, details: Sequence[str] | None, **columns: list[Any]) -> None:
        """Marks of a kind share one table, so that the pointer finds only one of them."""
        count, table = len(columns["x"]), self._tables.setdefault(kind, {})
        told = [text.partition("\n") for text in details or [""] * count]
        words = {"heading": [first for first, _, _ in told], "details": [rest for _, _, rest in told]}
        for title, cells in (columns | words | {"colour": [colour] * count}).items():
            table.setdefault(title, []).extend(cells)

    def _draw_tables(self) -> None:
        stroke = {"xs": "x", "ys": "y", "line_cap": "round", "line_join": "round"}
        looks = {"size": "size", "marker": "marker", "line_color": "edge", "line_width": "width"}
        glyphs = {
            "areas": [models.Patches(xs="x", ys="y", fill_color="colour", line_color="white", line_width=0.4)],
            "lines": [
                models.MultiLine(**stroke, line_color="colour", line_width="width"),
                models.MultiLine(**stroke, line_alpha=0, line_width=_REACH),
            ],
            "points": [models.Scatter(x="x", y="y", fill_color="colour", **looks)],
        }
        for kind in (kind for kind in glyphs if kind in self._tables):
            source = models.ColumnDataSource(self._tables[kind], name=kind)
            *_, top = (self._plot.add_glyph(source, glyph, name=kind) for glyph in glyphs[kind])
            if any(self._tables[kind]["heading"]):
                side = "below" if kind == "lines" else "above"
                hover = models.HoverTool(renderers=[top], tooltips=_DETAILS, limit=1, attachment=side, visible=False)
                hover.update(line_policy="interp", point_policy="follow_mouse")
                self._plot.add_tools(hover)


def tile_source(tiles: str) -> models.WMTSTileSource:
    if re.fullmatch(r"(?i)https?://[^\s\"'<>]+", tiles) and all(f"{{{axis}}}" in tiles.lower() for axis in "xyz"):
        url = tiles.replace("{s}", "a").replace("{r}", "")  # Leaflet's choices of a server and of a resolution
        if blank := re.search(r"(?i)\{(?![xyz]\})[^}]*\}", url):
            raise LayerError(f"{blank[0]} in the address of the tiles must be replaced by its value")
        return models.WMTSTileSource(url=url)
    import xyzservices.providers

    try:
        with warnings.catch_warnings(action="error", category=UserWarning):  # of a provider that now wants a key
            provider = xyzservices.providers.query_name(tiles)
            url = provider.build_url()
    except (ValueError, UserWarning):
        raise LayerError(
            f"{tiles!r} is not a provider of tiles that needs no key, such as {_USUAL_TILES}, "
            "nor an address with {z}, {x} and {y} in it"
        ) from None
    if provider.get("crs", "EPSG:3857") != "EPSG:3857" or not provider.get("TileMatrixSet", "PM").startswith("PM"):
        raise LayerError(f"the tiles of {provider.name} are not in Web Mercator; choose others, such as {_USUAL_TILES}")
    if provider.get("status") == "broken":
        raise LayerError(f"the tiles of {provider.name} are no longer served; choose others, such as {_USUAL_TILES}")
    source = models.TMSTileSource if provider.get("tms") else models.WMTSTileSource
    return source(url=url, attribution=provider.html_attribution, max_zoom=provider.get("max_zoom", 19))


def doubt_of_tiles(tiles: str) -> str | None:
    """Says why these tiles may stay blank in a page that is opened from a disk."""
    url = tile_source(tiles).url
    for host, need in _CHOOSY_HOSTS.items():
        if host in url.lower() and "key=" not in url.lower():
            return f"the tiles {tiles!r} {need}, so they may stay blank; {_USUAL_TILES} has no such need"
    return None


def _blank_plot() -> models.Plot:
    zoom = models.WheelZoomTool(zoom_on_axis=False, maintain_focus=False)
    tools = [models.PanTool(), zoom, models.ZoomInTool(factor=0.4), models.ZoomOutTool(factor=0.4), models.ResetTool()]
    return models.Plot(
        toolbar=models.Toolbar(tools=tools, active_scroll=zoom, logo=None),
        toolbar_inner=True,
        sizing_mode="stretch_both",
        match_aspect=True,
        min_border=0,
        outline_line_color=None,
        lod_threshold=None,
    )


def _scale_bar(across: models.DataRange1d, metres: float) -> models.ScaleBar:
    """It measures a range of its own, which follows the map's in true metres."""
    ground = models.Range1d(0, 1)
    follow = models.CustomJS(args={"across": across, "ground": ground, "metres": metres}, code=_FOLLOW)
    across.js_on_change("start", follow)
    across.js_on_change("end", follow)
    look = {"border_line_color": None, "background_fill_alpha": 0.8, "bar_length": 0.15}
    return models.ScaleBar(range=ground, unit="m", location="bottom_left", name="scale", **look)


def _source(**columns: Floats) -> models.ColumnDataSource:
    return models.ColumnDataSource({title: np.ascontiguousarray(column) for title, column in columns.items()})


def _pixels(points: Floats) -> list[float]:
    return list(map(float, (points * _PIXELS_IN_A_POINT).round(1)))
