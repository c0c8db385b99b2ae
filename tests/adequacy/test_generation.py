from itertools import product
from math import prod

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from relialib import InputError, adequacy
from relialib.adequacy import Demand, chronological, published
from tests.support import reference


@pytest.fixture(scope="module")
def rts():
    return adequacy.read_system("ieee-rts-79")


def close(ours, row, column="recomputed"):
    assert ours == pytest.approx(getattr(row, column), rel=1e-7, abs=1e-12), row
    assert np.isnan(row.printed) or abs(ours - row.printed) <= row.abs_tolerance, row


def test_the_rts_benchmarks(rts):
    load = rts.demand.load_mw
    system = adequacy.evaluate(rts.generators, load).system
    assert system[["lole_h", "lole_d", "eens_mwh", "lolf"]].tolist() == pytest.approx(
        [9.394175489, 1.368862906, 1176.29846, 2.019674696], rel=1e-8
    )
    assert adequacy.evaluate(rts.generators, Demand.daily_peaks(load.reshape(-1, 24).max(axis=1))).system[
        "lole_d"
    ] == pytest.approx(1.368862906)
    flat = adequacy.evaluate(rts.generators, Demand.line(2850)).system
    assert (flat["lolp"], flat["eens_mwh"] / 8760, flat["lolf"]) == pytest.approx(
        (0.08457806083, 14.69367795, 19.56600305)
    )


def test_the_rts_outage_table_and_weekly_values(rts):
    table = adequacy.outage_table(rts.generators)
    assert len(table.frame) == 3180
    for row in reference("bulk-systems/rts_outage_table").itertuples():
        close(table.at(3405 - row.outage_mw + 0.5)[0], row)
    risk, weekly = adequacy.evaluate(rts.generators, rts.demand), published.weekly_lole(rts.supply, rts.demand)
    for row in reference("bulk-systems/rts_weekly_lole").itertuples():
        close(weekly.sum() if row.week == "all" else weekly[int(row.week)], row)
        assert (
            risk.weekly["lole_d"].sum() if row.week == "all" else risk.weekly.at[int(row.week), "lole_d"]
        ) == pytest.approx(row.correct_value)


@pytest.mark.parametrize("study", ["five-bus", "fourteen-bus"])
def test_the_published_tables_and_their_full_year_values(study):
    system = adequacy.read_system(study, convention="published")
    rows = reference("bulk-systems/generation_indices").query("study == @study")
    for row in rows.itertuples():
        for days in (100, 365):
            supplied = (
                system.with_unit("new", bus="1", capacity_mw=row.added_unit_mw) if row.added_unit_mw > 0 else system
            )
            ends = (row.peak_mw, row.base_mw) if row.peak_mw > 0 else (1, 1)
            ours = QUANTITY[row.quantity](adequacy.evaluate(supplied.generators, Demand.line(*ends, days=days)))
            if row.quantity in ("min_reserve_mw", "max_reserve_mw"):
                # The reference gives the load only as printed, so these are held to the printed reserve.
                assert ours == pytest.approx(row.printed, abs=row.abs_tolerance), row
            elif days == 100:
                close(ours, row)
            elif np.isfinite(row.value_for_full_year):
                assert ours == pytest.approx(row.value_for_full_year, rel=1e-7), row
    risk = adequacy.evaluate(system.generators, system.demand)
    for row in reference("bulk-systems/load_uncertainty").query("study == @study").itertuples():
        column = "lole_d" if row.quantity.startswith("lole_days") else "ratio"
        old, new = (
            adequacy.forecast_uncertainty(risk, [row.sigma_pct / 100], row.steps, convention=c)[column].item()
            for c in ("published", "corrected")
        )
        close(old, row)
        assert new == pytest.approx(row.value_with_normal_weights, rel=1e-7)
    for row in reference("bulk-systems/outage_table_rows").query("study == @study").itertuples():
        state = risk.supply.table.along_line(row.peak_mw, row.base_mw).loc[row.outage_mw]
        p, time, energy = state["probability"], 100 * state["share_short"], 2400 * state["shortfall_mw"]
        close(
            {
                "probability": p,
                "time_days_of_100": time,
                "lole_days_per_100": p * time,
                "energy_curtailed_mwh_per_2400h": energy,
                "expected_mwh_per_2400h": p * energy,
            }[row.quantity],
            row,
        )


