"""What outages bring on each place, by cause: the baseline that measures act on."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from relialib.cost.pricing import Pricing
from relialib.display import Displayed
from relialib.errors import listing, require
from relialib.fitting.families import Floats
from relialib.indices import ratio
from relialib.planning.expectation import Expectation, Expected, Variances, expect, steady
from relialib.planning.place_record import (
    PlaceRecord,
    check_labels,
    customers_today,
    labelled,
    place_record,
    usual_place,
)
from relialib.planning.priorities import priority_table
from relialib.records import History

_SHORTER = 0.25  # how cost follows length is judged by a cut of this share


@dataclass(frozen=True)
class Burden(Displayed):
    """Next year's expected amounts, from unplanned outages on the study's basis.

    table           by place and cause: interruptions_per_yr, customer_min_per_yr and cost_per_yr on normal days, and
                    their storm_ twins on top of them. Costs are NaN without a price.
    cost_of_length  by the same rows, the share of the cost that falls with the outages' length
    """

    place: str
    customers: float
    table: pd.DataFrame = field(repr=False)
    pricing: Pricing | None
    cost_of_length: "pd.Series[float]" = field(repr=False)
    notes: tuple[str, ...]
    record: PlaceRecord = field(repr=False)
    expected: Expectation = field(repr=False)

    @property
    def place_customers(self) -> "pd.Series[float]":
        """NaN where they are not known."""
        return self.record.customers[self.record.in_service].rename_axis(self.place)

    @property
    def unobserved(self) -> tuple[str, ...]:
        """The places that the log covers on no day. They have what the others imply."""
        return tuple(self.record.places[self.record.in_service & (self.record.exposure_yr.sum(axis=1) == 0)])

    def priorities(self, *, by_cause: bool = True, confidence: float = 0.90) -> pd.DataFrame:
        """As `priorities` gives them."""
        return priority_table(self.record, self.expected, [self.place, *["cause"] * by_cause], confidence)

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """Factors with a mean of 1, by draw and row of `table`, for normal days and for storm days.

        They are the doubt in next year's expected values, not one year's luck. Rows share the system's factor, their
        cause's and their place's. Storms share the normal days' factors of the system and the place, and add more.
        """
        serving = self.record.in_service.to_numpy()
        normal, storm = self.expected.normal.variances, self.expected.storm.variances

        def factors(variance: Floats | float) -> Floats:
            return np.exp(np.sqrt(variance) * rng.standard_normal((count, *np.shape(variance))) - variance / 2)

        def of_places(system: float, place: Floats) -> Floats:
            return (factors(system)[:, None] * factors(place[serving]))[:, :, None]

        def of_cells(variances: Variances) -> Floats:
            return factors(variances.cause)[:, None] * factors(variances.cell[serving])

        shared = of_places(normal.system, normal.place)
        more = of_places(max(storm.system - normal.system, 0.0), np.maximum(storm.place - normal.place, 0.0))
        shape = (count, len(self.table))
        return (shared * of_cells(normal)).reshape(shape), (shared * more * of_cells(storm)).reshape(shape)


def read_burden(history: History, pricing: Pricing | None = None, by: str | None = None) -> Burden:
    """By the model of `priorities`. The place is `by`, or else the finest of feeder, area and region in the log."""
    place = by or usual_place(history)
    check_labels(history, [place])
    require(place != "cause", "by", "must be a place. The table is always by cause as well.")
    record = place_record(history, place)
    expected = expect(record)
    stages = labelled(history, history.rows[~history.rows["planned"]], place) if pricing else None

    columns: dict[str, Floats] = {}
    timed = np.zeros(expected.normal.faults.shape)
    for prefix, part in (("", expected.normal), ("storm_", expected.storm)):
        cost = np.full(timed.shape, np.nan)
        if pricing and stages is not None:
            own = stages[stages["major_event"] == bool(prefix)]
            cost, elasticity = _sustained_cost(record, part, own[~own["momentary"]], pricing)
            timed += cost * elasticity
            cost = cost + expected.level * _momentary_cost(history, record, own, pricing)
        amounts = {"interruptions": part.interruptions, "customer_min": part.customer_min, "cost": cost}
        columns |= {f"{prefix}{name}_per_yr": each for name, each in amounts.items()}

    serving = record.in_service.to_numpy()
    index = pd.MultiIndex.from_product([record.places[serving], record.causes], names=[place, "cause"])
    table = pd.DataFrame({name: each[serving].ravel() for name, each in columns.items()}, index)
    of_length = (timed[serving].ravel() / (table["cost_per_yr"] + table["storm_cost_per_yr"])).fillna(1.0)
    retired = record.places[~serving]
    notes = [f"Not in service under that name at the log's end, and so left out: {listing(retired)}."] * bool(
        len(retired)
    )
    return Burden(place, customers_today(history), table, pricing, of_length, tuple(notes), record, expected)


def _sustained_cost(
    record: PlaceRecord, part: Expected, stages: pd.DataFrame, pricing: Pricing
) -> tuple[Floats, float]:
    """By place and cause; and the share by which it falls for each share by which all outages are shortened.

    Each cell is priced at its own mean length. Lengths vary about that mean, so the whole is then scaled to what the
    logged stages cost, each at its own length.
    """
    lengths = stages["duration_min"].to_numpy(float)
    waiting = np.nan_to_num(ratio(stages["customer_min"].to_numpy(), lengths))
    logged = waiting @ pricing.per_customer(lengths)
    cost = part.interruptions * pricing.per_customer(np.nan_to_num(ratio(part.customer_min, part.interruptions)))
    years = record.exposure_yr.sum(axis=1).to_numpy()
    if not (logged > 0 and years @ cost.sum(axis=1) > 0):
        return np.zeros(cost.shape), 0.0
    per_minute = (years @ cost.sum(axis=1)) / (years @ part.customer_min.sum(axis=1))
    shortened = waiting @ pricing.per_customer(lengths * (1 - _SHORTER))
    return cost * logged / stages["customer_min"].sum() / per_minute, float(1 - shortened / logged) / _SHORTER


def _momentary_cost(history: History, record: PlaceRecord, stages: pd.DataFrame, pricing: Pricing) -> Floats | float:
    """Of the customers who were interrupted only for a moment, as MAIFI_E counts them."""
    blinks = stages[(stages["maifi_e"] > 0) & stages["place"].isin(record.places)]
    if not pricing.covers_momentary or blinks.empty:
        return 0.0
    assert history.served
    served = blinks["year"].map({year: history.served.total(year) for year in blinks["year"].unique()})
    customers = blinks["maifi_e"] * served * history.growth(blinks)
    cost = customers * pricing.per_customer(np.maximum(blinks["duration_min"].to_numpy(), 1))
    # A blink's cost is pooled as a fault's minutes are.
    return steady(record, blinks.assign(customers=customers, customer_min=cost)).customer_min
