"""The share of the best saving that `choose_upgrades` loses.

python -m benchmarks.planning [--cases 200] [--districts 3]

Small cases are set against every affordable set, found without the optimiser. On whole districts, `search` is set
against `auto`, whose own gap is given where it is proved.
"""

import argparse
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from relialib import cost, feeder, planning
from relialib.feeder.variants import evaluate_variants
from scripts.district import make
from tests.feeder.test_variants import FUNCTIONS, random_changes, random_network

METHODS = ("auto", "search")
INDEX = {"saidi": "saidi_min", "cost": "ecost_per_yr"}
BUDGETS = (1e6, 3e6, 6e6, 12e6)
Candidates = Sequence[planning.Candidate]
Functions = Mapping[str, cost.DamageFunction]


def affordable_sets(candidates: Candidates, budget: float) -> list[tuple[planning.Candidate, ...]]:
    """The empty set comes first. A position takes one candidate."""
    sets: list[tuple[planning.Candidate, ...]] = [()]
    for new in candidates:
        fitting = [held for held in sets if sum(each.cost for each in held) + new.cost <= budget]
        sets += [(*held, new) for held in fitting if all(each.position != new.position for each in held)]
    return sets


def losses(
    network: feeder.Network, candidates: Candidates, budget: float, objective: str, functions: Functions
) -> dict[str, float]:
    """By method. A plan is valued by looking it up among the affordable sets, so any other plan is an error."""
    sets = affordable_sets(candidates, budget)
    left = evaluate_variants(network, [[each.change for each in held] for held in sets], functions)[INDEX[objective]]
    saved = {frozenset(each.name for each in held): left[0] - value for held, value in zip(sets, left, strict=True)}
    best = max(saved.values())
    found = {}
    for method in METHODS:
        plan = planning.choose_upgrades(
            network, candidates, budget, objective, damage_functions=functions, method=method
        )
        found[method] = (best - saved[frozenset(plan.steps["upgrade"])]) / max(best, 1e-6 * left[0])
    return found


def district_case(seed: int, network: feeder.Network, candidates: Candidates, functions: Functions) -> dict[str, float]:
    """From 11 to 14 candidates on two tied feeders."""
    rng = np.random.default_rng(seed)
    pair = {f"F{2 * (seed // 2 % 6) + side:02}" for side in (1, 2)}
    near = [each for each in candidates if each.feeders <= pair]
    odds = np.array([0.2 if each.kind == "covered_conductor" else 5 if each.kind == "tie" else 1 for each in near])
    some = [near[index] for index in rng.choice(len(near), rng.integers(11, 15), replace=False, p=odds / odds.sum())]
    budget = rng.uniform(0.15, 0.6) * sum(each.cost for each in some)
    return losses(network, some, budget, list(INDEX)[seed % 2], functions)


def random_case(seed: int) -> dict[str, float]:
    """From 11 to 14 candidates on a network with uncertain devices, ties and ratings."""
    network, rng = random_network(seed), np.random.default_rng(seed)
    changes = random_changes(network, rng, 30)[: rng.integers(11, 15)]
    some = [planning.Candidate(each.name, each.kind, rng.uniform(1, 10), frozenset(), each) for each in changes]
    budget = rng.uniform(0.15, 0.6) * sum(each.cost for each in some)
    return losses(network, some, budget, list(INDEX)[seed % 2], FUNCTIONS)


def whole_district(seed: int) -> pd.DataFrame:
    """By budget and objective: the loss of `search` against `auto`, and the proved gap of `auto`."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = make(seed, years=1).write(Path(temporary))
        network, functions = feeder.read_network(folder), cost.read_damage_functions(folder)
        candidates, _ = planning.read_candidates(folder, network)
    rows = []
    for budget in BUDGETS:
        for objective, index in INDEX.items():
            auto, search = (
                planning.choose_upgrades(network, candidates, budget, objective, damage_functions=functions, method=way)
                for way in METHODS
            )
            loss = (search.after - auto.after)[index] / (auto.before - auto.after)[index]
            rows.append({"budget": budget, "objective": objective, "search": loss, "gap": auto.gap})
    return pd.DataFrame(rows)


def summary(lost: "pd.Series[float]") -> str:
    equal = f"equal in {(lost.abs() < 1e-7).sum()} of {len(lost)}"
    return f"{equal}, mean loss {lost.mean():.3%}, worst {lost.max():.3%} (case {lost.idxmax()})"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=200, help="two in five are on random networks")
    parser.add_argument("--districts", type=int, default=3)
    given = parser.parse_args()
    district = feeder.read_network("district")
    offered, priced = planning.read_candidates("district", district)[0], cost.read_damage_functions("district")
    at_random = 2 * given.cases // 5
    small = {
        "two tied feeders": [district_case(seed, district, offered, priced) for seed in range(given.cases - at_random)],
        "random networks": [random_case(seed) for seed in range(at_random)],
    }
    for name, cases in small.items():
        for method, lost in pd.DataFrame(cases).items():
            print(f"{name}, {method} against every set: {summary(lost)}", flush=True)
    if given.districts:
        whole = pd.concat(map(whole_district, range(given.districts)), ignore_index=True)
        for budget, cases in whole.groupby("budget"):
            proved = f"auto has a bound in {cases['gap'].count()}, with a gap of at most {cases['gap'].max():.3%}"
            print(f"whole districts, budget {budget:,.0f}, search against auto: {summary(cases['search'])}; {proved}")
