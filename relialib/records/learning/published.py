"""Rates and durations as Kittipadimakun (2013) estimated them."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import mul

import pandas as pd
from scipy.special import gammaincinv

from relialib.errors import require_choice
from relialib.fitting.intervals import tail_of
from relialib.fuzzy import FuzzyNumber, triangle
from relialib.records.learning import corrected
from relialib.records.learning.corrected import DURATION, RATE, Options
from relialib.records.learning.fits import published_tests
from relialib.records.learning.samples import Samples


def parameters(samples: Samples, options: Options) -> pd.DataFrame:
    """The rate is 1 / mean time to failure, which ignores the quiet time before the first event and after the last.

    If the exponential law is rejected, it is events / years from the first event's year. The duration is the lognormal
    mean, with the half-width of the plain mean. A sample too small to test keeps its corrected, unpooled values.
    """
    table = corrected.parameters(samples, options._replace(pooling=False, duration_interval="t"))
    tests = published_tests(samples, significance=options.significance)
    tail = tail_of(options.confidence)
    since_first = (samples.exposure * (samples.counts.cumsum(axis=1) > 0)).sum(axis=1)
    ttf, duration = (tests.loc[kind].reindex(table.index) for kind in ("ttf", "duration"))

    accepted, tested = ttf["decision"] == "accept", ttf["decision"] != "not tested"
    years = since_first.where(since_first != 0, samples.sections["exposure_yr"])
    rate = (1 / ttf["mean"]).where(accepted, samples.sections["events"] / years)
    low, high = (rate * gammaincinv(ttf["size"], share) / ttf["size"] for share in (tail, 1 - tail))
    basis = accepted.map({True: "1 / mean time to failure", False: "events / years since the first"})
    for name, values in zip(
        [*RATE, "rate_basis"], [low.clip(upper=rate), rate, high.clip(lower=rate), basis], strict=True
    ):
        table[name] = table[name].mask(tested, values)

    mean, reach = duration["mean"], table["duration_high"] - table["duration_min"]
    limits = [(mean - reach).clip(lower=0), mean, mean + reach, "lognormal mean"]
    for name, values in zip([*DURATION, "duration_basis"], limits, strict=True):
        table[name] = table[name].mask(duration["decision"] == "accept", values)
    return table


def product(rates: FuzzyNumber, durations: FuzzyNumber) -> FuzzyNumber:
    """A triangle through the products of the vertices. The true product has curved sides."""
    r_low, r_high = rates.support
    d_low, d_high = durations.support
    return triangle(r_low * d_low, rates.peak * durations.peak, r_high * d_high)


def with_estimate(indices: pd.DataFrame, standard_error: "pd.Series[float]") -> pd.DataFrame:
    """The centroid, which lies above the peak of a skewed triangle. The peak's standard error does not apply to it."""
    return indices.assign(estimate=indices["centroid"])


@dataclass(frozen=True)
class Rules:
    """What differs between the conventions."""

    parameters: Callable[[Samples, Options], pd.DataFrame]
    product: Callable[[FuzzyNumber, FuzzyNumber], FuzzyNumber]
    with_estimate: Callable[[pd.DataFrame, "pd.Series[float]"], pd.DataFrame]


_RULES = {
    "corrected": Rules(corrected.parameters, mul, corrected.with_estimate),
    "published": Rules(parameters, product, with_estimate),
}


def rules_of(convention: str) -> Rules:
    require_choice(convention, "convention", _RULES)
    return _RULES[convention]
