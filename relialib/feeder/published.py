"""The conventions of Katithummarugs (2000)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from relialib.errors import require_choice
from relialib.fuzzy import FuzzyNumber

Search = Callable[[], FuzzyNumber]  # finds the true range of a ratio


def interval_ratio(top: FuzzyNumber, bottom: FuzzyNumber, search: Search) -> FuzzyNumber:
    """Too wide: the same rates are above and below the line, yet may be high in one and low in the other."""
    return top / bottom


def defuzzify(number: FuzzyNumber) -> Any:
    """The thesis names the centroid, but its Table 7.8 holds the cut-weighted mean without the peak."""
    return number.defuzzify("cut_weighted_mean", peak_weight=0.0)


@dataclass(frozen=True)
class Rules:
    """What differs between the conventions."""

    ratio: Callable[[FuzzyNumber, FuzzyNumber, Search], FuzzyNumber]
    either: Callable[[Any, Any], Any]  # picks interval arithmetic, or else a search
    can_divide_by: Callable[[FuzzyNumber], bool]
    defuzzify: Callable[[FuzzyNumber], Any]


_RULES = {
    "corrected": Rules(
        ratio=lambda top, bottom, search: search(),
        either=lambda interval, search: search,
        can_divide_by=lambda bottom: bottom.peak > 0,
        defuzzify=FuzzyNumber.defuzzify,
    ),
    "published": Rules(
        ratio=interval_ratio,
        either=lambda interval, search: interval,
        can_divide_by=lambda bottom: bottom.low[0] > 0,
        defuzzify=defuzzify,
    ),
}


def rules_of(convention: str) -> Rules:
    require_choice(convention, "convention", _RULES)
    return _RULES[convention]
