import numpy as np
import pandas as pd
import pytest

from relialib import InputError, fitting, records
from tests.support import append, copy_example, edit, reference

POINTS = {"lower": "low", "peak": None, "upper": "high"}


@pytest.fixture(scope="module")
def a02():
    return records.read_samples("feeder-a02")


def test_the_published_convention_reproduces_tables_30_to_32(a02):
    result = records.estimate(a02, convention="published")
    for section, quantity, point, expected, _ in reference("feeder-a02/published_parameters").itertuples(index=False):
        stem, peak = ("rate", "rate_per_yr") if "rate" in quantity else ("duration", "duration_min")
        assert result.parameters.at[section, f"{stem}_{POINTS[point]}" if POINTS[point] else peak] == pytest.approx(
            expected, rel=1e-3
        )
    for section, quantity, point, expected, _ in reference("feeder-a02/published_section_indices").itertuples(
        index=False
    ):
        column = "_".join(filter(None, [quantity.removesuffix("_per_yr"), POINTS[point]]))
        assert result.sections.at[section, column] == pytest.approx(expected, rel=1e-3, abs=6e-5)
    printed = [[9.7348, 13.9285, 18.787, 14.15], [335.6085, 547.9577, 836.3365, 573.3]]
    assert result.table[["low", "peak", "high", "centroid"]].to_numpy() == pytest.approx(np.array(printed), rel=3e-4)
    assert result.comparison.xs("2010", level="year")["error"].tolist() == pytest.approx([0.1439, 0.0672], abs=2e-4)
    assert result.comparison.query("not inside").index.tolist() == [
        ("saifi", "2007"),
        ("saidi_min", "2007"),
        ("saidi_min", "2008"),
    ]


def test_the_default_matches_the_corrected_reference(a02):
    expected, result = reference("feeder-a02/corrected_parameters").set_index("section"), records.estimate(a02)
    assert result.parameters.filter(regex="rate_(low|per|high)").to_numpy() == pytest.approx(
        expected.filter(like="rate_").to_numpy(), abs=5.1e-5
    )
    for method in ("t", "cox"):
        ours = records.estimate(a02, duration_interval=method).parameters.filter(regex="duration_(low|min|high)")
        assert ours.to_numpy() == pytest.approx(expected.filter(like=f"duration_{method}_").to_numpy(), abs=5.1e-5)
    assert a02.steadiness.to_numpy() == pytest.approx(expected.filter(like="homogeneity").to_numpy(), abs=5.1e-4)
    assert result.table["peak"].tolist() == pytest.approx([10.9833, 417.894], rel=5e-6)
    assert result.table["centroid"].tolist() == pytest.approx([11.2883, 438.945], rel=5e-6)
    assert result.table["standard_error"].tolist() == pytest.approx([1.117, 38.2], rel=1e-3)


def test_sections_with_no_events_or_one_still_get_triangles(tmp_path):
    study = copy_example("feeder-a02", tmp_path)
    append(study / "sample_sections.csv", "quiet,A02,50,\nonce,A02,50,")
    append(study / "yearly_events.csv", "quiet,2010,0\nonce,2010,1")
    append(study / "outage_durations.csv", "once,33")
    samples = records.read_samples(study)
    for convention in ("corrected", "published"):
        table = records.estimate(samples, convention=convention).parameters
        assert table.loc["quiet", ["rate_low", "rate_per_yr", "rate_high"]].tolist() == pytest.approx(
            [0, 0, -np.log(0.05)]
        )
        assert table.at["once", "duration_low"] < table.at["once", "duration_min"] == 33
    assert records.estimate(samples, pooling=True).parameters.at["quiet", "rate_per_yr"] > 0.5
    assert set(records.fit_sections(samples, bootstrap_samples=19).xs("once", level="section")["decision"]) == {
        "not tested"
    }


def test_faults_in_sample_tables_are_listed_together(tmp_path):
    study = copy_example("feeder-a02", tmp_path)
    edit(study / "outage_durations.csv", "A02B01,5", "A02B1,0")
    append(study / "sample_sections.csv", "new,A02,9999,")
    with pytest.raises(InputError) as caught:
        records.read_samples(study)
    assert {(f.row, f.column) for f in caught.value.faults} == {
        (2, "section"),
        (2, "duration_min"),
        (15, "exposure_yr"),
        (15, "customers_interrupted"),
    }


def test_samples_from_a_log(tmp_path):
    (tmp_path / "outages.csv").write_text(
        "Start,Minutes,Customers,Device,Cause\n"
        "2023-01-01 00:00,60,100,A02F01,Tree\n2023-01-01 00:30,90,20,A02F001,Tree\n2023-03-15 02:00,30,50,A02F01,Bird\n"
        "2023-06-01 00:00,2,900,CB,Bird\n2024-12-30 00:00,1440,10,F9,Tree\n"
    )
    (tmp_path / "sample_sections.csv").write_text(
        "section,customers_interrupted,observed_from\nquiet,40,\nF9,10,2024-01-01\n"
    )
    samples = records.read_samples(tmp_path, customers=1000)
    assert samples.sections[["events", "exposure_yr"]].to_dict("index") == {
        "A02F01": {"events": 2, "exposure_yr": 2},
        "F9": {"events": 1, "exposure_yr": 1},
        "quiet": {"events": 0, "exposure_yr": 2},
    }
    assert samples.sample("A02F01", "duration")["value"].tolist() == [120, 30]
    assert samples.sample("A02F01", "ttf").iloc[0].tolist() == [pytest.approx(0.2), False]
    assert samples.sample("F9", "ttf").iloc[0].tolist() == [pytest.approx(1 / 365), True]
    result = records.estimate(samples)
    assert result.table["peak"].tolist() == pytest.approx([0.17 / 2 + 0.01, 9.3 / 2 + 14.4])
    assert result.causes()[["saifi", "saidi_min"]].sum().tolist() == pytest.approx(result.table["peak"].tolist())


def test_on_a02_last_year_beats_the_forecast_of_counts(a02):
    table = records.back_tests(a02)
    counts = pd.Series([77, 56, 31, 39, 91])
    assert table.at["events", "last_year"] == pytest.approx(counts.diff()[2:].abs().mean())
    assert table.at["events", "average"] == pytest.approx((counts - counts.expanding().mean().shift())[2:].abs().mean())
    assert table.loc[["events", "section_events"], "best"].tolist() == ["last_year", "last_year"]
    ahead = records.outlook(a02, saidi_target_min=records.outlook(a02).at["saidi_min", "high"])
    assert ahead.at["saidi_min", "chance_of_missing"] == pytest.approx(0.05)


def test_the_pooled_duration_law_has_the_spread_of_the_data(a02):
    law = records.pooled_duration_law(a02)
    assert isinstance(law, fitting.Fit)
    groups = a02.durations.groupby("section")["value"]
    assert law.cv == pytest.approx((a02.durations["value"] / groups.transform("mean")).std(), rel=0.1)
