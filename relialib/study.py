"""A study: a folder of tables, one spreadsheet with a sheet for each table, or a lone outage log."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from relialib.errors import Fault, Findings, InputError, listing, nearest, suggestion
from relialib.examples import example_names, shipped
from relialib.settings import Settings, check_settings, parse_yaml
from relialib.tables import archives
from relialib.tables.catalog import LOG, SCHEMAS
from relialib.tables.catalog.feeder import DAMAGE_FUNCTIONS
from relialib.tables.catalog.imports import IMPORT_NOTES
from relialib.tables.catalog.maintenance import CAUSE_MAP
from relialib.tables.catalog.planning import MEASURES
from relialib.tables.catalog.records import CUSTOMERS_SERVED, LOG_COVERAGE, OLD_NAMES
from relialib.tables.checking import check_grid, header_row
from relialib.tables.dates import DateHints
from relialib.tables.encoding import decode
from relialib.tables.files import SETTINGS_FILES, SUFFIXES, read_files, stem_of
from relialib.tables.grid import Grid, key_of, text_of, tidy
from relialib.tables.schema import Schema, Table

__all__ = ["Study", "open_study"]

_NAMES = {name: name for name in (*SCHEMAS, LOG)} | {"outage_log": LOG, "log": LOG}
Place = Path | tuple[Path, ...] | list[Grid]  # a file, the files that are one log, or sheets already read
_LOG_PART = re.compile(r"(outages?|outage_log|log)_.+")
_BESIDE_A_LOG = {
    table.name
    for table in (CUSTOMERS_SERVED, LOG_COVERAGE, OLD_NAMES, MEASURES, CAUSE_MAP, DAMAGE_FUNCTIONS, IMPORT_NOTES)
}
# Studies were stored before these tables were known, and may hold other files with similar names.
_ADDED_SINCE_FORMAT_1 = {
    "coordinates",
    "local_supplies",
    LOG_COVERAGE.name,
    OLD_NAMES.name,
    MEASURES.name,
    IMPORT_NOTES.name,
}


@dataclass(frozen=True)
class Study:
    """Where a study's tables are, and its settings. A table is read when it is asked for."""

    path: Path
    settings: Settings
    places: Mapping[str, Place]
    files: tuple[Path, ...]
    notes: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.path.name if self.path.is_dir() else stem_of(self.path.name)

    @property
    def decimal(self) -> str | None:
        return {"point": ".", "comma": ",", None: None}[self.settings.decimal]

    def __contains__(self, table: str) -> bool:
        return table in self.places

    def grids(self, table: str) -> list[Grid]:
        place = self.places[table]
        if isinstance(place, list):
            return place
        return read_files([place] if isinstance(place, Path) else place, self.settings.encoding, self.path)

    def file_name(self, path: Path) -> str:
        """One of `files`, as a path from the study's folder."""
        return path.name if path == self.path else path.relative_to(self.path).as_posix()

    def table(self, schema: Schema, findings: Findings, *, required: bool = True) -> Table | None:
        """A checked table, or None if it is absent or unreadable. Faults go to `findings`."""
        if schema.name not in self:
            if required:
                columns = listing(column.name for column in schema.columns if column.required)
                findings.fault(self.path.name, f"has no table {schema.name}. Add one with the columns {columns}.")
            return None
        with findings.gathering():
            grid = _best_sheet(self.grids(schema.name), schema)
            hints = DateHints(self.settings.date_order, self.settings.calendar, serials=True)
            return check_grid(grid, schema, findings, self.decimal, hints)
        return None


StudyLike = Study | str | os.PathLike[str]


def open_study(study: StudyLike, **settings: Any) -> Study:
    """Open a study by its path, or an example by its name. `settings` override those stored with it."""
    findings = Findings()
    opened = inspect_study(study, settings, findings)
    findings.raise_faults()
    return opened


