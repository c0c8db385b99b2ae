"""What a notebook records for the report. It travels in the metadata of the notebook's outputs, as plain data."""

import base64
import hashlib
import json
import pickle
import platform
import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np
import pandas as pd

from relialib import __version__
from relialib.examples import shipped
from relialib.findings.parts import Action, Card, Doubt, Finding, Headlines, LogFacts, Point, Premise, Slider, Table
from relialib.study import Study

KEY = "relialib"  # in an output's metadata
_MOST_CELLS = 100_000  # of a table held in a notebook
_MOST_BYTES = 200_000_000  # that one unpacks to


@dataclass(frozen=True)
class Origin:
    """What a notebook was run on."""

    notebook: str
    study: str
    example: bool
    settings: dict[str, Any]
    inputs: dict[str, str]  # the SHA-256 of each file
    versions: dict[str, str]

    @classmethod
    def of(cls, study: Study, notebook: str = "") -> "Origin":
        inputs = {study.file_name(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in sorted(study.files)}
        versions = {"relialib": __version__, "python": platform.python_version()}
        versions |= {name: version(name) for name in ("numpy", "scipy", "pandas")}
        example = study.path.parent == shipped("data")
        return cls(notebook, study.name, example, study.settings.model_dump(mode="json"), inputs, versions)


@dataclass(frozen=True)
class Stored:
    """A table as a notebook holds it. `frame` has fewer rows than `total` if the whole was too large for that."""

    name: str | None
    frame: pd.DataFrame
    caption: str
    rows: int
    columns: list[str] | None
    total: int


@dataclass(frozen=True)
class Lead:
    """Marks the figure of its output as one that may head the brief."""


Entry = Origin | Stored | Lead | Action | Card | Doubt | Finding | Headlines | LogFacts | Point | Premise | Slider
_KINDS = {kind.__name__: kind for kind in Entry.__args__}


def stored(table: Table) -> Stored:
    frame = table.frame
    return Stored(table.name, frame, table.caption, table.rows, table.shown_columns, len(frame))


def pack(entry: Entry, spill: Path | None = None) -> dict[str, Any]:
    """A table too large for a notebook goes whole into the folder `spill`, if there is one."""
    kind = {"kind": type(entry).__name__}
    if not isinstance(entry, Stored):
        return kind | {"fields": json.dumps(asdict(entry), default=_plain)}  # as text, since it may hold NaN
    fields = {name: value for name, value in vars(entry).items() if name != "frame"}
    first = entry.frame.head(_MOST_CELLS // max(entry.frame.shape[1], 1))
    packed = kind | {"fields": json.dumps(fields), "frame": _pack_frame(first)}
    if spill and len(first) < entry.total:
        packed["file"] = uuid4().hex
        (spill / packed["file"]).write_bytes(pickle.dumps(entry.frame))
    return packed


def unpack(packed: Mapping[str, Any], spill: Path | None = None) -> Entry:
    """`spill` is given only for a notebook that this process has just run. Nothing else is ever unpickled."""
    fields = json.loads(packed["fields"])
    if spill and "file" in packed:
        fields["frame"] = pickle.loads((spill / packed["file"]).read_bytes())
    elif "frame" in packed:
        fields["frame"] = _unpack_frame(packed["frame"])
    entry: Entry = _KINDS[packed["kind"]](**fields)
    return entry


def _plain(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    return None if value is pd.NaT or value is pd.NA else str(value)


def _pack_frame(frame: pd.DataFrame) -> str:
    columns = [(name, str(values.dtype), values.tolist()) for name, values in frame.items()]
    return base64.b64encode(zlib.compress(json.dumps(columns, default=_plain).encode(), 1)).decode()


def _unpack_frame(text: str) -> pd.DataFrame:
    columns = json.loads(zlib.decompressobj().decompress(base64.b64decode(text), _MOST_BYTES))
    return pd.concat([_column(*column) for column in columns], axis=1) if columns else pd.DataFrame()


def _column(name: str, dtype: str, values: list[Any]) -> "pd.Series[Any]":
    column = pd.Series(values, name=name, dtype=object)
    if dtype.startswith("datetime64"):
        zone = dtype.partition(", ")[2].removesuffix("]")
        times = pd.to_datetime(column, format="ISO8601", utc=bool(zone))
        return times.dt.tz_convert(zone) if zone else times
    return column.astype(dtype) if dtype.lower().startswith(("int", "uint", "float", "bool")) else column


@dataclass
class Record:
    """What a notebook has recorded so far, for its own code to look at."""

    tables: dict[str, tuple[str, pd.DataFrame]] = field(default_factory=dict)
    headlines: dict[str, float] = field(default_factory=dict)
    cards: list[dict[str, str]] = field(default_factory=list)
    findings: list[dict[str, str]] = field(default_factory=list)
    doubts: list[dict[str, Any]] = field(default_factory=list)
    actions: list[dict[str, Any]] = field(default_factory=list)

    def add(self, entry: Entry) -> None:
        match entry:
            case Stored(name=str(name)):
                self.tables[name] = (entry.caption, entry.frame)
            case Headlines():
                self.headlines |= {name: float(value) for name, value in entry.values.items()}
            case Card() | Finding() | Doubt() | Action():
                getattr(self, f"{type(entry).__name__.lower()}s").append(asdict(entry))
