"""Every table that a study can hold."""

from functools import partial

from relialib.tables.schema import Column, Schema

_optional = partial(Column, required=False)
_LAWS = ("exponential", "lognormal", "weibull", "gamma", "fixed")
_DECISIONS = ("accept", "reject")

SOURCES = Schema(
    "sources",
    "The supply points of a feeder network. An outside supply is a source with no sections.",
    (Column("node", "text", "A node that is always supplied."),),
    key=("node",),
)
SECTIONS = Schema(
    "sections",
    "Lines, cables and transformers. They form a tree from each source; the ends may be given in either order.",
    (
        Column("section", "text", "The section's name."),
        Column("from_node", "text", "One end."),
        Column("to_node", "text", "The other end."),
        Column("type", "text", "A type in component_types."),
        _optional("length_km", "number", "Length. Needed where the type is per km.", "km"),
        _optional("feeder", "text", "The feeder. Blank: that of the section before it, or its first section's name."),
        _optional("rating_mw", "number", "Most load it may carry. Blank: no limit.", "MW"),
    ),
    key=("section",),
)
COMPONENT_TYPES = Schema(
    "component_types",
    "Failure data for each type of section, busbar or switchgear.",
    (
        Column("type", "text", "The type's name."),
        Column("failure_rate_per_yr", "number", "Permanent faults a year, per km or per unit.", "1/yr", fuzzy=True),
        Column("per", "choice", "Whether rates are per km or per unit.", choices=("km", "unit")),
        Column("repair_h", "number", "Mean time to repair.", "h", fuzzy=True),
        Column("switching_h", "number", "Mean time to open a device or close a tie after its fault.", "h", fuzzy=True),
        _optional(
            "replacement_h", "number", "Mean time to replace. If given, it is used for repair_h.", "h", fuzzy=True
        ),
        _optional("temporary_rate_per_yr", "number", "Faults that clear when de-energised.", "1/yr", fuzzy=True),
        _optional("planned_rate_per_yr", "number", "Planned outages a year, per km or per unit.", "1/yr", fuzzy=True),
        _optional("planned_h", "number", "Mean length of a planned outage.", "h", fuzzy=True),
        _optional("active_share", "probability", "Share of a device's failures that are short circuits.", default=1.0),
        _optional("repair_law", "choice", "Law of simulated repair times. Blank: the setting.", choices=_LAWS),
        _optional(
            "repair_cv", "number", "Their standard deviation over their mean. Blank: the setting.", positive=True
        ),
        _optional("adverse_share", "probability", "Share of faults that come in adverse weather (simulation only)."),
        _optional("adverse_repair_factor", "number", "Multiplies repair time in adverse weather.", default=1.0),
    ),
    key=("type",),
)
DEVICES = Schema(
    "devices",
    "Normally closed switchgear, each at one end of a section.",
    (
        Column("device", "text", "The device's name."),
        Column("kind", "choice", "What it is.", choices=("breaker", "recloser", "fuse", "disconnector")),
        Column("section", "text", "The section that it sits on."),
        Column("at_node", "text", "The end of that section where it sits."),
        _optional("success_probability", "probability", "Chance that it clears a fault.", default=1.0),
        _optional("switching_h", "number", "Time to open it. Blank: that of the failed type.", "h"),
        _optional("fuse_saving", "flag", "A recloser that opens before the fuses beyond it blow.", default=False),
        _optional("type", "text", "A per-unit type in component_types, if the device itself can fail."),
    ),
    key=("device",),
    may_be_empty=True,
)
TIES = Schema(
    "ties",
    "Normally open points.",
    (
        Column("tie", "text", "The tie's name."),
        Column("from_node", "text", "One end."),
        Column("to_node", "text", "The other end."),
        _optional("switching_h", "number", "Time to close it. Blank: that of the failed type.", "h"),
        _optional("transfer_probability", "probability", "Chance that it can take the load.", default=1.0),
        _optional("rating_mw", "number", "Most load it may carry. Blank: no limit.", "MW"),
    ),
    key=("tie",),
    may_be_empty=True,
)
BUSBARS = Schema(
    "busbars",
    "Nodes that can fail.",
    (Column("node", "text", "The node."), Column("type", "text", "A per-unit type in component_types.")),
    key=("node",),
    may_be_empty=True,
)
LOAD_POINTS = Schema(
    "load_points",
    "Customers and load. A node may carry several load points.",
    (
        Column("load_point", "text", "The load point's name."),
        Column("node", "text", "The node that supplies it."),
        Column("customers", "count", "Customers supplied."),
        Column("average_kw", "number", "Average load over the year.", "kW"),
        _optional("peak_kw", "number", "Peak load.", "kW"),
        _optional("sector", "text", "A sector in damage_functions."),
    ),
    key=("load_point",),
)
DAMAGE_FUNCTIONS = Schema(
    "damage_functions",
    "What one interruption costs customers, by its length.",
    (
        _optional("sector", "text", "The kind of customer. Blank if one function serves all.", default="all"),
        Column("duration_min", "number", "Length of the interruption.", "min", positive=True),
        Column("cost_per_kw", "number", "Cost for each kW interrupted.", "money/kW", fuzzy=True),
    ),
    key=("sector", "duration_min"),
)

