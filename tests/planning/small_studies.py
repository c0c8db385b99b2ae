"""Studies small enough for their plans to be worked by hand."""

import numpy as np
import pandas as pd
import yaml

from relialib import planning
from relialib.study import open_study
from tests.lone_logs import rows_of, write_log

LINE = {"type": "line", "failure_rate_per_yr": 1, "per": "km", "repair_h": 4, "switching_h": 1}


def write_study(folder, settings, **tables):
    """Each table is a list of rows. An empty one is left out."""
    folder.mkdir(exist_ok=True)
    for name, rows in tables.items():
        if len(rows):
            pd.DataFrame(rows).to_csv(folder / f"{name}.csv", index=False)
    (folder / "study.yaml").write_text(yaml.safe_dump(settings))
    return folder


def section(name, start, end, km, feeder):
    return {"section": name, "from_node": start, "to_node": end, "type": "line", "length_km": km, "feeder": feeder}


def load(node):
    return {"load_point": node, "node": node, "customers": 100, "average_kw": 50}


def cover(line, cost, running=0, life_yr=10):
    named = {"candidate": f"cover {line}", "kind": "covered_conductor", "section": line}
    return named | {"cost": cost, "cost_per_yr": running, "life_yr": life_yr}


def curve(feeder, current=100, halving=100):
    """The feeder's faults halve with each `halving` of money."""
    shape = {"a_per_yr": 2 ** (current / halving), "b_yr_per_money": np.log(2) / halving, "nonpreventable_per_yr": 0}
    event = {"customers": 100, "customers_per_event": 100, "restoration_min": 240, "cost_per_event": 1}
    return {"feeder": feeder, "current_budget": current} | shape | event


def lines(folder, km, candidates=(), *, priced=True, **tables):
    """Feeders of one line and 100 customers. A km has one fault a year, of four hours, which costs 4,000.

    Covering a line halves its faults. There is no interest, so capital costs its share of each year of its life.
    """
    usual = {
        "sources": [{"node": f"{name}0"} for name in km],
        "sections": [section(name, f"{name}0", f"{name}1", length, name) for name, length in km.items()],
        "component_types": [LINE],
        "load_points": [load(f"{name}1") for name in km],
        "upgrade_prices": [{"kind": "covered_conductor", "cost": 1, "rate_factor": 0.5}] * bool(candidates),
        "upgrade_candidates": candidates,
    }
    return write_study(
        folder, {"discount_rate": 0} | ({"price_per_customer_h": 10} if priced else {}), **usual | tables
    )


def logged(folder, measures, *more_rows):
    """Two feeders of 1,000 customers. On each, trees take 2,000 customer-hours a year at 10 each, and so do birds."""
    served = [{"feeder": name, "customers": 1000} for name in "AB"]
    write_study(folder, {"discount_rate": 0, "price_per_customer_h": 10}, measures=measures, customers_served=served)
    parts = [rows_of(name, 20, cause=cause) for name in "AB" for cause in ("Tree", "Bird")]
    days = [pd.Timedelta(days=2 * number) for number in range(4)]
    spread = [rows.assign(start=rows["start"] + by, end=rows["end"] + by) for rows, by in zip(parts, days, strict=True)]
    write_log(folder, *spread, *more_rows)
    return folder


def planner_of(study, **settings):
    return planning.Planner(planning.read_options(open_study(study, **settings)))


def names(plan):
    return plan.actions["action"].tolist()


def by_action(plan, column):
    return plan.actions.set_index("action")[column].to_dict()
