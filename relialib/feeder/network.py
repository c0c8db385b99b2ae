"""A checked feeder network, and the changes that give a new one."""

import os
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from relialib.display import Displayed
from relialib.errors import Findings, listing, require, require_choice, suggestion
from relialib.feeder.arrays import Floats, sums_by
from relialib.feeder.capacity import Capacity
from relialib.feeder.effects import Restoration
from relialib.feeder.model import Model, Parameters, at_times, build_model, kinds_in_use
from relialib.feeder.own_data import with_own_types
from relialib.feeder.topology import Topology, build_topology, feeder_names
from relialib.feeder.transfers import Ties
from relialib.feeder.validation import Wiring, check_network, check_types
from relialib.feeder.view import View
from relialib.reuse import reused
from relialib.study import Study, StudyLike, open_study
from relialib.tables.catalog.feeder import (
    BUSBARS,
    COMPONENT_TYPES,
    COORDINATES,
    DEVICES,
    LOAD_POINTS,
    LOCAL_SUPPLIES,
    SECTIONS,
    SOURCES,
    TIES,
)
from relialib.tables.checking import check_frame, empty_table
from relialib.tables.schema import Table
from relialib.tables.writing import write_study

_RARE = (LOCAL_SUPPLIES.name, COORDINATES.name)
_SCHEMAS = {
    schema.name: schema
    for schema in (SOURCES, SECTIONS, COMPONENT_TYPES, LOAD_POINTS, DEVICES, TIES, BUSBARS, LOCAL_SUPPLIES, COORDINATES)
}
_KINDS = ("breaker", "recloser", "fuse", "disconnector")
Rows: TypeAlias = pd.DataFrame | Iterable[Mapping[str, Any]]


def _copy_of(name: str) -> Any:
    return property(lambda self: self._frames[name].copy(), doc=f"A copy of the {name} table.")


