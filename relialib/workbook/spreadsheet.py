"""Excel workbooks: a run's results, and a study with a sheet for each table. Text is never written as a formula."""

import io
import math
import re
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import chain, count, zip_longest
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from relialib.errors import Fault, InputError
from relialib.findings.markup import NAMED_LEVELS
from relialib.labels import is_percent, label
from relialib.records.reading.sheet import LogSheet
from relialib.settings import Settings
from relialib.tables.schema import Schema
from relialib.workbook.work_list import is_plan, work_list, yearly_totals

_MOST_ROWS = 50_000  # of a result table; its CSV file has them all
EXCEL_ROWS, EXCEL_COLUMNS, EXCEL_LETTERS = 1_048_576, 16_384, 32_767
_EXCEL_DAY_ZERO = date(1899, 12, 30).toordinal()
_WORK_WIDTHS = {"feeder": 14, "year": 7, "step": 7, "action": 46, "needs": 34, "kind": 18}


class _Book:
    def __init__(self) -> None:
        self.file = io.BytesIO()
        options = {"strings_to_formulas": False, "strings_to_urls": False, "remove_timezone": True, "in_memory": True}
        self.book = xlsxwriter.Workbook(self.file, options | {"default_date_format": "yyyy-mm-dd hh:mm"})
        self.header = self.book.add_format(
            {"bold": True, "bg_color": "#DCE9F3", "bottom": 1, "text_wrap": True, "valign": "top"}
        )
        self.italic = self.book.add_format({"italic": True})

    def sheet(
        self, name: str, title: str, header: Sequence[str], rows: Sequence[Sequence[Any]], formats: Sequence[str] = ()
    ) -> Any:
        """The title is in row 1, the header in row 2, and the rest below. What Excel cannot hold is refused."""
        if len(rows) + 2 > EXCEL_ROWS or len(header) > EXCEL_COLUMNS:
            size = f"{len(rows):,} rows and {len(header):,} columns"
            raise InputError(Fault(name, f"has {size}, more than a sheet can hold. Keep the study as a folder."))
        sheet, widths = self.book.add_worksheet(name[:31]), [min(len(text), 18) for text in header]
        sheet.write_string(0, 0, title, self.italic)
        for column, text in enumerate(header):
            sheet.write_string(1, column, text, self.header)
        for column, values in enumerate(zip_longest(*rows)):
            widths[column] = max(widths[column], self._column(sheet, column, values, name, header[column]))
        for column, width in enumerate(widths):
            style = self.book.add_format({"num_format": formats[column]}) if formats else None
            sheet.set_column(column, column, min(width, 70) + 2, style)
        sheet.freeze_panes(2, 1)
        return sheet

    def _column(self, sheet: Any, column: int, values: Sequence[Any], name: str, heading: str) -> int:
        """Returns the width that it needs. A log has millions of cells, so the usual kinds come first."""
        width = 0
        for row, value in enumerate(values, 2):
            kind = type(value)
            if kind is int or (kind is float and math.isfinite(value)):
                sheet.write_number(row, column, value)
                width = width if width > 11 else 11
            elif kind is pd.Timestamp and value.year > 1900:  # before March 1900, Excel counts its days wrongly
                sheet.write_number(row, column, _serial(value), self.book.default_date_format)
                width = width if width > 16 else 16
            elif isinstance(value, str | pd.Period):
                if len(text := str(value)) > EXCEL_LETTERS:
                    message = f"has {len(text):,} characters, more than a cell can hold. Keep the study as a folder."
                    raise InputError(Fault(name, message, row + 1, heading))
                sheet.write_string(row, column, text) if text else None
                width = max(width, len(text))
            elif kind is bool or not pd.isna(value):
                sheet.write(row, column, value if value not in (np.inf, -np.inf) else str(value))
                width = max(width, 11)
        return width

    def close(self) -> bytes:
        self.book.close()
        return self.file.getvalue()


