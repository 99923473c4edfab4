import numpy as np
import pytest
from hypothesis import given
from scipy.spatial.distance import pdist

from fcnf_core import Network
from fcnf_viz import layout
from small_networks import networks, random_network


def bare(nodes, tail, head):
    return Network(np.zeros(nodes), tail, head)


@pytest.mark.parametrize("side", [8, 40])
def test_a_shuffled_grid_gets_its_shape_back(side):
    node = np.random.default_rng(0).permutation(side * side).reshape(side, side)
    grid = bare(
        side * side, np.r_[node[:-1].ravel(), node[:, :-1].ravel()], np.r_[node[1:].ravel(), node[:, 1:].ravel()]
    )
    truth = np.column_stack(np.divmod(np.arange(side * side), side))
    assert np.corrcoef(pdist(layout(grid)[node.ravel()]), pdist(truth))[0, 1] > 0.97


def test_used_arcs_are_kept_short():
    network = random_network(0, 40, 400)
    used = np.arange(400) < 39
    positions = layout(network, used)
    length = np.linalg.norm(positions[network.tail] - positions[network.head], axis=1)
    assert length[used].mean() < length[~used].mean() / 2


@given(networks(max_nodes=12))
def test_nodes_get_distinct_places_that_repeat(network):
    positions = layout(network)
    assert pdist(positions).min() > 0.01 * np.ptp(positions, axis=0).max()
    assert np.array_equal(positions, layout(network))


def test_components_keep_apart():
    positions = layout(bare(8, [0, 1, 2, 3, 4, 5, 6, 7], [1, 2, 3, 0, 5, 6, 7, 4]))
    first, second = positions[:4], positions[4:]
    assert ((first.max(axis=0) < second.min(axis=0)) | (second.max(axis=0) < first.min(axis=0))).any()


def test_given_positions_stay_and_missing_ones_go_among_their_neighbours():
    given = np.array([[5e5, 4e6], [np.nan, np.nan], [5e5 + 100, 4e6], [np.nan, 7], [np.nan, np.nan]])
    positions = layout(bare(5, [0, 1, 3], [1, 2, 4]), positions=given)
    assert np.array_equal(positions[[0, 2]], given[[0, 2]])
    assert np.linalg.norm(positions[1] - [5e5 + 50, 4e6]) < 25
    assert pdist(positions).min() > 5
    assert pdist(positions).max() < 200
    assert np.isnan(given[1]).all()
