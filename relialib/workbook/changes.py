"""For scheduled runs: what changed since an earlier one, and whether a limit is crossed."""

import operator
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from relialib.errors import Fault, InputError

_OPERATORS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}


def changes_since(previous: Mapping[str, Any], summary: Mapping[str, Any]) -> dict[str, Any]:
    """An empty `previous` means that there was no earlier run."""

    def differing(part: str) -> dict[str, list[Any]]:
        old, new = previous.get(part, {}), summary[part]
        # A setting that a later version added, and that is still at its default, is no change.
        names = [name for name in {**old, **new} if name in old or part != "settings"]
        return (
            {name: [old.get(name), new.get(name)] for name in names if old.get(name) != new.get(name)}
            if previous
            else {}
        )

    return {
        "since": previous.get("created"),
        **{part: differing(part) for part in ("headlines", "inputs", "settings", "versions")},
    }


@dataclass(frozen=True)
class Limit:
    """Such as `saidi_min > 120`. It is parsed, never evaluated."""

    name: str
    relation: str
    value: float

    @classmethod
    def parse(cls, text: str) -> "Limit":
        match = re.fullmatch(r"\s*(\w+)\s*(>=|<=|>|<)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*", text)
        if not match:
            raise InputError(
                Fault(
                    "--fail-if",
                    f'"{text}" is not a limit. Write a headline, <, <=, > or >=, and a number: "saidi_min > 120".',
                )
            )
        return cls(match[1], match[2], float(match[3]))

    def crossed_by(self, value: float | None) -> bool:
        """A value that could not be worked out raises the alarm too."""
        return value is None or _OPERATORS[self.relation](value, self.value)

    def __str__(self) -> str:
        return f"{self.name} {self.relation} {self.value:g}"