def _serial(time: pd.Timestamp) -> float:
    """Excel's number for a time on its own clock."""
    seconds = time.hour * 3600 + time.minute * 60 + time.second + time.microsecond / 1e6
    return time.toordinal() - _EXCEL_DAY_ZERO + seconds / 86_400


def _number_format(name: str, values: pd.Series) -> str:
    if not pd.api.types.is_float_dtype(values) or name == "year":
        return "General"
    if is_percent(name):
        return "0.0%"
    sizes = np.abs(values.to_numpy(float, na_value=np.nan))
    sizes = sizes[np.isfinite(sizes) & (sizes != 0)]
    if not sizes.size or sizes.max() > 1e4 * sizes.min() or sizes.min() < 1e-4 or name.endswith("asai"):
        return "General"
    return (
        "#,##0"
        if (sizes % 1 == 0).all() or sizes.min() >= 1000
        else "#,##0." + "0" * int(3 - np.floor(np.log10(sizes.min())))
    )


def _shortened(value: object) -> object:
    ending = " [cut short; all is in the CSV file]"
    too_long = isinstance(value, str) and len(value) > EXCEL_LETTERS
    return str(value)[: EXCEL_LETTERS - len(ending)] + ending if too_long else value


def _free_name(name: str, book: _Book) -> str:
    """A sheet's name is short, unlike any other whatever the case, and without the signs that Excel forbids."""
    taken = {"about", "history", *(sheet.name.casefold() for sheet in book.book.worksheets())}
    plain = re.sub(r"[\[\]:*?/\\']", "_", name)
    tried = chain([plain[:31]], (f"{plain[:26]}_{number}" for number in count(2)))
    return next(each for each in tried if each.casefold() not in taken)


def _work_format(name: str, values: pd.Series) -> str:
    """Three digits of a typical action, however far apart the largest and the least action are."""
    if name in ("year", "step") or values.dtype.kind not in "iuf":
        return "General"
    if is_percent(name):
        return "0%"
    sizes = values[np.isfinite(values) & (values != 0)].abs()
    if (sizes % 1 == 0).all() or sizes.median() >= 100:
        return "#,##0"
    return "#,##0." + "0" * min(int(2 - np.floor(np.log10(sizes.median()))), 6)


def _add_work_list(book: _Book, plan: pd.DataFrame, currency: str) -> None:
    """The totals stand below a blank row, outside the filter, so that sorting and filtering leave them alone."""
    rows = work_list(plan)
    formats = [_work_format(name, values) for name, values in rows.items()]
    title = "Work by feeder and year, with totals below. Each saving is on top of the steps before it."
    cells = [list(map(_shortened, row)) for row in rows.to_numpy(object).tolist()]
    header = [label(name, currency) for name in rows]
    sheet = book.sheet("Work list", title if cells else "The plan has no action.", header, cells)
    for column, (name, shown) in enumerate(zip(rows, formats, strict=True)):
        style = {"num_format": shown, "valign": "top", "text_wrap": True}
        style |= {"align": "left"} if name in _WORK_WIDTHS else {}
        sheet.set_column(column, column, _WORK_WIDTHS.get(str(name), 14), book.book.add_format(style))
    sheet.set_row(1, 48)
    sheet.freeze_panes(2, 4)
    sheet.set_landscape()
    sheet.set_paper(9)  # A4
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(1)
    sheet.hide_gridlines(0)  # shown, in print too
    sheet.set_footer("&L&A&RPage &P of &N")
    if not cells:
        return
    sheet.autofilter(1, 0, len(rows) + 1, len(header) - 1)
    for column, (shown, (_, totals)) in enumerate(zip(formats, yearly_totals(rows).items(), strict=True)):
        bold = book.book.add_format({"num_format": shown, "bold": True, "bg_color": "#DCE9F3"})
        sheet.write_column(len(rows) + 3, column, [None if pd.isna(total) else total for total in totals], bold)


