"""Hold a sheet or a DataFrame to its schema."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from relialib.errors import Findings, listing, nearest, quote
from relialib.tables import layout
from relialib.tables.dates import DateHints, parse_moments
from relialib.tables.grid import Distinct, Grid, column_letter, key_of, text_of, tidy
from relialib.tables.numbers import BLANKS, decimal_marks, is_missing, parse_numbers
from relialib.tables.schema import Column, Schema, Table

FLAGS = dict.fromkeys(
    ("yes", "y", "true", "t", "1", "x", "sim", "s", "sí", "si", "ใช่", "verdadero", "verdadeiro"), True
)
FLAGS |= dict.fromkeys(("no", "n", "false", "f", "0", "não", "nao", "ไม่", "ไม่ใช่", "falso"), False)


def header_row(grid: Grid, schema: Schema) -> tuple[int, int]:
    """The row that names most of the schema's columns, and how many it names."""
    names = {column.name for column in schema.all_columns}
    matches = [len(names & {key_of(cell) for cell in row}) for row in grid.cells[: layout.HEADER_SEARCH_ROWS]]
    return (int(np.argmax(matches)), max(matches)) if matches else (0, 0)


def check_grid(
    grid: Grid, schema: Schema, findings: Findings, decimal: str | None = None, hints: DateHints | None = None
) -> Table | None:
    """The table in a sheet, or None if its columns are not there. Faults go to `findings`."""
    for note in grid.notes:
        findings.note(grid.source, note)
    top, matched = header_row(grid, schema)
    if not matched:
        needed = listing(column.name for column in schema.columns if column.required)
        findings.fault(grid.source, f"has no header row. The table {schema.name} needs the columns {needed}.")
        return None
    header = [tidy(text_of(cell)) for cell in grid.cells[top]]
    places = _place_columns(header, schema, grid.source, top + 1, findings)
    if places is None:
        return None
    columns = [Distinct.of(cells) for cells in grid.cells[top + 1 :].T]
    rows = np.arange(top + 2, len(grid.cells) + 1)
    keep = _data_rows(grid, top, header, columns, places, schema, findings)
    if not keep.all():
        columns = [Distinct.of(cells) for cells in grid.cells[top + 1 :][keep].T]
    cells = {name: columns[place] for name, place in places.items()}
    if decimal is None:
        numeric = [cells[column.name] for column in schema.all_columns if column.numeric and column.name in cells]
        marks = decimal_marks(value for column in numeric for value in column.values[:1000])
        decimal = marks.pop() if len(marks) == 1 else None
    reader = _ColumnReader(grid.source, rows[keep], findings, decimal, grid.separator, hints or DateHints())
    return reader.table(cells, schema)


def check_frame(frame: pd.DataFrame, schema: Schema, findings: Findings) -> Table | None:
    """The same for a DataFrame, whose first row counts as row 2, as it would in a file."""
    if frame.index.name and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    places = _place_columns([str(name) for name in frame.columns], schema, schema.name, 1, findings)
    if places is None:
        return None
    cells = {name: Distinct.of(frame.iloc[:, place].to_numpy(object, na_value="")) for name, place in places.items()}
    return _ColumnReader(schema.name, np.arange(2, len(frame) + 2), findings, ".", None, DateHints()).table(
        cells, schema
    )


def _place_columns(
    header: Sequence[str], schema: Schema, source: str, row: int, findings: Findings
) -> dict[str, int] | None:
    names = [column.name for column in schema.all_columns]
    keys = [key_of(name) for name in header]
    places = {key: keys.index(key) for key in keys if key in names}
    absent = [name for name in names if name not in places]
    misspelt, unused = set(), []
    for place, key in enumerate(keys):
        if key in places and places[key] != place:
            findings.fault(source, "appears twice. Keep one.", row, header[place])
        elif key and key not in places:
            # Ignoring a misspelt optional column would quietly put its default in place of the user's numbers.
            if match := nearest(key, absent, 0.8) or _same_quantity(key, absent):
                misspelt.add(match)
                advice = f"If it is {match}, rename it and mind the unit. If not, give it a less similar name."
                findings.fault(source, f"is not a column of {schema.name}. {advice}", row, header[place])
            else:
                unused.append(header[place])
    if unused:
        findings.note(source, f"columns not used: {listing(unused)}.")
    missing = [column for column in schema.columns if column.required and column.name in absent]
    for column in missing:
        if column.name not in misspelt:
            findings.fault(source, f"is missing. It holds: {column.meaning}", row, column.name)
    return None if missing else places


