"""pandapower networks as bulk systems (extra `grid`). Its own conversion gives the impedances, taps and loads."""

import warnings
from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd

from relialib.adequacy.cases import Case, to_system
from relialib.adequacy.matpower_case import F_BUS, T_BUS, branch_table, bus_table, link_table
from relialib.adequacy.outage_data import OutageData
from relialib.adequacy.system import System
from relialib.errors import Fault, InputError, require
from relialib.extras import need

_UNRATED_MVA = 99.999  # what pandapower's stock cases hold where MATPOWER's have no rating
_SOURCES = ("ext_grid", "gen", "sgen")
_NOT_MODELLED = ("tcsc", "svc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar", "line_dc", "load_dc", "source_dc")
_ENDS = {"line": ["from_bus", "to_bus"], "trafo": ["hv_bus", "lv_bus"], "impedance": ["from_bus", "to_bus"]}
_SWITCHED = {"line": "l", "trafo": "t"}
_EQUIPMENT = {"line": "line", "trafo": "transformer", "trafo3w": "transformer", "impedance": "line"}


def from_pandapower(net: Any, outage_data: OutageData | None = None, *, source: str = "the network") -> System:
    """Outage data name an element as `line 3`, by its own name, or by its number.

    Numbers run from 1 over external grids and then generators, and over lines and then transformers, in service or not.
    """
    require(len(net.bus) and net.bus["in_service"].any(), source, "has no bus in service.")
    matrices, lookups = _converted(net, source)
    row_of = pd.Series(lookups["bus"][net.bus.index], net.bus.index)
    names = _bus_names(net, row_of, len(matrices["bus"]))
    bus_of = row_of.map(names)
    units = _units(net, bus_of)
    branches = _branches(net, matrices, lookups["branch"], names, bus_of)
    grids = net.ext_grid[net.ext_grid["in_service"]]
    holding = units[units["in_service"] & units["voltage_pu"].notna()]
    buses = bus_table(matrices["bus"].real, names).assign(
        in_service=~names.isin(bus_of[~net.bus["in_service"]]),
        kind=np.select(
            [names.isin(holding["bus"][holding["balances"]]), names.isin(holding["bus"])], ["slack", "pv"], "pq"
        ),
        angle_deg=names.map(grids["va_degree"].groupby(grids["bus"].map(bus_of)).first()),
    )
    # The conversion also has rows for buses that it fused, and for the loose ends of open branches.
    closed = branches[branches["in_service"]]
    buses = buses[names.isin([*bus_of, *closed["from_bus"], *closed["to_bus"]])]
    case = Case(source, buses, units, branches)
    case.notes.append(
        "Units and branches with no name of their own are numbered from 1 in the order of pandapower's tables:"
        " ext_grid, gen and sgen; line, trafo, trafo3w and impedance."
    )
    case.note("Buses joined by closed switches are one", bus_of[bus_of.duplicated()].drop_duplicates())
    case.note(
        "Static generators with no max_p_mw are taken off the load", _in_use(net, "sgen", _has_capacity(net.sgen))
    )
    case.note("Storage is a fixed load or infeed", _in_use(net, "storage"))
    case.note("A three-winding transformer fails at its high-voltage winding only", _in_use(net, "trafo3w"))
    case.note("Equipment that is not modelled is left out", pd.concat([_in_use(net, name) for name in _NOT_MODELLED]))
    return to_system(case, outage_data)


def _in_use(net: Any, table: str, unless: Any = False) -> "pd.Series[str]":
    rows = net[table].index[net[table]["in_service"] & ~np.asarray(unless)] if len(net.get(table, ())) else ()
    return pd.Series([f"{table} {index}" for index in rows], dtype=object)


def _column(table: pd.DataFrame, name: str, default: float = np.nan) -> "pd.Series[float]":
    return table.reindex(columns=[name])[name].astype(float).fillna(default)


def _has_capacity(table: pd.DataFrame) -> "pd.Series[bool]":
    return _column(table, "max_p_mw").notna()


