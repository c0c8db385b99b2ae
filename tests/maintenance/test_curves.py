from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from relialib import InputError, findings, maintenance, planning
from relialib.findings.summary import digest
from relialib.study import open_study
from tests.maintenance.test_allocation import BUDGET, random_feeders
from tests.support import append, copy_example, edit, reference


def bang_pakong(**options):
    exposure = reference("bang-pakong/exposure_km").melt("feeder", var_name="exposure_class", value_name="length_km")
    budgets = maintenance.read_feeders("bang-pakong")[["feeder", "current_budget"]]
    events = reference("bang-pakong/preventable_events", index_col="feeder")
    return maintenance.fit_curves(events, reference("bang-pakong/survey"), exposure, budgets, **options)


def test_the_log_fit_matches_table_7():
    curves, expected = bang_pakong(method="log"), reference("bang-pakong/curve_fit", index_col="feeder")
    assert curves.points.clip(lower=0.001).to_numpy() == pytest.approx(
        expected.filter(like="events_at").to_numpy(), abs=1e-6
    )
    assert curves.table["a_per_yr"].tolist() == pytest.approx(expected["a_recomputed_per_yr"].tolist(), abs=1e-6)
    assert curves.table["b_yr_per_money"].tolist() == pytest.approx(
        expected["b_recomputed_yr_per_baht"].tolist(), rel=1e-5
    )
    printed = expected.query("status == 'reproduced'")["a_printed_per_yr"]
    assert len(printed) == 19
    assert np.allclose(curves.table.loc[printed.index, "a_per_yr"], printed, rtol=0.01, atol=0.0005)


def test_the_direct_fit_agrees_with_scipy():
    curves = bang_pakong()
    asked = curves.points.columns.to_numpy(float)
    for name, points in curves.points[curves.points[1.0] > 0].iterrows():
        multiples = points / points[1.0]
        (share, decay), _ = optimize.curve_fit(
            lambda s, h, k: 1 + h * np.expm1(-k * (s - 1)),
            asked,
            multiples,
            (0.5, 1),
            sigma=multiples.clip(lower=0.2),
            bounds=(0, [1, 10]),
            xtol=1e-12,
            ftol=1e-12,
        )
        row = curves.table.loc[name]
        found = row["a_per_yr"], row["b_yr_per_money"] * row["current_budget"]
        assert found == pytest.approx((points[1.0] * share * np.exp(decay), decay), rel=1e-4)


def one_curve(answers):
    survey = pd.DataFrame({"budget_multiple": answers.keys(), "events_multiple": answers.values()})
    return maintenance.fit_curves(
        pd.DataFrame({"trimming": [3.0]}, ["A"]),
        survey.assign(activity="trimming", exposure_class="trees"),
        pd.DataFrame({"feeder": ["A"], "exposure_class": "trees", "length_km": 1}),
        pd.DataFrame({"feeder": ["A"], "current_budget": 100}),
    )


@pytest.mark.parametrize(
    ("answers", "a", "halvings", "floor"),
    [({0: 3.25, 0.5: 1.75, 2: 0.4375}, 9, 2, 0.75), ({2: 0.5}, 6, 1, 0), ({0: 1, 2: 1}, 0, 0, 3)],
)
def test_the_direct_fit_finds_a_floor_and_keeps_todays_point(answers, a, halvings, floor):
    row = one_curve(answers).table.loc["A"]
    found = row[["a_per_yr", "b_yr_per_money", "floor_per_yr", "modelled_per_yr"]].tolist()
    assert found == pytest.approx([a, halvings * np.log(2) / 100, floor, 3], abs=1e-5)


def test_answers_that_no_curve_follows_are_doubted():
    assert digest([findings.describe(one_curve({0: 1.1, 0.5: 1.05, 2: 0.2}))]).doubts
    assert not digest([findings.describe(one_curve({0: 4, 0.5: 2, 2: 0.3}))]).doubts


