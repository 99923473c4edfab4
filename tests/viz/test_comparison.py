import numpy as np
import pytest

from fcnf_viz import plot_gaps, plot_profiles, plot_tradeoff

NAN = float("nan")


def test_gaps_are_averaged_by_family_and_failures_are_hollow(ax):
    plot_gaps({"a": [1, 5, 3], "b": [0, -0.5, NAN]}, [r"$\x$", "y", r"$\x$"], ax=ax).figure.draw_without_rendering()
    a, b = ax.collections
    assert [label.get_text() for label in ax.get_yticklabels()] == [r"$\x$", "y"]
    assert a.get_offsets()[:, 0].tolist() == [2, 5]
    assert b.get_offsets()[:, 0].tolist() == [0, -0.5]
    assert b.get_offsets()[:, 1].round().tolist() == [0, 1]
    assert [(face == 1).all() for face in b.get_facecolors()] == [True, False]
    assert ax.get_xlim()[0] < -0.5 < 5 < ax.get_xlim()[1]


def test_a_profile_is_the_share_of_instances_within_each_excess(ax):
    plot_profiles({"a": [100, 220, -50, NAN], "b": [105, 200, -50, 0]}, ax=ax)

    def share(line, excess):
        return line.get_ydata()[np.searchsorted(line.get_xdata(), excess, side="right") - 1]

    a, b = ax.lines
    assert [share(a, excess) for excess in (0, 9.9, 10.1, 1e9)] == [0.5, 0.5, 0.75, 0.75]
    assert [share(b, excess) for excess in (0, 4.9, 5.1)] == [0.75, 0.75, 1]


def test_the_tradeoff_names_every_method_once_even_where_they_crowd(ax):
    gaps = {f"method {number}": [1.0, 3.0] for number in range(10)} | {"late": [0.5, NAN], "never": [NAN, NAN]}
    plot_tradeoff(gaps, {method: [1, 9] for method in gaps}, ax=ax)
    names = [text.get_text() for text in [*ax.texts, *ax.get_legend().get_texts()]]
    assert sorted(names) == sorted([*list(gaps)[:10], "late (1 failed)", "never (2 failed)"])
    assert ax.collections[0].get_offsets().tolist() == [[5, 2]]


def test_columns_of_unequal_length_are_refused(ax):
    with pytest.raises(ValueError, match="'b' has 1 values for 2 instances"):
        plot_profiles({"a": [1, 2], "b": [1]}, ax=ax)
    with pytest.raises(ValueError, match="nothing to compare"):
        plot_gaps({}, [], ax=ax)
