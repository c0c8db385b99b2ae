"""Flows in the intact system at peak load."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from relialib.adequacy.flows import BASE_MVA, Network
from relialib.adequacy.system import System
from relialib.errors import listing, require
from relialib.extras import need

_BASE_KV = 100.0


class LoadFlowError(RuntimeError):
    """The load flow has no solution that Newton's method can find."""


def _table(system: System, **flows: np.ndarray) -> pd.DataFrame:
    table = system.branches.set_index("branch")[["from_bus", "to_bus", "rating_mw"]].assign(**flows)
    reverse_mw = system.branches["reverse_mw"].to_numpy()
    limit_mw = table["rating_mw"].mask((table["from_mw"] < 0) & (reverse_mw > 0), reverse_mw)
    return table.assign(loading=table.filter(regex="^(from|to)_mw$").abs().max(axis=1) / limit_mw)


def _scheduled_mw(system: System) -> np.ndarray:
    return (system.branches["scheduled_mw"] * system.branches["dc_link"]).to_numpy(float, copy=True)


def dc_flow(system: System) -> pd.DataFrame:
    """With each island's units sharing its load in proportion to their capacity. It needs no extra.

    DC links keep to their schedules, as far as the islands that they join can balance.
    """
    grid = Network(system, "dc")
    island = grid.island

    def total(by_bus: np.ndarray) -> np.ndarray:
        return np.bincount(island, by_bus, grid.size)

    def share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
        return np.divide(part, whole, out=np.zeros(grid.size), where=whole > 0)[island]

    capacity = np.bincount(grid.unit_bus, system.generators["capacity_mw"], grid.size)
    carried = _scheduled_mw(system)
    need = total(grid.load_mw + grid.incidence.T @ carried)
    unmet = need - np.clip(need, 0, total(capacity + grid.infeed_mw))
    stuck = np.flatnonzero(unmet)[:, None]
    exports = (island[grid.tail[grid.link]] == stuck).astype(float) - (island[grid.head[grid.link]] == stuck)
    if exports.size:
        carried[grid.link] -= np.linalg.lstsq(exports, unmet[stuck[:, 0]])[0]
    drawn = grid.load_mw + grid.incidence.T @ carried
    # Infeeds go first, and are spilled only where there is nothing for them to serve.
    fed = grid.infeed_mw * np.clip(share(total(drawn), total(grid.infeed_mw)), 0, 1)
    injection = fed - drawn + capacity * share(total(drawn - fed), total(capacity))
    injection -= grid.load_mw * share(total(injection), total(grid.load_mw))  # what an island with no unit must shed
    return _table(system, from_mw=grid.flows(injection) + carried)


