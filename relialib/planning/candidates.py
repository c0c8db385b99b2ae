"""The upgrades to choose from: those that a study lists, or one at every sensible position."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from relialib.errors import Findings, listing, require
from relialib.feeder import Network
from relialib.feeder.arrays import Ints
from relialib.feeder.changes import Change
from relialib.study import Study, StudyLike, open_study
from relialib.tables.catalog.feeder import UPGRADE_CANDIDATES, UPGRADE_PRICES
from relialib.tables.checking import empty_table
from relialib.tables.schema import Table

_NEEDS = {"tie": ("from_node", "to_node"), "remote_control": ("device",)}
_PRICE_NEEDS = {"remote_control": "switching_h", "covered_conductor": "rate_factor"}


@dataclass(frozen=True)
class Candidate:
    name: str
    kind: str
    cost: float
    feeders: frozenset[str]  # those whose reliability it can change
    change: Change
    cost_per_yr: float = 0.0  # to run it
    life_yr: float = np.nan  # NaN: the setting

    @property
    def position(self) -> tuple[Any, ...]:
        """Two candidates for one position exclude each other."""
        change = self.change
        ends = sorted((change.target, change.node)) if change.kind == "tie" else (change.target, change.node)
        return ("device" if change.adds_device else change.kind, *ends)


def read_candidates(study: StudyLike, network: Network) -> tuple[list[Candidate], tuple[str, ...]]:
    """A study's priced candidates for a network, and notes on them.

    Unlisted positions are these: a fuse on a lateral (no tie beyond it, under half its feeder's load) with no device
    beyond it but transformers' fuses; a disconnector or a recloser off the laterals; remote control of each
    disconnector and tie; and covering each line.
    New ties must be listed, since a network's tables do not say which feeders pass near each other. None is
    offered on a feeder that calibration left `unreconciled`.
    """
    opened = open_study(study)
    findings = Findings()
    listed = opened.table(UPGRADE_CANDIDATES, findings, required=False)
    prices = _read_prices(opened, findings)
    maker = _Maker(network, prices.frame)
    prices.refer("applies_to", maker.sections["generic_type"], "the type of any section")
    candidates = list(maker.listed(listed)) if listed else []
    findings.raise_faults()
    if listed is None or opened.settings.all_positions:
        taken = {(candidate.kind, candidate.position) for candidate in candidates}
        unlisted = [candidate for candidate in maker.everywhere() if (candidate.kind, candidate.position) not in taken]
        candidates += unlisted
    advice = "List some in upgrade_candidates."
    require(candidates, "upgrade_prices", f"the network has no position for any priced kind. {advice}")
    sound = [candidate for candidate in candidates if candidate.feeders.isdisjoint(network.unreconciled)]
    if withheld := len(candidates) - len(sound):
        where = f"on {listing(network.unreconciled, 6)}, where the model does not agree with the log"
        findings.notes.append(f"{withheld:,} of {len(candidates):,} candidates are withheld, because they are {where}.")
    return sound, tuple(findings.notes)


def _read_prices(study: Study, findings: Findings) -> Table:
    prices = study.table(UPGRADE_PRICES, findings, required=UPGRADE_CANDIDATES.name not in study)
    prices = prices or empty_table(UPGRADE_PRICES, findings)
    for kind, column in _PRICE_NEEDS.items():
        blank = (prices.frame["kind"] == kind) & prices.frame[column].isna()
        prices.reject(blank, column, f"is blank, but {kind} needs it.")
    return prices


class _Maker:
    """Makes priced candidates. Sections, nodes and switches are given by position; switches are devices, then ties."""

    def __init__(self, network: Network, prices: pd.DataFrame) -> None:
        self.view = network.view
        self.prices: dict[Any, dict[Any, Any]] = prices.drop_duplicates("kind").set_index("kind").to_dict("index")
        self.nodes = self.view.nodes
        self.devices = self.view.devices
        self.ties = network.ties
        self.switches = [*self.devices["device"], *self.ties["tie"]]
        self.sections = self.view.sections
        self.sections["generic_type"] = self.sections["type"].str.replace(
            r" (@ |\[).*", "", regex=True
        )  # less any zone or section
        self.names, self.feeders, self.km = (
            self.sections[name].tolist() for name in ("section", "feeder", "length_km")
        )
        self.source_end = self.nodes.index.get_indexer(self.sections["from_node"])

    def listed(self, table: Table) -> Iterator[Candidate]:
        section = table.refer("section", self.sections["section"], "in sections")
        switch = table.refer("device", self.switches, "a device or a tie")
        at_node, from_node, to_node = (
            table.refer(column, self.nodes.index, "a node of the network")
            for column in ("at_node", "from_node", "to_node")
        )
        self._check_rows(table)
        self._check_places(table, section, at_node)
        table.reject((from_node >= 0) & (from_node == to_node), "to_node", "{} is at both ends of the tie.")
        if table.findings.faults:
            return
        device_node = np.where(at_node >= 0, at_node, self.source_end[section])
        prices = table.frame[["cost", "cost_per_yr", "life_yr"]].to_dict("records")
        for row, (name, kind) in enumerate(table.frame[["candidate", "kind"]].itertuples(index=False)):
            if kind == "tie":
                candidate = self._tie(name, int(from_node[row]), int(to_node[row]))
            elif kind == "remote_control":
                candidate = self._remote_control(name, int(switch[row]))
            else:
                candidate = self._on_section(name, kind, int(section[row]), int(device_node[row]))
            yield replace(candidate, **{str(key): value for key, value in prices[row].items() if not np.isnan(value)})

    def everywhere(self) -> Iterator[Candidate]:
        for kind, sensible in self._sensible_sections().items():
            if kind in self.prices:
                for section in np.flatnonzero(sensible).tolist():
                    name = f"{kind.replace('_', ' ')} on {self.names[section]}"
                    yield self._on_section(name, kind, section, int(self.source_end[section]))
        if "remote_control" in self.prices:
            switching_h = np.append(self.devices["switching_h"], self.ties["switching_h"])
            already_quick = switching_h <= self._price("remote_control", "switching_h")
            controllable = np.append(self.devices["kind"] == "disconnector", np.full(len(self.ties), True))
            for switch in np.flatnonzero(controllable & ~already_quick).tolist():
                yield self._remote_control(f"remote control of {self.switches[switch]}", switch)

    def _sensible_sections(self) -> dict[str, "pd.Series[bool]"]:
        sections = self.sections
        beyond = self.view.beyond
        feeder_kw = beyond["average_kw"].groupby(sections["feeder"]).transform("max")
        lateral = (beyond["tie_ends"] == 0) & (beyond["average_kw"] < feeder_kw / 2)

        at_head = self.devices[self.devices["at_source_end"]]
        switched = sections["section"].isin(at_head["section"])
        guarded = sections["section"].isin(at_head.loc[at_head["kind"] != "disconnector", "section"])

        if only := self.prices.get("covered_conductor", {}).get("applies_to"):
            bare = sections["generic_type"] == only
        else:
            bare = ~sections["generic_type"].str.contains("cable|underground|covered", case=False)
        return {
            "fuse": lateral & ~guarded & (beyond["load_points"] > 0) & (beyond["devices"] == beyond["unit_fuses"]),
            "disconnector": ~lateral & ~switched,
            "recloser": ~lateral & ~guarded,
            "covered_conductor": bare & sections["fails_per_km"] & (sections["length_km"] > 0),
        }

    def _check_rows(self, table: Table) -> None:
        rows = table.frame
        table.reject(rows["candidate"].isin(self.switches), "candidate", "{} is already the name of a device or tie.")
        for kind in sorted(set(rows["kind"]) - {""}):
            for column in _NEEDS.get(kind, ("section",)):
                table.reject((rows["kind"] == kind) & (rows[column] == ""), column, f"is blank, but a {kind} needs it.")
        needs_price = rows["cost"].isna() | rows["kind"].isin(list(_PRICE_NEEDS))
        unpriced = needs_price & ~rows["kind"].isin([*self.prices, ""])
        priced = listing(self.prices) or "none"
        table.reject(unpriced, "kind", f"{{}} needs a row in upgrade_prices, which has {priced}.")

    def _check_places(self, table: Table, section: Ints, at_node: Ints) -> None:
        """A name that is blank or unknown has a negative position, and is not checked further."""
        rows = table.frame
        sections = self.sections.iloc[section].set_axis(rows.index)
        at_an_end = (rows["at_node"] == sections["from_node"]) | (rows["at_node"] == sections["to_node"])
        table.reject(~at_an_end & (section >= 0) & (at_node >= 0), "at_node", "{} is not an end of the section.")
        covered = (rows["kind"] == "covered_conductor") & (section >= 0)
        table.reject(covered & ~sections["fails_per_km"], "section", "{} does not fail per km, so cannot be covered.")

    def _on_section(self, name: str, kind: str, section: int, node: int) -> Candidate:
        feeders = [self.feeders[section]]
        if kind == "covered_conductor":
            change = Change(name, "rates", section, factor=self._price(kind, "rate_factor"))
            return self._priced(kind, feeders, change, self.km[section])
        return self._priced(kind, feeders, Change(name, kind, section, node, self._price(kind, "switching_h")))

    def _tie(self, name: str, from_node: int, to_node: int) -> Candidate:
        change = Change(name, "tie", from_node, to_node, self._price("tie", "switching_h"))
        return self._priced("tie", self.nodes["feeder"].iloc[[from_node, to_node]], change)

    def _remote_control(self, name: str, switch: int) -> Candidate:
        switching_h = self._price("remote_control", "switching_h")
        if switch < len(self.devices):
            change = Change(name, "device_time", switch, switching_h=switching_h)
            feeders = [self.devices["feeder"].iat[switch]]
        else:
            tie = switch - len(self.devices)
            change = Change(name, "tie_time", tie, switching_h=switching_h)
            feeders = [self.nodes.at[self.ties[end].iat[tie], "feeder"] for end in ("from_node", "to_node")]
        return self._priced("remote_control", feeders, change)

    def _priced(self, kind: str, feeders: Iterable[str], change: Change, units: float = 1.0) -> Candidate:
        cost, running, life_yr = (self._price(kind, column) for column in ("cost", "cost_per_yr", "life_yr"))
        running = 0.0 if np.isnan(running) else running
        return Candidate(change.name, kind, cost * units, frozenset(feeders), change, running * units, life_yr)

    def _price(self, kind: str, column: str) -> float:
        return float(self.prices.get(kind, {}).get(column, np.nan))
