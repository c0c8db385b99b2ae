import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from relialib import InputError, fitting
from tests.support import ROOT, reference

PEERS = {"exponential": stats.expon, "lognormal": stats.lognorm, "weibull": stats.weibull_min, "gamma": stats.gamma}
LAW_OF = {"ttf": "exponential", "ttr": "lognormal"}


def a02(section, sample):
    table = pd.read_csv(
        ROOT / "data/feeder-a02" / ("times_to_failure.csv" if sample == "ttf" else "outage_durations.csv")
    )
    return table[table["section"] == section].iloc[:, 1].to_numpy()


def frozen(fit):
    return PEERS[fit.law](*([] if fit.law == "exponential" else [fit.shape]), scale=fit.scale)


@pytest.mark.parametrize("law", fitting.LAWS)
@pytest.mark.parametrize("limit", [np.inf, 40, 15])
def test_fits_agree_with_scipy_with_and_without_censoring(law, limit):
    values = np.random.default_rng(2).gamma(2, 15, 80)
    censored = values > limit
    values = np.minimum(values, limit)
    ours = fitting.fit(values, law, censored=censored)
    theirs = PEERS[law].fit(stats.CensoredData.right_censored(values, censored), floc=0)
    divisor = np.sqrt(80 / 79) if law == "lognormal" and not censored.any() else 1
    assert ours.scale == pytest.approx(theirs[-1], rel=1e-4)
    assert ours.shape == pytest.approx(1 if law == "exponential" else theirs[0] * divisor, rel=1e-4)
    log_likelihood = (
        PEERS[law].logpdf(values[~censored], *theirs).sum() + PEERS[law].logsf(values[censored], *theirs).sum()
    )
    assert ours.aic == pytest.approx(2 * (len(theirs) - 1) - 2 * log_likelihood, abs=1e-4)
    assert (ours.mean, ours.cv, ours.quantile(0.3)) == pytest.approx(
        (frozen(ours).mean(), frozen(ours).std() / ours.mean, frozen(ours).ppf(0.3))
    )


@pytest.mark.parametrize("law", ["exponential", "weibull", "gamma"])
@pytest.mark.parametrize(
    ("name", "statistic", "p_value"), [("ks", "statistic", "p_value"), ("ad", "ad_statistic", "ad_p_value")]
)
def test_the_bootstrap_agrees_with_scipy(law, name, statistic, p_value):
    values = np.random.default_rng(4).lognormal(2, 0.8, 30)
    ours = fitting.goodness_of_fit(values, law, samples=9_999, seed=1)
    theirs = stats.goodness_of_fit(PEERS[law], values, known_params={"loc": 0}, statistic=name, n_mc_samples=199, rng=1)
    assert getattr(ours, statistic) == pytest.approx(theirs.statistic, rel=1e-3)
    p = getattr(ours, p_value)
    assert p == pytest.approx(theirs.pvalue, abs=4 * np.sqrt(p * (1 - p) / 199) + 1 / 200)


@pytest.mark.parametrize(
    "row", list(reference("feeder-a02/corrected_tests").itertuples()), ids=lambda r: r.section + r.sample
)
def test_a02_matches_the_corrected_reference(row):
    values, law = a02(row.section, row.sample), LAW_OF[row.sample]
    test = fitting.goodness_of_fit(values, law, samples=20_000)
    assert test.statistic == pytest.approx(row.d_two_sided, abs=5.1e-5)
    assert test.p_value == pytest.approx(row.p_lilliefors, abs=0.02)
    assert test.critical_value == pytest.approx(row.critical_lilliefors, abs=0.005)
    for step, expected in ((5, row.p_rounded_5min), (10, row.p_rounded_10min)) if row.sample == "ttr" else ():
        assert fitting.goodness_of_fit(values, law, samples=20_000, resolution=step).p_value == pytest.approx(
            expected, abs=0.02
        )


