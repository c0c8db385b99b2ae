"""`relialib run`: many studies, here or on a cluster, into one output folder."""

import io
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from relialib.errors import Fault, Findings, InputError, nearest
from relialib.examples import example_names
from relialib.settings import check_settings
from relialib.study import locate, open_study
from relialib.tables.files import stem_of
from relialib.tables.writing import write_csv
from relialib.workbook import catalog, copies, report, sharing
from relialib.workbook.building import Job, build
from relialib.workbook.changes import Limit
from relialib.workbook.cluster import on_cluster
from relialib.workbook.kernels import Kernels, kernels_for_cores
from relialib.workbook.names import safe_name
from relialib.workbook.output import FLEET, INDEX, Output, read_summary
from relialib.workbook.results import Built, from_papermill

DONE, FAILED, BAD_INPUT, LIMIT_CROSSED = 0, 1, 2, 3


@dataclass(frozen=True)
class Request:
    studies: Sequence[str]
    out: Path
    overrides: Mapping[str, Any] = field(default_factory=dict)
    only: Sequence[str] = ()
    jobs: int = 1
    scheduler: str | None = None
    compare: Path | None = None
    fail_if: Sequence[str] = ()
    shared_budget: float | None = None
    notebooks: Path | None = None
    worker_timeout_s: float = 60
    shared_capital: float | None = None


def run(request: Request, tell: Callable[[str], None], kernels: Kernels | None = None) -> tuple[int, Path | None]:
    """The exit status, and the index page if one was written. `tell` gets progress and every problem."""
    output = Output(request.out.resolve())
    jobs, limits = _plan(request, output)
    if request.shared_capital is not None:
        tell("Sharing the capital")
        jobs = sharing.with_shared_capital(jobs, request.shared_capital)
    if request.scheduler:
        building = on_cluster(jobs, request.scheduler, request.worker_timeout_s, tell)
    else:
        building = _here([replace(job, tell=tell) for job in jobs], request.jobs, kernels)
    results = []
    for built in building:
        results.append(built)
        outcome = "done" if built.summary else "bad input\n" * built.bad_input + built.error
        tell(f"{built.name}: {outcome}")
    status, index = _publish(results, output, request.shared_budget, tell, request.shared_capital is not None)
    alarm = _check_limits(limits, [built for built in results if built.summary], tell) if index else DONE
    return status or alarm, index


def report_on(notebooks: Sequence[Path], out: Path, tell: Callable[[str], None]) -> tuple[int, Path | None]:
    """The same for notebooks that have already been run."""
    built, output, findings = from_papermill(notebooks), Output(out.resolve()), Findings()
    output.refuse_strangers([built.name], findings, fleet=False)
    findings.raise_faults()
    return _publish([built], output, None, tell)


def _publish(
    results: list[Built],
    output: Output,
    shared_budget: float | None,
    tell: Callable[[str], None],
    shares_capital: bool = False,
) -> tuple[int, Path | None]:
    good = [built for built in results if built.summary]
    bad = [built for built in results if not built.summary]
    status = FAILED if any(not built.bad_input for built in bad) else BAD_INPUT if bad else DONE
    if not good and not any(built.files for built in bad):
        return status, None
    failures = {built.name: built.error for built in bad}
    fleet = None
    if shared_budget is not None and good:
        try:
            fleet = sharing.share_maintenance(good, shared_budget, list(failures))
        except InputError as error:
            tell(str(error))
            failures["The shared budget"] = str(error)
            status = status or BAD_INPUT
    held: dict[str, str] = {}

    def could_not_replace(name: str, kept: Path, reason: str = "") -> None:
        held[name] = f"could not be replaced{reason}. Is a file open in another program? The new one is {kept.name}."
        tell(f"{output.folder / name} {held[name]}")

    with output.locked():
        for built in good:
            output.stage(built.name, built.files)
        for built in bad:
            for path in output.keep_failed(built.name, built.files):
                what = "The notebook that failed" if path.suffix == ".ipynb" else "All that its kernel wrote"
                tell(f"{what} is kept as {path}")
        if not good:
            return status, None
        for built in good:
            try:
                output.publish(built.name)
            except OSError as error:
                could_not_replace(built.name, output.keep_unpublished(built.name), f" ({error.strerror or error})")
        if fleet is not None:
            write_csv(fleet.reset_index(), text := io.BytesIO())
            if (kept := output.publish_file(FLEET, text.getvalue())).name != FLEET:
                could_not_replace(FLEET, kept)
        currency = next(summary["settings"].get("currency", "") for built in good if (summary := built.summary))
        upkeep = None if fleet is None else sharing.maintenance_by_district(fleet)
        capital = sharing.capital_by_district(good) if shares_capital else None
        page = report.index_page(output.summaries(), failures | held, upkeep, currency, capital)
        if (index := output.publish_file(INDEX, page.encode())).name != INDEX:
            could_not_replace(INDEX, index)
    return FAILED if held else status, index


