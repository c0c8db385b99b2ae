"""What is said of plans that can be worked by hand. A km of line costs 4,000 a year, and covering it halves that."""

import pytest

from relialib import findings, planning
from relialib.findings.parts import Action, Doubt, Headlines, Slider
from tests.findings.test_accounts import of, said
from tests.lone_logs import rows_of, write_log
from tests.planning.small_studies import cover, curve, lines, planner_of

KM = {"A": 1, "B": 2}
COVERS = [cover("A", 5000), cover("B", 8000)]


def told(study, **settings):
    planner = planner_of(study, **settings)
    return findings.describe(planner.plan(), planner.options.settings)


def test_the_headlines_and_actions_are_those_of_the_rows(tmp_path):
    parts = told(lines(tmp_path, KM, COVERS), plan_budget=[8000, 5000])
    values = of(Headlines, parts)[0].values
    names = ["baseline_saidi_min", "plan_saidi_min", "baseline_cost_per_yr", "plan_cost_saved_per_yr", "plan_capital"]
    assert [values[name] for name in names] == pytest.approx([360, 180, 12_000, 6000, 13_000])
    assert [(action.text, action.cost, action.worth) for action in of(Action, parts)] == [
        ("Year 1: Cover B", "8,000 once", pytest.approx(4000 - 800)),
        ("Year 2: Cover A", "5,000 once", pytest.approx(2000 - 500)),
    ]


def test_money_that_is_left_and_a_missing_budget_are_told(tmp_path):
    study = lines(tmp_path, KM, [cover("A", 50_000), cover("B", 8000)])
    assert "92,000 is left unspent" in said(told(study, plan_budget=100_000))
    assert "No budget is set, so the plan holds everything that pays" in said(told(study))
    assert "Nothing is advised" in said(told(study, plan_budget=7000))


def test_a_plan_that_does_not_pay_says_so(tmp_path):
    parts = told(lines(tmp_path, KM, [cover("A", 50_000)]), force=["cover A"])
    assert "The plan costs 3,000 a year more than it saves." in said(parts)


def test_a_cut_in_maintenance_that_raises_saidi_is_a_doubt(tmp_path):
    parts = told(lines(tmp_path, {"A": 1}, feeders=[curve("A")]), budget=0)
    assert of(Doubt, parts)[0].plain == "The plan raises SAIDI by 240 min."
    assert of(Action, parts)[0].benefit == "4,000 a year more outage cost, and 240 min more SAIDI"


def test_a_target_out_of_reach_is_not_called_met(tmp_path):
    planner = planner_of(lines(tmp_path, KM, COVERS), saidi_target_min=10, target_chance=0.9)
    settings = planner.options.settings
    assert "cannot meet the SAIDI target of 10 min" in of(Doubt, findings.describe(planner.plan(), settings))[0].text
    parts = findings.least_spending(planner.least_spending(), settings)
    assert "No spending on these options meets" in said(parts)
    assert not of(Headlines, parts)


def test_each_point_of_the_slider_is_the_best_plan_for_its_budget(tmp_path):
    planner = planner_of(lines(tmp_path, KM, COVERS), plan_budget=8000)
    plan = planner.plan()
    (slider,) = of(Slider, findings.budget_curve(planner.curve(plan), plan, planner.options.settings))
    by_hand = [6000 if budget >= 13_000 else 4000 if budget >= 8000 else 2000 * (budget >= 5000) for budget in slider.x]
    assert list(slider.y) == pytest.approx(by_hand)
    assert (slider.x[slider.start], slider.details[slider.start]) == (8000, ("cover B",))


def test_a_plan_of_many_small_actions_is_told_by_sort_of_work(tmp_path):
    names = [f"Stoke on Trent {number:02}" for number in range(20)]
    sizes = {"Tree": 100, "Bird": 90}
    write_log(
        tmp_path,
        *(rows_of(name, 12, cause=c, customers=sizes[c] + 10 * n) for n, name in enumerate(names) for c in sizes),
    )
    (tmp_path / "measures.csv").write_text(
        "measure,causes,effect,cost_per_yr,per\nwork on trees,Tree,0.5,100,place\nGuards,Bird,0.2,100,place\n"
    )
    plan = planning.plan_spending(tmp_path, customers=10_000, price_per_customer_h=10, stages="overlapping")
    trees, guards = of(Action, findings.describe(plan, plan.options.settings))
    assert trees.text == f"Work on trees at 20 places, above all {names[19]}, {names[18]} and {names[17]}"
    assert guards.text.startswith("Guards at 20 places") and trees.cost == guards.cost == "2,000 a year"
    assert trees.worth + guards.worth == pytest.approx(plan.benefit.at["net_per_yr", "expected"])
