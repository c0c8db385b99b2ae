import io
import zipfile

import pandas as pd
import pytest
import xlsxwriter

from relialib import InputError, feeder
from relialib.study import open_study
from relialib.tables import limits
from tests.support import append, copy_example, edit


@pytest.fixture
def study(tmp_path):
    return copy_example("rbts-bus2", tmp_path)


def faults_of(study, **settings):
    with pytest.raises(InputError) as caught:
        feeder.read_network(study, **settings)
    return [str(fault) for fault in caught.value.faults]


def rewrite(study, table, name, write):
    frame = pd.read_csv(study / f"{table}.csv")
    (study / f"{table}.csv").unlink()
    write(frame, study / name)


WRITERS = {
    "sections.tsv": lambda f, p: f.to_csv(p, sep="\t", index=False, encoding="utf-16"),
    "Sections.CSV": lambda f, p: f.to_csv(
        p, sep=";", decimal=",", index=False, encoding="utf-16-le", lineterminator="\r"
    ),
    "sections.txt": (
        lambda f, p: f.rename(columns=lambda c: f" {c.upper().replace('_', ' ')} ").to_csv(
            p, sep="|", index=False, na_rep="N/A"
        )
    ),
    "sections.xlsx": lambda f, p: f.to_excel(p, index=False, startrow=3, startcol=2),
    "sections.ods": lambda f, p: f.to_excel(p, index=False, engine="odf"),
    "sections.xls": lambda f, p: p.write_text(f.to_html(index=False), "utf-8"),
    "sections.csv": lambda f, p: p.write_text(
        "Bus 2\n\n"
        + f.to_csv(index=False).replace("\n", "\n,,,,km,,MW\n\n", 1)
        + "Total,,,,26.15,,\n\nSource: a thesis"
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_table_reads_the_same_in_any_form(study, bus2, name):
    rewrite(study, "sections", name, WRITERS[name])
    pd.testing.assert_frame_equal(feeder.read_network(study).sections, bus2.sections)


def test_one_spreadsheet_can_hold_the_study(study, bus2):
    with pd.ExcelWriter(study.parent / "one.xlsx") as book:
        pd.DataFrame([["restoration", "repair"]]).to_excel(book, sheet_name="Settings", index=False, header=False)
        for path in study.glob("*.csv"):
            pd.read_csv(path).to_excel(book, sheet_name=path.stem.replace("_", " ").title(), index=False)
    expected = feeder.evaluate(bus2.replace(restoration="repair")).system
    assert feeder.evaluate(feeder.read_network(study.parent / "one.xlsx")).system.equals(expected)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("007", "utf-8"),
        ("NA", "utf-8"),
        ("São Tomé", "cp1252"),
        ("บางปะกง", "cp874"),
        ("Подстанция Северная", "cp1251"),
        ("=1+1", "utf-8"),
    ],
)
def test_names_stay_as_typed(study, tmp_path, name, encoding):
    path = study / "load_points.csv"
    path.write_bytes(path.read_text().replace("LP1,LP1", f"{name},LP1").encode(encoding))
    copy = feeder.read_network(study).write(tmp_path / "copy")
    assert feeder.read_network(copy).load_points.at[0, "load_point"] == name
    assert "\n=" not in (copy / "load_points.csv").read_text("utf-8")


def test_every_fault_is_listed_with_file_row_and_column(study):
    append(
        study / "sections.csv",
        "S90,B6,B4,overhead_line,1,F1,\nS91,X,Y,overhead_line,1,F1,\nS1,B6,Z,overhed_line,1,F1,\nS92,B6,W,cable,,F1,",
    )
    edit(study / "component_types.csv", "0.065", "-0.065")
    edit(study / "load_points.csv", "535,866.8", "900,866.8")
    edit(study / "devices.csv", "S1,B2", "S1,B9")
    edit(study / "ties.csv", "B8", "B88")
    assert sorted(faults_of(study)) == [
        'component_types.csv, row 3, column failure_rate_per_yr: "-0.065" is negative. It must be zero or more.',
        'devices.csv, row 2, column at_node: "B9" is not an end of its section. It must be "B2" or "B3".',
        "load_points.csv, row 2, column average_kw: 900 is above peak_kw. Correct one of them.",
        (
            'sections.csv, row 58, column to_node: "B4" closes a loop with S7 and S10. A normally open point belongs in'
            " ties."
        ),
        (
            'sections.csv, row 59, column from_node: "X" has no supply: no source leads to S91. Check the node\'s'
            " spelling, or add the missing section or source."
        ),
        'sections.csv, row 60, column section: "S1" repeats row 2. Each section may appear once.',
        'sections.csv, row 60, column type: "overhed_line" is not in component_types. Did you mean "overhead_line"?',
        "sections.csv, row 61, column length_km: is blank, but the section's type fails per km.",
        (
            'ties.csv, row 2, column to_node: "B88" is not a source or an end of any section, so nothing supplies it.'
            ' Did you mean "B8"?'
        ),
    ]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("component_types.csv", "replacement_h", "replacment_h", "If it is replacement_h"),
        ("component_types.csv", "replacement_h", "replacement_days", "mind the unit"),
        ("sections.csv", "rating_mw\n", "rating_mw\n,,,,m,,MW\n", 'row 2, column length_km: the unit "m"'),
        ("sections.csv", "0.75,F1", "0,75,F1", "more cells than the header"),
        ("sections.csv", "S2,", '"S2,', "quotation mark"),
        ("sections.csv", "0.75", "inf", "not a number"),
        ("sections.csv", "S1,B2,B3", "S1,B3,B3", "both ends"),
        ("sources.csv", "B2", "B2\nB6", "joins two sources"),
        ("load_points.csv", "210", "2.5", "whole number"),
        ("load_points.csv", "customers", "people", "column customers: is missing"),
        ("devices.csv", "fuse", "wire", "not one of breaker"),
        ("study.yaml", "currency", "curency", 'row 4: "curency" is not a setting. Did you mean "currency"?'),
        ("study.yaml", "format: 1", "format: 2", "later relialib"),
        ("study.yaml", "format: 1", "currency: x", "set twice"),
        ("study.yaml", "format: 1", "seed: !!python/object/apply:os.getpid []", "seed cannot be"),
    ],
)
def test_what_could_mislead_is_refused(study, file, old, new, message):
    edit(study / file, old, new)
    assert message in "\n".join(faults_of(study))