def _plan(request: Request, output: Output) -> tuple[list[Job], list[Limit]]:
    """Everything that is wrong with the request itself is refused before any study runs."""
    findings, limits = Findings(), []
    check_settings(request.overrides, "-p", findings)
    with findings.gathering():
        if request.notebooks:
            catalog.pick(request.only, list(copies.require_notebooks(request.notebooks)))
        wanted = catalog.select(() if request.notebooks else request.only)
        limits = [Limit.parse(text) for text in request.fail_if]
    if request.compare and not request.compare.exists() and request.compare.resolve() != output.folder:
        findings.fault("--compare", f"{request.compare} does not exist. Give the --out folder of an earlier run.")
    findings.raise_faults()
    studies = list(request.studies) or [
        name for name in example_names() if any(n.applies(open_study(name)) for n in wanted)
    ]
    paths: dict[Path, None] = {}
    for study in studies:
        try:
            paths[locate(study)] = None
        except InputError:
            paths[Path(study)] = None  # it fails alone, when it is built
    short = {path: safe_name(path.name if path.is_dir() else stem_of(path.name)) for path in paths}
    clashes = Counter(name.casefold() for name in short.values())
    names = [
        safe_name(f"{path.parent.name}-{path.name}") if clashes[name.casefold()] > 1 else name
        for path, name in short.items()
    ]
    if len({name.casefold() for name in names}) < len(names):
        findings.fault("STUDY", "two studies have the same name, and their reports would mix. Rename one.")
    output.refuse_strangers(names, findings, fleet=request.shared_budget is not None)
    findings.raise_faults()
    jobs = []
    notebooks = str(request.notebooks.resolve()) if request.notebooks else None
    for name, path in zip(names, paths, strict=True):
        previous = None
        if earlier := request.compare:
            direct = read_summary(earlier.parent if earlier.is_file() else earlier) if len(names) == 1 else None
            previous = read_summary(earlier / name) or direct or {}
        jobs.append(
            Job(name, str(path), dict(request.overrides), tuple(request.only), previous, request.scheduler, notebooks)
        )
    return jobs, limits


def _here(jobs: list[Job], workers: int, given: Kernels | None) -> Iterator[Built]:
    # Threads will do, since the work is in the kernels; and a kernel ends by itself when this process does.
    with nullcontext(given) if given else Kernels(max(workers, kernels_for_cores())) as kernels:
        pool = ThreadPoolExecutor(workers)
        try:
            yield from (map if workers == 1 else pool.map)(build, [replace(job, kernels=kernels) for job in jobs])
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def _check_limits(limits: list[Limit], good: list[Built], tell: Callable[[str], None]) -> int:
    status, headlines = DONE, {built.name: built.summary["headlines"] for built in good if built.summary}
    known = list({name: None for values in headlines.values() for name in values})
    for limit in limits:
        if limit.name not in known:
            tell(
                str(
                    Fault(
                        "--fail-if",
                        f"no study has the headline {limit.name}. The nearest is {nearest(limit.name, known, 0)};"
                        " summary.json lists them.",
                    )
                )
            )
            return BAD_INPUT
        for name, values in headlines.items():
            if limit.name not in values:
                tell(f"{name}: has no {limit.name}, so that limit is not checked.")
            elif limit.crossed_by(values[limit.name]):
                tell(f"{name}: limit crossed: {limit} (it is {values[limit.name]}).")
                status = LIMIT_CROSSED
    return status
