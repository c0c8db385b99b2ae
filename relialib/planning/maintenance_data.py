"""The feeders table of a maintenance study: as given, or worked out from a log and a survey."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from relialib import feeder, maintenance, records
from relialib.cost import DamageFunction
from relialib.cost.damage import check_damage_functions
from relialib.cost.methods import sectors_of
from relialib.display import Displayed
from relialib.errors import Findings, InputError, listing, require
from relialib.fitting import rate_interval
from relialib.indices import ratio
from relialib.labels import percent
from relialib.maintenance.curves import Curves, check_survey
from relialib.maintenance.feeders import check_feeders
from relialib.planning.matching import match_events
from relialib.planning.published import ByFeeder, Convention, convention_of
from relialib.planning.reconciliation import is_material
from relialib.records import History
from relialib.settings import Settings
from relialib.study import Study, StudyLike, open_study
from relialib.tables.catalog.feeder import DAMAGE_FUNCTIONS, SECTIONS
from relialib.tables.catalog.maintenance import (
    BUDGETS,
    CAUSE_MAP,
    EXPOSURE,
    FEEDER_FACTS,
    FEEDER_LOADS,
    FEEDERS,
    SURVEY,
)
from relialib.tables.checking import empty_table
from relialib.tables.schema import Table

_NOT_PREVENTABLE = ""  # the activity of an event that no maintenance prevents
_ANY_DETAIL = ""
_MOST_LEFT_OUT = 0.2  # of the customer-minutes: above that, small events are what there is to prevent


@dataclass(frozen=True)
class MaintenanceData(Displayed):
    feeders: pd.DataFrame
    revenue: ByFeeder = field(repr=False)  # where given
    notes: tuple[str, ...]
    causes: pd.DataFrame | None = field(default=None, repr=False)  # how each of the log's causes was classed
    statistics: pd.DataFrame | None = field(default=None, repr=False)
    curves: Curves | None = field(default=None, repr=False)

    def spending(self, allocation: maintenance.Allocation) -> pd.DataFrame:
        """The current and new budgets as shares of each feeder's revenue."""
        budgets = allocation.feeders[["current_budget", "budget"]].groupby("feeder").sum(min_count=1)
        table = budgets.join(self.revenue, how="inner")
        shares = table[budgets.columns].div(table["revenue_per_yr"], axis=0).add_suffix("_share")
        return table.join(shares).sort_values("budget_share", ascending=False, kind="stable")


@dataclass(frozen=True)
class FeederRecord(Displayed):
    """What a log says of each feeder that has a maintenance budget."""

    preventable: pd.DataFrame  # events a year, by feeder and activity
    statistics: pd.DataFrame = field(repr=False)
    causes: pd.DataFrame = field(repr=False)  # how each of the log's causes was classed
    notes: tuple[str, ...]
    years: ByFeeder = field(repr=False)  # on which `preventable` rests
    survey: "Survey" = field(repr=False)

    def with_curves(self, curves: Curves) -> MaintenanceData:
        """The feeders table for `maintenance.allocate`: each curve, with its range and its feeder's statistics."""
        table = curves.table.reset_index()
        # A curve's height is as uncertain as the count that it rests on; the survey lends it the weight of one event.
        events = table["recorded_per_yr"] * table["feeder"].map(self.years) + 1
        low, count, high = rate_interval(events, 1.0, confidence=self.survey.settings.confidence)
        table["a_per_yr_low"] = table["a_per_yr"] * np.minimum(low / count, 1)
        table["a_per_yr_high"] = table["a_per_yr"] * high / count

        table = table.drop(columns=["recorded_per_yr", "modelled_per_yr", "residual_per_yr"])
        table = table.join(self.statistics.drop(columns="events"), on="feeder")
        activities = table.groupby("feeder")["feeder"].transform("size")
        table["nonpreventable_per_yr"] /= activities
        return MaintenanceData(table, self.survey.revenue, self.notes, self.causes, self.statistics, curves)


