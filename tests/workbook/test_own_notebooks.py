"""The analyst's edits reach the report when asked, and are never run or passed over in silence."""

import hashlib
import shutil

import nbformat
import pandas as pd
import pytest
from lxml import html
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from relialib import InputError
from relialib.workbook import copies, runner, scaffold, start_page
from tests.support import ROOT
from tests.workbook.helpers import relialib, summary_of

OUTPUTS = """
import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import HTML, SVG, Markdown, display

import beside
from relialib import feeder

print("printed <b>", beside.ANSWER)
display(Markdown("**marked**"), HTML('<i onclick="x()">slanted</i><script>x()</script><img src="http://localhost/x">'))
display(SVG('<svg xmlns="http://www.w3.org/2000/svg"/>'), feeder.evaluate(feeder.read_network(study)))
plt.plot([1, 2])
plt.show()
pd.DataFrame({"crew": ["north"]})
"""


def change(path, old, new, to=None):
    notebook = nbformat.read(path, 4)
    (cell,) = [cell for cell in notebook.cells if cell.cell_type == "code" and old in cell.source]
    cell.source = cell.source.replace(old, new)
    nbformat.write(notebook, to or path)


def write(path, *sources):
    cells = [new_markdown_cell(s) if s.startswith("# ") else new_code_cell(s) for s in sources]
    nbformat.write(new_notebook(cells=cells), path)


@pytest.fixture
def mine(tmp_path):
    return scaffold.new(tmp_path / "mine", "rbts-bus2")


def run(mine, **options):
    told = []
    status, _ = runner.run(runner.Request([str(mine)], mine.parent / "out", **options), told.append)
    return status, "\n".join(told)


def test_edited_and_added_notebooks_reach_the_report(mine):
    folder = mine / "notebooks"
    main = folder / "04_feeder_indices.ipynb"
    shutil.copyfile(main, folder / "04_as_built.ipynb")
    change(main, "restoration = None", 'restoration = "repair"')
    change(main, "book.show(result)", 'book.show(result)\nbook.finding("Spares matter.", brief=True)')
    for name in ("05_monte_carlo", "06_interruption_cost"):
        (folder / f"{name}.ipynb").unlink()
    write(folder / "crews.ipynb", "# Our crews\nPay is $5 or $6.", OUTPUTS)
    (folder / "beside.py").write_text("ANSWER = 42")
    done = relialib("run", mine, "--notebooks", folder, "--out", mine.parent / "out")
    assert done.returncode == 0, done.stderr
    out = mine.parent / "out/mine"
    summary = summary_of(out)
    assert summary["notebooks"] == ["04_as_built", "04_feeder_indices", "crews"]
    sha256 = hashlib.sha256(main.read_bytes()).hexdigest()
    assert summary["notebook_sources"]["04_feeder_indices"] == {"source": "edited", "sha256": sha256}
    assert summary["notebook_settings"] == {"04_feeder_indices": {"restoration": "repair"}}
    # The published values with repair and with replacement. The second copy's has its own name.
    assert [summary["headlines"][name] for name in ("saidi_min", "04_as_built_saidi_min")] == pytest.approx(
        [216.755, 45.9345], rel=1e-5
    )
    assert len(pd.read_csv(out / "tables/04_as_built_load_points.csv")) == 22
    assert "lacks 05_monte_carlo and 06_interruption_cost" in done.stderr
    brief = (out / "brief.html").read_text("utf-8")
    assert "Spares matter." in brief and "217 min" in brief and "45.9" not in brief

    page = html.parse(str(out / "report.html"))
    assert sha256 in page.xpath("string(//section[@id='about'])")
    (crews,) = page.xpath("//section[h2='Our crews']")
    for shown in ("Pay is $5 or $6.", "printed <b> 42", "marked", "slanted", "north", "expected SAIFI is 0.2482"):
        assert shown in crews.text_content()
    assert not crews.xpath(".//script | .//@onclick")
    assert {source.partition(";")[0] for source in crews.xpath(".//@src")} == {"data:image/png", "data:image/svg+xml"}


