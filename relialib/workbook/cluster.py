"""Studies on the workers of a Dask scheduler."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any
from uuid import uuid4

from relialib.extras import need
from relialib.workbook.building import Job, build
from relialib.workbook.kernels import Kernels
from relialib.workbook.results import Built

_POLL_S = 0.25


def _build_on_worker(job: Job, topic: str) -> Built:
    distributed = need("distributed", "cluster")
    tell = partial(distributed.get_worker().log_event, topic)
    distributed.secede()  # a study waits for its own simulation batches, which must not queue behind it
    with Kernels() as kernels:
        return build(replace(job, tell=tell, kernels=kernels))


def on_cluster(jobs: list[Job], address: str, patience_s: float, tell: Callable[[str], None]) -> Iterator[Built]:
    """Once there has been no worker for `patience_s`, the studies that are left fail."""
    distributed = need("distributed", "cluster")
    topic = f"relialib-{uuid4().hex}"
    waiting = list(jobs)
    running: dict[Any, Job] = {}
    with distributed.Client(address, timeout=20) as client:
        client.subscribe_topic(topic, lambda event: tell(event[1]))
        deadline = None
        while waiting or running:
            threads = _threads(client)
            if threads:
                deadline = None
            elif deadline is None:
                deadline = time.monotonic() + patience_s
                tell(f"No Dask worker is left at {address}. The run stops unless one joins within {patience_s:g} s.")
            elif time.monotonic() > deadline:
                break
            while waiting and len(running) < threads:
                job = waiting.pop(0)
                running[client.submit(_build_on_worker, job, topic, pure=False)] = job
            finished = [future for future in running if future.done()]
            for future in finished:
                yield _result(future, running.pop(future))
            time.sleep(0 if finished else _POLL_S)
    for job in (*running.values(), *waiting):
        yield Built(job.name, error=f"was not run to its end: there was no Dask worker for {patience_s:g} s.")


def _threads(client: Any) -> int:
    try:
        return sum(client.nthreads().values())
    except (OSError, AttributeError, RuntimeError):  # the scheduler has gone too
        return 0


def _result(future: Any, job: Job) -> Built:
    try:
        built: Built = future.result()
    except Exception as error:
        return Built(job.name, error=f"the cluster could not run it: {error}")
    return built
