"""Generation and composite adequacy, on the IEEE RTS-79."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.case import Answer, Case, equal, within_error

TRACED_YEARS, PLAIN_STATES = 2_000, 3_000


def our_years(years: int, _: Path) -> Callable[[], Answer]:
    from relialib import adequacy

    system = adequacy.read_system("ieee-rts-79")

    def work() -> Answer:
        run = adequacy.simulate(system.generators, system.demand.load_mw, years, seed=1)
        return [run.system["lole_h"], run.standard_error["lole_h"], years]

    return work


def traces(_: int, __: Path) -> Callable[[], Answer]:
    from gen_adequacy import ieee_rts

    system = ieee_rts()

    def work() -> Answer:
        rng = np.random.default_rng(1)
        hours = [(system.generation_trace(rng=rng) < system.load_profile).sum() for _ in range(TRACED_YEARS)]
        return [np.mean(hours), np.std(hours) / np.sqrt(TRACED_YEARS), TRACED_YEARS]

    return work


def _fleet(units: int) -> tuple[pd.DataFrame, np.ndarray]:
    rng = np.random.default_rng(0)
    sizes = rng.integers(10, 400, units)
    fleet = pd.DataFrame({"unit": range(units), "capacity_mw": sizes, "mttf_h": 950.0, "mttr_h": 50.0})
    return fleet, np.rint(sizes.sum() * rng.uniform(0.6, 0.945, 8760)) + 0.5


def our_table(units: int, _: Path) -> Callable[[], Answer]:
    from relialib import adequacy

    fleet, load_mw = _fleet(units)
    return lambda: [adequacy.evaluate(fleet, load_mw).system["lole_h"]]


def plain_convolution(units: int, _: Path) -> Callable[[], Answer]:
    fleet, load_mw = _fleet(units)

    def work() -> Answer:
        available = np.ones(1)
        for size in fleet["capacity_mw"]:
            available = np.pad(0.05 * available, (0, size)) + np.pad(0.95 * available, (size, 0))
        return [np.cumsum(available)[load_mw.astype(int)].sum()]

    return work


def our_states(size: tuple[str, float], _: Path) -> Callable[[], Answer]:
    from relialib import adequacy

    system, (load, precision) = adequacy.read_system("ieee-rts-79"), size

    def work() -> Answer:
        result = adequacy.sample_states(system, "dc", load=load, precision=precision, samples=10**7)
        return [result.system["edns_mw"], result.standard_error["edns_mw"], precision]

    return work


def plain_states(size: tuple[str, float], _: Path) -> Callable[[], Answer]:
    """The answer ends with the relative variance of one state, which sets how many a precision takes.

    A short run meets too few losses to estimate that, so it is the exact one of the generation alone.
    """
    from scipy.optimize import linprog

    from relialib import adequacy

    system = adequacy.read_system("ieee-rts-79")
    units, branches, buses = system.generators, system.branches, pd.Index(system.buses["bus"])
    shares = system.buses["load_mw"].to_numpy() / system.buses["load_mw"].sum()
    levels = system.demand.load_mw if size[0] == "year" else np.array([system.buses["load_mw"].sum()])
    ones, rating = np.eye(len(buses)), branches["rating_mw"].to_numpy()
    incidence = ones[buses.get_indexer(branches["from_bus"])] - ones[buses.get_indexer(branches["to_bus"])]
    output = ones[buses.get_indexer(units["bus"])] * units[["capacity_mw"]].to_numpy()
    unit_out, branch_out = (
        t.eval("failure_rate_per_yr / (failure_rate_per_yr + repair_rate_per_yr)").to_numpy() for t in (units, branches)
    )
    table = adequacy.outage_table(units).frame
    short = np.maximum(levels[:: 1 + len(levels) // 1000, None] + table.index.to_numpy() - output.sum(), 0)
    mean, square = ((short**power @ table["probability"].to_numpy()).mean() for power in (1, 2))
    del short

    def work() -> Answer:
        rng, shed = np.random.default_rng(1), []
        for _ in range(PLAIN_STATES):
            load, supply = shares * rng.choice(levels), (rng.random(len(units)) >= unit_out) @ output
            flows = incidence * ((rng.random(len(branches)) >= branch_out) / branches["x_pu"].to_numpy())[:, None]
            limits = np.hstack([np.zeros((len(flows), 2 * len(buses))), flows])
            bounds = [*((0, most) for most in (*supply, *load)), *[(None, None)] * len(buses)]
            balance, cost = np.hstack([ones, ones, -incidence.T @ flows]), np.repeat([0, 1, 0], len(buses))
            shed.append(linprog(cost, np.vstack([limits, -limits]), np.tile(rating, 2), balance, load, bounds).fun)
        return [np.mean(shed), np.sqrt((square - mean**2) / PLAIN_STATES), square / mean**2 - 1]

    return work


CASES = [
    Case(
        "generation",
        {"10,000 years": 10_000, "100,000 years": 100_000},
        our_years,
        traces,
        within_error,
        20,
        peer_share=lambda ours, peer: peer[2] / ours[2],
    ),
    Case("outage-table", {"1,000 units": 1_000, "100 units": 100}, our_table, plain_convolution, equal, most_s=1),
    Case(
        "composite",
        {"year, to 1 %": ("year", 0.01), "peak, to 1 %": ("peak", 0.01), "year, to 0.1 %": ("year", 0.001)},
        our_states,
        plain_states,
        within_error,
        100,
        most_mb=1_000,
        most_s=30,
        peer_share=lambda ours, peer: PLAIN_STATES * ours[2] ** 2 / peer[2],
    ),
]
