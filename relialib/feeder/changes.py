"""Changes to a network: new devices and ties, quicker switching, and lines that fail less."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from relialib.feeder.network import Network
from relialib.feeder.view import CANNOT_FAIL
from relialib.tables.catalog.feeder import DEVICES, TIES
from relialib.tables.schema import Schema


@dataclass(frozen=True)
class Change:
    """Things are named by their positions in the network's tables and nodes.

    fuse, disconnector, recloser   a new device on section `target`, at `node`
    tie                            a new tie from node `target` to `node`
    device_time, tie_time          a new switching time for device or tie `target`
    rates                          section `target` has `factor` times its faults, and the same planned outages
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


def with_additions(network: Network, changes: Sequence[Change]) -> Network:
    """Unchecked, with the new devices and ties after the old ones, in order. Other changes are passed over."""
    wiring, frames = network._wiring, dict(network._frames)
    devices = [change for change in changes if change.adds_device]
    ties = [change for change in changes if change.kind == "tie"]
    section, node = np.array([(each.target, each.node) for each in devices], np.int64).reshape(-1, 2).T
    ends = np.array([(each.target, each.node) for each in ties], np.int64).reshape(-1, 2).T
    frames["devices"] = _extended(
        frames["devices"],
        DEVICES,
        device=[each.name for each in devices],
        kind=[each.kind for each in devices],
        section=frames["sections"]["section"].to_numpy()[section],
        at_node=wiring.nodes[node],
        switching_h=[each.switching_h for each in devices],
    )
    frames["ties"] = _extended(
        frames["ties"],
        TIES,
        tie=[each.name for each in ties],
        from_node=wiring.nodes[ends[0]],
        to_node=wiring.nodes[ends[1]],
        switching_h=[each.switching_h for each in ties],
    )
    wiring = replace(
        wiring,
        device_section=np.append(wiring.device_section, section),
        device_node=np.append(wiring.device_node, node),
        device_type=np.append(wiring.device_type, np.full(len(node), CANNOT_FAIL)),
        tie_nodes=np.hstack([wiring.tie_nodes, ends]),
    )
    return Network(frames, wiring, notes=(), **network._options)


def _extended(frame: pd.DataFrame, schema: Schema, **new: Any) -> pd.DataFrame:
    count = len(new[schema.key[0]])
    columns = {}
    for column in schema.columns:
        blank = column.default if column.default is not None else np.nan if column.numeric else ""
        old = frame[column.name].to_numpy()
        added = np.array(new.get(column.name, [blank] * count), old.dtype)
        columns[column.name] = pd.Series(np.append(old, added), dtype=old.dtype)
    return pd.DataFrame(columns)
