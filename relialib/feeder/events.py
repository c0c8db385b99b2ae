"""One batch of simulated years: draw the component outages, then work out the interruptions that they cause."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from relialib.feeder.arrays import Flags, Floats, Ints, expand, overlay, starts_of
from relialib.feeder.model import PLANNED, TEMPORARY, WORK_OF_KIND, Model
from relialib.fitting import Fit
from relialib.indices import HOURS_PER_YEAR


@dataclass(frozen=True)
class Weather:
    normal_h: float
    adverse_h: float
    share: Floats  # by type: of its faults, those in adverse weather; NaN where weather makes no difference
    repair_factor: Floats

    def spells(self, hours: float, rng: np.random.Generator) -> list[tuple[Floats, Floats]]:
        """The starts and lengths of the normal spells and of the adverse ones."""
        cycle = self.normal_h + self.adverse_h
        means = np.array([self.normal_h, self.adverse_h])
        lengths = rng.standard_exponential((int(hours / cycle) + 8, 2)) * means
        lengths[0, 0] *= rng.random() >= self.adverse_h / cycle  # the batch may begin in a storm
        while lengths.sum() < hours:
            lengths = np.vstack([lengths, rng.standard_exponential((len(lengths) // 10 + 8, 2)) * means])
        edges = np.minimum(np.append(0.0, np.cumsum(lengths)), hours)
        return [(edges[:-1][state::2], np.diff(edges)[state::2]) for state in (0, 1)]


@dataclass(frozen=True)
class Events:
    """Component outages, in order of circuit and time. Their lengths are multiples of the means."""

    mode: Ints
    start_h: Floats
    work: Floats
    switching: Floats
    draw: Floats  # decides which protection and which ties work

    def where(self, rows: Any) -> "Events":
        return Events(*(getattr(self, field.name)[rows] for field in fields(self)))


@dataclass(frozen=True)
class Interruptions:
    """Each reaches a range of places. Sustained ones do not overlap at any place."""

    start: Ints
    stop: Ints
    start_h: Floats
    hours: Floats


@dataclass(frozen=True)
class Process:
    """The random process of a network's outages."""

    model: Model
    repair_laws: Mapping[Fit | None, Flags]  # the types that follow each law; None is a fixed time
    switching_law: Fit | None
    weather: Weather | None

    @cached_property
    def first_term(self) -> Ints:
        return starts_of(self.model.term_group, len(self.model.group_size))

    @cached_property
    def circuit(self) -> Ints:
        """By group. Outages in different circuits reach no place in common, so they cannot overlap."""
        model = self.model
        first, last = np.full(len(model.group_size), model.places), np.zeros(len(model.group_size), dtype=np.int64)
        np.minimum.at(first, model.term_group, model.terms.start)
        np.maximum.at(last, model.term_group, model.terms.stop)
        reach = np.zeros(model.places + 1, dtype=np.int64)
        np.maximum.at(reach, first, last)
        opens = np.append(0, np.maximum.accumulate(reach)[:-1]) <= np.arange(model.places + 1)
        return np.cumsum(opens)[first]

    def draw(self, group_rates: Floats, years: int, rng: np.random.Generator) -> Events:
        """Faults arrive as a Poisson process; `interruptions` drops those that find their component already out."""
        model = self.model
        hours = years * HOURS_PER_YEAR
        expected = group_rates[model.mode_group] * model.mode_size * years
        of_type = model.group_type[model.mode_group]
        share = self.weather.share[of_type] if self.weather else np.full(len(expected), np.nan)
        share = np.where(model.group_kind[model.mode_group] == PLANNED, np.nan, share)
        mode = np.repeat(np.arange(len(expected)), rng.poisson(expected * np.isnan(share)))
        start_h = rng.random(len(mode)) * hours
        factor = np.ones(len(mode))
        if weather := self.weather:
            states = zip(
                weather.spells(hours, rng), (1 - share, share), (weather.normal_h, weather.adverse_h), strict=True
            )
            for adverse, ((starts, lengths), part, mean_h) in enumerate(states):
                elapsed = np.cumsum(lengths)
                exposure = elapsed[-1] / (hours * mean_h / (weather.normal_h + weather.adverse_h))
                more = np.repeat(np.arange(len(expected)), rng.poisson(expected * np.nan_to_num(part) * exposure))
                into = rng.random(len(more)) * elapsed[-1]
                spell = np.searchsorted(elapsed, into)
                mode = np.append(mode, more)
                start_h = np.append(start_h, starts[spell] + elapsed[spell] - into)
                factor = np.append(factor, weather.repair_factor[of_type[more]] ** adverse)
        return self.timed(mode, start_h, factor, hours, rng)

    def timed(self, mode: Ints, start_h: Floats, factor: Floats, hours: float, rng: np.random.Generator) -> Events:
        """Faults that begin within so many hours, with random times. `factor` multiplies each one's work."""
        model = self.model
        of_type = model.group_type[model.mode_group]
        order = np.argsort(self.circuit[model.mode_group][mode] * hours + start_h)
        mode, start_h, work = mode[order], start_h[order], factor[order]
        for law, types in self.repair_laws.items():
            if law:
                rows = slice(None) if types.all() else np.flatnonzero(types[of_type][mode])
                work[rows] *= law.draw(rng, len(work[rows]))
        switching = self.switching_law.draw(rng, len(mode)) if self.switching_law else np.ones(len(mode))
        return Events(mode, start_h, work, switching, rng.random(len(mode)))

    def busy_h(self, events: Events, times: Floats) -> Floats:
        """How long each event keeps its component out."""
        model = self.model
        mean_h = times[WORK_OF_KIND[model.group_kind], model.group_type] * (model.group_kind != TEMPORARY)
        return mean_h[model.mode_group][events.mode] * events.work

    def interruptions(self, events: Events, times: Floats) -> tuple[Interruptions, Interruptions, Flags]:
        """The sustained and the momentary interruptions, and which events took place."""
        model = self.model
        terms = self.model.terms
        outcomes = self.model.outcomes
        mean_h = outcomes.end_h(outcomes.work_h(times), times[1, outcomes.type])
        waits = (mean_h == outcomes.work_h(times)) & (outcomes.kind != TEMPORARY)
        # Switching is not cut short by a repair that happens to be quick, so that each mean stays the analytical one.
        work_h = (mean_h * waits)[model.term_outcome]
        switch_h = (mean_h * ~waits)[model.term_outcome]
        longest_switch_h = np.zeros(len(model.group_size))
        np.maximum.at(longest_switch_h, model.term_group, switch_h)

        group = model.mode_group[events.mode]
        busy_h = self.busy_h(events, times)
        reach_h = np.maximum(busy_h, longest_switch_h[group] * events.switching)
        apart = events.start_h.max(initial=0.0) + reach_h.max(initial=0.0) + 1
        cluster = _runs(self.circuit[group] * apart + events.start_h, reach_h)
        crowded = np.bincount(cluster)[cluster] > 1
        happened = np.ones(len(group), dtype=bool)
        rows = np.flatnonzero(crowded)
        happened[rows] = _found_working(model.mode_component[events.mode[rows]], events.start_h[rows], busy_h[rows])

        first = self.first_term[group]
        event, term = expand(first, np.where(happened, self.first_term[group + 1], first))
        if terms.above.any() or (terms.below < 1).any():
            draw = events.draw[event]
            chosen = (terms.above[term] <= draw) & (draw < terms.below[term])
            event, term = event[chosen], term[chosen]
        hours = work_h[term] * events.work[event] + switch_h[term] * events.switching[event]
        start_h = events.start_h[event]
        if outcomes.onset is not None:
            switched_h, delay_h = (each[model.term_outcome[term]] for each in outcomes.begin_h(times[1, outcomes.type]))
            begin_h = switched_h * events.switching[event] + delay_h
            outcome = model.term_outcome[term]
            at_once = np.isnan(outcomes.onset[outcome, 2])
            repaired_h = outcomes.work_h(times)[outcome] * events.work[event]
            tied_h = outcomes.switched_h(times[1, outcomes.type])[outcome] * events.switching[event]
            hours = np.where(at_once, hours, np.minimum(repaired_h, tied_h))
            comes = at_once | ((hours > begin_h) & (model.term_chance[term] > 0))
            event, term, start_h, hours = (
                event[comes],
                term[comes],
                (start_h + begin_h)[comes],
                (hours - begin_h)[comes],
            )
        columns: tuple[Any, ...] = terms.start[term], terms.stop[term], start_h, hours
        blink = terms.momentary[term]
        tangled = crowded[event] & ~blink
        start, stop, start_h, length_h = (column[tangled] for column in columns)
        merged = _merge(cluster[event[tangled]], start, stop, start_h, length_h, model.places)
        alone = ~(tangled | blink)
        sustained = Interruptions(
            *(np.append(column[alone], more) for column, more in zip(columns, merged, strict=True))
        )
        return sustained, Interruptions(*(column[blink] for column in columns)), happened