def test_a_misnamed_or_doubled_table_is_refused(study):
    (study / "ties.csv").rename(study / "tie.csv")
    (study / "sources.tsv").write_text("node\nB2")
    assert [fault.split(":")[0] for fault in faults_of(study)] == ["sources.tsv", "tie.csv"]


def test_a_number_that_could_be_read_two_ways_is_asked_about(study):
    (study / "load_points.csv").write_text("load_point;node;customers;average_kw\nA;LP1;1.200;1.250\nB;LP2;30;500\n")
    assert "1.250 could be 1.250 or 1250" in faults_of(study)[0]
    assert feeder.read_network(study, decimal="comma").load_points.loc[0, ["customers", "average_kw"]].tolist() == [
        1200,
        1250,
    ]


def test_a_failed_formula_is_not_a_blank(study):
    (study / "ties.csv").unlink()
    with xlsxwriter.Workbook(study / "ties.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["tie", "from_node", "to_node", "transfer_probability"])
        sheet.write_row(1, 0, ["T", "B6", "B8"])
        sheet.write_formula(1, 3, "=1/0", None, "#DIV/0!")
    assert 'row 2, column transfer_probability: "#DIV/0!"' in faults_of(study)[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\x00\x01\x00\x00Standard Jet DB\x00", "External Data"),
        (b"PK\x03\x04junk", "cannot be opened"),
        (b"", "no header"),
        (bytes(range(256)), "ties.csv"),
    ],
)
def test_files_that_are_not_tables(study, content, message):
    (study / "ties.csv").write_bytes(content)
    assert message in faults_of(study)[0]


@pytest.mark.parametrize(
    ("limit", "word"), [("FILE_BYTES", "bytes"), ("ROWS", "rows"), ("COLUMNS", "columns"), ("CELLS", "cells")]
)
def test_limits(study, monkeypatch, limit, word):
    monkeypatch.setattr(limits, limit, 5)
    assert f"{word}, over the limit of 5" in faults_of(study)[0]


def test_a_package_that_unpacks_too_large_or_has_a_far_cell_is_refused_unopened(study, monkeypatch):
    (study / "ties.csv").unlink()
    with xlsxwriter.Workbook(study / "ties.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "tie")
        sheet.write("XFD1048576", "x")
    assert "columns, over the limit" in faults_of(study)[0]
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as package:
        package.writestr("content.xml", "0" * 100_000)
    (study / "ties.xlsx").write_bytes(packed.getvalue())
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 50_000)
    assert "when unpacked" in faults_of(study)[0]


def test_a_units_row_of_dashes_is_noted_and_left_out(study, bus2):
    edit(study / "load_points.csv", "sector\n", "sector\n,,-,-,-,\n")
    network = feeder.read_network(study)
    assert network.load_points.equals(bus2.load_points)
    assert "a row of units" in " ".join(network.notes)


def test_the_columns_of_a_settings_sheet_may_come_in_any_order(study, tmp_path):
    with pd.ExcelWriter(tmp_path / "one.xlsx") as book:
        pd.DataFrame({"meaning": ["Money"], "value": ["euro"], "name": ["currency"]}).to_excel(
            book, sheet_name="settings", index=False
        )
        pd.read_csv(study / "sections.csv").to_excel(book, sheet_name="sections", index=False)
    assert open_study(tmp_path / "one.xlsx").settings.currency == "euro"
