import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from relialib import InputError, cost, feeder, fitting
from tests.feeder.brute_force import random_tables

INDICES = ["saifi", "saidi_min", "caidi_min", "ens_kwh"]


@pytest.fixture(scope="module")
def long_run(bus2):
    return feeder.simulate(bus2, years=400_000, damage_functions=cost.read_damage_functions("rbts-bus2"))


def test_bus_2_agrees_with_analysis_within_four_standard_errors(bus2, long_run):
    assert (long_run.against_analytical()["standard_errors_apart"].abs() < 4).all()
    errors = long_run.load_point_errors
    assert (
        (long_run.load_points[errors.columns] - feeder.evaluate(bus2).load_points[errors.columns]).abs() < 4 * errors
    ).all(axis=None)
    relative = long_run.standard_error / long_run.system * np.sqrt(long_run.years)
    assert relative[["saifi", "saidi_min", "ens_kwh"]].tolist() == pytest.approx([1.06, 1.40, 1.02], abs=0.02)


def test_simulated_ier_tends_to_87_35_and_with_fixed_times_to_82_60(bus2, long_run):
    assert long_run.system["ier_per_kwh"] == pytest.approx(87.35, abs=4 * long_run.standard_error["ier_per_kwh"])
    fixed = feeder.simulate(
        bus2, damage_functions=cost.read_damage_functions("rbts-bus2"), repair_law="fixed", switching_law="fixed"
    )
    assert fixed.system["ier_per_kwh"] == pytest.approx(82.60, abs=4 * fixed.standard_error["ier_per_kwh"])


def test_the_share_with_n_interruptions_is_poisson(bus2, long_run):
    loads = feeder.evaluate(bus2).load_points
    for n in (1, 2, 3):
        expected = np.average(stats.poisson.sf(n - 1, loads["failure_rate_per_yr"]), weights=loads["customers"])
        assert long_run.cemi[n] == pytest.approx(expected, abs=4 * np.sqrt(expected / long_run.years))


def test_standard_errors_match_the_scatter_over_many_seeds(bus2):
    runs = [feeder.simulate(bus2, years=2_000, seed=seed) for seed in range(200)]
    names = [*INDICES, "caifi", "acci_kwh"]
    scatter = np.std([run.system[names] for run in runs], axis=0, ddof=1)
    # The deviation of 200 values is itself uncertain by 5 %.
    assert np.mean([run.standard_error[names] for run in runs], axis=0) == pytest.approx(scatter, rel=0.15)
    scatter = np.std(
        [run.load_points.loc["LP1", runs[0].load_point_errors.columns].to_numpy(float) for run in runs], axis=0, ddof=1
    )
    assert np.mean([run.load_point_errors.loc["LP1"] for run in runs], axis=0) == pytest.approx(scatter, rel=0.15)


@pytest.mark.parametrize("seed", range(8))
def test_random_networks_agree_with_analysis(seed):
    table = feeder.simulate(
        feeder.Network.from_tables(**random_tables(seed, extras=True)), years=20_000, seed=seed
    ).against_analytical()
    assert (table["standard_errors_apart"].abs() < 4).all()


def two_in_series(**data):
    return feeder.Network.from_tables(
        sources={"node": ["0"]},
        sections={"section": ["a", "b"], "from_node": ["0", "1"], "to_node": ["1", "2"], "type": "unit"},
        component_types=[{"type": "unit", "per": "unit", "switching_h": 1, **data}],
        load_points=[{"load_point": "L", "node": "2", "customers": 1, "average_kw": 1}],
    )


@pytest.mark.parametrize("law", ["exponential", "lognormal", "weibull", "gamma", "fixed"])
def test_heavy_overlaps_merge_as_renewal_theory_says(law):
    run = feeder.simulate(
        two_in_series(failure_rate_per_yr=20, repair_h=219), years=4_000, repair_law=law, repair_cv=0.6
    )
    available = (1 / (1 + 20 * 219 / 8760)) ** 2
    assert run.system["asai"] == pytest.approx(available, abs=4 * run.standard_error["asai"])
    assert run.system["saifi"] == pytest.approx(40 * available, abs=4 * run.standard_error["saifi"])