@pytest.mark.parametrize("seed", range(6))
def test_robustness_agrees_with_trying_the_corners(seed):
    rng = np.random.default_rng(seed)
    table = random_feeders(rng, 3).assign(
        current_budget=2.0, max_budget=np.nan, b_yr_per_money=rng.uniform(0.1, 0.8, 3)
    )
    budget = table["min_budget"].sum() + 2
    robust, gains, worst, funded = maintenance.robustness(table, budget, "saifi", spread=0.3), [], [], []
    for factors in rng.permutation(list(product((0.7, 1.3), repeat=6))):
        truth = table.assign(
            a_per_yr=table["a_per_yr"] * factors[:3], b_yr_per_money=table["b_yr_per_money"] * factors[3:]
        )
        values = [
            maintenance.evaluate(truth, robust.feeders[f"{plan}_budget"])["saifi"]
            for plan in ("expected", "pessimistic")
        ]
        gains.append(maintenance.evaluate(truth)["saifi"] - values[0])
        worst.append(values)
        funded.append(maintenance.allocate(truth, budget, "saifi").budgets.to_numpy() > table["min_budget"] + 1e-9)
    low, high = robust.benefits["expected"].support
    assert low - 1e-12 <= min(gains) <= low + 0.05 * (high - low)
    assert high - 0.05 * (high - low) <= max(gains) <= high + 1e-12
    assert np.max(worst, axis=0) == pytest.approx(robust.plans["worst_value"].to_numpy())
    assert robust.plans["worst_value"].diff().iloc[1] <= 1e-12
    seen = np.where(np.all(funded, axis=0), "always", np.where(np.any(funded, axis=0), "depends", "never"))
    assert robust.feeders["funded"].tolist() == seen.tolist()


def test_statistics_and_classes_come_from_the_log(tmp_path):
    files = {
        "outages": (
            "Start,Minutes,Customers,Feeder,Cause,Cause"
            " detail\n2023-01-01,30,10,A,Animal,Snake\n2023-06-01,90,30,A,animal,Bird\n"
            "2024-12-31,60,20,A,Meteor,\n2024-03-01,10,5,B,Animal,SNAKE"
        ),
        "cause_map": "cause,detail,activity\nAnimal,snake,guards\nAnimal,,",
        "survey": "activity,exposure_class,budget_multiple,events_multiple\nguards,all,0,4\nguards,all,2,0.25",
        "exposure": "feeder,exposure_class,length_km\nA,all,1\nB,all,2",
        "budgets": "feeder,current_budget\nA,100\nB,50",
        "customers_served": "feeder,customers\nA,40\nB,10",
        "feeder_facts": "feeder,energised_on\nB,2024-01-01",
        "feeder_loads": "feeder,peak_kw\nA,8\nB,1",
        "damage_functions": "duration_min,cost_per_kw\n60,60",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
    data = planning.read_maintenance(open_study(tmp_path, convention="published"))
    row = data.feeders.set_index("feeder").loc["A"]
    columns = ["nonpreventable_per_yr", "customers_per_event", "restoration_min", "cost_per_event"]
    assert row[columns].tolist() == pytest.approx([1, 20, 60, 280])
    assert data.curves.points.to_numpy() == pytest.approx(np.array([[2, 0.5, 0.125], [4, 1, 0.25]]))
    assert row["b_yr_per_money"] == pytest.approx(np.log(4) / 100)
    assert "Meteor" in data.notes[0]

    # A lone feeder has none to be pooled with, and its customers x time gives back the log's customer-minutes.
    for name in ("exposure", "budgets", "feeder_loads"):
        (tmp_path / f"{name}.csv").write_text(files[name].partition("\nB")[0])
    (tmp_path / "feeder_facts.csv").unlink()
    assert planning.read_maintenance(tmp_path).feeders.loc[0, columns].tolist() == pytest.approx([1, 20, 70, 280])


def test_activities_split_the_budget_without_counting_customers_twice():
    data = planning.read_maintenance("district")
    plan = maintenance.allocate(data.feeders, 3e6)
    assert plan.budgets.index.names == ["feeder", "activity"]
    by_hand = (
        plan.feeders["failure_rate_per_yr"].groupby("feeder").sum() * data.statistics["customers_per_event"]
    ).sum()
    assert plan.totals["saifi"] == pytest.approx(by_hand / data.statistics["customers"].sum())
    assert data.spending(plan)["budget"].sum() == pytest.approx(3e6)


def test_faults_in_the_survey_tables_are_listed_together(tmp_path):
    study = copy_example("district", tmp_path)
    append(study / "budgets.csv", "F99,inspection,0")
    edit(study / "cause_map.csv", "inspection", "inspecton")
    append(study / "survey.csv", "inspection,poles,0,2")
    with pytest.raises(InputError) as caught:
        planning.read_maintenance(study)
    assert {(fault.file, fault.column) for fault in caught.value.faults} == {
        ("budgets.csv", "current_budget"),
        ("budgets.csv", "feeder"),
        ("cause_map.csv", "activity"),
        ("survey.csv", "exposure_class"),
    }


def test_two_equal_districts_share_a_budget_equally():
    feeders = maintenance.read_feeders("bang-pakong")
    shared = planning.share_budget({"east": feeders, "west": feeders}, 2 * BUDGET)
    pd.testing.assert_series_equal(
        shared.loc["west", "budget"], maintenance.allocate(feeders, BUDGET).budgets, check_index_type=False
    )