def _runs(start: Floats, length: Floats) -> Ints:
    """Number the runs of intervals that overlap, given in order of their starts."""
    opens = np.ones(len(start), dtype=bool)
    opens[1:] = start[1:] >= np.maximum.accumulate(start + length)[:-1]
    return np.cumsum(opens) - 1


def _found_working(component: Ints, start_h: Floats, busy_h: Floats) -> Flags:
    """A component cannot fail while it is out. Dropping those faults gives exactly the up-and-down process."""
    alive = np.lexsort((start_h, component))
    while True:
        clash = (np.diff(component[alive]) == 0) & (np.diff(start_h[alive]) < busy_h[alive[:-1]])
        if not clash.any():
            return np.bincount(alive, minlength=len(component)) > 0
        # An event may only be dropped by one that is itself sure to stand: the first of a run of overlaps.
        ordinal = np.cumsum(np.append(0, np.diff(component[alive]) != 0))
        apart_h = (start_h + busy_h).max() * 2  # keeps the runs of different components from meeting
        run = _runs(ordinal * apart_h + start_h[alive], busy_h[alive])
        second = np.append(False, clash & (np.diff(run, prepend=-1)[:-1] != 0))
        alive = alive[~(second if second.any() else np.append(False, clash))]


def _merge(cluster: Ints, start: Ints, stop: Ints, start_h: Floats, hours: Floats, places: int) -> tuple[Any, ...]:
    """Interruptions that overlap at a place become one, from the first start to the last end."""
    if not len(cluster):
        return start, stop, start_h, hours
    (_, start, stop), (row, piece) = overlay(cluster, start, stop, places)
    order = np.lexsort((start_h[row], piece))
    row, piece = row[order], piece[order]
    began, ends = start_h[row], start_h[row] + hours[row]
    opens = np.diff(piece, prepend=-1) != 0
    since = began - began[opens][np.cumsum(opens) - 1]
    run = _runs(since + piece * ((since + hours[row]).max() + 1), hours[row])
    first = np.flatnonzero(np.diff(run, prepend=-1))
    return start[piece[first]], stop[piece[first]], began[first], np.maximum.reduceat(ends, first) - began[first]
