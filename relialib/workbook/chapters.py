"""An executed notebook as a chapter of a report: its prose and outputs without its code, and what it recorded."""

import base64
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from html import escape, unescape
from pathlib import Path
from typing import Any, TypeVar

import nh3
from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.amsmath import amsmath_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin

from relialib.findings import markup, sliders
from relialib.findings.parts import Headlines, Slider
from relialib.workbook.record import KEY, Entry, Lead, Origin, Stored, unpack

Kind = TypeVar("Kind")
LEAD_NOTEBOOK = "12_spending_plan"  # it runs last, and is read first
MOST_ROWS = 5_000  # of a table that a notebook shows
_MOST_FOLDED = 1_000  # of one that it only keeps
_IMAGES = ("image/png", "image/jpeg", "image/gif", "image/svg+xml")
_WIDGET = "application/vnd.jupyter.widget-view+json"
_COLOUR_CODES = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_MATHML = "math mrow mi mn mo mfrac msqrt mroot msub msup msubsup munder mover munderover mtext mspace mstyle"
_MATHML += " mtable mtr mtd"
_STYLES = {"text-align", "white-space", "color", "background-color", "font-weight", "border-left", "padding-left"}


@dataclass(eq=False)
class Chapter:
    name: str
    id: str
    title: str
    body: str = ""
    sections: list[tuple[str, str]] = field(default_factory=list)  # the anchor and title of each
    entries: list[tuple[Entry, str]] = field(default_factory=list)  # each with the anchor of its working
    pictures: list[tuple[bool, str]] = field(default_factory=list)  # whether each figure may lead, and its HTML

    @property
    def pictures_for_brief(self) -> list[tuple[bool, str]]:
        """Best first. The spending plan's notebook ends on what it has found."""
        marked = [picture for picture in self.pictures if picture[0]]
        return [*marked[::-1], *self.pictures] if self.name == LEAD_NOTEBOOK else self.pictures

    def all(self, kind: type[Kind]) -> list[Kind]:
        return [entry for entry, _ in self.entries if isinstance(entry, kind)]


def in_reading_order(chapters: Sequence[Chapter]) -> list[Chapter]:
    """The spending plan, and then the others as they ran."""
    return sorted(chapters, key=lambda chapter: chapter.name != LEAD_NOTEBOOK)


def origin_of(notebook: Any) -> Origin | None:
    """What `Workbook.open` recorded, if the notebook called it."""
    records = (output.get("metadata", {}).get(KEY) for cell in notebook.cells for output in cell.get("outputs", ()))
    entries = (unpack(record) for record in records if record and record["kind"] == "Origin")
    return next((entry for entry in entries if isinstance(entry, Origin)), None)


def read_chapter(name: str, anchor: str, notebook: Any, currency: str, asides: bool, spill: Path | None) -> Chapter:
    """Three tags keep a cell out of the report, though its named tables and headlines are still written.

    `notebook-only` does so always, `aside` unless asides are wanted, and `optional`, on prose, if the code that
    follows it shows nothing.
    """
    reader = _Reader(Chapter(name, anchor, name), currency, spill)
    hidden = {"notebook-only"} if asides else {"notebook-only", "aside"}
    for cell in notebook.cells:
        tags = set(cell.metadata.get("tags", ()))
        if cell.cell_type == "code":
            reader.code(cell, shown=not tags & hidden)
        elif cell.cell_type == "markdown" and not tags & hidden:
            reader.prose(cell, optional="optional" in tags)
    return reader.chapter


class _Reader:
    def __init__(self, chapter: Chapter, currency: str, spill: Path | None) -> None:
        self.chapter = chapter
        self.currency = currency
        self.spill = spill
        self.anchor = chapter.id  # of the last table, figure or heading
        self.anchors = 0
        self.waiting = ""  # optional prose

    def _next_anchor(self) -> str:
        self.anchors += 1
        self.anchor = f"{self.chapter.id}-{self.anchors}"
        return self.anchor

    def prose(self, cell: Any, *, optional: bool) -> None:
        source = cell.source
        if source.startswith("# ") and not self.chapter.body and self.chapter.title == self.chapter.name:
            self.chapter.title, _, source = source.removeprefix("# ").partition("\n")
        for name, data in cell.get("attachments", {}).items():
            kind = next(iter(data))
            source = source.replace(f"attachment:{name}", f"data:{kind};base64,{''.join(data[kind].split())}")
        self.waiting = _from_markdown(source)
        if not optional:
            self._write("")

    def _write(self, html: str) -> None:
        def anchored(heading: re.Match[str]) -> str:
            self.chapter.sections.append((self._next_anchor(), unescape(re.sub("<[^>]*>", "", heading[1]))))
            return f'<h3 id="{self.anchor}">{heading[1]}</h3>'

        self.chapter.body += re.sub("<h3>(.*?)</h3>", anchored, self.waiting) + html
        self.waiting = ""

    def code(self, cell: Any, *, shown: bool) -> None:
        for output in cell.outputs:
            record = output.get("metadata", {}).get(KEY)
            entry = unpack(record, self.spill) if record else None
            if shown and (html := self._html(entry, output)):
                self._write("")
                if html.startswith("<img") and "aside" not in cell.metadata.get("tags", ()):
                    self.chapter.pictures.append((isinstance(entry, Lead), html))
                is_sentence = html.startswith("<p")
                self._write(html if is_sentence else f'<div class="working" id="{self._next_anchor()}">{html}</div>')
            if entry is not None and (shown or isinstance(entry, Origin | Stored | Headlines)):
                self.chapter.entries.append((entry, self.anchor))

    def _html(self, entry: Entry | None, output: Mapping[str, Any]) -> str:
        match entry:
            case Stored():
                return self._table(entry)
            case Slider():
                return sliders.live(entry)
        return _from_output(output)

    def _table(self, table: Stored) -> str:
        whole = table.frame, table.caption, self.currency, MOST_ROWS, table.columns, table.total
        if table.rows:
            return markup.table(*whole)
        if not 0 < table.total <= _MOST_FOLDED:
            return markup.sentence(f"{table.caption}: {table.total:,} rows, in the folder tables.", "muted") * (
                table.total > 0
            )
        return f"<details><summary>{escape(table.caption)}</summary>{markup.table(*whole)}</details>"


