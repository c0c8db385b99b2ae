"""A network's failure modes joined to their effects: the form that every feeder engine works on."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from relialib.feeder.arrays import Flags, Floats, Ints, expand, starts_of, sums_by
from relialib.feeder.effects import Effects, Restoration
from relialib.feeder.later import later_effects
from relialib.feeder.topology import Topology
from relialib.feeder.validation import Wiring

KINDS = ("permanent", "passive", "temporary", "planned")
PERMANENT, PASSIVE, TEMPORARY, PLANNED = range(4)
RATES = ("failure_rate_per_yr", "temporary_rate_per_yr", "planned_rate_per_yr")
TIMES = ("repair_h", "switching_h", "planned_h", "temporary_h")
RATE_OF_KIND = np.array([0, 0, 1, 2])  # which of RATES each kind has
WORK_OF_KIND = np.array([0, 0, 0, 2])  # which of TIMES its work takes


@dataclass(frozen=True)
class Parameters:
    """The component types' numbers, shaped (rows, types): the rates in `RATES` and the times in `TIMES`."""

    rates: Floats
    times: Floats

    @classmethod
    def of(cls, types: pd.DataFrame, restoration: str, end: str = "") -> "Parameters":
        """The usual values, or with `end` the `_low` or `_high` ones."""

        def column(name: str) -> Floats:
            usual, stated = types[name].to_numpy(), types[name + end].to_numpy()
            return np.where(np.isnan(stated), usual, stated)

        times = [column(name) for name in TIMES]
        if restoration == "replacement":
            replacement_h = column("replacement_h")
            times[0] = np.where(np.isnan(replacement_h), times[0], replacement_h)
        return cls(np.nan_to_num([column(name) for name in RATES]), np.nan_to_num(times))


@dataclass(frozen=True)
class Outcomes:
    """The distinct ways in which an outage can end. There are few, however large the network."""

    kind: Ints
    type: Ints
    quick_h: Floats
    slow_h: Floats
    momentary: Flags
    onset: Floats | None = None  # as in `Later`, with NaN for those that begin with the fault; None if all do
    memoryless: Flags | None = None  # whether the work's time is taken as exponential, for those that begin later

    def where(self, rows: Any) -> "Outcomes":
        columns = (getattr(self, field.name) for field in fields(self))
        return Outcomes(*(None if column is None else column[rows] for column in columns))  # type: ignore[arg-type]

    def rates(self, rates: Floats) -> Floats:
        return rates[RATE_OF_KIND[self.kind], self.type]

    @property
    def work_row(self) -> Ints:
        """Which of `TIMES` the work takes. A temporary fault that no switching ends has a time of its own."""
        return np.where((self.kind == TEMPORARY) & np.isinf(self.slow_h), 3, WORK_OF_KIND[self.kind])

    def work_h(self, times: Floats) -> Floats:
        """How long the component is out."""
        return times[self.work_row, self.type]

    def hours(self, times: Floats) -> Floats:
        """How long the load is out. `times` may have more axes after the type's."""
        return self.hours_given(self.work_h(times), times[1, self.type])

    def hours_given(self, work_h: Floats, switching_h: Floats) -> Floats:
        end_h = self.end_h(work_h, switching_h)
        if self.onset is None or self.memoryless is None:
            return end_h
        more = (slice(None), *[None] * (end_h.ndim - 1))
        begin_h = np.add(*self.begin_h(switching_h))
        # Of an exponential repair that is still going on, the mean time left is the mean time, unless a tie ends it.
        left_h = np.maximum(self.switched_h(switching_h) - begin_h, 0.0)
        mean_left_h = -work_h * np.expm1(-left_h / np.maximum(work_h, 1e-9))
        return np.where(self.memoryless[more], mean_left_h, np.maximum(end_h - begin_h, 0.0))

    def switched_h(self, switching_h: Floats) -> Floats:
        more = (slice(None), *[None] * (switching_h.ndim - 1))
        return np.minimum(self.quick_h[more], np.maximum(self.slow_h[more], switching_h))

    def end_h(self, work_h: Floats, switching_h: Floats) -> Floats:
        more = (slice(None), *[None] * (max(work_h.ndim, switching_h.ndim) - 1))
        switched_h = self.switched_h(switching_h)
        is_switched = ((self.kind == TEMPORARY) & np.isfinite(self.slow_h))[more]
        return np.where(is_switched, switched_h, np.minimum(work_h, switched_h))

    def begin_h(self, switching_h: Floats) -> tuple[Floats, Floats]:
        """The time of the switching that each follows, and its delay after that."""
        assert self.onset is not None
        more = (slice(None), *[None] * (switching_h.ndim - 1))
        quick_h, slow_h, delay_h = (np.where(np.isnan(each), 0.0, each)[more] for each in self.onset.T)
        return np.minimum(quick_h, np.maximum(slow_h, switching_h)), delay_h

    def chance_given(self, work_h: Floats, switching_h: Floats) -> Any:
        """That the fault lasts until the interruption would begin."""
        if self.onset is None or self.memoryless is None:
            return 1.0
        end_h, (switched_h, delay_h) = self.end_h(work_h, switching_h), self.begin_h(switching_h)
        begin_h = switched_h + delay_h
        outlasts = np.exp(-begin_h / np.maximum(work_h, 1e-9)) * (switched_h < work_h)
        later = np.where(self.memoryless, outlasts * (self.switched_h(switching_h) > begin_h), end_h > begin_h)
        return np.where(np.isnan(self.onset[:, 2]), 1.0, later)


