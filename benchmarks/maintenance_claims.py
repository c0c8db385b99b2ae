"""What a better split of maintenance claims to save, against what it truly saves in synthetic districts.

python -m benchmarks.maintenance_claims [--districts 60] [--first 0] [--years 1 3 6] [--all-switches]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from relialib import cost, maintenance, planning, records
from relialib.study import open_study
from scripts.district import Switches, make


def claims_trial(seed: int, switches: Switches, years: int, feeders: int = 12) -> pd.DataFrame:
    """The yearly outage cost that re-splitting today's total saves: with the network, and with its loads alone."""
    district = make(seed, feeders, years, switches)
    with tempfile.TemporaryDirectory() as temporary:
        folder = district.write(Path(temporary))
        past = records.read_history(folder)
        functions = cost.read_damage_functions(folder)
        tables = {
            source: planning.read_maintenance(open_study(folder, calibrate=calibrate), history=past).feeders
            for source, calibrate in (("network", True), ("log", False))
        }
    today = district.expected(damage_functions=functions)
    rows = {}
    for source, table in tables.items():
        plan = maintenance.allocate(maintenance.with_bounds(table, max_share=2), table["current_budget"].sum())
        saved = today - district.expected(plan.budgets, damage_functions=functions)
        # A log prices its sustained events only.
        priced = ["cost", "momentary_cost"] if source == "network" else ["cost"]
        modelled = maintenance.evaluate(table)["cost_per_yr"]
        rows[source] = {
            "claimed": modelled - plan.totals["cost_per_yr"],
            "delivered": saved[priced].sum(),
            "baseline_ratio": modelled / today[priced].sum(),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("source")


def summed(trials: pd.DataFrame) -> "pd.Series[float]":
    """Means over districts, their ratio with its standard error, and the median district's ratio.

    `on_true_baseline` is the ratio if today's cost were known: a log's storms, or a trend, put both figures out alike.
    """
    claimed, delivered = trials[["claimed", "delivered"]].mean()
    ratio = claimed / delivered
    values = {
        "claimed_million": claimed / 1e6,
        "delivered_million": delivered / 1e6,
        "ratio": ratio,
        "error": (trials["claimed"] - ratio * trials["delivered"]).std() / delivered / np.sqrt(len(trials)),
        "median": (trials["claimed"] / trials["delivered"]).median(),
        "on_true_baseline": (trials["claimed"] / trials["baseline_ratio"]).mean() / delivered,
    }
    return pd.Series(values)


def asked_for(description: str | None) -> tuple[Switches, range, list[int]]:
    """From the command line: the districts' switches and seeds, and the lengths of log."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--districts", type=int, default=60)
    parser.add_argument("--first", type=int, default=0, help="the first district's seed")
    parser.add_argument("--years", type=int, nargs="+", default=[1, 3, 6])
    parser.add_argument("--all-switches", action="store_true", help="in place of the maintenance switch alone")
    given = parser.parse_args()
    chosen = Switches.all() if given.all_switches else Switches(maintenance=True)
    return chosen, range(given.first, given.first + given.districts), given.years


if __name__ == "__main__":
    chosen, seeds, lengths = asked_for(__doc__)
    found = {(years, seed): claims_trial(seed, chosen, years) for years in lengths for seed in seeds}
    print(pd.concat(found, names=["years", "seed"]).groupby(["source", "years"]).apply(summed).round(2).to_string())
