"""Tables to CSV that a spreadsheet opens safely and that this library reads back unchanged."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd
import yaml

from relialib.errors import Fault, InputError
from relialib.tables.catalog import SCHEMAS
from relialib.tables.catalog.imports import IMPORT_NOTES
from relialib.tables.grid import FORMULA_STARTS


def inert(value: object) -> object:
    """A spreadsheet would run text that starts like a formula. An apostrophe keeps it text; reading drops it again."""
    return f"'{value}" if isinstance(value, str) and value.startswith(FORMULA_STARTS) else value


def write_csv(frame: pd.DataFrame, path: Path | BinaryIO) -> None:
    safe = frame.rename(columns=inert)
    for name in safe.select_dtypes(exclude=["number", "bool", "datetime", "datetimetz"]):
        safe[name] = safe[name].astype(object).map(inert)
    # Without the byte-order mark, Excel reads Thai and accented names in the wrong code page.
    safe.to_csv(path, index=False, encoding="utf-8-sig", lineterminator="\n")


def require_new(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(Fault(str(folder), "already exists and is not empty. Choose a new folder."))


def write_study(
    folder: Path, frames: Mapping[str, pd.DataFrame], settings: Mapping[str, Any], notes: Iterable[str] = ()
) -> Path:
    """A new study folder, without the optional columns that hold nothing but their defaults.

    The notes go into its README and the table import_notes, except that reading makes its notes on `frames` anew.
    """
    require_new(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for name, frame in frames.items():
        blank = frame.isna() | (frame == "")
        idle = [
            column.name
            for column in SCHEMAS[name].all_columns
            if not column.required
            and column.name in frame
            and (blank[column.name] | (frame[column.name] == column.default)).all()
        ]
        write_csv(frame.drop(columns=idle), folder / f"{name}.csv")
    text = yaml.safe_dump({"format": 1, **settings}, allow_unicode=True, sort_keys=False)
    (folder / "study.yaml").write_text(text, encoding="utf-8")
    notes = [note.removeprefix(f"{IMPORT_NOTES.name}: ") for note in notes]
    on_frames = tuple(name + end for name in frames for end in (": ", ", row ", ", column ", ".csv"))
    if lasting := [note for note in notes if not note.startswith(on_frames)]:
        write_csv(pd.DataFrame({"note": lasting}), folder / f"{IMPORT_NOTES.name}.csv")
    if notes:
        (folder / "README.md").write_text(
            "# Assumed or left out\n\n" + "".join(f"- {note}\n" for note in notes), encoding="utf-8"
        )
    return folder