@dataclass(frozen=True, repr=False)
class Survey(Displayed):
    """All that a study gives towards its maintenance curves, but for the log."""

    cause_map: pd.DataFrame
    answers: pd.DataFrame  # the survey table
    exposure: pd.DataFrame
    budgets: pd.DataFrame
    revenue: ByFeeder
    network_customers: ByFeeder  # for the feeders that customers_served lacks
    loads: pd.DataFrame | None  # `kw` by feeder and sector: peak from feeder_loads, or else average from the network
    damage_functions: Mapping[str, DamageFunction]
    settings: Settings
    notes: tuple[str, ...]
    network: feeder.Network | None = None

    def __repr__(self) -> str:
        return f"Survey({len(self.answers):,} answers, {len(self._feeders):,} feeders)"

    @property
    def curve_fit(self) -> str:
        """The `method` for `maintenance.fit_curves` that the study's settings and convention ask for."""
        return self._convention.curve_fit

    @property
    def epsilon(self) -> float:
        return self.settings.epsilon

    def classify(self, history: History) -> pd.DataFrame:
        """The faults on the feeders in `budgets`, each with the `activity` that prevents it, or "" if none does.

        A row of `cause_map` for the cause and its detail comes before one for the cause alone. `in_cause_map` says
        whether there was either.
        """
        faults = self.with_activities(history)
        events = faults[faults["feeder"].isin(self._feeders)]
        require(len(events), history.log.source, "has no fault on any feeder in budgets. Make the names agree.")
        return events

    def with_activities(self, history: History) -> pd.DataFrame:
        """The same for every fault of the log, on whatever feeder."""
        _require_columns(history)
        events = history.faults.assign(cause_detail=history.faults.get("cause_detail", _ANY_DETAIL))
        rows = self.cause_map[["cause", "detail", "activity"]].itertuples(index=False)
        known = {(cause.casefold(), detail.casefold()): activity for cause, detail, activity in rows}
        logged = zip(events["cause"].str.casefold(), events["cause_detail"].str.casefold(), strict=True)
        found = [known.get((cause, detail), known.get((cause, _ANY_DETAIL))) for cause, detail in logged]
        return events.assign(
            activity=[activity or _NOT_PREVENTABLE for activity in found],
            in_cause_map=[activity is not None for activity in found],
        )

    def feeder_record(self, history: History, events: pd.DataFrame) -> FeederRecord:
        """Each feeder's rates, and the size of its events, from the table of `classify`, which may be edited first.

        With a `base_year`, preventable events and sizes are that year's; the other events are averaged over all years.
        """
        findings = Findings()
        findings.notes += self.notes
        self._note_omissions(history, events, findings)
        customers = self._customers(history)
        logged = self._only_funded(events, findings)
        events = _of_weight(logged, history, customers, self._convention.least_share, findings)
        base_yr = self._base_exposure_yr(history)
        years = base_yr.sum(axis=1).rename_axis("feeder")
        in_base = events["year"].isin(base_yr.columns)
        is_preventable = events["activity"] != _NOT_PREVENTABLE

        counts = events[in_base & is_preventable].groupby(["feeder", "activity"]).size().unstack(fill_value=0)
        preventable = counts.reindex(self._feeders, fill_value=0).div(years, axis=0)

        all_years = history.exposure("feeder", self._feeders).sum(axis=1)
        sample = _sample_of_events(events, in_base, customers, history.log.source, findings)
        statistics = pd.DataFrame({"events": self._count(logged), "customers": customers})
        statistics["nonpreventable_per_yr"] = self._count(events[~is_preventable]) / all_years
        statistics["customers_per_event"] = sample.groupby("feeder")["customers"].mean().clip(upper=customers)
        statistics["restoration_min"] = self._convention.restoration_min(sample, statistics["customers_per_event"])
        if self.loads is not None and self.damage_functions:
            statistics["cost_per_event"] = _cost_per_event(sample, customers, self.loads, self.damage_functions)
        if len(miscounted := self._miscounted(history)):
            statistics["unreconciled"] = statistics.index.isin(miscounted)
        return FeederRecord(preventable, statistics, _causes(logged), tuple(findings.notes), years, self)

    @property
    def _convention(self) -> Convention:
        return convention_of(self.settings)

    @property
    def _feeders(self) -> pd.Index:
        return pd.Index(self.budgets["feeder"].unique(), name="feeder")

    def _count(self, events: pd.DataFrame) -> "pd.Series[int]":
        return events.groupby("feeder").size().reindex(self._feeders, fill_value=0)

    def _note_omissions(self, history: History, events: pd.DataFrame, findings: Findings) -> None:
        logged = history.faults["feeder"]
        strangers = logged[~logged.isin(self._feeders)]
        if len(strangers):
            names = listing(strangers.unique())
            findings.note("budgets", f"has no row for {names}, so {len(strangers)} events are left out.")
        unlisted = events.loc[~events["in_cause_map"] & (events["activity"] == _NOT_PREVENTABLE), "cause"]
        if len(unlisted):
            findings.note("cause_map", f"does not list {listing(unlisted.unique())}, which count as not preventable.")

    def _only_funded(self, events: pd.DataFrame, findings: Findings) -> pd.DataFrame:
        """Where budgets are split by activity, an event is preventable only if its activity has one on its feeder."""
        if (self.budgets["activity"] == "").any():
            return events
        key = ["feeder", "activity"]
        funded = pd.MultiIndex.from_frame(events[key]).isin(pd.MultiIndex.from_frame(self.budgets[key]))
        orphans = ~funded & (events["activity"] != _NOT_PREVENTABLE)
        if orphans.any():
            lack = f"{orphans.sum()} preventable events have no budget for their feeder and activity"
            findings.note("budgets", f"{lack}, so count as not preventable.")
        return events.assign(activity=events["activity"].mask(orphans, _NOT_PREVENTABLE))

    def _customers(self, history: History) -> ByFeeder:
        served = history.customers_of("feeder", history.rows["year"].max())
        customers = served.reindex(self._feeders).fillna(self.network_customers)
        missing = customers.index[customers.isna()]
        require(missing.empty, "customers_served", f"needs a row for each of {listing(missing)}.")
        return customers

    def _miscounted(self, history: History) -> pd.Index:
        """The feeders whose customers only the network gives, and whose logged outages are of other sizes."""
        unlisted = self._feeders.difference(history.customers_of("feeder", history.rows["year"].max()).index)
        if self.network and len(unlisted) and self.settings.calibrate:
            with suppress(InputError):  # the notebooks on the network report it
                size_ratio = match_events(self.network, history).feeders["size_ratio"]
                return unlisted.intersection(size_ratio.index[is_material(size_ratio, 1.0)])
        return unlisted[:0]

    def _base_exposure_yr(self, history: History) -> pd.DataFrame:
        """How much of each year the log covers, by feeder: for the base year, or else for every year."""
        exposure_yr = history.exposure("feeder", self._feeders)
        base_year = self.settings.base_year
        if base_year is not None:
            covered = listing(exposure_yr.columns, 20)
            require(base_year in exposure_yr, "base_year", f"{base_year} is outside the log, which covers {covered}.")
            exposure_yr = exposure_yr[[base_year]]
        uncovered = self._feeders[exposure_yr.sum(axis=1) == 0]
        require(
            uncovered.empty,
            "budgets",
            f"the log does not cover {listing(uncovered)} in the period, so they have no curves. Remove their rows,"
            " or give the days that it does cover in log_coverage.",
        )
        return exposure_yr


