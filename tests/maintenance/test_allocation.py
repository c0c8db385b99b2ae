from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from benchmarks.workloads import unlike_feeders
from relialib import InputError, findings, maintenance
from relialib.maintenance import exact as optimum
from relialib.maintenance import swarm
from tests.support import copy_example, reference

BUDGET = 3_026_343
NAMES = {"outage_cost_baht_per_yr": "cost_per_yr", "failure_rate_per_yr": "failure_rate_per_yr"}
NAMES |= {"saifi_per_customer_yr": "saifi", "saidi_min_per_customer_yr": "saidi_min"}


@pytest.fixture(scope="module")
def feeders():
    return maintenance.read_feeders("bang-pakong")


def rows_for(table, objective):
    rows = reference(f"bang-pakong/{table}").rename(columns=NAMES)
    return rows[rows["objective"].str.removeprefix("outage_") == objective]


def test_the_exact_cost_is_below_the_published_swarms(feeders):
    best = maintenance.allocate(feeders, BUDGET)
    published = maintenance.evaluate(
        feeders, rows_for("allocations", "cost").set_index("feeder")["published_budget_baht_per_yr"]
    )
    assert best.value == pytest.approx(22_588_905.56, abs=0.01)
    assert published["cost_per_yr"] == pytest.approx(22_626_945.74, abs=0.05)
    assert best.feeders.at["BGR07", "times_current"] == pytest.approx(58, abs=0.5)
    assert best.feeders["beyond_survey"].equals(best.feeders["times_current"] > 2)


@pytest.mark.parametrize("objective", maintenance.OBJECTIVES)
def test_optima_bounds_landmarks_and_sweeps_match_the_reference(feeders, objective):
    quantities, expected = list(NAMES.values()), rows_for("exact_optima", objective).set_index("variant")
    for variant, shares in {"base": (), "bounds_0_to_200pct": (0, 2), "bounds_50_to_200pct": (0.5, 2)}.items():
        best = maintenance.allocate(maintenance.with_bounds(feeders, *shares), BUDGET, objective)
        assert best.totals.tolist() == pytest.approx(expected.loc[variant, quantities].tolist(), rel=3e-7)
        assert best.marginal_gain == pytest.approx(expected.at[variant, "multiplier_per_baht"], rel=1e-7)
        assert best.imbalance < 1e-12
    exact = rows_for("allocations", objective)["budget_baht_per_yr"]
    assert maintenance.allocate(feeders, BUDGET, objective).budgets.tolist() == pytest.approx(exact.tolist(), abs=0.001)
    for share in (90, 95, 99):
        found = maintenance.budget_landmarks(feeders, objective, share / 100)["budget"]
        assert found["saturation"] == pytest.approx(
            expected.at[f"saturation_{share}pct", "budget_baht_per_yr"], abs=0.01
        )
    assert found["match_current"] == pytest.approx(expected.at["match_2006_level", "budget_baht_per_yr"], abs=0.01)
    assert found["economic"] == pytest.approx(6_220_557.38, abs=0.01)
    curve = rows_for("exact_budget_sweep", objective)
    ours = maintenance.sweep(feeders, curve["budget_baht_per_yr"], objective)
    columns = [*quantities, "feeders_funded"]
    assert ours[columns].to_numpy() == pytest.approx(curve[columns].to_numpy(), rel=4e-7)


def test_the_printed_allocations_give_the_printed_totals(feeders):
    for case, quantity, printed in reference("bang-pakong/published_totals").itertuples(index=False):
        objective = case.removeprefix("min_").removeprefix("outage_")
        budgets = None if case == "budget_2006" else rows_for("allocations", objective)["published_budget_baht_per_yr"]
        assert maintenance.evaluate(feeders, budgets)[NAMES[quantity]] == pytest.approx(printed, rel=1e-4, abs=0.001)


