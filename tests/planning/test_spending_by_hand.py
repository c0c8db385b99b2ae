"""Plans that can be worked by hand. On the networks of `lines`, covering a km saves 2,000 a year."""

import numpy as np
import pytest
from scipy import stats

from relialib import InputError, planning, records
from relialib.planning import plan_spending
from tests.lone_logs import rows_of
from tests.planning.small_studies import LINE, by_action, cover, curve, lines, load, logged, names, planner_of, section

FOUR = {"A": 1, "B": 2, "C": 3, "D": 4}


def instalment(capital, rate, years):
    return capital / sum((1 + rate) ** -year for year in range(1, years + 1))


def test_each_action_is_paid_off_over_its_own_life_with_its_running_cost(tmp_path):
    covers = [cover("A", 5_000, 300, 5), cover("B", 20_000, 100, 40), cover("C", 9_000, 0, None)]
    plan = plan_spending(lines(tmp_path, FOUR, covers), discount_rate=0.1, life_yr=12)
    yearly = {
        "cover C": instalment(9_000, 0.1, 12),
        "cover B": instalment(20_000, 0.1, 40) + 100,
        "cover A": instalment(5_000, 0.1, 5) + 300,
    }
    assert names(plan) == list(yearly)
    assert by_action(plan, "yearly_cost") == pytest.approx(yearly)
    assert plan.actions[["capital", "cost_per_yr", "life_yr"]].to_numpy().tolist() == [
        [9_000, 0, 12],
        [20_000, 100, 40],
        [5_000, 300, 5],
    ]
    assert plan.benefit.at["net_per_yr", "expected"] == pytest.approx(12_000 - sum(yearly.values()))


@pytest.mark.parametrize(
    ("running", "life_yr", "rate", "pays"),
    [(0, 10, 0, True), (0, 10, 0.1, False), (0, 30, 0.1, True), (499, 10, 0, True), (501, 10, 0, False)],
)
def test_a_step_is_taken_only_if_it_pays_after_interest_and_running_cost(tmp_path, running, life_yr, rate, pays):
    """At 10 %, 15,000 takes 2,441 a year over ten years, and 1,591 over thirty."""
    study = lines(tmp_path, {"A": 1}, [cover("A", 15_000, running, life_yr)])
    assert names(plan_spending(study, discount_rate=rate)) == ["cover A"] * pays


def test_prices_by_the_km_are_multiplied_by_the_length(tmp_path):
    prices = [{"kind": "covered_conductor", "cost": 6_000, "cost_per_yr": 50, "life_yr": 20, "rate_factor": 0.25}]
    row = plan_spending(lines(tmp_path, {"A": 3}, upgrade_prices=prices)).actions.iloc[0]
    assert row[["capital", "cost_per_yr", "yearly_cost", "cost_saved_per_yr"]].tolist() == pytest.approx(
        [18_000, 150, 1_050, 9_000]
    )


def test_the_rows_add_up_and_money_that_would_not_pay_is_left(tmp_path):
    study = lines(tmp_path, FOUR, [cover(name, 50_000, 100) for name in FOUR])
    plan = plan_spending(study, upgrade_budget=200_000)
    assert names(plan) == ["cover D", "cover C"]
    savings = plan.actions[["cost_saved_per_yr", "saidi_saved_min", "saifi_saved"]].to_numpy()
    assert savings == pytest.approx(np.array([[8_000, 120, 0.5], [6_000, 90, 0.375]]))
    assert plan.before.to_dict() == pytest.approx({"saifi": 2.5, "saidi_min": 600, "cost_per_yr": 40_000})
    assert plan.after.to_dict() == pytest.approx({"saifi": 1.625, "saidi_min": 390, "cost_per_yr": 26_000})
    assert plan.years.loc[1, ["capital", "running_cost", "unspent"]].tolist() == [100_000, 200, 99_800]
    assert plan.gap == pytest.approx(0, abs=1e-6)
    assert len(plan_spending(study, upgrade_budget=200_000, upgrade_objective="saidi").actions) == 3


@pytest.mark.parametrize(
    ("budget", "best"), [(3_999, ""), (6_000, "D"), (8_099, "D"), (8_100, "BC"), (10_000, "BD"), (10_100, "CD")]
)
def test_the_budget_holds_capital_and_running_cost_and_the_best_buy_may_be_passed_over(tmp_path, budget, best):
    covers = [cover("B", 4_000), cover("C", 4_000, 100), cover("D", 6_000)]
    planner = planner_of(lines(tmp_path, {"B": 2, "C": 2.5, "D": 4}, covers))
    assert sorted(planner.plan(budget).actions["feeder"]) == list(best)


