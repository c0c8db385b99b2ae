"""Calibration against a known truth, and the upgrade search against exhaustive search, on synthetic districts.

python -m benchmarks.planning
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from relialib import feeder, planning, records
from scripts.make_district import make


def history_of(log: pd.DataFrame, network: feeder.Network, years: int) -> records.History:
    with tempfile.TemporaryDirectory() as folder:
        log.to_csv(Path(folder, "log.csv"), index=False)
        read = records.read_log(Path(folder, "log.csv"))
    return records.history(
        read, network.load_points["customers"].sum(), period_start="2019-01-01", period_end=f"{2018 + years}-12-31"
    )


def calibration_trial(seed: int, years: int = 6) -> dict[str, float]:
    """Root-mean-square relative errors of the load-point indices."""
    district = make(seed, feeders=4, years=years)
    generic = feeder.Network.from_tables(
        **{name: rows for name, rows in district.tables.items() if name != "upgrade_candidates"}
    )
    fitted = planning.calibrate(generic, history_of(district.log, generic, years))
    # The raw estimate knows more than a real log does: exactly what each load point went through.
    waits = district.waits.groupby("load_point")["hours"]
    truth, columns = feeder.evaluate(district.truth).load_points, ["failure_rate_per_yr", "outage_h_per_yr"]
    raw = waits.agg(["size", "sum"]).reindex(truth.index, fill_value=0).set_axis(columns, axis=1) / years
    estimates = {
        "generic": feeder.evaluate(generic).load_points,
        "raw": raw,
        "calibrated": feeder.evaluate(fitted.network).load_points,
    }
    found = {
        f"{label} error, {name}": float(np.sqrt(np.mean((table[column] / truth[column] - 1) ** 2)))
        for label, column in zip(("rate", "outage"), columns, strict=True)
        for name, table in estimates.items()
    }
    for name in ("rate", "repair"):
        ends = (fitted.zones.loc[district.factors.index, f"{name}_factor_{end}"] for end in ("low", "high"))
        found[f"{name} factor inside"] = district.factors[f"{name}_factor"].between(*ends).mean()
    return found


def search_gap(seed: int, network: feeder.Network, candidates: list[planning.Candidate]) -> float:
    """The share of the best possible saving that the search misses, for 11 candidates on two tied feeders."""
    rng = np.random.default_rng(seed)
    pair = {f"F{2 * (seed % 6) + side:02}" for side in (1, 2)}
    near = [each for each in candidates if each.feeders <= pair]
    odds = np.array([0.1 if each.kind == "covered_conductor" else 5 if each.kind == "tie" else 1 for each in near])
    some = [near[index] for index in rng.choice(len(near), 11, replace=False, p=odds / odds.sum())]
    budget = rng.uniform(0.15, 0.6) * sum(each.cost for each in some)
    best, found = (planning.choose_upgrades(network, some, budget, method=method) for method in ("auto", "search"))
    assert best.exhaustive
    return float(1 - found.steps["saidi_saved_min"].sum() / best.steps["saidi_saved_min"].sum())


if __name__ == "__main__":
    print(pd.DataFrame([calibration_trial(seed) for seed in range(200)]).mean().round(3).to_string())
    district = feeder.read_network("district")
    offered, _ = planning.read_candidates("district", district)
    gaps = np.array([search_gap(seed, district, offered) for seed in range(100)])
    print(
        f"search equals exhaustive search in {(gaps < 1e-9).sum()} of 100 cases; mean gap {gaps.mean():.2%}, worst"
        f" {gaps.max():.1%}"
    )
