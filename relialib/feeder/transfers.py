"""Which load the ties can reach while part of the network is cut out around a fault.

Switching times are replaced by their ranks. At a given level, a device or tie is usable if its rank is no higher.
The region that cannot yet be parted from the fault starts at some zone, `top`. The subtrees that hang from it by
usable devices are its pieces.
"""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import product
from math import prod
from typing import Any

import numpy as np

from relialib.feeder.arrays import Floats, Ints, common_ancestor, expand, over_subtree, starts_of
from relialib.feeder.capacity import Capacity, TieEnd
from relialib.feeder.topology import Topology

# With more uncertain ties than this in one tangle, the least likely ones are taken as unavailable.
MOST_UNCERTAIN = 8
NEVER = 2**30
_LIVE = -1

Restored = tuple[int, int, float, int]  # first zone, zone after the last, chance, rank from which it holds


@dataclass(frozen=True)
class Ties:
    """Each tie twice, once from each end, in the order of the near ends' zones. A local supply has the far end -1."""

    tie: Ints
    near: Ints
    far: Ints
    zone: Ints
    far_zone: Ints
    meeting: Ints  # the zone where the supplies of the two ends part
    own_h: Floats
    chance: Floats
    rating_kw: Floats
    sure_kw: Floats
    lasts_h: Floats

    @classmethod
    def of(cls, topology: Topology, links: Mapping[str, Any], capacity: Capacity | None) -> "Ties":
        """`links` has each one's near, far, switching_h, chance, rating_kw and lasts_h."""
        near, far = np.append(links["near"], links["far"]), np.append(links["far"], links["near"])
        tie = np.tile(np.arange(len(links["near"])), 2)
        order = np.argsort(topology.vertex_zone[near], kind="stable")
        order = order[(links["chance"][tie[order]] > 0) & (near[order] >= 0)]
        near, far, tie = near[order], far[order], tie[order]
        zone, far_zone = topology.vertex_zone[near], np.where(far < 0, -1, topology.vertex_zone[far])
        meeting = common_ancestor(topology.parent, topology.end, zone, far_zone)
        own_h, chance, rating_kw, lasts_h = (
            links[name][tie] for name in ("switching_h", "chance", "rating_kw", "lasts_h")
        )
        sure_kw = capacity.sure_kw(near, far, rating_kw) if capacity else np.full(len(tie), np.inf)
        return cls(tie, near, far, zone, far_zone, meeting, own_h, chance, rating_kw, sure_kw, lasts_h)

    def where(self, rows: Any) -> "Ties":
        return Ties(*(getattr(self, field.name)[rows] for field in fields(self)))


