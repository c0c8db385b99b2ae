"""The corrected treatment: carry every interruption from the sources to the loads, through each backup in turn.

Branches are never averaged. A standby supply keeps its own list of events, so that what the two sides of a transfer
switch share, or lose to a common cause, is not taken as independent.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache, partial, reduce
from itertools import combinations
from math import exp, inf, prod
from typing import NamedTuple

from relialib.errors import require
from relialib.indices import HOURS_PER_YEAR
from relialib.plant.branches import Branch, Branches
from relialib.plant.design import Component, Design
from relialib.plant.modes import Mode, failure_modes, start_failures

MOST_EVENTS = 1_500_000
Luck = frozenset[tuple[str, bool, float]]  # (device, whether it worked, the chance of that)


class Event(NamedTuple):
    """A loss of supply at some point. With no modes it is a hidden fault, and `rate` is its probability."""

    modes: frozenset[Mode]
    luck: Luck
    rate: float
    hours: float
    planned: bool = False
    switched: bool = False  # its length is a transfer time, not a repair

    def branch(self, device: str, works: bool, chance: float, **changes: float) -> "Event":
        return self._replace(luck=self.luck | {(device, works, chance)}, rate=self.rate * chance, **changes)  # type: ignore[arg-type]


Events = list[Event]


def load_events(design: Design, max_order: int, exponential: bool) -> Iterator[tuple[str, Events]]:
    """Each load point's unplanned interruptions."""
    ride_through_h = (design.loads["ride_through_s"] / 3600).to_dict()
    felt = cache(partial(_felt, exponential=exponential))  # so that loads on one board still share their events
    for name, events in design.walk(_Steps(design, max_order, exponential).step):
        lost = [event for event in events or () if event.modes and not event.planned]
        if limit_h := ride_through_h[name]:
            lost = [longer for event in lost if (longer := felt(event, limit_h))]
        yield name, lost


def _felt(event: Event, limit_h: float, exponential: bool) -> Event | None:
    """Those of an event's breaks that outlast a load's ride-through. Each of them counts in full."""
    if not exponential or event.switched:
        return event if event.hours > limit_h * (1 + 1e-9) else None
    rate = event.rate * exp(-limit_h / event.hours)
    return event._replace(rate=rate, hours=event.hours + limit_h) if rate else None


def branches(design: Design, max_order: int, repair_law: str) -> tuple[Branches, Branches]:
    """Those for the load points and those for the totals, which are the same."""
    found = Branches.of(design, load_events(design, max_order, repair_law == "exponential"), _describe)
    return found, found


def _describe(event: Event) -> Branch:
    modes = sorted(event.modes, key=lambda mode: mode.name)
    return Branch(
        members=tuple(mode.name for mode in modes),
        origins=tuple(mode.origin for mode in modes),
        rate=event.rate,
        hours=event.hours,
        unaided=all(works for _, works, _ in event.luck),
    )


