"""The tables of a feeder network, its damage functions and its upgrades."""

from relialib.tables.schema import Column, Schema, optional

_LAWS = ("exponential", "lognormal", "weibull", "gamma", "fixed")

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
        optional("type", "text", "A type in component_types. Needed unless the section has all its own failure data."),
        optional("length_km", "number", "Length. Needed where the type is per km.", "km"),
        optional("feeder", "text", "The feeder. Blank: that of the section before it, or its first section's name."),
        optional("rating_mw", "number", "Most load it may carry. Blank: no limit.", "MW"),
        optional("failure_rate_per_yr", "number", "Faults a year on the whole section. Blank: by its type.", "1/yr"),
        optional("repair_h", "number", "Its own mean time to repair or replace. Blank: by its type.", "h"),
        optional("switching_h", "number", "Mean time to switch after its own faults. Blank: by its type.", "h"),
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
        optional(
            "replacement_h", "number", "Mean time to replace. If given, it is used for repair_h.", "h", fuzzy=True
        ),
        optional("temporary_rate_per_yr", "number", "Faults that clear when de-energised.", "1/yr", fuzzy=True),
        optional(
            "temporary_h",
            "number",
            "Their length where no recloser clears them. Blank: switching_h.",
            "h",
            positive=True,
            fuzzy=True,
        ),
        optional("planned_rate_per_yr", "number", "Planned outages a year, per km or per unit.", "1/yr", fuzzy=True),
        optional("planned_h", "number", "Mean length of a planned outage.", "h", fuzzy=True),
        optional("active_share", "probability", "Share of a device's failures that are short circuits.", default=1.0),
        optional("repair_law", "choice", "Law of simulated repair times. Blank: the setting.", choices=_LAWS),
        optional("repair_cv", "number", "Their standard deviation over their mean. Blank: the setting.", positive=True),
        optional("adverse_share", "probability", "Share of faults that come in adverse weather (simulation only)."),
        optional("adverse_repair_factor", "number", "Multiplies repair time in adverse weather.", default=1.0),
    ),
    key=("type",),
    may_be_empty=True,
)
DEVICES = Schema(
    "devices",
    "Normally closed switchgear, each at one end of a section.",
    (
        Column("device", "text", "The device's name."),
        Column("kind", "choice", "What it is.", choices=("breaker", "recloser", "fuse", "disconnector")),
        Column("section", "text", "The section that it sits on."),
        Column("at_node", "text", "The end of that section where it sits."),
        optional("success_probability", "probability", "Chance that it clears a fault.", default=1.0),
        optional("switching_h", "number", "Time to open it. Blank: that of the failed type.", "h"),
        optional("recloses", "flag", "A breaker that recloses by itself, as a recloser does.", default=False),
        optional("fuse_saving", "flag", "A recloser that opens before the fuses beyond it blow.", default=False),
        optional("type", "text", "A per-unit type in component_types, if the device itself can fail."),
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
        optional("switching_h", "number", "Time to close it. Blank: that of the failed type.", "h"),
        optional("transfer_probability", "probability", "Chance that it can take the load.", default=1.0),
        optional("rating_mw", "number", "Most load it may carry. Blank: no limit.", "MW"),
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
        optional("peak_kw", "number", "Peak load.", "kW"),
        optional("sector", "text", "A sector in damage_functions."),
    ),
    key=("load_point",),
)
COORDINATES = Schema(
    "coordinates",
    "Where nodes are, for a map. A node with no row is drawn with its neighbours.",
    (
        Column("node", "text", "A node of the network."),
        Column("x", "number", "Eastward, in any unit, or the longitude.", signed=True),
        Column("y", "number", "Northward in the same unit, or the latitude.", signed=True),
    ),
    key=("node",),
    may_be_empty=True,
)
LOCAL_SUPPLIES = Schema(
    "local_supplies",
    "Generation or storage that can carry an island, once switching has parted it from the fault.",
    (
        Column("supply", "text", "Its name."),
        Column("node", "text", "Where it is connected."),
        optional("rating_mw", "number", "Most load it can carry. Blank: no limit.", "MW"),
        optional("lasts_h", "number", "How long it can carry that load. Blank: no limit.", "h", positive=True),
        optional("success_probability", "probability", "Chance that it starts and holds the island.", default=1.0),
        optional("switching_h", "number", "Time until it can take load. Blank: that of the failed type.", "h"),
    ),
    key=("supply",),
    may_be_empty=True,
)
DAMAGE_FUNCTIONS = Schema(
    "damage_functions",
    "What one interruption costs customers, by its length.",
    (
        optional("sector", "text", "The kind of customer. Blank if one function serves all.", default="all"),
        Column("duration_min", "number", "Length of the interruption.", "min", positive=True),
        Column("cost_per_kw", "number", "Cost for each kW interrupted.", "money/kW", fuzzy=True),
    ),
    key=("sector", "duration_min"),
)

UPGRADE_KINDS = ("fuse", "disconnector", "recloser", "remote_control", "tie", "covered_conductor")
UPGRADE_PRICES = Schema(
    "upgrade_prices",
    "What each kind of upgrade costs and does. Only the kinds listed are tried.",
    (
        Column("kind", "choice", "The kind of upgrade.", choices=UPGRADE_KINDS),
        Column("cost", "number", "Installed cost: each, or per km of covered conductor.", "money", positive=True),
        optional("switching_h", "number", "Its time to operate. Needed for remote_control.", "h"),
        optional("rate_factor", "probability", "Share of faults that remain. Needed for covered_conductor."),
        optional("applies_to", "text", "The only component type to cover. Blank: all per-km types but cables."),
        optional("cost_per_yr", "number", "Running cost: each, or per km. Blank: none.", "money/yr"),
        optional("life_yr", "number", "Years until it must be replaced. Blank: the setting.", "yr", positive=True),
    ),
    key=("kind",),
)
UPGRADE_CANDIDATES = Schema(
    "upgrade_candidates",
    "The upgrades to choose from. Without this table, every sensible position is tried.",
    (
        Column("candidate", "text", "The upgrade's name."),
        Column("kind", "choice", "The kind of upgrade.", choices=UPGRADE_KINDS),
        optional("section", "text", "The section that gets a device or is covered."),
        optional("at_node", "text", "The end where a device goes. Blank: the end towards the source."),
        optional("device", "text", "The device or tie that gets remote control."),
        optional("from_node", "text", "One end of a new tie."),
        optional("to_node", "text", "Its other end."),
        optional("cost", "number", "Its whole cost. Blank: from upgrade_prices.", "money", positive=True),
        optional("cost_per_yr", "number", "Its whole running cost. Blank: from upgrade_prices.", "money/yr"),
        optional("life_yr", "number", "Its life. Blank: from upgrade_prices.", "yr", positive=True),
    ),
    key=("candidate",),
)
