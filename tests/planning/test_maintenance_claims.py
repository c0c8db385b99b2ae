"""The saving that a maintenance study claims, and the baseline and prices that it starts from."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.maintenance_claims import claims_trial, summed
from relialib import cost, feeder, findings, maintenance, planning, records
from relialib.planning.feeder_figures import pooled_shares, pooled_sizes
from relialib.settings import Settings
from relialib.study import open_study
from scripts.district import Switches
from tests.support import copy_example


@pytest.fixture(scope="module")
def history():
    return records.read_history("district")


@pytest.fixture(scope="module")
def district(history):
    return planning.read_maintenance("district", history=history)


def test_one_year_of_log_claims_about_what_it_delivers():
    trials = pd.concat(claims_trial(seed, Switches(maintenance=True), years=1) for seed in range(4))
    ratios = trials.groupby("source").apply(summed)["ratio"]
    # Four districts leave a standard error of over 0.17. Unpooled counts and means give a ratio of over 3.
    assert ratios.tolist() == pytest.approx([1, 1], abs=2 * 0.17)


def test_today_is_the_calibrated_networks(district, history):
    network = planning.calibrate(feeder.read_network("district"), history).network
    system = feeder.evaluate(network).system
    priced = feeder.interruption_cost(network, cost.read_damage_functions("district")).system
    today = maintenance.evaluate(district.feeders)[["saifi", "saidi_min", "cost_per_yr"]]
    assert today.tolist() == pytest.approx([system["saifi"], system["saidi_min"], priced.at["CEM", "ecost_per_yr"]])


def test_feeder_loads_beside_a_network_are_not_used(district, history, tmp_path):
    study = copy_example("district", tmp_path)
    peaks = pd.DataFrame({"feeder": district.statistics.index, "sector": "residential", "peak_kw": 9000})
    peaks.to_csv(study / "feeder_loads.csv", index=False)
    data = planning.read_maintenance(study, history=history)
    pd.testing.assert_frame_equal(data.feeders, district.feeders)
    assert any("feeder_loads" in note and "is not used" in note for note in data.notes)


def test_given_curves_are_priced_on_average_load_even_off_the_network(tmp_path):
    tables = {
        "sources": "node\nS",
        "sections": "section,from_node,to_node,type,length_km,feeder\nL,S,N,t,1,A",
        "component_types": "type,failure_rate_per_yr,per,repair_h,switching_h\nt,0.1,km,1,1",
        "devices": "device,kind,section,at_node\nCB,breaker,L,S",
        "load_points": "load_point,node,customers,average_kw\nP,N,10,100",
        "damage_functions": "duration_min,cost_per_kw\n60,5",
        "feeder_loads": "feeder,peak_kw\nA,250\nB,1000",
        "feeders": (
            "feeder,a_per_yr,b_yr_per_money,nonpreventable_per_yr,customers,customers_per_event,restoration_min\n"
            "A,1,0.1,1,10,5,60\nB,1,0.1,1,10,10,60"
        ),
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    data = planning.read_maintenance(tmp_path)
    assert data.feeders["cost_per_event"].tolist() == pytest.approx([100 * 5 / 2, 400 * 5])
    assert "is used only for B" in data.notes[0]


def test_a_feeder_whose_model_is_doubted_rests_on_the_log(tmp_path):
    study = copy_example("district", tmp_path)
    loads = pd.read_csv(study / "load_points.csv")
    loads.loc[loads["load_point"].str.startswith("F06"), "customers"] *= 5
    loads.to_csv(study / "load_points.csv", index=False)
    (study / "customers_served.csv").unlink()
    past = records.read_history(study)
    data, logged = (
        planning.read_maintenance(open_study(study, calibrate=each), history=past) for each in (True, False)
    )
    same = data.statistics["cost_per_event"] == logged.statistics["cost_per_event"]
    assert same.index[same].tolist() == ["F06"]
    assert any("F06, so maintenance there rests on the log" in note for note in data.notes)


@pytest.mark.parametrize(("spread", "most_error"), [(0.0, 0.3), (0.6, 0.95)])
def test_pooled_mixes_and_sizes_are_nearer_the_truth_than_a_feeders_own(spread, most_error):
    rng = np.random.default_rng(1)
    names = pd.Index([f"F{number:02}" for number in range(60)], name="feeder")
    tree_share, size = 0.3 * rng.lognormal(0, spread, (2, 60)).clip(max=3)
    events = pd.DataFrame({"feeder": names.repeat(10), "minutes": 60.0})
    events["cause"] = events["activity"] = np.where(rng.random(600) < tree_share.repeat(10), "tree", "")
    events["customers"] = 100 * rng.exponential(size.repeat(10))
    events["customer_min"] = 60 * events["customers"]
    own = events.assign(tree=events["cause"] == "tree").groupby("feeder")[["tree", "customers"]].mean()
    sizes = pooled_sizes(events, pd.Series(100.0, names), None, {})["customers_per_event"]
    shares = pooled_shares(events, names, pd.DataFrame({"activity": ["tree"], "current_budget": 1}))["tree"]
    for pooled, raw, true in ((shares, own["tree"], tree_share), (sizes, own["customers"], 100 * size)):
        assert np.linalg.norm(pooled - true) < most_error * np.linalg.norm(raw - true)


def test_a_short_log_leans_on_the_split_of_todays_money():
    causes = ["tree"] * 40 + ["animal"] * 10 + [""] * 50
    events = pd.DataFrame({"feeder": "A", "cause": causes, "activity": causes})
    budgets = pd.DataFrame({"activity": ["tree", "animal"], "current_budget": [200, 300]})
    shares = pooled_shares(events, pd.Index(["A"]), budgets).loc["A"]
    assert shares.to_dict() == pytest.approx({"": 0.5, "tree": (40 + 20) / 200, "animal": (10 + 30) / 200})


def test_the_findings_tell_a_better_split_from_more_money(district):
    feeders = maintenance.with_bounds(district.feeders, max_share=2)
    total = feeders["current_budget"].sum()
    same, more = (
        findings.objectives(feeders, {"proposed": maintenance.allocate(feeders, budget)}, Settings())
        for budget in (total, 5e6)
    )
    _, _, by_split, by_money = more
    assert by_split.text.partition("today's total ")[2] == list(same)[-1].text.partition("split, it ")[2]
    assert by_money.text.startswith(f"Spending {(5e6 - total) / 1e6:.2f} million")
