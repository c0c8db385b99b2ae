"""The tables of an industrial plant. A list of names in one cell is separated by semicolons."""

from relialib.tables.schema import Column, Schema, optional

KINDS = ("utility", "generator", "transformer", "cable", "bus", "breaker", "ats", "ups", "load", "other")

PLANT_TYPES = Schema(
    "plant_types",
    "Failure data for each type of plant component.",
    (
        Column("type", "text", "The type's name."),
        Column("kind", "choice", "What it is. Utilities and generators are the sources.", choices=KINDS),
        Column("failure_rate_per_yr", "number", "Failures a year, per unit or per km.", "1/yr", fuzzy=True),
        Column("repair_h", "number", "Mean time to repair.", "h", fuzzy=True),
        optional("per", "choice", "Whether the rate is per unit or per km.", choices=("unit", "km"), default="unit"),
        optional("active_share", "probability", "Share of failures that trip the breakers around it.", default=0.0),
        optional("switching_h", "number", "Time to isolate such a failure and close those breakers again.", "h"),
        optional("stuck_probability", "probability", "Chance that a breaker does not open.", default=0.0),
        optional(
            "start_failure_probability", "probability", "Chance that a standby generator does not start.", default=0.0
        ),
        optional("maintenance_per_yr", "number", "Planned outages a year.", "1/yr", default=0.0),
        optional("maintenance_h", "number", "Length of one.", "h", positive=True),
    ),
    key=("type",),
)
COMPONENTS = Schema(
    "components",
    "A plant's components and what feeds each. A design takes its own row, else its base's, else the row for all.",
    (
        Column("component", "text", "The component's name."),
        optional("designs", "text", "The designs that this row is for. Blank: all."),
        optional("type", "text", "A type in plant_types. Needed unless the row removes the component."),
        optional("length_km", "number", "Length, where the type is per km.", "km"),
        optional("fed_from", "text", "Its normal inputs. Two components that name each other are joined both ways."),
        optional("needed", "count", "How many of those inputs it needs.", default=1.0, positive=True),
        optional("standby_from", "text", "The input that it turns to: of a transfer switch, or over an open bus tie."),
        optional("transfer_s", "number", "Time to do so, with any break on the way back.", "s"),
        optional("transfer_failure_probability", "probability", "Chance that the transfer fails.", default=0.0),
        optional("battery_min", "number", "How long a UPS carries the load, with any units beside it.", "min"),
        optional("board", "text", "The buses that are out for as long as this component is."),
        optional("in_published_board", "flag", "The published convention counts that too.", default=True),
        optional("remove", "flag", "These designs lack the component.", default=False),
    ),
    key=("component", "designs"),
)
PLANT_LOADS = Schema(
    "plant_loads",
    "A plant's load points. Each device, such as a lamp or a motor, counts as a customer.",
    (
        Column("load_point", "text", "A component that every design has."),
        Column("devices", "count", "Devices supplied."),
        Column("average_kw", "number", "Average load.", "kW"),
        optional("affected_devices", "count", "Those that an interruption affects. Blank: all."),
        optional("peak_kw", "number", "Peak load.", "kW"),
        optional("critical", "flag", "Losing it stops production.", default=False),
        optional("sector", "text", "A sector in damage_functions."),
        optional("ride_through_s", "number", "The longest break that does not interrupt it.", "s", default=0.0),
    ),
    key=("load_point",),
)
DESIGNS = Schema(
    "designs",
    "The designs to compare. Without this table a plant has one.",
    (
        Column("design", "text", "The design's name."),
        optional("based_on", "text", "A design whose rows it takes where it has none."),
        optional("capital_cost", "number", "Its price.", "money"),
        optional("running_cost_per_yr", "number", "Upkeep and fuel.", "money/yr", default=0.0),
        optional("existing", "flag", "The one that the others are judged against. Default: the first.", default=False),
        optional("published_without_ups", "flag", "Its published totals give the UPS no credit.", default=False),
    ),
    key=("design",),
)
COMMON_CAUSES = Schema(
    "common_causes",
    "Events that take several components out together, on top of their own failures.",
    (
        Column("cause", "text", "The event's name."),
        Column("components", "text", "Those that it takes out, in the designs that have them."),
        Column("failure_rate_per_yr", "number", "How often.", "1/yr", fuzzy=True),
        Column("repair_h", "number", "For how long.", "h", fuzzy=True),
    ),
    key=("cause",),
    may_be_empty=True,
)
