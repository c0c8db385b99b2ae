"""The feeders table of a maintenance study: as given, or worked out from a log and a survey."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from relialib import feeder, maintenance, records
from relialib.cost import DamageFunction
from relialib.cost.damage import check_damage_functions
from relialib.cost.pricing import Pricing, read_pricing
from relialib.display import Displayed
from relialib.errors import Findings, InputError, listing, require
from relialib.fitting import rate_interval
from relialib.maintenance.curves import Curves, check_survey
from relialib.maintenance.feeders import check_feeders
from relialib.planning.calibration import calibrate
from relialib.planning.feeder_figures import (
    average_loads,
    network_figures,
    of_weight,
    plain_sizes,
    pooled_rates,
    pooled_shares,
    pooled_sizes,
)
from relialib.planning.matching import match_events
from relialib.planning.published import ByFeeder, Convention, convention_of
from relialib.planning.reconciliation import is_material
from relialib.records import History
from relialib.reuse import reused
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

        floor = table.pop("floor_per_yr")
        table = table.drop(columns=["recorded_per_yr", "modelled_per_yr", "residual_per_yr"])
        table = table.join(self.statistics.drop(columns="events"), on="feeder")
        if pricing := self.survey.pricing:
            table["cost_per_event"] = table["customers_per_event"] * pricing.per_customer(table["restoration_min"])
        activities = table.groupby("feeder")["feeder"].transform("size")
        table["nonpreventable_per_yr"] = table["nonpreventable_per_yr"] / activities + floor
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
    loads: pd.DataFrame | None  # `kw` by feeder and sector: the network's averages, or else peaks
    damage_functions: Mapping[str, DamageFunction]
    settings: Settings
    notes: tuple[str, ...]
    network: feeder.Network | None = None
    pricing: Pricing | None = None  # of the average customer, where loads have no damage functions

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

        They are the calibrated network's where it agrees with the log, which then gives only each activity's share of
        the faults. Elsewhere they are the log's. Both are pooled, except under the published convention.
        With a `base_year`, preventable events and sizes are that year's; the other events are averaged over all years.
        """
        findings = Findings()
        findings.notes += self.notes
        self._note_omissions(history, events, findings)
        customers = self._customers(history)
        logged = self._only_funded(events, findings)
        events = of_weight(events, history, customers, self._convention.least_share, findings)
        base_yr = self._base_exposure_yr(history)
        years = base_yr.sum(axis=1).rename_axis("feeder")
        in_base = events["year"].isin(base_yr.columns)
        rates = self._rates(events[in_base], years)
        all_years = history.exposure("feeder", self._feeders).sum(axis=1)
        rates[_NOT_PREVENTABLE] = self._rates(events, all_years)[_NOT_PREVENTABLE]
        sizes = self._sizes(events, in_base, customers, history.log.source, findings)

        if len(modelled := self._modelled(history, findings)):
            inside = self._funded(pooled_shares(events[~events["loss_of_supply"]], self._feeders, self.budgets))
            inside = inside.reindex(index=modelled.index, columns=rates.columns, fill_value=0.0)
            rates.loc[modelled.index] = inside.mul(modelled["faults_per_yr"], axis=0)
            sizes = pd.concat([modelled[sizes.columns], sizes.drop(modelled.index)]).reindex(self._feeders)

        statistics = sizes
        statistics.insert(0, "events", self._count(logged))
        statistics.insert(2, "nonpreventable_per_yr", rates.pop(_NOT_PREVENTABLE))
        if len(miscounted := self._miscounted(history)):
            statistics["unreconciled"] = statistics.index.isin(miscounted)
        return FeederRecord(rates, statistics, _causes(logged), tuple(findings.notes), years, self)

    def _rates(self, events: pd.DataFrame, years: ByFeeder) -> pd.DataFrame:
        """Events a year, by feeder and activity."""
        if not self._convention.pooled:
            counts = events.groupby(["feeder", "activity"]).size().unstack(fill_value=0)
            return self._funded(counts.reindex(self._feeders, fill_value=0).div(years, axis=0))
        activity = self.exposure["exposure_class"].map(self.answers.groupby("exposure_class")["activity"].first())
        length_km = self.exposure.groupby(["feeder", activity])["length_km"].sum().groupby("feeder").max()
        faults = pooled_rates(events, years, length_km.reindex(self._feeders))
        return self._funded(pooled_shares(events, self._feeders, self.budgets).mul(faults, axis=0))

    def _funded(self, rates: pd.DataFrame) -> pd.DataFrame:
        """With all that has no budget for its feeder and activity moved to the column of what is not preventable."""
        preventable = rates.drop(columns=_NOT_PREVENTABLE, errors="ignore")
        if (self.budgets["activity"] != "").all():
            has_budget = pd.crosstab(self.budgets["feeder"], self.budgets["activity"])
            preventable = preventable * has_budget.reindex_like(preventable).fillna(0)
        rest = (rates.sum(axis=1) - preventable.sum(axis=1)).clip(lower=0)
        return preventable.assign(**{_NOT_PREVENTABLE: rest})

    def _sizes(
        self, events: pd.DataFrame, in_base: "pd.Series[bool]", customers: ByFeeder, source: str, findings: Findings
    ) -> pd.DataFrame:
        """Each feeder's customers, and the size, duration and cost of its mean event in the log."""
        has_base_events = in_base.groupby(events["feeder"]).transform("any")
        sample = events[in_base | ~has_base_events]
        sample = sample.assign(minutes=sample["customer_min"] / sample["customers"])
        loads = self.loads if self.damage_functions else None
        if self._convention.pooled:
            return pooled_sizes(sample, customers, loads, self.damage_functions)
        if len(quiet := customers.index.difference(sample["feeder"])):
            assumption = "An event there is taken to interrupt the whole feeder for the mean time."
            findings.note(source, f"has no fault on {listing(quiet)}. {assumption}")
        return plain_sizes(sample, customers, loads, self.damage_functions)

    def _modelled(self, history: History, findings: Findings) -> pd.DataFrame:
        """The figures of the feeders that a calibrated network can speak for."""
        settings = self.settings
        if not (self.network and self._convention.uses_network and settings.calibrate and settings.base_year is None):
            return pd.DataFrame()
        try:
            calibration = calibrate(self.network, history, confidence=settings.confidence)
        except InputError:
            findings.note("sections", "cannot be calibrated by the log, so maintenance rests on the log alone.")
            return pd.DataFrame()
        findings.notes += calibration.notes
        figures = network_figures(calibration.network, self.damage_functions)
        others = self._feeders.difference(figures.index.difference(list(calibration.network.unreconciled)))
        if len(others):
            lack = f"has no model that agrees with the log for {listing(others)}"
            findings.note("sections", f"{lack}, so maintenance there rests on the log alone.")
        return figures.loc[self._feeders.difference(others)]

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


