"""The tables of a spending plan."""

from relialib.tables.schema import Column, Schema, optional

MEASURES = Schema(
    "measures",
    "What could be done about the log's outages, and its price. A row with no effect and no cost is passed over.",
    (
        Column("measure", "text", "The work, such as Tree trimming."),
        optional(
            "causes",
            "text",
            "The log's causes that it acts on, with ; between them, or all. Blank: those that cause_map gives it.",
        ),
        optional("place", "text", "A place of the log. Blank: every place that has no row of its own for the measure."),
        optional("effect", "probability", "Share of those causes' minutes that it removes on normal days.", fuzzy=True),
        optional("storm_effect", "probability", "The same on storm days. Blank: none."),
        optional(
            "kind",
            "choice",
            "Whether it prevents outages, or only shortens them.",
            choices=("prevents", "shortens"),
            default="prevents",
        ),
        optional("capital", "number", "Paid once, for each unit in per.", "money"),
        optional("cost_per_yr", "number", "Running cost, for each unit in per.", "money/yr"),
        optional("life_yr", "number", "How long the capital lasts. Blank: the setting life_yr.", "yr", positive=True),
        optional("per", "choice", "What the costs are for.", choices=("place", "customer", "km"), default="place"),
        optional("length_km", "number", "The place's length. Blank: from sections or exposure.", "km", positive=True),
    ),
    key=("measure", "place"),
    may_be_empty=True,
)
