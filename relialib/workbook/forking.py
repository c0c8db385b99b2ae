"""A process that imports the library once, and forks a kernel for each notebook. Run it as a module, on Linux.

Each line of its input asks for a kernel, and is answered with the process's number. When a kernel ends, its exit
status is written to the file that the request named. When the input ends, so does every kernel.
"""

import gc
import json
import os
import select
import signal
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

_POLL_S = 0.02
_IMPORTS = (
    *(f"relialib.{name}" for name in ("adequacy", "findings", "planning", "plant", "workbook.session")),
    *("relialib.workbook.explorer", "matplotlib.backends.backend_agg", "scipy.stats", "ipykernel.kernelapp"),
)


def serve() -> dict[str, Any] | None:
    """Returns a request in each kernel's process, and None in this one."""
    kernels: dict[int, str] = {}
    while True:
        if select.select([sys.stdin], [], [], _POLL_S)[0]:
            if not (line := sys.stdin.readline()):
                break
            request = json.loads(line)
            if not (pid := os.fork()):
                return request
            kernels[pid] = request["status"]
            print(pid, flush=True)
        while kernels and (ended := os.waitpid(-1, os.WNOHANG))[0]:
            with suppress(OSError):  # the run may have cleared its folder
                Path(kernels.pop(ended[0])).write_text(f"{os.waitstatus_to_exitcode(ended[1])}\n")
    for pid in kernels:
        for kill in (os.killpg, os.kill):
            with suppress(ProcessLookupError):
                kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)
    return None


def become_kernel(request: dict[str, Any]) -> None:
    """As if it had been started afresh, in its own folder and with its own environment."""
    import faulthandler

    from ipykernel.kernelapp import IPKernelApp

    os.setsid()
    os.chdir(request["cwd"])
    os.environ.update(request["env"])
    console = os.open(request["console"], os.O_WRONLY | os.O_APPEND)
    for source, stream in ((os.open(os.devnull, os.O_RDONLY), 0), (console, 1), (console, 2)):
        os.dup2(source, stream)
    faulthandler.enable()
    sys.argv[1:] = request["arguments"]
    IPKernelApp.launch_instance(parent_handle=os.getppid())


if __name__ == "__main__":
    # Imports leave no garbage, and nearly all that a notebook makes is freed without the collector.
    gc.disable()
    for module in _IMPORTS:
        import_module(module)
    gc.freeze()
    gc.set_threshold(50_000)
    gc.enable()
    if asked := serve():
        become_kernel(asked)
