"""A plant's years, lived through from its components' states, batteries and transfer times.

It knows nothing of cuts.
"""

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from relialib.batches import Moments, ratio_error, run_batches
from relialib.display import Displayed
from relialib.errors import require_choice
from relialib.indices import HOURS_PER_YEAR, ratio
from relialib.plant.design import Component, Design
from relialib.plant.indices import PlantResult, device_indices
from relialib.plant.modes import Mode, failure_modes, start_failures
from relialib.plant.plausibility import require_possible_components

Spans = np.ndarray  # shape (2, n): the starts and ends of the times without supply, in order and apart
_NONE: Spans = np.empty((2, 0))
_SHORTEST_H = 1e-6  # what the clock can still tell from zero late in a batch
_CLOCK_H = 1e-7  # above its rounding there, so that a break of just the ride-through time is ridden through


@dataclass(frozen=True)
class PlantSimulation(Displayed):
    system: "pd.Series[float]"
    standard_error: "pd.Series[float]"
    load_points: pd.DataFrame
    load_point_errors: pd.DataFrame
    yearly: pd.DataFrame

    def against(self, result: PlantResult) -> pd.DataFrame:
        names = self.standard_error.index
        table = pd.DataFrame(
            {"analytical": result.system[names], "simulated": self.system[names], "standard_error": self.standard_error}
        )
        apart = ratio(table["simulated"] - table["analytical"], table["standard_error"])
        return table.assign(standard_errors_apart=apart).rename_axis("quantity")