def read_maintenance(study: StudyLike, *, history: History | None = None) -> MaintenanceData:
    """A `feeders` table is used as it is.

    Without one, the study needs a log, cause_map, survey, exposure and budgets. The steps are then `read_survey`,
    `Survey.classify`, `Survey.feeder_record`, `maintenance.fit_curves` and `FeederRecord.with_curves`.
    """
    opened = open_study(study)
    if FEEDERS.name in opened or SURVEY.name not in opened:
        return _read_feeders(opened)
    findings = Findings()
    with findings.gathering():
        survey = read_survey(opened)
    with findings.gathering():
        history = history or records.read_history(opened)
        _require_columns(history)
    findings.raise_faults()
    assert history

    record = survey.feeder_record(history, survey.classify(history))
    tables = (record.preventable, survey.answers, survey.exposure, survey.budgets)
    return record.with_curves(maintenance.fit_curves(*tables, method=survey.curve_fit, epsilon=survey.epsilon))


def read_survey(study: StudyLike) -> Survey:
    """Read and check a study's cause_map, survey, exposure and budgets, and what it has of loads and their costs."""
    opened = open_study(study)
    findings = Findings()
    facts = _read_facts(opened, findings)
    schemas = (CAUSE_MAP, SURVEY, EXPOSURE, BUDGETS)
    cause_map, answers, exposure, budgets = (opened.table(schema, findings) for schema in schemas)
    check_survey(answers, exposure, budgets)
    if cause_map and answers and budgets:
        cause_map.refer("activity", answers.frame["activity"], "in survey")
        facts.refer("feeder", budgets.frame["feeder"], "in budgets")
    findings.raise_faults()
    assert cause_map and answers and exposure and budgets

    customers = pd.Series(dtype=float)
    loads = None
    network = feeder.read_network(opened) if SECTIONS.name in opened else None
    if network:
        loads = network.view.load_points.rename(columns={"average_kw": "kw"})
        customers = loads.groupby("feeder")["customers"].sum()
    if given := opened.table(FEEDER_LOADS, findings, required=False):
        given.refer("feeder", budgets.frame["feeder"].unique(), "in budgets")
        loads = given.frame.rename(columns={"peak_kw": "kw"})
    priced = loads is not None and DAMAGE_FUNCTIONS.name in opened
    functions = check_damage_functions(opened, findings) if priced else {}
    findings.raise_faults()
    return Survey(
        cause_map=cause_map.frame,
        answers=answers.frame,
        exposure=exposure.frame,
        budgets=budgets.frame,
        revenue=_revenue(facts),
        network_customers=customers,
        loads=loads,
        damage_functions=functions,
        settings=opened.settings,
        notes=tuple(findings.notes),
        network=network,
    )


