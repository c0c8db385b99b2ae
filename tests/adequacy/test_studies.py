"""Studies whose load, units or values are out of the ordinary."""

import sys

import numpy as np
import pandas as pd
import pytest

from relialib import InputError, adequacy
from relialib.findings import describe
from relialib.findings.parts import Doubt
from tests.support import ROOT
from tests.workbook.helpers import run_inline

UNITS = {"unit": ["a", "b"], "capacity_mw": 100, "mttf_h": 9990, "mttr_h": 10}
LOLP = 1 - 0.999**2


def study(folder, generators=UNITS, **tables):
    for name, columns in {"generators": generators, **tables}.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    return adequacy.read_system(folder)


def flat(rows, step=None, form="%Y-%m-%d %H:%M"):
    times = {"time": pd.date_range("2021-01-01", periods=rows, freq=step).strftime(form)} if step else {}
    return {**times, "load_mw": np.full(rows, 150.0)}


def risk_of(system):
    return adequacy.evaluate(system.supply, system.demand)


@pytest.mark.parametrize(
    "load",
    [
        flat(3 * 8760),
        flat(2 * 8760) | {"hour": np.tile(np.arange(1, 8761), 2)},
        flat(35_040, "15min"),
        flat(100, "30min", "%m/%d/%Y %H:%M"),
        flat(96, "15min", "%H:%M"),
        flat(365, "D"),
        flat(30),
    ],
)
def test_indices_are_per_year_whatever_the_series(load, tmp_path):
    system = study(tmp_path, hourly_load=load)
    expected = {"lole_d": 365 * LOLP, "lole_h": 8760 * LOLP, "lolf": 2 * 0.999**2 * 8760 / 9990}
    assert risk_of(system).system[list(expected)].to_dict() == pytest.approx(expected)
    run = adequacy.simulate(system.supply, system.demand, 1_500)
    for name in ("lole_h", "eens_mwh", "lolf"):
        assert run.system[name] == pytest.approx(risk_of(system).system[name], abs=4 * run.standard_error[name])
    assert len(run.yearly) == 1_500


def test_a_bare_series_is_still_per_its_length():
    assert adequacy.evaluate(pd.DataFrame(UNITS), np.full(48, 150)).system["lole_h"] == pytest.approx(48 * LOLP)


def test_maintenance_is_in_hours_and_repeats_each_year(tmp_path):
    out = {"unit": ["a"], "first_hour": 25, "hours": 24}
    risk = risk_of(study(tmp_path, hourly_load=flat(4 * 8760, "30min"), unit_maintenance=out))
    assert risk.system["lole_h"] == pytest.approx(24 + 8736 * LOLP)
    assert risk.weekly["lole_d"].iloc[:2].tolist() == pytest.approx([1 + 6 * LOLP, 7 * LOLP])


def test_a_store_lasts_as_long_at_any_step(tmp_path):
    load = flat(96, "15min") | {"load_mw": [210] * 8 + [0] * 88}
    units = {"unit": ["a"], "capacity_mw": 200, "forced_outage_rate": 0}
    system = study(tmp_path, units, hourly_load=load, storage={"store": ["s"], "power_mw": 10, "energy_mwh": 15})
    run = adequacy.simulate(system.supply, system.demand, 4, storage=system.storage)
    assert run.system[["lole_h", "eens_mwh"]].tolist() == pytest.approx([365 * 0.5, 365 * 5])


def test_a_change_of_step_is_refused(tmp_path):
    times = [
        *pd.date_range("2021-01-01", periods=200, freq="15min"),
        *pd.date_range("2021-01-04", periods=50, freq="h"),
    ]
    with pytest.raises(InputError, match="row 202, column time: is not 15 minutes after"):
        study(tmp_path, hourly_load={"time": times, "load_mw": 1})