def simulate(
    design: Design, years: int = 100_000, seed: int = 1, *, repair_law: str = "fixed", executor: Executor | None = None
) -> PlantSimulation:
    """Batteries recharge at once.

    Maintenance waits while anything is out, and an outage that it begins is not counted.
    """
    require_choice(repair_law, "plant_repair_law", ("fixed", "exponential"))
    require_possible_components(design)
    modes = failure_modes(design)
    loads = design.loads
    size = int(np.clip(1e6 // max(len(loads), sum(mode.rate_per_yr for mode in modes) * 10), 1, 20_000))
    moments = Moments()
    yearly = []
    work = partial(_batch, design, modes, repair_law == "exponential")
    for sums, indices in run_batches(work, years, size, seed, executor=executor):
        moments.add_sums(*sums)
        yearly.append(indices)
    table = pd.concat(yearly, ignore_index=True)
    columns = ["failure_rate_per_yr", "outage_h_per_yr"]
    means, errors = (
        pd.DataFrame(values.reshape(2, -1).T, loads.index, columns) for values in (moments.mean, moments.standard_error)
    )
    error = table.sem()
    error["caidi_min"] = ratio_error(table["saidi_min"].to_numpy(), table["saifi"].to_numpy())
    return PlantSimulation(pd.Series(device_indices(loads, *means.to_numpy().T)), error, means, errors, table)


def _at_least(count: int, parts: Sequence[Spans]) -> Spans:
    """The times when `count` or more of the parts are out. Spans that touch are joined."""
    parts = [part for part in parts if part.size]
    if len(parts) < count or not parts:
        return _NONE
    times = np.hstack(parts)
    order = np.argsort(times.ravel(), kind="stable")
    out = np.cumsum(np.where(order < times.shape[1], 1, -1)) >= count
    spans = times.ravel()[order][np.flatnonzero(np.diff(out, prepend=False))].reshape(-1, 2).T
    return spans[:, spans[1] > spans[0]]


def _draw(
    modes: Sequence[Mode], hours: float, exponential: bool, rng: np.random.Generator
) -> tuple[dict[str, list[Spans]], Spans, np.ndarray]:
    """Each component's times out, the times when anything is, and the starts of maintenance."""
    by_origin: dict[tuple[bool, str], list[Mode]] = defaultdict(list)
    for mode in modes:
        by_origin[mode.planned, mode.origin].append(mode)
    down: dict[str, list[Spans]] = defaultdict(list)
    busy: list[Spans] = []
    planned = [_NONE]
    for (is_planned, _), own in sorted(by_origin.items(), key=lambda item: item[0][0]):
        rates = np.array([mode.rate_per_yr for mode in own])
        expected = rates.sum() * hours / HOURS_PER_YEAR
        count = int(expected + 7 * np.sqrt(expected) + 8)
        pace = rng.standard_exponential(count) if exponential else np.ones(count)
        length = np.maximum(own[0].hours * pace, _SHORTEST_H)
        start = np.cumsum(rng.exponential(HOURS_PER_YEAR / rates.sum(), count) + length) - length
        happens = start < hours
        which = rng.choice(len(own), count, p=rates / rates.sum())
        if is_planned:
            busy = [_at_least(1, busy)]
            happens &= np.searchsorted(busy[0].T.ravel(), start) % 2 == 0
            for earlier in planned:
                happens &= np.searchsorted(earlier[0], start + length) == np.searchsorted(earlier[1], start)
            planned.append(np.array([start, start + length])[:, happens])
        busy.append(np.array([start, start + length])[:, happens])
        for index, mode in enumerate(own):
            rows = happens & (which == index)
            for name, out_h in mode.out.items():
                down[name].append(np.array([start[rows], start[rows] + np.maximum(out_h * pace[rows], _SHORTEST_H)]))
    return down, _at_least(1, busy), np.hstack(planned)[0]


def _batch(
    design: Design, modes: Sequence[Mode], exponential: bool, years: int, rng: np.random.Generator
) -> tuple[tuple[int, np.ndarray, np.ndarray], pd.DataFrame]:
    down, busy, planned = _draw(modes, years * HOURS_PER_YEAR, exponential, rng)
    for name, chance in start_failures(design).items():
        # Whether it would start is drawn for each spell of trouble.
        down[name].append(busy[:, rng.random(busy.shape[1]) < chance])
    jams = {
        name: np.less(rng.random(busy.shape[1]), c.transfer_failure)
        for name, c in design.components.items()
        if c.transfer_failure
    }

    def step(component: Component, inputs: list[Spans], standby: Spans | None) -> Spans:
        out = inputs[0] if len(inputs) == 1 else _at_least(len(inputs) - component.needed + 1, inputs)
        own = down.get(component.name, [])
        if standby is not None:
            back = np.minimum(out[0] + component.transfer_h, out[1])
            if component.name in jams:
                spell = np.searchsorted(busy[0], out[0], side="right") - 1
                back = np.where(jams[component.name][spell], out[1], back)
            out = _at_least(1, [np.array([out[0], back]), _at_least(2, [out, standby])])
        if component.kind == "ups":
            flat = out[0] + component.battery_h * ~np.isin(out[0], planned)
            outlasted = np.array([flat, out[1]])[:, flat < out[1]]
            bypassed = _at_least(2, [out, _at_least(1, own)])
            return _at_least(1, [outlasted, bypassed])
        return _at_least(1, [out, *own]) if any(part.size for part in own) else out

    totals = np.zeros((2, len(design.loads), years))
    for name, out in design.walk(step):
        assert out is not None
        out = out[:, ~np.isin(out[0], planned)] if len(planned) else out
        if limit_h := design.loads.at[name, "ride_through_s"] / 3600:
            out = out[:, out[1] - out[0] > limit_h + _CLOCK_H]
        year = np.minimum(out[0] / HOURS_PER_YEAR, years - 1).astype(int)
        place = design.loads.index.get_loc(name)
        totals[0, place] = np.bincount(year, minlength=years)
        totals[1, place] = np.bincount(year, out[1] - out[0], years)
    indices = device_indices(design.loads, totals[0].T, totals[1].T)
    sums = years, totals.sum(axis=2).ravel(), (totals**2).sum(axis=2).ravel()
    return sums, pd.DataFrame({name: indices[name] for name in ("saifi", "saidi_min", "ens_kwh")})
