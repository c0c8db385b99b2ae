"""Probability laws for times to failure and durations: fits, tests, intervals, pooling and forecasts."""

from relialib.fitting.forecast import Forecast, back_test, forecast
from relialib.fitting.goodness import GoodnessOfFit, compare_laws, goodness_of_fit, infer_resolution
from relialib.fitting.intervals import Interval, duration_interval, rate_interval
from relialib.fitting.laws import LAWS, Fit, FitError, fit
from relialib.fitting.pooling import PooledRates, pool_rates
from relialib.fitting.published import PublishedTest, published_test

__all__ = [
    "LAWS",
    "Fit",
    "FitError",
    "Forecast",
    "GoodnessOfFit",
    "Interval",
    "PooledRates",
    "PublishedTest",
    "back_test",
    "compare_laws",
    "duration_interval",
    "fit",
    "forecast",
    "goodness_of_fit",
    "infer_resolution",
    "pool_rates",
    "published_test",
    "rate_interval",
]
