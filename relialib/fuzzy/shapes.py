"""The usual shapes. Given arrays, each returns an array of fuzzy numbers."""

import numpy as np
from numpy.typing import ArrayLike

from relialib.errors import require
from relialib.fuzzy.number import LEVELS, FuzzyNumber, alpha_levels


def trapezoid(
    low: ArrayLike, left: ArrayLike, right: ArrayLike, high: ArrayLike, *, levels: int = LEVELS
) -> FuzzyNumber:
    """Membership 1 from `left` to `right`, falling straight to 0 at `low` and `high`. Either side may be vertical."""
    a, b, c, d = (corner[..., None] for corner in np.broadcast_arrays(low, left, right, high))
    below = 1 - alpha_levels(levels)
    return FuzzyNumber(b - below * (b - a), c + below * (d - c))


def triangle(low: ArrayLike, peak: ArrayLike, high: ArrayLike, *, levels: int = LEVELS) -> FuzzyNumber:
    """Most possible at the peak, and impossible beyond low and high."""
    return trapezoid(low, peak, peak, high, levels=levels)


def interval(low: ArrayLike, high: ArrayLike, *, levels: int = LEVELS) -> FuzzyNumber:
    """Any value from low to high, each as possible as another."""
    return trapezoid(low, low, high, high, levels=levels)


def crisp(value: ArrayLike, *, levels: int = LEVELS) -> FuzzyNumber:
    """A number that is known exactly."""
    return trapezoid(value, value, value, value, levels=levels)


def bell(centre: float, half_width: float, *, levels: int = LEVELS) -> FuzzyNumber:
    """Membership 1 / (1 + ((x - centre) / half_width)^2). Its tails never end, so they stop at the first level."""
    alpha = alpha_levels(levels)
    reach = half_width * np.sqrt(1 / np.maximum(alpha, alpha[1]) - 1)
    return FuzzyNumber(centre - reach, centre + reach)


def from_membership(values: ArrayLike, membership: ArrayLike, *, levels: int = LEVELS) -> FuzzyNumber:
    """Any convex shape of height 1, from points on its membership function joined by straight lines."""
    x, grade = np.asarray(values, dtype=float), np.asarray(membership, dtype=float)
    require(x.shape == grade.shape and (np.diff(x) >= 0).all(), "values", "must ascend, with one membership each.")
    require(grade.min() >= 0 and grade.max() == 1, "membership", "must lie between 0 and 1, and reach 1.")
    alpha = alpha_levels(levels)
    top = int(grade.argmax())
    convex = (np.diff(grade[: top + 1]) >= 0).all() and (np.diff(grade[top:]) <= 0).all()
    require(convex, "membership", "must rise to 1 and then fall.")

    def flank(x: np.ndarray, grade: np.ndarray) -> np.ndarray:
        rise = np.maximum.accumulate(grade)
        after = np.maximum(np.searchsorted(rise, alpha), np.argmax(rise > 0))
        before = np.maximum(after - 1, 0)
        step = np.where(after > 0, rise[after] - rise[before], 1.0)
        return x[after] - (x[after] - x[before]) * (rise[after] - alpha) / step

    return FuzzyNumber(flank(x, grade), flank(x[::-1], grade[::-1]))