class Network(Displayed):
    """A radial network. It never changes: its tables come as copies, and its methods return new networks."""

    sources = _copy_of("sources")
    sections = _copy_of("sections")
    component_types = _copy_of("component_types")
    devices = _copy_of("devices")
    ties = _copy_of("ties")
    busbars = _copy_of("busbars")
    load_points = _copy_of("load_points")
    local_supplies = _copy_of("local_supplies")
    coordinates = _copy_of("coordinates")

    def __init__(
        self,
        frames: Mapping[str, pd.DataFrame],
        wiring: Wiring,
        restoration: str,
        capacity_load: str,
        notes: Iterable[str],
        momentary_min: float = 0.0,
        unreconciled: tuple[str, ...] = (),
        load_shedding: bool = False,
    ) -> None:
        """Use `read_network` or `Network.from_tables`, which check the tables."""
        self._frames, self._wiring = frames, wiring
        self._options: dict[str, Any] = {"restoration": restoration, "capacity_load": capacity_load}
        self._options |= {"momentary_min": momentary_min, "unreconciled": unreconciled, "load_shedding": load_shedding}
        self.notes = tuple(notes)

    @classmethod
    def from_tables(
        cls,
        *,
        restoration: str = "replacement",
        capacity_load: str = "average",
        momentary_min: float = 0.0,
        unreconciled: tuple[str, ...] = (),
        load_shedding: bool = False,
        **tables: Rows,
    ) -> "Network":
        """A network from DataFrames, or lists of rows, named as in a study.

        With `momentary_min`, an interruption that switching ends within so many minutes is momentary. With
        `load_shedding`, a healthy feeder's far-end load is shed to make room for a transfer to it.
        """
        require(momentary_min >= 0, "momentary_min", "must be zero or more.")
        findings = Findings()
        for name in tables:
            require_choice(name, "table", _SCHEMAS)
        checked: dict[str, Table | None] = {}
        for name, schema in _SCHEMAS.items():
            frame = pd.DataFrame(tables.get(name, []))
            optional = frame.empty and schema.may_be_empty
            checked[name] = empty_table(schema, findings) if optional else check_frame(frame, schema, findings)
        network = _assemble(checked, restoration, capacity_load, findings, momentary_min, unreconciled, load_shedding)
        findings.raise_faults()
        assert network
        return network

    def __repr__(self) -> str:
        counts = (f"{len(self._frames[name]):,} {name}" for name in ("sections", "devices", "ties", "load_points"))
        return f"Network({', '.join(counts)})"

    def replace(self, **changes: Any) -> "Network":
        """With other tables, or another `restoration`, `capacity_load`, `load_shedding` or `momentary_min`."""
        return Network.from_tables(**{**self._options, **self._frames, **changes})

    def adding(self, **rows: Rows) -> "Network":
        """With more rows in its tables: `adding(ties=[{"tie": "T3", "from_node": "B4", "to_node": "B9"}])`."""
        for name in rows:
            require_choice(name, "table", _SCHEMAS)
        return self.replace(
            **{
                n: [*self._frames[n].to_dict("records"), *pd.DataFrame(more).to_dict("records")]
                for n, more in rows.items()
            }
        )

    def without(self, *names: str) -> "Network":
        """Without some devices and ties, given by name or by kind: fuse, disconnector, recloser, breaker or tie."""
        devices, ties = self._frames["devices"], self._frames["ties"]
        known = dict.fromkeys((*_KINDS, "tie", *devices["device"], *ties["tie"]))
        for name in names:
            require(name in known, "without", f'"{name}" is not a device, a tie or a kind.{suggestion(name, known)}')
        gone = devices["device"].isin(names) | devices["kind"].isin(names)
        return self.replace(devices=devices[~gone], ties=ties[~ties["tie"].isin(names) & ("tie" not in names)])

    def with_types(self, changes: Mapping[str, Mapping[str, Any]]) -> "Network":
        """With new numbers for component types: `with_types({"cable": {"failure_rate_per_yr": 0.03}})`.

        A changed number's low and high ends scale with it, unless they are given too.
        """
        types = self._frames["component_types"].set_index("type")
        rows = types.to_dict("index")
        for name, values in changes.items():
            require_choice(name, "type", rows)
            old = rows[name]
            for column, value in values.items():
                require_choice(column, name, types.columns)
                if f"{column}_low" in old and isinstance(value, int | float):
                    factor = value / old[column] if old[column] else np.nan
                    rows[name] = rows[name] | {column + end: old[column + end] * factor for end in ("_low", "_high")}
            rows[name] = rows[name] | dict(values)
        findings = Findings()
        table = check_frame(pd.DataFrame([{"type": n, **row} for n, row in rows.items()]), COMPONENT_TYPES, findings)
        assert table
        check_types(table)
        findings.raise_faults()
        new = table.frame.reset_index(drop=True)
        forms = (
            [*kinds_in_use(each), each["per"] == "km", each["temporary_h"].isna(), each["repair_law"] == "fixed"]
            for each in (new, types)
        )
        if not np.array_equal(next(forms), next(forms)):
            return self.replace(component_types=new)
        # The same faults have the same effects, so all that was worked out about them carries over.
        network = Network({**self._frames, "component_types": new}, self._wiring, notes=self.notes, **self._options)
        shared = ("_topology", "_capacity", "_restoration", "_plain_model", "_feeders", "_load_names")
        network.__dict__.update({name: getattr(self, name) for name in shared})
        return network

    def write(self, folder: str | os.PathLike[str], **settings: Any) -> Path:
        """Save as a new study folder, with the notes in a text file. A folder that holds anything is refused."""
        options = {name: value for name, value in self._options.items() if value and name != "unreconciled"}
        frames = {name: frame for name, frame in self._frames.items() if len(frame) or name not in _RARE}
        return write_study(Path(folder), frames, options | settings, self.notes)

    @property
    def unreconciled(self) -> tuple[str, ...]:
        """The feeders whose model calibration found to disagree with the log. No upgrade is offered on them."""
        return tuple(self._options["unreconciled"])

    @property
    def view(self) -> View:
        """What follows from the tables: the tree, its feeders and zones, and what each section supplies."""
        return View(self)

    @property
    def loading(self) -> pd.DataFrame:
        """The rated sections in the intact network, most heavily loaded first. Above 1 is an overload."""
        sections = self._frames["sections"]
        flow_mw = self._capacity.flow_kw[self._topology.section_vertex] / 1000 if self._capacity else np.nan
        table = pd.DataFrame({"flow_mw": flow_mw, "rating_mw": sections["rating_mw"]}).set_axis(sections["section"])
        table = table.dropna()
        return table.assign(loading=table["flow_mw"] / table["rating_mw"]).sort_values(
            "loading", ascending=False, kind="stable"
        )

    @property
    def is_fuzzy(self) -> bool:
        """Whether any component type has a low or high end."""
        return bool(self._frames["component_types"].filter(regex="_low$|_high$").notna().any(axis=None))

    def _parameters(self, end: str = "") -> Parameters:
        return Parameters.of(self._frames["component_types"], self._options["restoration"], end)

    def _load(self, column: str) -> Floats:
        return self._frames["load_points"][column].to_numpy()

    @cached_property
    def _load_names(self) -> pd.Index:
        return pd.Index(self._frames["load_points"]["load_point"], name="load_point")

    @cached_property
    def _topology(self) -> Topology:
        return build_topology(self._wiring, self._frames)

    @cached_property
    def _feeders(self) -> tuple[np.ndarray, np.ndarray]:
        return feeder_names(self._wiring, self._frames)

    @cached_property
    def _capacity(self) -> Capacity | None:
        basis = self._options["capacity_load"]
        if basis == "none" or not _is_rated(self._frames):
            return None
        topology = self._topology
        limit_kw = np.full(len(topology.vertex_parent), np.inf)
        limit_kw[topology.section_vertex] = rating_kw(self._frames["sections"])
        return Capacity(
            topology,
            sums_by(self._wiring.load_node, self._load(f"{basis}_kw"), len(limit_kw)),
            limit_kw,
            self._options["load_shedding"],
        )

    @cached_property
    def _model(self) -> Model:
        return at_times(self._plain_model, self._parameters().times, self._options["momentary_min"] / 60)

    @cached_property
    def _plain_model(self) -> Model:
        return build_model(self._wiring, self._restoration, self._frames)

    @cached_property
    def _restoration(self) -> Restoration:
        return Restoration(self._topology, Ties.of(self._topology, self._links, self._capacity), self._capacity)

    @cached_property
    def _links(self) -> dict[str, Any]:
        """The ties, and then the local supplies as ties with no far end."""
        ties, supplies = self._frames["ties"], self._frames["local_supplies"]
        near, far = self._topology.tie_vertices
        return {
            "near": np.append(near, self._wiring.supply_node),
            "far": np.append(far, np.full(len(supplies), -1)),
            "switching_h": np.append(ties["switching_h"], supplies["switching_h"]),
            "chance": np.append(ties["transfer_probability"], supplies["success_probability"]),
            "rating_kw": np.append(rating_kw(ties), rating_kw(supplies)),
            "lasts_h": np.append(np.full(len(ties), np.inf), np.nan_to_num(supplies["lasts_h"], nan=np.inf)),
        }

    @cached_property
    def _components(self) -> pd.DataFrame:
        """Sections, then devices, then busbars, as the model numbers them."""
        frames, feeders = self._frames, self._feeders[0]
        feeder_of_node = self._wiring.nodes.to_numpy().copy()
        feeder_of_node[self._wiring.lower] = feeders
        parts = (
            ("section", frames["sections"], "section", feeders),
            ("device", frames["devices"], "device", feeders[self._wiring.device_section]),
            ("busbar", frames["busbars"], "node", feeder_of_node[self._topology.busbar_vertex]),
        )
        tables = [
            pd.DataFrame({"component": f[key], "element": what, "type": f["type"], "feeder": on})
            for what, f, key, on in parts
            if len(f)
        ]
        return pd.concat(tables, ignore_index=True)


