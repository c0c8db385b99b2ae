import numpy as np
import pandas as pd
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from benchmarks.priorities import over_districts
from relialib import InputError, records
from relialib.planning.burden import read_burden
from relialib.planning.diagnosis import diagnose, repeat_offenders
from relialib.planning.priorities import priorities
from relialib.planning.promises import priority_back_test
from scripts.district import Switches
from tests.lone_logs import history_of, random_rows, rows_of

MINUTES, LOW, HIGH = "customer_min_per_yr", "customer_min_per_yr_low", "customer_min_per_yr_high"
STORM = "storm_customer_min_per_yr"
ALIKE = {f"F{number:02}": 20 for number in range(30)}


@pytest.fixture(scope="module")
def district():
    return records.read_history("district")


def test_a_steady_log_adds_up_to_what_it_records_on_each_kind_of_day(district):
    recorded = district.faults.groupby("major_event")["customer_min"].sum() / 6
    assert priorities(district, by="feeder")[[MINUTES, STORM]].sum().tolist() == pytest.approx(recorded.tolist())


@pytest.mark.parametrize(("coarse", "fine"), [("feeder", "cause"), ("cause", "feeder"), ("device", "feeder")])
def test_a_finer_table_adds_up_to_the_coarser(district, coarse, fine):
    parts = priorities(district, by=[fine, coarse])[[MINUTES, STORM]]
    assert parts.index.names == [fine, coarse]
    whole = priorities(district, by=coarse)[[MINUTES, STORM]].sort_index()
    assert parts.groupby(coarse).sum().to_numpy() == pytest.approx(whole.to_numpy())


def test_luck_is_pooled_away_and_a_true_difference_is_kept(tmp_path):
    rng = np.random.default_rng(1)
    rows = random_rows(rng, ALIKE)
    past = history_of(tmp_path, rows)
    plain = past.faults.groupby("feeder")["customer_min"].sum() / 3
    assert priorities(past)[MINUTES].std() < 0.4 * plain.std()
    table = priorities(history_of(tmp_path, random_rows(rng, ALIKE | {"F00": 80})))[MINUTES]
    assert table["F00"] / table.drop("F00").mean() == pytest.approx(4, rel=0.2)


def test_a_place_is_rated_over_its_own_time(tmp_path):
    stated = pd.DataFrame({"place": ["B"], "observed_from": "2023-01-01", "observed_to": "2023-12-31"})
    parts = rows_of("A", 50), rows_of("B", 50, years=[2023]), rows_of("C", 50)
    table = priorities(history_of(tmp_path, *parts, log_coverage=stated))
    assert table[MINUTES].tolist() == pytest.approx([50 * 100 * 60] * 3, rel=1e-3)
    assert table.at["B", HIGH] > table.at["A", HIGH]


def test_a_place_with_customers_and_no_outage_has_a_row(tmp_path):
    past = history_of(tmp_path, rows_of("A", 5), rows_of("B", 4), served={"A": 500, "B": 500, "C": 500})
    table = priorities(past)[MINUTES]
    assert 0 < table["C"] < table["B"] < table["A"]


def test_a_retired_name_is_not_counted_beside_its_successor(tmp_path):
    parts = rows_of("Old", 40, years=[2021]), rows_of("New", 40, years=[2022, 2023]), rows_of("B", 40)
    burden = read_burden(history_of(tmp_path, *parts))
    assert burden.table[MINUTES].droplevel("cause").to_dict() == pytest.approx({"B": 240e3, "New": 240e3}, rel=0.02)
    assert "Old" in burden.notes[0]


def test_a_clear_trend_is_followed(tmp_path):
    counts = dict(zip(range(2018, 2024), (100, 120, 144, 173, 207, 249), strict=True))
    parts = [rows_of(name, count, years=[year]) for year, count in counts.items() for name in "AB"]
    assert priorities(history_of(tmp_path, *parts))[MINUTES].tolist() == pytest.approx([299 * 6000] * 2, rel=0.12)


@pytest.mark.parametrize(("dropped", "index"), [([], "area"), (["area"], "place"), (["area", "cause"], "place")])
def test_the_default_is_the_finest_place_that_the_log_has(tmp_path, dropped, index):
    past = history_of(tmp_path, rows_of("Acton", 30, level="area").drop(columns=dropped))
    table = priorities(past)
    assert table.index.name == index
    assert table[MINUTES].tolist() == pytest.approx([30 * 100 * 60])
    assert read_burden(past).table["interruptions_per_yr"].tolist() == pytest.approx([3000])
    with pytest.raises(InputError, match='"feeder" is not a place or cause that the log has'):
        priorities(past, by="feeder")


def test_planned_work_never_counts(tmp_path):
    parts = rows_of("A", 30).assign(planned="no"), rows_of("A", 7, cause="Work").assign(planned="yes")
    table = priorities(history_of(tmp_path, *parts, include_planned=True), by="cause")
    assert (table[MINUTES] + table[STORM]).to_dict() == pytest.approx({"Tree": 30 * 100 * 60})


