"""Executed notebooks in; everything that a study's folder holds out, as bytes by file name."""

import datetime as dt
import hashlib
import io
import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd

from relialib.errors import Findings, listing, require
from relialib.findings import notes as doubts_from
from relialib.findings.parts import Action, Card, Doubt, Finding, Headlines, LogFacts, Point
from relialib.findings.summary import digest
from relialib.tables.writing import write_csv
from relialib.workbook import report
from relialib.workbook.catalog import NOTEBOOKS
from relialib.workbook.changes import changes_since
from relialib.workbook.chapters import LEAD_NOTEBOOK, Chapter, origin_of, read_chapter
from relialib.workbook.copies import read_notebook
from relialib.workbook.execution import Executed
from relialib.workbook.names import safe_name
from relialib.workbook.output import SUMMARY
from relialib.workbook.record import Entry, Origin, Stored
from relialib.workbook.spreadsheet import results_workbook

# These change what several notebooks work on. Set in one alone, they part it from the others.
_SHARED = (
    *("customers", "columns", "period_", "include_", "exclude_", "momentary_", "year_start", "calibrate"),
    *(
        "restoration",
        "capacity_load",
        "load_shedding",
        "interpolation",
        "convention",
        "peak_mw",
        "growth",
        "horizon_yr",
    ),
)
_TARGETS = ("saifi_target", "saidi_target_min")
_GRAVE = 0.5  # the weight from which a doubt is on the index page too
_PARTS_OF_A_PLAN = ("07_maintenance_budget", "08_network_upgrades")


@dataclass(frozen=True)
class Built:
    name: str
    files: dict[str, bytes] = field(default_factory=dict)  # after a failure, only the notebook that failed
    summary: dict[str, Any] | None = None
    error: str = ""
    bad_input: bool = False


def from_papermill(paths: Sequence[Path]) -> Built:
    """From notebooks that have been run elsewhere. Nothing in them is run again."""
    findings, runs = Findings(), {}
    for path in paths:
        require(path.is_file(), str(path), "is not a file. Give the notebooks that papermill wrote.")
        notebook = read_notebook(path)
        code = [cell for cell in notebook.cells if cell.cell_type == "code" and cell.source.strip()]
        failed = [cell for cell in code if "raises-exception" not in cell.metadata.get("tags", ())]
        if any(output.output_type == "error" for cell in failed for output in cell.outputs):
            findings.fault(path.name, "stopped at an error, so its results are not whole.")
        elif any(cell.execution_count is None for cell in code):
            findings.fault(path.name, "has not been run to its end. Run it with papermill first.")
        origin = origin_of(notebook)
        name = origin.notebook if origin and origin.notebook not in runs else path.stem
        if name in runs:
            findings.fault(path.name, "has the name of another of the notebooks. Rename one.")
        runs[name] = Executed(safe_name(name), notebook, hashlib.sha256(path.read_bytes()).hexdigest())
    findings.raise_faults()
    ordered = sorted(runs.values(), key=lambda run: run.name)
    unknown = Origin("", paths[0].stem, False, {}, {}, {})
    first = next(filter(None, (origin_of(run.notebook) for run in ordered)), unknown)
    kinds = dict.fromkeys((run.name for run in ordered), "run elsewhere")
    return assemble(safe_name(first.study), ordered, first, kinds)


def chapter_of(run: Executed, number: int, origin: Origin, spill: Path | None = None) -> Chapter:
    settings = origin.settings
    asides = settings.get("asides")
    if asides is None:
        asides = origin.example or settings.get("convention") == "published"
    return read_chapter(run.name, f"n{number}", run.notebook, settings.get("currency", ""), asides, spill)


def assemble(
    name: str,
    runs: Sequence[Executed],
    origin: Origin,
    kinds: Mapping[str, str],
    notes: Sequence[str] = (),
    remarks: Sequence[str] = (),
    log: LogFacts | None = None,
    previous: Mapping[str, Any] | None = None,
    read: Sequence[Chapter] = (),
) -> Built:
    """`kinds` says whose each notebook is. `notes` are on the data, and `remarks` on which notebooks ran.

    `read` has the runs' chapters, if they have been read already.
    """
    settings = origin.settings
    chapters = list(read) or [chapter_of(run, number, origin) for number, run in enumerate(runs, 1)]
    own_settings = _own_settings(chapters, origin)
    leading = _without_variants(chapters)
    tables, headlines = _gathered(chapters, leading)
    about: list[tuple[Entry, str]] = [
        (doubt, "about") for doubt in _other_doubts(chapters, leading, own_settings, settings)
    ]
    about += [(doubts_from.doubt(note), "about") for note in notes]
    entries = [*(_advice_kept(chapter, leading) for chapter in leading), about]
    summed = digest([[entry for entry, _ in each] for each in entries])
    summary = {
        "format": 1,
        "study": name,
        "title": settings.get("title") or origin.study,
        "created": dt.datetime.now(dt.UTC).isoformat(timespec="seconds"),
        "notebooks": [run.name for run in runs],
        "notebook_sources": {run.name: {"source": kinds[run.name], "sha256": run.sha256} for run in runs},
        "notebook_settings": own_settings,
        "remarks": list(remarks),
        "headlines": {key: value if math.isfinite(value) else None for key, value in headlines.items()},
        "findings": [finding.text for chapter in leading for finding in chapter.all(Finding)],
        "doubts": [doubt.text for doubt in summed.doubts],
        "grave_doubts": [doubt.text for doubt in summed.doubts if doubt.weight >= _GRAVE],
        "actions": [{"action": each.text, "cost": each.cost, "benefit": each.benefit} for each in summed.actions],
        "settings": settings,
        "inputs": origin.inputs,
        "versions": origin.versions or {"relialib": ""},
    }
    if log := next((facts for chapter in leading for facts in chapter.all(LogFacts)), log):
        summary["log"] = asdict(log)
    if previous is not None:
        summary["changes"] = changes_since(previous, summary)
    files = {f"notebooks/{run.name}.ipynb": nbformat.writes(run.notebook).encode() for run in runs}
    for key, (_, frame) in tables.items():
        write_csv(frame, text := io.BytesIO())
        files[f"tables/{key}.csv"] = text.getvalue()
    files["results.xlsx"] = results_workbook(tables, summary)
    anchors = {id(entry): anchor for each in entries for entry, anchor in each}
    files["report.html"] = report.study_report(summary, chapters, summed, anchors).encode()
    files["brief.html"] = report.brief(summary, leading, summed).encode()
    summary["files"] = sorted([*files, SUMMARY])
    files[SUMMARY] = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False).encode()
    return Built(name, files, summary)


