"""Numbers as people write them. The decimal mark is decided once for a column, from the evidence."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from relialib.tables.grid import Distinct

# Safe to read as blank even in a column of names.
BLANKS = frozenset({"", "-", "--", "---", "–", "—", "n/a", "#n/a", "null", "(null)", "nan", "<na>", "\\n", "(blank)"})
MISSING = BLANKS | {
    *("na", "n.a.", "n.a", "n/d", "nd", "n.d.", "s/d", "s/i", "none", "nil", "nat", "?", "??", ".", "...", "tbd"),
    *("unknown", "unk", "missing", "not available", "not applicable", "no data", "#n/d"),
    *("ไม่มี", "ไม่ทราบ", "ไม่ระบุ", "ไม่มีข้อมูล"),
    *("desconhecido", "não informado", "sem dados", "desconocido", "sin datos", "sin dato"),
}

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED = re.compile(r"(?<=\d)[ \u202f\u2009'’](?=\d{3}(?!\d))")
_WRITTEN = {
    mark: re.compile(
        rf"[+-]?(([1-9]\d{{0,2}}(\{group}\d{{2}})*(\{group}\d{{3}})+|\d+)(\{mark}\d*)?|\{mark}\d+)([eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_PROOF_ENOUGH = 200


@dataclass(frozen=True)
class Numbers:
    values: NDArray[np.float64]  # NaN where missing or unreadable
    unreadable: NDArray[np.bool_]
    ambiguous: str | None = None  # a value that could be read two ways, if nothing settles it

    @property
    def question(self) -> str:
        text = self.ambiguous or ""
        readings = f"{text.replace(',', '.')} or {re.sub('[.,]', '', text)}"
        return f"{text} could be {readings}, and no row settles it. Set decimal to point or comma."


def is_missing(cell: object) -> bool:
    return cell.casefold() in MISSING if isinstance(cell, str) else cell is None or cell != cell


def _bare(text: str) -> str:
    return _SPACED.sub("", text.replace("−", "-").removeprefix("'").removesuffix("%").strip())


def decimal_mark(values: Iterable[object], *, whole: bool = False) -> str | None:
    """The decimal mark that these values prove. `1,234` proves nothing, and a few odd cells do not outvote it."""
    votes = {".": 0, ",": 0, "either": 0}
    for text in values:
        if isinstance(text, str) and ("," in text or "." in text):
            fits = [mark for mark, pattern in _WRITTEN.items() if pattern.fullmatch(_bare(text))]
            if len(fits) == 2:
                votes["either"] += 1
            elif fits and not (whole and _number(text, fits[0], False) % 1):
                votes[fits[0]] += 1
            if max(votes["."], votes[","]) >= _PROOF_ENOUGH:
                break
    loser, winner = sorted(".,", key=votes.__getitem__)
    outvoted = votes["either"] >= 3 and votes[winner] < max(2, votes["either"] / 20)
    return winner if votes[winner] > votes[loser] and not outvoted else None


def parse_numbers(
    column: Distinct,
    *,
    whole: bool = False,
    decimal: str | None = None,
    separator: str | None = None,
    percent: bool = False,
) -> Numbers:
    """Read a column.

    `decimal` is the mark that the settings or the rest of the file show, used where the column does not settle it.
    `whole` marks a count, in which 1,234 can only be a thousand. `percent` allows 90% for 0.9.
    """
    texts = [value for value in column.values if isinstance(value, str)]
    mark, ambiguous = decimal_mark(texts, whole=whole), None
    if mark is None:
        doubtful = [text for text in texts if _EITHER.fullmatch(text)]
        mark, ambiguous = _settle(doubtful, texts, whole, decimal, separator)
    values = np.array(_numbers(column, mark, percent), dtype=float)
    values[np.isinf(values)] = np.nan
    unreadable = np.isnan(values)
    unreadable[unreadable] = [not is_missing(column.values[index]) for index in np.flatnonzero(unreadable)]
    return Numbers(values[column.codes], unreadable[column.codes], ambiguous)


def _settle(
    doubtful: list[str], texts: list[str], whole: bool, decimal: str | None, separator: str | None
) -> tuple[str, str | None]:
    if not doubtful:
        return decimal or ".", None
    seen = doubtful[0][-4]
    padded = all(text.endswith(seen + "000") for text in texts if not is_missing(text))
    if whole and not padded:
        return ("," if seen == "." else "."), None
    if decimal:
        return decimal, None
    # A point is a decimal point, except in the semicolon files of countries that group thousands with it.
    return ".", None if seen == "." and separator != ";" else doubtful[0]


def _numbers(column: Distinct, mark: str, percent: bool) -> list[float]:
    # Among these characters, Python's own reading accepts just what `_number` does.
    if column.joined and re.fullmatch(rf"[0-9{mark}eE+\-\0]*", column.joined):
        with suppress(ValueError):
            return [float(text.replace(mark, ".") or "nan") for text in column.values]
    return [_number(value, mark, percent) for value in column.values]


def _number(cell: object, mark: str, percent: bool) -> float:
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, int | float | np.number) else np.nan
    if mark == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    text = _bare(cell)
    if not _WRITTEN[mark].fullmatch(text) or (cell.endswith("%") and not percent):
        return np.nan
    value = float(text.replace("," if mark == "." else ".", "").replace(",", "."))
    return value / 100 if cell.endswith("%") else value
