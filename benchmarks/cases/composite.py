"""Composite sampling under the DC model, on the IEEE RTS-79 and on stressed pandapower cases."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks import released
from benchmarks.case import Answer, Case, within_error


class Run(NamedTuple):
    """`load` multiplies the case's loads. A rating is `rating_mw`, or the case's own if that is None."""

    case: str
    precision: float
    load: float = 1.0
    rating_mw: float | None = None
    over: str = "peak"
    checked_states: int = 0


def write_stressed(run: Run, folder: Path) -> None:
    """As tables that every version reads alike. Taps have not always counted in DC flows, so they are left out."""
    from pandapower import networks

    from relialib import adequacy

    system = adequacy.from_pandapower(getattr(networks, run.case)()).grown(run.load)
    branches = system.branches.assign(tap_ratio_pu=1.0, rating_mw=run.rating_mw or system.branches["rating_mw"])
    replace(system, branches=branches, notes=()).write(folder / run.case)


def _read(run: Run, folder: Path) -> Any:
    from relialib import adequacy

    return adequacy.read_system(folder / run.case if (folder / run.case).exists() else run.case)


def sampled(run: Run, folder: Path) -> Callable[[], Answer]:
    """EENS and its error, the states drawn, the EENS of the generation alone, and then each bus's EENS."""
    from relialib import adequacy

    system = _read(run, folder)

    def work() -> Answer:
        result = adequacy.sample_states(system, "dc", load=run.over, precision=run.precision)
        alone_mwh = 8760 * system.supply.table.at(system.demand.net_mw.max())[2] if run.over == "peak" else np.nan
        estimate = result.system["eens_mwh"], result.standard_error["eens_mwh"]
        return [*estimate, result.states, alone_mwh, *result.buses["eens_mwh"]]

    return work


def plainly_sampled(run: Run, folder: Path) -> Callable[[], Answer]:
    """EENS and its error from unweighted states with a fresh linear programme each, and how many that took.

    Last is the most by which the library's curtailment differs in any of those states.
    """
    from benchmarks.plain_programme import least_curtailment
    from relialib.adequacy.curtailment import Grid
    from relialib.adequacy.units import rates

    system = _read(run, folder)
    grid = Grid(system, "dc")
    rng = np.random.default_rng(1)

    def down(frame: Any) -> np.ndarray:
        failure, repair = rates(frame)
        return rng.random((run.checked_states, len(frame))) < failure / (failure + repair)

    out = down(system.branches)
    available = ~down(system.generators) * system.generators["capacity_mw"].to_numpy()
    generation = np.array([np.bincount(grid.unit_bus, units, grid.size) for units in available]) + grid.infeed_mw
    ours = grid.curtail(out, generation, grid.load_mw).sum(axis=1)

    tilt = 3e-5 / grid.size  # the rule that shares the curtailment among buses

    def work() -> Answer:
        states = zip(out, generation, strict=True)
        shed = np.array([least_curtailment(system, "dc", *state, grid.load_mw, tilt).sum() for state in states])
        return [8760 * shed.mean(), 8760 * shed.std(ddof=1) / np.sqrt(len(shed)), len(shed), np.abs(shed - ours).max()]

    return work


def same_states(ours: Answer, peer: Answer) -> bool:
    """Both sides draw the same states, so the system and every bus agree far within the sampling error."""
    return (
        ours[2] == peer[2] and np.allclose(ours[4:], peer[4:], 0, 1e-4 * peer[0]) and abs(ours[0] / peer[0] - 1) < 1e-5
    )


def _note(ours: Answer, _: Answer) -> str:
    network = "" if np.isnan(ours[3]) else f"; the network adds {1 - ours[3] / ours[0]:.0%} of EENS"
    return f"{ours[2]:,.0f} states, to {ours[1] / ours[0]:.1%}{network}"


def _large(name: str, size: str, run: Run) -> Case:
    return Case(
        name,
        {size: run},
        sampled,
        plainly_sampled,
        lambda ours, peer: ours[1] <= run.precision * ours[0] and within_error(ours, peer) and peer[3] < 1e-4,
        most_s=300,
        most_mb=2_000,
        peer_is_timed=False,
        prepare=write_stressed,
        note=_note,
    )


CASES = [
    Case(
        "composite-rts",
        {"year, to 1 %": Run("ieee-rts-79", 0.01, over="year"), "peak, to 1 %": Run("ieee-rts-79", 0.01)},
        sampled,
        sampled,
        within_error,
        most_mb=1_000,
        most_s=30,
        peer_commit=released.FORMAT_1,
        note=_note,
    ),
    Case(
        "composite-118",
        {"1.9 times the load, 300 MW ratings, to 2 %": Run("case118", 0.02, 1.9, 300.0)},
        sampled,
        sampled,
        same_states,
        5,
        peer_commit=released.FORMAT_1,
        prepare=write_stressed,
        note=_note,
    ),
    _large(
        "composite-300", "1.1 times the load, 800 MW ratings, to 5 %", Run("case300", 0.05, 1.1, 800.0, "peak", 400)
    ),
    _large(
        "composite-1888", "1.1 times the load, its ratings, to 5 %", Run("case1888rte", 0.05, 1.1, None, "peak", 80)
    ),
]
