"""Runs commands in OpenDSS and describes the circuit. It is a program of its own, so that a crash ends only itself.

It reads `commands.json` and writes `circuit.json` in its working folder. It imports nothing of the library, to start
quickly.
"""

import json
from pathlib import Path
from typing import Any

_RATES = ("faultrate", "pctperm", "repair")
_SWITCHED = ("switchedobj", "switchedterm")
_PROPERTIES = {
    "vsource": (),
    "line": (*_RATES, "length", "units", "switch", "linecode", "linetype"),
    "transformer": (*_RATES, "kvs"),
    "autotrans": (*_RATES, "kvs"),
    "reactor": _RATES,
    "capacitor": _RATES,
    "load": ("kw", "kv", "conn", "numcust"),
    "regcontrol": ("transformer",),
    "energymeter": ("element", "terminal", "int_rate", "int_duration"),
    "fuse": _SWITCHED,
    "relay": (*_SWITCHED, "shots"),
    "recloser": (*_SWITCHED, "shots", "numfast"),
    "swtcontrol": _SWITCHED,
}
_PROTECTION = ("fuse", "relay", "recloser", "regcontrol")


def _operate_switches(engine: Any) -> None:
    """Let switch controls act, as they do in a solution. Protection is held still: it would need a power flow."""
    circuit = engine.ActiveCircuit
    if not circuit.SwtControls.Count:
        return
    held = []
    for name in circuit.AllElementNames:
        circuit.SetActiveElement(name)
        if name.lower().partition(".")[0] in _PROTECTION and circuit.ActiveCktElement.Enabled:
            circuit.ActiveCktElement.Enabled = False
            held.append(name)
    engine.Text.Command = "_SampleControls"
    engine.Text.Command = "_DoControlActions"
    for name in held:
        circuit.SetActiveElement(name)
        circuit.ActiveCktElement.Enabled = True


def _describe(engine: Any) -> dict[str, Any]:
    circuit = engine.ActiveCircuit

    def values(name: str, properties: tuple[str, ...]) -> dict[str, Any]:
        found = {}
        for key in properties:
            engine.Text.Command = f'? "{name}.{key}"'
            found[key] = engine.Text.Result.lower()
        return found

    elements = {}
    for name in map(str.lower, circuit.AllElementNames):
        kind = name.partition(".")[0]
        circuit.SetActiveElement(name)
        active = circuit.ActiveCktElement
        row = {key: active.Properties(key).Val.lower() for key in _PROPERTIES[kind]}
        row |= {"kind": kind, "enabled": active.Enabled}
        if kind not in (*_PROTECTION, "swtcontrol", "energymeter"):
            poles = range(1, active.NumPhases + 1)
            row["buses"] = [bus.lower() for bus in active.BusNames]
            row["closed"] = [[not active.IsOpen(end + 1, pole) for pole in poles] for end in range(active.NumTerminals)]
        elements[name] = row
    names = [name.lower() for name in circuit.LineCodes.AllNames] if circuit.LineCodes.Count else []
    return {"elements": elements, "codes": {name: values(f"linecode.{name}", (*_RATES, "units")) for name in names}}


def _run(commands: list[list[str]]) -> dict[str, Any]:
    from dss import DSS, DSSException

    DSS.AllowChangeDir = DSS.AllowEditor = DSS.AllowDOScmd = DSS.AllowForms = False
    where = ""
    try:
        for where, command in [*commands, ["", "solve"]]:  # noqa: B007
            if command == "solve":
                _operate_switches(DSS)
            else:
                DSS.Text.Command = command
        return _describe(DSS)
    except DSSException as error:
        return {"where": where, "error": " ".join(str(error.args[-1]).split())}


if __name__ == "__main__":
    Path("circuit.json").write_text(json.dumps(_run(json.loads(Path("commands.json").read_text()))))
