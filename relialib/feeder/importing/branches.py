"""A model's branches, and radial equivalents of those that join the same two nodes."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

_STRENGTH = {"disconnector": 1, "fuse": 2, "breaker": 3, "recloser": 3}


class Device(NamedTuple):
    name: str
    kind: str
    end: int  # 0 or 1
    recloses: bool = False
    fuse_saving: bool = False


@dataclass
class Branch:
    name: str
    nodes: list[str]
    columns: dict[str, Any]  # of the sections table
    opened: list[bool] = field(default_factory=lambda: [False, False])
    devices: list[Device] = field(default_factory=list)
    conductors: frozenset[Hashable] = frozenset()  # what it joins, where the model tells phases apart

    def starting_at(self, node: str) -> "Branch":
        if self.nodes[0] == node:
            return self
        devices = [device._replace(end=1 - device.end) for device in self.devices]
        return replace(self, nodes=self.nodes[::-1], opened=self.opened[::-1], devices=devices)

    def best_device(self, end: int) -> Device | None:
        return max((device for device in self.devices if device.end == end), key=_strength, default=None)


def _strength(device: Device | None) -> int:
    return _STRENGTH[device.kind] if device else 0


def in_series(bank: list[Branch]) -> list[Branch]:
    """Branches that each carry some of the phases. The load needs them all, so they form a chain.

    The least protected come first, so that no branch is cleared by the fuse of another.
    """
    chain = sorted(bank, key=lambda branch: max(map(_strength, branch.devices), default=0))
    start, end = bank[0].nodes
    nodes = [start, *(f"{branch.name} end" for branch in chain[:-1]), end]
    return [replace(branch, nodes=list(pair)) for branch, pair in zip(chain, pairwise(nodes), strict=True)]


def in_parallel(bank: list[Branch], link_type: str) -> list[Branch]:
    """Branches that can each carry the load. They become spurs from the middle of a path that does not fail.

    A fault is fed from both ends, so a spur has the weaker of the devices at its branch's two ends. Likewise each end
    of the path has the weakest device at that end of the bank.
    """
    middle = f"{bank[0].name} bank"
    ratings = [branch.columns.get("rating_mw") for branch in bank]
    columns = {"type": link_type, "rating_mw": sum(filter(None, ratings)) if all(ratings) else None}

    def weakest(devices: list[Device | None], suffix: str = "") -> list[Device]:
        device = min(devices, key=_strength)
        return [device._replace(name=device.name + suffix, end=0)] if device else []

    path = [
        Branch(
            f"{middle} at {node}",
            [node, middle],
            columns,
            devices=weakest([branch.best_device(end) for branch in bank], " for the bank"),
        )
        for end, node in enumerate(bank[0].nodes)
    ]
    spurs = [
        replace(one, nodes=[middle, f"{one.name} end"], devices=weakest([one.best_device(0), one.best_device(1)]))
        for one in bank
    ]
    return path + spurs
