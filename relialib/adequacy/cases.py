"""Another tool's bulk case as a system: what is in service, what is assumed, and the failure data."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from relialib.adequacy.outage_data import OutageData, with_outage_data
from relialib.adequacy.system import SCHEMAS, System, assemble
from relialib.adequacy.units import UNLIMITED_MW
from relialib.errors import Fault, Findings, InputError, listing, require
from relialib.settings import Settings
from relialib.tables.checking import check_frame, empty_table

_LEAST_X_PU = 1e-5


@dataclass(frozen=True)
class Case:
    """Every element of a case, in service or not, in the columns of the study's tables and these others.

    All have `in_service`. Units and branches have `names`, any of which outage data may use, and `equipment`, which
    picks their generic data. Units have their part of the schedule, and an infinite capacity if none is stated.
    """

    source: str
    buses: pd.DataFrame
    units: pd.DataFrame
    branches: pd.DataFrame
    notes: list[str] = field(default_factory=list)

    def note(self, what: str, names: "pd.Series[str]") -> None:
        if len(names):
            self.notes.append(f"{what}: {listing(names, 30)}.")

    def without(self, frame: pd.DataFrame, rows: "pd.Series[bool]", what: str) -> pd.DataFrame:
        self.note(what, frame.loc[rows].iloc[:, 0])
        return frame[~rows]


def to_system(case: Case, outage_data: OutageData | None) -> System:
    _check_ends(case)
    live = _in_service(case)
    units = _with_capacities(live)
    branches = _with_ratings(live)
    buses = _with_schedules(live, units)
    require(len(units), case.source, "has no generator in service that can give power.")
    require((buses["load_mw"] > 0).any(), case.source, "has no load in service.")
    case.note(
        "Negative loads are infeeds that never fail and can be spilled, at buses", buses["bus"][buses["load_mw"] < 0]
    )
    case.notes.append(
        "Ratings in MVA are used as MW. The load is flat at its peak until base_mw or hourly_load is given."
    )
    whole = {"unit": case.units, "branch": case.branches}
    used = with_outage_data({"unit": units, "branch": branches}, whole, outage_data, case.source, case.notes)
    system = _checked({"generators": used["unit"], "buses": buses, "branches": used["branch"]}, case.source)
    return replace(system, notes=tuple(case.notes))


def _check_ends(case: Case) -> None:
    buses = case.buses["bus"]
    require(buses.is_unique, case.source, f"has bus {listing(buses[buses.duplicated()])} more than once.")
    findings = Findings()
    for frame, end in ((case.units, "bus"), (case.branches, "from_bus"), (case.branches, "to_bus")):
        for _, row in frame[frame["in_service"] & ~frame[end].isin(buses)].iterrows():
            findings.fault(
                case.source, f"{frame.columns[0]} {row.iloc[0]} is at bus {row[end]}, which is not in the case."
            )
    findings.raise_faults()


def _islands(buses: pd.DataFrame, branches: pd.DataFrame) -> "pd.Series[int]":
    names = pd.Index(buses["bus"])
    ends = tuple(names.get_indexer(branches[end]) for end in ("from_bus", "to_bus"))
    graph = coo_array((np.ones(len(branches)), ends), (len(names),) * 2)
    return pd.Series(connected_components(graph, directed=False)[1], buses.index)


def _in_service(case: Case) -> Case:
    """The parts that are switched in, and that some source can reach."""
    buses = case.without(case.buses, ~case.buses["in_service"], "Isolated buses, left out")
    running = case.units["in_service"] & case.units["bus"].isin(buses["bus"])
    units = case.without(case.units, ~running, "Units out of service, left out")
    ends = case.branches[["from_bus", "to_bus"]]
    closed = case.branches["in_service"] & ends.isin(set(buses["bus"])).all(axis=1)
    branches = case.without(case.branches, ~closed, "Branches out of service, left out")
    looped = branches["from_bus"] == branches["to_bus"]
    branches = case.without(branches, looped, "Branches with both ends at one bus, left out")
    island = _islands(buses, branches)
    sourced = buses["bus"].isin(units["bus"]) | (buses["load_mw"] < 0)
    dead = ~island.isin(island[sourced])
    lost_mw = buses["load_mw"][dead].sum()
    what = "Buses that no source reaches are left out" + f", with {lost_mw:g} MW of load" * bool(lost_mw)
    buses = case.without(buses, dead, what)
    branches = case.without(branches, ~branches["from_bus"].isin(buses["bus"]), "So are their branches")
    return replace(case, buses=buses, units=units, branches=branches)


def _with_capacities(case: Case) -> pd.DataFrame:
    units = case.units
    # A case made only for load flows may have zero for every capacity.
    unstated = ~(units["capacity_mw"] < UNLIMITED_MW) | (units["capacity_mw"] == 0).all()
    endless = unstated & units["balances"]
    case.note("Sources with no limit, which can serve any load", units["unit"][endless])
    case.note("Units with no stated capacity have their scheduled output as one", units["unit"][unstated & ~endless])
    units = units.assign(
        capacity_mw=units["capacity_mw"].mask(unstated, units["generation_mw"]).mask(endless, UNLIMITED_MW),
        equipment=np.where(endless, "ideal", "unit"),
    )
    idle = ~(units["capacity_mw"] > 0)
    return case.without(units, idle, "Units that give no real power count in the load flow only")


def _with_ratings(case: Case) -> pd.DataFrame:
    branches = case.branches
    unrated = ~branches["rating_mw"].between(0, UNLIMITED_MW, inclusive="neither")
    shorted = (branches["x_pu"] == 0) & ~branches["dc_link"]
    case.note("Branches with no rating, given a very high one", branches["branch"][unrated])
    case.note(f"Branches with no reactance, given {_LEAST_X_PU:g} pu", branches["branch"][shorted])
    case.note(
        "Losses, least flows and reactive power are not counted in DC links", branches["branch"][branches["dc_link"]]
    )
    case.note("Phase shifts are held as set, on branches", branches["branch"][branches["shift_deg"] != 0])
    return branches.assign(
        rating_mw=branches["rating_mw"].mask(unrated, UNLIMITED_MW),
        reverse_mw=branches["reverse_mw"].clip(upper=UNLIMITED_MW),
        x_pu=branches["x_pu"].mask(shorted, _LEAST_X_PU),
    )


def _with_schedules(case: Case, giving: pd.DataFrame) -> pd.DataFrame:
    """The buses with what the load flow needs. An island with no slack bus gets one at its largest unit."""
    buses = case.buses

    def at_bus(units: pd.DataFrame, column: str) -> "pd.Series[float]":
        return buses["bus"].map(units.groupby("bus")[column].sum(min_count=1)).astype(float)

    regulates = case.units["voltage_pu"].notna() & case.units["bus"].isin(buses["bus"][buses["kind"] != "pq"])
    holding = case.units[regulates]
    voltage = buses["bus"].map(holding.groupby("bus")["voltage_pu"].first()).astype(float)
    kind = buses["kind"].mask((buses["kind"] == "pv") & voltage.isna(), "pq")
    island = _islands(buses, case.branches[~case.branches["dc_link"]])
    capacity = buses["bus"].map(giving.groupby("bus")["capacity_mw"].max()).fillna(0.0)
    unbalanced = ~island.isin(island[kind == "slack"])
    chosen = capacity[unbalanced].groupby(island[unbalanced]).idxmax()
    kind = kind.mask(kind.index.isin(chosen), "slack")
    case.note("Islands with no slack bus have one for the load flow, at buses", buses["bus"][list(chosen)])
    case.note("Shunt conductance is ignored at buses", buses["bus"][buses["shunt_mw"] != 0])
    scheduled = buses.assign(
        generation_mw=at_bus(case.units, "generation_mw"),
        min_mvar=at_bus(holding, "min_mvar"),
        max_mvar=at_bus(holding, "max_mvar"),
        kind=kind,
        voltage_pu=voltage.where(voltage > 0),
        angle_deg=buses["angle_deg"].where((kind == "slack") & ((kind == "slack").sum() > 1)),
        load_mvar=buses["load_mvar"] - at_bus(case.units[~regulates], "generation_mvar").fillna(0.0),
    )
    return scheduled.replace([np.inf, -np.inf], np.nan)


def _checked(frames: dict[str, pd.DataFrame], source: str) -> System:
    """Hold the tables to their schemas, and lay any fault at the case's own element."""
    findings = Findings()
    tables = {schema.name: empty_table(schema, findings) for schema in SCHEMAS}
    checked = {
        schema.name: check_frame(frames[schema.name].filter([c.name for c in schema.columns]), schema, findings)
        for schema in SCHEMAS
        if len(frames.get(schema.name, ()))
    }
    try:
        return assemble(tables | checked, Settings(), findings)
    except InputError as error:
        faults = []
        for fault in error.faults:
            where = ""
            if fault.file in frames and fault.row:
                frame = frames[fault.file]
                where = f"{frame.columns[0]} {frame.iat[fault.row - 2, 0]}: its {fault.column} "
            faults.append(Fault(source, where + fault.message))
        raise InputError(faults) from None