def rating_kw(frame: pd.DataFrame) -> Floats:
    return np.nan_to_num(1000 * frame["rating_mw"].to_numpy(), nan=np.inf)


def _is_rated(frames: Mapping[str, pd.DataFrame]) -> bool:
    return any(frames[name]["rating_mw"].notna().any() for name in ("sections", "ties", "local_supplies"))


@reused
def read_network(path: StudyLike, **settings: Any) -> Network:
    """Read a study folder, a spreadsheet or an example. `settings` override those stored with it."""
    findings = Findings()
    network = check_study(open_study(path, **settings), findings)
    findings.raise_faults()
    assert network
    return network


def check_study(study: Study, findings: Findings, sectors: Iterable[str] | None = None) -> Network | None:
    """The network, or None with its faults in `findings`. Given `sectors`, each load point must name one."""
    own = Findings()
    own.notes += study.notes
    tables = {
        name: study.table(schema, own) if name in study or not schema.may_be_empty else empty_table(schema, own)
        for name, schema in _SCHEMAS.items()
    }
    if COMPONENT_TYPES.name not in study:
        sections = tables[SECTIONS.name]
        if not sections or (sections.frame["type"] != "").any() or sections.frame["failure_rate_per_yr"].isna().all():
            tables[COMPONENT_TYPES.name] = study.table(COMPONENT_TYPES, own)
    if "devices" not in study:
        own.note(study.path.name, "has no devices table, so every fault interrupts all the load of its source.")
    if (loads := tables["load_points"]) and (known := list(sectors or ())) and known != ["all"]:
        loads.refer("sector", known, "in damage_functions")
        if len(known) > 1:
            loads.reject(
                loads.frame["sector"] == "", "sector", f"is blank. To be priced it needs one of {listing(known)}."
            )
    settings = study.settings
    momentary_min = settings.momentary_min if "momentary_min" in settings.model_fields_set else 0.0
    network = _assemble(
        tables, settings.restoration, settings.capacity_load, own, momentary_min, (), settings.load_shedding
    )
    findings.faults += own.faults
    findings.notes += own.notes
    return network


