"""A result in; its tables, figures, sentences, doubts and actions out. What these return displays itself."""

from relialib.findings import calibration  # noqa: F401  (it has only accounts for `describe`)
from relialib.findings.advice import maintenance_advice
from relialib.findings.budgets import budget_size, economic_budget, objectives, split_chart, swarm, trade_off
from relialib.findings.composite import additions, composite_year, intact_network, one_event, weak_buses
from relialib.findings.costs import cost_of_one_outage, damage, fuzzy_cost, simulated_cost, who_bears
from relialib.findings.estimates import both_estimates, parameters, pooling, rate_triangles, steadiness
from relialib.findings.feeders import caidi_ranges, contributors, fuzzy_load_points, load_points
from relialib.findings.fits import both_tests, section_fits, verdicts
from relialib.findings.forecasts import back_tests, forecast, held_out_years
from relialib.findings.generation import (
    capacity_credits,
    chronology,
    growth,
    growth_chart,
    reserve_chart,
    reserve_rules,
    unsure_forecast,
)
from relialib.findings.outages import bases, breakdown, coverage, major_events, months, shares, trends, worst_served
from relialib.findings.parts import Story, describe
from relialib.findings.plan_map import plan_map
from relialib.findings.plants import (
    design_advice,
    design_costs,
    design_ranges,
    designs,
    plant_simulation,
    screening,
    worst_cut,
)
from relialib.findings.priorities import diagnosis, outage_cost, priority_back_test, repeat_offenders, where_to_look
from relialib.findings.simulations import (
    fuzzy_simulation,
    repair_times,
    repeated_interruptions,
    single_years,
    years_above,
)
from relialib.findings.spending import budget_chart, budget_curve, least_spending
from relialib.findings.upgrades import (
    before_and_after,
    candidates,
    saving_curve,
    upgrade_advice,
    upgrades_or_maintenance,
)

__all__ = [
    "Story",
    "additions",
    "back_tests",
    "bases",
    "before_and_after",
    "both_estimates",
    "both_tests",
    "breakdown",
    "budget_chart",
    "budget_curve",
    "budget_size",
    "caidi_ranges",
    "candidates",
    "capacity_credits",
    "chronology",
    "composite_year",
    "contributors",
    "cost_of_one_outage",
    "coverage",
    "damage",
    "describe",
    "design_advice",
    "design_costs",
    "design_ranges",
    "designs",
    "diagnosis",
    "economic_budget",
    "forecast",
    "fuzzy_cost",
    "fuzzy_load_points",
    "fuzzy_simulation",
    "growth",
    "growth_chart",
    "held_out_years",
    "intact_network",
    "least_spending",
    "load_points",
    "maintenance_advice",
    "major_events",
    "months",
    "objectives",
    "one_event",
    "outage_cost",
    "parameters",
    "plan_map",
    "plant_simulation",
    "pooling",
    "priority_back_test",
    "rate_triangles",
    "repair_times",
    "repeat_offenders",
    "repeated_interruptions",
    "reserve_chart",
    "reserve_rules",
    "saving_curve",
    "screening",
    "section_fits",
    "shares",
    "simulated_cost",
    "single_years",
    "split_chart",
    "steadiness",
    "swarm",
    "trade_off",
    "trends",
    "unsure_forecast",
    "upgrade_advice",
    "upgrades_or_maintenance",
    "verdicts",
    "weak_buses",
    "where_to_look",
    "who_bears",
    "worst_cut",
    "worst_served",
    "years_above",
]
