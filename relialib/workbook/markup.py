"""Tables, sentences and figures as HTML. Everything that a user wrote is escaped here."""

import base64
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from relialib.labels import is_percent, label, number, percent

# Indexes whose entries are the library's own names, and so get labels. Any other holds the user's text.
NAMED_LEVELS = {"quantity", "input", "landmark", "sample", "plan", "role", "law", "objective"}
_AS_WRITTEN = {"row", "year", "rank", "level", "step"}
_OF_THE_QUANTITY = {"value", "low", "peak", "high", "defuzzified", "simulated", "analytical"}
_NO_FORMULAS = "tex2jax_ignore mathjax_ignore"


def sentence(text: str, kind: str = "") -> str:
    style = ' style="border-left:3px solid #e69f00;padding-left:.6em"' * (kind == "doubt")
    shown = f"<strong>{escape(text)}</strong>" if kind == "finding" else escape(text)
    return f'<p class="{kind} {_NO_FORMULAS}"{style}>{shown}</p>'


def picture(png: bytes, description: str) -> str:
    return (
        f'<img style="max-width:100%" alt="{escape(description)}"'
        f' src="data:image/png;base64,{base64.b64encode(png).decode()}">'
    )


def as_frame(data: "pd.DataFrame | pd.Series[Any] | dict[str, Any]") -> pd.DataFrame:
    """A table with its index as columns. A Series or a dict is one of named quantities."""
    if not isinstance(data, pd.DataFrame):
        series = pd.Series(data, dtype=object) if isinstance(data, dict) else data
        data = series.rename_axis(series.index.name or "quantity").to_frame(series.name or "value")
    named = [name for name in data.index.names if name is not None]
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
    return "–" if value is None or value is pd.NaT else str(value)


def _unbroken(text: str) -> str:
    return f'<span style="white-space:nowrap">{escape(text)}</span>' if " " in text and len(text) < 28 else escape(text)


def table(frame: pd.DataFrame, caption: str, currency: str, rows: int = 15) -> str:
    """The first rows, without the columns that are blank throughout. A standard error sets its row's digits."""
    if frame.empty:
        return sentence(f"{caption}: none.") if caption else ""
    shown = frame.loc[:, (frame.notna() & (frame != "")).any()].head(rows if len(frame) > rows + 2 else None)
    numeric = [shown[name].map(lambda value: not isinstance(value, str)).all() for name in shown]
    sides = [f' style="text-align:{"right" if right else "left"}"' for right in numeric]
    head = "".join(f"<th{side}>{escape(label(name, currency))}</th>" for name, side in zip(shown, sides, strict=True))
    body = []
    for record in shown.to_dict("records"):
        error, quantity = record.get("standard_error"), str(record.get("quantity", ""))
        texts = [
            (
                label(value, currency)
                if name in NAMED_LEVELS
                else cell(
                    value,
                    quantity if name in _OF_THE_QUANTITY else name,
                    error if name in ("simulated", "estimate", "standard_error") else None,
                )
            )
            for name, value in record.items()
        ]
        body.append(
            "<tr>"
            + "".join(f"<td{side}>{_unbroken(text)}</td>" for text, side in zip(texts, sides, strict=True))
            + "</tr>"
        )
    more = f" (first {len(shown)} of {len(frame):,})" * (len(shown) < len(frame))
    title = f'<p class="caption"><em>{escape(caption + more)}</em></p>' * bool(caption + more)
    grid = f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(body)}</tbody></table>"
    return f'<div class="table {_NO_FORMULAS}">{title}<div class="scroll" style="overflow-x:auto">{grid}</div></div>'
