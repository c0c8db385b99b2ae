"""Hold each cell to its column's kind and range, and each row to the table's key."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relialib.errors import Findings, listing, quote
from relialib.tables.dates import DateHints, parse_moments
from relialib.tables.grid import RECALCULATE, UNCALCULATED, Distinct, key_of, text_of
from relialib.tables.numbers import BLANKS, is_missing, parse_numbers
from relialib.tables.schema import Column, Schema, Table

FLAGS = dict.fromkeys(
    ("yes", "y", "true", "t", "1", "x", "✓", "✔", "sim", "s", "sí", "si", "ใช่", "verdadero", "verdadeiro"), True
)
FLAGS |= dict.fromkeys(("no", "n", "false", "f", "0", "não", "nao", "ไม่", "ไม่ใช่", "falso"), False)

Given = Distinct | NDArray[np.float64]  # cells to be read, or finite numbers and NaN that need no reading


class ColumnReader:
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

    def table(self, cells: Mapping[str, Given], schema: Schema) -> Table:
        if not len(self.rows) and not schema.may_be_empty:
            self.findings.fault(self.source, "has no rows under its header.")
        values = {
            column.name: self._read(column, cells[column.name]) if column.name in cells else self._absent(column)
            for column in schema.all_columns
        }
        table = Table(values, self.rows, self.source, self.findings, frozenset(self.faulty))
        names = [cells.get(c.name) for c in schema.columns if c.name in schema.key and c.kind == "text" and c.required]
        if not any(isinstance(each, Distinct) and each.joined and len(each.values) == len(self.rows) for each in names):
            _check_key(table, schema.key)
        for column in schema.columns:
            if column.fuzzy:
                _check_ends(table, column.name)
        return table

    def _absent(self, column: Column) -> NDArray[Any]:
        if column.numeric:
            return np.full(len(self.rows), np.nan if column.default is None else column.default, dtype=float)
        return self._read(column, Distinct(np.zeros(len(self.rows), dtype=np.intp), [""]))

    def reject(self, wrong: NDArray[np.bool_], column: Column, cells: Given, message: str) -> None:
        for position in wrong.nonzero()[0]:
            row = int(self.rows[position])
            if (row, column.name) not in self.faulty:
                self.faulty.add((row, column.name))
                cell = cells.values[cells.codes[position]] if isinstance(cells, Distinct) else cells[position].item()
                value = quote(text_of(cell))
                self.findings.fault(self.source, message.replace("{}", value), row, column.name)

    def _read(self, column: Column, cells: Given) -> NDArray[Any]:
        values: NDArray[Any]
        if isinstance(cells, Distinct) and (failed := cells.errors()).any():
            self.reject(cells.equals(UNCALCULATED), column, cells, f"is a formula with no result. {RECALCULATE}")
            self.reject(failed, column, cells, "{} is a formula that failed. Mend it, or clear the cell.")
        if not isinstance(cells, Distinct):
            values = self._within_range(column, cells, cells)
            blank = np.isnan(values)
        elif column.numeric:
            values = self._numbers(column, cells)
            blank = np.isnan(values)
        elif column.kind == "text" and column.required:
            values = cells.texts()
            blank = cells.blank
        elif column.kind == "text":
            texts = ["" if (text := text_of(value)).casefold() in BLANKS else text for value in cells.values]
            return self._words(column, cells, texts)
        elif column.kind == "date":
            moments = parse_moments(cells, self.hints)
            if moments.question:
                self.findings.fault(self.source, moments.question, column=column.name)
            self.reject(moments.unreadable, column, cells, "{} is not a date. Write it as 2024-12-31.")
            values, blank = moments.local, np.isnat(moments.local)
        else:
            known: dict[str, Any] = FLAGS if column.kind == "flag" else {choice: choice for choice in column.choices}
            read = ["" if is_missing(value) else known.get(key_of(value)) for value in cells.values]
            allowed = ", ".join(column.choices) or "yes, no"
            self.reject(cells.spread([v is None for v in read], bool), column, cells, f"{{}} is not one of {allowed}.")
            return self._words(column, cells, ["" if value is None else value for value in read])
        if column.required:
            self._reject_blank(blank, column, cells)
        elif column.default is not None:
            values[blank] = np.array(column.default, values.dtype)
        return values

    def _words(self, column: Column, cells: Distinct, read: list[Any]) -> NDArray[Any]:
        """A column from the reading of each distinct value, in which "" is a blank."""
        if column.required:
            self._reject_blank(cells.spread([value == "" for value in read], bool), column, cells)
        elif column.default is not None:
            read = [column.default if value == "" else value for value in read]
        return cells.spread(list(map(bool, read)), bool) if column.kind == "flag" else cells.spread(read, object)

    def _reject_blank(self, blank: NDArray[np.bool_], column: Column, cells: Given) -> None:
        self.reject(blank, column, cells, f"is blank or missing. It holds: {column.meaning}")

    def _numbers(self, column: Column, cells: Distinct) -> NDArray[np.float64]:
        whole, share = column.kind == "count", column.kind == "probability"
        decimal = self.decimal
        if share and decimal is None and any("," in str(value) for value in cells.values):
            decimal = ","  # 1,000 cannot be a thousand here
        numbers = parse_numbers(cells, whole=whole, decimal=decimal, separator=self.separator, percent=share)
        if numbers.ambiguous:
            row = self.rows[np.argmax(cells.codes == cells.values.index(numbers.ambiguous))]
            self.findings.fault(self.source, numbers.question, int(row), column.name)
        message = "{} is not a number. Give digits only, with one decimal mark for the whole column."
        self.reject(numbers.unreadable, column, cells, message)
        return self._within_range(column, cells, numbers.values, settled=numbers.ambiguous is None)

    def _within_range(
        self, column: Column, cells: Given, values: NDArray[np.float64], settled: bool = True
    ) -> NDArray[np.float64]:
        rules = []
        if not column.signed:
            rules.append(
                (values < 0, "{} is negative. It must be " + ("above zero." if column.positive else "zero or more."))
            )
        if column.positive:
            rules.append((values == 0, "{} must be above zero."))
        if column.kind == "probability":
            rules.append((values > 1, "{} is above 1. A probability lies between 0 and 1."))
        if column.kind == "count" and settled:
            rules.append((values % 1 > 0, "{} is not a whole number."))
        for wrong, message in rules:
            self.reject(wrong, column, cells, message)
            values[wrong] = np.nan
        return values


def _check_key(table: Table, key: tuple[str, ...]) -> None:
    if not key or (table.columns[key[0]].dtype == object and len(set(table.columns[key[0]])) == len(table.rows)):
        return
    keys = table.frame[list(key)]
    first: dict[tuple[str, ...], int] = {}
    for row, *parts in keys[keys.duplicated(keep=False)].itertuples():
        name = tuple("" if part != part else text_of(part) for part in parts)
        if first.setdefault(name, row) != row:
            shown = quote(", ".join(filter(None, name)))
            table.fault(row, key[-1], f"{shown} repeats row {first[name]}. Each {listing(key)} may appear once.")


def _check_ends(table: Table, name: str) -> None:
    mode, low, high = (table.columns[name + end] for end in ("", "_low", "_high"))
    table.reject(low > mode, f"{name}_low", f"{{}} is above {name}. The low end cannot exceed the usual value.")
    table.reject(high < mode, f"{name}_high", f"{{}} is below {name}. The high end cannot be under the usual value.")
    table.reject(
        np.isnan(mode) & ~(np.isnan(low) & np.isnan(high)), name, "is blank, but has a low or high end beside it."
    )
