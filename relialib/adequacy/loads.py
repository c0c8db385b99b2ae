"""A study's load: a series of any step and length, which counts as so many years, or else a straight line."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from relialib.adequacy.generation import Demand
from relialib.adequacy.published import rules_of
from relialib.errors import Findings, require
from relialib.indices import HOURS_PER_YEAR
from relialib.settings import Settings
from relialib.tables.catalog.adequacy import PROFILES
from relialib.tables.dates import DateHints, parse_moments
from relialib.tables.grid import Distinct
from relialib.tables.schema import Table

_YEAR_H = (8736, 8784)  # from 52 weeks to a leap year
_HOUR_S = 3600
_DAY_S = 24 * _HOUR_S
_CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d)?")


def read_demand(
    hourly: Table, buses: pd.DataFrame, settings: Settings, findings: Findings
) -> tuple[Demand | None, pd.DataFrame]:
    """The demand, or None after a fault, and the profiles of wind, sun and hydro that are taken off it."""
    frame = hourly.frame
    outputs = [f"{name}_mw" for name in PROFILES]
    for name in outputs:
        hourly.reject(frame[name].isna() & frame[name].notna().any(), name, "is blank. Write 0 for no output.")
    if len(frame) and settings.base_mw is not None:
        findings.fault("base_mw", "is not used with hourly_load. Remove one of them.")
    step_s = _step_s(hourly, settings)
    if step_s > _HOUR_S:
        message = f"The load has one value for every {step_s / _HOUR_S:g} hours, which is taken to last throughout."
        findings.note(hourly.source, message)
        frame = frame.iloc[np.repeat(np.arange(len(frame)), step_s // _HOUR_S)]
    profiles = frame[outputs].dropna(axis=1, how="all").reset_index(drop=True)
    infeed_mw = buses["infeed_mw"].sum()
    if findings.faults:
        return None, profiles
    with findings.gathering():
        if frame.empty:
            peak_mw = settings.peak_mw or buses["load_mw"].sum()
            require(peak_mw, "peak_mw", "is not set, and the study has neither hourly_load nor buses with load.")
            line = Demand.line(peak_mw, settings.base_mw, days=rules_of(settings.convention).days)
            return line.less(infeed_mw), profiles
        step_h = min(step_s / _HOUR_S, 1)
        demand = Demand.hourly(frame["load_mw"], profiles.sum(axis=1) + infeed_mw)
        demand = replace(demand, step_h=step_h, years=_years(hourly, len(frame) * step_h))
        return demand.scaled(settings.peak_mw / demand.peak_mw) if settings.peak_mw else demand, profiles
    return None, profiles


def _years(hourly: Table, hours: float) -> float:
    whole = round(hours / HOURS_PER_YEAR)
    if not whole * _YEAR_H[0] <= hours <= whole * _YEAR_H[1]:
        message = f"The load covers {hours:,.0f} hours, not whole years, and is scaled to a year as if it were typical."
        hourly.findings.note(hourly.source, message)
        return hours / HOURS_PER_YEAR
    return whole


def _step_s(hourly: Table, settings: Settings) -> int:
    """The time from one row to the next. Clock changes, and gaps such as those between weather years, are allowed."""
    gaps = _gaps_s(hourly, settings)
    if gaps is None:
        hour = hourly.frame["hour"]
        new_year = (hour == hour.min()) & (hour.shift() - hour >= _YEAR_H[0] - 1)
        out_of_step = (hour.diff().fillna(1) != 1) & ~new_year
        hourly.reject(out_of_step, "hour", "{} does not follow the row above. An hour is missing or repeated.")
        if len(hour) > _YEAR_H[1] and hour.isna().all():
            message = f"The load has no times, so its {len(hour):,} rows are taken as hours. If not, add a column time."
            hourly.findings.note(hourly.source, message)
        return _HOUR_S
    step = int(np.median(gaps))
    uneven = gaps != step
    # Two clock changes, a leap day and a jump to another weather year are at most four breaks a year.
    usual_breaks = 4 * np.ceil(len(gaps) * step / _HOUR_S / HOURS_PER_YEAR)
    if step <= 0 or (_HOUR_S % step and step % _HOUR_S):
        message = f"goes up by {step / 60:g} minutes a row. The step must divide an hour, or be whole hours."
        hourly.findings.fault(hourly.source, message, column="time")
        return _HOUR_S
    rows = hourly.rows[1:][uneven]
    if uneven.sum() > max(usual_breaks, 0.01 * len(gaps)):
        message = f"is not {step / 60:g} minutes after the row above, as most are. Give the load at one step."
        hourly.fault(rows[0], "time", message)
    elif uneven.sum() > usual_breaks:
        message = f"The load has gaps or repeats at {len(rows):,} rows, and each row counts as one step."
        hourly.findings.note(hourly.source, message, int(rows[0]), "time")
    return step


def _gaps_s(hourly: Table, settings: Settings) -> np.ndarray | None:
    """Seconds from each row to the next, or None if the column time does not give them."""
    times = hourly.frame["time"]
    if len(times) < 2 or (times == "").all():
        return None
    if times.str.fullmatch(_CLOCK).all():
        clock = pd.to_timedelta(times.where(times.str.count(":") == 2, times + ":00"))
        return np.diff(clock.dt.total_seconds().to_numpy()) % _DAY_S
    # Either order of day and month gives the same usual step, so there is nothing to ask.
    for order in (settings.date_order, "dmy", "mdy"):
        moments = parse_moments(Distinct.of(times.to_numpy(object)), DateHints(order, settings.calendar))
        if not np.isnat(moments.local).any():
            gaps = np.rint(np.diff(moments.local) / np.timedelta64(1, "s"))
            if np.median(gaps):  # not bare dates, each repeated for its hours
                return gaps
    hourly.findings.note(hourly.source, "does not give each row's date and time, so rows are hours.", column="time")
    return None
