"""A log's faults by place and cause, at today's sizes, with each place's customers and the time it was observed."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from relialib.errors import listing, quote, require, suggestion
from relialib.records import History
from relialib.records.ledger.names import NOT_STATED
from relialib.records.ledger.served import LEVELS

ONE_PLACE = "place"  # the column's name for a log that names no place
WHOLE_SYSTEM = "the whole system"
LABELS = (*LEVELS, "device", "cause")


@dataclass(frozen=True)
class PlaceRecord:
    """`faults` has place, cause, year, day, major_event, customers and customer_min, and the log's wider places."""

    level: str
    faults: pd.DataFrame
    exposure_yr: pd.DataFrame  # by place and year
    customers: "pd.Series[float]"  # by place; NaN where they are not known
    in_service: "pd.Series[bool]"  # on the log's last day
    causes: pd.Index
    times_yr: "pd.Series[float]"  # the middle of each year's covered days
    next_yr: float  # the middle of the twelve months after the log

    @property
    def places(self) -> pd.Index:
        return self.exposure_yr.index

    def before(self, year: int) -> "PlaceRecord":
        """What was known when that year began."""
        earlier = self.times_yr.index[self.times_yr.index < year]
        return replace(
            self,
            faults=self.faults[self.faults["year"] < year],
            exposure_yr=self.exposure_yr[earlier],
            times_yr=self.times_yr[earlier],
            next_yr=float(self.times_yr[year]),
        )


def usual_place(history: History) -> str:
    """The finest of feeder, area and region that the log names."""
    named = (level for level in reversed(LEVELS) if level in history.rows and (history.rows[level] != NOT_STATED).any())
    return next(named, ONE_PLACE)


def check_labels(history: History, labels: list[str]) -> None:
    known = [label for label in LABELS if label in history.rows]
    there = f"It has {listing(known)}." if known else "It has none: leave by out."
    require(
        labels and len(set(labels)) == len(labels), "by", f"must name some of the log's columns, once each. {there}"
    )
    for label in labels:
        problem = f"{quote(label)} is not a place or cause that the log has.{suggestion(str(label), known)} {there}"
        require(label in known or label == usual_place(history), "by", problem)


def labelled(history: History, rows: pd.DataFrame, level: str) -> pd.DataFrame:
    """Events or stages with their `place` and `cause`, and with the customers that they would interrupt today."""
    place = rows.get(level, WHOLE_SYSTEM)
    wider = usual_place(history)
    if level == "device" and wider != ONE_PLACE:
        shared = rows.groupby("device")[wider].transform("nunique") > 1
        place = rows["device"].mask(shared & (rows["device"] != NOT_STATED), rows[wider] + " / " + rows["device"])
    amounts = rows[["customers", "customer_min"]].fillna(0.0).mul(history.growth(rows), axis=0)
    return rows.assign(place=place, cause=rows.get("cause", NOT_STATED), **amounts)


def place_record(history: History, level: str) -> PlaceRecord:
    source = history.log.source
    require(history.served, source, "has no customers interrupted, so no customer-minutes. Name them in columns.")
    faults = labelled(history, history.faults, level)
    faults = faults[faults["customers"] > 0]
    require(len(faults), source, "has no sustained, unplanned interruption on this basis.")
    customers = _customers(history, level)
    logged = history.ledger[level].unique() if level in LEVELS else []
    places = pd.Index(sorted({*faults["place"], *customers.index, *logged} - {NOT_STATED}), dtype=object)
    if (faults["place"] == NOT_STATED).any():
        places = places.union([NOT_STATED])

    # A device is observed while the place that it lies in is.
    covering = usual_place(history) if level == "device" else level
    within = places.to_series()
    if level == "device" and covering != ONE_PLACE:
        within = faults.groupby("place")[covering].last().reindex(places).mask(places == NOT_STATED, NOT_STATED)
    exposure = history.exposure(covering, within).set_axis(places)
    whole_log = history.covered(None).iloc[0]
    days = pd.Series(history.days.to_numpy().astype("M8[D]").astype(float) / 365.25, history.days)
    years = history.calendar.year_of(history.days)
    if level == ONE_PLACE or NOT_STATED in places:
        by_year = (whole_log / history.calendar.length(years)).groupby(years).sum()
        exposure.loc[WHOLE_SYSTEM if level == ONE_PLACE else NOT_STATED] = by_year
    serving = history.covered(covering, within.unique(), in_service=True).iloc[:, -1] > 0
    in_service = within.map(serving).astype(bool) | (places == NOT_STATED)
    causes = set(faults["cause"]) | set(history.rows.loc[~history.rows["planned"]].get("cause", ()))
    return PlaceRecord(
        level,
        faults,
        exposure,
        customers.reindex(places).astype(float),
        in_service | (not in_service.any()),
        pd.Index(sorted(causes), dtype=object),
        days.groupby(years).mean(),
        float(days.iloc[-1]) + 0.5,
    )


def customers_today(history: History) -> float:
    assert history.served
    return history.served.total(_last_year(history))


def _last_year(history: History) -> int:
    return int(history.calendar.year_of(history.days[-1:])[0])


def _customers(history: History, level: str) -> "pd.Series[float]":
    if level == ONE_PLACE:
        return pd.Series({WHOLE_SYSTEM: customers_today(history)})
    listed = history.customers_of(level, _last_year(history)) if level in LEVELS else pd.Series(dtype=float)
    return listed[np.asarray(listed > 0)]
