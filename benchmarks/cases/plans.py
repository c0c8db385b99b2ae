"""A plan for many copies of the district, with so many times its budgets. The baseline plans one copy.

An answer is the yearly saving for each copy, and the number of copies.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.case import Answer, Case


def write(copies: int, folder: Path, *, log: bool) -> None:
    from benchmarks.copies import write_copies

    write_copies(folder / "many", copies, log=log)
    write_copies(folder / "one", 1, log=log)


def upgrades(copies: int, folder: Path, *, which: str) -> Callable[[], Answer]:
    from relialib import cost, feeder, planning
    from relialib.study import open_study

    def work() -> Answer:
        study = open_study(folder / which)
        network, functions = feeder.read_network(study), cost.read_damage_functions(study)
        candidates, _ = planning.read_candidates(study, network)
        budget = study.settings.upgrade_budget
        plan = planning.choose_upgrades(network, candidates, budget, "cost", damage_functions=functions)
        count = copies if which == "many" else 1
        return [plan.steps["cost_saved_per_yr"].sum() / count, count]

    return work


def spending(copies: int, folder: Path, *, which: str) -> Callable[[], Answer]:
    """From the files: reading the log and calibrating are timed too."""
    from relialib import planning

    def work() -> Answer:
        plan = planning.plan_spending(folder / which)
        count = copies if which == "many" else 1
        return [plan.benefit.at["cost_saved_per_yr", "expected"] / count, count]

    return work


def _case(name: str, side: Callable[..., Callable[[], Answer]], least: float, *, log: bool) -> Case:
    return Case(
        name,
        {"1,008 feeders": 84, "252 feeders": 21},
        partial(side, which="many"),
        partial(side, which="one"),
        lambda ours, peer: ours[0] >= least * peer[0],
        most_s=60,
        most_mb=2000,
        peer_share=lambda ours, peer: 1 / ours[1],
        prepare=partial(write, log=log),
        note=lambda ours, peer: f"saves {ours[0] / peer[0]:.3f} times as much for each copy",
    )


# A log repeated many times calibrates a little differently, and has a higher threshold for storms.
CASES = [_case("upgrades", upgrades, 1.0, log=False), _case("plan", spending, 0.98, log=True)]
