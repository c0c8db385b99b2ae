"""The Kolmogorov-Smirnov test as Kittipadimakun (2013) applied it."""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relialib.display import Displayed
from relialib.errors import require
from relialib.fitting.laws import Fit, FitError, checked_sample, fit

_WORKING = ["value", "model_cdf", "ecdf", "gap", "largest"]
_NO_WORKING = pd.DataFrame(columns=_WORKING)


@dataclass(frozen=True)
class PublishedTest(Displayed):
    fit: Fit | None = None
    statistic: float = np.nan
    critical_value: float = np.nan
    working: pd.DataFrame = field(default_factory=_NO_WORKING.copy)
    reason: str = ""

    @property
    def decision(self) -> str:
        if self.reason:
            return "not tested"
        return "accept" if self.statistic <= self.critical_value else "reject"


def published_test(sample: ArrayLike, law: str, *, significance: float = 0.05) -> PublishedTest:
    """K = max |E(x) - F(x)| at the top of each step of E, against the critical value for known parameters.

    It accepts too often: it overlooks the foot of each step, and the parameters were fitted to the same sample.
    """
    test, columns = published_verdict(sample, law, significance)
    if not columns:
        return test
    index = pd.RangeIndex(1, len(columns[0]) + 1, name="rank")
    return replace(test, working=pd.DataFrame(dict(zip(_WORKING, columns, strict=True)), index))


def published_verdict(sample: ArrayLike, law: str, significance: float) -> tuple[PublishedTest, tuple[np.ndarray, ...]]:
    """With the working as plain columns, which is far quicker for thousands of samples."""
    require(0 < significance < 1, "significance", "must lie between 0 and 1.")
    t, _ = checked_sample(sample, None)
    try:
        fitted = fit(t, law)
    except FitError as error:
        return PublishedTest(reason=str(error)), ()
    model = fitted.cdf(t)
    ecdf = np.searchsorted(t, t, side="right") / len(t)
    gap = np.abs(ecdf - model)
    test = PublishedTest(fitted, float(gap.max()), _critical_value(significance, len(t)))
    return test, (t, model, ecdf, gap, gap == gap.max())


@lru_cache(1024)
def _critical_value(significance: float, size: int) -> float:
    from scipy.stats import kstwo

    return float(kstwo.ppf(1 - significance, size))