@pytest.mark.parametrize(
    ("law", "cv"), [("lognormal", 0.5), ("weibull", 1.5), (fitting.Fit("gamma", 4.0, 33.0), 0.5), ("fixed", 0)]
)
def test_the_law_of_repair_times_sets_the_spread_of_years(law, cv):
    run = feeder.simulate(
        two_in_series(failure_rate_per_yr=1, repair_h=1), years=200_000, repair_law=law, repair_cv=cv or 1
    )
    assert run.yearly["saidi_min"].var() == pytest.approx(2 * 3600 * (1 + cv**2), rel=0.04)


def test_weather_keeps_the_mean_rate_and_bunches_the_faults():
    calm = two_in_series(failure_rate_per_yr=1, repair_h=0.001)
    stormy = calm.with_types({"unit": {"adverse_share": 0.6, "adverse_repair_factor": 3}})
    run = feeder.simulate(stormy, years=100_000, normal_weather_h=4000, adverse_weather_h=10)
    assert run.system["saifi"] == pytest.approx(2, abs=4 * run.standard_error["saifi"] + 0.002)
    assert run.system["caidi_min"] == pytest.approx(0.06 * (0.4 + 0.6 * 3), rel=0.02)
    # A Markov-modulated Poisson count has the variance: mean + 2 p q (rate gap)^2 T / (sum of switching rates).
    p = 10 / 4010
    gap = (1.2 / p - 0.8 / (1 - p)) / 8760
    assert run.yearly["saifi"].var() == pytest.approx(
        2 + 2 * p * (1 - p) * gap**2 * 8760 / (1 / 10 + 1 / 4000), rel=0.05
    )


def test_it_stops_at_the_requested_precision(bus2):
    run = feeder.simulate(bus2, years=1_000_000, precision=0.01)
    assert run.converged
    assert 1.4**2 / 0.01**2 * 0.9 < run.years <= 30_000
    assert feeder.simulate(bus2, years=1_000, precision=0.001).converged is False


def test_the_seed_alone_decides_the_answer(bus2):
    first = feeder.simulate(bus2, years=35_000, seed=5)
    with ThreadPoolExecutor(3) as pool:
        assert feeder.simulate(bus2, years=35_000, seed=5, executor=pool).yearly.equals(first.yearly)
    assert not feeder.simulate(bus2, years=35_000, seed=6).yearly.equals(first.yearly)


def test_percentiles_targets_and_the_timeline_describe_the_same_years(long_run):
    chance, _ = long_run.chance_above("saidi_min", long_run.percentiles().at[0.9, "saidi_min"])
    assert chance == pytest.approx(0.1, abs=1e-4)
    assert long_run.convergence()["mean"].iloc[-1] == pytest.approx(long_run.system["saidi_min"])
    timeline = long_run.timeline("LP8")
    assert set(timeline.query("what == 'component'")["name"]) <= {"S12", "S13", "S14"}
    assert len(timeline) == 24


def test_a_million_years_fit_in_the_memory_limit(bus2):
    tracemalloc.start()
    feeder.simulate(bus2, years=1_000_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 250e6


@pytest.mark.parametrize("dependence", ["shared", "independent"])
def test_fuzzy_simulation_finds_the_exact_supports(bus2, dependence):
    run = feeder.simulate_fuzzy(bus2, 60_000, rate_spread=0.2, time_spread=0.2, dependence=dependence, levels=3)
    assert len(run.table) == 8
    assert ((run.table["simulated"] - run.table["analytical"]).abs() < 4 * run.table["standard_error"]).all()


def test_common_random_numbers_keep_a_narrow_spread_narrow(bus2):
    low, high = feeder.simulate_fuzzy(bus2, 500, time_spread=0.001, levels=2).system["saidi_min"].support
    assert high / low == pytest.approx(1.001 / 0.999, rel=1e-5)


@pytest.mark.parametrize(
    "options", [{"years": 0}, {"years": 1.5}, {"seed": -1}, {"repair_law": "normal"}, {"precision": 0}]
)
def test_bad_arguments_are_refused(bus2, options):
    with pytest.raises(InputError):
        feeder.simulate(bus2, **options)
