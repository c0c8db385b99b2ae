"""A pandapower network. It holds no failure data, so generic values stand in until the user replaces them."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from math import nan, sqrt
from typing import Any

import pandas as pd

from relialib.feeder.importing.branches import Branch, Device
from relialib.feeder.importing.draft import Draft
from relialib.feeder.importing.generic import LINK
from relialib.feeder.network import Network

_LOAD_MW: dict[str, Callable[[Any], float]] = {
    "load": lambda row: row.p_mw * row.scaling,
    "asymmetric_load": lambda row: (row.p_a_mw + row.p_b_mw + row.p_c_mw) * row.scaling,
    "motor": lambda row: row.pn_mech_mw * row.loading_percent / row.efficiency_percent * row.scaling,
    "ward": lambda row: row.ps_mw + row.pz_mw,
    "xward": lambda row: row.ps_mw + row.pz_mw,
}
_SUPPLIES = ("gen", "sgen", "asymmetric_sgen", "storage")
_UNUSED = ("dcline", "vsc", "line_dc", "load_dc")
_DEVICES = {"cb": "breaker", "fuse": "fuse", "recloser": "recloser"}


def from_pandapower(net: Any) -> Network:
    """Convert a `pandapowerNet`. The result's `notes` list what was assumed or left out."""
    reader = _Reader(net)
    draft = reader.draft
    draft.say("A line of type ol is an overhead line, and any other a cable. Ratings assume unity power factor.")
    draft.say("A switch of type CB, fuse or recloser clears faults. Any other is a disconnector, or if open a tie.")
    reader.add_branches()
    reader.add_loads()
    slacks = [row for _, row in reader.connected("gen") if row.slack]
    draft.sources = [reader.bus[row.bus] for row in [*(row for _, row in reader.connected("ext_grid")), *slacks]]
    for table in _SUPPLIES:
        if count := len(net.get(table, ())) - (len(slacks) if table == "gen" else 0):
            draft.left_out_supplies(count, table)
    for table in _UNUSED:
        if count := len(net.get(table, ())):
            draft.remark("These are not modelled, and were left out", f"{count} {table}")
    draft.place = {reader.bus[index]: place for index, place in _places(net).items() if index in reader.bus}.get
    return draft.network()


