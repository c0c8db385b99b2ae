"""What a notebook holds: its study and settings, and the means to show and record results."""

import base64
import os
import pickle
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import display

from relialib.errors import Findings
from relialib.extras import need
from relialib.labels import number
from relialib.settings import Settings
from relialib.study import Study, inspect_study
from relialib.workbook import markup

# Set by `relialib run` for its kernels: where to leave the results, and the cluster to simulate on.
RESULTS_VARIABLE, SCHEDULER_VARIABLE = "RELIALIB_RESULTS", "RELIALIB_SCHEDULER"


@dataclass
class Record:
    """What a notebook gives to the report. `anchor` is the table or figure that shows the working."""

    tables: dict[str, tuple[str, pd.DataFrame]] = field(default_factory=dict)
    headlines: dict[str, float] = field(default_factory=dict)
    cards: list[dict[str, str]] = field(default_factory=list)
    findings: list[dict[str, str]] = field(default_factory=list)
    doubts: list[dict[str, str]] = field(default_factory=list)
    actions: list[dict[str, Any]] = field(default_factory=list)


class Workbook:
    """Made in a notebook's second cell by `Workbook.open`."""

    def __init__(self, notebook: str, study: Study) -> None:
        self.notebook, self.study, self.settings = notebook, study, study.settings
        self.currency = study.settings.currency
        self.record, self._shown = Record(), 0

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

    @contextmanager
    def workers(self) -> Iterator[Executor | None]:
        """The cluster of `relialib run --scheduler`, if there is one."""
        if address := os.environ.get(SCHEDULER_VARIABLE):
            with need("distributed", "cluster").Client(address, set_as_default=False) as client:
                yield client.get_executor(pure=False)
        else:
            yield None

    @property
    def _anchor(self) -> str:
        return f"n{self.notebook[:2]}-{self._shown}" if self._shown else f"n{self.notebook[:2]}"

    def _show(self, bundle: dict[str, Any], *, working: bool = False, **metadata: Any) -> None:
        self._shown += working
        if working and not self.interactive:
            metadata["anchor"] = self._anchor
        display(bundle, raw=True, metadata=metadata)

    def table(
        self, name: str | None, data: Any, caption: str, *, rows: int = 15, columns: Iterable[str] | None = None
    ) -> None:
        """Show the first rows of some columns. With a name, the whole table also goes into the results."""
        frame = markup.as_frame(data)
        if name:
            self.keep(name, frame, caption)
        if columns is not None:
            wanted = [*(n for n in data.index.names if n), *columns]
            frame = frame[[column for column in wanted if column in frame]]
        self._show(
            {"text/html": markup.table(frame, caption, self.currency, rows), "text/plain": caption}, working=True
        )

    def keep(self, name: str, data: Any, caption: str) -> None:
        """Put a table into the results without showing it."""
        self.record.tables[name] = (caption, markup.as_frame(data))

    def figure(self, chart: Any) -> None:
        image = base64.b64encode(chart.png()).decode()
        self._show({"image/png": image, "text/plain": chart.message}, working=True, **{"image/png": {"width": 760}})

    def say(self, text: str, kind: str = "") -> None:
        self._show({"text/html": markup.sentence(text, kind), "text/plain": text})

    def finding(self, text: str) -> None:
        """A sentence that also goes into the report's summary."""
        self.record.findings.append({"text": text, "anchor": self._anchor})
        self.say(text, "finding")

    def doubts(self, *texts: str) -> None:
        """Reasons for caution about the data, which the summary lists too."""
        for text in dict.fromkeys(texts):
            self.record.doubts.append({"text": text, "anchor": self._anchor})
            self.say(text, "doubt")

    def headline(self, **values: float) -> None:
        """Numbers for summary.json, `--compare` and `--fail-if`. They are printed too, so that nbval compares them."""
        self.record.headlines |= {name: float(value) for name, value in values.items()}
        self._show(
            {"text/plain": ", ".join(f"{name} = {number(value, digits=7)}" for name, value in values.items())},
            headline=True,
        )

    def card(self, title: str, value: str, detail: str) -> None:
        """A figure for the top of the report."""
        self.record.cards.append({"title": title, "value": value, "detail": detail, "anchor": self._anchor})

    def action(self, text: str, cost: str, benefit: str, worth: float) -> None:
        """A recommendation. The summary ranks them by `worth`, the yearly benefit less the yearly cost."""
        self.record.actions.append(
            {"text": text, "cost": cost, "benefit": benefit, "worth": float(worth), "anchor": self._anchor}
        )

    def explore(self, view: Callable[..., Any], **controls: Any) -> None:
        """Controls for the arguments of `view`, which returns a table, a figure, a sentence or a list of them.

        A control is a bool, a list of choices with the first selected, or a slider's (least, most, step, value).
        """
        from relialib.workbook.explorer import Explorer

        explorer = Explorer(view, controls, self.currency)
        self._show(explorer.bundle(live=self.interactive), working=True)

    def upload(self) -> None:
        """In JupyterLab, a form to upload a log and correct its columns."""
        if self.interactive:
            from relialib.workbook.upload import LogForm

            self._show(
                {
                    "application/vnd.jupyter.widget-view+json": LogForm(self.study).view.get_view_spec(),
                    "text/plain": "The upload form needs JupyterLab.",
                }
            )
        else:
            self._show({"text/plain": "The upload form needs JupyterLab."}, headline=True)

    def close(self) -> None:
        """Hand the results to `relialib run`, if that is what runs this notebook."""
        if not self.interactive:
            Path(os.environ[RESULTS_VARIABLE]).write_bytes(pickle.dumps(self.record))


def _injected(namespace: Mapping[str, Any]) -> list[str]:
    """The names assigned by papermill's cell, which begins `# Parameters`."""
    cells = (cell for cell in namespace.get("In", ()) if cell.startswith("# Parameters\n"))
    return [name for cell in cells for name in re.findall(r"^(?!PAPERMILL)(\w+) = ", cell, re.MULTILINE)]
