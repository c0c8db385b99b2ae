"""Simulated years that follow a log: each has its own level of faults, and storm days that every feeder shares."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from relialib.feeder.arrays import Floats, expand, sums_by
from relialib.feeder.events import Events, Interruptions, Process
from relialib.feeder.model import PLANNED, Parameters
from relialib.indices import HOURS_PER_YEAR, ratio

_DAY_H = 24.0
_INSTANT = 1e-6  # a storm's faults are first placed as if over at once, so that none hides another
_SPARE_FAULTS = 30


@dataclass(frozen=True)
class Climate:
    """The law of next year, as `planning.read_climate` learns it from a log.

    `draw(years, rng)` gives each year's expected SAIFI and SAIDI on normal days, and each storm day's year, SAIFI and
    SAIDI. The network shares them out among its load points. `totals` are draws of whole years from the same law.
    """

    draw: Callable[[int, np.random.Generator], Any]
    totals: pd.DataFrame
    whole_log: bool  # or else the law is that of the network's part of a wider log

    def chance_above(self, index: str, target: float) -> float:
        return float((self.totals[index] > target).mean())


def live_through(
    climate: Climate, process: Process, parameters: Parameters, people: Floats, years: int, rng: np.random.Generator
) -> tuple[Events, Interruptions, Interruptions, np.ndarray]:
    """The faults of normal days; all the sustained and momentary interruptions; and which of those faults took place.

    `people` is the running share of the customers over the places.
    """
    model = process.model
    process = replace(process, weather=None)
    times = parameters.times
    rates = model.group_rates(parameters.rates) * (model.group_kind != PLANNED)
    terms = model.terms
    reached = (
        (terms.below - terms.above) * model.term_chance * (people[terms.stop] - people[terms.start]) * ~terms.momentary
    )
    minutes = 60 * reached * model.outcomes.hours(times)[model.term_outcome]
    saifi_each, saidi_each = (sums_by(model.term_group, values, len(rates)) for values in (reached, minutes))
    saifi, saidi = (rates * model.group_size @ each for each in (saifi_each, saidi_each))
    normal_saifi, normal_saidi, storm_year, storm_saifi, storm_saidi = climate.draw(years, rng)

    # The clock of a steady process is made to run faster in busier years.
    level = np.nan_to_num(ratio(normal_saifi, saifi))
    events = process.draw(rates * level.mean(), years, rng)
    elapsed_h = np.append(0.0, np.cumsum(level)) / (level.mean() or 1.0) * HOURS_PER_YEAR
    start_yr = np.interp(events.start_h, elapsed_h, np.arange(years + 1))
    pace = np.nan_to_num(ratio(normal_saidi, level * saidi))[np.minimum(start_yr.astype(int), years - 1)]
    events = replace(
        events, start_h=start_yr * HOURS_PER_YEAR, work=events.work * pace, switching=events.switching * pace
    )
    lasting, blinks, happened = process.interruptions(events, times)
    if not len(storm_year) or not saifi:
        return events, lasting, blinks, happened

    storms = _storm_faults(process, rates, saifi_each, storm_saifi, rng)
    in_storms, storm_blinks, _ = process.interruptions(storms, times)
    storm = (in_storms.start_h // _DAY_H).astype(int)
    caused = sums_by(storm, 60 * in_storms.hours * (people[in_storms.stop] - people[in_storms.start]), len(storm_year))
    in_storms = replace(in_storms, hours=in_storms.hours * np.nan_to_num(ratio(storm_saidi, caused))[storm])
    begins_h = storm_year * HOURS_PER_YEAR + _DAY_H * rng.integers(365, size=len(storm_year))
    return events, _joined(lasting, in_storms, begins_h), _joined(blinks, storm_blinks, begins_h), happened


def _storm_faults(
    process: Process, rates: Floats, saifi_each: Floats, wanted: Floats, rng: np.random.Generator
) -> Events:
    """Each storm has faults from all over the network until they come nearest to its SAIFI. Storm n is on day n."""
    model = process.model
    chance = rates[model.mode_group] * model.mode_size
    chance /= chance.sum()
    most = (2 * wanted / (chance @ saifi_each[model.mode_group])).astype(int) + _SPARE_FAULTS
    storm, _ = expand(np.zeros_like(most), most)
    mode = rng.choice(len(chance), len(storm), p=chance)
    adds = saifi_each[model.mode_group[mode]]
    before = np.cumsum(adds) - adds
    before -= before[np.cumsum(most) - most][storm]
    # With under half of its customers, a storm would need absurd waits to make up its minutes.
    kept = (before + adds / 2 < wanted[storm]) | (before < wanted[storm] / 2)
    start_h = _DAY_H * (storm[kept] + rng.random(kept.sum()))
    events = process.timed(mode[kept], start_h, np.full(len(start_h), _INSTANT), _DAY_H * len(wanted), rng)
    return replace(events, switching=events.switching * _INSTANT)


def _joined(normal: Interruptions, in_storms: Interruptions, begins_h: Floats) -> Interruptions:
    storm, into_h = np.divmod(in_storms.start_h, _DAY_H)
    in_storms = replace(in_storms, start_h=begins_h[storm.astype(int)] + into_h)
    return Interruptions(
        *(np.append(getattr(normal, each.name), getattr(in_storms, each.name)) for each in fields(normal))
    )
