"""The table that an import adds to a study of any kind."""

from relialib.tables.schema import Column, Schema

IMPORT_NOTES = Schema(
    "import_notes",
    "What an import assumed or left out. Each row is a doubt in the report, so delete those that you have dealt with.",
    (Column("note", "text", "One thing assumed or left out."),),
    may_be_empty=True,
)
