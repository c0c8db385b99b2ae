from operator import add, mul, sub, truediv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from relialib import InputError, fuzzy


def triangles(least=-50, most=50):
    return st.lists(st.floats(least, most).map(lambda x: round(x, 3)), min_size=3, max_size=3).map(
        lambda x: fuzzy.triangle(*sorted(x), levels=11)
    )


def test_interval_arithmetic_matches_example_3_3_of_katithummarugs():
    a, b, c, e, f = (fuzzy.interval(*ends) for ends in ((1.23, 4.56), (2.45, 6.26), (-3.12, 5.64), (2, 4), (-4, 6)))
    printed = [
        (a + b, (3.68, 10.82)),
        (a - c, (-4.41, 7.68)),
        (-c, (-5.64, 3.12)),
        (c + -c, (-8.76, 8.76)),
        (a * b, (3.0135, 28.5456)),
        (a / b, (0.1965, 1.8612)),
        (1 / a, (0.2193, 0.8130)),
        (a * (1 / a), (0.2697, 3.7073)),
        (fuzzy.minimum(e, f), (-4, 4)),
        (fuzzy.maximum(e, f), (2, 6)),
    ]
    for number, ends in printed:
        assert number.support == pytest.approx(ends, abs=5e-5)


def test_the_discrete_extension_matches_example_3_2():
    image = fuzzy.extend_discrete(lambda x, y: x**2 + y, {-1: 0.5, 0: 0.1, 1: 0.9}, {-2: 0.4, 2: 1})
    assert image == {-2: 0.1, -1: 0.4, 2: 0.1, 3: 0.9}


@given(triangles(), triangles(1, 50), st.sampled_from([add, sub, mul, truediv]))
def test_arithmetic_is_the_extension_of_its_operation(a, b, operation):
    direct, extended = operation(a, b), fuzzy.extend(operation, a, b)
    assert direct.low == pytest.approx(extended.low, abs=1e-9)
    assert direct.high == pytest.approx(extended.high, abs=1e-9)


def test_extension_finds_an_extreme_inside_the_cut_and_knows_a_repeated_quantity():
    x = fuzzy.triangle(0.1, 1, 3)
    assert fuzzy.extend(np.sin, x).support == pytest.approx((np.sin(0.1), 1))
    assert fuzzy.extend(lambda v: v - v, x).support == (0, 0)
    assert (x - x).support == pytest.approx((-2.9, 2.9))


@given(triangles())
def test_a_triangles_defuzzified_values_have_closed_forms(number):
    low, high = number.support
    assert number.defuzzify() == pytest.approx((low + number.peak + high) / 3, abs=1e-9)
    assert number.defuzzify("centre_of_maxima") == number.defuzzify("mean_of_maxima") == number.peak
    assert number.defuzzify("cut_weighted_mean") == pytest.approx(
        0.67 * number.peak + 0.33 * (low + high) / 2, abs=1e-9
    )


def test_the_centroid_of_a_product_is_that_of_its_membership_function():
    number = fuzzy.trapezoid(1, 2, 3, 7) * fuzzy.triangle(2, 3, 9)
    z = np.linspace(0, 70, 200_001)
    assert number.defuzzify() == pytest.approx(np.average(z, weights=number.membership(z)), rel=1e-6)
    assert number.defuzzify("mean_of_maxima") == 7.5


def test_shapes():
    assert fuzzy.bell(5, 10**-0.5).cut(0.5) == pytest.approx((5 - 10**-0.5, 5 + 10**-0.5))
    assert fuzzy.triangle(0, 0, 2).membership([-1, 0, 1, 2]).tolist() == [0, 1, 0.5, 0]
    drawn, exact = fuzzy.from_membership([0, 1, 2, 3, 7, 9], [0, 0, 1, 1, 0, 0]), fuzzy.trapezoid(1, 2, 3, 7)
    assert (drawn.low, drawn.high) == (pytest.approx(exact.low), pytest.approx(exact.high))
    assert fuzzy.crisp(4).defuzzify() == 4


def test_arrays_of_fuzzy_numbers_scale_and_add():
    total = (np.array([1, 10]) * fuzzy.triangle([1, 2], [2, 3], [3, 5])).sum()
    assert (*total.support, total.peak) == (21, 53, 32)


def test_an_equation_is_not_solved_by_subtraction():
    a, b = fuzzy.triangle(1, 2, 3), fuzzy.triangle(3, 6, 10)
    assert (a + fuzzy.solve_sum(a, b)).support == b.support != (a + (b - a)).support
    with pytest.raises(InputError, match="nest"):
        fuzzy.solve_sum(b, a)


@pytest.mark.parametrize(
    "wrong",
    [
        lambda: fuzzy.triangle(2, 1, 3),
        lambda: fuzzy.triangle(1, np.nan, 3),
        lambda: 1 / fuzzy.triangle(-1, 1, 2),
        lambda: fuzzy.crisp(1) + fuzzy.crisp(1, levels=5),
        lambda: fuzzy.from_membership([1, 2, 3], [1, 0, 1]),
        lambda: fuzzy.crisp(1).defuzzify("median"),
    ],
)
def test_nonsense_is_refused(wrong):
    with pytest.raises(InputError):
        wrong()
