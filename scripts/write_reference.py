"""Write the pages of the manual that come from the code: python -m scripts.write_reference"""

import inspect
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import relialib
from relialib.settings import Settings
from relialib.tables.catalog import GROUPS
from relialib.tables.schema import Column

DOCS = Path(__file__).parent.parent / "docs"
_MADE = "<!-- Written from the code by `make docs`. -->"
_TITLES = {
    "planning": "Spending plans",
    "records": "Outage records",
    "feeder": "Feeder networks",
    "maintenance": "Maintenance",
    "plant": "Industrial plants",
    "adequacy": "Generation and transmission",
    "imports": "Imported models",
}


def _table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [list(header), ["---"] * len(list(header)), *([cell.replace("|", r"\|") for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _shown(value: object) -> str:
    return "" if value in (None, {}, ()) else f"{value:g}" if isinstance(value, float) else str(value).lower()


def _column(column: Column) -> list[str]:
    name = f"**`{column.name}`**" if column.required else f"`{column.name}`"
    kind = ", ".join(column.choices) or column.kind + (" > 0" if column.positive else " ±" if column.signed else "")
    return [name + (" ~" if column.fuzzy else ""), kind, column.unit, _shown(column.default), column.meaning]


def tables() -> str:
    parts = [
        "# Tables",
        "A **bold** column is required. One marked ~ may have `_low` and `_high` columns beside it, which make it a"
        " fuzzy number. Numbers may not be negative unless marked ±. A flag is yes or no. The outage log, `outages`,"
        " has no fixed columns: see [Outage logs](outage-logs.md).",
    ]
    for module, schemas in GROUPS.items():
        parts.append(f"## {_TITLES[module.__name__.rpartition('.')[2]]}")
        for schema in schemas:
            key = f" One row for each {', '.join(f'`{name}`' for name in schema.key)}." if schema.key else ""
            header = ["Column", "Holds", "Unit", "Default", "Meaning"]
            parts += [f"### `{schema.name}`", schema.meaning + key, _table(header, map(_column, schema.columns))]
    return "\n\n".join(parts)


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return list(dict.fromkeys(choice for part in get_args(annotation) for choice in _choices(part)))


def settings() -> str:
    rows = (
        [f"`{name}`", _shown(field.default), ", ".join(_choices(field.annotation)), field.description or ""]
        for name, field in Settings.model_fields.items()
    )
    introduction = (
        "A setting has one name in `study.yaml` (or a spreadsheet's `settings` sheet), in a notebook's first cell, and"
        " after `-p` on the command line. The cell and the command line override the file."
    )
    return "\n\n".join(["# Settings", introduction, _table(["Setting", "Default", "Choices", "Meaning"], rows)])


def _entry(name: str, value: Any) -> list[str]:
    if inspect.isfunction(value):
        names = (
            p.name if p.default is p.empty else f"[{p.name}]" for p in inspect.signature(value).parameters.values()
        )
        name += f"({', '.join(names)})"
    if not callable(value):
        return [f"`{name}`", ", ".join(value)]
    text = " ".join((inspect.getdoc(value) or "").split("\n\n")[0].split())
    if inspect.isclass(value):
        own = value.__dict__.get("__doc__") and not re.match(rf"{name}\(", text)
        ours = [base for base in reversed(value.__mro__) if base.__module__.startswith("relialib")]
        members = {member: None for base in ours for member in (*inspect.get_annotations(base), *vars(base))}
        public = ", ".join(f"`{member}`" for member in members if not member.startswith("_"))
        text = f"{text if own else ''} {'Has ' + public + '.' if public else ''}".strip()
    return [f"`{name}`", text]


def api() -> str:
    parts = [
        "# API",
        "These are the public names; anything else may change. [Brackets] mark optional arguments, and `help(name)`"
        " gives the whole description. Bad input raises `relialib.InputError`, a `ValueError` that lists every fault."
        " [From Python](python.md) has examples.",
    ]
    for package in (name for name in relialib.__all__ if name.islower()):
        module = getattr(relialib, package)
        rows = (_entry(name, getattr(module, name)) for name in module.__all__)
        parts += [f"## `relialib.{package}`", inspect.getdoc(module) or "", _table(["Name", "What it is"], rows)]
    return "\n\n".join(parts)


def pages() -> dict[Path, str]:
    return {DOCS / f"{page.__name__}.md": f"{_MADE}\n{page()}\n" for page in (tables, settings, api)}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
