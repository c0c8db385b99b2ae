"""The cells of one sheet, before anything is known of their meaning."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from relialib.tables import limits

Cells = NDArray[np.object_]

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))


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


@dataclass(frozen=True)
class Distinct:
    """A column as its distinct trimmed values and each row's place among them. Parsing costs one step a value."""

    codes: NDArray[np.intp]
    values: list[Any]

    @classmethod
    def of(cls, cells: Cells) -> "Distinct":
        codes, values = pd.factorize(cells)
        if codes.min(initial=0) < 0:  # looking for NaN beforehand would cost as much again
            codes, values = pd.factorize(cells, use_na_sentinel=False)
        listed = values.tolist()
        if _all_tidy(listed):
            return cls(codes, listed)
        return cls(codes, [tidy(value) if isinstance(value, str) else value for value in listed])

    def spread(self, per_value: Sequence[Any] | NDArray[Any], dtype: Any = None) -> NDArray[Any]:
        return np.asarray(per_value, dtype=dtype)[self.codes]

    def equals(self, text: str) -> NDArray[np.bool_]:
        if text not in self.values:
            return np.zeros(len(self.codes), dtype=bool)
        return self.spread([value == text for value in self.values], bool)

    def texts(self) -> Cells:
        plain = set(map(type, self.values)) <= {str}
        return self.spread(self.values if plain else [text_of(value) for value in self.values], object)


def _all_tidy(values: list[Any]) -> bool:
    """Whether all are text that `tidy` would leave alone. One look at them joined is far quicker than one at each."""
    if not set(map(type, values)) <= {str}:
        return False
    joined = "\0".join(["", *values, ""])
    edges = (pair for mark in " \t\r\n\x1a'=" if mark in joined for pair in ("\0" + mark, mark + "\0"))
    return joined.isascii() and not any(pair in joined for pair in edges)


def tidy(text: str) -> str:
    if text.isascii():
        text = text.strip(" \t\r\n\x1a")
    else:
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE)).replace("\xa0", " ").strip()
    if text.startswith("'") and text.startswith(FORMULA_STARTS, 1):
        return text[1:]
    # ="007" is how exporters keep Excel from dropping the zeros.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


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
