"""What can be said of a result: tables, figures, sentences, and the entries of a summary."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from functools import singledispatch, wraps
from typing import Any, Literal, ParamSpec, TypeAlias

import pandas as pd

from relialib.errors import require
from relialib.findings import markup, sliders
from relialib.plots.style import Chart
from relialib.settings import Settings


@dataclass(frozen=True)
class Table:
    """With a name, the whole table goes into the results. With no rows, it goes only there."""

    name: str | None
    data: Any
    caption: str
    rows: int = 15
    columns: Iterable[str] | None = None

    @property
    def frame(self) -> pd.DataFrame:
        return markup.as_frame(self.data)

    @property
    def shown_columns(self) -> list[str] | None:
        if self.columns is None:
            return None
        levels = self.data.index.names if hasattr(self.data, "index") else []
        return [*filter(None, levels), *self.columns]


@dataclass(frozen=True)
class Picture:
    """A figure that may head the brief. The spending plan's first does, or else the study's first."""

    chart: Chart


@dataclass(frozen=True)
class Slider:
    """A curve of stored points, which the report's reader moves along. Elsewhere it is a still of point `start`.

    Each point has a sentence in `texts` and a short list in `details`. `low` and `high` bound a band, or are empty.
    """

    title: str
    x_label: str
    y_label: str
    x: tuple[float, ...]
    y: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]
    texts: tuple[str, ...]
    details: tuple[tuple[str, ...], ...]
    start: int

    def __post_init__(self) -> None:
        # Arrays, and the lists that come back from a notebook, become tuples.
        for name in ("x", "y", "low", "high"):
            object.__setattr__(self, name, tuple(map(float, getattr(self, name))))
        object.__setattr__(self, "texts", tuple(self.texts))
        object.__setattr__(self, "details", tuple(map(tuple, self.details)))
        points = len(self.x)
        for name in ("y", "texts", "details", *(("low", "high") if self.low or self.high else ())):
            require(len(getattr(self, name)) == points, name, f"needs one entry for each of the {points} points.")
        require(all(map(math.isfinite, self.x + self.y)), "x and y", "must be finite numbers.")
        require(self.start in range(points), "start", f"must number one of the {points} points, from 0.")


@dataclass(frozen=True)
class Finding:
    text: str


@dataclass(frozen=True)
class Doubt:
    """`weight` ranks doubts: roughly the share by which the answers may be off. The brief has `plain`, if any."""

    text: str
    weight: float
    plain: str


@dataclass(frozen=True)
class Point:
    """A sentence for one section of the brief. Only the first notebook to speak `about` a quantity is heard on it."""

    section: Literal["stands", "do", "sure"]
    text: str
    about: str = ""


@dataclass(frozen=True)
class Card:
    title: str
    value: str
    detail: str


@dataclass(frozen=True)
class Action:
    """`worth` is the yearly benefit less the yearly cost. In a `chain`, each benefit is on top of those before it."""

    text: str
    cost: str
    benefit: str
    worth: float
    chain: str = ""


@dataclass(frozen=True)
class Headlines:
    values: Mapping[str, float]


@dataclass(frozen=True)
class Premise:
    """A number that several notebooks start from. If they differ in it, the summary raises a doubt."""

    about: str
    value: float


def network_used(saidi_min: float) -> Premise:
    return Premise("the network model's SAIDI", saidi_min)


@dataclass(frozen=True)
class LogFacts:
    basis: str
    period: str
    years: float
    days: int


Part: TypeAlias = (
    str | Chart | Table | Picture | Slider | Finding | Doubt | Point | Card | Action | Headlines | Premise | LogFacts
)
Parts: TypeAlias = Iterator[Part]
Arguments = ParamSpec("Arguments")
NO_STUDY = Settings()  # for a result that displays itself: no limit is known to judge it by


def html_of(part: Part, currency: str = "") -> str:
    """Empty for a part that only a summary shows."""
    match part:
        case str():
            return markup.sentence(part)
        case Finding() | Doubt():
            return markup.sentence(part.text, type(part).__name__.lower())
        case Table() if part.rows:
            return markup.table(part.frame, part.caption, currency, part.rows, part.shown_columns)
        case Picture():
            return html_of(part.chart)
        case Slider():
            return sliders.still(part)
        case Chart():
            return markup.picture(part.png(), part.message)
    return ""


class Story(tuple[Part, ...]):
    """The parts that tell of one step. It displays itself, and `Workbook.show` also records it."""

    def _repr_html_(self) -> str:
        return "".join(map(html_of, self))

    def __repr__(self) -> str:
        texts = (part.text if isinstance(part, Finding | Doubt) else part for part in self)
        return "\n".join(text for text in texts if isinstance(text, str)) or f"Story({len(self)} parts)"


def story(tell: Callable[Arguments, Parts]) -> Callable[Arguments, Story]:
    @wraps(tell)
    def told(*arguments: Arguments.args, **options: Arguments.kwargs) -> Story:
        return Story(tell(*arguments, **options))

    return told


@singledispatch
def parts_of(result: Any, settings: Settings) -> Parts:
    """A result with no account of its own shows its single values together, and then its tables."""
    if isinstance(result, pd.DataFrame | pd.Series | dict):
        yield Table(None, result, "")
        return
    if not is_dataclass(result):
        yield str(result)
        return
    values = {field.name: getattr(result, field.name) for field in fields(result) if field.name[0] != "_"}
    single = {name: value for name, value in values.items() if isinstance(value, str | int | float) and value != ""}
    if single:
        yield Table(None, single, "", rows=len(single))
    for name, value in values.items():
        if isinstance(value, pd.DataFrame | pd.Series):
            yield Table(None, value, name.replace("_", " ").capitalize(), rows=8)


def describe(result: Any, settings: Settings | None = None) -> Story:
    """What there is to say of any result of the library. `settings` give the currency, targets and limits."""
    if isinstance(result, Story):
        return result
    if isinstance(result, Part):
        return Story([result])
    return Story(parts_of(result, settings or NO_STUDY))