def test_the_curve_has_the_best_plan_of_each_budget(tmp_path):
    planner = planner_of(lines(tmp_path, FOUR, [cover(name, 30_000) for name in FOUR]))
    points = planner.curve(planner.plan(60_000), [0, 45_000, 60_000, 120_000])
    assert points["spent"].tolist() == [0, 30_000, 60_000, 90_000]
    assert points["cost_saved_per_yr"].tolist() == pytest.approx([0, 8_000, 14_000, 18_000])
    assert points["net_per_yr"].tolist() == pytest.approx([0, 5_000, 8_000, 9_000])


def test_maintenance_and_an_upgrade_cannot_both_prevent_the_same_fault(tmp_path):
    """Each halves 4,000. Together they save 3,000, so the second is worth 1,000."""
    cheap = plan_spending(lines(tmp_path, {"A": 1}, [cover("A", 9_000)], feeders=[curve("A")]), budget=200)
    assert by_action(cheap, "cost_saved_per_yr") == pytest.approx({"more maintenance on A": 2_000, "cover A": 1_000})
    assert by_action(cheap, "yearly_cost") == pytest.approx({"more maintenance on A": 100, "cover A": 900})
    assert cheap.after["cost_per_yr"] == pytest.approx(1_000)
    dear = lines(tmp_path, {"A": 1}, [cover("A", 11_000)], feeders=[curve("A")])
    assert names(plan_spending(dear, budget=200)) == ["more maintenance on A"]
    assert names(plan_spending(dear)) == ["cover A"]


def test_maintenance_alone_moves_money_until_the_returns_are_equal(tmp_path):
    """A has twice the faults of B, so it gets one halving more."""
    plan = plan_spending(lines(tmp_path, {"A": 2, "B": 1}, feeders=[curve("A"), curve("B")]))
    assert plan.maintenance["budget"].tolist() == pytest.approx([150, 50])
    saved = {"less maintenance on B": 4_000 * (1 - 2**0.5), "more maintenance on A": 8_000 * (1 - 2**-0.5)}
    assert by_action(plan, "cost_saved_per_yr") == pytest.approx(saved)
    assert plan.actions["needs"].tolist() == ["", "less maintenance on B"]


def test_more_maintenance_stops_where_it_no_longer_pays(tmp_path):
    """The return, 4,000 ln 2 / 2,000 at first, falls to 1 after 942 more. Budgets move in steps of 100."""
    plan = plan_spending(lines(tmp_path, {"A": 1}, feeders=[curve("A", 2_000, 2_000)]), budget=4_000)
    assert plan.maintenance["budget"].tolist() == pytest.approx([2_900])


def test_momentary_interruptions_are_priced_and_are_no_part_of_saidi(tmp_path):
    """Covering halves one fault at 80 a kW, and six blinks at 5 a kW, for 50 kW."""
    tables = {
        "component_types": [LINE | {"temporary_rate_per_yr": 6}],
        "devices": [{"device": "R", "kind": "recloser", "section": "A", "at_node": "A0"}],
        "damage_functions": [{"duration_min": 1, "cost_per_kw": 5}, {"duration_min": 240, "cost_per_kw": 80}],
    }
    plan = plan_spending(lines(tmp_path, {"A": 1}, [cover("A", 25_000)], priced=False, **tables))
    assert by_action(plan, "cost_saved_per_yr") == pytest.approx({"cover A": 50 * (80 + 6 * 5) / 2})
    assert by_action(plan, "saidi_saved_min") == pytest.approx({"cover A": 120})


@pytest.mark.parametrize("kind", ["disconnector", "fuse"])
def test_a_tie_and_a_switch_that_are_worthless_apart_are_bought_together(tmp_path, kind):
    """Together they bring the load back from a fault on the first line in one hour, and not four."""
    candidates = [
        {"candidate": "tie", "kind": "tie", "from_node": "A2", "to_node": "outside", "cost": 5_000},
        {"candidate": "switch", "kind": kind, "section": "far", "cost": 5_000},
    ]
    tables = {
        "sources": [{"node": "A0"}, {"node": "outside"}],
        "sections": [section("near", "A0", "A1", 1, "A"), section("far", "A1", "A2", 1, "A")],
        "load_points": [load("A2")],
    }
    planner = planner_of(lines(tmp_path, {}, candidates, **tables))
    assert names(planner.plan(9_999)) == []
    rows = planner.plan(10_000).actions
    assert rows["cost_saved_per_yr"].tolist() == pytest.approx([0, 3_000])
    assert rows["needs"].tolist() == ["", rows["action"].iloc[0]]
    assert rows["chance_pays"].iloc[0] == rows["chance_pays"].iloc[1] > 0.9


