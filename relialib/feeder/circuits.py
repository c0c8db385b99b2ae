"""A network cut into circuits that can be studied apart, each with all its possible changes built in.

A circuit is what lies beyond a device that surely clears every fault there. What those faults do depends only on its
own devices and ties, so the outages of a network are the sum of its circuits'. A possible device splits a zone whether
or not it is bought, which lets all the variants of a circuit share one tree.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from relialib.cost import DamageFunction
from relialib.cost.methods import sectors_of
from relialib.feeder.arrays import Flags, Floats, Ints, along_path, nearest_marked, over_subtree, sums_by
from relialib.feeder.changes import Change, with_additions
from relialib.feeder.model import PLANNED, RATE_OF_KIND, TEMPORARY, WORK_OF_KIND, failure_modes
from relialib.feeder.network import Network
from relialib.feeder.topology import Switches

Columns = dict[str, Any]
ALWAYS = -1  # the change that adds a device or tie which is already there


@dataclass(frozen=True)
class Tariff:
    """An interruption of a load point costs the sum of its `amounts` times the `functions` of its minutes."""

    functions: tuple[Callable[[Any], Any], ...]
    amounts: Floats  # by load point and function

    @classmethod
    def by_sector(cls, network: Network, functions: Mapping[str, DamageFunction] | None) -> "Tariff":
        """On average load. With no functions, nothing has a price."""
        loads = network._frames["load_points"]
        if not functions:
            return cls((), np.zeros((len(loads), 0)))
        codes, sectors = pd.factorize(sectors_of(loads, functions))
        load_kw = np.eye(len(sectors))[codes] * network._load("average_kw")[:, None]
        return cls(tuple(functions[sector] for sector in sectors), load_kw)


@dataclass(frozen=True)
class Circuit:
    """Plain arrays, numbered within the circuit. The way to the source is kept, with other load lumped onto it."""

    changes: Ints  # their positions in the list that `Circuits` was given
    zones: Columns  # parent, end
    vertices: Columns  # parent, zone; and with ratings, load_kw and rating_kw
    switches: Columns  # the fields of `Switches`, and `added_by`
    ties: Columns  # near, far, switching_h, chance, rating_kw, lasts_h, added_by
    retimings: list[tuple[int, str, Ints, float]]  # a change, the table and rows that it retimes, and their new time
    groups: Columns  # of failure modes: kind, zone, type, feeder, rate_per_yr, work_h, switching_h, varies, shared
    cuts: sparse.csr_array  # by change and group, the share of its faults that the change removes
    running: Floats  # customers, then the tariff's amounts, before each zone: of all the load, then of its own alone
    functions: tuple[Callable[[Any], Any], ...]
    momentary_h: float
    sheds: bool

    @property
    def size(self) -> int:
        return len(self.zones["end"])


class Circuits:
    """`whole()` are exact. `by_feeder` cuts a large one further, into parts that are only nearly independent."""

    def __init__(self, network: Network, changes: Sequence[Change], tariff: Tariff) -> None:
        self._network = full = with_additions(network, changes)
        self._topology = topology = full._topology
        self._parent = topology.parent.tolist()
        self._changes = changes
        self._tariff = tariff
        self._zone_feeder = full.view.zones["feeder"].to_numpy()

        def added_by(table: str, adding: list[int]) -> Ints:
            return np.append(np.full(len(network._frames[table]), ALWAYS), np.array(adding, np.int64))

        devices = added_by("devices", [index for index, each in enumerate(changes) if each.adds_device])
        self._switches = topology.switches._asdict() | {"added_by": devices[topology.switches.device]}
        new_ties = [index for index, each in enumerate(changes) if each.kind == "tie"]
        supplies = np.full(len(full._wiring.supply_node), ALWAYS)
        self._ties = full._links | {"added_by": np.append(added_by("ties", new_ties), supplies)}
        # A local supply's missing end is put with its own.
        self._tie_ends = np.array(
            [self._ties["near"], np.where(self._ties["far"] < 0, self._ties["near"], self._ties["far"])]
        )
        self._groups, self.feeders, self._cuts = self._failure_groups()
        self._in_zone = {
            "switches": _by_key(topology.switches.zone),
            "ties": _by_key(topology.vertex_zone[self._tie_ends].ravel(), len(self._ties["near"])),
            "groups": _by_key(self._groups["zone"]),
            "vertices": _by_key(topology.vertex_zone) if full._capacity else {},
        }
        self._retimed: dict[tuple[str, int], list[int]] = defaultdict(list)
        for index, change in enumerate(changes):
            if change.kind in ("device_time", "tie_time"):
                self._retimed["switches" if change.kind == "device_time" else "ties", change.target].append(index)

    def whole(self) -> list[Ints]:
        """The zones of each circuit."""
        topology = self._topology
        existing = self._switches["added_by"] == ALWAYS
        today = replace(topology, switches=Switches(*(column[existing] for column in topology.switches)))
        struck = today.saves_fuses.copy()
        struck[nearest_marked(today.parent, today.clears == 1)[self._groups["zone"]]] = True
        exposed = along_path(today.parent, struck, np.logical_or)
        tops = np.flatnonzero(exposed & ((today.parent < 0) | ~exposed[today.parent]))
        return [np.arange(top, today.end[top]) for top in tops.tolist()]

    def by_feeder(self, zones: Ints) -> list[Ints]:
        return [zones[rows] for rows in _by_key(self._zone_feeder[zones]).values()]

    def circuit(self, own: Ints) -> Circuit:
        """Faults in its `own` zones count with all the load that they reach; faults upstream, with its own load."""
        topology, capacity = self._topology, self._network._capacity
        upstream = self._with_ancestors(own.tolist())
        tie_rows = self._rows("ties", own.tolist())
        end_zones = topology.vertex_zone[self._tie_ends[:, tie_rows]]
        far_paths = self._with_ancestors(end_zones.ravel().tolist())
        # Without ratings, all that matters of a tie's far end is that it has a source.
        kept = upstream | {zone for zone in far_paths if capacity or self._parent[zone] < 0}
        if capacity and capacity.sheds:
            kept.update(*(range(zone, topology.end[zone]) for zone in far_paths if self._is_rated[zone]))
        zones = np.array(sorted(kept))
        parent = _renumbered(topology.parent[zones], zones)

        ties = _where(self._ties, tie_rows)
        if capacity:
            rows = self._rows("vertices", zones.tolist())
            above = _renumbered(topology.vertex_parent[rows], rows)
            vertices: Columns = {"parent": above, "zone": np.searchsorted(zones, topology.vertex_zone[rows])}
            vertices |= {"load_kw": _lumped(capacity.flow_kw[rows], above), "rating_kw": capacity.rating_kw[rows]}
            ties["near"], ties["far"] = np.searchsorted(rows, self._tie_ends[:, tie_rows])
        else:
            vertices = {"parent": parent, "zone": np.arange(len(zones))}
            nearest = [[self._nearest(zone, kept) for zone in ends] for ends in end_zones.tolist()]
            ties["near"], ties["far"] = np.searchsorted(zones, np.array(nearest, np.int64))

        ties["far"] = np.where(self._ties["far"][tie_rows] < 0, -1, ties["far"])
        is_own = np.isin(zones, own)
        switches = _where(self._switches, self._rows("switches", zones.tolist()))
        switches["zone"] = np.searchsorted(zones, switches["zone"])
        switches = _where(switches, is_own[switches["zone"]] | (switches["added_by"] == ALWAYS))
        group_rows = self._rows("groups", upstream)
        groups = _where(self._groups, group_rows)
        groups["zone"] = np.searchsorted(zones, groups["zone"])
        groups["shared"] = ~is_own[groups["zone"]]

        devices = np.where(is_own[switches["zone"]], switches["device"], -1)
        retimings = [
            (index, table, np.flatnonzero(names == name), self._changes[index].switching_h)
            for table, names in (("switches", devices), ("ties", tie_rows))
            for name in set(names.tolist())
            for index in self._retimed.get((table, name), ())
        ]
        cuts = self._cuts[group_rows].tocoo()
        added = np.concatenate([switches["added_by"], ties["added_by"], [each[0] for each in retimings], cuts.col])
        changes = np.unique(added[added != ALWAYS]).astype(np.int64)
        for table in (switches, ties):
            table["added_by"] = _renumbered(table["added_by"], changes)

        loads = _lumped(self._beyond[zones], parent), self._loads[zones] * is_own[:, None]
        cut_places = np.searchsorted(changes, cuts.col), cuts.row
        return Circuit(
            changes=changes,
            zones={"parent": parent, "end": np.searchsorted(zones, topology.end[zones])},
            vertices=vertices,
            switches=switches,
            ties=ties,
            retimings=[(int(np.searchsorted(changes, index)), *rest) for index, *rest in retimings],  # type: ignore[misc]
            groups=groups,
            cuts=sparse.csr_array((cuts.data, cut_places), (len(changes), len(group_rows))),
            running=np.vstack([np.cumsum(np.vstack([0 * each[:1], each]), axis=0) for each in loads]),
            functions=self._tariff.functions,
            momentary_h=self._network._options["momentary_min"] / 60,
            sheds=bool(capacity and capacity.sheds),
        )

    def _failure_groups(self) -> tuple[Columns, pd.Index, sparse.csr_array]:
        """The modes of one kind, zone, type and feeder; the feeders; and by group and change, the share removed."""
        network = self._network
        modes = failure_modes(network._wiring, self._topology, network._frames)
        component_feeder, feeders = pd.factorize(network._components["feeder"])
        keys = np.array([modes.zone, modes.kind, modes.type, component_feeder[modes.component]])
        (zone, kind, of_type, feeder), mode_group = np.unique(keys, axis=1, return_inverse=True)
        size = sums_by(mode_group, modes.size, len(zone))
        parameters = network._parameters()
        groups = {
            "zone": zone,
            "kind": kind,
            "type": of_type,
            "feeder": feeder,
            "rate_per_yr": parameters.rates[RATE_OF_KIND[kind], of_type] * size,
            "work_h": parameters.times[np.where(kind == TEMPORARY, 3, WORK_OF_KIND[kind]), of_type],
            "varies": (network._frames["component_types"]["repair_law"] != "fixed").to_numpy()[of_type],
            "switching_h": parameters.times[1, of_type],
        }
        components = len(component_feeder)
        share = modes.size / size[mode_group] * (modes.kind != PLANNED)
        shares = sparse.csr_array((share, (mode_group, modes.component)), (len(zone), components))
        covers = [
            (1 - each.factor, each.target, index) for index, each in enumerate(self._changes) if each.kind == "rates"
        ]
        removed, section, change = np.array(covers).reshape(-1, 3).T
        places = section.astype(int), change.astype(int)
        return groups, pd.Index(feeders), shares @ sparse.csr_array((removed, places), (components, len(self._changes)))

    @cached_property
    def _is_rated(self) -> Flags:
        """The zones beyond which load may be shed: those that hold a rated section."""
        capacity = self._network._capacity
        assert capacity
        return np.bincount(self._topology.vertex_zone[np.isfinite(capacity.rating_kw)], minlength=len(self._parent)) > 0

    @cached_property
    def _loads(self) -> Floats:
        zone = self._topology.vertex_zone[self._network._wiring.load_node]
        columns = [self._network._load("customers"), *self._tariff.amounts.T]
        return np.column_stack([sums_by(zone, column, len(self._parent)) for column in columns])

    @cached_property
    def _beyond(self) -> Floats:
        return over_subtree(self._topology.parent, self._loads)

    def _rows(self, table: str, zones: Any) -> Ints:
        return np.array(sorted({row for zone in zones for row in self._in_zone[table].get(zone, ())}), np.int64)

    def _with_ancestors(self, zones: list[int]) -> set[int]:
        found: set[int] = set()
        for zone in zones:
            while zone >= 0 and zone not in found:
                found.add(zone)
                zone = self._parent[zone]
        return found

    def _nearest(self, zone: int, kept: set[int]) -> int:
        while zone not in kept:
            zone = self._parent[zone]
        return zone


def _by_key(keys: np.ndarray, period: int = 0) -> dict[Any, list[int]]:
    rows = defaultdict(list)
    for row, key in enumerate(keys.tolist()):
        rows[key].append(row % period if period else row)
    return rows


def _where(columns: Columns, rows: Any) -> Columns:
    return {name: values[rows] for name, values in columns.items()}


def _renumbered(positions: Ints, kept: Ints) -> Ints:
    return np.where(positions < 0, -1, np.searchsorted(kept, positions))


def _lumped(beyond: Floats, parent: Ints) -> Floats:
    """From the totals beyond each kept part of a tree: its own amount, with that of the branches dropped from it."""
    own = beyond.copy()
    np.subtract.at(own, parent[parent >= 0], beyond[parent >= 0])
    return own
