"""Each engine beside its peer: python -m benchmarks [CASE ...]. The exit status is 1 if two answers differ."""

import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.case import Case
from benchmarks.cases import CASES
from benchmarks.released import ROOT, unpack

ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
MOST_S = 400
COLUMNS = ("Case", "Size", "Ours", "Peer", "Peer / ours", "Target", "Our MB", "Peer MB", "Agree", "Note")


def measure(case: Case, size: str, side: str, folder: str) -> dict[str, Any]:
    command = [sys.executable, "-m", "benchmarks.measure", case.name, size, side, folder]
    try:
        first = [unpack(case.peer_commit, Path(folder))] if side == "peer" and case.peer_commit else []
    except LookupError as error:
        return {"error": f"no baseline: {error}"}
    path = os.pathsep.join(map(str, [*first, ROOT]))
    environment = {**os.environ, **ONE_THREAD, "PYTHONPATH": path, "PYTHONHASHSEED": "0"}
    try:
        done = subprocess.run(command, capture_output=True, text=True, cwd=folder, env=environment, timeout=MOST_S)
    except subprocess.TimeoutExpired:
        return {"error": f"{side} stopped after {MOST_S} s"}
    if done.returncode:
        return {"error": f"{side} failed: " + (done.stderr.strip() or f"status {done.returncode}").splitlines()[-1]}
    return json.loads(done.stdout.splitlines()[-1])


def seconds(value: float) -> str:
    return f"{value * 1000:.3g} ms" if value < 1 else f"{value:.3g} s" if value < 1000 else f"{value:,.0f} s"


def times(ratio: float) -> str:
    return f"1/{1 / ratio:.3g}" if ratio < 1 else f"{ratio:.3g}" if ratio < 100 else f"{ratio:,.0f}"


def compare(case: Case, size: str) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as folder:
        case.prepare(case.sizes[size], Path(folder))
        ours = measure(case, size, "ours", folder)
        peer = measure(case, size, "peer", folder) if case.peer else {"answer": []}
    row = {"Case": case.name, "Size": size}
    if "error" in ours:
        return row | {"Agree": "NO", "Note": ours["error"]}
    row |= {"Ours": seconds(ours["s"]), "Our MB": f"{ours['mb']:,.0f}"}
    if "error" in peer:
        return row | {"Note": peer["error"]}
    answers, targets = (ours["answer"], peer["answer"]), case.goals(ours["answer"])
    if case.peer and case.peer_is_timed:
        peer_s = peer["s"] / case.peer_share(*answers)
        row |= {"Peer": seconds(peer_s), "Peer / ours": times(peer_s / ours["s"]), "Peer MB": f"{peer['mb']:,.0f}"}
        if case.target:
            targets[times(case.target)] = peer_s >= case.target * ours["s"]
    for limit, value, unit in ((case.most_s, ours["s"], "s"), (case.most_mb, ours["mb"], "MB")):
        if limit and size == next(iter(case.sizes)):
            targets[f"{limit:,} {unit}"] = value <= limit
    row["Target"] = ", ".join(f"{name} {'met' if met else 'MISSED'}" for name, met in targets.items())
    return row | {"Agree": "yes" if case.agree(*answers) else "NO", "Note": case.note(*answers)}


def main(names: list[str]) -> int:
    if unknown := set(names) - set(CASES):
        sys.exit(f"No such case: {', '.join(unknown)}. The cases are {', '.join(CASES)}.")
    by_clock = ", ".join(name for name, case in CASES.items() if case.wall)
    print(f"Python {platform.python_version()} on {platform.machine()}. Times are the least of the runs: of one core,")
    print(f"or by the clock for {by_clock}.\n")
    print("|", " | ".join(COLUMNS), "|\n" + "|---" * len(COLUMNS) + "|")
    differ, began = False, time.monotonic()
    for case in (CASES[name] for name in names or CASES):
        for size in case.sizes:
            row = compare(case, size)
            differ |= row.get("Agree") == "NO"
            print("|", " | ".join(row.get(name, "") for name in COLUMNS), "|", flush=True)
    print(f"\nIn all, {(time.monotonic() - began) / 60:.1f} minutes.")
    return int(differ)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