@pytest.mark.parametrize("given", [{}, {"mttr_h": 10}, {"mttf_h": 9990}])
def test_a_forced_outage_rate_is_enough_and_one_time_gives_frequencies(given, tmp_path):
    study(tmp_path, {"unit": ["a", "b"], "capacity_mw": 100, "forced_outage_rate": 0.001} | given, hourly_load=flat(24))
    record = run_inline("10_generation_reserve", study=str(tmp_path), years=10)[0]["book"].record
    assert record.headlines["lole_h"] == pytest.approx(8760 * LOLP)
    assert record.headlines.get("lolf") == (pytest.approx(2 * 0.999**2 * 8760 / 9990) if given else None)
    assert ("chronological" in record.tables) == bool(given)


@pytest.mark.parametrize(("shares", "lolp"), [([0, 1], 0.1009), ([1, 0], 1.0)])
def test_wind_counts_at_its_bus_at_the_peak(shares, lolp, tmp_path):
    system = study(
        tmp_path,
        {"unit": ["a"], "bus": "A", "capacity_mw": 100, "forced_outage_rate": 0.1},
        buses={"bus": ["A", "B"], "load_mw": [0, 60], "wind_share": shares},
        branches={"branch": ["L"], "from_bus": "A", "to_bus": "B", "rating_mw": 40, "forced_outage_rate": 0.001},
        hourly_load={"load_mw": [30, 60], "wind_mw": [0, 25]},
    )
    result = adequacy.assess(system)
    assert result.system["lolp"] == pytest.approx(lolp)
    assert not result.system.filter(like="per_yr").size
    year = adequacy.sample_states(system, "transport", load="year", precision=None, samples=2_000)
    assert year.system["lole_h"] == pytest.approx(8760 * (0.1009 + lolp) / 2, abs=4 * year.standard_error["lole_h"])


def test_sizes_to_the_kilowatt_get_a_grid_and_its_bounds():
    risk = risk_of(adequacy.read_system(ROOT / "tests/reference/bulk-cases/sizes-to-the-kilowatt"))
    low, high = risk.bounds.loc["lolp"]
    assert low < risk.system["lolp"] < high
    assert 0.006362 <= risk.system["lolp"] <= 0.006370
    assert f"between {low:.4g} and {high:.4g}" in repr(describe(risk))


def test_the_bounds_hold_the_exact_answer(monkeypatch):
    sizes = np.random.default_rng(0).uniform(20, 90, 12).round(3)
    units = pd.DataFrame({"unit": list("abcdefghijkl"), "capacity_mw": sizes, "forced_outage_rate": 0.1})
    load = np.linspace(400, 600, 50)
    exact = adequacy.evaluate(units, load).system
    monkeypatch.setattr(sys.modules["relialib.adequacy.outage_table"], "_MOST_STATES", 2_000)
    bounds = adequacy.evaluate(units, load).bounds
    assert ((bounds["low"] < exact[bounds.index]) & (exact[bounds.index] < bounds["high"])).all()


@pytest.mark.parametrize(
    ("change", "load_mw", "words"),
    [
        ({}, [150], None),
        ({"mttf_h": [10, 9990], "mttr_h": [9990, 10]}, [150], "Unit a is out more than"),
        ({"mttf_h": 1.1, "mttr_h": 0.001}, [150], "more than once a day"),
        ({}, [150_000], "more than all 200 MW"),
        ({"capacity_mw": 100_001}, [150_000], "larger than any power station"),
        ({}, [0.15], "under a hundredth"),
        ({}, [15, 15, 190], "value 3 of the series"),
    ],
)
def test_values_unlike_any_real_system_raise_a_heavy_doubt(change, load_mw, words, tmp_path):
    parts = describe(study(tmp_path, UNITS | change, hourly_load={"load_mw": load_mw}))
    heavy = " ".join(part.plain for part in parts if isinstance(part, Doubt) and part.weight >= 1)
    assert words in heavy if words else not heavy


def test_an_impossible_index_stops_the_run_and_names_the_inputs():
    units = pd.DataFrame(UNITS | {"capacity_mw": [6e12, 7e12]})  # more watts than an integer holds
    with pytest.raises(InputError, match=r"eens_mwh comes to .+ the largest unit, b, has 7e\+12 MW"):
        adequacy.evaluate(units, [150])
