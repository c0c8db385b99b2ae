"""What one event on a feeder costs its customers."""

import numpy as np
import pandas as pd

from relialib.cost.damage import check_damage_functions
from relialib.cost.methods import sectors_of
from relialib.errors import Findings
from relialib.indices import ratio
from relialib.maintenance.published import rules_of
from relialib.study import Study, StudyLike, open_study
from relialib.tables.catalog.maintenance import DURATION_MIX, FEEDER_LOADS, FEEDERS
from relialib.tables.schema import Table


def cost_per_event(study: StudyLike, convention: str | None = None) -> pd.DataFrame:
    """By feeder: sum over sectors of peak load x mean damage per kW, times the share of customers that an event hits.

    The mean is over the feeder's own rows of duration_mix, or else the rows that name no feeder, or else its
    restoration_min alone.
    """
    findings = Findings()
    opened = open_study(study, convention=convention)
    feeders = opened.table(FEEDERS, findings)
    priced = None if feeders is None else check_event_costs(opened, feeders, findings)
    findings.raise_faults()
    assert priced is not None
    return priced


def check_event_costs(
    study: Study, feeders: Table, findings: Findings, other_loads: pd.DataFrame | None = None
) -> pd.DataFrame | None:
    functions = check_damage_functions(study, findings)
    loads = study.table(FEEDER_LOADS, findings)
    mix = study.table(DURATION_MIX, findings, required=False)
    for table in filter(None, (loads, mix)):
        table.refer("feeder", feeders.frame["feeder"], "in feeders")
    if loads is not None and functions:
        loads.refer("sector", functions, "in damage_functions")
    if mix is not None:
        empty = mix.frame.groupby("feeder")["events"].transform("sum") == 0
        mix.reject(empty, "events", "the mix that this row belongs to has no events.")
    if findings.faults or loads is None:
        return None
    mixes = {} if mix is None else {name: rows for name, rows in mix.frame.groupby("feeder")}  # noqa: C416
    by_name = feeders.frame.drop_duplicates("feeder").set_index("feeder")
    rules = rules_of(study.settings.convention)
    whole: dict[str, float] = {}
    beyond = False
    load_kw = loads.frame.set_index(["feeder", "sector"])["peak_kw"]
    if other_loads is not None:
        known = other_loads[other_loads["feeder"].isin(by_name.index)]
        load_kw = known.groupby(["feeder", sectors_of(known, functions)])["kw"].sum()
    for (name, sector), kw in load_kw.items():
        rows = mixes.get(name, mixes.get(""))
        minutes = [by_name.at[name, "restoration_min"]] if rows is None else rows["duration_min"]
        events = [1] if rows is None else rows["events"]
        unit_cost = rules.unit_cost(float(np.average(functions[sector](minutes), weights=events)))
        beyond |= max(minutes) > functions[sector].duration_min[-1]
        whole[name] = whole.get(name, 0.0) + kw * unit_cost
    if beyond:
        findings.note("damage_functions", "some events last longer than the table goes, so their cost is extrapolated.")
    priced = by_name[by_name.index.isin(whole)]
    table = pd.DataFrame({"whole_feeder_cost": priced.index.map(whole).to_numpy(float)}, priced.index)
    table["share_interrupted"] = np.nan_to_num(ratio(priced["customers_per_event"], priced["customers"]))
    return table.assign(cost_per_event=table["whole_feeder_cost"] * table["share_interrupted"])
