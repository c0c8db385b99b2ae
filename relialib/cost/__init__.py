"""What interruptions cost customers: damage functions, and the three ways of applying them."""

from relialib.cost.damage import DamageFunction, composite, read_damage_functions, survey_functions
from relialib.cost.methods import InterruptionCost

__all__ = ["DamageFunction", "InterruptionCost", "composite", "read_damage_functions", "survey_functions"]
