"""The spending plan as a sheet for those who carry it out."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from relialib.findings.parts import Table
from tests.workbook.test_pages import files_of

AMOUNTS = ["capital", "cost_per_yr", "saidi_saved_min", "cost_saved_per_yr"]
PLAN = pd.DataFrame(
    [
        (1, "Fuse on L7", "F10", 20_000, 2_500, 4.0, 90_000, "", 0.99),
        (1, "Tie", "F2, F10", 900_000, 80_000, 7.5, 200_000, "", 0.8),
        (1, "Trim less", "F2", 0, -30_000, -0.25, -10_000, "", 0.7),
        (2, "Patrol", None, 0, 5_000, 0.5, np.nan, "", np.nan),
        (2, "Switch on T3", "F2", 60_000, 7_000, 2.0, 40_000, "Tie", 0.9),
        (2, "Cover T1", "F10", 300_000, 26_000, 1.0, 35_000, "Fuse on L7; Tie", 0.6),
    ],
    columns=["year", "action", "feeder", *AMOUNTS, "needs", "chance_pays"],
)


def written(plan):
    """The names of the sheets, and the second one's rows and XML."""
    content = files_of(Table("plan", plan, "The plan"))["results.xlsx"]
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    xml = zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet2.xml").decode()
    return book.sheet_names, book.get_sheet_by_index(1).to_python(), xml


def test_work_is_listed_once_by_feeder_and_year_with_totals_outside_the_filter():
    names, rows, xml = written(PLAN)
    assert names[:3] == ["summary", "Work list", "plan"]
    assert rows[1][:6] == ["Feeder", "Year", "Step", "Action", "Needs", "Capital (baht)"]
    assert [row[:5] for row in rows[2:8]] == [
        ["F2", 1, 3, "Trim less", ""],
        ["F2", 2, 5, "Switch on T3", "Tie"],
        ["F2, F10", 1, 2, "Tie", ""],
        ["F10", 1, 1, "Fuse on L7", ""],
        ["F10", 2, 6, "Cover T1", "Fuse on L7; Tie"],
        ["", 2, 4, "Patrol", ""],
    ]
    assert rows[2][5:] == [0, -30_000, -0.25, -10_000, 0.7]
    assert '<autoFilter ref="A2:J8"/>' in xml and set(rows[8]) == {""}
    assert [row[3:] for row in rows[9:]] == [
        ["Total of year 1 (3 actions)", "", 920_000, 52_500, 11.25, 280_000, ""],
        ["Total of year 2 (3 actions)", "", 360_000, 38_000, 3.5, 75_000, ""],
        ["Total of all years (6 actions)", "", 1_280_000, 90_500, 14.75, 355_000, ""],
    ]


@pytest.mark.parametrize("blank", [np.nan, None, ""])
def test_a_plan_without_prices_claims_no_saving_in_money(blank):
    _, rows, _ = written(PLAN.assign(cost_saved_per_yr=blank))
    assert not [name for name in rows[1] if name.startswith("Cost saved")]
    assert rows[-1][5:] == [1_280_000, 90_500, 14.75, ""]


def test_text_stays_text():
    texts = ["007", "=1+1", "+SUM(A1)", "{=1+1}", "http://localhost/x", "1e3"]
    _, rows, xml = written(PLAN.assign(feeder=texts, action=texts, needs=texts))
    assert {(row[0], row[3], row[4]) for row in rows[2:8]} == {(text,) * 3 for text in texts}
    assert "</f>" not in xml and "hyperlink" not in xml


def test_an_empty_plan_says_so_and_another_table_of_that_name_gets_no_list():
    assert written(PLAN.head(0))[1][0][0] == "The plan has no action."
    assert written(PLAN[["year", "capital"]])[0] == ["summary", "plan", "about"]
