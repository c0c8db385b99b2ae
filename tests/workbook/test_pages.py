"""The report and the brief, as a browser shows and prints them."""

import base64
import re
from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree, html
from nbformat.v4 import new_code_cell, new_notebook, new_output

from relialib import InputError, plots
from relialib.findings.parts import Action, Card, Doubt, Picture, Point, Slider, Table, html_of
from relialib.study import open_study
from relialib.workbook import Workbook, record
from relialib.workbook.execution import Executed
from relialib.workbook.results import assemble
from tests.workbook.helpers import BROWSER, BROWSER_FLAGS, needs_browser

pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")


def executed(name, study, parts, tags=()):
    """A notebook with one cell, which shows these parts."""
    outputs = []

    def display(bundle, raw, metadata):
        outputs.append(new_output("display_data", bundle, metadata=metadata))

    with mock.patch("relialib.workbook.session.display", display):
        Workbook(name, study).show(*parts)
    notebook = new_notebook(cells=[new_code_cell(outputs=outputs, metadata={"tags": list(tags)})])
    return Executed(name, notebook, "0")


def files_of(*parts, tags=(), example="rbts-bus2", **chosen):
    study = open_study(example, **chosen)
    return assemble("trial", [executed("trial", study, parts, tags)], record.Origin.of(study), {"trial": "added"}).files


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=BROWSER_FLAGS)


@needs_browser
def test_a_table_is_whole_without_scripts_and_sorts_and_filters_with_them(browser):
    names = [f"F{number}" for number in range(1, 201)]
    saving = pd.Series(np.arange(200) * 37.0 % 200 * 25 - 1000, names, name="saving").rename_axis("feeder")
    saving["F9"] = np.nan
    report = files_of(Table("savings", saving, "Savings", rows=3))["report.html"].decode()
    plain = browser.new_page(java_script_enabled=False)
    plain.set_content(report)
    assert plain.locator(".table tbody tr:visible").count() == 200

    page = browser.new_page()
    page.set_content(report)

    def feeders():
        return page.locator(".table tbody tr:visible td:first-child").all_text_contents()

    for ascending in (True, False):
        page.get_by_role("button", name="Saving").click()
        assert feeders() == list(saving.sort_values(ascending=ascending).index)
    page.get_by_role("button", name="Feeder").click()
    assert feeders() == names
    page.get_by_label("Filter rows").fill("f19")
    assert feeders() == ["F19", *names[189:199]]
    assert page.locator(".filter").inner_text().strip() == "11 of 200 rows"


@needs_browser
@pytest.mark.parametrize("words", [3, 14, 60])
def test_the_brief_prints_on_two_pages_however_much_there_is_to_say(browser, words):
    def text(number):
        return f"{number} " + "Northwood Road " * words

    tall = plots.ranking(pd.Series(range(15), [f"F{n}" for n in range(15)]), "A tall figure", "Minutes")
    parts = [Picture(tall), *(Card(text(n), text(n), text(n) + "SAIDI SAIFI LOLE") for n in range(5))]
    for n in range(60):
        parts += [Point(section, text(n) + section) for section in ("stands", "do", "sure")]
        parts += [Action(text(n), text(n), text(n), 1.0), Doubt(text(n), n / 100, text(n))]
    brief = files_of(*parts, title=text(0), source=text(0))["brief.html"].decode()
    page = browser.new_page()
    page.set_content(brief)
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 2
    doubts = [int(item.split()[0]) for item in page.locator("#doubts li").all_text_contents()]
    assert doubts == list(range(59, 59 - len(doubts), -1))
    assert f"The report has {60 - len(doubts)} more." in page.locator("#doubts").inner_text()
    assert html.fromstring(brief).xpath("//body/*")[1].tag == "img"


HOSTILE = '"><img src=x onerror="document.title=1"></svg></script><script>document.title=1</script> $x$ &amp;'
CURVE = Slider(
    "More money saves more",
    "Budget",
    "Saving",
    x=(0, 100, 400),
    y=(0, 30, 40),
    low=(0, 20, 25),
    high=(0, 40, 60),
    texts=("Nothing is bought.", "100 saves 30.", "400 saves 40."),
    details=((), ("Fuse on L1",), ("Fuse on L1", "Tie F1 to F2")),
    start=1,
)


def told(slider):
    return slider.locator(".accounts p:visible, .accounts li:visible").all_text_contents()


@needs_browser
def test_a_slider_moves_by_keyboard_and_shows_its_start_in_print_and_without_scripts(browser):
    report = files_of(CURVE, replace(CURVE, x_label="Another", start=0))["report.html"].decode()
    page = browser.new_page()
    page.set_content(report)
    first, second = page.locator(".slider").all()
    control = page.get_by_role("slider", name="Budget")
    places = []
    for key, point in (("Tab", 1), ("ArrowRight", 2), ("Home", 0)):
        control.press(key)
        assert told(first) == [CURVE.texts[point], *CURVE.details[point]]
        assert control.get_attribute("aria-valuetext") == CURVE.texts[point]
        assert told(second) == ["Nothing is bought."]
        places.append([float(first.locator("circle:visible").get_attribute(name)) for name in ("cx", "cy")])
    middle, last, origin = np.array(places)
    assert (middle - origin) / (last - origin) == pytest.approx([100 / 400, 30 / 40], abs=0.002)
    assert last[0] > origin[0] and last[1] < origin[1]

    page.emulate_media(media="print")
    plain = browser.new_page(java_script_enabled=False)
    plain.set_content(report)
    for still in (first, plain.locator(".slider").first):
        assert told(still) == ["100 saves 30.", "Fuse on L1"]
        assert float(still.locator("circle:visible").get_attribute("cx")) == middle[0]
        assert still.locator("polyline").is_visible() and not still.locator("input").is_visible()


