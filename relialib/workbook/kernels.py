"""The kernels of one run: how they start, how many work at once, and their end."""

import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

_MOST_AT_ONCE = 4
_CAN_FORK = sys.platform == "linux"  # macOS's own libraries are not safe after a fork
# Notebooks run side by side, and threads for linear algebra would only spin on each other's cores.
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def kernels_for_cores() -> int:
    """One more than the cores, since a kernel idles as it starts and ends. At most four: each holds the whole study."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores + (cores > 1), _MOST_AT_ONCE)


def environment() -> dict[str, str]:
    return _ONE_THREAD | dict(os.environ)


class Kernels:
    """Inside its context, kernels are forked where that is safe. Leaving it ends any that are still at work."""

    def __init__(self, at_once: int = 1) -> None:
        self.at_once = at_once
        self.turn = threading.Semaphore(self.at_once)
        self.started: list[Any] = []
        self.closed = False
        self._lock = threading.Lock()
        self._server: subprocess.Popen[str] | None = None

    def __enter__(self) -> Self:
        if _CAN_FORK:
            self._server = subprocess.Popen(
                [sys.executable, "-P", "-m", "relialib.workbook.forking"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                cwd=Path(__file__).parent,  # where it finds no settings of the user's
                env=environment(),
                text=True,
                start_new_session=True,
            )
        return self

    def __exit__(self, *_: object) -> None:
        self.closed = True
        working = [process for process in self.started if process.poll() is None]
        for process in working:
            process.kill()
        if self._server:
            if not working:
                self._server.kill()  # it has nothing to clear away, and may still be importing
            with self._lock:
                self._server.communicate()

    def fork(self, arguments: Sequence[str], cwd: Path, variables: Mapping[str, str], console: Path) -> "Forked | None":
        """A kernel that has the library imported. Where there can be none, the caller starts one afresh."""
        server, status = self._server, console.with_suffix(".status")
        if not (server and server.stdin and server.stdout):
            return None
        request = {"arguments": arguments, "cwd": cwd, "env": variables, "console": console, "status": status}
        with self._lock, suppress(OSError, ValueError):
            print(json.dumps(request, default=str), file=server.stdin, flush=True)
            for line in server.stdout:  # an import may have printed something
                if line.strip().isdigit():
                    return Forked(int(line), status, server)
        return None


class Forked:
    """What `jupyter_client` needs of a `subprocess.Popen`."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int, status: Path, server: "subprocess.Popen[str]") -> None:
        self.pid, self._status, self._server = pid, status, server
        self.returncode: int | None = None

    def poll(self) -> int | None:
        if self.returncode is None:
            with suppress(OSError, ValueError):
                self.returncode = int(self._status.read_text())
        return self._server.poll() if self.returncode is None else self.returncode

    wait = poll  # it is called only once the process has ended

    def send_signal(self, number: int) -> None:
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def kill(self) -> None:
        self.send_signal(signal.SIGKILL)