class _Reader:
    def __init__(self, net: Any) -> None:
        self.net = net
        self.draft = Draft("The pandapower network")
        self.bus = _names(net.bus, "bus")
        self._working = set(net.bus.index[net.bus["in_service"].astype(bool)])
        self._switches: dict[tuple[str, int], list[tuple[str, Any]]] = defaultdict(list)
        for name, switch in self.rows("switch"):
            self._switches[switch.et, switch.element].append((name, switch))

    def rows(self, table: str, prefix: str = "") -> Iterator[tuple[str, Any]]:
        if table in self.net:
            names = _names(self.net[table], table, prefix)
            yield from ((names[row.Index], row) for row in self.net[table].itertuples())

    def connected(self, table: str, prefix: str = "") -> Iterator[tuple[str, Any]]:
        for name, row in self.rows(table, prefix):
            if row.in_service and row.bus in self._working:
                yield name, row
            else:
                self.draft.remark("These are out of service, or their buses are, and were left out", name)

    def add_loads(self) -> None:
        for table, megawatts in _LOAD_MW.items():
            for name, row in self.connected(table, "" if table == "load" else f"{table} "):
                customers = getattr(row, "customers", nan)
                if pd.isna(customers):
                    customers = 1
                    self.draft.say("Each load counts as one customer. Put the real numbers in load_points.")
                self.draft.load(name, self.bus[row.bus], customers, 1000 * megawatts(row))
        self.draft.say("Average load is the active power, times scaling, of each load, motor and ward.")

    def add_branches(self) -> None:
        generic = self.draft.generic_type
        for name, line in self.rows("line"):
            rating_mw = sqrt(3) * self.net.bus.at[line.from_bus, "vn_kv"] * line.max_i_ka * line.df
            kind = generic("overhead_line" if str(line.type) == "ol" else "cable")
            columns = {"type": kind, "length_km": line.length_km, "rating_mw": rating_mw}
            self._add(name, line, [line.from_bus, line.to_bus], self._switches["l", line.Index], columns)
        for name, unit in self.rows("trafo", "trafo "):
            columns = {"type": generic("transformer"), "rating_mw": unit.sn_mva}
            winding_kv = [unit.vn_hv_kv, unit.vn_lv_kv]
            self._add(name, unit, [unit.hv_bus, unit.lv_bus], self._switches["t", unit.Index], columns, winding_kv)
        for name, unit in self.rows("trafo3w", "trafo3w "):
            for side in ("hv", "mv", "lv"):
                kind = generic("transformer" if side == "hv" else LINK)
                columns = {"type": kind, "rating_mw": getattr(unit, f"sn_{side}_mva")}
                ends = [getattr(unit, f"{side}_bus"), f"{name} core"]
                self._add(f"{name} {side}", unit, ends, self._switches["t3", unit.Index], columns)
        for table in ("impedance", "tcsc"):
            for name, link in self.rows(table, f"{table} "):
                self._add(name, link, [link.from_bus, link.to_bus], [], {"type": generic(LINK)})
        sections = dict(zip(self.net.switch.index, (name for name, _ in self.rows("switch", "switch ")), strict=True))
        for name, switch in self.rows("switch"):
            if switch.et == "b":
                ends = [switch.bus, switch.element]
                self._add(sections[switch.Index], switch, ends, [(name, switch)], {"type": generic(LINK)})

    def _add(
        self,
        name: str,
        row: Any,
        ends: list[Any],
        switches: list[tuple[str, Any]],
        columns: dict[str, Any],
        winding_kv: list[float] | None = None,
    ) -> None:
        """`ends` are buses, or the name of a transformer's core."""
        own = [(label, switch) for label, switch in switches if switch.bus in ends]
        cut = {switch.bus for _, switch in own if not switch.closed}
        opened = [end in cut or (end in self.bus and end not in self._working) for end in ends]
        if not getattr(row, "in_service", True):
            sentence = "These are out of service, and were taken for ties. Delete any that cannot be closed"
            self.draft.remark(sentence, name)
        if not (getattr(row, "in_service", True) and getattr(row, "closed", True)):
            opened = [True, True]
        circuits = int(getattr(row, "parallel", 1))
        if circuits > 1:
            self.draft.remark("Each of the parallel circuits of these was given its own copy of the switches", name)
        for circuit in range(circuits):
            suffix = f" circuit {circuit + 1}" if circuits > 1 else ""
            devices = [
                Device(label + suffix, _DEVICES.get(str(switch.type).lower(), "disconnector"), ends.index(switch.bus))
                for label, switch in own
            ]
            if winding_kv:
                devices += self.draft.service_fuse(name + suffix, winding_kv, devices)
            nodes = [self.bus.get(end, end) for end in ends]
            self.draft.branches.append(Branch(name + suffix, nodes, columns, opened, devices))


def _names(table: pd.DataFrame, kind: str, prefix: str = "") -> dict[Any, str]:
    """The table's own names if they tell its rows apart, and otherwise its row numbers."""
    names = {index: "" if pd.isna(name) else str(name).strip() for index, name in table["name"].items()}
    usable = len(set(names.values()) - {""}) == len(names)
    return {index: prefix + name if usable else f"{kind} {index}" for index, name in names.items()}


def _places(net: Any) -> dict[Any, tuple[float, float]]:
    """The buses' coordinates, which are GeoJSON points."""
    places = {}
    for index, point in net.bus.get("geo", {}).items():
        with suppress(TypeError, ValueError, KeyError):  # a bus with no point
            x, y, *_ = (json.loads(point) if isinstance(point, str) else point)["coordinates"]
            places[index] = float(x), float(y)
    return places