def inspect_study(study: StudyLike, overrides: Mapping[str, Any], findings: Findings) -> Study:
    """Open as much of a study as is sound, so that its tables can be checked even if a setting is wrong."""
    given = check_settings(overrides, "parameters", findings)
    if isinstance(study, Study):
        findings.notes += study.notes
        return Study(study.path, study.settings.model_copy(update=given), study.places, study.files, study.notes)
    path = locate(study)
    places: Mapping[str, Place]
    stored: dict[str, Any] = {}
    if path.is_dir():
        places, files = _in_folder(path, findings)
        for entry in sorted(path.iterdir()):
            if entry.name.lower() in SETTINGS_FILES:
                files.append(entry)
                with findings.gathering():
                    stored |= _yaml_settings(entry, findings)
    else:
        files, grids = [path], read_files([path], given.get("encoding"))
        sheets = [grid for grid in grids if grid.cells.size and (grid.separator is None or grid.file != path.name)]
        if any(key_of(grid.name) in (*SCHEMAS, "settings") and _is_ours(grid) for grid in sheets):
            places = _in_workbook(sheets, findings)
            for grid in sheets:
                stored |= _sheet_settings(grid, findings) if key_of(grid.name) == "settings" else {}
        else:
            places = {LOG: grids}
    opened = _without_namesakes(Study(path, Settings(**(stored | given)), places, tuple(files)), findings)
    if imported := opened.table(IMPORT_NOTES, findings, required=False):
        findings.notes += [f"{IMPORT_NOTES.name}: {note}" for note in imported.frame["note"] if note]
    return replace(opened, notes=tuple(findings.notes))


def _without_namesakes(study: Study, findings: Findings) -> Study:
    """A stored study may hold a file of its own under the name of a later table. It lacks that table's key column."""
    places = dict(study.places)
    for name in sorted(_ADDED_SINCE_FORMAT_1 & set(places) - _BESIDE_A_LOG):
        key = SCHEMAS[name].columns[0]
        with suppress(InputError):  # it is reported when the table is read
            grids = study.grids(name)
            if not any(header_row(grid, replace(SCHEMAS[name], columns=(key,)))[1] for grid in grids):
                findings.note(grids[0].source, f"not used, because it has no column {key.name}.")
                del places[name]
    return replace(study, places=places)


def locate(study: str | os.PathLike[str]) -> Path:
    path = Path(study).expanduser()
    if path.exists() and str(study):
        path = path.resolve()
        return path.parent if path.name.lower() in ("study.yaml", "study.yml") else path
    if str(study) in example_names():
        return shipped("data") / path
    examples = f"The examples are {listing(example_names(), 20)}.{suggestion(str(study), example_names())}"
    raise InputError(Fault(str(study), f"is not a file, a folder or an example. {examples}"))


def _is_ours(grid: Grid) -> bool:
    """A utility's log may well come with a sheet called Feeders; a study's sheet also has the right columns."""
    schema = SCHEMAS.get(key_of(grid.name))
    if schema is None:
        return any(key_of(cell) in Settings.model_fields for cell in grid.cells[:, :3].ravel())
    return header_row(grid, schema)[1] > sum(column.required for column in schema.columns) / 2


def _in_folder(folder: Path, findings: Findings) -> tuple[dict[str, Place], list[Path]]:
    def tables_in(folder: Path, pattern: str) -> list[Path]:
        found = (path for path in folder.glob(pattern) if path.is_file() and path.suffix.lower() in SUFFIXES)
        return sorted(path for path in found if all(part[0] not in ".~" for part in path.relative_to(folder).parts))

    entries = [(stem_of(path.name), path.name, [path]) for path in tables_in(folder, "*")]
    named = {_table_named(name) for name, _, _ in entries}
    for inner in sorted(
        path for path in folder.iterdir() if path.is_dir() and path.name[0] != "." and LOG not in named
    ):
        parts = tables_in(inner, "**/*") if _table_named(inner.name) == LOG or named <= {None, *_BESIDE_A_LOG} else []
        # Beside files of its own, a folder with no telling name is more likely to hold old copies or results.
        is_a_part = inner.name[:4].isdigit() or (
            None not in named and not any(_table_named(stem_of(p.name)) for p in parts)
        )
        if parts and (_table_named(inner.name) == LOG or is_a_part):
            entries.append((inner.name, inner.name, parts))
    found = _by_name(entries, findings)
    places: dict[str, Place] = {name: paths[0] if len(paths) == 1 else tuple(paths) for name, paths in found.items()}
    return places, [path for paths in found.values() for path in paths]


