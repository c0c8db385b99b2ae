"""The command line. Each command imports what it needs when called, so that `--help` is quick."""

import gc
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from relialib import __version__
from relialib.errors import InputError, require
from relialib.extras import MissingExtra

_MOST_LINES = 2_000
app = typer.Typer(
    help=(
        "Power-system reliability, from an outage log to a spending plan. Exit status: 0 done, 2 bad input, 3 a"
        " --fail-if limit crossed, 1 anything else."
    ),
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
Parameters = Annotated[
    list[str] | None,
    typer.Option("-p", "--parameter", metavar="NAME VALUE", help="Override a setting. May be repeated."),
]
Only = Annotated[
    list[str] | None, typer.Option(metavar="NOTEBOOK", help="Only this notebook, by name or number. May be repeated.")
]


def _tell(message: str) -> None:
    lines = message.splitlines()
    more = [f"... and {len(lines) - _MOST_LINES:,} more."] * (len(lines) > _MOST_LINES)
    # In one write, since several studies may be telling their progress at once.
    print("\n".join([*lines[:_MOST_LINES], *more]) + "\n", end="", file=sys.stderr, flush=True)


def _overrides(parameters: list[str] | None) -> dict[str, Any]:
    return {name: value for name, _, value in (parameter.partition("=") for parameter in parameters or ())}


def _show_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    pass


@app.command()
def run(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the reports go.")],
    studies: Annotated[
        list[str] | None, typer.Argument(metavar="[STUDY]...", help="A path or an example. None: every example.")
    ] = None,
    parameters: Parameters = None,
    only: Only = None,
    jobs: Annotated[int, typer.Option(min=1, help="Studies to run at once.")] = 1,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    compare: Annotated[
        Path | None, typer.Option(metavar="PREVIOUS", help="Add what changed since the run in this folder.")
    ] = None,
    fail_if: Annotated[
        list[str] | None, typer.Option(metavar="LIMIT", help='Exit with 3 if, say, "saidi_min > 120".')
    ] = None,
    shared_budget: Annotated[
        float | None, typer.Option(min=0, help="Split this maintenance budget across all the studies.")
    ] = None,
    shared_capital: Annotated[
        float | None,
        typer.Option(min=0, help="Split this capital across all the studies, and plan each for its share."),
    ] = None,
    notebooks: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Run the notebooks in this folder, in place of the bundled ones.")
    ] = None,
    worker_timeout: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="Stop when the scheduler has had no worker for this long.")
    ] = 60,
    kernels: Annotated[
        int | None,
        typer.Option(min=1, help="Notebooks to run at once. Default: the cores and one more, up to 4."),
    ] = None,
) -> None:
    """Run the notebooks that each study's tables call for, and write the reports."""
    from relialib.workbook.kernels import Kernels, kernels_for_cores

    here = nullcontext() if scheduler else Kernels(kernels or max(jobs, kernels_for_cores()))
    with here as started:  # first, so that the kernels' imports go on beside ours
        from relialib.workbook import runner

        request = runner.Request(
            _expanded(studies or []),
            out,
            _overrides(parameters),
            only or (),
            jobs,
            scheduler,
            compare,
            fail_if or (),
            shared_budget,
            notebooks,
            worker_timeout,
            shared_capital,
        )
        outcome = runner.run(request, _tell, started)
    _finish(*outcome)


@app.command()
def report(
    notebooks: Annotated[list[str], typer.Argument(metavar="NOTEBOOK...", help="Notebooks, or a folder of them.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the report goes.")],
) -> None:
    """Write the reports from one study's notebooks that papermill has run. Nothing is run again."""
    from relialib.workbook import copies, runner

    given = [Path(name) for name in _expanded(notebooks)]
    paths = [path for each in given for path in list(copies.notebooks_in(each).values()) or [each]]
    _finish(*runner.report_on(list(dict.fromkeys(paths)), out, _tell))


def _expanded(names: list[str]) -> list[str]:
    """The Windows shell leaves wildcards to the program."""

    def matches(path: Path) -> list[str]:
        return sorted(map(str, path.parent.glob(path.name))) if "*" in path.name and not path.exists() else []

    return [match for name in names for match in matches(Path(name)) or [name]]


def _finish(status: int, index: Path | None) -> None:
    if index:
        print(index)
    raise typer.Exit(status)


@app.command()
def check(study: str, parameters: Parameters = None, only: Only = None) -> None:
    """Show how a study's input is read, and list every fault in it, without running it."""
    from relialib.workbook import catalog, readout

    print(readout.readout(catalog.check(study, _overrides(parameters), only or ())))


@app.command()
def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    example: Annotated[
        str | None, typer.Option("--from", metavar="EXAMPLE", help="The example or study to copy. Default: district.")
    ] = None,
    log: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Start from this outage log, with measures to fill in.")
    ] = None,
    parameters: Parameters = None,
    spreadsheet: Annotated[bool, typer.Option("--spreadsheet", help="Write the study as one Excel workbook.")] = False,
) -> None:
    """Make an editable copy of a study and the notebooks, or start one from a log. It never overwrites."""
    from relialib.workbook import scaffold

    require(not (log and example), "--log", "cannot go with --from. Keep one.")
    require(log or not parameters, "-p", "goes with --log. In a copy, change the settings in study.yaml.")
    if log:
        print(scaffold.from_log(folder, log, _overrides(parameters), spreadsheet=spreadsheet).resolve())
    else:
        print(scaffold.new(folder, example or "district", spreadsheet=spreadsheet).resolve())


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def lab(context: typer.Context, folder: Annotated[str | None, typer.Argument(metavar="[DIR]")] = None) -> None:
    """Open JupyterLab on a workbook. Other options, such as --port=8890, go to JupyterLab."""
    from relialib.workbook import scaffold

    named = folder is not None and not folder.startswith("-")
    arguments = context.args if named or folder is None else [folder, *context.args]
    raise typer.Exit(scaffold.lab(Path(folder) if folder and named else None, arguments))


@app.command("import")
def import_(
    model: Path,
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    outage_data: Annotated[Path | None, typer.Option(help="A bulk system's failure data. Default: generic.")] = None,
    bulk: Annotated[bool, typer.Option("--bulk", help="Read a pandapower model as a bulk system.")] = False,
) -> None:
    """Make a study folder from an OpenDSS (.dss), pandapower (.json) or MATPOWER (.m) model."""
    from relialib.workbook import scaffold

    notes = scaffold.import_model(model, folder, outage_data, bulk=bulk)
    print(*(f"note: {note}" for note in notes), folder.resolve(), sep="\n")


def _paired(arguments: list[str]) -> list[str]:
    """Typer has no repeatable option of two values, so `-p NAME VALUE` becomes `--parameter=NAME=VALUE`."""
    paired, rest = [], list(arguments)
    while rest:
        word = rest.pop(0)
        if word in ("-p", "--parameter") and len(rest) >= 2 and "=" not in rest[0]:
            word = f"--parameter={rest.pop(0)}={rest.pop(0)}"
        paired.append(word)
    return paired


def main() -> None:
    # jsonschema spends seconds building this optional checker of addresses, which no notebook's schema uses.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    gc.set_threshold(50_000)  # imports and tables make many objects, and few cycles
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a console may lack the letters of a user's names
    try:
        app(_paired(sys.argv[1:]), prog_name="relialib")
    except InputError as error:
        _tell(str(error))
        sys.exit(2)
    except (OSError, MissingExtra) as error:
        _tell(f"relialib: {error}")
        sys.exit(1)
    finally:
        gc.freeze()  # or Python looks through every object on its way out
