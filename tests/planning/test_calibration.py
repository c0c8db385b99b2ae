import pandas as pd
import pytest

from benchmarks.planning import calibration_trial, history_of
from relialib import InputError, feeder, planning, records
from scripts.make_district import make, write
from tests.support import ROOT


def test_the_committed_district_is_what_its_script_makes(tmp_path):
    write(tmp_path)
    made = list(tmp_path.rglob("*.csv"))
    assert len(made) == 17
    for path in made:
        assert path.read_text("utf-8") == (ROOT / "data/district" / path.relative_to(tmp_path)).read_text("utf-8"), (
            path.name
        )


def test_over_many_districts_calibration_beats_generic_rates_and_raw_averages():
    found = pd.DataFrame([calibration_trial(seed) for seed in range(25)]).mean()
    for index in ("rate", "outage"):
        assert found[f"{index} error, calibrated"] < min(found[f"{index} error, generic"], found[f"{index} error, raw"])
    assert 0.85 <= found["rate factor inside"] <= 0.95


def test_a_long_log_recovers_repair_times_and_not_restoration_times():
    district = make(3, feeders=2, years=60)
    network = feeder.Network.from_tables(
        **{n: rows for n, rows in district.tables.items() if n != "upgrade_candidates"}
    )
    zones = planning.calibrate(network, history_of(district.log, network, 60)).zones
    trunks = zones.index[zones.index.str.endswith("B01")]
    assert zones.loc[trunks, "repair_factor"].tolist() == pytest.approx(
        district.factors.loc[trunks, "repair_factor"].tolist(), rel=0.2
    )
    logged = district.log[district.log["Device"].isin(trunks)]
    waited_h = ((logged["End"] - logged["Start"]).dt.total_seconds() / 3600 * logged["Customers"]).sum() / logged[
        "Customers"
    ].sum()
    assert waited_h < 0.75 * 3 * district.factors.loc[trunks, "repair_factor"].mean()


def test_unmatched_names_are_reported_and_their_events_still_count():
    fitted = planning.calibrate(feeder.read_network("district"), records.read_history("district"))
    assert set(fitted.unmatched.index.get_level_values("name")) == {"OLD-R7", "(not stated)"}
    assert fitted.events_unused == 0
    whole = fitted.comparison.loc["all feeders"]
    assert whole["calibrated_saidi_min"] == pytest.approx(whole["recorded_saidi_min"], rel=0.1)
    assert fitted.network.is_fuzzy


def test_a_log_without_devices_calibrates_whole_feeders():
    network = feeder.read_network("district")
    fitted = planning.calibrate(network, records.read_history("district", columns={"device": None}))
    assert fitted.zones.index.tolist() == [f"F{n:02}" for n in range(1, 13)]
    assert fitted.zones["events"].sum() == fitted.events_used
    with pytest.raises(InputError, match="calibrate to false"):
        planning.calibrate(network, records.read_history("district", columns={"device": None, "feeder": None}))
