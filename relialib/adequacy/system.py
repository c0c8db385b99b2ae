"""A bulk power system, read from a study and checked."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from relialib.adequacy.generation import Demand, Supply, check_maintenance
from relialib.adequacy.loads import read_demand
from relialib.adequacy.published import rules_of
from relialib.adequacy.units import Floats, check_generators, with_rates
from relialib.display import Displayed
from relialib.errors import Findings, listing, require
from relialib.settings import Settings
from relialib.study import StudyLike, open_study
from relialib.tables.catalog.adequacy import (
    ADDITIONS,
    BRANCHES,
    BUSES,
    GENERATORS,
    HOURLY_LOAD,
    PROFILES,
    STORAGE,
    UNIT_MAINTENANCE,
)
from relialib.tables.checking import empty_table
from relialib.tables.schema import Table
from relialib.tables.writing import write_study

SCHEMAS = (GENERATORS, BUSES, BRANCHES, HOURLY_LOAD, UNIT_MAINTENANCE, STORAGE, ADDITIONS)


@dataclass(frozen=True, eq=False)
class System(Displayed):
    """A table that the study lacks is empty."""

    generators: pd.DataFrame = field(repr=False)
    buses: pd.DataFrame = field(repr=False)  # in order of priority; a negative load is in infeed_mw
    branches: pd.DataFrame = field(repr=False)
    demand: Demand = field(repr=False)
    profiles: pd.DataFrame = field(repr=False)  # wind_mw, solar_mw and hydro_mw, which `demand` already takes off
    maintenance: pd.DataFrame = field(repr=False)
    storage: pd.DataFrame = field(repr=False)
    additions: pd.DataFrame = field(repr=False)
    notes: tuple[str, ...] = ()

    @cached_property
    def supply(self) -> Supply:
        return Supply.of(self.generators, self.demand, self.maintenance)

    @property
    def has_reactances(self) -> bool:
        """Whether a DC load flow can be run."""
        alternating = self.branches[~self.branches["dc_link"]]
        return len(self.branches) > 0 and bool(alternating["x_pu"].fillna(0).all())

    def infeed_mw(self, steps: np.ndarray) -> Floats:
        """What negative loads, wind, sun and hydro offer at each bus, a row for each of these steps of the load."""
        offered = np.tile(self.buses["infeed_mw"].to_numpy(), (len(steps), 1))
        for name, output in self.profiles.items():
            share = self.buses[name.replace("_mw", "_share")].fillna(0.0)
            share = share if share.any() else self.buses["load_mw"]
            offered += np.outer(output.to_numpy()[steps], share / share.sum())
        return offered

    @cached_property
    def peak_infeed_mw(self) -> Floats:
        return self.infeed_mw(np.array([self.demand.peak_step]))[0]

    def grown(self, factor: float, convention: str = "corrected") -> "System":
        """With every load, real and reactive, times `factor`."""
        demand = rules_of(convention).grown(self.demand, factor)
        return replace(self, demand=demand, buses=_with_loads_times(self.buses, factor))

    def with_unit(
        self, name: str, *, copy_of: str = "", bus: str = "", capacity_mw: float = np.nan, unavailability: float = 0.01
    ) -> "System":
        """A new unit like an existing one, or else one that fails once a year."""
        like = self.generators[self.generators["unit"] == copy_of].to_dict("records")
        require(
            like or (not copy_of and capacity_mw > 0), "copy_of", "must be a unit, or else capacity_mw must be given."
        )
        fresh = {
            "failure_rate_per_yr": float(unavailability > 0),
            "repair_rate_per_yr": 1 / unavailability - 1 if unavailability else 1.0,
            "bus": "",
        }
        row: dict[str, Any] = like[0] if like else fresh
        row["unit"] = name
        if bus:
            row["bus"] = bus
        if capacity_mw > 0:
            derated_mw = row.get("derated_mw", np.nan) * capacity_mw / row.get("capacity_mw", 1)
            row |= {"capacity_mw": capacity_mw, "derated_mw": derated_mw}
        require(self.buses.empty or row["bus"] in set(self.buses["bus"]), "bus", f'"{row["bus"]}" is not in buses.')
        return replace(self, generators=pd.DataFrame([*self.generators.to_dict("records"), row]))

    def with_line(self, name: str, copy_of: str) -> "System":
        like = self.branches[self.branches["branch"] == copy_of]
        require(len(like), "copy_of", f'"{copy_of}" is not in branches.')
        return replace(self, branches=pd.concat([self.branches, like.assign(branch=name)], ignore_index=True))

    def with_addition(self, row: Mapping[str, Any], unavailability: float = 0.01) -> "System":
        """`row` is one of the additions table."""
        if row["kind"] == "line":
            return self.with_line(row["addition"], row["copy_of"])
        return self.with_unit(
            row["addition"],
            copy_of=row["copy_of"],
            bus=row["bus"],
            capacity_mw=row["capacity_mw"],
            unavailability=unavailability,
        )

    def write(self, folder: str | os.PathLike[str], **settings: Any) -> Path:
        """Save the units and the network as a new study folder."""
        buses = self.buses.assign(load_mw=self.buses["load_mw"] - self.buses["infeed_mw"]).drop(columns="infeed_mw")
        tables = {"generators": self.generators, "buses": buses, "branches": self.branches}
        filled = {name: table for name, table in tables.items() if len(table)}
        return write_study(Path(folder), filled, settings, self.notes)


def _with_loads_times(buses: pd.DataFrame, factor: float) -> pd.DataFrame:
    return buses.assign(load_mw=buses["load_mw"] * factor, load_mvar=buses["load_mvar"] * factor)


def read_system(study: StudyLike, **settings: Any) -> System:
    """Read a study's generators and load, with its network if it has one."""
    opened = open_study(study, **settings)
    findings = Findings()
    needed = {"generators", "buses"} if "branches" in opened else {"generators"}
    tables = {
        s.name: opened.table(s, findings) if s.name in opened or s.name in needed else empty_table(s, findings)
        for s in SCHEMAS
    }
    return assemble(tables, opened.settings, findings)