class _Steps:
    def __init__(self, design: Design, max_order: int, exponential: bool) -> None:
        self.max_order, self.exponential = max_order, exponential
        self.own: dict[str, Events] = defaultdict(list)
        self.overlaps: dict[int, tuple[Event, dict[int, tuple[Event, Event | None]]]] = {}
        for mode in failure_modes(design):
            for name, hours in mode.out.items():
                self.own[name].append(Event(frozenset({mode}), frozenset(), mode.rate_per_yr, hours, mode.planned))
        for name, chance in start_failures(design).items():
            self.own[name].append(Event(frozenset(), frozenset({(name, False, chance)}), chance, inf))

    def step(self, component: Component, inputs: list[Events], standby: Events | None) -> Events:
        events = self._too_few(inputs, component.needed) if inputs else []
        if standby is not None:
            events = self._transfer(component, events, standby)
        own = self.own[component.name]
        if component.kind == "ups":
            return self._battery(component, events, _unavailability(own))
        for event in own:
            if any(len(mode.out) > 1 for mode in event.modes):
                # This mode may have cut the supply upstream already. Whichever lasts longer stands.
                (mode,) = event.modes
                if any(each.modes == event.modes and not each.luck and each.hours >= event.hours for each in events):
                    continue
                events = [each for each in events if mode not in each.modes or each.hours > event.hours]
                if longer := [each for each in events if each.modes == event.modes]:
                    event = event._replace(rate=max(event.rate - sum(each.rate for each in longer), 0.0))
            events = [*events, event]
        return events

    def _too_few(self, inputs: list[Events], needed: int) -> Events:
        """Fewer than `needed` of the inputs are live."""
        if len(inputs) == 1:
            return inputs[0]
        groups = [reduce(self._both, group) for group in combinations(inputs, len(inputs) - needed + 1)]
        if len(groups) == 1:
            return groups[0]
        # What cuts several groups at once is one event; the group that it cuts longest stands for it.
        longest: dict[frozenset[Mode], Events] = {}
        for group in groups:
            for modes, events in _by_modes(group).items():
                if not modes or _unavailability(events) > _unavailability(longest.get(modes, [])):
                    longest[modes] = events if modes else [*longest.get(modes, []), *events]
        return [event for events in longest.values() for event in events]

    def _overlapping(self, a: Event, others: Events) -> Events:
        """Loads on the same boards meet the same pairs of upstream events, so each pair is worked out once.

        An entry holds its events, so that their ids cannot pass to others.
        """
        known = self.overlaps.setdefault(id(a), (a, {}))[1]
        found = []
        for b in others:
            if (entry := known.get(id(b))) is None:
                nested = a.modes and b.modes and (a.modes <= b.modes or b.modes <= a.modes)
                counted = not nested and len(a.modes | b.modes) <= self.max_order
                entry = known[id(b)] = b, _coincide(a, b) if counted else None
            if entry[1] is not None:
                found.append(entry[1])
        return found

    def _both(self, first: Events, second: Events) -> Events:
        """Both supplies are out at once."""
        sides = _by_modes(first), _by_modes(second)
        found: Events = []
        open_: list[Events] = [[], []]
        for side, (own, other) in enumerate((sides, sides[::-1])):
            for modes, events in own.items():
                # Modes that alone, or some of which, also cut the other side.
                # The second side leaves out equal sets of modes, which the first has paired already.
                partners = [partner for part in _parts(modes, proper=side == 1) for partner in other.get(part, ())]
                found += [
                    e
                    for a in events
                    for b in partners
                    if (e := _coincide(a, b)) and not (b.modes < modes and _cuts_both(b, own))
                ]
                if not modes or not _lasts(events, [*partners, *other.get(modes, ())] if side else partners):
                    open_[side] += events
        by_order = [[event for event in open_[1] if len(event.modes) <= order] for order in range(self.max_order + 1)]
        first_modes, second_modes = ({mode for event in events for mode in event.modes} for events in open_)
        shared = first_modes & second_modes
        matches = [
            by_order[self.max_order - len(a.modes - shared)] if not a.modes & shared else open_[1] for a in open_[0]
        ]
        advice = (
            f"there are more cuts than fit in memory (over {MOST_EVENTS:,}). Lower max_order from {self.max_order}."
        )
        require(sum(map(len, matches)) <= MOST_EVENTS, "max_order", advice)
        for a, others in zip(open_[0], matches, strict=True):
            found += self._overlapping(a, others)
        if not shared:
            return found
        # Sides that share modes can give a cut that holds a smaller one, to which it adds nothing.
        cuts = _by_modes(found)
        return [
            event
            for event in found
            if not any(_lasts([event], cuts[part]) for part in _parts(event.modes, proper=True) if part in cuts)
        ]

    def _transfer(self, switch: Component, normal: Events, standby: Events) -> Events:
        name, fails, time_h = switch.name, switch.transfer_failure, switch.transfer_h
        ready = max(1 - _unavailability(standby), 0.0)
        lost = _by_modes(standby)
        working = [event.branch(name, True, 1 - fails) for event in normal] if fails else normal
        events = [event.branch(name, False, fails) for event in normal if fails] + self._both(working, standby)
        for event in working:
            if event.modes and not event.planned:
                # Where the same modes cut the standby too, that event is the interruption, and there is no second one.
                too = [each for part in _parts(event.modes) for each in lost.get(part, ())]
                shared_rate = sum(both.rate for each in too if (both := _coincide(event, each)))
                share = ready * max(1 - shared_rate / (event.rate or 1), 0.0)
                random = self.exponential and not event.switched
                hours = event.hours * (1 - exp(-time_h / event.hours)) if random else min(time_h, event.hours)
                if share > 1e-12 and hours:
                    events.append(event.branch(f"{name} standby", True, share, hours=hours, switched=True))
        return events

    def _battery(self, ups: Component, events: Events, down: float) -> Events:
        """A failed UPS is bypassed, so it only loses its battery."""
        passed = []
        for event in events:
            if event.planned or not event.modes:
                passed.append(event)
                continue
            if down > 0:
                passed.append(event.branch(ups.name, False, down))
            if self.exponential and not event.switched:
                # Units side by side are outlasted together, so they share this chance.
                outlasts = exp(-ups.battery_h / event.hours)
                if outlasts > 0:
                    on_battery = event.branch(ups.name, True, 1 - down)
                    passed.append(on_battery.branch(f"outlasts {ups.battery_h}", True, outlasts))
            elif event.hours > ups.battery_h:
                passed.append(event.branch(ups.name, True, 1 - down, hours=event.hours - ups.battery_h))
        return passed


