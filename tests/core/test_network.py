import copy
import pickle

import numpy as np
import pytest

from fcnf_core import Network
from fcnf_core.network import sealed


def columns():
    amounts = {"supply": [2, -2], "capacity": [3, 4], "unit_cost": [1, 2], "fixed_cost": [0, 0], "min_flow": [1, 0]}
    ends = {"tail": np.array([0, 0], np.int32), "head": np.array([1, 1], np.int32)}
    return ends | {name: np.array(values, float) for name, values in amounts.items()}


def read_only_view(array):
    view = array.view()
    view.flags.writeable = False
    return view


class Lender:
    """Hands NumPy its own array, as a pandas series can."""

    def __init__(self, array):
        self.array = array

    def __array__(self, dtype=None, copy=None):
        return self.array


@pytest.mark.parametrize("lend", [lambda array: array, lambda array: array[:], read_only_view, memoryview, Lender])
def test_a_network_does_not_change_with_the_callers_arrays(lend):
    given = columns()
    lent = {name: lend(array) for name, array in given.items()}
    networks = [Network(**lent), Network(**columns()).replace(**lent)]
    for array in given.values():
        array += 1
    for network in networks:
        for name, array in columns().items():
            np.testing.assert_array_equal(getattr(network, name), array)


@pytest.mark.parametrize("carry", [lambda network: network, copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_its_arrays_cannot_be_written_and_are_shared_between_networks(carry):
    network = carry(Network(**columns() | {"capacity": [1e30, np.inf]}))
    twin = network.replace()
    for name in columns():
        assert np.shares_memory(getattr(twin, name), getattr(network, name))
        with pytest.raises(ValueError, match="read-only"):
            getattr(network, name)[0] = 1


def test_a_sealed_array_is_not_copied():
    given = {name: sealed(array) for name, array in columns().items()}
    network = Network(**given)
    assert all(getattr(network, name) is array for name, array in given.items())
