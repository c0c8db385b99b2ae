"""The factor on each zone's repair times that explains its logged restoration times."""

import numpy as np
import pandas as pd

from relialib.feeder.arrays import Floats
from relialib.fitting.intervals import tail_of
from relialib.indices import ratio

_LOGS = np.linspace(-3, 3, 121)
FACTORS = np.exp(_LOGS)


def repair_factors(curves: Floats, events: pd.DataFrame, confidence: float) -> Floats:
    """The posterior low, mean and high factor of each zone, shaped (3, zones).

    `curves` is the mean wait that each factor in `FACTORS` would give. A zone's recorded mean wait is taken as gamma
    around it. The factors' prior is lognormal, with a centre near 1 and a spread both learnt from all the zones.
    """
    unit, people, zones = events["unit"].to_numpy(), events["customers"].to_numpy(float), len(curves)
    waits, total = events["customer_min"].to_numpy() / people, np.bincount(unit, people, zones)
    observed = ratio(np.bincount(unit, people * waits, zones), total)
    effective = np.nan_to_num(ratio(total**2, np.bincount(unit, people**2, zones)))
    misfit = np.nan_to_num(ratio(waits, observed[unit]) - 1) ** 2
    # Five imagined events with the spread of an exponential law steady the estimate when there are few real ones.
    cv_squared = (misfit.sum() + 5) / (len(unit) - np.count_nonzero(total) + 5)
    with np.errstate(all="ignore"):
        score = -(effective / cv_squared)[:, None] * (observed[:, None] / curves + np.log(curves))
    score = np.where(np.isfinite(score).all(axis=1, keepdims=True), score, 0.0)
    likelihood = np.exp(score - score.max(axis=1, keepdims=True))

    centre, spread = (grid.ravel() for grid in np.meshgrid(np.linspace(-2, 2, 81), np.geomspace(0.05, 1, 10)))
    priors = np.exp(-(((_LOGS[:, None] - centre) / spread) ** 2) / 2)
    priors /= priors.sum(axis=0)
    evidence = np.zeros(len(centre))
    for first in range(0, zones, 5_000):
        evidence += np.log(likelihood[first : first + 5_000] @ priors + 1e-300).sum(axis=0)
    evidence += np.log(spread) - (centre / np.log(2)) ** 2 / 2
    posterior = likelihood * (priors @ np.exp(evidence - evidence.max()) + 1e-300)
    posterior /= posterior.sum(axis=1, keepdims=True)
    mean, cumulative = posterior @ FACTORS, posterior.cumsum(axis=1)
    low, high = (FACTORS[(cumulative < level).sum(axis=1)] for level in (tail_of(confidence), 1 - tail_of(confidence)))
    return np.array([np.minimum(low, mean), mean, np.maximum(high, mean)])