def _parts(modes: frozenset[Mode], *, proper: bool = False) -> list[frozenset[Mode]]:
    """The subsets that are not empty, in a fixed order so that sums repeat exactly."""
    ordered = sorted(modes, key=lambda mode: mode.name)
    largest = len(modes) - 1 if proper else len(modes)
    return [frozenset(part) for size in range(1, largest + 1) for part in combinations(ordered, size)]


def _by_modes(events: Events) -> dict[frozenset[Mode], Events]:
    grouped: dict[frozenset[Mode], Events] = defaultdict(list)
    for event in events:
        grouped[event.modes].append(event)
    return dict(grouped)


def _unavailability(events: Events) -> float:
    return sum(event.rate * event.hours / HOURS_PER_YEAR if event.modes else event.rate for event in events)


def _lasts(events: Events, partners: Events) -> bool:
    """Whether the other side is out for all of these events anyway, so that no further failure can add to them."""
    both = [event for a in events for b in partners if (event := _coincide(a, b))]
    return bool(both) and _unavailability(both) >= 0.99 * _unavailability(events)


def _cuts_both(event: Event, other_side: dict[frozenset[Mode], Events]) -> bool:
    return _lasts([event], other_side.get(event.modes, []))


def _overlap(
    rate: float, hours: float, planned: bool, other_rate: float, other_hours: float, other_planned: bool
) -> tuple[float, float]:
    """Either may begin during the other, except that maintenance is not begun during an outage."""
    exposure = hours * (not other_planned) + other_hours * (not planned)
    return rate * other_rate * exposure / HOURS_PER_YEAR, hours * other_hours / (hours + other_hours)


def _contradicts_itself(luck: Luck) -> bool:
    """Whether some device both works and fails."""
    return len({(device, works) for device, works, _ in luck}) > len({device for device, _, _ in luck})


def _coincide(a: Event, b: Event) -> Event | None:
    """Both events at once, counting once the modes and the luck that they share."""
    if len(a.modes) < len(b.modes):
        a, b = b, a
    luck = a.luck | b.luck
    modes = a.modes | b.modes
    if a.luck and b.luck and _contradicts_itself(luck):
        return None
    if len({mode.origin for mode in modes}) < len(modes) or sum(mode.planned for mode in modes) > 1:
        return None
    if b.modes and a.modes.isdisjoint(b.modes):
        rate, hours = _overlap(a.rate, a.hours, a.planned, b.rate, b.hours, b.planned)
        rate /= prod(chance for _, _, chance in a.luck & b.luck)
    else:
        rate = a.rate * prod(chance for _, _, chance in b.luck - a.luck)
        hours = a.hours
        planned = a.planned
        for mode in sorted(b.modes - a.modes, key=lambda mode: mode.name):
            rate, hours = _overlap(rate, hours, planned, mode.rate_per_yr, mode.hours, mode.planned)
            planned = False
        hours = min(hours, b.hours)
    if not rate:
        return None
    all_planned = bool(modes) and all(mode.planned for mode in modes)
    return Event(modes, luck, rate, hours, all_planned, a.switched or b.switched)
