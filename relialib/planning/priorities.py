"""Where next year's customer-minutes will be, from a log alone."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from relialib.fitting.intervals import tail_of
from relialib.indices import ratio
from relialib.planning.expectation import Expectation, expect
from relialib.planning.place_record import LABELS, PlaceRecord, check_labels, place_record, usual_place
from relialib.records import History
from relialib.records.ledger.names import NOT_STATED


def priorities(history: History, by: str | Sequence[str] | None = None, *, confidence: float = 0.90) -> pd.DataFrame:
    """Expected customer-minutes a year, pooled and largest first: on normal days with limits, and on storm days.

    `by` is any of region, area, feeder, device and cause that the log has, or a list. The default is the feeder, or
    the finest place that the log names. The limits are those of the expected value, not of one year's luck.
    """
    labels = [usual_place(history)] if by is None else [by] if isinstance(by, str) else list(by)
    check_labels(history, labels)
    finest = [label for label in LABELS[:-1] if label in labels]
    record = place_record(history, finest[-1] if finest else usual_place(history))
    return priority_table(record, expect(record), labels, confidence)


def priority_table(record: PlaceRecord, expected: Expectation, labels: list[str], confidence: float) -> pd.DataFrame:
    minutes, variances = expected.normal.customer_min, expected.normal.variances
    storm = expected.storm.customer_min
    serving = record.in_service.to_numpy()
    places = record.places[serving]
    if record.level not in labels:
        own = (minutes**2 * np.expm1(variances.place[:, None] + variances.cell))[serving].sum(axis=0)
        minutes, storm = minutes[serving].sum(axis=0), storm[serving].sum(axis=0)
        variance = variances.cause + np.log1p(np.nan_to_num(ratio(own, minutes**2)))
        table = pd.DataFrame({"cause": record.causes, "mean": minutes, "storm": storm, "variance": variance})
    elif "cause" in labels:
        variance = variances.place[:, None] + variances.cause + variances.cell
        columns = {"mean": minutes, "storm": storm, "variance": variance}
        index = pd.MultiIndex.from_product([places, record.causes], names=[record.level, "cause"])
        table = pd.DataFrame({name: each[serving].ravel() for name, each in columns.items()}, index).reset_index()
    else:
        columns = {"mean": minutes.sum(axis=1), "storm": storm.sum(axis=1), "variance": variances.place}
        table = pd.DataFrame({record.level: places, **{name: each[serving] for name, each in columns.items()}})
    if wider := [label for label in labels if label not in (record.level, "cause")]:
        table = _within(table, record, wider)

    table = table.set_index(labels)
    deviation = np.sqrt(table["variance"] + variances.system)
    median = table["mean"] * np.exp(-(deviation**2) / 2)
    reach = np.exp(ndtri(1 - tail_of(confidence)) * deviation)
    columns = {
        "customer_min_per_yr": table["mean"],
        "customer_min_per_yr_low": median / reach,
        "customer_min_per_yr_high": np.maximum(median * reach, table["mean"]),
        "storm_customer_min_per_yr": table["storm"],
    }
    return pd.DataFrame(columns).sort_values("customer_min_per_yr", ascending=False, kind="stable")


def _within(table: pd.DataFrame, record: PlaceRecord, wider: list[str]) -> pd.DataFrame:
    """Name the wider places. A place that lies in several is shared among them by its customers interrupted."""
    felt = record.faults.groupby(["place", *wider])["customers"].sum()
    parts = (felt / felt.groupby("place").transform("sum")).rename("part").reset_index()
    table = table.merge(parts.rename(columns={"place": record.level}), "left", record.level)
    table = table.fillna({"part": 1.0, **dict.fromkeys(wider, NOT_STATED)})
    return table.assign(mean=table["mean"] * table["part"], storm=table["storm"] * table["part"])
