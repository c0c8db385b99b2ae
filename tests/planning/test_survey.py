import pandas as pd
import pytest

from relialib import InputError, maintenance, planning, records
from relialib.study import open_study


@pytest.fixture(scope="module")
def history():
    return records.read_history("district")


@pytest.mark.parametrize(("convention", "curve_fit"), [("corrected", "direct"), ("published", "log")])
def test_the_steps_to_the_curves_equal_the_one_call(history, convention, curve_fit):
    study = open_study("district", convention=convention)
    survey = planning.read_survey(study)
    record = survey.feeder_record(history, survey.classify(history))
    curves = maintenance.fit_curves(
        record.preventable, survey.answers, survey.exposure, survey.budgets, method=curve_fit, epsilon=survey.epsilon
    )
    whole = planning.read_maintenance(study, history=history)
    pd.testing.assert_frame_equal(record.with_curves(curves).feeders, whole.feeders)
    assert (survey.curve_fit, record.notes) == (curve_fit, whole.notes)


def test_the_published_restoration_time_weighs_every_event_the_same(history):
    survey = planning.read_survey(open_study("district", convention="published"))
    found = survey.feeder_record(history, survey.classify(history)).statistics.at["F01", "restoration_min"]
    faults = history.faults.query("feeder == 'F01'")
    assert found == pytest.approx((faults["customer_min"] / faults["customers"]).mean())


@pytest.mark.parametrize("convention", ["corrected", "published"])
def test_events_classed_anew_move_from_preventable_to_not(history, convention):
    survey = planning.read_survey(open_study("district", convention=convention, calibrate=False))
    events = survey.classify(history)
    before = survey.feeder_record(history, events)
    events.loc[events["activity"] == "inspection", "activity"] = ""
    after = survey.feeder_record(history, events)
    moved = after.statistics["nonpreventable_per_yr"] - before.statistics["nonpreventable_per_yr"]
    assert "inspection" not in after.preventable
    assert moved.sum() > 0
    assert moved.tolist() == pytest.approx((before.preventable.sum(axis=1) - after.preventable.sum(axis=1)).tolist())
    if convention == "published":
        assert moved.tolist() == pytest.approx(before.preventable["inspection"].tolist())


def test_a_log_without_causes_cannot_be_classed():
    with pytest.raises(InputError, match="causes"):
        planning.read_survey("district").classify(records.read_history("district", columns={"cause": None}))