def _assemble(
    tables: Mapping[str, Table | None],
    restoration: str,
    capacity_load: str,
    findings: Findings,
    momentary_min: float = 0.0,
    unreconciled: tuple[str, ...] = (),
    load_shedding: bool = False,
) -> Network | None:
    require_choice(restoration, "restoration", ("replacement", "repair"))
    require_choice(capacity_load, "capacity_load", ("average", "peak", "none"))
    if (sections := tables["sections"]) and (types := tables["component_types"]):
        sections, types = with_own_types(sections, types)
        tables = {**tables, "sections": sections, "component_types": types}
    wiring = check_network(tables)
    frames = {name: table.from_zero for name, table in tables.items() if table}
    loads = tables["load_points"]
    if loads and capacity_load == "peak" and len(frames) == len(tables) and _is_rated(frames):
        loads.reject(loads.frame["peak_kw"].isna(), "peak_kw", "is blank, but capacity_load is peak.")
    if findings.faults or wiring is None:
        return None
    network = Network(frames, wiring, restoration, capacity_load, (), momentary_min, unreconciled, load_shedding)
    if network._capacity and len(over := network.loading.query("loading > 1 + 1e-9")):
        message = (
            f"overloaded at {capacity_load} load before any fault: {listing(over.index)}. This is not counted as an"
            " outage."
        )
        findings.note("sections", message)
    network.notes = tuple(findings.notes)
    return network
