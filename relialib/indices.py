"""The customer indices, defined once for logs, networks and simulations."""

from typing import Any

import numpy as np

from relialib.labels import number

HOURS_PER_YEAR = 8760.0
FAR = "which is far from what is found in practice"  # these words give a note its weight as a doubt
_MOST_SAIFI = 25.0
_MOST_SAIDI_MIN = 6000.0


def ratio(top: Any, bottom: Any) -> Any:
    """top / bottom, and NaN where bottom is zero: a mean duration of no interruptions is undefined, not zero."""
    top, bottom = np.asarray(top, dtype=float), np.asarray(bottom, dtype=float)
    return np.divide(top, bottom, out=np.full(np.broadcast(top, bottom).shape, np.nan), where=bottom != 0)[()]


def far_indices(saifi: float, saidi_min: float, leeway: float = 1.0) -> str:
    """Those of a year's SAIFI and SAIDI that are many times a poor network's, in words. Empty if neither is."""
    far = [f"a SAIFI of {number(saifi)}"] * bool(saifi > leeway * _MOST_SAIFI)
    far += [f"a SAIDI of {number(saidi_min)} min"] * bool(saidi_min > leeway * _MOST_SAIDI_MIN)
    return " and ".join(far)


def customer_indices(
    interruptions: Any, customer_min: Any, customers: Any, period_h: Any = HOURS_PER_YEAR
) -> dict[str, Any]:
    """SAIFI, SAIDI, CAIDI, ASAI and ASUI from the customer interruptions and customer-minutes of one period."""
    saidi_min = ratio(customer_min, customers)
    asui = saidi_min / 60 / np.asarray(period_h)
    return {
        "saifi": ratio(interruptions, customers),
        "saidi_min": saidi_min,
        "caidi_min": ratio(customer_min, interruptions),
        "asai": 1 - asui,
        "asui": asui,
    }
