"""Generation and load lived through in time, which is what storage and the size of events need."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from relialib.adequacy.generation import Demand, Supply
from relialib.adequacy.ranges import require_possible
from relialib.adequacy.storage import Stores, dispatch
from relialib.adequacy.units import WATTS_PER_MW, Floats
from relialib.batches import ratio_error, run_batches
from relialib.display import Displayed
from relialib.errors import require
from relialib.indices import HOURS_PER_YEAR, ratio

Ints = NDArray[np.int64]
_TICKS_PER_H = 2**16  # the clock steps by a twentieth of a second
_BLOCK_H = 32  # shortfalls are ruled out for so many hours at a time
_BLOCK_TICKS = _BLOCK_H * _TICKS_PER_H
_MOST_EVENTS_KEPT = 2_000_000


@dataclass(frozen=True)
class Chronology(Displayed):
    system: "pd.Series[float]"
    standard_error: "pd.Series[float]"
    yearly: pd.DataFrame = field(repr=False)
    events: pd.DataFrame = field(repr=False)  # the first two million

    def tail(self, levels: tuple[float, ...] = (0.9, 0.95, 0.99)) -> pd.DataFrame:
        """The unserved energy that a share of years stay within, and the mean of the years beyond it."""
        energy = np.sort(self.yearly["eens_mwh"].to_numpy())
        rows = {
            level: (np.quantile(energy, level), energy[min(int(level * len(energy)), len(energy) - 1) :].mean())
            for level in levels
        }
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["unserved_mwh", "mean_beyond_mwh"])
        return table.rename_axis("share_of_years")


def simulate(
    generators: "pd.DataFrame | Supply",
    load_mw: ArrayLike | Demand,
    years: int = 10_000,
    seed: int = 1,
    *,
    maintenance: pd.DataFrame | None = None,
    storage: pd.DataFrame | None = None,
    executor: Executor | None = None,
) -> Chronology:
    """Units fail and are repaired at any instant, and the load series repeats.

    One pass of a bare series is a year. A study's several years are lived through in turn.
    Stores give whatever is short and recharge from any surplus. They are kept for adequacy, never traded.
    """
    demand = Demand.of(load_mw)
    require(demand.chronological, "load_mw", "a chronological simulation needs an hourly load.")
    supply = Supply.of(generators, demand, maintenance)
    require(supply.units.timed, "generators", "a chronological simulation needs mttr_h beside forced_outage_rate.")
    # The clock runs in steps of the load, which the code below calls hours.
    step_h = demand.step_h
    hours = len(demand.load_mw)
    units = supply.units
    units = replace(units, failure_per_yr=units.failure_per_yr * step_h, repair_per_yr=units.repair_per_yr * step_h)
    stores = Stores.of(storage)
    if stores:
        stores = replace(stores, energy_mwh=[energy / step_h for energy in stores.energy_mwh])
    parts = max(round(demand.years), 1)
    passes = years if parts == 1 else max(-(-years // parts), 2)
    changes = 2 * (units.chances[0] * units.failure_per_yr).sum() * hours / HOURS_PER_YEAR
    load_w = np.round(demand.net_mw * WATTS_PER_MW, 2)
    # The highest load within a block from any instant of each hour.
    ahead_w = sliding_window_view(np.resize(load_w, hours + _BLOCK_H), _BLOCK_H + 1).max(axis=1)
    work = partial(_batch, replace(supply, units=units), load_w, ahead_w, stores, parts)
    size = int(np.clip(min(150_000 / max(changes, 1), 4e6 / hours), 1, 5_000))
    yearly, events = [], []
    years_done = events_seen = 0
    for totals, found in run_batches(work, passes, size, seed, executor=executor):
        found[0] += years_done
        if events_seen < _MOST_EVENTS_KEPT:
            events.append(found)
        yearly.append(totals)
        years_done += totals.shape[1]
        events_seen += found.shape[1]
    to_a_year = np.array([step_h, step_h, 1]) * parts / demand.years
    table = pd.DataFrame(np.hstack(yearly).T * to_a_year, columns=["lole_h", "eens_mwh", "lolf"])
    # Weather years differ, but each pass holds every one of them, so the passes are the samples.
    by_pass = table.groupby(table.index // parts).mean()
    system, error = by_pass.mean(), by_pass.sem()
    system["lolp"] = system["lole_h"] / demand.hours
    error["lolp"] = error["lole_h"] / demand.hours
    require_possible(system, units, demand.peak_mw, demand.hours, demand.load_mw.mean())
    system["lold_h"] = ratio(system["lole_h"], system["lolf"])
    error["lold_h"] = ratio_error(by_pass["lole_h"].to_numpy(), by_pass["lolf"].to_numpy())
    columns = ["year", "start_h", "duration_h", "unserved_mwh", "peak_mw"]
    sizes = np.hstack(events).T * [1, step_h, step_h, step_h, 1]
    return Chronology(system, error, table, pd.DataFrame(sizes, columns=columns))


def _forced_outages(
    chances: list[float], rates: list[float], repairs: list[float], span: int, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """One unit's outages: a row of start and end for each, in ticks, and its kind, 0 if full or 1 if partial."""
    rate = rates[0] + rates[1]
    if not rate:
        return np.empty((0, 2)), np.zeros(0, dtype=np.int64)
    ticks_per_yr = HOURS_PER_YEAR * _TICKS_PER_H
    expected = chances[0] * rate * span / ticks_per_yr
    count = int(expected + 6 * math.sqrt(expected) + 6)
    draw = rng.random()
    first = (draw > chances[0]) + (draw > chances[0] + chances[1])  # it may begin out or derated
    kind = np.zeros(count, dtype=np.int64)
    if rates[1]:
        kind[rng.random(count) < rates[1] / rate] = 1
    spells = rng.standard_exponential((count, 2))
    if first:
        kind[0] = first - 1
        spells[0, 0] = 0.0
    spells[:, 0] *= ticks_per_yr / rate
    spells[:, 1] *= ticks_per_yr / (np.take(repairs, kind) if rates[1] else repairs[0])
    times = spells.cumsum()
    within = times.searchsorted(span)
    times[within:] = span
    begun = (within + 1) // 2
    return times.reshape(-1, 2)[:begun], kind[:begun]


