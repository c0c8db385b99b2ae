"""What each place and cause can expect next year: a place's faults, times their size, times their length.

Each of the three is pooled across places, and then shared among the causes. Storm days are estimated apart.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from relialib.fitting.families import Floats
from relialib.fitting.levels import fit_levels
from relialib.indices import ratio
from relialib.planning.place_record import PlaceRecord
from relialib.planning.shrinkage import Ints, Pooled, Trait, pool_counts, pool_means, pool_shares, shrink
from relialib.records.ledger.names import NOT_STATED

# Priors: how far places usually differ, over the mean. They matter only to a log of few places and years.
_RATE_SPREAD = 0.4
_SIZE_SPREAD = 0.2
_LENGTH_SPREAD = 0.15
_STORM_SPREAD = 0.4
_CAUSE_SPREAD = 0.3  # of a cause's share of the faults between places
_KIND_SPREAD = 0.15  # of size or length between causes
_CELL_SPREAD = 0.07  # of a cause's size or length at one place, beyond what the cause and the place explain
_WOBBLE = 0.1  # of one place's rate from year to year, beyond chance
_WOBBLE_WEIGHT = 5.0  # that prior counts as this many place-years
_SURE_OF_CHANGE = 0.75


class Variances(NamedTuple):
    """Of the logarithms of independent factors, whose product is a cell's true value over its estimate."""

    system: float
    cause: Floats
    place: Floats
    cell: Floats  # by place and cause


@dataclass(frozen=True)
class Expected:
    """Yearly amounts, by place and cause."""

    faults: Floats
    interruptions: Floats
    customer_min: Floats
    variances: Variances

    @classmethod
    def nothing(cls, record: PlaceRecord) -> "Expected":
        zeros = np.zeros((len(record.places), len(record.causes)))
        return cls(zeros, zeros, zeros, Variances(0.0, zeros[0], zeros[:, 0], zeros))


@dataclass(frozen=True)
class Expectation:
    normal: Expected
    storm: Expected
    level: float  # next year over the log's mean year: 1 unless the years show a trend or a step


class Factors(NamedTuple):
    """By place: faults a year, customers a fault, and minutes a customer."""

    rate: Pooled
    size: Pooled
    length: Pooled


def expect(record: PlaceRecord) -> Expectation:
    stormy = record.faults["major_event"]
    calm = record.faults[~stormy]
    level, level_variance = _next_level(record, calm)
    normal = steady(record, calm, level, level_variance)
    return Expectation(normal, _storms(record, record.faults[stormy], normal, level, level_variance), level)


def place_factors(record: PlaceRecord, faults: pd.DataFrame) -> Factors:
    """A place is compared with places of as many customers; its faults' size, also with those of as many faults."""
    place = _codes(record.places, faults["place"])
    years = record.exposure_yr.sum(axis=1).to_numpy()
    logs = np.log(record.customers.to_numpy())
    known = np.isfinite(logs)
    logs = np.where(known, logs - logs[known].mean(), 0.0) if known.any() else np.zeros(len(logs))
    unplaced = np.asarray(record.places == NOT_STATED)
    apart = [Trait(1.0 * unplaced, 0.0, 3.0), Trait(1.0 * (~known & ~unplaced & known.any()), 0.0, 1.0)]

    counts = np.bincount(place, minlength=len(years)).astype(float)
    clustering, wobble = dispersion(record, faults)
    luck = wobble / np.maximum(years, 1)
    rate = pool_counts(counts, years, clustering, luck, [Trait(logs, 0.7, 0.4), *apart], _RATE_SPREAD)
    rate = Pooled(rate.mean, rate.log_variance + wobble)

    often = np.log(rate.mean) - np.log(rate.mean).mean()
    ones = np.ones(len(years))
    customers = faults["customers"].to_numpy(float)
    traits = [Trait(logs, 0.5, 0.4), Trait(often, -0.2, 0.3), *apart]
    size = pool_means(place, customers, np.ones(len(place)), ones, traits, _SIZE_SPREAD)
    traits = [Trait(logs, 0.0, 0.15), Trait(often, 0.0, 0.15), *apart]
    length = pool_means(place, faults["customer_min"].to_numpy() / customers, customers, ones, traits, _LENGTH_SPREAD)
    return Factors(rate, size, length)


