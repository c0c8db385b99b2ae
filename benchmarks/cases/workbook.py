"""Whole runs of `relialib run` on two cores, by the clock.

An answer is the log's SAIDI, which every version must read alike; the number of notebooks executed; and the feeders.
"""

import compileall
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.case import Answer, Case, equal
from benchmarks.released import FORMAT_1, ROOT

NOTEBOOKS = 9  # that the district calls for
FEEDERS = 12


def write(feeders: int, folder: Path, shares: tuple[int, ...] = (1,)) -> None:
    from scripts import make_district

    for count in (feeders // share for share in shares):
        if count == FEEDERS:
            shutil.copytree(ROOT / "data" / "district", folder / str(count))
        else:
            make_district.write(folder / str(count), count)
            shutil.copy(ROOT / "data" / "district" / "study.yaml", folder / str(count))


def run(feeders: int, folder: Path, share: int = 1) -> Callable[[], Answer]:
    import relialib

    compileall.compile_dir(Path(relialib.__file__).parent, quiet=1)  # as an installed package is
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    name, out = str(feeders // share), folder / f"report-{os.getpid()}"

    def work() -> Answer:
        subprocess.run([sys.executable, "-m", "relialib", "run", folder / name, "--out", out], check=True)
        summary = json.loads((out / name / "summary.json").read_text("utf-8"))
        return [summary["headlines"]["recorded_saidi_min"], len(summary["notebooks"]), int(name)]

    return work


CASES = [
    Case(
        "workbook",
        {"district": FEEDERS},
        run,
        run,
        lambda ours, peer: equal(ours[:1], peer[:1]) and ours[1] == NOTEBOOKS,
        target=2,
        peer_commit=FORMAT_1,
        wall=True,
        prepare=write,
        note=lambda ours, peer: f"{ours[1]:.0f} notebooks against {peer[1]:.0f}",
    ),
    # The baseline is a tenth as many feeders, ten times over. The districts are drawn alike, so their SAIDI is near.
    Case(
        "growth",
        {"120 feeders": 120, "1,200 feeders": 1_200},
        run,
        partial(run, share=10),
        lambda ours, peer: ours[1] == peer[1] == NOTEBOOKS and 0.5 < ours[0] / peer[0] < 2,
        target=1,
        peer_share=lambda ours, peer: peer[2] / ours[2],
        wall=True,
        prepare=partial(write, shares=(1, 10)),
    ),
]
