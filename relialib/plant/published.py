"""The treatment of the Thai thesis from which the example plants come (author and year unknown, after 2007).

It applies the UPS before the generator, keeps one mean duration for each cut, and stops at second order. It knows no
active failures, maintenance, start failures, common causes or groups that need more than one input.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from relialib.errors import require, require_choice
from relialib.indices import HOURS_PER_YEAR
from relialib.plant import events
from relialib.plant.branches import Branch, Branches
from relialib.plant.cuts import find_cuts
from relialib.plant.design import Component, Design
from relialib.plant.graph import Graph, Link


class Cut(NamedTuple):
    members: frozenset[str]
    rate: float
    outage_h: float


def branches(design: Design, max_order: int, repair_law: str) -> tuple[Branches, Branches]:
    """Those for the load points and those for the totals, which for some designs give the UPS no credit."""
    with_ups = Branches.of(design, load_cuts(design), _describe)
    if design.published_without_ups:
        return with_ups, Branches.of(design, load_cuts(design, ups=False), _describe)
    return with_ups, with_ups


@dataclass(frozen=True)
class Rules:
    """What differs between the conventions."""

    branches: Callable[[Design, int, str], tuple[Branches, Branches]]


_RULES = {"corrected": Rules(events.branches), "published": Rules(branches)}


def rules_of(convention: str) -> Rules:
    require_choice(convention, "convention", _RULES)
    return _RULES[convention]


def _describe(cut: Cut) -> Branch:
    names = tuple(sorted(cut.members))
    return Branch(members=names, origins=names, rate=cut.rate, hours=cut.outage_h / cut.rate, unaided=True)


def load_cuts(design: Design, *, ups: bool = True) -> Iterator[tuple[str, list[Cut]]]:
    extras = design.types[["active_share", "start_failure_probability", "maintenance_per_yr"]].any(axis=None)
    beyond = extras or len(design.common_causes) or any(c.needed > 1 for c in design.components.values())
    require(
        not beyond,
        "convention",
        "published has no active failures, maintenance, start failures, common causes or k-of-n groups.",
    )
    require(not design.loads["ride_through_s"].any(), "convention", "published has no ride_through_s.")
    treatment = _Treatment(design)
    for name in design.loads.index:
        yield name, treatment.cuts(name, ups)


def _overlap(one: tuple[float, float], other: tuple[float, float]) -> tuple[float, float]:
    """The rate and yearly hours of two outages at once, from those of each."""
    return (one[0] * other[1] + other[0] * one[1]) / HOURS_PER_YEAR, one[1] * other[1] / HOURS_PER_YEAR


def _in_series(outages: list[tuple[float, float]]) -> tuple[float, float]:
    return sum(rate for rate, _ in outages), sum(outage_h for _, outage_h in outages)


class _Treatment:
    def __init__(self, design: Design) -> None:
        self.design = design
        self.components = design.components
        types = design.types.to_dict("index")
        rates = {name: types[c.type]["failure_rate_per_yr"] * c.size for name, c in self.components.items()}
        self.data = {name: (rate, rate * types[self.components[name].type]["repair_h"]) for name, rate in rates.items()}
        self.equivalents: dict[str, tuple[float, float]] = {}

    def _of_kind(self, names: set[str], *kinds: str) -> list[str]:
        return [name for name, component in self.components.items() if name in names and component.kind in kinds]

    def _plain(self, load: str) -> list[Cut]:
        """Cuts of the normal paths, with each switchboard and its breakers as one event."""
        path = self.design.upstream(load)
        links = [Link(None, other, name, True) for name in sorted(path) for other in self.components[name].inputs]
        failing = [name for name in sorted(path) if self.components[name].kind != "ups"]
        found = find_cuts(Graph.of(links, self._of_kind(path, "utility", "generator"), load, failing), 2)
        single = {name for cut in found if len(cut) == 1 for name in cut}
        boards = {
            bus: [n for n, c in self.components.items() if bus in c.boards and c.in_published_board]
            for bus in sorted(single)
        }
        merged = {name for breakers in boards.values() for name in breakers}
        cuts = [
            Cut(frozenset({bus}), *_in_series([self.data[name] for name in (bus, *breakers)]))
            for bus, breakers in boards.items()
            if bus not in merged
        ]
        pairs = (Cut(cut, *_overlap(*(self.data[name] for name in sorted(cut)))) for cut in found if len(cut) == 2)
        return [cut for cut in (*cuts, *pairs) if cut.rate]

    def _through_ups(self, cuts: list[Cut], units: list[str]) -> list[Cut]:
        if not units:
            return cuts
        before = self.design.upstream(*units)
        battery_h = self.components[units[0]].battery_h
        rate, outage_h = self.data[units[0]] if len(units) == 1 else _overlap(self.data[units[0]], self.data[units[1]])
        down = outage_h / HOURS_PER_YEAR
        kept = []
        for cut in cuts:
            if not cut.members <= before:
                kept.append(cut)
            elif cut.outage_h > cut.rate * battery_h:
                hours = (cut.outage_h - cut.rate * battery_h) * (1 - down) + cut.outage_h * down
                kept.append(Cut(cut.members, cut.rate + rate * cut.outage_h / HOURS_PER_YEAR, hours))
        return kept

    def _equivalent(self, standby: str, ups: bool) -> tuple[float, float]:
        if standby not in self.equivalents:
            feeds = set(self._of_kind(self.design.upstream(standby), "utility"))
            if feeds:
                every_ups = self._of_kind(set(self.components), "ups") if ups else []
                units = [name for name in every_ups if feeds & self.design.upstream(name)]
                cuts = self._through_ups(self._plain(standby), units)
            else:
                cuts = self.cuts(standby, ups)
            self.equivalents[standby] = sum(cut.rate for cut in cuts), sum(cut.outage_h for cut in cuts)
        return self.equivalents[standby]

    def cuts(self, load: str, ups: bool) -> list[Cut]:
        path = self.design.upstream(load)
        cuts = self._through_ups(self._plain(load), self._of_kind(path, "ups") if ups else [])
        switches = {name: self.design.upstream(name) - {name} for name in sorted(path) if self.components[name].standby}
        for name in sorted(switches, key=lambda name: len(switches[name])):
            switch = self.components[name]
            standby = self._equivalent(str(switch.standby), ups)
            cuts = [_transferred(cut, switch, *standby) if cut.members <= switches[name] else cut for cut in cuts]
        return cuts


def _transferred(cut: Cut, switch: Component, standby_rate: float, standby_outage_h: float) -> Cut:
    """A cut lasts only for the transfer, unless the standby supply is out or the switch fails."""
    down = standby_outage_h / HOURS_PER_YEAR
    rate = cut.rate + standby_rate * cut.outage_h / HOURS_PER_YEAR
    outage_h = cut.rate * switch.transfer_h * (1 - down) + cut.outage_h * (down + switch.transfer_failure)
    return Cut(cut.members, rate, outage_h)
