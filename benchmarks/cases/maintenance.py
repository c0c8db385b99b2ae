"""The Bang Pakong allocation, ten copies of it, and as many unlike feeders."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import workloads
from benchmarks.case import Answer, Case, Side

SEEDS = range(1, 6)
SIZES = {"37 feeders": 1, "370 feeders": 10, "370 unlike feeders": None}  # in copies of Bang Pakong


def write(copies: int | None, folder: Path) -> None:
    """The table, and the size of our swarm for it, which the peers are given too."""
    from relialib import maintenance

    one = maintenance.read_feeders("bang-pakong")
    parts = [one.assign(feeder=one["feeder"] + f" {n}") for n in range(copies or 0)]
    feeders = pd.concat(parts, ignore_index=True) if parts else workloads.unlike_feeders(370)
    feeders.to_pickle(folder / "feeders.pickle")
    swarm = maintenance.SwarmSettings.for_size(len(feeders))
    (folder / "swarm.json").write_text(json.dumps([swarm.particles, swarm.iterations]))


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


def exact(_: Any, folder: Path) -> Callable[[], Answer]:
    from relialib import maintenance

    feeders, budget, _, best = _read(folder)
    return lambda: [maintenance.allocate(feeders, budget).value, best]


def swarm(_: Any, folder: Path) -> Callable[[], Answer]:
    """Each swarm's answer begins with its median gap to the optimum over the seeds."""
    from relialib import maintenance

    feeders, budget, _, best = _read(folder)

    def work() -> Answer:
        gaps = [maintenance.allocate(feeders, budget, "cost", "pso", seed).value / best - 1 for seed in SEEDS]
        return [np.median(gaps), max(gaps), len(feeders)]

    return work


def pymoo(_: Any, folder: Path) -> Callable[[], Answer]:
    from pymoo.algorithms.soo.nonconvex.pso import PSO
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    feeders, _, cost, best = _read(folder)

    class Shares(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = cost(x)

    particles, iterations = json.loads((folder / "swarm.json").read_text())
    problem = Shares(n_var=len(feeders), xl=0.0, xu=1.0)
    return lambda: [minimize(problem, PSO(particles), ("n_gen", iterations), seed=1).F[0] / best - 1]


def pyswarms(_: Any, folder: Path) -> Callable[[], Answer]:
    from pyswarms.single import GlobalBestPSO

    feeders, _, cost, best = _read(folder)
    particles, iterations = json.loads((folder / "swarm.json").read_text())
    bounds, options = (np.zeros(len(feeders)), np.ones(len(feeders))), {"c1": 1.8, "c2": 1.0, "w": 0.7}

    def run(seed: int) -> float:
        np.random.seed(seed)  # noqa: NPY002 (pyswarms draws from the global generator)
        peer = GlobalBestPSO(particles, len(feeders), options, bounds, {"w": "lin_variation"}, "nearest")
        return peer.optimize(cost, iterations, verbose=False)[0]

    return lambda: [np.median([run(seed) for seed in SEEDS]) / best - 1]


def _gap_target(ours: Answer) -> dict[str, bool]:
    median, worst, feeders = ours
    return {"median gap 0.2 %": median < 0.002} if feeders == 37 else {"worst gap 1 %": worst < 0.01}


def _swarm_case(name: str, sizes: dict[str, Any], peer: Side, target: float | None, seeds: int) -> Case:
    return Case(
        name,
        sizes,
        swarm,
        peer,
        lambda ours, peer: min(ours[0], peer[0]) >= -1e-12,  # nothing beats the optimum
        target,
        goals=_gap_target,
        peer_share=lambda *_: seeds / len(SEEDS),
        prepare=write,
        note=lambda ours, peer: f"gap {ours[0]:.3%}, at worst {ours[1]:.3%}; peer's {peer[0]:.3%}",
    )


CASES = [
    _swarm_case("pso", {"37 feeders": 1}, pymoo, 50, seeds=1),
    _swarm_case("pyswarms", SIZES, pyswarms, None, seeds=len(SEEDS)),
    Case("exact", SIZES, exact, None, lambda ours, _: abs(ours[0] / ours[1] - 1) < 1e-12, prepare=write),
]
