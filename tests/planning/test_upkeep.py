import numpy as np
import pytest

from relialib import InputError, maintenance
from relialib.maintenance.interpolation import through_points
from relialib.planning.upkeep import read_upkeep
from relialib.study import open_study

ASKED = np.array([0, 0.5, 1, 2])
FILES = {
    "outages": (
        "Start,Minutes,Customers,Feeder,Cause,Cause detail\n2023-01-01,30,10,A,Animal,Snake\n"
        "2023-03-01,30,10,A,Animal,Bird\n2023-05-01,30,10,A,Animal,Bird\n2023-07-01,30,10,A,Animal,Cow\n"
        "2023-09-01,60,20,A,Tree,\n2023-12-31,10,5,B,Meteor,"
    ),
    "cause_map": "cause,detail,activity\nAnimal,snake,guards\nAnimal,bird,trimming\nAnimal,,\nTree,,trimming",
    "survey": (
        "activity,exposure_class,budget_multiple,events_multiple\nguards,poles,0,3\nguards,poles,2,0.6\n"
        "trimming,dense,0,5\ntrimming,dense,2,0.2\ntrimming,light,0,2\ntrimming,light,2,0.6"
    ),
    "exposure": "feeder,exposure_class,length_km\nA,poles,4\nA,dense,1\nA,light,3\nB,poles,2\nB,dense,2",
    "budgets": "feeder,activity,current_budget\nA,guards,100\nA,trimming,200\nB,trimming,50",
    "customers_served": "feeder,customers\nA,40\nB,10",
}


def small(folder, settings=None, **changed):
    for name, text in (FILES | changed).items():
        (folder / f"{name}.csv").write_text(text)
    return read_upkeep(open_study(folder, **settings or {}))


def curve(points, at):
    return through_points(ASKED, np.array([points], float), np.array([0]), at[:, None])[:, 0]


@pytest.mark.parametrize(("top", "floor"), [(5, 0.2), (2, 0.45), (3.5, 0.1), (1.5, 0.0)])
def test_between_points_a_curve_is_far_nearer_an_exponential_than_straight_lines(top, floor):
    def true(x):
        return floor + (top - floor) * ((1 - floor) / (top - floor)) ** x

    at = np.linspace(0, 2, 201)
    missed = np.abs(curve(true(ASKED), at) - true(at)).max()
    assert missed < 0.15 * np.abs(np.interp(at, ASKED, true(ASKED)) - true(at)).max()


def test_curves_keep_the_shape_of_any_points():
    rng, at = np.random.default_rng(1), np.linspace(0, 2, 401)
    for _ in range(300):
        points = np.sort(rng.integers(0, 12, 4))[::-1]
        values = curve(points, at)
        assert values[[0, 100, 200, 400]] == pytest.approx(points)
        assert np.diff(values).max() < 1e-9
        if (np.diff(np.diff(points) / np.diff(ASKED)) >= 0).all():
            assert np.diff(values, 2).min() > -1e-9


@pytest.mark.parametrize("points", [(5, 2.3, 1, 0.3), (2, 1.8, 1, 0.7)])
def test_slopes_are_continuous(points):
    for x in (0.5, 1):
        before, after = np.diff(curve(points, x + np.array([-1e-6, 0, 1e-6])))
        assert before == pytest.approx(after, rel=1e-3)


def test_classes_and_split_causes_are_blended_as_by_hand(tmp_path):
    upkeep = small(tmp_path)
    assert upkeep.effects.to_numpy().tolist() == [[0, "Animal"], [1, "Animal"], [1, "Tree"], [2, "Animal"], [2, "Tree"]]
    levels = np.outer([0, 1, 2], upkeep.lines["current_budget"])
    by_hand = [[2 / 4, 1.75 / 2, 1.75, 4 / 2, 4], [0] * 5, [-0.4 / 4, -0.5 / 2, -0.5, -0.8 / 2, -0.8]]
    assert upkeep.change(levels) == pytest.approx(np.array(by_hand))
    assert "Meteor" in upkeep.notes[0]


def test_one_budget_for_a_feeder_moves_all_its_work(tmp_path):
    upkeep = small(tmp_path, budgets="feeder,current_budget\nA,100\nB,50")
    assert upkeep.change([200, 50]) == pytest.approx([-0.1 - 0.25, -0.5, 0, 0])


def test_a_class_with_more_events_weighs_more(tmp_path):
    survey = FILES["survey"].replace("multiple\n", "multiple,class_events_per_yr\n")
    upkeep = small(tmp_path, survey=survey.replace("dense,0,5", "dense,0,5,9").replace("light,0,2", "light,0,2,1"))
    assert upkeep.change([100, 0, 50])[2] == pytest.approx((3 * 4 + 1 * 1) / 4)


def test_budgets_stay_within_the_survey(tmp_path):
    upkeep = small(tmp_path, {"min_share": 0.5, "max_share": 3})
    assert upkeep.lines[["min_budget", "max_budget"]].to_numpy().tolist() == [[50, 200], [100, 400], [25, 100]]
    assert "beyond the survey" in upkeep.notes[0]
    with pytest.raises(InputError, match="0 to 2 times"):
        small(tmp_path, {"min_share": 2.5})
    with pytest.raises(InputError, match="each of the 3 lines"):
        upkeep.change([1, 2])


def test_draws_centre_on_the_change_and_feeders_share_a_class(tmp_path):
    upkeep = small(tmp_path, exposure=FILES["exposure"].replace("A,light,3\n", ""))
    spending = [30, 300, 75]
    draws = upkeep.draw_changes(spending, np.random.default_rng(1), 4000)
    assert draws.mean(axis=0) == pytest.approx(upkeep.change(spending), rel=0.03)
    assert draws[:, 2] == pytest.approx(draws[:, 4])
    assert draws[:, 2].std() > 0.03
    assert abs(np.corrcoef(draws[:, 0], draws[:, 2])[0, 1]) < 0.06


def test_an_answers_own_range_replaces_the_spread(tmp_path):
    survey = FILES["survey"].replace("multiple\n", "multiple,events_multiple_low,events_multiple_high\n")
    upkeep = small(tmp_path, {"curve_spread": 0}, survey=survey.replace("dense,0,5", "dense,0,5,4,6"))
    draws = upkeep.draw_changes([0, 200, 0], np.random.default_rng(1), 4000)
    assert np.quantile(draws[:, 4] + 1, [0.05, 0.95]) == pytest.approx([4, 6], rel=0.03)
    assert np.ptp(draws[:, 0]) == 0


def test_given_curves_change_every_fault_as_the_allocation_does():
    upkeep, feeders = read_upkeep("bang-pakong"), maintenance.read_feeders("bang-pakong")
    current = feeders["current_budget"]
    before, after = (
        maintenance.allocate(feeders.assign(min_budget=amounts, max_budget=amounts), amounts.sum()).feeders
        for amounts in (current, 1.5 * current)
    )
    change = (after["failure_rate_per_yr"] / before["failure_rate_per_yr"] - 1).to_numpy()
    assert upkeep.change(1.5 * current) == pytest.approx(change)
    assert set(upkeep.effects["cause"]) == {""}
    assert upkeep.lines["max_budget"].tolist() == (2 * current).tolist()
    draws = upkeep.draw_changes(1.5 * current, np.random.default_rng(1), 2000)
    assert draws.mean(axis=0) == pytest.approx(change, rel=0.05)
    assert (draws.std(axis=0) > 0.02 * np.abs(change)).all()


def test_a_study_with_no_maintenance_has_none():
    assert read_upkeep("rbts-bus2") is None
