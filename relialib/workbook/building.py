"""Run a study's notebooks and return its files. It writes nothing, so it can run on any worker."""

import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from itertools import count, groupby
from pathlib import Path
from typing import Any

import nbformat

from relialib.errors import Findings, InputError, listing
from relialib.examples import shipped
from relialib.findings.outages import log_facts
from relialib.findings.parts import LogFacts
from relialib.reuse import reusing
from relialib.study import Study, inspect_study
from relialib.workbook import catalog, copies
from relialib.workbook.chapters import Chapter
from relialib.workbook.execution import Executed, execute, progress_of
from relialib.workbook.kernels import Kernels
from relialib.workbook.record import Origin
from relialib.workbook.results import Built, assemble, chapter_of

_AS_BUNDLED = ("bundled", "an unedited copy")
_TELL_EVERY_S = 10
_SECONDS = {notebook.name: notebook.seconds for notebook in catalog.NOTEBOOKS}


def _say_nothing(message: str) -> None:
    pass


@dataclass(frozen=True)
class Job:
    name: str  # of its folder in the output
    path: str
    overrides: Mapping[str, Any]
    only: Sequence[str] = ()
    previous: Mapping[str, Any] | None = None  # an earlier summary to compare with
    scheduler: str | None = None
    notebooks: str | None = None  # a folder of the analyst's own, in place of the bundled ones
    tell: Callable[[str], None] = field(default=_say_nothing)  # gets the progress
    kernels: Kernels | None = None  # by default one at a time, each started afresh


@dataclass
class _Plan:
    study: Study
    origin: Origin  # from before any table was read
    notebooks: list[Path]
    notes: list[str] = field(default_factory=list)  # on the data
    remarks: list[str] = field(default_factory=list)  # on which notebooks ran
    log: LogFacts | None = None
    faults: dict[str, str] = field(default_factory=dict)  # that the bundled notebook of each name would stop at


def build(job: Job) -> Built:
    """One study's failure is returned, not raised, so that it fails alone."""
    try:
        job.tell(f"{job.name}: reading the input")
        with tempfile.TemporaryDirectory(prefix="relialib-", ignore_cleanup_errors=True) as scratch:
            with reusing(Path(scratch)):
                plan = _own(job, Path(job.notebooks)) if job.notebooks else _bundled(job)
            for remark in plan.remarks:
                job.tell(f"{job.name}: {remark}")
            return _run(job, plan, Path(scratch), job.kernels or Kernels())
    except InputError as error:
        return Built(job.name, error=str(error), bad_input=True)
    except Exception as error:
        return Built(job.name, error=f"{type(error).__name__}: {error}")


def _bundled(job: Job) -> _Plan:
    origin = Origin.of(inspect_study(job.path, job.overrides, Findings()))
    checked = catalog.check(job.path, job.overrides, job.only)
    paths = [shipped("notebooks") / f"{name}.ipynb" for name in checked.notebooks]
    log = log_facts(checked.history) if checked.history else None
    plan = _Plan(checked.study, origin, paths, checked.notes, log=log)
    folder = copies.folder_beside(checked.study)
    if edited := [name for name, path in copies.notebooks_in(folder).items() if copies.is_edited(path)]:
        plan.remarks.append(
            f"Edited notebooks were passed over, and the bundled ones were run: {listing(edited, 20)}. To run the"
            f' edited ones, add --notebooks "{folder}".'
        )
    return plan


def _own(job: Job, folder: Path) -> _Plan:
    """A copy of a bundled notebook runs if the study calls for it. Any other always runs."""
    findings = Findings()
    study = inspect_study(job.path, job.overrides, findings)
    findings.raise_faults()
    found = copies.require_notebooks(folder)
    known = {notebook.name: notebook for notebook in catalog.NOTEBOOKS}
    wanted = catalog.pick(job.only, list(found))
    wanted = [name for name in wanted if name not in known or known[name].applies(study)]
    plan = _Plan(study, Origin.of(study), [], list(study.notes))
    by_settings: dict[str, tuple[dict[str, Any], list[str]]] = {}
    for name in (name for name in wanted if name in known):
        values = copies.first_cell_values(copies.read_notebook(found[name]))
        values.pop("study", None)
        by_settings.setdefault(repr(values), (values, []))[1].append(name)
    for values, names in by_settings.values():
        try:
            checked = catalog.check(job.path, {**values, **job.overrides}, names, allow_none=True)
        except InputError as error:
            plan.faults |= dict.fromkeys(names, str(error))  # an edit may have mended them
        else:
            wanted = [name for name in wanted if name not in names or name in checked.notebooks]
            plan.notes += checked.notes
    if not wanted:
        findings.fault("--notebooks", f"none of those in {folder} suits the study. {' '.join(plan.notes)}".strip())
    findings.raise_faults()
    absent = [name for name, notebook in known.items() if name not in found and notebook.applies(study)]
    if absent and not job.only:
        plan.remarks.append(f"The folder of notebooks lacks {listing(absent, 20)}, which the study calls for.")
    plan.notebooks = [found[name] for name in wanted]
    return plan


