"""Time one side of one case in a process of its own, and print the result as JSON."""

import json
import resource
import sys
import time
from pathlib import Path

from benchmarks.cases import CASES


def cpu_s() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def peak_mb() -> float:
    """Of this process or its largest child. On Linux, ru_maxrss would count the parent's memory too."""
    unit, status = 1e6 if sys.platform == "darwin" else 1e3, Path("/proc/self/status")
    own = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    if status.exists():
        own = int(status.read_text().split("VmHWM:")[1].split()[0])
    return max(own, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss) / unit


def main(name: str, size: str, side: str, folder: str) -> None:
    case = CASES[name]
    work = getattr(case, side)(case.sizes[size], Path(folder))
    clock = time.perf_counter if case.wall else cpu_s
    times: list[float] = []
    while not times or (sum(times) < 2 and len(times) < 200) or (len(times) == 1 and times[0] < 10):
        start = clock()
        answer = work()
        times.append(clock() - start)
    print("\n" + json.dumps({"s": min(times), "mb": peak_mb(), "answer": [float(value) for value in answer]}))


if __name__ == "__main__":
    main(*sys.argv[1:])