@seed(1)
@settings(max_examples=15, deadline=None, database=None)
@given(st.integers(0, 2**31), st.lists(st.sampled_from([0.3, 2, 25]), min_size=1, max_size=5), st.integers(1, 3))
def test_any_small_log_gives_ordered_limits_and_an_answer_to_everything(tmp_path_factory, number, rates, years):
    rows = random_rows(np.random.default_rng(number), {f"F{at}": rate for at, rate in enumerate(rates)}, years)
    past = history_of(tmp_path_factory.mktemp("log"), rows_of("F0", 1, years=[2021]), rows)
    table = priorities(past, by=["feeder", "cause"])
    assert np.isfinite(table).all(axis=None)
    assert (table[LOW].between(0, table[MINUTES]) & (table[MINUTES] <= table[HIGH])).all()
    assert diagnose(past).drop(columns="customers").notna().all(axis=None)
    assert priority_back_test(past)["found_share"].between(0, 1).all()
    assert (repeat_offenders(past).eval("outage_days - expected_days") > 0).all()


def test_one_year_of_log_neither_overstates_the_worst_nor_its_own_certainty():
    means = over_districts(12, 1, Switches())
    assert means["largest tenth"] / means["total"] == pytest.approx(1, abs=0.12)
    assert means["cause shares"] == pytest.approx(1, abs=0.12)
    assert 0.82 < means["cells inside"] < 0.98


def test_draws_have_a_mean_of_one_and_the_limits_of_the_table(district):
    burden = read_burden(district)
    normal, storm = burden.draw(np.random.default_rng(1), 20_000)
    assert normal.mean(axis=0) == pytest.approx(1, abs=0.03)
    assert np.average(storm.mean(axis=0), weights=burden.table[STORM]) == pytest.approx(1, abs=0.03)
    limits = priorities(district, by=["feeder", "cause"]).loc[burden.table.index, [LOW, HIGH]]
    drawn = np.quantile(normal * burden.table[MINUTES].to_numpy(), [0.05, 0.95], axis=0)
    assert pytest.approx(limits.to_numpy(), rel=0.04) == drawn.T
    same_feeder, other_feeder = np.corrcoef(np.log(normal[:, [0, 1, 7]].T))[0, 1:]
    assert same_feeder > other_feeder > 0


def test_the_diagnosis_names_what_was_planted(tmp_path):
    rows = random_rows(np.random.default_rng(2), ALIKE | {"F00": 60})
    rows.loc[rows["feeder"] == "F01", "customers"] *= 2
    rows.loc[rows["feeder"] == "F02", "end"] += pd.Timedelta(minutes=90)
    past = history_of(tmp_path, rows, served=dict.fromkeys(ALIKE, 1000))
    found = diagnose(past).query("suffers_from != 'nothing marked'")["suffers_from"]
    assert found.to_dict() == {"F00": "frequency", "F01": "size", "F02": "slow restoration"}
    assert repeat_offenders(past).index.tolist() == ["F00"]


def test_devices_that_seldom_open_are_not_offenders_by_chance(tmp_path):
    rates = {f"D{number}": 0.2 for number in range(400)} | {"D7": 4}
    rows = random_rows(np.random.default_rng(3), rates).rename(columns={"feeder": "device"})
    table = repeat_offenders(history_of(tmp_path, rows))
    assert table.index.tolist() == ["D7"]
    assert table.at["D7", "expected_days"] == pytest.approx(0.6, rel=0.3)


def test_the_back_test_of_the_plain_rules_by_hand(tmp_path):
    # For its size, A is the worst over two years and B in the second. A fifth is A and half of C, or 2/3 of B.
    counts = {"A": (20, 6, 10), "B": (6, 30, 12), "C": (14, 14, 16), "D": (10, 10, 12)}
    years = [rows_of(name, n, years=[2021 + at]) for name, each in counts.items() for at, n in enumerate(each)]
    rows = pd.concat(years, ignore_index=True)
    # One fault a day, so that no day is a storm day.
    start = pd.to_datetime(rows["start"].dt.strftime("%Y"), format="%Y")
    start += pd.to_timedelta(6 * start.groupby(start).cumcount(), "D")
    rows = rows.assign(start=start, end=start + pd.Timedelta(hours=1))
    served = {"A": 1000, "B": 3000, "C": 2000, "D": 4000}
    past = history_of(tmp_path, rows, served=served, find_gaps=False, period_end="2023-12-31")
    table = priority_back_test(past).loc[2023].drop(columns="fifth_of")
    assert table.loc["plain average"].tolist() == pytest.approx([(26 + 28 / 2) / 110, (10 + 16 / 2) / 50])
    assert table.loc["last year"].tolist() == pytest.approx([20 / 60, 8 / 50])


def test_pooling_keeps_its_promise_where_last_year_does_not(tmp_path):
    rng = np.random.default_rng(4)
    rates = {f"F{number}": rate for number, rate in enumerate(rng.gamma(6, 1, 200))}
    table = priority_back_test(history_of(tmp_path, random_rows(rng, rates, 5)))
    assert set(table.pop("fifth_of")) == {"places"}
    (promised, found), (rash, found_by_last_year) = table.groupby("rule").mean().loc[["pooled", "last year"]].to_numpy()
    assert promised == pytest.approx(found, rel=0.08)
    assert rash > 1.2 * found_by_last_year
    assert found > found_by_last_year


@pytest.mark.parametrize(("years", "tested"), [([2021], []), ([2021, 2022], [2022])])
def test_a_short_log_is_tested_as_far_as_it_can_be(tmp_path, years, tested):
    past = history_of(tmp_path, *(rows_of(name, 20, years=years) for name in "ABC"))
    assert priority_back_test(past).index.unique("year").tolist() == tested
