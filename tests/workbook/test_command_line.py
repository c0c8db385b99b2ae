import io
import json
import re
import shutil
import subprocess
import sys

import nbformat
import pandas as pd
import pytest
from lxml import html
from python_calamine import CalamineWorkbook

from relialib.examples import example_names
from relialib.workbook import catalog, report, scaffold, spreadsheet
from relialib.workbook.readout import readout
from tests.support import ROOT, append, copy_example, edit
from tests.workbook.helpers import digests, relialib, summary_of

HOSTILE = '=HYPERLINK("x")<script>alert(1)</script>$\\frac{$ {{7*7}} บางปะกง é'


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    """From another folder, with a decoy kernel registered, and with names that would do harm if taken as code."""
    home = tmp_path_factory.mktemp("run")
    study = copy_example("rbts-bus2", home).rename(home / "a {b} 'c' ไทย")
    for table, column, name in (("load_points", "load_point", "LP12"), ("sections", "feeder", "F3")):
        frame = pd.read_csv(study / f"{table}.csv")
        frame.replace({column: {name: HOSTILE}}).to_csv(study / f"{table}.csv", index=False)
    edit(study / "study.yaml", "RBTS Bus 2", json.dumps(HOSTILE))
    edit(study / "study.yaml", "baht", '"<b>$"')
    (study / "numpy.py").write_text("raise SystemExit('a study was executed')")
    kernel = home / "jupyter/kernels/python3"
    kernel.mkdir(parents=True)
    (kernel / "kernel.json").write_text(
        json.dumps({"argv": ["no-such-python"], "display_name": "x", "language": "python"})
    )
    done = relialib(
        "run",
        study,
        "--out",
        "out {x}",
        "-p",
        "years",
        2000,
        "-p",
        "source",
        "\"'); import os #",
        cwd=home,
        JUPYTER_PATH=str(home / "jupyter"),
    )
    assert done.returncode == 0, done.stderr
    return study, home / "out {x}" / study.name, done


def test_a_run_writes_the_fixed_layout_and_prints_the_index(first_run):
    _, folder, done = first_run
    assert done.stdout.strip() == str(folder.parent / "index.html")
    summary = summary_of(folder)
    assert (
        set(digests(folder))
        == set(summary["files"])
        > {
            "brief.html",
            "report.html",
            "results.xlsx",
            "summary.json",
            "notebooks/05_monte_carlo.ipynb",
            "tables/load_points.csv",
        }
    )
    assert [
        summary["headlines"][name] for name in ("saifi", "ens_kwh", "ier_cem_per_kwh", "simulated_years")
    ] == pytest.approx([0.248211, 8843.83, 82.598, 2000], rel=1e-5)
    assert summary["inputs"]["ties.csv"] == digests(first_run[0])["ties.csv"]


def test_the_report_is_whole_and_fetches_nothing(first_run):
    page = html.fromstring((first_run[1] / "report.html").read_bytes())
    assert not page.xpath(
        "//script[@src or contains(., 'alert')] | //iframe | //pre | //b[contains(., '$') and not(ancestor::a)]"
    )
    assert all(link.startswith(("#", "data:")) for _, _, link, _ in page.iterlinks())
    assert {link[1:] for link in page.xpath("//a/@href")} <= set(page.xpath("//@id"))
    assert len(page.xpath("//img")) > 10
    assert all(len(image.get("alt")) > 15 for image in page.xpath("//img"))
    assert page.xpath("//math")
    assert page.xpath("//h1")[0].text == HOSTILE


def test_a_users_own_study_has_no_asides_and_its_run_says_where_it_is(first_run):
    _, folder, done = first_run
    assert not re.search(
        "published|convention", html.parse(str(folder / "report.html")).xpath("string(//section[@id='n1'])")
    )
    named, counted = map(sorted, zip(*re.findall(r": (\d\d)_\w+ \((\d) of 3\)", done.stderr), strict=True))
    assert (named, counted) == (["04", "05", "06"], ["1", "2", "3"])
    bundled = digests(ROOT / "notebooks")["05_monte_carlo.ipynb"]
    assert summary_of(folder)["notebook_sources"]["05_monte_carlo"] == {"source": "bundled", "sha256": bundled}


def test_users_text_stays_text_in_tables(first_run):
    folder = first_run[1]
    assert pd.read_csv(folder / "tables/load_points.csv").at[0, "load_point"] == "'" + HOSTILE
    rows = CalamineWorkbook.from_path(folder / "results.xlsx").get_sheet_by_name("load_points").to_python()
    assert rows[2][0] == HOSTILE
    assert "Outage (h/yr)" in rows[1]


