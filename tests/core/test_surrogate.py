import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fcnf_core.irls import Surrogate
from fcnf_core.irls.gap import flow_gap


def sizes(least, most):
    return st.floats(least, most).map(lambda exponent: 10.0**exponent)


@st.composite
def costs(draw):
    unit_cost, fixed_cost = draw(sizes(-2, 2)), draw(sizes(-2, 3))
    return draw(st.sampled_from([(unit_cost, fixed_cost), (0.0, fixed_cost), (unit_cost, 0.0)]))


@st.composite
def surrogates(draw):
    """Ratios near one make the cap on μ bind."""
    lam = draw(sizes(-4, 2))
    return Surrogate(*draw(costs()), lam, lam * draw(st.floats(0.05, 0.95)), lam * draw(sizes(0, 4)))


@given(surrogates())
def test_value_and_slope_are_continuous_at_both_transitions(surrogate):
    first, second = surrogate.transitions()
    assert 0 < first <= second * (1 + 1e-12)
    for point in (first, second):
        sides = point * np.array([1 - 1e-10, 1 + 1e-10])
        values, slopes = surrogate.values(sides), surrogate.weights(sides) * sides
        assert values[0] == pytest.approx(values[1], rel=1e-8, abs=0)
        # The slope changes at a rate of at most 1/μ or 1/(λ − μ), here over a width of 2e-10 of the point.
        assert abs(slopes[0] - slopes[1]) <= 1e-8 * point / surrogate.lam


@given(surrogates(), sizes(-1, 2))
def test_the_weight_is_the_slope_over_the_flow(surrogate, multiple):
    flow = multiple * surrogate.transitions()[0]
    below, above = surrogate.values(flow * np.array([1 - 1e-8, 1 + 1e-8]))
    assert surrogate.weights(flow) * flow**2 == pytest.approx((above - below) / 2e-8, abs=1e-5 * above)


@given(surrogates(), st.just(0.0) | sizes(-1, 2))
def test_the_quadratic_model_majorises_and_touches(surrogate, multiple):
    first, _ = surrogate.transitions()
    at, flows = multiple * first, first * np.r_[0, np.geomspace(1e-2, 1e3, 300)]
    slack = 1e-12 * (surrogate.values(flows) + surrogate.values(at))
    assert (surrogate.majoriser(flows, at) >= surrogate.values(flows) - slack).all()
    # Touching means the same slope too: the model's excess over the curve falls with the square of the distance.
    near = at + first * np.array([-1e-6, 1e-6])
    excess = surrogate.majoriser(near, at) - surrogate.values(near)
    assert (excess <= 1e-9 * surrogate.values(at + first)).all()


@given(costs(), sizes(-1, 3))
def test_it_converges_to_the_true_cost(cost, flow):
    sharp = Surrogate(*cost, lam=1e-20, first_lam=1.0)
    assert sharp.values([0, flow]) == pytest.approx([0, cost[0] * flow + cost[1]], rel=1e-6)


@given(costs(), sizes(-4, 2), sizes(0, 4))
def test_the_cap_on_mu_is_where_the_second_transition_stops_being_real(cost, lam, decades):
    (unit_cost, fixed_cost), surrogate = cost, Surrogate(*cost, lam, first_lam=lam * decades)
    cap, threshold = surrogate.mu_cap(), lam * unit_cost + np.sqrt(2 * lam * fixed_cost)
    assert cap >= lam / 2
    assert threshold - cap * unit_cost == pytest.approx(
        np.sqrt(4 * cap * surrogate.alpha * fixed_cost), abs=1e-7 * threshold
    )


def test_mu_is_lowered_to_the_least_cap():
    surrogate = Surrogate([0.0, 5.0], [3.0, 1.0], lam=1.0, mu=0.7)
    assert surrogate.mu == pytest.approx(1 / (2 * surrogate.alpha))


@pytest.mark.parametrize("smoothing", [(0.0,), (1.0, 1.0), (1.0, 0.0), (np.nan,), (1.0, 0.5, -1.0)])
def test_impossible_smoothing_is_refused(smoothing):
    with pytest.raises(ValueError, match="smoothing needs"):
        Surrogate(1.0, 1.0, *smoothing)


@given(st.lists(st.just(0.0) | sizes(-12, 3), min_size=2, max_size=12))
def test_the_gap_is_the_largest_ratio_of_neighbours_in_size(amounts):
    descending = sorted((max(amount, 1e-9) for amount in amounts), reverse=True)
    gap = flow_gap(np.array(amounts), 1e-9)
    assert gap.ratio == pytest.approx(max(np.divide(descending[:-1], descending[1:])))
    if gap.size:
        assert (gap.above, gap.below) == (descending[gap.size - 1], descending[gap.size])
    else:
        assert descending[0] == 1e-9
