"""Simulated years in fixed batches, each with its own random stream, so that workers do not change the answer."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from typing import TypeVar

import numpy as np

from relialib.errors import require
from relialib.progress import Progress

Batch = TypeVar("Batch")
_IN_FLIGHT = 32


def run_batches(
    work: Callable[[int, np.random.Generator], Batch],
    total: int,
    size: int,
    seed: int,
    *,
    executor: Executor | None = None,
    progress: bool = False,
    unit: str = "years",
    outlook: Callable[[], tuple[float, str]] | None = None,
) -> Iterator[Batch]:
    """Yield `work(count, rng)` for each batch, in order. Closing the iterator cancels what has not begun.

    For a run that stops at a precision, `outlook` tells the bar how many it now expects to need, and how it stands.
    """
    require(isinstance(total, int | np.integer) and total >= 2, unit, "must be a whole number, 2 or more.")
    require(isinstance(seed, int | np.integer) and seed >= 0, "seed", "must be a whole number, zero or more.")
    bar = Progress(total, unit, shown=progress)
    waiting: deque[tuple[int, Future[Batch]]] = deque()
    try:
        for index, done in enumerate(range(0, total, size)):
            count, rng = (
                min(size, total - done),
                np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,))),
            )
            if executor is None:
                future: Future[Batch] = Future()
                future.set_result(work(count, rng))
            else:
                future = executor.submit(work, count, rng)
            waiting.append((count, future))
            while waiting and (executor is None or len(waiting) >= _IN_FLIGHT or done + count == total):
                finished, future = waiting.popleft()
                yield future.result()
                needed, standing = outlook() if outlook else (total, "")
                bar.advance(
                    finished, int(min(size * np.ceil(max(needed, bar.done + finished) / size), total)), standing
                )
    finally:
        for _, future in waiting:
            future.cancel()
        bar.close()


class Moments:
    """Running means and standard errors of the columns of yearly totals."""

    def __init__(self) -> None:
        self.count, self.total, self.squares = 0, np.zeros(1), np.zeros(1)

    def add(self, rows: np.ndarray) -> None:
        self.add_sums(len(rows), rows.sum(axis=0), np.einsum("ij,ij->j", rows, rows))

    def add_sums(self, count: int, total: np.ndarray, squares: np.ndarray) -> None:
        self.count, self.total, self.squares = self.count + count, self.total + total, self.squares + squares

    @property
    def mean(self) -> np.ndarray:
        return self.total / self.count

    @property
    def standard_error(self) -> np.ndarray:
        return np.sqrt(np.maximum(self.squares / self.count - self.mean**2, 0.0) / max(self.count - 1, 1))


def ratio_error(top: np.ndarray, bottom: np.ndarray) -> float:
    """The standard error of mean(top) / mean(bottom), by the delta method."""
    if not bottom.any():
        return np.nan
    return float(np.std(top - top.mean() / bottom.mean() * bottom, ddof=1) / np.sqrt(len(top)) / bottom.mean())
