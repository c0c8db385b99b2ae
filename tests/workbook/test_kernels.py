"""Notebooks that run side by side, and share imports and readings, give what each gives alone."""

import shutil
from unittest import mock

import nbformat
from nbformat.v4 import new_code_cell, new_notebook

from relialib import feeder, planning, records
from relialib.examples import shipped
from relialib.records import studies
from relialib.reuse import reusing
from relialib.workbook import building, catalog, kernels, runner
from tests.workbook.helpers import digests, run_inline


def run(out, study, at_once, **options):
    told = []
    with kernels.Kernels(at_once) as started:
        status, _ = runner.run(runner.Request([study], out, **options), told.append, started)
    assert all(process.poll() is not None for process in started.started)
    return status, "\n".join(told)


def write(folder, **sources):
    folder.mkdir()
    for name, source in sources.items():
        nbformat.write(new_notebook(cells=[new_code_cell(source)]), folder / f"{name.lstrip('_')}.ipynb")
    return folder


def test_the_notebooks_show_the_same_from_what_the_check_has_read(tmp_path):
    names = ["04_feeder_indices", "06_interruption_cost", "07_maintenance_budget", "12_spending_plan"]
    given = {"study": "district", "upgrade_budget": 200_000, "saidi_target_min": 2_000, "saifi_target": 20}
    alone = [run_inline(name, **given)[1] for name in names]
    with reusing(tmp_path):
        catalog.check("district", {name: value for name, value in given.items() if name != "study"})
    with mock.patch.object(studies, "read_log", side_effect=AssertionError("the log was read again")):
        for name, expected in zip(names, alone, strict=True):
            with reusing(tmp_path):  # nothing in memory, as in a new kernel
                assert run_inline(name, **given)[1] == expected


def test_nothing_is_reused_for_other_settings_or_a_changed_network(tmp_path):
    def saidi(**settings):
        study = studies.open_study("district", **settings)
        past, network = records.read_history(study), feeder.read_network(study)
        matched = [planning.match_events(each, past) for each in (network, network.without("fuse"))]
        return [past.mean_year["saidi_min"], *(len(each.zones) for each in matched)]

    variants = [{}, {"include_major_events": False}, {"momentary_min": 60}]
    alone = [saidi(**settings) for settings in variants]
    assert len({each[0] for each in alone}) == 3 and alone[0][1] != alone[0][2]
    for folder in (tmp_path, tmp_path / "cannot be written"):
        with reusing(folder):
            assert [saidi(**settings) for settings in variants] == alone
    assert feeder.read_network("district") is not feeder.read_network("district")


def test_forked_kernels_side_by_side_give_the_tables_of_fresh_ones_in_turn(tmp_path, monkeypatch):
    options = {"only": ["04", "06"], "overrides": {"years": 500}}
    assert run(tmp_path / "forked", "rbts-bus2", 2, **options)[0] == 0
    monkeypatch.setattr(kernels, "_CAN_FORK", False)
    assert run(tmp_path / "fresh", "rbts-bus2", 1, **options)[0] == 0
    assert digests(tmp_path / "forked", "*.csv") == digests(tmp_path / "fresh", "*.csv") != {}


def test_the_earliest_failure_is_reported_with_a_forked_kernels_last_words(tmp_path, monkeypatch):
    dies = "import os, time\ntime.sleep(1)\nos.write(2, b'solver: no licence\\n')\nos._exit(7)"
    folder = write(tmp_path / "bundled", _04_feeder_indices=dies, _05_monte_carlo="1 / 0")
    monkeypatch.setattr(building, "shipped", lambda _: folder)
    status, told = run(tmp_path / "out", "rbts-bus2", 2, only=["04", "05"])
    assert status == 1 and "ZeroDivisionError" not in told
    assert "04_feeder_indices failed: the kernel stopped with status 7" in told and "solver: no licence" in told


def test_the_analysts_own_notebooks_keep_their_order(tmp_path):
    first = "import pathlib, time\ntime.sleep(1)\npathlib.Path('passed.txt').write_text('42')"
    folder = write(tmp_path / "own", a=first, b="assert open('passed.txt').read() == '42'")
    status, told = run(tmp_path / "out", "rbts-bus2", 3, notebooks=folder)
    assert status == 0, told


def test_a_long_sampling_tells_how_far_it_has_got(tmp_path, monkeypatch):
    source = """
import time
from relialib.batches import run_batches
for _ in run_batches(lambda *_: time.sleep(1.1), 9000, 1000, 1, unit="samples", outlook=lambda: (2500, "EENS to 7 %")):
    if globals().setdefault("began", time.monotonic()) < time.monotonic() - 1:
        break
"""
    monkeypatch.setattr(building, "shipped", lambda _: tmp_path / "bundled")
    monkeypatch.setattr(building, "_TELL_EVERY_S", 0.1)
    write(tmp_path / "bundled", _04_feeder_indices=source)
    _, told = run(tmp_path / "out", "rbts-bus2", 1, only=["04"])
    assert "rbts-bus2: 04_feeder_indices: 1,000 of about 3,000 samples, EENS to 7 %" in told


def test_a_what_if_that_changes_a_table_and_puts_it_back_is_not_seen_by_the_others(tmp_path):
    study = shutil.copytree(shipped("data") / "rbts-bus2", tmp_path / "study")
    what_if = f"""import pathlib, time
assert pathlib.Path({str(tmp_path / "ended")!r}).exists()
table = pathlib.Path({str(study / "ties.csv")!r})
kept = table.read_bytes()
table.write_bytes(kept.splitlines()[0])
time.sleep(1)
table.write_bytes(kept)"""
    folder = write(tmp_path / "own", what_if=what_if)
    shutil.copy(shipped("notebooks") / "04_feeder_indices.ipynb", folder)

    def execute(path, *arguments, real=building.execute, **options):
        executed = real(path, *arguments, **options)
        (tmp_path / "ended").touch()
        return executed

    with mock.patch.object(building, "execute", execute):
        status, told = run(tmp_path / "out", str(study), 2, notebooks=folder)
    assert status == 0, told
