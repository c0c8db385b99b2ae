"""An OpenDSS model, with the fault rates, repair times and customer counts that it holds."""

import json
import os
import subprocess
import sys
from collections import Counter, defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from relialib.errors import Fault, InputError, require, require_choice
from relialib.feeder.importing.branches import Branch, Device
from relialib.feeder.importing.draft import Draft
from relialib.feeder.importing.dss_phases import WOUND, Element, Phases, bus_of, poles
from relialib.feeder.importing.dss_rates import KM, Rates
from relialib.feeder.importing.dss_script import UNSTATED, Script
from relialib.feeder.importing.generic import LINK
from relialib.feeder.network import Network

_PROGRAM = Path(__file__).with_name("dss_process.py")
_BRANCHES = ("line", "reactor", "capacitor", *WOUND)
_DEVICES = {"relay": "breaker", "recloser": "recloser", "fuse": "fuse", "swtcontrol": "disconnector"}
_SUPPLIES = ("generator", "pvsystem", "storage", "windgen")
_UNUSED = ("isource", "indmach012", "upfc", "vsconverter", "vccs", "gicline", "gictransformer", "fault")
_HIGHEST_LEG_KV = 0.14


def from_opendss(
    path: str | os.PathLike[str],
    *,
    switching_h: float = 1.0,
    length_unit: str | None = None,
    temporary_faults: bool = False,
    timeout_s: float = 300.0,
) -> Network:
    """Read a master file and convert its circuit. The result's `notes` list what was assumed or left out.

    `length_unit` is for lines that give none. With `temporary_faults`, the share of each fault rate that is not
    permanent is counted too. Only the commands that define a circuit are run, in a process that may take `timeout_s`.
    """
    require(switching_h >= 0, "switching_h", "must be zero or more.")
    if length_unit is not None:
        require_choice(length_unit, "length_unit", KM)
    master = Path(path)
    script = Script(master)
    circuit = _compile(script, master.name, timeout_s)
    elements: dict[str, Element] = circuit["elements"]
    draft = Draft(master.name, switching_h)
    branches = {
        name: row
        for name, row in elements.items()
        if row["kind"] in _BRANCHES and len({bus_of(row, end) for end in range(len(row["buses"]))}) > 1
    }
    sources, loads = (_enabled(elements, kind) for kind in ("vsource", "load"))
    sources = {name: source for name, source in sources.items() if any(source["closed"][0])}
    phases = Phases(list(sources.values()), branches, list(loads.values()))
    draft.sources = [phases.node(source, 0) for source in sources.values()]
    rates = Rates(draft, circuit, switching_h, length_unit, temporary_faults)
    devices = _devices(draft, elements, branches, temporary_faults)
    for name, branch in branches.items():
        columns = rates.columns(name, branch)
        # A model with rates of its own was made for reliability, and its protection is taken as it is.
        if branch["kind"] in WOUND and float(branch["faultrate"]) == UNSTATED:
            winding_kv = [float(kv) for kv in branch["kvs"].strip("[] ").replace(",", " ").split()]
            devices[name] += draft.service_fuse(name, winding_kv, devices[name])
        _add_branch(draft, name, branch, phases, devices[name], columns)
    _add_loads(draft, loads, phases)
    _add_upstream(draft, _enabled(elements, "energymeter"), switching_h)
    draft.place = lambda node: script.coordinates.get(node.partition(".")[0])
    draft.say(
        f"Switching takes {switching_h:g} h. Open and disabled branches are ties, and switch=yes lines are"
        " disconnectors. A fault interrupts all the phases of its line."
    )
    draft.say("Average load is each load's kW, with no load shape. Ratings are left out, so ties have no limit.")
    _note_unused(draft, script, elements)
    return draft.network()


def _compile(script: Script, name: str, timeout_s: float) -> dict[str, Any]:
    with TemporaryDirectory() as scratch:
        Path(scratch, "commands.json").write_text(json.dumps(script.commands))
        try:
            ended = subprocess.run(
                [sys.executable, "-P", _PROGRAM],
                cwd=scratch,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=timeout_s,
            )
        except subprocess.TimeoutExpired:
            message = f"OpenDSS had not read it after {timeout_s:g} s, and was stopped. Check that it runs in OpenDSS."
            raise InputError(Fault(name, message)) from None
        if ended.returncode:
            last = ended.stderr.decode(errors="replace").strip().rpartition("\n")[2] or f"code {ended.returncode}"
            raise InputError(Fault(name, f"OpenDSS crashed while reading it ({last}). Check that it runs in OpenDSS."))
        circuit = json.loads(Path(scratch, "circuit.json").read_text())
    if "error" in circuit:
        raise InputError(Fault(circuit["where"] or name, f"OpenDSS cannot compile it: {circuit['error']}"))
    return circuit


def _enabled(elements: dict[str, Element], *kinds: str) -> dict[str, Element]:
    return {name: row for name, row in elements.items() if row["kind"] in kinds and row["enabled"]}


def _devices(
    draft: Draft, elements: dict[str, Element], branches: dict[str, Element], reclosing: bool
) -> dict[str, list[Device]]:
    found: dict[str, list[Device]] = defaultdict(list)
    for name, control in _enabled(elements, *_DEVICES).items():
        kind = _DEVICES[control["kind"]]
        recloses = reclosing and kind == "breaker" and int(control["shots"]) > 1
        saves_fuses = reclosing and int(control.get("numfast", 0)) > 0
        found[control["switchedobj"]].append(
            Device(name, kind, int(control["switchedterm"]) - 1, recloses, saves_fuses)
        )
        if control["switchedobj"] not in branches:
            draft.remark("These devices are on no line or transformer, and were left out", name)
    for name, branch in branches.items():
        if branch.get("switch") == "yes" and not found[name]:
            found[name].append(Device(name, "disconnector", 0))
    return found