def _advice_kept(chapter: Chapter, chapters: Sequence[Chapter]) -> list[tuple[Entry, str]]:
    """A joint plan takes the place of the advice on maintenance alone and on upgrades alone."""
    plans = (table.name == "plan" for each in chapters if each.name == LEAD_NOTEBOOK for table in each.all(Stored))
    if chapter.name not in _PARTS_OF_A_PLAN or not any(plans):
        return chapter.entries
    return [pair for pair in chapter.entries if not isinstance(pair[0], Action | Card | Point)]


def _own_settings(chapters: Sequence[Chapter], origin: Origin) -> dict[str, dict[str, Any]]:
    """What each notebook sets that the study does not. One that opened other data is refused."""
    findings = Findings()
    differing: dict[str, dict[str, Any]] = {}
    for chapter in chapters:
        for opened in chapter.all(Origin)[:1]:
            if opened.inputs != origin.inputs:
                files = [
                    name for name, sha in (origin.inputs | opened.inputs).items() if sha != origin.inputs.get(name)
                ]
                what = (
                    f"another state of {listing(files) or 'its files'}"
                    if opened.study == origin.study
                    else opened.study
                )
                message = f"opened {what}, so it cannot be in this report on {origin.study}."
                findings.fault(
                    chapter.name, f"{message} Set `study` only in the cell tagged parameters, and run it again."
                )
            own = {key: value for key, value in opened.settings.items() if value != origin.settings.get(key)}
            differing |= {chapter.name: own} if own else {}
    findings.raise_faults()
    return differing


def _without_variants(chapters: Sequence[Chapter]) -> list[Chapter]:
    """A variant is a second copy of a notebook, such as one with another budget. It has no say in the summary."""
    first: dict[str, Chapter] = {}
    opened_as = {
        chapter.name: next((each.notebook for each in chapter.all(Origin)), chapter.name) for chapter in chapters
    }
    for chapter in sorted(chapters, key=lambda chapter: opened_as[chapter.name] != chapter.name):
        if first.setdefault(opened_as[chapter.name], chapter) is not chapter:
            chapter.title += f" ({chapter.name})"
    return [chapter for chapter in chapters if first[opened_as[chapter.name]] is chapter]


def _gathered(
    chapters: Sequence[Chapter], leading: Sequence[Chapter]
) -> tuple[dict[str, tuple[str, pd.DataFrame]], dict[str, float]]:
    """Every named table and headline. A name that is taken gets its notebook's in front, so that none is lost."""
    tables: dict[str, tuple[str, pd.DataFrame]] = {}
    headlines: dict[str, float] = {}
    bundled = {notebook.name for notebook in NOTEBOOKS}
    for chapter in sorted(chapters, key=lambda each: (each not in leading, each.name not in bundled)):
        prefix = re.sub(r"\W+", "_", chapter.name) + "_"
        taken = {key.casefold() for key in tables}
        for table in chapter.all(Stored):
            if table.name:
                key = safe_name(table.name)
                cut = f" (first {len(table.frame):,} of {table.total:,} rows)" * (len(table.frame) < table.total)
                tables[prefix * (key.casefold() in taken) + key] = (table.caption + cut, table.frame)
        values = {key: float(value) for each in chapter.all(Headlines) for key, value in each.values.items()}
        headlines |= {prefix * (key in headlines) + key: value for key, value in values.items()}
    return tables, headlines


def _other_doubts(
    chapters: Sequence[Chapter],
    leading: Sequence[Chapter],
    own_settings: Mapping[str, Mapping[str, Any]],
    settings: Mapping[str, Any],
) -> list[Doubt]:
    doubts = [
        Doubt(
            f"tables/{table.name}.csv has only the first {len(table.frame):,} of {table.total:,} rows, since a notebook"
            " holds no more. relialib run writes them all.",
            0.0,
            "",
        )
        for chapter in chapters
        for table in chapter.all(Stored)
        if table.name and len(table.frame) < table.total
    ]
    each = [own_settings.get(chapter.name, {}) for chapter in leading if chapter.all(Origin)]
    names = dict.fromkeys(key for own in each for key in own if key.startswith(_SHARED))
    apart = [key for key in names if any(own.get(key) != each[0].get(key) for own in each)]
    apart += [key for key in _TARGETS if len({own.get(key, settings.get(key)) for own in each} - {None}) > 1]
    if apart:
        text = f"The notebooks differ in {listing(apart)}, so their figures may not agree. Set that in study.yaml."
        doubts.append(Doubt(text, 0.3, "Parts of this study were worked out on different bases, and may not agree."))
    return doubts
