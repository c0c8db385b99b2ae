"""Studies at the edges: nothing to buy, nothing to gain, targets out of reach, and odd shapes of network."""

from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy

import pandas as pd
import pytest

from relialib import feeder, planning
from relialib.planning import plan_spending
from tests.planning.small_studies import LINE, cover, curve, lines, load, logged, names, planner_of, section

KM = {"A": 1, "B": 2}
COVERS = [cover(name, 10_000) for name in KM]
NO_FAULTS = {"component_types": [LINE | {"failure_rate_per_yr": 0}]}
TARGET = {"saidi_target_min": 100, "target_chance": 0.9}
EMPTY = {
    "no candidates": ({"candidates": ()}, {}),
    "no candidates for a target": ({"candidates": ()}, TARGET),
    "no money": ({}, {"upgrade_budget": 0}),
    "no money in any year": ({}, {"plan_budget": [0, 0]}),
    "no money for a target": ({}, {"upgrade_budget": 0} | TARGET),
    "no price and no budget": ({"priced": False}, {}),
    "no faults": (NO_FAULTS, {}),
    "no faults to maintain": (NO_FAULTS | {"feeders": [curve("A"), curve("B")]}, {"budget": 300}),
    "no faults and a target": (NO_FAULTS, TARGET),
    "all forbidden": ({}, {"forbid": "*"}),
    "maintenance forbidden too": ({"feeders": [curve("A"), curve("B")]}, {"forbid": "*", "budget": 300} | TARGET),
}


@pytest.mark.parametrize(("tables", "settings"), EMPTY.values(), ids=EMPTY)
def test_with_nothing_to_do_the_plan_is_empty(tmp_path, tables, settings):
    planner = planner_of(lines(tmp_path, KM, **{"candidates": COVERS} | tables), **settings)
    plan = planner.plan()
    assert names(plan) == []
    pd.testing.assert_series_equal(plan.after, plan.before)
    assert planner.curve(plan)["saidi_saved_min"].iloc[0] == 0
    assert planning.share_capital({"only": planner}, 0).tolist() == [0]


@pytest.mark.parametrize("method", ["auto", "search"])
def test_no_candidates_or_no_money_give_no_upgrades(tmp_path, method):
    network = feeder.read_network(study := lines(tmp_path, KM, COVERS))
    for candidates, budget in (([], 1e6), (planning.read_candidates(study, network)[0], 0)):
        plan = planning.choose_upgrades(network, candidates, budget, method=method)
        assert plan.steps.empty and plan.exhaustive
        assert plan.after["saidi_min"] == pytest.approx(360)


def test_a_tie_between_two_outside_supplies_is_worth_nothing(tmp_path):
    tie = {"candidate": "tie", "kind": "tie", "from_node": "X", "to_node": "Y", "cost": 1}
    study = lines(tmp_path, KM, [tie, *COVERS], sources=[{"node": node} for node in ("A0", "B0", "X", "Y")])
    assert names(plan_spending(study)) == ["cover B", "cover A"]


def test_a_free_measure_is_taken_with_no_money(tmp_path):
    measures = [
        {"measure": "Free", "causes": "Tree", "effect": 0.5, "capital": 0},
        {"measure": "Cheap", "causes": "Bird", "effect": 0.5, "capital": 1},
    ]
    planner = planner_of(logged(tmp_path, measures))
    for budgets in (0, [0, 0]):
        plan = planner.plan(budgets)
        assert names(plan) == ["Free on A", "Free on B"]
        assert plan.actions["year"].tolist() == [1, 1]
        assert plan.after["saidi_min"] == pytest.approx(180)


@pytest.mark.parametrize(("target", "bought"), [(0, 2), (1, 2), (1e6, 0)])
def test_a_target_out_of_reach_is_neared_and_one_already_met_costs_nothing(tmp_path, target, bought):
    planner = planner_of(lines(tmp_path, KM, [cover(name, 1e6) for name in KM]), saidi_target_min=target)
    for plan in (planner.least_spending(0.9), planner.plan(target_chance=0.9), planner.plan([1e6, 1e6], 0.9)):
        assert len(plan.actions) == bought
        assert (plan.targets.at["saidi_min", "after"] >= 0.9) == (bought == 0)


def many_feeders(folder, count, *, ring):
    """Feeders of two lines, each with its breaker: in a ring of ties, or else all below one transformer."""
    tables = {"sources": [{"node": "bus" if ring else "grid"}], "sections": [], "devices": [], "load_points": []}
    for number in range(count):
        name = f"F{number}"
        tables["sections"] += [
            section(f"{name}a", "bus", f"{name}m", 1 + number / 10, name),
            section(f"{name}b", f"{name}m", f"{name}e", 2, name),
        ]
        tables["devices"].append({"device": name, "kind": "breaker", "section": f"{name}a", "at_node": "bus"})
        tables["load_points"] += [load(f"{name}m"), load(f"{name}e")]
    if ring:
        ends = [f"F{number}e" for number in range(count)]
        tables["ties"] = [{"tie": f"T{at}", "from_node": ends[at - 1], "to_node": ends[at]} for at in range(count)]
    else:
        tables["sections"].append(section("T", "grid", "bus", None, "station") | {"type": "transformer"})
        tables["component_types"] = [LINE, LINE | {"type": "transformer", "per": "unit", "failure_rate_per_yr": 0.1}]
    switches = [
        {"candidate": f"{kind} {number}", "kind": kind, "section": f"F{number}b", "cost": cost, "life_yr": 10}
        for number in range(count)
        for kind, cost in (("disconnector", 10_000), ("recloser", 40_000))
    ]
    return lines(folder, {}, switches, **tables)


@pytest.mark.parametrize("ring", [False, True])
def test_many_feeders_joined_by_a_transformer_or_a_ring_each_get_their_switch(tmp_path, ring):
    """A disconnector saves three hours: of the far line's faults and, with a tie, of the near line's too.

    A recloser saves 2,000 more, for 3,000 more.
    """
    plan = plan_spending(many_feeders(tmp_path, 30, ring=ring))
    saved = {f"disconnector {number}": 3_000 * (2 + ring * (1 + number / 10)) for number in range(30)}
    assert plan.actions.set_index("action")["cost_saved_per_yr"].to_dict() == pytest.approx(saved)
    assert plan.after["saidi_min"] == pytest.approx(feeder.evaluate(plan.network).system["saidi_min"])


class Elsewhere(ThreadPoolExecutor):
    """It works on copies, as another machine would."""

    def submit(self, function, *arguments):
        return super().submit(function, *deepcopy(arguments))


def test_an_executor_gives_the_same_plan(tmp_path, monkeypatch):
    monkeypatch.setattr("relialib.planning.optimiser.search._PARTS_AT_ONCE", 4)
    study = many_feeders(tmp_path, 14, ring=True)
    with Elsewhere(2) as executor:
        shared = plan_spending(study, executor=executor, upgrade_budget=30_000)
    assert names(shared) == [f"disconnector {number}" for number in (13, 12, 11)]
    pd.testing.assert_frame_equal(shared.actions, plan_spending(study, upgrade_budget=30_000).actions)
