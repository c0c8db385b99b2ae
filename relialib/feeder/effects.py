"""The restoration rule: what a fault in each zone does to every other zone, as a few ranges of zones.

An effect does not depend on the failed type's data. It holds two times from which any duration follows:

    duration = min(repair, quick_h, max(slow_h, switching))

quick_h is the time to restore with only the devices and ties that have times of their own. slow_h is the slowest of
those still needed once the others, which take the type's switching time, can be used too. Either may be infinite.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from relialib.feeder.arrays import Flags, Floats, Ints, expand, nearest_marked, overlay, starts_of
from relialib.feeder.capacity import Capacity
from relialib.feeder.topology import Topology
from relialib.feeder.transfers import NEVER, Ties, Transfers

_NEGLIGIBLE = 1e-14  # the chance below which a long run of failed protection is taken to end
Steps = tuple[Ints, Ints, Ints, Floats, Floats]


@dataclass(frozen=True)
class Effects:
    """A fault in `zone` reaches the zones from `start` to `stop` if its one uniform draw lies in [above, below)."""

    zone: Ints
    start: Ints
    stop: Ints
    above: Floats
    below: Floats
    quick_h: Floats
    slow_h: Floats
    momentary: Flags

    def where(self, rows: Any) -> "Effects":
        return Effects(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def join(cls, *parts: "Effects") -> "Effects":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


@dataclass(frozen=True)
class Trips:
    """For a fault in `zone`, the device at the head of `tripped` opens if the draw lies in [above, below)."""

    zone: Ints
    tripped: Ints
    above: Floats
    below: Floats

    def effects(
        self, rows: Any, start: Ints, stop: Ints, quick_h: Any, slow_h: Any, momentary: bool = False
    ) -> Effects:
        quick, slow, blink = (np.broadcast_to(value, start.shape) for value in (quick_h, slow_h, momentary))
        return Effects(self.zone[rows], start, stop, self.above[rows], self.below[rows], quick, slow, blink)


@dataclass(frozen=True)
class Restoration:
    """The effects of each kind of outage, worked out when first asked for."""

    topology: Topology
    ties: Ties
    capacity: Capacity | None
    faulted: Ints | None = None  # the only zones whose faults are wanted

    @property
    def _zones(self) -> Ints:
        return np.arange(len(self.topology.end)) if self.faulted is None else self.faulted

    @cached_property
    def permanent(self) -> Effects:
        trips = self.trips
        end = self.topology.end
        saved = self._saving_recloser >= 0
        recloser, fuse = self._saving_recloser[saved], trips.tripped[saved]
        # A fuse-saving recloser blinks the rest of its load before it lets the fuse blow.
        blinks = (
            trips.effects(saved, *part, 0.0, 0.0, True) for part in ((recloser, fuse), (end[fuse], end[recloser]))
        )
        return Effects.join(self.restore(trips), *blinks)

    @cached_property
    def temporary(self) -> Effects:
        trips = self.trips
        topology = self.topology
        cleared = self._clearing_recloser >= 0
        recloser = self._clearing_recloser[cleared]
        opened = trips.tripped[~cleared]
        # There is nothing to repair or isolate: supply is back when the device is closed or its fuse replaced.
        own_h = topology.own_h[opened]
        return Effects.join(
            trips.effects(cleared, recloser, topology.end[recloser], 0.0, 0.0, True),
            trips.effects(~cleared, opened, topology.end[opened], own_h, np.where(topology.manual[opened], 0.0, own_h)),
        )

    @cached_property
    def passive(self) -> Effects:
        return self.restore(self.openings)

    @cached_property
    def openings(self) -> Trips:
        """An open circuit trips nothing, so only the load beyond the nearest device is lost."""
        topology, zones = self.topology, self._zones
        opened = nearest_marked(topology.parent, topology.manual | np.isfinite(topology.own_h))[zones]
        return Trips(zones, opened, np.zeros(len(zones)), np.ones(len(zones)))

    @cached_property
    def planned(self) -> Effects:
        """Switching is done beforehand, so only load that nothing can reach is lost."""
        return self.passive.where(np.isinf(self.passive.slow_h))

    @cached_property
    def trips(self) -> Trips:
        topology = self.topology
        guard = nearest_marked(topology.parent, topology.clears > 0)
        zone = self._zones
        tripped = guard[zone]
        left = np.ones(len(zone))
        rounds = []
        while len(zone):
            fails = left * (1 - topology.clears[tripped])
            fails[fails < _NEGLIGIBLE] = 0.0
            rounds.append((zone, tripped, 1 - left, 1 - fails))
            on = fails > 0
            zone = zone[on]
            tripped = guard[topology.parent[tripped[on]]]
            left = fails[on]
        return Trips(*map(np.concatenate, zip(*rounds, strict=True)))

    @cached_property
    def _saving_recloser(self) -> Ints:
        """For each trip of a fuse, the nearest recloser upstream if it saves fuses; else -1."""
        topology = self.topology
        tripped = self.trips.tripped
        if not topology.saves_fuses.any():
            return np.full(len(tripped), -1)
        recloser = nearest_marked(topology.parent, topology.recloses)[tripped]
        return np.where(topology.fuse_only[tripped] & topology.saves_fuses[recloser], recloser, -1)

    @cached_property
    def _clearing_recloser(self) -> Ints:
        """For each trip, the recloser that would clear a temporary fault instead; else -1."""
        return np.where(self.topology.recloses[self.trips.tripped], self.trips.tripped, self._saving_recloser)

    def tripped(self, zone: Ints, draw: Floats) -> Ints:
        """The zone at whose head a fault is cleared, given its uniform draw."""
        trips = self.trips
        real = np.flatnonzero(trips.above < trips.below)
        real = real[np.lexsort((trips.above[real], trips.zone[real]))]
        return trips.tripped[real[np.searchsorted(trips.zone[real] + trips.above[real], zone + draw, "right") - 1]]

    @property
    def cleared_by(self) -> Ints:
        """By zone, the one at whose head a recloser clears its temporary faults, if protection works; else -1."""
        return self._clearing_recloser[: len(self.topology.end)]

    @cached_property
    def _sweeps(self) -> tuple["_Sweep", "_Sweep"]:
        topology, ties = self.topology, self.ties
        quick = _Sweep(self, topology.own_h, np.nan_to_num(ties.own_h, nan=np.inf))
        return quick, _Sweep(self, np.where(topology.manual, 0.0, topology.own_h), np.nan_to_num(ties.own_h))

    def restore(self, trips: Trips, *, elsewhere: bool = False) -> Effects:
        """When the load that each trip interrupts is back; or with `elsewhere`, when other load is shed for it."""
        end = self.topology.end
        first_end = starts_of(self.ties.zone, len(self.topology.end))
        # Most faults are on a fused lateral with no tie: everything beyond the fuse waits for the repair.
        simple = (trips.zone == trips.tripped) & (first_end[end[trips.zone]] == first_end[trips.zone])
        waiting = trips.effects(simple, trips.zone[simple], end[trips.zone[simple]], np.inf, np.inf)
        others = np.flatnonzero(~simple)
        zone, tripped = trips.zone[others], trips.tripped[others]
        steps = [
            [np.concatenate(part) for part in zip(*sweep.steps(zone, tripped), strict=True)] for sweep in self._sweeps
        ]
        whole = [np.arange(len(zone)), tripped, end[tripped], np.ones(len(zone)), np.full(len(zone), np.inf)]
        trip, start, stop, chance, hours = map(np.concatenate, zip(*steps, whole, strict=True))
        quick = np.arange(len(trip)) < len(steps[0][0])
        if self.capacity and self.capacity.sheds:
            wanted = ((start < tripped[trip]) | (start >= end[tripped[trip]])) == elsewhere
            trip, start, stop, chance, hours, quick = (
                each[wanted] for each in (trip, start, stop, chance, hours, quick)
            )

        # Cut the steps into cells, first by zone and then by chance. Each cell takes the earliest step that covers it.
        (trip, start, stop), (step, piece) = overlay(trip, start, stop, len(end))
        chances, rank = np.unique(np.append(0.0, np.round(chance, 14)), return_inverse=True)
        (piece, low, high), (pair, cell) = overlay(piece, np.zeros_like(step), rank[1:][step], len(chances))
        step = step[pair]
        quick_h, slow_h = np.full((2, len(piece)), np.inf)
        np.minimum.at(quick_h, cell[quick[step]], hours[step[quick[step]]])
        np.minimum.at(slow_h, cell, hours[step])
        rows = others[trip[piece]]
        above = trips.above[rows]
        width = trips.below[rows] - trips.above[rows]
        draws = above + width * chances[low], above + width * chances[high]
        cells = Effects(trips.zone[rows], start[piece], stop[piece], *draws, quick_h, slow_h, np.zeros(len(rows), bool))
        return cells if elsewhere else Effects.join(waiting, cells)


class _Sweep:
    """The steps of restoration under one assignment of times to devices and ties."""

    def __init__(self, restoration: Restoration, device_h: Floats, tie_h: Floats) -> None:
        self.end = restoration.topology.end
        parent = restoration.topology.parent
        self.hours = np.unique(np.concatenate([device_h, tie_h, [np.inf]]))[:-1]
        self.rank, tie_rank = (np.where(np.isinf(h), NEVER, np.searchsorted(self.hours, h)) for h in (device_h, tie_h))
        self.transfers = None
        if (tie_rank < NEVER).any():
            self.transfers = Transfers(
                restoration.topology, restoration.ties, restoration.capacity, self.rank, tie_rank
            )
        # The nearest device towards the source that is strictly quicker, or else the source.
        self.quicker = np.maximum(parent, 0)
        rank = np.where(parent < 0, -1, self.rank)
        active = np.flatnonzero(parent >= 0)
        while len(active := active[rank[self.quicker[active]] >= rank[active]]):
            self.quicker[active] = self.quicker[self.quicker[active]]

    def steps(self, zone: Ints, tripped: Ints) -> list[Steps]:
        """Rows of (trip, start, stop, chance, hours): with that chance, the range is back by that time."""
        steps = [(zone[:0], zone[:0], zone[:0], np.empty(0), np.empty(0))]
        # From the source: opening a device frees the ring between it and the next quicker one.
        trip, inner = np.arange(len(zone)), zone
        while (on := inner > tripped[trip]).any():
            trip, inner = trip[on], inner[on]
            outer = np.maximum(self.quicker[inner], tripped[trip])
            for start, stop in ((outer, inner), (self.end[inner], self.end[outer])):
                real = (self.rank[inner] < NEVER) & (start < stop)
                hours = self.hours[self.rank[inner[real]]]
                steps.append((trip[real], start[real], stop[real], np.ones(len(hours)), hours))
            inner = outer
        return steps + (self._tie_steps(self.transfers, zone, tripped) if self.transfers else [])

    def _tie_steps(self, transfers: Transfers, zone: Ints, tripped: Ints) -> list[Steps]:
        """Start with everything usable, then go back in time to just before the slowest thing that a step used."""
        steps = []
        levels = len(self.hours)
        trip = np.arange(len(zone))
        top = zone
        level = np.full(len(zone), levels - 1)
        while (on := transfers.leads_from[tripped[trip]] <= level).any():
            trip, top, level = trip[on], top[on], level[on]
            top = self._first_usable(top, tripped[trip], level)
            keys, region_of = np.unique(top * levels + level, return_inverse=True)
            region, start, stop, chance, since = transfers.restored(*np.divmod(keys, levels))
            order = np.argsort(region, kind="stable")
            first = starts_of(region, len(keys))
            owner, row = expand(first[region_of], first[region_of + 1])
            row = order[row]
            slowest = np.where(top > tripped[trip], self.rank[top], -1)
            since = np.maximum(since[row], slowest[owner])
            steps.append((trip[owner], start[row], stop[row], chance[row], self.hours[since]))
            np.maximum.at(slowest, owner, since)
            level = slowest - 1
        return steps

    def _first_usable(self, zone: Ints, tripped: Ints, level: Ints) -> Ints:
        """From each zone towards the source, the first whose device is usable at its level, or else the tripped one."""
        top = zone.copy()
        rows = np.arange(len(top))
        while len(rows):
            rows = rows[(top[rows] > tripped[rows]) & (self.rank[top[rows]] > level[rows])]
            top[rows] = np.maximum(self.quicker[top[rows]], tripped[rows])
        return top
