"""A model's branches, and radial equivalents of the routes that join the same two nodes."""

from collections import defaultdict
from collections.abc import Collection, Iterable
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


@dataclass(eq=False)
class Branch:
    name: str
    nodes: list[str]
    columns: dict[str, Any]  # of the sections table
    opened: list[bool] = field(default_factory=lambda: [False, False])
    devices: list[Device] = field(default_factory=list)
    phases: tuple[frozenset[int], ...] = (frozenset(), frozenset())  # at each end, if the model tells them apart

    def starting_at(self, node: str) -> "Branch":
        if self.nodes[0] == node:
            return self
        devices = [device._replace(end=1 - device.end) for device in self.devices]
        return Branch(self.name, self.nodes[::-1], self.columns, self.opened[::-1], devices, self.phases[::-1])


Route = list[Branch]  # branches end to end, with nothing else joined between them


def banks(branches: list[Branch], stops: Collection[str]) -> list[list[Route]]:
    """The routes between each pair of nodes, in the direction of the order of `stops`, which no route runs through.

    A route that has no partner comes as its separate branches.
    """
    at_node: dict[str, list[Branch]] = defaultdict(list)
    for branch in branches:
        for node in branch.nodes:
            at_node[node].append(branch)
    unseen = set(branches)
    between: dict[tuple[str, str], list[Route]] = defaultdict(list)
    for start in stops:
        for branch in at_node[start]:
            route: Route = []
            node = start
            while branch in unseen:
                unseen.remove(branch)
                route.append(branch.starting_at(node))
                node = route[-1].nodes[1]
                if node not in stops:
                    branch = next(other for other in at_node[node] if other is not branch)
            if route:
                between[start, node].append(route)
    found = []
    for (start, end), routes in between.items():
        found += [routes] if len(routes) > 1 and start != end else [[[one]] for route in routes for one in route]
    return found


def share_phases(bank: list[Route]) -> bool:
    return len({(route[0].phases[0], route[-1].phases[1]) for route in bank}) == 1


def in_series(bank: list[Route]) -> list[Branch]:
    """Routes that each carry some of the phases. The load needs them all, so they form a chain.

    The least protected come first, so that no branch is cleared by the fuse of another.
    """
    routes = sorted(bank, key=lambda route: _strength(_strongest(d for branch in route for d in branch.devices)))
    chain = [branch for route in routes for branch in route]
    nodes = [chain[0].nodes[0], *(f"{branch.name} end" for branch in chain[:-1]), chain[-1].nodes[1]]
    return [replace(branch, nodes=list(pair)) for branch, pair in zip(chain, pairwise(nodes), strict=True)]


def in_parallel(bank: list[Route], link_type: str) -> list[Branch]:
    """Routes that can each carry the load. Their branches become spurs from the middle of a path that does not fail.

    A fault is fed from both ends, so a spur has the weaker of the devices on either side of its branch. Likewise each
    end of the path has the weakest device that any branch has on that side.
    """
    middle = f"{bank[0][0].name} bank"
    guards = {branch: _guards(route, position) for route in bank for position, branch in enumerate(route)}
    failing = [branch for branch in guards if branch.columns["type"] != link_type] or list(guards)
    ratings = [min(filter(None, (branch.columns.get("rating_mw") for branch in route)), default=0) for route in bank]
    columns = {"type": link_type, "rating_mw": sum(ratings) if all(ratings) else None}

    def guarded(name: str, nodes: list[str], columns: dict[str, Any], devices: Iterable[Device | None]) -> Branch:
        weakest = min(devices, key=_strength)
        own = [weakest._replace(name=f"{weakest.name} for {name}", end=0)] if weakest else []
        return Branch(name, nodes, columns, devices=own)

    path = [
        guarded(f"{middle} at {node}", [node, middle], columns, (guards[branch][side] for branch in failing))
        for side, node in enumerate((bank[0][0].nodes[0], bank[0][-1].nodes[1]))
    ]
    return path + [guarded(one.name, [middle, f"{one.name} end"], one.columns, guards[one]) for one in failing]


def _guards(route: Route, position: int) -> list[Device | None]:
    """The strongest device before one branch of a route, and the strongest after it."""
    placed = [(index + device.end, device) for index, branch in enumerate(route) for device in branch.devices]
    before = _strongest(device for place, device in placed if place <= position)
    return [before, _strongest(device for place, device in placed if place > position)]


def _strength(device: Device | None) -> int:
    return _STRENGTH[device.kind] if device else 0


def _strongest(devices: Iterable[Device]) -> Device | None:
    return max(devices, key=_strength, default=None)
