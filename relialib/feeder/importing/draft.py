"""What an importer has gathered, and the steps that make a radial network of it."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from math import isfinite
from typing import Any

from scipy.cluster.hierarchy import DisjointSet

from relialib.errors import listing, require
from relialib.feeder.importing.branches import Branch, Device, Route, banks, in_parallel, in_series, share_phases
from relialib.feeder.importing.generic import CREDIT, GENERIC, LINK, OPENDSS_LINE, describe
from relialib.feeder.network import Network

Row = dict[str, Any]
_LOW_VOLTAGE_KV = 1.0
_ASSUMED = " assumed fuse"


class Draft:
    def __init__(self, model: str, switching_h: float | None = None) -> None:
        self.model = model
        self._switching = {} if switching_h is None else {"switching_h": switching_h}
        self.sources: list[str] = []
        self.branches: list[Branch] = []
        self.busbars: list[Row] = []
        self.place: Callable[[str], tuple[float, float] | None] = lambda node: None
        self._loads: list[Row] = []
        self._types: dict[tuple[str, frozenset[tuple[str, Any]]], str] = {}
        self._type_count: Counter[str] = Counter()
        self._remarks: dict[str, dict[str, None]] = defaultdict(dict)

    def say(self, note: str) -> None:
        self._remarks.setdefault(note, {})

    def remark(self, sentence: str, name: str) -> None:
        """Add a name to those that a note lists after its sentence."""
        self._remarks[sentence][name] = None

    def left_out_supplies(self, count: int, kind: str) -> None:
        sentence = "Generation and storage were left out. Enter any that can carry an island in local_supplies"
        self.remark(sentence, f"{count} {kind}")

    def own_type(self, stem: str, **columns: Any) -> str:
        """The name of the component type with these values, which is added if it is new."""
        key = stem, frozenset(columns.items())
        if key not in self._types:
            self._type_count[stem] += 1
            self._types[key] = stem if self._type_count[stem] == 1 else f"{stem}_{self._type_count[stem]}"
        return self._types[key]

    def generic_type(self, kind: str, **changes: Any) -> str:
        return self.own_type(kind, **GENERIC[kind] | self._switching | changes)

    def service_fuse(self, name: str, winding_kv: list[float], devices: list[Device]) -> list[Device]:
        """The fuse that a low-voltage transformer has in the field, and that a model for power flow leaves out."""
        is_service = min(winding_kv) <= _LOW_VOLTAGE_KV < max(winding_kv)
        if not is_service or any(device.kind != "disconnector" for device in devices):
            return []
        sentence = "These low-voltage transformers have no protection, so each got a fuse. Delete any that is not there"
        self.remark(f"{sentence} from devices", name)
        return [Device(name + _ASSUMED, "fuse", winding_kv.index(max(winding_kv)))]

    def load(self, name: str, node: str, customers: float, average_kw: float) -> None:
        if average_kw < 0:
            self.remark("These loads are negative, so they were taken for generation and left out", name)
        else:
            self._loads.append({"load_point": name, "node": node, "customers": customers, "average_kw": average_kw})

    def network(self) -> Network:
        require(self.sources, self.model, "has no source in service.")
        for source in self.sources if len(set(self.sources)) > 1 else ():
            self.remark("Each of these nodes is taken for a full supply from the grid", source)
        depth = _depths(self.sources, self.branches)
        for load in self._loads:
            if load["node"] not in depth:
                self.remark("No source reaches these loads, so they were left out", load["load_point"])
        loads = [load for load in self._loads if load["node"] in depth]
        require(loads, self.model, "has no load that a source supplies.")
        tables = self._tables(self._radial(depth), depth)
        nodes = dict.fromkeys(row[end] for row in tables["sections"] for end in ("from_node", "to_node"))
        places = {node: place for node in nodes if (place := self.place(node)) and all(map(isfinite, place))}
        used = Counter(row["type"] for row in (*tables["sections"], *self.busbars))
        types = [{"type": name, **dict(sorted(values))} for (_, values), name in self._types.items() if name in used]
        network = Network.from_tables(
            sources={"node": list(dict.fromkeys(self.sources))},
            component_types=types,
            busbars=self.busbars,
            load_points=loads,
            coordinates=[{"node": node, "x": x, "y": y} for node, (x, y) in places.items()],
            **tables,
        )
        if all(row["kind"] == "disconnector" or row["device"].endswith(_ASSUMED) for row in tables["devices"]):
            self.say(
                "The model has no breaker, recloser or fuse, so every line fault trips its source and the indices are"
                " too high. Add the real ones in devices."
            )
        remarks = [f"{text}: {listing(names, 12)}." if names else text for text, names in self._remarks.items()]
        network.notes = (*self._generic_notes(used), *remarks, *network.notes)
        return network

    def _generic_notes(self, used: Counter[str]) -> list[str]:
        counts: Counter[str] = Counter()
        for (stem, _), name in self._types.items():
            counts[stem] += used[name]
        notes = []
        if kinds := [kind for kind in GENERIC if counts[kind] and kind != LINK]:
            credit = f" The others are {CREDIT}." if OPENDSS_LINE in kinds else f" They are {CREDIT}."
            credit *= kinds != [OPENDSS_LINE]
            notes.append(
                f"The model gives no failure rate for {sum(counts[kind] for kind in kinds):,} of {used.total():,}"
                f" components, so generic data stand in: {'; '.join(map(describe, kinds))}.{credit} Put your own in"
                " component_types."
            )
        if counts[LINK]:
            notes.append("Switches, regulators and reactors with no rate have the type link, which does not fail.")
        return notes

    def _radial(self, depth: dict[str, int]) -> list[Branch]:
        """The branches with banks resolved and each loop opened where it is farthest from a source."""
        radial = [branch for branch in self.branches if any(branch.opened)]
        closed = [branch for branch in self.branches if not any(branch.opened)]
        for branch in closed:
            if branch.nodes[0] not in depth:
                self.remark("No source reaches these branches, so they were left out", branch.name)
        degree = Counter(node for branch in closed for node in branch.nodes)
        in_use = {*self.sources, *(load["node"] for load in self._loads), *(n for one in radial for n in one.nodes)}
        stops = dict.fromkeys(node for node in depth if node in in_use or degree[node] != 2)
        joined = DisjointSet(depth)
        for source in self.sources:
            joined.merge(self.sources[0], source)

        def ends(bank: list[Route]) -> list[str]:
            return [bank[0][0].nodes[0], bank[0][-1].nodes[1]]

        for bank in sorted(banks(closed, stops), key=lambda bank: sorted(map(depth.__getitem__, ends(bank)))[::-1]):
            if joined.merge(*ends(bank)):
                radial += bank[0] if len(bank) == 1 else self._resolve(bank)
                continue
            for *near, last in bank:
                sentence = "These close a loop, and were opened at one end as ties. Check where the network is run open"
                self.remark(sentence, last.name)
                radial += [*near, replace(last, opened=[False, True])]
        order = {branch.name: position for position, branch in enumerate(self.branches)}
        return sorted(radial, key=lambda branch: order.get(branch.name, len(order)))

    def _resolve(self, bank: list[Route]) -> list[Branch]:
        names = " + ".join(route[0].name for route in bank)
        if not share_phases(bank):
            sentence = "These carry different phases between the same nodes, and a fault on any interrupts all beyond"
            self.remark(sentence, names)
            return in_series(bank)
        self.remark(
            "These run in parallel. Any one is taken to carry the whole load once a failed one is cut off at both"
            " ends, and two never to be out together",
            names,
        )
        return in_parallel(bank, self.generic_type(LINK))

    def _tables(self, branches: list[Branch], depth: dict[str, int]) -> dict[str, Any]:
        """A branch that is open at one end stays live, and can fail, up to a tie there."""
        sections: list[Row] = []
        devices: list[Row] = []
        ties: list[Row] = []
        for branch in branches:
            name = branch.name
            nodes = list(branch.nodes)
            if any(branch.opened):
                reached = [node in depth for node in nodes]
                live = [end for end in (0, 1) if reached[end] and not branch.opened[end]]
                tie = list(nodes)
                if live:
                    tie[live[0]] = nodes[1 - live[0]] = f"{name} open end"
                if all(reached) and tie[0] != tie[1]:
                    rating_mw = branch.columns.get("rating_mw")
                    ties.append({"tie": name, "from_node": tie[0], "to_node": tie[1], "rating_mw": rating_mw})
                else:
                    self.remark("These are open, but are not ties, since one side has no supply on their phases", name)
                if not live:
                    continue
            sections.append({"section": name, "from_node": nodes[0], "to_node": nodes[1], **branch.columns})
            devices += [
                {"device": label, "kind": kind, "section": name, "at_node": nodes[end]}
                | {"recloses": recloses, "fuse_saving": fuse_saving}
                for label, kind, end, recloses, fuse_saving in branch.devices
                if not branch.opened[end]
            ]
        return {"sections": sections, "devices": devices, "ties": ties}


def _depths(sources: list[str], branches: list[Branch]) -> dict[str, int]:
    """For each node that a source supplies, the fewest closed branches between them."""
    neighbours: dict[str, list[str]] = defaultdict(list)
    for first, second in (branch.nodes for branch in branches if not any(branch.opened)):
        neighbours[first].append(second)
        neighbours[second].append(first)
    depth = dict.fromkeys(sources, 0)
    queue = list(depth)
    for node in queue:
        for other in neighbours[node]:
            if other not in depth:
                depth[other] = depth[node] + 1
                queue.append(other)
    return depth
