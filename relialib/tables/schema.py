"""What a table must hold. Reading, error messages and the manual all come from these descriptions."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from relialib.errors import Findings, quote, suggestion

Kind = Literal["text", "number", "count", "probability", "flag", "choice", "date"]


@dataclass(frozen=True)
class Column:
    """Numbers are not negative unless `signed`.

    An optional column may be absent or have blanks, which take `default`.
    """

    name: str
    kind: Kind
    meaning: str
    unit: str = ""
    required: bool = True
    default: object = None
    positive: bool = False
    signed: bool = False
    choices: tuple[str, ...] = ()
    fuzzy: bool = False  # may have `_low` and `_high` beside it

    @property
    def numeric(self) -> bool:
        return self.kind in ("number", "count", "probability")

    @property
    def adds_up(self) -> bool:
        """Whether several rows can have a total, as lengths and loads do and rates and times do not."""
        each = self.kind == "probability" or self.name == "year" or self.fuzzy or self.unit in ("h", "min", "s", "pu")
        return self.numeric and not each and not self.name.endswith(("_low", "_high", "rate_per_yr"))


optional = partial(Column, required=False)


@dataclass(frozen=True)
class Schema:
    name: str
    meaning: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    may_be_empty: bool = False

    @cached_property
    def all_columns(self) -> tuple[Column, ...]:
        """The columns, and after them the ends of each fuzzy one."""
        ends = (
            replace(column, name=f"{column.name}_{end}", required=False, default=None, fuzzy=False)
            for column in self.columns
            if column.fuzzy
            for end in ("low", "high")
        )
        return (*self.columns, *ends)


@dataclass(frozen=True)
class Table:
    """A table that has been read, indexed by spreadsheet row. A blank or faulty cell holds NaN, or "" in text."""

    columns: Mapping[str, NDArray[Any]]
    rows: NDArray[np.int_]
    source: str
    findings: Findings
    faulty: frozenset[tuple[int, str]] = frozenset()

    @cached_property
    def frame(self) -> pd.DataFrame:
        index = pd.Index(self.rows, name="row")
        series = {name: pd.Series(data, index, data.dtype, copy=False) for name, data in self.columns.items()}
        return pd.DataFrame(series, index, copy=False)

    @property
    def from_zero(self) -> pd.DataFrame:
        """The frame with its rows numbered from zero. It shares its cells with the table."""
        frame = self.frame.copy(deep=False)
        frame.index = pd.RangeIndex(len(frame))
        return frame

    def fault(self, row: int, column: str, message: str) -> None:
        """Report a cell, unless reading it has done so already."""
        if (row, column) not in self.faulty:
            self.findings.fault(self.source, message, int(row), column)

    def reject(self, wrong: "pd.Series[bool] | NDArray[np.bool_]", column: str, message: str) -> None:
        """Report each row where `wrong` holds. `{}` in the message stands for the cell."""
        if not wrong.any():
            return
        for row, value in self.frame.loc[wrong, column].items():
            self.fault(row, column, message.replace("{}", f"{value:g}" if isinstance(value, float) else quote(value)))

    def refer(self, column: str, known: Iterable[str], where: str) -> NDArray[np.int64]:
        """The position of each of a column's names among the known ones. An unknown name is reported, and gets -1."""
        names = pd.Index(known, dtype=object).to_numpy()
        codes, distinct = pd.factorize(np.concatenate([names, self.columns[column]]))
        first = np.full(len(distinct) + 1, len(names))
        np.minimum.at(first, codes[: len(names)], np.arange(len(names)))
        found = np.where(first < len(names), first, -1)[codes[len(names) :]]
        self.report_unknown(column, found, names, where)
        return found

    def report_unknown(self, column: str, found: NDArray[np.int64], names: Iterable[str], where: str) -> None:
        """Report each name, unless blank, whose position among `names` is -1."""
        lacking = np.flatnonzero(found < 0)
        lacking = lacking[self.columns[column][lacking] != ""]
        unknown = pd.Series(self.columns[column][lacking], self.rows[lacking], object)
        hints = {value: suggestion(value, names) for value in unknown.unique()[:50]}
        for row, value in unknown.items():
            self.fault(row, column, f"{quote(value)} is not {where}.{hints.get(value, '')}")
