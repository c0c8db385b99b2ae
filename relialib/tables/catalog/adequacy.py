"""The tables of a bulk power system. Per-unit values are on 100 MVA."""

from relialib.tables.schema import Column, Schema, optional

_OUTAGES = (
    optional("mttf_h", "number", "Mean time to failure. Give this or failure_rate_per_yr.", "h", positive=True),
    optional("mttr_h", "number", "Mean time to repair. Give this or repair_rate_per_yr.", "h", positive=True),
    optional("failure_rate_per_yr", "number", "8760 / mttf_h. Zero: it never fails.", "1/yr"),
    optional("repair_rate_per_yr", "number", "8760 / mttr_h.", "1/yr", positive=True),
    optional("forced_outage_rate", "probability", "Share of time out. Alone, it gives no frequencies."),
)
PROFILES = ("wind", "solar", "hydro")

GENERATORS = Schema(
    "generators",
    "Generating units.",
    (
        Column("unit", "text", "The unit's name."),
        Column("capacity_mw", "number", "Its capacity.", "MW"),
        *_OUTAGES,
        optional("bus", "text", "Its bus, if there is a network."),
        optional("derated_mw", "number", "What it can still give after a partial failure.", "MW"),
        optional("derated_mttf_h", "number", "Mean time to a partial failure.", "h", positive=True),
        optional("derated_mttr_h", "number", "Mean time to repair one.", "h", positive=True),
    ),
    key=("unit",),
)
HOURLY_LOAD = Schema(
    "hourly_load",
    "One row for each hour or other step, in order, from midnight, for any number of years. Without it, load is a"
    " straight line from peak to base.",
    (
        optional("time", "text", "Date and time, which give the step. Default: a row is an hour."),
        optional("hour", "count", "Counts up by one, which shows that no row is missing."),
        Column("load_mw", "number", "System load.", "MW"),
        optional("wind_mw", "number", "Wind output.", "MW"),
        optional("solar_mw", "number", "Solar output.", "MW"),
        optional("hydro_mw", "number", "Hydro output that follows the river. The rest belongs in generators.", "MW"),
    ),
)
UNIT_MAINTENANCE = Schema(
    "unit_maintenance",
    "Scheduled outages. They need an hourly load. If all are in its first year, they repeat each year.",
    (
        Column("unit", "text", "A unit in generators."),
        Column("first_hour", "count", "The first hour out, counting the load's first as 1.", positive=True),
        Column("hours", "count", "How long it is out.", "h", positive=True),
    ),
    may_be_empty=True,
)
STORAGE = Schema(
    "storage",
    "Stores of energy, for the chronological simulation.",
    (
        Column("store", "text", "Its name."),
        Column("power_mw", "number", "Most that it gives or takes.", "MW", positive=True),
        Column("energy_mwh", "number", "What it gives from full.", "MWh", positive=True),
        optional("efficiency", "probability", "Energy out over energy in.", default=0.85, positive=True),
    ),
    key=("store",),
    may_be_empty=True,
)
BUSES = Schema(
    "buses",
    "Buses with their peak loads. Only the load flow needs the columns from kind on.",
    (
        Column("bus", "text", "The bus's name."),
        Column("load_mw", "number", "Peak load. A negative one is an infeed that never fails.", "MW", signed=True),
        optional("priority", "number", "Lower is served first. Default: the order of the rows."),
        *(
            optional(f"{name}_share", "number", f"Its part of {name}_mw, in any unit. Default: as the loads.")
            for name in PROFILES
        ),
        optional("kind", "choice", "Its part in the load flow.", choices=("slack", "pv", "pq"), default="pq"),
        optional("load_mvar", "number", "Reactive load at peak.", "Mvar", default=0.0, signed=True),
        optional("voltage_pu", "number", "Set point of a slack or pv bus.", "pu", default=1.0, positive=True),
        optional("angle_deg", "number", "Angle of a slack bus, in degrees.", default=0.0, signed=True),
        optional("generation_mw", "number", "Scheduled generation.", "MW", default=0.0, signed=True),
        optional("min_mvar", "number", "Least reactive generation of a pv bus.", "Mvar", signed=True),
        optional("max_mvar", "number", "Most reactive generation of a pv bus.", "Mvar", signed=True),
        optional(
            "shunt_b_pu", "number", "Shunt susceptance; a capacitor's is positive.", "pu", default=0.0, signed=True
        ),
    ),
    key=("bus",),
)
BRANCHES = Schema(
    "branches",
    "Lines, transformers and DC links. Parallel circuits have a row each.",
    (
        Column("branch", "text", "The branch's name."),
        Column("from_bus", "text", "One end; a tap is at this end."),
        Column("to_bus", "text", "The other end."),
        Column("rating_mw", "number", "Most that it carries.", "MW", positive=True),
        *_OUTAGES,
        optional("x_pu", "number", "Reactance. The DC model and the load flow need it.", "pu", signed=True),
        optional("r_pu", "number", "Resistance.", "pu", default=0.0, signed=True),
        optional("half_b_pu", "number", "Half the total charging susceptance.", "pu", default=0.0, signed=True),
        optional("tap_ratio_pu", "number", "Off-nominal turns ratio.", "pu", default=1.0, positive=True),
        optional("shift_deg", "number", "Phase shift in degrees; to_bus lags.", default=0.0, signed=True),
        optional("dc_link", "flag", "Its flow is set at will, so it needs no reactance.", default=False),
        optional("reverse_mw", "number", "Most that it carries towards from_bus. Default: rating_mw.", "MW"),
        optional("scheduled_mw", "number", "What a DC link carries in a load flow.", "MW", default=0.0, signed=True),
    ),
    key=("branch",),
)
ADDITIONS = Schema(
    "additions",
    "New units and lines: with a year, a decision in the plan; without one, an option to compare.",
    (
        Column("addition", "text", "The name of the new unit or branch."),
        Column("kind", "choice", "What it is.", choices=("unit", "line")),
        optional("year", "count", "The year of the plan in which it comes, from 1.", positive=True),
        optional("copy_of", "text", "The unit or branch that it is like. A line needs one."),
        optional("bus", "text", "A unit's bus. Blank: that of the unit it copies."),
        optional("capacity_mw", "number", "A unit's capacity. Blank: that of the unit it copies.", "MW", positive=True),
    ),
    key=("addition",),
    may_be_empty=True,
)
OUTAGE_DATA = Schema(
    "outage_data",
    "For importing a MATPOWER or pandapower case, which holds no failure data. Generic data fill any gaps.",
    (
        Column("element", "choice", "What the row is about.", choices=("unit", "branch")),
        optional("name", "text", "A unit or branch of the case. Blank: all that have no row."),
        *_OUTAGES,
    ),
    key=("element", "name"),
)
