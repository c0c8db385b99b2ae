"""The customer indices, defined once for logs, networks and simulations."""

from typing import Any

import numpy as np

HOURS_PER_YEAR = 8760.0


def ratio(top: Any, bottom: Any) -> Any:
    """top / bottom, and NaN where bottom is zero: a mean duration of no interruptions is undefined, not zero."""
    top, bottom = np.asarray(top, dtype=float), np.asarray(bottom, dtype=float)
    return np.divide(top, bottom, out=np.full(np.broadcast(top, bottom).shape, np.nan), where=bottom != 0)[()]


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