def test_a_rerun_gives_the_same_tables_keeps_the_users_files_and_says_what_changed(first_run, tmp_path):
    study, earlier, _ = first_run
    out = shutil.copytree(earlier.parent, tmp_path / "out")
    folder = out / study.name
    (folder / "tables/mine.csv").write_text("mine")
    arguments = ["run", study, "--out", out, "-p", "years", 2000, "--compare", out, "--fail-if", "saidi_min > 50"]
    assert relialib(*arguments).returncode == 0
    assert digests(folder / "tables") == digests(earlier / "tables") | {
        "mine.csv": digests(folder / "tables")["mine.csv"]
    }
    assert summary_of(folder)["changes"]["headlines"] == {}
    done = relialib(*arguments, "--only", "4", "-p", "restoration", "repair")
    assert done.returncode == 3
    assert "limit crossed: saidi_min > 50" in done.stderr
    changes = summary_of(folder)["changes"]
    assert changes["headlines"]["saidi_min"] == pytest.approx([45.9345, 216.755], rel=1e-5)
    assert changes["settings"] == {"restoration": ["replacement", "repair"]}
    assert "What changed" in (folder / "report.html").read_text("utf-8")
    assert (folder / "tables/mine.csv").read_text() == "mine"
    assert not (folder / "notebooks/05_monte_carlo.ipynb").exists()


def test_plain_papermill_gives_the_same_numbers_and_refuses_an_unknown_parameter(first_run, tmp_path):
    def papermill(*parameters):
        command = [
            sys.executable,
            "-m",
            "papermill",
            ROOT / "notebooks/05_monte_carlo.ipynb",
            tmp_path / "out.ipynb",
            *parameters,
        ]
        return subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)

    def headlines(path):
        return [
            o.data["text/plain"]
            for c in nbformat.read(path, 4).cells
            for o in c.get("outputs", ())
            if o.get("metadata", {}).get("headline")
        ]

    assert papermill("-p", "years", "2000").returncode == 0
    assert headlines(tmp_path / "out.ipynb") == headlines(first_run[1] / "notebooks/05_monte_carlo.ipynb") != []
    done = relialib("report", tmp_path / "out.ipynb", "--out", tmp_path / "report")
    assert done.returncode == 0, done.stderr
    folder = tmp_path / "report/rbts-bus2"
    summary = summary_of(folder)
    assert summary["settings"]["years"] == 2000 and "ties.csv" in summary["inputs"]
    assert summary["headlines"].items() < summary_of(first_run[1])["headlines"].items()
    same = ("percentiles.csv", "simulation_check.csv", "cemi.csv")
    assert all(digests(folder / "tables")[name] == digests(first_run[1] / "tables")[name] for name in same)
    assert "One year in twenty" in (folder / "report.html").read_text("utf-8")

    assert 'Did you mean "years"' in papermill("-p", "yaers", "2000").stderr
    done = relialib("report", tmp_path / "out.ipynb", "--out", tmp_path / "report")
    assert (done.returncode, "stopped at an error" in done.stderr) == (2, True)


def test_a_lone_log_gives_its_record_and_its_priorities(tmp_path):
    log = ROOT / "tests/reference/field-logs/thai-pea-html.xls"
    assert "-p customers" in relialib("check", log).stderr
    assert relialib("run", log, "-p", "customers", 26500, "--out", tmp_path).returncode == 0
    summary = summary_of(tmp_path / "thai-pea-html")
    assert [name[:2] for name in summary["notebooks"]] == ["01", "02", "03", "12"]
    assert "tables/priorities.csv" in summary["files"] and "tables/plan.csv" not in summary["files"]
    assert summary["headlines"]["recorded_saidi_min"] == pytest.approx(965_431 / 26_500)
    assert "Basis: unplanned interruptions, with major" in (tmp_path / "thai-pea-html/report.html").read_text("utf-8")
    assert "part year: 184 days" in (tmp_path / "index.html").read_text("utf-8")


def test_check_shows_how_a_log_was_read_and_does_not_pass_over_lost_rows(tmp_path):
    shown = readout(catalog.check("district", {}))
    assert re.search(r"start +Time Off .*customers +Customers Affected", shown, re.DOTALL)
    assert all(text in shown for text in ("1,288 read", "2019-01-01 to 2024-12-31", "an exact repeat", "no faults"))
    rows = [f"2024-01-{day:02} 10:00,{f'2024-01-{day:02} 11:00' * (day % 3 > 0)},5" for day in range(1, 31)]
    (tmp_path / "log.csv").write_text("\n".join(["Start,End,Customers", *rows]))
    done = relialib("check", tmp_path / "log.csv", "-p", "customers", 100)
    assert "30 read, 20 kept, 10 set aside" in done.stdout
    assert "no faults" not in done.stdout
    assert "33.3 % of the log's rows are set aside" in done.stdout.splitlines()[-1]


