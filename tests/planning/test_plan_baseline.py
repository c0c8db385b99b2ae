"""What a plan starts from. In the logs, trees and birds take 240 minutes a year from the average customer."""

import pandas as pd
import pytest

from relialib import planning
from tests.lone_logs import rows_of
from tests.planning.small_studies import LINE, cover, lines, logged, names, planner_of

TRIM = {"measure": "Trim", "causes": "Tree", "effect": 0.5, "storm_effect": 0.5, "cost_per_yr": 100}


def shifted(rows, days=9):
    return rows.assign(**{end: rows[end] + pd.Timedelta(days=days) for end in ("start", "end")})


def with_network(folder, **tables):
    """Two lines that fit the log: each has 40 faults a year, of an hour, on 100 customers."""
    kept = (folder / "study.yaml").read_text()
    types = [LINE | {"failure_rate_per_yr": 40, "repair_h": 1} | tables.pop("line", {})]
    lines(folder, {"A": 1, "B": 1}, component_types=types, **tables)
    (folder / "customers_served.csv").write_text("feeder,customers\nA,100\nB,100")
    (folder / "study.yaml").write_text(kept + "calibrate: false\n")
    return folder


def test_planned_work_in_the_log_is_counted_and_never_saved(tmp_path):
    work = shifted(rows_of("A", 100, cause="Planned work"), 0.25)
    study = logged(tmp_path, [TRIM], work)
    plan = planner_of(study, include_planned=True, saidi_target_min=200).plan()
    assert [plan.before["saidi_min"], plan.after["saidi_min"]] == pytest.approx([240 + 300, 180 + 300], rel=0.01)
    assert plan.targets.at["saidi_min", "after"] < 0.01


def test_a_network_s_planned_outages_follow_the_basis_of_its_log(tmp_path):
    study = with_network(logged(tmp_path, [TRIM]), line={"planned_rate_per_yr": 1, "planned_h": 5})
    assert planner_of(study).plan().before["saidi_min"] == pytest.approx(2400)
    assert planner_of(study, include_planned=True).plan().before["saidi_min"] == pytest.approx(2400 + 300)


def test_loss_of_supply_stays_in_saidi_and_is_not_shared_among_the_network_s_causes(tmp_path):
    from_above = shifted(rows_of("A", 10, cause="Loss of supply"))
    plan = planner_of(with_network(logged(tmp_path, [TRIM], from_above))).plan()
    assert [plan.before["saidi_min"], plan.after["saidi_min"]] == pytest.approx([2400 + 300, 1800 + 300], rel=0.02)


def test_nothing_is_advised_where_the_log_has_no_record(tmp_path):
    study = logged(tmp_path, [TRIM])
    (study / "customers_served.csv").write_text("feeder,customers\nA,1000\nB,1000\nD,4000")
    plan = planner_of(study).plan()
    assert sorted(names(plan)) == ["Trim on A", "Trim on B"]
    assert any(note.startswith("Not observed in the log: D") for note in plan.options.notes)


def test_names_that_differ_in_case_are_one_feeder(tmp_path):
    study = with_network(logged(tmp_path, [TRIM | {"per": "km"}]), candidates=[cover("A", 1e9)])
    log = pd.read_csv(study / "outages.csv")
    log.assign(feeder=log["feeder"].str.lower()).to_csv(study / "outages.csv", index=False)
    (study / "customers_served.csv").write_text("feeder,customers\na,100\nb,100")
    assert sorted(planner_of(study).plan().actions["feeder"]) == ["A", "B"]


def test_a_price_for_the_average_customer_prices_maintenance_too(tmp_path):
    study = logged(tmp_path, [])
    tables = {
        "cause_map": "cause,activity\nTree,trim",
        "survey": "activity,exposure_class,budget_multiple,events_multiple\ntrim,all,0,2\ntrim,all,2,0.5",
        "exposure": "feeder,exposure_class,length_km\nA,all,1\nB,all,1",
        "budgets": "feeder,current_budget\nA,100\nB,100",
    }
    for name, text in tables.items():
        (study / f"{name}.csv").write_text(text)
    assert planning.read_maintenance(study).feeders["cost_per_event"].tolist() == pytest.approx([100 * 10] * 2)
