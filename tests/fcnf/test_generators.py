import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fcnf import InputError, read, solve
from fcnf.cli import main
from fcnf.generators import SUBFAMILIES, Subfamily, geometric, heat_town, road_grid, supply_chain, synthetic, town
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


def lengths(network):
    return np.linalg.norm(network.positions[network.tail] - network.positions[network.head], axis=1)


@given(st.integers(1, 150), seeds, st.booleans(), st.integers(1, 4), st.booleans())
def test_any_town_is_feasible(houses, seed, optional, plants, sizes):
    network = town(houses, seed, optional=optional, plants=plants, sizes=sizes)
    loads = -network.supply[network.supply < 0]
    assert len(loads) == houses
    assert 5 <= loads.min() <= loads.max() <= 300
    in_watts = network.replace(supply=np.rint(1000 * network.supply), capacity=np.rint(1000 * network.capacity))
    assert_feasible_with_something_to_send(in_watts)


def test_a_towns_pipes_are_priced_by_length():
    network = town(500)
    assert network.fixed_cost == pytest.approx(47.6 * lengths(network), abs=0.25)
    assert network.unit_cost == pytest.approx(0.00154 * lengths(network), abs=1e-5)
    assert network.capacity == pytest.approx(network.total_supply)
    assert_simple(network)


def test_a_town_has_blocks_dead_ends_and_a_denser_centre_and_no_streets_cross():
    network = town(1500, 1)
    is_house = network.supply < 0
    streets = (network.tail < network.head) & ~is_house[network.head]
    degree = np.bincount(np.r_[network.tail[streets], network.head[streets]])
    assert np.count_nonzero(streets) - len(degree) + 1 > 60  # the blocks, by Euler's formula
    assert np.count_nonzero(degree == 1) > 20
    radius = np.linalg.norm(network.positions[is_house], axis=1)
    assert np.mean(radius < radius.max() / 2) > 0.3  # a quarter, were they spread evenly

    start, end = (network.positions[ends[streets]] @ [1, 1j] for ends in (network.tail, network.head))
    sides = [((end - start).conj()[:, None] * (point - start[:, None])).imag for point in (start, end)]
    straddles = sides[0] * sides[1] < -1e-6
    assert not (straddles & straddles.T).any()


def test_a_catalogue_reaches_the_whole_load():
    network = town(300, sizes=True)
    assert np.unique(network.capacity).tolist() == [50, 200, 800, 3200, 12800]
    assert 3200 < network.total_supply < 12800
    assert network.fixed_cost / (420 + 10.5 * network.capacity**0.5) == pytest.approx(lengths(network), abs=0.011)


def test_optional_houses_and_plants_are_real_choices():
    network = town(300, optional=True)
    unserved = solve(network, "adssp").flow[network.fixed_cost == 0] > 0
    assert 0.1 < unserved.mean() < 0.95
    network = town(300, plants=10)
    opened = solve(network, "adssp").flow[network.supply[network.tail] > 0] > 0
    assert 3 <= opened.sum() < len(opened) == 10


@pytest.mark.parametrize(
    ("make", "size"), [(synthetic, ["dense"]), (geometric, [60, 500]), (road_grid, [200]), (town, [50])]
)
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
        (lambda: town(0), "from 1 to 3,000,000 houses"),
        (lambda: town(100, plants=21), "from 1 to 20 plants"),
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
        ("town", lambda: town(1000, 3)),
        ("town --houses 40 --optional --plants 3 --sizes", lambda: town(40, 3, optional=True, plants=3, sizes=True)),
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
        ("roads --sizes", "--sizes is not an option"),
        ("geometric --seed -1", "seed must be"),
        ("synthetic --nodes 1000000000", "at most 10,000,000 arcs"),
    ],
)
def test_the_command_refuses_what_it_cannot_make(tmp_path, capsys, words, cause):
    assert main(["generate", *words.split(), "-o", str(tmp_path / "made.fcnf")]) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_heat_town_is_the_town_in_a_planners_terms(command):
    model, plain = heat_town(60, seed=4, plants=3, optional=True), town(60, seed=4)
    assert model.nodes.demand.tolist() == np.maximum(-plain.supply, 0).tolist()
    assert (np.count_nonzero(model.nodes.unit_cost), model.nodes.skippable.sum(), len(model.sizes)) == (3, 60, 17)
    assert command("generate", "heat-town", "--houses", 60, "--seed", 4, "--plants", 3, "-o", "town.xlsx").code == 0
    solution = solve(read("town.xlsx"), work_limit=0.1, threads=1)
    assert solution.supply_used.sum() == pytest.approx(model.nodes.demand.sum())


@pytest.mark.parametrize(("plants", "depots", "products"), [(1, 1, 2), (4, 9, 3), (2, 30, 5)])
def test_a_supply_chain_has_three_tiers_and_a_plan(plants, depots, products):
    model = supply_chain(12, seed=plants, plants=plants, depots=depots, products=products, reach=4)
    assert len(model.arcs) == plants * depots + 12 * min(depots, 4)
    assert (len(model.product_names), np.count_nonzero(model.amounts.demand)) == (products, 12 * products)
    solution = solve(model, work_limit=0.05, threads=1)
    assert solution.flow[plants * depots :].sum() == pytest.approx(model.amounts.demand.sum())


def test_the_command_writes_the_same_supply_chain(command):
    shape = ("--plants", 3, "--depots", 4, "--customers", 9, "--products", 2, "--reach", 2)
    assert command("generate", "supply-chain", *shape, "--seed", 5, "-o", "chain.xlsx").code == 0
    written, model = read("chain.xlsx"), supply_chain(9, seed=5, plants=3, depots=4, products=2, reach=2)
    assert written.amounts.demand.tolist() == model.amounts.demand.tolist()
    assert written.arcs.fixed_cost.tolist() == model.arcs.fixed_cost.tolist()


@pytest.mark.parametrize(("shape", "cause"), [({"depots": 0}, "depots must be"), ({"customers": 10**7}, "at most")])
def test_a_supply_chain_of_an_impossible_shape_is_refused(shape, cause):
    with pytest.raises(InputError, match=cause):
        supply_chain(**shape)
