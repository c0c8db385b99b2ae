"""The calibrated model, and what lies outside it, set against the log."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from relialib import feeder
from relialib.feeder import Network
from relialib.labels import number, percent
from relialib.planning.matching import LOSS_OF_SUPPLY, Matching
from relialib.planning.names import UNKNOWN
from relialib.planning.waits import PARTS, waits_h

AGREES, NOT_OBSERVED = "agrees", "not observed"
_INDICES = ["saifi", "saidi_min", "maifi"]
_AMOUNTS = ["customers", "customer_min"]
_SIGNIFICANCE = 0.05  # for all the feeders together
_MATERIAL = 1.25  # a smaller ratio is let pass, however sure
_SCATTER = 1.5  # the mean square of a time, over the square of its mean
_MOST_OUTSIDE = 1 / 3  # of a feeder's customer-minutes


def compare(matched: Matching, calibrated: Network) -> pd.DataFrame:
    """Faults on all days, by the log's momentary limit, over the network's own customers."""
    before = _fault_indices(matched.network, matched.history.momentary_min)
    after = _fault_indices(calibrated, matched.history.momentary_min)
    customers = before["customers"]
    years = matched.feeders["years"].where(matched.feeders["years"] > 0)
    totals = matched.events.groupby("feeder")[_AMOUNTS].sum().reindex(years.index, fill_value=0)
    recorded = totals.set_axis(_INDICES[:2], axis=1).assign(maifi=matched.feeders["blinks"]).div(years, axis=0)
    amounts = {
        "recorded": recorded,
        "generic": before[_INDICES].mul(customers, axis=0),
        "calibrated": after[_INDICES].mul(customers, axis=0),
    }
    columns = {f"{name}_{index}": amounts[name][index] for index in _INDICES for name in amounts}
    totals = pd.DataFrame(columns).reindex(customers.index)
    by_feeder = totals.div(customers.where(customers > 0), axis=0)
    # A feeder that the log does not cover has no record, and is left out of the recorded whole.
    customers_covered = totals.notna().astype(float).T @ customers
    whole = (totals.sum() / customers_covered).to_frame("all feeders").T
    return pd.concat([whole, by_feeder]).rename_axis("feeder")


def without_planned_work(network: Network, **options: Any) -> Network:
    blank = {f"planned_rate_per_yr{end}": np.nan for end in ("", "_low", "_high")}
    return network.replace(component_types=network.component_types.assign(**blank), **options)


def _fault_indices(network: Network, momentary_min: float) -> pd.DataFrame:
    return feeder.evaluate(without_planned_work(network, momentary_min=momentary_min)).feeders


def remainder(matched: Matching) -> pd.DataFrame:
    """By reason, what the events outside the model add to a year's indices of the customers observed."""
    events = matched.events
    years = matched.feeders["years"]
    customers = matched.network.view.load_points.groupby("feeder")["customers"].sum()
    observed = customers[years.reindex(customers.index) > 0].sum()
    per_yr = events["outside_share"] / events["feeder"].map(years.where(years > 0)).fillna(years.max())
    amounts = {
        "events_per_yr": per_yr,
        "saifi": per_yr * events["customers"] / observed,
        "saidi_min": per_yr * events["customer_min"] / observed,
    }
    table = pd.DataFrame(amounts).groupby(events["outside"].rename("reason")).sum()
    return table[table["events_per_yr"] * years.max() >= 0.5].sort_values("saidi_min", ascending=False)


