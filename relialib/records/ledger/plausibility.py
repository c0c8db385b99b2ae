"""A log's indices that cannot be, which are refused, and those far from any real system's, which are noted."""

import pandas as pd

from relialib.errors import Fault, InputError, quote
from relialib.indices import FAR, far_indices
from relialib.labels import number, percent
from relialib.records.ledger.history import History
from relialib.records.ledger.served import LEVELS
from relialib.records.reading.log import rows_named

_MIN_PER_DAY = 1440
_LEEWAY = 4  # a record of storms can be far worse than any network's mean


def require_possible(past: History) -> None:
    """Refuse a log whose average customer, in a year or in a place, is out for longer than the time covered."""
    if not past.served:
        return
    covered = past.covered(None).iloc[0]
    covered_min = _MIN_PER_DAY * covered.groupby(past.calendar.year_of(past.days)).sum()
    saidi_min = past.ledger.groupby("year")["saidi_min"].sum().reindex(covered_min.index)
    for year in covered_min.index[saidi_min > covered_min]:
        who = f"its customers in {past.calendar.name(year)}"
        raise _refusal(past, who, saidi_min[year] / covered_min[year], past.ledger[past.ledger["year"] == year])
    for level in (level for level in LEVELS if level in past.rows and past.served.places(level)):
        own_asai = past.by(level).get("own_asai", pd.Series(dtype=float))
        if own_asai.min() < 0:
            place = own_asai.idxmin()
            who = f"the customers of {level} {quote(place)}"
            raise _refusal(past, who, 1 - own_asai[place], past.rows[past.rows[level] == place])


def _refusal(past: History, who: str, share: float, rows: pd.DataFrame) -> InputError:
    problem = f"has {who} out for {percent(share)} of the time that it covers, which cannot be."
    advice = "Check their ends, the unit of the durations, the customers served and the period."
    return InputError(Fault(past.log.source, f"{problem} {_largest(rows, 'saidi_min')} {advice}"))


def _largest(rows: pd.DataFrame, index: str) -> str:
    worst = rows.nlargest(3, index)
    customers, minutes = worst[["customers", "duration_min"]].iloc[0]
    return f"Rows {rows_named(worst)} add most, the first with {number(customers)} customers for {number(minutes)} min."


def unlikely(past: History) -> list[str]:
    """A note if the mean year, or a shorter period as it stands, is far beyond real systems."""
    if not past.served:
        return []
    saifi, saidi_min = past.rows[["saifi", "saidi_min"]].sum() / max(past.years, 1)
    if not (far := far_indices(saifi, saidi_min, _LEEWAY)):
        return []
    largest = _largest(past.rows, "saifi" if "SAIFI" in far else "saidi_min")
    return [f"{past.log.source}: the log has {far}, {FAR}. {largest} Check the units and the customers served."]