QUANTITY = {
    "lole_days_per_100": lambda risk: risk.system["lole_d"],
    "min_reserve_mw": lambda risk: risk.system["least_reserve_mw"],
    "max_reserve_mw": lambda risk: risk.system["most_reserve_mw"],
    "smallest_added_unit_mw": lambda risk: adequacy.smallest_unit(risk).smallest_mw,
    "recommended_unit_mw": lambda risk: adequacy.smallest_unit(risk).practical_mw,
    "required_reserve_mw": lambda risk: adequacy.reserve_rules(risk)["reserve_mw"].iloc[0],
    "eens_mwh_per_2400h": lambda risk: risk.system["eens_mwh"],
}


@pytest.mark.parametrize(
    ("study", "convention", "reserve"),
    [
        ("five-bus", "published", 20),
        ("five-bus", "corrected", 35),
        ("fourteen-bus", "published", 80),
        ("fourteen-bus", "corrected", 100),
    ],
)
def test_the_required_reserve(study, convention, reserve):
    system = adequacy.read_system(study, convention=convention)
    rules = adequacy.reserve_rules(adequacy.evaluate(system.generators, system.demand))
    assert rules["reserve_mw"].iloc[0] == reserve
    assert rules["meets_limit"].iloc[:2].tolist() == [True, False]


def random_units(rng, size):
    table = pd.DataFrame(
        {
            "unit": range(size),
            "capacity_mw": np.round(rng.uniform(1, 30, size), rng.choice([0, 1, 2, 6])),
            "mttf_h": rng.uniform(50, 400, size),
            "mttr_h": rng.uniform(5, 60, size),
        }
    )
    table.loc[0, ["derated_mw", "derated_mttf_h", "derated_mttr_h"]] = [0.5, 120, 30]
    return table


@given(st.integers(0, 2**32))
def test_fractional_and_derated_units_match_brute_force(seed):
    rng = np.random.default_rng(seed)
    units = random_units(rng, 4)
    options = []  # for each unit: (MW, odds, {other state: rate an hour})
    for unit in units.itertuples():
        states = [(unit.capacity_mw, 1, {1: 1 / unit.mttf_h}), (0, unit.mttr_h / unit.mttf_h, {0: 1 / unit.mttr_h})]
        if unit.Index == 0:
            states[0][2][2] = 1 / 120
            states.append((0.5, 30 / 120, {0: 1 / 30}))
        options.append([(mw, odds / sum(s[1] for s in states), moves) for mw, odds, moves in states])
    load = np.append(rng.uniform(0, units["capacity_mw"].sum() + 3, 4), units["capacity_mw"][1:].sum())
    expected = np.zeros(3)
    for state in product(*options):
        chance, available = prod(s[1] for s in state), sum(s[0] for s in state)
        for hour, level in enumerate(load - 1e-9):
            if available < level:
                back = sum(
                    rate
                    for own, s in zip(options, state, strict=True)
                    for to, rate in s[2].items()
                    if available - s[0] + own[to][0] >= level
                )
                expected += chance * np.array([1, level - available, back + (available >= load[hour - 1] - 1e-9)])
    assert adequacy.evaluate(units, load).system[["lole_h", "eens_mwh", "lolf"]].tolist() == pytest.approx(
        expected, abs=1e-7
    )


def test_the_rts_simulation_agrees_within_its_standard_errors(rts):
    run = adequacy.simulate(rts.generators, rts.demand.load_mw, years=20_000)
    exact = adequacy.evaluate(rts.generators, rts.demand).system[run.system.index]
    assert ((run.system - exact).abs() < 4 * run.standard_error).all()
    assert run.events["unserved_mwh"].sum() == pytest.approx(run.yearly["eens_mwh"].sum())
    assert run.tail().iat[0, 1] > run.tail().iat[0, 0] > run.system["eens_mwh"]


def test_standard_errors_match_the_scatter(rts):
    runs = [adequacy.simulate(rts.generators, rts.demand, years=300, seed=seed) for seed in range(100)]
    assert np.mean([run.standard_error for run in runs], axis=0) == pytest.approx(
        np.std([run.system for run in runs], axis=0, ddof=1), rel=0.22
    )


