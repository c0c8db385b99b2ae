"""Why a place is badly served, and which devices or places fail more often than chance allows."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import gammainc, ndtri

from relialib.fitting.families import Floats
from relialib.planning.expectation import place_factors
from relialib.planning.place_record import check_labels, place_record, usual_place
from relialib.planning.shrinkage import Trait, regress
from relialib.records import History
from relialib.records.ledger.names import NOT_STATED

AILMENTS = {"frequency_ratio": "frequency", "size_ratio": "size", "duration_ratio": "slow restoration"}
NOTHING_MARKED = "nothing marked"
_MARKED = 1.2  # times the peers' value
_SURE = ndtri(0.9)
_PEER_WEIGHT = 0.4**-2  # places of one size differ by about 40 %
_POWERS = ((0.7, 0.4), (0.3, 0.4), (0.0, 0.15))  # of its customers in a place's rate, size and length: the priors


def diagnose(history: History, by: str | None = None) -> pd.DataFrame:
    """By place, on normal days: pooled faults a year, customers a fault and minutes a customer, worst first.

    Each ratio is to places with as many customers. A place `suffers_from` those that are a fifth or more above
    theirs, and above them with a chance of 90 %; the largest is named first.
    """
    level = by or usual_place(history)
    check_labels(history, [level])
    record = place_record(history, level)
    calm = record.faults[~record.faults["major_event"]]
    factors = place_factors(record, calm if len(calm) else record.faults)
    kept = record.in_service.to_numpy() & (record.places != NOT_STATED)
    customers = record.customers[kept]
    table = pd.DataFrame({"customers": customers}).rename_axis(level)
    for name, factor in zip(("faults_per_yr", "customers_per_fault", "duration_min"), factors, strict=True):
        table[name] = factor.mean[kept]
    marked = {}
    for name, factor, powers in zip(AILMENTS, factors, _POWERS, strict=True):
        table[name] = factor.mean[kept] / _peers(factor.mean[kept], np.ones(kept.sum()), customers, powers)
        marked[name] = table[name] >= np.maximum(np.exp(_SURE * np.sqrt(factor.log_variance[kept])), _MARKED)
    ratios = table[list(AILMENTS)]
    table["suffers_from"] = [
        " and ".join(AILMENTS[name] for name in row.dropna().sort_values(ascending=False).index) or NOTHING_MARKED
        for _, row in ratios.where(pd.DataFrame(marked)).iterrows()
    ]
    return table.iloc[np.argsort(-ratios.prod(axis=1).to_numpy(), kind="stable")]


def repeat_offenders(history: History, *, significance: float = 0.05) -> pd.DataFrame:
    """Devices, or else places, with outages on more normal days than chance allows, by their excess.

    A device is held against the rate of all devices, and a place against that of places with as many customers.
    Several outages in one day count once. About `significance` of those listed are there by chance.
    """
    has_devices = "device" in history.faults and (history.faults["device"] != NOT_STATED).any()
    level = "device" if has_devices else usual_place(history)
    record = place_record(history, level)
    calm = record.faults[~record.faults["major_event"]].groupby("place")
    table = pd.DataFrame({"outage_days": calm["day"].nunique().reindex(record.places, fill_value=0)})
    table["covered_yr"] = record.exposure_yr.sum(axis=1)
    table["recorded_customer_min_per_yr"] = calm["customer_min"].sum() / table["covered_yr"]
    table = table[(table["covered_yr"] > 0) & (table.index != NOT_STATED)]
    table = table[table["outage_days"] > 0] if has_devices else table
    days, years = table["outage_days"].to_numpy(float), table["covered_yr"].to_numpy()
    if has_devices:
        # A log shows only the devices that opened, so each count is known to be at least one.
        expected = _rate_with_the_silent(days, years) * years
        p_values = gammainc(days, expected) / gammainc(1, expected)
    else:
        expected = _peers(days / years, np.minimum(years, 1), record.customers[table.index], _POWERS[0]) * years
        p_values = np.where(days > 0, gammainc(np.maximum(days, 1), expected), 1.0)
    table.insert(1, "expected_days", expected)
    table = table.assign(p_value=p_values)[_discoveries(p_values, significance)]
    table = table[record.in_service[table.index]].rename_axis(level)
    return table.iloc[np.argsort((table["expected_days"] - table["outage_days"]).to_numpy(), kind="stable")]


def _peers(values: Floats, weights: Floats, customers: "pd.Series[float]", powers: tuple[float, float]) -> Floats:
    if not values.any():
        return np.ones(len(values))
    logs = np.log(customers)
    traits = [Trait((logs - logs.mean()).fillna(0.0).to_numpy(), *powers)]
    return regress(values, _PEER_WEIGHT * weights, traits).mean


def _rate_with_the_silent(days: Floats, years: Floats) -> float:
    """The likeliest Poisson rate for counts whose zeros are not seen."""
    least = 1e-3

    def excess(rate: float) -> float:
        return float((rate * years / -np.expm1(-rate * years)).sum() - days.sum())

    return least if excess(least) >= 0 else brentq(excess, least, 2 * days.sum() / years.sum())


def _discoveries(p_values: Floats, significance: float) -> np.ndarray:
    """Benjamini and Hochberg's rule."""
    ranked = np.sort(p_values)
    passed = ranked[ranked <= significance * np.arange(1, len(ranked) + 1) / max(len(ranked), 1)]
    return p_values <= passed.max(initial=-1.0)
