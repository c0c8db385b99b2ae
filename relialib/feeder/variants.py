"""A network under sets of changes: as a network of its own, or only as its indices."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from relialib.cost import DamageFunction
from relialib.feeder.arrays import Floats
from relialib.feeder.changes import Change, with_additions
from relialib.feeder.circuits import Circuits, Tariff
from relialib.feeder.network import Network
from relialib.feeder.trials import Trial, outages

_FAULT_RATES = ("failure_rate_per_yr", "temporary_rate_per_yr")


def apply_changes(network: Network, changes: Sequence[Change]) -> Network:
    """The changed network, checked as any other is."""
    tables = {name: frame.copy() for name, frame in with_additions(network, changes)._frames.items()}
    for change in changes:
        if change.kind in ("device_time", "tie_time"):
            table = "devices" if change.kind == "device_time" else "ties"
            tables[table].loc[change.target, "switching_h"] = change.switching_h
    if scaling := [change for change in changes if change.kind == "rates"]:
        tables["sections"], tables["component_types"] = _with_scaled_types(network, scaling)
    return network.replace(**tables)


def evaluate_variants(
    network: Network, variants: Sequence[Sequence[Change]], damage_functions: Mapping[str, DamageFunction] | None = None
) -> pd.DataFrame:
    """SAIFI, SAIDI and, with damage functions, ECOST of the network under each set of changes."""
    number = {id(change): change for variant in variants for change in variant}
    position = {key: index for index, key in enumerate(number)}
    made = np.zeros((len(variants), len(number)), bool)
    for row, variant in enumerate(variants):
        made[row, [position[id(change)] for change in variant]] = True
    circuits = Circuits(network, list(number.values()), Tariff.by_sector(network, damage_functions))
    trials = [(circuit, made[:, circuit.changes]) for circuit in map(circuits.circuit, circuits.whole())]
    return _indices(network, sum(_totals(trials), np.zeros((len(variants), 3))), bool(damage_functions))


def evaluate_steps(
    network: Network, changes: Sequence[Change], damage_functions: Mapping[str, DamageFunction] | None = None
) -> pd.DataFrame:
    """The same with no change, with the first, with the first two, and so on. A step touches only its own circuits."""
    circuits = Circuits(network, changes, Tariff.by_sector(network, damage_functions))
    whole = map(circuits.circuit, circuits.whole())
    trials = [(circuit, np.tri(len(circuit.changes) + 1, len(circuit.changes), -1, bool)) for circuit in whole]
    steps = np.zeros((len(changes) + 1, 3))
    for (circuit, _), totals in zip(trials, _totals(trials), strict=True):
        steps[np.append(0, circuit.changes + 1)] += np.diff(totals, axis=0, prepend=0.0)
    return _indices(network, steps.cumsum(axis=0), bool(damage_functions))


def _totals(trials: Sequence[Trial]) -> Iterator[Floats]:
    for (circuit, made), amounts in zip(trials, outages(trials), strict=True):
        yield np.einsum("vg,vga->va", 1 - made @ circuit.cuts, amounts)


def _indices(network: Network, totals: Floats, priced: bool) -> pd.DataFrame:
    cost, minutes, interruptions = totals.T
    customers = network._load("customers").sum()
    table = pd.DataFrame({"saifi": interruptions / customers, "saidi_min": minutes / customers})
    return table.assign(ecost_per_yr=cost) if priced else table


def _with_scaled_types(network: Network, changes: Sequence[Change]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The sections and their types, to which "<type> x <factor>" is added when first needed."""
    sections = network.sections
    types = {row["type"]: row for row in network.component_types.to_dict("records")}
    of_section = sections["type"].tolist()
    scaled: dict[tuple[str, float], str] = {}
    for change in changes:
        old = of_section[change.target]
        if (old, change.factor) not in scaled:
            name = f"{old} x {change.factor:g}"
            while name in types:
                name += "'"
            rates = {
                key: value * change.factor for key, value in types[old].items() if str(key).startswith(_FAULT_RATES)
            }
            types[name] = types[old] | rates | {"type": name}
            scaled[old, change.factor] = name
        of_section[change.target] = scaled[old, change.factor]
    return sections.assign(type=of_section), pd.DataFrame(list(types.values()))