@pytest.mark.parametrize(
    "row", list(reference("feeder-a02/published_tests").itertuples()), ids=lambda r: r.section + r.sample
)
def test_a02_matches_the_published_tests_and_their_working(row):
    test = fitting.published_test(a02(row.section, row.sample), LAW_OF[row.sample])
    assert test.statistic == pytest.approx(row.k_printed, abs=0.001)
    assert test.critical_value == pytest.approx(row.critical, abs=0.00015)
    assert test.decision == row.decision
    printed = reference("feeder-a02/published_working").query("section == @row.section and sample == @row.sample")
    ours = test.working.loc[printed["rank"], ["model_cdf", "ecdf"]].to_numpy()
    assert ours == pytest.approx(printed[["model_cdf_printed", "ecdf_printed"]].to_numpy(), abs=0.001)


@pytest.mark.parametrize(
    ("law", "trouble"),
    [("weibull", "none"), ("lognormal", "rounded"), ("weibull", "censored"), ("exponential", "censored")],
)
def test_a_true_law_is_rejected_as_often_as_the_level_says(law, trouble):
    rng, truth, rejected = np.random.default_rng(7), fitting.Fit(law, 1 if law == "exponential" else 0.7, 40), []
    for seed in range(400):
        values, options = truth.draw(rng, 40), {}
        if trouble == "rounded":
            values, options = np.maximum(np.rint(values / 10), 1) * 10, {"resolution": 10}
        if trouble == "censored":
            limits = rng.uniform(0, 200, 40)
            values, options = np.minimum(values, limits), {"censored": values > limits}
        test = fitting.goodness_of_fit(values, law, samples=99, seed=seed, **options)
        rejected.append((test.p_value <= 0.1, test.ad_p_value <= 0.1))
    assert np.mean(rejected, axis=0) == pytest.approx([0.1, 0.1], abs=3.5 * np.sqrt(0.1 * 0.9 / 400))


@pytest.mark.parametrize("law", fitting.LAWS)
def test_censored_statistics_measure_the_distance_to_kaplan_meier(law):
    rng = np.random.default_rng(3)
    values, limits = rng.gamma(2, 10, 25), rng.uniform(5, 45, 25)
    data = stats.CensoredData.right_censored(np.minimum(values, limits), values > limits)
    test = fitting.goodness_of_fit(np.minimum(values, limits), law, samples=99, censored=values > limits)
    t = np.linspace(1e-6, np.minimum(values, limits).max(), 400_001)
    model = frozen(test.fit).cdf(t)
    gap = stats.ecdf(data).cdf.evaluate(t) - model
    assert test.statistic == pytest.approx(np.abs(gap).max(), abs=1e-4)
    assert test.ad_statistic == pytest.approx(25 * integrate.trapezoid(gap**2 / model / (1 - model), model), rel=2e-3)


@given(st.integers(0, 2**32), st.sampled_from(fitting.LAWS), st.floats(1e-4, 1e6))
def test_the_unit_of_time_changes_nothing(seed, law, unit):
    values = np.random.default_rng(seed).weibull(1.3, 12)
    one, other = (fitting.goodness_of_fit(values * factor, law, samples=49) for factor in (1, unit))
    assert (other.statistic, other.p_value, other.fit.mean) == pytest.approx(
        (one.statistic, one.p_value, one.fit.mean * unit)
    )


@pytest.mark.parametrize(("values", "reason"), [([], "fewer"), ([3, 4], "fewer"), ([5] * 9, "equal")])
def test_a_hopeless_sample_gives_a_reason(values, reason):
    table = fitting.compare_laws(values)
    assert (table["decision"] == "not tested").all()
    assert table["remark"].str.contains(reason).all()
    assert reason in fitting.published_test(values, "lognormal").reason


def test_one_family_that_fails_does_not_stop_the_rest():
    table = fitting.compare_laws([0, 1, 2.5, 4, 9], samples=99)
    assert table["decision"].tolist() == ["accept", "not tested", "not tested", "not tested"]
    assert table["best"].tolist() == [True, False, False, False]


@pytest.mark.parametrize("values", [[1, -2, 3], [1, np.nan, 3], [[1, 2], [3, 4]]])
def test_impossible_values_are_refused(values):
    with pytest.raises(InputError):
        fitting.goodness_of_fit(values, "gamma")


def test_the_resolution_is_inferred():
    assert [fitting.infer_resolution(v) for v in ([10, 20, 50], [5, 20, 35], [7, 20, 31], [1.5, 2.2, 3.1])] == [
        10,
        5,
        1,
        0,
    ]