def assemble(tables: Mapping[str, Table | None], settings: Settings, findings: Findings) -> System:
    if not all(tables.values()):
        findings.raise_faults()
    units, buses, branches, hourly, maintenance, storage, additions = (t for s in SCHEMAS if (t := tables[s.name]))
    generators = check_generators(units)
    lines = with_rates(branches)
    signed_mw = buses.frame["load_mw"]
    points = buses.frame.assign(load_mw=signed_mw.clip(lower=0), infeed_mw=(-signed_mw).clip(lower=0))
    if len(points):
        units.reject((units.frame["bus"] == "") & (len(lines) > 0), "bus", "is blank, but the study has a network.")
        for table, column in ((units, "bus"), (branches, "from_bus"), (branches, "to_bus"), (additions, "bus")):
            table.refer(column, points["bus"], "in buses")
    _check_branches(branches, lines, settings)
    _check_buses(buses, hourly, lines)
    _check_additions(additions, generators, lines, settings)
    demand, profiles = read_demand(hourly, points, settings, findings)
    if demand and len(maintenance.frame) and len(hourly.frame):
        check_maintenance(maintenance, pd.Index(generators["unit"]), demand)
    for table in (maintenance, storage):
        if len(table.frame) and hourly.frame.empty:
            findings.fault(table.source, "needs the table hourly_load.")
    findings.raise_faults()
    assert demand
    bus_load_mw = points["load_mw"].sum()
    factor = demand.peak_mw / bus_load_mw if bus_load_mw > 0 else 1.0
    if not np.isclose(factor, 1, rtol=1e-9):
        findings.note(buses.source, f"the loads are multiplied by {factor:.4g}, to add up to the system's peak.")
        points = _with_loads_times(points, factor)
    ordered = points.sort_values("priority", kind="stable", ignore_index=True)
    return System(
        generators,
        ordered,
        lines.reset_index(drop=True),
        demand,
        profiles,
        maintenance.frame,
        storage.frame,
        additions.frame,
        tuple(findings.notes),
    )


def _check_branches(branches: Table, lines: pd.DataFrame, settings: Settings) -> None:
    branches.reject(lines["from_bus"] == lines["to_bus"], "to_bus", "{} is at both ends.")
    if settings.network_model == "dc":
        lacking = (lines["x_pu"].fillna(0) == 0) & ~lines["dc_link"]
        branches.reject(lacking, "x_pu", "is blank or zero, but network_model is dc.")


def _check_buses(buses: Table, hourly: Table, lines: pd.DataFrame) -> None:
    points = buses.frame
    if points["priority"].notna().any():
        buses.reject(points["priority"].isna(), "priority", "is blank. Give it for every bus or for none.")
    if lines.empty:
        return
    unlinked = points.loc[~points["bus"].isin([*lines["from_bus"], *lines["to_bus"]]), "bus"]
    if len(unlinked):
        buses.findings.note(buses.source, f"No branch reaches bus {listing(unlinked)}.")
    for name in PROFILES:
        if hourly.frame[f"{name}_mw"].any() and not points[f"{name}_share"].any():
            message = f"The {name} output has no bus, so it is spread as the load is. Give {name}_share."
            buses.findings.note(buses.source, message)


def _check_additions(additions: Table, generators: pd.DataFrame, branches: pd.DataFrame, settings: Settings) -> None:
    rows = additions.frame
    line = rows["kind"] == "line"
    copied = rows["copy_of"] != ""
    taken = rows["addition"].isin(branches["branch"]).where(line, rows["addition"].isin(generators["unit"]))
    rules = [
        (line & ~rows["copy_of"].isin(branches["branch"]), "copy_of", "{} is not in branches. A new line copies one."),
        (~line & copied & ~rows["copy_of"].isin(generators["unit"]), "copy_of", "{} is not in generators."),
        (~line & ~copied & rows["capacity_mw"].isna(), "capacity_mw", "is blank, and so is copy_of."),
        (~line & ~copied & (rows["bus"] == "") & (len(branches) > 0), "bus", "is blank, and so is copy_of."),
        (taken, "addition", "{} is already in use."),
    ]
    for wrong, column, message in rules:
        additions.reject(wrong, column, message)
    for row in rows.index[rows["year"] > settings.horizon_yr]:
        additions.findings.note(additions.source, "is after horizon_yr, so it is not in the plan.", row, "year")