def _same_quantity(key: str, names: Sequence[str]) -> str | None:
    """The column that `key` names with another unit or none: `length_km` for `length`."""
    stem, _, unit = key.rpartition("_")
    stem = stem if any(unit in spellings for spellings in layout.UNITS.values()) else key
    return next((name for name in names if name.removeprefix(stem + "_") in layout.UNITS), None)


def _data_rows(
    grid: Grid,
    top: int,
    header: list[str],
    columns: list[Distinct],
    places: dict[str, int],
    schema: Schema,
    findings: Findings,
) -> NDArray[np.bool_]:
    """Which rows under the header are data. The others are noted, unless blank."""
    filled = layout.filled(columns)
    keep = filled.any(axis=1) & ~layout.repeats_header(columns, header)

    def leave_out(position: int, what: str) -> None:
        keep[position] = False
        findings.note(grid.source, f"left out as {what}.", top + 2 + int(position))

    numeric = {
        column.name: places[column.name] for column in schema.all_columns if column.numeric and column.name in places
    }
    if keep[:1].any() and layout.is_units_row([layout.row_texts(columns, 0)[place] for place in numeric.values()]):
        leave_out(0, "a row of units")
        for name, place in numeric.items():
            if layout.contradicts(unit := layout.row_texts(columns, 0)[place], name):
                findings.fault(
                    grid.source, f"the unit {quote(unit)} is not the column's. Convert the values.", top + 2, name
                )
    labels = [places[column.name] for column in schema.columns if column.required and not column.numeric]
    lone_label = keep & (filled[:, labels].sum(axis=1) <= 1)
    last_full = np.flatnonzero(filled.sum(axis=1) > 1).max(initial=-1)
    for position in np.flatnonzero(lone_label):
        first = text_of(columns[place := int(np.argmax(filled[position]))].values[columns[place].codes[position]])
        remark = first.startswith("#") or (position > last_full >= 0 and " " in first)
        if layout.is_total(first, loosely=len(labels) > 1):
            leave_out(int(position), "a total")
        elif filled[position].sum() == 1 and remark and (len(labels) + len(numeric) > 1 or first.startswith("# ")):
            leave_out(int(position), "a comment")
    width = grid.fields[top] if top < len(grid.fields) else len(header)
    for position in np.flatnonzero(keep & filled[:, width:].any(axis=1)):
        message = f"has more cells than the header. Put quotation marks around a value that holds {grid.separator!r}."
        findings.fault(grid.source, message, top + 2 + int(position), column_letter(width))
    return keep


