"""No impossible number from a network, a plant or a log, and a grave doubt for an unlikely one."""

import sys

import pandas as pd
import pytest

from relialib import feeder, planning, plant, records
from relialib.errors import InputError
from relialib.feeder.plausibility import unlikely
from relialib.findings.notes import GRAVE, doubt
from relialib.workbook import catalog, cli
from relialib.workbook.readout import readout


def line(rate=0.1, repair_h=4.0, km=2.0, kw=100.0, **more):
    kind = {"failure_rate_per_yr": rate, "per": "km", "repair_h": repair_h, "switching_h": 1.0, **more}
    return feeder.Network.from_tables(
        sources=[{"node": "S"}],
        sections=[
            {"section": "Short", "from_node": "S", "to_node": "A", "type": "wire", "length_km": km / 4},
            {"section": "Long", "from_node": "A", "to_node": "B", "type": "wire", "length_km": 3 * km / 4},
        ],
        component_types=[{"type": "wire", **kind}],
        load_points=[{"load_point": "Town", "node": "B", "customers": 100, "average_kw": kw}],
    )


def grave(notes):
    return [note for note in notes if doubt(note).weight >= GRAVE]


@pytest.mark.parametrize(
    "path",
    [
        feeder.evaluate,
        feeder.simulate,
        feeder.simulate_fuzzy,
        lambda network: planning.choose_upgrades(network, [], 1.0),
        lambda network: planning.read_options("rbts-bus2", network=network),
    ],
)
def test_a_load_point_out_for_more_than_the_year_is_refused_with_its_causes(path):
    with pytest.raises(InputError, match=r'"Town" would be out for 12,000 h.*"wire".*1,500 .* 4 h.*"Long" \(1.5 km'):
        path(line(rate=1500))


def test_the_limit_is_the_year_itself():
    assert feeder.evaluate(line(rate=1095)).system["asai"] == pytest.approx(0, abs=1e-12)
    with pytest.raises(InputError):
        feeder.evaluate(line(rate=1095.1))


def test_an_impossible_high_end_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"high ends.* 16,000 h"):
        catalog.check(line(failure_rate_per_yr_high=2000).write(tmp_path / "study"), {})
    with pytest.raises(InputError, match=r"high ends.* 12,000 h"):
        feeder.simulate_fuzzy(line(rate=1000), rate_spread=0.5)


@pytest.mark.parametrize("command", [["check"], ["run", "--out", "report"]])
def test_the_command_line_stops_with_status_2(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["relialib", *command, str(line(rate=1500).write("study"))])
    with pytest.raises(SystemExit) as stopped:
        cli.main()
    said = capsys.readouterr()
    assert stopped.value.code == 2 and '"Long"' in said.err and "no faults" not in said.out


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        ({"rate": 8}, "failure_rate_per_yr is over"),
        ({"repair_h": 240}, "repair_h is over"),
        ({"km": 240, "rate": 0.01}, '"Long" (180)'),
        ({"kw": 100_000}, "load per customer is over"),
        ({"kw": 0.1}, "not in MW"),
        ({"rate": 4, "km": 8, "repair_h": 1}, "SAIFI of 32"),
        ({"rate": 1, "repair_h": 100}, "SAIDI of 12,000"),
    ],
)
def test_a_slip_of_units_is_a_grave_doubt(slip, words):
    (note,) = grave(unlikely(line(**slip)))
    assert words in note and doubt(note).plain


def test_check_does_not_call_an_unlikely_network_faultless(tmp_path):
    assert "no faults" not in readout(catalog.check(line(rate=8).write(tmp_path / "odd"), {}))
    assert "no faults" in readout(catalog.check(line().write(tmp_path / "usual"), {}))


@pytest.mark.parametrize("name", ["rbts-bus2", "food-plant"])
def test_published_data_are_not_doubted(name):
    assert grave(catalog.check(name, {}, ["04", "09"]).notes) == []


def works(folder, rate, repair_h):
    types = f"type,kind,failure_rate_per_yr,repair_h\ngrid,utility,{rate},{repair_h}\nbar,bus,{rate},{repair_h}"
    (folder / "plant_types.csv").write_text(types)
    (folder / "components.csv").write_text("component,type,fed_from\nU,grid,\nB,bar,U")
    (folder / "plant_loads.csv").write_text("load_point,devices,average_kw\nB,1,100")
    return plant.read_plant(folder)


@pytest.mark.parametrize("path", [plant.evaluate, plant.simulate])
def test_a_plant_component_out_for_more_than_the_year_is_refused(path, tmp_path):
    with pytest.raises(InputError, match=r'"U" \(type "grid"\) fails 10 times a year, for 900 h'):
        path(works(tmp_path, 10, 900).design())


def test_a_plant_load_out_for_more_than_the_year_is_refused(tmp_path):
    assert grave(works(tmp_path, 10, 500).notes)
    with pytest.raises(InputError, match=r'"B" would be out for 10,000 h.*"U" \(type "grid"\)'):
        catalog.check(tmp_path, {})


def test_a_plant_that_fails_every_week_is_doubted(tmp_path):
    works(tmp_path, 26, 0.1)
    (note,) = grave(catalog.check(tmp_path, {}).notes)
    assert "SAIFI of 52" in note


def log_of(folder, minutes, feeders="A"):
    starts = pd.date_range("2023-01-03 10:00", periods=52, freq="7D")
    rows = pd.DataFrame({"Start": starts, "Minutes": minutes, "Customers": 100, "Feeder": feeders})
    rows.to_csv(folder / "outages.csv", index=False)
    return records.read_log(folder / "outages.csv")


def test_a_log_with_more_outage_than_time_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"2023 out for 118\.7 % .*100 customers for 12,000 min"):
        records.history(log_of(tmp_path, 12_000), 100)


def test_so_is_one_feeder_of_a_log(tmp_path):
    served = pd.DataFrame({"feeder": ["A", "B"], "customers": [100, 100_000]})
    with pytest.raises(InputError, match=r'feeder "A" out for 118\.7 %'):
        records.history(log_of(tmp_path, [24_000, 60] * 26, ["A", "B"] * 26), served)


def test_a_log_in_seconds_read_as_minutes_is_doubted(tmp_path):
    assert grave(records.history(log_of(tmp_path, 60), 100).notes) == []
    (note,) = grave(records.history(log_of(tmp_path, 3600), 100).notes)
    assert "SAIDI of 187,200 min" in note


def test_an_imports_notes_are_doubts_until_their_rows_are_deleted(tmp_path):
    network = line()
    network.notes = ("Left out: 2 capacitors, not used.", "Failure rates and times are the generic RBTS values.")
    study = network.write(tmp_path / "study")
    small, generic = (doubt(note) for note in catalog.check(study, {}).notes if note.startswith("import_notes"))
    assert generic.weight > 0.5 > small.weight > 0 and small.plain == network.notes[0]

    again = feeder.read_network(study).write(tmp_path / "again")
    assert list(pd.read_csv(again / "import_notes.csv")["note"][:2]) == list(network.notes)

    (study / "import_notes.csv").write_text("note\n")
    assert not any(note.startswith("import_notes") for note in catalog.check(study, {}).notes)


def test_import_notes_are_read_beside_a_plant_and_a_lone_log(tmp_path):
    for name, make in (("plant", lambda at: works(at, 1, 1)), ("log", lambda at: log_of(at, 60))):
        (folder := tmp_path / name).mkdir()
        make(folder)
        (folder / "import_notes.csv").write_text("note\nSomething was left out.")
        assert "import_notes: Something was left out." in catalog.check(folder, {"customers": 100}, ["01", "09"]).notes
