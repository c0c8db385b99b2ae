"""Plans against every plan there is, and against what must hold of the district's."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.copies import write_copies
from relialib import cost, feeder, planning
from relialib.feeder.variants import apply_changes
from tests.planning.every_plan import HALVING, RATE, EveryPlan, random_study
from tests.planning.small_studies import planner_of

CHANCE = 0.8


@pytest.fixture(scope="module", params=[6, 11])
def case(request, tmp_path_factory):
    """The target asks for half of all the SAIDI that can be saved."""
    study = random_study(tmp_path_factory.mktemp("random"), request.param, 4)
    every = EveryPlan(study)
    saidi = every.table["saidi_min"]
    most = (saidi.iloc[0] + saidi.min()) / 2
    bad_year = np.quantile(feeder.simulate(every.network, 5_000, 1).yearly["saidi_min"], CHANCE, method="inverted_cdf")
    planner = planner_of(study, saidi_target_min=float(bad_year * most / saidi.iloc[0]))
    return planner, every, every.table[saidi <= most]


def test_one_year_is_the_best_of_all_sets_and_each_row_saves_what_its_own_network_does(case):
    planner, every, _ = case
    for budget in every.table["capital"].max() * np.array([0.4, 2]):
        plan = planner.plan(budget)
        assert plan.benefit.at["net_per_yr", "expected"] == pytest.approx(every.within(budget)["net"].max())
        stages = pd.DataFrame([every.of(plan.actions[:count]) for count in range(len(plan.actions) + 1)])
        saved = -np.diff(stages[["cost", "saidi_min"]], axis=0)
        assert plan.actions[["cost_saved_per_yr", "saidi_saved_min"]].to_numpy() == pytest.approx(saved, abs=1e-6)
    assert len(plan.actions)


def test_two_years_have_the_most_present_value(case):
    planner, every, _ = case
    budgets = every.table["capital"].max() * np.array([0.35, 0.5])
    rows = planner.plan(budgets).actions
    present = every.of(rows[rows["year"] == 1])["net"] + every.of(rows)["net"] / RATE
    assert present == pytest.approx(every.over_two_years(budgets))


def test_a_target_is_met_by_the_best_of_the_sets_that_meet_it(case):
    planner, every, meeting = case
    assert every.of(planner.least_spending(CHANCE).actions).name == meeting["yearly"].idxmin()
    assert every.of(planner.plan(np.inf, CHANCE).actions).name == meeting["net"].idxmax()


def test_maintenance_and_upgrades_are_the_best_of_all_sets_and_splits(tmp_path):
    study = random_study(tmp_path, 6, 3, maintained=True)
    maintained = pd.read_csv(study / "feeders.csv")["feeder"].tolist()
    every = EveryPlan(study, maintained)
    budget = every.table["capital"].max()
    plan = planner_of(study).plan(budget)
    assert plan.chosen and (plan.actions["kind"] == "maintenance").sum() == 2
    assert plan.benefit.at["net_per_yr", "expected"] == pytest.approx(every.with_maintenance(budget, maintained))
    factors = dict(zip(maintained, 2 ** (1 - plan.maintenance["budget"] / HALVING), strict=True))
    assert plan.after["cost_per_yr"] == pytest.approx(every.indices(plan.chosen, factors)["cost"])


def test_freedom_to_move_maintenance_never_gives_a_worse_plan(tmp_path):
    """Here, upgrades and maintenance chosen in turn can settle on less than today's split allows."""
    options = planning.read_options(random_study(tmp_path, 9, 7, maintained=True))
    free, held = (planning.Planner(options, forbid=forbid).plan(3.27e7) for forbid in ([], ["maintenance"]))
    assert free.benefit.at["net_per_yr", "expected"] > held.benefit.at["net_per_yr", "expected"]


def test_copies_of_a_district_save_at_least_as_much_each(tmp_path):
    one, two = (planning.plan_spending(write_copies(tmp_path / str(count), count, log=False)) for count in (1, 2))
    assert two.benefit.at["net_per_yr", "expected"] >= 2 * one.benefit.at["net_per_yr", "expected"] * (1 - 1e-9) > 0
    assert two.actions["capital"].sum() <= 6e6


def test_with_only_remote_control_priced_each_row_names_what_it_needs(tmp_path):
    study = write_copies(tmp_path, 1, log=False)
    prices = pd.read_csv(study / "upgrade_prices.csv")
    prices[prices["kind"] == "remote_control"].to_csv(study / "upgrade_prices.csv", index=False)
    plan = planning.plan_spending(study)
    network, functions = plan.options.network, cost.read_damage_functions(study)
    change = {each.name: each.change for each in plan.chosen}

    def cost_with(actions):
        changed = apply_changes(network, [change[name] for name in actions])
        return feeder.interruption_cost(changed, functions).system.at["CEM", "ecost_per_yr"]

    ties = plan.actions[plan.actions["action"].map(lambda name: change[name].kind == "tie_time")]
    assert (ties["needs"] != "").any()
    for row in ties.itertuples():
        needs = row.needs.split("; ") if row.needs else []
        assert set(needs) <= set(plan.actions.loc[: row.Index - 1, "action"])
        assert cost_with(needs) - cost_with([*needs, row.action]) >= 0.9 * row.cost_saved_per_yr


def test_with_a_tenth_of_the_damage_money_is_left_and_every_row_pays(tmp_path):
    study = write_copies(tmp_path, 1, log=False)
    functions = pd.read_csv(study / "damage_functions.csv")
    functions.assign(cost_per_kw=functions["cost_per_kw"] / 10).to_csv(study / "damage_functions.csv", index=False)
    plan = planning.plan_spending(study)
    rows = plan.actions
    assert len(rows) and (rows["cost_saved_per_yr"] > rows["capital"] / sum(1.08 ** -np.arange(1, 26))).all()
    assert plan.years.at[1, "unspent"] == 3e6 - rows["capital"].sum() > 1e6
