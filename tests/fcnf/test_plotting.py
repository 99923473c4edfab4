import base64
import json
import re
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import fcnf
from fcnf.cli import main
from fcnf.generators import geometric
from fcnf.plotting.scene import scene_of

MARKS = {".png": b"\x89PNG", ".svg": b"<?xml", ".pdf": b"%PDF"}
QUICKLY = ["--method", "adssp", "--threads", "1"]


def town(demand=8, name="School $1 <b>", spare_supply=True):
    model = fcnf.Model(spare_supply=spare_supply)
    model.add_node("Plant", supply=20, x=0, y=0)
    model.add_node(name, demand=demand, x=4, y=1)
    model.add_node("Farm", demand=2, unmet_cost=1, x=2, y=3)
    model.add_arc(name, "Plant", capacity=10, unit_cost=1, fixed_cost=5, two_way=True)
    model.add_arc("Plant", "Farm", fixed_cost=100)
    return model


def layers(ax):
    return {collection.get_gid(): collection for collection in ax.collections}


def drawn(subject):
    return fcnf.plot(subject, ax=Figure().add_subplot())


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fcnf.write(town(spare_supply=False), "town.csv")
    fcnf.write(town(demand=15, spare_supply=False), "short.csv")
    return tmp_path


@pytest.fixture
def without_viz(monkeypatch):
    monkeypatch.setitem(sys.modules, "fcnf_viz", None)


def words_of(svg):
    """Matplotlib puts each text in a comment beside its outlines."""
    return re.findall("<!-- (.*?) -->", svg.read_text("utf-8"))


def test_a_solution_is_drawn_in_the_users_terms():
    ax = drawn(fcnf.solve(town(), "milp", threads=1))
    assert ax.get_title() == "Cost 15, optimal"
    assert sorted(text.get_text() for text in ax.texts) == ["Farm", "Plant", "School $1 <b>"]
    assert [line.tolist() for line in layers(ax)["flows"].get_segments()] == [[[0, 0], [4, 1]]]
    assert layers(ax)["sink, not fully served"].get_offsets().tolist() == [[2, 3]]


def test_an_infeasible_model_shows_its_bottleneck():
    ax = drawn(fcnf.solve(town(demand=15), "mcf"))
    assert "need 15, and 10 can reach" in ax.get_title()
    assert layers(ax)["behind the bottleneck"].get_offsets().tolist() == [[4, 1]]
    assert len(layers(ax)["limiting arc"].get_segments()) == 1


def test_a_generated_network_is_drawn_at_its_own_positions():
    network = geometric(30, 200)
    sources = layers(drawn(fcnf.solve(network, "mcf")))["source"]
    assert np.array_equal(sources.get_offsets(), network.positions[network.supply > 0])


@pytest.mark.parametrize("suffix", MARKS)
def test_solve_writes_the_picture_beside_clean_json(folder, capsys, suffix):
    assert main(["solve", "town.csv", "--spare-supply", *QUICKLY, "--plot", f"plan{suffix}", "-o", "-"]) == 0
    assert (folder / f"plan{suffix}").read_bytes().startswith(MARKS[suffix])
    assert json.loads(capsys.readouterr().out)["objective"] == 15


def test_solve_and_plot_both_draw_a_bottleneck(folder):
    assert main(["solve", "short.csv", "--spare-supply", *QUICKLY, "--plot", "solve.svg"]) == 3
    assert main(["plot", "short.csv", "--spare-supply", "-o", "plot.svg"]) == 0
    assert "limiting arc" in words_of(folder / "solve.svg")
    assert words_of(folder / "plot.svg") == words_of(folder / "solve.svg")


def test_plot_draws_a_saved_solution_and_says_if_it_is_not_valid(folder, capsys):
    main(["solve", "town.csv", "--spare-supply", *QUICKLY, "-o", "plan.json"])
    assert main(["plot", "town.csv", "--spare-supply", "--solution", "plan.json", "-o", "plan.svg"]) == 0
    assert {"Cost 15", "flow of 8", "sink, not fully served"} <= set(words_of(folder / "plan.svg"))
    assert main(["plot", "short.csv", "--spare-supply", "--solution", "plan.json", "-o", "plan.svg"]) == 0
    assert "Not a valid solution of this network" in words_of(folder / "plan.svg")
    assert "lacks 7" in capsys.readouterr().err


def test_plot_draws_an_unbalanced_network_with_a_note(folder, capsys):
    assert main(["plot", "town.csv", "--title", "From $5 to $6", "-o", "town.svg"]) == 0
    assert {"From $5 to $6", "candidate"} <= set(words_of(folder / "town.svg"))
    assert "unbalanced" in capsys.readouterr().err