@pytest.mark.parametrize("objective", maintenance.OBJECTIVES)
def test_the_swarms_median_gap_is_under_a_fifth_of_a_per_cent(feeders, objective):
    runs = [maintenance.allocate(feeders, BUDGET, objective, "pso", seed) for seed in range(15)]
    assert 0 <= np.median([run.gap for run in runs]) + 1e-12 < 0.002
    assert runs[0].budgets.sum() == pytest.approx(BUDGET)
    assert (np.diff(runs[0].history) <= 0).all()
    assert runs[0].history[-1] == pytest.approx(runs[0].value)


@pytest.mark.parametrize(
    ("count", "objective", "shares"), [(60, "saifi", (0.5, 2)), (120, "failure_rate", ()), (370, "saidi", ())]
)
def test_the_swarm_ends_within_one_per_cent_on_many_unlike_feeders(count, objective, shares):
    table = maintenance.with_bounds(unlike_feeders(count), *shares)
    budget = table["current_budget"].sum()
    found = maintenance.allocate(table, budget, objective, "pso")
    assert 0 <= found.gap < 0.01
    assert found.budgets.sum() == pytest.approx(budget)


def test_the_swarm_has_the_published_settings_on_the_published_case_and_any_that_are_given(feeders):
    published = maintenance.SwarmSettings(300, 150, 1.8, 1.0, 0.7, 0.4, turbulence=0)
    assert maintenance.allocate(feeders, BUDGET, method="pso").swarm == published == maintenance.SwarmSettings()
    table = unlike_feeders(38)
    exact = maintenance.allocate(table, 1e6)
    given, scaled = (maintenance.allocate(table, 1e6, method="pso", swarm=each) for each in (published, None))
    assert (len(given.history), len(scaled.history), exact.swarm) == (151, 1_001, None)
    assert "published settings: 300 particles" in findings.swarm(given, exact)._repr_html_()
    assert "with 20 particles, 1,000 iterations and a turbulence of 3" in findings.swarm(scaled, exact)._repr_html_()


def test_the_certificate_exposes_a_poor_allocation(feeders):
    assert maintenance.allocate(feeders, BUDGET, method="pso", swarm=maintenance.SwarmSettings(5, 2)).imbalance > 0.5


def random_feeders(rng, size):
    low = rng.choice([0, 0, 1, 2], size)
    return pd.DataFrame(
        {
            "feeder": [f"F{i}" for i in range(size)],
            "a_per_yr": rng.uniform(0, 9, size) * (rng.random(size) > 0.15),
            "b_yr_per_money": rng.uniform(0.01, 0.8, size) * (rng.random(size) > 0.15),
            "nonpreventable_per_yr": 1.0,
            "customers": 100,
            "customers_per_event": rng.uniform(1, 100, size),
            "restoration_min": 30.0,
            "cost_per_event": rng.uniform(0, 3, size),
            "min_budget": low,
            "max_budget": low + rng.choice([0, 1, 4, np.nan], size),
        }
    )


@given(st.integers(0, 2**32), st.integers(1, 7), st.sampled_from([0, 0.3, 0.8, 1]))
def test_no_general_optimiser_beats_the_exact_solution(seed, size, fullness):
    table = random_feeders(np.random.default_rng(seed), size)
    low, high = table["min_budget"].to_numpy(), table["max_budget"].fillna(20).to_numpy()
    budget = low.sum() + fullness * (high - low).sum()
    best, swarm = (
        maintenance.allocate(table, budget, method=m, swarm=maintenance.SwarmSettings(10, 5)) for m in ("exact", "pso")
    )
    for plan in (best, swarm):
        assert plan.budgets.sum() == pytest.approx(budget)
        assert (plan.budgets.to_numpy() >= low).all()
        assert not (plan.budgets.to_numpy() > table["max_budget"].to_numpy()).any()
    a, b, w = table[["a_per_yr", "b_yr_per_money", "cost_per_event"]].to_numpy().T
    spends_all = {"type": "eq", "fun": lambda m: m.sum() - budget}
    peer = optimize.minimize(
        lambda m: w @ (a * np.exp(-b * m) + 1),
        low + fullness * (high - low),
        method="SLSQP",
        bounds=optimize.Bounds(low, high),
        constraints=spends_all,
    )
    assert best.value <= min(peer.fun, swarm.value) + 1e-6
    assert best.imbalance < 1e-9