def reconcile(matched: Matching, normal: pd.DataFrame) -> pd.DataFrame:
    """By the feeder on which faults lie: a year's normal days in the log, against the model and its remainder.

    `normal` has each zone's factors on those days. A feeder agrees unless, beyond chance and by over a quarter, its
    totals differ, or the minutes of the very faults logged, or their sizes; or unless the model misses too much.
    """
    zones, feeders = matched.zones, matched.feeders
    patterns = _modelled(matched, normal)
    patterns["feeder"] = zones["feeder"].to_numpy()[patterns["zone"]]
    expected = patterns["rate_per_yr"] * patterns["feeder"].map(feeders["years"])
    events = matched.events[~matched.events["storm"]]
    events = events.assign(feeder=events["zone"].map(zones["feeder"]).fillna(events["feeder"]))
    names = pd.Index(zones["feeder"].unique(), name="feeder")

    def by_feeder(values: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
        return values.groupby(rows["feeder"]).sum().reindex(names, fill_value=0.0)

    logged = by_feeder(events[_AMOUNTS], events)
    outside = by_feeder(events[_AMOUNTS].mul(events["outside_share"], axis=0), events)
    model = by_feeder(patterns[_AMOUNTS].mul(expected, axis=0), patterns)
    # The variance of a sum of Poisson events is the sum of their squares: by the model or the log, whichever is more.
    squares = by_feeder((patterns[_AMOUNTS] ** 2).mul(expected, axis=0), patterns) * [1.0, _SCATTER]
    deviation = np.sqrt(np.maximum(squares, by_feeder(events[_AMOUNTS] ** 2, events)))
    limit = ndtri(1 - _SIGNIFICANCE / 2 / max((feeders["years"] > 0).sum(), 1))
    apart = ((model + outside - logged).abs() > limit * deviation) & is_material(model + outside, logged)

    placed = events[events["zone"] != UNKNOWN]
    pairs = by_feeder(_paired_minutes(placed, patterns.set_axis(zones.index[patterns["zone"]])), placed)
    deviation = np.sqrt(pairs[["logged_variance", "model_variance"]].max(axis=1))
    waits_apart = ((pairs["log"] - pairs["model"]).abs() > limit * deviation) & is_material(
        pairs["model"], pairs["log"]
    )

    own = events[events["outside"] != LOSS_OF_SUPPLY]
    minutes = by_feeder(
        pd.DataFrame({"all": 1.0, "outside": own["outside_share"]}).mul(own["customer_min"], axis=0), own
    )
    missed = minutes["outside"] / minutes["all"]
    size_ratio = feeders["size_ratio"].reindex(names)
    total_ratio = logged / (model + outside)
    reasons = [
        (is_material(size_ratio, 1.0), size_ratio.map(_times("outages reach {} the network's customers"))),
        (missed > _MOST_OUTSIDE, missed.map(lambda share: f"{percent(share)} of its outage time fits no fault")),
        (apart["customers"], total_ratio["customers"].map(_times("the log has {} the model's interruptions"))),
        (apart["customer_min"], total_ratio["customer_min"].map(_times("the log has {} the model's outage time"))),
        (waits_apart, (pairs["log"] / pairs["model"]).map(_times("customers wait {} as long as in the model"))),
    ]
    years = feeders["years"].reindex(names)
    verdict = np.select(
        [years == 0, *(found for found, _ in reasons)], [NOT_OBSERVED, *(text for _, text in reasons)], AGREES
    )

    customers = matched.network.view.load_points.groupby("feeder")["customers"].sum().reindex(names)
    customer_yr = (customers.fillna(patterns.groupby("feeder")["customers"].max()) * years).where(years > 0)
    sources = {"logged": logged, "model": model, "remainder": outside}
    columns = {
        f"{source}_{index}": totals[amount] / customer_yr
        for index, amount in zip(_INDICES, _AMOUNTS, strict=False)
        for source, totals in sources.items()
    }
    return pd.DataFrame({"observed_yr": years, **columns, "verdict": verdict})


def _paired_minutes(placed: pd.DataFrame, patterns: pd.DataFrame) -> pd.DataFrame:
    """Each logged fault's customer-minutes beside those that its zone's mean wait gives its own customers."""

    def zone_mean(values: "pd.Series[float]") -> "pd.Series[float]":
        weights = patterns["rate_per_yr"]
        return placed["zone"].map((weights * values).groupby(level=0).sum() / weights.groupby(level=0).sum())

    minutes = zone_mean(patterns["customer_min"])
    usual = (placed["customers"] * minutes / zone_mean(patterns["customers"])).replace(np.inf, np.nan)
    # A sample misses the rare long repairs that the model knows of.
    spread = _SCATTER * zone_mean(patterns["customer_min"] ** 2) - minutes**2
    columns = {"log": placed["customer_min"], "model": usual, "logged_variance": (placed["customer_min"] - usual) ** 2}
    return pd.DataFrame({**columns, "model_variance": spread * placed["faults"] ** 2})


def _modelled(matched: Matching, normal: pd.DataFrame) -> pd.DataFrame:
    """Each pattern's rate, and the sustained interruptions and their minutes that one such fault causes."""
    patterns = matched.patterns
    factors = normal.iloc[patterns["zone"]]
    repair, manual, own = (factors[[f"{name}_factor"]].to_numpy() for name in ("repair", "switching", "own_switching"))
    minutes = 60 * np.hstack(waits_h(patterns, repair, manual, own))
    sustained = patterns[PARTS].to_numpy() * (minutes > matched.history.momentary_min + 1e-9)
    columns = {"customers": sustained.sum(axis=1), "customer_min": (sustained * minutes).sum(axis=1)}
    return patterns[["zone"]].assign(rate_per_yr=patterns["rate_per_yr"] * factors["rate_factor"].to_numpy(), **columns)


def is_material(first: Any, second: Any) -> Any:
    return (first > _MATERIAL * second) | (second > _MATERIAL * first)


def _times(sentence: str) -> Callable[[float], str]:
    return lambda ratio: sentence.format(f"{number(ratio, digits=2)} times")
