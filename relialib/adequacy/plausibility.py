"""Values that can be computed with, but are far from those of any real bulk system."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from relialib.adequacy.system import System
from relialib.adequacy.units import UNLIMITED_MW, rates
from relialib.errors import listing
from relialib.indices import HOURS_PER_YEAR
from relialib.labels import number, percent

# The worst of the IEEE RTS-79 are a unit out 12 % of the time, 19 failures a year, and a branch out 0.2 % of the time.
_MOST_TIME_OUT = {"unit": 0.4, "branch": 0.05}
_MOST_FAILURES_PER_YR = 365
_REPAIR_H = (1 / 60, 2 * HOURS_PER_YEAR)
_LARGEST_UNIT_MW = 25_000  # more than the largest whole power station
_LARGEST_PEAK_MW = 2_000_000


def cautions(system: System) -> Iterator[str]:
    """A sentence or two for each kind of value that is more likely a slip than a fact."""
    yield from _outages(system.generators, "unit")
    yield from _outages(system.branches, "branch")
    demand, capacity = system.demand, system.generators["capacity_mw"]
    peak = f"The load peaks at {number(demand.peak_mw)} MW"
    limited = capacity != UNLIMITED_MW
    if len(huge := system.generators["unit"][limited & (capacity > _LARGEST_UNIT_MW)]):
        yield f"Unit {listing(huge, 4)} is larger than any power station. Check that capacities are in MW."
    if demand.net_mw.max() > capacity.sum():
        yield f"{peak}, more than all {number(capacity.sum())} MW of units can give. Check that both are in MW."
    elif demand.peak_mw < capacity[limited].sum() / 100:
        yield f"{peak}, under a hundredth of the capacity. Check that both are in MW."
    elif demand.peak_mw > _LARGEST_PEAK_MW:
        yield f"{peak}, more than in any real system. Check that it is in MW."
    net_mw = np.broadcast_to(demand.net_mw, demand.load_mw.shape)
    if len(system.branches) and net_mw.max() > 1.02 * net_mw[demand.peak_step] > 0:
        yield (
            f"Figures at peak load miss the worst hour: net of wind, sun and hydro, the load is then"
            f" {number(net_mw.max())} MW, and at the peak {number(net_mw[demand.peak_step])} MW. Trust the whole year."
        )
    if demand.peak_mw > 10 * np.median(demand.load_mw):
        yield f"{peak}, over ten times its usual value. Check value {demand.peak_step + 1:,} of the series."


def _outages(frame: pd.DataFrame, element: str) -> Iterator[str]:
    failure, repair = rates(frame)
    timed = frame["failure_rate_per_yr"].to_numpy() > 0
    repair_h = HOURS_PER_YEAR / repair
    most = _MOST_TIME_OUT[element]
    rules = {
        f"is out more than {percent(most)} of the time": failure / (failure + repair) > most,
        "fails more than once a day": timed & (failure > _MOST_FAILURES_PER_YR),
        "is repaired in under a minute": timed & (repair_h < _REPAIR_H[0]),
        "takes over two years to repair": timed & (repair_h > _REPAIR_H[1]),
    }
    for what, wrong in rules.items():
        if wrong.any():
            names = listing(frame[element][wrong], 4)
            yield f"{element.capitalize()} {names} {what}, unlike real ones. Check the failure data and their units."
