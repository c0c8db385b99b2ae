"""What a notebook holds: its study and settings, and the means to show and record results."""

import base64
import io
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from IPython.display import display
from matplotlib.figure import Figure

from relialib.errors import Findings
from relialib.extras import need
from relialib.findings import describe, markup, notes
from relialib.findings.parts import (
    Action,
    Card,
    Doubt,
    Finding,
    Headlines,
    Part,
    Picture,
    Point,
    Slider,
    Table,
    html_of,
)
from relialib.labels import number
from relialib.plots.style import Chart
from relialib.settings import Settings
from relialib.study import Study, inspect_study
from relialib.workbook.record import KEY, Entry, Lead, Origin, Record, pack, stored

# Set by `relialib run` for its kernels: a folder for the largest tables, and the cluster to simulate on.
RESULTS_VARIABLE, SCHEDULER_VARIABLE = "RELIALIB_RESULTS", "RELIALIB_SCHEDULER"


class Workbook:
    """Made in a notebook's second cell by `Workbook.open`. What it shows is also recorded for the report."""

    def __init__(self, notebook: str, study: Study) -> None:
        self.notebook = notebook
        self.study = study
        self.settings = study.settings
        self.currency = study.settings.currency
        self.record = Record()
        self._output({}, Origin.of(study, notebook))

    @classmethod
    def open(cls, notebook: str, namespace: Mapping[str, Any]) -> "Workbook":
        """Open `study` with the settings that the namespace holds.

        One that is None comes from the study or its default.
        """
        findings = Findings()
        # Papermill only warns of a misspelt parameter, and the run would go on with the default.
        names = [*(name for name in Settings.model_fields if name in namespace), *_injected(namespace)]
        given = {name: namespace[name] for name in names if name != "study"}
        study = inspect_study(str(namespace["study"]), given, findings)
        findings.raise_faults()
        return cls(notebook, study)

    @property
    def interactive(self) -> bool:
        return RESULTS_VARIABLE not in os.environ

    def options(self, *names: str) -> dict[str, Any]:
        """Some settings by name, to pass on as keyword arguments."""
        return {name: getattr(self.settings, name) for name in names}

    def years_for(self, events: float, per_yr: float) -> int:
        """How long to simulate to see about so many events, within the setting `years`."""
        return max(2, min(self.settings.years, int(events / max(per_yr, 1))))

    @contextmanager
    def workers(self) -> Iterator[Executor | None]:
        """The cluster of `relialib run --scheduler`, if there is one."""
        if address := os.environ.get(SCHEDULER_VARIABLE):
            with need("distributed", "cluster").Client(address, set_as_default=False) as client:
                yield client.get_executor(pure=False)
        else:
            yield None

    def show(self, *things: Any) -> None:
        """Show results, tables, figures, sentences or what `findings` gives, and record them. None is passed over."""
        for thing in things:
            if isinstance(thing, Figure):
                self.figure(thing)
            elif thing is not None:
                for part in describe(thing, self.settings):
                    self._part(part)

    def _part(self, part: Part) -> None:
        match part:
            case Chart():
                self.figure(part)
            case Picture():
                self.figure(part.chart, True)
            case Table():
                shown = {"text/html": html_of(part, self.currency), "text/plain": part.caption}
                self._output(shown if part.rows else {}, stored(part))
            case str():
                self.say(part)
            case Finding() | Doubt():
                self._output({"text/html": html_of(part), "text/plain": part.text}, part)
            case Slider():
                self._output({"text/html": html_of(part), "text/plain": part.title}, part)
            case Headlines():
                # Printed, so that nbval compares them.
                text = ", ".join(f"{name} = {number(value, digits=7)}" for name, value in part.values.items())
                self._output({"text/plain": text}, part, headline=True)
            case _ if isinstance(part, Entry):
                self._output({}, part)

    def _output(self, bundle: dict[str, Any], entry: Entry | None = None, **metadata: Any) -> None:
        if entry is not None:
            self.record.add(entry)
            spill = os.environ.get(RESULTS_VARIABLE)
            metadata[KEY] = pack(entry, Path(spill) if spill else None)
        display(bundle, raw=True, metadata=metadata)

    def table(
        self, name: str | None, data: Any, caption: str, *, rows: int = 15, columns: Iterable[str] | None = None
    ) -> None:
        """Show the first rows of some columns. With a name, the whole table also goes into the results."""
        self.show(Table(name, data, caption, rows, None if columns is None else list(columns)))

    def keep(self, name: str, data: Any, caption: str) -> None:
        """Put a table into the results without showing it."""
        self.table(name, data, caption, rows=0)

    def figure(self, chart: Any, lead: bool = False) -> None:
        """Show a figure. The first with `lead` heads the brief."""
        bundle = {"image/png": base64.b64encode(_png(chart)).decode(), "text/plain": _message(chart)}
        self._output(bundle, Lead() if lead else None, **{"image/png": {"width": 760}})

    def say(self, text: str, kind: str = "") -> None:
        self._output({"text/html": markup.sentence(text, kind), "text/plain": text})

    def finding(self, text: str, *, brief: bool = False) -> None:
        """A sentence that also goes into the report's summary, and with `brief`, into the brief."""
        self.show(Finding(text), Point("stands", text) if brief else None)

    def doubts(self, *texts: str) -> None:
        """Reasons for caution about the data, which the summary lists too."""
        self.show(*notes.doubts(texts))

    def headline(self, **values: float) -> None:
        """Numbers for summary.json, `--compare` and `--fail-if`."""
        self.show(Headlines({name: float(value) for name, value in values.items()}))

    def card(self, title: str, value: str, detail: str) -> None:
        """A figure for the top of the report."""
        self.show(Card(title, value, detail))

    def action(self, text: str, cost: str, benefit: str, worth: float) -> None:
        """A recommendation. The summary ranks them by `worth`, the yearly benefit less the yearly cost."""
        self.show(Action(text, cost, benefit, float(worth)))

    def explore(self, view: Callable[..., Any], **controls: Any) -> None:
        """Controls for the arguments of `view`, which returns anything that `show` takes, or a list of such.

        A control is a bool, a list of choices with the first selected, or a slider's (least, most, step, value).
        """
        from relialib.workbook.explorer import Explorer

        self._output(Explorer(view, controls, self.settings).bundle(live=self.interactive))

    def upload(self) -> None:
        """In JupyterLab, a form to upload a log and correct its columns."""
        bundle: dict[str, Any] = {"text/plain": "The upload form needs JupyterLab."}
        if self.interactive:
            from relialib.workbook.upload import LogForm

            bundle["application/vnd.jupyter.widget-view+json"] = LogForm(self.study).view.get_view_spec()
        self._output(bundle, headline=True)

    def close(self) -> None:
        """Not needed, since results are recorded as they are shown. Copied notebooks may end with it."""


def _png(figure: Figure) -> bytes:
    if isinstance(figure, Chart):
        return figure.png()
    figure.savefig(image := io.BytesIO(), format="png", dpi=120, bbox_inches="tight")
    return image.getvalue()


def _message(figure: Figure) -> str:
    titles = (getattr(figure, "message", ""), figure.get_suptitle(), *(axes.get_title() for axes in figure.axes))
    return next(filter(None, titles), "A figure")


def _injected(namespace: Mapping[str, Any]) -> list[str]:
    """The names assigned by papermill's cell, which begins `# Parameters`."""
    cells = (cell for cell in namespace.get("In", ()) if cell.startswith("# Parameters\n"))
    return [name for cell in cells for name in re.findall(r"^(?!PAPERMILL)(\w+) = ", cell, re.MULTILINE)]