@dataclass(frozen=True)
class Model:
    """Modes, groups and terms.

    A mode is one way for one component to go out. A group gathers the modes of one kind, type and zone, which have the
    same effects. A term is one effect of one group, on a range of places; a place is a zone that has load.
    """

    mode_component: Ints  # sections, then devices, then busbars
    mode_group: Ints
    mode_size: Floats  # km or units: the mode's rate is this times its type's
    group_kind: Ints
    group_zone: Ints
    group_type: Ints
    group_size: Floats
    term_group: Ints  # ascending
    term_outcome: Ints
    terms: Effects
    outcomes: Outcomes
    load_place: Ints
    places: int
    term_chance: Any = 1.0  # by term, for those that begin later

    @cached_property
    def term_size(self) -> Floats:
        """Times its outcome's rate, how often a term happens."""
        return self.group_size[self.term_group] * (self.terms.below - self.terms.above) * self.term_chance

    def running(self, per_load: Floats) -> Floats:
        """The total of a load-point quantity before each place."""
        return np.append(0.0, np.cumsum(np.bincount(self.load_place, per_load, self.places)))

    def reach(self, per_load: Floats) -> Floats:
        """Each term's size times the total of a load-point quantity over its range."""
        running = self.running(per_load)
        return self.term_size * (running[self.terms.stop] - running[self.terms.start])

    def group_rates(self, rates: Floats) -> Floats:
        return rates[RATE_OF_KIND[self.group_kind], self.group_type]


def kinds_in_use(types: pd.DataFrame) -> Floats:
    """Each kind's share of its rate, by type: zero where the data do not give that kind. Shaped (4, types)."""
    active = types["active_share"].to_numpy()
    given = [types[name].notna().to_numpy() for name in RATES[1:]]
    return np.array([active, 1 - active, *given])


def at_times(model: Model, times: Floats, limit_h: float) -> Model:
    """With the chance of each later interruption. Any that is over within the limit becomes momentary."""
    if model.outcomes.onset is not None:
        chance = model.outcomes.chance_given(model.outcomes.work_h(times), times[1, model.outcomes.type])
        model = replace(model, term_chance=chance[model.term_outcome])
    if not limit_h:
        return model
    momentary = model.outcomes.momentary | (model.outcomes.hours(times) <= limit_h + 1e-9)
    terms = replace(model.terms, momentary=momentary[model.term_outcome])
    return replace(model, terms=terms, outcomes=replace(model.outcomes, momentary=momentary))


class Modes(NamedTuple):
    """The ways for components to go out."""

    component: Ints  # sections, then devices, then busbars
    kind: Ints
    type: Ints
    zone: Ints
    size: Floats  # km or units


