"""A spending plan arranged for those who carry it out: by feeder, and then by year."""

import re
from typing import Any

import pandas as pd

from relialib.labels import count

_FIRST = ["feeder", "year", "step", "action", "needs"]
_AMOUNTS = ["capital", "cost_per_yr", "saidi_saved_min", "cost_saved_per_yr"]  # no other column adds up


def is_plan(table: pd.DataFrame) -> bool:
    """A user's own notebook may keep another table under that name."""
    return {*_FIRST, *_AMOUNTS} - {"step"} <= set(table)


def work_list(plan: pd.DataFrame) -> pd.DataFrame:
    """One row an action, so a tie is listed once, under its pair of feeders. `step` is its place in the plan."""
    rows = plan.assign(step=range(1, len(plan) + 1), **{name: pd.to_numeric(plan[name]) for name in _AMOUNTS})
    keys = list(zip(map(_feeder_order, rows["feeder"]), rows["year"], strict=True))
    rows = rows.iloc[sorted(range(len(rows)), key=keys.__getitem__)]
    figures = dict.fromkeys([*_AMOUNTS, *rows.columns.drop(_FIRST)])
    return rows[[*_FIRST, *(name for name in figures if rows[name].notna().any())]]


def yearly_totals(rows: pd.DataFrame) -> pd.DataFrame:
    """The sums of each year's actions and of all, in the columns of the work list."""
    groups = {f"Total of year {year:g}": actions for year, actions in rows.groupby("year")} | {
        "Total of all years": rows
    }
    amounts = [name for name in _AMOUNTS if name in rows]
    sums = [
        {"action": f"{title} ({count(len(actions), 'action')})", **actions[amounts].sum(min_count=1)}
        for title, actions in groups.items()
    ]
    return pd.DataFrame(sums, columns=rows.columns)


def _feeder_order(feeder: Any) -> tuple[bool, list[str | int], str]:
    """F2 comes before F10, and work on no one feeder comes last."""
    name = "" if pd.isna(feeder) else str(feeder)
    pieces = re.split(r"([0-9]{1,18})", name.casefold())
    return not name, [int(piece) if place % 2 else piece for place, piece in enumerate(pieces)], name