@pytest.mark.parametrize("seed", range(4))
def test_derating_maintenance_and_wind_agree_between_the_methods(seed):
    rng = np.random.default_rng(seed)
    units = random_units(rng, 5)
    demand = Demand.hourly(rng.uniform(0.3, 0.8, 2000) * units["capacity_mw"].sum(), rng.uniform(0, 5, 2000))
    planned = pd.DataFrame({"unit": [0, 2, 2], "first_hour": [1, 500, 1801], "hours": [300, 100, 200]})
    run, exact = (
        adequacy.simulate(units, demand, 2_000, seed, maintenance=planned),
        adequacy.evaluate(units, demand, maintenance=planned).system,
    )
    assert ((run.system - exact[run.system.index]).abs() < 4 * run.standard_error).all()
    assert exact["eens_mwh"] > adequacy.evaluate(units, demand).system["eens_mwh"] > 0


@pytest.mark.parametrize(("steps", "step_h"), [(7, 1), (100, 1), (1_000, 1), (1_000, 0.25)])
def test_passing_over_safe_blocks_changes_no_event(rts, monkeypatch, steps, step_h):
    rng = np.random.default_rng(steps)
    units = rts.generators.assign(derated_mw=10, derated_mttf_h=900, derated_mttr_h=20)
    demand = Demand(np.where(rng.random(steps) < 0.02, 3_100, rng.uniform(1_500, 2_900, steps)), step_h=step_h)
    planned = pd.DataFrame({"unit": units["unit"][-2:], "first_hour": 2, "hours": int(steps * step_h / 2)})
    quick = adequacy.simulate(units, demand, 300, maintenance=planned)
    monkeypatch.setattr(chronological, "_in_tight_blocks", lambda outages, *_: outages)
    assert len(quick.events) > 20
    assert quick.events.equals(adequacy.simulate(units, demand, 300, maintenance=planned).events)


def test_a_store_covers_what_its_power_and_energy_allow():
    sure = pd.DataFrame({"unit": ["a"], "capacity_mw": 100, "failure_rate_per_yr": 0})
    store = pd.DataFrame({"store": ["s"], "power_mw": 10, "energy_mwh": 25, "efficiency": 0.8})
    # It gives 10, 10 and 5 MWh; an hour of 5 MW surplus puts 4 back, which the next hour takes; then it refills.
    run = adequacy.simulate(sure, [115, 110, 110, 95, 108, 50, 50, 50, 50], years=3, storage=store)
    assert run.system[["eens_mwh", "lole_h"]].tolist() == pytest.approx([5 + 5 + 4, 2])


def test_a_store_that_never_empties_is_a_unit_that_never_fails(rts):
    store = pd.DataFrame({"store": ["s", "t"], "power_mw": [60, 40], "energy_mwh": 1e7})
    with_store, lighter = (
        adequacy.simulate(rts.generators, rts.demand, 500, storage=store),
        adequacy.simulate(rts.generators, rts.demand.less(100), 500),
    )
    assert with_store.system.tolist() == pytest.approx(lighter.system.tolist())


def test_capacity_credit(rts):
    risk = adequacy.evaluate(rts.generators, rts.demand)
    assert adequacy.capacity_credit(risk, 100) == pytest.approx(100, abs=0.01)
    assert adequacy.capacity_credit(risk, 100 * (np.arange(8736) % 24 == 3)) < 0.1
    credit = adequacy.capacity_credit(risk, 400, unavailability=0.12)
    grown = rts.with_unit("new", copy_of=rts.generators.at[rts.generators["capacity_mw"].idxmax(), "unit"])
    assert adequacy.evaluate(grown.generators, rts.demand.load_mw + credit).system["lole_h"] == pytest.approx(
        9.394, abs=0.02
    )


def test_a_limit_that_no_one_unit_can_meet(rts):
    assert np.isnan(adequacy.smallest_unit(adequacy.evaluate(rts.generators, rts.demand), 0.01).smallest_mw)


@pytest.mark.parametrize(
    ("change", "load"),
    [({"capacity_mw": -1}, [1]), ({"mttr_h": 0}, [1]), ({"mttf_h": np.nan}, [1]), ({}, [-1]), ({}, [np.nan]), ({}, [])],
)
def test_bad_input_is_refused(change, load):
    with pytest.raises(InputError):
        adequacy.evaluate(pd.DataFrame([{"unit": "a", "capacity_mw": 5, "mttf_h": 100, "mttr_h": 5} | change]), load)
