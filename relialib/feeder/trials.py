"""Many variants of many circuits, evaluated together as one forest of copies by the network's restoration rule."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from relialib.cost.damage import priced_minutes
from relialib.feeder.arrays import Flags, Floats, Ints, expand, starts_of, sums_by
from relialib.feeder.capacity import Capacity
from relialib.feeder.circuits import Circuit, Columns
from relialib.feeder.effects import Restoration
from relialib.feeder.model import TEMPORARY, Outcomes, outage_effects, with_own_length
from relialib.feeder.topology import Switches, Topology
from relialib.feeder.transfers import Ties

AMOUNTS = ("cost_per_yr", "customer_min_per_yr", "interruptions_per_yr")
Trial = tuple[Circuit, Flags]  # by variant and change of the circuit, whether it is made
_ZONES_AT_ONCE = 40_000
_POSITIONS = {
    "zones": {"parent": "zones", "end": "zones"},
    "vertices": {"parent": "vertices", "zone": "zones"},
    "switches": {"zone": "zones"},
    "ties": {"near": "vertices", "far": "vertices"},
    "groups": {"zone": "zones"},
}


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


class _Forest:
    def __init__(self, trials: Sequence[Trial]) -> None:
        self.trials = trials
        self.circuits = [circuit for circuit, _ in trials]
        self.circuit_of = np.repeat(np.arange(len(trials)), [len(made) for _, made in trials])
        self.first: dict[str, Ints] = {}  # by table, the first row of each copy
        self.copy_of: dict[str, Ints] = {}
        self.tables = {name: self._copied(name) for name in _POSITIONS}

    def _copied(self, name: str) -> Columns:
        tables = [getattr(circuit, name) for circuit in self.circuits]
        sizes = np.array([len(next(iter(table.values()))) for table in tables])
        stops = np.cumsum(sizes)[self.circuit_of]
        copy, rows = expand(stops - sizes[self.circuit_of], stops)
        self.first[name] = starts_of(copy, len(stops))
        self.copy_of[name] = copy
        columns = {column: np.concatenate([table[column] for table in tables])[rows] for column in tables[0]}
        for column, within in _POSITIONS[name].items():
            columns[column] = np.where(columns[column] < 0, -1, columns[column] + self.first[within][copy])
        return columns

    def _as_changed(self, name: str) -> Columns:
        """The switches or ties that each copy has, with their times."""
        present, hours = [], []
        for circuit, made in self.trials:
            table = getattr(circuit, name)
            always = np.ones((len(made), 1), bool)
            present.append(np.hstack([made, always])[:, table["added_by"]].ravel())
            times = np.tile(table["switching_h"], (len(made), 1))
            for change, retimed, rows, switching_h in circuit.retimings:
                if retimed == name:
                    times[np.flatnonzero(made[:, change])[:, None], rows] = switching_h
            hours.append(times.ravel())
        rows = np.flatnonzero(np.concatenate(present))
        columns = self.tables[name] | {"switching_h": np.concatenate(hours)}
        return {column: values[rows] for column, values in columns.items()}

    def _restoration(self) -> Restoration:
        zones, vertices = self.tables["zones"], self.tables["vertices"]
        switches, ties = self._as_changed("switches"), self._as_changed("ties")
        unused = np.zeros(0, np.int64)
        topology = Topology(
            vertex_parent=vertices["parent"],
            vertex_zone=vertices["zone"],
            section_vertex=unused,
            device_vertex=unused,
            device_zone=unused,
            busbar_vertex=unused,
            tie_vertices=np.array([ties["near"], ties["far"]]),
            parent=zones["parent"],
            end=zones["end"],
            switches=Switches(*(switches[name] for name in Switches._fields)),
        )
        capacity = (
            Capacity(topology, vertices["load_kw"], vertices["rating_kw"], self.circuits[0].sheds)
            if "load_kw" in vertices
            else None
        )
        joined = Ties.of(topology, ties, capacity)
        faulted = np.flatnonzero(np.bincount(self.tables["groups"]["zone"]))
        return Restoration(topology, joined, capacity, faulted)

    def amounts(self, repair: float, switching: float) -> Floats:
        restoration = self._restoration()
        groups = self.tables["groups"]
        copy = self.copy_of["groups"]
        circuit = self.circuit_of[copy]
        zones = np.array([each.size for each in self.circuits])
        # Where each group finds the running totals of its loads, less the position of its copy's zones.
        offset = (np.cumsum(2 * (zones + 1)) - 2 * (zones + 1))[circuit] + groups["shared"] * (zones + 1)[circuit]
        offset -= self.first["zones"][copy]
        running = np.vstack([each.running for each in self.circuits]).T.copy()
        limit_h, functions = self.circuits[0].momentary_h, self.circuits[0].functions

        amounts = np.zeros((len(copy), len(AMOUNTS)))
        for kind in np.flatnonzero(np.bincount(groups["kind"])).tolist():
            effects, onset = outage_effects(restoration, kind)
            of_kind = np.flatnonzero(groups["kind"] == kind)
            first = starts_of(groups["zone"][of_kind], len(restoration.topology.end))
            row, position = expand(first[effects.zone], first[effects.zone + 1])
            group = of_kind[position]
            terms = effects.where(row)
            if kind == TEMPORARY:
                terms = with_own_length(terms, groups["work_h"][group] > 0)
            outcomes = Outcomes(groups["kind"][group], group, terms.quick_h, terms.slow_h, terms.momentary)
            if onset is not None:
                outcomes = replace(
                    outcomes, onset=onset[row], memoryless=groups["varies"][group] & ~np.isnan(onset[row, 2])
                )
            times = repair * groups["work_h"][group], switching * groups["switching_h"][group]
            hours = outcomes.hours_given(*times)
            lasting = ~terms.momentary & (hours > limit_h + 1e-9 if limit_h else True)
            often = groups["rate_per_yr"][group] * (terms.below - terms.above) * outcomes.chance_given(*times)
            start, stop = terms.start + offset[group], terms.stop + offset[group]
            customers, *loads = (often * (column[stop] - column[start]) for column in running)
            amounts[:, 1] += sums_by(group, customers * lasting * 60 * hours, len(copy))
            amounts[:, 2] += sums_by(group, customers * lasting, len(copy))
            if functions:
                length, minutes = pd.factorize(priced_minutes(60 * hours, ~lasting))
                cost = sum(load * function(minutes)[length] for load, function in zip(loads, functions, strict=True))
                amounts[:, 0] += sums_by(group, np.asarray(cost), len(copy))
        return amounts