def failure_modes(wiring: Wiring, topology: Topology, frames: Mapping[str, pd.DataFrame]) -> Modes:
    types = frames["component_types"]
    of_type = np.concatenate([wiring.section_type, wiring.device_type, wiring.busbar_type])
    vertex = np.concatenate([topology.section_vertex, topology.device_vertex, topology.busbar_vertex])
    size = np.ones(len(vertex))
    by_length = np.flatnonzero((types["per"] == "km").to_numpy()[wiring.section_type])
    size[by_length] = frames["sections"]["length_km"].to_numpy()[by_length]
    shares = np.append(kinds_in_use(types), np.zeros((4, 1)), axis=1)
    kind, component = np.nonzero((shares > 0)[:, of_type] & (size > 0))
    size = size[component] * shares[kind, of_type[component]]
    return Modes(component, kind, of_type[component], topology.vertex_zone[vertex[component]], size)


def outage_effects(restoration: Restoration, kind: int) -> tuple[Effects, Floats | None]:
    """All the effects of one kind of outage, and their `Outcomes.onset`."""
    effects, later = getattr(restoration, KINDS[kind]), later_effects(restoration, KINDS[kind])
    if later is None:
        return effects, None
    return Effects.join(effects, later.effects), np.vstack([np.full((len(effects.zone), 3), np.nan), later.onset])


def with_own_length(terms: Effects, is_timed: Flags) -> Effects:
    """Where a temporary fault has a time of its own, only a recloser ends it sooner."""
    waits = is_timed & ~terms.momentary
    return replace(terms, quick_h=np.where(waits, np.inf, terms.quick_h), slow_h=np.where(waits, np.inf, terms.slow_h))


def build_model(wiring: Wiring, restoration: Restoration, frames: Mapping[str, pd.DataFrame]) -> Model:
    topology = restoration.topology
    types = frames["component_types"]
    zones = len(topology.end)
    component, kind, of_type, zone, size = failure_modes(wiring, topology, frames)
    mode_group, keys = pd.factorize((kind * zones + zone) * len(types) + of_type, sort=True)
    group_site, group_type = np.divmod(keys, len(types))
    group_kind, group_zone = np.divmod(group_site, zones)

    load_zone = topology.vertex_zone[wiring.load_node]
    place = np.append(0, np.cumsum(np.bincount(load_zone, minlength=zones) > 0))
    parts = {k: outage_effects(restoration, k) for k in {PERMANENT, *np.unique(group_kind).tolist()}}
    effects = Effects.join(*(replace(part, zone=k * zones + part.zone) for k, (part, _) in parts.items()))
    effects = replace(effects, start=place[effects.start], stop=place[effects.stop])
    real = np.flatnonzero((effects.start < effects.stop) & (effects.above < effects.below))
    real = real[np.argsort(effects.zone[real], kind="stable")]
    first = starts_of(effects.zone[real], 4 * zones)
    term_group, row = expand(first[group_site], first[group_site + 1])
    terms = effects.where(real[row])
    if (is_timed := (group_kind == TEMPORARY) & types["temporary_h"].notna().to_numpy()[group_type]).any():
        terms = with_own_length(terms, is_timed[term_group])
    onset = None
    if parts[PERMANENT][1] is not None:
        blank = (np.full((len(part.zone), 3), np.nan) if own is None else own for part, own in parts.values())
        onset = np.vstack(list(blank))[real[row]]

    key = (group_kind * len(types) + group_type)[term_group] * 2 + terms.momentary
    for hours in (terms.quick_h, terms.slow_h, *(() if onset is None else onset.T)):
        codes, distinct = pd.factorize(hours, use_na_sentinel=False)
        key = (key if onset is None else pd.factorize(key)[0]) * len(distinct) + codes
    term_outcome, distinct = pd.factorize(key)
    sample = np.empty(len(distinct), dtype=np.int64)
    sample[term_outcome] = np.arange(len(key))
    group = term_group[sample]
    outcomes = Outcomes(
        group_kind[group], group_type[group], terms.quick_h[sample], terms.slow_h[sample], terms.momentary[sample]
    )
    if onset is not None:
        varies = (types["repair_law"] != "fixed").to_numpy()[outcomes.type]
        outcomes = replace(outcomes, onset=onset[sample], memoryless=varies & ~np.isnan(onset[sample, 2]))
    return Model(
        mode_component=component,
        mode_group=mode_group,
        mode_size=size,
        group_kind=group_kind,
        group_zone=group_zone,
        group_type=group_type,
        group_size=sums_by(mode_group, size, len(keys)),
        term_group=term_group,
        term_outcome=term_outcome,
        terms=terms,
        outcomes=outcomes,
        load_place=place[load_zone],
        places=int(place[-1]),
    )