def test_without_the_flag_nothing_of_the_study_runs_and_the_run_says_so(mine):
    write(mine / "notebooks/mark.ipynb", f"open({str(mine / 'ran')!r}, 'w')")
    change(mine / "notebooks/04_feeder_indices.ipynb", "restoration = None", 'restoration = "repair"')
    status, told = run(mine, only=["04"])
    out = mine.parent / "out/mine"
    assert (status, (mine / "ran").exists()) == (0, False)
    assert summary_of(out)["headlines"]["saidi_min"] == pytest.approx(45.9345, rel=1e-5)
    for text in (told, (out / "report.html").read_text("utf-8")):
        assert "passed over" in text and "04_feeder_indices and mark" in text and "--notebooks" in text


def test_only_a_change_of_words_or_code_is_an_edit(mine):
    stored = (ROOT / "tests/reference/format-1/notebooks").glob("*.ipynb")
    assert not any(map(copies.is_edited, [*(mine / "notebooks").glob("*.ipynb"), *stored]))
    path = mine / "notebooks/09_plant_designs.ipynb"
    change(path, '"petrochemical-plant"', '".."')
    assert not copies.is_edited(path)
    change(path, "q = 0.01", "q = 0.02")
    assert copies.is_edited(path)


def test_a_released_copy_runs_into_a_report(mine):
    status, told = run(mine, only=["04"], notebooks=ROOT / "tests/reference/format-1/notebooks")
    assert status == 0, told
    out = mine.parent / "out/mine"
    assert summary_of(out)["headlines"]["saidi_min"] == pytest.approx(45.9345, rel=1e-5)
    assert len(pd.read_csv(out / "tables/load_points.csv")) == 22


def test_a_notebook_that_opens_another_study_is_refused(mine):
    opening = 'study = "five-bus"\nfrom relialib.workbook import Workbook\nbook = Workbook.open("other", globals())'
    write(mine / "notebooks/other.ipynb", opening)
    status, told = run(mine, only=["other"], notebooks=mine / "notebooks")
    assert (status, "opened five-bus" in told, (mine.parent / "out").exists()) == (2, True, False)


def test_a_dead_kernels_last_words_are_kept(mine):
    write(mine / "notebooks/dies.ipynb", "import os\nos.write(2, b'solver: no licence\\n')\nos._exit(7)")
    status, told = run(mine, only=["dies"], notebooks=mine / "notebooks")
    assert (status, "with status 7" in told, "solver: no licence" in told) == (1, True, True)
    assert "no licence" in (mine.parent / "out/mine.failed/dies.console.txt").read_text()


def test_the_flag_needs_a_folder_of_notebooks(mine):
    with pytest.raises(InputError, match=r"has no notebooks\. Did you mean"):
        run(mine, notebooks=mine)


def test_a_notebook_that_was_not_run_makes_no_report(mine):
    with pytest.raises(InputError, match="has not been run"):
        runner.report_on([mine / "notebooks/04_feeder_indices.ipynb"], mine.parent / "out", print)


def test_the_start_page_follows_the_study_and_never_overwrites(mine):
    ready, others = start_page.start_text(mine).split("## These need more data")
    assert [name in ready for name in ("04_feeder", "06_interruption", "01_outage")] == [True, True, False]
    assert "an outage log" in others and "still opens" not in ready
    shutil.copyfile(ROOT / "data/five-bus/generators.csv", mine / "generators.csv")
    assert "## Mend first" in start_page.start_text(mine)  # they have no load
    (line,) = [line for line in start_page.start_text(mine).splitlines() if "still opens" in line]
    assert "10_generation_reserve" in line

    assert [start_page.write_start_page(mine) for _ in range(2)] == ["start.ipynb"] * 2
    write(mine / "start.ipynb", "# My notes")
    assert start_page.write_start_page(mine) == "start2.ipynb"
    assert "My notes" in (mine / "start.ipynb").read_text()


def test_the_start_page_offers_the_leading_notebook_first(mine, monkeypatch):
    monkeypatch.setattr(start_page, "LEAD_NOTEBOOK", "06_interruption_cost")
    text = start_page.start_text(mine)
    places = [text.index(f"notebooks/{name}") for name in ("06_interruption", "04_feeder", "05_monte")]
    assert places == sorted(places)