def test_each_year_pays_the_running_costs_of_the_years_before(tmp_path):
    planner = planner_of(lines(tmp_path, FOUR, [cover(name, 1_000, 200) for name in FOUR]))
    plan = planner.plan([1_200, 1_400, 1_599])
    assert by_action(plan, "year") == {"cover D": 1, "cover C": 2}
    assert plan.years["running_cost"].tolist() == [200, 400, 400]
    assert plan.years["unspent"].tolist() == [0, 0, 1_199]
    assert plan.years["saidi_min"].tolist() == pytest.approx([480, 390, 390])
    assert by_action(planner.plan([1_200, 1_400, 1_600]), "year") == {"cover D": 1, "cover C": 2, "cover B": 3}
    assert names(planner.plan([5_000, 399])) == ["cover D"]


@pytest.mark.parametrize(("rate", "years"), [(0.05, {"C": 1, "D": 2}), (0.9, {"D": 1, "A": 2})])
def test_a_later_year_counts_for_less(tmp_path, rate, years):
    """Only the first year can afford C. Taking D first gains 3,800 at once, and loses 2,200 in each later year."""
    covers = [cover("A", 10, 0, 1e6), cover("C", 12, 0, 1e6), cover("D", 10, 0, 1e6)]
    study = lines(tmp_path, {"A": 1, "C": 2.1, "D": 4}, covers)
    plan = plan_spending(study, plan_budget=[12, 10], discount_rate=rate)
    assert by_action(plan, "year") == {f"cover {name}": year for name, year in years.items()}


def test_forced_actions_take_their_money_first_and_forbidden_ones_are_left(tmp_path):
    study = lines(tmp_path, FOUR, [cover(name, 30_000) for name in FOUR])
    assert names(plan_spending(study, upgrade_budget=60_000, force="cover A")) == ["cover D", "cover A"]
    assert names(plan_spending(study, upgrade_budget=60_000, forbid="COVER d")) == ["cover C", "cover B"]
    assert by_action(plan_spending(study, plan_budget=[0, 30_000], force="cover A"), "year") == {"cover A": 2}
    with pytest.raises(InputError, match="do not fit in the budget"):
        plan_spending(study, upgrade_budget=29_999, force="cover A")
    with pytest.raises(InputError, match="and so does forbid"):
        plan_spending(study, force="cover A", forbid="cover*")


def test_the_least_spending_for_a_target_is_by_yearly_cost(tmp_path):
    """Faults are Poisson with a mean of 10, and nine years in ten have 14 or fewer: a SAIFI of 3.5.

    To bring that to 2.85 takes 3.7 km of covering. D has the least capital, and A with C the least yearly cost.
    """
    covers = [cover("A", 40_000), cover("B", 90_000), cover("C", 80_000), cover("D", 65_000, 0, 5)]
    study = lines(tmp_path, FOUR, covers)
    plan = planner_of(study, saifi_target=2.85).least_spending(0.9)
    assert sorted(names(plan)) == ["cover A", "cover C"]
    chances = plan.targets.loc["saifi", ["before", "after"]].tolist()
    assert chances == pytest.approx(stats.poisson.cdf([11, 14], 10), abs=4 * (0.25 / 5_000) ** 0.5)
    assert names(plan_spending(study, saifi_target=2.85)) == []
    assert sorted(names(plan_spending(study, saifi_target=2.85, target_chance=0.9))) == ["cover A", "cover C"]


def test_a_target_is_not_missed_by_a_hair_to_save_money(tmp_path):
    """Again 14 faults, now among three feeders. The target takes 3.9 km."""
    study = lines(tmp_path, {"A": 3.899, "B": 4, "C": 2.101}, [cover("A", 1_000), cover("B", 90_000, 0, 1)])
    assert "cover B" in names(planner_of(study, saifi_target=14 / 3 * (1 - 3.9 / 20)).least_spending(0.9))