def ac_flow(system: System) -> pd.DataFrame:
    """Newton-Raphson through pandapower, to the buses' schedules, with taps, phase shifts and Mvar limits.

    Flows are into the branch. A DC link carries its schedule, with no losses and no reactive power.
    """
    buses, branches = system.buses, system.branches
    link = branches["dc_link"].to_numpy(bool)
    require((buses["kind"] == "slack").any(), "buses", "a load flow needs a bus of kind slack.")
    require(branches["x_pu"][~link].notna().all(), "branches", "a load flow needs x_pu for every branch.")
    if len(shorts := branches["branch"][~link & (branches["x_pu"] == 0) & (branches["r_pu"] == 0)]):
        raise LoadFlowError(f"Branch {listing(shorts)} has no impedance.")
    if len(crossed := buses["bus"][(buses["kind"] == "pv") & (buses["min_mvar"] > buses["max_mvar"])]):
        raise LoadFlowError(f"At bus {listing(crossed)}, min_mvar is above max_mvar.")
    pp = need("pandapower", "grid")
    grid = Network(system, "transport")
    ends = np.array([grid.tail, grid.head])
    taps = branches["tap_ratio_pu"].to_numpy()
    shifted = ~link & (branches["shift_deg"].to_numpy() != 0)
    tapped = shifted | (~link & (taps != 1))
    plain = ~link & ~tapped
    # pandapower's transformer has no charging, so that goes on its buses and is added to its flows afterwards.
    charging = branches["half_b_pu"].to_numpy() * tapped * [taps**-2, np.ones(len(taps))]
    shunt = buses["shunt_b_pu"].to_numpy().copy()
    np.add.at(shunt, ends, charging)
    carried = _scheduled_mw(system)
    with warnings.catch_warnings():
        # pandapower's own, about pandas, and numerical ones on the way to not converging.
        warnings.simplefilter("ignore")
        net = pp.create_empty_network(sn_mva=BASE_MVA, f_hz=50)
        _add_buses(pp, net, buses, grid.load_mw - grid.infeed_mw + grid.incidence.T @ carried, shunt)
        if plain.any():
            _add_lines(pp, net, ends[:, plain], branches[plain])
        if tapped.any():
            _add_transformers(pp, net, ends[:, tapped], branches[tapped])
        start = "dc" if system.has_reactances and (shifted.any() or buses["angle_deg"].any()) else "flat"
        options = {"enforce_q_lims": True, "calculate_voltage_angles": True, "max_iteration": 50}
        try:
            pp.runpp(net, numba=False, tolerance_mva=1e-8, init=start, **options)
        except pp.LoadflowNotConverged:
            raise LoadFlowError(
                "The AC load flow does not converge: the network cannot carry this load at these voltages and Mvar"
                " limits."
            ) from None
    voltage = net.res_bus["vm_pu"].to_numpy()
    if np.isnan(voltage[ends[:, ~link]]).any():
        raise LoadFlowError("The AC load flow has no answer: some buses are not connected to a slack bus.")
    flows = np.outer(carried, [1, 0, -1, 0])
    flows[plain] = net.res_line[["p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar"]]
    flows[tapped] = net.res_trafo[["p_hv_mw", "q_hv_mvar", "p_lv_mw", "q_lv_mvar"]]
    flows[:, 1::2] -= (BASE_MVA * charging * np.nan_to_num(voltage)[ends] ** 2).T
    flows = flows.round(6)  # so that the solver's residue does not show as a flow
    return _table(system, **dict(zip(("from_mw", "from_mvar", "to_mw", "to_mvar"), flows.T, strict=True)))


def _add_buses(pp: Any, net: Any, buses: pd.DataFrame, load_mw: np.ndarray, shunt_b_pu: np.ndarray) -> None:
    pp.create_buses(net, len(buses), _BASE_KV)
    net_load_mw = load_mw - buses["generation_mw"] * (buses["kind"] == "pq")
    pp.create_loads(net, range(len(buses)), net_load_mw, buses["load_mvar"])
    for index, bus in enumerate(buses.itertuples()):
        if bus.kind == "slack":
            pp.create_ext_grid(net, index, bus.voltage_pu, bus.angle_deg)
        elif bus.kind == "pv":
            limits = {"min_q_mvar": bus.min_mvar, "max_q_mvar": bus.max_mvar}
            pp.create_gen(net, index, bus.generation_mw, bus.voltage_pu, **limits)
        if shunt_b_pu[index]:
            pp.create_shunt(net, index, -shunt_b_pu[index] * BASE_MVA)


def _add_lines(pp: Any, net: Any, ends: np.ndarray, lines: pd.DataFrame) -> None:
    r_pu, x_pu, half_b_pu = lines[["r_pu", "x_pu", "half_b_pu"]].to_numpy().T
    ohms = _BASE_KV**2 / BASE_MVA
    nanofarads = 2 * half_b_pu / ohms / (2 * np.pi * 50) * 1e9
    pp.create_lines_from_parameters(net, *ends, 1.0, r_pu * ohms, x_pu * ohms, nanofarads, 1.0)


def _add_transformers(pp: Any, net: Any, ends: np.ndarray, branches: pd.DataFrame) -> None:
    r_pu, x_pu, taps, shift_deg = branches[["r_pu", "x_pu", "tap_ratio_pu", "shift_deg"]].to_numpy().T
    z_pu = np.copysign(np.hypot(r_pu, x_pu), x_pu)
    pp.create_transformers_from_parameters(
        net, *ends, BASE_MVA, _BASE_KV * taps, _BASE_KV, 100 * r_pu, 100 * z_pu, 0, 0, shift_degree=shift_deg
    )
