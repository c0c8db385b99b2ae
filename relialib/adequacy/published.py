"""The conventions of the Chulalongkorn University thesis chapter from which the 5-bus and 14-bus systems come."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from relialib.adequacy import corrected
from relialib.adequacy.generation import Demand, Supply
from relialib.adequacy.units import Floats
from relialib.errors import require, require_choice

# Its time axis is really a percentage, so its yearly values are 3.65 times too small.
DAYS = 100.0
# Fitted to its tables. Only those for 7 steps match the width of the steps.
_WEIGHTS = {
    5: (0.7568, 0.1114, 0.0102),
    7: (0.3830, 0.2417, 0.0606, 0.0062),
    9: (0.3032, 0.2274, 0.0948, 0.0228, 0.0034),
    11: (0.2492, 0.2054, 0.1141, 0.0430, 0.0108, 0.0021),
}


def step_weights(steps: int) -> Floats:
    require(steps in _WEIGHTS, "uncertainty_steps", "must be 5, 7, 9 or 11 under the published convention.")
    return np.array([*_WEIGHTS[steps][:0:-1], *_WEIGHTS[steps]])


def grown(demand: Demand, factor: float) -> Demand:
    """A straight line's peak and base are rounded to 0.01 MW each year."""
    exact = demand.scaled(factor)
    return replace(exact, load_mw=np.round(exact.load_mw, 2)) if demand.step_h == 0 else exact


def weekly_lole(supply: Supply, demand: Demand) -> "pd.Series[float]":
    """Weekly peaks and then daily ones are rounded to whole MW, halves up, and a tie counts as a loss."""
    day = np.arange(len(demand.load_mw)) // demand.steps_per_day
    peaks = pd.Series(demand.net_mw).groupby(day).max()
    week = peaks.index // 7 + 1
    weekly = peaks.groupby(week).transform("max")
    rounded = np.floor(np.floor(weekly + 0.5 + 1e-8) * peaks / weekly + 0.5 + 1e-8)
    chance = pd.Series(supply.table.at(rounded + 1e-6)[0], name="published_lole_d")
    return chance.groupby(week).sum().rename_axis("week")


def system_indices(buses: pd.DataFrame, whole: "pd.Series[float]", peak_mw: float) -> dict[str, float]:
    """Not divided by the peak load; and one event counts as a disturbance once for each bus that it reaches."""
    curtailed = buses["elc_mw_per_yr"].sum()
    frequency = buses["frequency_per_yr"].sum()
    return {
        "bpii": curtailed,
        "bpeci": buses["eens_mwh"].sum(),
        "curtailed_per_disturbance_mw": curtailed / frequency if frequency else np.nan,
    }


@dataclass(frozen=True)
class Rules:
    """What differs between the conventions."""

    days: float  # the length of a straight-line load
    grown: Callable[[Demand, float], Demand]
    step_weights: Callable[[int], Floats]
    system_indices: Callable[[pd.DataFrame, "pd.Series[float]", float], dict[str, float]]


_RULES = {
    "corrected": Rules(365.0, Demand.scaled, corrected.step_weights, corrected.system_indices),
    "published": Rules(DAYS, grown, step_weights, system_indices),
}


def rules_of(convention: str) -> Rules:
    require_choice(convention, "convention", _RULES)
    return _RULES[convention]
