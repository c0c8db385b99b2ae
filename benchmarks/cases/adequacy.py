"""Generation adequacy: the IEEE RTS-79 through time, and the outage table of a large fleet."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.case import Answer, Case, equal, within_error

TRACED_YEARS = 2_000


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


CASES = [
    Case(
        "generation",
        {"10,000 years": 10_000, "100,000 years": 100_000},
        our_years,
        traces,
        within_error,
        40,
        peer_share=lambda ours, peer: peer[2] / ours[2],
    ),
    Case("outage-table", {"1,000 units": 1_000, "100 units": 100}, our_table, plain_convolution, equal, most_s=1),
]