def test_a_target_that_needs_the_money_of_two_years_gets_it_and_as_late_as_can_be(tmp_path):
    """The same 3.7 km, from lines that do not pay."""
    study = lines(tmp_path, FOUR, [cover("B", 90_000), cover("C", 80_000)])
    plan = plan_spending(study, plan_budget=[90_000, 90_000, 80_000], saifi_target=2.85, target_chance=0.9)
    assert by_action(plan, "year") == {"cover B": 2, "cover C": 3}


def test_the_interval_and_the_chance_of_paying_follow_the_range_of_the_rate(tmp_path):
    """The saving is lognormal with a mean of 2,000, and its 5 % and 95 % points are a factor of three apart."""
    plan = plan_spending(lines(tmp_path, {"A": 1}, [cover("A", 15_000)]), rate_spread=0.5, time_spread=0)
    sigma = np.log(3) / 2 / stats.norm.ppf(0.95)
    saving = stats.lognorm(sigma, scale=2_000 * np.exp(-(sigma**2) / 2))
    whole, row = plan.benefit.loc["cost_saved_per_yr"], plan.actions.iloc[0]
    assert whole[["all_low", "all_high"]].tolist() == pytest.approx(saving.ppf([0.05, 0.95]))
    for ends in (whole[["low", "high"]], row[["cost_saved_per_yr_low", "cost_saved_per_yr_high"]]):
        assert saving.cdf(ends.tolist()) == pytest.approx([0.05, 0.95], abs=3 * (0.05 * 0.95 / 400) ** 0.5)
    assert plan.chance_pays == row["chance_pays"] == pytest.approx(saving.sf(1_500), abs=3 * (0.25 / 400) ** 0.5)


def test_capital_is_shared_where_it_does_most(tmp_path):
    towns = {"east": {"A": 4, "B": 3, "C": 0.4}, "west": {"A": 3.5, "B": 1}}
    planners = {
        town: planner_of(lines(tmp_path / town, km, [cover(name, 10_000) for name in km])) for town, km in towns.items()
    }
    assert planning.share_capital(planners, 35_000).to_dict() == pytest.approx({"east": 20_000, "west": 10_000})
    assert planning.share_capital(planners, 90_000).to_dict() == pytest.approx({"east": 20_000, "west": 20_000})
    planners["east"] = planning.Planner(planners["east"].options, force=["cover C"])
    assert planning.share_capital(planners, 20_000).to_dict() == pytest.approx({"east": 20_000, "west": 0})


def test_measures_on_a_log_multiply_and_one_that_shortens_leaves_saifi(tmp_path):
    measures = [
        {"measure": "Trim", "causes": "Tree", "place": "A", "effect": 0.5, "cost_per_yr": 1_000},
        {"measure": "Crew", "causes": "all", "place": "A", "effect": 0.2, "kind": "shortens", "capital": 50_000},
        {"measure": "Guards", "causes": "Bird", "effect": 0.1, "cost_per_yr": 1.8, "per": "customer"},
    ]
    plan = plan_spending(logged(tmp_path, measures))
    # Guards would save 2,000 for 1,800, but on A the crew leaves them only 1,600.
    saved = {"Trim on A": 10_000, "Crew on A": 0.2 * 30_000, "Guards on B": 2_000}
    assert by_action(plan, "cost_saved_per_yr") == pytest.approx(saved)
    assert plan.actions["saidi_saved_min"].tolist() == pytest.approx([30, 18, 6])
    assert plan.actions["saifi_saved"].tolist() == pytest.approx([0.5, 0, 0.1])
    assert plan.actions["yearly_cost"].tolist() == pytest.approx([1_000, 2_000, 1_800])
    assert plan.after.to_dict() == pytest.approx({"saifi": 3.4, "saidi_min": 186, "cost_per_yr": 62_000})


def test_a_measure_has_its_own_effect_on_storm_days(tmp_path):
    storms = [rows_of(name, 1, customers=900, minutes=3_000) for name in "AB"]
    trim = {"measure": "Trim", "causes": "Tree", "place": "A", "effect": 0.5, "storm_effect": 0.1, "capital": 1}
    study = logged(tmp_path, [trim], *storms)
    trees = planning.priorities(records.read_history(study), by=["feeder", "cause"]).loc["A", "Tree"]
    normal, storm = 0.5 * trees["customer_min_per_yr"], 0.1 * trees["storm_customer_min_per_yr"]
    row = plan_spending(study).actions.iloc[0]
    assert storm > normal
    assert row["saidi_saved_min"] == pytest.approx((normal + storm) / 2_000)
    assert row["storm_share"] == pytest.approx(storm / (normal + storm))
