"""Failure rate against budget, from recorded events and a survey of maintenance staff."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from relialib.display import Displayed
from relialib.errors import Findings, require, require_choice
from relialib.indices import ratio
from relialib.maintenance.feeders import Floats
from relialib.tables.catalog.maintenance import BUDGETS, EXPOSURE, SURVEY
from relialib.tables.checking import check_frame
from relialib.tables.schema import Table

_LEAST_WEIGHED = 0.2  # of today's events: a smaller answer weighs no more in a fit than this one


@dataclass(frozen=True)
class Curves(Displayed):
    """By feeder, and by activity if the budgets are: a exp(-b M) + floor. The residual is its miss today."""

    # a_per_yr, b_yr_per_money, floor_per_yr, current_budget, recorded_per_yr, modelled_per_yr, residual_per_yr
    table: pd.DataFrame
    points: pd.DataFrame  # the events a year that the survey implies, with a column for each budget multiple

    @property
    def misses(self) -> pd.DataFrame:
        """The curves less the `points`."""
        table = self.table
        falls = np.exp(-np.outer(table["b_yr_per_money"] * table["current_budget"], self.points.columns))
        return table[["a_per_yr"]].to_numpy() * falls + table[["floor_per_yr"]].to_numpy() - self.points


def fit_curves(
    events: pd.DataFrame,
    survey: pd.DataFrame,
    exposure: pd.DataFrame,
    budgets: pd.DataFrame,
    *,
    method: str = "direct",
    epsilon: float = 0.001,
) -> Curves:
    """`events` has preventable events a year, with a row for each feeder and a column for each activity.

    `direct`: at s times the budget a feeder has its events x multiple(s), averaged over its classes. The curve
    a exp(-b M) + floor passes through today's point, and has the least squared relative misses at the others.
    `log`, the published way: it has max(0, events + sum over classes of km x events per km x (multiple(s) - 1)). A line
    is fitted to the logarithms, with `epsilon` for a zero; it can be ruled by that arbitrary number.
    """
    require_choice(method, "method", ("direct", "log"))
    findings = Findings()
    tables = [
        check_frame(frame, schema, findings)
        for frame, schema in ((survey, SURVEY), (exposure, EXPOSURE), (budgets, BUDGETS))
    ]
    check_survey(*tables)
    findings.raise_faults()
    survey, exposure, budgets = (table.frame for table in tables if table)
    feeders = pd.Index(budgets["feeder"].unique(), name="feeder")
    classes = survey.groupby("exposure_class").first()
    unknown = [*events.index.difference(feeders), *events.columns.difference(classes["activity"])]
    sound = not unknown and (events >= 0).all(axis=None)
    require(sound, "events", f"must be zero or more, for known feeders and activities: {unknown}.")
    events = events.reindex(index=feeders, columns=classes["activity"].unique(), fill_value=0.0)
    points = (_scaled_points if method == "direct" else _added_points)(events, survey, exposure)
    if (budgets["activity"] == "").all():
        points = points.groupby("feeder").sum()
        current = budgets.set_index("feeder")["current_budget"]
    else:
        current = budgets.set_index(["feeder", "activity"])["current_budget"]
    points = points.loc[current.index]
    s, y = points.columns.to_numpy(float), points.to_numpy()
    a, decay, floor = _direct(s, y) if method == "direct" else _logarithmic(s, np.where(y > 0, y, epsilon))
    table = pd.DataFrame(
        {"a_per_yr": a, "b_yr_per_money": decay / current, "floor_per_yr": floor, "current_budget": current}
    )
    table["recorded_per_yr"] = points[1.0]
    table["modelled_per_yr"] = a * np.exp(-decay) + floor
    miss = table["modelled_per_yr"] - table["recorded_per_yr"]
    return Curves(table.assign(residual_per_yr=miss.round(12) + 0.0), points)


def _scaled_points(events: pd.DataFrame, survey: pd.DataFrame, exposure: pd.DataFrame) -> pd.DataFrame:
    shares = class_shares(events.sum(), survey, exposure).set_index(["feeder", "activity"])
    change = multiples_by_class(survey).loc[shares["exposure_class"]].set_axis(shares.index) - 1
    change = change.mul(shares["share"].to_numpy(), axis=0).groupby(["feeder", "activity"]).sum()
    today = events.rename_axis(columns="activity").unstack().swaplevel()
    return (1 + change.reindex(today.index, fill_value=0.0)).clip(lower=0).mul(today, axis=0)


def _added_points(events: pd.DataFrame, survey: pd.DataFrame, exposure: pd.DataFrame) -> pd.DataFrame:
    classes = survey.groupby("exposure_class").first()
    change = multiples_by_class(survey) - 1
    km = exposure.pivot_table("length_km", "feeder", "exposure_class")
    km = km.reindex(index=events.index, columns=classes.index).fillna(0.0)
    by_length = ratio(classes["activity"].map(events.sum()), km.sum().groupby(classes["activity"]).transform("sum"))
    stated = classes["class_events_per_yr"]
    per_km = np.nan_to_num(np.where(stated.isna(), by_length, ratio(stated, km.sum())))
    parts = {
        activity: ((km * per_km)[members] @ change.loc[members]).add(events[activity], axis=0).clip(lower=0)
        for activity, members in classes.groupby("activity").groups.items()
    }
    return pd.concat(parts, names=["activity"]).swaplevel()


def multiples_by_class(survey: pd.DataFrame, column: str = "events_multiple") -> pd.DataFrame:
    """A row for each class and a column for each budget multiple, today's among them."""
    table = survey.set_index(["exposure_class", "budget_multiple"])[column].unstack().astype(float)
    table[1.0] = 1.0
    return table.sort_index(axis=1)


