"""One budget for all the studies of a run: maintenance after they have run, and capital before."""

import io
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from relialib import planning
from relialib.errors import Findings, listing
from relialib.study import open_study
from relialib.tables.catalog.maintenance import FEEDERS
from relialib.tables.checking import check_frame
from relialib.workbook.building import Job
from relialib.workbook.results import Built

_CAPITAL = "--shared-capital"


def with_shared_capital(jobs: Sequence[Job], capital: float) -> list[Job]:
    """Each study gets its share as its budget, so that its own report shows what that buys."""
    findings = Findings()
    planners = {}
    for job in jobs:
        with findings.gathering():
            options = planning.read_options(open_study(job.path, **job.overrides))
            if options.actions.empty:
                findings.fault(_CAPITAL, f"is not split, because {job.name} has no upgrade or measure to buy.")
            planners[job.name] = planning.Planner(options)
    if len({planner.options.settings.currency for planner in planners.values()}) > 1:
        findings.fault(_CAPITAL, "needs the same currency in every study.")
    if bound := [name for name, planner in planners.items() if planner.options.settings.target_chance]:
        findings.fault(_CAPITAL, f"does not serve targets, but {listing(bound)} sets target_chance.")
    findings.raise_faults()
    shares = planning.share_capital(planners, capital).round(6)
    budgets = ({"upgrade_budget": float(share), "plan_budget": [float(share)]} for share in shares)
    return [replace(job, overrides={**job.overrides, **own}) for job, own in zip(jobs, budgets, strict=True)]


def capital_by_district(good: Sequence[Built]) -> pd.DataFrame:
    rows = {
        built.name: {"budget": built.summary["settings"]["upgrade_budget"], **built.summary["headlines"]}
        for built in good
        if built.summary
    }
    columns = ["budget", "plan_cost_saved_per_yr", "baseline_saidi_min", "plan_saidi_min"]
    return pd.DataFrame.from_dict(rows, orient="index").filter(columns).rename_axis("district")


def maintenance_by_district(fleet: pd.DataFrame) -> pd.DataFrame:
    return fleet.groupby("district")[["current_budget", "budget", "failure_rate_per_yr", "cost_per_yr"]].sum(
        min_count=1
    )


def share_maintenance(good: list[Built], budget: float, failed: list[str]) -> pd.DataFrame:
    table, findings = "tables/maintenance_feeders.csv", Findings()
    if lacking := [*failed, *(built.name for built in good if table not in built.files)]:
        findings.fault("--shared-budget", f"is not split, because {listing(lacking)} gave no maintenance curves.")
    settings = [built.summary["settings"] for built in good if built.summary]
    for name in ("currency", "objective"):
        if any(each[name] != settings[0][name] for each in settings):
            findings.fault("--shared-budget", f"needs the same {name} in every study.")
    findings.raise_faults()
    read = {built.name: pd.read_csv(io.BytesIO(built.files[table]), dtype=str, keep_default_na=False) for built in good}
    districts = {
        name: checked.frame for name, frame in read.items() if (checked := check_frame(frame, FEEDERS, findings))
    }
    return planning.share_budget(districts, budget, settings[0]["objective"])
