"""Many small changes to one network, evaluated together as one large network of unconnected copies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from relialib.cost import DamageFunction
from relialib.cost.methods import sectors_of
from relialib.feeder.analytical import cost_per_kw, term_rates
from relialib.feeder.arrays import Floats, Ints, range_sums
from relialib.feeder.model import RATES
from relialib.feeder.network import Network
from relialib.feeder.validation import Wiring

_SECTIONS_AT_ONCE = 60_000


@dataclass(frozen=True)
class Change:
    """Things are named by their positions in the network's tables and nodes.

    fuse, disconnector, recloser   a new device on section `target`, at `node`
    tie                            a new tie from node `target` to `node`
    device_time, tie_time          a new switching time for device or tie `target`
    rates                          section `target` has `factor` times its outages
    """

    name: str
    kind: str
    target: int
    node: int = -1
    switching_h: float = np.nan
    factor: float = 1.0

    @property
    def adds_device(self) -> bool:
        return self.kind in ("fuse", "disconnector", "recloser")


def apply_changes(network: Network, changes: Sequence[Change]) -> Network:
    tables = {
        name: network._frames[name].to_dict("records") for name in ("sections", "component_types", "devices", "ties")
    }
    nodes, types = network._wiring.nodes, {row["type"]: row for row in tables["component_types"]}
    for change in changes:
        timing = {"switching_h": change.switching_h}
        if change.adds_device:
            place = {"section": tables["sections"][change.target]["section"], "at_node": nodes[change.node]}
            tables["devices"].append({"device": change.name, "kind": change.kind, **place, **timing})
        elif change.kind == "tie":
            tables["ties"].append(
                {"tie": change.name, "from_node": nodes[change.target], "to_node": nodes[change.node], **timing}
            )
        elif change.kind == "rates":
            section = tables["sections"][change.target]
            old, section["type"] = types[section["type"]], f"{section['type']} x {change.factor:g}"
            scaled = {column: value * change.factor for column, value in old.items() if column.startswith(RATES)}
            types[section["type"]] = old | scaled | {"type": section["type"]}
        else:
            tables["devices" if change.kind == "device_time" else "ties"][change.target].update(timing)
    return network.replace(**tables | {"component_types": list(types.values())})


def evaluate_variants(
    network: Network, variants: Sequence[Sequence[Change]], damage_functions: Mapping[str, DamageFunction] | None = None
) -> pd.DataFrame:
    """SAIFI, SAIDI and, with damage functions, ECOST of the network under each set of changes."""
    step = max(1, _SECTIONS_AT_ONCE // len(network._frames["sections"]))
    people, load_kw = network._load("customers") / network._load("customers").sum(), network._load("average_kw")
    parts = []
    for first in range(0, len(variants), step):
        chunk = variants[first : first + step]
        copies = _copies(network, chunk)
        model, (sustained, _, hours) = copies._model, term_rates(copies)

        def by_load(values: Floats, model: Any = model) -> Floats:
            return range_sums(model.terms.start, model.terms.stop, values * model.term_size, model.places)[
                model.load_place
            ]

        columns = {"saifi": (by_load(sustained), people), "saidi_min": (by_load(sustained * hours), 60 * people)}
        if damage_functions:
            codes, names = pd.factorize(sectors_of(network._frames["load_points"], damage_functions))
            functions = [damage_functions[name] for name in names]
            columns["ecost_per_yr"] = cost_per_kw(copies, functions, np.tile(codes, len(chunk))), load_kw
        parts.append(
            pd.DataFrame(
                {name: values.reshape(len(chunk), -1) @ weights for name, (values, weights) in columns.items()}
            )
        )
    return pd.concat(parts, ignore_index=True)


def _copies(network: Network, variants: Sequence[Sequence[Change]]) -> Network:
    """Only the numbers are copied: the engine needs no names once the wiring is known."""
    wiring, frames, count = network._wiring, network._frames, len(variants)
    nodes, sections = len(wiring.nodes), len(wiring.upper)
    needed = {
        "sections": ("length_km", "rating_mw"),
        "devices": ("kind", "success_probability", "switching_h", "fuse_saving"),
        "ties": ("switching_h", "transfer_probability", "rating_mw"),
        "load_points": ("average_kw", "peak_kw"),
    }
    data = {
        table: {name: np.tile(frames[table][name].to_numpy(), count) for name in names}
        for table, names in needed.items()
    }
    devices, ties = [], []
    for copy, changes in enumerate(variants):
        for change in changes:
            if change.adds_device:
                devices.append(
                    (
                        change.kind,
                        1.0,
                        change.switching_h,
                        False,
                        copy * sections + change.target,
                        copy * nodes + change.node,
                    )
                )
            elif change.kind == "tie":
                ties.append((change.switching_h, 1.0, np.nan, copy * nodes + change.target, copy * nodes + change.node))
            elif change.kind == "rates":
                data["sections"]["length_km"][copy * sections + change.target] *= change.factor
            else:
                table = "devices" if change.kind == "device_time" else "ties"
                data[table]["switching_h"][copy * len(frames[table]) + change.target] = change.switching_h
    for table, rows in (("devices", devices), ("ties", ties)):
        for index, (name, values) in enumerate(data[table].items()):
            data[table][name] = np.append(values, np.array([row[index] for row in rows], values.dtype))

    def shifted(positions: Ints, stride: int, more: Sequence[int] = ()) -> Ints:
        return np.append(positions + stride * np.arange(count)[:, None], np.array(more, dtype=np.int64))

    tiled = Wiring(
        pd.RangeIndex(count * nodes),
        sources=shifted(wiring.sources, nodes),
        upper=shifted(wiring.upper, nodes),
        lower=shifted(wiring.lower, nodes),
        device_section=shifted(wiring.device_section, sections, [row[-2] for row in devices]),
        device_node=shifted(wiring.device_node, nodes, [row[-1] for row in devices]),
        load_node=shifted(wiring.load_node, nodes),
        busbar_node=shifted(wiring.busbar_node, nodes),
        tie_nodes=np.array(
            [shifted(wiring.tie_nodes[end], nodes, [int(row[end - 2]) for row in ties]) for end in (0, 1)]
        ),
        section_type=shifted(wiring.section_type, 0),
        device_type=shifted(wiring.device_type, 0, [-1] * len(devices)),
        busbar_type=shifted(wiring.busbar_type, 0),
    )
    tables = {
        name: pd.DataFrame({c: pd.Series(v, dtype=v.dtype) for c, v in columns.items()}, copy=False)
        for name, columns in data.items()
    }
    return Network({**tables, "component_types": frames["component_types"]}, tiled, notes=(), **network._options)
