"""Every table that a study can hold."""

from relialib.tables.catalog import adequacy, feeder, imports, maintenance, planning, plant, records
from relialib.tables.schema import Schema

GROUPS = {
    module: [value for value in vars(module).values() if isinstance(value, Schema)]
    for module in (records, feeder, maintenance, planning, plant, adequacy, imports)
}
SCHEMAS = {schema.name: schema for schemas in GROUPS.values() for schema in schemas}
# An outage log has no schema: its columns are found from their names and contents.
LOG = "outages"
