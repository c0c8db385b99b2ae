"""A study of many copies of the synthetic district, side by side."""

import io
from pathlib import Path

import pandas as pd
import yaml

from relialib.study import locate

_NAMES = {"feeder", "Feeder", "section", "device", "Protective Device", "tie", "load_point", "candidate", "Incident No"}


def write_copies(folder: Path, copies: int, *, log: bool = True) -> Path:
    """With so many times the budget. Without the log, it has no survey either."""
    folder.mkdir(parents=True, exist_ok=True)
    district = locate("district")
    for path in district.glob("*.csv"):
        if log or path.stem not in (
            "outages",
            "customers_served",
            "survey",
            "budgets",
            "exposure",
            "cause_map",
            "feeder_facts",
        ):
            text = path.read_text()
            lines = text[text.index("Incident No") :] if path.stem == "outages" else text
            table = pd.read_csv(io.StringIO(lines), dtype=str, keep_default_na=False)
            named = [name for name in table if name in _NAMES or name.endswith("node")]
            tagged = (
                table.assign(**{name: (f"C{copy}" + table[name]).where(table[name] != "", "") for name in named})
                for copy in range(copies if named else 1)
            )
            pd.concat(tagged).to_csv(folder / path.name, index=False)
    settings = yaml.safe_load((district / "study.yaml").read_text())
    settings |= {"upgrade_budget": copies * settings["upgrade_budget"], "repair_law": "exponential"}
    (folder / "study.yaml").write_text(yaml.safe_dump(settings))
    return folder
