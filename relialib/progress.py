"""How far a long calculation has got: as a bar where it runs, and as a line in a file for `relialib run` to pass on."""

import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

FILE_VARIABLE = "RELIALIB_PROGRESS"
_EVERY_S = 1.0


class Progress:
    def __init__(self, total: int, unit: str, *, shown: bool) -> None:
        self.done, self._unit = 0, unit
        self._written = time.monotonic()
        self._bar: Any = None
        if shown:
            from tqdm.auto import tqdm

            self._bar = tqdm(total=total, unit=f" {unit}", leave=False, miniters=1)

    def advance(self, count: int, expected: int, standing: str) -> None:
        """`expected` is the total as it now looks, and `standing` says how near the precision is."""
        self.done += count
        if (bar := self._bar) is not None:
            bar.total = expected
            bar.set_postfix_str(standing, refresh=False)
            if hasattr(bar, "container"):  # JupyterLab's widget keeps an end of its own
                bar.container.children[1].max = expected
            bar.update(count)
        if time.monotonic() - self._written >= _EVERY_S:
            self._written = time.monotonic()
            _write(f"{self.done:,} of about {expected:,} {self._unit}" + f", {standing}" * bool(standing))

    def close(self) -> None:
        _write("")
        if self._bar is not None:
            self._bar.total = self.done  # or JupyterLab keeps the bar of a run that ended early, in red
            self._bar.close()


def _write(line: str) -> None:
    if name := os.environ.get(FILE_VARIABLE):
        with suppress(OSError):
            Path(name).write_text(line, "utf-8")
