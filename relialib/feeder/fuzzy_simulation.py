"""Fuzzy indices by simulation. Every run sees the same random numbers, so only the data move the result."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from relialib.batches import Moments, run_batches
from relialib.display import Displayed
from relialib.feeder.arrays import Floats
from relialib.feeder.events import Process
from relialib.feeder.extremes import HIGH, LOW
from relialib.feeder.network import Network
from relialib.feeder.simulation import batch_years, random_process
from relialib.feeder.uncertainty import Fuzzies, evaluate_fuzzy
from relialib.fuzzy import FuzzyNumber
from relialib.indices import HOURS_PER_YEAR, ratio


@dataclass(frozen=True)
class FuzzySimulation(Displayed):
    system: Fuzzies
    table: pd.DataFrame  # each end of each support, with its standard error and the analytical value
    years: int


def simulate_fuzzy(
    network: Network,
    years: int = 20_000,
    seed: int = 1,
    *,
    rate_spread: float | None = None,
    time_spread: float | None = None,
    dependence: str = "shared",
    levels: int = 6,
    progress: bool = False,
    **process: Any,
) -> FuzzySimulation:
    """Run both ends of each cut, and for CAIDI the corners at which analysis finds it extreme.

    Faults are drawn once at the highest rates, and a run with a lower rate keeps a fixed share of them.
    """
    exact = evaluate_fuzzy(
        network, rate_spread=rate_spread, time_spread=time_spread, dependence=dependence, levels=levels
    )
    model = network._model
    box = exact._box
    customers = network._load("customers")
    terms, unit, _ = exact._term_unit
    runs = []
    for corner in (False, True):
        for end in (LOW, HIGH):
            rates = model.group_rates(box.rates[end])
            if corner:
                rates[model.term_group[terms]] = exact._units.mean_duration(box, exact._weights[0], end)[1][unit]
            runs += [(rates[:, level], box.times[end, ..., level]) for level in range(levels)]
    running = model.running(customers) / customers.sum(), model.running(network._load("average_kw"))
    highest = box.rates[HIGH, ..., 0]
    work = partial(_run_all, random_process(network, **process), model.group_rates(highest), runs, *running)
    moments = Moments()
    for sums in run_batches(work, years, batch_years(network, highest), seed, progress=progress):
        moments.add_sums(*sums)

    # By plain or corner run, end, level and quantity. The fourth quantity is SAIFI + SAIDI, for their covariance.
    mean, error = (values.reshape(2, 2, levels, 4) for values in (moments.mean, moments.standard_error))
    ends = {name: (mean[0, ..., i], error[0, ..., i]) for i, name in enumerate(("saifi", "saidi_min", "ens_kwh"))}
    caidi = ratio(mean[1, ..., 1], mean[1, ..., 0])
    variance = error[1] ** 2
    if np.isfinite(caidi).all():
        covariance = (variance[..., 3] - variance[..., 0] - variance[..., 1]) / 2
        spread = np.maximum(variance[..., 1] - 2 * caidi * covariance + caidi**2 * variance[..., 0], 0)
        ends["caidi_min"] = caidi, np.sqrt(spread) / mean[1, ..., 0]
    system = {name: FuzzyNumber.hull(*values) for name, (values, _) in ends.items()}
    rows = {
        (name, label): [system[name].support[end], errors[end, 0], exact.system[name].support[end]]
        for name, (_, errors) in ends.items()
        for end, label in enumerate(("low", "high"))
    }
    index = pd.MultiIndex.from_tuples(rows, names=["quantity", "end"])
    table = pd.DataFrame(rows.values(), index, ["simulated", "standard_error", "analytical"])
    return FuzzySimulation(system, table, years)


def _run_all(
    process: Process,
    highest: Floats,
    runs: list[tuple[Floats, Floats]],
    people: Floats,
    load_kw: Floats,
    years: int,
    rng: np.random.Generator,
) -> tuple[int, Floats, Floats]:
    events = process.draw(highest, years, rng)
    group = process.model.mode_group[events.mode]
    needs = highest[group] * rng.random(len(group))
    columns = []
    for rates, times in runs:
        rows, _, _ = process.interruptions(events.where(needs < rates[group]), times)
        year = np.minimum(rows.start_h / HOURS_PER_YEAR, years - 1).astype(np.int64)
        share = people[rows.stop] - people[rows.start]
        power = load_kw[rows.stop] - load_kw[rows.start]
        saifi, saidi, energy = (
            np.bincount(year, w, years) for w in (share, 60 * share * rows.hours, power * rows.hours)
        )
        columns += [saifi, saidi, energy, saifi + saidi]
    yearly = np.array(columns, dtype=float)
    return years, yearly.sum(axis=1), (yearly**2).sum(axis=1)
