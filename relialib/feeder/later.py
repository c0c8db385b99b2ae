"""Interruptions that begin after the fault: when a local supply runs out, or load is shed to allow a transfer."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relialib.feeder.arrays import Floats, overlay, starts_of
from relialib.feeder.effects import Effects, Restoration, Trips


class Later(NamedTuple):
    """The effects say when each ends. It begins `delay_h` after the switching that `quick_h` and `slow_h` describe."""

    effects: Effects
    onset: Floats  # by effect: quick_h, slow_h, delay_h


def later_effects(restoration: Restoration, kind: str) -> Later | None:
    """For one kind of outage. None if the network has no such interruptions."""
    sheds = bool(restoration.capacity and restoration.capacity.sheds)
    runs_out = bool(np.isfinite(restoration.ties.lasts_h).any())
    if kind == "temporary" or not (sheds or runs_out):
        return None
    trips = restoration.trips if kind == "permanent" else restoration.openings
    parts = [find(restoration, trips) for find, applies in ((_shed, sheds), (_run_out, runs_out)) if applies]
    effects, onset = Effects.join(*(part.effects for part in parts)), np.vstack([part.onset for part in parts])
    if kind != "planned":
        return Later(effects, onset)
    # Switching is done beforehand.
    waiting = np.isinf(effects.slow_h)
    return Later(effects.where(waiting), np.where([True, True, False], 0.0, onset[waiting]))


def _shed(restoration: Restoration, trips: Trips) -> Later:
    """From the transfer until the repair."""
    shed = restoration.restore(trips, elsewhere=True)
    never = np.full(len(shed.zone), np.inf)
    onset = np.column_stack([shed.quick_h, shed.slow_h, np.zeros(len(never))])
    return Later(replace(shed, quick_h=never, slow_h=never), onset)


def _run_out(restoration: Restoration, trips: Trips) -> Later:
    """Load is lost again when the supply that first took it runs out, until a tie or the repair brings it back.

    That supply is found by restoring again and again, each time without those that last least.
    """
    ties, end = restoration.ties, restoration.topology.end
    limited = np.isfinite(ties.lasts_h)
    first = starts_of(ties.zone[limited], len(end))
    near = first[end[trips.tripped]] > first[trips.tripped]
    trips = Trips(trips.zone[near], trips.tripped[near], trips.above[near], trips.below[near])
    limits = np.unique(ties.lasts_h[limited])
    fewer = (replace(restoration, ties=ties.where(ties.lasts_h > limit)) for limit in limits)
    stages = [each.restore(trips) for each in (restoration, *fewer)]
    stage = np.repeat(np.arange(len(stages)), [len(each.zone) for each in stages])
    joined = Effects.join(*stages)

    (zone, start, stop), (row, piece) = overlay(joined.zone, joined.start, joined.stop, len(end))
    draws, rank = np.unique(np.round([joined.above, joined.below], 12), return_inverse=True)
    above, below = rank.reshape(2, -1)[:, row]
    (piece, low, high), (pair, cell) = overlay(piece, above, below, len(draws))
    times = np.full((len(piece), len(stages), 2), np.inf)
    times[cell, stage[row[pair]]] = np.column_stack([joined.quick_h, joined.slow_h])[row[pair]]
    slower = np.logical_or.reduce(times[:, 1:] > times[:, :1], axis=2)
    lost = np.flatnonzero(slower[:, -1])
    places = zone[piece[lost]], start[piece[lost]], stop[piece[lost]], draws[low[lost]], draws[high[lost]]
    effects = Effects(*places, times[lost, -1, 0], times[lost, -1, 1], np.zeros(len(lost), bool))
    return Later(effects, np.column_stack([times[lost, 0], limits[slower[lost].argmax(axis=1)]]))
