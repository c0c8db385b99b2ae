"""Fuzzy numbers held as alpha-cuts."""

from relialib.fuzzy.extension import extend, extend_discrete
from relialib.fuzzy.number import FuzzyNumber, maximum, minimum, solve_sum
from relialib.fuzzy.shapes import bell, crisp, from_membership, interval, trapezoid, triangle

__all__ = [
    "FuzzyNumber",
    "bell",
    "crisp",
    "extend",
    "extend_discrete",
    "from_membership",
    "interval",
    "maximum",
    "minimum",
    "solve_sum",
    "trapezoid",
    "triangle",
]
