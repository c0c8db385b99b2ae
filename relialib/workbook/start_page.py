"""The page that `relialib lab` opens on: which notebooks apply to the study, and what the others need."""

import re
from itertools import count
from pathlib import Path
from urllib.parse import quote

import nbformat

from relialib.errors import Findings, InputError, listing
from relialib.study import Study, inspect_study, locate
from relialib.workbook import copies
from relialib.workbook.catalog import NOTEBOOKS, Notebook, check
from relialib.workbook.chapters import LEAD_NOTEBOOK

_QUICK_BYTES = 20_000_000  # a larger study is not checked, so that JupyterLab opens soon


def write_start_page(folder: Path) -> str:
    """Returns its file's name. One that the user has written in is kept, and another name is taken."""
    names = (f"start{number if number > 1 else ''}.ipynb" for number in count(1))
    name = next(name for name in names if not (folder / name).exists() or copies.is_start_page(folder / name))
    page = nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(start_text(folder), id="start")])
    page.metadata["kernelspec"] = {"name": "python3", "language": "python", "display_name": "Python 3"}
    copies.stamp(page)
    nbformat.write(page, folder / name)
    return name


def start_text(folder: Path) -> str:
    path = folder / "study.xlsx" if (folder / "study.xlsx").exists() else folder
    findings, study = Findings(), None
    with findings.gathering():
        study = inspect_study(path, {}, findings)
    present = copies.notebooks_in(folder / "notebooks")
    ready = [notebook for notebook in NOTEBOOKS if study and notebook.applies(study)]
    reasons: list[str] = []
    if study and ready and not findings.faults and sum(path.stat().st_size for path in study.files) < _QUICK_BYTES:
        with findings.gathering():
            checked = check(study, {}, allow_none=True)
            ready = [notebook for notebook in ready if notebook.name in checked.notebooks]
            reasons = checked.notes
    ready.sort(key=lambda notebook: notebook.name != LEAD_NOTEBOOK)
    others = [notebook for notebook in NOTEBOOKS if notebook not in ready]
    added = [name for name in present if name not in {notebook.name for notebook in NOTEBOOKS}]
    title = study and (study.settings.title or study.name)
    parts = [f"# {_text(title)}" if ready else "# No study in this folder yet"]
    if findings.faults:
        parts += ["## Mend first", "\n".join(f"- {_text(fault)}" for fault in findings.faults[:20])]
    if study and ready:
        rows = [
            [_link(each.name, present), each.question + _elsewhere(present.get(each.name), study)] for each in ready
        ]
        parts += [
            "## Then run these" if findings.faults else "## Ready to run",
            "Open one, and choose Run, then Run All Cells. Each runs alone.",
        ]
        parts.append(_table(["Notebook", "The question it answers"], rows))
    if others:
        rows = [[_link(each.name, present), each.question, _lacking(each, study, reasons)] for each in others]
        parts += [
            "## These need more data",
            "Until then, each runs on an example. The manual's Tables page has the columns.",
        ]
        parts.append(_table(["Notebook", "The question it answers", "Add"], rows))
    if added:
        parts += ["## Your own", "\n".join(f"- {_link(name, present)}" for name in added)]
    given = path.name if path.is_file() else "."
    commands = f"relialib check {given}\nrelialib run {given} --notebooks notebooks --out report"
    parts += [
        "## In a terminal here",
        "The first lists every fault in the data. The second makes the reports, with your edits.",
    ]
    return "\n\n".join(
        [*parts, f"```\n{commands}\n```", "`relialib lab` writes this page again each time that it starts."]
    )


def _text(words: object) -> str:
    """A user's words as Markdown that shows them and does nothing else."""
    text = re.sub(r"[^\w\s,:.$]|_", lambda sign: f"&#{ord(sign[0])};", " ".join(str(words).split()))
    return text.replace("$", r"\\$")  # JupyterLab looks for formulas after reading entities


def _link(name: str, present: dict[str, Path]) -> str:
    return f"[{_text(name)}](notebooks/{quote(name)}.ipynb)" if name in present else f"{name} (not in this folder)"


def _table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, [":--"] * len(header), *rows))


def _lacking(notebook: Notebook, study: Study | None, notes: list[str]) -> str:
    groups = [group for group in notebook.wanted_by if not (study and any(table in study for table in group))]
    unsuited = (note.partition(f"{notebook.name} is not run, because ")[2] for note in notes)
    return listing([_NEEDS[group[0]] for group in groups]) or f"More in the log: {_text(''.join(unsuited))}"


def _elsewhere(path: Path | None, study: Study) -> str:
    """A warning if a notebook's first cell still names other data."""
    try:
        named = str(copies.first_cell_values(copies.read_notebook(path)).get("study", "")) if path else ""
        if not path or not named:
            return ""
        opens = locate(path.parent / named if (path.parent / named).exists() else named)
    except InputError:
        return " **Its first cell names no study that can be found.**"
    if opens == study.path or study.files == (opens,):
        return ""
    right = f"../{study.path.name}" if study.path.is_file() else ".."
    return f' **It still opens {_text(named)}. Put `study = "{right}"` in its first cell.**'


_NEEDS = {
    "outages": "an outage log, `outages`",
    "sections": "a network (`sources`, `sections`, `component_types`, `devices`, `load_points`)",
    "damage_functions": "`damage_functions`",
    "feeders": "`feeders`, or a log with `survey`, `budgets` and `exposure`",
    "upgrade_prices": "`upgrade_prices`, with a network and the setting `upgrade_budget`",
    "components": "a plant (`components`, `plant_types`, `plant_loads`)",
    "generators": "`generators`, with `hourly_load` or the setting `peak_mw`",
    "branches": "`branches`, with `buses` and `generators`",
}
