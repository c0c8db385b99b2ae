"""`relialib new`, `lab` and `import`: a folder to work in, and JupyterLab on it."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import nbformat

from relialib import adequacy, feeder
from relialib.adequacy.plausibility import cautions
from relialib.errors import Fault, Findings, InputError, require
from relialib.examples import shipped
from relialib.extras import need
from relialib.records.reading.layout import find_sheets
from relialib.study import Study, open_study
from relialib.tables.catalog import LOG, SCHEMAS
from relialib.tables.writing import require_new
from relialib.workbook import copies
from relialib.workbook.catalog import NOTEBOOKS
from relialib.workbook.spreadsheet import study_workbook
from relialib.workbook.start_page import write_start_page
from relialib.workbook.starter import write_starter


def new(folder: Path, example: str, *, spreadsheet: bool = False) -> Path:
    """Copy a study and the notebooks into a new folder, and return the study. Those that suit it are pointed at it."""
    study = open_study(example)
    require_new(folder)
    content = _as_spreadsheet(study) if spreadsheet else None
    (folder / "notebooks").mkdir(parents=True)
    copy = folder / "study.xlsx" if spreadsheet else folder if study.path.is_dir() else folder / study.path.name
    if content:
        copy.write_bytes(content)
    for path in () if content else study.files:
        (target := folder / study.file_name(path)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, target)
    _copy_notebooks(folder, study, copy)
    return copy


def from_log(folder: Path, log: Path, settings: Mapping[str, Any], *, spreadsheet: bool = False) -> Path:
    """Start a study from a user's log, with measures and cause_map laid out for its causes, and return the study."""
    require_new(folder)
    if spreadsheet:
        with tempfile.TemporaryDirectory(prefix="relialib-") as scratch:
            return new(folder, str(write_starter(Path(scratch, "study"), log, settings)), spreadsheet=True)
    write_starter(folder, log, settings)
    (folder / "notebooks").mkdir()
    _copy_notebooks(folder, open_study(folder), folder)
    return folder


def _copy_notebooks(folder: Path, study: Study, copy: Path) -> None:
    for entry in NOTEBOOKS:
        notebook = nbformat.read(shipped("notebooks") / f"{entry.name}.ipynb", 4)
        if entry.applies(study):
            code = [cell for cell in notebook.cells if cell.cell_type == "code"]
            relative = (Path("..") / copy.relative_to(folder)).as_posix()
            code[0].source = f"study = {json.dumps(relative, ensure_ascii=False)}\n" + code[0].source.partition("\n")[2]
            for cell in code:
                cell.outputs, cell.execution_count = [], None
        copies.stamp(notebook)
        nbformat.write(notebook, folder / "notebooks" / f"{entry.name}.ipynb")


def _as_spreadsheet(study: Study) -> bytes:
    findings = Findings()
    tables = {
        schema: table.frame
        for name, schema in SCHEMAS.items()
        if name in study and (table := study.table(schema, findings))
    }
    findings.raise_faults()
    values = study.settings.model_dump(mode="json", exclude_unset=True)
    settings = {
        name: value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        for name, value in values.items()
    }
    if LOG not in study:
        return study_workbook(tables, settings)
    settings.pop("sheet", None)  # the sheet that it named is now called outages
    parts = []
    for sheet in find_sheets(study.grids(LOG), study.settings)[0]:
        # In a sheet nothing would show that such a row's cells are shifted.
        for row, part in zip(sheet.rows[sheet.overflows], sheet.part[sheet.overflows], strict=True):
            findings.fault(sheet.parts[part].source, "has more cells than the header. Mend it first.", int(row))
        parts += [(part.name, sheet.only(sheet.part == index)) for index, part in enumerate(sheet.parts)]
    findings.raise_faults()
    return study_workbook(tables, settings, parts)


def lab(folder: Path | None, arguments: Sequence[str]) -> int:
    """With no folder: the current one if it has notebooks, or else `workbook`. A missing one is made."""
    if folder is None:
        folder = Path() if any(Path("notebooks").glob("*.ipynb")) else Path("workbook")
    if not folder.exists():
        new(folder, "district")
    require(folder.is_dir(), str(folder), "is not a folder. Make one with relialib new.")
    options = [f"--ServerApp.root_dir={folder.resolve()}"]
    with contextlib.suppress(OSError):  # a folder that cannot be written to opens on the launcher
        page = write_start_page(folder.resolve())
        options += [f"--LabApp.default_url=/lab/tree/{page}"] * ("default_url" not in " ".join(arguments))
    with tempfile.TemporaryDirectory(prefix="relialib-") as scratch:
        # This kernel comes first on Jupyter's path, so it is the one that the notebooks get.
        kernel = Path(scratch, "kernels", "python3")
        kernel.mkdir(parents=True)
        spec = {
            "argv": [sys.executable, "-P", "-m", "ipykernel_launcher", "-f", "{connection_file}"],
            "language": "python",
            "display_name": "Python 3",
        }
        (kernel / "kernel.json").write_text(json.dumps(spec), encoding="utf-8")
        paths = os.pathsep.join(filter(None, [scratch, os.environ.get("JUPYTER_PATH")]))
        command = [sys.executable, "-P", "-m", "jupyterlab", *options, *arguments]
        with subprocess.Popen(command, env={**os.environ, "JUPYTER_PATH": paths}) as server:
            while True:
                try:
                    return server.wait()
                except KeyboardInterrupt:
                    continue  # JupyterLab gets it too, and asks whether to stop


def import_model(model: Path, folder: Path, outage_data: Path | None = None, *, bulk: bool = False) -> tuple[str, ...]:
    """Write another tool's model as a study folder, and return what was assumed or left out.

    A pandapower model is a bulk system with `bulk` or `outage_data`, and otherwise a feeder network.
    """
    kind = model.suffix.lower()
    require(model.is_file(), str(model), "is not a file.")
    require(kind in (".dss", ".json", ".m"), model.name, "must be OpenDSS (.dss), pandapower (.json) or MATPOWER (.m).")
    require(not bulk or kind != ".dss", "--bulk", "is not for an OpenDSS model, which is read as a feeder network.")
    require(not outage_data or kind != ".dss", "--outage-data", "is not for an OpenDSS model, which holds its own.")
    require_new(folder)
    imported: feeder.Network | adequacy.System
    if kind == ".dss":
        imported = feeder.from_opendss(model)
    elif kind == ".m":
        imported = adequacy.from_matpower(model, outage_data)
    else:
        try:
            net = need("pandapower", "grid").from_json(str(model))
        except (UserWarning, ValueError, KeyError, AttributeError) as error:
            raise InputError(Fault(model.name, f"is not a pandapower network: {error}")) from None
        if bulk or outage_data:
            imported = adequacy.from_pandapower(net, outage_data, source=model.name)
        else:
            imported = feeder.from_pandapower(net)
    imported.write(folder, title=model.stem)
    return (*imported.notes, *(cautions(imported) if isinstance(imported, adequacy.System) else ()))
