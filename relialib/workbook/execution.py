"""Run one notebook with papermill, in a kernel of this very interpreter."""

import logging
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec

from relialib.examples import shipped
from relialib.workbook.session import RESULTS_VARIABLE, SCHEDULER_VARIABLE, Record

# It would warn of each setting that is for another notebook.
logging.getLogger("papermill").setLevel(logging.ERROR)


@dataclass(frozen=True)
class Executed:
    name: str
    notebook: Any
    record: Record | None
    error: str = ""
    bad_input: bool = False


def _manager_class(folder: Path, variables: Mapping[str, str]) -> type[AsyncKernelManager]:
    # The kernel starts in an empty folder and with its own profile, so that nothing in a study or of the user's is run.
    environment = {**os.environ, **variables, "IPYTHONDIR": str(folder / "ipython")}
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", "--HistoryManager.enabled=False"]

    class OwnKernel(AsyncKernelManager):
        kernel_spec = KernelSpec(argv=command, language="python", display_name="Python 3")

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            launch = {"cwd": str(folder), "env": environment, "stderr": subprocess.DEVNULL}
            await super().start_kernel(**options | launch)

    return OwnKernel


def execute(name: str, parameters: Mapping[str, Any], scheduler: str | None = None) -> Executed:
    """A notebook that fails is returned as far as it got."""
    with tempfile.TemporaryDirectory(prefix="relialib-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch)
        output, results = folder / f"{name}.ipynb", folder / "results.pickle"
        variables = {RESULTS_VARIABLE: str(results), SCHEDULER_VARIABLE: scheduler or ""}
        notebook = nbformat.read(shipped("notebooks") / f"{name}.ipynb", 4)
        try:
            notebook = papermill.execute_notebook(
                notebook,
                str(output).replace("{", "{{").replace("}", "}}"),
                dict(parameters),
                kernel_name="python3",
                kernel_manager_class=_manager_class(folder, variables),
                progress_bar=False,
                request_save_on_cell_execute=False,
                autosave_cell_every=0,
                shutdown_kernel="immediate",
            )
        except (papermill.PapermillExecutionError, RuntimeError) as error:
            kind, message = getattr(error, "ename", type(error).__name__), getattr(error, "evalue", str(error))
            notebook = nbformat.read(output, 4) if output.exists() else notebook
            return Executed(
                name, notebook, None, message if kind == "InputError" else f"{kind}: {message}", kind == "InputError"
            )
        notebook.metadata.pop("papermill", None)
        return Executed(name, notebook, pickle.loads(results.read_bytes()))
