"""What interruptions cost customers: damage functions, and the three ways of applying them."""

from relialib.cost.damage import DamageFunction, composite, read_damage_functions, survey_functions
from relialib.cost.methods import InterruptionCost
from relialib.cost.pricing import Pricing, read_pricing

__all__ = [
    "DamageFunction",
    "InterruptionCost",
    "Pricing",
    "composite",
    "read_damage_functions",
    "read_pricing",
    "survey_functions",
]
