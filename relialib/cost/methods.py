"""Expected cost (ECOST), energy not supplied (EENS) and their ratio (IER), by three methods."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from relialib.cost.damage import DamageFunction, Floats, composite
from relialib.display import Displayed
from relialib.errors import require, require_choice, suggestion
from relialib.indices import ratio

METHODS = ("CEM", "BIM", "SIM")


@dataclass(frozen=True)
class InterruptionCost(Displayed):
    """ECOST includes momentary interruptions. They lose no energy, so IER leaves them out."""

    system: pd.DataFrame  # by method: ecost_per_yr, eens_kwh, ier_per_kwh
    load_points: pd.DataFrame
    sectors: pd.DataFrame
    composite: DamageFunction
    momentary_cost_per_yr: float = 0.0  # the part of ECOST, which is the same by every method


def sectors_of(loads: pd.DataFrame, functions: Mapping[str, DamageFunction]) -> "pd.Series[str]":
    """Each load point's damage function. The only one serves for a load point that names none."""
    sector = loads["sector"]
    if list(functions) == ["all"]:
        return pd.Series("all", loads.index, name="sector")
    if len(functions) == 1:
        sector = sector.where(sector != "", next(iter(functions)))
    for name in sector.unique():
        require(
            name in functions, "load_points", f'sector "{name}" has no damage function.{suggestion(name, functions)}'
        )
    return sector


def system_composite(loads: pd.DataFrame, functions: Mapping[str, DamageFunction], weights: str) -> DamageFunction:
    require_choice(weights, "composite_weights", ("average", "peak"))
    load_kw = loads[f"{weights}_kw"]
    require(load_kw.notna().all() and load_kw.sum() > 0, "load_points", f"the composite function needs {weights}_kw.")
    return composite(functions, load_kw.groupby(sectors_of(loads, functions)).sum().to_dict())


def price(
    loads: pd.DataFrame,
    functions: Mapping[str, DamageFunction],
    saifi: float,
    caidi_min: float,
    weights: str,
    *,
    basis: str = "average",
    counted: Any = 1.0,
    momentary_per_kw_yr: Floats | None = None,
) -> InterruptionCost:
    """Set the three methods side by side.

    `loads` has a row for each load point: sector, average_kw, peak_kw, failure_rate_per_yr, outage_h_per_yr, and
    cost_per_kw_yr, the sum over its interruptions of rate x C(duration), which only the study's engine can form.
    `basis` is the load that costs are per kW of, and `counted` scales each load point in CEM and BIM.

    CEM   L sum(rate C(d))              prices each interruption
    BIM   L rate C(r)                   prices each load point's mean duration
    SIM   sum(L) SAIFI C_all(CAIDI)     prices the system's mean duration

    These are of sustained interruptions. `momentary_per_kw_yr`, by load point, adds to ECOST by all three.
    """
    sector = sectors_of(loads, functions)
    load_kw = loads["average_kw"] * counted
    priced_kw = loads[f"{basis}_kw"] * counted
    mean_min = np.nan_to_num(60 * ratio(loads["outage_h_per_yr"], loads["failure_rate_per_yr"]))
    at_mean = np.zeros(len(loads))
    for name, members in sector.groupby(sector).indices.items():
        at_mean[members] = functions[str(name)](mean_min[members])
    amounts = pd.DataFrame(
        {
            "average_kw": load_kw,
            "eens_kwh": load_kw * loads["outage_h_per_yr"],
            "ecost_cem_per_yr": priced_kw * loads["cost_per_kw_yr"],
            "ecost_bim_per_yr": priced_kw * loads["failure_rate_per_yr"] * at_mean,
        }
    )
    whole = system_composite(loads, functions, weights)
    total = amounts.sum()
    caidi_min = float(np.nan_to_num(caidi_min))
    ecost = [
        total["ecost_cem_per_yr"],
        total["ecost_bim_per_yr"],
        saifi * loads[f"{basis}_kw"].sum() * whole(caidi_min),
    ]
    eens = [total["eens_kwh"], total["eens_kwh"], saifi * loads["average_kw"].sum() * caidi_min / 60]
    system = pd.DataFrame(
        {"ecost_per_yr": ecost, "eens_kwh": eens, "ier_per_kwh": ratio(ecost, eens)}, pd.Index(METHODS, name="method")
    )
    points = _with_rates(amounts)
    sectors = _with_rates(amounts.groupby(sector).sum())
    if momentary_per_kw_yr is None:
        return InterruptionCost(system, pd.concat([sector, points], axis=1), sectors, whole)
    momentary = priced_kw * momentary_per_kw_yr
    return InterruptionCost(
        system.assign(ecost_per_yr=system["ecost_per_yr"] + momentary.sum()),
        pd.concat([sector, _with_momentary(points, momentary)], axis=1),
        _with_momentary(sectors, momentary.groupby(sector).sum()),
        whole,
        float(momentary.sum()),
    )


def _with_momentary(amounts: pd.DataFrame, momentary: "pd.Series[float]") -> pd.DataFrame:
    totals = {name: amounts[name] + momentary for name in ("ecost_cem_per_yr", "ecost_bim_per_yr")}
    return amounts.assign(**totals, momentary_cost_per_yr=momentary)


def _with_rates(amounts: pd.DataFrame) -> pd.DataFrame:
    rates = {f"ier_{m}_per_kwh": ratio(amounts[f"ecost_{m}_per_yr"], amounts["eens_kwh"]) for m in ("cem", "bim")}
    return amounts.assign(**rates)
