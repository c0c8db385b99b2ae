"""How much reserve is enough: growth, forecast error, the size of a new unit, and what a resource is worth."""

from bisect import bisect_left
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relialib.adequacy.generation import Demand, Risk, Supply
from relialib.adequacy.published import rules_of
from relialib.adequacy.units import WATTS_PER_MW, Floats
from relialib.errors import require
from relialib.indices import ratio


def step_weights(steps: int, convention: str = "corrected") -> Floats:
    """The chance of each step of the forecast's error. The steps are one deviation apart."""
    require(steps > 0 and steps % 2, "uncertainty_steps", "must be an odd number.")
    return rules_of(convention).step_weights(steps)


def lole_d(supply: Supply, demand: Demand, sigma: float = 0.0, steps: int = 7, convention: str = "corrected") -> float:
    if not sigma:
        return supply.indices(demand)["lole_d"]
    factors = np.maximum(1 + sigma * (np.arange(steps) - steps // 2), 0)
    weights = step_weights(steps, convention)
    return float(weights @ [supply.indices(demand.scaled(factor))["lole_d"] for factor in factors])


def forecast_uncertainty(
    risk: Risk, sigmas: Iterable[float], steps: int = 7, *, convention: str = "corrected"
) -> pd.DataFrame:
    """LOLE when the forecast is normal with each relative deviation, and its ratio to that of a sure forecast."""
    values = pd.Series({sigma: lole_d(risk.supply, risk.demand, sigma, steps, convention) for sigma in sigmas})
    return pd.DataFrame({"lole_d": values, "ratio": ratio(values, risk.system["lole_d"])}).rename_axis("sigma_share")


class Sizing(NamedTuple):
    """The sizes are NaN if no single unit can meet the limit, and zero if none is needed."""

    smallest_mw: float
    practical_mw: float
    lole_d: float  # with the smallest
    practical_lole_d: float


def smallest_unit(
    risk: Risk,
    limit_d: float = 1.0,
    *,
    unavailability: float = 0.01,
    unit_step_mw: float = 5.0,
    sigma: float = 0.0,
    steps: int = 7,
    convention: str = "corrected",
) -> Sizing:
    """The least whole MW of one new unit that meets the limit.

    It cannot bring LOLE below its own unavailability x the old.
    """
    require(
        limit_d > 0 and 0 <= unavailability < 1 and unit_step_mw > 0,
        "limit_d, unavailability, unit_step_mw",
        "are out of range.",
    )
    before = lole_d(risk.supply, risk.demand, sigma, steps, convention)

    def with_unit(size_mw: float) -> float:
        working = lole_d(risk.supply, risk.demand.less(size_mw), sigma, steps, convention)
        return unavailability * before + (1 - unavailability) * working

    if unavailability * before > limit_d:
        return Sizing(np.nan, np.nan, unavailability * before, unavailability * before)
    ample_mw = int(risk.demand.peak_mw * (1 + sigma * steps)) + 1
    smallest = bisect_left(range(ample_mw), True, key=lambda size_mw: with_unit(size_mw) <= limit_d)
    practical = float(np.ceil(smallest / unit_step_mw) * unit_step_mw)
    return Sizing(float(smallest), practical, with_unit(smallest), with_unit(practical))


def growth_sweep(
    risk: Risk, growths: Iterable[float], limit_d: float = 1.0, *, convention: str = "corrected", **sizing: float
) -> pd.DataFrame:
    """One year's growth at each rate, with the unit that would then be needed. `sizing` goes to `smallest_unit`."""
    rules = rules_of(convention)
    installed = risk.supply.units.installed_mw
    rows = {}
    for growth in growths:
        demand = rules.grown(risk.demand, 1 + growth)
        needed = smallest_unit(Risk(risk.system, risk.supply, demand), limit_d, convention=convention, **sizing)  # type: ignore[arg-type]
        rows[growth] = (
            demand.peak_mw,
            lole_d(risk.supply, demand),
            installed - demand.net_mw.max(),
            installed - demand.net_mw.min(),
            needed.smallest_mw,
            needed.practical_mw,
            needed.lole_d,
        )
    columns = [
        "peak_mw",
        "lole_d",
        "least_reserve_mw",
        "most_reserve_mw",
        "smallest_unit_mw",
        "practical_unit_mw",
        "lole_with_unit_d",
    ]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("growth_share")


def reserve_rules(risk: Risk, limit_d: float = 1.0, reserve_share: float = 0.2) -> pd.DataFrame:
    """The least reserve that meets the limit at flat load, beside two rules of thumb. It is always an outage level."""
    table = risk.supply.table
    installed = risk.supply.units.installed_mw
    days = risk.demand.days
    levels = table.outage_w / WATTS_PER_MW
    required = levels[np.argmax(days * table.at(installed - levels)[0] <= limit_d)]
    reserves = {
        "required by the limit": required,
        "0.1 MW less": required - 0.1,
        "the largest unit": risk.supply.units.capacity_w.max() / WATTS_PER_MW,
        f"{reserve_share:.0%} of the peak": installed * reserve_share / (1 + reserve_share),
    }
    rules = pd.DataFrame({"reserve_mw": reserves}).rename_axis("rule")
    rules["flat_load_mw"] = installed - rules["reserve_mw"]
    rules["lole_d"] = days * table.at(rules["flat_load_mw"])[0]
    return rules.assign(meets_limit=rules["lole_d"] <= limit_d)


def capacity_credit(risk: Risk, output_mw: ArrayLike, *, unavailability: float = 0.0) -> float:
    """ELCC: the flat load that can be added with a new resource while LOLE, in hours, stays what it was.

    `output_mw` is an hourly profile, or the capacity of a unit.
    """
    output = np.asarray(output_mw, dtype=float)
    before = risk.system.get("lole_h", 0.0)
    require(
        (output >= 0).all() and output.shape in ((), risk.demand.load_mw.shape),
        "output_mw",
        "must be one value, or one for each hour, zero or more.",
    )
    if not before > 0 or risk.system["lolp"] >= 1 - 1e-12:
        return np.nan
    low, high = 0.0, float(output.max())
    for _ in range(30):
        added = (low + high) / 2
        out, working = (risk.supply.indices(risk.demand.less(supply - added))["lole_h"] for supply in (0.0, output))
        if unavailability * out + (1 - unavailability) * working <= before * (1 + 1e-12):
            low = added
        else:
            high = added
    return low
