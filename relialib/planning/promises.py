"""Promised against found: how the worst places of earlier years fared in the year after."""

import numpy as np
import pandas as pd

from relialib.planning.expectation import steady
from relialib.planning.place_record import PlaceRecord, check_labels, place_record, usual_place
from relialib.records import History
from relialib.records.ledger.names import NOT_STATED

RULES = ("pooled", "plain average", "last year")
WORST_SHARE = 0.2
_WHOLE_YEAR = 0.9
_FEWEST_PLACES = 3


def priority_back_test(history: History, by: str | None = None) -> pd.DataFrame:
    """By year and rule, the share of normal-day minutes in the worst fifth of customers: promised, and then found.

    Each full year from the third on is predicted from those before it; or the second, if there is no other. Where
    the places' customers are not known, it is the worst fifth of places, as `fifth_of` says. Empty if the log has no
    such year, or under three places.
    """
    level = by or usual_place(history)
    check_labels(history, [level])
    return back_test(place_record(history, level))


def back_test(record: PlaceRecord) -> pd.DataFrame:
    exposure = record.exposure_yr
    before = exposure.cumsum(axis=1) - exposure
    calm = record.faults[~record.faults["major_event"]]
    minutes = calm.groupby(["place", "year"])["customer_min"].sum().unstack().reindex_like(exposure).fillna(0.0)
    named = np.asarray(record.places != NOT_STATED)
    sized = record.customers.notna()
    by_customers = minutes[sized].to_numpy().sum() >= 0.8 * minutes[named].to_numpy().sum()
    sizes = record.customers if by_customers else pd.Series(1.0, record.places)

    rows = {}
    for least_yr in (1 + _WHOLE_YEAR, _WHOLE_YEAR):
        for year in exposure.columns[before.max() >= least_yr]:
            judged = named & sizes.notna() & (exposure[year] >= _WHOLE_YEAR) & (before[year] >= _WHOLE_YEAR)
            found = (minutes[year] / exposure[year])[judged]
            past = minutes.loc[judged, : year - 1]
            if judged.sum() < _FEWEST_PLACES or not found.any() or not past.any(axis=None):
                continue
            pooled = steady(record.before(year), calm[calm["year"] < year]).customer_min.sum(axis=1)[judged]
            average = past.sum(axis=1) / before.loc[judged, year]
            last = (past / exposure[exposure >= 0.5].reindex_like(past)).ffill(axis=1).iloc[:, -1].fillna(average)
            for rule, expected in zip(RULES, (pooled, average.to_numpy(), last.to_numpy()), strict=True):
                chosen = _worst(expected, sizes[judged].to_numpy())
                promised = chosen @ expected / expected.sum() if expected.any() else WORST_SHARE
                rows[year, rule] = (promised, chosen @ found / found.sum())
        if rows:
            break
    index = pd.MultiIndex.from_tuples(list(rows), names=["year", "rule"])
    table = pd.DataFrame(list(rows.values()), index, ["promised_share", "found_share"], dtype=float)
    return table.assign(fifth_of="customers" if by_customers else "places")


def _worst(minutes: np.ndarray, customers: np.ndarray) -> np.ndarray:
    """The part of each place that lies in the worst fifth. Places that tie have the same part."""
    _, rank = np.unique(-minutes / customers, return_inverse=True)
    sizes = np.bincount(rank, customers)
    return np.clip((WORST_SHARE * sizes.sum() - (sizes.cumsum() - sizes)) / sizes, 0, 1)[rank]