def _add_branch(
    draft: Draft, name: str, branch: Element, phases: Phases, devices: list[Device], columns: dict[str, Any]
) -> None:
    carried = phases.carried[name]
    in_use = [conductor for path in carried for conductor in path]
    nodes = [phases.node(branch, end, in_use) for end in range(len(branch["buses"]))]
    # With some poles open, an end is open only if nothing gets through.
    opened = [not branch["enabled"] or not (any(closed) if carried else all(closed)) for closed in branch["closed"]]
    if carried and any(any(closed) and not all(closed) for closed in branch["closed"]):
        draft.remark("These have some poles open, and carry only the other phases", name)
    if not carried and not any(opened):
        nodes = [f"{bus_of(branch, end)}.dead" for end in range(len(nodes))]
    ends = list({node: nodes.index(node) for node in nodes}.values())
    if len(ends) == 2:
        own = [device._replace(end=int(nodes[device.end] != nodes[0])) for device in devices]
        pair, is_open = [nodes[end] for end in ends], [opened[end] for end in ends]
        used = (frozenset(n for bus, n in in_use if bus == bus_of(branch, end)) for end in ends)
        draft.branches.append(Branch(name, pair, columns, is_open, own, tuple(used)))
        return
    for end in ends:
        own = [device._replace(end=0) for device in devices if nodes[device.end] == nodes[end]]
        label, kind = (f"{name} winding {end + 1}", {"type": draft.generic_type(LINK)}) if end else (name, columns)
        draft.branches.append(Branch(label, [nodes[end], f"{name} core"], kind, [opened[end], False], own))


def _add_loads(draft: Draft, loads: dict[str, Element], phases: Phases) -> None:
    second_legs = _second_legs(loads)
    for element, load in loads.items():
        name = element.partition(".")[2]
        feeding = phases.feeding(load)
        if not feeding:
            draft.remark("These loads are not energised in OpenDSS, and were left out", name)
            continue
        if len(feeding) < sum(map(bool, poles(load, 0))):
            draft.remark("These loads lack a phase in OpenDSS, but count as supplied in full", name)
        customers = int(load["numcust"])
        if element in second_legs:
            customers = 0
            sentence = "These loads are taken for the second 120 V leg of a house, and add no customer"
            draft.remark(f"{sentence}. If they are customers of their own, give them numcust", name)
        elif customers == UNSTATED:
            customers = 1
            draft.say("A load with no numcust counts as one customer. Put the real numbers in load_points.")
        draft.load(name, phases.node(load, 0, feeding), customers, float(load["kw"]))


def _second_legs(loads: dict[str, Element]) -> set[str]:
    """A split-phase service is often two loads at one bus, one from each leg to neutral."""
    legs: dict[str, dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name, load in loads.items():
        conductors = [conductor for pole in poles(load, 0) for conductor in pole]
        is_leg = len(conductors) == 1 and float(load["kv"]) < _HIGHEST_LEG_KV and float(load["kw"]) >= 0
        if is_leg and int(load["numcust"]) == UNSTATED:
            bus, leg = conductors[0]
            legs[bus][leg].append(name)
    return {name for at_bus in legs.values() if set(at_bus) == {1, 2} for name in at_bus[2][: len(at_bus[1])]}


def _add_upstream(draft: Draft, meters: dict[str, Element], switching_h: float) -> None:
    """A meter's Int_Rate and Int_Duration are the outages of the supply before it."""
    branches = {branch.name: branch for branch in draft.branches}
    for name, meter in meters.items():
        rate, hours = float(meter["int_rate"]), float(meter["int_duration"])
        if rate <= 0:
            continue
        supply = draft.own_type(
            "upstream", failure_rate_per_yr=rate, per="unit", repair_h=hours, switching_h=switching_h
        )
        draft.say(f"The supply to {name} fails {rate:g} times a year for {hours:g} h, as type {supply}.")
        if len(meters) == len(draft.sources) == 1:
            draft.busbars.append({"node": draft.sources[0], "type": supply})
        elif metered := branches.get(meter["element"]):
            # Its own breaker keeps this meter's outages from the feeders of the others.
            end = min(int(meter["terminal"]) - 1, 1)
            sentence = (
                "These meters each got a breaker, which also clears faults beyond it. Where one lies beyond another,"
            )
            draft.remark(f"{sentence} their rates add. Delete any breaker that is not there from devices", name)
            breaker = Device(name, "breaker", 0)
            draft.branches.append(Branch(name, [metered.nodes[end], name], {"type": supply}, devices=[breaker]))
            metered.nodes[end] = name


def _note_unused(draft: Draft, script: Script, elements: dict[str, Element]) -> None:
    for name, row in elements.items():
        if not row["enabled"] and row["kind"] in ("load", "vsource", *_DEVICES):
            draft.remark("These are disabled, and were left out", name)
    for kind, count in Counter(name.partition(".")[0] for name in script.defined).items():
        if kind in _SUPPLIES:
            draft.left_out_supplies(count, kind)
        elif kind in _UNUSED:
            draft.remark("These are not modelled, and were left out", f"{count} {kind}")
    for sentence, names in script.remarks.items():
        for name in names:
            draft.remark(sentence, name)
