"""Ratings, and how much of a cut-off piece a tie can pick up within them. Flow is the sum of the loads served."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relialib.feeder.arrays import Floats, along_path, over_subtree
from relialib.feeder.topology import Topology

_SLACK_KW = 1e-6


class TieEnd(NamedTuple):
    """A tie seen from one of its ends."""

    tie: int
    near: int  # vertices
    far: int
    far_zone: int
    rank: int
    chance: float
    rating_kw: float
    sure_kw: float  # a load that it can certainly pick up


@dataclass(frozen=True)
class Capacity:
    topology: Topology
    load_kw: Floats  # by vertex
    rating_kw: Floats  # by vertex, infinite where there is none
    sheds: bool = False

    @cached_property
    def flow_kw(self) -> Floats:
        return over_subtree(self.topology.vertex_parent, self.load_kw)

    @cached_property
    def limit_kw(self) -> Floats:
        """A section overloaded in the intact network is reported as that; it may go on carrying what it does."""
        return np.maximum(self.rating_kw, self.flow_kw) + _SLACK_KW

    @cached_property
    def beyond_kw(self) -> Floats:
        """The load beyond the head of each zone."""
        topology = self.topology
        before = np.append(0, np.cumsum(np.bincount(topology.vertex_zone, self.load_kw, len(topology.end))))
        return before[topology.end] - before[:-1]

    def sure_kw(self, near: np.ndarray, far: np.ndarray, rating_kw: Floats) -> Floats:
        parent = self.topology.vertex_parent
        weakest = along_path(parent, self.limit_kw, np.minimum)
        headroom = along_path(parent, self.limit_kw - self.flow_kw, np.minimum)
        return np.minimum.reduce([rating_kw + _SLACK_KW, weakest[near], np.append(headroom, np.inf)[far]])

    @cached_property
    def _lists(self) -> tuple[list[int], list[list[int]], list[int], list[float], list[float], list[float]]:
        parent = self.topology.vertex_parent.tolist()
        children: list[list[int]] = [[] for _ in parent]
        for vertex in np.argsort(self.flow_kw, kind="stable").tolist():
            if parent[vertex] >= 0:
                children[parent[vertex]].append(vertex)
        zone = self.topology.vertex_zone.tolist()
        return parent, children, zone, self.load_kw.tolist(), self.flow_kw.tolist(), self.limit_kw.tolist()

    @cached_property
    def _loaded(self) -> tuple[list[int], dict[int, list[int]]]:
        """Each vertex's distance from its source, in sections and devices; and each zone's vertices that have load."""
        parent = self.topology.vertex_parent
        by_zone = defaultdict(list)
        for vertex in np.flatnonzero(self.load_kw > _SLACK_KW).tolist():
            by_zone[int(self.topology.vertex_zone[vertex])].append(vertex)
        return along_path(parent, (parent >= 0).astype(int)).tolist(), by_zone

    def pick_up(
        self, top: int, heads: set[int], ends: Sequence[TieEnd], rank: Sequence[int], level: int
    ) -> tuple[set[int], int]:
        """The zones that the ties supply, or that are shed; and the rank of the slowest device or tie needed.

        Everything beyond zone `top` has lost supply, and the pieces that start at `heads` are clear of the fault.
        Blocks between usable switches are taken whole, outward from each tie in turn, lighter branches first. A fuse
        is not pulled to shed load. Where it `sheds`, healthy load makes room, from the far end of its feeder.
        """
        return _PickUp(self, top, heads, ends, rank, level).run()


class _PickUp:
    def __init__(
        self, capacity: Capacity, top: int, heads: set[int], ends: Sequence[TieEnd], rank: Sequence[int], level: int
    ) -> None:
        self.parent, self.children, self.zone, self.load, self.flow, self.limit = capacity._lists
        self.fuse_only = capacity.topology.fuse_only
        self.capacity = capacity
        self.heads = heads
        self.rank = rank
        self.level = level
        self.dark = range(top, int(capacity.topology.end[top]))
        self.starts = [end for end in ends if end.far_zone not in self.dark]
        self.onward: dict[int, list[TieEnd]] = defaultdict(list)
        for end in ends:
            if end.far_zone in self.dark:
                self.onward[end.far].append(end)
        self.change: dict[int, float] = defaultdict(float)  # of the flow in the live network
        vertex = ends[0].near
        while vertex >= 0:
            if self.zone[vertex] not in self.dark:
                self.change[vertex] -= capacity.beyond_kw[top]
            vertex = self.parent[vertex]
        self.supplied: set[int] = set()
        self.shed: set[int] = set()
        self.carried: dict[int, float] = defaultdict(float)  # the part of `change` that ties have taken on
        self.slowest = -1

    def run(self) -> tuple[set[int], int]:
        for end in sorted(self.starts, key=lambda end: (end.rank, -end.sure_kw, end.tie)):
            path = self._path(end.far)
            used = self.carried.__getitem__ if self.capacity.sheds else self._flow_now
            room = min((self.limit[vertex] - used(vertex) for vertex in path), default=np.inf)
            self.slowest = max(self.slowest, end.rank)
            taken = self._spread(end.near, min(room, end.rating_kw + _SLACK_KW))
            for vertex in path:
                self.change[vertex] += taken
                self.carried[vertex] += taken
            for vertex in path if self.capacity.sheds else ():
                self._relieve(vertex)
        return {self.zone[vertex] for vertex in self.supplied} | self.shed, self.slowest

    def _path(self, vertex: int) -> list[int]:
        path = []
        while vertex >= 0:
            path.append(vertex)
            vertex = self.parent[vertex]
        return path

    def _flow_now(self, vertex: int) -> float:
        return self.flow[vertex] + self.change[vertex]

    def _relieve(self, vertex: int) -> None:
        """Shed the zones with load beyond a vertex, furthest first, until it is within its rating."""
        if self._flow_now(vertex) <= self.limit[vertex]:
            return
        distance, loaded = self.capacity._loaded
        beyond = [vertex]
        for each in beyond:
            beyond += [child for child in self.children[each] if self.zone[child] not in self.dark]
        for far in sorted(beyond, key=lambda each: (-distance[each], -each)):
            if self._flow_now(vertex) <= self.limit[vertex]:
                return
            if self.load[far] > _SLACK_KW and self.zone[far] not in self.shed:
                self.shed.add(self.zone[far])
                for dropped in loaded[self.zone[far]]:
                    for above in self._path(dropped):
                        self.change[above] -= self.load[dropped]

    def _neighbours(self, vertex: int) -> list[tuple[int, bool]]:
        """The vertices next to this one within its piece, and whether a usable switch lies between."""
        found = []
        for other in (*self.children[vertex], self.parent[vertex]):
            switch = False
            if self.zone[other] != self.zone[vertex]:
                head = max(self.zone[other], self.zone[vertex])
                if head in self.heads:
                    continue
                if switch := self.rank[head] <= self.level and not self.fuse_only[head]:
                    self.slowest = max(self.slowest, self.rank[head])
            found.append((other, switch))
        return found

    def _block(self, entry: int) -> dict[int, float]:
        """The flow through each vertex of the block at `entry`, when it is fed from there."""
        order = [entry]
        feeder = {entry: entry}
        for vertex in order:
            for other, switch in self._neighbours(vertex):
                if not switch and other not in feeder:
                    feeder[other] = vertex
                    order.append(other)
        flows = {vertex: self.load[vertex] for vertex in order}
        for vertex in reversed(order[1:]):
            flows[feeder[vertex]] += flows[vertex]
        return flows

    def _spread(self, entry: int, room: float) -> float:
        """Depth first, whatever is taken after reaching a vertex and before leaving it flows through that vertex.

        So each vertex puts a ceiling on the running total, and no path has to be walked twice.
        """
        taken = 0.0
        flows = dict[int, float]()
        seen = set[int]()
        stack: list[tuple[int, float, float | None]] = [(entry, room, np.inf)]  # with a rating: the way into a block
        while stack:
            vertex, ceiling, gate = stack.pop()
            if gate is not None:
                if vertex in self.supplied:
                    continue
                block = self._block(vertex)
                ceiling = min(ceiling, taken + gate)
                if taken + block[vertex] > ceiling or any(flow > self.limit[v] for v, flow in block.items()):
                    continue
                taken += block[vertex]
                flows |= block
                self.supplied |= block.keys()
            seen.add(vertex)
            ceiling = min(ceiling, taken + self.limit[vertex] - flows[vertex])
            for end in self.onward.get(vertex, ()):
                self.slowest = max(self.slowest, end.rank)
                stack.append((end.near, ceiling, end.rating_kw + _SLACK_KW))
            steps = reversed(self._neighbours(vertex))
            stack += [(other, ceiling, np.inf if switch else None) for other, switch in steps if other not in seen]
        return taken
