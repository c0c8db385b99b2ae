"""The conventions of Katithummarugs (2000)."""

from typing import Any

from relialib.fuzzy import FuzzyNumber


def interval_ratio(top: FuzzyNumber, bottom: FuzzyNumber) -> FuzzyNumber:
    """Too wide: the same rates are above and below the line, yet may be high in one and low in the other."""
    return top / bottom


def defuzzify(number: FuzzyNumber) -> Any:
    """The thesis names the centroid, but its Table 7.8 holds the cut-weighted mean without the peak."""
    return number.defuzzify("cut_weighted_mean", peak_weight=0.0)