@cache
def _markdown() -> MarkdownIt:
    def formula(source: str, options: dict[str, Any]) -> str:
        try:
            return str(convert(source, display="block" if options["display_mode"] else "inline"))
        except Exception:  # the converter has a class of error for each kind of mistake, and no base for them
            return f"<code>{escape(source)}</code>"

    parser = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    parser.use(amsmath_plugin, renderer=lambda source: formula(source, {"display_mode": True}))
    return parser.use(dollarmath_plugin, renderer=formula, allow_space=False, allow_digits=False)


def _from_markdown(source: str) -> str:
    """Headings go one level down, under the chapter's own."""
    html = _cleaned(_markdown().render(source))
    return re.sub(r"<(/?)h([1-5])>", lambda tag: f"<{tag[1]}h{max(int(tag[2]) + 1, 3)}>", html)


@cache
def _cleaner() -> nh3.Cleaner:
    def offline(tag: str, name: str, value: str) -> str | None:
        if name == "src":
            return value if value.startswith("data:image/") else None
        return None if name == "href" and not value.startswith(("http://", "https://", "mailto:")) else value

    attributes = nh3.ALLOWED_ATTRIBUTES | {"*": {"class", "style", "display", "mathvariant", "stretchy", "width"}}
    return nh3.Cleaner(
        tags=nh3.ALLOWED_TAGS | set(_MATHML.split()),
        attributes=attributes,
        attribute_filter=offline,
        url_schemes={"data", "http", "https", "mailto"},
        filter_style_properties=_STYLES,
    )


def _cleaned(html: str) -> str:
    """Nothing that could run, fetch or cover the page. A notebook's HTML may hold users' text."""
    cleaned = _cleaner().clean(html).strip()
    return re.sub(
        '<img(?![^>]* src=")[^>]*>', "<em>[A linked picture is left out. Paste it into the cell.]</em>", cleaned
    )


def _from_output(output: Mapping[str, Any]) -> str:
    """The richest form of an output that a page without scripts can show."""
    return next(filter(None, _forms(output)), "")


def _forms(output: Mapping[str, Any]) -> Iterator[str]:
    if output["output_type"] == "stream":
        yield _printed(output["text"])
    if output["output_type"] == "error":
        yield _printed(f"{output['ename']}: {output['evalue']}")
    data = output.get("data", {})
    if output.get("metadata", {}).get("headline"):
        return
    plain = data.get("text/plain", "")
    for kind in (kind for kind in _IMAGES if kind in data):
        content = data[kind].encode() if "svg" in kind else base64.b64decode(data[kind])
        yield markup.picture(content, plain, kind)
    html = _cleaned(data.get("text/html", ""))
    if "<img" in html or re.sub("<[^>]*>", "", html).strip():
        yield html if html.startswith(("<p", '<div class="table')) else f'<div class="table scroll">{html}</div>'
    yield _from_markdown(data.get("text/markdown") or data.get("text/latex", ""))
    if _WIDGET not in data:  # a progress bar or a control, whose text says nothing
        yield _printed(str(data["application/json"]) if "application/json" in data else plain)
        yield markup.sentence("This output can be seen only in the notebook.", "muted") * bool(
            set(data) - {"text/plain", "text/html"}
        )


def _printed(text: str) -> str:
    """As a console would show it: a line that was written over appears once."""
    lines = [line.rstrip("\r").rpartition("\r")[2] for line in _COLOUR_CODES.sub("", text).split("\n")]
    shown = "\n".join(lines).rstrip()
    return f"<pre>{escape(shown)}</pre>" if shown else ""
