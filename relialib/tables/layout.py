"""Rows that dress a table without being part of it: units, totals and footnotes."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from relialib.tables.grid import Distinct, key_of, text_of

HEADER_SEARCH_ROWS = 60

_TOTAL_WORDS = r"(grand |sub-? ?)?totals?|sum|summe|total geral|total general|soma|suma|totais|totales"
_TOTAL = re.compile(rf"({_TOTAL_WORDS}|รวม|รวมทั้งหมด|รวมทั้งสิ้น|ผลรวม|ยอดรวม)\s*:?", re.IGNORECASE)
_SUBTOTAL = re.compile(rf"({_TOTAL_WORDS})\b.*|.*\b({_TOTAL_WORDS}):?|(ผล|ยอด)?รวม.*", re.IGNORECASE)

# Units that could be mistaken for one another, by the name that ends a column's name.
UNITS = {
    "s": {"s", "sec", "secs", "second", "seconds", "seg", "segundo", "segundos", "วินาที"},
    "min": {"m", "min", "mins", "minute", "minutes", "minuto", "minutos", "นาที"},
    "h": {"h", "hr", "hrs", "hour", "hours", "hora", "horas", "ชม", "ชั่วโมง"},
    "d": {"d", "day", "days", "dia", "dias", "día", "días", "วัน"},
    "yr": {"yr", "year", "years", "ปี"},
    "km": {"km", "kilometre", "kilometres", "kilometer", "kilometers", "กม"},
    "m": {"m", "metre", "metres", "meter", "meters"},
    "mi": {"mi", "mile", "miles", "ft", "kft", "feet"},
    "kw": {"kw"},
    "mw": {"mw"},
    "kva": {"kva"},
    "mva": {"mva"},
    "w": {"w"},
}


def is_total(text: str, *, loosely: bool = False) -> bool:
    """`Total`, or loosely also `Total for March`."""
    return bool((_SUBTOTAL if loosely else _TOTAL).fullmatch(text))


def is_units_row(cells: Sequence[object]) -> bool:
    """Whether the cells under a header, in the columns that should hold numbers or times, name units instead."""
    texts = [text_of(cell).strip() for cell in cells]
    if any(re.search(r"\d", re.sub(r"\b1/|0 ?(-|to|\.\.) ?1\b", "", text)) for text in texts):
        return False
    known = set().union(
        *UNITS.values(), {"count", "number", "no", "customers", "pu", "hh", "dd", "yyyy", "ราย", "unit"}
    )
    return any(known & set(key_of(text).split("_")) or re.fullmatch(r"[(\[].*[)\]]", text) for text in texts)


def contradicts(unit_cell: str, column_name: str) -> bool:
    """Whether a units row says `m` under `length_km`."""
    own = UNITS.get(column_name.removesuffix("_low").removesuffix("_high").rsplit("_", 1)[-1])
    stated = key_of(unit_cell)
    return own is not None and stated not in own and any(stated in spellings for spellings in UNITS.values())


def filled(columns: Sequence[Distinct]) -> NDArray[np.bool_]:
    """Which cells hold anything, by row and column."""
    return np.array([~column.blank for column in columns]).T


def row_texts(columns: Sequence[Distinct], position: int) -> list[str]:
    return [text_of(column.values[column.codes[position]]) for column in columns]


def repeats_header(columns: Sequence[Distinct], header: Sequence[str]) -> NDArray[np.bool_]:
    """Rows that repeat the header, as printed reports do on each page."""
    same = np.ones(len(columns[0].codes), dtype=bool)
    for column, name in zip(columns, header, strict=True):
        if name and same.any():
            same &= column.equals(name)
    return same
