"""Run one notebook with papermill, in a kernel of this very interpreter."""

import hashlib
import logging
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.provisioning import LocalProvisioner
from jupyter_core.utils import ensure_event_loop

from relialib.progress import FILE_VARIABLE
from relialib.reuse import FOLDER_VARIABLE
from relialib.workbook.copies import read_notebook
from relialib.workbook.kernels import Kernels, environment
from relialib.workbook.session import RESULTS_VARIABLE, SCHEDULER_VARIABLE

# It would warn of each setting that is for another notebook, and of a kernel's death, which is reported here.
logging.getLogger("papermill").setLevel(logging.CRITICAL)
_LAST_LINES = 12
_LAUNCHER = [sys.executable, "-m", "ipykernel_launcher"]
_OPTIONS = ["-f", "{connection_file}", "--HistoryManager.enabled=False"]
_OPTIONS += ["--IPKernelApp.capture_fd_output=False"]  # or what a dying kernel writes would die with it


@dataclass(frozen=True)
class Executed:
    name: str
    notebook: Any
    sha256: str  # of the file that was run
    error: str = ""
    bad_input: bool = False
    console: str = ""  # what the kernel wrote outside the notebook


def _manager_class(
    kernels: Kernels, fork: bool, folder: Path, variables: Mapping[str, str], console: Path, processes: list[Any]
) -> type[AsyncKernelManager]:
    class Provisioner(LocalProvisioner):
        process: Any

        async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
            if kernels.closed:
                raise RuntimeError("the run was stopped")
            if fork and (forked := kernels.fork(cmd[len(_LAUNCHER) :], folder, variables, console)):
                self.process, self.pid, self.pgid = forked, forked.pid, forked.pid
            else:
                with console.open("ab") as log:
                    own = {"cwd": str(folder), "env": environment() | dict(variables), "stdout": log, "stderr": log}
                    await super().launch_kernel(cmd, **options | own)
            processes.append(self.process)
            kernels.started.append(self.process)
            return self.connection_info

    class OwnKernel(AsyncKernelManager):
        kernel_spec = KernelSpec(argv=[*_LAUNCHER, *_OPTIONS], language="python", display_name="Python 3")

        def __init__(self, **options: Any) -> None:
            super().__init__(**options)
            self.provisioner = Provisioner(kernel_spec=self.kernel_spec, parent=self)

    return OwnKernel


def execute(
    path: Path,
    parameters: Mapping[str, Any],
    scratch: Path,
    *,
    in_place: bool = False,
    scheduler: str | None = None,
    kernels: Kernels | None = None,
    as_bundled: bool = False,
) -> Executed:
    """A notebook that fails is returned as far as it got. Its largest tables are left in `scratch`.

    The kernel has a profile of its own. It starts in a new folder, where it finds no code of a study's or of the
    user's, or else `in_place` beside the notebook, as in JupyterLab. A notebook that is `as_bundled` shares the
    imports of `kernels`, and what others have read. Any other might configure a library first, or alter data.
    """
    own = Path(tempfile.mkdtemp(dir=scratch))
    output, log = own / "output.ipynb", own / "console.txt"
    log.touch()
    variables = {RESULTS_VARIABLE: str(scratch), SCHEDULER_VARIABLE: scheduler or ""}
    variables |= {
        FOLDER_VARIABLE: str(scratch) * as_bundled,
        "IPYTHONDIR": str(own / "ipython"),
        "PYTHONFAULTHANDLER": "1",
    }
    variables[FILE_VARIABLE] = str(_progress_file(path, scratch))
    sha256 = hashlib.sha256(path.read_bytes()).hexdigest()
    notebook = read_notebook(path)
    notebook.metadata["kernelspec"] = {"name": "python3", "language": "python", "display_name": "Python 3"}
    for cell in notebook.cells:
        cell.metadata.setdefault("tags", [])
    processes: list[Any] = []
    folder = path.parent if in_place else own
    manager = _manager_class(kernels or Kernels(), as_bundled, folder, variables, log, processes)
    try:
        notebook = papermill.execute_notebook(
            notebook,
            str(output).replace("{", "{{").replace("}", "}}"),
            dict(parameters),
            kernel_name="python3",
            kernel_manager_class=manager,
            progress_bar=False,
            request_save_on_cell_execute=False,
            autosave_cell_every=0,
            shutdown_kernel="immediate",
        )
    except papermill.PapermillExecutionError as error:
        bad_input = error.ename == "InputError"
        message = error.evalue if bad_input else f"{error.ename}: {error.evalue}"
        return Executed(path.stem, nbformat.read(output, 4), sha256, message, bad_input)
    except RuntimeError as error:
        notebook = nbformat.read(output, 4) if output.exists() else notebook
        written = log.read_text("utf-8", "replace")
        return Executed(path.stem, notebook, sha256, _death(error, processes, notebook, written), console=written)
    finally:
        if not (loop := ensure_event_loop()).is_running():
            loop.close()  # papermill leaves one open in each thread
    notebook.metadata.pop("papermill", None)
    return Executed(path.stem, notebook, sha256)


def _progress_file(path: Path, scratch: Path) -> Path:
    return scratch / f"{path.stem}.progress"


def progress_of(path: Path, scratch: Path) -> str:
    """How far a running notebook's simulation or sampling has got, if it is in one."""
    with suppress(OSError):
        return _progress_file(path, scratch).read_text("utf-8", "replace")
    return ""


def _death(error: RuntimeError, processes: list[Any], notebook: Any, written: str) -> str:
    """How a kernel ended, and the last that it said."""
    status = processes[-1].poll() if processes and processes[-1] else None
    how = f" with status {status}" * (status is not None) + ", perhaps for want of memory" * (status == -9)
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
    in_notebook = "".join(output["text"] for output in outputs if output.get("name") == "stderr")
    lines = [line for line in (in_notebook + written).splitlines() if line.strip()]
    # After a fatal error, Python lists the calls of every thread. The reason comes before them.
    end = next((at + 1 for at, line in enumerate(lines) if line.startswith("Fatal Python error")), len(lines))
    said = "".join(f"\n  {line[:300]}" for line in lines[:end][-_LAST_LINES:])
    return f"the kernel stopped{how} ({error}).{' It said:' * bool(said)}{said}"