def dispersion(record: PlaceRecord, faults: pd.DataFrame) -> tuple[float, float]:
    """A place's variance of faults over Poisson's, from days that have several; and its years' relative variance."""
    years = record.exposure_yr.to_numpy()
    place = _codes(record.places, faults["place"])
    counts = np.zeros(years.shape)
    np.add.at(counts, (place, _codes(record.exposure_yr.columns, faults["year"])), 1)
    totals = counts.sum(axis=1)
    by_chance = (totals * (totals - 1)) @ (1 / np.maximum(365.25 * years.sum(axis=1), 1))
    daily = faults.groupby(["place", "day"]).size().to_numpy()
    clustering = max((daily @ daily - by_chance) / len(faults), 1.0)

    expected = years * (totals / np.maximum(years.sum(axis=1), 1e-9))[:, None]
    # A year that is good or badly filed for a whole region says nothing of how one place wobbles.
    region = np.zeros(len(years), int)
    if "region" in faults and record.level != "region":
        region = pd.factorize(faults.groupby("place")["region"].last().reindex(record.places))[0]
    seen, usual = (pd.DataFrame(each).groupby(region).transform("sum").to_numpy() for each in (counts, expected))
    expected *= seen / np.maximum(usual, 1e-9)
    used = (years > 0.5) & (expected > 0)
    used &= (used.sum(axis=1, keepdims=True) > 1) & (len(years) > 1)
    freedom = 1 - expected / np.maximum(expected.sum(axis=1, keepdims=True), 1e-9)
    chance = clustering / expected[used]
    excess = (counts[used] / expected[used] - 1) ** 2 - chance * freedom[used]
    weights = (1 + chance / _WOBBLE**2) ** -2
    wobble = (weights @ excess + _WOBBLE_WEIGHT * _WOBBLE**2) / (weights @ freedom[used] + _WOBBLE_WEIGHT)
    return float(clustering), max(float(wobble), 0.0)


def steady(record: PlaceRecord, faults: pd.DataFrame, level: float = 1.0, level_variance: float = 0.0) -> Expected:
    """For events that are many and light-tailed. `level_variance` is that of the system's total."""
    if faults.empty:
        return Expected.nothing(record)
    rate, size, length = place_factors(record, faults)
    totals = np.cumprod([rate.mean, size.mean, length.mean], axis=0, dtype=float)
    variance = rate.log_variance + size.log_variance + length.log_variance
    return _by_cause(record, faults, totals, variance, level, level_variance)


def _storms(
    record: PlaceRecord, faults: pd.DataFrame, normal: Expected, level: float, level_variance: float
) -> Expected:
    """A place's part in a storm is its part of normal days, times a pooled factor.

    How hard one storm hits one place is taken to be as uncertain as an exponential law.
    """
    if not faults["customer_min"].sum() > 0:
        return Expected.nothing(record)
    usual = np.array([each.sum(axis=1) for each in (normal.faults, normal.interruptions, normal.customer_min)])
    usual = usual if usual[-1].any() else np.ones(usual.shape)
    days = faults.groupby("day").agg(year=("year", "first"), customer_min=("customer_min", "sum"))
    # Days that follow each other are one storm.
    storms = days.groupby((days.index.to_series().diff() > pd.Timedelta(days=1)).cumsum())
    minutes = storms["customer_min"].sum().to_numpy()
    exposed = usual[-1][:, None] * (record.exposure_yr[storms["year"].first()].to_numpy() + 1e-9)
    parts = exposed / exposed.sum(axis=0) * minutes
    expected = parts.sum(axis=1)
    one_fault = (faults["customer_min"] ** 2).sum() / minutes.sum()
    evidence = expected**2 / ((parts**2).sum(axis=1) + one_fault * expected)
    observed = np.bincount(_codes(record.places, faults["place"]), faults["customer_min"], len(expected))
    factor, _ = shrink(observed / expected, evidence, _STORM_SPREAD)
    # A few years seldom hold the storms that weigh most, so allow for one more, twice as large as the worst.
    luck = np.log1p((minutes @ minutes + (2 * minutes.max()) ** 2) / minutes.sum() ** 2)
    variance = factor.log_variance + normal.variances.place
    return _by_cause(record, faults, usual * factor.mean, variance, level, level_variance + luck)