def _run(job: Job, plan: _Plan, scratch: Path, kernels: Kernels) -> Built:
    study, origin = plan.study, plan.origin
    given = {name: origin.settings[name] for name, value in job.overrides.items() if value is not None}
    source = study.path.name if origin.example and not job.notebooks else str(study.path)
    kinds = {path.stem: _kind(path) if job.notebooks else "bundled" for path in plan.notebooks}
    options: dict[str, Any] = {"in_place": bool(job.notebooks), "scheduler": job.scheduler, "kernels": kernels}
    done: dict[Path, Executed] = {}
    chapters: dict[Path, Chapter] = {}
    started = count(1)

    def run_in_turn(path: Path) -> None:
        with kernels.turn:
            # The earliest notebook that fails is the one reported, whichever ran first.
            if any(done[each].error for each in plan.notebooks[: plan.notebooks.index(path)] if each in done):
                return
            job.tell(f"{job.name}: {path.stem} ({next(started)} of {len(plan.notebooks)})")
            as_bundled = kinds[path.stem] in _AS_BUNDLED
            done[path] = execute(path, {"study": source, **given}, scratch, as_bundled=as_bundled, **options)
        if not done[path].error:
            chapters[path] = chapter_of(done[path], plan.notebooks.index(path) + 1, origin, scratch)

    pool = ThreadPoolExecutor(kernels.at_once)
    try:
        for stage in _stages(plan.notebooks, kinds, kernels.at_once):
            running = [pool.submit(run_in_turn, path) for path in stage]
            while wait(running, _TELL_EVERY_S).not_done:
                for path in stage:
                    if path not in done and (line := progress_of(path, scratch)):
                        job.tell(f"{job.name}: {path.stem}: {line}")
            for each in running:
                each.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    runs = [done[path] for path in plan.notebooks if path in done]
    if failed := next((run for run in runs if run.error), None):
        return _failure(job.name, failed, plan.faults.get(failed.name, ""))
    if Origin.of(study).inputs != origin.inputs:
        return Built(job.name, error="its files changed during the run, so the notebooks may not agree. Run it again.")
    read = [chapters[path] for path in plan.notebooks]
    return assemble(job.name, runs, origin, kinds, plan.notes, plan.remarks, plan.log, job.previous, read)


def _stages(paths: list[Path], kinds: Mapping[str, str], at_once: int) -> Iterator[list[Path]]:
    """Those that run together. One that the analyst has written may write files that others read, so it runs alone.

    Of the bundled ones the slowest start first, so that no core is left waiting at the end.
    """
    for together, group in groupby(paths, lambda path: at_once > 1 and kinds[path.stem] in _AS_BUNDLED):
        stage = list(group)
        yield from [sorted(stage, key=lambda path: -_SECONDS[path.stem])] if together else ([path] for path in stage)


def _kind(path: Path) -> str:
    if not (shipped("notebooks") / path.name).exists():
        return "added"
    return "edited" if copies.is_edited(path) else "an unedited copy"


def _failure(name: str, run: Executed, faults: str) -> Built:
    if run.bad_input:
        return Built(name, error=run.error, bad_input=True)
    files = {f"{run.name}.ipynb": nbformat.writes(run.notebook).encode()}
    if run.console:
        files[f"{run.name}.console.txt"] = run.console.encode()
    return Built(
        name, files, error=f"{run.name} failed: {run.error}" + f"\nThe input has faults:\n{faults}" * bool(faults)
    )