SAMPLE_SECTIONS = Schema(
    "sample_sections",
    "The parts of a feeder behind each protective device. Beside a log, it lists the devices, silent ones too.",
    (
        Column("section", "text", "The section, named after its device."),
        Column("customers_interrupted", "number", "All customers who lose supply when the device opens."),
        _optional("feeder", "text", "Its feeder."),
        _optional(
            "exposure_yr", "number", "Time observed. Blank: from the dates, or the whole period.", "yr", positive=True
        ),
        _optional("observed_from", "date", "First day in service, if after the log begins."),
        _optional("observed_to", "date", "Last day in service, if before the log ends."),
        _optional("ttf_decision", "choice", "Overrides the published test of times to failure.", choices=_DECISIONS),
        _optional("duration_decision", "choice", "Overrides the published test of durations.", choices=_DECISIONS),
    ),
    key=("section",),
)
TIMES_TO_FAILURE = Schema(
    "times_to_failure",
    "Times from one restoration to the next trip.",
    (
        Column("section", "text", "A section in sample_sections."),
        Column("ttf_yr", "number", "The time to failure.", "yr"),
        _optional("censored", "flag", "Observation stopped before the next trip.", default=False),
    ),
    may_be_empty=True,
)
OUTAGE_DURATIONS = Schema(
    "outage_durations",
    "One row for each interruption.",
    (
        Column("section", "text", "A section in sample_sections."),
        Column("duration_min", "number", "Time to restore supply.", "min", positive=True),
        _optional("censored", "flag", "Supply was still off when observation stopped.", default=False),
    ),
)
YEARLY_EVENTS = Schema(
    "yearly_events",
    "Interruptions of each section in each year observed, zeros included.",
    (
        Column("section", "text", "A section in sample_sections."),
        Column("year", "count", "Calendar year. From 2400 on it is read as Buddhist."),
        Column("events", "count", "Interruptions in that year."),
    ),
    key=("section", "year"),
)
RECORDED_INDICES = Schema(
    "recorded_indices",
    "The indices that the utility reported for all the sections together.",
    (
        Column("year", "count", "Calendar year. From 2400 on it is read as Buddhist."),
        Column("saifi", "number", "Interruptions per customer.", "1/yr"),
        Column("saidi_min", "number", "Minutes without supply per customer.", "min/yr"),
    ),
    key=("year",),
)
CUSTOMERS_SERVED = Schema(
    "customers_served",
    "Customers served, where one number will not do. A year with no row takes the nearest year's.",
    (
        _optional("feeder", "text", "The feeder. Blank: the whole system."),
        _optional("year", "count", "Calendar year. Blank: every year."),
        Column("customers", "count", "Customers served.", positive=True),
    ),
    key=("feeder", "year"),
)

