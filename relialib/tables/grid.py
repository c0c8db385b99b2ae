"""The cells of one sheet, before anything is known of their meaning."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from relialib.tables import limits

Cells = NDArray[np.object_]
Merge = tuple[int, int, int]  # the top row, bottom row and first column of a merged range

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
UNCALCULATED = "#UNCALCULATED"  # stands in a cell whose formula has no result stored
RECALCULATE = "Open the file in Excel, press Ctrl+Alt+F9 to calculate it, and save it."
_ERROR = re.compile(r"#(N/A!|UNCALCULATED|GETTING_DATA|DIV/0!|[A-Z]{3,8}[!?])|Err:5\d\d")
_ERROR_STARTS = (("#", "\0#"), (":", "\0Err:"))  # a single mark is the quicker to look for
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_CHANGED_ANYWHERE = "\xa0" + "".join(map(chr, _INVISIBLE))
_CHANGED_AT_AN_END = "'=" + "".join(filter(str.isspace, map(chr, range(0x3001))))


@dataclass(frozen=True)
class Grid:
    """`cells[i, j]` is in spreadsheet row i + 1. A cell is text, or a number where the file stored one.

    Date and time cells arrive as ISO text, so that one parser serves cells and text alike.
    """

    source: str
    name: str
    cells: Cells
    separator: str | None = None
    fields: tuple[int, ...] = ()  # how many fields each of the first lines of a text file has
    notes: tuple[str, ...] = ()
    file: str = ""  # the source without its sheet
    hidden: bool = False
    echoes: NDArray[np.bool_] | None = None  # the cells that repeat the top of a merged range, if any do
    body: tuple["Distinct", ...] = ()  # the columns under the first row, if reading the file has found them already


@dataclass(frozen=True)
class Distinct:
    """A column as its distinct trimmed values and each row's place among them. Parsing costs one step a value."""

    codes: NDArray[np.intp]
    values: list[Any]
    # If every value is text that needed no tidying, all of them between NULs. They then differ from one another, and
    # one look at this text can rule out what would take a look at each.
    joined: str | None = None

    @classmethod
    def of(cls, cells: Cells) -> "Distinct":
        codes, values = pd.factorize(cells)
        if codes.min(initial=0) < 0:  # looking for NaN beforehand would cost as much again
            codes, values = pd.factorize(cells, use_na_sentinel=False)
        listed = values.tolist()
        return cls(codes, listed, "\0".join(["", *listed, ""]) if set(map(type, listed)) <= {str} else None).tidied()

    def tidied(self) -> "Distinct":
        if self.joined and _all_tidy(self.joined):
            return self
        return Distinct(self.codes, [tidy(value) if isinstance(value, str) else value for value in self.values])

    def spread(self, per_value: Sequence[Any] | NDArray[Any], dtype: Any = None) -> NDArray[Any]:
        return np.asarray(per_value, dtype=dtype)[self.codes]

    def equals(self, text: str) -> NDArray[np.bool_]:
        if text not in self.values:
            return np.zeros(len(self.codes), dtype=bool)
        return self.spread([value == text for value in self.values], bool)

    @cached_property
    def blank(self) -> NDArray[np.bool_]:
        return np.zeros(len(self.codes), dtype=bool) if self.joined and all(self.values) else self.equals("")

    def texts(self) -> Cells:
        texts = self.values if self.joined else map(text_of, self.values)
        return np.fromiter(texts, object, len(self.values))[self.codes]

    def errors(self) -> NDArray[np.bool_]:
        """Which cells show a failed formula."""
        if self.joined and not any(mark in self.joined and start in self.joined for mark, start in _ERROR_STARTS):
            return np.zeros(len(self.codes), dtype=bool)
        return self.spread([is_error(value) for value in self.values], bool)


def _all_tidy(joined: str) -> bool:
    """Whether `tidy` would leave alone each of the values that are joined by NULs."""
    ends = (pair for mark in _CHANGED_AT_AN_END if mark in joined for pair in ("\0" + mark, mark + "\0"))
    return not any(part in joined for part in (*_CHANGED_ANYWHERE, *ends)) and unicodedata.is_normalized("NFC", joined)


def tidy(text: str) -> str:
    if text.isascii():
        text = text.strip(" \t\r\n\x1a")
    else:
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE)).replace("\xa0", " ").strip()
    if text.startswith("'") and text.startswith(FORMULA_STARTS, 1):
        return text[1:]
    # ="007" is how exporters keep Excel from dropping the zeros.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def is_error(cell: object) -> bool:
    """Whether a cell shows a failed formula, such as `#REF!`."""
    return isinstance(cell, str) and cell.startswith(("#", "Err:")) and bool(_ERROR.fullmatch(cell))


def text_of(cell: object) -> str:
    """A cell as the spreadsheet shows it: the number 7.0 is `7`."""
    if isinstance(cell, str):
        return cell
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def key_of(name: object) -> str:
    """A header or table name without its letter case, padding and punctuation: `Length (km)` is `length_km`."""
    return re.sub(r"[\s_\-./\\()\[\]:*,;'\"#]+", "_", tidy(text_of(name)).casefold()).strip("_")


def column_letter(index: int) -> str:
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def rectangle(source: str, rows: Sequence[Sequence[object]]) -> Cells:
    """Rows of any lengths, padded with blanks."""
    width = max(map(len, rows), default=0)
    limits.check_shape(source, len(rows), width)
    cells = np.full((len(rows), width), "", dtype=object)
    for index, row in enumerate(rows):
        cells[index, : len(row)] = row
    return cells


def fill_merged(cells: Cells, ranges: Iterable[Merge]) -> NDArray[np.bool_] | None:
    """Repeat each merged value down its first column, and return where. A sum must leave those cells out."""
    echoes = np.zeros(cells.shape, dtype=bool)
    for top, bottom, column in ranges:
        if top < cells.shape[0] and column < cells.shape[1] and cells[top, column] != "":
            cells[top + 1 : bottom + 1, column] = cells[top, column]
            echoes[top + 1 : bottom + 1, column] = True
    return echoes if echoes.any() else None