def _with_maintenance(
    times: Floats, lost_w: Ints, scheduled: np.ndarray, capacity_w: int, years: int
) -> tuple[Floats, Ints]:
    """A unit's outages, with all its capacity lost in the hours that are scheduled."""
    hours = len(scheduled)
    edges = np.append(0, 1 + np.flatnonzero(np.diff(scheduled))) + hours * np.arange(years)[:, None]
    cuts = np.sort(np.append(times, np.append(edges, years * hours) * _TICKS_PER_H), kind="stable")
    start, end = cuts[:-1], cuts[1:]
    after_each_w = np.append(0, np.column_stack([lost_w, np.zeros_like(lost_w)]))
    forced_w = after_each_w[np.searchsorted(times.ravel(), start, side="right")]
    out_w = np.where(scheduled[(start // _TICKS_PER_H).astype(int) % hours], capacity_w, forced_w)
    return np.column_stack([start, end])[out_w > 0], out_w[out_w > 0]


def _outages(supply: Supply, years: int, hours: int, rng: np.random.Generator) -> Ints:
    """A column for each outage of each unit: its start and end in ticks, its first and last block, and watts lost."""
    units = supply.units
    chances, rates, repairs = (each.T.tolist() for each in (units.chances, units.failure_per_yr, units.repair_per_yr))
    span = years * hours * _TICKS_PER_H
    ticks = [np.empty((2, 0))]
    sizes = [np.empty(0, dtype=np.int64)]
    for unit, lost in enumerate(units.lost_w.T):
        times, kind = _forced_outages(chances[unit], rates[unit], repairs[unit], span, rng)
        lost_w = lost[kind]
        if supply.scheduled is not None and (scheduled := supply.scheduled[unit]).any():
            times, lost_w = _with_maintenance(times, lost_w, scheduled, lost[0], years)
        ticks.append(times.T)
        sizes.append(lost_w)
    # The allocator keeps one large array from batch to batch. It returns several smaller ones, which doubles the time.
    outages = np.empty((5, sum(map(len, sizes))), dtype=np.int64)
    np.concatenate(ticks, axis=1, out=outages[:2], casting="unsafe")
    np.floor_divide(outages[:2], _BLOCK_TICKS, out=outages[2:4])
    np.concatenate(sizes, out=outages[4])
    return outages


def _in_tight_blocks(outages: Ints, margin_w: Floats, span: int) -> Ints:
    """The outages that touch a block of hours whose least margin would be used up if all its outages came at once.

    No other block can be short, so the other outages, which are nearly all, need not be put in order.
    `margin_w` is the least for a block that starts at each hour of the load.
    """
    first, last, lost_w = outages[2:]
    most_lost_w = np.zeros(span // _BLOCK_TICKS + 2, dtype=np.int64)
    np.add.at(most_lost_w, first, lost_w)
    np.subtract.at(most_lost_w[1:], last, lost_w)
    np.cumsum(most_lost_w, out=most_lost_w)
    low = np.flatnonzero(most_lost_w > margin_w.min())
    tight = low[most_lost_w[low] > margin_w[low * _BLOCK_H % len(margin_w)]]
    between = np.diff(tight, prepend=-1, append=len(most_lost_w))
    tight_before = np.repeat(np.arange(len(between), dtype=np.int32), between)
    return outages[:, np.flatnonzero(tight_before[1:].take(last) > tight_before.take(first))]


def _capacity(outages: Ints, installed_w: int, span: int) -> tuple[Floats, Ints]:
    """The times at which available capacity changes, from 0 to the end, and its value after each."""
    start, end, _, _, lost_w = outages
    ticks = np.concatenate([[0], start, end, [span]])
    step_w = np.concatenate([[installed_w], -lost_w, lost_w, [0]])
    order = np.argsort(ticks, kind="stable")
    return ticks[order] / _TICKS_PER_H, np.cumsum(step_w[order])


def _batch(
    supply: Supply,
    load_w: Floats,
    ahead_w: Floats,
    stores: Stores | None,
    parts: int,
    passes: int,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Totals by year, and the events. A pass of the load is cut into `parts` years."""
    hours = len(load_w)
    span = passes * hours * _TICKS_PER_H
    installed_w = int(supply.units.capacity_w.sum())
    outages = _outages(supply, passes, hours, rng)
    if not stores:  # a store recharges in the other blocks, so it needs their outages too
        outages = _in_tight_blocks(outages, installed_w - ahead_w, span)
    times, capacity_w = _capacity(outages, installed_w, span)
    # Only spells with less capacity than the load could reach are looked at hour by hour.
    spell = np.flatnonzero(capacity_w[:-1] < load_w.max())
    begin, end = times[spell], times[spell + 1]
    first = begin.astype(np.int64)
    risky = (end > begin) & ((end - begin > _BLOCK_H) | (capacity_w[spell] < ahead_w[first % hours]))
    counts = (np.ceil(end) - first)[risky].astype(np.int64)
    spell, first = spell[risky], first[risky]
    hour = np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)
    spell = np.repeat(spell, counts)
    short_w = load_w[hour % hours] - capacity_w[spell]
    hour, spell, short_w = (values[short_w > 0] for values in (hour, spell, short_w))
    begin = np.maximum(times[spell], hour)
    end = np.minimum(times[spell + 1], hour + 1)
    short_mw = short_w / WATTS_PER_MW
    if stores and len(begin):
        begin, end, short_mw = dispatch(
            stores, begin, end, short_mw, times, capacity_w / WATTS_PER_MW, load_w / WATTS_PER_MW
        )
    years = passes * parts
    year = (begin * parts // hours).astype(np.int64)
    length = end - begin
    opens = np.flatnonzero(begin > np.append(-1.0, end[:-1]) + 1e-9)
    # A loss under way when the batch starts began before it.
    started = year[opens[begin[opens] > 0]]
    totals = [
        np.bincount(year, length, years),
        np.bincount(year, length * short_mw, years),
        np.bincount(started, minlength=years),
    ]
    sizes = [
        np.add.reduceat(length, opens),
        np.add.reduceat(length * short_mw, opens),
        np.maximum.reduceat(short_mw, opens),
    ]
    return np.array(totals, dtype=float), np.array([year[opens], begin[opens] % (hours / parts), *sizes], dtype=float)
