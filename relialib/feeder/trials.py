"""Many variants of many circuits, evaluated together as one forest of copies by the network's restoration rule."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from relialib.cost.damage import priced_minutes
from relialib.feeder.arrays import Flags, Floats, Ints, expand, nearest_marked, starts_of, sums_by
from relialib.feeder.capacity import Capacity
from relialib.feeder.circuits import Circuit, Columns
from relialib.feeder.effects import Restoration
from relialib.feeder.model import TEMPORARY, Outcomes, outage_effects, with_own_length
from relialib.feeder.topology import Switches, Topology
from relialib.feeder.transfers import Ties

AMOUNTS = ("cost_per_yr", "customer_min_per_yr", "interruptions_per_yr")
Trial = tuple[Circuit, Flags]  # by variant and change of the circuit, whether it is made
_ZONES_AT_ONCE = 60_000


def outages(trials: Sequence[Trial], repair: float = 1.0, switching: float = 1.0) -> list[Floats]:
    """For each trial, the `AMOUNTS` by variant and group of failure modes, before any `cuts` in their rates.

    `repair` and `switching` multiply the component types' times.
    """
    found: list[list[Floats]] = [[] for _ in trials]
    for batch in _batches(trials):
        parts = [(trials[index][0], made) for index, made in batch]
        amounts = _Forest(parts).amounts(repair, switching)
        sizes = [len(made) * len(circuit.groups["zone"]) for circuit, made in parts]
        for (index, made), part in zip(batch, np.split(amounts, np.cumsum(sizes)[:-1]), strict=True):
            found[index].append(part.reshape(len(made), -1, len(AMOUNTS)))
    return [
        np.concatenate(parts) if parts else np.zeros((len(made), len(circuit.groups["zone"]), len(AMOUNTS)))
        for parts, (circuit, made) in zip(found, trials, strict=True)
    ]


def _batches(trials: Sequence[Trial]) -> Iterator[list[tuple[int, Flags]]]:
    batch: list[tuple[int, Flags]] = []
    zones = 0
    for index, (circuit, made) in enumerate(trials):
        if not len(circuit.groups["zone"]):
            continue
        step = max(_ZONES_AT_ONCE // circuit.size, 1)
        for first in range(0, len(made), step):
            batch.append((index, made[first : first + step]))
            zones += len(batch[-1][1]) * circuit.size
            if zones >= _ZONES_AT_ONCE:
                yield batch
                batch, zones = [], 0
    if batch:
        yield batch


class _Copies:
    """One table of every circuit, repeated for each of its variants. A column is copied only when asked for."""

    def __init__(self, tables: Sequence[Columns], circuit_of: Ints) -> None:
        self._columns = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
        sizes = np.array([len(next(iter(table.values()))) for table in tables])
        stops = np.cumsum(sizes)[circuit_of]
        self.copy, self.rows = expand(stops - sizes[circuit_of], stops)
        self.first = np.cumsum(sizes[circuit_of]) - sizes[circuit_of]

    def column(self, name: str, some: Any = slice(None), within: "_Copies | None" = None) -> Any:
        """With `within`, it holds positions in that table."""
        values = self._columns[name][self.rows[some]]
        return values if within is None else np.where(values < 0, -1, values + within.first[self.copy[some]])


class _Forest:
    """In each copy, a zone whose device is not there is merged into the one before it."""

    def __init__(self, trials: Sequence[Trial]) -> None:
        self.trials = trials
        self.circuits = [circuit for circuit, _ in trials]
        self.circuit_of = np.repeat(np.arange(len(trials)), [len(made) for _, made in trials])
        self.zones, self.groups = self._copies("zones"), self._copies("groups")
        self.switches = self._present("switches", Switches._fields, self.zones)
        parent = self.zones.column("parent", within=self.zones)
        is_head = parent < 0
        is_head[self.switches["zone"]] = True
        heads_before = np.append(0, np.cumsum(is_head))
        heads = np.flatnonzero(is_head)
        self.merged = np.append(heads_before[nearest_marked(parent, is_head)], -1)
        self.parent = self.merged[parent[heads]]
        self.end = heads_before[self.zones.column("end", heads, self.zones)]

    def _copies(self, table: str) -> _Copies:
        return _Copies([getattr(circuit, table) for circuit in self.circuits], self.circuit_of)

    def _present(self, table: str, columns: Sequence[str], within: _Copies) -> Columns:
        """The switches or ties that each copy has, with their times."""
        present, hours = [], []
        for circuit, made in self.trials:
            own = getattr(circuit, table)
            always = np.ones((len(made), 1), bool)
            present.append(np.hstack([made, always])[:, own["added_by"]].ravel())
            times = np.tile(own["switching_h"], (len(made), 1))
            for change, retimed, rows, switching_h in circuit.retimings:
                if retimed == table:
                    times[np.flatnonzero(made[:, change])[:, None], rows] = switching_h
            hours.append(times.ravel())
        copies, rows = self._copies(table), np.flatnonzero(np.concatenate(present))
        found = {
            name: copies.column(name, rows, within if name in ("zone", "near", "far") else None) for name in columns
        }
        return found | {"switching_h": np.concatenate(hours)[rows]}

    def _restoration(self, faulted: Ints) -> Restoration:
        vertices = self._copies("vertices") if self.circuits[0].vertices else None
        ties = self._present("ties", ("near", "far", "chance", "rating_kw", "lasts_h"), vertices or self.zones)
        if vertices:
            vertex_parent = vertices.column("parent", within=vertices)
            vertex_zone = self.merged[vertices.column("zone", within=self.zones)]
        else:
            vertex_parent, vertex_zone = self.parent, np.arange(len(self.parent))
            ties |= {end: self.merged[ties[end]] for end in ("near", "far")}
        switches = Switches(**self.switches | {"zone": self.merged[self.switches["zone"]]})
        unused = np.zeros(0, np.int64)
        topology = Topology(
            vertex_parent, vertex_zone, unused, unused, unused, unused, unused, self.parent, self.end, switches
        )
        capacity = None
        if vertices:
            capacity = Capacity(
                topology, vertices.column("load_kw"), vertices.column("rating_kw"), self.circuits[0].sheds
            )
        return Restoration(topology, Ties.of(topology, ties, capacity), capacity, faulted)

    def _running(self) -> Floats:
        """By amount: its total before each zone, of all the load and then of the circuit's own."""
        loads = np.vstack([circuit.loads for circuit in self.circuits]).T
        by_zone = np.array([sums_by(self.merged[:-1], each[self.zones.rows], len(self.end)) for each in loads])
        return np.cumsum(np.pad(by_zone, ((0, 0), (1, 0))), axis=1).reshape(2, -1, len(self.end) + 1).swapaxes(0, 1)

    def amounts(self, repair: float, switching: float) -> Floats:
        """Groups that merging has made alike are evaluated once."""
        zone = self.merged[self.groups.column("zone", within=self.zones)]
        sort = self.groups.column("sort")
        alike, keys = pd.factorize(zone * (sort.max() + 1) + sort)
        sample = np.empty(len(keys), np.int64)
        sample[alike] = np.arange(len(alike))
        groups = {
            name: self.groups.column(name, sample) for name in ("kind", "work_h", "switching_h", "varies", "shared")
        }
        groups |= {"zone": zone[sample], "pace": (repair, switching)}
        restoration, running = self._restoration(np.unique(groups["zone"])), self._running()
        each = sum(self._of_kind(restoration, running, groups, kind) for kind in np.unique(groups["kind"]).tolist())
        return np.asarray(each)[alike] * self.groups.column("rate_per_yr")[:, None]

    def _of_kind(self, restoration: Restoration, running: Floats, groups: Columns, kind: int) -> Floats:
        """By group, what one outage does."""
        effects, onset = outage_effects(restoration, kind)
        of_kind = np.flatnonzero(groups["kind"] == kind)
        of_kind = of_kind[np.argsort(groups["zone"][of_kind], kind="stable")]
        first = starts_of(groups["zone"][of_kind], len(self.end))
        row, position = expand(first[effects.zone], first[effects.zone + 1])
        group, terms = of_kind[position], effects.where(row)
        if kind == TEMPORARY:
            terms = with_own_length(terms, groups["work_h"][group] > 0)
        outcomes = Outcomes(groups["kind"][group], group, terms.quick_h, terms.slow_h, terms.momentary)
        if onset is not None:
            outcomes = replace(
                outcomes, onset=onset[row], memoryless=groups["varies"][group] & ~np.isnan(onset[row, 2])
            )
        repair, switching = groups["pace"]
        times = repair * groups["work_h"][group], switching * groups["switching_h"][group]
        hours = outcomes.hours_given(*times)

        limit_h, functions = self.circuits[0].momentary_h, self.circuits[0].functions
        lasting = ~terms.momentary & (hours > limit_h + 1e-9 if limit_h else True)
        often = (terms.below - terms.above) * outcomes.chance_given(*times)
        whose = groups["shared"][group].astype(int)
        customers, *loads = often * (running[:, whose, terms.stop] - running[:, whose, terms.start])
        length, minutes = pd.factorize(priced_minutes(60 * hours, ~lasting))
        cost = sum(
            (load * function(minutes)[length] for load, function in zip(loads, functions, strict=True)), 0 * often
        )
        amounts = cost, customers * lasting * 60 * hours, customers * lasting
        return np.column_stack([sums_by(group, each, len(groups["kind"])) for each in amounts])
