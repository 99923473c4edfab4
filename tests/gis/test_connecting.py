"""Links from lines and sites, against plane geometry done by hand and by GEOS."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod, Transformer

from fcnf_gis import Layer, LayerError, Topic, connect

GRID = 'LOCAL_CS["site grid",UNIT["metre",1]]'
MAIN = "LINESTRING (0 0, 100 0)"


def layer(*shapes, crs=GRID, place="layer"):
    geometries = [shapely.from_wkt(each, on_invalid="fix") if isinstance(each, str) else each for each in shapes]
    return Layer(place, crs, shapely.to_wkb(np.array(geometries, object)))


def town(*routes, source="POINT (0 -5)", customers=("POINT (100 -5)",), **options):
    return connect(layer(*routes), layer(source), layer(*customers), **options)


def street_metres(graph):
    return graph.metres[~graph.is_connection].sum()


def said(graph):
    return [(finding.topic, finding.row, finding.remark) for finding in graph.findings]


@pytest.mark.parametrize(
    ("other", "metres", "links"),
    [
        ("LINESTRING (50 -20, 50 20)", 140, 4),
        ("LINESTRING (50 0, 50 20)", 120, 3),
        ("LINESTRING (50 0.004, 50 20)", 120, 3),
        ("LINESTRING Z (50 -20 7, 50 20 90)", 140, 4),
        ("LINESTRING (50 -20, 50 -20, 50 20, 50 20)", 140, 4),
        ("MULTILINESTRING ((20 0, 20 10), (70 0, 70 10))", 120, 5),
        ("GEOMETRYCOLLECTION (POINT (1 1), MULTILINESTRING ((20 0, 20 10)))", 110, 3),
        ("LINESTRING (50 0, 50 30, 60 30, 60 20, 40 20)", 170, 5),
    ],
)
def test_lines_meet_wherever_they_cross_or_touch(other, metres, links):
    graph = town(MAIN, other)
    assert street_metres(graph) == pytest.approx(metres, abs=0.01)
    assert (np.count_nonzero(~graph.is_connection), said(graph)) == (links, [])


@pytest.mark.parametrize(
    ("other", "metres", "overlap"),
    [(MAIN, 100, 100), ("LINESTRING (100 0, 30 0, 0 0)", 100, 100), ("LINESTRING (60 0, 130 0)", 130, 40)],
)
def test_a_stretch_that_is_drawn_twice_counts_once(other, metres, overlap):
    graph = town(MAIN, other)
    assert street_metres(graph) == pytest.approx(metres)
    assert said(graph) == [(Topic.REPEATED, 1, f"runs along feature 1 for {overlap}.0 m")]
    assert town(MAIN, other, rank=[1, 0]).findings[0].row == 0


def test_a_line_that_doubles_back_runs_along_itself():
    graph = town("LINESTRING (0 0, 100 0, 70 0)")
    assert street_metres(graph) == pytest.approx(100)
    assert said(graph) == [(Topic.REPEATED, 0, "runs along itself for 30.0 m")]


def test_a_line_that_ends_just_short_is_joined_by_a_link_of_its_own():
    graph = town(MAIN, "LINESTRING (50 0.6, 50 40)")
    assert graph.metres[(graph.route < 0) & ~graph.is_connection] == pytest.approx([0.6])
    assert said(graph) == [(Topic.JOINED, 1, "ends 0.60 m short of feature 1")]
    assert graph.findings[0].place == (50, 0.6)
    assert said(town(MAIN, "LINESTRING (50 0.6, 50 40)", snap=0.5)) == [(Topic.APART, 1, "is in a part of 39 m")]


def test_two_ends_that_face_each_other_are_joined_once_and_an_overshoot_not_at_all():
    assert street_metres(town(MAIN, "LINESTRING (100.5 0, 130 0)")) == pytest.approx(130)
    assert said(town(MAIN, "LINESTRING (50 -0.5, 50 40)")) == []


def test_a_bridge_meets_the_ground_only_at_its_ends():
    routes = (MAIN, "LINESTRING (50 -20, 50 20)", "LINESTRING (0 0, 0 20, 90 20)")
    on_main = [np.count_nonzero(town(*routes, level=[0, level, 0]).route == 0) for level in (0, 1)]
    assert on_main == [2, 1]
    assert street_metres(town(*routes, level=[0, 1, 0])) == pytest.approx(250)


def test_a_site_is_joined_from_its_centroid_to_the_nearest_place():
    graph = town(MAIN, customers=["POLYGON ((30 10, 40 10, 40 14, 30 14, 30 10))", "POINT (103 4)", "POINT (70 0)"])
    assert graph.metres[graph.is_connection] == pytest.approx([5, 12, 5, 0])
    assert graph.metres[~graph.is_connection] == pytest.approx([35, 35, 30])
    assert [outline is not None for outline in graph.outlines] == [False, True, False, False]


def test_a_site_midway_between_two_streets_may_be_joined_to_either():
    graph = town("LINESTRING (100 0, 0 0, 0 20, 100 20)", customers=["POINT (50 10)"])
    assert graph.metres[graph.head == 1] == pytest.approx([10, 10])


def test_a_customer_beside_a_loose_piece_is_joined_to_the_streets_that_lead_somewhere():
    graph = town(MAIN, "LINESTRING (40 150, 60 150)", customers=["POINT (50 160)"])
    assert said(graph) == [(Topic.APART, 1, "is in a part of 20 m"), (Topic.FAR, 0, "is 160 m from the routes")]
    assert [finding.place for finding in graph.findings] == [(40, 150), (50, 160)]


def test_a_longer_road_that_only_passes_by_is_left_out():
    assert said(town(MAIN, "LINESTRING (-900 60, 900 60)")) == [(Topic.APART, 1, "is in a part of 1,800 m")]


def test_a_village_with_a_source_of_its_own_keeps_its_streets():
    routes = layer(MAIN, "LINESTRING (5000 0, 5050 0)")
    graph = connect(routes, layer("POINT (0 5)", "POINT (5000 5)"), layer("POINT (100 5)", "POINT (5050 5)"))
    assert (graph.metres.sum(), said(graph)) == (170, [])


def test_unusable_shapes_are_named_and_invalid_ones_repaired():
    nowhere = shapely.LineString([(0, 0), (-1.7e308, -1.7e308)])
    routes = (MAIN, None, "LINESTRING EMPTY", "LINESTRING (5 5, 5 5)", "POINT (1 1)", nowhere)
    bow = "POLYGON ((40 10, 60 20, 60 10, 40 20, 40 10))"
    graph = town(*routes, customers=[None, bow, "POINT EMPTY"])
    none = "has no usable shape"
    assert [(row, remark) for _, row, remark in said(graph)] == [
        *[(1, none), (2, none), (3, "has no length"), (4, "is not a line"), (5, none)],
        *[(0, none), (2, none), (1, "had an invalid shape")],
    ]
    assert (graph.customers.tolist(), graph.points[1].tolist()) == ([1], [50, 15])


def test_an_outline_that_has_collapsed_still_has_a_place():
    graph = town(MAIN, customers=["POLYGON ((40 10, 60 10, 50 10, 40 10))"])
    assert graph.points[1] == pytest.approx([50, 10])


@pytest.mark.parametrize(
    ("crs", "longitude", "latitude"),
    [
        ("EPSG:4326", 10, 60),
        ("EPSG:3857", 10, 60),
        ("EPSG:3035", 25, 65),
        ("EPSG:25832", 10, 51),
        ("EPSG:31467", 9, 49),
        ("EPSG:2263", -74, 40.7),
        ("EPSG:4326", 179.995, -17),
        ("EPSG:4807", 2, 48),
    ],
)
def test_lengths_are_true_metres(crs, longitude, latitude):
    ends = np.array([(longitude, latitude), Geod(ellps="WGS84").fwd(longitude, latitude, 70, 1000)[:2]])
    line = shapely.LineString(np.column_stack(Transformer.from_crs(4326, crs, always_xy=True).transform(*ends.T)))
    sites = (layer(shapely.Point(end), crs="EPSG:4326") for end in ends)
    graph = connect(layer(line, crs=crs), *sites)
    assert graph.metres.sum() == pytest.approx(1000, rel=1e-3)
    assert shapely.equals_exact(
        shapely.from_wkb(graph.lines[graph.route == 0][0]), line, 1e-9 if max(line.bounds) < 400 else 1e-6
    )


@pytest.mark.parametrize(
    ("routes", "customers", "message"),
    [
        (layer(MAIN, crs=None), layer("POINT (1 1)"), "has no coordinate system; name its system with --crs"),
        (layer("POINT (1 1)"), layer("POINT (1 1)"), "routes must be lines, and its shapes are Point"),
        (layer("LINESTRING (9 51, 9.001 51)"), layer("POINT (1 1)"), "no line is a centimetre long"),
        (layer(None), layer("POINT (1 1)"), "has no shapes"),
        (layer(MAIN), layer("POINT (900000 0)"), "900 km from the routes; check the coordinate systems"),
        (layer(MAIN), layer("POINT (500000 5600000)", crs="EPSG:4326"), "said to be in degrees, but cannot be"),
        (layer(MAIN), layer("POINT (1 1)", crs="EPSG:4326"), "cannot be converted"),
        (layer(MAIN), layer("POINT (1 1)", crs="metres"), "not a known coordinate system"),
    ],
)
def test_layers_that_cannot_be_used_are_refused(routes, customers, message):
    with pytest.raises(LayerError, match=message):
        connect(routes, layer("POINT (0 0)"), customers)


corners = st.tuples(st.integers(0, 6), st.integers(0, 6)).map(lambda corner: (50 * corner[0], 50 * corner[1]))


@given(st.lists(st.lists(corners, min_size=2, max_size=4, unique=True), min_size=1, max_size=7), corners)
def test_the_links_cover_what_geos_makes_of_the_lines(lines, place):
    routes = [shapely.LineString(line) for line in lines]
    parts = shapely.get_parts(shapely.union_all(shapely.buffer(routes, 0.02)))
    whole = shapely.union_all(routes, grid_size=1e-6)
    homes = shapely.points([line[0] for line in lines])
    graph = town(*routes, source=shapely.Point(place), customers=homes, snap=0, far=1000)
    assert street_metres(graph) == pytest.approx(shapely.length(shapely.intersection(whole, parts)).max(), abs=0.05)
    drawn = shapely.from_wkb(graph.lines)
    assert shapely.length(drawn) == pytest.approx(graph.metres, abs=1e-5)
    for end, position in ((graph.tail, 0), (graph.head, -1)):
        assert shapely.get_coordinates(shapely.get_point(drawn, position)).tolist() == graph.points[end].tolist()
    streets = drawn[~graph.is_connection]
    assert not shapely.crosses(streets[:, None].copy(), streets).any()
    assert math.isclose(
        graph.metres[graph.tail == 0].min(), shapely.distance(streets, shapely.Point(place)).min(), abs_tol=0.02
    )


@pytest.mark.parametrize(
    "tip",
    [
        ["LINESTRING (50 0.5, 20 40)", "LINESTRING (80 40, 50 0.5)"],
        ["MULTILINESTRING ((50 0.5, 20 40), (50 0.5, 80 40))"],
    ],
)
def test_an_end_that_two_lines_share_is_joined_too_but_not_from_a_bridge(tip):
    graph = town(MAIN, *tip)
    assert graph.metres[(graph.route < 0) & ~graph.is_connection] == pytest.approx([0.5])
    assert [finding.topic for finding in town(MAIN, *tip, level=[0] + [1] * len(tip)).findings] == [Topic.APART]


@pytest.mark.parametrize(
    ("level", "offset", "metres", "remark"),
    [
        (-1, 60, 58, "is joined to the ground, 58 m away, and not to feature 2"),
        (1, 12, 10, "is joined to the ground, 10 m away, and not to feature 2"),
        (1, 60, 2, "is joined to feature 2, since no route on the ground is near"),
        (-1, 300, 2, "is joined to feature 2, since no route on the ground is near"),
    ],
)
def test_a_site_prefers_the_ground_to_a_tunnel_or_a_bridge(level, offset, metres, remark):
    other = f"LINESTRING (0 0, 0 {offset}, 100 {offset})"
    graph = town(MAIN, other, level=[0, level], customers=[f"POINT (90 {offset - 2})"])
    assert (graph.metres[graph.head == 1].tolist(), said(graph)) == ([metres], [(Topic.OFF_THE_GROUND, 0, remark)])


def test_levels_that_share_a_node_meet_there_or_are_reported():
    arms = [f"LINESTRING (50 0, {end})" for end in ("0 0", "100 0", "50 50", "50 -50")]
    routes, level = [*arms, "LINESTRING (100 0, 50 50)"], [0, 0, 1, 1, 0]
    apart, met = (town(*routes, level=level, ends_meet=choice) for choice in (False, True))
    assert [(finding.topic, finding.place) for finding in apart.findings] == [(Topic.LEVELS, (50, 0))]
    assert (len(met.points), met.findings) == (len(apart.points) - 1, [])


@pytest.mark.parametrize("drawn_in", ["EPSG:4326", "EPSG:25832"])
@pytest.mark.parametrize("short", [0, 0.5])
def test_a_branch_stays_on_a_long_line_whichever_system_it_was_straight_in(drawn_in, short):
    is_degrees = drawn_in == "EPSG:4326"
    start, east, north = ((10, 50), 0.2, 1 / 111_229) if is_degrees else ((570_000, 5_540_000), 14_000, 1)
    places = np.array([(0, 0), (east, 0), (0.3 * east, -short * north), (0.3 * east, -1000 * north)]) + start
    places = np.column_stack(Transformer.from_crs(drawn_in, 4326, always_xy=True).transform(*places.T))
    shapes = (shapely.linestrings(places.reshape(2, 2, 2)), shapely.points(places[:1]), shapely.points(places[3:]))
    graph = connect(*(layer(*each, crs="EPSG:4326") for each in shapes))
    assert [finding.topic for finding in graph.findings] == [Topic.JOINED] * bool(short)
    assert graph.metres[(graph.route < 0) & ~graph.is_connection].sum() == pytest.approx(short, abs=0.02)
    assert graph.metres[graph.is_connection] == pytest.approx([0, 0], abs=0.01)


def test_a_branch_that_overshoots_a_long_line_in_degrees_crosses_it():
    """The straight way between the trunk's ends runs 5 m north of it."""
    routes = layer("LINESTRING (10 50, 10.2 50)", "LINESTRING (10.1 49.99, 10.1 50.00002)", crs="EPSG:4326")
    graph = connect(routes, layer("POINT (10 50)", crs="EPSG:4326"), layer("POINT (10.1 49.99)", crs="EPSG:4326"))
    assert (graph.metres[graph.route == 1], graph.findings) == (pytest.approx([1112.3, 2.2], abs=0.1), [])


def test_degrees_that_are_labelled_as_metres_are_refused_or_doubted():
    def labelled(east):
        shapes = (f"LINESTRING (9 51, {east} 51)", "POINT (9 51)", f"POINT ({east} 51)")
        return [layer(shape, crs="EPSG:25832") for shape in shapes]

    with pytest.raises(LayerError, match=r"look like longitudes and latitudes; for degrees, give --crs EPSG:4326"):
        connect(*labelled(9.1))
    assert connect(*labelled(9.1), crs="EPSG:4326").metres.sum() == pytest.approx(7020, abs=1)
    assert [finding.topic for finding in connect(*labelled(29)).findings] == [Topic.SYSTEM]
