"""Maps on paper, and in a real browser."""

import io
import re
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread, imsave
from playwright.sync_api import expect

import fcnf
from browser_tab import Tab
from small_layers import built, frame, hamlet

MARKUP = "</script><img src=x onerror=alert(1)> $x^$ @flow"
BLUE = np.array([0x00, 0x72, 0xB2]) / 255
ON_SCREEN = """([name, heading]) => {
    const view = Bokeh.index.roots[0], box = view.el.getBoundingClientRect()
    const {x, y, heading: headings} = view.model.renderers.find(each => each.name == name).data_source.data
    const row = headings.findIndex(each => each.startsWith(heading))
    return [...x[row]].map((east, at) => [
        box.left + view.frame.x_scale.compute(east), box.top + view.frame.y_scale.compute(y[row][at])
    ])
}"""


@pytest.fixture(scope="module")
def plan():
    """The trunk bends at 60 m, and is 160 m long."""
    layers = hamlet()
    layers["routes"] = frame(["LINESTRING (0 0, 0 60, 100 60)", "LINESTRING (100 -30, 100 200)"], name=[MARKUP, "Lane"])
    layers["customers"] = layers["customers"].assign(name=[MARKUP, "Farm"], boiler=[None, 1])
    layers["sources"]["name"] = "$Plant^$"
    return fcnf.solve(built(layers, skip_cost="boiler")[0], time_limit=60)


class Visit(Tab):
    def __init__(self, browser, path, offline=True):
        super().__init__(browser, path, offline)
        self.page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")

    def trunk(self):
        return np.array(self.page.evaluate(ON_SCREEN, ["lines", "junction 1 →"]))

    def colour_at(self, place):
        x, y = place.round().astype(int)
        return imread(io.BytesIO(self.page.screenshot()))[y, x, :3]


def test_the_page_draws_the_pipes_and_tells_of_them_with_no_network(browser, plan, folder):
    fcnf.write_map(plan, "plan.html", title=MARKUP)
    visit = Visit(browser, "plan.html")
    page, (start, bend, end) = visit.page, visit.trunk()
    for place in ((start + bend) / 2, (bend + end) / 2):
        assert visit.colour_at(place) == pytest.approx(BLUE, abs=0.02)
    assert visit.colour_at((start + end) / 2).tolist() == [1, 1, 1]

    page.mouse.move(*(bend + end) / 2)
    for text in ("flow: 30", "length: 160.0 m", f"name: {MARKUP}"):
        expect(page.locator(".details").first).to_contain_text(text)
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(page.locator("#legend li")).to_have_text(["source", "served", "not served", "flow of 30", "unused route"])
    assert page.locator("img").count() == 0
    assert (visit.requests, visit.errors) == ([Path("plan.html").absolute().as_uri()], [])


def test_the_page_pans_and_zooms_and_its_scale_stays_true(browser, plan, folder):
    fcnf.write_map(plan, "plan.html")
    visit = Visit(browser, "plan.html")
    page, before = visit.page, visit.trunk()
    page.mouse.move(500, 300)
    page.mouse.down()
    page.mouse.move(560, 340, steps=4)
    page.mouse.up()
    assert visit.trunk() - before == pytest.approx(np.tile([60, 40], (3, 1)), abs=2)

    across = "Bokeh.index.roots[0].model.center.find(each => each.name == 'scale').range.end"
    metres = page.evaluate(across)
    page.mouse.wheel(0, -300)
    page.wait_for_function(f"{across} < {0.9 * metres}")
    _, bend, end = visit.trunk()
    pixels = page.evaluate("Bokeh.index.roots[0].frame.bbox.width")
    assert np.hypot(*(end - bend)) * page.evaluate(across) / pixels == pytest.approx(100, rel=0.01)
    assert visit.errors == []


def test_tiles_lie_under_the_plan(browser, plan, folder):
    imsave("tile.png", np.tile([1.0, 1.0, 0.0], (256, 256, 1)))
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        fcnf.write_map(plan, "plan.html", tiles=f"http://127.0.0.1:{server.server_port}/tile.png?{{z}}/{{x}}/{{y}}")
        visit = Visit(browser, "plan.html", offline=False)
        visit.page.wait_for_load_state("networkidle")
        start, bend, end = visit.trunk()
        assert visit.colour_at((bend + end) / 2) == pytest.approx(BLUE, abs=0.02)
        assert visit.colour_at((start + end) / 2) == pytest.approx([1, 1, 0.4], abs=0.02)
        server.shutdown()
    zoom, x, _ = map(int, visit.requests[-1].partition("?")[2].split("/"))
    assert 360 * (x + 0.5) / 2**zoom - 180 == pytest.approx(9, abs=0.02 + 360 / 2**zoom)


def test_a_picture_follows_the_streets_and_has_a_true_scale(plan, folder):
    ax = fcnf.plot(plan, "plan.svg", title=MARKUP)
    paths = [path for lines in ax.collections if lines.get_gid() == "lines" for path in lines.get_segments()]
    (trunk,) = (path for path in paths if len(path) == 3)
    assert np.diff(trunk, axis=0) == pytest.approx(np.array([(0, 60), (100, 0)]), abs=0.1)
    (bar,) = (line for line in ax.lines if line.get_gid() == "scale")
    assert {f"{np.ptp(bar.get_xdata()):g} m", "$Plant^$"} <= {text.get_text() for text in ax.texts}
    assert ax.get_title("left") == MARKUP
    assert "<img" not in Path("plan.svg").read_text()