class _ColumnReader:
    def __init__(
        self,
        source: str,
        rows: NDArray[np.int_],
        findings: Findings,
        decimal: str | None,
        separator: str | None,
        hints: DateHints,
    ) -> None:
        self.source, self.rows, self.findings = source, rows, findings
        self.decimal, self.separator, self.hints = decimal, separator, hints
        self.faulty: set[tuple[int, str]] = set()

    def table(self, cells: dict[str, Distinct], schema: Schema) -> Table:
        if not len(self.rows) and not schema.may_be_empty:
            self.findings.fault(self.source, "has no rows under its header.")
        blank = Distinct(np.zeros(len(self.rows), dtype=np.intp), [""])
        index = pd.Index(self.rows, name="row")
        values = {column.name: self._read(column, cells.get(column.name, blank)) for column in schema.all_columns}
        frame = pd.DataFrame({name: pd.Series(data, index, data.dtype) for name, data in values.items()})
        table = Table(frame, self.source, self.findings, frozenset(self.faulty))
        _check_key(table, schema.key)
        for column in schema.columns:
            if column.fuzzy:
                _check_ends(table, column.name)
        return table

    def _reject(self, wrong: NDArray[np.bool_], column: Column, cells: Distinct, message: str) -> None:
        for position in np.flatnonzero(wrong):
            row = int(self.rows[position])
            if (row, column.name) not in self.faulty:
                self.faulty.add((row, column.name))
                value = quote(text_of(cells.values[cells.codes[position]]))
                self.findings.fault(self.source, message.replace("{}", value), row, column.name)

    def _read(self, column: Column, cells: Distinct) -> NDArray[Any]:
        values: NDArray[Any]
        if column.kind == "text":
            blanks = {""} if column.required else BLANKS
            values = cells.spread(["" if (t := text_of(v)).casefold() in blanks else t for v in cells.values], object)
            blank = values == ""
        elif column.numeric:
            values = self._numbers(column, cells)
            blank = np.isnan(values)
        elif column.kind == "date":
            moments = parse_moments(cells, self.hints)
            if moments.question:
                self.findings.fault(self.source, moments.question, column=column.name)
            self._reject(moments.unreadable, column, cells, "{} is not a date. Write it as 2024-12-31.")
            values, blank = moments.local, np.isnat(moments.local)
        else:
            known: dict[str, Any] = FLAGS if column.kind == "flag" else {choice: choice for choice in column.choices}
            read = ["" if is_missing(value) else known.get(key_of(value)) for value in cells.values]
            allowed = ", ".join(column.choices) or "yes, no"
            self._reject(cells.spread([v is None for v in read], bool), column, cells, f"{{}} is not one of {allowed}.")
            values = cells.spread(["" if value is None else value for value in read], object)
            blank = values == ""
        if column.required:
            self._reject(blank, column, cells, f"is blank or missing. It holds: {column.meaning}")
        elif column.default is not None:
            values[blank] = np.array(column.default, values.dtype)
        return values.astype(bool) if column.kind == "flag" else values

    def _numbers(self, column: Column, cells: Distinct) -> NDArray[np.float64]:
        whole, share = column.kind == "count", column.kind == "probability"
        decimal = self.decimal
        if share and decimal is None and any("," in str(value) for value in cells.values):
            decimal = ","  # 1,000 cannot be a thousand here
        numbers = parse_numbers(cells, whole=whole, decimal=decimal, separator=self.separator, percent=share)
        if numbers.ambiguous:
            row = self.rows[np.argmax(cells.codes == cells.values.index(numbers.ambiguous))]
            self.findings.fault(self.source, numbers.question, int(row), column.name)
        values = numbers.values
        rules = [
            (numbers.unreadable, "{} is not a number. Give digits only, with one decimal mark for the whole column."),
            (
                (values < 0) & (not column.signed),
                "{} is negative. It must be " + ("above zero." if column.positive else "zero or more."),
            ),
            ((values == 0) & column.positive, "{} must be above zero."),
            ((values > 1) & share, "{} is above 1. A probability lies between 0 and 1."),
            ((values % 1 > 0) & whole & (numbers.ambiguous is None), "{} is not a whole number."),
        ]
        for wrong, message in rules:
            self._reject(wrong, column, cells, message)
            values[wrong] = np.nan
        return values


def _check_key(table: Table, key: tuple[str, ...]) -> None:
    if not key:
        return
    keys = table.frame[list(key)]
    first: dict[tuple[str, ...], int] = {}
    for row, *parts in keys[keys.duplicated(keep=False)].itertuples():
        name = tuple("" if part != part else text_of(part) for part in parts)
        if first.setdefault(name, row) != row:
            shown = quote(", ".join(filter(None, name)))
            table.fault(row, key[-1], f"{shown} repeats row {first[name]}. Each {listing(key)} may appear once.")


def _check_ends(table: Table, name: str) -> None:
    mode, low, high = (table.frame[name + end] for end in ("", "_low", "_high"))
    table.reject(low > mode, f"{name}_low", f"{{}} is above {name}. The low end cannot exceed the usual value.")
    table.reject(high < mode, f"{name}_high", f"{{}} is below {name}. The high end cannot be under the usual value.")
    table.reject(mode.isna() & (low.notna() | high.notna()), name, "is blank, but has a low or high end beside it.")


def empty_table(schema: Schema, findings: Findings) -> Table:
    """What an optional table that is absent amounts to."""
    return Table(_empty_frame(schema).copy(), schema.name, findings)


@cache
def _empty_frame(schema: Schema) -> pd.DataFrame:
    return _ColumnReader(schema.name, np.arange(0), Findings(), None, None, DateHints()).table({}, schema).frame