def _by_cause(
    record: PlaceRecord, faults: pd.DataFrame, totals: Floats, variance: Floats, level: float, level_variance: float
) -> Expected:
    """Share out each place's faults, interruptions and minutes, scaled so that the time observed has the log's sums."""
    shape = (len(record.places), len(record.causes))
    place = _codes(record.places, faults["place"])
    cause = _codes(record.causes, faults["cause"])
    cell = place * shape[1] + cause
    counts = np.bincount(cell, minlength=shape[0] * shape[1]).reshape(shape).astype(float)
    seen = counts.any(axis=0)
    share, cell_variance = np.zeros(shape), np.zeros(shape)
    share[:, seen], cell_variance[:, seen] = pool_shares(counts[:, seen], _CAUSE_SPREAD)
    of_cause = counts.sum(axis=0)
    cause_variance = np.log1p((1 - of_cause / len(faults)) / np.maximum(of_cause, 1))
    shares = [share]

    customers = faults["customers"].to_numpy(float)
    for values, weights in (
        (customers, np.ones(len(cell))),
        (faults["customer_min"].to_numpy() / customers, customers),
    ):
        usual = pool_means(place, values, weights, np.ones(shape[0]), [], _SIZE_SPREAD).mean
        if seen.sum() > 1 and usual.any():
            relative = values / usual[place]
            by_cause = pool_means(cause, relative, weights, np.ones(shape[1]), [], _KIND_SPREAD)
            by_cell = pool_means(cell, relative, weights, np.tile(by_cause.mean, shape[0]), [], _CELL_SPREAD)
            share = share * by_cell.mean.reshape(shape)
            share /= share.sum(axis=1, keepdims=True)
            cause_variance += by_cause.log_variance * (1 - of_cause / len(faults)) ** 2
            cell_variance += by_cell.log_variance.reshape(shape) * (1 - share) ** 2
        shares.append(share)

    years = record.exposure_yr.sum(axis=1).to_numpy()
    logged = np.array([len(faults), customers.sum(), faults["customer_min"].sum()])
    totals = totals * (level * np.nan_to_num(ratio(logged, totals @ years)))[:, None]
    # The places' own errors are part of the total's already.
    own = np.nan_to_num(ratio(totals[-1], totals[-1].sum())) ** 2 @ variance
    variances = Variances(max(level_variance - own, level_variance / 4), cause_variance, variance, cell_variance)
    amounts = totals[:, :, None] * np.array(shares)
    return Expected(amounts[0], amounts[1], amounts[2], variances)


def _next_level(record: PlaceRecord, faults: pd.DataFrame) -> tuple[float, float]:
    """Next year's minutes over the mean year's, and the variance of its logarithm, by the forecast's model of levels.

    A change whose direction is in doubt is left out, so a steady log adds up to what it records.
    """
    daily = faults.groupby(["year", "day"])["customer_min"].agg(faults="size", minutes="sum")
    if len(daily) < 2 or not daily["minutes"].any():
        return 1.0, 1.0
    own = faults.groupby("place")["customer_min"].sum() / record.exposure_yr.sum(axis=1).clip(lower=0.25)
    exposure = own.fillna(0.0) @ record.exposure_yr / own[record.in_service].sum().clip(min=own.sum() / 10)
    exposure = exposure[exposure > 0]
    totals = daily.groupby("year").sum().reindex(exposure.index, fill_value=0).to_numpy(float)
    days = np.zeros((max(round(365.25 * exposure.sum()), len(daily)) + 1, 2))
    days[: len(daily)] = daily
    covariance = np.cov(days, rowvar=False) * len(days) / exposure.sum()
    covariance += 1e-6 * np.diag(np.diag(covariance))  # keeps it regular when every fault is like the others
    times = np.append(record.times_yr[exposure.index], record.next_yr)
    levels = fit_levels(totals, covariance, exposure.to_numpy(), times)
    shifts = levels.centres[:, 1] - np.log(totals[:, 1].sum() / exposure.sum())
    shift = levels.weights @ shifts
    variance = levels.weights @ (levels.covariances[:, 1, 1] + (shifts - shift) ** 2)
    kept = shift if abs(shift) > ndtri(_SURE_OF_CHANGE) * np.sqrt(variance) else 0.0
    return float(np.exp(kept)), float(variance + (shift - kept) ** 2)


def _codes(known: pd.Index, names: pd.Series) -> Ints:
    return known.get_indexer(names).astype(np.int64)