@reused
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

    network = feeder.read_network(opened) if SECTIONS.name in opened else None
    customers = network.view.load_points.groupby("feeder")["customers"].sum() if network else pd.Series(dtype=float)
    loads = None
    if given := opened.table(FEEDER_LOADS, findings, required=False):
        given.refer("feeder", budgets.frame["feeder"].unique(), "in budgets")
        loads = given.frame.rename(columns={"peak_kw": "kw"})
    if network and (loads is None or convention_of(opened.settings).uses_network):
        loads = average_loads(network, loads, findings)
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
        pricing=None if priced else read_pricing(opened),
        settings=opened.settings,
        notes=tuple(findings.notes),
        network=network,
    )


def _read_feeders(study: Study) -> MaintenanceData:
    findings = Findings()
    facts = _read_facts(study, findings)
    loads = None
    priced_twice = SECTIONS.name in study and FEEDER_LOADS.name in study and convention_of(study.settings).uses_network
    # Faults in feeder_loads are reported when the feeders are priced.
    if priced_twice and (given := study.table(FEEDER_LOADS, Findings())):
        loads = average_loads(feeder.read_network(study), given.frame.rename(columns={"peak_kw": "kw"}), findings)
    feeders = check_feeders(study, findings, loads)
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


def _causes(events: pd.DataFrame) -> pd.DataFrame:
    labelled = events.assign(activity=events["activity"].replace(_NOT_PREVENTABLE, "not preventable"))
    counts = labelled.groupby(["cause", "activity", "in_cause_map"]).size().rename("events")
    return counts.reset_index(["activity", "in_cause_map"]).sort_values("events", ascending=False, kind="stable")