def test_the_trade_off_runs_between_the_two_optima(feeders):
    front = maintenance.trade_off(feeders, BUDGET)
    assert (front["cost_per_yr"].iloc[0], front["saidi_min"].iloc[-1]) == pytest.approx((22_588_905.56, 106.798043))
    assert front["cost_per_yr"].is_monotonic_increasing
    assert front["saidi_min"].is_monotonic_decreasing
    assert maintenance.allocate(feeders, BUDGET, {"cost": 3, "saidi": 1}).totals.tolist() == pytest.approx(
        front.loc[0.25].tolist()
    )


def test_cost_per_event_from_loads_matches_the_printed_table():
    printed = reference("bang-pakong/published_event_costs")
    ours = maintenance.cost_per_event("bang-pakong", "published")
    assert ours["whole_feeder_cost"].tolist() == pytest.approx(
        printed["whole_feeder_cost_baht_per_event"].tolist(), abs=0.001
    )
    assert ours["cost_per_event"].tolist() == pytest.approx(printed["cost_baht_per_event"].tolist(), rel=1e-5)


def test_blank_costs_come_from_loads_and_a_feeder_can_have_its_own_durations(tmp_path):
    study = copy_example("bang-pakong", tmp_path)
    pd.read_csv(study / "feeders.csv").drop(columns="cost_per_event").to_csv(study / "feeders.csv", index=False)
    (study / "duration_mix.csv").write_text("feeder,duration_min,events\nBGR02,45,1\n")
    costs = maintenance.read_feeders(study).set_index("feeder")["cost_per_event"]
    assert costs["BGR02"] == pytest.approx(458 * 55.006 + 3828 * 50.877)
    assert costs["BGR04"] == pytest.approx(8 * 96.447 + 927.56 * 29.482 + 4504 * 34.311 + 1860 * 11.219)


@pytest.mark.parametrize(
    ("change", "arguments", "message"),
    [
        ({"a_per_yr": -1.0}, {}, "row 2, column a_per_yr"),
        ({"b_yr_per_money": np.inf}, {}, "column b_yr_per_money"),
        ({"feeder": "same"}, {}, "repeats row 2"),
        ({"min_budget": 1e6}, {}, "less than the feeders' minimums"),
        ({"max_budget": 1.0}, {}, "more than the feeders' maximums"),
        ({"cost_per_event": np.nan}, {}, "needs cost_per_event"),
        ({}, {"budget": -1}, "zero or more"),
        ({}, {"objective": "profit"}, "not one of"),
        ({}, {"objective": {"cost": 0}}, "blend"),
        ({}, {"method": "magic"}, "not one of"),
    ],
)
def test_bad_input_is_refused(feeders, change, arguments, message):
    with pytest.raises(InputError, match=message):
        maintenance.allocate(feeders.assign(**change), **{"budget": BUDGET, **arguments})


@given(st.integers(0, 10_000), st.sampled_from([0.001, 0.3, 30]))
def test_newtons_steps_reach_the_allocation_that_sorting_finds(seed, spread):
    rng = np.random.default_rng(seed)
    low = rng.random(50) * (rng.random(50) < 0.5)
    model = SimpleNamespace(low=low, high=low + np.where(rng.random(50) < 0.2, np.inf, rng.random(50)))
    positions, budget = low + 0.2 + rng.normal(0, spread, (6, 50)), low.sum() + 10
    sorted_out = optimum.fill(positions, np.ones(50), model.low, model.high, budget)
    assert swarm._by_newton(positions, model, budget, 8) == pytest.approx(sorted_out, abs=1e-9)
