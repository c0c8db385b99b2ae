"""MATPOWER case files."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from relialib.adequacy.cases import Case, to_system
from relialib.adequacy.flows import BASE_MVA
from relialib.adequacy.matlab import read_case
from relialib.adequacy.outage_data import OutageData
from relialib.adequacy.system import System
from relialib.errors import Fault, InputError, require
from relialib.tables import limits

# The columns of a case's matrices, by MATPOWER's own names.
BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, VA, BASE_KV = range(10)
GEN_BUS, PG, QG, QMAX, QMIN, VG, MBASE, GEN_STATUS, PMAX = range(9)
F_BUS, T_BUS, BR_R, BR_X, BR_B, RATE_A, RATE_B, RATE_C, TAP, SHIFT, BR_STATUS = range(11)
DC_STATUS, DC_PF, DC_PMIN, DC_PMAX = 2, 3, 9, 10
PV, SLACK, ISOLATED = 2, 3, 4
_WIDTHS = {"bus": BASE_KV + 1, "gen": PMAX + 1, "branch": BR_STATUS + 1, "dcline": DC_PMAX + 1}


def from_matpower(path: str | os.PathLike[str], outage_data: OutageData | None = None) -> System:
    """Units and branches are named by their rows in the case, from 1. The result's `notes` list what was assumed."""
    file = Path(path)
    try:
        limits.check_size(file.name, "bytes", file.stat().st_size, limits.FILE_BYTES)
        fields, applied = read_case(file.read_text("utf-8-sig", errors="replace"), file.name)
    except OSError as error:
        raise InputError(Fault(file.name, f"cannot be read: {error.strerror}.")) from None
    for name in ("baseMVA", "bus", "gen", "branch"):
        require(name in fields, file.name, f"is not a MATPOWER case: it has no mpc.{name}.")
    require(fields["baseMVA"].size == 1 and fields["baseMVA"] > 0, file.name, "needs one mpc.baseMVA, above zero.")
    for name, width in _WIDTHS.items():
        if name not in fields or not fields[name].size:
            fields[name] = np.empty((0, width))
        require(fields[name].shape[1] >= width, file.name, f"needs at least {width} columns in mpc.{name}.")
    bus, gen, branch, dcline = (fields[name] for name in _WIDTHS)
    base_kv = dict(zip(bus[:, BUS_I], bus[:, BASE_KV], strict=True))
    steps_voltage = np.array([base_kv.get(a) != base_kv.get(b) for a, b in branch[:, [F_BUS, T_BUS]]], dtype=bool)
    transforms = steps_voltage | (branch[:, TAP] != 0) | (branch[:, SHIFT] != 0)
    alternating = branch_table(branch, fields["baseMVA"].item()).assign(
        from_bus=_named(branch[:, F_BUS]),
        to_bus=_named(branch[:, T_BUS]),
        equipment=np.where(transforms, "transformer", "line"),
    )
    links = link_table(
        [f"dcline {row + 1}" for row in range(len(dcline))],
        np.array([_named(dcline[:, F_BUS]), _named(dcline[:, T_BUS])], dtype=object),
        dcline[:, DC_PMIN],
        dcline[:, DC_PMAX],
        dcline[:, DC_PF],
        dcline[:, DC_STATUS] > 0,
    )
    branches = pd.concat([alternating, links] if len(links) else [alternating], ignore_index=True)
    units = _units(gen, bus[bus[:, BUS_TYPE] == SLACK, BUS_I])
    case = Case(
        file.name,
        bus_table(bus, _named(bus[:, BUS_I])),
        units.assign(names=[(name,) for name in units["unit"]]),
        branches.assign(names=[(name,) for name in branches["branch"]]),
    )
    case.note("Statements in the file are applied", pd.Series(applied))
    return to_system(case, outage_data)


def _named(numbers: np.ndarray) -> "pd.Series[str]":
    return pd.Series([f"{number:.15g}" for number in numbers], dtype=object)


def _units(gen: np.ndarray, slack_buses: np.ndarray) -> pd.DataFrame:
    columns = {
        "unit": _named(np.arange(1, len(gen) + 1)),
        "bus": _named(gen[:, GEN_BUS]),
        "in_service": gen[:, GEN_STATUS] > 0,
        "capacity_mw": gen[:, PMAX],
        "balances": np.isin(gen[:, GEN_BUS], slack_buses),
        "generation_mw": gen[:, PG],
        "generation_mvar": gen[:, QG],
        "min_mvar": gen[:, QMIN],
        "max_mvar": gen[:, QMAX],
        "voltage_pu": gen[:, VG],
        "equipment": "unit",
    }
    return pd.DataFrame(columns)


def bus_table(bus: np.ndarray, names: "pd.Series[str]") -> pd.DataFrame:
    columns = {
        "bus": names,
        "in_service": bus[:, BUS_TYPE] != ISOLATED,
        "kind": np.select([bus[:, BUS_TYPE] == SLACK, bus[:, BUS_TYPE] == PV], ["slack", "pv"], "pq"),
        "load_mw": bus[:, PD],
        "load_mvar": bus[:, QD],
        "angle_deg": bus[:, VA],
        "shunt_mw": bus[:, GS],
        "shunt_b_pu": bus[:, BS] / BASE_MVA,
    }
    return pd.DataFrame(columns)


def branch_table(branch: np.ndarray, base_mva: float) -> pd.DataFrame:
    scale = BASE_MVA / base_mva
    columns = {
        "branch": _named(np.arange(1, len(branch) + 1)),
        "in_service": branch[:, BR_STATUS] > 0,
        "r_pu": branch[:, BR_R] * scale,
        "x_pu": branch[:, BR_X] * scale,
        "half_b_pu": branch[:, BR_B] * (0.5 / scale),
        "rating_mw": branch[:, RATE_A],
        "reverse_mw": np.nan,
        "tap_ratio_pu": np.where(branch[:, TAP] != 0, branch[:, TAP], 1.0),
        "shift_deg": branch[:, SHIFT],
        "dc_link": False,
    }
    return pd.DataFrame(columns)


def link_table(
    names: list[str],
    ends: np.ndarray,
    least_mw: np.ndarray,
    most_mw: np.ndarray,
    scheduled_mw: np.ndarray,
    in_service: np.ndarray,
) -> pd.DataFrame:
    """DC links, from their limits in the direction of `ends`. One that only runs backwards is turned round."""
    turned = most_mw <= 0
    columns = {
        "branch": names,
        "in_service": in_service & ((most_mw > 0) | (least_mw < 0)),
        "from_bus": np.where(turned, ends[1], ends[0]),
        "to_bus": np.where(turned, ends[0], ends[1]),
        "rating_mw": np.where(turned, -least_mw, most_mw),
        "reverse_mw": np.where(turned, 0.0, np.maximum(-least_mw, 0.0)),
        "scheduled_mw": np.where(turned, -scheduled_mw, scheduled_mw),
        "shift_deg": 0.0,
        "dc_link": True,
        "equipment": "line",
    }
    return pd.DataFrame(columns)
