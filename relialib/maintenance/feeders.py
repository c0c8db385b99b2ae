"""The feeders table, and the model it defines: failure rate = a exp(-b M) + c."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from relialib.errors import Findings, listing, require, require_choice
from relialib.maintenance.pricing import check_event_costs
from relialib.study import Study, StudyLike, open_study
from relialib.tables.catalog.maintenance import FEEDERS
from relialib.tables.checking import check_frame
from relialib.tables.schema import Table

Floats = NDArray[np.float64]
Objective = str | Mapping[str, float]
# Each objective, and the name of its quantity in results.
QUANTITIES = {"cost": "cost_per_yr", "failure_rate": "failure_rate_per_yr", "saifi": "saifi", "saidi": "saidi_min"}
OBJECTIVES = tuple(QUANTITIES)


@dataclass(frozen=True)
class Model:
    """A checked feeders table as arrays. Each objective is the sum of weight x failure rate."""

    names: pd.Index
    a: Floats
    b: Floats
    c: Floats
    low: Floats
    high: Floats
    current: Floats
    per_event: Mapping[str, Floats]
    table: Table

    @classmethod
    def of(cls, feeders: "pd.DataFrame | Model") -> "Model":
        if isinstance(feeders, Model):
            return feeders
        findings = Findings()
        table = check_frame(feeders, FEEDERS, findings)
        if table is not None:
            _check_rows(table)
        findings.raise_faults()
        assert table is not None
        column = table.columns
        customers = dict(zip(column["feeder"], column["customers"], strict=True))  # once for all of a feeder's rows
        share = column["customers_per_event"] / sum(customers.values())
        weights = (column["cost_per_event"], np.ones(len(share)), share, share * column["restoration_min"])
        if (column["activity"] != "").any():
            names = table.frame.set_index(["feeder", "activity"]).index
        else:
            names = pd.Index(column["feeder"], object, name="feeder")
        return cls(
            names=names,
            a=column["a_per_yr"],
            b=column["b_yr_per_money"],
            c=column["nonpreventable_per_yr"],
            low=column["min_budget"],
            high=np.where(np.isnan(column["max_budget"]), np.inf, column["max_budget"]),
            current=column["current_budget"],
            per_event=dict(zip(OBJECTIVES, weights, strict=True)),
            table=table,
        )

    def rates(self, budgets: Any) -> Floats:
        return self.a * np.exp(-self.b * budgets) + self.c

    def totals(self, budgets: Floats) -> dict[str, float]:
        rates = self.rates(budgets)
        return {QUANTITIES[name]: float(weight @ rates) for name, weight in self.per_event.items()}

    def weights(self, objective: Objective) -> Floats:
        return np.sum(list(self.parts(objective).values()), axis=0)

    def parts(self, objective: Objective) -> dict[str, Floats]:
        """A blend weights each quantity as a fraction of its value with no maintenance, so that units do not matter."""
        if isinstance(objective, str):
            require_choice(objective, "objective", OBJECTIVES)
            unpriced = self.names[np.isnan(self.per_event[objective])]
            require(unpriced.empty, "feeders", f"the cost objective needs cost_per_event for {listing(unpriced)}.")
            return {objective: self.per_event[objective]}
        shares = np.array(list(objective.values()), dtype=float)
        sound = np.isfinite(shares).all() and (shares >= 0).all() and shares.sum() > 0
        require(sound, "objective", "a blend's weights must not be negative, and one must be above zero.")
        pure = {name: self.weights(name) for name, share in objective.items() if share}
        return {name: objective[name] / shares.sum() * w / (w @ self.rates(0.0) or 1.0) for name, w in pure.items()}

    def require_budget(self, budget: float) -> None:
        require(np.isfinite(budget) and budget >= 0, "budget", f"must be zero or more, not {budget}.")
        least = self.low.sum()
        most = self.high.sum()
        slack = 1e-12 * budget
        require(budget >= least - slack, "budget", f"{budget:,.2f} is less than the feeders' minimums, {least:,.2f}.")
        require(budget <= most + slack, "budget", f"{budget:,.2f} is more than the feeders' maximums, {most:,.2f}.")


def read_feeders(study: StudyLike) -> pd.DataFrame:
    """A study's feeders table, with any blank cost_per_event worked out from loads and damage functions."""
    findings = Findings()
    feeders = check_feeders(open_study(study), findings)
    findings.raise_faults()
    return feeders


def check_feeders(study: Study, findings: Findings, loads: pd.DataFrame | None = None) -> pd.DataFrame:
    """`loads`, with `kw` by feeder and sector, take the place of the peaks in feeder_loads."""
    table = study.table(FEEDERS, findings)
    if table is None:
        return pd.DataFrame()
    _check_rows(table)
    feeders = table.frame
    if "feeder_loads" in study:
        priced = check_event_costs(study, table, findings, loads)
        if priced is not None:
            from_loads = feeders["feeder"].map(priced["cost_per_event"])
            feeders = feeders.assign(cost_per_event=feeders["cost_per_event"].fillna(from_loads))
            table.reject(
                feeders["cost_per_event"].isna(), "cost_per_event", "is blank, and feeder_loads lacks the feeder."
            )
    for name in ("cost_per_event", "current_budget"):
        if feeders[name].notna().any() and not (name == "cost_per_event" and "feeder_loads" in study):
            table.reject(feeders[name].isna(), name, "is blank. Give it for every feeder or for none.")
    return feeders.reset_index(drop=True)


def _check_rows(table: Table) -> None:
    feeders = table.columns
    table.reject(feeders["min_budget"] > feeders["max_budget"], "min_budget", "{} is above max_budget.")
    crowded = feeders["customers_per_event"] > feeders["customers"]
    table.reject(crowded, "customers_per_event", "{} is more than the feeder's customers.")
    if len(set(feeders["feeder"])) < len(table.rows):
        differs = table.frame["customers"] != table.frame.groupby("feeder")["customers"].transform("first")
        table.reject(differs, "customers", "{} differs from the feeder's first row.")
    if len(table.rows) and (feeders["customers"] == 0).all():
        table.findings.fault(table.source, "is zero in every row. SAIFI and SAIDI need customers.", column="customers")


def with_bounds(feeders: pd.DataFrame, min_share: float | None = None, max_share: float | None = None) -> pd.DataFrame:
    """Hold each feeder between two multiples of its current budget, as well as within any bounds it has."""
    if min_share is None and max_share is None:
        return feeders
    model = Model.of(feeders)
    require(
        np.isfinite(model.current).all(), "feeders", "min_share and max_share need current_budget for every feeder."
    )
    low = np.maximum(model.low, model.current * (min_share or 0.0))
    high = model.high if max_share is None else np.minimum(model.high, model.current * max_share)
    require(
        (low <= high).all(), "min_share, max_share", f"leave no possible budget for {listing(model.names[low > high])}."
    )
    return feeders.assign(min_budget=low, max_budget=np.where(np.isinf(high), np.nan, high))
