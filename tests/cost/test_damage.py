import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from relialib import InputError, cost


def test_log_log_follows_a_power_law_inside_and_past_the_table():
    function = cost.DamageFunction([10, 60, 480], 3 * np.array([10, 60, 480]) ** 0.7)
    minutes = np.array([0, 1, 25, 480, 12_000])
    assert function(minutes) == pytest.approx(3 * minutes**0.7)


def test_linear_starts_at_the_origin_and_extends_the_last_segment():
    assert cost.DamageFunction([10, 20], [4, 5], "linear")([5, 15, 40]).tolist() == [2, 4.5, 7]


def test_a_band_includes_its_upper_edge():
    assert cost.DamageFunction([30, 60], [4, 9], "step")([0, 30, 30.1, 60, 999]).tolist() == [0, 4, 9, 9, 9]


def test_zero_costs_and_falling_ends_stay_sensible():
    assert cost.DamageFunction([1, 3, 9], [0, 2, 6])([0.5, 2, 18]) == pytest.approx([0, 1, 12])
    assert cost.DamageFunction([1, 3], [5, 2], "linear")(100) == cost.DamageFunction([1, 3], [5, 2])(100) == 2


@given(st.lists(st.integers(0, 1000), min_size=1, max_size=6), st.sampled_from(["log_log", "linear", "step"]))
def test_a_rising_table_gives_a_rising_curve_through_its_points(costs, interpolation):
    minutes = 5.0 * 3 ** np.arange(len(costs))
    function = cost.DamageFunction(minutes, sorted(costs), interpolation)
    assert function(minutes) == pytest.approx(sorted(costs))
    assert (np.diff(function(np.geomspace(0.01, 1e5, 300))) >= -1e-9).all()


def test_a_composite_weights_sectors_with_different_durations():
    functions = {
        "a": cost.DamageFunction([10, 30], [10, 30], "linear"),
        "b": cost.DamageFunction([20], [100], "linear"),
    }
    mixed = cost.composite(functions, {"a": 3, "b": 1})
    assert mixed.duration_min.tolist() == [10, 20, 30]
    assert mixed.cost_per_kw.tolist() == [20, 40, 60]


@pytest.mark.parametrize("points", [([2, 1], [1, 2]), ([1, 2], [1, -2]), ([0, 1], [0, 1]), ([1, 2], [1]), ([], [])])
def test_a_malformed_table_is_refused(points):
    with pytest.raises(InputError):
        cost.DamageFunction(*points)
