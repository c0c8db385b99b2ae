import pandas as pd
import pytest
from typer.testing import CliRunner

from relialib import InputError, records
from relialib.planning.burden import read_burden
from relialib.planning.measures import read_measures
from relialib.workbook import catalog, cli, scaffold
from tests.lone_logs import rows_of, write_log


@pytest.fixture
def log(tmp_path):
    parts = rows_of("A", 5, cause="Animal"), rows_of("B", 9, cause="Wind; rain"), rows_of("B", 2, cause="Planned work")
    return write_log(tmp_path, *parts, name="register 2021.csv")


@pytest.mark.parametrize("options", [[], ["--spreadsheet"]])
def test_a_study_from_a_log_runs_as_it_is_and_buys_nothing(log, tmp_path, options):
    arguments = ["new", str(tmp_path / "mine"), "--log", str(log), "-p", "customers", "4000", *options]
    study = CliRunner().invoke(cli.app, cli._paired(arguments), catch_exceptions=False).stdout.strip()
    checked = catalog.check(study, {})
    assert checked.notebooks == catalog.check(log, {"customers": 4000}).notebooks
    table, notes = read_measures(study, read_burden(checked.history))
    assert table.empty
    assert "Work against Wind; rain, Work against Animal and Faster restoration" in notes[-1]


def test_the_table_is_laid_out_for_the_logs_causes_and_needs_only_its_numbers(log, tmp_path):
    study = scaffold.from_log(tmp_path / "mine", log, {})
    assert pd.read_csv(study / "cause_map.csv")["cause"].tolist() == ["Wind; rain", "Animal"]
    pd.read_csv(study / "measures.csv").assign(effect=0.2, capital=10).to_csv(study / "measures.csv", index=False)
    table, _ = read_measures(study, read_burden(records.read_history(study, customers=4000)))
    assert table.query("place == 'A'")["causes"].tolist() == [("Wind; rain",), ("Animal",), ("Animal", "Wind; rain")]


def test_nothing_is_written_for_a_log_that_cannot_be_read(tmp_path):
    (tmp_path / "notes.csv").write_text("a,b\n1,2\n")
    with pytest.raises(InputError):
        scaffold.from_log(tmp_path / "mine", tmp_path / "notes.csv", {})
    assert not (tmp_path / "mine").exists()
