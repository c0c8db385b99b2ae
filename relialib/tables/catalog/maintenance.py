"""The tables of a maintenance study."""

from relialib.tables.schema import Column, Schema, optional

FEEDERS = Schema(
    "feeders",
    "Each feeder's failure rate against its maintenance budget M: a exp(-b M) + nonpreventable.",
    (
        Column("feeder", "text", "The feeder's name."),
        optional("activity", "text", "The kind of work, if a feeder has a row for each."),
        Column("a_per_yr", "number", "Preventable events a year with no maintenance.", "1/yr", fuzzy=True),
        Column("b_yr_per_money", "number", "How fast spending prevents them.", "yr/money", fuzzy=True),
        Column(
            "nonpreventable_per_yr", "number", "Events that maintenance cannot prevent. A feeder's rows add up.", "1/yr"
        ),
        Column("customers", "count", "Customers on the feeder."),
        Column("customers_per_event", "number", "Mean customers interrupted by an event."),
        Column("restoration_min", "number", "Mean time to restore supply.", "min"),
        optional(
            "cost_per_event", "number", "Customers' cost of an event. Blank: from feeder_loads.", "money", fuzzy=True
        ),
        optional("current_budget", "number", "What the feeder gets now.", "money/yr"),
        optional("min_budget", "number", "The least it may get.", "money/yr", default=0.0),
        optional("max_budget", "number", "The most it may get. Blank: no limit.", "money/yr"),
    ),
    key=("feeder", "activity"),
)
FEEDER_LOADS = Schema(
    "feeder_loads",
    "Each feeder's peak load by sector, to price an event.",
    (
        Column("feeder", "text", "A feeder in feeders."),
        optional("sector", "text", "A sector in damage_functions.", default="all"),
        Column("peak_kw", "number", "Peak load.", "kW"),
    ),
    key=("feeder", "sector"),
)
DURATION_MIX = Schema(
    "duration_mix",
    "How long events last. Without it, each feeder's events are priced at its restoration_min.",
    (
        optional("feeder", "text", "A feeder in feeders. Blank: every feeder that has no rows of its own."),
        Column("duration_min", "number", "A duration, or the upper edge of a band of durations.", "min", positive=True),
        Column("events", "number", "Events of that duration."),
    ),
    key=("feeder", "duration_min"),
)
CAUSE_MAP = Schema(
    "cause_map",
    "Which maintenance prevents which of the log's causes. A cause that is not listed counts as not preventable.",
    (
        Column("cause", "text", "A cause as the log writes it, in any letter case."),
        optional("detail", "text", "A cause detail. A row with one takes precedence over a row without."),
        optional("activity", "text", "An activity in survey. Blank: not preventable."),
    ),
    key=("cause", "detail"),
)
SURVEY = Schema(
    "survey",
    "How maintenance staff expect events to change with the budget.",
    (
        Column("activity", "text", "The kind of work, such as tree trimming."),
        Column("exposure_class", "text", "The kind of route or plant, such as dense trees."),
        Column("budget_multiple", "number", "A budget, as a multiple of the current one."),
        Column("events_multiple", "number", "Events at that budget, as a multiple of the current ones.", fuzzy=True),
        optional(
            "class_events_per_yr", "number", "The class's events. Blank: the activity's, shared by length.", "1/yr"
        ),
    ),
    key=("exposure_class", "budget_multiple"),
)
EXPOSURE = Schema(
    "exposure",
    "How much of each feeder lies in each class of the survey.",
    (
        Column("feeder", "text", "A feeder in budgets."),
        Column("exposure_class", "text", "A class in survey."),
        Column("length_km", "number", "Length in that class.", "km"),
    ),
    key=("feeder", "exposure_class"),
)
BUDGETS = Schema(
    "budgets",
    "Current maintenance spending. With activities, the new budget is split by activity too.",
    (
        Column("feeder", "text", "A feeder of the log."),
        optional("activity", "text", "An activity in survey. Give it in every row or in none."),
        Column(
            "current_budget", "number", "Spent now. No curve can be fitted through zero.", "money/yr", positive=True
        ),
    ),
    key=("feeder", "activity"),
)
FEEDER_FACTS = Schema(
    "feeder_facts",
    "More about the feeders that are maintained.",
    (
        Column("feeder", "text", "A feeder in feeders or budgets."),
        optional("revenue_per_yr", "number", "Income from its customers.", "money/yr", positive=True),
        optional("energised_on", "date", "First day in service, if after the log begins."),
    ),
    key=("feeder",),
)
