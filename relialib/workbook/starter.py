"""A study's first files, from a user's log. Every price and effect is left blank."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from relialib import records
from relialib.cost.pricing import read_pricing
from relialib.errors import require
from relialib.planning.measures import EVERY_CAUSE
from relialib.records.ledger.names import NOT_STATED, wording_key
from relialib.settings import Settings
from relialib.study import Study, open_study
from relialib.tables.catalog import LOG
from relialib.tables.catalog.maintenance import CAUSE_MAP
from relialib.tables.catalog.planning import MEASURES
from relialib.tables.files import stem_of
from relialib.tables.writing import write_csv

_TO_FILL_IN = ("customers", "currency", "price_year", "price_per_customer_h", "customer_mix", "plan_budget")
_MEASURE_COLUMNS = ["measure", "causes", "place", "kind", "effect", "effect_low", "effect_high", "storm_effect"]
_MEASURE_COLUMNS += ["capital", "cost_per_yr", "per", "life_yr"]


def write_starter(folder: Path, log: Path, settings: Mapping[str, Any]) -> Path:
    """Nothing is written unless the log can be read. Customers served may be left for later."""
    require(log.is_file(), str(log), "is not a file. Give the outage log's path.")
    study = open_study(log, **settings)
    require(set(study.places) == {LOG}, log.name, "is a whole study already. Copy it with --from.")
    causes = _causes(study)
    read_pricing(study)

    folder.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(log, folder / (LOG + log.name.removeprefix(stem_of(log.name))))
    rows = [(f"Work against {cause}", cause, "prevents") for cause in causes]
    rows = [*(rows or [("Fault prevention", EVERY_CAUSE, "prevents")]), ("Faster restoration", EVERY_CAUSE, "shortens")]
    measures = pd.DataFrame(rows, columns=["measure", "causes", "kind"]).assign(per="place")
    write_csv(measures.reindex(columns=_MEASURE_COLUMNS), folder / f"{MEASURES.name}.csv")
    if causes:
        write_csv(pd.DataFrame({"cause": causes, "activity": ""}), folder / f"{CAUSE_MAP.name}.csv")
    (folder / "study.yaml").write_text(_settings_text(study), encoding="utf-8")
    (folder / "README.md").write_text(_guide(), encoding="utf-8")
    return folder


def _causes(study: Study) -> list[str]:
    """Of the unplanned outages that count, the largest first."""
    if study.settings.customers:
        rows = records.read_history(study).faults
    else:
        rows = records.read_log(study).events.query("~planned & ~momentary")
    if "cause" not in rows:
        return []
    rows = rows[~rows["cause"].isin(["", NOT_STATED])]
    sizes = rows["customer_min"].fillna(1.0).groupby(rows["cause"]).sum().sort_values(ascending=False, kind="stable")
    return list(sizes.index[~sizes.index.map(wording_key).duplicated()])


def _settings_text(study: Study) -> str:
    given = {"format": 1, "title": study.name} | study.settings.model_dump(mode="json", exclude_unset=True)
    blanks = (f"\n# {Settings.model_fields[name].description}\n{name}:\n" for name in _TO_FILL_IN if name not in given)
    return yaml.safe_dump(given, allow_unicode=True, sort_keys=False) + "".join(blanks)


def _guide() -> str:
    columns = "".join(f"| `{column.name}` | {column.meaning} |\n" for column in MEASURES.columns)
    return (
        "# From this log to a plan\n\n"
        "1. `relialib run . --out results` gives the priorities, once `study.yaml` has the customers served.\n"
        "2. Set `currency`, and `price_per_customer_h` or `customer_mix`, to see what the outages cost.\n"
        "3. Fill in the rows of `measures.csv` that you could carry out, and set `plan_budget`, for a funded plan.\n"
        "   To have one measure act on several causes, list them, or give them its name in `cause_map.csv`.\n\n"
        f"| Column of `measures.csv` | Holds |\n|---|---|\n{columns}"
        "| `effect_low`, `effect_high` | The least and the most that the effect could be. |\n"
    )
