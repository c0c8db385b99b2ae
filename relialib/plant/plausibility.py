"""Indices that cannot be, which are refused, and inputs that are far from any real plant's, which are noted."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from relialib.errors import Fault, InputError, listing, quote
from relialib.indices import FAR, HOURS_PER_YEAR
from relialib.labels import number
from relialib.plant.branches import Branches
from relialib.plant.design import Design

# The most that is passed without a word. A weak grid can fail every few days, and a large transformer take months.
_MOST = {
    "failure_rate_per_yr": 100.0,
    "repair_h": 4400.0,
    "outage_h_per_yr": 876.0,
    "length_km": 150.0,
    "average_kw": 500_000.0,
}
_ADVICE = "Check the units: rates are a year, lengths in km and times in hours."
_NAMED = 3


def _outages(design: Design) -> pd.DataFrame:
    """By component and common cause: its own rate, time and yearly hours out, with its type's `stated` rate."""
    components = design.components.values()
    types = design.types.loc[[each.type for each in components]].reset_index().set_axis(list(design.components))
    own = types.assign(size=[each.size for each in components], length_km=lambda t: t["size"].where(t["per"] == "km"))
    causes = design.common_causes.assign(type=design.common_causes.index, size=1.0)
    table = pd.concat([own, causes]) if len(causes) else own
    table = table.assign(stated=table["failure_rate_per_yr"], failure_rate_per_yr=lambda t: t["stated"] * t["size"])
    planned_h = (table["maintenance_per_yr"] * table["maintenance_h"]).fillna(0.0)
    return table.assign(outage_h_per_yr=table["failure_rate_per_yr"] * table["repair_h"] + planned_h)


def _told(name: object, row: pd.Series) -> str:
    length = f" per km, on {number(row['length_km'])} km" * bool(row["length_km"] > 0)
    told = f"{quote(name)} (type {quote(row['type'])}) fails {number(row['stated'])} times a year{length}"
    work = f", and is maintained {number(row['maintenance_per_yr'])} times for {number(row['maintenance_h'])} h"
    return f"{told}, for {number(row['repair_h'])} h" + work * bool(row["maintenance_per_yr"] > 0)


def require_possible_components(design: Design) -> None:
    """Refuse a component that is out for more than the year: its chance of working would be negative."""
    table = _outages(design).sort_values("outage_h_per_yr", ascending=False, kind="stable")
    beyond = table[table["outage_h_per_yr"] > HOURS_PER_YEAR].drop_duplicates("type")
    if len(beyond):
        raise InputError(
            Fault(
                "common_causes" if name in design.common_causes.index else "plant_types",
                f"{_told(name, row)}. That is {number(row['outage_h_per_yr'])} h out, and a year has"
                f" {HOURS_PER_YEAR:,.0f}. {_ADVICE}",
            )
            for name, row in beyond.iterrows()
        )


def require_possible_loads(design: Design, branches: Branches) -> None:
    """Refuse a load point that is out for more than the year, and name the components in its largest cuts."""
    by_branch = branches.rate * branches.hours
    outage_h = branches.reaches @ by_branch
    worst = int(np.argmax(outage_h))
    if outage_h[worst] <= HOURS_PER_YEAR:
        return
    own = branches.reaches[[worst]].indices
    largest = own[np.argsort(-by_branch[own], kind="stable")[:_NAMED]]
    table = _outages(design)
    names = dict.fromkeys(name for branch in largest for name in branches.origins[branch])
    message = (
        f"in design {design.name}, load point {quote(design.loads.index[worst])} would be out for"
        f" {number(outage_h[worst])} h a year, and a year has {HOURS_PER_YEAR:,.0f}."
        f" Most comes from these: {'; '.join(_told(name, table.loc[name]) for name in names)}. {_ADVICE}"
    )
    raise InputError(Fault("plant_types", message))


def unlikely(design: Design) -> Iterator[str]:
    """Notes on the inputs that are far from those of real plants."""
    outages = _outages(design)
    for column, most in _MOST.items():
        if column == "average_kw":
            table, values = "plant_loads", design.loads[column]
        elif column == "length_km":
            table, values = "components", outages[column]
        else:
            table, values = "plant_types", outages.groupby("type")[column].max()
        if len(far := values[values > most].sort_values(ascending=False, kind="stable")):
            named = listing((f"{quote(name)} ({number(value)})" for name, value in far.items()), _NAMED)
            yield f"{table}: {column} is over {number(most)} for {named}, {FAR}. Check its unit."
