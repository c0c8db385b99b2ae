"""Hold a sheet or a DataFrame to its schema."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from relialib.errors import Findings, listing, nearest, quote
from relialib.tables import layout
from relialib.tables.cells import ColumnReader, Given
from relialib.tables.dates import DateHints
from relialib.tables.grid import Distinct, Grid, column_letter, is_error, key_of, text_of, tidy
from relialib.tables.numbers import decimal_mark
from relialib.tables.schema import Schema, Table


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
    columns = grid.body if grid.body and top == 0 else [Distinct.of(cells) for cells in grid.cells[top + 1 :].T]
    rows = np.arange(top + 2, len(grid.cells) + 1)
    keep = _data_rows(grid, top, header, columns, places, schema, findings)
    if not keep.all():
        columns = [Distinct.of(cells) for cells in grid.cells[top + 1 :][keep].T]
    cells = {name: columns[place] for name, place in places.items()}
    if decimal is None:
        numeric = [cells[column.name] for column in schema.all_columns if column.numeric and column.name in cells]
        decimal = decimal_mark(value for column in numeric for value in column.values[:1000])
    reader = ColumnReader(grid.source, rows[keep], findings, decimal, grid.separator, hints or DateHints())
    if grid.echoes is not None:
        echoes = grid.echoes[top + 1 :][keep]
        for column in schema.all_columns:
            if column.name in places and column.adds_up:
                message = "is merged with the cell above, so {} could be each row's or their total. Give each its own."
                reader.reject(echoes[:, places[column.name]], column, cells[column.name], message)
    return reader.table(cells, schema)


def check_frame(frame: pd.DataFrame, schema: Schema, findings: Findings) -> Table | None:
    """The same for a DataFrame, whose first row counts as row 2, as it would in a file."""
    if frame.index.name and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    places = _place_columns([str(name) for name in frame.columns], schema, schema.name, 1, findings)
    if places is None:
        return None
    series, numeric = [column for _, column in frame.items()], {c.name for c in schema.all_columns if c.numeric}
    cells = {name: _given(series[place], name in numeric) for name, place in places.items()}
    return ColumnReader(schema.name, np.arange(2, len(frame) + 2), findings, ".", None, DateHints()).table(
        cells, schema
    )


def _given(series: "pd.Series[Any]", numeric: bool) -> Given:
    if numeric and isinstance(series.dtype, np.dtype) and series.dtype.kind in "if":
        numbers = np.array(series.values, dtype=float)
        if not np.isinf(numbers).any():
            return numbers
    return Distinct.of(series.to_numpy(object, na_value=""))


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
    columns: Sequence[Distinct],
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
    under = layout.row_texts(columns, 0) if keep[:1].any() else []
    if under and (layout.is_units_row([under[place] for place in numeric.values()]) or set(under) <= {"", "-"}):
        leave_out(0, "a row of units")
        for name, place in numeric.items():
            if layout.contradicts(unit := under[place], name):
                findings.fault(
                    grid.source, f"the unit {quote(unit)} is not the column's. Convert the values.", top + 2, name
                )
    labels = [places[column.name] for column in schema.columns if column.required and not column.numeric]
    lone_label = keep & (filled[:, labels].sum(axis=1) <= 1)
    last_full = np.flatnonzero(filled.sum(axis=1) > 1).max(initial=-1)
    for position in np.flatnonzero(lone_label):
        first = text_of(columns[place := int(np.argmax(filled[position]))].values[columns[place].codes[position]])
        remark = (first.startswith("#") and not is_error(first)) or (position > last_full >= 0 and " " in first)
        if layout.is_total(first, loosely=len(labels) > 1):
            leave_out(int(position), "a total")
        elif filled[position].sum() == 1 and remark and (len(labels) + len(numeric) > 1 or first.startswith("# ")):
            leave_out(int(position), "a comment")
    width = grid.fields[top] if top < len(grid.fields) else len(header)
    for position in np.flatnonzero(keep & filled[:, width:].any(axis=1)):
        message = f"has more cells than the header. Put quotation marks around a value that holds {grid.separator!r}."
        findings.fault(grid.source, message, top + 2 + int(position), column_letter(width))
    return keep


def empty_table(schema: Schema, findings: Findings) -> Table:
    """What an optional table that is absent amounts to."""
    table = ColumnReader(schema.name, np.arange(0), Findings(), None, None, DateHints()).table({}, schema)
    return replace(table, findings=findings)