FEEDERS = Schema(
    "feeders",
    "Each feeder's failure rate against its maintenance budget M: a exp(-b M) + nonpreventable.",
    (
        Column("feeder", "text", "The feeder's name."),
        _optional("activity", "text", "The kind of work, if a feeder has a row for each."),
        Column("a_per_yr", "number", "Preventable events a year with no maintenance.", "1/yr", fuzzy=True),
        Column("b_yr_per_money", "number", "How fast spending prevents them.", "yr/money", fuzzy=True),
        Column(
            "nonpreventable_per_yr", "number", "Events that maintenance cannot prevent. A feeder's rows add up.", "1/yr"
        ),
        Column("customers", "count", "Customers on the feeder."),
        Column("customers_per_event", "number", "Mean customers interrupted by an event."),
        Column("restoration_min", "number", "Mean time to restore supply.", "min"),
        _optional(
            "cost_per_event", "number", "Customers' cost of an event. Blank: from feeder_loads.", "money", fuzzy=True
        ),
        _optional("current_budget", "number", "What the feeder gets now.", "money/yr"),
        _optional("min_budget", "number", "The least it may get.", "money/yr", default=0.0),
        _optional("max_budget", "number", "The most it may get. Blank: no limit.", "money/yr"),
    ),
    key=("feeder", "activity"),
)
FEEDER_LOADS = Schema(
    "feeder_loads",
    "Each feeder's peak load by sector, to price an event.",
    (
        Column("feeder", "text", "A feeder in feeders."),
        _optional("sector", "text", "A sector in damage_functions.", default="all"),
        Column("peak_kw", "number", "Peak load.", "kW"),
    ),
    key=("feeder", "sector"),
)
DURATION_MIX = Schema(
    "duration_mix",
    "How long events last. Without it, each feeder's events are priced at its restoration_min.",
    (
        _optional("feeder", "text", "A feeder in feeders. Blank: every feeder that has no rows of its own."),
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
        _optional("detail", "text", "A cause detail. A row with one takes precedence over a row without."),
        _optional("activity", "text", "An activity in survey. Blank: not preventable."),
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
        Column("events_multiple", "number", "Events at that budget, as a multiple of the current ones."),
        _optional(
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
        _optional("activity", "text", "An activity in survey. Give it in every row or in none."),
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
        _optional("revenue_per_yr", "number", "Income from its customers.", "money/yr", positive=True),
        _optional("energised_on", "date", "First day in service, if after the log begins."),
    ),
    key=("feeder",),
)

UPGRADE_KINDS = ("fuse", "disconnector", "recloser", "remote_control", "tie", "covered_conductor")
UPGRADE_PRICES = Schema(
    "upgrade_prices",
    "What each kind of upgrade costs and does. Only the kinds listed are tried.",
    (
        Column("kind", "choice", "The kind of upgrade.", choices=UPGRADE_KINDS),
        Column("cost", "number", "Installed cost: each, or per km of covered conductor.", "money", positive=True),
        _optional("switching_h", "number", "Its time to operate. Needed for remote_control.", "h"),
        _optional("rate_factor", "probability", "Share of outages that remain. Needed for covered_conductor."),
        _optional("applies_to", "text", "The only component type to cover. Blank: all per-km types but cables."),
    ),
    key=("kind",),
)
UPGRADE_CANDIDATES = Schema(
    "upgrade_candidates",
    "The upgrades to choose from. Without this table, every sensible position is tried.",
    (
        Column("candidate", "text", "The upgrade's name."),
        Column("kind", "choice", "The kind of upgrade.", choices=UPGRADE_KINDS),
        _optional("section", "text", "The section that gets a device or is covered."),
        _optional("at_node", "text", "The end where a device goes. Blank: the end towards the source."),
        _optional("device", "text", "The device or tie that gets remote control."),
        _optional("from_node", "text", "One end of a new tie."),
        _optional("to_node", "text", "Its other end."),
        _optional("cost", "number", "Its whole cost. Blank: from upgrade_prices.", "money", positive=True),
    ),
    key=("candidate",),
)

SCHEMAS = {
    schema.name: schema
    for schema in (
        *(SOURCES, SECTIONS, COMPONENT_TYPES, DEVICES, TIES, BUSBARS, LOAD_POINTS, DAMAGE_FUNCTIONS),
        *(SAMPLE_SECTIONS, TIMES_TO_FAILURE, OUTAGE_DURATIONS, YEARLY_EVENTS, RECORDED_INDICES, CUSTOMERS_SERVED),
        *(FEEDERS, FEEDER_LOADS, DURATION_MIX, CAUSE_MAP, SURVEY, EXPOSURE, BUDGETS, FEEDER_FACTS),
        *(UPGRADE_PRICES, UPGRADE_CANDIDATES),
    )
}
# An outage log has no schema: its columns are found from their names and contents.
LOG = "outages"
