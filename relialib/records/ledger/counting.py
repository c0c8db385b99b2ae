"""Make a log into its ledger: names, events, coverage, major event days, and each stage's share of the indices."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from relialib.errors import Fault, Findings, InputError, listing, quote, require
from relialib.indices import ratio
from relialib.labels import count, percent
from relialib.records.ledger.basis import Basis, check_causes, has_cause, with_flags
from relialib.records.ledger.coverage import Coverage, Known, find_coverage
from relialib.records.ledger.events import stages_of, with_events
from relialib.records.ledger.history import History
from relialib.records.ledger.major_events import yearly_thresholds
from relialib.records.ledger.names import NOT_STATED, check_old_names, renamed, with_present_names
from relialib.records.ledger.plausibility import require_possible, unlikely
from relialib.records.ledger.served import LEVELS, Served, served_for
from relialib.records.ledger.years import DAY, Calendar
from relialib.records.reading.log import Log, rows_named
from relialib.tables.catalog.records import LOG_COVERAGE, OLD_NAMES
from relialib.tables.checking import check_frame
from relialib.tables.schema import Schema, Table


def history(
    log: Log,
    customers: float | pd.DataFrame | Served | None = None,
    *,
    period_start: dt.date | str | None = None,
    period_end: dt.date | str | None = None,
    include_planned: bool = False,
    customers_affected: int | None = None,
    connected_kva: float | None = None,
    include_major_events: bool = True,
    include_loss_of_supply: bool = True,
    include_causes: Sequence[str] = (),
    exclude_causes: Sequence[str] = (),
    loss_of_supply_causes: Sequence[str] = (),
    year_start_month: int = 1,
    find_gaps: bool = True,
    celid_single_h: float = 4.0,
    celid_total_h: float = 6.0,
    log_coverage: pd.DataFrame | Table | None = None,
    old_names: pd.DataFrame | Table | None = None,
    energised_on: Mapping[str, Any] | None = None,
) -> History:
    """`customers` is the number served, or a customers_served table. The period defaults to the log's whole months.

    The other arguments are the settings and tables of those names; `energised_on` gives feeders' first days.
    """
    require(year_start_month in range(1, 13), "year_start_month", "must be a month, from 1 to 12.")
    calendar = Calendar(year_start_month)
    findings = Findings()
    notes = list(log.notes)
    served = served_for(log, customers, calendar)
    stated = _checked(log_coverage, LOG_COVERAGE, findings)
    renames = _checked(old_names, OLD_NAMES, findings)
    if renames:
        check_old_names(renames)
    findings.raise_faults()
    if served and renames:
        served = served.renamed(renames.frame, calendar)
    listed = served.table["place"].unique() if served else ()
    rows = served.within_areas(stages_of(log)) if served else stages_of(log)
    rows = with_events(with_present_names(rows, renames.frame if renames else None, listed, notes))
    rows["year"] = calendar.year_of(rows["day"])
    served = served and served.beside(rows)

    only, without, upstream = (
        (c,) if isinstance(c, str) else tuple(c) for c in (include_causes, exclude_causes, loss_of_supply_causes)
    )
    check_causes(rows, findings, include_causes=only, exclude_causes=without, loss_of_supply_causes=upstream)
    rows = with_flags(rows, upstream, notes)
    basis = Basis(include_planned, include_major_events, include_loss_of_supply, only, without)
    first, last = (pd.Timestamp(day) if day else None for day in (period_start, period_end))
    began = {name: pd.Timestamp(day) for name, day in (energised_on or {}).items()}
    known = Known(first, last, stated and _stated_coverage(stated, rows, served, renames), began, find_gaps)
    findings.raise_faults()

    coverage, covered = find_coverage(rows, served, known, calendar)
    all_days = pd.DatetimeIndex(coverage.days.astype("M8[ns]"))
    first, last = first or all_days[0], last or all_days[-1]
    inside = covered & rows["day"].between(first, last).to_numpy()
    require(inside.any(), "period_start, period_end", f"no outage lies between {first:%Y-%m-%d} and {last:%Y-%m-%d}.")
    rows = _with_shares(rows, served)
    thresholds = _flag_major_events(rows, covered, pd.Series(coverage.customers_covered, all_days), basis, calendar)
    ledger = rows[inside].reset_index(drop=True)
    days = all_days[(all_days >= first) & (all_days <= last)]
    gaps = _gaps_within(coverage.gaps, first, last)
    counted = ledger[basis.counts(ledger)].reset_index(drop=True)
    counted["events"] = ~counted["momentary"] & ~counted["event"].where(~counted["momentary"]).duplicated()

    grave = (
        _lost_rows(log) + _endless_rows(log, counted) + (_check_customers(log, ledger, served, notes) if served else [])
    )
    notes += _notes_on_basis(basis, ledger, thresholds)
    if not (period_start and period_end):
        notes.append(
            f"The period is taken as {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}. If the log covers another, set"
            " period_start and period_end."
        )
    for left_out, why in (
        (~covered, "lie outside the time that the log covers"),
        (covered & ~inside, "are outside the period"),
    ):
        if left_out.any():
            lost = rows[left_out].drop_duplicates(rows.columns.intersection(["row", "file"]))
            notes.append(f"{log.source}: rows that {why} are not counted: {rows_named(lost)}.")
    thresholds = thresholds.loc[np.unique(calendar.year_of(days))]
    long_h = (celid_single_h, celid_total_h)
    past = History(
        log,
        counted,
        days,
        served,
        customers_affected,
        connected_kva,
        (),
        basis,
        ledger,
        thresholds,
        gaps,
        coverage,
        calendar,
        long_h,
    )
    require_possible(past)
    return replace(
        past,
        notes=(
            *grave,
            *unlikely(past),
            *_notes_on_gaps(gaps, coverage, calendar),
            *_thin_years(past),
            *_years_without_blinks(past),
            *notes,
        ),
    )


def _checked(table: pd.DataFrame | Table | None, schema: Schema, findings: Findings) -> Table | None:
    if isinstance(table, pd.DataFrame):
        return check_frame(table, schema, findings)
    return table and Table(table.columns, table.rows, table.source, findings, table.faulty)


def _stated_coverage(stated: Table, rows: pd.DataFrame, served: Served | None, renames: Table | None) -> pd.DataFrame:
    frame = stated.frame
    stated.reject(frame["observed_to"] < frame["observed_from"], "observed_to", "is before observed_from.")
    places = [name for level in LEVELS if level in rows for name in rows[level].unique()]
    places += list(served.table["place"]) if served else []
    stated.refer(
        "place", [*places, *(renames.frame["old_name"] if renames else ())], "a region, area or feeder of the log"
    )
    for level in LEVELS if renames else ():
        frame = frame.assign(place=renamed(frame["place"], frame["observed_from"], level, renames.frame))  # type: ignore[union-attr]
    return frame


def _with_shares(rows: pd.DataFrame, served: Served | None) -> pd.DataFrame:
    if served:
        total = rows["year"].map({year: served.total(year) for year in rows["year"].unique().tolist()})
        sustained = ~rows["momentary"]
        rows["saifi"] = rows["customers"] * sustained / total
        rows["saidi_min"] = rows["customer_min"] * sustained / total
        rows["maifi"] = rows["customers"] * ~sustained / total
        rows["maifi_e"] = rows["blinked"] / total
    return rows.drop(columns="blinked")


def _flag_major_events(
    rows: pd.DataFrame, covered: np.ndarray, customers_covered: "pd.Series[float]", basis: Basis, calendar: Calendar
) -> pd.DataFrame:
    """Adds major_event, and returns the thresholds. Every covered row sets them, in the period or out of it."""
    counted = covered & (basis.planned | ~rows["planned"])
    minutes = rows["saidi_min"] * counted if "saidi_min" in rows else 0.0 * counted
    daily = minutes.groupby(rows["day"]).sum().reindex(customers_covered.index, fill_value=0.0) / customers_covered
    thresholds = yearly_thresholds(daily, calendar)
    limit = thresholds["threshold_min"].reindex(calendar.year_of(daily.index)).to_numpy()
    rows["major_event"] = rows["day"].isin(daily.index[daily > limit * (1 + 1e-12)])
    return thresholds


def _gaps_within(gaps: pd.DataFrame, first: pd.Timestamp, last: pd.Timestamp) -> pd.DataFrame:
    gaps = gaps[(gaps["last_day"] >= first) & (gaps["first_day"] <= last)]
    gaps = gaps.assign(first_day=gaps["first_day"].clip(lower=first), last_day=gaps["last_day"].clip(upper=last))
    gaps.insert(4, "days", (gaps["last_day"] - gaps["first_day"] + DAY).dt.days)
    return gaps.reset_index(drop=True)


def _lost_rows(log: Log) -> list[str]:
    if log.share_lost < 0.05:
        return []
    return [f"{log.source}: {percent(log.share_lost)} of its outages could not be used, so the indices are too low."]


def _endless_rows(log: Log, rows: pd.DataFrame) -> list[str]:
    """A mistyped month or year in one end can outweigh all the rest."""
    endless = rows[rows["duration_min"] > 28 * 1440]
    if not (share := ratio(endless["customer_min"].sum(), rows["customer_min"].sum())) > 0.02:
        return []
    effect = f"make {percent(share)} of the customer-minutes. They are counted as they stand: check their ends"
    return [f"{log.source}: outages of over four weeks, in rows {rows_named(endless)}, {effect}."]


def _check_customers(log: Log, ledger: pd.DataFrame, served: Served, notes: list[str]) -> list[str]:
    """Refuse a number of customers served that cannot be that of this log. Returns the grave notes."""
    for level in (level for level in LEVELS if level in ledger and served.places(level)):
        pairs = ledger.groupby([level, "year"])["customers"].sum().drop(NOT_STATED, errors="ignore")
        unlisted = pairs[[name not in served.by_place(level, year).index for name, year in pairs.index]]
        if not len(names := unlisted.index.unique(level)):
            continue
        explained = _may_be_other_names(unlisted, pairs, served.places(level))
        share = unlisted.drop(names[explained], level=level).sum() / max(ledger["customers"].sum(), 1)
        finest = level == max((name for name in LEVELS if served.places(name)), key=LEVELS.index)
        if finest and not served.has_total and share > 0.01:
            total = served.total(int(ledger["year"].max()))
            raise InputError(
                Fault(
                    served.source,
                    f"has no row for {listing(map(quote, names[~explained]))}, which have {percent(share)} of the"
                    f" customers interrupted in {log.source}. Its total of {total:,.0f} would leave them out, and"
                    " overstate every index. Add their rows; or list them in old_names, if they are other names of"
                    " places that it has; or give the whole system's customers:\n  -p customers NUMBER",
                )
            )
        notes.append(f"{served.source} has no row for {listing(names)}, so they have no indices of their own.")
    if (yearly := ledger.groupby("year")["saifi"].sum().max()) > 1000:
        problem = f"gives a SAIFI of {yearly:,.0f} in one year, which no system has. Check the customers served."
        raise InputError(Fault(log.source, f"{problem} If its rows are single customers, name customer_id in columns."))
    crowded = ledger[ledger["saifi"] + ledger["maifi"] > 1]
    if crowded.empty:
        return []
    problem = f"more customers are interrupted than are served in rows {rows_named(crowded)}."
    if len(crowded) > max(len(ledger) / 4, 2):
        column = log.mapping["column"].loc[["customers"]].iloc[0]
        advice = (
            f"That is {count(len(crowded), 'row')}: correct the customers served, or name another column for customers."
        )
        raise InputError(Fault(log.source, f"{problem} {advice}", column=column))
    return [f"{log.source}: {problem} They are counted as they stand. Check those rows, and the customers served."]


def _may_be_other_names(unlisted: pd.Series, logged: pd.Series, listed: list[str]) -> np.ndarray:
    """Whether, for each unlisted name, a listed place has no row in the same years. Both are by place and year."""
    years = (
        pd.Series(unlisted.index.get_level_values(1)).groupby(unlisted.index.get_level_values(0), sort=False).agg(set)
    )
    used = pd.Series(logged.index.get_level_values(1)).groupby(logged.index.get_level_values(0)).agg(set)
    free = {name: used.get(name, set()) for name in listed}
    explained = {}
    for name in sorted(years.index, key=lambda name: -len(years[name])):
        other = next((other for other, own in free.items() if not own & years[name]), None)
        explained[name] = other is not None
        if other is not None:
            free[other] = free[other] | years[name]
    return years.index.map(explained).to_numpy(bool)


def _notes_on_basis(basis: Basis, ledger: pd.DataFrame, thresholds: pd.DataFrame) -> list[str]:
    notes = []
    if not basis.loss_of_supply and not ledger["loss_of_supply"].any():
        notes.append("No outage is known to be a loss of supply, so none is left out. Set loss_of_supply_causes.")
    if not basis.major_events and thresholds["threshold_min"].isna().all():
        notes.append("The log gives no threshold for a major event day, so no day is left out.")
    if (planned := has_cause(ledger, basis.only_causes) & ledger["planned"]).any() and not basis.planned:
        notes.append(
            f"{count(planned.sum(), 'row')} of the causes chosen are planned, and count only with include_planned."
        )
    return notes


def _thin_years(past: History) -> list[str]:
    """A year that was only partly filed leaves no silence to find, but has far fewer rows than most."""
    level = None
    if "region" in past.ledger:
        level = "region"
    elif "area" in past.ledger and past.ledger["area"].nunique() <= 12:
        level = "area"
    places = past.ledger[level] if level else pd.Series("The log", past.ledger.index)
    exposure = past.exposure(level, places.unique())
    rates = past.ledger.groupby([places, "year"]).size().unstack().reindex_like(exposure) / exposure.where(
        exposure > 0.5
    )
    notes = []
    for place, own in rates.drop(NOT_STATED, errors="ignore").iterrows():
        if own.count() >= 3 and own.median() >= 50 and len(thin := own[own < own.median() / 3]):
            years = listing(f"{rows:,.0f} rows a year in {past.calendar.name(year)}" for year, rows in thin.items())
            notes.append(
                f"{place} has {years},"
                f" against a median of {own.median():,.0f}. That is counted in full: if it was only partly filed, leave"
                " it out in log_coverage."
            )
    return notes


def _years_without_blinks(past: History) -> list[str]:
    blinks = past.ledger["momentary"].groupby(past.ledger["year"]).agg(["sum", "size"])
    usual = blinks["sum"].sum() / max(blinks.loc[blinks["sum"] > 0, "size"].sum(), 1)
    none = blinks.index[(blinks["sum"] == 0) & (usual * blinks["size"] >= 20)]
    if none.empty:
        return []
    years = listing(map(past.calendar.name, none))
    return [f"No momentary interruption is logged for {years}, so only the other years' MAIFI holds."]


def _notes_on_gaps(gaps: pd.DataFrame, coverage: Coverage, calendar: Calendar) -> list[str]:
    notes = []
    for (level, state), group in sorted(gaps.groupby(["level", "state"], sort=False), key=lambda each: each[0][1]):
        spans = pd.Series(
            [calendar.span(*ends) for ends in group[["first_day", "last_day"]].itertuples(index=False)], group.index
        )
        longest = group.groupby("place", sort=False)["days"].sum().sort_values(ascending=False, kind="stable").index
        each = [f"{place} for {listing(spans[group['place'] == place], 3)}" for place in longest[:4]]
        if len(longest) > 4:
            each.append(f"and {count(len(longest) - 4, f'other {level}')}")
        told = "; ".join(each)
        advice = ""
        if "silence" in set(group["known_from"]):
            advice = " If there were truly no outages, say so in log_coverage, or set find_gaps to false."
        if level == "whole log":
            notes.append(f"Records are missing for {listing(spans, 6)}. That time is left out of every rate.{advice}")
        elif state == "missing":
            most = f"At worst {percent(1 - coverage.customers_covered.min())} of the customers are missing."
            guess = ""
            if not coverage.sized_by_customers:
                guess = " Their customers are not known, and are judged from their outages."
            notes.append(
                f"Records are missing from {told}. Their time and customers are left out of every rate."
                f" {most}{guess}{advice}"
            )
        else:
            sources = group["known_from"].unique()
            others = [name.removeprefix("rows under ") for name in sources if name.startswith("rows under")]
            instead = f" Rows under {listing(others, 4)} take their place." if others else ""
            notes.append(f"Names not in use: {told}.{instead} If they are old names, list them in old_names.")
    return notes
