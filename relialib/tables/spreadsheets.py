"""Excel and OpenDocument workbooks, and the HTML pages that reporting systems save as `.xls`."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from relialib.errors import Fault, InputError
from relialib.tables import limits
from relialib.tables.grid import Cells, Grid, rectangle

_FORMULA = re.compile(rb'<c r="([A-Z]+)(\d+)"([^>/]*)>(<f[ >][^<]*(?:</f>)?)?(?:<v>([^<]*)</v>|<v ?/>)?</c>')


def read_workbook(data: bytes, source: str) -> list[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        failed = _inspect_package(data, source) if data.startswith(b"PK") else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        grids = []
        for name in book.sheet_names:
            label = source if len(book.sheet_names) == 1 else f"{source}, sheet {name}"
            sheet = book.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            limits.check_shape(label, last_row + 1, last_column + 1)
            rows = sheet.to_python(skip_empty_area=False) if sheet.end else []
            cells = rectangle(label, [[_cell(value) for value in row] for row in rows])
            for row, column, text in failed.get(name, []):
                if row < cells.shape[0] and column < cells.shape[1]:
                    cells[row, column] = text
            _fill_merged(cells, sheet.merged_cell_ranges or [])
            grids.append(Grid(label, name, cells))
    except (CalamineError, zipfile.BadZipFile, KeyError, SyntaxError) as error:
        message = f"cannot be opened as a spreadsheet ({error}). Remove any password, and save it again as .xlsx."
        raise InputError(Fault(source, message)) from None
    return grids


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, dt.datetime):
        # Excel stores a time as a fraction of a day, which leaves noise in the milliseconds.
        return (value + dt.timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds())), 60)
        return f"{'-' if value < dt.timedelta(0) else ''}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return value.isoformat() if isinstance(value, dt.date) else value


def _fill_merged(cells: Cells, ranges: list[Any]) -> None:
    """A label merged down several rows belongs to each. A number does not: repeating it would count it twice."""
    for (top, left), (bottom, _) in ranges:
        if top < cells.shape[0] and left < cells.shape[1] and isinstance(cells[top, left], str):
            cells[top : bottom + 1, left] = cells[top, left]


def _inspect_package(data: bytes, source: str) -> dict[str, list[tuple[int, int, str]]]:
    """Refuse an oversized package unopened; list by sheet the failed formulas, which calamine reads as blanks."""
    from lxml import etree

    with zipfile.ZipFile(io.BytesIO(data)) as package:
        unpacked = sum(member.file_size for member in package.infolist())
        limits.check_size(source, "bytes when unpacked", unpacked, limits.UNPACKED_BYTES)
        if "xl/workbook.xml" not in package.namelist():
            return {}
        parser = etree.XMLParser(resolve_entities=False)
        links = etree.fromstring(package.read("xl/_rels/workbook.xml.rels"), parser)
        targets = {link.get("Id"): link.get("Target", "").removeprefix("/").removeprefix("xl/") for link in links}
        failed = {}
        for sheet in etree.fromstring(package.read("xl/workbook.xml"), parser).iter("{*}sheet"):
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            xml = package.read(f"xl/{targets[link]}")
            # One value in the far corner of a sheet would make calamine allocate every cell up to it.
            columns = max(map(_column_index, set(re.findall(rb'<c r="([A-Z]+)\d+"[^>/]*>', xml))), default=0)
            last_row = re.search(rb'r="(\d+)"', xml[max(xml.rfind(b"<row ", 0, max(xml.rfind(b"</c>"), 0)), 0) :][:200])
            limits.check_shape(source, int(last_row[1]) if last_row else 0, columns + 1)
            failed[sheet.get("name", "")] = list(_failed_formulas(xml))
    return failed


def _column_index(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _failed_formulas(xml: bytes) -> Iterator[tuple[int, int, str]]:
    if b't="e"' not in xml and b"<f>" not in xml:
        return
    for letters, row, attributes, formula, value in _FORMULA.findall(xml):
        if b't="e"' in attributes:
            yield int(row) - 1, _column_index(letters), value.decode()
        elif formula and not value and b't="str"' not in attributes:
            yield int(row) - 1, _column_index(letters), "#UNCALCULATED FORMULA"


def read_html(text: str, source: str) -> list[Grid]:
    """Each table of the page, with rows counted from the top of that table."""
    from lxml import etree

    page = etree.fromstring(text.encode(), etree.HTMLParser(encoding="utf-8", huge_tree=True))
    if page is None or page.find(".//tr") is None:
        raise InputError(Fault(source, "holds no HTML table. Open it in Excel and save it as .xlsx."))
    for line_break in page.iter("br"):
        line_break.tail = " " + (line_break.tail or "")
    tables = enumerate(page.iter("table"), 1)
    return [Grid(source, f"table {number}", rectangle(source, _html_rows(table, source))) for number, table in tables]


def _html_rows(table: Any, source: str) -> list[list[str]]:
    rows: list[list[str]] = []
    hanging: dict[int, tuple[int, str]] = {}  # column: (last row, text) of a cell that spans rows
    for index, line in enumerate(table.xpath("./tr | ./*/tr")):
        row: list[str] = []
        for cell in [*line.iterchildren("td", "th"), None]:
            while hanging.get(len(row), (-1, ""))[0] >= index:
                row.append(hanging[len(row)][1])
            if cell is not None:
                text = " ".join("".join(cell.itertext()).split())
                across, down = (
                    int(n) if (n := cell.get(span, "")).isdecimal() else 1 for span in ("colspan", "rowspan")
                )
                limits.check_size(source, "columns", across, limits.COLUMNS)
                hanging[len(row)] = (index + down - 1, "" if re.fullmatch(r"[\d.,]+", text) else text)
                row += [text] + [""] * (across - 1)
        rows.append(row)
    return rows
