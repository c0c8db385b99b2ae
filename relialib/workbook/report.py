"""The pages that people are sent. Each is one file that fetches nothing."""

import base64
import hashlib
import re
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from relialib.findings import markup
from relialib.findings.parts import Action, Finding
from relialib.findings.summary import Digest, glossary
from relialib.labels import label, number, percent
from relialib.plots.style import THAI_FONT
from relialib.settings import Settings
from relialib.workbook.chapters import MOST_ROWS, Chapter, in_reading_order

_SCRIPTS = ("tables.js", "sliders.js")
_MOST_CARDS = 4
_MOST_LETTERS = 230  # of a sentence in the brief
_BRIEF_LINES = 52  # what two printed pages hold, besides the picture, the cards and the headings
# The first of these that a study has is its SAIDI on the index page.
_SAIDI = ("recorded_saidi_min", "estimated_saidi_min", "saidi_min")


def _page(template: str, script: str = "", **content: Any) -> str:
    """The page's policy lets only `script` run."""
    environment = Environment(
        loader=PackageLoader("relialib.workbook"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters |= {"label": label, "number": number, "percent": percent, "short": _short}
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = environment.get_template(template).render(script=script, script_hash=script_hash, **content)
    if re.search("[ก-๛]", page):
        font = base64.b64encode(THAI_FONT.read_bytes()).decode()
        face = f'@font-face{{font-family:"Report Thai";src:url(data:font/ttf;base64,{font})}}'
        page = page.replace("<style>", f"<style>{face}", 1)
    return page


def _short(text: str, most: int = _MOST_LETTERS) -> str:
    """Cut between words, so that no number loses its end."""
    return text if len(text) <= most else textwrap.shorten(text, most, placeholder=" …", break_on_hyphens=False)


def study_report(
    summary: Mapping[str, Any], chapters: Sequence[Chapter], summed: Digest, anchors: Mapping[int, str]
) -> str:
    """`anchors` has the place of each entry's working, by the entry's `id`."""
    defaults = Settings().model_dump(mode="json")
    settings = {name: value for name, value in summary["settings"].items() if name not in ("title", "source")}
    chosen = {name: value for name, value in settings.items() if value != defaults.get(name)}
    return _page(
        "report.html",
        "".join((Path(__file__).parent / "templates" / name).read_text("utf-8") for name in _SCRIPTS),
        summary=summary,
        currency=settings.get("currency", ""),
        summed=summed,
        cards=summed.cards[:_MOST_CARDS],
        chapters=in_reading_order(chapters),
        findings={each.id: [pair for pair in each.entries if isinstance(pair[0], Finding)] for each in chapters},
        anchor=lambda entry: anchors.get(id(entry), "about"),
        chosen=chosen,
        unchanged={
            name: value for name, value in settings.items() if name not in chosen and value not in (None, {}, [])
        },
        most_rows=MOST_ROWS,
    )


def brief(summary: Mapping[str, Any], chapters: Sequence[Chapter], summed: Digest) -> str:
    pictures = [picture for chapter in in_reading_order(chapters) for picture in chapter.pictures_for_brief]
    whole: dict[str, list[Any]] = {name: summed.section(name) for name in ("stands", "do", "sure")}
    whole["actions"] = summed.actions
    whole["doubts"] = list(dict.fromkeys(doubt.plain for doubt in summed.doubts if doubt.plain))
    shown = _within_two_pages(whole)
    cards = summed.cards[:_MOST_CARDS]
    return _page(
        "brief.html",
        summary=summary,
        picture=max(pictures, key=lambda picture: picture[0])[1] if pictures else "",
        cards=cards,
        shown=shown,
        left_out={name: len(whole[name]) - len(shown[name]) for name in whole},
        glossary=glossary(repr([cards, shown])),
    )


def _within_two_pages(sections: Mapping[str, list[Any]]) -> dict[str, list[Any]]:
    """The longest section loses its last entry, until all fit."""
    kept = {name: entries[:_BRIEF_LINES] for name, entries in sections.items()}
    while sum((lines := {name: sum(map(_lines, entries)) for name, entries in kept.items()}).values()) > _BRIEF_LINES:
        kept[max(lines, key=lambda name: lines[name])].pop()
    return kept


def _lines(entry: str | Action) -> float:
    """As printed in a wide font."""
    if isinstance(entry, str):
        return len(textwrap.wrap(_short(entry), 90))
    cells = zip((entry.text, entry.cost, entry.benefit), (45, 19, 34), strict=True)
    return 0.2 + 0.9 * max(len(textwrap.wrap(_short(text), width)) for text, width in cells)


def _days_if_under_a_year(summary: Mapping[str, Any]) -> int | None:
    if "log" in summary:
        return summary["log"]["days"] if summary["log"]["years"] < 0.98 else None
    # A summary that an earlier version stored says so only in its first finding.
    said = re.match(r"The log records .* min in ([\d,]+) days?\.", "".join(summary["findings"][:1]))
    return days if said and (days := int(said[1].replace(",", ""))) < 358 else None


def index_page(
    summaries: Sequence[Mapping[str, Any]],
    failures: Mapping[str, str],
    fleet: pd.DataFrame | None,
    currency: str,
    capital: pd.DataFrame | None = None,
) -> str:
    def saidi(summary: Mapping[str, Any]) -> str | None:
        return next((name for name in _SAIDI if summary["headlines"].get(name) is not None), None)

    rows = [
        {
            "summary": s,
            "saidi": s["headlines"][name],
            "saifi": s["headlines"].get(name.replace("saidi_min", "saifi")),
            "source": name.removesuffix("saidi_min").strip("_") or "modelled",
            "basis": s.get("log", {}).get("basis", ""),
            "days": None if name == "saidi_min" else _days_if_under_a_year(s),
        }
        for s in summaries
        if (name := saidi(s))
    ]
    rows.sort(key=lambda row: -row["saidi"])
    shared, shared_capital = (
        None if table is None else Markup(markup.table(markup.as_frame(table), "", currency, 500))
        for table in (fleet, capital)
    )
    return _page(
        "index.html",
        summaries=summaries,
        ranked=[row for row in rows if not row["days"]],
        part_years=[row for row in rows if row["days"]],
        mixed_bases=len({row["basis"] for row in rows if row["basis"]}) > 1,
        failures=failures,
        fleet=shared,
        capital=shared_capital,
    )
