"""Failure data for an imported case: the user's, matched by name, and generic data for the rest."""

import os
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from relialib.adequacy.units import with_rates
from relialib.errors import Findings, InputError, listing, quote
from relialib.indices import HOURS_PER_YEAR
from relialib.tables.catalog.adequacy import OUTAGE_DATA
from relialib.tables.checking import check_frame, check_grid, empty_table
from relialib.tables.files import read_files
from relialib.tables.schema import Table

OutageData: TypeAlias = pd.DataFrame | str | os.PathLike[str]

# IEEE Reliability Test System, IEEE Trans. Power Apparatus and Systems 98(6), 1979, as in the example ieee-rts-79.
GENERIC_UNITS = {  # MW: mean hours to failure and to repair
    12: (2940, 60),
    20: (450, 50),
    50: (1980, 20),
    76: (1960, 40),
    100: (1200, 50),
    155: (960, 40),
    197: (950, 50),
    350: (1150, 100),
    400: (1100, 150),
}
GENERIC_BRANCHES = {"line": (0.38, 11), "transformer": (0.02, 768)}  # its medians: failures a year, hours to repair
_RATES = ["failure_rate_per_yr", "repair_rate_per_yr", "forced_outage_rate"]
_NO_ROW = -1


def with_outage_data(
    used: Mapping[str, pd.DataFrame],
    whole: Mapping[str, pd.DataFrame],
    outage_data: OutageData | None,
    source: str,
    notes: list[str],
) -> dict[str, pd.DataFrame]:
    """Each unit or branch in use takes the row that names it, or else the row with a blank name, or else generic data.

    Names are looked for in the whole case. A row that nothing in use takes may hold anything.
    """
    findings = Findings()
    data = _read(outage_data, findings)
    given = with_rates(data)[_RATES]
    taken = {element: _rows(whole[element], element, data, source)[frame.index] for element, frame in used.items()}
    spare = set(data.rows) - {row for rows in taken.values() for row in rows}
    if faults := [fault for fault in findings.faults if fault.row not in spare or fault.column in ("element", "name")]:
        raise InputError(faults)
    notes += findings.notes
    if len(idle := data.frame.loc[sorted(spare)].query("name != ''")):
        names = listing(idle["element"] + " " + idle["name"], 30)
        notes.append(f"{data.source}: rows not used, since the study leaves out what they name: {names}.")
    filled = {}
    for element, frame in used.items():
        rows = taken[element]
        lacking = rows == _NO_ROW
        values = given.reindex(rows).to_numpy(float, copy=True)
        values[lacking, :2] = np.reshape([_generic(row) for row in frame[lacking].to_dict("records")], (-1, 2))
        filled[element] = frame.assign(**dict(zip(_RATES, values.T, strict=True)))
        ideal = frame["equipment"].isin(["ideal", "internal"])
        if len(generic := frame[element][lacking & ~ideal]):
            which = f"every {element}" if len(generic) == len(frame) else f"{element} {listing(generic)}"
            notes.append(f"Generic failure data of the IEEE Reliability Test System (1979) stand in for {which}.")
        if len(perfect := frame[element][lacking & (frame["equipment"] == "ideal")]):
            notes.append(f"With no failure data, {element} {listing(perfect)} is taken never to fail.")
    return filled


def _read(outage_data: OutageData | None, findings: Findings) -> Table:
    if outage_data is None:
        return empty_table(OUTAGE_DATA, findings)
    if isinstance(outage_data, pd.DataFrame):
        data = check_frame(outage_data, OUTAGE_DATA, findings)
    else:
        data = check_grid(read_files([Path(outage_data)])[0], OUTAGE_DATA, findings)
    if data is None:
        raise InputError(findings.faults)
    return data


def _rows(frame: pd.DataFrame, element: str, data: Table, source: str) -> "pd.Series[int]":
    """The row of `data` for each of the case's units or branches. Circuits of one element share their first name."""
    known = defaultdict(list)
    for index, names in frame["names"].items():
        for name in set(names):
            known[name].append(index)
    own = data.frame["name"][data.frame["element"] == element]
    rows = pd.Series(_NO_ROW, frame.index)
    for row, name in own[own != ""].items():
        meant = sorted({names[0] for names in frame["names"][known[name]]})
        if not meant:
            data.fault(row, "name", f"{quote(name)} is not a {element} of {source}.")
        elif len(meant) > 1:
            data.fault(row, "name", f"{quote(name)} could be {listing(meant)} of {source}. Write one of those.")
        elif (earlier := rows[known[name]].max()) != _NO_ROW:
            data.fault(row, "name", f"{quote(name)} is the {element} of row {earlier}. Keep one.")
        else:
            rows[known[name]] = row
    default = next(iter(own.index[own == ""]), _NO_ROW)
    return rows.mask(rows == _NO_ROW, default).mask(frame["equipment"] == "internal", _NO_ROW)


def _generic(element: Mapping[str, Any]) -> tuple[float, float]:
    """Yearly failure and repair rates: a unit's are those of the nearest size."""
    equipment = element["equipment"]
    if equipment == "unit":
        size = min(GENERIC_UNITS, key=lambda size: abs(np.log(element["capacity_mw"] / size)))
        mttf_h, mttr_h = GENERIC_UNITS[size]
        return HOURS_PER_YEAR / mttf_h, HOURS_PER_YEAR / mttr_h
    failure_per_yr, repair_h = GENERIC_BRANCHES.get(equipment, (0.0, HOURS_PER_YEAR))
    return failure_per_yr, HOURS_PER_YEAR / repair_h