def class_shares(events_per_yr: "pd.Series[float]", survey: pd.DataFrame, exposure: pd.DataFrame) -> pd.DataFrame:
    """The `share` of a feeder's events under an activity that lie in each class, from all the events by activity."""
    classes = survey.groupby("exposure_class")[["activity", "class_events_per_yr"]].first()
    rows = exposure[exposure["length_km"] > 0].join(classes, on="exposure_class")
    class_km, activity_km = (rows.groupby(key)["length_km"].transform("sum") for key in ("exposure_class", "activity"))
    by_length = rows["activity"].map(events_per_yr).fillna(0.0).clip(lower=1e-9) / activity_km
    events = rows["length_km"] * (rows["class_events_per_yr"] / class_km).fillna(by_length)
    rows["share"] = events / events.groupby([rows["feeder"], rows["activity"]]).transform("sum")
    return rows.loc[rows["share"] > 0, ["feeder", "activity", "exposure_class", "share"]]


def check_survey(survey: Table | None, exposure: Table | None, budgets: Table | None) -> None:
    if survey:
        rows = survey.frame
        groups = rows.groupby("exposure_class")
        differs = rows["activity"] != groups["activity"].transform("first")
        survey.reject(differs, "activity", "{} differs from the class's first row.")
        asked = rows["budget_multiple"] != 1
        survey.reject(~asked & (rows["events_multiple"] != 1), "events_multiple", "{} must be 1 at the current budget.")
        questions = max(rows.loc[asked, "budget_multiple"].nunique(), 1)
        answers = asked.groupby(rows["exposure_class"]).transform("sum")
        short = (answers < questions) & ~rows["exposure_class"].duplicated()
        survey.reject(short, "exposure_class", "{} needs a row for every budget_multiple in the survey.")
    if budgets and (budgets.frame["activity"] != "").any():
        budgets.reject(budgets.frame["activity"] == "", "activity", "is blank. Give it in every row or in none.")
    if survey and exposure and budgets:
        exposure.refer("exposure_class", survey.frame["exposure_class"], "in survey")
        exposure.refer("feeder", budgets.frame["feeder"], "in budgets")
        budgets.refer("activity", survey.frame["activity"], "in survey")
        budgets.refer("feeder", exposure.frame["feeder"], "in exposure")


def _logarithmic(s: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    slope, intercept = np.polyfit(s, np.log(y).T, 1)
    return np.exp(intercept), np.maximum(-slope, 0.0), np.zeros(len(y))


def _direct(s: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """Over today's events, the curve is 1 + h (exp(-k (s - 1)) - 1), where h is the share that money can prevent.

    For a given decay k the best h has a closed form, which leaves a search in one variable. A grid that closes in on
    the best decay fits all rows at once, ten times as fast as SciPy's optimisers.
    """
    today = y[:, s == 1]
    multiples = np.nan_to_num(ratio(y, today), nan=1.0)
    weights = 1 / np.maximum(multiples, _LEAST_WEIGHED)[:, None]
    changes = weights * (multiples[:, None] - 1)
    decay = np.full(len(y), 5.0)
    reach = 5.0
    rows = np.arange(len(y))
    for _ in range(9):
        trials = np.clip(decay[:, None] + reach * np.linspace(-1, 1, 21), 0, 10)
        shapes = weights * np.expm1(-trials[..., None] * (s - 1))
        shares = np.nan_to_num(ratio((shapes * changes).sum(axis=-1), (shapes**2).sum(axis=-1))).clip(0, 1)
        # One answer cannot fix both h and k. Of the curves that fit alike, the gentlest is taken.
        best = (((shares[..., None] * shapes - changes) ** 2).sum(axis=-1) + 1e-9 * trials).argmin(axis=1)
        decay = trials[rows, best]
        reach = reach / 10
    preventable = today[:, 0] * shares[rows, best]
    return preventable * np.exp(decay), decay, today[:, 0] - preventable
