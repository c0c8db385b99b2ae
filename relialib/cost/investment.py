"""Setting capital against yearly savings."""

from typing import Any

import numpy as np

from relialib.errors import require
from relialib.indices import ratio


def capital_recovery(discount_rate: float, life_yr: Any) -> Any:
    """The yearly payment that repays one unit of capital: i (1 + i)^n / ((1 + i)^n - 1), or 1 / n at no interest."""
    sound = discount_rate >= 0 and np.all(np.asarray(life_yr) > 0)
    require(sound, "discount_rate, life_yr", "must be zero or more, and above zero.")
    return discount_rate / -np.expm1(-life_yr * np.log1p(discount_rate)) if discount_rate else 1 / life_yr


def worth(capital: Any, saving_per_yr: Any, discount_rate: float, life_yr: Any) -> dict[str, Any]:
    """Net present value, benefit over cost and simple payback. The last two are NaN unless capital buys a saving."""
    present = np.asarray(saving_per_yr) / capital_recovery(discount_rate, life_yr)
    spent = np.asarray(capital) > 0
    return {
        "net_present_value": present - capital,
        "benefit_cost_ratio": np.where(spent, ratio(present, capital), np.nan),
        "payback_yr": np.where(spent & (present > 0), ratio(capital, saving_per_yr), np.nan),
    }
