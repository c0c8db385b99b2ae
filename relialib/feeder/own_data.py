"""Sections that carry their own failure data. Each gets a component type of its own, so engines know only types."""

from dataclasses import replace

import numpy as np
import pandas as pd

from relialib.tables.catalog.feeder import COMPONENT_TYPES
from relialib.tables.schema import Table

OWN = ("failure_rate_per_yr", "repair_h", "switching_h")
_ENDS = ("", "_low", "_high")


def with_own_types(sections: Table, types: Table) -> tuple[Table, Table]:
    """The type "<type> [<section>]" has the section's own numbers, and its type's for the rest.

    A number's range scales with it. The tables come back with those types in place of the sections' own columns.
    """
    untyped = sections.columns["type"] == ""
    given = ~np.isnan(np.array([sections.columns[name] for name in OWN], float))
    for name, has in zip(OWN, given, strict=True):
        lacking = untyped & ~has & (given.any(axis=0) | (name == OWN[0]))
        column, advice = (name, "Give it, or a type.") if given.any() else ("type", "Give a type, or failure data.")
        sections.reject(lacking, column, f"is blank. {advice}")
    others = {name: values for name, values in sections.columns.items() if name not in OWN}
    if not given.any():
        return replace(sections, columns=others), types
    known = types.frame.drop_duplicates("type").set_index("type", drop=False)
    rows = sections.frame[given.any(axis=0) & (untyped | np.isin(sections.columns["type"], known.index))]

    defaults = {each.name: each.default for each in COMPONENT_TYPES.columns if each.default is not None}
    new = known.reindex(rows["type"]).set_axis(rows.index).fillna({**defaults, "repair_law": "", "per": "km"})
    measured = (new["per"] == "km") & ((rows["length_km"] > 0) | (rows["type"] != "") & rows[OWN[0]].isna())
    units = rows["length_km"].where(measured, 1.0)
    # Its other rates stay as they were for the whole section, even where it no longer fails per km.
    for name in new.filter(regex="^(temporary|planned)_rate"):
        new[name] *= rows["length_km"].fillna(0.0).where((new["per"] == "km") & ~measured, 1.0)
    for name, values in rows[list(OWN)].assign(**{OWN[0]: rows[OWN[0]] / units}).items():
        factor = (values / new[name]).replace(np.inf, np.nan)
        for end in _ENDS[1:]:
            new[f"{name}{end}"] = new[f"{name}{end}"].where(values.isna(), new[f"{name}{end}"] * factor)
        new[name] = values.fillna(new[name])
    new.loc[rows["repair_h"].notna(), [f"replacement_h{end}" for end in _ENDS]] = np.nan
    new["per"] = np.where(measured, "km", "unit")
    new["type"] = (rows["type"] + " [" + rows["section"] + "]").str.lstrip()

    columns = {name: np.append(old, new[name].to_numpy(old.dtype)) for name, old in types.columns.items()}
    numbers = types.rows.max(initial=1) + 1 + np.arange(len(new))
    of_section = pd.Series(sections.columns["type"], sections.rows, object, copy=True)
    of_section[rows.index] = new["type"]
    typed = replace(sections, columns=others | {"type": of_section.to_numpy()})
    return typed, replace(types, columns=columns, rows=np.append(types.rows, numbers))
