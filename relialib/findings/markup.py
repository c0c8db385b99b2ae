"""Tables, sentences and figures as HTML. Everything that a user wrote is escaped here."""

import base64
from collections.abc import Iterator, Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from relialib.labels import is_percent, label, number, percent

# Indexes whose entries are the library's own names, and so get labels. Any other holds the user's text.
NAMED_LEVELS = {"quantity", "input", "landmark", "sample", "plan", "role", "law", "objective"}
_AS_WRITTEN = {"row", "year", "rank", "level", "step"}
_OF_THE_QUANTITY = {"value", "low", "peak", "high", "defuzzified", "simulated", "analytical"}
_WITH_ERROR = {"simulated", "estimate", "standard_error"}
NO_FORMULAS = "tex2jax_ignore mathjax_ignore"


def sentence(text: str, kind: str = "") -> str:
    style = ' style="border-left:3px solid #e69f00;padding-left:.6em"' * (kind == "doubt")
    shown = f"<strong>{escape(text)}</strong>" if kind == "finding" else escape(text)
    return f'<p class="{kind} {NO_FORMULAS}"{style}>{shown}</p>'


def picture(image: bytes, description: str, kind: str = "image/png") -> str:
    source = f"data:{kind};base64,{base64.b64encode(image).decode()}"
    return f'<img style="max-width:100%" alt="{escape(description)}" src="{source}">'


def as_frame(data: "pd.DataFrame | pd.Series[Any] | dict[str, Any]") -> pd.DataFrame:
    """A table with its index as columns. A Series or a dict is one of named quantities."""
    if not isinstance(data, pd.DataFrame):
        series = pd.Series(data, dtype=object) if isinstance(data, dict) else data
        data = series.rename_axis(series.index.name or "quantity").to_frame(series.name or "value")
    if data.columns.nlevels > 1:
        data = data.set_axis([" ".join(map(str, names)).strip() for names in data.columns], axis=1)
    if data.index.names == [None] and not pd.api.types.is_integer_dtype(data.index) and len(data):
        data = data.rename_axis("name")  # labels, unlike row numbers, are part of the table
    named = [name for name in data.index.names if name is not None and name not in data.columns]
    frame = data.reset_index(named) if named else data
    return frame.reset_index(drop=True).rename(columns=str)


def cell(value: Any, name: str, error: float | None = None) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | float | np.number):
        if name in _AS_WRITTEN and not np.isnan(value):
            return f"{value:.0f}"
        if name.endswith("p_value") and not np.isnan(value):
            return f"{value:.3f}" if value >= 0.001 else "under 0.001"
        if name.endswith(("asai", "availability")) and 0.9 < value < 1:
            return f"{value:.7f}"  # it is all nines, and the digits that matter come after them
        return percent(value) if is_percent(name) else number(value, error)
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
    return "–" if value is None or value is pd.NaT or value is pd.NA else str(value)


def _cell_html(text: str, is_text: bool, tag: str = "td") -> str:
    """Numbers are set to the right by the page. A short phrase is kept on one line."""
    if not is_text:
        return f"<{tag}>{escape(text)}</{tag}>"
    unbroken = ";white-space:nowrap" * (tag == "td" and len(text) < 28 and not text.isalnum())
    return f'<{tag} style="text-align:left{unbroken}">{escape(text)}</{tag}>'


def _texts(record: dict[Any, Any], currency: str) -> Iterator[str]:
    """A row's cells. Its standard error sets the digits of its estimate."""
    quantity = str(record.get("quantity", ""))
    for name, value in record.items():
        if name in NAMED_LEVELS and isinstance(value, str):
            yield label(value, currency)
        else:
            error = record.get("standard_error") if name in _WITH_ERROR else None
            yield cell(value, quantity if name in _OF_THE_QUANTITY else name, error)


def table(
    frame: pd.DataFrame,
    caption: str,
    currency: str,
    rows: int = 15,
    columns: Sequence[str] | None = None,
    total: int | None = None,
) -> str:
    """The first rows, without the columns that are blank throughout. `total` is the length of a table already cut."""
    if frame.empty:
        return sentence(f"{caption}: none.") if caption else ""
    if columns is not None:
        frame = frame[[name for name in columns if name in frame]]
    shown = frame.head(rows if len(frame) > rows + 2 else None)
    shown = shown.loc[:, (shown.notna() & (shown != "")).any()]
    is_text = [any(isinstance(value, str) for value in values) for _, values in shown.items()]
    head = "".join(_cell_html(label(name, currency), text, "th") for name, text in zip(shown, is_text, strict=True))
    records = shown.to_dict("records")
    body = "".join(f"<tr>{''.join(map(_cell_html, _texts(record, currency), is_text))}</tr>" for record in records)
    total = total or len(frame)
    caption += f" (first {len(shown):,} of {total:,})" * (len(shown) < total)
    title = f'<p class="caption"><em>{escape(caption)}</em></p>' * bool(caption)
    grid = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return f'<div class="table {NO_FORMULAS}">{title}<div class="scroll" style="overflow-x:auto">{grid}</div></div>'