def results_workbook(tables: Mapping[str, tuple[str, pd.DataFrame]], summary: Mapping[str, Any]) -> bytes:
    book, currency = _Book(), summary["settings"].get("currency", "")
    book.sheet(
        "summary",
        summary["title"],
        ["Result", "Value", "Name"],
        [(label(n, currency), v, n) for n, v in summary["headlines"].items()],
    )
    if "plan" in tables and is_plan(plan := tables["plan"][1]):
        _add_work_list(book, plan, currency)
    for name, (caption, frame) in tables.items():
        shown = frame.iloc[:_MOST_ROWS, :EXCEL_COLUMNS]
        part = f"{len(shown):,} of {len(frame):,} rows" if len(shown) < len(frame) else f"{EXCEL_COLUMNS:,} columns"
        cut = f" (first {part}; all are in tables/{name}.csv)" * (shown.shape != frame.shape)
        shown = shown.assign(**{n: shown[n].map(lambda text: label(text, currency)) for n in NAMED_LEVELS & set(shown)})
        shown = shown.assign(**{n: shown[n].map(_shortened) for n in shown.select_dtypes(["object", "string"])})
        header, formats = (
            [label(column, currency) for column in shown],
            [_number_format(n, values) for n, values in shown.items()],
        )
        book.sheet(_free_name(name, book), caption + cut, header, shown.to_numpy(object).tolist(), formats).autofilter(
            1, 0, len(shown) + 1, max(len(header) - 1, 0)
        )
    facts = [
        (part, name, _shortened(str(value)))
        for part in ("log", "settings", "inputs", "versions")
        for name, value in summary.get(part, {}).items()
        if value not in (None, {}, [])
    ]
    book.sheet("about", "What these results were made from", ["Part", "Name", "Value"], facts)
    return book.close()


def study_workbook(
    tables: Mapping[Schema, pd.DataFrame],
    settings: Mapping[str, str],
    log: Sequence[tuple[str, LogSheet]] = (),
) -> bytes:
    """Each header has a note with its meaning, and its unit is in the row below.

    `log` has each of its parts by name. One too long for a sheet goes on in another.
    """
    book = _Book()
    rows = [(name, settings.get(name, ""), field.description) for name, field in Settings.model_fields.items()]
    book.sheet("settings", "A blank value takes the default.", ["name", "value", "meaning"], rows, ["@"] * 3)
    for schema, frame in tables.items():
        columns = [
            column for column in schema.all_columns if column in schema.columns or frame[column.name].notna().any()
        ]
        units = [[f"({column.unit})" if column.unit else "" for column in columns]] * any(
            column.unit for column in columns
        )
        body = frame[[column.name for column in columns]].to_numpy(object).tolist()
        formats = ["@" if column.kind == "text" else "General" for column in columns]
        sheet = book.sheet(schema.name, schema.meaning, [column.name for column in columns], units + body, formats)
        for index, column in enumerate(columns):
            sheet.write_comment(1, index, column.meaning + " Optional." * (not column.required))
            if column.choices:
                sheet.data_validation(
                    2 + len(units), index, 99_999, index, {"validate": "list", "source": list(column.choices)}
                )
    room = EXCEL_ROWS - 2
    pieces = [(name, part.only(slice(at, at + room))) for name, part in log for at in range(0, len(part.rows), room)]
    for number, (name, part) in enumerate(pieces, 1):
        own = re.sub(r"[\[\]:*?/\\']", " ", f"outages {number} {name}"[:31]).strip() if pieces[1:] else "outages"
        title = "The outage log, in the utility's own layout" + f": part {number} of {len(pieces)}" * (len(pieces) > 1)
        sheet = book.sheet(own, f"{title}.", part.names, part.cells.tolist())
        for place, echoes in enumerate(() if part.echoes is None else part.echoes[1:].T):
            for top, bottom in np.flatnonzero(np.diff(echoes, prepend=False, append=False)).reshape(-1, 2).tolist():
                sheet.merge_range(top + 2, place, bottom + 2, place, part.cells[top, place], book.book.add_format())
    return book.close()