def _converted(net: Any, source: str) -> tuple[Any, Any]:
    """The matrices, and where each element is in them. One source stands in, so that no set point can stop this."""
    pp = need("pandapower", "grid")
    convert = need("pandapower.converter.pypower", "grid").to_ppc
    net = deepcopy(net)
    net.sgen = net.sgen[~_has_capacity(net.sgen)]
    for name in ("ext_grid", "gen", "dcline", *_NOT_MODELLED):
        if name in net:
            net[name] = net[name].iloc[:0]
    for table in (net.line, net.trafo, net.trafo3w):
        table["max_loading_percent"] = _column(table, "max_loading_percent", 100.0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pp.create_ext_grid(net, net.bus.index[net.bus["in_service"]][0])
        try:
            convert(net, init="flat", mode="pf", calculate_voltage_angles=True, check_connectivity=False)
            # That sets the options, but returns only what is in service, which would shift the rows.
            matrices, _ = need("pandapower.pd2ppc", "grid")._pd2ppc(net)
        except (UserWarning, ValueError, KeyError, IndexError, FloatingPointError) as error:
            raise InputError(Fault(source, f"cannot be converted by pandapower: {error}")) from None
    return matrices, net._pd2ppc_lookups


def _own_names(table: pd.DataFrame) -> list[str]:
    return ["" if pd.isna(name) else " ".join(str(name).split()) for name in table["name"]]


def _bus_names(net: Any, row_of: "pd.Series[int]", rows: int) -> "pd.Series[str]":
    """By row of the conversion: the buses' own names if all have a different one, or else their indices."""
    own = pd.Series(_own_names(net.bus), net.bus.index)
    labels = own if own.is_unique and (own != "").all() else net.bus.index.to_series().astype(str)
    known = labels.groupby(row_of).first().to_dict()
    return pd.Series([known.get(row, f"inner {row}") for row in range(rows)], dtype=object)


def _identities(net: Any, table: str) -> pd.DataFrame:
    return pd.DataFrame(
        {"place": [f"{table} {i}" for i in net[table].index], "own": _own_names(net[table])}, dtype=object
    )


def _labelled(frame: pd.DataFrame, element: str) -> pd.DataFrame:
    """With its name in the study first, and all the names that outage data may use for it."""
    numbers = [str(number) for number in range(1, len(frame) + 1)]
    own = frame["own"]
    telling = ~own.duplicated(keep=False) & own.str.contains(r"[^\W\d_]")
    labelled = frame.drop(columns=element, errors="ignore").reset_index(drop=True)
    labelled.insert(0, element, np.where(telling, own, numbers))
    return labelled.assign(names=list(zip(frame["place"], numbers, own, strict=True)))


def _units(net: Any, bus_of: "pd.Series[str]") -> pd.DataFrame:
    parts = []
    for name in _SOURCES:
        table = net[name]
        scaling = _column(table, "scaling", 1.0)
        columns = {
            "bus": table["bus"].map(bus_of).astype(object),
            "in_service": table["in_service"].astype(bool),
            "capacity_mw": _column(table, "max_p_mw"),
            "balances": _column(table, "slack", float(name == "ext_grid")) > 0,
            "generation_mw": _column(table, "p_mw", 0.0) * scaling,
            "generation_mvar": _column(table, "q_mvar", 0.0) * scaling,
            "min_mvar": _column(table, "min_q_mvar"),
            "max_mvar": _column(table, "max_q_mvar"),
            "voltage_pu": _column(table, "vm_pu"),
            "equipment": "unit",
        }
        part = pd.DataFrame(columns).reset_index(drop=True).join(_identities(net, name))
        parts.append(part[part["capacity_mw"].notna()] if name == "sgen" else part)
    return _labelled(pd.concat(parts, ignore_index=True), "unit")


def _branches(net: Any, matrices: Any, places: Any, names: "pd.Series[str]", bus_of: "pd.Series[str]") -> pd.DataFrame:
    matrix = matrices["branch"].real
    ends = names.to_numpy()[matrix[:, [F_BUS, T_BUS]].astype(int)]
    frame = branch_table(matrix, matrices["baseMVA"]).assign(
        from_bus=ends[:, 0], to_bus=ends[:, 1], place="", own="", equipment="internal", circuits=1
    )
    opened = net.switch[~net.switch["closed"]]
    for name, (first, stop) in places.items():
        rows = frame.index[first:stop]
        frame.loc[rows, "place"] = [f"{name} (inner part {row})" for row in rows]
        if name not in _EQUIPMENT:  # a switch with an impedance, or the inside of an extended ward
            frame.loc[rows, "rating_mw"] = np.inf
            continue
        table = net[name]
        rows = rows[: len(table)]  # of three windings, the high-voltage ones come first
        frame.loc[rows, ["place", "own"]] = _identities(net, name).to_numpy()
        frame.loc[rows, "equipment"] = _EQUIPMENT[name]
        frame.loc[rows, "circuits"] = _column(table, "parallel", 1).to_numpy(int)
        frame.loc[rows[_column(table, "sn_mva") == _UNRATED_MVA], "rating_mw"] = np.inf
        if name in _ENDS:
            live = table[_ENDS[name]].isin(net.bus.index[net.bus["in_service"]]).all(axis=1)
            switched_out = table.index.isin(opened["element"][opened["et"] == _SWITCHED.get(name)])
            frame.loc[rows, "in_service"] &= live.to_numpy() & ~switched_out
    if len(net.dcline):
        frame = pd.concat([frame, _links(net, bus_of)], ignore_index=True)
    return _by_circuit(_labelled(frame, "branch"))


def _links(net: Any, bus_of: "pd.Series[str]") -> pd.DataFrame:
    """As in pandapower's optimal power flow, a link runs only in the direction of its schedule."""
    table = net.dcline
    scheduled = table["p_mw"].to_numpy(float)
    most = _column(table, "max_p_mw").fillna(table["p_mw"]).abs().to_numpy()
    ends = np.array([table[end].map(bus_of) for end in ("from_bus", "to_bus")], dtype=object)
    limits = (np.where(scheduled <= 0, -most, 0.0), np.where(scheduled >= 0, most, 0.0))
    links = link_table([""] * len(table), ends, *limits, scheduled, table["in_service"].to_numpy(bool))
    return links.join(_identities(net, "dcline")).assign(circuits=1)


def _by_circuit(branches: pd.DataFrame) -> pd.DataFrame:
    """A row for each parallel circuit, since each fails on its own."""
    split = branches.loc[branches.index.repeat(branches["circuits"])]
    ordinal = split.groupby(level=0).cumcount().to_numpy() + 1
    split = split.reset_index(drop=True)
    circuits = split["circuits"]
    return split.assign(
        branch=[
            f"{name} ({n})" if of > 1 else name for name, n, of in zip(split["branch"], ordinal, circuits, strict=True)
        ],
        r_pu=split["r_pu"] * circuits,
        x_pu=split["x_pu"] * circuits,
        half_b_pu=split["half_b_pu"] / circuits,
        rating_mw=split["rating_mw"] / circuits,
    )
