"""A study's records, from its log or from its tables of samples."""

import inspect
from typing import Any

import numpy as np
import pandas as pd

from relialib.errors import Findings, listing
from relialib.records.learning.samples import Samples
from relialib.records.learning.sampling import samples_from_history
from relialib.records.ledger.counting import history
from relialib.records.ledger.history import History
from relialib.records.ledger.names import NOT_STATED
from relialib.records.ledger.served import ASK_FOR_CUSTOMERS, Served, check_served, common_era
from relialib.records.reading.log import read_log
from relialib.reuse import reused
from relialib.settings import Settings
from relialib.study import Study, StudyLike, open_study
from relialib.tables.catalog import LOG
from relialib.tables.catalog.maintenance import FEEDER_FACTS
from relialib.tables.catalog.records import (
    CUSTOMERS_SERVED,
    LOG_COVERAGE,
    OLD_NAMES,
    OUTAGE_DURATIONS,
    RECORDED_INDICES,
    SAMPLE_SECTIONS,
    TIMES_TO_FAILURE,
    YEARLY_EVENTS,
)
from relialib.tables.checking import empty_table
from relialib.tables.schema import Table

_HISTORY_SETTINGS = set(inspect.signature(history).parameters) & set(Settings.model_fields) - {"customers"}


@reused
def read_history(study: StudyLike, **settings: Any) -> History:
    """A study's log, counted with the study's settings."""
    opened = open_study(study, **settings)
    findings = Findings()
    with findings.gathering():
        log = read_log(opened)
    served = check_served(opened, findings)
    stated, renames, facts = (
        opened.table(s, findings, required=False) for s in (LOG_COVERAGE, OLD_NAMES, FEEDER_FACTS)
    )
    findings.raise_faults()
    began = facts.frame.set_index("feeder")["energised_on"].dropna().to_dict() if facts else None
    options = opened.settings.model_dump(include=_HISTORY_SETTINGS)
    return history(log, served, **options, log_coverage=stated, old_names=renames, energised_on=began)


@reused
def read_samples(study: StudyLike, *, history: History | None = None, **settings: Any) -> Samples:
    """From the tables of samples if the study has them, or else from its log. Pass `history` if it is already read."""
    opened = open_study(study, **settings)
    findings = Findings()
    if LOG in opened and OUTAGE_DURATIONS.name not in opened:
        listed = opened.table(SAMPLE_SECTIONS, findings, required=False)
        with findings.gathering():
            history = history or read_history(opened)
        findings.raise_faults()
        assert history
        return samples_from_history(history, listed.frame if listed else None, opened.settings.section)
    sections, durations = (opened.table(schema, findings) for schema in (SAMPLE_SECTIONS, OUTAGE_DURATIONS))
    ttf, counts, recorded = (
        opened.table(schema, findings, required=False) or empty_table(schema, findings)
        for schema in (TIMES_TO_FAILURE, YEARLY_EVENTS, RECORDED_INDICES)
    )
    served = check_served(opened, findings)
    if served is None and CUSTOMERS_SERVED.name not in opened:
        findings.fault(opened.path.name, ASK_FOR_CUSTOMERS)
    if sections:
        for table in filter(None, (durations, ttf, counts)):
            table.refer("section", sections.frame["section"], "in sample_sections")
        exposure_yr = _exposure(opened, sections, counts.frame)
        if served:
            crowded = sections.frame["customers_interrupted"] > served.in_year(9999)[""]
            sections.reject(crowded, "customers_interrupted", "{} is more than the customers served.")
    findings.raise_faults()
    assert sections and durations and served
    listed = sections.frame.assign(exposure_yr=exposure_yr)
    return _assemble(listed, ttf.frame, durations.frame, counts.frame, recorded.frame, served, findings.notes)


def _exposure(study: Study, sections: Table, counts: pd.DataFrame) -> "pd.Series[float]":
    frame = sections.frame
    settings = study.settings
    opens = frame["observed_from"].fillna(pd.Timestamp(settings.period_start))
    closes = frame["observed_to"].fillna(pd.Timestamp(settings.period_end))
    from_dates = ((closes - opens).dt.days + 1) / 365.25
    from_counts = frame["section"].map(counts.groupby("section").size()).astype(float)
    exposure = frame["exposure_yr"].fillna(from_dates).fillna(from_counts)
    advice = "Give it, or the section's yearly_events, or period_start and period_end."
    sections.reject(exposure.isna(), "exposure_yr", f"is blank, so the rate cannot be found. {advice}")
    sections.reject(exposure <= 0, "observed_to", "is before observed_from.")
    return exposure


def _assemble(
    sections: pd.DataFrame,
    ttf: pd.DataFrame,
    durations: pd.DataFrame,
    yearly_events: pd.DataFrame,
    recorded: pd.DataFrame,
    served: Served,
    notes: list[str],
) -> Samples:
    sections = sections.set_index("section").drop(columns=["observed_from", "observed_to"])
    yearly_events, recorded = (t.assign(year=common_era(t["year"]).astype(int)) for t in (yearly_events, recorded))
    customers = served.in_year(9999)
    sampled = durations.groupby("section").size().reindex(sections.index, fill_value=0)
    counts = yearly_events.pivot_table("events", "section", "year", "sum").reindex(sections.index)
    events = counts.sum(axis=1, min_count=1).astype(float).fillna(sampled).astype(int)
    if (events != sampled).any():
        notes.append(
            f"yearly_events and outage_durations count differently for {listing(sections.index[events != sampled])}."
            " Rates use yearly_events."
        )
    share = sections["customers_interrupted"] / customers[""]
    sections = sections.assign(
        feeder=sections["feeder"].where(sections["feeder"] != "", NOT_STATED), share=share, events=events
    )
    sections = sections[
        ["feeder", "customers_interrupted", "share", "events", "exposure_yr", "ttf_decision", "duration_decision"]
    ]
    durations = durations.rename(columns={"duration_min": "value"}).reset_index(drop=True)
    durations = durations.assign(weight=durations["section"].map(share), mean_min=durations["value"], cause=NOT_STATED)

    exposure = counts.notna().astype(float)
    counts = counts.fillna(0).astype(int)
    squared = durations["value"] ** 2
    second_moment = squared.groupby(durations["section"]).mean().reindex(sections.index).fillna(squared.mean())
    yearly = pd.DataFrame({"events": counts.sum(), "saifi": share @ counts}, dtype=float)
    if len(recorded):
        yearly = yearly.drop(columns="saifi").join(recorded.set_index("year"), how="outer")
    # The variance of a year's total is the sum of its events' squared contributions.
    rates = counts.T.reindex(yearly.index).fillna(events / sections["exposure_yr"])
    squares = {"events": np.ones(len(share)), "saifi": share**2, "saidi_min": share**2 * second_moment}
    variances = {f"{name}_squares": rates @ squares[name] for name in yearly}
    yearly = yearly.assign(exposure_yr=1.0, **variances).rename_axis("year")
    ttf = ttf.rename(columns={"ttf_yr": "value"}).reset_index(drop=True)
    return Samples(sections, ttf, durations, counts, exposure, yearly, customers.drop("") / customers[""], tuple(notes))
