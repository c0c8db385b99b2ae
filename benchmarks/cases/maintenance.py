"""The Bang Pakong allocation, and ten copies of it. An answer is the median cost over five seeds, then the optimum."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.case import Answer, Case

SEEDS = range(1, 6)
PARTICLES, ITERATIONS = 300, 150


def write(copies: int, folder: Path) -> None:
    from relialib import maintenance

    feeders = maintenance.read_feeders("bang-pakong")
    copied = pd.concat([feeders.assign(feeder=feeders["feeder"] + f" {n}") for n in range(copies)], ignore_index=True)
    copied.to_pickle(folder / "feeders.pickle")


def _read(folder: Path) -> tuple[pd.DataFrame, float, Callable[[np.ndarray], np.ndarray], float]:
    """The table, the budget, the cost of particles that hold shares of it, and the optimum by bisection."""
    feeders = pd.read_pickle(folder / "feeders.pickle")
    a, b, c, w = feeders[["a_per_yr", "b_yr_per_money", "nonpreventable_per_yr", "cost_per_event"]].to_numpy().T
    budget = feeders["current_budget"].sum()

    def cost(shares: np.ndarray) -> np.ndarray:
        return (a * np.exp(-b * budget * shares / shares.sum(axis=-1, keepdims=True)) + c) @ w

    low, high = 1e-9, 1e9
    for _ in range(100):
        spent = np.log(np.maximum(w * a * b / (gain := np.sqrt(low * high)), 1)) / b
        low, high = (gain, high) if spent.sum() > budget else (low, gain)
    return feeders, budget, cost, float(cost(spent))


def ours(_: int, folder: Path, method: str) -> Callable[[], Answer]:
    from relialib import maintenance

    feeders, budget, _, best = _read(folder)
    return lambda: [np.median([maintenance.allocate(feeders, budget, "cost", method, s).value for s in SEEDS]), best]


def pymoo(_: int, folder: Path) -> Callable[[], Answer]:
    from pymoo.algorithms.soo.nonconvex.pso import PSO
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    feeders, _, cost, best = _read(folder)

    class Shares(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = cost(x)

    problem = Shares(n_var=len(feeders), xl=0.0, xu=1.0)
    return lambda: [minimize(problem, PSO(PARTICLES), ("n_gen", ITERATIONS), seed=1).F[0], best]


def pyswarms(_: int, folder: Path) -> Callable[[], Answer]:
    from pyswarms.single import GlobalBestPSO

    feeders, _, cost, best = _read(folder)
    bounds, options = (np.zeros(len(feeders)), np.ones(len(feeders))), {"c1": 1.8, "c2": 1.0, "w": 0.7}

    def run(seed: int) -> float:
        np.random.seed(seed)  # noqa: NPY002 (pyswarms draws from the global generator)
        swarm = GlobalBestPSO(PARTICLES, len(feeders), options, bounds, {"w": "lin_variation"}, "nearest")
        return swarm.optimize(cost, ITERATIONS, verbose=False)[0]

    return lambda: [np.median([run(seed) for seed in SEEDS]), best]


def _gaps(ours: Answer, peer: Answer) -> str:
    return f"gap {max(ours[0] / ours[1] - 1, 0):.3%}; peer's {peer[0] / peer[1] - 1:.3%}"


def _case(name: str, method: str, peer: Any, target: float | None) -> Case:
    def agree(ours: Answer, peer: Answer) -> bool:
        """Nothing beats the optimum, and the exact solver reaches it."""
        return min(ours[0], peer[0]) >= ours[1] * (1 - 1e-12) and (method == "pso" or ours[0] <= ours[1] * (1 + 1e-12))

    sizes = {"37 feeders": 1, "370 feeders": 10}
    share = 1 / len(SEEDS) if peer is pymoo else 1.0  # pymoo is slow, so it runs one seed
    side = partial(ours, method=method)
    return Case(name, sizes, side, peer, agree, target, peer_share=lambda *_: share, prepare=write, note=_gaps)


CASES = [
    _case("pso", "pso", pymoo, 50),
    _case("pyswarms", "pso", pyswarms, None),
    _case("exact", "exact", pymoo, 10_000),
]
