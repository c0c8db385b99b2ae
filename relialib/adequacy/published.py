"""The conventions of the Chulalongkorn University thesis chapter from which the 5-bus and 14-bus systems come."""

from dataclasses import replace

import numpy as np
import pandas as pd

from relialib.adequacy.generation import Demand, Supply
from relialib.adequacy.units import Floats
from relialib.errors import require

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
    return (
        replace(demand, load_mw=np.round(demand.load_mw * factor, 2)) if demand.step_h == 0 else demand.scaled(factor)
    )


def weekly_lole(supply: Supply, demand: Demand) -> "pd.Series[float]":
    """Weekly peaks and then daily ones are rounded to whole MW, halves up, and a tie counts as a loss."""
    peaks = pd.Series(demand.net_mw).groupby(np.arange(len(demand.load_mw)) // (24 // demand.step_h)).max()
    week = peaks.index // 7 + 1
    weekly = peaks.groupby(week).transform("max")
    rounded = np.floor(np.floor(weekly + 0.5 + 1e-8) * peaks / weekly + 0.5 + 1e-8)
    return (
        pd.Series(supply.table.at(rounded + 1e-6)[0], name="published_lole_d").groupby(week).sum().rename_axis("week")
    )


def system_indices(buses: pd.DataFrame) -> dict[str, float]:
    """Not divided by the peak load; and one event counts as a disturbance once for each bus that it reaches."""
    curtailed, frequency = buses["elc_mw_per_yr"].sum(), buses["frequency_per_yr"].sum()
    return {
        "bpii": curtailed,
        "bpeci": buses["eens_mwh"].sum(),
        "curtailed_per_disturbance_mw": curtailed / frequency if frequency else np.nan,
    }
