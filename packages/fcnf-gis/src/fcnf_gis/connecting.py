"""From layers of routes, sources and customers to links between numbered nodes."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from numpy.typing import ArrayLike

from fcnf_core import Floats, Mask
from fcnf_gis import attaching, gaps, noding
from fcnf_gis.bending import bent
from fcnf_gis.features import Sites, lines_of, sites_of
from fcnf_gis.findings import Finding
from fcnf_gis.layer import Layer, LayerError, Rows, Shapes, geometries_of
from fcnf_gis.plane import Plane
from fcnf_gis.segments import NO_ROUTE, TOUCH, Segments, groups_of
from fcnf_gis.shapes import lines_between
from fcnf_gis.survey import Survey


@dataclass(frozen=True, eq=False)
class Graph:
    """The nodes are the sources, then the customers, then the junctions. Coordinates are those of the routes."""

    crs: str
    sources: Rows
    """The feature of each source. Those without a shape are left out."""
    customers: Rows
    points: Floats
    outlines: Shapes
    """For each source and customer, its area or None."""
    tail: Rows
    head: Rows
    route: Rows
    """The feature that each link is part of. It is -1 for a link that closes a gap or joins a site."""
    metres: Floats
    lines: Shapes
    findings: list[Finding]

    @property
    def is_connection(self) -> Mask:
        """For each link, whether it leads from a source or to a customer."""
        return np.asarray(np.minimum(self.tail, self.head) < len(self.sources) + len(self.customers))


def connect(
    routes: Layer,
    sources: Layer,
    customers: Layer,
    *,
    level: ArrayLike = 0,
    rank: ArrayLike = 0,
    snap: float = 1.0,
    far: float = 100.0,
    crs: str | None = None,
    ends_meet: bool = False,
    at_wall: bool = False,
) -> Graph:
    """Splits the routes where they meet, and joins each site to the nearest place on them by a straight link.

    `level` and `rank` are whole numbers for each route. Routes on different levels cross without meeting. Sites prefer
    the ground, which is 0, and tunnels are negative. With `ends_meet`, routes that end at one place meet whatever their
    levels. Where routes overlap, that of least rank is kept. The end of a line is joined to the lines within `snap`
    metres. Sites more than `far` metres from a route are among the findings. `crs` is for layers that state none.
    With `at_wall`, the link of a site that is an area goes only as far as the nearest point of its outline.
    """
    findings: list[Finding] = []
    plane, lines, route = lines_of(routes, crs, findings)
    plants, houses = (sites_of(layer, crs, plane, findings) for layer in (sources, customers))
    survey = Survey(routes, plane, findings)
    levels, ranks = (np.broadcast_to(column, len(routes)).astype(np.intp) for column in (level, rank))

    crossed = noding.noded(bent(noding.segments_of(lines, route, levels), plane, max(snap, TOUCH)), levels)
    if not len(crossed):
        raise LayerError(f"{routes.place}: its lines are all but points; check its coordinate system")
    segments, dropped, kept = noding.without_repeats(crossed, ranks)
    survey.repeats(crossed, dropped, kept)
    segments = noding.landed(segments, levels, ends_meet)
    survey.passing(segments, *noding.passing(segments))
    segments, closed = gaps.closed(segments, levels, snap)
    survey.gaps(segments, closed)

    part = groups_of(len(segments.points), segments.tail, segments.head)[segments.tail]
    usable = attaching.usable(segments, part, plants.points, houses.points, far)
    survey.apart(segments.only(~usable), part[~usable])
    segments = segments.only(usable)
    feet = attaching.feet_of(segments, part[usable], levels, plants.points, houses.points, far)
    for layer, sites, first in ((sources, plants, 0), (customers, houses, len(plants.rows))):
        survey.far(layer, sites, feet.site - first, feet.metres, far)
        survey.off_the_ground(layer, sites, first, feet, segments, levels)
    segments, foot = segments.cut(feet.segment, feet.along)
    graph = _graph(_with_connections(segments, plants, houses, feet.site, foot), plants, houses, plane, findings)
    return _ending_at_walls(graph, plane) if at_wall else graph


def _ending_at_walls(graph: Graph, plane: Plane) -> Graph:
    """A link whose route runs through the building has no length left."""
    site, junction = np.minimum(graph.tail, graph.head), np.maximum(graph.tail, graph.head)
    links = np.flatnonzero(graph.is_connection)
    links = links[graph.outlines[site[links]].astype(np.bool_)]
    if not len(links):
        return graph
    feet = graph.points[junction[links]]
    outlines = shapely.transform(geometries_of(graph.outlines[site[links]]), plane.project)
    ends = shapely.get_coordinates(shapely.shortest_line(shapely.points(plane.project(feet)), outlines))
    lengths, walls = plane.distances(ends[::2], ends[1::2]), plane.restore(ends[1::2])
    metres, lines = graph.metres.copy(), graph.lines.copy()
    metres[links] = np.where(lengths > TOUCH, lengths, 0.0)
    lines[links] = lines_between(*np.where((site == graph.tail)[links, None], [walls, feet], [feet, walls]))
    return replace(graph, metres=metres, lines=lines)


def _with_connections(segments: Segments, sources: Sites, customers: Sites, site: Rows, foot: Rows) -> Segments:
    """The sites become the first points."""
    sites = np.vstack([sources.points, customers.points])
    site, foot = np.unique([site, foot + len(sites)], axis=1)
    tail, head = np.where(site < len(sources.rows), [site, foot], [foot, site])
    return Segments(
        np.vstack([sites, segments.points]),
        np.append(segments.tail + len(sites), tail),
        np.append(segments.head + len(sites), head),
        np.append(segments.route, np.full(len(site), NO_ROUTE)),
    )


def _graph(segments: Segments, sources: Sites, customers: Sites, plane: Plane, findings: list[Finding]) -> Graph:
    """A link is a run of one route's segments with nothing else at the points between them."""
    tail, head, route = segments.tail, segments.head, segments.route
    goes_on = (head[:-1] == tail[1:]) & (segments.degrees[tail[1:]] == 2) & (route[:-1] == route[1:])
    starts = np.flatnonzero(np.append(True, ~goes_on | (route[1:] == NO_ROUTE)))
    lasts = np.append(starts[1:], len(segments)) - 1
    nodes, ends = np.unique([tail[starts], head[lasts]], return_inverse=True)
    points, link = plane.restore(segments.points), np.repeat(np.arange(len(starts)), lasts - starts + 2)
    return Graph(
        plane.crs,
        sources.rows,
        customers.rows,
        points[nodes],
        np.concatenate([sources.outlines, customers.outlines]),
        tail=ends.reshape(2, -1)[0],
        head=ends.reshape(2, -1)[1],
        route=route[starts],
        metres=np.add.reduceat(plane.distances(segments.points[tail], segments.points[head]), starts),
        lines=np.asarray(
            shapely.to_wkb(shapely.linestrings(points[np.insert(head, starts, tail[starts])], indices=link))
        ),
        findings=findings,
    )
