"""Failure data that stand in where a model has none."""

from typing import Any

OPENDSS_LINE = "opendss_line"  # its default of 0.1 faults, a fifth of them permanent, read as for each km
CREDIT = "the generic RBTS values (Allan, Billinton, Sjarief, Goel and So, 1991, as tabulated by Katithummarugs, 2000)"
# The source gives nothing for switches, regulators and reactors. They are links, which do not fail.
LINK = "link"
_COLUMNS = ("failure_rate_per_yr", "per", "repair_h", "switching_h", "replacement_h")
_ROWS = {
    "overhead_line": (0.065, "km", 5.0, 1.0, None),
    OPENDSS_LINE: (0.02, "km", 3.0, 1.0, None),
    "cable": (0.04, "km", 30.0, 3.0, None),
    "transformer": (0.015, "unit", 200.0, 1.0, 10.0),
    LINK: (0.0, "unit", 1.0, 1.0, None),
}
GENERIC: dict[str, dict[str, Any]] = {name: dict(zip(_COLUMNS, row, strict=True)) for name, row in _ROWS.items()}


def describe(kind: str) -> str:
    row = GENERIC[kind]
    work = f"replaced in {row['replacement_h']:g} h" if row["replacement_h"] else f"repaired in {row['repair_h']:g} h"
    source = " (OpenDSS's default, per km)" * (kind == OPENDSS_LINE)
    return f"{kind}{source} {row['failure_rate_per_yr']:g} faults a year per {row['per']}, {work}"
