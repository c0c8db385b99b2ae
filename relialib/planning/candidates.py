"""The upgrades to choose from: those that a study lists, or one at every sensible position."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from relialib import feeder
from relialib.errors import Findings, listing, require
from relialib.feeder import Network
from relialib.feeder.arrays import over_subtree
from relialib.feeder.variants import Change
from relialib.study import StudyLike, open_study
from relialib.tables.catalog.feeder import UPGRADE_CANDIDATES, UPGRADE_PRICES
from relialib.tables.checking import empty_table
from relialib.tables.schema import Table

# Each candidate is tried on a copy of the network, so their number times its size is kept below this.
_MOST_WORK = 3_000_000
_NEEDS = {"tie": ("from_node", "to_node"), "remote_control": ("device",)}


@dataclass(frozen=True)
class Candidate:
    name: str
    kind: str
    cost: float
    feeders: frozenset[str]  # those whose reliability it can change
    change: Change

    @property
    def position(self) -> tuple[Any, ...]:
        """Two candidates for one position exclude each other."""
        change = self.change
        return ("device" if change.adds_device else change.kind, change.target, change.node)


def read_candidates(study: StudyLike, network: Network) -> tuple[list[Candidate], tuple[str, ...]]:
    """A study's priced candidates for a network, and notes on them.

    Unlisted positions are these: a fuse on a lateral (no tie beyond it, under half its feeder's load) with no device
    beyond it; a disconnector or a recloser off the laterals; remote control of each disconnector and tie; and
    covering each line.
    New ties must be listed, since a network's tables do not say which feeders pass near each other.
    """
    opened, findings = open_study(study), Findings()
    listed = opened.table(UPGRADE_CANDIDATES, findings, required=False)
    prices = opened.table(UPGRADE_PRICES, findings, required=UPGRADE_CANDIDATES.name not in opened) or empty_table(
        UPGRADE_PRICES, findings
    )
    for kind, column in (("remote_control", "switching_h"), ("covered_conductor", "rate_factor")):
        prices.reject(
            (prices.frame["kind"] == kind) & prices.frame[column].isna(), column, f"is blank, but {kind} needs it."
        )
    maker = _Maker(network, prices.frame.drop_duplicates("kind").set_index("kind").to_dict("index"))
    prices.refer("applies_to", maker.types, "the type of any section")
    candidates = list(maker.listed(listed)) if listed else []
    findings.raise_faults()
    if listed is None or opened.settings.all_positions:
        taken = {(candidate.kind, candidate.position) for candidate in candidates}
        found = [candidate for candidate in maker.everywhere() if (candidate.kind, candidate.position) not in taken]
        room = max(_MOST_WORK // len(maker.sections), 10)
        if len(found) > room:
            table = feeder.evaluate(network).feeders
            burden = (table["saidi_min"] * table["customers"]).fillna(0.0)
            findings.note(
                "upgrade_prices",
                f"of {len(found):,} positions, only {room:,} on the worst feeders are tried. Study fewer feeders at"
                " once.",
            )
            found = sorted(found, key=lambda each: -max(burden.get(name, 0.0) for name in each.feeders))[:room]
        candidates += found
    require(
        candidates,
        "upgrade_prices",
        "the network has no position for any priced kind. List some in upgrade_candidates.",
    )
    return candidates, tuple(findings.notes)


class _Maker:
    def __init__(self, network: Network, prices: dict[str, dict[str, Any]]) -> None:
        self.network, self.prices, self.wiring = network, prices, network._wiring
        self.sections, self.devices, self.ties = (network._frames[name] for name in ("sections", "devices", "ties"))
        self.feeder = network._feeders[0]
        self.node_feeder = np.full(len(self.wiring.nodes), "", dtype=object)
        self.node_feeder[self.wiring.lower] = self.feeder
        self.types = self.sections["type"].str.partition(" @ ")[0].to_numpy()  # calibration adds the zone
        self.by_km = (network._frames["component_types"]["per"] == "km").to_numpy()[self.wiring.section_type]

    def make(self, name: str, kind: str, target: int, node: int = -1, cost: float = np.nan) -> Candidate:
        """For remote control, `target` counts the devices and then the ties."""
        price = self.prices.get(kind, {})
        each, switching_h = price.get("cost", np.nan), price.get("switching_h", np.nan)
        if kind == "covered_conductor":
            each *= self.sections["length_km"].iat[target]
            change, feeders = Change(name, "rates", target, factor=price["rate_factor"]), [self.feeder[target]]
        elif kind == "remote_control" and target < len(self.devices):
            change, feeders = (
                Change(name, "device_time", target, switching_h=switching_h),
                [self.feeder[self.wiring.device_section[target]]],
            )
        elif kind == "remote_control":
            target -= len(self.devices)
            change, feeders = (
                Change(name, "tie_time", target, switching_h=switching_h),
                list(self.node_feeder[self.wiring.tie_nodes[:, target]]),
            )
        else:
            change, feeders = (
                Change(name, kind, target, node, switching_h),
                list(self.node_feeder[[target, node]]) if kind == "tie" else [self.feeder[target]],
            )
        return Candidate(name, kind, float(each if np.isnan(cost) else cost), frozenset(feeders), change)

    def listed(self, table: Table) -> Iterator[Candidate]:
        frame, wiring, switches = table.frame, self.wiring, [*self.devices["device"], *self.ties["tie"]]
        section, switch = (
            table.refer("section", self.sections["section"], "in sections"),
            table.refer("device", switches, "a device or a tie"),
        )
        node, first, second = (
            table.refer(column, wiring.nodes, "a node of the network") for column in ("at_node", "from_node", "to_node")
        )
        table.reject(frame["candidate"].isin(switches), "candidate", "{} is already the name of a device or tie.")
        for kind, rows in frame.groupby("kind"):
            for column in _NEEDS.get(str(kind), ("section",)):
                table.reject(
                    frame.index.isin(rows.index) & (frame[column] == ""), column, f"is blank, but a {kind} needs it."
                )
        unpriced = ~frame["kind"].isin([*self.prices, ""]) & (
            frame["cost"].isna() | frame["kind"].isin(["remote_control", "covered_conductor"])
        )
        table.reject(
            unpriced, "kind", f"{{}} needs a row in upgrade_prices, which has {listing(self.prices) or 'none'}."
        )
        table.reject(
            (section >= 0) & (node >= 0) & (node != wiring.upper[section]) & (node != wiring.lower[section]),
            "at_node",
            "{} is not an end of the section.",
        )
        table.reject(
            (frame["kind"] == "covered_conductor") & (section >= 0) & ~self.by_km[section],
            "section",
            "{} does not fail per km, so cannot be covered.",
        )
        table.reject((first >= 0) & (first == second), "to_node", "{} is at both ends of the tie.")
        if table.findings.faults:
            return
        for i, (name, kind, cost) in enumerate(frame[["candidate", "kind", "cost"]].itertuples(index=False)):
            place = {"tie": (first[i], second[i]), "remote_control": (switch[i], -1)}.get(kind)
            target, end = place or (section[i], node[i] if node[i] >= 0 else wiring.upper[section[i]])
            yield self.make(name, kind, int(target), int(end), cost)

    def everywhere(self) -> Iterator[Candidate]:
        wiring, topology = self.wiring, self.network._topology

        def beyond(nodes: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
            return over_subtree(topology.vertex_parent, np.bincount(nodes, weights, len(topology.vertex_parent)))[
                topology.section_vertex
            ]

        load_kw, loads = beyond(wiring.load_node, self.network._load("average_kw")), beyond(wiring.load_node)
        lateral = (beyond(wiring.tie_nodes.ravel()) == 0) & (
            load_kw < pd.Series(load_kw).groupby(self.feeder).transform("max").to_numpy() / 2
        )
        at_head = wiring.device_node == wiring.upper[wiring.device_section]
        kinds, sections = self.devices["kind"].to_numpy(), np.arange(len(self.sections))
        switched, guarded = (
            np.isin(sections, wiring.device_section[rows]) for rows in (at_head, at_head & (kinds != "disconnector"))
        )
        only = self.prices.get("covered_conductor", {}).get("applies_to")
        bare = (
            self.types == only
            if only
            else ~pd.Series(self.types).str.contains("cable|underground|covered", case=False).to_numpy()
        )
        places = {
            "fuse": lateral & ~guarded & (loads > 0) & (beyond(wiring.device_node) == 0),
            "disconnector": ~lateral & ~switched,
            "recloser": ~lateral & ~guarded,
            "covered_conductor": self.by_km & bare & (self.sections["length_km"].to_numpy() > 0),
        }
        for kind in (kind for kind in places if kind in self.prices):
            for index in np.flatnonzero(places[kind]):
                yield self.make(
                    f"{kind.replace('_', ' ')} on {self.sections['section'].iat[index]}",
                    kind,
                    int(index),
                    int(wiring.upper[index]),
                )
        if "remote_control" in self.prices:
            slow = ~(
                np.append(self.devices["switching_h"], self.ties["switching_h"])
                <= self.prices["remote_control"]["switching_h"]
            )
            names = [*self.devices["device"], *self.ties["tie"]]
            for index in np.flatnonzero(slow & np.append(kinds == "disconnector", np.ones(len(self.ties), dtype=bool))):
                yield self.make(f"remote control of {names[index]}", "remote_control", int(index))
