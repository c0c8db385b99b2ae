import pandas as pd
import pytest

from relialib import InputError, records
from relialib.cost.pricing import read_pricing
from relialib.planning.burden import read_burden
from relialib.planning.measures import read_measures
from relialib.study import open_study
from tests.lone_logs import rows_of, write_log

HEADER = "measure,causes,place,effect,effect_low,effect_high,storm_effect,kind,capital,cost_per_yr,per,length_km\n"
HOMES = {"customer_mix": "residential: 1", "currency": "USD"}


@pytest.fixture
def folder(tmp_path):
    parts = rows_of("A", 20, minutes=240), rows_of("B", 11, minutes=240, cause="Wind, rain")
    write_log(tmp_path, *parts, name="register.csv")
    (tmp_path / "customers_served.csv").write_text("feeder,customers\nA,1000\nB,3000\n")
    return tmp_path


def burden_of(study):
    return read_burden(records.read_history(study), read_pricing(study))


def measures_of(folder, rows, **settings):
    (folder / "measures.csv").write_text(HEADER + rows)
    study = open_study(folder, **settings)
    return read_measures(study, burden_of(study))


def test_each_outage_is_priced_at_its_own_length_and_a_blink_where_the_price_covers_it(tmp_path):
    parts = rows_of("A", 10, minutes=30), rows_of("A", 7, minutes=480), rows_of("A", 3, minutes=1, cause="Bird")
    log = write_log(tmp_path, *parts)
    cost = burden_of(open_study(log, customers=1000, **HOMES)).table["cost_per_yr"]["A"]
    assert cost.to_dict() == pytest.approx({"Tree": 100 * (10 * 4.5 + 7 * 17.2), "Bird": 100 * 3 * 3.9})
    hourly = burden_of(open_study(log, customers=1000, price_per_customer_h=6)).table
    assert hourly["cost_per_yr"].sum() == pytest.approx(6 * 100 * (10 * 0.5 + 7 * 8))
    assert burden_of(open_study(log, customers=1000)).table["cost_per_yr"].isna().all()


def test_measures_by_hand(folder):
    (folder / "cause_map.csv").write_text("cause,activity\nTREE,trimming\nFlood,trimming\n")
    rows = (
        "Trimming,,,30%,0.2,0.5,0.06,,,2,customer,\n"
        "Trimming,Tree,b,0.1,,,,,,50,km,12\n"
        '"Crew; nights","wind, rain; tree",A,0.25,,,,shortens,900,,,\n'
        "Guards,Nothing yet,,,,,,,,,,\n"
    )
    table, notes = measures_of(folder, rows, life_yr=10, **HOMES)
    expected = {
        "action": ["Trimming on A", "Trimming on B", "Crew, nights on A"],
        "measure": ["Trimming", "Trimming", "Crew; nights"],
        "place": ["A", "B", "A"],
        "causes": [("Tree",), ("Tree",), ("Tree", "Wind, rain")],
        "effect": [0.3, 0.1, 0.25],
        "effect_low": [0.2, 0.1, 0.25],
        "effect_high": [0.5, 0.1, 0.25],
        "storm_share": [0.2, 0, 0],
        "on_interruptions": [1, 1, 0],
        # Four hours cost 9.5, and three cost 4.4 / 3 less.
        "on_cost": [1, 1, 4.4 / 3 / 9.5 / 0.25],
        "capital": [0, 0, 900],
        "cost_per_yr": [2000, 600, 0],
        "life_yr": 10,
    }
    pd.testing.assert_frame_equal(table, pd.DataFrame(expected), check_dtype=False)
    assert "no effect or cost is filled in for Guards" in notes[0]


def test_no_table_and_a_blank_one_offer_nothing(folder):
    absent, _ = read_measures(folder, burden_of(folder))
    blank, _ = measures_of(folder, "Trimming,Tree,,,,,,prevents,,,place,\n")
    filled, _ = measures_of(folder, "Trimming,Tree,,0.3,,,,,1,,,\n")
    assert absent.empty and blank.empty
    assert list(absent) == list(blank) == list(filled)


@pytest.mark.parametrize(
    ("row", "column", "message"),
    [
        ("T,Tree,,30,,,,,5,,,", "effect", "30"),
        ("T,Tree,,0,,,,,5,,,", "effect", "is zero"),
        ("T,Tree,,,,,,,5,,,", "effect", "is blank"),
        ("T,Tree,,0.3,,,,,,,,", "capital", "is blank"),
        ("T,Tree,,0.3,0.2,,,,5,,,", "effect_high", "both ends"),
        ("T,Tree,,0.3,0.4,0.5,,,5,,,", "effect_low", ""),
        ("T,Trees,,0.3,,,,,5,,,", "causes", 'Did you mean "Tree"'),
        ("T,,,0.3,,,,,5,,,", "causes", "write all"),
        ("T,Tree,C,0.3,,,,,5,,,", "place", "not a feeder"),
        ("T,Tree,,0.3,,,,,5,,km,", "per", "no length for A and B"),
        ("T,Tree,,0.3,,,,,5,,km,4", "length_km", "needs the place"),
        ("Sound,Tree,a,0.3,,,,,5,,,", "measure", "Keep one"),
    ],
)
def test_a_fault_names_its_file_row_and_column(folder, row, column, message):
    with pytest.raises(InputError) as caught:
        measures_of(folder, f"Sound,all,A,0.1,,,,,0,,,\n{row}\n")
    [fault] = caught.value.faults
    assert (fault.file, fault.row, fault.column) == ("measures.csv", 3, column)
    assert message in fault.message


def test_costs_in_unnamed_money_are_not_set_against_dollars(folder):
    with pytest.raises(InputError, match="currency: is not set"):
        measures_of(folder, "T,Tree,,0.3,,,,,5,,,\n", customer_mix="residential: 1")