def test_a_part_year_is_labelled_and_not_ranked_against_whole_years():
    def summary(name, saidi, **more):
        fields = {"study": name, "title": name, "created": "2026-01-01", "findings": []}
        return fields | {"headlines": {"recorded_saidi_min": saidi}} | more

    summaries = [
        summary("short", 65, log={"years": 0.25, "days": 92, "basis": "all"}),
        summary("stored", 70, findings=["The log records a SAIFI of 1 and a SAIDI of 70 min in 181 days."]),
        summary("north", 200, log={"years": 3, "days": 1096, "basis": "all"}),
        summary("south", 300, log={"years": 1, "days": 365, "basis": "all but storms"}),
    ]
    ranked, apart = html.fromstring(report.index_page(summaries, {}, None, "")).xpath("//table")
    assert ranked.xpath(".//a/text()") == ["south", "north"]
    assert "all but storms" in ranked.text_content()
    assert apart.xpath(".//td[2]/text()") == ["part year: 181 days", "part year: 92 days"]


def test_a_result_sheet_says_when_it_is_cut_short(monkeypatch):
    monkeypatch.setattr(spreadsheet, "_MOST_ROWS", 2)
    tables = {"notes": ("Notes", pd.DataFrame({"text": ["x" * 40_000, "b", "c"]}))}
    summary = {"title": "t", "headlines": {}, "settings": {"currency": ""}}
    book = CalamineWorkbook.from_filelike(io.BytesIO(spreadsheet.results_workbook(tables, summary)))
    title, _, long, _ = (row[0] for row in book.get_sheet_by_name("notes").to_python())
    assert title == "Notes (first 2 of 3 rows; all are in tables/notes.csv)"
    assert long.endswith("[cut short; all is in the CSV file]")


def test_bad_input_exits_2_with_every_fault_and_writes_nothing(tmp_path):
    study = copy_example("rbts-bus2", tmp_path)
    append(study / "sections.csv", "S90,B6,B4,overhead_line,1,F1,\nS91,X,Y,wire,1,F1,")
    edit(study / "damage_functions.csv", "0.88", "-1")
    append(study / "study.yaml", "yeers: 5")
    for command in (["check", study], ["run", study, "--out", tmp_path / "out"]):
        done = relialib(*command)
        assert done.returncode == 2
        assert all(
            text in done.stderr for text in ("closes a loop", "no supply", '"wire"', "negative", 'Did you mean "years"')
        )
        assert "Traceback" not in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["rbts-bus2", "-p", "sead", "1"], 'Did you mean "seed"'),
        (["rbts-bus2", "-p", "years", "-5"], "years cannot be"),
        (["rbts-bus3"], 'Did you mean "rbts-bus2"'),
        (["rbts-bus2", "--only", "07"], "needs feeders"),
        (["rbts-bus2", "--fail-if", "__import__('os')"], "not a limit"),
        (["feeder-a02", "-p", "section", "007"], '"007" is not a section'),
    ],
)
def test_bad_usage_exits_2(tmp_path, arguments, message):
    done = relialib("run", *arguments, "--out", tmp_path / "out")
    assert (done.returncode, message in done.stderr, (tmp_path / "out").exists()) == (2, True, False)


def test_help_does_not_import_the_scientific_stack():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "relialib", "--help"], capture_output=True, text=True
    )
    assert "Usage: relialib" in done.stdout
    assert not [name for name in ("numpy", "scipy", "pandas", "matplotlib") if f" {name}" in done.stderr]


def test_new_makes_a_workbook_that_points_at_its_own_study_and_never_overwrites(tmp_path):
    assert relialib("new", tmp_path / "mine", "--from", "rbts-bus2").returncode == 0
    notebook = nbformat.read(tmp_path / "mine/notebooks/04_feeder_indices.ipynb", 4)
    assert next(cell for cell in notebook.cells if cell.cell_type == "code").source.startswith('study = ".."')
    before = digests(tmp_path)
    assert relialib("new", tmp_path / "mine").returncode == 2
    assert digests(tmp_path) == before


@pytest.mark.parametrize("example", example_names())
def test_each_example_survives_becoming_one_spreadsheet(tmp_path, example):
    from relialib.errors import Findings
    from relialib.tables.catalog import SCHEMAS

    copy, notebooks, _ = catalog.check(scaffold.new(tmp_path, example, spreadsheet=True), {})
    original, expected, _ = catalog.check(example, {})
    assert (notebooks, copy.settings, set(copy.places)) == (expected, original.settings, set(original.places))
    for name in set(original.places) & set(SCHEMAS):
        pd.testing.assert_frame_equal(
            *(study.table(SCHEMAS[name], Findings()).frame.reset_index(drop=True) for study in (copy, original))
        )