@pytest.mark.parametrize(("path", "cause"), [("plan.bmp", ".png, .svg, .pdf"), ("nowhere/plan.png", "no folder")])
def test_the_path_is_checked_before_solving(folder, capsys, path, cause):
    assert main(["solve", "town.csv", "--spare-supply", "--plot", path, "-o", "plan.json"]) == 2
    assert cause in capsys.readouterr().err
    assert not (folder / "plan.json").exists()


def test_a_missing_extra_is_reported_before_solving(folder, capsys, without_viz):
    assert main(["solve", "town.csv", "--spare-supply", "--plot", "plan.png", "-o", "plan.json"]) == 2
    assert "fcnf[viz]" in capsys.readouterr().err
    assert not (folder / "plan.json").exists()


def test_a_failure_leaves_the_earlier_picture(tmp_path, monkeypatch):
    def fail(self, file, **_):
        file.write(b"half")
        raise MemoryError

    (path := tmp_path / "plan.png").write_bytes(b"earlier")
    monkeypatch.setattr(Figure, "savefig", fail)
    with pytest.raises(MemoryError):
        fcnf.plot(town(), path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"earlier"]


def test_letters_that_the_font_lacks_give_one_note(tmp_path):
    with pytest.warns(fcnf.InputWarning, match="font") as caught:
        fcnf.plot(town(name="小学校"), tmp_path / "town.png")
    assert len(caught) == 1


def test_a_notebook_shows_the_picture_and_the_summary():
    page = fcnf.solve(town(), "adssp")._repr_html_()
    assert base64.b64decode(re.search('base64,(.*?)"', page)[1]).startswith(MARKS[".png"])
    assert "School $1 &lt;b&gt;" in page


def test_a_notebook_shows_the_summary_without_the_extra(without_viz):
    page = fcnf.solve(town(), "adssp")._repr_html_()
    assert "<img" not in page
    assert "Plant" in page


def seasons():
    """Rye goes east and oats go west on one link, which they fill in May. The spur is built and never used."""
    model = fcnf.Model(spare_supply=True)
    for name, x, y in (("West", 0, 0), ("East", 4, 0), ("North", 2, 3)):
        model.add_node(name, x=x, y=y)
    model.add_arc("West", "East", capacity=6, fixed_cost=5, two_way=True)
    model.add_arc("West", "North", fixed_cost=1, force="open")
    for product, source, sink, demands in (("rye", "West", "East", (3, 4)), ("oats", "East", "West", (3, 0))):
        for period, demand in zip(("May", "June"), demands, strict=True):
            model.add_amount(source, product=product, period=period, supply=5)
            model.add_amount(sink, product=product, period=period, demand=demand)
    return model


@pytest.mark.parametrize(
    ("product", "period", "flow", "key"),
    [
        (None, None, 6, {"full", "flow of 6"}),
        ("rye", None, 4, {"full", "flow of 4"}),
        ("oats", None, -3, {"full", "flow of 3"}),
        (None, "June", 4, {"built", "flow of 4"}),
        ("oats", "June", 0, set()),
    ],
)
def test_a_picture_shows_the_total_or_one_case_and_what_is_built_but_idle(product, period, flow, key):
    solution = fcnf.solve(seasons(), work_limit=2)
    assert scene_of(solution).narrowed(product, period).flow.tolist() == [flow, 0]
    ax = fcnf.plot(solution, ax=Figure().add_subplot(), product=product, period=period)
    assert {text.get_text() for text in ax.get_legend().get_texts()} - {"source", "sink"} == key | {"built, no flow"}
    assert len(layers(ax)["built, no flow"].get_segments()) == (1 if flow else 2)


def test_the_commands_draw_one_product_and_refuse_an_unknown_one_before_solving(folder, capsys):
    fcnf.write(seasons(), "grain.xlsx")
    solve = ["solve", "grain.xlsx", "--spare-supply", "--work-limit", "2", "-o", "plan.json", "--plot", "a.svg"]
    assert main([*solve, "--show-product", "oat"]) == 2
    assert "there is no product 'oat' to draw; did you mean 'oats'" in capsys.readouterr().err
    assert not (folder / "plan.json").exists()
    assert main([*solve, "--show-product", "oats"]) == 0
    assert "oats — Cost 6, optimal" in (folder / "a.svg").read_text()
    plot = ["plot", "grain.xlsx", "--spare-supply", "--solution", "plan.json", "--show-period", "June"]
    assert main([*plot, "-o", "b.svg"]) == 0
    assert "flow of 4" in (folder / "b.svg").read_text()


def test_copies_are_full_only_together():
    model = town(demand=8)
    model.change_arc(0, capacity=5, max_copies=2)
    assert not scene_of(fcnf.solve(model, work_limit=2)).is_full.any()
