"""The treatment of the Thai thesis from which the example plants come (author and year unknown, after 2007).

It applies the UPS before the generator, keeps one mean duration for each cut, and stops at second order. It knows no
active failures, maintenance, start failures, common causes or groups that need more than one input.
"""

from collections.abc import Iterator
from typing import NamedTuple

from relialib.errors import require
from relialib.indices import HOURS_PER_YEAR
from relialib.plant.cuts import find_cuts
from relialib.plant.design import Design
from relialib.plant.graph import Graph, Link


class Cut(NamedTuple):
    members: frozenset[str]
    rate: float
    outage_h: float


def load_cuts(design: Design, *, ups: bool = True) -> Iterator[tuple[str, list[Cut]]]:
    extras = design.types[["active_share", "start_failure_probability", "maintenance_per_yr"]].any(axis=None)
    beyond = extras or len(design.common_causes) or any(c.needed > 1 for c in design.components.values())
    require(
        not beyond,
        "convention",
        "published has no active failures, maintenance, start failures, common causes or k-of-n groups.",
    )
    treatment = _Treatment(design)
    for name in design.loads.index:
        yield name, treatment.cuts(name, ups)


def _overlap(one: tuple[float, float], other: tuple[float, float]) -> tuple[float, float]:
    """The rate and yearly hours of two outages at once, from those of each."""
    return (one[0] * other[1] + other[0] * one[1]) / HOURS_PER_YEAR, one[1] * other[1] / HOURS_PER_YEAR


class _Treatment:
    def __init__(self, design: Design) -> None:
        self.design, self.components, types = design, design.components, design.types.to_dict("index")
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
            Cut(frozenset({bus}), *map(sum, zip(*(self.data[n] for n in (bus, *rest)), strict=True)))
            for bus, rest in boards.items()
            if bus not in merged
        ]
        pairs = (Cut(cut, *_overlap(*(self.data[name] for name in sorted(cut)))) for cut in found if len(cut) == 2)
        return [cut for cut in (*cuts, *pairs) if cut.rate]

    def _through_ups(self, cuts: list[Cut], units: list[str]) -> list[Cut]:
        if not units:
            return cuts
        before, battery_h = self.design.upstream(*units), self.components[units[0]].battery_h
        rate, outage_h = self.data[units[0]] if len(units) == 1 else _overlap(self.data[units[0]], self.data[units[1]])
        down, kept = outage_h / HOURS_PER_YEAR, []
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
                units = [
                    n for n in self._of_kind(set(self.components), "ups") if ups and feeds & self.design.upstream(n)
                ]
                cuts = self._through_ups(self._plain(standby), units)
            else:
                cuts = self.cuts(standby, ups)
            self.equivalents[standby] = sum(cut.rate for cut in cuts), sum(cut.outage_h for cut in cuts)
        return self.equivalents[standby]

    def cuts(self, load: str, ups: bool) -> list[Cut]:
        path = self.design.upstream(load)
        cuts = self._through_ups(self._plain(load), self._of_kind(path, "ups") * ups)
        switches = {name: self.design.upstream(name) - {name} for name in sorted(path) if self.components[name].standby}
        for name in sorted(switches, key=lambda name: len(switches[name])):
            switch = self.components[name]
            rate, outage_h = self._equivalent(str(switch.standby), ups)
            down = outage_h / HOURS_PER_YEAR
            cuts = [
                (
                    Cut(
                        c.members,
                        c.rate + rate * c.outage_h / HOURS_PER_YEAR,
                        c.rate * switch.transfer_h * (1 - down) + c.outage_h * (down + switch.transfer_failure),
                    )
                    if c.members <= switches[name]
                    else c
                )
                for c in cuts
            ]
        return cuts
