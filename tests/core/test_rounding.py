"""The margins for rounding, against rational arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fcnf_core import Network, Relaxation
from fcnf_core.digits import binary_step, common_step, finest_amount
from fcnf_core.duals._paths import Paths
from fcnf_core.rounding import priced_unit_cost, sum_down

seeds = st.integers(0, 2**32)


def of_any_size(rng, count):
    return rng.normal(size=count) * 10 ** rng.uniform(-3, 15, count)


@given(seeds, st.integers(1, 300))
def test_a_sum_that_cancels_is_rounded_down_and_not_far(seed, count):
    rng = np.random.default_rng(seed)
    large = of_any_size(rng, count)
    terms = rng.permutation(np.r_[large, rng.random(count) - large])
    assert 0 <= sum(map(Fraction, terms)) - Fraction(sum_down(terms)) <= 1e-14 * np.abs(terms).sum()


@given(seeds)
def test_priced_unit_costs_are_rounded_down_whatever_the_level_of_the_potentials(seed):
    rng = np.random.default_rng(seed)
    potential, tail, head = 1e9 + rng.normal(size=8), rng.integers(0, 8, 30), rng.integers(0, 8, 30)
    network = Network(np.zeros(8), tail, head, 1, rng.normal(size=30))
    for arc, priced in enumerate(priced_unit_cost(network, potential)):
        exact = Fraction(network.unit_cost[arc]) + Fraction(potential[tail[arc]]) - Fraction(potential[head[arc]])
        assert 0 <= exact - Fraction(priced) < 1e-13


@given(seeds)
def test_the_linear_bound_holds_at_potentials_that_cancel(seed):
    # The only flow fills a ring whose unit costs nearly cancel, and no supply shows how large the potentials are.
    rng = np.random.default_rng(seed)
    potential, tail = np.r_[0, 0, 1e15 * rng.random(4)], np.arange(6)
    head = (tail + 1) % 6
    unit_cost = potential[head] - potential[tail] - rng.random(6) + 2 * (tail == 1)
    network = Network([3, -3, 0, 0, 0, 0], tail, head, [10, 7, 7, 7, 7, 7], unit_cost, 0)
    optimum = 3 * Fraction(unit_cost[0]) + 7 * min(sum(map(Fraction, unit_cost)), 0)
    assert Relaxation(network, np.zeros(6), potential, 0).component(tail, tail).bound <= optimum


@given(seeds)
def test_the_sinks_bound_holds_at_prices_far_above_the_fixed_costs(seed):
    # Two sinks beyond one trunk: the only flow costs 10 + 6 + 7.
    price = np.array([[1, 1, np.inf], [1, np.inf, 1]]) * np.random.default_rng(seed).uniform(1e16, 1e17, (2, 3))
    tail, head, sinks = (np.array(nodes, np.int32) for nodes in ([0, 1, 1], [1, 2, 3], [2, 3]))
    kernel = Paths(tail, head, np.zeros(3), np.array([10.0, 6, 7]), 0, sinks, np.ones(2), price, 4)
    assert kernel.evaluate(np.empty(2), np.empty(3)) <= 23
    assert kernel.turn(np.zeros((2, 3)), np.zeros(3), 0.1)[0] <= 23


@pytest.mark.parametrize(
    ("values", "step"),
    [([6, 9, -15, 0], 3), ([0.35, 1.2, 7], 0.05), ([1e-7, 3.5e-7], 5e-8), ([1, np.pi], 0), ([1, 1e12], 0), ([0], 0)],
)
def test_common_step(values, step):
    assert common_step(np.array(values, dtype=float)) == pytest.approx(step, rel=1e-12, abs=0)


@pytest.mark.parametrize(("values", "step"), [([24, -40, 0], 8), ([1e12, 1e12 + 0.25], 0.25), ([0], np.inf)])
def test_binary_step(values, step):
    assert binary_step(np.array(values, dtype=float)) == step


def test_a_flow_shows_a_small_difference_of_large_amounts():
    network = Network([9e8 + 2, -9e8 - 2], [0, 0, 0], [1, 1, 1], [4e8, 5e8, 7e8])
    assert finest_amount(network, []) == 4e8
    assert finest_amount(network, [np.array([4e8, 5e8, 2])]) == 2
