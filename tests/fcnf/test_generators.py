import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fcnf import InputError, read
from fcnf.cli import main
from fcnf.generators import SUBFAMILIES, Subfamily, geometric, road_grid, synthetic
from small_networks import linear_optimum

seeds = st.integers(0, 2**32)


def assert_feasible_with_something_to_send(network):
    assert network.total_supply > 0
    assert network.supply.sum() == 0
    assert linear_optimum(network, np.ones(network.arcs)) is not None


def assert_simple(network):
    assert (network.tail != network.head).all()
    assert len(set(zip(network.tail.tolist(), network.head.tolist(), strict=True))) == network.arcs


def columns(network):
    return np.r_[network.supply, network.tail, network.head, network.capacity, network.unit_cost, network.fixed_cost]


@pytest.mark.parametrize("name", SUBFAMILIES)
def test_each_subfamily_has_its_stated_shape(name):
    wanted = SUBFAMILIES[name]
    for seed in range(10):
        network = synthetic(name, seed)
        assert (network.nodes, network.arcs) == (wanted.nodes, wanted.nodes * wanted.arcs_per_node)
        assert network.capacity.mean() == pytest.approx(20 * wanted.capacity_factor, rel=0.15)
        assert network.fixed_cost.mean() == pytest.approx(110 * wanted.fixed_cost_ratio, rel=0.15)
        assert (columns(network) % 1 == 0).all()
        assert_simple(network)
        assert_feasible_with_something_to_send(network)


@given(st.data(), st.integers(2, 30), st.floats(0.01, 20), seeds)
def test_any_synthetic_parameters_are_feasible(data, nodes, capacity_factor, seed):
    arcs_per_node, sources = data.draw(st.integers(1, nodes - 1)), data.draw(st.integers(1, nodes - 1))
    sinks = data.draw(st.integers(1, nodes - sources))
    network = synthetic(Subfamily(nodes, arcs_per_node, sources, sinks, capacity_factor), seed)
    assert_simple(network)
    assert_feasible_with_something_to_send(network)


@given(st.data(), st.integers(2, 80), seeds)
def test_a_geometric_network_of_any_density_links_the_closest_pairs(data, nodes, seed):
    arcs = data.draw(st.integers(nodes, nodes * (nodes - 1)))
    network = geometric(nodes, arcs, seed)
    distance = np.linalg.norm(network.positions[:, None] - network.positions, axis=2)
    assert np.array_equal(np.sort(distance[network.tail, network.head]), np.sort(distance, None)[nodes:][:arcs])
    assert_simple(network)
    assert_feasible_with_something_to_send(network)


def test_geometric_costs_follow_their_kind():
    high_unit, high_fixed = geometric(50, 400, costs="high_unit"), geometric(50, 400, costs="high_fixed")
    assert high_unit.unit_cost.mean() > 5 * high_unit.fixed_cost.mean()
    assert high_fixed.fixed_cost.mean() > 5 * high_fixed.unit_cost.mean()


@given(st.integers(2, 45), seeds)
def test_a_road_grid_is_feasible_and_local(side, seed):
    network = road_grid(side * side, seed)
    assert network.nodes == side * side
    assert np.linalg.norm(network.positions[network.tail] - network.positions[network.head], axis=1).max() < 2
    assert_simple(network)
    assert_feasible_with_something_to_send(network)


@pytest.mark.parametrize(("make", "size"), [(synthetic, ["dense"]), (geometric, [60, 500]), (road_grid, [200])])
def test_the_seed_decides_the_network(make, size):
    assert np.array_equal(columns(make(*size, 5)), columns(make(*size, 5)))
    assert not np.array_equal(columns(make(*size, 5)), columns(make(*size, 6)))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: synthetic("huge"), "choose from baseline"),
        (lambda: Subfamily(nodes=8), "cannot hold"),
        (lambda: Subfamily(arcs_per_node=50), "from 1 to 39"),
        (lambda: Subfamily(capacity_factor=0), "must be positive"),
        (lambda: geometric(10, 91), "from 10 to 90 arcs"),
        (lambda: geometric(10**10, 10**11), "from 2 to"),
        (lambda: geometric(10, 20, costs="free"), "choose from high_fixed"),
        (lambda: road_grid(1), "from 4 to"),
    ],
)
def test_impossible_requests_are_explained(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (
            "synthetic --subfamily tight_capacity --sinks 9",
            lambda: synthetic(Subfamily(sinks=9, capacity_factor=0.6), 3),
        ),
        ("geometric --nodes 50 --arcs 333 --costs even", lambda: geometric(50, 333, 3, "even")),
        ("geometric --nodes 5", lambda: geometric(5, 20, 3)),
        ("roads --nodes 100", lambda: road_grid(100, 3)),
    ],
)
def test_the_command_writes_what_the_function_returns(tmp_path, words, expected):
    assert main(["generate", *words.split(), "--seed", "3", "-o", str(tmp_path / "made.fcnf")]) == 0
    assert np.array_equal(columns(read(tmp_path / "made.fcnf")), columns(expected()))


def test_tables_keep_the_positions(tmp_path):
    main(["generate", "roads", "--nodes", "25", "-o", str(tmp_path / "roads.csv")])
    nodes = read(tmp_path / "roads.csv").nodes
    assert np.array_equal(np.column_stack([nodes.x, nodes.y]), road_grid(25).positions)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("roads --arcs 10", "--arcs is not an option"),
        ("geometric --seed -1", "seed must be"),
        ("synthetic --nodes 1000000000", "at most 10,000,000 arcs"),
    ],
)
def test_the_command_refuses_what_it_cannot_make(tmp_path, capsys, words, cause):
    assert main(["generate", *words.split(), "-o", str(tmp_path / "made.fcnf")]) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
