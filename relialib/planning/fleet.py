"""One maintenance budget across many districts."""

from collections.abc import Mapping

import pandas as pd

from relialib import maintenance
from relialib.maintenance.feeders import Objective


def share_budget(districts: Mapping[str, pd.DataFrame], budget: float, objective: Objective = "cost") -> pd.DataFrame:
    """The optimum over all the districts' feeders together, by district and feeder. All must use one currency."""
    rows = pd.concat(districts, names=["district"]).reset_index("district").reset_index(drop=True)
    key = rows.groupby(["district", "feeder"], sort=False).ngroup().astype(str)
    plan = maintenance.allocate(rows.drop(columns="district").assign(feeder=key), budget, objective).feeders
    labels = rows[["district", "feeder", *(["activity"] if plan.index.nlevels > 1 else [])]]
    return plan.set_axis(pd.MultiIndex.from_frame(labels.fillna("")))
