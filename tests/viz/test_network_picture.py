import io
import itertools
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from matplotlib import rc_context
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from fcnf_core import Network, method
from fcnf_viz import plot_network
from small_networks import networks, random_network

SQUARE = np.array([[0.0, 0], [1, 1], [2, 0], [1, -1]])
DIAMOND = Network([10, 0, -8, -2], [0, 1, 0, 2, 1], [1, 2, 2, 3, 3], [6, 20, 20, 20, 20])
FLOW = [6, 6, 4, 2, 0]

relaxed = method("relaxed")(lambda job: job.incumbent.offer(job.relaxation.flow))


def layer(ax, gid):
    (found,) = [collection for collection in ax.collections if collection.get_gid() == gid]
    return found


def arcs_of(ax, gid, positions=SQUARE):
    def node(point):
        return int(np.linalg.norm(positions - point, axis=1).argmin())

    return [(node(line[0]), node(line[-1])) for line in layer(ax, gid).get_segments()]


def key(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_width_follows_flow_and_only_full_arcs_are_marked(ax):
    assert plot_network(DIAMOND, FLOW, positions=SQUARE, ax=ax) is ax
    arcs = arcs_of(ax, "flows")
    width = dict(zip(arcs, layer(ax, "flows").get_linewidths(), strict=True))
    colour = dict(zip(arcs, map(to_hex, layer(ax, "flows").get_colors()), strict=True))
    assert sorted(arcs) == [(0, 1), (0, 2), (1, 2), (2, 3)]
    assert width[0, 1] == width[1, 2] > width[0, 2] > width[2, 3]
    assert colour[0, 1] != colour[1, 2] == colour[0, 2] == colour[2, 3]
    assert arcs_of(ax, "candidates") == [(1, 3)]
    assert {"built", "full", "unused", "flow of 2", "flow of 6"} <= set(key(ax))


def test_existing_arcs_are_hollow_even_when_full(ax):
    plot_network(DIAMOND, FLOW, positions=SQUARE, existing=[0, 4], ax=ax)
    assert arcs_of(ax, "existing") == [(0, 1)]
    assert {"already built", "full"} <= set(key(ax))


def test_sources_and_sinks_are_sized_by_amount(ax):
    plot_network(DIAMOND, FLOW, positions=SQUARE, ax=ax)
    assert np.array_equal(layer(ax, "source").get_offsets(), SQUARE[:1])
    assert np.array_equal(layer(ax, "sink").get_offsets(), SQUARE[2:])
    assert layer(ax, "source").get_sizes()[0] > layer(ax, "sink").get_sizes()[0] > layer(ax, "sink").get_sizes()[1]


def test_a_negative_flow_is_drawn_from_head_to_tail(ax):
    plot_network(Network([-1, 1], [0], [1]), [-1], positions=SQUARE[:2], ax=ax)
    assert arcs_of(ax, "flows") == [(1, 0)]
    tip = layer(ax, "directions").get_paths()[0].vertices[0]
    assert tip / np.linalg.norm(tip) == pytest.approx([-(0.5**0.5)] * 2)


def test_arcs_between_the_same_nodes_do_not_hide_each_other(ax):
    plot_network(Network([1, -1], [0, 0, 1], [1, 1, 0]), [1, 1, 1], positions=SQUARE[:2], ax=ax)
    middles = layer(ax, "directions").get_offsets()
    assert min(np.linalg.norm(one - other) for one, other in itertools.combinations(middles, 2)) > 0.05


def test_an_infeasible_network_shows_its_bottleneck(ax):
    network = DIAMOND.replace(capacity=[3, 20, 4, 20, 20])
    plot_network(network, positions=SQUARE, short_nodes=relaxed(network).short_nodes, ax=ax)
    assert sorted(arcs_of(ax, "limiting arc")) == [(0, 1), (0, 2)]
    assert np.array_equal(layer(ax, "behind the bottleneck").get_offsets(), SQUARE[1:])


def test_an_unbounded_network_shows_its_cycle(ax):
    network = Network([0, 0, 0, 0], [0, 1, 2, 2], [1, 2, 0, 3], unit_cost=-1)
    plot_network(network, positions=SQUARE, cycle=relaxed(network).cycle, ax=ax)
    assert sorted(arcs_of(ax, "cycle of negative cost")) == [(0, 1), (1, 2), (2, 0)]


def test_user_text_is_drawn_as_it_was_typed(ax):
    names, title = [r"$\nonsense{$", "$5 to $6", "_a", "50% ^ #"], r"$\frac$ cost"
    plot_network(DIAMOND, FLOW, positions=SQUARE, names=names, title=title, ax=ax)
    with rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg := io.StringIO(), format="svg")
    assert all(f">{text}</text>" in svg.getvalue() for text in [*names, title])


def test_names_never_overlap_and_the_largest_terminal_keeps_its_own(ax):
    network = random_network(0, 60, 200)
    positions = np.random.default_rng(0).random((60, 2))
    plot_network(network, positions=positions, names=[f"the district numbered {node}" for node in range(60)], ax=ax)
    ax.figure.draw_without_rendering()
    assert 10 < len(ax.texts) < 60
    assert not any(
        one.overlaps(other) for one, other in itertools.combinations([t.get_window_extent() for t in ax.texts], 2)
    )
    assert abs(network.supply[int(ax.texts[0].get_text().split()[-1])]) == np.abs(network.supply).max()


def test_a_large_network_makes_a_small_vector_file(ax):
    network = random_network(0, 1200, 20_000)
    flow = relaxed(network).flow
    plot_network(network, flow, ax=ax).figure.savefig(pdf := io.BytesIO(), format="pdf")
    assert len(layer(ax, "flows").get_segments()) == np.count_nonzero(flow)
    assert len(pdf.getvalue()) < 2**20


def test_the_key_says_when_candidates_are_sampled(ax):
    network = random_network(0, 2000, 40_000)
    plot_network(network, positions=np.random.default_rng(0).random((2000, 2)), ax=ax)
    assert "candidate (a sample)" in key(ax)


@pytest.mark.filterwarnings("error")
@settings(max_examples=12)
@given(networks())
def test_every_awkward_network_is_drawn_inside_its_frame(network):
    flow = relaxed(network).flow
    ax = plot_network(network, flow, names=range(network.nodes), ax=Figure().add_subplot())
    ax.figure.draw_without_rendering()
    lines = layer(ax, "flows").get_segments() if flow.any() else []
    assert len(lines) == np.count_nonzero(flow)
    assert all(ax.viewLim.contains(*point) for line in lines for point in line)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("nodes", [0, 1])
def test_a_network_without_arcs_is_drawn(ax, nodes):
    plot_network(Network(np.zeros(nodes), [], []), [], names=["only"] * nodes, ax=ax).figure.draw_without_rendering()
    assert [text.get_text() for text in ax.texts] == ["only"] * nodes


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [({"flow": [1]}, "5 finite numbers"), ({"names": "ab"}, "2 names for 4"), ({"positions": [1, 2]}, "4 rows of x")],
)
def test_data_of_the_wrong_size_is_refused(ax, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        plot_network(DIAMOND, **arguments, ax=ax)


def test_it_makes_its_own_figure_without_a_screen(tmp_path, monkeypatch):
    for variable in ("DISPLAY", "WAYLAND_DISPLAY", "MPLBACKEND"):
        monkeypatch.delenv(variable, raising=False)
    script = "import fcnf_viz; fcnf_viz.plot_surrogate().figure.savefig('a.png')"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