class Transfers:
    def __init__(self, topology: Topology, ties: Ties, capacity: Capacity | None, rank: Ints, tie_rank: Ints) -> None:
        self.topology, self.ties, self.capacity, self.rank, self.tie_rank = topology, ties, capacity, rank, tie_rank
        parent = topology.parent
        count = len(topology.parent)
        # The best tie beyond each zone: a certain one, then the quickest, then the one that leads furthest away.
        preference = np.lexsort((ties.meeting, tie_rank, ties.chance < 1))
        quickest = np.full(count, NEVER)
        best = np.full(count, len(preference))
        np.minimum.at(quickest, ties.zone, tie_rank)
        np.minimum.at(best, ties.zone[preference], np.arange(len(preference)))
        self.best = np.append(preference, -1)[over_subtree(parent, best, np.minimum)]
        # The level from which each zone could head a piece, and from which it or any zone beyond it could.
        heads_from = np.maximum(over_subtree(parent, quickest, np.minimum), np.where(parent < 0, NEVER, rank))
        self.leads_from = over_subtree(parent, heads_from, np.minimum)
        leading = np.flatnonzero(self.leads_from < NEVER)
        leading = leading[parent[leading] >= 0]
        self.children = leading[np.argsort(parent[leading], kind="stable")]
        self.first_child = starts_of(parent[leading], count)
        self.first_end = starts_of(ties.zone, count)

    def restored(self, top: Ints, level: Ints) -> tuple[Ints, Ints, Ints, Floats, Ints]:
        """For each region: rows of (region, first zone, zone after the last, chance, rank from which it holds).

        A row that is not beyond the region's `top` is of load that is shed.
        """
        region, head = self._pieces(top, level)
        end = self.topology.end[head]
        best = self.best[head]
        only = self.first_end[end] - self.first_end[head] == 1
        plain = (self.ties.meeting[best] < top[region]) & (self.tie_rank[best] <= level[region])
        plain &= only | (self.ties.chance[best] == 1)
        if self.capacity:
            plain &= np.bincount(region, self.capacity.beyond_kw[head])[region] <= self.ties.sure_kw[best]
        tangled = np.isin(region, region[~plain])
        since = np.maximum(self.rank[head], self.tie_rank[best])
        columns = [column[~tangled] for column in (region, head, end, self.ties.chance[best], since)]
        heads: dict[int, list[int]] = {}
        for index, zone in zip(region[tangled].tolist(), head[tangled].tolist(), strict=True):
            heads.setdefault(index, []).append(zone)
        rows = [
            (i, *row) for i, zones in heads.items() for row in self._untangle(int(top[i]), int(level[i]), sorted(zones))
        ]
        if rows:
            columns = [np.append(column, extra) for column, extra in zip(columns, zip(*rows, strict=True), strict=True)]
        return tuple(columns)  # type: ignore[return-value]

    def _pieces(self, top: Ints, level: Ints) -> tuple[Ints, Ints]:
        region, zone = np.arange(len(top)), top
        found = [(region[:0], zone[:0])]
        while len(zone):
            owner, position = expand(self.first_child[zone], self.first_child[zone + 1])
            region, zone = region[owner], self.children[position]
            leads = self.leads_from[zone] <= level[region]
            region, zone = region[leads], zone[leads]
            usable = self.rank[zone] <= level[region]
            found.append((region[usable], zone[usable]))
            region, zone = region[~usable], zone[~usable]
        regions, heads = zip(*found, strict=True)
        return np.concatenate(regions), np.concatenate(heads)

    @cached_property
    def _ends(self) -> list[TieEnd]:
        ties = self.ties
        columns = (
            ties.tie,
            ties.near,
            ties.far,
            ties.far_zone,
            self.tie_rank,
            ties.chance,
            ties.rating_kw,
            ties.sure_kw,
        )
        return [TieEnd(*values) for values in zip(*(column.tolist() for column in columns), strict=True)]

    @cached_property
    def _ranks(self) -> list[int]:
        return self.rank.tolist()

    def _untangle(self, top: int, level: int, heads: list[int]) -> Iterator[Restored]:
        """The general case: several uncertain ties, ties from piece to piece, or ratings that may bind."""
        stops = self.topology.end[heads].tolist()
        dark = range(top, int(self.topology.end[top]))
        links: list[tuple[int, int, TieEnd]] = []
        for piece, (head, stop) in enumerate(zip(heads, stops, strict=True)):
            for end in self._ends[self.first_end[head] : self.first_end[stop]]:
                if end.rank <= level:
                    other = bisect_right(heads, end.far_zone) - 1
                    if end.far_zone not in dark:
                        links.append((piece, _LIVE, end))
                    elif other >= 0 and end.far_zone < stops[other]:
                        links.append((piece, other, end))
        if not any(other == _LIVE for _, other, _ in links):
            return
        slowest = max(self._ranks[head] for head in heads)
        if self.capacity and self.capacity.beyond_kw[heads].sum() > min(end.sure_kw for _, _, end in links):
            yield from self._within_ratings(top, level, heads, [end for _, _, end in links], slowest)
            return
        slowest = max(slowest, *(end.rank for _, _, end in links))
        for piece, chance in _chances_of_supply(links).items():
            yield heads[piece], stops[piece], chance, slowest

    def _within_ratings(
        self, top: int, level: int, heads: list[int], ends: list[TieEnd], slowest: int
    ) -> Iterator[Restored]:
        assert self.capacity
        chances: dict[int, float] = {}
        for working, chance in _outcomes({end.tie: end.chance for end in ends}):
            if usable := [end for end in ends if end.tie in working]:
                zones, rank = self.capacity.pick_up(top, set(heads), usable, self._ranks, level)
                slowest = max(slowest, rank)
                for zone in zones:
                    chances[zone] = chances.get(zone, 0.0) + chance
        runs: list[list[int]] = []
        for zone in sorted(chances):
            if (
                runs
                and runs[-1][1] == zone
                and zone not in (top, self.topology.end[top])
                and chances[zone] == chances[zone - 1]
            ):
                runs[-1][1] += 1
            else:
                runs.append([zone, zone + 1])
        # An empty row keeps the search going: a quicker tie may succeed where slower ones took the room.
        yield from ((start, stop, chances.get(start, 0.0), slowest) for start, stop in runs or [[top, top]])


def _outcomes(chances: dict) -> Iterator[tuple[set, float]]:
    """Every combination of working ties, with its probability."""
    certain = {name for name, chance in chances.items() if chance >= 1}
    likeliest_first = sorted((name for name in chances if name not in certain), key=lambda name: -chances[name])
    doubtful = likeliest_first[:MOST_UNCERTAIN]
    for works in product((True, False), repeat=len(doubtful)):
        states = list(zip(doubtful, works, strict=True))
        chance = prod(chances[name] if up else 1 - chances[name] for name, up in states)
        yield certain | {name for name, up in states if up}, chance


def _chances_of_supply(links: Sequence[tuple[int, int, TieEnd]]) -> dict[int, float]:
    """The chance that each piece is joined to the live network. Ties side by side count as one."""
    misses: dict[tuple[int, int], float] = {}
    for piece, other, end in links:
        if other < piece:
            misses[other, piece] = misses.get((other, piece), 1.0) * (1 - end.chance)
    chained = {piece for pair in misses if _LIVE not in pair for piece in pair}
    chances = {piece: 1 - miss for (_, piece), miss in misses.items() if piece not in chained}
    for working, chance in _outcomes({pair: 1 - miss for pair, miss in misses.items() if pair[1] in chained}):
        supplied = {_LIVE}
        while joined := [pair for pair in working if (pair[0] in supplied) != (pair[1] in supplied)]:
            supplied.update(*joined)
        for piece in supplied - {_LIVE}:
            chances[piece] = chances.get(piece, 0.0) + chance
    return chances
