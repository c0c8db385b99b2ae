"""What `relialib check` prints: how the input was read, and what is worth a look."""

from relialib.errors import listing, quote
from relialib.findings.notes import GRAVE, doubt
from relialib.labels import count, number, percent
from relialib.records import History
from relialib.workbook.catalog import Checked

_MANY = 0.1  # of a log's rows set aside


def readout(checked: Checked) -> str:
    lines, verdict = [], "no faults"
    if past := checked.history:
        lines = _log(past)
        if (share := len(past.log.set_aside) / past.log.rows_read) >= _MANY:
            verdict = f"it can be read, but {percent(share)} of the log's rows are set aside. Look at the reasons above"
    if any(doubt(note).weight >= GRAVE for note in checked.notes):
        verdict = "it can be read, but some of its numbers are far from real ones. Look at the notes above"
    lines += [f"note: {note}" for note in checked.notes]
    return "\n".join([*lines, f"{checked.study.name}: {verdict}. It runs {', '.join(checked.notebooks)}."])


def _aligned(rows: list[list[str]]) -> list[str]:
    rows = [["".join(letter if letter.isprintable() else " " for letter in cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _log(past: History) -> list[str]:
    log, quality = past.log, past.log.quality
    columns = [[role, name + f" ({unit})" * bool(unit), why] for role, name, unit, why in log.mapping.itertuples()]
    fates = [[f"{rows:,}", f"{outcome}: {what}", f"({first})"] for (outcome, what), rows, first in quality.itertuples()]
    places = [
        count(past.ledger[level].nunique(), level)
        for level in ("region", "area", "feeder", "device")
        if level in past.ledger
    ]
    people, minutes = log.events[["customers", "customer_min"]].sum()
    held = f"  Those kept hold {people:,.0f} customers interrupted and {minutes:,.0f} customer-minutes."
    covered = f"{number(past.years, digits=3)} years covered"
    return [
        f"Columns of {log.source}:",
        *_aligned(columns),
        *[f"  Not used: {listing(map(quote, log.unused_columns), 30)}."] * bool(log.unused_columns),
        f"Rows: {log.rows_read:,} read, {len(log.events):,} kept, {len(log.set_aside):,} set aside.",
        *_aligned(fates),
        *[held] * log.has_customers,
        *[f"Places: {listing(places)}."] * bool(places),
        f"Period: {past.days[0]:%Y-%m-%d} to {past.days[-1]:%Y-%m-%d}, with {covered}.",
        f"Basis: {past.basis}.",
    ]
