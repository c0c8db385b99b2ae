"""What a spending plan claims to save, against what it truly saves in synthetic districts.

python -m benchmarks.plan_claims [--districts 60] [--first 0] [--years 1 3 6] [--all-switches]
"""

import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.maintenance_claims import asked_for
from relialib import cost, feeder, planning
from relialib.feeder.variants import apply_changes
from scripts.district import Switches, make


def plan_trial(seed: int, switches: Switches, years: int, feeders: int = 12) -> dict[str, float]:
    """Yearly outage cost saved, by the whole plan and by its maintenance alone. The truth has its own engine."""
    district = make(seed, feeders, years, switches)
    with tempfile.TemporaryDirectory() as temporary:
        folder = district.write(Path(temporary))
        plan = planning.plan_spending(folder)
        functions, generic = cost.read_damage_functions(folder), feeder.read_network(folder)
    upgraded = apply_changes(generic, [each.change for each in plan.chosen])
    tables = {name: getattr(upgraded, name) for name in ("devices", "ties", "sections", "component_types")}
    budgets = plan.maintenance["budget"]
    today, maintained, after = (
        district.expected(*changes, damage_functions=functions)[["cost", "momentary_cost"]].sum()
        for changes in ((), (budgets,), (budgets, tables))
    )
    rows = plan.actions
    return {
        **plan.benefit.loc["cost_saved_per_yr", ["expected", "low", "high"]].to_dict(),
        "delivered": today - after,
        "maintenance_expected": rows.loc[rows["kind"] == "maintenance", "cost_saved_per_yr"].sum(),
        "maintenance_delivered": today - maintained,
        "baseline": plan.before["cost_per_yr"],
        "true_baseline": today,
    }


def summed(trials: pd.DataFrame) -> "pd.Series[float]":
    """Claimed over delivered, as a ratio of sums; and how often the truth is in or above the interval."""
    sums, delivered = trials.sum(), trials["delivered"]
    ratio = sums["expected"] / sums["delivered"]
    values = {
        "ratio": ratio,
        "error": (trials["expected"] - ratio * delivered).std() / delivered.mean() / len(trials) ** 0.5,
        "median": (trials["expected"] / delivered).median(),
        "maintenance": sums["maintenance_expected"] / sums["maintenance_delivered"],
        "baseline": sums["baseline"] / sums["true_baseline"],
        "covered": delivered.between(trials["low"], trials["high"]).mean(),
        "above": (delivered > trials["high"]).mean(),
    }
    return pd.Series(values)


if __name__ == "__main__":
    chosen, seeds, lengths = asked_for(__doc__)
    for years in lengths:
        found = pd.DataFrame([plan_trial(seed, chosen, years) for seed in seeds])
        print(f"{years} years:", summed(found).round(2).to_dict(), flush=True)
