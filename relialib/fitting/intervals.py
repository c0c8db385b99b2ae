"""Confidence limits for a failure rate and for a mean duration."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, stdtrit

from relialib.errors import require, require_choice


class Interval(NamedTuple):
    low: Any
    estimate: Any
    high: Any


def tail_of(confidence: float) -> float:
    require(0 < confidence < 1, "confidence", "must lie between 0 and 1.")
    return (1 - confidence) / 2


def checked_counts(events: ArrayLike, exposure_yr: ArrayLike) -> tuple[Any, Any]:
    counts, exposure = np.broadcast_arrays(np.asarray(events, dtype=float), np.asarray(exposure_yr, dtype=float))
    require((np.isfinite(counts) & (counts >= 0)).all(), "events", "must be zero or more.")
    require((np.isfinite(exposure) & (exposure > 0)).all(), "exposure_yr", "must be above zero.")
    return counts, exposure


def rate_interval(events: ArrayLike, exposure_yr: ArrayLike, *, confidence: float = 0.90) -> Interval:
    """Exact Poisson limits, per year, for a constant failure rate. With no events the lower limit is zero."""
    counts, exposure = checked_counts(events, exposure_yr)
    tail = tail_of(confidence)
    fewest = np.where(counts > 0, gammaincinv(np.maximum(counts, 1e-9), tail), 0.0)
    return Interval(fewest / exposure, counts / exposure, gammaincinv(counts + 1, 1 - tail) / exposure)


def duration_interval(
    durations: ArrayLike, *, confidence: float = 0.90, method: str = "t", weights: ArrayLike | None = None
) -> Interval:
    """Limits for the mean of two or more durations.

    t     mean -+ t s / sqrt(m), floored at zero. With `weights`, the weighted mean and its ratio-estimator error.
    cox   exp(mu + sigma^2/2 -+ t sqrt(sigma^2/m + sigma^4 / (2 (m - 1)))), for a lognormal law. Unweighted.
    """
    require_choice(method, "method", ("t", "cox"))
    values = np.asarray(durations, dtype=float)
    size = len(values)
    require(
        size >= 2 and (np.isfinite(values) & (values > 0)).all(), "durations", "need two or more values above zero."
    )
    t = stdtrit(size - 1, 1 - tail_of(confidence))
    if method == "cox":
        variance = np.log(values).var(ddof=1)
        centre = np.log(values).mean() + variance / 2
        reach = t * np.sqrt(variance / size + variance**2 / (2 * (size - 1)))
        return Interval(*np.exp([centre - reach, centre, min(centre + reach, 700)]))
    share = np.full(size, 1 / size) if weights is None else np.asarray(weights, dtype=float) / np.sum(weights)
    mean = share @ values
    reach = t * np.sqrt(np.sum((share * (values - mean)) ** 2) * size / (size - 1))
    return Interval(max(mean - reach, 0.0), mean, mean + reach)