@pytest.mark.parametrize(("length", "dots"), [(300, 1), (30_000, 3)])
def test_buildings_too_small_to_see_get_a_dot(folder, length, dots):
    layers = hamlet() | {"routes": frame([f"LINESTRING (0 0, {length} 0)"]), "sources": frame([f"POINT ({length} 9)"])}
    ax = fcnf.plot(built(layers)[0], "town.png")
    assert sum(len(marks.get_offsets()) for marks in ax.collections if marks.get_gid() == "points") == dots


def test_widths_grow_with_the_flow(folder):
    ax = fcnf.plot(fcnf.solve(built(hamlet())[0], time_limit=60), "plan.png")
    pipes = [lines for lines in ax.collections if lines.get_gid() == "lines"][-1]
    lengths = [round(np.hypot(*np.diff(path, axis=0).T).sum()) for path in pipes.get_segments()]
    widths = dict(zip(lengths, pipes.get_linewidths(), strict=True))
    assert widths[100] > widths[30] > widths[200] == widths[20]


def test_any_network_can_be_a_page_and_an_infeasible_town_shows_why(command, save):
    assert command("solve", "--example", "--plot", "a.html").code == 0
    fcnf.write(
        built(hamlet(), sizes=save("sizes.csv", "name,capacity,fixed_cost_per_m\na,9,1\nb,32,2"))[0], "town.gpkg"
    )
    assert command("solve", "town.gpkg", "--plot", "b.html").code == 3
    assert "limiting arc</li>" in Path("b.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--plot a.png --tiles OpenStreetMap.Mapnik", "--tiles is for a map whose name ends in .html"),
        ("--plot a.html --tiles OpenStreetMap.Mapnik", "tiles need a network with a coordinate system"),
        ("--plot a.html --tiles Nonesuch", "not a provider of tiles"),
    ],
)
def test_tiles_that_cannot_be_had_are_refused_before_solving(command, words, message):
    outcome = command("solve", "--example", *words.split())
    assert (outcome.code, outcome.out, message in outcome.err) == (2, "", True)


@pytest.mark.parametrize(
    ("tiles", "code", "message"),
    [
        ("OpenStreetMap.Mapnik", 0, "served only to a page that is itself on a web server"),
        ("Stadia.AlidadeSmooth", 0, "need a key"),
        ("Esri.ArcticImagery", 2, "not in Web Mercator"),
        ("http://localhost/{z}/{x}/{y}.png?key={key}", 2, "{key} in the address"),
        ("http://localhost/{s}/{z}/{x}/{y}{r}.png", 0, ""),
    ],
)
def test_tiles_that_a_page_on_disk_cannot_load_are_named(command, plan, tiles, code, message):
    fcnf.write(plan, "plan.gpkg")
    outcome = command("plot", "plan.gpkg", "-o", "a.html", "--tiles", tiles)
    assert (outcome.code, message in outcome.err, bool(outcome.err)) == (code, True, bool(message))
    assert message or "localhost/a/{z}/{x}/{y}.png" in Path("a.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["plan.gpkg", "plan.geojson", "plan.xlsx"])
@pytest.mark.filterwarnings("ignore::fcnf.InputWarning")
def test_a_plan_is_drawn_as_a_plan_and_a_network_as_a_network(command, plan, name):
    for subject, title in (
        (plan, "Cost 501"),
        (plan.model, f"{len(plan.model.nodes)} nodes, {len(plan.model.arcs)} arcs"),
    ):
        fcnf.write(subject, name)
        assert command("plot", name, "--spare-supply", "-o", "a.html").code == 0
        assert f"<h1>{title}</h1>" in Path("a.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "count", "rows", "last"),
    [("arcs.csv", 17, 17, "DN 17: 10 m"), ("town.gpkg", 80, 40, "DN 79 to DN 80: 20 m")],
)
def test_many_sizes_keep_their_colours_and_their_key(command, save, count, rows, last, name):
    """Each house of a row needs 1, so each link needs a size of its own."""
    numbers = range(1, count + 1)
    save("arcs.csv", "from,to,length_m\n" + "".join(f"n{n - 1},n{n},10\n" for n in numbers))
    save("nodes.csv", f"name,supply,demand,x,y\nn0,{count},,0,0\n" + "".join(f"n{n},,1,{n},{n % 2}\n" for n in numbers))
    save("sizes.csv", "name,capacity,fixed_cost_per_m\n" + "".join(f"DN {n},{n},{n}\n" for n in numbers))
    command("convert", "arcs.csv", "town.gpkg", "--sizes", "sizes.csv")
    solution = fcnf.solve(fcnf.read(name, sizes="sizes.csv"), "mcf")
    legend = fcnf.plot(solution, "a.svg").get_legend()
    key = {text.get_text(): mark for text, mark in zip(legend.get_texts(), legend.legend_handles, strict=True)}
    assert (len({key[label].get_color() for label in key if label.startswith("DN")}), last in key) == (rows, True)
    fcnf.write_map(solution, "a.html")
    page = Path("a.html").read_text("utf-8")
    assert f"{last}</li>" in page
    told = f"flow: {count} of {count} (100%) fixed cost: {10 * count} size: DN {count} length: 10.0 m"
    assert told in re.sub(r"\\+n", " ", page)