@needs_browser
def test_the_words_of_a_slider_stay_words(browser):
    words = dict.fromkeys(("title", "x_label", "y_label"), HOSTILE)
    slider = replace(CURVE, **words, texts=(HOSTILE,) * 3, details=((HOSTILE,),) * 3)
    page = browser.new_page()
    page.set_content(files_of(slider)["report.html"].decode())
    page.get_by_role("slider").press("End")
    assert told(page.locator(".slider")) == [HOSTILE, HOSTILE]
    assert page.locator(".slider text").all_text_contents().count(HOSTILE) == 2
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 1)
    still = html.fromstring(html_of(slider))
    assert [element.tag for element in still.iterdescendants()] == ["p", "img", "p", "ul", "li"]


@pytest.mark.parametrize(
    ("x", "y", "band"),
    [([5], [2], []), ([0, 0], [0, 0], [0, 0]), ([3, 3], [-1e9, 4], []), ([1e-4, 2e-4], [1, 2], [np.nan, np.inf])],
    ids=["one point", "all zero", "equal x", "unknown band"],
)
def test_the_still_of_any_curve_is_a_drawing_with_its_marker_inside(x, y, band):
    slider = Slider("A <b> & \x07", "x", "y", np.array(x), y, band, band, ["said"] * len(x), [[]] * len(x), 0)
    assert record.unpack(record.pack(slider)).y == tuple(y)
    source = html.fromstring(html_of(slider)).find("img").get("src")
    drawing = base64.b64decode(source.partition(",")[2])
    svg = etree.fromstring(drawing)
    (marker,) = svg.iter("{*}circle")
    width, height = map(float, svg.get("viewBox").split()[2:])
    assert 0 < float(marker.get("cx")) < width and 0 < float(marker.get("cy")) < height
    assert not re.search(b"nan|inf", drawing)


@pytest.mark.parametrize("fault", [{"start": 3}, {"low": ()}, {"texts": ("one",)}, {"y": (0, 1, np.nan)}])
def test_a_slider_whose_parts_do_not_match_is_refused(fault):
    with pytest.raises(InputError, match=next(iter(fault))):
        replace(CURVE, **fault)


def test_the_spending_plan_is_read_first_and_heard_last():
    study = open_study("rbts-bus2")
    kinds = dict.fromkeys(["01_outage_records", "04_feeder_indices", "12_spending_plan"], "bundled")
    runs = [
        executed(name, study, [Picture(plots.ranking(pd.Series({"F1": 1}), name, "min")), Card("SAIDI", name, "")])
        for name in kinds
    ]
    built = assemble("trial", runs, record.Origin.of(study), kinds)
    report, brief = (html.fromstring(built.files[name]) for name in ("report.html", "brief.html"))
    order = ["12_spending_plan", "01_outage_records", "04_feeder_indices"]
    assert report.xpath("//section[@class='chapter']/h2/text()")[:3] == order
    assert report.xpath("//nav//a/text()")[2:5] == order
    assert brief.xpath("//img/@alt") == ["12_spending_plan"]
    assert brief.xpath("//div[@class='cards']//b/text()") == ["01_outage_records"]
    assert built.summary["notebooks"] == list(kinds)


@pytest.mark.parametrize(("asides", "shown"), [(None, True), (False, False)])
def test_an_aside_that_is_left_out_still_writes_its_table(asides, shown):
    files = files_of(Table("working", {"k": 0.5}, "By the thesis"), tags=["aside"], asides=asides)
    assert (b"By the thesis" in files["report.html"]) == shown
    assert b"0.5" in files["tables/working.csv"]


def test_a_table_too_large_for_a_notebook_says_that_it_is_cut(monkeypatch):
    monkeypatch.setattr(record, "_MOST_CELLS", 10)
    files = files_of(Table("../long", pd.DataFrame({"a": range(30), "b": 1}), "Long"))
    assert b"only the first 5 of 30 rows" in files["summary.json"] and b"(first 5 of 30)" in files["report.html"]
    assert [name for name in files if "long" in name] == ["tables/_long.csv"]


CELLS = [
    st.floats(),
    st.integers(-(2**62), 2**62),
    st.booleans(),
    st.text(max_size=8) | st.none(),
    st.datetimes(pd.Timestamp("1990"), pd.Timestamp("2100")) | st.none(),
    st.floats(allow_nan=False) | st.text(max_size=3),
]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.tuples(*(st.lists(cell, min_size=3, max_size=3) for cell in CELLS)))
def test_a_table_comes_out_of_a_notebook_as_it_went_in(columns):
    frame = pd.DataFrame(dict(zip("abcdef", columns, strict=True)))
    frame["zoned"] = pd.to_datetime(frame["e"], utc=True).dt.tz_convert("Europe/London")
    frame["month"] = pd.period_range("2024-01", periods=3, freq="M")
    frame["gaps"] = pd.array([1, None, 3], "Int64")
    back = record.unpack(record.pack(record.stored(Table("t", frame, "")))).frame
    assert back.to_csv() == frame.to_csv()
