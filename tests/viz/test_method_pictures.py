from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

from fcnf_core import Progress, Result, Status
from fcnf_core.irls import Surrogate, trace_irls
from fcnf_viz import plot_progress, plot_sorted_flows, plot_surrogate, plot_trace
from small_networks import random_network


def curves(ax, gid):
    return [line.get_xydata().T for line in ax.lines if line.get_gid() == gid]


@pytest.fixture(scope="module")
def trace():
    return trace_irls(random_network(1))[1]


@settings(max_examples=25)
@given(st.sampled_from([0, 0.02, 3]), st.floats(0.1, 100), st.floats(1e-3, 10), st.floats(0, 5))
def test_the_curves_are_the_cores_with_the_majoriser_above(unit_cost, fixed_cost, lam, at):
    lambdas = [lam, lam / 10]
    ax = plot_surrogate(unit_cost, fixed_cost, lambdas, first_lambda=20, majoriser_at=at, ax=Figure().add_subplot())
    drawn = zip(lambdas, curves(ax, "surrogate"), curves(ax, "majoriser"), curves(ax, "contact"), strict=True)
    for level, (flow, smooth), (same_flow, above), contact in drawn:
        surrogate = Surrogate(unit_cost, fixed_cost, level, level / 2, first_lam=20)
        assert np.array_equal(flow, same_flow)
        assert np.array_equal(smooth, surrogate.values(flow))
        assert np.array_equal(above, surrogate.majoriser(flow, at))
        assert (above >= smooth - 1e-12 * smooth.max()).all()
        assert contact.ravel() == pytest.approx([at, surrogate.majoriser(at, at)])
    ((flow, true),) = curves(ax, "true cost")
    assert true == pytest.approx(fixed_cost + unit_cost * flow)


def test_the_papers_figure_marks_the_end_of_each_quadratic_head(ax):
    plot_surrogate(ax=ax)
    for lam, ((flow,), (cost,)) in zip((1, 0.1, 0.01), curves(ax, "transition")[::2], strict=True):
        assert flow == pytest.approx((lam * 0.02 + (2 * lam) ** 0.5) / 2)
        assert cost == pytest.approx(flow**2 / lam)


def test_a_trace_shows_smoothing_support_and_the_gap(trace):
    figure = Figure()
    smoothing, support, flows = plot_trace(trace, ax=figure.subplots(1, 3))
    figure.draw_without_rendering()
    last = trace.iterations[-1]
    assert curves(smoothing, "lambda")[0][1].tolist() == [each.lam for each in trace.iterations]
    assert curves(support, "support")[0][1].tolist() == [each.support for each in trace.iterations]
    assert np.array_equal(curves(flows, "flows")[-1], [last.profile.ranks, last.profile.amounts])
    (band,) = flows.patches
    assert (band.get_y(), band.get_y() + band.get_height()) == pytest.approx((last.gap.below, last.gap.above))


def test_sorted_flows_need_profiles_and_iterations_that_exist(trace, ax):
    with pytest.raises(ValueError, match="iterations 1 to"):
        plot_sorted_flows(trace, [0], ax=ax)
    with pytest.raises(ValueError, match="without profiles"):
        plot_sorted_flows(replace(trace, iterations=(replace(trace.iterations[0], profile=None),)), ax=ax)


def test_progress_holds_each_value_until_the_run_ends(ax):
    history = (Progress(0.1, None, 5.0), Progress(0.5, 9.0, 5.0), Progress(1.0, 8.0, 6.0))
    plot_progress(Result(Status.FEASIBLE, "l3", 3.0, history=history), ax=ax)
    assert np.array_equal(curves(ax, "cost")[0], [[0.1, 0.5, 1, 3], [np.nan, 9, 8, 8]], equal_nan=True)
    assert np.array_equal(curves(ax, "bound")[0], [[0.1, 0.5, 1, 3], [5, 5, 6, 6]])


def test_progress_of_several_runs_names_each(ax):
    found = Result(Status.FEASIBLE, "l3", 2.0, history=(Progress(0.0, 9.0, 5.0),))
    plot_progress({r"_$\a$": found, "milp": Result(Status.UNKNOWN, "milp", 2.0)}, ax=ax).figure.draw_without_rendering()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [r"_$\a$", "milp (no flow)", "lower bound"]