def _in_workbook(sheets: list[Grid], findings: Findings) -> dict[str, list[Grid]]:
    places = _by_name([(g.name, g.source, [g]) for g in sheets if key_of(g.name) != "settings"], findings)
    for name, grids in places.items():
        if name != LOG and grids[0].hidden:
            findings.note(grids[0].source, "is a hidden sheet, and is used.")
    return places


def _table_named(name: str) -> str | None:
    return _NAMES.get(key_of(re.sub(r"\.(csv|xlsx?)$", "", name, flags=re.IGNORECASE)))


def _by_name(entries: list[tuple[str, str, list[Any]]], findings: Findings) -> dict[str, list[Any]]:
    """The files or sheets of each table, from each entry's name, label and content."""
    places: dict[str, list[Any]] = {}
    labels: dict[str, str] = {}
    strangers = []
    for name, label, content in sorted(entries, key=lambda entry: _is_packed(entry[1])):
        table = _table_named(name)
        if table is None:
            strangers.append((name, label, content))
        elif table not in places:
            places[table], labels[table] = content, label
        elif _is_packed(label) and not _is_packed(labels[table]):
            findings.note(label, f"not used, because {labels[table]} holds the table {table}.")
        else:
            findings.fault(label, f"holds the table {table}, and so does {labels[table]}. Keep one.")
    # With no table called outages, the log is outages_2023 and the like; or, where nothing else is studied, the rest.
    only_a_log = set(places) <= _BESIDE_A_LOG
    absent = [table for table in (*SCHEMAS, LOG) if table not in places]
    for name, label, content in strangers:
        match = nearest(key_of(name), absent, 0.75)
        if LOG in absent and (_LOG_PART.fullmatch(key_of(name)) or (only_a_log and match in (None, LOG))):
            places.setdefault(LOG, []).extend(content)
        elif match in _ADDED_SINCE_FORMAT_1:
            findings.note(label, f"not used. If it is the table {match}, rename it.")
        elif match:  # passing over tie.csv would give a study without its ties, and numbers that look right
            findings.fault(label, f"is not the name of a table. Rename it {match}, or to something less similar.")
        else:
            findings.note(label, "not used, because no table has this name.")
    return places


def _is_packed(label: str) -> bool:
    return label.lower().endswith(archives.SUFFIXES)


def _best_sheet(grids: list[Grid], schema: Schema) -> Grid:
    grids = [grid for grid in grids if key_of(grid.name) == schema.name] or grids
    if len(grids) == 1:
        return grids[0]
    scores = [header_row(grid, schema)[1] for grid in grids]
    best = [grid for grid, score in zip(grids, scores, strict=True) if score == max(scores)]
    best = [grid for grid in best if not grid.hidden] or best
    if len(best) > 1 and max(scores):
        message = f"has the columns of {schema.name}, and so does {best[1].source}. Name the right sheet {schema.name}."
        raise InputError(Fault(best[0].source, message))
    return best[0]


def _yaml_settings(path: Path, findings: Findings) -> dict[str, Any]:
    text, _ = decode(path.read_bytes(), path.name)
    rows = {line.split(":")[0].strip("\"' "): number for number, line in enumerate(text.splitlines(), 1)}
    return check_settings(parse_yaml(text, path.name), path.name, findings, rows)


def _sheet_settings(grid: Grid, findings: Findings) -> dict[str, Any]:
    """A sheet with columns headed name and value, or else with a name in its first column and the value beside it."""
    values, rows, left, right = {}, {}, 0, 1
    for number, row in enumerate(grid.cells, 1):
        if {"name", "value"} <= set(keys := [key_of(cell) for cell in row]):
            left, right = keys.index("name"), keys.index("value")
        name, value = keys[left], tidy(text_of(row[right])) if len(row) > 1 else ""
        if name and value and name not in ("name", "setting"):
            if name in values:
                findings.fault(grid.source, f"{name} is set twice. Keep one.", number)
            values[name], rows[name] = value, number
    return check_settings(values, grid.source, findings, rows)