def _read_feeders(study: Study) -> MaintenanceData:
    findings = Findings()
    facts = _read_facts(study, findings)
    feeders = check_feeders(study, findings)
    if len(feeders):
        facts.refer("feeder", feeders["feeder"], "in feeders")
    findings.raise_faults()
    return MaintenanceData(feeders, _revenue(facts), tuple(findings.notes))


def _read_facts(study: Study, findings: Findings) -> Table:
    return study.table(FEEDER_FACTS, findings, required=False) or empty_table(FEEDER_FACTS, findings)


def _revenue(facts: Table) -> ByFeeder:
    return facts.frame.set_index("feeder")["revenue_per_yr"].dropna()


def _require_columns(history: History) -> None:
    complete = {"feeder", "cause"} <= set(history.rows) and history.served
    require(complete, history.log.source, "needs columns of feeders, causes and customers to give maintenance curves.")


def _of_weight(
    events: pd.DataFrame, history: History, customers: ByFeeder, least_share: float, findings: Findings
) -> pd.DataFrame:
    """The events at today's customers, less the tiny ones.

    The curves count events and price each at its feeder's mean, so a service call would pass for an average fault.
    """
    growth = history.growth(events)
    events = events.assign(customers=events["customers"] * growth, customer_min=events["customer_min"] * growth)
    tiny = events["customers"] < least_share * events["feeder"].map(customers)
    share = events.loc[tiny, "customer_min"].sum() / events["customer_min"].sum()
    if not tiny.any() or share > _MOST_LEFT_OUT:
        return events
    findings.note(
        history.log.source,
        f"{tiny.sum():,} tiny events are left out of the maintenance curves. Each reached under"
        f" {percent(least_share)} of its feeder's customers, and together they hold {percent(share)} of the minutes.",
    )
    return events[~tiny]


def _causes(events: pd.DataFrame) -> pd.DataFrame:
    labelled = events.assign(activity=events["activity"].replace(_NOT_PREVENTABLE, "not preventable"))
    counts = labelled.groupby(["cause", "activity", "in_cause_map"]).size().rename("events")
    return counts.reset_index(["activity", "in_cause_map"]).sort_values("events", ascending=False, kind="stable")


def _sample_of_events(
    events: pd.DataFrame, in_base: "pd.Series[bool]", customers: ByFeeder, source: str, findings: Findings
) -> pd.DataFrame:
    """The events that show how large and how long an outage is, with at least one for each feeder.

    A feeder with no event in the base year uses its other years, and one with none at all a typical duration.
    """
    has_base_events = in_base.groupby(events["feeder"]).transform("any")
    sample = events[in_base | ~has_base_events]
    sample = sample.assign(minutes=sample["customer_min"] / sample["customers"])
    quiet = customers.index.difference(sample["feeder"])
    if quiet.empty:
        return sample
    assumption = "An event there is taken to interrupt the whole feeder for the mean time."
    findings.note(source, f"has no fault on {listing(quiet)}. {assumption}")
    typical = pd.DataFrame({"feeder": quiet, "customers": customers[quiet].to_numpy()})
    typical["minutes"] = sample["minutes"].mean()
    typical["customer_min"] = typical["customers"] * typical["minutes"]
    return pd.concat([sample, typical], ignore_index=True)


def _cost_per_event(
    events: pd.DataFrame, customers: ByFeeder, loads: pd.DataFrame, functions: Mapping[str, DamageFunction]
) -> ByFeeder:
    """An event costs what its duration would cost the whole feeder, times the share of the customers interrupted."""
    by_sector = loads.groupby(["feeder", sectors_of(loads, functions)])["kw"].sum().unstack(fill_value=0.0)
    unloaded = customers.index.difference(by_sector.index)
    require(unloaded.empty, "feeder_loads", f"no load is given for {listing(unloaded)}.")
    load_kw = by_sector.reindex(events["feeder"])
    whole_feeder = sum(load_kw[sector].to_numpy() * functions[sector](events["minutes"]) for sector in load_kw)
    share = ratio(events["customers"], events["feeder"].map(customers))
    return pd.Series(whole_feeder * share).groupby(events["feeder"].to_numpy()).mean()
